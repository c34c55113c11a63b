"""The files that a path, a folder or a glob in the campaign file stands for."""

import functools
import glob
import itertools
import os
from collections.abc import Iterator
from pathlib import Path

from seismake._core.layout import INDEX_FILES, PLANS, STATE


def find_files(folder: Path, text: str) -> list[str]:
    """Absolute paths, sorted. A folder stands for all below it but hidden files and results; so does a glob."""
    text = os.path.expanduser(text)  # noqa: PTH111
    for spelling in dict.fromkeys([text, text.replace("\\", "/")]):
        # A name that exists is meant as it stands, even if it has brackets.
        exists = (folder / spelling).exists()
        matches = [spelling] if exists else glob.glob(spelling, root_dir=folder, recursive=True)  # noqa: PTH207
        if matches:
            fixed = Path(spelling).parts if exists else itertools.takewhile(_is_plain, Path(spelling).parts)
            walk = _Walk(os.path.normpath(folder.joinpath(*fixed)))
            paths = [os.path.normpath(folder / match) for match in matches]
            return sorted({file for path in paths if not walk.is_result(path) for file in walk.below(path)})
    return []


def _is_plain(part: str) -> bool:
    return not any(wildcard in part for wildcard in "*?[")


class _Walk:
    """The files below a folder that was named outright, which may itself be a folder of results or lie in one."""

    def __init__(self, named: str) -> None:
        self._named = named
        self._seen: set[str] = set()
        self._is_results = functools.cache(lambda folder: os.path.isdir(f"{folder}/{STATE}"))  # noqa: PTH112

    def is_result(self, path: str) -> bool:
        """Whether a run has written this, or a folder on the way to it."""
        while len(path) > len(self._named):
            parent, _, name = path.rpartition("/")
            if self._is_results(parent) and (parent != self._named or name in INDEX_FILES):
                return True
            top, _, section = parent.rpartition("/")
            if self._is_results(top) and Path(top, PLANS, section, name).is_dir():
                return True
            path = parent
        return False

    def below(self, path: str) -> Iterator[str]:
        if not os.path.isdir(path):  # noqa: PTH112
            yield path
            return
        if (real := os.path.realpath(path)) in self._seen:
            return
        self._seen.add(real)
        for entry in sorted(os.scandir(path), key=lambda entry: entry.name):
            if entry.name.startswith(".") or self.is_result(entry.path):
                continue
            if entry.is_dir():
                yield from self.below(entry.path)
            elif entry.is_file() or entry.is_symlink():
                yield entry.path
