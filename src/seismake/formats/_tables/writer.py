"""The one table writer."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seismake._core.atomic import write_atomically
from seismake.formats._text import FilePath

#: What makes a spreadsheet take a cell for a formula, or this reader for a comment. An apostrophe keeps it text.
FORMULA = re.compile(r"'*[-=+@#\t\r]")
#: What a file calls the columns of times.
TIME_COLUMNS = {"time_s": "time", "start_s": "start", "end_s": "end"}
#: Cells as text take ten times the memory of the numbers, so a long table is written in parts.
_ROWS_AT_ONCE = 100_000


def write_table(
    frame: pd.DataFrame, path: FilePath, decimals: Mapping[str, int] | None = None, time_digits: int = 3
) -> None:
    """Write CSV in UTF-8 that is the same from run to run, and in which no text can act as a formula.

    `time_s`, `start_s` and `end_s` become the ISO columns `time`, `start` and `end`. Numbers keep ten significant
    digits, or the `decimals` given for their column; NaN is an empty cell, and booleans are true and false.
    """
    write_atomically(Path(path), table_bytes(frame, decimals, time_digits))


def table_bytes(frame: pd.DataFrame, decimals: Mapping[str, int] | None = None, time_digits: int = 3) -> bytes:
    """What `write_table` writes."""
    starts = range(0, max(len(frame), 1), _ROWS_AT_ONCE)
    parts = (_csv(frame.iloc[start : start + _ROWS_AT_ONCE], decimals, time_digits, start == 0) for start in starts)
    return b"".join(parts)


def _csv(frame: pd.DataFrame, decimals: Mapping[str, int] | None, time_digits: int, header: bool) -> bytes:
    columns = {}
    for name, values in frame.reset_index(drop=True).items():
        if name in TIME_COLUMNS:
            columns[TIME_COLUMNS[name]] = _iso_texts(values.to_numpy(float), time_digits)
            continue
        if decimals and name in decimals:
            values = values.astype(float).round(decimals[name])
        which, distinct = pd.factorize(values)
        digits = 7 if values.dtype == np.float32 else 10
        columns[_cell_text(name, digits)] = np.array([*(_cell_text(v, digits) for v in distinct), ""], object)[which]
    return pd.DataFrame(columns, dtype=object).to_csv(index=False, header=header, lineterminator="\n").encode()


def _cell_text(value: Any, digits: int) -> str:
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, float | np.floating):
        return f"{value + 0.0:.{digits}g}"
    return f"'{value}" if isinstance(value, str) and FORMULA.match(value) else str(value)


def _iso_texts(time_s: np.ndarray, digits: int) -> np.ndarray:
    known = np.isfinite(time_s)
    microseconds = np.round(time_s[known] * 10**digits).astype(np.int64) * 10 ** (6 - digits)
    texts = np.full(len(time_s), "", object)
    texts[known] = microseconds.astype("datetime64[us]").astype("S32").astype(f"U{19 + digits + bool(digits)}")
    return texts
