"""What `check` makes of a neural picker's settings. These tests need neither SeisBench nor PyTorch."""

import importlib.metadata
import importlib.util
import subprocess
import sys

import numpy as np
import pytest

from seismake import InputError
from seismake.seismicity._picking.weights import NEURAL_PACKAGES, find_weights
from seismake.seismicity._study import plan_network
from seismake.signal._records.record import Record
from seismake.simulate._miniseed import write_miniseed


def touch(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(name.rpartition(".")[2])


@pytest.fixture(autouse=True)
def caches(tmp_path, monkeypatch):
    monkeypatch.setenv("SEISBENCH_CACHE_ROOT", str(tmp_path / "seisbench"))
    monkeypatch.setattr(plan_network, "cache_folder", lambda: tmp_path / "cache")


@pytest.fixture
def study(tmp_path, plan):
    samples = np.random.default_rng(0).integers(-99, 99, 2000, np.int32)
    write_miniseed([Record("XX.A..HHZ", 1.6e9, 100.0, samples)], tmp_path / "records" / "a.mseed")

    def planned(keys):
        (tmp_path / "campaign.yaml").write_text(f"seismicity:\n  s:\n    waveforms: records\n    pick: {{{keys}}}\n")
        return plan(tmp_path / "campaign.yaml")

    return planned


@pytest.fixture
def installed(monkeypatch):
    """Stands in for the extra. Gives its versions, to be changed, and the trials that were asked of it."""
    versions, trials, version = dict.fromkeys(NEURAL_PACKAGES, "1.0"), [], importlib.metadata.version
    facts = {"name": "PhaseNet", "thresholds": {"P": 0.3, "S": 0.3}}
    monkeypatch.setattr(plan_network, "require_extra", lambda: None)
    monkeypatch.setattr(plan_network, "_trial", lambda arguments, **_: trials.append(arguments[0]) or facts)
    monkeypatch.setattr(importlib.metadata, "version", lambda name: versions.get(name) or version(name))
    return versions, trials


@pytest.mark.parametrize("text", ["models/mine", "models/mine.pt", "models/mine.json", "models", "./models/"])
def test_weights_by_their_stem_either_file_or_their_folder(tmp_path, text):
    touch(tmp_path, "models/mine.pt", "models/mine.json", "models/LICENSE")
    assert find_weights("PhaseNet", text, tmp_path) == (tmp_path / "models/mine.pt", tmp_path / "models/mine.json")


def test_a_name_is_the_newest_whole_version_in_the_cache_unless_it_lies_beside_the_campaign(tmp_path):
    cache = tmp_path / "seisbench/models/v3/phasenet"
    assert find_weights("PhaseNet", "stead", tmp_path) is None
    touch(cache, "stead.pt.v2", "stead.json.v2", "stead.pt.v10", "stead.json.v10", "stead.pt.v11", "ethz.pt.v12")
    touch(cache, "stead.pt.v13.partial", "stead.json.v13.partial")
    assert find_weights("PhaseNet", "stead", tmp_path).tensors == cache / "stead.pt.v10"
    assert find_weights("PhaseNet", str(cache / "stead.pt.v2"), tmp_path).description == cache / "stead.json.v2"
    touch(tmp_path, "stead.pt", "stead.json")
    assert find_weights("PhaseNet", "stead", tmp_path).tensors == tmp_path / "stead.pt"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("network: PhaseNet, weights: models/none", r"line 4.*there are no weights at 'models/none'"),
        ("network: PhaseNet, weights: none.pt", r"there are no weights at 'none\.pt'"),
        ("network: PhaseNet, weights: lone", r"lone\.pt has no lone\.json beside it"),
        ("network: PhaseNet, weights: models", "models holds several weights: a, b"),
        ("weights: stead", "Name it too, as in network: PhaseNet"),
        ("network: PhaseNet, threshold: 0.5", r"write min_probability: 0\.5"),
    ],
)
def test_settings_that_cannot_run_are_refused(tmp_path, study, installed, keys, message):
    touch(tmp_path, "lone.pt", "models/a.pt", "models/a.json", "models/b.pt", "models/b.json")
    with pytest.raises(InputError, match=message):
        study(keys)
    assert installed[1] == []


def test_a_missing_extra_is_refused_with_its_cure(study, monkeypatch):
    find_spec = importlib.util.find_spec
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None if name in NEURAL_PACKAGES else find_spec(name))
    with pytest.raises(InputError, match=r"line 4.*needs the extra `neural`.*pip install '\.\[neural\]'"):
        study("network: PhaseNet, weights: original")


def test_the_weights_content_and_the_versions_decide_what_runs_again_and_no_path_does(tmp_path, study, installed):
    def changed(keys):
        return {name.rpartition("/")[2] for name, content in study(keys).plan.items() if first.plan[name] != content}

    versions, trials = installed
    touch(tmp_path, "a.pt", "a.json", "moved/b.pt", "moved/b.json")
    first = study("network: PhaseNet, weights: a")
    assert {"a.pt", "a.json"} <= first.input_hashes().keys()
    assert changed("network: PhaseNet, weights: moved/b.pt") == set()
    assert trials == ["load"]
    versions["torch"] = "1.1"
    assert changed("network: PhaseNet, weights: a") == {"pick_records.json"}
    versions["torch"] = "1.0"
    (tmp_path / "a.pt").write_text("trained again")
    assert {"pick_records.json", "weights.json"} <= changed("network: PhaseNet, weights: a")
    assert trials == ["load"] * 3


def test_a_setting_of_the_other_picker_is_named(tmp_path, study, installed):
    touch(tmp_path, "a.pt", "a.json")
    findings = study("network: PhaseNet, weights: a, threshold: 12").findings
    assert [(one.code, one.subjects) for one in findings] == [("setting_unused", ("pick.threshold",))]


@pytest.mark.slow
def test_planning_and_classical_picking_import_neither_package():
    modules = "seismake.seismicity._study.plan, seismake.seismicity._study.job_network"
    code = f"import sys, {modules}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "seismake.seismicity._picking.network" in loaded
    assert not set(NEURAL_PACKAGES) & set(loaded)
