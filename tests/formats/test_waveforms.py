"""Chunks against ObsPy's own reading of the same files."""

import io
import pickle

import numpy as np
import obspy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seismake.formats._waveforms.chunks import ChangedFileError, read_chunks, scan
from seismake.signal._records.record import Record, merge

MIDNIGHT = obspy.UTCDateTime(2021, 3, 4)


def trace(start_s, n, channel="HHZ", rate_hz=1.0, seed=0):
    samples = np.random.default_rng(seed).integers(-2000, 2000, n).astype(np.int32)
    codes = {"network": "XX", "station": "A1", "channel": channel}
    return obspy.Trace(samples, codes | {"starttime": MIDNIGHT + start_s, "sampling_rate": rate_hz})


def encoded(traces, format="MSEED", **options):
    obspy.Stream(traces).write(content := io.BytesIO(), format=format, **options)
    return content.getvalue()


def read(path, damaged=None):
    return merge(read_chunks(scan(path).chunks, [] if damaged is None else damaged))


@pytest.mark.parametrize(
    ("format", "options"),
    [
        ("MSEED", {"reclen": 512}),
        ("MSEED", {"reclen": 4096, "byteorder": "<", "encoding": "STEIM1"}),
        ("MSEED", {"reclen": 256, "encoding": "INT32"}),
        ("SAC", {}),
        ("SAC", {"byteorder": ">"}),
        ("GSE2", {}),
        ("SLIST", {}),
    ],
)
def test_a_record_across_midnight_comes_back_whole(tmp_path, format, options):
    written = trace(-4000.25, 9000)
    written.write(str(path := tmp_path / "a[1]*"), format=format, **options)
    assert len(scan(path).chunks) >= 3
    (record,) = read(path)
    assert record.start_s == pytest.approx(written.stats.starttime.timestamp, abs=1e-6)
    assert np.array_equal(record.samples, written.data)


@pytest.mark.parametrize("rate_hz", [0.1, 10 / 3, 40, 1000])
def test_interleaved_channels_and_mixed_record_lengths(tmp_path, rate_hz):
    traces = [trace(100, 6000, f"HH{c}", rate_hz, seed) for seed, c in enumerate("ENZ")]
    pieces = [
        encoded(
            [whole.slice(whole.stats.starttime + a / rate_hz, whole.stats.starttime + (a + 1999) / rate_hz)], reclen=n
        )
        for a, n in ((0, 512), (2000, 4096), (4000, 256))
        for whole in traces
    ]
    (path := tmp_path / "a").write_bytes(b"".join(pieces))
    assert [record.samples.tolist() for record in read(path)] == [whole.data.tolist() for whole in traces]


@pytest.mark.parametrize("format", ["MSEED", "SAC"])
def test_a_growing_file_keeps_its_old_chunks_and_is_read_as_far_as_it_is_whole(tmp_path, format):
    whole = trace(0, 200_000)
    content = encoded([whole], format)
    (path := tmp_path / "a").write_bytes(content[: len(content) * 3 // 5 + 3])
    early = scan(path)
    assert not early.problem
    (record,) = read(path)
    assert 115_000 < len(record.samples) <= 120_000
    assert np.array_equal(record.samples, whole.data[: len(record.samples)])
    path.write_bytes(content)
    assert scan(path).chunks[: len(early.chunks) - 1] == early.chunks[:-1]
    # A job that was planned before the file grew reads what was planned.
    assert np.array_equal(merge(read_chunks(early.chunks, []))[0].samples, record.samples)


@pytest.mark.parametrize("format", ["MSEED", "SAC"])
def test_a_file_replaced_after_planning_is_noticed(tmp_path, format):
    (path := tmp_path / "a").write_bytes(encoded([trace(0, 3000)], format))
    chunks = scan(path).chunks
    path.write_bytes(encoded([trace(0, 3000, seed=1)], format))
    with pytest.raises(ChangedFileError):
        read_chunks(chunks, [])


@pytest.mark.parametrize("first_byte", [0, 100])
def test_a_damaged_record_costs_only_its_own_samples(tmp_path, first_byte):
    whole = trace(5000, 10_000)
    content = bytearray(encoded([whole], reclen=512))
    content[5120 + first_byte : 5120 + 512] = np.random.default_rng(0).bytes(512 - first_byte)
    (path := tmp_path / "a").write_bytes(content)
    before, after = read(path, damaged := [])
    assert damaged or scan(path).problem
    assert np.array_equal(before.samples, whole.data[: len(before.samples)])
    assert np.array_equal(after.samples, whole.data[-len(after.samples) :])
    assert 9700 < len(before.samples) + len(after.samples) < 10_000


def test_a_pickle_is_never_opened(tmp_path):
    (path := tmp_path / "a").write_bytes(pickle.dumps(obspy.Stream([trace(0, 10)])))
    assert "pickle" in scan(path).problem


@settings(max_examples=60)
@given(st.lists(st.tuples(st.integers(0, 2047), st.integers(0, 255)), max_size=12), st.integers(0, 2048))
def test_any_damage_gives_samples_or_a_reason(tmp_path_factory, changes, length):
    content = bytearray(encoded([trace(0, 1000)], reclen=256)[:2048])
    for at, value in changes:
        content[at % 64 + at // 256 * 256] = value
    (path := tmp_path_factory.getbasetemp() / "damaged").write_bytes(content[:length])
    assert read(path, damaged := []) or damaged or scan(path).problem


@given(st.lists(st.tuples(st.integers(0, 200), st.integers(1, 80)), min_size=1, max_size=8))
def test_merged_fragments_hold_each_sample_once(pieces):
    fragments = [Record("...Z", 1.6e9 + a / 100, 100.0, np.arange(a, a + n)) for a, n in pieces]
    merged = merge(fragments)
    covered = sorted({sample for a, n in pieces for sample in range(a, a + n)})
    assert np.concatenate([record.samples for record in merged]).tolist() == covered
    assert len(merged) == 1 + np.count_nonzero(np.diff(covered) > 1)
    assert all(record.start_s == pytest.approx(1.6e9 + record.samples[0] / 100, abs=1e-5) for record in merged)


def test_japanese_formats_are_put_on_utc_once(field):
    from seismake._archive.records import on_utc

    folder = field / "formats" / "waveforms"
    for name, channel, start, total in (
        ("kiknet/NGNH311106302345.EW1", "BO.NGNH31..EW1", "2011-06-30T14:45:33", 122263944),
        ("win/991109.064607", ".NIK..N", "1999-11-08T21:45:47", -1530),
    ):
        for zone in (None, "Asia/Tokyo"):
            chunks = [on_utc(chunk, zone) for chunk in scan(folder / name).chunks if chunk.id == channel]
            (record,) = merge(read_chunks(chunks, []))
            assert (record.start_s, record.samples.sum()) == (obspy.UTCDateTime(start).timestamp, total)
