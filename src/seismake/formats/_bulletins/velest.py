"""VELEST's files: earthquakes (.cnv), stations with their corrections (.sta), and models (.mod)."""

import itertools
import re
from pathlib import Path

import numpy as np
import pandas as pd

from seismake._core.errors import InputError
from seismake.formats._bulletins.builder import NAN, Bulletin, number, packed_minute_s, split_lines, weighted

_REAL = r"-?\d*\.\d+"
_PLACE = rf" *(?P<north>{_REAL})(?P<ns>[NS]) *(?P<east>{_REAL})(?P<ew>[EW])"
HEADER = re.compile(
    rf"(?P<day>(?:\d\d)?[ \d]{{6}}) (?P<clock>[ \d]{{4}}) +(?P<seconds>{_REAL}) {_PLACE}"
    rf" *(?P<depth>-?\d*\.\d\d\d?)(?: *(?P<magnitude>{_REAL}))?"
)
#: A station, a phase, a weight code and a travel time. Later versions have longer names, or blanks in between.
_READING = re.compile(r" *(\S.{0,7}?) *([PSMpsm-]) *(\d) {0,8}(-?\d{0,3}\.\d\d)")
_PHASES = {"M": "PmP", "-": "S-P"}
#: This code and higher ones mean "do not use"; each lower one doubles the uncertainty.
_UNUSED_CODE = 4
#: A station file begins with the Fortran format of its lines, which gives the width of the names.
_STATION_FORMAT = re.compile(r"\s*\( *a(\d\d?) *,(?:\dx,)?f\d\.\d,a1,", re.I)
_LAYER = re.compile(r" *(\d*\.\d+) +(-?(?:\d+\.\d*|\.\d+)) +\d*\.\d")


def parse_cnv(lines: list[str], bulletin: Bulletin) -> None:
    """An origin's line, its readings six to a line, and a blank line."""

    def read_line(line: str) -> None:
        line = line.rstrip()
        if line.strip() in ("", "9999"):
            bulletin.end()
        elif header := HEADER.match(line):
            bulletin.end()
            time_s = packed_minute_s(header["day"] + header["clock"]) + number(header["seconds"])
            named = re.search(r"EVID: *(\S+)", line)
            event = bulletin.begin(named[1] if named else "")
            event.place(time_s, *_degrees(header), number(header["depth"]))
            event.size(number(header["magnitude"] or ""))
        elif bulletin.current is None:
            raise ValueError("this line follows no readable event line")
        else:
            for station, phase, code, travel_s in _readings(line):
                fields = weighted(0.5 ** int(code) if int(code) < _UNUSED_CODE else 0.0)
                time_s = bulletin.current.time_s + float(travel_s)
                bulletin.current.pick(station, _PHASES.get(phase.upper(), phase.upper()), time_s, **fields)

    bulletin.read(lines, read_line)
    bulletin.forget_zero_magnitudes()


def _readings(line: str) -> list[tuple[str, ...]]:
    readings, position = [], 0
    while position < len(line):
        if not (found := _READING.match(line, position)):
            raise ValueError("a reading needs a station, a phase, a weight code and a travel time")
        readings.append(found.groups())
        position = found.end()
    return readings


def _degrees(found: re.Match[str]) -> tuple[float, float]:
    north, east = float(found["north"]), float(found["east"])
    return -north if found["ns"] == "S" else north, -east if found["ew"] == "W" else east


def parse_velest_stations(text: str, path: Path) -> pd.DataFrame | None:
    """`station, latitude, longitude, elevation_m` and the corrections `P` and `S` in s; None for any other text."""
    if not (form := _STATION_FORMAT.match(text)):
        return None
    pattern = re.compile(
        rf"(.{{{form[1]}}}){_PLACE} *(?P<height>-?\d+)(?: +\d +\d+ *(?P<P>{_REAL}) *(?P<S>{_REAL})?)?(?![\d.])"
    )
    rows = []
    for place, line in [(place, line) for place, line in enumerate(split_lines(text), 1) if line.strip()][1:]:
        found = pattern.match(line)
        if not found or not found[1].strip() or abs(float(found["north"])) > 90 or abs(float(found["east"])) > 360:
            raise InputError("This is not a station line", path, f"line {place}", "Mend it to the format on line 1")
        rows.append((found[1].strip(), *_degrees(found), *(number(found[name] or "") for name in ("height", "P", "S"))))
    return pd.DataFrame(rows, columns=["station", "latitude", "longitude", "elevation_m", "P", "S"]) if rows else None


def model_nodes(lines: list[str]) -> list[tuple[float, float, float, float]]:
    """A title; a count and so many lines of `velocity top damping` for P; and maybe the same for S, on other tops."""
    rest = iter([line for line in lines[1:] if line.strip()])
    blocks = []
    for line in itertools.islice(rest, 2):
        if not (count := re.match(r" *([1-9]\d{0,2})(?: +[^-\d. ]|\s*$)", line)):
            break
        layers = [_LAYER.match(each) for each in itertools.islice(rest, int(count[1]))]
        if len(layers) < int(count[1]) or not all(layers):
            return []
        blocks.append(np.array([(float(each[2]), float(each[1])) for each in layers if each]))
    if not blocks or any((np.diff(block[:, 0]) <= 0).any() for block in blocks):
        return []
    tops = np.unique(np.concatenate(blocks)[:, 0])
    speeds = [block[np.maximum(np.searchsorted(block[:, 0], tops, "right") - 1, 0), 1] for block in blocks]
    vp, vs = [*speeds, np.full(len(tops), NAN)][:2]
    return [(top, p, s, NAN) for top, p, s in zip(tops, vp, vs, strict=True)]
