"""The card formats of HYPO71 and Hypoinverse, old and Y2000, which FPFIT and HASH read too.

All have an optional event line, one line per station, and a line with no station that ends the event.
"""

import re
from typing import Any

from seismake.formats._bulletins.builder import (
    NAN,
    Bulletin,
    Event,
    code_weight,
    degrees,
    number,
    onset,
    or_zero,
    packed_minute_s,
    polarity,
    weighted,
)

_MINUTE = r"[ 01]\d[ 0-3]\d[ 0-2][ \d][ \d]{2}"
_YEAR = r"(?:1[89]|2[01])\d\d"
_IMPLIED = r"([-\d. ]{4})([\d ]{2})([ NSns])([\d. ]{4})([\d ]{3})([ EWew])([\d. ]{4})([-\d. ]{5})"
# Some writers, and HASH's second example, spell out the decimal points, which widens the fields.
_SPELT = r"([-\d ]?\d\.\d\d)([\d ]\d)([ NS])([\d ]?\d\.\d\d)([\d ]{2}\d)([ EW])([\d ]?\d\.\d\d)( *-?\d+\.\d\d)"
_SPELT_HEADER = re.compile(rf"({_YEAR}{_MINUTE}){_SPELT}")
_Y2000_HEADER = re.compile(rf"({_YEAR}{_MINUTE}){_IMPLIED}")
_OLD_HEADER = re.compile(rf"([ \d]\d{_MINUTE}){_IMPLIED}")
Y2000_PICK = re.compile(rf"\w[^,;\t]{{15}}[ \d]{_YEAR}{_MINUTE}[-\d. ]{{4}}[\d. ]")
OLD_PICK = re.compile(rf"[\w ][^,;\t]{{4}}[Pp ][^,;\t][ \d][^,;\t][ \d]\d{_MINUTE}[-\d. ]{{3}}[\d.]")
#: HASH's first example leaves the times out of the old card; its others have a short card of their own.
POLARITY_CARD = re.compile(r"\w[\w ]{3}[IiEe ][Pp][UuDdCc+-][ \d] {11}")
SHORT_CARD = re.compile(r"(\w[\w ]{4})([\w ]{2})  ([\w ]{3}) ([IiEe ])[Pp ]([UuDdCc+-])\d?\s*$")
#: NCSN writes 99.99 s, plus whole minutes, where a station has an S pick but no P.
DUMMY_SECONDS = 99.99


def is_header(line: str) -> bool:
    """Whether a line is a whole event line."""
    return _header(line) is not None and len(line.rstrip()) >= 34


def _header(line: str) -> re.Match[str] | None:
    padded = line.ljust(36)
    return _SPELT_HEADER.match(padded) or _Y2000_HEADER.match(padded) or _OLD_HEADER.match(padded)


def parse_cards(lines: list[str], bulletin: Bulletin) -> None:
    """Read every card by its own layout."""
    # A year such as '19' or '20' makes an old event line look like a Y2000 one, so the station lines decide.
    old = any(OLD_PICK.match(line) or POLARITY_CARD.match(line) for line in lines[:50])
    old = old and not any(Y2000_PICK.match(line) for line in lines[:50])

    def read_line(line: str) -> None:
        if line.startswith(("$", "#", "*")):
            return
        card = line.ljust(170)
        if not card[:4].strip():
            _end(bulletin, card)
        elif Y2000_PICK.match(card):
            _y2000_picks(bulletin.event, card)
        elif header := (_OLD_HEADER.match(card) if old else None) or _header(card):
            bulletin.end()
            _begin(bulletin, card, header)
        elif short := SHORT_CARD.match(card):
            station, network, channel, mark, motion = (field.strip() for field in short.groups())
            codes: dict[str, Any] = {"network": network, "channel": channel}
            bulletin.event.pick(station, "P", NAN, polarity=polarity(motion), onset=onset(mark), **codes)
        elif OLD_PICK.match(card) or POLARITY_CARD.match(card):
            _old_picks(bulletin.event, card)
        else:
            raise ValueError("this is neither an event line nor a station line")

    bulletin.read(lines, read_line)
    bulletin.forget_zero_magnitudes()


