"""Inputs that contradict each other: clocks, positions and correlation times against the picks."""

import re

import numpy as np
import pandas as pd
import pytest

from seismake._core.findings import findings_of
from seismake.formats._bulletins.hypodd import read_differential_times
from seismake.formats._bulletins.reader import read_bulletin
from seismake.formats._stations.positions import read_stations
from seismake.formats._tables.layers import read_layers
from seismake.seismicity import LocateSettings, associate, locate, relocate
from seismake.seismicity._location.corrections import estimate_corrections
from seismake.seismicity._location.sensors import place_picks

from .straight_rays import VP_KM_S, earthquakes, misses_km, network, picks_of

PLACE = ["latitude", "longitude"]
MOVES = {
    "null island": lambda north, east: (0, 0),
    "swapped": lambda north, east: (east, north),
    "west": lambda north, east: (north, -east),
    "a degree off": lambda north, east: (north + 1, east),
    "a fifth of a degree off": lambda north, east: (north, east - 0.2),
}
FAULTS = [*MOVES, 3600, -3600, 18, -3, 1]
NEXT_ID = {str(number): str((number + 1) % 20) for number in range(20)}


def survey(seed, stations=10, events=8, phases="PS", **cube):
    random = np.random.default_rng(seed)
    sites, truth = network(random, stations), earthquakes(random, events, **cube)
    return random, picks_of(random, truth, sites, phases=phases), sites, truth


def spoil(picks, sites, number, fault):
    """Give a station a wrong position, or a clock that is off by so many seconds."""
    if fault in MOVES:
        sites.loc[number, PLACE] = MOVES[fault](*sites.loc[number, PLACE])
    else:
        picks.loc[picks["station"] == f"S{number}", "time_s"] += fault


def told(result):
    return {finding.code: finding for finding in findings_of(result)}


@pytest.mark.parametrize(
    ("phases", "n_faulty", "n_networks"),
    [("PS", 2, 3), *(pytest.param(*case, 25, marks=pytest.mark.slow) for case in [("PS", 3), ("P", 2)])],
)
def test_seven_good_stations_locate_an_event_whatever_the_others_do(phases, n_faulty, n_networks):
    held, named = [], []
    for seed in range(100, 100 + n_networks):
        random, picks, sites, truth = survey(seed, 7 + n_faulty, phases=phases)
        numbers = random.choice(len(sites), n_faulty, replace=False)
        for number in numbers:
            spoil(picks, sites, number, FAULTS[random.integers(len(FAULTS))])
        catalog, _ = locate(picks, sites, VP_KM_S)
        miss_km = misses_km(catalog, truth)
        held += list(np.hypot(*miss_km[:, :2].T) < np.minimum(2 * catalog["error_horizontal_km"], 2))
        blamed = {name for finding in findings_of(catalog) for name in finding.subjects} & set(sites["station"])
        assert blamed <= {f"S{number}" for number in numbers}
        named.append(len(blamed) / n_faulty)
    assert np.mean(held) >= 0.95
    assert np.mean(named) >= 0.8


def test_each_faulty_station_is_named_with_its_cause_and_the_model_is_not_blamed():
    _, picks, sites, _ = survey(0, 13)
    for number, fault in enumerate(["null island", "swapped", 3600, "a degree off"]):
        spoil(picks, sites, number, fault)
    findings = told(locate(picks, sites, VP_KM_S))
    assert {code: finding.subjects for code, finding in findings.items()} == {
        "station_misplaced": ("S0", "S1"),
        "station_residuals_large": ("S2", "S3"),
    }
    assert all(cause in findings["station_misplaced"].message for cause in ("0°N 0°E", "swapped"))
    assert "S2 (3600.0 s late, as from its clock)" in findings["station_residuals_large"].message
    assert "early, as from its position" in findings["station_residuals_large"].message


def test_a_distant_station_whose_picks_come_late_enough_is_no_fault():
    _, picks, sites, _ = survey(0)
    spoil(picks, sites, 0, "null island")
    spoil(picks, sites, 0, 510)  # P takes this long over 47°.
    assert told(locate(picks, sites, VP_KM_S)) == {}


def test_least_squares_ignores_a_remote_station_and_names_the_clock_that_loses_an_event():
    _, picks, sites, truth = survey(0, events=2)
    spoil(picks, sites, 0, "null island")
    assert np.abs(misses_km(locate(picks, sites, VP_KM_S, LocateSettings(misfit="l2"))[0], truth)).max() < 0.5
    spoil(picks, sites, 1, 3600)
    catalog, _ = locate(picks, sites, VP_KM_S, LocateSettings(misfit="l2"))
    assert catalog["status"].str.endswith("(over 500 km from the other stations: S0; far off at S1)").all()
    assert "far off at S1" in told(catalog)["events_not_located"].message


