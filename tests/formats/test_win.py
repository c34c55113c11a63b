import struct
from datetime import UTC, datetime, timedelta

import numpy as np
import obspy
import pytest

from seismake.formats._waveforms.win import is_win, read_win
from seismake.signal._records.response import Response

START = datetime(1999, 12, 31, 23, 59, 58, tzinfo=UTC)
TABLE = """# 足尾
 0200 1 0 ASO U 3 20 200 m/s 1 0.7 20 1e-6 36.6 139.4 720 0 0 足尾
0201 1 0 ASO N 3 20 0.5 m/s/s * * 0 1e-6
"""


def channel(number, samples, size):
    steps = np.diff(samples).tolist()
    if size == 0:
        steps += [0] * (len(steps) % 2)
        packed = bytes((a & 15) << 4 | b & 15 for a, b in zip(steps[::2], steps[1::2], strict=True))
    else:
        values = samples[1:].tolist() if size == 5 else steps
        packed = b"".join(value.to_bytes(min(size, 4), "big", signed=True) for value in values)
    return struct.pack(">HHi", number, size << 12 | len(samples), samples[0]) + packed


def block(second, *channels):
    stamp = bytes.fromhex(f"{START + timedelta(seconds=second):%y%m%d%H%M%S}")
    return struct.pack(">I", 10 + sum(map(len, channels))) + stamp + b"".join(channels)


def read(tmp_path, data, table=TABLE):
    (tmp_path / "day").mkdir(exist_ok=True)
    (tmp_path / "day" / "a.win").write_bytes(data)
    if table:
        (tmp_path / "channels.tbl").write_bytes(table.encode("euc_jp"))
    assert is_win(data)
    return read_win(tmp_path / "day" / "a.win", data)


@pytest.mark.parametrize("rate", [1, 25, 100, 1000])
def test_every_size_of_difference_across_the_century(rate, tmp_path):
    random = np.random.default_rng(rate)
    seconds = [np.cumsum(random.integers(-top, top, rate)) for top in (8, 2**7, 2**15, 2**23, 2**24, 2**24)]
    data = b"".join(block(size, channel(0x200, samples, size)) for size, samples in enumerate(seconds))
    [(record, _)], problem = read(tmp_path, data)
    assert (record.id, record.start_s, record.rate_hz, problem) == (".ASO..U", START.timestamp(), rate, "")
    assert np.array_equal(record.samples, np.concatenate(seconds))


def test_samples_agree_with_obspy(tmp_path):
    samples = np.cumsum(np.random.default_rng(1).integers(-8, 8, (5, 100)), axis=1)
    [(record, _)], _ = read(tmp_path, b"".join(block(2 + n, channel(0x200, samples[n], n)) for n in range(5)))
    assert np.array_equal(record.samples, obspy.read(tmp_path / "day" / "a.win", format="WIN")[0].data)


def test_gaps_stay_open_and_repeats_count_once(tmp_path):
    data = b"".join(block(second, channel(0x200, np.full(10, second), 1)) for second in (0, 1, 1, 5, 4))
    traces, _ = read(tmp_path, data)
    found = [(record.start_s - START.timestamp(), record.samples[::10].tolist()) for record, _ in traces]
    assert found == [(0, [0, 1]), (4, [4, 5])]


def test_the_table_gives_places_and_responses(tmp_path):
    traces, problem = read(tmp_path, block(0, *(channel(number, np.arange(4), 1) for number in (0x200, 0x201, 0x2FF))))
    (_, velocity), (_, acceleration), (unnamed, _) = traces
    assert abs(Response(*velocity["response"]).at(100.0)) == pytest.approx(200 * 10 / 1e-6, rel=1e-3)
    assert acceleration == {"latitude": 36.6, "longitude": 139.4, "elevation_m": 720, "scale": 2e-6, "unit": "m/s/s"}
    assert unnamed.id == ".02FF..?"
    assert "02FF" in problem


def test_x_is_north_and_y_east(tmp_path):
    table = "0200 1 0 N.TEST X 6 27 175.6 m/s 1 0.7 0 1e-7\n0201 1 0 N.TEST Y 6 27 175.6 m/s 1 0.7 0 1e-7\n"
    traces, _ = read(tmp_path, block(0, *(channel(number, np.arange(4), 1) for number in (0x200, 0x201))), table)
    assert {record.id: header["azimuth_deg"] for record, header in traces} == {"N.TEST..X": 0, "N.TEST..Y": 90}


def test_a_cut_file_keeps_its_whole_seconds(tmp_path):
    whole = block(0, channel(0x200, np.arange(10), 1))
    [(record, _)], problem = read(tmp_path, whole + block(1, channel(0x200, np.arange(10), 1))[:-3])
    assert len(record.samples) == 10
    assert f"from byte {len(whole)}" in problem


def test_win32(tmp_path):
    body = b"\1\1" + channel(0x200, np.arange(100), 0)
    data = bytes(4) + bytes.fromhex("1999123123595800") + struct.pack(">II", 10, len(body)) + body
    [(record, _)], _ = read(tmp_path, data, TABLE.replace("ASO", "N.ASOH"))
    assert (record.id, record.start_s, record.samples.tolist()) == ("N.ASOH..U", START.timestamp(), list(range(100)))


def test_other_files_are_not_win():
    assert not any(map(is_win, (b"", bytes(1000), b"000001D " + bytes(504), b"station,x_m,y_m\n")))


def test_field_sample(field):
    path = field / "formats" / "waveforms" / "win" / "991109.064607"
    traces, problem = read_win(path, path.read_bytes())
    found = {record.id: (record.rate_hz, len(record.samples), record.samples.sum()) for record, _ in traces}
    assert (len(found), problem) == (18, "")
    assert [found[name] for name in (".ASO..U", ".NIK..N", ".GNZ..wN")] == [
        (100, 6200, 16),
        (100, 6200, -1530),
        (20, 1240, -150750),
    ]
    assert {record.start_s for record, _ in traces} == {datetime(1999, 11, 9, 6, 45, 47, tzinfo=UTC).timestamp()}
    assert all("latitude" in header for _, header in traces)
