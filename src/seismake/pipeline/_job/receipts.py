"""A receipt holds the hashes of what one job has read and written. A file on no receipt is someone else's."""

import hashlib
import json
import os
from pathlib import Path
from typing import NamedTuple

from seismake._core.atomic import read_json, write_atomically
from seismake._core.layout import LOGS
from seismake.pipeline._job.marks import MARKED_FILES, with_mark

#: Hexadecimal digits of a SHA-256: enough that no two contents ever share them.
_DIGEST_LENGTH = 24


class Receipt(NamedTuple):
    """Files go by their path in the results folder."""

    #: The hash of each input. None until all outputs are in place.
    inputs: dict[str, str] | None
    #: The hashes that each output may have: the old and the new one while it is being replaced, and none if unknown.
    files: dict[str, list[str]]
    #: Each output's `state_of` when it was put in place. While that stands, it need not be hashed again.
    states: dict[str, list[int]]

    def owns(self, path: str, digest: str) -> bool:
        """Whether a file with this hash is as the job left it."""
        return path in self.files and digest in (self.files[path] or [digest])

    def known_digest(self, path: str, state: list[int]) -> str | None:
        """An output's hash, if nothing has touched it since it was put in place."""
        return self.files[path][0] if self.states.get(path) == state else None


def read_receipt(path: Path) -> Receipt:
    """An empty one if there is none. That of an earlier release is a list of the outputs alone."""
    stored = read_json(path) or []
    return Receipt(None, {name: [] for name in stored}, {}) if isinstance(stored, list) else Receipt(**stored)


def write_receipt(path: Path, receipt: Receipt) -> None:
    write_atomically(path, json.dumps(receipt._asdict(), sort_keys=True).encode())


def study_receipts(results: Path, study: str) -> dict[str, Receipt]:
    """Those of all the jobs that have run for one `section/name`, by their own paths."""
    top = f"{results}/"
    found = [
        f"{folder}/{name}"
        for folder, _, names in os.walk(f"{top}{LOGS}/{study}")
        for name in names
        if name.endswith(".wrote")
    ]
    return {path.removeprefix(top): read_receipt(Path(path)) for path in sorted(found)}


def state_of(path: str | Path) -> list[int] | None:
    """Size, mtime and ctime; None for a missing file. No program can set ctime, so any write changes this."""
    try:
        status = os.stat(path)  # noqa: PTH116
    except (FileNotFoundError, NotADirectoryError):
        return None
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def digest_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:_DIGEST_LENGTH]


def file_digest(path: Path) -> str:
    """The hash of a file's content, without any mark that it is out of date."""
    if path.name in MARKED_FILES:
        return digest_of(with_mark(path.name, path.read_bytes(), False))
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:_DIGEST_LENGTH]
