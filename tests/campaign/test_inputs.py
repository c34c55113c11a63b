"""Every file, sensor and column is accounted for, and only what a result rests on counts as used."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

from seismake._core.findings import Finding, collect_findings
from seismake._core.usage import Use
from seismake.cli._analyses import ANALYSES
from seismake.report._sensors import account_for_sensors, sensor_summary, uses_in_summary
from seismake.simulate import _deployment as deployment

POSITION_M = deployment.spiral_m(7)


def rows_of(study):
    uses = account_for_sensors(planned := study.inputs.sensors(), dict.fromkeys(planned, Use(True)), study.findings)
    return {(kind, name): (used, reason) for kind, name, used, reason in study.input_rows(uses)}


@pytest.mark.parametrize("weeks", [-1024, 1024])
def test_each_input_of_an_array_has_its_row_and_its_own_reason(tmp_path, plan, weeks):
    campaign = deployment.write_campaign(tmp_path, POSITION_M)
    campaign.write_text(f"exclude: [S5]\n{campaign.read_text()}")
    (tmp_path / "stations.csv").write_text(
        "station,x_m,y_m,crew\n"
        + "".join(f"S{n},{x},{y},a\n" for n, (x, y) in enumerate(POSITION_M[:6]))
        + "S9,1,1,b\n"
    )
    traces = deployment.simulate(POSITION_M, deployment.START_S + 3600, 120, 10, 0)
    traces[2].stats.starttime += weeks * 7 * 86400
    traces.extend([traces[0].copy(), traces[1].copy()])
    traces[-2].stats.channel, traces[-1].stats.channel = "BDF", "BHN"
    (tmp_path / "records").mkdir()
    for trace in traces:
        trace.write(str(tmp_path / "records" / trace.id), "MSEED")
    shutil.copy(tmp_path / "records" / "XX.S3..BHZ", tmp_path / "records" / "A copy")
    (tmp_path / "records" / "notes.txt").write_text("It rained.")

    study = plan(campaign)
    rows = rows_of(study)
    assert {name for kind, name in rows if kind == "file"} == {
        str(path.relative_to(tmp_path)) for path in [tmp_path / "stations.csv", *tmp_path.glob("records/*")]
    }
    causes = {
        ("sensor", "XX.S2..BH?"): "GPS week rollover",
        ("file", "records/XX.S2..BHZ"): "shares no time",
        ("sensor", "XX.S5..BH?"): "exclude",
        ("file", "records/XX.S5..BHZ"): "exclude",
        ("sensor", "XX.S6..BH?"): "S6",
        ("file", "records/XX.S6..BHZ"): "S6",
        ("sensor", "XX.S0..BDF"): "not ground motion",
        ("file", "records/XX.S0..BDF"): "not ground motion",
        ("file", "records/XX.S1..BHN"): "two horizontals or none",
        ("sensor", "S9"): "without records",
        ("file", "records/A copy"): "same records",
        ("file", "records/notes.txt"): "",
        ("column", "stations.csv: crew"): "",
    }
    assert {key for key, (used, _) in rows.items() if not used} == causes.keys()
    assert [key for key, cause in causes.items() if not rows[key][1] or cause not in rows[key][1]] == []
    assert rows["column", "stations.csv: x_m"] == (True, "read as x_m")
    assert any("4 sensors" in line for line in study.description)


def test_a_sensor_that_no_result_rests_on_is_named_once_and_most_of_them_are_a_doubt():
    planned = {f"XX.{name}..HH?": Use(True) for name in "ABC"} | {"XX.D..HH?": Use(False, "left out by `exclude`")}
    dead = Finding("sensor_dead", "B is dead.", ("B",))
    with collect_findings() as findings:
        uses = account_for_sensors(planned, {"XX.A..HH?": Use(True)}, [dead])
    assert [use.used for use in uses.values()] == [True, False, False, False]
    assert uses["XX.B..HH?"].reason == "B is dead."
    assert [(finding.code, finding.level, finding.subjects) for finding in findings] == [
        ("sensor_unused", "warning", ("XX.C..HH?",)),
        ("sensors_mostly_unused", "doubt", ("XX.B..HH?", "XX.C..HH?")),
    ]
    assert [use[:2] for use in uses_in_summary(uses, sensor_summary(uses)).values()] == [
        use[:2] for use in uses.values()
    ]


def test_a_station_that_misses_most_teleseisms_is_named():
    from seismake.teleseismic._results.findings import warn_of_stations
    from seismake.teleseismic._results.network import NO_SIGNAL

    stations = pd.DataFrame({"station": [f"XX.S{n}..LHZ" for n in range(6)], "n_events": [18, 17, 18, 1, 18, 18]})
    stations = stations.assign(n_left_out=18 - stations["n_events"], reason=NO_SIGNAL)
    with collect_findings() as findings:
        warn_of_stations(stations, 0)
    assert [finding.message for finding in findings] == [f"XX.S3..LHZ is left out of 17 of 18 events: {NO_SIGNAL}."]


def test_a_station_that_misses_local_earthquakes_is_at_fault_only_if_further_ones_have_them():
    from seismake.seismicity._study.sensor_uses import sensor_uses

    picked = {"DEAD": (5, 1), "NEAR": (8, 18), "MID": (20, 18), "FAR": (90, 1), "MUTE": (10, 0)}
    rows = [(str(event), "XX", name, km) for name, (km, count) in picked.items() for event in range(count)]
    arrivals = pd.DataFrame(rows, columns=["event_id", "network", "station", "distance_km"]).assign(fit_weight=1.0)
    uses = sensor_uses([f"XX.{name}..HH?" for name in picked], arrivals, arrivals[:0].assign(used=True), searched=True)
    assert [(use.used, use.faulty) for use in uses.values()] == [(True, True), *[(True, False)] * 3, (False, True)]
    assert "1 of the 18 events" in uses["XX.DEAD..HH?"].reason


@pytest.mark.slow
@pytest.mark.parametrize("section", ANALYSES)
def test_a_demo_is_good_and_its_page_counts_the_rows_of_its_inputs(demo, section):
    for folder in (demo(section) / section).iterdir():
        summary, inputs = json.loads((folder / "summary.json").read_bytes()), pd.read_csv(folder / "inputs.csv")
        assert summary["verdict"] == "good", summary["verdict_reasons"]
        files = set(json.loads((folder / "provenance.json").read_bytes())["input_sha256"])
        assert files <= set(inputs.query("kind == 'file'")["name"])
        assert inputs["reason"][~inputs["used"]].notna().all()
        n_used = np.count_nonzero(inputs.query("kind == 'sensor'")["used"])
        assert 0 < n_used == summary["sensors"]["n_used"] == summary.get("n_stations_used", n_used)
        assert f"<dt>Sensors used</dt><dd>{n_used} of " in (folder / "report.html").read_text(encoding="utf-8")
