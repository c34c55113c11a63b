"""SAC pole-zero files."""

import contextlib
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from seismake._core.errors import InputError
from seismake._core.limits import MAX_POLES, MAX_SMALL_TABLE_BYTES, check_limit
from seismake._core.time import to_seconds
from seismake.formats._tables.dates import parse_time
from seismake.formats._text import FilePath, quoted, read_bytes, read_text
from seismake.signal._records.record import NO_LOCATION, direction_letter
from seismake.signal._records.response import Response, ground_unit

_KEYWORDS = ("ZEROS", "POLES", "CONSTANT")
#: The comment lines of rdseed and the FDSN services (`* STATION (KSTNM): ANMO`), and of the NEIC (`* STATION ANMO`).
_COMMENT = re.compile(
    r"\*\s*(NETWORK|STATION|LOCATION|CHANNEL|COMPONENT|START|EFFECTIVE|ENDDATE|END|INPUT UNIT"
    r"|LATITUDE|LAT-SEED|LONGITUDE|LONG-SEED|ELEVATION|ELEV-SEED|DEPTH|AZIMUTH|DIP)"
    r"(?:\s*(?:\(\w+ ?\))?\s*:|\s|$)(.*)",
    re.I,
)
_SYNONYMS = {"COMPONENT": "CHANNEL", "EFFECTIVE": "START", "ENDDATE": "END"}
_SYNONYMS |= {"LAT-SEED": "LATITUDE", "LONG-SEED": "LONGITUDE", "ELEV-SEED": "ELEVATION"}
#: The comments that place a sensor, with the largest size of each. SAC's mark of an unknown, -12345, is beyond all.
_PLACE = {
    "LATITUDE": ("latitude", 90),
    "LONGITUDE": ("longitude", 360),
    "ELEVATION": ("elevation_m", 12e3),
    "DEPTH": ("depth_m", 12e3),
    "AZIMUTH": ("azimuth_deg", 360),
    "DIP": ("dip_deg", 180),
}
_RDSEED_NAME = re.compile(r"SAC_PZs_([^_]*)_([^_]+)_([^_.]+)(?:_([^_.]{0,2})(?:_|$))?", re.I)
_NAME_WORDS = re.compile(r"(?i)^(sac_?pzs?|pzs?|polezero)[._-]|(\.(sac_?pzs?|pzs?|sac|txt|paz|polezero))+$")


class ResponseEpoch(NamedTuple):
    """A channel's response from `start_s` to `end_s`. An empty code matches any."""

    network: str
    station: str
    location: str
    channel: str
    start_s: float
    end_s: float
    response: Response
    file: str
    #: What is suspect about the response. It becomes a finding only if a record needs this epoch.
    doubt: str = ""


@dataclass
class _Block:
    line: int
    comments: dict[str, str] = field(default_factory=dict)
    #: The whole line of each comment.
    lines: dict[str, str] = field(default_factory=dict)
    numbers: dict[str, float] = field(default_factory=dict)
    roots: dict[str, list[complex]] = field(default_factory=lambda: {"ZEROS": [], "POLES": []})


def is_pole_zero(path: FilePath) -> bool:
    """Whether a file has the keywords of a pole-zero file near its start."""
    head = read_bytes(path, 2**62, head=16_384).replace(b"\0", b"")
    return bool(re.search(rb"(?i)(?:^|[\r\n\xbf\xfe])[ \t]*(ZEROS|POLES|CONSTANT)[ \t]+[-+.\d]", head))


def read_pole_zero(path: FilePath) -> tuple[list[ResponseEpoch], list[dict[str, Any]]]:
    """Every response in a file, and rows of stations for those whose comments place or orient the sensor.

    The input is metres of displacement unless an INPUT UNIT comment says otherwise.
    """
    epochs, rows = [], []
    for block in _blocks(read_text(path, MAX_SMALL_TABLE_BYTES), path):
        try:
            if ground_unit(block.comments.get("INPUT UNIT") or "M"):
                epochs.append(_epoch(block, path))
                if place := _place(block, epochs[-1].channel):
                    rows.append(epochs[-1]._asdict() | place)
        except InputError as error:
            raise error.within(path, f"line {block.line}") from None
    return epochs, rows


def _place(block: _Block, channel: str) -> dict[str, float]:
    place = {}
    for comment, (name, bound) in _PLACE.items():
        with contextlib.suppress(KeyError, ValueError):
            if abs(value := float(block.comments[comment])) <= bound:
                place[name] = value
    if not (place.get("latitude") or place.get("longitude")):  # both zero: a template that nobody filled in
        place = {name: place[name] for name in ("azimuth_deg", "dip_deg") if name in place}
    if "elevation_m" in place:
        place["elevation_m"] += place.get("depth_m", 0)
    if "dip_deg" in place and _counts_from_up(block, place["dip_deg"], direction_letter(f".{channel}")):
        place["dip_deg"] -= 90
    return place


