"""WIN pick files and JMA hypocentre records. Both keep Japan time."""

import re

from seismake._core.findings import warn_of_input
from seismake.formats._bulletins.builder import (
    NAN,
    Bulletin,
    Event,
    degrees,
    minute_s,
    number,
    packed_minute_s,
    polarity,
    whole,
)

WIN_LINE = re.compile(r"#p \d\d \d\d \d\d \d\d \d\d \d\d|#s \d\d/[ \d]\d/[ \d]\d [ \d]\d:[ \d]\d|#f +\d+ +\d+ +\d+ ")
JMA_LINE = re.compile(r"[JUI](?:1[89]|2[01])\d\d[01]\d[0-3]\d[0-2]\d[0-6 ][\d ]{9}[- \d]{7}[\d ]{4}[- \d]{8}")
_WIN_MINUTE = re.compile(r"#s +(\d+)/ ?(\d+)/ ?(\d+) +(\d+): ?(\d+)")
_WIN_ORIGIN = re.compile(r"#f +(\d+) +(\d+) +(\d+) +(\d+) +(\d+) +(\S+) +(\S+) +(\S+) +(\S+)(?: +(\S+))? *$")
# Below -0.9 the first character of a JMA magnitude is a letter: A3 is -1.3.
_JMA_TENS = {"A": "-1", "B": "-2", "C": "-3"}


def parse_win(lines: list[str], bulletin: Bulletin) -> None:
    """`#s` lines give the picks by station and `#f` lines the location; `#p` lines give the picks by channel number."""
    by_station = any(_WIN_MINUTE.match(line) for line in lines)
    start_s, previous = NAN, ""

    def read_line(line: str) -> None:
        nonlocal start_s, previous
        words, kind = line.split(), line[:2]
        first, previous = kind != previous, kind if words else previous
        if kind == "#s" and (minute := _WIN_MINUTE.match(line)):
            start_s = NAN
            bulletin.begin()
            start_s = minute_s(*map(int, minute.groups()))
        elif kind == "#s" and len(words) > 1:
            _station_picks(bulletin.event, line, start_s)
        elif kind == "#f" and first:
            _win_origin(bulletin.event if bulletin.event.time_s != bulletin.event.time_s else bulletin.begin(), line)
        elif kind == "#p" and not by_station and len(words) == 7 and WIN_LINE.match(line):
            bulletin.begin()
            start_s = minute_s(*map(whole, words[1:6])) + whole(words[6])
        elif kind == "#p" and not by_station and len(words) >= 8 and words[2] in ("0", "1"):
            _channel_pick(bulletin.event, words, start_s)

    bulletin.read(lines, read_line)
    if not by_station and any(event.picks for event in bulletin.events):
        warn_of_input(
            "station_names_missing",
            "There are no '#s' lines, so the stations are named by their channel numbers",
            bulletin.path,
        )


def _station_picks(event: Event, line: str, minute_start_s: float) -> None:
    words = line.split()[1:]
    if len(words) > 1 and len(words[1]) > 1:
        words.insert(1, ".")
    if len(words) < 6 or minute_start_s != minute_start_s:
        raise ValueError("a station line needs a minute before it, and P and S times with their errors")
    p_s, p_error_s, s_s, s_error_s = map(number, words[2:6])
    # A time of zero with an error of zero is no pick.
    for phase, seconds, error_s in (("P", p_s, p_error_s), ("S", s_s, s_error_s)):
        time_s = minute_start_s + seconds if seconds or error_s else NAN
        event.pick(words[0], phase, time_s, uncertainty_s=error_s if error_s > 0 else NAN, polarity=polarity(words[1]))


def _channel_pick(event: Event, words: list[str], start_s: float) -> None:
    """A pick as the interval in which it lies."""
    early_s, late_s = whole(words[3]) + whole(words[4]) / 1000, whole(words[5]) + whole(words[6]) / 1000
    error_s = (late_s - early_s) / 2
    motion = {1: 1.0, -1: -1.0}.get(whole(words[7]), NAN)
    uncertainty_s = error_s if error_s > 0 else NAN
    event.pick(words[1], "PS"[int(words[2])], start_s + early_s + error_s, uncertainty_s=uncertainty_s, polarity=motion)


def _win_origin(event: Event, line: str) -> None:
    if not (origin := _WIN_ORIGIN.match(line)):
        raise ValueError("the first '#f' line should hold the origin")
    seconds, latitude, longitude, depth_km, magnitude = (number(field or "") for field in origin.groups()[5:])
    event.place(minute_s(*map(int, origin.groups()[:5])) + seconds, latitude, longitude, depth_km)
    event.size(magnitude)


def parse_jma(lines: list[str], bulletin: Bulletin) -> None:
    """One origin a line. In a full bulletin file an event's further origins follow its first, and `E` ends it."""
    grouped = any(line.rstrip() == "E" for line in lines)

    def read_line(line: str) -> None:
        card = line.ljust(96)
        if JMA_LINE.match(card):
            if not (grouped and bulletin.current):
                _jma_origin(bulletin, card)
        elif line.rstrip() == "E":
            bulletin.end()
        elif line.strip() and (card[0] in "JUI" or not grouped):
            raise ValueError("this is not a hypocentre record")

    bulletin.read(lines, read_line)
    if any(line.startswith("_") for line in lines):
        warn_of_input(
            "arrivals_unread", "Only the origins of a JMA bulletin are read, not its arrival records", bulletin.path
        )


def _jma_origin(bulletin: Bulletin, card: str) -> None:
    def fixed(field: str) -> str:
        """A fixed hypocentre has blanks for its decimals."""
        return field[:-2] + field[-2:].replace(" ", "0") if field.strip() else field

    time_s = packed_minute_s(card[1:13]) + (number(fixed(card[13:17]), 2) if card[13:17].strip() else 0.0)
    place = degrees(card[21:24], fixed(card[24:28]), False), degrees(card[32:36], fixed(card[36:40]), False)
    depth_km = number(fixed(card[44:49]), 2)
    magnitudes = [number(_JMA_TENS.get(card[start], card[start]) + card[start + 1], 1) for start in (52, 55)]
    event = bulletin.begin(card[:17].replace(" ", "0"))
    event.place(time_s, *place, depth_km)
    event.size(*magnitudes)
