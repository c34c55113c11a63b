"""The files that a path, a folder or a glob in the campaign file stands for."""

import glob
import os
from collections.abc import Iterator
from pathlib import Path

from seismake._core.layout import STATE


def find_files(folder: Path, text: str) -> list[str]:
    """Absolute paths, sorted. Folders count with all below them but hidden files and folders of results."""
    text = os.path.expanduser(text)  # noqa: PTH111
    for spelling in dict.fromkeys([text, text.replace("\\", "/")]):
        # A name that exists is meant as it stands, even if it has brackets.
        exists = (folder / spelling).exists()
        matches = [spelling] if exists else glob.glob(spelling, root_dir=folder, recursive=True)  # noqa: PTH207
        if matches:
            seen: set[str] = set()
            return sorted({file for match in matches for file in _below(os.path.normpath(folder / match), seen)})
    return []


def _below(path: str, seen: set[str]) -> Iterator[str]:
    if not Path(path).is_dir():
        yield path
        return
    real = os.path.realpath(path)
    if real in seen or (seen and Path(path, STATE).is_dir()):
        return
    seen.add(real)
    for entry in sorted(os.scandir(path), key=lambda entry: entry.name):
        if entry.name.startswith("."):
            continue
        if entry.is_dir():
            yield from _below(entry.path, seen)
        elif entry.is_file() or entry.is_symlink():
            yield entry.path
