"""Receipts list what each job has written. No other file in a results folder is ever replaced or deleted."""

import contextlib
import json
from collections.abc import Iterable
from pathlib import Path

from seismake._core.atomic import read_if_present, write_atomically
from seismake._core.errors import InputError
from seismake._core.layout import LOGS


def read_receipt(receipt: Path) -> set[str]:
    """The files, by their path in the results folder."""
    return set(json.loads(read_if_present(receipt) or b"[]"))


def write_receipt(receipt: Path, files: Iterable[str]) -> None:
    write_atomically(receipt, json.dumps(sorted(files)).encode())


def receipts(results: Path, study: str) -> list[Path]:
    """Those of all the jobs that have run for one `section/name`."""
    return sorted((results / LOGS / study).rglob("*.wrote"))


def foreign_file(path: Path) -> InputError:
    """The error for a file that is in the way."""
    hint = "Move it away, or choose another folder with --results"
    return InputError("a result belongs here, but seismake did not write this file", path.absolute(), hint=hint)


def remove(results: Path, files: Iterable[str | Path]) -> None:
    """Delete files of our own, and the folders that this leaves empty."""
    for file in files:
        (results / file).unlink(missing_ok=True)
        with contextlib.suppress(OSError):
            for folder in Path(file).parents[:-1]:
                (results / folder).rmdir()
