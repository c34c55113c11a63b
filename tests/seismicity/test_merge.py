"""Merging bulletins: which events are one, and which picks."""

import numpy as np
import pandas as pd
import pytest

from seismake._core.findings import InputWarning, findings_of
from seismake.seismicity._catalog.merge import merge

T0 = 3.3e8


def origins(*rows, latitude=36.1, magnitude=np.nan):
    table = pd.DataFrame(rows, columns=["event_id", "time_s"])
    return table.assign(time_s=table.time_s + T0, latitude=latitude, longitude=136.7, depth_km=2.0, magnitude=magnitude)


def picks(*rows, **columns):
    table = pd.DataFrame(rows, columns=["event_id", "station", "phase", "time_s"])
    return table.assign(time_s=table.time_s + T0, **columns)


def ids(table):
    return table.event_id.tolist()


@pytest.mark.parametrize(("apart_s", "within_s", "count"), [(1.5, 1.5, 1), (1.51, 1.5, 2), (-1.4, 1.5, 1), (2.5, 3, 1)])
def test_origins_within_the_limit_are_one_event(apart_s, within_s, count):
    events, _ = merge({"a": (origins(("a1", 0.1)), None), "b": (origins(("b1", 0.1 + apart_s)), None)}, within_s)
    assert len(events) == count


def test_two_events_of_one_bulletin_stay_two_and_the_closer_is_matched():
    events, _ = merge({"a": (origins(("a1", 0), ("a2", 1)), None), "b": (origins(("b1", 0.8)), None)})
    assert events[["event_id", "source", "aliases"]].values.tolist() == [["a1", "a", ""], ["a2", "a+b", "b1"]]


def test_simultaneous_earthquakes_far_apart_stay_two():
    bulletins = {"a": (origins(("a1", 0)), None), "b": (origins(("b1", 0.2), latitude=43.0), None)}
    assert len(merge(bulletins)[0]) == 2
    assert len(merge(bulletins, within_km=None)[0]) == 1


def test_the_first_bulletin_gives_the_origin_and_any_gives_the_magnitude():
    events, _ = merge({"a": (origins(("a1", 0)), None), "b": (origins(("b1", 1), latitude=36.2, magnitude=2.5), None)})
    assert events[["time_s", "latitude", "magnitude"]].values.tolist() == [[T0, 36.1, 2.5]]


def test_a_shared_pick_counts_once_with_the_best_of_both():
    first = picks(("a1", "AMJ", "P", 3.0), ("a1", "KMJ", "P", 4.0), uncertainty_s=0.1, polarity=1.0)
    second = picks(("b1", "AMJ", "P", 3.02), ("b1", "AMJ", "S", 5.0), uncertainty_s=0.03)
    _, pooled = merge({"a": (origins(("a1", 0)), first), "b": (origins(("b1", 0.5)), second)})
    assert set(pooled.event_id) == {"a1"}
    found = pooled.set_index(["station", "phase"])
    assert found.source.to_dict() == {("KMJ", "P"): "a", ("AMJ", "P"): "a+b", ("AMJ", "S"): "b"}
    assert found.loc[("AMJ", "P"), ["time_s", "uncertainty_s", "polarity"]].tolist() == [T0 + 3.02, 0.03, 1.0]


def test_opposite_polarities_cancel():
    one = picks(("1", "AMJ", "P", 3.0))
    _, pooled = merge({"a": (None, one.assign(polarity=1.0)), "b": (None, one.assign(polarity=-1.0))})
    assert pooled.polarity.isna().tolist() == [True]


def test_one_code_in_two_networks_is_two_stations():
    one = picks(("1", "ST1", "P", 3.0))
    _, pooled = merge(
        {"a": (origins(("1", 0)), one.assign(network="AA")), "b": (origins(("1", 0)), one.assign(network="BB"))}
    )
    assert pooled.network.tolist() == ["AA", "BB"]


def test_picks_take_their_origin_from_a_list_by_id_even_without_times():
    motions = picks(("7", "AMJ", "P", np.nan), ("7", "AMJ", "P", np.nan), polarity=1.0)
    events, pooled = merge({"events": (origins(("7", 0), ("8", 50)), None), "picks": (None, motions)})
    assert (ids(events), ids(pooled)) == (["7", "8"], ["7", "7"])


