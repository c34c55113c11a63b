"""Imports go one way, as docs/architecture.md draws them, and never in a circle."""

import ast
import graphlib
from pathlib import Path

import pytest

import seismake
from seismake._core.layout import WORKFLOW
from seismake.cli._analyses import ANALYSES

PACKAGE = Path(seismake.__file__).parent
#: Science that several analyses use. Each has a `_study` for its part of their plans and reports.
METHODS = ("inversion",)
SHARED_STUDIES = [f"{method}._study" for method in METHODS]
#: What each layer may import, with all that those may import in turn.
BELOW = {
    "_core": [],
    "_stats": ["_core"],
    "signal": ["_stats"],
    "earth": ["_stats"],
    "_surface_waves": ["signal", "earth"],
    "formats": ["signal", "earth"],
    "simulate": ["formats"],
    "report": ["formats"],
    "_archive": ["formats"],
    "campaign": ["_archive"],
    "pipeline": ["campaign", "report"],
    **{method: ["_surface_waves"] for method in METHODS},
    **{f"{method}._study": [method, "pipeline"] for method in METHODS},
    **{analysis: [*METHODS] for analysis in ANALYSES},
    # An array measures H/V too, with the science of the survey and nothing of its study.
    "hv": ["_surface_waves"],
    "microtremor": [*METHODS, "hv"],
    **{f"{analysis}._study": [analysis, "simulate", *SHARED_STUDIES] for analysis in ANALYSES},
    "cli": ["pipeline", "simulate"],
    "__main__": ["cli"],
}
#: Science opens no file and draws nothing.
NOT_FOR_SCIENCE = {"matplotlib", "jinja2", "netCDF4", "snakemake", "click", "rich"}


def name_of(path):
    return ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__")


MODULES = {name_of(path): path for path in sorted(PACKAGE.rglob("*.py")) if path != PACKAGE / "__init__.py"}


def imports(path):
    """Our modules that a file imports, anywhere and even for types alone, and the other packages."""
    names = set()
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path}: write the import in full"
            inner = {f"{node.module}.{alias.name}" for alias in node.names}
            names |= {name if name.removeprefix("seismake.") in MODULES else node.module for name in inner}
    ours = {name.removeprefix("seismake.") for name in names if name.startswith("seismake.")}
    return ours, {name.partition(".")[0] for name in names}


IMPORTS = {name: imports(path) for name, path in MODULES.items()}


def layer(module):
    parts = module.split(".")
    return ".".join(parts[:2]) if parts[1:2] == ["_study"] else parts[0]


def reach(name):
    return {name}.union(*map(reach, BELOW[name]))


def test_every_import_leads_down():
    upward = [
        f"{module} imports {other}"
        for module, (ours, _) in IMPORTS.items()
        for other in sorted(ours)
        if layer(other) not in reach(layer(module))
    ]
    assert upward == []


def test_no_imports_form_a_cycle():
    order = graphlib.TopologicalSorter({module: ours for module, (ours, _) in IMPORTS.items()}).static_order()
    assert set(order) == set(MODULES)


def test_science_neither_draws_nor_knows_the_pipeline():
    science = set().union(*map(reach, ANALYSES))
    assert [name for name, (_, others) in IMPORTS.items() if layer(name) in science and others & NOT_FOR_SCIENCE] == []


@pytest.mark.parametrize("folder", sorted((WORKFLOW / "scripts").glob("[!_]*")), ids=lambda folder: folder.name)
def test_a_script_imports_only_its_own_analysis(folder):
    used = {layer(module) for script in folder.glob("*.py") for module in imports(script)[0]}
    assert used <= reach(f"{folder.name}._study")


@pytest.mark.parametrize("analysis", ANALYSES)
def test_an_analysis_is_one_package_one_rule_file_and_one_folder_of_scripts(analysis):
    assert {f"{analysis}._study.{part}" for part in ("plan", "report", "demo", "draft")} <= set(MODULES)
    assert (WORKFLOW / "workflow" / "rules" / f"{analysis}.smk").is_file()
    assert (WORKFLOW / "scripts" / analysis / f"report_{analysis}.py").is_file()


def test_the_tests_mirror_the_source():
    tested = {path.parent.name for path in Path(__file__).parent.glob("*/test_*.py")}
    assert tested <= {name.partition(".")[0] for name in MODULES}
