from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from seismake._core.time import day_of
from seismake.formats._tables.writer import write_table
from seismake.seismicity._association.associate import associate
from seismake.seismicity._association.daily import daily_events
from seismake.seismicity._association.settings import AssociateSettings
from seismake.seismicity._cuts.cutting import event_cuts
from seismake.seismicity._location.locate import locate
from seismake.seismicity._location.sensors import place_picks
from seismake.seismicity._magnitude.events import magnitudes as all_magnitudes
from seismake.seismicity._magnitude.settings import MagnitudeSettings
from seismake.seismicity._picking.picks import pick
from seismake.seismicity._picking.settings import PickSettings
from seismake.seismicity._readings.measure import measure
from seismake.seismicity._readings.table import with_readings, with_spectral_character
from seismake.seismicity._study.simulation.picks import random_events, random_network
from seismake.seismicity._study.simulation.shaking import SENSOR, noise_with_transients, seismograms, true_arrivals
from seismake.seismicity._study.simulation.swarm import matched
from seismake.signal._records.record import station
from seismake.simulate._miniseed import write_miniseed


class Archive:
    def __init__(self, records, sensor=SENSOR):
        self.records, self.sensor = records, sensor

    def read(self, network, name, start_s=-np.inf, end_s=np.inf):
        return [record.cut(start_s, end_s) for record in self.records if station(record.id) == name]

    def response(self, channel_id, time_s):
        return self.sensor


def sequence(count, radius_km, magnitudes, apart_s, rate_hz=100.0, corner_hz=10, seed=5):
    random = np.random.default_rng(seed)
    stations = random_network(random, count, radius_km).assign(network="XX")
    events = random_events(random, len(magnitudes), radius_km / 2, (radius_km / 5, radius_km / 2))
    events = events.assign(time_s=1.6e9 + apart_s * events.index, magnitude=magnitudes, corner_hz=corner_hz)
    span_s = 1.6e9 - 40, events["time_s"].max() + 90
    return stations, events, seismograms(random, events, stations, 5.9, span_s, rate_hz)


def run(stations, archive, picks=None, **picking):
    settings, own = PickSettings(**picking), picks is None
    placed = place_picks(pick(archive.records, settings, archive.response) if own else picks, stations)
    sensors = place_picks(stations.assign(time_s=0.0), stations)
    day = daily_events(placed, sensors, [day_of(1.6e9)], 5.9, AssociateSettings(), settings, archive, own)
    catalog, arrivals = locate(day.picks, None, 5.9)
    readings = measure(event_cuts(catalog, arrivals, sensors, 5.9, archive.read), settings, archive.response)
    arrivals = with_readings(arrivals, readings.table)
    catalog = all_magnitudes(catalog, arrivals, MagnitudeSettings(), readings).catalog
    return with_spectral_character(catalog, readings.table), arrivals


@pytest.mark.parametrize(
    ("count", "radius_km", "least", "rate_hz", "corner_hz"),
    [(6, 1.5, -0.3, 250.0, 30), (4, 10, 1, 100.0, 10), (10, 80, 2.3, 20.0, 4)],
)
def test_a_mine_a_small_network_and_a_regional_one(count, radius_km, least, rate_hz, corner_hz):
    magnitudes, found = least + np.array([0.5, 0, 1.5, 0.3]), []
    for seed in range(3):
        stations, events, records = sequence(count, radius_km, magnitudes, 80, rate_hz, corner_hz, seed)
        catalog, _ = run(stations, Archive(records))
        found.append(matched(catalog, events))
        assert len(found[-1]) == len(catalog) == len(events)
    both = pd.concat(found)
    assert (both["mislocation_km"] < radius_km / 30).mean() > 0.9
    assert both["magnitude"].to_numpy() == pytest.approx(both["magnitude_true"], abs=0.1)
    assert set(both["magnitude_type"]) == {"ML"}
    # The peak of a short, random coda's spectrum now and then lies far from its corner.
    assert (abs(both["dominant_frequency_hz"] / (0.7 * corner_hz) - 1) <= 0.4).mean() >= 0.75


