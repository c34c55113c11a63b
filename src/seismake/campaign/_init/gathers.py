"""Which files of a folder hold shots and not noise or earthquakes."""

import contextlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from seismake._core.errors import InputError
from seismake.formats._text import read_bytes
from seismake.formats._waveforms.chunks import Chunk
from seismake.formats._waveforms.gathers import MAX_SHOT_S
from seismake.formats._waveforms.text_columns import read_columns

#: Three components and their time are no spread.
_MIN_CHANNELS = 6
#: A longer text is no single blow.
_MAX_TEXT_BYTES = 50_000_000


def is_shot(chunks: Sequence[Chunk]) -> bool:
    """Whether one file's records are short traces of many numbered channels."""
    numbered = {chunk.id for chunk in chunks if chunk.id.startswith(".") and chunk.id.split(".")[1].isdigit()}
    return len(numbered) >= _MIN_CHANNELS and all(chunk.end_s - chunk.start_s <= MAX_SHOT_S for chunk in chunks)


def is_placed(chunks: Sequence[Chunk]) -> bool:
    """Whether a shot's headers give its geometry."""
    keys = set(chunks[0].header)
    return bool(keys & {"x_m", "latitude"} and keys & {"source_x_m", "source_latitude"}) or any(
        chunk.header.get("offset_m") for chunk in chunks
    )


def is_text_shot(path: Path) -> bool:
    """Whether a file is many columns of samples."""
    with contextlib.suppress(InputError):
        columns = read_columns(path, read_bytes(path, _MAX_TEXT_BYTES))
        return columns is not None and len(columns) >= _MIN_CHANNELS and _swings(columns).mean() > 0.5
    return False


def _swings(columns: np.ndarray) -> np.ndarray:
    """Whether each column is smooth from row to row, and passes its mean again and again, unlike a catalogue's."""
    centred = columns - columns.mean(axis=1, keepdims=True)
    smooth = (centred[:, 1:] * centred[:, :-1]).sum(axis=1) > 0.3 * (centred**2).sum(axis=1)
    return smooth & ((centred[:, 1:] * centred[:, :-1] < 0).sum(axis=1) > 3)
