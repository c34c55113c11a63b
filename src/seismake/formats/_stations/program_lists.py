"""Station lists in the forms of hypoDD, Hypoinverse, HYPO71, SEISAN, NonLinLoc, HASH and WIN."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from seismake._core.errors import InputError
from seismake.formats._bulletins.builder import NAN, degrees, minute_s, number, or_zero, split_lines

Row = dict[str, Any]
_DEFAULTS: Row = dict.fromkeys(("network", "station", "location", "channel"), "")
_DEFAULTS |= dict.fromkeys(("latitude", "longitude", "elevation_m", "depth_m", "start_s", "end_s"), NAN)

#: No program's station line is longer, and cutting the rest bounds the patterns' work.
_MAX_LINE_CHARACTERS = 200
_REAL = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)"
_DECIMAL = r"[-+]?\d+\.\d+"
_HYPOINVERSE = re.compile(
    r"(\w[\w ]{4}) ([\w ]{2}) .([\w -]{3}) .([ \d]\d) ([ \d.]{7})([ NS])([ \d]{2}\d) ([ \d.]{7})([ EW])([-\d ]{4})"
)
_OLD_HYPOINVERSE = re.compile(r"(\w[\w ]{3}).([ \d]\d) ([ \d]\d\.\d\d)([ NS])([ \d]{2}\d) ([ \d]\d\.\d\d)([ EW])(.{4})")
_HYPO71 = re.compile(r"([ -])([\w *][\w ]{4})([ \d]\d)([ \d]{2}[.\d]\d\d)([ NS])([ \d]{2}\d)([ \d.]{5})([ EW])(.{4})")
_HASH_PLACE = r"([-\d ]{3}\.\d{5}) ([-\d ]{4}\.\d{5}) ([-\d ]{5})(?: +(\d{4}/\d\d/\d\d) +(\d{4}/\d\d/\d\d))?"
_HASH = re.compile(rf"(\w[\w ]{{3}}) ([\w ?]{{3}}) .{{32}}{_HASH_PLACE}")
#: HASH reads the latitude from column 51, although its comments and some lists have it in column 61.
_HASH_SCEDC = re.compile(rf"([\w?]{{2}})  (\w[\w ]{{4}}) ([\w ?]{{3}})(?:.{{37}}|.{{47}}){_HASH_PLACE}")
_HYPODD = re.compile(rf"\s*([\w.-]+)\s+({_REAL})\s+({_REAL})(?:\s+({_REAL}))?(?:\s+{_REAL})*\s*$")
_NONLINLOC = re.compile(r"\s*(?:GT|LOC)SRCE\s")
_WIN = re.compile(rf"#s (\S+) .* ({_DECIMAL}) +({_DECIMAL}) +(-?\d+)(?: +{_DECIMAL})*\s*$")


def parse_program_stations(text: str, path: Path) -> pd.DataFrame | None:
    """The stations of a location program's list, or None if the text is no such list.

    Columns: network, station, location, channel, latitude, longitude, elevation_m, depth_m, start_s, end_s.
    """
    lines = [
        (place, line[:_MAX_LINE_CHARACTERS].ljust(100))
        for place, line in enumerate(split_lines(text), 1)
        if line.strip()
    ]
    if found := [(place, line) for place, line in lines if _NONLINLOC.match(line)]:
        return _table(found, _NONLINLOC, _nonlinloc, path, "NonLinLoc")
    if found := [(place, line) for place, line in lines if _WIN.match(line)]:
        return _table(found, _WIN, _win, path, "WIN")
    lines = [(place, line) for place, line in lines if not line.startswith(("#", "*", "%"))]
    for pattern, read_row, program in (
        (_HYPOINVERSE, _hypoinverse, "Hypoinverse"),
        (_OLD_HYPOINVERSE, _old_hypoinverse, "Hypoinverse"),
        (_HASH_SCEDC, _hash, "HASH"),
        (_HASH, _hash, "HASH"),
    ):
        if lines and pattern.match(lines[0][1]):
            return _table(lines, pattern, read_row, path, program)
    if block := _hypo71_block(lines):
        return _table(block, _HYPO71, _hypo71, path, "HYPO71")
    if lines and _HYPODD.match(lines[0][1]) and not _has_header(text) and _are_degrees(lines):
        return _table(lines, _HYPODD, _hypodd, path, "hypoDD")
    return None


def _table(
    lines: list[tuple[int, str]],
    pattern: re.Pattern[str],
    read_row: Callable[[re.Match[str]], Row],
    path: Path,
    program: str,
) -> pd.DataFrame:
    rows = []
    for place, line in lines:
        try:
            if not (match := pattern.match(line)):
                raise ValueError("This is not a station line like the others")
            row = _DEFAULTS | read_row(match)
            if not (abs(row["latitude"]) <= 90 and abs(row["longitude"]) <= 360):
                raise ValueError(f"{row['station']}'s latitude or longitude is off the globe")
        except ValueError as error:
            raise InputError(str(error), path, f"line {place}", f"Mend it to {program}'s station format") from None
        rows.append(row)
    return _by_station(pd.DataFrame(rows))


def _by_station(stations: pd.DataFrame) -> pd.DataFrame:
    """One row for a station whose channels are all in one place: bulletins rarely spell channels as these lists do."""
    place = ["latitude", "longitude", "elevation_m", "depth_m"]
    places = stations.drop_duplicates(["network", "station", *place]).groupby(["network", "station"]).size()
    single = pd.MultiIndex.from_frame(stations[["network", "station"]]).isin(places.index[places == 1])
    stations.loc[single, ["location", "channel"]] = ""
    stations.loc[single, ["start_s", "end_s"]] = NAN
    return stations.drop_duplicates(["network", "station", "location", "channel", "start_s"], ignore_index=True)


def _place(fields: list[str], decimals: int) -> Row:
    """Degrees and minutes, north and west unless marked otherwise."""
    north, north_minutes, south, east, east_minutes, west = fields
    latitude = degrees(north, north_minutes, south == "S", decimals)
    return {"latitude": latitude, "longitude": degrees(east, east_minutes, west != "E", decimals)}


def _hypoinverse(match: re.Match[str]) -> Row:
    station, network, channel, *place, elevation = match.groups()
    card = match.string
    codes = {"station": station, "network": network, "channel": channel, "location": card[80:82]}
    # Four columns cannot hold a sea-floor elevation with its sign, which therefore has a column of its own.
    elevation_m = -abs(or_zero(elevation)) if card[85] == "-" else or_zero(elevation)
    return {key: code.strip(" -") for key, code in codes.items()} | _place(place, 4) | {"elevation_m": elevation_m}


def _old_hypoinverse(match: re.Match[str]) -> Row:
    station, *place, elevation = match.groups()
    return {"station": station.strip(), "elevation_m": or_zero(elevation)} | _place(place, 2)


def _hypo71_block(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """The station cards of a HYPO71 deck or a STATION0.HYP, which end at a blank line."""
    block: list[tuple[int, str]] = []
    for place, line in lines:
        if block and place > block[-1][0] + 1 and not _HYPO71.match(line):
            break
        if block or (_HYPO71.match(line) and line[1:6].strip() and not _HYPODD.match(line)):
            block.append((place, line))
    return block


def _hypo71(match: re.Match[str]) -> Row:
    sign, station, *place, elevation = match.groups()
    # SEISAN's extensions: minutes without a point have three decimals, and column 1 may hold the elevation's sign.
    elevation_m = -abs(or_zero(elevation)) if sign == "-" else or_zero(elevation)
    return {"station": station.strip(" *"), "elevation_m": elevation_m} | _place(place, 3)


def _hash(match: re.Match[str]) -> Row:
    *codes, latitude, longitude, elevation, first, last = match.groups()
    network, station, channel = codes if len(codes) == 3 else (match.string[90:92], *codes)
    row: Row = {"network": network.strip(), "station": station.strip(), "channel": channel.strip()}
    for key, day in (("start_s", first), ("end_s", last)):
        # An open epoch ends in the year 3000.
        if day and "1900" < day < "2100":
            row[key] = minute_s(int(day[:4]), int(day[5:7]), int(day[8:]), 0, 0)
    return row | {"latitude": number(latitude), "longitude": number(longitude), "elevation_m": or_zero(elevation)}


def _has_header(text: str) -> bool:
    """Whether a comment names columns that are not latitude and longitude, in that order."""
    comments = " ".join(line for line in text.lower().splitlines() if line.startswith(("#", "%")))
    return bool(re.search(r"\b(x|x_k?m|east\w*|lon\w*)\W+(y|y_k?m|north\w*|lat\w*)\b", comments))


def _are_degrees(lines: list[tuple[int, str]]) -> bool:
    """Whether `NAME A B` lines are a network's latitudes and longitudes, not an array's metres about its centre."""
    pairs = [(match[2], match[3]) for _, line in lines if (match := _HYPODD.match(line))]
    north, east = ([float(pair[axis]) for pair in pairs] for axis in (0, 1))
    precise = any(len(text.partition(".")[2]) >= 2 for pair in pairs for text in pair)
    about_zero = min(north) <= 0 <= max(north) and min(east) <= 0 <= max(east) and max(map(abs, east)) < 90
    on_globe = sum(abs(a) <= 90 and abs(b) <= 360 for a, b in zip(north, east, strict=True))
    return precise and not about_zero and on_globe >= 0.9 * len(pairs)


def _hypodd(match: re.Match[str]) -> Row:
    row = {"latitude": number(match[2]), "longitude": number(match[3]), "elevation_m": number(match[4] or "")}
    return {"station": match[1], **row}


def _nonlinloc(match: re.Match[str]) -> Row:
    words = match.string.partition("#")[0].split()
    width = {"LATLON": 1, "LATLONDM": 3, "LATLONDS": 4}.get(words[2] if len(words) > 2 else "")
    if width is None or len(words) < 5 + 2 * width:
        raise ValueError("A station needs LATLON, LATLONDM or LATLONDS coordinates, a depth and an elevation")
    angles = []
    for part in (words[3 : 3 + width], words[3 + width : 3 + 2 * width]):
        size = sum(number(text) / 60**order for order, text in enumerate(part[:-1] or part))
        angles.append(-size if part[-1] in ("S", "W") else size)
    depth_m, elevation_m = (1000 * number(text) for text in words[3 + 2 * width : 5 + 2 * width])
    # The program uses only the difference, so lists give a height as a negative depth too.
    elevation_m, depth_m = elevation_m - min(depth_m, 0), max(depth_m, 0)
    return {"station": words[1], "latitude": angles[0], "longitude": angles[1]} | {
        "elevation_m": elevation_m,
        "depth_m": depth_m,
    }


def _win(match: re.Match[str]) -> Row:
    return {
        "station": match[1],
        "latitude": float(match[2]),
        "longitude": float(match[3]),
        "elevation_m": float(match[4]),
    }
