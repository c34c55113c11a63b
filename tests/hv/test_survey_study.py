import json
import shutil
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from seismake._core.errors import InputError
from seismake.hv._study.demo import errors
from seismake.signal._records.record import Record
from seismake.simulate._miniseed import write_miniseed

START_S = 1_700_000_400.0


def write_point(folder, station, hour, rows, ways="ZNE"):
    records = [
        Record(f"XX.{station}..HH{way}", START_S + 3600 * hour, 50.0, row.astype(np.int32))
        for way, row in zip(ways, rows, strict=False)
    ]
    write_miniseed(records, folder / "records" / f"{station}-{hour}.mseed")


def campaign(folder, text):
    (folder / "campaign.yaml").write_text(f"waveforms: records\n{text}\n")
    return folder / "campaign.yaml"


def summary_of(folder):
    return json.loads((folder / "summary.json").read_bytes())


@pytest.mark.slow
def test_a_new_point_a_decision_or_a_position_changes_at_most_one_batch(ringing, plan, tmp_path):
    rows = ringing(minutes=0.1)

    def batches(study="{}"):
        files = plan(campaign(tmp_path, f"hv: {{city: {study}}}")).plan
        return {content for path, content in files.items() if "/batches/" in path and path.endswith(".json")}

    for hour in range(150):
        write_point(tmp_path, f"S{hour}", hour, rows)
    first = batches()
    (tmp_path / "stations.csv").write_text("station,x_m,y_m\nS1,0,0\n")
    assert 1 < len(first) < 6 and batches("{stations: stations.csv}") == first
    assert len(first - batches("{points: {S7: {accept: false}}}")) == 1
    write_point(tmp_path, "S7", 50.5, rows)
    assert len(first - batches()) == 1


@pytest.mark.parametrize(
    ("study", "words"),
    [
        ("{points: {A: {accept: true}}}", "A has 2 stays"),
        ("{sections: {x: [B, C]}}", "no point 'C'"),
        ("{bedrock: {studies: microtremor/b}}", "no array or borehole study"),
        ("{bedrock: {studies: a}}", "microtremor/a gives no profile.csv"),
        ("{exclude: ['*.*.*.HHE']}", "no sensor has a vertical and two horizontals"),
    ],
)
def test_what_cannot_be_meant_is_refused(ringing, plan, tmp_path, study, words):
    for station, hour in (("A", 0), ("A", 1), ("B", 2)):
        write_point(tmp_path, station, hour, ringing(minutes=0.1))
    with pytest.raises(InputError, match=words):
        plan(campaign(tmp_path, f"hv: {{city: {study}}}\nmicrotremor: {{a: {{}}}}"))


@pytest.mark.slow
def test_more_points_than_an_array_may_have_are_planned_as_a_survey(ringing, plan, tmp_path):
    for hour in range(160):
        write_point(tmp_path, f"S{hour}", hour, ringing(minutes=0.1))
    study = plan(campaign(tmp_path, "microtremor: {site: {}}"))
    assert [finding.code for finding in study.findings] == ["survey_not_array"]
    assert sum(use.used for use in study.inputs.sensors().values()) == 160


@pytest.mark.slow
def test_every_point_of_a_spoiled_survey_has_a_row_and_a_figure_or_a_reason(ringing, seismake, tmp_path):
    """Its law comes from another study, which running the survey alone makes too."""
    from seismake.earth import phase_velocity

    write_point(tmp_path, "site", 0, ringing((2.5, 6, 4), minutes=10))
    write_point(tmp_path, "A<b>", 1, ringing((5, 6, 4), minutes=10))
    write_point(tmp_path, "ROCK", 2, ringing(minutes=10))
    write_point(tmp_path, "BRIEF", 3, ringing(minutes=0.2))
    write_point(tmp_path, "ONLYZ", 4, ringing(minutes=2), ways="Z")
    frequency_hz = np.geomspace(2, 30, 25)
    velocity_m_s = phase_velocity([20, 0], [1500, 2500], [200, 1000], [1900, 2200], frequency_hz)
    curve = {"frequency_hz": frequency_hz, "velocity_m_s": velocity_m_s, "sigma_m_s": 0.02 * velocity_m_s}
    pd.DataFrame(curve).to_csv(tmp_path / "curve.csv", index=False)
    (tmp_path / "campaign.yaml").write_text(
        "hv: {city: {waveforms: records, bedrock: {studies: microtremor/site}}}\n"
        "microtremor: {site: {dispersion: curve.csv}}\n"
    )
    seismake("run", tmp_path / "campaign.yaml", "city", "--cores", 1)
    folder = tmp_path / "results" / "hv" / "city"
    points = pd.read_csv(folder / "points.csv", index_col="point")
    assert [status.split(":")[0].split(",")[0] for status in points["status"]] == [
        "measured",
        "measured",
        "no peak",
        "too short",
        "no vertical with two horizontals",
    ]
    assert points["depth_m"]["site"] == pytest.approx(20, rel=0.15)
    assert points["depth_low_m"]["A_b_"] < 10 < points["depth_high_m"]["A_b_"]
    assert set(pd.read_csv(folder / "hv.csv")["point"]) == set(points["figure"].dropna().index) == set(points.index[:3])
    for name, file in points["figure"].dropna().items():
        assert {name, "Frequency (Hz)", "H/V"} <= set(ElementTree.parse(folder / file).getroot().itertext())
        assert (folder / "geopsy" / f"{name}.hv").is_file()
    assert len(json.loads((folder / "points.geojson").read_bytes())["features"]) == 5
    assert summary_of(folder)["verdict"] == "good" and summary_of(folder)["sensors"]["n_used"] == 3


