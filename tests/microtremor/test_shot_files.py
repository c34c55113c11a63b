"""Files and tables of shots, as `check`, `init` and a run take them."""

import json

import numpy as np
import obspy
import pandas as pd
import pytest

from seismake._archive.index import Index
from seismake.campaign._init.draft import draft_campaign
from seismake.campaign._init.survey import survey_folder
from seismake.campaign._load import load_campaign
from seismake.campaign._planning.studies import plan_studies
from seismake.cli._analyses import ANALYSES
from seismake.earth import phase_velocity
from seismake.formats._waveforms.gathers import read_gathers
from seismake.microtremor._study.plan_files.shots import SourcePosition
from seismake.microtremor._study.shot_demo import GROUND
from seismake.simulate._blows import blow, write_blow

pytestmark = pytest.mark.filterwarnings("ignore:CREATING")

RECEIVER_M = 2.0 * np.arange(8)
HEADER = "file,source_m,first_receiver_m,spacing_m,rate_hz,channels\n"


def samples(seed=0):
    return np.random.default_rng(seed).normal(size=(8, 201)).cumsum(axis=1).round(3).astype("f4")


def write_segy(path, format, sources_m, coordinates=True):
    traces = []
    for seed, source_m in enumerate(sources_m):
        for x_m, values in zip(RECEIVER_M, samples(seed), strict=True):
            header = {
                "distance_from_center_of_the_source_point_to_the_center_of_the_receiver_group": int(x_m - source_m)
            }
            header |= {"delay_recording_time": -100, "scalar_to_be_applied_to_all_coordinates": -10}
            # A line that runs north-east, far from the origin.
            for name, along_m in (("group", x_m), ("source", source_m)) if coordinates else ():
                header |= {
                    f"{name}_coordinate_x": round(5e5 + 6 * along_m),
                    f"{name}_coordinate_y": round(4e6 + 8 * along_m),
                }
            traces.append(obspy.Trace(values, {"delta": 0.002, format.lower(): {"trace_header": header}}))
    obspy.Stream(traces).write(str(path), format=format)


def planned(folder, keys):
    """The study with its source positions, or the error's text."""
    (folder / "campaign.yaml").write_text(f"microtremor:\n  a: {{{keys}}}\n")
    studies, refused = plan_studies(load_campaign(folder / "campaign.yaml", ANALYSES), [], Index())
    if refused:
        return str(*refused.values())
    parts = [content for path, content in studies[0].plan.items() if "/shots/" in path and path.endswith(".json")]
    return studies[0], [SourcePosition.from_bytes(content) for content in parts]


@pytest.mark.parametrize(("format", "coordinates"), [("SEGY", True), ("SU", True), ("SEGY", False)])
def test_seg_y_gives_its_geometry_by_coordinates_or_by_offsets(tmp_path, format, coordinates):
    write_segy(tmp_path / "a.sgy", format, [-5, -5, 20] if coordinates else [20], coordinates)
    positions = planned(tmp_path, "shots: a.sgy")[1]
    assert [(each.line.source_m, len(each.blows)) for each in positions] == [(-5, 2), (20, 1)][not coordinates :]
    assert positions[-1].line.offset_m == pytest.approx(20 - RECEIVER_M)
    assert (positions[-1].blows[0].delay_s, positions[-1].rate_hz) == (-0.1, 500)


@pytest.mark.parametrize(
    "saved",
    [
        lambda rows: "Site 4\n8 500\n" + "\n".join("\t".join(row) for row in rows),
        lambda rows: "\r\n".join(";".join(row).replace(".", ",") for row in rows) + "\r\n\r\n",
        lambda rows: "1,2,3,4,5,6,7,8\n" + "\n".join(",".join(row) for row in rows) + "\nEnd of record\n",
        lambda rows: "time,a\n" + "\n".join(f"{n / 500}, " + ", ".join(row) for n, row in enumerate(rows)),
    ],
)
def test_text_as_it_is_saved_gives_the_samples(tmp_path, saved):
    (path := tmp_path / "a.txt").write_bytes(saved([[f"{value:.3f}" for value in row] for row in samples().T]).encode())
    assert read_gathers(path)[0].samples == pytest.approx(samples(), abs=1e-5)


def test_a_table_supplies_and_overrides_geometry(tmp_path):
    np.savetxt(tmp_path / "a.txt", samples().T)
    write_blow(tmp_path / "b.dat", samples(1), 500, -5, RECEIVER_M)
    (tmp_path / "t.csv").write_text(f"{HEADER[:-1]},wave\na.txt,20,12,-2,500,7,transverse\nb.dat,-7,,,,,\n")
    study, (love, rayleigh) = planned(tmp_path, "shots: t.csv, exclude: [geophone-4m]")
    assert love.line == ("love", 20, [0, 2, 4, 6, 8, 10, 12], [20, 18, 16, 14, 12, 10, 8])
    assert (love.blows[0].traces, rayleigh.line.offset_m[:3]) == ([6, 5, 4, 3, 2, 1, 0], [7, 9, 13])
    assert [finding.code for finding in study.findings] == ["shot_geometry_overridden"]
    assert "7 vertical geophones 2 m apart, from 0 to 14 m; sources at -7 m" in study.description[1]


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("a.txt,,0,2,500,", "t.csv, line 2: a.txt: neither this row nor the file gives the source's position"),
        ("a.txt,-5,0,,500,", "gives the receivers' positions"),
        ("a.txt,-5,0,2,,", "gives the sampling rate"),
        ("a.txt,-5,0,0,500,", "line 2, column spacing_m: A spacing of '0'"),
        ("a.txt,-5,0,200,500,", "200 m apart, which cannot be"),
        ("a.txt,-5000,0,2,500,", "5,000 m from a spread of 14 m"),
        ("a.txt,-5,0,2,500,24", "it has 8 channels, and the table says 24"),
        ("b.dat,,,,,6", "it has 8 channels, and the table says 6"),
        ("b.dat,,,,1000,", "sampled at 500 Hz, not 1000"),
        ("c.txt,-5,0,2,500,", "t.csv, line 2: There is no file 'c.txt'"),
        ("a.txt,-5,0,2,500,\na.txt,-9,0,2,500,", "the same samples"),
    ],
)
def test_a_missing_or_impossible_geometry_is_refused(tmp_path, row, expected):
    np.savetxt(tmp_path / "a.txt", samples().T)
    write_blow(tmp_path / "b.dat", samples(1), 500, -5, RECEIVER_M)
    (tmp_path / "t.csv").write_text(HEADER + row)
    assert expected in planned(tmp_path, "shots: t.csv")


