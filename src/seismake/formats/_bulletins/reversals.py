"""The list of reversed stations that HASH and FPFIT read. Their phase files are cards, as in Hypoinverse."""

import math
import re
from pathlib import Path

import pandas as pd

from seismake._core.errors import InputError
from seismake._core.time import DAY_S
from seismake.formats._bulletins.builder import minute_s
from seismake.formats._text import read_text

_DAY = re.compile(r"(\d{4})[-/]?(\d\d)[-/]?(\d\d)$")
_OPEN = ("", "0", "00000000", "99999999")


def read_reversals(path: str | Path) -> pd.DataFrame:
    """When stations were wired backwards: station, start_s, end_s (infinite where open).

    A line is `STATION [FIRST_DAY [LAST_DAY]]`, parted by blanks or commas. Days are YYYYMMDD or YYYY-MM-DD, both are
    included, and 0 leaves that end open.
    """
    rows: list[tuple[str, float, float]] = []
    for line_number, line in enumerate(read_text(Path(path)).splitlines(), 1):
        words = re.split(r"\s*[,;\t]\s*|\s+", line.partition("#")[0].replace('"', "").strip())
        if not words[0] or (not rows and words[0].lower() == "station"):
            continue
        # A five-letter code runs into the first day.
        if joined := re.fullmatch(r"(\w{5})(\d{8})", words[0]):
            words[:1] = joined.groups()
        station, first, last = [*words, "", ""][:3]
        try:
            start_s = -math.inf if first in _OPEN else _day_s(first)
            end_s = math.inf if last in _OPEN else _day_s(last) + DAY_S
            if end_s <= start_s:
                raise ValueError(f"{station}'s reversal ends before it begins")
        except ValueError as error:
            hint = "Write 'STATION FIRST_DAY LAST_DAY', with days as YYYYMMDD and 0 for an open end"
            raise InputError(str(error), path, f"line {line_number}", hint) from None
        rows.append((station, start_s, end_s))
    return pd.DataFrame(rows, columns=["station", "start_s", "end_s"]).astype({"start_s": float, "end_s": float})


def _day_s(text: str) -> float:
    if not (day := _DAY.match(text)):
        raise ValueError(f"{text!r} is not a day")
    return minute_s(int(day[1]), int(day[2]), int(day[3]), 0, 0)