def test_a_status_says_what_became_of_the_picks():
    _, picks, sites, _ = survey(0, 3, 1)

    def status(picks, sites):
        return locate(picks, sites, VP_KM_S)[0]["status"][0]

    assert status(picks.assign(phase="PmP"), sites) == "too few picks: 0 of 4 (6 more of other phases)"
    assert status(picks.assign(phase="P"), sites) == "too few picks: 3 of 4 (3 more that repeat an arrival)"
    assert status(picks, sites.assign(latitude=46, longitude=11)).endswith("as another station: S0, S1, S2)")
    spoil(picks, sites, 2, "swapped")
    assert status(picks, sites).endswith("(over 500 km from the other stations: S2)")
    assert told(locate(picks, sites, VP_KM_S))["station_misplaced"].subjects == ("S2",)


def test_estimated_corrections_give_the_errors_of_two_clocks():
    _, picks, sites, _ = survey(0, events=20)
    spoil(picks, sites, 2, 18)
    spoil(picks, sites, 5, -3)
    found = estimate_corrections(place_picks(picks, sites), VP_KM_S, LocateSettings())
    expected_s = found["station"].map({"S2": 18, "S5": -3}).fillna(0)
    assert len(found) == 20 and found["correction_s"].to_numpy() == pytest.approx(expected_s, abs=0.1)


@pytest.mark.slow
def test_association_leaves_out_a_remote_station_and_a_wrong_clock_is_named():
    _, picks, sites, _ = survey(0)
    spoil(picks, sites, 9, "null island")
    spoil(picks, sites, 1, 100)
    associated = associate(picks[["station", "phase", "time_s"]], sites, VP_KM_S)
    assert told(associated)["station_misplaced"].subjects == ("S9",)
    assert associated["event_id"].value_counts().drop("").tolist() == [16] * 8
    assert told(locate(associated, sites, VP_KM_S))["station_unassociated"].subjects == ("S1",)


def test_swapped_coordinates_show_in_the_picks_and_a_wrong_model_is_not_taken_for_them():
    _, picks, sites, _ = survey(0)
    swapped = sites.rename(columns=dict(zip(PLACE, PLACE[::-1], strict=True)))
    assert told(locate(picks, swapped, VP_KM_S))["coordinates_swapped"].level == "doubt"
    along_a_parallel = sites.assign(latitude=46 + (sites["latitude"] - 46) / 20)
    picks = picks_of(np.random.default_rng(0), earthquakes(np.random.default_rng(0), 8), along_a_parallel)
    assert "coordinates_swapped" not in told(locate(picks, along_a_parallel, 1.4 * VP_KM_S))


@pytest.mark.parametrize("model_km_s", [3.5, 7.5])
def test_a_model_that_is_far_too_slow_or_fast_is_told_with_its_factor(model_km_s):
    _, picks, sites, _ = survey(0)
    message = told(locate(picks, sites, model_km_s))["model_contradicts_picks"].message
    assert float(re.search(r"times ([0-9.]+),", message)[1]) == pytest.approx(VP_KM_S / model_km_s, rel=0.03)


@pytest.mark.slow
def test_station_delays_are_seldom_taken_for_a_wrong_model_or_swapped_coordinates():
    alarms = []
    for seed in range(20):
        random, picks, sites, _ = survey(seed, 7 + seed % 6)
        picks["time_s"] += picks["station"].map({name: random.normal(0, 0.15) for name in sites["station"]})
        alarms.append(
            bool({"model_contradicts_picks", "coordinates_swapped"} & set(told(locate(picks, sites, VP_KM_S))))
        )
    assert np.mean(alarms) <= 0.05


def correlated_cluster(seed, delay_s=0.0):
    """A cluster's catalogue, arrivals and truth, and correlation times of which one in twelve has skipped a cycle."""
    random, picks, sites, truth = survey(seed, events=20, spread_km=0.4)
    picks["time_s"] += picks["station"].map(dict(zip(sites["station"], random.normal(0, delay_s, 10), strict=True)))
    times = picks.merge(picks, on=["station", "phase"], suffixes=("_1", "_2")).query("event_id_1 < event_id_2")
    # They count from the bulletin's origin times, which are not the true ones.
    given = truth.assign(time_s=truth["time_s"] + random.normal(0, 0.2, len(truth)))
    late_s = (given["time_s"] - truth["time_s"]).set_axis(truth["event_id"])
    dt_s = times["travel_s_1"] - times["travel_s_2"] - times["event_id_1"].map(late_s) + times["event_id_2"].map(late_s)
    dt_s += random.normal(0, 0.003, len(times)) + random.choice([-0.12, 0, 0.12], len(times), p=[0.04, 0.92, 0.04])
    times = place_picks(times.assign(dt_s=dt_s, weight=1.0, time_s=0.0), sites).reset_index(drop=True)
    return *locate(picks, sites, VP_KM_S, events=given), truth, times


