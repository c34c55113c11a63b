"""Values that a table may spread over several columns, or pack into one: places, times and channel codes."""

import re

import numpy as np
import pandas as pd

from seismake._stats.angles import wrap_deg
from seismake.formats._tables.axes import refuse_other_hemisphere
from seismake.formats._tables.table import Table

_CLOCK_PARTS = ("year", "month", "day", "hour", "minute", "second")
#: The FDSN allows no longer location code.
_MAX_CODE_LENGTH = 8
CODES = ("network", "station", "location", "channel")


def degrees(table: Table) -> tuple[np.ndarray, np.ndarray]:
    """Latitude, and longitude from -180 to 180."""
    refuse_other_hemisphere(table, "latitude", "south")
    refuse_other_hemisphere(table, "longitude", "west")
    latitude, longitude = _angle(table, "latitude", "S"), _angle(table, "longitude", "W")
    beyond = np.abs(latitude) > 90
    if not (np.abs(longitude) > 90).any() and not (np.abs(latitude) > 360).any():
        cause = "{} is no latitude, so latitude and longitude seem to be swapped"
        table.refuse(beyond, "latitude", cause, "Swap the names of the two columns; if they are metres, use x_m,y_m")
    hint = "Give decimal degrees, or degrees and minutes as 43°05.5'N; metres belong under x_m,y_m"
    table.refuse(beyond, "latitude", "{} is not a latitude in degrees", hint)
    table.refuse(np.abs(longitude) > 360, "longitude", "{} is not a longitude in degrees", hint)
    return latitude, np.where(np.abs(longitude) > 180, np.round(wrap_deg(longitude), 10), longitude)


def _angle(table: Table, name: str, negative_side: str) -> np.ndarray:
    angle = table.numbers(name)
    if f"{name}_min" in table:
        minutes = np.nan_to_num(table.numbers(f"{name}_min")) + np.nan_to_num(table.numbers(f"{name}_sec")) / 60
        table.refuse((angle % 1 > 0) & (minutes > 0), name, "{} has both decimals and minutes", "Keep one of them")
        angle = np.round(angle + np.copysign(minutes / 60, angle), 10)
    negative = table.texts(f"{name}_side", lambda side: side[:1].upper()) == negative_side
    return np.where(negative, -np.abs(angle), angle)


def require_time(table: Table) -> None:
    """Refuse a table without a time in any of its forms."""
    if not all(name in table for name in _CLOCK_PARTS):
        table.require("time_s", *(["date"] if "date" in table else []))


def times_s(table: Table, time_zone: str | None) -> np.ndarray:
    """Times to the second or better, from `time`, from `date` and `time`, or from `year` to `second`."""
    if "time_s" in table and "date" in table:
        dates, clocks = table.texts("date", lambda text: text.removesuffix("T00:00:00")), table.texts("time_s")
        alone = np.array([bool(re.match(r"\d\d?:|\d{6}(\.|$)", clock)) for clock in clocks])
        return table.parse_times_s("time_s", np.where(alone, dates + " " + clocks, clocks), time_zone, True)
    if "time_s" not in table and all(name in table for name in _CLOCK_PARTS):
        cells = np.array(
            ["{}-{}-{} {}:{}:{}".format(*row) for row in zip(*map(table.texts, _CLOCK_PARTS), strict=True)]
        )
        return table.parse_times_s("year", np.where(cells == "-- ::", "", cells).astype(object), time_zone, True)
    require_time(table)
    return table.times_s("time_s" if "time_s" in table else "date", time_zone, needs_seconds=True)


def codes(table: Table) -> dict[str, np.ndarray]:
    """Network, station, location and channel; the station column may hold `NET.STA` or `NET.STA.LOC.CHA`."""
    table.require("station")
    found = {name: identifiers(table, name) for name in CODES}
    if "location" in table and any(
        " " in code or len(code) > _MAX_CODE_LENGTH for code in pd.unique(found["location"])
    ):
        found["location"][:] = ""  # the name of a place, not a location code
    which, networks = pd.factorize(found["network"])
    found["network"] = np.array([code.upper().rstrip(".") if code.isascii() else code for code in networks], object)[
        which
    ]
    table.refuse(found["station"] == "", "station", "The station code is missing", "Fill it in, or delete the row")
    which, distinct = pd.factorize(found["station"])
    parts = np.array([_split_code(code) for code in distinct], object)
    if (parts[:, 1] != distinct).any():
        for name, part in zip(CODES, parts.T, strict=True):
            found[name] = part[which] if name == "station" else np.where(found[name] == "", part[which], found[name])
    return found


def _split_code(code: str) -> list[str]:
    packed = re.fullmatch(r"([A-Za-z0-9]{0,2})\.([\w*?-]+)(?:\.([\w*?-]*))?(?:\.([\w*?]*))?", code)
    # 1.5 is more likely a peg on a line than station 5 of network 1.
    return list(packed.groups("")) if packed and not re.fullmatch(r"\d*\.\d+", code) else ["", code, "", ""]


def identifiers(table: Table, name: str) -> np.ndarray:
    """Codes as typed, except that a column of whole numbers that all gained `.0` in an export loses it again."""
    values = table.texts(name)
    if name in table and all(re.fullmatch(r"(-?\d+\.0)?", value) for value in pd.unique(values)):
        return table.texts(name, lambda value: value.removesuffix(".0"))
    return values
