"""What a release promises: its names, flags, keys and columns stay, and what it stored still opens.

`stored/promised.json` only ever grows. To add what is new to it, run these tests with SEISMAKE_PROMISE=1.
"""

import importlib
import inspect
import json
import os
import pkgutil
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

import seismake as top
from seismake._core.settings import Settings
from seismake.cli._analyses import ANALYSES
from seismake.cli._main import commands
from seismake.cli._reference import settings_page
from seismake.formats import read_product
from seismake.inversion import profile, summary

STORED = Path(__file__).with_name("stored")
PROMISED = STORED / "promised.json"


def hold(part, today):
    """Each promised list must still be there, and nothing new may slip in unnoticed."""
    promised = json.loads(PROMISED.read_bytes())
    for name, words in promised.get(part, {}).items():
        assert set(words.split()) <= set(today[name].split()), name
    if os.environ.get("SEISMAKE_PROMISE"):
        PROMISED.write_text(json.dumps(promised | {part: today}, indent=1, sort_keys=True) + "\n")
    else:
        assert today == promised[part], "if this is meant, run with SEISMAKE_PROMISE=1"


def public_objects():
    packages = [f"seismake.{found.name}" for found in pkgutil.iter_modules(top.__path__) if found.name[0] != "_"]
    for package in map(importlib.import_module, ["seismake", *packages]):
        assert [
            found.name for found in pkgutil.iter_modules(package.__path__) if found.name[0] != "_" and not found.ispkg
        ] == []
        for name in getattr(package, "__all__", []):
            if callable(value := getattr(package, name)):
                yield f"{package.__name__}.{name}", value


def test_public_names_and_their_arguments():
    def words(value):
        if inspect.isclass(value) and issubclass(value, Settings):
            return list(value.model_fields)
        members = [name for name in vars(value) if name[0] != "_"] if inspect.isclass(value) else []
        return list(dict.fromkeys([*inspect.signature(value).parameters, *members]))

    objects = dict(public_objects())
    hold("python", {name: " ".join(words(value)) for name, value in objects.items()})
    manual = (STORED.parents[1] / "docs" / "python.md").read_text(encoding="utf-8")
    assert [
        name for name, value in objects.items() if f"{name.split('.')[-1]}`" not in manual or not value.__doc__
    ] == []


@pytest.mark.parametrize("name", dict(public_objects()))
def test_a_public_name_has_its_parameters_and_an_example(name):
    value = dict(public_objects())[name]
    assert ">>>" in value.__doc__
    if inspect.isclass(value) and issubclass(value, Settings):
        assert all(field.description for field in value.model_fields.values())
    else:
        section = inspect.getdoc(value).partition("Parameters\n----------\n")[2].partition("\n---")[0]
        described = re.findall(r"\w+", " ".join(re.findall(r"^(\S[^:\n]*)", section, re.M)))
        assert set(inspect.signature(value).parameters) <= set(described)


def test_commands_and_flags():
    flags = {
        name: [flag for each in command.params for flag in each.opts] for name, command in commands.commands.items()
    }
    hold("commands", {name: " ".join(words) for name, words in flags.items()})


def test_campaign_keys():
    sections = [part.split("\n", 1) for part in settings_page().split("\n## ")[1:]]
    hold("keys", {name: " ".join(re.findall(r"^\| `(\S+)`", text, re.M)) for name, text in sections})


@pytest.mark.slow
@pytest.mark.parametrize("section", ANALYSES)
def test_result_columns_and_summary_keys(demo, section):
    words = {}
    for path in sorted((demo(section) / section).glob("*/*")):
        if path.suffix == ".csv":
            words.setdefault(path.name, {}).update(dict.fromkeys(pd.read_csv(path, nrows=0).columns))
        elif path.name == "summary.json":
            words.setdefault(path.name, {}).update(json.loads(path.read_bytes()))
    hold(section, {name: " ".join(found) for name, found in words.items()})


@pytest.mark.parametrize("folder", sorted(STORED.glob("format-*")), ids=lambda folder: folder.name)
def test_stored_products_open_whole(folder):
    import netCDF4

    products = sorted(folder.rglob("*.nc"))
    assert {path.relative_to(folder).parts[0] for path in products} == set(ANALYSES)
    for path in products:
        with netCDF4.Dataset(path) as stored:
            assert {re.sub("_(real|imag)$", "", name) for name in stored.variables} <= set(read_product(path).variables)
    study = folder / "microtremor" / "site"
    ensemble, table = read_product(study / "ensemble.nc"), pd.read_csv(study / "profile.csv")
    assert profile(ensemble)["vs_m_s"].to_numpy() == pytest.approx(table["vs_m_s"], rel=1e-3)
    assert summary(ensemble)["misfit"] == pytest.approx(json.loads((study / "summary.json").read_bytes())["misfit"])


@pytest.mark.parametrize("folder", sorted(STORED.glob("format-*")), ids=lambda folder: folder.name)
def test_a_stored_results_folder_can_be_updated(folder, tmp_path, seismake):
    shutil.copytree(folder, tmp_path / "results")
    (tmp_path / "campaign.yaml").write_text("microtremor: {site: {dispersion: curve.csv, inversion: false}}")
    shutil.copy(folder / "microtremor" / "site" / "dispersion.csv", tmp_path / "curve.csv")
    seismake("run", tmp_path / "campaign.yaml")
    assert not (tmp_path / "results" / "microtremor" / "site" / "profile.csv").exists()
    before, after = (pd.read_csv(root / "microtremor/site/dispersion.csv") for root in (folder, tmp_path / "results"))
    assert after["velocity_m_s"].tolist() == before.query("usable and method == 'combined'")["velocity_m_s"].tolist()