def relative_miss_km(relocated, truth):
    miss_km = misses_km(relocated, truth)
    return np.median(np.linalg.norm(miss_km - miss_km.mean(axis=0), axis=1))


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 6))])
def test_sound_correlation_times_sharpen_a_cluster_without_moving_it(seed):
    catalog, arrivals, truth, times = correlated_cluster(seed)
    relocated = relocate(catalog, arrivals, VP_KM_S, differential_times=times)
    assert told(relocated) == {}
    assert relative_miss_km(relocated, truth) < 0.02
    assert np.abs(misses_km(relocated, truth).mean(axis=0)).max() < 0.15


def test_each_of_two_clusters_stays_where_it_was_located():
    random = np.random.default_rng(0)
    sites = network(random, 12, 20)
    truth = pd.concat([earthquakes(random, 15, 0.4, depth, east) for depth, east in [(5, -7), (9, 7)]])
    truth = truth.assign(event_id=np.arange(30).astype(str)).reset_index(drop=True)
    picks = picks_of(random, truth, sites)
    spoil(picks, sites, 3, 1.5)
    miss_km = misses_km(relocate(*locate(picks, sites, VP_KM_S), VP_KM_S), truth)
    assert np.abs(miss_km.reshape(2, 15, 3).mean(axis=1)).max() < 0.15


def test_a_file_of_the_opposite_sign_is_corrected_beside_a_sound_one():
    catalog, arrivals, truth, times = correlated_cluster(0, delay_s=0.05)
    turned = times.index % 3 > 0
    times = times.assign(dt_s=times["dt_s"] * np.where(turned, -1, 1), file=np.where(turned, "b.cc", "a.cc"))
    relocated = relocate(catalog, arrivals, VP_KM_S, differential_times=times)
    assert [(finding.code, finding.subjects) for finding in findings_of(relocated)] == [
        ("differential_times_reversed", ("b.cc",))
    ]
    assert relative_miss_km(relocated, truth) < 0.02
    assert np.std(relocated["time_s"] - truth["time_s"]) < 0.005


@pytest.mark.parametrize(
    "spoiled",
    [
        lambda times: times.assign(dt_s=1000 * times["dt_s"]),
        lambda times: times.assign(phase=times["phase"].map({"P": "S", "S": "P"})),
        lambda times: times.assign(**{end: times[end].replace(NEXT_ID) for end in ("event_id_1", "event_id_2")}),
    ],
    ids=["milliseconds", "phases exchanged", "ids off by one"],
)
def test_correlation_times_that_contradict_the_picks_are_left_out(spoiled):
    catalog, arrivals, _, times = correlated_cluster(0)
    relocated = relocate(catalog, arrivals, VP_KM_S, differential_times=spoiled(times))
    assert list(told(relocated)) == ["differential_times_contradict_picks"]
    assert np.abs(misses_km(relocated, relocate(catalog, arrivals, VP_KM_S))).max() < 0.001


@pytest.mark.slow
def test_the_real_correlation_times_of_calaveras_pass_and_are_corrected_if_negated(field):
    folder, settings = field / "calaveras", LocateSettings(misfit="l2", max_distance_km=100)
    (events, picks), layers = read_bulletin(folder / "Calaveras.pha"), read_layers(folder / "model.csv")
    stations, times = read_stations([folder / "station.dat"]), read_differential_times(field / "formats/picks/dt.cc")
    times = place_picks(times.assign(time_s=0.0), stations)
    picks = picks[picks["event_id"].isin([*times["event_id_1"], *times["event_id_2"]])]
    located = locate(picks, stations, layers, settings, events[events["event_id"].isin(picks["event_id"])])
    sound, negated = (relocate(*located, layers, None, settings, times.assign(dt_s=k * times["dt_s"])) for k in (1, -1))
    assert not any(code.startswith("differential") for code in told(sound))
    assert "differential_times_reversed" in told(negated)
    assert np.nanmax(np.abs(misses_km(negated, sound))) < 0.001
