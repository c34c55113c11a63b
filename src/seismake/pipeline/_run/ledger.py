"""The state in which the last run left a results folder.

Snakemake goes by dates, which `touch` and `cp -r` scramble. The ledger lets a file whose content is unchanged have
its date back, and tells which results were edited or lost. It is set aside while jobs run, so a crash leaves no false
one.
"""

import hashlib
import json
import os
import shutil
from pathlib import Path

from seismake._core.atomic import read_if_present, write_atomically
from seismake._core.layout import PLANS, STATE
from seismake.pipeline._job.receipts import read_receipt, receipts

#: Older than any input, and not zero, which Snakemake takes for no date.
_OUTDATED_NS = 10**9


def is_outdated(path: Path) -> bool:
    """Whether `Ledger.reconcile` has marked a file to be made again."""
    return path.stat().st_mtime_ns == _OUTDATED_NS


class Ledger:
    """Size, date and hash of the plan and the results of some studies."""

    def __init__(self, results: Path, studies: list[str]) -> None:
        self._results = results
        self._entries: dict[str, dict[str, list]] = {
            study: json.loads(read_if_present(self._file(study)) or b"{}") for study in studies
        }

    def reconcile(self, keep_copies: bool) -> dict[str, str]:
        """Restore dates, and mark for a re-run the jobs whose results are not as they left them. Says which and why."""
        notes = {}
        for study, entries in self._entries.items():
            altered = {path for path, entry in entries.items() if not self._restore(path, *entry)}
            altered = {path for path in altered if not path.startswith(PLANS)}
            for written in map(read_receipt, receipts(self._results, study)) if altered else ():
                present = [path for path in sorted(written) if (self._results / path).exists()]
                for path in sorted(altered & written):
                    note = f"{path} was {'edited' if path in present else 'deleted'}"
                    if keep_copies and path in present:
                        note += f"; the edited file is kept as {self._keep_copy(path).name}"
                    for other in present:
                        os.utime(self._results / other, ns=(_OUTDATED_NS, _OUTDATED_NS))
                        notes[other] = note
        return notes

    def set_aside(self) -> None:
        for study in self._entries:
            self._file(study).unlink(missing_ok=True)

    def record(self) -> None:
        """Note the folder as it is now. Only files that are new since the last note are hashed."""
        for study, before in self._entries.items():
            plans = [str(path.relative_to(self._results)) for path in (self._results / PLANS / study).rglob("*.json")]
            written = [path for receipt in receipts(self._results, study) for path in read_receipt(receipt)]
            entries = {}
            for path in sorted(plans + written):
                if state := self._state(path):
                    known = before.get(path, [])
                    # A job that is still to be redone stays so, and its edited file is not taken for ours.
                    unchanged = known and (known[:2] == state or state[1] == _OUTDATED_NS)
                    entries[path] = known if unchanged else [*state, self._hash(path)]
            if entries != before or not self._file(study).exists():
                write_atomically(self._file(study), json.dumps(entries).encode())

    def _file(self, study: str) -> Path:
        return self._results / STATE / "ledger" / f"{study}.json"

    def _state(self, path: str) -> list[int] | None:
        try:
            status = (self._results / path).stat()
        except FileNotFoundError:
            return None
        return [status.st_size, status.st_mtime_ns]

    def _hash(self, path: str) -> str:
        with (self._results / path).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:24]

    def _restore(self, path: str, size: int, mtime_ns: int, digest: str) -> bool:
        """Whether a file has its old content; if so, it has its old date now."""
        state = self._state(path)
        if state == [size, mtime_ns]:
            return True
        if state is None or state[0] != size or self._hash(path) != digest:
            return False
        os.utime(self._results / path, ns=(mtime_ns, mtime_ns))
        return True

    def _keep_copy(self, path: str) -> Path:
        file = self._results / path
        copy = file.with_name(f"{file.stem}.edited-{self._hash(path)[:8]}{file.suffix}")
        if not copy.exists():
            shutil.copyfile(file, copy)
        return copy
