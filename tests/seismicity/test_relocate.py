"""Relative relocation, against simulated truth."""

import functools

import numpy as np
import pandas as pd
import pytest

from seismake._core.errors import InputError
from seismake._core.findings import findings_of
from seismake.seismicity._location.corrections import with_corrections
from seismake.seismicity._location.hypocentres import keep_origins
from seismake.seismicity._location.locate import locate
from seismake.seismicity._location.sensors import place_picks
from seismake.seismicity._location.settings import LocateSettings, RelocateSettings
from seismake.seismicity._relocation.relocate import relocate
from seismake.seismicity._study.simulation.picks import (
    coverage,
    exact_picks,
    mislocations_km,
    noisy_picks,
    random_events,
    random_network,
    relative_mislocations_km,
    with_delays,
)

CRUST = pd.DataFrame({"top_m": [0, 2e3, 20e3], "vp_m_s": [5000.0, 5900, 6800]})
MASTER, PAIRS = RelocateSettings(method="master"), RelocateSettings()
BOTH = pytest.mark.parametrize("settings", [MASTER, PAIRS], ids=["master", "double difference"])


def swarm(count=120, error_s=0.01, longitude=10, spread_km=1.5, delay_s=0.12, seed=4):
    """Each event is read at other stations, so that their delays scatter the first locations."""
    random = np.random.default_rng(seed)
    network = random_network(random, 16, 25, longitude=longitude)
    truth = random_events(random, count, spread_km, (7, 9), longitude=longitude)
    picks = noisy_picks(random, exact_picks(truth, network, CRUST), error_s, share=0.7)
    return with_delays(random, picks, delay_s), network, truth


def relative_km(catalog, truth):
    mislocation_km = mislocations_km(catalog, truth)
    return mislocation_km - np.median(mislocation_km, axis=0)


def scatter_km(catalog, truth):
    return np.median(np.linalg.norm(relative_km(catalog, truth), axis=1))


@functools.cache
def best_km(seed):
    """The scatter that the reading errors leave in a network without delays."""
    picks, network, truth = swarm(delay_s=0, seed=seed)
    return scatter_km(locate(picks, network, CRUST)[0], truth)


# A master's own reading errors go into every offset, so it comes less close to the best.
@pytest.mark.parametrize(("settings", "limit"), [(MASTER, 2), (PAIRS, 1.4)], ids=["master", "double difference"])
def test_relocation_removes_station_delays(settings, limit):
    ratios = []
    for seed, longitude in enumerate([10, 180] * 3):
        picks, network, truth = swarm(longitude=longitude, seed=seed)
        catalog, arrivals = locate(picks, network, CRUST)
        relocated = relocate(catalog, arrivals, CRUST, settings)
        assert (relocated["status"] == "located").all()
        assert scatter_km(relocated, truth) < scatter_km(catalog, truth)
        ratios.append([scatter_km(each, truth) / best_km(seed) for each in (catalog, relocated)])
    assert sum(after < limit < 3 < before for before, after in ratios) >= 4


def test_double_difference_errors_hold_the_relative_truth():
    held = []
    for seed in range(5):
        picks, network, truth = swarm(count=200, error_s=0.02, seed=seed)
        relocated = relocate(*locate(picks, network, CRUST), CRUST)
        held.append(coverage(relocated, relative_km(relocated, truth)))
    for region, share in pd.DataFrame(held).mean().items():
        assert 0.85 <= share <= 0.95, region


@pytest.mark.parametrize("delay_s", [0, 0.3])
def test_master_event_errors_hold_the_offsets_though_delays_misplace_the_master(delay_s):
    held = []
    for seed in range(20):
        picks, network, truth = swarm(count=40, delay_s=delay_s, seed=seed)
        relocated = relocate(*locate(picks, network, CRUST), CRUST, MASTER)
        held.append(coverage(relocated, relative_mislocations_km(relocated, truth))["ellipsoid"])
    assert 0.85 <= np.mean(held) <= 0.95


@BOTH
def test_wrong_picks_do_not_spoil_a_relocation(settings):
    ratios = []
    for seed in range(5):
        picks, network, truth = swarm(seed=seed)
        picks.loc[::29, "time_s"] += 0.8
        relocated = relocate(*locate(picks, network, CRUST), CRUST, settings)
        ratios.append(np.quantile(np.linalg.norm(relative_km(relocated, truth), axis=1), 0.9) / best_km(seed))
    assert np.median(ratios) < 4


def test_master_event_follows_the_papers_five_steps():
    picks, network, _ = swarm(count=6)
    l2 = LocateSettings(misfit="l2")
    catalog, arrivals = locate(picks, network, 5.7, l2)
    relocated = relocate(catalog, arrivals, 5.7, RelocateSettings(master="e0"), l2)
    master = picks[picks["event_id"] == "e0"]
    for row, name in enumerate(catalog["event_id"]):
        own = picks[picks["event_id"] == name].merge(master[["station", "phase"]])
        again, residuals = locate(master.merge(own[["station", "phase"]]), network, 5.7, l2)
        corrected, _ = locate(
            with_corrections(own, residuals.assign(correction_s=residuals["residual_s"])), network, 5.7, l2
        )
        for column, tolerance in ("latitude", 2e-5), ("longitude", 2e-5), ("depth_km", 0.004), ("time_s", 0.001):
            expected = catalog[column][0] + corrected[column][0] - again[column][0]
            assert relocated[column][row] == pytest.approx(expected, abs=tolerance)
    assert (relocated["master"] == "e0").all()


