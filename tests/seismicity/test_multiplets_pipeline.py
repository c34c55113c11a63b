"""`correlate` and `templates` as users run them."""

import json

import numpy as np
import pandas as pd
import pytest

from seismake._core.errors import InputError
from seismake.formats._tables.writer import write_table
from seismake.seismicity._study.simulation import fault
from seismake.seismicity._study.simulation.multiplet_study import START_S
from seismake.seismicity._study.simulation.multiplets import analyst_picks, fault_swarm, swarm_records
from seismake.simulate._miniseed import write_miniseed

CAMPAIGN = """
stations: stations.csv
seismicity:
  swarm: {picks: picks.csv, model: 5.9, waveforms: records, correlate: true, templates: true}
"""


def write_days(folder, days):
    """Five minutes at each noon, with four picked events and four small ones."""
    random, noon_s = np.random.default_rng(0), START_S + 43_200 + 86_400 * np.arange(2)
    swarm = fault_swarm(random, (noon_s[:, None] + 30 + 30 * np.arange(8)).ravel(), np.tile([1.0, 0], 8), 4, 0.1)
    picks = analyst_picks(random, swarm, np.arange(0, 16, 2))
    for day in range(days):
        for record in swarm_records(0, swarm, (noon_s[day], noon_s[day] + 300)):
            write_miniseed([record], folder / "records" / f"{day}-{record.id}.mseed")
    write_table(picks[picks["time_s"] < START_S + 86_400 * days], folder / "picks.csv")
    write_table(swarm.stations[["station", "latitude", "longitude"]], folder / "stations.csv")
    (folder / "campaign.yaml").write_text(CAMPAIGN)
    return folder / "campaign.yaml"


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("waveforms: records, ", "", "`correlate` needs records"),
        ("templates: true", "templates: {min_hz: 30, max_hz: 60}", "less than an octave"),
        ("correlate: true", "correlate: {min_hz: 10}", "at least 2 times min_hz"),
        ("correlate: true", "correlate: {window_s: 0.1}", "window_s must lie between"),
    ],
)
def test_what_cannot_work_is_refused(tmp_path, plan, old, new, cause):
    (campaign := write_days(tmp_path, 1)).write_text(CAMPAIGN.replace(old, new))
    with pytest.raises(InputError, match=cause):
        plan(campaign)


@pytest.mark.slow
def test_a_new_day_costs_its_own_pairs_and_templates_and_equals_a_fresh_run(tmp_path, seismake):
    for days in 1, 2:
        seismake("run", write_days(tmp_path, days), "--cores", 1)
    logs = tmp_path / "results/.seismake/logs/seismicity/swarm"
    assert "Correlated 22 of 28 pairs" in (logs / "correlate_events.log").read_text()
    assert "with 4 of 8 templates" in (logs / "search_records/2021-03-04.log").read_text()
    seismake("run", tmp_path / "campaign.yaml", "--results", tmp_path / "fresh", "--cores", 1)
    updated, fresh = (
        {path.relative_to(study): path.read_bytes() for path in study.rglob("*.*") if path.name != "provenance.json"}
        for study in (tmp_path / name / "seismicity/swarm" for name in ("results", "fresh"))
    )
    assert [name for name in {*updated, *fresh} if updated.get(name) != fresh.get(name)] == []
    assert pd.read_csv(tmp_path / "fresh/seismicity/swarm/detections.csv")["new"].tolist() == [False, True] * 8


@pytest.mark.slow
def test_the_demo_resolves_its_fault_and_counts_its_detections(demo):
    study = demo("seismicity") / "seismicity" / "hakusan-fault"
    catalog, relocated, detections, series = (
        pd.read_csv(study / f"{name}.csv", dtype={"event_id": str})
        for name in ("catalog", "relocated", "detections", "series")
    )
    summary = json.loads((study / "summary.json").read_bytes())
    assert summary["verdict"] == "good"
    assert fault.scatter_m(catalog) > 5 * fault.scatter_m(relocated)
    assert series["detection_count"].sum() == detections["new"].sum() > 2 * len(catalog)
    assert series["count"].sum() == len(catalog) + detections["new"].sum()
    assert summary["completeness"] < summary["catalog_completeness"]


def test_ridgecrest_is_timed_in_the_band_that_its_unequal_events_share(field_study):
    study = field_study("ridgecrest")
    assert (study / "dt.cc").read_text().startswith("# 1 7 0.0\n")


def test_sanetsch_is_searched_at_one_station_and_its_reversed_template_finds_nothing(field_study):
    study = field_study("sanetsch")
    assert pd.read_csv(study / "search.csv")["n_reversed"].tolist() == [0]
    assert pd.read_csv(study / "detections.csv").query("not new")["event_id"].tolist() == ["template"]


@pytest.mark.slow
def test_records_of_another_day_give_empty_tables_and_a_doubt(tmp_path, seismake):
    campaign = write_days(tmp_path, 2)
    write_days(tmp_path, 1).write_text(CAMPAIGN.replace("correlate:", "relocate: true, correlate:"))
    for path in (tmp_path / "records").glob("0-*"):
        path.unlink()
    seismake("run", campaign, "--cores", 1)
    study = tmp_path / "results/seismicity/swarm"
    findings = json.loads((study / "summary.json").read_bytes())["findings"]
    assert ("event_records_missing", "doubt") in {(each["code"], each["level"]) for each in findings}
    assert all(pd.read_csv(study / f"{name}.csv").empty for name in ("differential_times", "detections"))
