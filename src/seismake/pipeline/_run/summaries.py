"""What no job writes: each study's provenance and `inputs.csv`, the mark on an outdated report, and the index."""

import json
import shutil
from pathlib import Path
from typing import Any

import pandas as pd

from seismake._core.atomic import read_if_present
from seismake._core.encoding import for_people
from seismake._core.layout import INDEX_FILES, LOGS
from seismake._core.verdict import UNFINISHED, Verdict
from seismake.campaign._planning.software import all_versions
from seismake.campaign._planning.study import Study
from seismake.formats._tables.writer import table_bytes
from seismake.pipeline._job.delivery import deliver, foreign_file, stage
from seismake.pipeline._job.marks import MARKED_FILES, with_mark
from seismake.pipeline._job.receipts import digest_of, read_receipt, study_receipts, write_receipt
from seismake.pipeline._layout import INDEX_RECEIPT, summaries_receipt
from seismake.pipeline._run.index import SITES_HEADER, index_files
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


def claim_summaries(results: Path, studies: list[str]) -> None:
    """Raise if someone else's file is where one of these belongs."""
    places = {summaries_receipt(study): [f"{study}/{_INPUTS}", f"{study}/{_PROVENANCE}"] for study in studies}
    for receipt, paths in ({INDEX_RECEIPT: list(INDEX_FILES)} | places).items():
        present = [path for path in paths if (results / path).exists()]
        for path in present:
            start = (results / path).read_bytes()[:500] if (results / path).is_file() else b""
            if not any(signature in start for signature in _SIGNATURES):
                raise foreign_file(results / path)
        # Earlier releases kept no receipt of these files.
        known = read_receipt(results / receipt)
        if unlisted := [path for path in present if path not in known.files]:
            write_receipt(results / receipt, known._replace(files=known.files | {path: [] for path in unlisted}))


def write_provenance(results: Path, label: str, study: Study[Any] | None) -> None:
    """The settings, inputs and packages of a study whose results are complete; None takes the record away."""
    files = {}
    if study is not None:
        summary, packages = read_summary(results, label), all_versions() | study.packages
        record = {"generator": "seismake", "study": label, "settings": study.settings, "packages": packages}
        record |= {key: rows for key, rows in summary.items() if key == "review"}
        record |= {"input_sha256": study.input_hashes()}
        files = {f"{label}/{_INPUTS}": _input_table(study, summary), f"{label}/{_PROVENANCE}": for_people(record)}
    _write(results, summaries_receipt(label), files)


def mark_report(results: Path, label: str, out_of_date: bool) -> None:
    """Put the mark on a study's page and summary, or take it off."""
    for name in MARKED_FILES:
        path = f"{label}/{name}"
        content = read_if_present(results / path) or b""
        if (marked := with_mark(name, content, out_of_date)) != content:
            digest = digest_of(with_mark(name, content, False))
            if any(receipt.owns(path, digest) for receipt in study_receipts(results, label).values()):
                shutil.move(stage(results, name, marked), results / path)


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
    if studies:
        _write(results, INDEX_RECEIPT, index_files(results, studies))


def _write(results: Path, receipt: str, files: dict[str, bytes]) -> None:
    """Make these the files of a receipt. Those that are as they should be keep their dates."""
    listed = read_receipt(results / receipt).files
    kept = [
        path
        for path, content in files.items()
        if listed.get(path) == [digest_of(content)] and read_if_present(results / path) == content
    ]
    if {*listed, *files} != {*kept}:
        staged = {path: stage(results, Path(path).name, files[path]) for path in files if path not in kept}
        deliver(results, receipt, staged, {}, kept)