@pytest.mark.slow
def test_sites_that_share_a_station_code_and_point_down(seismake, tmp_path):
    stations, events, records = sequence(6, 10, [1.5, 2.0, 1.2], 60, 50.0)
    stations = stations.assign(
        old=stations["station"], station=["A", "B"] * 3, location=["", "", "01", "01", "02", "02"]
    )
    names = {row.old: f"XX.{row.station}.{row.location}." for row in stations.itertuples()}
    records = [replace(record, id=names[station(record.id)] + record.id[-3:]) for record in records]
    upright = pick(records).query("phase == 'P'").dropna(subset="polarity")
    # Every vertical points down, which the table says and no response does.
    records = [replace(one, samples=-one.samples) if one.id.endswith("Z") else one for one in records]
    write_miniseed(records, tmp_path / "records")
    table = stations.drop(columns="old").replace({"location": {"": "--"}}).assign(dip_deg=90)
    write_table(table, tmp_path / "stations.csv")
    (tmp_path / "c.yaml").write_text("seismicity: {s: {waveforms: records, stations: stations.csv, model: 5.9}}")
    seismake("run", tmp_path / "c.yaml")
    catalog = pd.read_csv(tmp_path / "results" / "seismicity" / "s" / "catalog.csv")
    time_s = (pd.to_datetime(catalog["time"], utc=True) - pd.Timestamp(0, tz="UTC")).dt.total_seconds()
    both = matched(catalog.assign(time_s=time_s), events)
    assert len(both) == len(catalog) == len(events)
    assert both["mislocation_km"].max() < 0.5
    assert both["n_picks"].min() >= 11
    picks = pd.read_csv(tmp_path / "results" / "seismicity" / "s" / "picks.csv", dtype={"location": str})
    picks["time_s"] = (pd.to_datetime(picks["time"], utc=True) - pd.Timestamp(0, tz="UTC")).dt.total_seconds()
    pairs = pd.merge_asof(upright, picks.sort_values("time_s"), "time_s", by="station", direction="nearest")
    assert len(pairs) > 5
    assert pairs["polarity_x"].tolist() == pairs["polarity_y"].tolist()


def test_without_responses_the_magnitudes_are_from_durations_and_in_the_right_order():
    stations, events, records = sequence(5, 15, [1.0, 2.0, 1.5], 120, 50.0)
    catalog, _ = run(stations, Archive(records, None))
    assert set(catalog["magnitude_type"]) == {"Md"}
    assert catalog["magnitude"].argsort().tolist() == events["magnitude"].argsort().tolist()


@pytest.mark.slow
def test_picking_again_finds_true_weak_arrivals():
    errors_s = []
    for seed in range(3):
        stations, events, records = sequence(12, 30, np.linspace(0.7, 0.9, 12), 40, seed=seed)
        catalog, picks = run(stations, Archive(records))
        new = picks[picks["repicked"]].merge(true_arrivals(events, stations, 5.9), on=["station", "phase"])
        errors_s.append((new["time_s_x"] - new["time_s_y"]).abs().groupby(new["time_s_x"]).min())
        assert len(catalog) == len(events)
        assert len(errors_s[-1]) >= 10
        assert not picks[picks["event_id"] != ""].duplicated(["event_id", "station", "phase"]).any()
    assert (pd.concat(errors_s) < 0.15).mean() > 0.85
    assert not run(stations, Archive(records), again=False)[1]["repicked"].any()


def test_records_give_magnitudes_to_another_pickers_table():
    stations, events, records = sequence(6, 15, [1.2, 2.0], 60)
    theirs = true_arrivals(events, stations, 5.9)[["station", "phase", "time_s"]].assign(network="XX", source="neural")
    catalog, picks = run(stations, Archive(records), theirs.drop(index=3))
    assert catalog["magnitude"].to_numpy() == pytest.approx(events["magnitude"], abs=0.1)
    assert picks.loc[picks["repicked"], "source"].tolist() == [""]
    assert len(picks) == len(theirs)
    read = picks.dropna(subset="polarity").merge(
        true_arrivals(events, stations, 5.9), on=["station", "phase", "time_s"]
    )
    assert len(read) > 6
    assert read["polarity"].tolist() == np.sign(read["radiation"]).tolist()


