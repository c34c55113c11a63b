import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from seismake import InputError
from seismake._core.encoding import decode
from seismake._core.findings import collect_findings, findings_of
from seismake.formats._products.netcdf import to_dataset
from seismake.report._page import Page
from seismake.seismicity._picking.overview import hours_table
from seismake.seismicity._picking.picks import pick
from seismake.seismicity._study.pages.picking import add_picking
from seismake.seismicity._study.simulation.swarm import matched, swarm
from seismake.signal._records.record import Record
from seismake.simulate._miniseed import write_miniseed

DAY_S = 86_400
RECORD = Record("XX.A..HHZ", 18_000.5 * DAY_S, 100.0, np.random.default_rng(0).integers(-99, 99, 2000, np.int32))


def campaign(folder, records, keys=""):
    for record in records:
        write_miniseed([record], folder / "records" / f"{record.id}.{record.start_s}")
    (folder / "campaign.yaml").write_text(f"seismicity:\n  s: {{waveforms: records, {keys}}}\n")
    return folder / "campaign.yaml"


def days_of(study):
    return [decode(content)["facts"]["days"] for name, content in study.plan.items() if name.endswith("/records.json")]


@pytest.mark.slow
def test_the_demo_finds_its_swarm(demo):
    study = demo("seismicity") / "seismicity" / "hakusan-records"
    catalog, picks = pd.read_csv(study / "catalog.csv"), pd.read_csv(study / "picks.csv")
    time_s = (pd.to_datetime(catalog["time"], utc=True) - pd.Timestamp(0, tz="UTC")).dt.total_seconds()
    both = matched(catalog.assign(time_s=time_s), swarm())
    assert len(both) == len(catalog) == len(swarm())
    assert both["mislocation_km"].max() < 0.5
    assert both["magnitude"].to_numpy() == pytest.approx(both["magnitude_true"], abs=0.1)
    assert (both["frequency_index"] < -0.4).tolist() == (both["corner_hz_true"] < 4).tolist()
    assert picks.groupby("event_id")["time"].agg(lambda times: times.str[:10].nunique()).value_counts()[2] == 1
    assert not picks.duplicated(["station", "time"]).any()
    assert {"picks-per-hour", "record-section-1", "spectral-character"} <= {p.stem for p in study.glob("figures/*")}


def test_a_new_day_leaves_the_plan_of_the_old_ones_alone(tmp_path, plan):
    before = plan(campaign(tmp_path, [RECORD]))
    after = plan(campaign(tmp_path, [replace(RECORD, id="XX.B..HHZ", start_s=RECORD.start_s + DAY_S)]))
    own = [
        name for name in before.plan if "/days/" in name or name.endswith(("pick_records.json", "associate_picks.json"))
    ]
    assert days_of(after) == [["2019-04-14"], ["2019-04-15"]]
    assert len(own) > 3
    assert [after.plan[name] for name in own] == [before.plan[name] for name in own]


def test_years_of_event_cuts_are_not_a_job_each(tmp_path, plan):
    cuts = [replace(RECORD, start_s=RECORD.start_s + 20 * DAY_S * number) for number in range(40)]
    assert [len(days) for days in days_of(plan(campaign(tmp_path, cuts)))] == [40]


def test_records_that_cannot_be_picked_are_refused(tmp_path, plan):
    path = campaign(tmp_path, [replace(RECORD, id="XX.A..LHZ", rate_hz=1.0), replace(RECORD, id="XX.A..HDF")])
    with pytest.raises(
        InputError, match=r"no channel is ground motion sampled at 10 Hz or more: XX\.A\.\.HDF, XX\.A\.\.LHZ"
    ):
        plan(path)


def test_a_station_without_coordinates_is_named(tmp_path, plan):
    (tmp_path / "stations.csv").write_text("station,latitude,longitude\nA,36,136\n")
    study = plan(campaign(tmp_path, [RECORD, replace(RECORD, id="XX.B..HHZ")], "stations: stations.csv, model: 6"))
    assert [(finding.code, finding.subjects) for finding in study.findings] == [("position_missing", ("XX.B",))]


@pytest.mark.parametrize(
    ("recorded", "picked", "steps", "code", "says"),
    [
        (0, 0, {}, "records_unusable", "at reading: the records hold only constant values"),
        (1, 0, {}, "picks_not_found", "at picking: no onset reached pick.threshold (22)"),
        (1, 1, {"n_sites": 2}, "stations_too_few", "needs 3 stations with coordinates, not 2"),
        (1, 1, {"has_model": False}, "model_missing", "needs a velocity model"),
        (
            1,
            1,
            {"dropped": {"chance": 2}},
            "events_not_found",
            "at association: among 1 picks at 1 stations, no 6 fit one earthquake",
        ),
    ],
)
def test_a_run_that_finds_nothing_says_where_and_why(recorded, picked, steps, code, says):
    found = {"n_sites": 9, "has_model": True, "dropped": {}, "min_picks": 6, "tolerance_s": 0.5, "max_depth_km": 30}
    found |= {"picked": True, "pick": {"threshold": 22, "min_hz": 1, "again": True}} | steps
    hours = to_dataset(hours_table([("XX", "A", 3600.0, 10.0)] * recorded), "hour")
    picks = pd.DataFrame({"event_id": [""], "network": "XX", "station": "A", "time_s": 3605.0})[:picked]
    catalog = pd.DataFrame(columns=["event_id", "depth_km", "magnitude", "n_picks"])
    with collect_findings() as findings:
        add_picking(Page("s", "seismicity"), [hours.assign_attrs(steps=json.dumps(found))], catalog, picks)
    (finding,) = findings
    assert finding.code == code and says in finding.message


def test_picking_noise_in_a_notebook_says_that_nothing_was_found():
    assert [finding.code for finding in findings_of(pick([RECORD]))] == ["picks_not_found"]


def test_the_settings_of_picking_again_pick_no_day_again(tmp_path, plan):
    before, after = (plan(campaign(tmp_path, [RECORD], keys)).plan for keys in ("", "pick: {again: false}"))
    assert [name.rpartition("/")[2] for name in after if after[name] != before[name]] == ["associate_picks.json"]
