"""The campaign file and the index of its records."""

import json
import os
import re
from pathlib import Path

import numpy as np
import obspy
import pytest

from seismake import InputError
from seismake._archive.index import Index
from seismake._core.findings import collect_findings
from seismake.campaign._load import load_campaign
from seismake.campaign._planning.study import Study
from seismake.cli._analyses import ANALYSES
from seismake.cli._reference import campaign_schema, settings_page

ROOT = Path(__file__).parents[2]


def load(folder, text):
    (folder / "campaign.yaml").write_text(text, encoding="utf-8")
    return load_campaign(folder / "campaign.yaml", ANALYSES)


def write_record(path, station="A", start="2020-01-01", seed=0):
    samples = np.random.default_rng(seed).normal(size=600).astype(np.float32)
    path.parent.mkdir(parents=True, exist_ok=True)
    obspy.Trace(samples, {"station": station, "channel": "BHZ", "starttime": start}).write(str(path), "MSEED")


def study_of(folder, text):
    return Study(load(folder, text), "microtremor", "a", Index(), [])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("waveform: x\nmicrotremor: {a: {}}", ["line 1", "unknown key 'waveform'", "'waveforms'"]),
        ("microtremors: {a: {}}", ["'microtremor'"]),
        ("microtremor:\n  a:\n    inversion:\n      max_depth: 3", ["line 4", "a.inversion", "'max_depth_m'"]),
        ("microtremor:\n  a:\n    arrays:\n      b: {station: x}", ["line 4", "'stations'"]),
        ("microtremor:\n  a:\n    frequencies: {min_hz: fast}", ["line 3", "'fast'", "number"]),
        ("microtremor:\n  a:\n    inversion: {max_depth_m: '1,000'}", ["max_depth_m", "'1,000'"]),
        ("microtremor:\n  a:\n    inversion: {max_depth_m: -5}", ["max_depth_m", "greater than"]),
        ("microtremor:\n  waveforms: x", ["line 2", "study's name"]),
        ("microtremor: [a]", ["maps each study"]),
        ("microtremor: {a: {}, A: {}}", ["case"]),
        ("time_zone: Asia/Tokio\nmicrotremor: {a: {}}", ["line 1", "Asia/Tokyo"]),
        ("waveforms: x", ["no study"]),
        ("", ["no keys"]),
    ],
)
def test_a_fault_is_named_with_its_place_and_hint(tmp_path, text, words):
    with pytest.raises(InputError) as caught:
        load(tmp_path, text)
    assert all(word in str(caught.value) for word in ["campaign.yaml", *words]), caught.value


@pytest.mark.parametrize("name", ["<script>", "=1+1", "$(x)", "{x}", "../x", "..", "a/b", "-a", "a\nb"])
def test_a_name_that_cannot_be_a_folder_is_refused_by_name(tmp_path, name):
    with pytest.raises(InputError) as caught:
        load(tmp_path, f"microtremor:\n  {json.dumps(name)}: {{}}")
    assert f"'{name}'" in str(caught.value)


def test_keys_as_people_type_them_give_the_clean_settings(tmp_path):
    clean = load(tmp_path, "waveforms: x\nmicrotremor: {a: {frequencies: {min_hz: 2.5}, inversion: false}}")
    typed = load(tmp_path, "Waveforms: x\nMICROTREMOR:\n a:\n  Frequencies:\n   Min-Hz: 2,5\n  inversion: No\n  fk:")
    assert typed.studies["microtremor", "a"].model_dump() == clean.studies["microtremor", "a"].model_dump()


def test_the_nearest_source_wins(tmp_path):
    studies = load(
        tmp_path, "waveforms: top\nexclude: [0252]\nborehole: {a: , b: {waveforms: own, exclude: []}}"
    ).studies
    assert [(s.waveforms, s.exclude) for s in studies.values()] == [(["top"], ["0252"]), (["own"], [])]


def test_records_are_selected_and_foreign_files_named(tmp_path):
    for station in "ABC":
        write_record(tmp_path / "2020" / "XX" / station / "BHZ.D" / "day", station)
    write_record(tmp_path / "copy")
    write_record(tmp_path / "results" / "ours", "D")
    (tmp_path / "results" / ".seismake").mkdir()
    (tmp_path / "notes.txt").write_text("rain at noon")
    study = study_of(tmp_path, "waveforms: .\nexclude: [B, Q]\nstart: 2020-01-01T00:05:00\nmicrotremor: {a: {}}")
    with collect_findings() as found:
        records = study.records()
    assert [chunk.id for chunk in records.chunks] == [".A..BHZ", ".C..BHZ"]
    assert records.spans() == [(1577836800 + 300, 1577836800 + 600)]
    assert [(finding.code, finding.subjects) for finding in study.findings + found] == [
        ("file_skipped", ("notes.txt",)),
        ("exclude_unmatched", ("Q",)),
    ]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("waveforms: nowhere", "line 1.*no file matches 'nowhere'"),
        ("waveforms: '*.yaml'", "none of its 1 files holds records"),
        ("waveforms: a\nstart: 2021-01-01", "line 2.*from 2020-01-01T00:00:00 to 2020-01-01T00:10:00"),
        ("waveforms: a\nstart: 2021-01-01\nend: 2020-01-01", "line 3.*not after start"),
        ("waveforms: a\nexclude: A", "every channel is excluded"),
        ("", "no records are named"),
    ],
)
def test_a_study_without_records_says_why(tmp_path, text, words):
    write_record(tmp_path / "a")
    with pytest.raises(InputError, match=words):
        study_of(tmp_path, f"{text}\nmicrotremor: {{a: {{}}}}").records()


def test_local_time_is_put_on_utc(tmp_path):
    write_record(tmp_path / "a", start="2020-07-01T02:00:00")
    records = study_of(tmp_path, "waveforms: a\ntime_zone: Europe/Rome\nmicrotremor: {a: {}}").records()
    assert records.spans()[0][0] == obspy.UTCDateTime("2020-07-01").timestamp


def test_the_index_opens_only_changed_files_and_survives_a_cut_line(tmp_path):
    write_record(path := tmp_path / "a b")
    opened = []
    first = Index(tmp_path / "index", opened.append, saving=True).contents(str(path))
    with (tmp_path / "index").open("ab") as index:
        index.write(b'\n{"path":"cut sh')
    assert Index(tmp_path / "index", opened.append, saving=True).contents(str(path)) == first
    assert len(opened) == 1
    before = path.stat()
    write_record(path, seed=1)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert path.stat().st_size == before.st_size
    assert Index(tmp_path / "index").contents(str(path)).chunks[0].digest != first.chunks[0].digest


def test_the_generated_files_are_current():
    hint = "run `make generated`"
    assert (ROOT / "docs" / "settings.md").read_text(encoding="utf-8") == settings_page(), hint
    assert json.loads((ROOT / "config" / "campaign.schema.json").read_bytes()) == campaign_schema(), hint


def test_every_setting_is_described():
    assert [row for row in settings_page().splitlines() if re.search(r"\| +(One of .*)?\|$", row)] == []


@pytest.mark.parametrize("section", ANALYSES)
def test_the_example_campaigns_load(section):
    assert {key[0] for key in load_campaign(ROOT / "config" / f"{section}.yaml", ANALYSES).studies} == {section}
