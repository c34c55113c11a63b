"""What is wrong, ambiguous or too large in a table is named."""

import functools
import re
import resource
import sys

import pytest

from seismake import InputError
from seismake._core.findings import InputWarning, collect_findings, findings_of
from seismake.formats import read_bulletin, read_events
from seismake.formats._stations.positions import read_stations
from seismake.formats._tables.curve import read_curve
from seismake.formats._tables.events import read_event_table
from seismake.formats._tables.layers import read_layers
from seismake.formats._tables.picks import read_pick_table


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_pick_table, "station,phase,time\nA,P,01/02/2024 10:00:00", "line 2, column time.*day or the month"),
        (read_pick_table, "station,phase,time\nA,P,14/10/16 10:00:00", "two digits"),
        (read_pick_table, "station,phase,time\nA,P,10/14/2016 0:00", "no seconds"),
        (read_pick_table, "station,phase,time\nA,P,00:10.5", "no date"),
        (read_pick_table, "station,phase,time\nA,P,42657.0001", "plain number"),
        (read_pick_table, "station,phase,time\nA,P,2016-02-30T00:00:00", "not a day"),
        (read_pick_table, "station,phase,time\nA,P,2016-10-14 00:00:00 CST", "time zone"),
        (read_pick_table, "station,phase,time,polarity\nA,P,,sideways", "not a polarity"),
        (read_pick_table, "station,time\nA,2016-10-14T00:00:00", "no column phase"),
        (read_stations, "station,lat,lon\nA,136.7,36.1", "swapped"),
        (read_stations, "station,lat,lon\nA,13.5E,42.5N", "swapped"),
        (read_stations, "station,lat,lon\nA,4305.51,1312.29", "not a latitude"),
        (read_stations, "station,lat,lon\nA,43 75.0,13", "not degrees, minutes"),
        (read_stations, "station,lat,lon\nA,43,5,13,2\n", "line 2.*more values.*decimal points"),
        (read_stations, "station,lat,lon\nA,1,2\n\nB,43,5,13\n", "line 4.*more values"),
        (read_stations, 'station,lat,lon,note\nA,1,2,"two\nlines"\nB,about 3,4,', "line 4, column lat.*not a number"),
        (read_stations, 'station,lat,lon\nA,1,2\n"B,1,2\n', "line 3.*quotation mark"),
        (read_stations, "station,lat,lon\nA,#DIV/0!,2", "not a number"),
        (read_stations, "station,lat,lon\nA,inf,2", "not a number"),
        (read_stations, "station,lat,lat,lon\nA,1,2,3", "Two columns"),
        (read_stations, 'station,lat,lon\n"A\tB",1,2', "control character"),
        (read_stations, "station,lat,lon\n,1,2", "code is missing"),
        (read_stations, "station,lat,lon\nA,,", "Every row lacks coordinates"),
        (read_stations, "station,lat,lon,depth\nA,1,2,3", "no unit.*depth_m or depth_km"),
        (read_stations, "station,lat,lon,elevation_m\nA,1,2,3 km", "one unit"),
        (read_stations, "station;lat;lon;elevation_m\nA;43,5;13,5;1.381", "decimals or thousands"),
        (read_stations, "station\tx_m\ty_m\nA\t1,381\t0", "decimals or thousands"),
        (read_stations, "station,lat,lon,start,end\nA,1,2,2020-01-02,2020-01-01", "not after the start"),
        (read_stations, "station,x_m,y_m\nA,136.771,36.151\nB,136.772,36.151\nC,136.771,36.152", "seem to be degrees"),
        (read_stations, "station,lat,lon\n", "no rows"),
        (read_stations, "", "empty"),
        (read_stations, bytes(range(256)) * 4, "not a text file"),
        (read_stations, b"PK\x03\x04 and no more", "damaged"),
        (read_stations, b"\xd0\xcf\x11\xe0", r"Save it as \.xlsx"),
        (read_layers, "top,vs\n0,200", "no unit.*top_m or top_km"),
        (read_layers, "top_m,vs\n0,200", "no unit.*vs_m_s or vs_km_s"),
        (read_layers, "top_m,vs_m_s\n0,3.5", "outside the range.*unit"),
        (read_layers, "top_m,vs_km_s\n0,3500", "from 0.015 to 15"),
        (read_layers, "depth_m,vs_m_s\n5,200\n10,300", "tops or their bottoms"),
        (read_layers, "top_m,vs_m_s\n0,200\n0,300", "line 3.*not below"),
        (read_layers, "top_m,vp_m_s,vs_m_s\n0,200,400", "swapped"),
        (read_curve, "1.0,200\n2.0,180", "Start the table with.*frequency_hz"),
        (read_curve, "frequency_hz,velocity_m_s,wave\n1,200,raleigh", "Did you mean 'rayleigh'"),
        (read_event_table, "id,time,lat,lon,depth\n1,2020-01-01T00:00:00,1,2,500", "no unit"),
        (
            read_event_table,
            "id,time,lat,lon\n1,2020-01-01T00:00:00,1,2\n1,2020-01-01T00:00:09,1,2",
            "line 3.*also the id",
        ),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(read, text, message, save):
    with pytest.raises(InputError, match=rf"table\.csv.*{message}"):
        read(save(text))


