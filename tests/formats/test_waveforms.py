"""Chunks against ObsPy's own reading of the same files."""

import gzip
import io
import itertools
import pickle
from pathlib import Path

import numpy as np
import obspy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from obspy.core.util import get_example_file
from obspy.io.sac import SACTrace

from seismake.formats._waveforms.chunks import ChangedFileError, read_chunks, scan
from seismake.signal._records.record import Record, merge
from seismake.simulate._seg2 import write_seg2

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


def version_3(traces, encoding="STEIM2", version=3):
    import pymseed

    listed = pymseed.MS3TraceList()
    for one in traces:
        source_id = pymseed.nslc2sourceid(*one.id.split("."))
        kind = {"int32": "i", "float32": "f", "float64": "d"}[one.data.dtype.name]
        listed.add_data(source_id, one.data, kind, one.stats.sampling_rate, starttime=one.stats.starttime.ns)
    code = getattr(pymseed.DataEncoding, encoding)
    return list(listed.generate(max_record_length=512, encoding=code, format_version=version))


@pytest.mark.parametrize(("encoding", "dtype"), [("STEIM2", "i4"), ("INT32", "i4"), ("FLOAT64", "f8")])
@pytest.mark.parametrize("rate_hz", [0.1, 128.0])
def test_miniseed_3_with_interleaved_channels_across_midnight(tmp_path, encoding, dtype, rate_hz):
    traces = [trace(-20.25, 6000, f"HH{c}", rate_hz, seed) for seed, c in enumerate("ENZ")]
    for one in traces:
        one.data, one.stats.station = one.data.astype(dtype), "LONGNAME"
    rows = itertools.zip_longest(*(version_3([one], encoding) for one in traces), fillvalue=b"")
    (path := tmp_path / "a").write_bytes(b"".join(itertools.chain(*rows)))
    for record, one in zip(read(path), traces, strict=True):
        assert (record.id, record.start_s, record.rate_hz) == (one.id, one.stats.starttime.timestamp, rate_hz)
        assert np.array_equal(record.samples, one.data)


def test_miniseed_3_after_version_2_with_a_bad_checksum_and_a_record_half_written(tmp_path):
    old, new = trace(5000, 1000), trace(6000, 3000, seed=1)
    records = [bytearray(record) for record in version_3([new])]
    records[3][200] ^= 1
    (path := tmp_path / "a").write_bytes(encoded([old], reclen=512) + b"".join(records)[:-9])
    assert scan(path).problem == f"{len(records[3])} bytes of it are damaged"
    before, after = read(path)
    both = np.r_[old.data, new.data]
    for record in (before, after):
        first = round(record.start_s - old.stats.starttime.timestamp)
        assert np.array_equal(record.samples, both[first : first + len(record.samples)])
    assert 3500 < len(before.samples) + len(after.samples) < 4000


