"""Regional distances, against `round_earth`, and events that may be no earthquakes."""

import numpy as np
import pandas as pd
import pytest

from seismake._core.findings import findings_of
from seismake.seismicity import LocateSettings, PickSettings, associate, locate, series
from seismake.seismicity._location.hypocentres import keep_origins
from seismake.seismicity._location.sensors import place_picks
from seismake.seismicity._picking.scale import for_network
from seismake.seismicity._study.simulation.picks import coverage, mislocations_km

from .round_earth import CRUST, bulletin
from .straight_rays import VP_KM_S, earthquakes, network, picks_of

pytestmark = pytest.mark.filterwarnings("ignore::seismake._core.findings.InputWarning")


def epicentre_misses_km(catalog, events):
    return np.hypot(*mislocations_km(catalog, events)[:, :2].T)


@pytest.mark.parametrize("later", [0, 0.5, 1])
def test_bare_p_and_s_are_told_apart_as_pn_pg_sn_and_sg(later):
    picks, stations, events = bulletin(np.random.default_rng(0), n_events=8, later=later)
    catalog, arrivals = locate(picks, stations, CRUST)
    far = arrivals[arrivals["way_km"] > 220]
    assert (far["phase_name"] == far["true_name"]).mean() > 0.97
    assert (far["fit_weight"] > 0).mean() > 0.97
    assert np.median(epicentre_misses_km(catalog, events)) < 2


def test_least_squares_and_given_origins_follow_an_analysts_names():
    picks, stations, events = bulletin(np.random.default_rng(1), n_events=5)
    named = picks.assign(phase=picks["true_name"].replace("Sg", "Lg"))
    _, arrivals = locate(named, stations, CRUST, LocateSettings(misfit="l2"))
    assert arrivals.loc[arrivals["way_km"] > 200, "residual_s"].abs().max() < 1.2
    at_origins = keep_origins(picks, stations, CRUST, events)[1].query("way_km > 220")
    assert at_origins["phase_name"].tolist() == at_origins["true_name"].tolist()


@pytest.mark.slow
@pytest.mark.parametrize(("n_stations", "radius_km"), [(5, 300), (8, 150), (20, 400)])
def test_regional_errors_hold_in_an_earth_that_is_not_the_model(n_stations, radius_km):
    held = []
    for random in map(np.random.default_rng, range(100, 110)):
        picks, stations, events = bulletin(random, n_stations, radius_km, 10, unlike=0.015)
        catalog, _ = locate(picks, stations, CRUST)
        assert (catalog["status"] == "located").all()
        assert catalog["error_horizontal_km"].median() < radius_km / 15
        held.append(coverage(catalog, mislocations_km(catalog, events)))
    assert (pd.DataFrame(held).mean() > 0.8).all()


def test_a_half_space_under_a_regional_network_is_told():
    picks, stations, _ = bulletin(np.random.default_rng(2), n_events=3, later=0)
    for model, told in (6.0, True), (CRUST, False):
        assert ("model_lacks_mantle" in [x.code for x in findings_of(locate(picks, stations, model))]) == told


def test_later_phases_join_their_earthquake_and_make_no_other():
    picks, stations, _ = bulletin(np.random.default_rng(3), 5, n_events=4, unlike=0.01, later=0.8)
    found = associate(picks.rename(columns={"event_id": "truth"}), stations, CRUST)
    assert found.groupby("truth")["event_id"].agg(lambda ids: ids.mode()[0]).nunique() == 4
    assert found.loc[found["event_id"] != "", "event_id"].nunique() == 4
    assert (found["event_id"] != "").mean() > 0.9


def test_clear_picks_on_few_stations_are_no_chance_among_weak_ones():
    random = np.random.default_rng(4)
    picks, stations, _ = bulletin(random, 5, n_events=1, later=0)
    picks = picks.drop(columns="event_id").sort_values("time_s").iloc[:7]
    noise = pd.DataFrame({"station": random.choice(stations["station"], 40), "phase": random.choice(["P", "S"], 40)})
    noise = noise.assign(time_s=1.7e9 + random.uniform(100, 280, 40), snr=random.uniform(2, 4, 40))
    for snr, count in (200, 1), (2, 0):
        ids = associate(pd.concat([picks.assign(snr=snr), noise]), stations, CRUST)["event_id"]
        assert ids[ids != ""].nunique() == count


@pytest.mark.parametrize(
    ("count", "radius_km", "window_s", "min_hz"),
    [(10, 20, 20, 1), (200, 300, 20, 1), (6, 150, 60, 0.7), (6, 400, 120, 0.5)],
)
def test_the_pickers_window_and_band_follow_the_network_unless_given(count, radius_km, window_s, min_hz):
    stations = network(np.random.default_rng(0), count, radius_km)
    sensors = place_picks(stations.assign(time_s=0.0), stations)
    fitted = for_network(PickSettings(), sensors)
    assert (fitted.max_s_minus_p_s, fitted.min_hz) == (window_s, min_hz)
    assert for_network(PickSettings(min_hz=1), sensors).min_hz == 1


def test_picks_made_at_a_prediction_and_silent_near_stations_make_an_event_doubtful():
    random = np.random.default_rng(5)
    stations, events = network(random, 24, 30), earthquakes(random, 3)
    picks = picks_of(random, events.assign(time_s=events["time_s"] / 10), stations)
    rank = picks.groupby("event_id")["path_km"].rank(method="dense")
    picks = picks.assign(repicked=(picks["event_id"] == "1") & (rank > 2), chance_per_day=0.01)
    catalog, _ = result = locate(picks[(picks["event_id"] != "2") | (rank > 14)], stations, VP_KM_S)
    assert catalog["quality"].tolist() == ["A", "D", "D"]
    assert catalog["status"].tolist() == [
        "located",
        "doubtful: only 4 picks that were made without a prediction fit it",
        "doubtful: 10 stations picked it, but only 0 of the 10 nearest",
    ]
    assert catalog["latitude"].notna().all()
    assert [finding.code for finding in findings_of(result)] == ["events_doubtful"]
    assert series(catalog)[0]["cumulative_count"].max() == 1
