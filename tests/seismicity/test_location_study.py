"""Seismicity studies from their campaign files: the plan, bad input, updates and the demo."""

import json

import numpy as np
import pandas as pd
import pytest

from seismake._archive.batches import batch_names
from seismake._core.errors import InputError
from seismake.formats._tables.corrections import read_corrections
from seismake.formats._tables.writer import write_table
from seismake.seismicity._association.known_events import with_known_events
from seismake.seismicity._catalog.settings import MergeSettings
from seismake.seismicity._location.sensors import place_picks
from seismake.seismicity._location.settings import LocateSettings
from seismake.seismicity._study.demo import summit_scatter_km, true_events
from seismake.seismicity._study.plan_files.location import Batch
from seismake.seismicity._study.simulation.picks import (
    exact_picks,
    mislocations_km,
    noisy_picks,
    random_events,
    random_network,
)


@pytest.fixture
def site(tmp_path):
    """Twelve events on three days; `site(**keys)` writes their campaign."""
    random = np.random.default_rng(0)
    network, truth = random_network(random, 8, 20), random_events(random, 12, 3, (5, 8))
    truth["time_s"] += 86400 * (truth.index // 4)
    picks = noisy_picks(random, exact_picks(truth, network, 6.0), 0.02)
    for name, table in {"stations": network, "events": truth, "picks": picks}.items():
        write_table(table, tmp_path / f"{name}.csv")

    def campaign(**keys):
        study = {"picks": "picks.csv", "stations": "stations.csv", "model": 6.0} | keys
        given = {key: value for key, value in study.items() if value is not None}
        (tmp_path / "campaign.yaml").write_text(json.dumps({"seismicity": {"swarm": given}}))
        return tmp_path / "campaign.yaml"

    campaign.network, campaign.truth, campaign.picks = network, truth, picks
    return campaign


def batches_of(study):
    return {path: Batch.from_bytes(content) for path, content in study.plan.items() if "/batches/" in path}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"picks": None}, "names no data"),
        ({"model": None}, "needs a model"),
        ({"model": 5900}, "5900 is no rock's Vp in km/s"),
        ({"stations": None}, "needs the stations"),
        ({"locate": False}, "no origins are given"),
        ({"relocate": {"master": 77}}, "there is no event '77'"),
        ({"relocate": {"method": "master", "differential_times": "dt.cc"}}, "need `method: double_difference`"),
        ({"picks": None, "events": "events.csv", "relocate": True}, "relocation needs picks"),
        ({"locate": {"min_depth_km": 9, "max_depth_km": 3}}, "min_depth_km lies below"),
        ({"locate": {"corrections": "estimat"}}, "no file matches 'estimat'"),
        ({"start": "2031-01-01"}, "nothing lies between start and end"),
        ({"exclude": ["S*"]}, "every pick is excluded"),
    ],
)
def test_a_study_that_cannot_run_says_why(site, plan, keys, message):
    with pytest.raises(InputError, match=message):
        plan(site(**keys))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table.assign(station="X" + table["station"]), "no pick is at a listed station"),
        (lambda table: table.assign(latitude=table["longitude"], longitude=table["latitude"]), "seem to be swapped"),
        (lambda table: table.assign(longitude=-table["longitude"]), "sign of the longitudes"),
    ],
)
def test_stations_that_cannot_be_the_picks_own_are_refused(site, plan, tmp_path, change, message):
    write_table(change(site.network), tmp_path / "stations.csv")
    with pytest.raises(InputError, match=message):
        plan(site(events="events.csv"))


def test_start_end_and_exclude_select_whole_events_and_stations(site, plan):
    # The first event's origin lies before the start and its last picks after it.
    study = plan(site(events="events.csv", start="2020-09-13T12:26:42", end="2020-09-15", exclude=["S03", "TYPO"]))
    (batch,) = batches_of(study).values()
    assert batch.events["event_id"].tolist() == [f"e{number}" for number in range(1, 8)]
    assert len(batch.picks) == 7 * 14 and "S03" not in set(batch.picks["station"])
    assert [(finding.code, finding.subjects) for finding in study.findings] == [("exclude_unmatched", ("TYPO",))]


def test_new_picks_and_stations_change_only_their_own_batch(site, plan, tmp_path):
    write_table(site.picks[site.picks["event_id"] != "e5"], tmp_path / "picks.csv")
    before = plan(site(batch_events=4)).plan
    write_table(site.picks, tmp_path / "picks.csv")
    write_table(pd.concat([site.network, site.network[:1].assign(station="NEW")]), tmp_path / "stations.csv")
    after = plan(site(batch_events=4)).plan
    (changed,) = (path for path in after if after[path] != before[path])
    assert "e5" in set(Batch.from_bytes(after[changed]).events["event_id"])


def test_a_batch_keeps_its_events_however_many_come_later():
    time_s = np.sort(np.random.default_rng(0).uniform(0, 3e7, 5000))
    early, whole = batch_names(time_s[:3000], 100), batch_names(time_s, 100)
    assert (early == whole[:3000])[early != early[-1]].all()
    assert pd.Series(whole).value_counts().max() <= 100