def _counts_from_up(block: _Block, dip_deg: float, letter: str) -> bool:
    """Whether DIP is SAC's angle from straight up, as rdseed and the FDSN services write it, and not SEED's dip.

    ObsPy marks SEED's, but did not always, and the NEIC's comments have SEED's and no colon.
    """
    if dip_deg < 0 or dip_deg > 90:
        return dip_deg > 90
    if "SEED" in block.lines["DIP"] or ":" not in block.lines["DIP"]:
        return False
    if letter in ("Z", "N", "E"):
        return (dip_deg < 45) == (letter == "Z")
    return "KSTNM" in block.lines.get("STATION", "")


def _blocks(text: str, path: FilePath) -> Iterator[_Block]:
    block, section = _Block(1), ""
    for number, line in enumerate(text.split("\n"), 1):
        words = line.upper().replace(",", " ").split()
        comment = _COMMENT.match(line.strip())
        if not words or (words[0][0] in "*#" and not comment):
            continue
        if (comment and len(block.numbers) == len(_KEYWORDS)) or words[0] in block.numbers:
            yield block
            block, section = _Block(number), ""
        try:
            if comment:
                name = _SYNONYMS.get(comment[1].upper(), comment[1].upper())
                if name in block.comments and block.numbers:
                    yield block
                    block, section = _Block(number), ""
                block.comments[name], block.lines[name] = comment[2].strip(), line.upper()
            elif words[0] in _KEYWORDS:
                section, block.numbers[words[0]] = words[0], _finite(words[1])
            else:
                block.roots[section].append(complex(_finite(words[0]), _finite(words[1])))
        except (ValueError, IndexError, KeyError):
            hint = "Give ZEROS n and POLES n, each with its real and imaginary parts below, and CONSTANT c"
            raise InputError(f"{quoted(line.strip())} cannot be read", path, f"line {number}", hint) from None
    if block.numbers:
        yield block


def _finite(word: str) -> float:
    if not abs(value := float(word.replace("D", "E"))) < 1e100:
        raise ValueError
    return value


def _epoch(block: _Block, path: FilePath) -> ResponseEpoch:
    if not block.numbers.get("CONSTANT"):
        raise InputError("The CONSTANT is missing or zero, so the file may be cut short", hint="Export it again")
    roots = []
    for name, listed in block.roots.items():
        count = block.numbers.get(name, 0)
        check_limit(count, MAX_POLES, name.lower(), hint="Check the count")
        # Zeros at the origin may be left out. A seismometer has no pole there, so missing poles were lost.
        if count < len(listed) or (name == "POLES" and count > len(listed)):
            raise InputError(f"{name} announces {count:g} but {len(listed)} are listed", hint="Correct the count")
        roots.append(listed + [0j] * (int(count) - len(listed)))
    comments = block.comments
    response = Response.from_roots(block.numbers["CONSTANT"], roots[0], roots[1], comments.get("INPUT UNIT") or "M")
    start_s, end_s = (
        to_seconds(parse_time(comments[name])) if comments.get(name, "")[:1].isdigit() else open_end
        for name, open_end in (("START", -math.inf), ("END", math.inf))
    )
    if comments.get("STATION"):
        location = comments["LOCATION"] or NO_LOCATION if "LOCATION" in comments else ""
        codes = [comments.get("NETWORK", ""), comments["STATION"], location, comments.get("CHANNEL", "")]
    else:
        codes = _codes_in_name(Path(path).name)
    network, station, location, channel = codes
    return ResponseEpoch(network, station, location, channel, start_s, end_s, response, str(path))


def _codes_in_name(name: str) -> list[str]:
    """Network, station, location and channel from a file's name.

    >>> _codes_in_name("SAC_PZs_IU_ANMO_BHZ_00_2002.323"), _codes_in_name("SACPZ.TA.153A..BHZ")
    (['IU', 'ANMO', '00', 'BHZ'], ['TA', '153A', '--', 'BHZ'])
    >>> _codes_in_name("ST01_HHZ.pz"), _codes_in_name("COJSC__HHZ00.SAC.pz")
    (['', 'ST01', '', 'HHZ'], ['CO', 'JSC', '00', 'HHZ'])
    """
    if found := _RDSEED_NAME.match(name):
        return [found[1], found[2], found[4] or "", found[3]]
    stem = _NAME_WORDS.sub("", name)
    if found := re.fullmatch(r"([A-Z0-9]{2})([A-Z0-9][A-Z0-9_]{4})([BHESL][HLN][ZNE12])([0-9_]{2})", stem):
        return [found[1], found[2].rstrip("_"), found[4].strip("_") or NO_LOCATION, found[3]]
    parts = stem.split("." if "." in stem else "_")
    if len(parts) >= 4:
        return [parts[0], parts[1], parts[2] or NO_LOCATION, parts[3]]
    if len(parts) == 3:
        return [parts[0], parts[1], "", parts[2]]
    if len(parts) == 2:
        return [*parts, "", ""] if len(parts[0]) <= 2 and len(parts[1]) != 3 else ["", parts[0], "", parts[1]]
    return ["", stem, "", ""]