def test_each_cluster_gets_a_well_recorded_master_and_far_events_none():
    random = np.random.default_rng(1)
    network = random_network(random, 14, 50)
    places = [(20, 45.0), (20, 45.3), (1, 44.6)]
    truth = pd.concat([random_events(random, count, 1, (7, 9), north) for count, north in places], ignore_index=True)
    truth["event_id"] = [f"e{row}" for row in truth.index]
    exact = exact_picks(truth, network, CRUST)
    best = exact["event_id"].isin(["e7", "e31"])
    picks = pd.concat([noisy_picks(random, exact[best], 0.02), noisy_picks(random, exact[~best], 0.02, share=0.6)])
    relocated = relocate(*locate(picks, network, CRUST), CRUST, MASTER).set_index("event_id").loc[truth["event_id"]]
    assert relocated["master"].tolist() == ["e7"] * 20 + ["e31"] * 20 + [""]
    assert relocated["status"].iloc[-1] == "over 25 km from a master"


def test_a_master_that_cannot_serve_is_refused():
    picks, network, _ = swarm(count=4)
    catalog, arrivals = locate(picks.drop(picks.index[picks["event_id"] == "e0"][3:]), network, CRUST)
    for name, cause in ("e9", "not in the catalogue"), ("e0", "too few picks"):
        with pytest.raises(InputError, match=cause):
            relocate(catalog, arrivals, CRUST, RelocateSettings(master=name))


def test_correlation_times_sharpen_a_swarm_even_where_nobody_picked():
    picks, network, truth = swarm(count=60, error_s=0.04, spread_km=0.4)
    random = np.random.default_rng(0)
    given = truth.assign(time_s=truth["time_s"] + random.normal(0, 0.3, len(truth)))
    exact = exact_picks(truth, network, CRUST)
    exact["travel_s"] = exact["time_s"] - exact["event_id"].map(given.set_index("event_id")["time_s"])
    times = exact.merge(exact, on=["station", "phase"], suffixes=("_1", "_2")).query("event_id_1 < event_id_2")
    times = times.sample(frac=0.2, random_state=0)
    times["dt_s"] = times["travel_s_1"] - times["travel_s_2"] + random.normal(0, 0.002, len(times))
    times = place_picks(times.assign(weight=1.0, time_s=0.0), network)
    catalog, arrivals = locate(picks, network, CRUST, events=given)
    plain, sharp = relocate(catalog, arrivals, CRUST), relocate(catalog, arrivals, CRUST, differential_times=times)
    assert scatter_km(sharp, truth) < min(0.02, scatter_km(plain, truth) / 8)
    assert (sharp["n_correlations"] > 100).all()
    assert coverage(sharp, relative_mislocations_km(sharp, truth))["ellipsoid"] > 0.8
    assert sharp["error_horizontal_km"].median() < plain["error_horizontal_km"].median() / 3


def test_given_origins_are_relocated_about_their_own_centroid():
    picks, network, truth = swarm(seed=4)
    random = np.random.default_rng(0)
    given = truth.assign(depth_km=truth["depth_km"] + random.normal(0, 0.6, len(truth)))
    relocated = relocate(*keep_origins(picks, network, CRUST, given), CRUST)
    assert scatter_km(relocated, truth) < 1.4 * best_km(4)
    assert np.abs(mislocations_km(relocated, given).mean(axis=0)).max() < 0.03


def test_events_without_neighbours_or_locations_keep_their_rows():
    picks, network, _ = swarm(count=12)
    far = random_events(np.random.default_rng(0), 1, 1, (8, 9), latitude=45.2).assign(event_id="far")
    picks = pd.concat([picks, exact_picks(far, network, CRUST).iloc[:, :4], picks[:2].assign(event_id="few")])
    relocated = relocate(*locate(picks, network, CRUST), CRUST)
    assert relocated["status"].tolist() == ["located"] * 12 + [
        "no neighbour shares enough picks",
        "too few picks: 2 of 4",
    ]
    assert relocated["latitude"].notna().sum() == 12
    assert [finding.code for finding in findings_of(relocated)] == ["events_not_relocated"]


@BOTH
@pytest.mark.parametrize("rows", [0, 2, 20])
def test_a_catalogue_of_one_event_or_none_is_no_error(settings, rows):
    picks, network, _ = swarm(count=30)
    catalog, arrivals = locate(picks[picks["event_id"] == "e0"][:rows], network, CRUST)
    relocated = relocate(catalog, arrivals, CRUST, settings)
    assert (relocated["status"] == "located").tolist() == [settings == MASTER and rows == 20] * (rows > 0)