@pytest.mark.slow
def test_a_survey_of_which_no_point_can_be_measured_fails_with_its_reason(ringing, seismake, tmp_path):
    write_point(tmp_path, "A", 0, ringing(minutes=0.2))
    seismake("run", campaign(tmp_path, "hv: {city: {bedrock: {vs_m_s: 200}}}"), "--cores", 1)
    summary = summary_of(tmp_path / "results" / "hv" / "city")
    assert summary["verdict"] == "failed" and "too short" in summary["verdict_reasons"][0]


@pytest.mark.slow
def test_the_demos_map_matches_its_basin(demo):
    found = errors(demo("hv"))
    assert found["f0"] < 0.03 and found["points"] < 0.06 and found["map"] < 0.06
    assert found["points_held"] >= 0.9 and found["map_held"] >= 0.9
    assert found["deepest_m"] == pytest.approx(found["true_deepest_m"], rel=0.1)


def test_chicago(field_study):
    folder = field_study("hv-chicago")
    assert len(list(folder.glob("figures/points/*.svg"))) == 8 and summary_of(folder)["n_peaks"] >= 7


def test_chicago_as_a_microtremor_study_says_so_and_loses_no_point(field, seismake, tmp_path):
    case = field / "hv-chicago"
    text = f"waveforms: {case}/records\nstations: {case}/stations.csv\nmicrotremor: {{site: {{}}}}\n"
    (tmp_path / "campaign.yaml").write_text(text)
    seismake("run", tmp_path / "campaign.yaml", "--cores", 1)
    folder = tmp_path / "results" / "microtremor" / "site"
    summary, reference = summary_of(folder), pd.read_csv(case / "reference" / "points.csv")
    assert "survey_not_array" in [finding["code"] for finding in summary["findings"]] and summary["hv_f0_hz"] is None
    assert sorted(pd.read_csv(folder / "hv_peaks.csv")["f0_hz"]) == pytest.approx(sorted(reference["f0_hz"]), rel=0.03)
    assert pd.read_csv(folder / "hv.csv")["point"].nunique() == 8


def test_real_saf_and_cityshark_files_from_init_to_their_published_peaks(field, seismake, tmp_path):
    for name in ("saf", "cityshark"):
        shutil.copytree(field / "formats" / "waveforms" / name, tmp_path / "survey" / name)
    seismake("init", tmp_path / "survey")
    seismake("run", tmp_path / "survey" / "campaign.yaml", "--cores", 1)
    points = pd.read_csv(tmp_path / "survey" / "results" / "hv" / "survey" / "points.csv")
    assert points["f0_hz"].tolist() == pytest.approx([0.86, 12.41], rel=0.03)


def test_a_borehole_studys_log_gives_the_law_and_an_update_equals_a_fresh_run(field, ringing, seismake, tmp_path):
    """The point at the borehole is found by the position in that study's summary."""
    (tmp_path / "log.csv").write_text("top_m,vs_m_s\n0,240\n30,1100\n")
    (tmp_path / "stations.csv").write_text("station,latitude,longitude\nA,36.1184,137.9389\nB,36.12,137.94\n")
    (tmp_path / "campaign.yaml").write_text(
        "hv: {city: {waveforms: records, stations: stations.csv, bedrock: {studies: borehole}}}\n"
        f"borehole: {{well: {{waveforms: {field}/formats/waveforms/kiknet, log: log.csv}}}}\n"
    )
    for name, hour, f0_hz in (("A", 0, 2), ("B", 1, 4), ("B", 2, 4)):
        write_point(tmp_path, name, hour, ringing((f0_hz, 6, 4), minutes=10, seed=hour))
        if hour:
            seismake("run", tmp_path / "campaign.yaml", "hv", "--cores", 1)
    shutil.copytree(tmp_path / "results", tmp_path / "fresh")
    shutil.rmtree(tmp_path / "fresh" / "hv")
    seismake("run", tmp_path / "campaign.yaml", "--results", tmp_path / "fresh", "--cores", 1)
    updated, fresh = (
        {path.relative_to(top): path.read_bytes() for path in top.rglob("*.*") if path.name != "provenance.json"}
        for top in (tmp_path / "results" / "hv", tmp_path / "fresh" / "hv")
    )
    assert [name for name in updated | fresh if updated.get(name) != fresh.get(name)] == []
    known = pd.read_csv(tmp_path / "fresh" / "hv" / "city" / "bedrock.csv").iloc[0]
    assert (known["point"], known["used"]) == ("A", True) and known["depth_m"] == pytest.approx(30, rel=0.01)
