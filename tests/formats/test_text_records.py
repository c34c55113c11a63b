import numpy as np
import pytest

from seismake._core.time import iso
from seismake.formats._waveforms.chunks import read_chunks, scan
from seismake.signal._records.record import merge

ROWS = np.random.default_rng(0).integers(-9000, 9000, (40, 3))
BODY = "".join("\t".join(map(str, row)) + "\n" for row in ROWS)
SAF = (
    "SESAME ASCII data format (saf) v. 1    (this line must not be modified)\nSAMP_FREQ = 50\nNDAT = 0000040\n"
    "START_TIME = 2021 11 22 13 31 10.500\n# STA_CODE = OLD\nSTA_CODE = P.1\nNORTH_ROT = 20\n"
    f"CH0_ID = V\nCH1_ID = N\nCH2_ID = E\nSTA_X = 4.35171\nSTA_Y = 50.85034\n####---------\n{BODY}"
)
CITYSHARK = (
    "Original file name: 06260933.201\nStation serial number: 007\nChannel number: 3\nStarting date: 06.07.2017\n"
    "Starting time: 09:33:08.632\nEnding date: 07.07.2017\nSample rate: 100 Hz\nSample number: 40\n"
    f"Conversion factor: 52428.8\nGain: 128\nLatitude :  33 27.000 S\nLongitude:  70 39.000 W\n{BODY}"
)
MINISHARK = f"#Sample rate (sps):\t250\n#Sample number:\t40\n#Gain:\t64\n#Conversion factor:\t1000\n{BODY}"


def peer(direction, column=0, unit="VELOCITY TIME SERIES IN UNITS OF CM/S", sizes="NPTS=   40, DT=   .0050 SEC,"):
    rows = (ROWS[:, column] / 1000).reshape(-1, 5)
    body = "".join("".join(f"{value:15.7E}" for value in row) + "\n" for row in rows)
    title = f"Chi-Chi, Taiwan, 9/20/1999, El Centro Array #9, {direction}"
    return f"PEER NGA STRONG MOTION DATABASE RECORD\n{title}\n{unit}\n{sizes}\n{body}"


def read(tmp_path, content, name="file.txt"):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    contents = scan(tmp_path / name)
    return contents, {record.id[-1]: record for record in read_chunks(contents.chunks, [])}


@pytest.mark.parametrize(
    ("text", "name", "station", "start", "rate_hz", "place"),
    [
        (SAF, "a.saf", "P_1", "2021-11-22T13:31:10.500", 50, (50.85034, 4.35171)),
        (CITYSHARK, "a.201", "007", "2017-07-06T09:33:08.632", 100, (-33.45, -70.65)),
        (MINISHARK, "03_181115_0441.minishark", "03_181115_0441", "2018-11-15T04:41:00.000", 250, (None, None)),
    ],
    ids=["saf", "cityshark", "minishark"],
)
@pytest.mark.parametrize(
    "saved",
    [
        str.encode,
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace(BODY, BODY.replace("\t", ",0  ")).encode(),
        lambda text: text.replace(BODY, BODY.replace("\t", ",") + "\n\n").encode(),
    ],
    ids=["plain", "windows", "utf-16", "decimal commas", "commas"],
)
def test_three_columns(tmp_path, text, name, station, start, rate_hz, place, saved):
    contents, records = read(tmp_path, saved(text), name)
    assert not contents.problem
    for way, samples in zip("ZNE", ROWS.T, strict=True):
        record = records[way]
        assert (record.id, iso(record.start_s, 3), record.rate_hz) == (f".{station}..{way}", start, rate_hz)
        assert record.samples.tolist() == samples.tolist()
    assert tuple(contents.chunks[0].header.get(name) for name in ("latitude", "longitude")) == pytest.approx(place)


def test_saf_names_its_columns_and_their_azimuths(tmp_path):
    named = SAF.replace("= V\n", "= East-West\n").replace("CH2_ID = E", "CH2_ID = S Z")
    contents, records = read(tmp_path, named)
    assert [records[way].samples.tolist() for way in "ENZ"] == ROWS.T.tolist()
    assert [chunk.header.get("azimuth_deg") for chunk in contents.chunks] == [110, 20, None]


def test_a_damaged_row_is_a_gap_and_a_cut_file_is_read_in_part(tmp_path):
    lines = SAF.splitlines()
    lines[-10] = "12 ?"
    contents, records = read(tmp_path, "\n".join(lines))
    assert contents.problem == "1 of its rows are damaged"
    assert [round((part.start_s - records["Z"].start_s) * 50) for part in merge([records["Z"]])] == [0, 31]
    contents, records = read(tmp_path, SAF[:-8])
    assert "39 of the 40 samples" in contents.problem and records["N"].samples.tolist() == ROWS[:39, 1].tolist()
    assert "no sampling rate" in read(tmp_path, SAF.replace("= 50", "= 0"))[0].problem


@pytest.mark.parametrize(
    ("direction", "way", "azimuth_deg"),
    [("UP", "Z", None), ("360", "N", 0), ("90", "E", 90), ("S80W", "E", 260), ("HNE", "E", None), ("L", "1", None)],
)
@pytest.mark.parametrize("sizes", ["NPTS=   40, DT=   .0050 SEC,", "  40   0.00500   NPTS, DT"])
def test_peer(tmp_path, direction, way, azimuth_deg, sizes):
    contents, records = read(tmp_path, peer(direction, sizes=sizes))
    record, header = records[way], contents.chunks[0].header
    assert (record.id, iso(record.start_s)) == (f".El_Centro_Array_9..HH{way}", "1999-09-20T00:00:00")
    assert (record.rate_hz, header.get("azimuth_deg"), header["scale"]) == (200, azimuth_deg, 0.01)
    np.testing.assert_allclose(record.samples, ROWS[:, 0] / 1000)


@pytest.mark.slow
def test_hvsrpy_reads_the_same_samples(tmp_path):
    import hvsrpy

    files = {"a.saf": SAF, "a.minishark": MINISHARK} | {f"{n}.vt2": peer(d, n) for n, d in enumerate(["UP", 360, 90])}
    ours = {name: read(tmp_path, text, name)[1] for name, text in files.items()}
    for names, scale in ((["a.saf"], 1), (["a.minishark"], 64_000), (["0.vt2", "1.vt2", "2.vt2"], 1)):
        paths = [str(tmp_path / name) for name in names]
        theirs = hvsrpy.read([paths if len(paths) > 1 else paths[0]])[0]
        records = {way: record for name in names for way, record in ours[name].items()}
        for way, series in zip("ZNE", (theirs.vt, theirs.ns, theirs.ew), strict=True):
            np.testing.assert_allclose(records[way].samples, series.amplitude * scale, rtol=1e-6)
            assert records[way].rate_hz == pytest.approx(series.fs)
