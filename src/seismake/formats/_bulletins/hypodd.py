"""hypoDD's files: phases (.pha), event lists (event.dat, hypoDD.reloc) and differential times (dt.cc)."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from seismake._core.errors import InputError
from seismake._core.findings import warn_of_input
from seismake.formats._bulletins.builder import NAN, Bulletin, minute_s, number, weighted, whole
from seismake.formats._text import read_text

_REAL = r"\s+[-+]?(?:\d+(?:\.\d*)?|\.\d+)"
PHASE_HEADER = re.compile(rf"\s*#\s*\d{{1,4}}(?:\s+\d{{1,2}}){{4}}(?:{_REAL}){{3}}\s")
EVENT_LINE = re.compile(rf"\s*\d{{8}}\s+\d{{1,8}}(?:\s+-?\d*\.\d+){{3}}(?:{_REAL}){{4}}\s+\d+(?:\s+\d+)?\s*$")
RELOCATED_LINE = re.compile(rf"\s*\d+(?:{_REAL}){{9}}\s+\d{{4}}(?:\s+\d{{1,2}}){{4}}(?:{_REAL}){{2}}\s")
PAIR_HEADER = re.compile(rf"\s*#\s*\d\S*\s+\d\S*(?:{_REAL})?\s*$")
#: The origin-time correction of a pair for which none is known; hypoDD skips such pairs.
UNKNOWN_CORRECTION_S = -999.0
#: hypoDD reads an event's id as a whole number of up to nine digits.
_ID = r"[1-9]\d{0,8}"
#: Lines of a dt.cc that are made at once.
_LINES_AT_ONCE = 100_000


def parse_phases(lines: list[str], bulletin: Bulletin) -> None:
    """`# YR MO DY HR MN SC LAT LON DEP MAG EH EZ RMS ID`, then `STA TRAVEL_TIME WEIGHT PHASE` for each pick."""

    def read_line(line: str) -> None:
        words = line.split()
        if not words or words[0].startswith("*"):
            return
        if words[0].startswith("#"):
            header = line.replace("#", " ", 1).split()
            if header and header[0][0].isdigit():
                bulletin.end()
                _begin(bulletin, header)
            return
        event = bulletin.current
        if event is None:
            raise ValueError("this pick follows no readable event line")
        if len(words) < 4:
            raise ValueError("a pick needs a station, a travel time, a weight and a phase")
        travel_s, weight = number(words[1]), number(words[2])
        if travel_s != travel_s or weight != weight or travel_s <= -99:
            raise ValueError("the travel time or the weight is missing")
        # A minus sign on the weight marks a pick that ph2dt must keep.
        event.pick(words[0], words[3], event.time_s + travel_s, **weighted(abs(weight)))

    bulletin.read(lines, read_line)
    bulletin.forget_zero_magnitudes()


def _begin(bulletin: Bulletin, words: list[str]) -> None:
    if len(words) < 9:
        raise ValueError("an event line needs a date, a time, a latitude, a longitude and a depth")
    time_s = minute_s(*map(whole, words[:5])) + number(words[5])
    if time_s != time_s:
        raise ValueError("the origin's seconds are missing")
    latitude, longitude, depth_km = map(number, words[6:9])
    magnitude = number(words[9]) if len(words) > 9 else NAN
    has_id = len(words) > 13 or (len(words) > 10 and words[-1].isdigit())
    event = bulletin.begin(words[min(13, len(words) - 1)] if has_id else "")
    event.place(time_s, latitude, longitude, depth_km)
    event.size(magnitude)


def parse_events(lines: list[str], bulletin: Bulletin) -> None:
    """Origins from event.dat and event.sel (`DATE TIME LAT LON DEP MAG EH EZ RMS ID`), or from hypoDD.reloc."""

    def read_line(line: str) -> None:
        words = line.split()
        if EVENT_LINE.match(line):
            day, clock = words[0], words[1].zfill(8)
            parts = [day[:4], day[4:6], day[6:], clock[:2], clock[2:4], str(int(clock[4:]) / 100)]
            _begin(bulletin, [*parts, *words[2:10]])
        elif RELOCATED_LINE.match(line):
            _begin(bulletin, [*words[10:16], *words[1:4], words[16], words[0]])
        elif words:
            raise ValueError("this is not an event line")

    bulletin.read(lines, read_line)
    bulletin.forget_zero_magnitudes()


def read_differential_times(path: str | Path) -> pd.DataFrame:
    """The correlation times of a hypoDD or GrowClust dt.cc.

    Columns: event_id_1, event_id_2, station, phase, dt_s, weight. `dt_s` is the first event's travel time less the
    second's, counted from the bulletin's origin times: each pair's origin-time correction is subtracted, as in hypoDD.
    """
    log = Bulletin(Path(path), "a hypoDD dt.cc")
    rows: list[tuple[str, str, str, str, float, float]] = []
    pair: tuple[str, str, float] | None = None
    uncorrected = 0

    def read_line(line: str) -> None:
        nonlocal pair, uncorrected
        words = line.replace("#", "# ", 1).split()
        if words and words[0] == "#":
            pair = None
            if len(words) not in (3, 4):
                raise ValueError("a pair's line is '# ID1 ID2 CORRECTION'")
            pair = words[1], words[2], number(words[3]) if len(words) == 4 else 0.0
        elif words:
            if pair is None:
                raise ValueError("this time follows no readable '# ID1 ID2 CORRECTION' line")
            if len(words) != 4 or words[3].upper() not in ("P", "S"):
                raise ValueError("a differential time is 'STATION DT WEIGHT P|S' (a dt.ct is made here from the picks)")
            dt_s, weight = number(words[1]) - pair[2], abs(number(words[2]))
            if dt_s != dt_s or weight != weight:
                raise ValueError("the time or the weight is missing")
            if pair[2] == UNKNOWN_CORRECTION_S:
                uncorrected += 1
            else:
                rows.append((pair[0], pair[1], words[0], words[3].upper(), dt_s, weight))

    log.read(read_text(log.path).splitlines(), read_line)
    log.report_faults(len(rows) + uncorrected)
    if not rows:
        hint = "Give a dt.cc whose pairs have an origin-time correction (0 if there is none to make, never -999)"
        raise InputError("There is no usable differential time", path, hint=hint)
    if uncorrected:
        warn_of_input(
            "origin_correction_missing",
            f"{uncorrected} times have no origin-time correction (-999) and are left out",
            path,
        )
    return pd.DataFrame(rows, columns=["event_id_1", "event_id_2", "station", "phase", "dt_s", "weight"])


def hypodd_ids(ids: pd.Series) -> pd.Series:
    """By event id, the one that hypoDD can read: the same if all are whole numbers, and else its row, from 1.

    >>> hypodd_ids(pd.Series(["7", "12"])).tolist(), hypodd_ids(pd.Series(["7", "nc12"])).tolist()
    (['7', '12'], ['1', '2'])
    """
    numbers = ids.to_numpy() if ids.str.fullmatch(_ID).all() else np.arange(1, len(ids) + 1).astype(str)
    return pd.Series(numbers, ids.to_numpy(), dtype=object)


def event_lines(events: pd.DataFrame, ids: pd.Series) -> Iterator[str]:
    """An event.dat, with zeros for what is not known. `ids` are the `hypodd_ids`."""
    names = ["latitude", "longitude", "depth_km", "magnitude", "error_horizontal_km", "error_depth_km", "rms_s"]
    stamps = pd.to_datetime((100 * events["time_s"]).round().astype("int64") * 10, unit="ms")
    values = events.reindex(columns=names).astype(float).fillna(0).to_numpy()
    for stamp, row, name in zip(stamps.dt.strftime("%Y%m%d  %H%M%S%f"), values, events["event_id"], strict=True):
        yield "{}{:11.5f}{:12.5f}{:10.3f}{:6.2f} {:7.2f} {:7.2f} {:6.2f} {:>10}\n".format(stamp[:18], *row, ids[name])


def differential_lines(times: pd.DataFrame, ids: pd.Series) -> Iterator[str]:
    """A dt.cc, in parts, of times that stand together by pair. The weight is the `correlation` squared."""
    last = None
    for begin in range(0, len(times), _LINES_AT_ONCE):
        part, lines = times.iloc[begin : begin + _LINES_AT_ONCE], []
        ends = (part[f"event_id_{end}"].map(ids).tolist() for end in "12")
        columns = part["station"], part["dt_s"], part["correlation"] ** 2, part["phase"]
        for first, second, *row in zip(*ends, *(column.tolist() for column in columns), strict=True):
            if (first, second) != last:
                lines.append(f"# {first} {second} 0.0\n")
                last = first, second
            lines.append("{:7} {:9.5f} {:.4f} {}\n".format(*row))
        yield "".join(lines)
