"""The review loop: given picks and origins read off the records, and a table of corrections."""

import itertools
import json

import numpy as np
import obspy
import pandas as pd
import pytest
from obspy.io.quakeml.core import _validate

from seismake import InputError
from seismake._core.findings import collect_findings
from seismake._core.time import iso
from seismake.formats._tables.review import read_review
from seismake.seismicity._location.sensors import SENSOR_COLUMNS
from seismake.seismicity._readings.table import check_polarities, readings_of, with_readings
from seismake.seismicity._review.apply import apply_review
from seismake.seismicity._review.ids import time_of_id
from seismake.seismicity._study.simulation.brune import Ground, simulate
from seismake.seismicity._study.simulation.brune_study import write_files

HEADER = "action,event_id,station,phase,time,polarity,comment\n"
FIRST = "19700101T000140.0"
SECOND = "19700101T000320.0"
NO_EVENTS = pd.DataFrame({"event_id": pd.Series(dtype=str)})


def automatic(first=FIRST, second=SECOND):
    """Two events, at 100 s and 200 s, and a pick of neither."""
    rows = [
        (name, station, phase, origin_s + number + delay_s)
        for name, origin_s in ((first, 100), (second, 200))
        for number, station in enumerate("ABC")
        for phase, delay_s in (("P", 2.0), ("S", 4.0))
    ]
    picks = pd.DataFrame([*rows, ("", "D", "P", 105.1)], columns=["event_id", "station", "phase", "time_s"])
    return picks.assign(polarity=1.0, amplitude_counts=9.0, repicked=True, **dict.fromkeys(SENSOR_COLUMNS, 0.0))


@pytest.fixture
def reviewed(tmp_path):
    def apply(text, picks):
        (tmp_path / "review.csv").write_text(HEADER + text)
        rows = read_review(tmp_path / "review.csv").assign(home=True, **dict.fromkeys(SENSOR_COLUMNS, 0.0))
        rows = rows.assign(key=rows["line"], event_time_s=rows["event_time_s"].fillna(rows["event_id"].map(time_of_id)))
        return apply_review(NO_EVENTS, picks, rows)

    return apply


@pytest.mark.parametrize("ids", [(FIRST, SECOND), ("19700101T000141.3", "19700101T000319.1")], ids=["same", "changed"])
def test_corrections_hold_whatever_the_events_are_now_called(reviewed, ids):
    text = f"""move,{FIRST},A,P,{iso(101.7, 2)},,early
        add,{FIRST},D,P,{iso(105.0, 2)},D,
        add,{FIRST},E,S,{iso(109.0, 2)},,
        drop,{FIRST},B,S,,,
        move,{FIRST},C,P,,0,unclear
        drop,{SECOND},,,,,a blast
    """
    events, picks, log, dropped = reviewed(text, automatic(*ids))
    assert log["applied"].all() and log["matched_event_id"].tolist() == [ids[0]] * 5 + [ids[1]]
    assert dropped == events["event_id"].tolist() == [ids[1]]
    own = picks[picks["event_id"] != ""].set_index(["station", "phase"])
    assert set(own["event_id"]) == {ids[0]} and len(picks) == 14 and ("B", "S") not in own.index
    assert own.loc[[("A", "P"), ("D", "P"), ("E", "S")], "time_s"].tolist() == [101.7, 105, 109]
    assert own.xs("P", level="phase")["polarity"].fillna(9).to_dict() == {"A": 9, "B": 1, "C": 0, "D": -1}
    assert not own.loc[own["review"].isin(["moved", "added"]), "repicked"].any()


def test_rows_without_an_event_go_by_their_times(reviewed):
    text = f"move,,A,S,{iso(204.8, 2)}\nadd,,E,P,{iso(106, 2)}\ndrop,,B,,{iso(103.02, 2)}\ndrop,,,,{iso(200.6, 2)}\n"
    log = reviewed(text, automatic()).log
    assert log["matched_event_id"].tolist() == [SECOND, FIRST, FIRST, SECOND]
    assert log["previous_time_s"].fillna(0).tolist() == [204, 0, 103, 0]


@pytest.mark.parametrize(
    ("row", "says"),
    [
        ("drop,19700101T000120.0,,,", "no event is at this time"),
        ("drop,unheard-of,,,", "no event has this id"),
        ("drop,19700101T000141.0,,,", "it could mean"),
        (f"drop,{FIRST},A,P,{iso(103, 2)}", "there is no such pick"),
        (f"move,{FIRST},A,P,{iso(3702, 2)}", "its time is +3602 s from the origin"),
    ],
)
def test_a_row_that_fits_nothing_or_two_events_changes_nothing(reviewed, row, says):
    before = automatic(second="19700101T000142.2")
    _, picks, log, dropped = reviewed(row, before)
    assert log["outcome"][0].startswith(says) and not log["applied"][0] and not dropped
    assert picks[list(before)].equals(before)


