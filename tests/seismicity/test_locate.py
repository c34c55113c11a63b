"""Location, against simulated truth and SciPy's least squares."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares

from seismake._core.findings import collect_findings, findings_of
from seismake.seismicity._location.comparison import compare_models, locate_in_models
from seismake.seismicity._location.corrections import estimate_corrections, with_corrections
from seismake.seismicity._location.hypocentres import keep_origins
from seismake.seismicity._location.locate import locate
from seismake.seismicity._location.monte_carlo import with_monte_carlo
from seismake.seismicity._location.sensors import place_picks
from seismake.seismicity._location.settings import LocateSettings
from seismake.seismicity._location.wadati import vp_vs_ratio, wadati_pairs
from seismake.seismicity._study.simulation.picks import (
    coverage,
    exact_picks,
    mislocations_km,
    noisy_picks,
    random_events,
    random_network,
)

CRUST = pd.DataFrame({"top_m": [0, 3e3, 12e3, 30e3], "vp_m_s": [4500.0, 5800, 6400, 7900]})
SLOW_LAYER = pd.DataFrame({"top_m": [0, 4e3, 8e3, 25e3], "vp_m_s": [5800.0, 4900, 6300, 7900]})
L2 = LocateSettings(misfit="l2")


def survey(events=30, stations=12, radius_km=30, spread_km=20, depths_km=(1, 20), model=CRUST, error_s=0.05, share=1):
    random = np.random.default_rng(2)
    network, truth = random_network(random, stations, radius_km), random_events(random, events, spread_km, depths_km)
    return noisy_picks(random, exact_picks(truth, network, model), error_s, share), network, truth


def distances_km(catalog, truth):
    return np.linalg.norm(mislocations_km(catalog, truth), axis=1)


@pytest.mark.parametrize(
    ("latitude", "longitude", "sensors", "depths_km", "model"),
    [
        pytest.param(45, 10, {}, (1, 25), CRUST, id="layers"),
        pytest.param(45, 10, {}, (1, 20), SLOW_LAYER, id="low-velocity layer"),
        pytest.param(-17, 180, {}, (2, 20), CRUST, id="across 180 degrees"),
        pytest.param(-89.7, 0, {}, (2, 20), 6.0, id="round the pole"),
        pytest.param(19, -155, {"elevation_m": np.linspace(1500, 4000, 12)}, (-3, -0.5), 4.0, id="above sea level"),
        pytest.param(38, 143, {"elevation_m": np.linspace(-5000, -2000, 12)}, (6, 25), CRUST, id="sea floor"),
        pytest.param(47, 8, {"depth_m": np.linspace(0, 5000, 12)}, (1, 8), CRUST, id="boreholes"),
    ],
)
def test_exact_picks_give_back_the_hypocentres(latitude, longitude, sensors, depths_km, model):
    exact = []
    for seed in range(5):
        random = np.random.default_rng(seed)
        network = random_network(random, 12, 20, latitude, longitude).assign(**sensors)
        truth = random_events(random, 40, 15, depths_km, latitude, longitude)
        catalog, arrivals = locate(exact_picks(truth, network, model).iloc[:, :4], network, model)
        exact.append((distances_km(catalog, truth) < 0.02) & ((catalog["time_s"] - truth["time_s"]).abs() < 0.002))
        assert catalog["longitude"].abs().max() <= 180
        rays = exact_picks(catalog, network, model)
        assert arrivals["distance_km"].to_numpy() == pytest.approx(rays["distance_km"], abs=1e-3)
        assert np.abs((arrivals["azimuth_deg"] - rays["azimuth_deg"] + 180) % 360 - 180).max() < 0.01
        assert arrivals["takeoff_deg"].to_numpy() == pytest.approx(rays["takeoff_deg"], abs=0.01)
    # In layers, a few events in a thousand end some hundred metres off.
    assert np.mean(exact) >= 0.99


@pytest.mark.parametrize(("radius_km", "depths_km"), [(0.3, (0.05, 0.4)), (250, (5, 200))])
def test_the_same_defaults_serve_a_mine_and_a_subduction_zone(radius_km, depths_km):
    picks, network, truth = survey(30, 12, radius_km, radius_km / 2, depths_km, error_s=radius_km * 1e-5)
    assert distances_km(locate(picks, network, CRUST)[0], truth).max() < 0.005 * radius_km


def test_l2_is_weighted_least_squares():
    picks, network, truth = survey(events=3, model=5.9, depths_km=(6, 15))
    catalog, _ = locate(picks, network, 5.9, L2)
    for (_, true), (_, found) in zip(truth.iterrows(), catalog.iterrows(), strict=True):
        own = picks[picks["event_id"] == true["event_id"]]

        def residuals(x, own=own, true=true):
            trial = pd.DataFrame([dict(zip(["latitude", "longitude", "depth_km", "time_s"], x, strict=True))])
            predicted_s = exact_picks(trial.assign(event_id=""), network, 5.9)["time_s"].to_numpy()
            return (own["time_s"] - true["time_s"] - predicted_s) / own["uncertainty_s"]

        best = least_squares(residuals, [*true[["latitude", "longitude", "depth_km"]], 0], x_scale=[0.01, 0.01, 1, 0.2])
        assert found[["latitude", "longitude"]].tolist() == pytest.approx(best.x[:2], abs=2e-5)
        assert found["depth_km"] == pytest.approx(best.x[2], abs=0.005)
        assert found["rms_s"] == pytest.approx(np.sqrt(2 * best.cost / (own["uncertainty_s"] ** -2).sum()), rel=1e-3)


def test_several_starts_escape_the_false_minima_that_one_falls_into():
    picks, network, truth = survey(events=200, radius_km=45, error_s=0.002)
    one, _ = locate(picks, network, CRUST, LocateSettings(misfit="l2", start_depths_km=[0.5]))
    assert (distances_km(one, truth) > 1).sum() >= 10
    assert (distances_km(locate(picks, network, CRUST, L2)[0], truth) > 1).sum() <= 1


@pytest.mark.parametrize("wrong_s", [1.5, -4, 60, -3600])
def test_one_wrong_pick_does_not_move_an_event(wrong_s):
    picks, network, _ = survey(events=40, stations=7, radius_km=20, spread_km=10, depths_km=(4, 11), error_s=0.03)
    wrong = picks.groupby("event_id").sample(1, random_state=1).index
    without, _ = locate(picks.drop(wrong), network, CRUST)
    picks.loc[wrong, "time_s"] += wrong_s
    catalog, arrivals = locate(picks, network, CRUST)
    assert (arrivals.loc[wrong, "fit_weight"] == 0).all()
    assert arrivals.loc[wrong, "residual_s"].to_numpy() == pytest.approx(wrong_s, abs=0.4)
    assert np.quantile(distances_km(catalog, without), 0.9) < 0.1
    assert not np.nanmedian(np.append(distances_km(locate(picks, network, CRUST, L2)[0], without), 9)) < 0.5


@pytest.mark.parametrize("misfit", ["robust", "l2"])
@pytest.mark.parametrize(
    "case",
    [
        pytest.param({"stations": 14, "radius_km": 40, "share": 0.8}, id="dense"),
        pytest.param({"stations": 7, "radius_km": 40, "share": 0.7}, id="sparse"),
        pytest.param({"stations": 10, "radius_km": 20, "spread_km": 60, "share": 0.8}, id="outside"),
        pytest.param({"stations": 10, "depths_km": (0, 3), "model": 5.9, "share": 0.8}, id="shallow"),
        pytest.param({"model": SLOW_LAYER, "share": 0.8}, id="low-velocity layer"),
    ],
)
def test_the_90_percent_regions_hold_the_truth_nine_times_in_ten(case, misfit):
    picks, network, truth = survey(events=1000, **case)
    catalog, _ = locate(picks, network, case.get("model", CRUST), LocateSettings(misfit=misfit))
    catalog = catalog[catalog["status"] == "located"]
    assert len(catalog) >= 990
    held = coverage(catalog, mislocations_km(catalog, truth))
    assert 0.85 <= held["ellipsoid"] <= 0.95
    assert 0.85 <= held["ellipse"] <= 0.95
    # Near the surface an interval about the depth reaches into the air, where it cannot miss.
    assert 0.85 <= held["depth"] <= (1 if "depths_km" in case else 0.95)


def test_errors_follow_the_residuals_when_the_stated_uncertainties_are_wrong():
    picks, network, truth = survey(events=1000, error_s=0.15, model=5.9, depths_km=(5, 20))
    catalog, _ = locate(picks.drop(columns="uncertainty_s"), network, 5.9)
    assert 0.85 <= coverage(catalog, mislocations_km(catalog, truth))["ellipsoid"] <= 0.95


def test_a_source_just_under_an_interface_has_a_finite_depth_error():
    picks, network, _ = survey(events=100, radius_km=40, depths_km=(3, 3.2), error_s=0.02)
    assert locate(picks, network, CRUST)[0]["error_depth_km"].max() < 10


def test_monte_carlo_shifts_are_the_real_mislocations_and_scale_with_the_noise():
    picks, network, truth = survey(events=300, model=5.9, depths_km=(8, 15))
    catalog, arrivals = locate(picks, network, 5.9, L2)
    found, (east, north, down) = with_monte_carlo(catalog, arrivals, 5.9, L2), mislocations_km(catalog, truth).T
    assert 0.85 <= (np.hypot(east, north) < found["monte_carlo_horizontal_km"]).mean() <= 0.95
    assert 0.85 <= (np.abs(down) < found["monte_carlo_depth_km"]).mean() <= 0.95
    small, large = (
        with_monte_carlo(catalog[:5], arrivals, 5.9, LocateSettings(monte_carlo_error_s=error_s))
        for error_s in (0.015, 0.03)
    )
    assert large["monte_carlo_depth_km"].to_numpy() == pytest.approx(2 * small["monte_carlo_depth_km"], rel=0.05)


def test_an_event_does_not_depend_on_the_others_or_on_the_order_of_picks():
    picks, network, _ = survey(share=0.7)
    settings = LocateSettings(monte_carlo_trials=10)
    some = picks[picks["event_id"].isin(["e3", "e17"])].sample(frac=1, random_state=0)
    whole, part = (
        with_monte_carlo(*locate(each, network, CRUST), CRUST, settings).set_index("event_id") for each in (picks, some)
    )
    pd.testing.assert_frame_equal(whole.loc[part.index], part, check_exact=True)


def test_every_event_gets_a_row_that_says_why_it_is_not_located():
    picks, network, _ = survey(events=6)
    event, number = picks["event_id"], picks.groupby("event_id").cumcount()
    picks.loc[(event == "e2") & (number >= 2), "station"] = "NOWHERE"
    picks.loc[event == "e3", "time_s"] += np.random.default_rng(0).uniform(0, 300, (event == "e3").sum())
    picks["weight"] = np.where(event == "e4", 0, 1)
    picks = picks[~((event == "e0") & (number >= 3)) & ~((event == "e1") & (number >= 4))]
    catalog, arrivals = locate(picks, network, CRUST, events=pd.DataFrame({"event_id": ["listed"], "magnitude": 2.0}))
    status = catalog.set_index("event_id")["status"].to_dict()
    assert status.pop("e3") != "located"
    assert status == {
        "listed": "too few picks: 0 of 4",
        "e0": "too few picks: 3 of 4",
        "e1": "too few stations: 2 of 3",
        "e2": "too few picks: 2 of 4 (22 more at unknown stations: NOWHERE)",
        "e4": "too few picks: 0 of 4 (24 more with a weight of 0)",
        "e5": "located",
    }
    assert catalog["latitude"].notna().sum() == 1
    assert len(arrivals) == len(picks)
    assert arrivals.loc[arrivals["event_id"] != "e5", "residual_s"].isna().all()


def test_four_picks_that_no_origin_fits_exactly_are_all_kept_with_wide_errors():
    stations = pd.DataFrame({"station": list("ABCD"), "latitude": [0.1, 0, -0.1, 0], "longitude": [0, 0.1, 0, -0.1]})
    picks = stations[["station"]].assign(event_id="a", phase="P", time_s=[3, 3.3, 3, 3.3], uncertainty_s=0.005)
    catalog, _ = locate(picks, stations, 5.0)
    assert catalog["status"][0] == "located" and catalog["n_picks"][0] == 4
    assert catalog["error_horizontal_km"][0] > 5


def test_no_picks_give_an_empty_catalogue():
    picks, network, _ = survey(events=1)
    catalog, arrivals = locate(picks[:0], network, CRUST)
    assert catalog.empty and arrivals.empty and "error_depth_km" in catalog


def test_stations_in_a_line_do_not_claim_to_know_the_side():
    random = np.random.default_rng(0)
    line = pd.DataFrame({"station": list("ABCDEFG"), "latitude": np.linspace(44.8, 45.2, 7), "longitude": 10.0})
    line["longitude"] += random.normal(0, 0.0005, 7)
    truth = random_events(random, 100, 3, (3, 10), longitude=10.2)
    catalog, _ = locate(noisy_picks(random, exact_picks(truth, line, 6.0), 0.05), line, 6.0)
    catalog = catalog[catalog["status"] == "located"]
    assert (np.hypot(*mislocations_km(catalog, truth).T[:2]) > catalog["error_horizontal_km"]).sum() <= 15


def test_far_stations_get_residuals_but_no_weight():
    picks, network, _ = survey(radius_km=80, stations=25)
    _, arrivals = locate(picks, network, CRUST, LocateSettings(misfit="l2", max_distance_km=60))
    clear = (arrivals["distance_km"] - 60).abs() > 0.5
    assert (arrivals["fit_weight"] == (arrivals["distance_km"] < 60))[clear].all()
    assert arrivals["residual_s"].abs().max() < 1


def test_the_depth_can_be_fixed():
    picks, network, _ = survey()
    catalog, _ = locate(picks, network, CRUST, LocateSettings(min_depth_km=10, max_depth_km=10))
    assert (catalog["depth_km"] == 10).all() and catalog["depth_at_limit"].all()


def test_later_phases_and_repeated_readings_add_no_weight():
    picks, network, _ = survey(events=5)
    later = picks.assign(phase=picks["phase"] + "mP", time_s=picks["time_s"] + 0.1)
    once, _ = locate(picks, network, CRUST, L2)
    assert distances_km(locate(pd.concat([picks, later]), network, CRUST, L2)[0], once).max() < 1e-6
    twice, _ = locate(pd.concat([picks, picks]), network, CRUST, L2)
    assert twice["error_horizontal_km"].to_numpy() == pytest.approx(once["error_horizontal_km"], rel=0.01)


def test_given_origins_keep_their_place_and_get_rays():
    _, network, truth = survey(events=3)
    rays = exact_picks(truth, network, CRUST)
    truth.loc[2, "depth_km"] = np.nan
    picks = rays.iloc[:, :4].assign(takeoff_deg=np.where(rays.index == 0, 12.0, np.nan))
    catalog, arrivals = keep_origins(picks, network, CRUST, truth)
    assert catalog["latitude"].equals(truth["latitude"]) and (catalog["status"] == "located").all()
    assert arrivals["residual_s"][:48].abs().max() < 1e-4 and arrivals["residual_s"][48:].isna().all()
    assert arrivals["takeoff_deg"][:48].tolist() == pytest.approx([12, *rays["takeoff_deg"][1:48]], abs=0.01)
    assert arrivals["distance_km"].to_numpy() == pytest.approx(rays["distance_km"], abs=1e-3)


def test_a_pick_finds_its_sensor_by_network_channel_and_time_and_never_by_guess():
    stations = pd.DataFrame(
        [
            ("A", "TWIN", "", 1.0, 0, np.nan, np.nan),
            ("B", "TWIN", "", 2.0, 0, np.nan, np.nan),
            ("A", "WELL", "HN?", 3.0, 0, np.nan, np.nan),
            ("A", "WELL", "EH?", 3.0, 800, np.nan, np.nan),
            ("A", "MOVED", "", 4.0, 0, np.nan, 100),
            ("A", "MOVED", "", 5.0, 0, 100, np.nan),
        ],
        columns=["network", "station", "channel", "latitude", "depth_m", "start_s", "end_s"],
    ).assign(longitude=0.0, elevation_m=300)
    picks = pd.DataFrame(
        [
            ("B", "TWIN", "", 0, 2, -0.3),
            ("", "BTWIN", "", 0, 2, -0.3),
            ("", "TWIN", "", 0, np.nan, np.nan),
            ("C", "TWIN", "", 0, np.nan, np.nan),
            ("", "WELL", "EHZ", 0, 3, 0.5),
            ("", "WELL", "", 0, 3, -0.3),
            ("A", "MOVED", "", 50, 4, -0.3),
            ("A", "MOVED", "", 150, 5, -0.3),
        ],
        columns=["network", "station", "channel", "time_s", "latitude", "depth_km"],
    )
    placed = place_picks(picks, stations)
    np.testing.assert_allclose(placed[["station_latitude", "sensor_depth_km"]], picks[["latitude", "depth_km"]])


def test_estimated_corrections_are_the_stations_delays():
    picks, network, truth = survey(events=150, spread_km=25, error_s=0.02, share=0.8)
    delays = picks[["station", "phase"]].drop_duplicates().sort_values(["station", "phase"], ignore_index=True)
    best_km, exact_s, misses_s = np.median(distances_km(locate(picks, network, CRUST)[0], truth)), picks["time_s"], []
    for random in map(np.random.default_rng, range(3, 6)):
        delays["correction_s"] = random.normal(0, 0.2, len(delays))
        picks = picks.assign(time_s=exact_s + with_corrections(picks, delays)["correction_s"])
        found = estimate_corrections(place_picks(picks, network), CRUST, LocateSettings())
        misses_s.append((found["correction_s"] - delays["correction_s"]).std())
    assert np.mean(misses_s) < 0.01
    before, after = (locate(each, network, CRUST)[0] for each in (picks, with_corrections(picks, found)))
    assert np.median(distances_km(after, truth)) < 1.5 * best_km < 4 * best_km < np.median(distances_km(before, truth))


def test_the_true_model_has_the_least_residuals_and_the_tightest_cluster():
    picks, network, _ = survey(events=60, spread_km=0.3, depths_km=(7, 7.3), error_s=0.01, share=0.6)
    models = {"slow": CRUST.assign(vp_m_s=0.93 * CRUST["vp_m_s"]), "true": CRUST, "half-space": 6.2}
    with collect_findings() as findings:
        table = compare_models(locate_in_models(place_picks(picks, network), models, LocateSettings()))
    assert [(finding.code, finding.subjects) for finding in findings] == [("model_not_best", ("true", "slow"))]
    assert table["model"][0] == table["model"][table["neighbour_km"].idxmin()] == "true"


def test_wadati_gives_the_true_ratio_in_a_wrong_model_and_despite_blunders():
    picks, network, _ = survey(events=200, model=CRUST.assign(vs_m_s=CRUST["vp_m_s"] / 1.85))
    picks.loc[::37, "time_s"] += 2
    catalog, arrivals = locate(picks.assign(network="", weight=1), network, 6.0)
    ratio, sigma = vp_vs_ratio(wadati_pairs(catalog, arrivals))
    assert abs(ratio - 1.85) < 3 * sigma < 0.01


def told(*arguments):
    return {finding.code: finding.subjects for finding in findings_of(locate(*arguments))}


def test_a_notebook_is_told_what_is_wrong_with_a_catalogue():
    picks, network, _ = survey(stations=20, spread_km=5, depths_km=(4, 11))
    assert told(picks, network, CRUST) == {}
    late = picks.assign(time_s=picks["time_s"] + 3 * (picks["station"] == "S03"))
    assert told(late, network, CRUST) == {"station_residuals_large": ("S03",)}
    assert list(told(picks[:-37], network, CRUST)) == ["events_not_located"]
    assert "vp_vs_mismatch" in told(picks, network, CRUST.assign(vs_m_s=CRUST["vp_m_s"] / 1.9))
    assert "depths_at_limit" in told(picks, network, CRUST, LocateSettings(max_depth_km=3))
    assert "events_outside_network" in told(*survey(radius_km=10, spread_km=40)[:2], CRUST)
    blunders = picks.assign(time_s=picks["time_s"] + 5 * (picks.index % 7 < 2))
    assert "picks_rejected" in told(blunders, network, CRUST)