@pytest.mark.parametrize(
    ("read", "text", "code", "message"),
    [
        (read_stations, "station,x,y\nA,1,2", "unit_assumed", "'x' has no unit"),
        (read_stations, "A 0 0\nB 10.5 -3", "unit_assumed", "read as metres"),
        (read_stations, "station,lat,lon,elev\nA,1,2,1.188", "unit_assumed", "elevation_m or elevation_km"),
        (read_stations, "station,lat,lon,elevaton_m\nA,1,2,3", "column_unused", "Did you mean elevation_m"),
        (read_stations, "station,lat,lon\nA,1,2\nB,n/a,2", "row_incomplete", "line 3.*lacks coordinates"),
        (
            read_pick_table,
            "station,phase,time\nA,Pg,2020-01-01T00:00:00\nA,pP,2020-01-01T00:00:01",
            "phase_unused",
            "line 3.*phase",
        ),
    ],
)
def test_what_is_assumed_or_left_out_is_told(read, text, code, message, save):
    with collect_findings() as found:
        assert len(read(save(text)))
    assert (found[0].code, found[0].subjects) == (code, ("table.csv",))
    assert re.search(message, found[0].message)


@pytest.mark.parametrize(
    ("read", "text", "code"),
    [
        (read_stations, "station,x_m,y_m\nA,1,2\nB,,2", "row_incomplete"),
        (read_curve, "frequency_hz,velocity_m_s\n5,200\n6,", "row_incomplete"),
        (read_layers, "top_m,vs_m_s,densty_kg_m3\n0,200,1800", "column_unused"),
        (read_events, "id,time,lat,lon\n1,2020-01-01T00:00:00,1,2\n2,,1,2", "row_incomplete"),
        (read_bulletin, "station,phase,time\nA,P,2020-01-01T00:00:00\nA,pP,2020-01-01T00:00:01", "phase_unused"),
    ],
)
def test_what_a_public_reader_returns_keeps_its_findings(read, text, code, save):
    with pytest.warns(InputWarning):
        result = read(save(text))
    assert [finding.code for finding in findings_of(result)] == [code]


@pytest.mark.parametrize(
    ("read", "start", "row", "count"),
    [
        (read_layers, "top_m,vs_m_s\n", "1,200\n", 1_001),
        (read_curve, "frequency_hz,velocity_m_s\n", "1,200\n", 2_001),
        (read_stations, "station,x_m,y_m\n", "A,0,0\n", 100_001),
        (read_stations, "station,x_m,y_m", ",a", 501),
        (read_stations, "x_m,y_m,station\n0,0,", "A", 201),
        (read_pick_table, "station,phase,time" + ",a" * 400, "\n", 700_000),
    ],
)
def test_limits(read, start, row, count, save):
    with pytest.raises(InputError, match="more than the limit"):
        read(save(start + row * count))


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "picks.csv").open("wb") as file:
        file.truncate(3_000_000_000)
    with pytest.raises(InputError, match="bytes are more than the limit"):
        read_pick_table(tmp_path / "picks.csv")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on address space")
@pytest.mark.parametrize(
    "text",
    [
        "a: " + "[" * 50_000,
        "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60)),
        "microtremor: {a: {frequencies: {count: 1000000000}}}",
        "microtremor: {a: {dispersion: huge.csv}}",
        "microtremor: {a: {stations: many.csv}}",
    ],
    ids=["nesting", "aliases", "frequencies", "table", "stations"],
)
def test_the_command_refuses_what_is_too_large_under_a_cap_on_memory(text, tmp_path, seismake):
    (tmp_path / "campaign.yaml").write_text(text)
    (tmp_path / "many.csv").write_text("station,x_m,y_m\n" + "".join(f"S{n},{n},{n % 99}\n" for n in range(20_000)))
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(3_000_000_000)
    cap = functools.partial(resource.setrlimit, resource.RLIMIT_AS, (1_500_000_000,) * 2)
    assert re.search("limit|less than", seismake("check", tmp_path, status=2, preexec_fn=cap).stderr)
