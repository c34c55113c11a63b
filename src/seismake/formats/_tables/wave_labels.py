"""The wave, the mode and the kind of velocity that a curve's heading, comments and columns name."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from seismake.earth._waves import ANY_MODE
from seismake.formats._tables.columns import words
from seismake.formats._tables.notes import MeaningError, Note, sentences
from seismake.formats._tables.table import Table
from seismake.formats._text import quoted

_ORDINALS = {"first": 1, "second": 2, "third": 3, "1st": 1, "2nd": 2, "3rd": 3}
_ABOUT_WAVES = r"waves?|modes?|phase|group|dispersion|curves?|velocit\w+|fundamental|first|1st|higher|and|or|\d\d?"
#: What a note gives where it speaks of a label without settling it, as `higher mode` or `Love Field` do.
UNCLEAR = "?"
#: How swprepost says that a curve may be any of the modes that it goes on to list.
_SEVERAL_MODES = re.compile(r"\b([2-9]|\d\d) potential descriptions")


def _waves(text: str) -> set[Any]:
    found = {"rayleigh"} if re.search(r"\brayleigh\b|レイリー", text) else set()
    if re.search(rf"\blove( ({_ABOUT_WAVES})\b|$)|\bcomponent (tt?|transverse)$|ラブ波", text):
        return found | {"love"}
    return found | ({UNCLEAR} if re.search(r"\b(love|scholte|transverse)\b", text) else set())


def _modes(text: str) -> set[Any]:
    numbered = re.findall(r"\b(?:mode|mode number|overtone) [rlm]?(\d\d?)\b(?! \d| to\b)", text)
    numbered += re.findall(r"\b(?:love|rayleigh) (\d\d?)$", text)
    ordinal = re.findall(rf"\b({'|'.join(_ORDINALS)}) (?:higher|overtone)", text)
    found: set[Any] = {*map(int, numbered), *(_ORDINALS[word] for word in ordinal)}
    if not found and re.search(r"\b(higher|first|second|1st|2nd) (order )?modes?\b|\bovertones?\b", text):
        found.add(UNCLEAR)
    return found | ({0} if re.search(r"\bfundamental\b(?! (freq|period|reson))", text) else set())


def _kinds(text: str) -> set[Any]:
    """A group may also be one of people, so the word counts only beside another about waves."""
    before = re.findall(
        r"(?:^(?=\w+$)|\b(?:type|kind|is|are|u|velocit\w+|waves?|dispersion|rayleigh|love) )(group|phase)\b", text
    )
    after = re.findall(r"\b(group|phase) (?=vel|speed|slow|disp|curve|rayleigh|love|and group|and phase)", text)
    return {*before, *after} | ({"group"} if "群速度" in text else set())


_READERS: dict[str, Callable[[str], set[Any]]] = {"wave": _waves, "mode": _modes, "type": _kinds}
USUAL = {"wave": "rayleigh", "mode": 0, "type": "phase"}
_HINTS = {
    "wave": "Add a column wave, with rayleigh or love in each row",
    "mode": "Add a column mode, with 0 for the fundamental and 1 for the next",
    "type": "Add a column type, with phase or group in each row",
}


def named_in(label: str, note: Note) -> set[Any]:
    """The values of `wave`, `mode` or `type` that a note names."""
    alone = [note.text] if note.column else []
    return {each for text in [*sentences(note), *alone] for each in _READERS[label](" ".join(words(text)))}


def of_heading(heading: str) -> list[set[Any]]:
    """The waves, the modes and the kinds of velocity that a velocity's heading names.

    >>> of_heading("Love mode 1 (m/s)"), of_heading("c_group")
    ([{'love'}, {1}, set()], [set(), set(), {'group'}])
    """
    heading = re.sub(r"(?i)^(u|vg)(?![a-z])", "group", heading)
    text = re.sub(r"^[vc] ?l\b|\blove\b", "love wave", re.sub(r"^[vc] ?r\b", "rayleigh", " ".join(words(heading))))
    return [read(re.sub(r"\b(group|phase)\b", r"\1 velocity", text)) for read in _READERS.values()]


def labels(table: Table, label: str, heading: str, values: np.ndarray) -> np.ndarray:
    """The `wave`, `mode` or `type` of each row: its cell's, else what a comment or the velocity's heading names.

    `values` are the column's, with the default for a blank cell. A comment among the rows holds for those below it.
    """
    values, blank = values.copy(), table.texts(label) == ""
    in_heading = of_heading(heading)[list(_READERS).index(label)]
    stated = [(Note(table.header_line, heading), in_heading), *((note, named_in(label, note)) for note in table.notes)]
    stated = [(note, found) for note, found in stated if found]
    if not blank.any():
        _check_against_column(table, label, values, stated)
        return values
    for note in [*table.remarks, Note(0, Path(table.path).stem)]:
        if (found := named_in(label, note) - {USUAL[label], UNCLEAR}) and not stated and label not in table:
            where = f"{note.shown} under {quoted(note.column)}" if note.column else "The file's name"
            cause = f"{where} suggests the {label} {min(found)}, but no column {label} says so"
            raise MeaningError(cause, table.path, note.place if note.column else None, _HINTS[label])
    if label == "mode" and any(_SEVERAL_MODES.search(note.text) for note in table.notes):
        return np.where(blank, ANY_MODE, values)
    # Notes with no row between them speak of the same rows.
    blocks: dict[int, set[Any]] = {}
    for note, found in sorted(stated, key=lambda each: each[0].line):
        first_row = int(np.searchsorted(table.lines, note.line))
        block = blocks.setdefault(first_row, set())
        block |= found
        if len(block) > 1 or UNCLEAR in block or (first_row == len(table) and set(values[blank]) != block):
            _refuse(table, note, f"leaves the {label} of the points open", label)
        values[blank & (np.arange(len(table)) >= first_row)] = next(iter(block))
    return values


def _check_against_column(table: Table, label: str, values: np.ndarray, stated: list[tuple[Note, set[Any]]]) -> None:
    for note, found in stated:
        if label == "mode" and found == {0, 1} and 0 not in values:
            _refuse(table, note, "seems to count the modes from 1", label)
    named = set().union(*(found for _, found in stated))
    if named and UNCLEAR not in named and not named & set(values):
        note = stated[0][0]
        cause = f"{note.shown} contradicts the column {quoted(table.heading(label))}"
        raise MeaningError(cause, table.path, note.place, "Correct the one that is wrong")


def _refuse(table: Table, note: Note, why: str, label: str) -> NoReturn:
    raise MeaningError(f"{note.shown} {why}", table.path, note.place, _HINTS[label])
