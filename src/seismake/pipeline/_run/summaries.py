"""The files that are written after the jobs: each study's provenance and `inputs.csv`, and the index of the studies."""

import json
import uuid
from pathlib import Path
from typing import Any

import pandas as pd

from seismake._core.atomic import read_if_present
from seismake._core.encoding import for_people
from seismake._core.layout import LOGS, STAGING
from seismake._core.verdict import UNFINISHED, Verdict
from seismake.campaign._planning.software import all_versions
from seismake.campaign._planning.study import Study
from seismake.formats._tables.writer import table_bytes
from seismake.pipeline._job.receipts import foreign_file
from seismake.pipeline._run.index import INDEX_FILES, SITES_HEADER, index_files
from seismake.report._sensors import uses_in_summary

_PROVENANCE = "provenance.json"
_INPUTS = "inputs.csv"
_INPUT_COLUMNS = ["kind", "name", "used", "reason"]
#: How these files are told from a user's own of the same name.
_SIGNATURES = (
    b'<meta name="generator" content="seismake">',
    b'"generator": "seismake"',
    b"kind,name,used,reason\n",
    SITES_HEADER,
)


def check_summaries(results: Path, studies: list[str]) -> None:
    """Raise if someone else's file is where one of these belongs."""
    for path in (
        *(results / name for name in INDEX_FILES),
        *(results / study / name for study in studies for name in (_INPUTS, _PROVENANCE)),
    ):
        if path.exists() and not _is_ours(path):
            raise foreign_file(path)


def write_provenance(results: Path, label: str, study: Study[Any] | None) -> None:
    """The settings, inputs and packages of a study whose results are complete; None takes the record away."""
    path, inputs = results / label / _PROVENANCE, results / label / _INPUTS
    if study is not None:
        _write(results, inputs, _input_table(study, read_summary(results, label)))
        packages = all_versions() | study.packages
        record = {"generator": "seismake", "study": label, "settings": study.settings, "packages": packages}
        record |= {key: rows for key, rows in read_summary(results, label).items() if key == "review"}
        _write(results, path, for_people(record | {"input_sha256": study.input_hashes()}))
    else:
        for ours in filter(_is_ours, (path, inputs)):
            ours.unlink()


def _input_table(study: Study[Any], summary: dict[str, Any]) -> bytes:
    rows = study.input_rows(uses_in_summary(study.inputs.sensors(), summary["sensors"]))
    # A file's name need not be UTF-8.
    printable = [
        (kind, name.encode(errors="replace").decode(), used, reason.encode(errors="replace").decode())
        for kind, name, used, reason in rows
    ]
    return table_bytes(pd.DataFrame(printable, columns=_INPUT_COLUMNS))


def is_complete(results: Path, label: str) -> bool:
    """Whether the last run finished a study."""
    return (results / label / _PROVENANCE).exists()


def read_summary(results: Path, label: str) -> dict[str, Any]:
    """A study's `summary.json`; empty if there is none to be read."""
    try:
        return json.loads((results / label / "summary.json").read_bytes())
    except (OSError, ValueError):
        return {}


def read_verdict(results: Path, label: str) -> Verdict | None:
    """A study's verdict as of the last run; None if a release without verdicts made it."""
    if not is_complete(results, label):
        return UNFINISHED
    summary = read_summary(results, label)
    return Verdict(summary["verdict"], summary["verdict_reasons"]) if "verdict" in summary else None


def write_index(results: Path, sections: tuple[str, ...]) -> None:
    """A page and tables with every study in the folder, whichever campaign it came from."""
    labels = [f"{section}/{log.name}" for section in sections for log in sorted((results / LOGS / section).glob("*"))]
    studies = [
        read_summary(results, label)
        | {"label": label, "current": is_complete(results, label), "judged": read_verdict(results, label)}
        for label in labels
        if (results / label).is_dir()
    ]
    for name, content in index_files(results, studies).items() if studies else ():
        _write(results, results / name, content)


def _is_ours(path: Path) -> bool:
    return path.is_file() and any(signature in path.read_bytes()[:500] for signature in _SIGNATURES)


def _write(results: Path, path: Path, content: bytes) -> None:
    """By way of the staging folder, so that a crash leaves nothing half-written among the results."""
    if read_if_present(path) != content:
        staged = results / STAGING / uuid.uuid4().hex
        staged.parent.mkdir(exist_ok=True)
        staged.write_bytes(content)
        staged.replace(path)
