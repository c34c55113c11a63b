import numpy as np
import pandas as pd
import pytest

from seismake._core.findings import findings_of
from seismake.seismicity._association.associate import associate
from seismake.seismicity._association.days import MIDNIGHT_S, near_days, picks_of_days
from seismake.seismicity._association.settings import AssociateSettings
from seismake.seismicity._study.simulation.picks import exact_picks, noisy_picks, random_events, random_network

LAYERS = pd.DataFrame({"top_m": [0.0, 2e3, 12e3], "vp_m_s": [3800.0, 5800, 6600], "vs_m_s": [2100.0, 3350, 3800]})
NOON_S = 18_000.5 * 86_400


def campaign(count=10, radius_km=25, times_s=(0, 60, 120), error_s=0.03, share=0.9, seed=0, longitude=10):
    random = np.random.default_rng(seed)
    stations = random_network(random, count, radius_km, longitude=longitude)
    depths_km = min(radius_km / 5, 5), min(radius_km / 2, 40)
    events = random_events(random, len(times_s), radius_km / 2, depths_km, longitude=longitude)
    picks = noisy_picks(
        random, exact_picks(events.assign(time_s=NOON_S + np.array(times_s)), stations, LAYERS), error_s, share
    )
    return picks.rename(columns={"event_id": "truth"}), stations


def false_picks(stations, count, span_s, seed=0):
    random = np.random.default_rng(seed)
    columns = {"station": random.choice(stations["station"], count), "phase": random.choice(["P", "S"], count)}
    return pd.DataFrame(columns | {"time_s": NOON_S + random.uniform(*span_s, count), "truth": ""})


def recovered_share(found):
    """The share of the true picks that went to their own event, if each true event is one found, and the reverse."""
    true = found[found["truth"] != ""]
    assert found.loc[found["event_id"] != "", "event_id"].nunique() == true["truth"].nunique()
    main = true.groupby("truth")["event_id"].agg(lambda ids: ids.mode()[0])
    assert main.is_unique
    assert "" not in set(main)
    return (true["event_id"] == true["truth"].map(main)).mean()


def assert_recovered(found, at_least=0.9):
    assert recovered_share(found) >= at_least


@pytest.mark.parametrize(
    ("count", "radius_km", "error_s", "longitude"),
    [(4, 8, 0.02, 10), (8, 1, 0.004, 10), (12, 30, 0.05, 180), (25, 250, 0.2, 10)],
)
def test_networks_of_any_size_need_no_settings(count, radius_km, error_s, longitude):
    picks, stations = campaign(count, radius_km, (0, 150, 300, 450), error_s, 1, longitude=longitude)
    assert_recovered(associate(pd.concat([picks, false_picks(stations, 5 * count, (-50, 550))]), stations, LAYERS))


@pytest.mark.parametrize(("apart_s", "seed"), [(1.5, 0), (1.5, 1), (4, 2)])
def test_two_close_earthquakes_stay_two(apart_s, seed):
    picks, stations = campaign(14, times_s=(0, apart_s), seed=seed)
    assert_recovered(associate(picks, stations, LAYERS), 0.8)


def test_two_earthquakes_at_one_time_in_different_places_stay_two():
    events = pd.DataFrame(
        {"event_id": ["a", "b"], "latitude": [44.5, 45.5], "longitude": 10, "depth_km": 8, "time_s": NOON_S}
    )
    shares = []
    for seed in range(4):
        stations = random_network(np.random.default_rng(seed), 30, 100)
        picks = exact_picks(events, stations, LAYERS).query("distance_km < 75").rename(columns={"event_id": "truth"})
        shares.append(recovered_share(associate(picks, stations, LAYERS)))
    assert np.mean(shares) >= 0.9


def test_an_earthquake_that_is_picked_twice_and_misnamed_stays_one():
    picks, stations = campaign(12, times_s=(0,))
    again = picks.assign(time_s=picks["time_s"] + 0.15, truth="")
    swapped = picks.assign(phase=picks["phase"].map({"P": "S", "S": "P"}), truth="")
    assert associate(pd.concat([picks, again, swapped]), stations, LAYERS)["event_id"].nunique() == 2


def test_a_wrong_model_does_not_split_an_earthquake():
    picks, stations = campaign(30, 60)
    assert_recovered(associate(picks, stations, 5.6), 0.6)


def test_p_alone_is_enough_but_not_from_a_teleseism():
    picks, stations = campaign(12, share=1)
    assert_recovered(associate(picks[picks["phase"] == "P"], stations, LAYERS))
    for slowness_s_deg in 0, 5, 8.5:
        plane = stations[["station"]].assign(phase="P", time_s=NOON_S + slowness_s_deg * stations["latitude"])
        assert set(associate(plane, stations, LAYERS)["event_id"]) == {""}


def test_dense_false_picks_make_no_event():
    _, stations = campaign()
    assert set(associate(false_picks(stations, 600, (0, 600)), stations, LAYERS)["event_id"]) == {""}


def test_unnamed_picks_get_their_names_and_named_ones_keep_theirs():
    picks, stations = campaign(share=1)
    hidden = picks.assign(phase=picks["phase"].where(picks.index % 3 > 0, "?").replace("P", "Pg"))
    found = associate(hidden, stations, LAYERS)
    assert found["phase"].str[0].tolist() == picks["phase"].tolist()
    assert found["phase"].eq("Pg").equals(hidden["phase"].eq("Pg"))


@pytest.mark.parametrize("count", [0, 1, 4])
def test_too_few_picks_or_unknown_stations_are_left_alone(count):
    picks, stations = campaign()
    assert associate(picks[:count], stations, LAYERS)["event_id"].tolist() == [""] * count
    assert set(associate(picks.assign(station="ELSEWHERE"), stations, LAYERS)["event_id"]) == {""}


def test_settings_overrule_what_the_network_suggests():
    picks, stations = campaign()
    found = associate(picks, stations, LAYERS, AssociateSettings(min_picks=21))
    assert set(found["event_id"]) == {""}
    assert [finding.code for finding in findings_of(found)] == ["events_not_found"]


def test_the_order_of_the_picks_does_not_matter():
    picks, stations = campaign()
    forward, backward = (associate(table, stations, LAYERS)["event_id"].tolist() for table in (picks, picks[::-1]))
    assert forward == backward[::-1]


@pytest.mark.parametrize("before_s", [185, 8, 2.5, 0.01, -0.01, -58])
def test_an_earthquake_near_midnight_lies_whole_in_one_day(before_s):
    picks, stations = campaign(times_s=43_200 - np.array([1000, before_s, -1000]))
    picks = pd.concat([picks, false_picks(stations, 60, (42_000, 44_400))], ignore_index=True)
    days = []
    for day in ["2019-04-14"], ["2019-04-15"]:
        found = associate(picks[near_days(picks["time_s"], day, MIDNIGHT_S)], stations, LAYERS)
        days.append(picks_of_days(found, found.groupby("event_id")["time_s"].min(), day))
    assert sorted(pd.concat(days)["time_s"]) == sorted(picks["time_s"])
    assert set(days[0]["event_id"]) & set(days[1]["event_id"]) == {""}
    assert_recovered(pd.concat(days))