def test_an_origin_in_the_wrong_zone_is_reported():
    with pytest.warns(InputWarning, match=r"-9\.00 h.*time zone"):
        events, _ = merge({"events": (origins(("7", 32400)), None), "picks": (None, picks(("7", "AMJ", "P", 2)))})
    assert ids(events) == ["7"]
    assert [finding.code for finding in findings_of(events)] == ["origin_far_from_picks"]


def test_events_without_origins_are_matched_by_their_s_minus_p_times():
    near = picks(("a1", "A", "P", 2), ("a1", "A", "S", 3.46), ("a2", "A", "P", 9), ("a2", "A", "S", 10.46))
    far = picks(("b1", "B", "P", 10), ("b1", "B", "S", 17.3))
    events, _ = merge({"near": (None, near), "far": (None, far)})
    assert events.set_index("event_id").aliases.to_dict() == {"a1": "b1", "a2": ""}


def test_picks_that_disagree_at_a_shared_station_are_of_two_events():
    events, _ = merge({"a": (None, picks(("a1", "A", "P", 2))), "b": (None, picks(("b1", "A", "P", 8)))})
    assert ids(events) == ["a1", "b1"]


def test_bulletins_that_both_count_from_one_are_matched_by_time():
    first, second = origins(("1", 0), ("2", 30)), origins(("1", 30.4), ("2", 900))
    bulletins = {
        name: (table, picks(*((row.event_id, name, "P", row.time_s - T0 + 2) for row in table.itertuples())))
        for name, table in (("a", first), ("b", second))
    }
    events, pooled = merge(bulletins)
    assert [(finding.code, finding.subjects) for finding in findings_of(events)] == [("event_id_reused", ("b",))]
    assert ids(events) == ["1", "2", "b-2"]
    assert ids(pooled) == ["1", "2", "2", "b-2"]


def test_files_of_one_bulletin_are_merged_too():
    table = pd.concat([origins(("x", 0)).assign(file=0), origins(("y", 0.3), ("z", 60)).assign(file=1)])
    assert merge({"folder": (table, None)})[0][["event_id", "source"]].values.tolist() == [
        ["x", "folder"],
        ["z", "folder"],
    ]


def test_picks_of_no_event_pass_through_and_only_exact_copies_go():
    first, second = picks(("", "A", "P", 1), ("", "A", "P", 2)), picks(("", "A", "P", 2), ("", "A", "P", 2.5))
    events, pooled = merge({"a": (None, first), "b": (None, second)})
    assert events.empty
    assert (pooled.time_s - T0).tolist() == [1, 2, 2.5]


def test_nothing_merges_to_nothing():
    events, pooled = merge({"a": (None, None), "b": (origins(), picks())})
    assert events.empty and pooled.empty
    assert {"event_id", "time_s", "source", "aliases", "first_pick_s"} <= set(events)


@pytest.mark.parametrize("with_origins", [True, False])
def test_a_catalogue_dealt_into_three_bulletins_comes_back_whole(with_origins):
    random = np.random.default_rng(5)
    times_s = np.cumsum(random.uniform(8, 300, 300))
    travel_s = random.uniform(1, 8, (300, 6))
    bulletins, wanted = {}, set()
    for name, stations in {"a": [0, 1, 2], "b": [2, 3], "c": [4, 5]}.items():
        seen = np.flatnonzero(random.random(300) < 0.7)
        rows = [
            (f"{name}{event}", f"S{station}", phase, times_s[event] + ratio * travel_s[event, station])
            for event in seen
            for station in stations
            for phase, ratio in (("P", 1), ("S", 1.78))
        ]
        wanted |= {(row[0][1:], *row[1:3]) for row in rows}
        given = origins(*((f"{name}{event}", times_s[event] + random.uniform(-0.7, 0.7)) for event in seen))
        bulletins[name] = given if with_origins else None, picks(*rows)
    events, pooled = merge(bulletins)
    assert sorted(zip(pooled.event_id.str[1:], pooled.station, pooled.phase, strict=True)) == sorted(wanted)
    assert len(events) == len({row[0] for row in wanted})
