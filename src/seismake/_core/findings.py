"""Warnings about input of which the rest can still be used."""

import contextlib
import warnings
from collections.abc import Iterator
from contextvars import ContextVar
from os import PathLike
from pathlib import Path

from seismake._core.errors import InputError

_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


class InputWarning(UserWarning):
    """Part of an input was left out, or was read in a way that its owner should confirm."""


def warn(
    cause: str, file: str | PathLike[str] | None = None, place: str | None = None, cure: str | None = None
) -> None:
    """Tell the user. The file goes by its name alone, since the text may end up in a result."""
    text = str(InputError(cause, Path(file).name if file else None, place, cure))
    collected = _collected.get()
    if collected is None:
        warnings.warn(text, InputWarning, stacklevel=2)
    elif text not in collected:
        collected.append(text)


@contextlib.contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Gather the warnings of a block in a list, each once, instead of printing them."""
    collected: list[str] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)