def test_added_picks_at_three_stations_make_an_event_that_was_missed(reviewed):
    text = "".join(f"add,mine,{station},P,{iso(500 + number, 2)}\n" for number, station in enumerate("ABC"))
    picks = reviewed(text + f"add,typo,A,P,{iso(600, 2)}\n", automatic()).picks
    assert picks["event_id"].value_counts().to_dict() == {FIRST: 6, SECOND: 6, "mine": 3, "": 1}


@pytest.mark.parametrize(
    ("row", "says"),
    [
        ("shift,a,A,P,2020-01-01T00:00:01", "'shift' is not an action"),
        ("move,a,A,P,", "new time is missing"),
        ("add,a,,P,2020-01-01T00:00:01", "station is missing"),
        ("drop,a,,S,", "station is missing"),
        ("drop pick,a,,,", "station is missing"),
        ("drop,,A,P,", "names no event"),
        ("add,a,A,PmP,2020-01-01T00:00:01", "not a phase"),
        ("move,a,A,S,,U", "Only a P"),
    ],
)
def test_a_row_that_cannot_be_meant_is_refused_at_its_line(tmp_path, row, says):
    (tmp_path / "review.csv").write_text(f"{HEADER}drop,b,,,\n{row}\n")
    with pytest.raises(InputError, match=f"(?s)line 3.*{says}"):
        read_review(tmp_path / "review.csv")


def test_a_table_from_r_with_a_comment_of_two_lines_says_no_more_than_a_plain_one(tmp_path):
    (tmp_path / "review.csv").write_text(
        HEADER + 'drop,a,NA,NA,NA,NA,"a\nblast"\nmove,NA,A,P,2020-01-01 00:00:01,NA,\n'
    )
    rows = read_review(tmp_path / "review.csv")
    assert rows[["event_id", "station", "comment"]].to_numpy().tolist() == [["a", "", "a blast"], ["", "A", ""]]
    assert rows["polarity"].isna().all()


def test_what_an_analyst_read_stands_and_first_motions_that_the_records_always_oppose_are_told():
    picks = pd.DataFrame({"station": "A", "polarity": [1.0] * 5 + [np.nan], "amplitude": [7.0] + [np.nan] * 5})
    rows = [{"p_row": row, "s_row": -1, "polarity": -1.0, "amplitude": 2.0} for row in range(6)]
    found = with_readings(picks, readings_of(rows, [None] * 6).table)
    assert found["polarity"].tolist() == [1] * 5 + [-1] and found["amplitude"].tolist() == [7] + [2] * 5
    with collect_findings() as findings:
        check_polarities(found)
    assert [(finding.code, finding.subjects) for finding in findings] == [("polarities_opposed", ("A",))]


@pytest.mark.slow
def test_a_new_row_changes_the_plan_of_its_own_batch_and_a_comment_that_of_none(tmp_path, plan):
    days = [f"e{day},{station},P,2020-01-0{day}T12:00:0{n}\n" for day in (1, 2) for n, station in enumerate("ABCD")]
    (tmp_path / "picks.csv").write_text("event_id,station,phase,time\n" + "".join(days))
    (tmp_path / "stations.csv").write_text("station,latitude,longitude\nA,0,0\nB,0,0.1\nC,0.1,0\nD,0.1,0.1\n")
    keys = "picks: picks.csv, stations: stations.csv, model: 6, review: review.csv, batch_events: 1"
    (tmp_path / "campaign.yaml").write_text(f"seismicity:\n  s: {{{keys}}}\n")
    plans = []
    for rows in "", "drop,e2,A,P,,,late\n", "drop,e1,,,,,\ndrop,e2,A,P,,,very late\n":
        (tmp_path / "review.csv").write_text(HEADER + rows)
        plans.append(plan(tmp_path / "campaign.yaml").plan)
    changed = [
        [name.rpartition("/")[2] for name in after if after[name] != before[name]]
        for before, after in itertools.pairwise(plans)
    ]
    assert changed == [["2020-01-02_1d.json", "collect_catalog.json"], ["2020-01-01_1d.json", "collect_catalog.json"]]


def study(folder, **keys):
    sources = {"waveforms": "records", "responses": "responses.pz", "stations": "stations.csv", "model": 6}
    (folder / "campaign.yaml").write_text(json.dumps({"seismicity": {"s": sources | keys}}))
    return folder / "campaign.yaml"


def table(folder, name):
    return pd.read_csv(folder / "results" / "seismicity" / "s" / f"{name}.csv", dtype={"event_id": str})


@pytest.fixture
def brune(tmp_path):
    campaign = simulate(np.random.default_rng(0), Ground(8, 30, (2.5, 3.5), scattered=0.2), 4)
    write_files(campaign, tmp_path)
    return campaign


@pytest.mark.slow
def test_records_of_another_time_are_told_and_not_dropped_in_silence(tmp_path, plan, brune):
    (tmp_path / "events.csv").write_text("event_id,time,latitude,longitude\na,1999-01-01T00:00:00,0,0\n")
    found = plan(study(tmp_path, events="events.csv", locate=False))
    assert [(finding.code, finding.level) for finding in found.findings] == [("events_unrecorded", "warning")]
    assert {use.reason for use in found.inputs.sensors().values()} == {"it recorded none of the events"}