@pytest.mark.slow
def test_a_large_earthquake_comes_once_and_one_below_the_search_volume_sometimes():
    with_s, deep = [], []
    for seed in range(8):
        stations, events, _ = sequence(9, 20, [5.0, 3.0], 150, seed=seed)
        events = events.assign(depth_km=[8, 120], corner_hz=[1.5, 4])
        records = seismograms(np.random.default_rng(seed), events, stations, 5.9, (1.6e9 - 30, 1.6e9 + 260), 50.0)
        catalog, _ = run(stations, Archive(records))
        large, later = (catalog[catalog["time_s"].between(1.6e9 + a, 1.6e9 + b)] for a, b in ((-30, 100), (100, 260)))
        assert large["depth_km"].tolist() == pytest.approx([8], rel=0.05)
        with_s.append(large["n_s_picks"].min() >= 8)
        deep.append(later["depth_km"].tolist() == pytest.approx([120], rel=0.05) and later["n_s_picks"].min() >= 8)
    assert np.mean(with_s) >= 0.75
    # At three apertures it is more often missed, found twice, or found without its S waves.
    assert np.mean(deep) >= 0.25


def test_an_earthquake_110_km_away_is_mostly_located_and_makes_no_local_one():
    alone = []
    for seed in range(6):
        stations, events, _ = sequence(10, 20, [3.5], 150, seed=seed)
        events = events.assign(latitude=46, corner_hz=4)
        records = seismograms(np.random.default_rng(seed), events, stations, 5.9, (1.6e9 - 30, 1.6e9 + 150), 50.0)
        catalog, _ = run(stations, Archive(records))
        alone.append(len(catalog) > 0 and len(matched(catalog, events)) == (catalog["status"] == "located").sum() > 0)
    assert np.mean(alone) >= 0.5


def test_an_earthquake_220_km_away_makes_a_false_local_one_in_some_networks_only():
    clean = []
    for seed in range(6):
        stations, events, _ = sequence(10, 20, [4.0], 150, seed=seed)
        events = events.assign(latitude=47, corner_hz=4)
        records = seismograms(np.random.default_rng(seed), events, stations, 5.9, (1.6e9 - 30, 1.6e9 + 150), 50.0)
        catalog, _ = run(stations, Archive(records))
        clean.append(not (catalog["latitude"] < 46).any())
    # Its S comes later than `pick.max_s_minus_p_s`, and may be taken for another earthquake's P.
    assert np.mean(clean) >= 1 / 3


def test_two_sensors_at_a_site_give_one_pick_and_a_reversed_one_its_true_first_motion():
    stations, events, records = sequence(1, 15, [2.0], 60)
    second = [replace(record, id=record.id.replace("..EH", ".10.HH")) for record in records]
    assert pick(records + second)["phase"].tolist() == ["P", "S"]
    upside_down = [replace(record, samples=-record.samples) for record in records]
    found = pick(upside_down, responses=lambda *_: SENSOR._replace(gain=-SENSOR.gain))
    assert found["polarity"][0] == np.sign(true_arrivals(events, stations, 5.9)["radiation"][0])


@pytest.mark.slow
def test_a_day_of_noise_with_spikes_gaps_and_calibrations_on_ten_stations_gives_no_event():
    random = np.random.default_rng(0)
    stations = random_network(random, 10, 15)
    picks = pd.concat(
        pick(
            record
            for code in ("ZNE" if number % 2 else "Z")
            for record in noise_with_transients(random, f"XX.{name}..BH{code}", 18_000 * 86_400.0, 40.0)
        )
        for number, name in enumerate(stations["station"])
    )
    assert len(picks) > 500  # Passing cars are picked, so it is the association that must see through them.
    assert set(associate(picks, stations, 5.9)["event_id"]) == {""}
