"""Records that engineers keep as text: SESAME's SAF, CityShark, MiniShark and PEER."""

import codecs
import contextlib
import math
import re
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from seismake._core.errors import InputError
from seismake._core.time import to_seconds
from seismake.formats._text import decode, quoted
from seismake.signal._records.record import Record

Traces = list[tuple[Record, dict[str, Any]]]

#: Every header of these formats ends within so many bytes.
_HEAD_BYTES = 8192
#: A line that holds nothing but numbers.
_ROW = re.compile(r"^[ \t]*[-+]?\.?\d[-+\d.eE,; \t]*$", re.M)
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
#: The last letter or word of a SAF channel's name, as in `V`, `S Z` or `North-South`.
_SAF_DIRECTIONS = {"Z": r"\b(v|z|u|ud|up|vert\w*)\b|z$", "N": r"\b(n|ns|y|nor\w*)\b|n$", "E": r"\b(e|ew|x|ea?st)\b|e$"}
#: Degrees are written with at least so many decimals, and metres with fewer.
_MIN_DEGREE_DECIMALS = 4
#: For each quantity of a PEER file: its channels' first letters, and its unit with the size of that in SI.
_PEER_UNITS = {"ACC": ("HN", "m/s**2", 9.80665), "VEL": ("HH", "m/s", 0.01), "DIS": ("HX", "m", 0.01)}
#: Two-digit years from this one on are of the last century; the first strong-motion record is of 1933.
_FIRST_SHORT_YEAR = 33


def read_text_records(path: Path, data: bytes) -> tuple[Traces, str] | None:
    """The traces of a file in one of these formats, and what is wrong with it; None for any other format.

    A file that gives no date starts at 1970-01-01.
    """
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    head = data[:_HEAD_BYTES].decode("utf-16" if wide else "latin-1", "replace")
    readers: dict[str, Callable[[Path, str], tuple[Traces, str]]] = {
        r"SESAME ASCII data format": _read_saf,
        r"Sample rate( \(sps\))? *:(?s:.*)Conversion factor *:|Conversion factor *:(?s:.*)Sample rate": _read_shark,
        r"UNITS OF(?s:.{0,200})NPTS(?s:.{0,30})DT": _read_peer,
    }
    read = next((reader for sign, reader in readers.items() if re.search(sign, head, re.I)), None)
    return read(path, decode(data, path)[0]) if read else None


def _read_saf(path: Path, text: str) -> tuple[Traces, str]:
    rules = list(re.finditer(r"^\W*####-.*$", text[:_HEAD_BYTES], re.M))
    fields, body = _split(path, text, "=", rules[-1].end() if rules else 0)
    columns, problem = _columns(path, body, _number(fields.get("ndat", "")))
    names = [fields.get(f"ch{number} id", "").lower() for number in range(len(columns))]
    ways = [next((way for way, sign in _SAF_DIRECTIONS.items() if re.search(sign, name)), "") for name in names]
    if len(columns) != 3:
        raise InputError(f"it has {len(columns)} columns, where SAF has three", path)
    if sorted(ways) != ["E", "N", "Z"]:
        if "Z" in ways[1:] or ways[0] not in ("Z", ""):
            raise InputError("its CH0_ID to CH2_ID do not name one vertical and two horizontals", path)
        ways = list("ZNE")  # The format's own order.
    start = [float(part) for part in re.findall(r"\d+(?:[.,]\d+)?", fields.get("start time", "").replace(",", "."))]
    start_s = _time_s(*start[:6]) if len(start) >= 6 else 0.0
    rate_hz, place = _rate_hz(path, fields, "samp freq"), _saf_place(fields)
    turn_deg = _number(fields.get("north rot", ""))
    azimuths_deg = {"N": turn_deg % 360, "E": (turn_deg + 90) % 360} if turn_deg and math.isfinite(turn_deg) else {}
    code = _code(fields.get("sta code", "")) or _code(path.stem)
    return [
        (
            Record(f".{code}..{way}", start_s, rate_hz, samples),
            place | ({"azimuth_deg": azimuths_deg[way]} if way in azimuths_deg else {}),
        )
        for way, samples in zip(ways, columns, strict=True)
    ], problem


def _saf_place(fields: dict[str, str]) -> dict[str, float]:
    """Writers differ on what STA_COORD_TYPE means, so the numbers themselves tell degrees from metres."""
    texts = [fields.get(name, "") for name in ("sta x", "sta y")]
    x, y = map(_number, texts)
    if not math.isfinite(x + y) or x == y == 0:
        return {}
    decimals = max(len(re.split("[.,]", f"{text}.")[1].rstrip("0")) for text in texts)
    if decimals >= _MIN_DEGREE_DECIMALS and abs(x) <= 180 and abs(y) <= 90:
        return {"longitude": x, "latitude": y}
    return {"x_m": x, "y_m": y}