@pytest.mark.parametrize("lost", [10, 40, 900, 3000])
@pytest.mark.parametrize("name", ["a.dat", "a.sgy", "a.su", "a.txt"])
def test_a_file_that_is_cut_short_is_refused(tmp_path, name, lost):
    path = tmp_path / name
    if name == "a.dat":
        write_blow(path, samples(), 500, -5, RECEIVER_M)
    elif name == "a.txt":
        np.savetxt(path, samples().T, "%8.3f")
    else:
        write_segy(path, "SU" if name == "a.su" else "SEGY", [-5])
    path.write_bytes(path.read_bytes()[:-lost])
    assert "cut short" in planned(tmp_path, f"shots: {name}")


def test_notes_noise_and_copies_among_the_shots_get_their_rows(tmp_path):
    (tmp_path / "s").mkdir()
    for name in ("1.dat", "copy.dat"):
        write_blow(tmp_path / "s" / name, samples(), 500, -5, RECEIVER_M)
    (tmp_path / "s" / "notes.txt").write_text("Windy, and a lorry at noon.\n")
    write_blow(tmp_path / "s" / "noise.dat", np.tile(samples(), 40), 500, -5, RECEIVER_M)
    study, (position,) = planned(tmp_path, "shots: s")
    used = {name: used for kind, name, used, _ in study.input_rows({}) if kind == "file"}
    assert len(position.blows) == 1
    assert used == {"s/1.dat": True, "s/copy.dat": False, "s/noise.dat": False, "s/notes.txt": False}


def test_init_names_gathers_and_asks_for_the_geometry_of_text(tmp_path):
    (tmp_path / "line").mkdir()
    for seed in range(2):
        write_blow(tmp_path / "line" / f"{seed}.dat", samples(seed), 500, -5, RECEIVER_M)
    draft = draft_campaign(survey_folder(tmp_path), ANALYSES)
    assert (draft.section, draft.lines[0].split()) == ("microtremor", ["shots:", "line"])
    np.savetxt(tmp_path / "a.txt", samples(2).T)
    assert draft_campaign(survey_folder(tmp_path), ANALYSES).blank_tables["shots.csv"]["file"].tolist() == ["a.txt"]
    (tmp_path / "t.csv").write_text(HEADER + "a.txt,-5,0,2,500,")
    draft = draft_campaign(survey_folder(tmp_path), ANALYSES)
    assert (draft.blank_tables, draft.lines[0].strip()) == ({}, "shots: [t.csv, line]")


@pytest.mark.slow
def test_a_new_shot_costs_its_own_position_and_transverse_blows_give_love_waves(tmp_path, seismake):
    receiver_m, rng, rows = 2.0 * np.arange(24), np.random.default_rng(0), ["file,wave"]
    (campaign := tmp_path / "campaign.yaml").write_text("microtremor:\n  a: {shots: t.csv, inversion: false}\n")
    study, written = tmp_path / "results" / "microtremor" / "a", []
    for wave in ("rayleigh", "love"):
        clean = blow(GROUND, receiver_m + 10, 500, love=wave == "love")
        write_blow(tmp_path / f"{wave}.dat", clean + 1e-3 * rng.normal(size=clean.shape), 500, -10, receiver_m)
        rows.append(f"{wave}.dat,{wave}")
        (tmp_path / "t.csv").write_text("\n".join(rows))
        seismake("run", campaign)
        written.append(next(study.glob("shots/rayleigh*")).stat().st_mtime_ns)
    assert written[0] == written[1]
    curves = pd.read_csv(study / "dispersion.csv").query("usable and method == 'masw' and mode == 0")
    for wave in ("rayleigh", "love"):
        curve = curves[curves["wave"] == wave]
        error = abs(curve["velocity_m_s"] / phase_velocity(*GROUND.columns, curve["frequency_hz"], wave) - 1)
        assert (len(curve) > 20, error.median() < 0.015) == (True, True)


@pytest.mark.parametrize("case", ["wghs-shots", "oysand"])
def test_field_shots(field_study, case):
    summary = json.loads((field_study(case) / "summary.json").read_text())
    assert all(each["n_traces_used"] == 24 and each["n_blows_used"] == each["n_blows"] for each in summary["shots"])


def test_wghs_shots_agree_with_its_arrays(field_study):
    compared = json.loads((field_study("wghs-joint") / "summary.json").read_text())["shots_against_arrays"]
    assert {each["array"]: each["agreeing"] > 0.9 for each in compared} == {"bigx": True, "c50": True}
