"""What each file of records holds, remembered so that an unchanged file is never opened twice."""

import contextlib
import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from seismake._core.atomic import read_if_present, write_atomically
from seismake._core.code_hash import code_hash
from seismake.formats._waveforms import chunks as _waveforms
from seismake.formats._waveforms.chunks import Chunk, Contents
from seismake.formats._waveforms.win import channel_tables


class Index:
    """One line of JSON per file, appended as files are read, so that an interrupted first run loses nothing.

    A file counts as unchanged while its size, mtime and ctime are. No program can set ctime, so a file that is replaced
    by one of the same size and date is read again; and one that is only touched or moved gives the same chunks.
    Unless it is `saving`, an index writes nothing before `save`.
    """

    def __init__(
        self, path: Path | None = None, reading: Callable[[str], None] = lambda path: None, saving: bool = False
    ) -> None:
        self._path, self._reading, self._saving = path, reading, saving
        self._unsaved: list[dict[str, Any]] = []
        self._reader = code_hash(Path(_waveforms.__file__))
        self._entries: dict[str, dict[str, Any]] = {}
        self._used: set[str] = set()
        lines = ((read_if_present(path) if path else None) or b"").splitlines()
        self._n_lines = len(lines)
        for line in lines:
            with contextlib.suppress(ValueError):  # A line cut short by a crash.
                entry = json.loads(line)
                self._entries[entry["path"]] = entry

    def contents(self, path: str) -> Contents:
        """What is in a file, named by its absolute path."""
        self._used.add(path)
        try:
            state = [self._reader, *_state(path)]
            entry = self._entries.get(path)
            if entry is None or entry["state"] != state or (entry["has_table"] and entry["tables"] != _tables(path)):
                entry = self._read(path, state)
        except OSError as error:
            return Contents("", [], f"it cannot be read ({error.strerror})")
        chunks = [Chunk._make([*row[:6], path, *row[6:], ()]) for row in entry["chunks"]]
        return Contents(entry["sha256"], chunks, entry["problem"], entry["has_table"])

    def save(self) -> None:
        """Add what was read. Drop the lines of files that have changed or gone, once they are most of the index."""
        self._append()
        kept = [entry for path, entry in self._entries.items() if path in self._used or Path(path).exists()]
        if self._path and self._n_lines > 2 * len(kept):
            write_atomically(self._path, b"".join(map(_line, kept)))

    def _read(self, path: str, state: list[Any]) -> dict[str, Any]:
        self._reading(path)
        found = _waveforms.scan(Path(path))
        rows = [[*chunk[:6], *chunk[7:-1]] for chunk in found.chunks]
        tables = _tables(path) if found.has_table else []
        entry = vars(found) | {"path": path, "state": state, "chunks": rows, "tables": tables}
        self._entries[path] = entry
        self._n_lines += 1
        self._unsaved.append(entry)
        if self._saving:
            self._append()
        return entry

    def _append(self) -> None:
        if self._path and self._unsaved:
            # The index only saves time: a full disk is no reason to stop here.
            with contextlib.suppress(OSError), self._path.open("ab") as file:
                file.writelines(map(_line, self._unsaved))
        self._unsaved.clear()


def _state(path: str | Path) -> list[int]:
    status = os.stat(path)  # noqa: PTH116
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def _tables(path: str) -> list[list[int]]:
    return [_state(table) for table in channel_tables(Path(path))]


def _line(entry: dict[str, Any]) -> bytes:
    """Starts with the line break, so that a line cut short does not spoil the next."""
    return b"\n" + json.dumps(entry, separators=(",", ":")).encode()
