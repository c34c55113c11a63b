"""Whether a file, a sensor or a column that a study was given is used, and the columns that the readers meet."""

import contextlib
import os
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from typing import NamedTuple


class Use(NamedTuple):
    """What became of one input. A used one has a reason only if there is more to say."""

    used: bool
    reason: str = ""
    #: Whether its records fell short, as opposed to its being left out by a setting or for a better one.
    faulty: bool = False


#: The status of an event, or the reason of a reading, that the user has rejected.
DROPPED = "dropped in review"
#: Each table's columns by their headings, under the table's path.
Columns = dict[str, Mapping[str, Use]]

_columns: ContextVar[Columns | None] = ContextVar("columns", default=None)


def note_columns(path: str | os.PathLike[str], columns: Mapping[str, Use]) -> None:
    """Say what a reader makes of a table's columns. The last word on a file stands, as readers try it in turn."""
    if (collected := _columns.get()) is not None:
        collected[os.fspath(path)] = columns


@contextlib.contextmanager
def collect_columns(collected: Columns) -> Iterator[None]:
    """Gather the columns of the tables that a block reads."""
    token = _columns.set(collected)
    try:
        yield
    finally:
        _columns.reset(token)
