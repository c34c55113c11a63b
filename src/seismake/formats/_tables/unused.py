"""Columns that no reader takes, although they seem to be meant for one."""

import difflib
from collections.abc import Iterable

from seismake._core.findings import warn_of_input
from seismake.formats._tables.columns import Column, key, words
from seismake.formats._text import FilePath, quoted

#: The columns for which a near miss in a heading is reported, by the endings of their names.
_CHECKED = ("_m", "_km", "_m_s", "_m3", "uncertainty_s", "_deg", "magnitude", "polarity", "event_id", "amplitude")
#: A heading with one of these is about another column's quality, and not that column under another name.
_ABOUT_OTHERS = frozenset({"error", "err", "uncertainty", "gap", "type", "unit", "units", "source", "horizontal"})
#: How alike two spellings of one word are, as difflib measures it: one slip in five letters.
_MIN_LIKENESS = 0.8


def warn_of_near_names(unused: Iterable[str], absent: Iterable[Column], path: FilePath) -> None:
    """A misspelt optional column, or one with an unknown unit or qualifier, would otherwise be lost without a word."""
    checked = [column for column in absent if column.name.endswith(_CHECKED)]
    for heading in unused:
        if near := next((column.name for column in checked if _is_near(heading, column)), None):
            cause = f"The column {quoted(heading)} is not used"
            warn_of_input("column_unused", cause, path, hint=f"Did you mean {near}?")


def _is_near(heading: str, column: Column) -> bool:
    own, name = key(heading), key(column.name)
    if own[:1] == name[0] and difflib.SequenceMatcher(None, name, own).ratio() >= _MIN_LIKENESS:
        return True
    parts, names = words(heading), {name for name in column.names.split() if len(name) > 2} - {"from"}
    if column.kind == "text" or (_ABOUT_OTHERS.intersection(parts[1:]) and column.name != "sigma_m_s"):
        return False
    return bool(names.intersection(parts if column.vertical or column.name == "sigma_m_s" else parts[:1]))