def _read_shark(path: Path, text: str) -> tuple[Traces, str]:
    """CityShark's and MiniShark's columns are Z, N and E for each sensor in turn."""
    fields, body = _split(path, text, ":")
    columns, problem = _columns(path, body, _number(fields.get("sample number", "")))
    if len(columns) % 3:
        raise InputError(f"it has {len(columns)} columns, where each sensor has three", path)
    serial = next((value for name, value in fields.items() if "serial" in name), "")
    code = _code(serial) or _code(path.stem)
    codes = [code] if len(columns) == 3 else [f"{code}-{number + 1}" for number in range(len(columns) // 3)]
    place = {name: _degrees(fields.get(name, "")) for name in ("latitude", "longitude")}
    # The fix is the recorder's, and says nothing of where several sensors on its cables stand.
    header = place if len(codes) == 1 and any(place.values()) and math.isfinite(sum(place.values())) else {}
    start_s, rate_hz = _shark_start_s(path, fields), _rate_hz(path, fields, "sample rate")
    return [
        (Record(f".{codes[number // 3]}..{'ZNE'[number % 3]}", start_s, rate_hz, samples), dict(header))
        for number, samples in enumerate(columns)
    ], problem


def _shark_start_s(path: Path, fields: dict[str, str]) -> float:
    """From the header, where the day comes first unless a year does; else from a name such as `170626_0933`."""
    told = " ".join(value for name, value in fields.items() if name.startswith("start"))
    date = re.search(r"(\d{1,4})[./-](\d\d?)[./-](\d{1,4})", told)
    clock = re.search(r"(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))?", told.replace(",", "."))
    if date and clock:
        first, month, last = map(int, date.groups())
        year, day = (first, last) if len(date[1]) == 4 else (last, first)
        return _time_s(year, month, day, *map(float, clock.groups("0")))
    named = re.search(r"(?<!\d)(\d\d)(\d\d)(\d\d)_(\d\d)(\d\d)(?!\d)", path.name)
    return _time_s(*map(int, named.groups())) if named else 0.0


def _degrees(text: str) -> float:
    """
    >>> _degrees("45 30.000 S"), _degrees("-4.25")
    (-45.5, -4.25)
    """
    parts = [float(part) for part in re.findall(r"\d+(?:\.\d+)?", text.replace(",", "."))]
    size = sum(part / 60**place for place, part in enumerate(parts)) if parts else math.nan
    return -size if re.search("[-SWO]", text.upper()) else size


def _read_peer(path: Path, text: str) -> tuple[Traces, str]:
    """One component. Its title has the earthquake, the date, the station and the direction, but no time of day."""
    found = re.search(r"^(.*)\n(.*UNITS OF.*)\n(.*NPTS.*)$", re.sub(r"\n\s*\n", "\n", text[:_HEAD_BYTES]), re.M | re.I)
    sizes = [float(number) for number in re.findall(_NUMBER, found[3])] if found else []
    if not found or len(sizes) < 2 or not 0 < sizes[1] < math.inf:
        raise InputError("its fourth line gives no NPTS and DT", path)
    body = text[text.index(found[3]) + len(found[3]) :]
    # Numbers of full width may touch.
    samples = np.array(re.findall(_NUMBER, body), float)
    title = [part.strip() for part in re.sub(r"\([^()]*\)\s*$", "", found[1]).split(",")]
    dated = max((number for number, part in enumerate(title) if re.search(r"\d/\d+/\d", part)), default=0)
    date = re.search(r"(\d+)/(\d+)/(\d+)", title[dated])
    band, unit, scale = _PEER_UNITS.get(found[2].strip()[:3].upper(), _PEER_UNITS["ACC"])
    scale = 0.01 if re.search(r"UNITS OF +CM", found[2], re.I) else scale
    way, header = _peer_direction(path, title[-1].upper())
    code = _code(" ".join(title[dated + 1 : -1])) or "PEER"
    start_s = _time_s(int(date[3]), int(date[1]), int(date[2])) if date else 0.0
    record = Record(f".{code}..{band}{way}", start_s, round(1 / sizes[1], 9), samples)
    header |= {"scale": scale, "unit": unit, "on_utc": 1, "recording": ", ".join(title[:-1])}
    return [(record, header)] * bool(len(samples)), _count_problem(len(samples), sizes[0])


def _peer_direction(path: Path, name: str) -> tuple[str, dict[str, Any]]:
    if re.fullmatch(r"-?UP|V|VER\w*|VRT|UD\d?|Z|\w\wZ", name):
        return "Z", {}
    if name in ("DWN", "DOWN", "DN"):
        return "Z", {"dip_deg": 90.0}
    azimuth_deg = float(name) if name.isdigit() else {"N": 0.0, "E": 90.0, "S": 180.0, "W": 270.0}.get(name)
    if bearing := re.fullmatch(r"([NS])(\d\d)([EW])", name):
        turn_deg = int(bearing[2]) * (1 if (bearing[1] == "N") == (bearing[3] == "E") else -1)
        azimuth_deg = turn_deg + 180.0 * (bearing[1] == "S")
    if azimuth_deg is not None:
        return "E" if 45 <= azimuth_deg % 180 < 135 else "N", {"azimuth_deg": azimuth_deg % 360}
    signs = {
        "N": r"NS\d?|NORTH|\w\wN",
        "E": r"EW\d?|EAST|\w\wE",
        "1": r"L|LON\w*|LN|X|H1|FN|\w\w1",
        "2": r"T|TR\w*|Y|H2|FP|\w\w2",
    }
    if way := next((way for way, sign in signs.items() if re.fullmatch(sign, name)), None):
        return way, {}
    raise InputError(f"its second line ends in {quoted(name)}, which is no known direction", path)


def _split(path: Path, text: str, sign: str, skip: int = 0) -> tuple[dict[str, str], str]:
    """The header's fields, by their words in lower case and without a unit; and the rows of numbers."""
    if not (first := _ROW.search(text, skip)):
        raise InputError("it holds no samples", path)
    fields: dict[str, str] = {}
    for line in text[: first.start()].split("\n"):
        name, found, value = line.partition(sign)
        # In SAF a hash begins a comment; MiniShark puts one before every field.
        if found and not (sign == "=" and name.lstrip().startswith("#")):
            words = re.findall(r"[a-z0-9]+", re.sub(r"\(.*\)", "", name.lower()))
            fields.setdefault(" ".join(words), value.partition("#")[0].strip(" \t;"))
    return fields, text[first.start() :]


def _columns(path: Path, body: str, expected: float) -> tuple[list[np.ndarray], str]:
    """The columns of samples. A damaged row becomes a gap, so that the rows after it keep their times."""
    first = body[: body.find("\n")]
    if "," in first:
        # A comma parts the columns only if nothing else does.
        body = body.replace(",", "." if re.search(r"\d[ \t;]+[-+\d]", first) else " ")
    lines, damaged = body.replace(";", " ").split("\n"), 0
    try:
        rows = np.loadtxt(lines, ndmin=2)
    except ValueError:
        cells = [words for line in lines if (words := line.partition("#")[0].split())]
        rows = np.full((len(cells), len(cells[len(cells) // 2])), np.nan)
        for row, words in zip(rows, cells, strict=True):
            with contextlib.suppress(ValueError):
                row[:] = np.array(words, float).reshape(row.shape)
        whole = np.flatnonzero(np.isfinite(rows).all(axis=1))
        if not len(whole):
            raise InputError("its rows are not numbers", path) from None
        rows, damaged = rows[: whole[-1] + 1], whole[-1] + 1 - len(whole)
    # Whole counts stay whole, in which clipping is plain.
    if abs(rows).max() < 2**31 and (rows == np.rint(rows)).all():
        rows = rows.astype(np.int32)
    problem = f"{damaged} of its rows are damaged" if damaged else _count_problem(len(rows), expected)
    return list(np.ascontiguousarray(rows.T)), problem


def _count_problem(count: int, expected: float) -> str:
    return f"it has {count:,} of the {expected:,.0f} samples that its header states" if count < expected else ""


def _number(text: str) -> float:
    found = re.match(_NUMBER, text.replace(",", "."))
    return float(found[0]) if found else math.nan


def _rate_hz(path: Path, fields: dict[str, str], name: str) -> float:
    if not 0 < (rate_hz := _number(fields.get(name, ""))) < math.inf:
        raise InputError("its header gives no sampling rate", path)
    return rate_hz


def _time_s(year: float, month: float, day: float, hour: float = 0, minute: float = 0, second: float = 0) -> float:
    """Zero for a date that does not exist, which writers leave where they know none."""
    year += 0 if year >= 100 else 1900 if year >= _FIRST_SHORT_YEAR else 2000
    try:
        return to_seconds(datetime(int(year), int(month), int(day), int(hour), int(minute))) + min(second, 61)
    except (ValueError, OverflowError):
        return 0.0


def _code(name: str) -> str:
    """
    >>> _code("El Centro Array #9")
    'El_Centro_Array_9'
    """
    return re.sub(r"[^\w-]+", "_", name).strip("_")[:50]
