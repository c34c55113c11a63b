"""The hashes of a study's results as last seen, so that a copied or touched folder is read only once."""

import json
from pathlib import Path

from seismake._core.atomic import read_json, write_atomically
from seismake.pipeline._job.receipts import Receipt, file_digest, state_of
from seismake.pipeline._layout import ledger_file


class Ledger:
    """Size, mtime, hash and ctime by path. It only saves time: without it, the files are hashed."""

    def __init__(self, results: Path, study: str) -> None:
        self._results, self._file = results, results / ledger_file(study)
        self._stored: dict[str, list] = read_json(self._file) or {}
        self._entries: dict[str, list] = {}

    def digest(self, path: str, receipt: Receipt) -> str | None:
        """The hash of a file that is on this receipt; None if it is missing."""
        if (state := state_of(f"{self._results}/{path}")) is None:
            return None
        entry = self._stored.get(path, [])
        if [*entry[:2], *entry[3:]] != state:
            digest = receipt.known_digest(path, state) or file_digest(self._results / path)
            entry = [*state[:2], digest, state[2]]
        self._entries[path] = entry
        return entry[2]

    def with_hashes(self, receipt: Receipt) -> Receipt:
        """A receipt of an earlier release, with the hashes that this release's ledger has for its files."""
        return receipt._replace(
            files={path: own or self._stored.get(path, [])[2:3] for path, own in receipt.files.items()}
        )

    def save(self) -> None:
        if self._entries and self._entries != self._stored:
            write_atomically(self._file, json.dumps(self._entries).encode())