@settings(max_examples=40)
@given(st.lists(st.tuples(st.integers(0, 1500), st.integers(0, 255)), max_size=6), st.integers(0, 2048))
def test_any_damage_to_miniseed_3_gives_samples_or_a_reason(tmp_path_factory, changes, length):
    content = bytearray(b"".join(version_3([trace(0, 1000)])))
    for at, value in changes:
        content[at % 64 + at // 512 * 512] = value
    (path := tmp_path_factory.getbasetemp() / "damaged").write_bytes(content[:length])
    assert read(path, damaged := []) or damaged or scan(path).problem


def test_a_rate_multiplier_of_zero_does_nothing(tmp_path):
    content = bytearray(encoded([trace(0, 2000, rate_hz=100)], reclen=512))
    for at in range(0, len(content), 512):
        content[at + 34 : at + 36] = bytes(2)
    (path := tmp_path / "a").write_bytes(content)
    assert [(record.rate_hz, len(record.samples)) for record in read(path)] == [(100, 2000)]


@pytest.mark.parametrize("format", ["SAC", "SACXY"])
@pytest.mark.parametrize("rate_hz", [0.1, 1 / 3, 60, 62.5, 75, 100, 1 / 0.00875, 128, 150, 300, 1024, 99.9987])
def test_sac_keeps_its_rate(tmp_path, rate_hz, format):
    trace(0, 100, rate_hz=rate_hz).write(str(path := tmp_path / "a"), format=format)
    assert read(path)[0].rate_hz == pytest.approx(rate_hz, rel=1e-12)


def test_sac_7_takes_its_clock_from_the_footer(tmp_path):
    delta_s, begin_s = 0.0100000123456, 80_000.123456
    sac = SACTrace(data=np.ones(10, "f4"), delta=delta_s, b=begin_s, nzyear=2021, nzjday=63)
    sac.write(content := io.BytesIO(), byteorder="little")
    data = bytearray(content.getvalue()) + np.r_[delta_s, begin_s, np.full(20, -12345.0)].astype("<f8").tobytes()
    data[304] = 7
    (path := tmp_path / "a").write_bytes(data)
    (record,) = read(path)
    assert (record.rate_hz, record.start_s) == (1 / delta_s, pytest.approx(MIDNIGHT.timestamp + begin_s, abs=1e-5))


def test_the_components_of_seg_2_stay_apart_and_on_one_scale(tmp_path):
    name = "20130107_103041000.CET.3c.cont.0"
    (path := tmp_path / "a").write_bytes(gzip.decompress(Path(get_example_file(f"{name}.seg2.gz")).read_bytes()))
    records = read(path)
    assert [record.id for record in records] == [".BA1..X", ".BA1..Y", ".BA1..Z"]
    # The recorder's own export, in micrometres per second.
    exported = np.loadtxt(get_example_file(f"{name}.DAT.gz")).T
    scales = [record.samples.std() / values.std() for record, values in zip(records, exported, strict=True)]
    assert scales == pytest.approx([scales[0]] * 3, rel=1e-4)


@pytest.mark.filterwarnings("ignore:CREATING")
@pytest.mark.parametrize("format", ["SEGY", "SU"])
def test_each_trace_of_a_gather_is_a_station(tmp_path, format):
    traces = [trace(0, 500, rate_hz=1000, seed=seed) for seed in range(3)]
    for one in traces:
        one.data = one.data.astype("f4")
    obspy.Stream(traces).write(str(path := tmp_path / "a"), format=format)
    assert {record.id: record.samples.tolist() for record in read(path)} == {
        f".{number}..": one.data.tolist() for number, one in enumerate(traces, 1)
    }


@pytest.mark.parametrize(
    ("units", "places", "expected_m"),
    [
        ("METERS", ["0.00", "2,5", "5 1.5 100"], [(0, 0), (2.5, 0), (5, 1.5)]),
        ("FEET", ["0", "10", "20"], [(0, 0), (3.048, 0), (6.096, 0)]),
        ("METERS", ["0", "0", "0"], [(None, None)] * 3),
    ],
)
def test_the_receivers_of_seg_2_are_placed_by_their_headers(tmp_path, units, places, expected_m):
    own = [{"SAMPLE_INTERVAL": 0.002, "RECEIVER_LOCATION": place} for place in places]
    write_seg2(path := tmp_path / "a", np.random.default_rng(0).normal(size=(3, 100)), {"UNITS": units}, own)
    assert [(chunk.header.get("x_m"), chunk.header.get("y_m")) for chunk in scan(path).chunks] == expected_m


@pytest.mark.parametrize("format", ["SEGY", "SU"])
@pytest.mark.parametrize(
    ("unit", "scalar", "stored", "key", "expected"),
    [
        (1, -100, 250, "x_m", 2.5),
        (0, 0, 3, "x_m", 3),
        (2, -10, 36_000, "longitude", 1),
        (4, 1, 13_000, "longitude", 1.5),
    ],
)
@pytest.mark.filterwarnings("ignore:CREATING")
def test_the_receivers_of_seg_y_are_placed_by_their_headers(tmp_path, format, unit, scalar, stored, key, expected):
    traces = [trace(0, 500, rate_hz=1000, seed=seed) for seed in range(2)]
    for number, one in enumerate(traces):
        header = {"group_coordinate_x": number * stored, "scalar_to_be_applied_to_all_coordinates": scalar}
        one.data, one.stats[format.lower()] = (
            one.data.astype("f4"),
            {"trace_header": header | {"coordinate_units": unit}},
        )
    obspy.Stream(traces).write(str(path := tmp_path / "a"), format=format)
    assert [chunk.header[key] for chunk in scan(path).chunks] == pytest.approx([0, expected])
