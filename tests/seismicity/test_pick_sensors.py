"""Each pick is tied to the sensor that made it, or the user is told that it cannot be."""

import numpy as np
import pandas as pd
import pytest
from obspy import UTCDateTime
from obspy.core.inventory import Channel, Inventory, Network, Station
from obspy.geodetics import gps2dist_azimuth

from seismake import InputError
from seismake.formats import read_bulletin, read_stations
from seismake.formats._tables.corrections import read_corrections
from seismake.formats._tables.writer import write_table
from seismake.seismicity import associate, locate
from seismake.seismicity._catalog.merge import merge
from seismake.seismicity._location.corrections import estimate_corrections, with_corrections
from seismake.seismicity._location.sensors import Match, match_picks, place_picks
from seismake.seismicity._location.settings import LocateSettings

START_S = 1.7e9


@pytest.fixture
def inventory(tmp_path):
    """WELL has a wellhead and a deep sensor, DEEP only the deep one, and MOVED was lowered and carried off."""

    def sensor(location, code, depth_m, latitude=46.0, **epoch):
        return [Channel(code + way, location, latitude, 11, 100 - depth_m, depth_m, **epoch) for way in "Z12"]

    change = UTCDateTime(START_S)
    moved = [
        *sensor("", "HH", 0, end_date=change),
        *sensor("", "HH", 400, 46.1, start_date=change, end_date=change + 99),
    ]
    stations = {"WELL": sensor("", "HN", 0) + sensor("01", "EH", 900), "DEEP": sensor("00", "DP", 600), "MOVED": moved}
    listed = [Station(code, 46.0, 11, 100, channels=channels) for code, channels in stations.items()]
    Inventory([Network("XX", listed)]).write(str(tmp_path / "a.xml"), "STATIONXML")
    return read_stations(tmp_path / "a.xml")


def test_picks_find_their_sensors_in_stationxml(inventory):
    cases = [
        ("WELL", "01", "", 0, 900, Match.CLEAR),
        ("WELL", "1", "", 0, 900, Match.CLEAR),
        ("WELL", "", "EHZ", 0, 900, Match.CLEAR),
        ("WELL", "", "EHN", 0, 900, Match.CLEAR),
        ("WELL", "", "HNZ", 0, 0, Match.CLEAR),
        ("WELL", "", "", 0, 0, Match.TWO_DEPTHS),
        ("DEEP", "", "", 0, 600, Match.CLEAR),
        ("DEEP", "", "SZ", 0, 600, Match.CLEAR),
        ("MOVED", "", "HHZ", -1, 0, Match.CLEAR),
        ("MOVED", "", "HHZ", 0, 400, Match.CLEAR),
        ("MOVED", "", "HHZ", 999, np.nan, Match.TWO_PLACES),
        ("MOVED", "", "HHZ", np.nan, np.nan, Match.TWO_PLACES),
        ("OTHER", "", "", 0, np.nan, Match.UNLISTED),
    ]
    picks = pd.DataFrame(cases, columns=["station", "location", "channel", "time_s", "depth_m", "match"])
    places, matches = match_picks(picks.assign(time_s=picks["time_s"] + START_S), inventory)
    np.testing.assert_allclose(1000 * places[:, 2] + 100, picks["depth_m"], atol=1e-6)
    assert matches.tolist() == picks["match"].tolist()


def survey(layout, n_events=6):
    """Eight sensors, told apart by location code: in four boreholes, or at the sites of two arrays."""
    random, number = np.random.default_rng(1), np.arange(8)
    site = number // 2 if layout == "boreholes" else number
    angle = 2.4 * site
    stations = pd.DataFrame(
        {
            "station": [f"S{n // (2 if layout == 'boreholes' else 4)}" for n in number],
            "location": [f"0{n}" for n in number],
            "latitude": 46 + 0.03 * np.sqrt(site + 0.3) * np.cos(angle),
            "longitude": 11 + 0.04 * np.sqrt(site + 0.3) * np.sin(angle),
            "depth_m": 1500.0 * (number % 2) * (layout == "boreholes"),
        }
    )
    events = pd.DataFrame(
        random.uniform((45.99, 10.99, 3), (46.01, 11.01, 6), (n_events, 3)),
        columns=["latitude", "longitude", "depth_km"],
    )
    rows = []
    for event in events.itertuples():
        for one in stations.itertuples():
            distance_km = gps2dist_azimuth(event.latitude, event.longitude, one.latitude, one.longitude)[0] / 1000
            path_km = np.hypot(distance_km, event.depth_km - one.depth_m / 1000)
            for phase, speed_km_s in (("P", 6), ("S", 6 / 1.73)):
                time_s = START_S + 300 * event.Index + path_km / speed_km_s + random.normal(0, 0.005)
                rows.append((f"e{event.Index:02}", one.station, one.location, phase, time_s))
    return stations, events, pd.DataFrame(rows, columns=["event_id", "station", "location", "phase", "time_s"])


@pytest.mark.parametrize("layout", ["boreholes", "arrays"])
def test_a_table_of_picks_with_location_codes_is_located(layout, tmp_path):
    stations, events, picks = survey(layout)
    write_table(picks, tmp_path / "picks.csv", time_digits=3)
    catalog, _ = locate(read_bulletin(tmp_path / "picks.csv")[1], stations, 6.0)
    assert catalog["depth_km"].to_numpy() == pytest.approx(events["depth_km"], abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("layout", ["boreholes", "arrays"])
def test_all_sites_of_a_station_join_an_event(layout):
    stations, events, picks = survey(layout)
    found = associate(picks.drop(columns="event_id"), stations, 6.0)
    assert found["event_id"].value_counts().tolist() == [16] * len(events)


def test_each_site_has_its_own_correction(tmp_path):
    stations, _, picks = survey("arrays", n_events=20)
    late = picks["location"] == "01"
    picks["time_s"] += 0.2 * late
    write_table(estimate_corrections(place_picks(picks, stations), 6.0, LocateSettings()), tmp_path / "c.csv")
    correction_s = with_corrections(picks, read_corrections(tmp_path / "c.csv"))["correction_s"]
    assert correction_s[late].mean() - correction_s[~late].mean() == pytest.approx(0.2, abs=0.04)


def test_two_bulletins_keep_the_picks_of_each_sensor():
    _, _, picks = survey("boreholes", n_events=1)
    deep = picks["location"].isin(["01", "03", "05", "07"])
    _, pooled = merge({"top": (None, picks[~deep]), "all": (None, picks)}, 3.0, 50.0)
    assert sorted(zip(pooled["location"], pooled["time_s"], strict=True)) == sorted(
        zip(picks["location"], picks["time_s"], strict=True)
    )
    _, pooled = merge({"top": (None, picks[~deep]), "deep": (None, picks[deep])}, 3.0, 50.0)
    assert len(pooled) == len(picks)


def test_picks_without_location_codes_are_named(plan, tmp_path):
    def planned(layout):
        stations, _, picks = survey(layout)
        write_table(stations, tmp_path / "stations.csv")
        write_table(picks.drop(columns="location"), tmp_path / "picks.csv", time_digits=3)
        (tmp_path / "c.yaml").write_text("seismicity: {s: {picks: picks.csv, stations: stations.csv, model: 6}}")
        return [(finding.code, finding.level, finding.subjects) for finding in plan(tmp_path / "c.yaml").findings]

    assert planned("boreholes") == [("sensor_assumed", "doubt", ("S0", "S1", "S2", "S3"))]
    with pytest.raises(InputError, match=r"S0, S1 at several places.*location"):
        planned("arrays")
