"""Where things lie in a results folder, and in the installation."""

import functools
from pathlib import Path

#: What the pipeline keeps for itself in a results folder.
STATE = ".seismake"
PLANS = f"{STATE}/plan"
LOGS = f"{STATE}/logs"
STAGING = f"{STATE}/staging"
INDEX = f"{STATE}/index.jsonl"
RUN = f"{STATE}/run.json"
#: What a run writes at the top of a results folder.
INDEX_FILES = ("index.html", "sites.csv", "sites.geojson")

#: How the last line of a job's log begins if the fault lies in the input.
BAD_INPUT = "Bad input: "

_PACKAGE = Path(__file__).parents[1]
#: The folder with the Snakefile: inside the package in a wheel, else the root of the checkout.
WORKFLOW = _PACKAGE / "_workflow" if (_PACKAGE / "_workflow").is_dir() else _PACKAGE.parents[1]


@functools.cache
def script_of(rule: str) -> Path:
    """Every rule has a script of the same name."""
    (script,) = WORKFLOW.glob(f"scripts/*/{rule}.py")
    return script


def plan_file(section: str, study: str, name: str) -> str:
    """The file for one part of a study's plan."""
    return f"{PLANS}/{section}/{study}/{name}.json"


def locations_file(manifest: str) -> str:
    """Where a manifest's chunks lie on disk. It is no rule's input, so that moving the data re-runs nothing."""
    return f"{manifest.removesuffix('.json')}.where"