@pytest.mark.slow
def test_analysts_picks_get_amplitudes_first_motions_and_magnitudes_that_can_be_audited(tmp_path, seismake, brune):
    (tmp_path / "review.csv").write_text(HEADER + "drop,e0,S02,amplitude\n")
    seismake("run", study(tmp_path, picks="picks.csv", review="review.csv", magnitude={"type": "Mw"}))
    catalog, picks, stations = (table(tmp_path, name) for name in ("catalog", "picks", "station_magnitudes"))
    assert catalog["magnitude"].to_numpy() == pytest.approx(brune.events["mw"], abs=0.1)
    assert set(stations["magnitude_type"]) == {"Mw"} and not stations.duplicated(["event_id", "station"]).any()
    assert stations.groupby("event_id")["used"].sum().tolist() == catalog["n_magnitudes"].tolist()
    assert stations.query("reason == 'dropped in review'")["station"].tolist() == ["S02"]
    assert picks.query("phase == 'S'")["amplitude"].notna().mean() > 0.9
    read = picks.merge(brune.picks, on=["event_id", "station", "phase"]).dropna(subset="polarity_x")
    assert len(read) > 20 and (read["polarity_x"] == read["polarity_y"]).mean() > 0.85
    assert table(tmp_path, "inputs").query("kind != 'column'")["used"].all()

    path = tmp_path / "results/seismicity/s/catalog.xml"
    event = obspy.read_events(path)[0]
    assert _validate(str(path)) and {each.magnitude_type for each in event.magnitudes} >= {"ML", "Mv", "Mw"}
    by_id, own = (
        {each.resource_id: each for each in event.station_magnitudes},
        stations.query("event_id == 'e0' and used"),
    )
    parts = [part for part in event.preferred_magnitude().station_magnitude_contributions if part.weight]
    assert [by_id[part.station_magnitude_id].mag for part in parts] == own["magnitude"].tolist()
    local = table(tmp_path, "other_station_magnitudes").query("event_id == 'e0' and magnitude_type == 'ML'")
    written_mm = [2080e3 * each.generic_amplitude for each in event.amplitudes if each.type == "IAML"]
    assert written_mm == pytest.approx(local["amplitude"].dropna().tolist(), rel=1e-4)


@pytest.mark.slow
def test_a_review_survives_new_ids_and_shows_in_the_provenance_and_the_report(tmp_path, seismake, brune):
    """The rows name the events as an earlier run, with another model, would have."""
    ids = [iso(time_s + 0.8, 1).replace("-", "").replace(":", "") for time_s in brune.events["time_s"]]
    moved_s = brune.picks.query("event_id == 'e0' and station == 'S00' and phase == 'P'")["time_s"].item() + 0.04
    rows = f"move,{ids[0]},S00,P,{iso(moved_s, 3)},D,<b>late\n"
    rows += f"drop,{ids[1]},,,,,a blast\ndrop,{ids[2]},S03,,,,\ndrop,x,,,,,\n"
    (tmp_path / "review.csv").write_text(HEADER + rows)
    done = seismake("run", study(tmp_path, review="review.csv"))
    catalog, picks, log = (table(tmp_path, name) for name in ("catalog", "picks", "review_log"))
    assert not set(ids) & set(catalog["event_id"]) and log["applied"].tolist() == [True, True, True, False]
    assert catalog["status"].tolist() == ["located", "dropped in review", "located", "located"]
    assert catalog["ml"].notna().tolist() == [True, False, True, True] and "line 5: no event has this id" in done.output
    assert picks.query("review == 'moved'")[["time", "polarity"]].to_numpy().tolist() == [[iso(moved_s, 3), -1]]
    assert log["time"][0] == iso(moved_s, 3) and abs(log["moved_s"][0]) < 0.2
    assert "S03" not in set(picks.loc[picks["event_id"] == catalog["event_id"][2], "station"])
    folder = tmp_path / "results/seismicity/s"
    provenance = json.loads((folder / "provenance.json").read_text())
    assert [row["outcome"] for row in provenance["review"]][:3] == ["pick moved", "event dropped", "pick dropped"]
    assert "review.csv" in provenance["input_sha256"] and "&lt;b&gt;late" in (folder / "report.html").read_text()
    events = obspy.read_events(folder / "catalog.xml")
    assert events[1].event_type == "not existing" and "manual" in {pick.evaluation_mode for pick in events[0].picks}


def test_grsn_has_station_magnitudes_and_first_motions_at_its_known_origins(field_study):
    folder = field_study("grsn-ml")
    assert pd.read_csv(folder / "picks.csv")["polarity"].count() >= 12
    assert pd.read_csv(folder / "catalog.csv")["mw"].between(4, 5.2).all()