def _end(bulletin: Bulletin, card: str) -> None:
    if bulletin.current and (words := card[56:80].split()) and not bulletin.current.event_id.strip("0"):
        bulletin.current.event_id = words[-1] if card[62:72].strip() else ""
    bulletin.end()


def _begin(bulletin: Bulletin, card: str, header: re.Match[str]) -> None:
    minute, seconds, north, south_mark, north_minutes, east, east_mark, east_minutes, depth = header.groups()
    if header.re is _SPELT_HEADER:
        event_id, sizes = card[149:165], [(card[139:143], 2), (card[header.end() :][:4], 2)]
    elif header.re is _Y2000_HEADER:
        event_id, sizes = card[136:146], [(card[147:150], 2), (card[70:73], 2), (card[36:39], 2)]
    else:
        event_id, sizes = "", [(card[34:36], 1), (card[67:69], 1)]
    time_s = packed_minute_s(minute) + or_zero(seconds, 2)
    # Longitude is west unless it is marked east.
    place = degrees(north, north_minutes, south_mark in "Ss"), degrees(east, east_minutes, east_mark not in "Ee")
    event = bulletin.begin(event_id.strip())
    event.place(time_s, *place, number(depth, 2))
    event.size(*(_optional(field, decimals) or NAN for field, decimals in sizes))


def _optional(field: str, decimals: int = 0) -> float:
    """A field that local variants of the format use for other things."""
    try:
        return number(field, decimals)
    except ValueError:
        return NAN


def _ray(distance: str, takeoff: str, azimuth: str) -> dict[str, Any]:
    """The ray that a located archive adds to a station line; a take-off angle of zero means there is none."""
    takeoff_deg = _optional(takeoff)
    if not 0 < takeoff_deg <= 180:
        return {}
    azimuth_deg = _optional(azimuth) if azimuth.strip() else 0.0
    return {"distance_km": _optional(distance, 1), "takeoff_deg": takeoff_deg, "azimuth_deg": azimuth_deg}


def _unless_dummy(seconds: float, weight: float) -> float:
    """NaN for the P time that only keeps a place."""
    is_dummy = seconds == 0 or (seconds >= DUMMY_SECONDS and round(seconds - DUMMY_SECONDS, 2) % 60 == 0)
    return NAN if weight == 0 and is_dummy else seconds


def _y2000_picks(event: Event, card: str) -> None:
    """A phase is there only if its remark is not blank; both count their seconds from the line's minute."""
    station, start_s = card[:5].strip(), packed_minute_s(card[17:29])
    codes: dict[str, Any] = {"network": card[5:7].strip(), "channel": card[9:12].strip()}
    codes["location"] = card[111:113].strip(" -")
    if card[13:15].strip():
        weight = code_weight(card[16])
        seconds = _unless_dummy(number(card[29:34], 2), weight)
        fields = weighted(weight) | codes | _ray(card[74:78], card[78:81], card[91:94])
        event.pick(station, "P", start_s + seconds, polarity=polarity(card[15]), onset=onset(card[13]), **fields)
    if card[46:48].strip():
        fields = weighted(code_weight(card[49])) | codes
        event.pick(station, "S", start_s + number(card[41:46], 2), onset=onset(card[46]), **fields)


def _old_picks(event: Event, card: str) -> None:
    station = card[:4].strip()
    start_s = packed_minute_s(card[9:19]) if card[9:19].strip() else NAN
    seconds, s_seconds = number(card[19:24], 2), number(card[31:36], 2)
    # Only archives, which have an origin, have rays; HYPO71 has a clock correction among those columns.
    if is_archive := event.time_s == event.time_s:
        ray = _ray(card[58:62], card[62:65], card[75:78])
    else:
        ray, start_s = {}, start_s + or_zero(card[65:70], 2)
    if card[4:6].strip() or seconds > 0:
        weight = code_weight(card[7])
        seconds, fields = _unless_dummy(seconds, weight), weighted(weight) | ray
        event.pick(station, "P", start_s + seconds, polarity=polarity(card[6]), onset=onset(card[4]), **fields)
    # HYPO71 needs no remark. Old archives, and cards cut from them, have whole minutes in place of an absent S.
    if card[36:38].strip() or (not is_archive and s_seconds > 0 and s_seconds % 60):
        event.pick(station, "S", start_s + s_seconds, onset=onset(card[36]), **weighted(code_weight(card[39])))
