"""SEISAN's Nordic format, with either layout of the phase line."""

import re
from typing import Any

from seismake._core.time import DAY_S
from seismake.formats._bulletins.builder import (
    NAN,
    Bulletin,
    Event,
    code_weight,
    minute_s,
    number,
    onset,
    or_zero,
    polarity,
    weighted,
    whole,
)

HEADER = re.compile(r" [ \d]{3}\d [ 01]\d[ 0-3]\d[ FfGg][ \d]{4} [ \d.]{4}.[LRD ].[-\d. ]{20}.{36}[1 ]")
# The second layout has its clock in columns 27-37; the first in 19-28.
_SECOND_LAYOUT = re.compile(r".{16}[^\d ].{7}[ \d].[ \d]{4}[ \d]{2}\d\.\d")
_FIRST_LAYOUT_CLOCK = re.compile(r".{18}[ \d]{4}[ \d]{1,3}\.\d")


def is_header(line: str) -> bool:
    """Whether a line is a Nordic event line."""
    return HEADER.match(line.ljust(80)) is not None and (line[79:80] == "1" or line[21:22] in ("L", "R", "D"))


def parse_nordic(lines: list[str], bulletin: Bulletin) -> None:
    """Events are parted by blank lines; the first event line of each is the preferred origin."""
    day_s = NAN

    def read_line(line: str) -> None:
        nonlocal day_s
        card, event = line.ljust(80), bulletin.current
        kind = card[79]
        if not line.strip():
            bulletin.end()
            day_s = NAN
        elif is_header(card) and kind in "1 ":
            # Compact files are event lines alone, with nothing between them.
            if event is None or event.picks or compact:
                bulletin.end()
                day_s = NAN
                day_s = _begin(bulletin, card)
            else:
                event.size(*_magnitudes(card))
        elif event is None:
            if kind in " 41":
                raise ValueError("this line follows no readable event line")
        elif kind == "H" and not event.picks:
            _refine(event, card)
        elif kind == "I" and card[57:60] == "ID:":
            event.event_id = card[60:74].strip()
        elif kind in " 4" and not card.startswith(" STAT "):
            _phase_line(event, card, day_s)

    compact = all(is_header(line) for line in lines if line.strip())
    bulletin.read(lines, read_line)


def _magnitudes(card: str) -> list[float]:
    return [number(card[start : start + 4]) for start in (55, 63, 71)]


def _begin(bulletin: Bulletin, card: str) -> float:
    day_s = minute_s(whole(card[1:5]), whole(card[6:8]), whole(card[8:10]), 0, 0)
    time_s = day_s + 3600 * whole(card[11:13]) + 60 * whole(card[13:15]) + or_zero(card[16:20])
    place, magnitudes = (number(card[23:30]), number(card[30:38]), number(card[38:43])), _magnitudes(card)
    event = bulletin.begin()
    event.place(time_s, *place)
    event.size(*magnitudes)
    return day_s


def _refine(event: Event, card: str) -> None:
    """The H line repeats the origin with more digits."""
    parts = card[1:5], card[6:8], card[8:10], card[11:13], card[13:15]
    time_s = minute_s(*map(whole, parts)) + number(card[16:22])
    if abs(time_s - event.time_s) <= 0.1 and card[23:32].strip():
        event.place(time_s, number(card[23:32]), number(card[33:43]), number(card[44:52]))


def _phase_line(event: Event, card: str, day_s: float) -> None:
    station = card[1:6].strip()
    codes: dict[str, Any]
    if _SECOND_LAYOUT.match(card) and not _FIRST_LAYOUT_CLOCK.match(card):
        codes = {"channel": card[6:9].replace(" ", ""), "network": card[10:12].strip(), "location": card[12:14].strip()}
        mark, phase, code, clock, motion = card[15], card[16:24].strip(), card[24], card[26:37], card[43]
        amplitude, takeoff = card[37:44], card[58:63]
    else:
        codes = {"channel": card[6:8].replace(" ", "")}
        mark, clock, amplitude, takeoff = card[9], card[18:29], card[33:40], card[56:60]
        # A phase name of over four letters takes the weight's and the polarity's columns; the weight moves left.
        long_name = card[14] not in " 0123456789" or card[8].isdigit()
        phase, code, motion = (card[10:18], card[8], "") if long_name else (card[10:14], card[14], card[16])
        phase = phase.strip()
    if phase in ("IAML", "AML"):
        event.amplitude(station, number(amplitude) * 1e-9)
    elif phase[:1] in ("P", "S", "p", "s") or phase == "Lg":
        time_s = day_s + 3600 * whole(clock[:2]) + 60 * whole(clock[2:4]) + number(clock[4:])
        # Past midnight the hour should go on from 24, but is often written from 0 again.
        time_s += DAY_S if time_s < event.time_s - DAY_S / 2 else 0
        if takeoff.strip() and card[76:79].strip():
            codes |= {"takeoff_deg": number(takeoff), "azimuth_deg": number(card[76:79])}
            codes["distance_km"] = number(card[70:75])
        fields = weighted(code_weight(code)) | codes
        event.pick(station, phase, time_s, polarity=polarity(motion), onset=onset(mark), **fields)