def test_corrections_are_read_long_or_wide_and_never_twice(tmp_path):
    path = tmp_path / "delays.csv"
    for text in "station,phase,correction_s\nA,P,0.1\nA,Sg,-0.2\n", "station,p_correction_s,s_correction_s\nA,.1,-.2\n":
        path.write_text(text)
        assert read_corrections(path).to_numpy().tolist() == [["", "A", "P", 0.1], ["", "A", "S", -0.2]]
    path.write_text("station,phase,correction_s\nA,P,0.1\nA,P,0.2\n")
    with pytest.raises(InputError, match="line 3"):
        read_corrections(path)


def test_events_found_in_records_take_the_ids_of_known_ones(site):
    known = site.truth[:2].assign(event_id=["near", "late"], time_s=site.truth["time_s"][:2] + np.array([0.8, 30]))
    placed = place_picks(site.picks, site.network)
    picks = with_known_events(placed, known, 6.0, LocateSettings(), MergeSettings())
    assert set(picks["event_id"]) == {"near", *site.truth["event_id"][1:]}


@pytest.mark.slow
def test_a_site_on_its_own_grid_runs_with_corrections_and_correlation_times(site, seismake, tmp_path):
    def on_grid(table):
        origin = table.assign(event_id=table.index, depth_km=0.0)
        return 1000 * mislocations_km(origin, origin.assign(latitude=45.0, longitude=10.0))[:, :2]

    grid = site.network[["station", "elevation_m"]].assign(
        **dict(zip(["x_m", "y_m"], on_grid(site.network).T, strict=True))
    )
    write_table(grid, tmp_path / "stations.csv")
    rays = exact_picks(site.truth, site.network, 6.0)
    travel_s = (rays["time_s"].to_numpy().reshape(12, 16).T - site.truth["time_s"].to_numpy()).T
    lines = []
    for first, second in zip(*np.triu_indices(12, 1), strict=True):
        lines.append(f"# e{first} e{second} 0.0")
        differences = zip(rays["station"], travel_s[first] - travel_s[second], rays["phase"], strict=False)
        lines += [f"{station} {dt_s:.4f} 1.0 {phase}" for station, dt_s, phase in differences]
    (tmp_path / "dt.cc").write_text("\n".join(lines))
    keys = {"locate": {"corrections": "estimate"}, "relocate": {"differential_times": "dt.cc"}}
    seismake("run", site(events="events.csv", grid_origin={"latitude": 45, "longitude": 10}, **keys))
    study = tmp_path / "results/seismicity/swarm"
    relocated = pd.read_csv(study / "relocated.csv")
    scatter_m = [
        (table[["x_m", "y_m"]].to_numpy() - on_grid(site.truth)).std(axis=0).max()
        for table in (relocated, pd.read_csv(study / "catalog.csv"))
    ]
    assert scatter_m[0] < scatter_m[1] / 3 < 50
    assert (
        mislocations_km(relocated, site.truth)[:, 2].std()
        < mislocations_km(pd.read_csv(study / "catalog.csv"), site.truth)[:, 2].std() / 3
    )
    corrections = pd.read_csv(study / "corrections.csv")
    assert len(corrections) == 16
    assert (corrections["correction_s"].abs() < 3 * corrections["sigma_s"]).all()


@pytest.mark.slow
def test_a_finding_on_the_catalogue_is_told_once_however_many_batches_have_it(site, seismake, tmp_path):
    few = site.picks["event_id"].isin(["e0", "e11"]) & (site.picks.groupby("event_id").cumcount() >= 3)
    write_table(site.picks[~few], tmp_path / "picks.csv")
    seismake("run", site(batch_events=4, locate={"monte_carlo_trials": 0}))
    findings = json.loads((tmp_path / "results/seismicity/swarm/summary.json").read_text())["findings"]
    told = [finding["message"] for finding in findings if finding["code"] == "events_not_located"]
    assert told == ["2 of 12 events are not located: too few picks (2)."]


@pytest.mark.slow
def test_the_demo_merges_two_bulletins_and_its_master_removes_the_delays(demo):
    study = demo("seismicity") / "seismicity/hakusan"
    catalog, relocated, picks = (pd.read_csv(study / f"{name}.csv") for name in ("catalog", "relocated", "picks"))
    assert catalog["event_id"].tolist() == true_events().sort_values("time_s")["event_id"].tolist()
    assert not picks.duplicated(["event_id", "station", "phase"]).any()
    assert set(picks["source"]) == {"kamitakara", "hokuriku", "kamitakara+hokuriku"}
    across, down = np.divide(summit_scatter_km(relocated), summit_scatter_km(catalog))
    # No station is within 20 km of the summit, so much of the depths' scatter is reading error, which stays.
    assert across < 0.5 and down < 0.8
    summary = json.loads((study / "summary.json").read_text())
    codes = [finding["code"] for finding in summary["findings"]]
    assert codes == ["events_not_located", "events_not_relocated", "completeness_uncertain"]
    assert summary["best_model"] == "layered"
    assert summary["vp_vs"] == pytest.approx(1.73, abs=0.01)
    assert {"map", "map-relocated", "residuals", "wadati", "errors"} <= {path.stem for path in study.glob("figures/*")}
