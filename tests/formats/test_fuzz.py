"""Any input gives a result or an InputError: good files are damaged at random, with the pieces that parsers trip on."""

import os
import random

import pytest

from seismake import InputError
from seismake._core.findings import collect_findings
from seismake.formats._stations.positions import read_stations
from seismake.formats._stations.responses import read_responses
from seismake.formats._tables.curve import read_curve
from seismake.formats._tables.events import read_event_table
from seismake.formats._tables.layers import read_layers
from seismake.formats._tables.picks import read_pick_table
from seismake.formats._waveforms.win import is_win, read_win
from seismake.formats._yaml import read_yaml

ROUNDS = int(os.environ.get("SEISMAKE_FUZZ_ROUNDS", "150"))
WIN = bytes.fromhex("0000001f 991109064547 0200 0004 00000005 f110 0201 1004 00000001 0102ff" * 2)
CHANNELS = b"0200 1 0 ASO U 3 20 240 m/s 1 0.7 6 9.54e-6 36.6 139.4 720\n0201 1 0 ASO N 3 20 240 m/s 1 0.7 6 9.54e-6\n"
PIECES = [
    *(piece.encode() for piece in ",;\t |\n\r\"'#*&!:-+.[]{}()%\\/0°²٣１白\u2028\x85"),
    *b"\0 \xff \xff\xfe \x81 nan inf 1e999 1e-320 99999999999999999999".split(),
    *b"-0 <<: 9999-12-31 0001-01-01 +14:00 N W km T24:00".split(),
    b"9" * 5000,
]


def win_records(path):
    path.with_name("input.ch").write_bytes(CHANNELS)
    return is_win(path.read_bytes()) and read_win(path, path.read_bytes())[0]


def win_table(path):
    path.replace(path.with_name("a.ch"))
    return read_win(path.with_name("a"), WIN)[0]


SEEDS = [
    (
        read_stations,
        b"net,sta,lat,lon,elev,start,end\nIV,A,43 05.5 N,13.2,1188,2016-10-14,31/12/2020\nIV,B.C,43,-13,2,,\n",
    ),
    (read_stations, b"station;x_m;y_m;depth (km)\nA;1.234,5;-2,5;0,1 km\nB;0;0;\n"),
    (read_stations, b"A 0 0\nB 10.5 3\n"),
    (read_layers, b"title\ntop_km vp_km_s vs_km_s\n0 5.3 2.75\n1.5 5.6 2.8\n"),
    (read_curve, b"period_s,velocity_km_s,wave,mode,usable\n1,2.5,love,0,true\n2,3,r,1,false\n"),
    (read_event_table, b"id,year,month,day,hour,min,sec,lat,lon,mag\n1,2016,10,14,0,0,10.5,37,-121,3\n"),
    (
        lambda path: read_pick_table(path, "Europe/Rome"),
        b"station,phase,time,polarity\nCI.A,P,2016-10-14T00:00:10.5,0.7\nB,S,14 Oct 2016 1:02:03 pm +09:00,-1\n",
    ),
    (read_pick_table, b"station,date,time,phase\nA,2016/10/14,00:00:10.5,P\n"),
    (read_yaml, b'a: &x {b: [1, "t\\u0041"], start: 14.10.2016 9:30}\nc:\n  <<: *x\n  d: |\n    text\n'),
    (
        read_responses,
        b"* STATION : A\n* START : 2012-04-19\n* INPUT UNIT NM\nZEROS 3\nPOLES 1\n-4.4 4.4\nCONSTANT 2e8\n",
    ),
    (win_records, WIN),
    (win_table, CHANNELS),
]


def damaged(content, rng):
    for _ in range(rng.choice([1, 1, 2, 4])):
        at, other = rng.randrange(len(content) + 1), rng.randrange(len(content) + 1)
        piece = rng.choice([rng.choice(PIECES), rng.choice(PIECES), rng.randbytes(1), b"", content[other : other + 12]])
        content = content[:at] + piece + content[at + rng.choice([0, 0, 1, 1, 3, 10, 1000]) :]
    return content


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("index", range(len(SEEDS)))
def test_any_input_gives_a_result_or_our_own_error(index, tmp_path):
    read, content = SEEDS[index]
    rng, path = random.Random(index), tmp_path / "input"
    with collect_findings():
        path.write_bytes(content)
        assert len(read(path))
        for _ in range(ROUNDS):
            path.write_bytes(sample := damaged(content, rng))
            try:
                read(path)
            except InputError as error:
                assert error.file, sample
                assert len(str(error)) < 600, sample
            except Exception as error:
                pytest.fail(f"{error!r} for {sample[:300]!r}")
