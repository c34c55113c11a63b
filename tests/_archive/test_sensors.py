from types import SimpleNamespace

import numpy as np
import obspy
import pytest
from obspy.geodetics import calc_vincenty_inverse

from seismake import InputError
from seismake._archive.sensors import Position, Sensors, local_xy_m
from seismake.earth._coordinates import Projection, distance_azimuth
from seismake.formats._stations.positions import read_stations
from seismake.formats._stations.responses import read_responses

DAY_S = 86_400


@pytest.fixture
def sensors(tmp_path):
    def sensors(text, responses=None):
        (tmp_path / "stations.csv").write_text(text)
        return Sensors(read_stations(tmp_path / "stations.csv"), responses)

    return sensors


@pytest.mark.parametrize("code", ["STN11", "stn11", "UT_STN11", "UT.STN11", "UT.STN11..BH?", "STN*"])
def test_ways_to_name_a_station(code, sensors):
    assert sensors(f"station,x_m,y_m\n{code},1,2\nXX.STN11,3,4").position("UT.STN11..BHZ")[:2] == (1, 2)


def test_the_most_exact_row_in_force_wins(sensors):
    found = sensors(
        "station,channel,x_m,y_m,depth_m,start,end\nA,,0,0,0,,\nA,*1,0,0,50,,1970-01-02\nA,*1,0,0,100,1970-01-02,"
    )
    depths = [
        found.position(f"BO.A..{code}", time_s).depth_m for code, time_s in (("EW2", 0), ("EW1", 0), ("EW1", DAY_S))
    ]
    assert depths == [0, 50, 100]
    assert found.changes_s("BO.A..EW1") == [DAY_S]


def test_a_sensor_is_turned_as_a_whole_and_a_channel_by_itself(sensors):
    found = sensors("station,channel,x_m,y_m,azimuth_deg\nA,,0,0,300\nB,HH2,0,0,10\nC,*1,0,0,20")
    ids = (".A..HH1", ".A..HH2", ".A..HHE", ".A..HHZ", ".B..HH2", ".C..NS1", ".C..EW1")
    assert [found.position(name).azimuth_deg for name in ids] == [300, 30, 30, None, 10, 20, 110]


def test_table_then_stationxml_then_header(sensors, tmp_path):
    obspy.read_inventory().write(tmp_path / "a.xml", format="STATIONXML")
    found = sensors("station,x_m,y_m\nFUR,1,2", read_responses(tmp_path / "a.xml"))
    header = {"latitude": 10.0, "longitude": 20.0}
    assert found.position("GR.FUR..HHE", 1.3e9, header) == Position(1, 2, None, None, 565, 0, 90)
    assert found.position("GR.WET..HHZ", 1.3e9, header)[2:4] == pytest.approx((49.144, 12.8782), abs=1e-3)
    assert found.position("GR.NEW..HHZ", 1.3e9, header)[2:4] == (10, 20)
    assert found.position("GR.WET..BHZ", 1.4e9).elevation_m == 613
    assert not found.position("GR.NEW..HHZ", required=False).located


def test_depths_from_the_heights_in_headers():
    headers = {
        f"BO.A..EW{n}": {"latitude": 36.1, "longitude": 137.9, "elevation_m": z} for n, z in ((1, 502.5), (2, 720))
    }
    found = Sensors(chunks=[SimpleNamespace(id=name, header=header) for name, header in headers.items()])
    assert [found.position(name, 0, header)[4:6] for name, header in headers.items()] == [(720, 217.5), (720, 0)]
    assert found.response("BO.A..EW1", 0, {"scale": 0.5, "unit": "gal"}).at(3.0, "acceleration") == pytest.approx(200)


@pytest.mark.parametrize(
    ("table", "header", "message"),
    [
        ("station,x_m,y_m\nB,0,0", {}, "XX.0252..Z has no coordinates"),
        ("station,x_m,y_m\nB,0,0", {"latitude": 0.0, "longitude": 0.0}, "has no coordinates"),
        ("station,x_m,y_m\n252,0,0", {}, "leading zeros"),
        ("network,station,x_m,y_m\nYY,0252,0,0", {}, "another network"),
        ("station,x_m,y_m,start\n0252,0,0,2020-01-01", {}, "no coordinates at 1970"),
        ("station,x_m,y_m\n0252,0,0\n0252,5,0", {}, "two positions.*x_m 0 and 5"),
        ("station,x_m,y_m\nB,0,0", {"latitude": 2008.0, "longitude": 2060.0}, "may be metres"),
        ("station,lat,lon\n0252,13.2,43.1", {"latitude": 43.1, "longitude": 13.2}, "swapped"),
    ],
)
def test_what_is_wrong_is_named(table, header, message, sensors):
    with pytest.raises(InputError, match=message):
        sensors(table).position("XX.0252..Z", 0, header)


def test_metres_taken_for_degrees_and_mixed_coordinates_are_refused():
    places = [Position(latitude=0, longitude=0), Position(latitude=7.05, longitude=-18.2)]
    with pytest.raises(InputError, match="may be metres"):
        local_xy_m(places, max_extent_m=50e3)
    with pytest.raises(InputError, match="others in degrees"):
        local_xy_m([*places, Position(0, 0)])


@pytest.mark.parametrize("centre", [(36.1, 136.8), (-17.0, 180.0), (-88.0, 20.0)])
def test_the_map_keeps_distances_and_goes_both_ways(centre):
    random = np.random.default_rng(1)
    latitude = centre[0] + random.uniform(-0.3, 0.3, 6)
    longitude = (centre[1] + random.uniform(-0.3, 0.3, 6) + 180) % 360 - 180
    local = Projection.around(latitude, longitude)
    x_m, y_m = local.to_xy_m(latitude, longitude)
    assert np.allclose(local.to_degrees(x_m, y_m), (latitude, longitude), rtol=0, atol=1e-9)
    for i in range(1, 6):
        points = latitude[0], longitude[0], latitude[i], longitude[i]
        assert distance_azimuth(*points) == pytest.approx(calc_vincenty_inverse(*points), rel=1e-5)
        assert np.hypot(x_m[i] - x_m[0], y_m[i] - y_m[0]) == pytest.approx(distance_azimuth(*points)[0], rel=1e-5)
