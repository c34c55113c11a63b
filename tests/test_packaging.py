"""The lists of dependencies agree, and the command starts light."""

import subprocess
import sys
import tomllib
from pathlib import Path

import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
CONDA_NAMES = {"python-tzdata": "tzdata"}


def applying(lines, python):
    requirements = map(Requirement, lines)
    environment = {"python_version": python, "python_full_version": f"{python}.0"}
    return [each for each in requirements if not each.marker or each.marker.evaluate(environment)]


def test_the_pins_satisfy_the_project():
    for python in ("3.11", "3.13"):
        pins = applying((ROOT / "envs" / "requirements.txt").read_text().splitlines(), python)
        versions = {canonicalize_name(pin.name): str(pin.specifier).removeprefix("==") for pin in pins}
        for wanted in applying(PROJECT["dependencies"] + PROJECT["optional-dependencies"]["dev"], python):
            assert versions[canonicalize_name(wanted.name)] in wanted.specifier, "run `make lock`"


def test_the_conda_environment_asks_for_the_same():
    *conda, pip = yaml.safe_load((ROOT / "envs" / "environment.yaml").read_text())["dependencies"]
    names = {canonicalize_name(each.name): each.specifier for each in map(Requirement, conda + pip["pip"])}
    wanted = applying([*PROJECT["dependencies"], f"python{PROJECT['requires-python']}", "pip"], "3.11")
    assert {CONDA_NAMES.get(name, name): specifier for name, specifier in names.items()} == {
        canonicalize_name(each.name): each.specifier for each in wanted
    }


def test_help_and_the_snakefile_import_no_science():
    code = "import sys, seismake.cli._main, seismake.pipeline._rules; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "click" in loaded
    assert not {"numpy", "pandas", "pydantic", "snakemake"} & set(loaded)
