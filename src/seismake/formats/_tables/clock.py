"""The time zone that a table's comments or columns name."""

import re
from collections.abc import Iterable

from seismake._core.errors import InputError
from seismake._core.zones import fixed_offset, parse_zone
from seismake.formats._tables.notes import MeaningError, Note, sentences
from seismake.formats._text import FilePath

_ZONE = re.compile(
    r"(?:\b(?:time ?zone|tz|utc offset|times?|dates?)\b(?:[\s:=(\[]|\b(?:are|is|in|given|as|local|time|zone)\b)*"
    r"|^(?=\S+$))(?P<zone>(?:UTC|GMT) ?[-+] ?\d[\d:]*|[-+]?\d[\d:]*$|[a-z]+/[\w/+-]+|[a-z]+)",
    re.I,
)
#: Words for a clock that is not UTC, which do not give its offset or give it where it may be about something else.
_OTHER_CLOCK = re.compile(
    r"(?i:\b(?:local|gps|standard|summer|daylight) times?\b|\btimes?\W+(?:are |is |in )*(?:local|gps)\W*$)"
    r"|\b(?:[ECMPAHIBJK][SD]T|(?:AK|NZ|AE|AC|AW)[SD]T|[CEW]ES?T|MSK|WIB|(?:UTC|GMT) ?[-+] ?0?[1-9])\b"
)


def stated_zone(notes: Iterable[Note], time_zone: str | None, path: FilePath) -> str | None:
    """The zone that the notes name, else `time_zone`, which must be given if they say only that it is not UTC."""
    zones: dict[str, tuple[str, Note]] = {}
    unclear: list[Note] = []
    for note in notes:
        for text in sentences(note):
            named = _ZONE.search(text)
            zone = re.sub(r"(?<=[-+]) ", "", named["zone"]) if named else ""
            if _is_zone(zone, bool(note.column)):
                zones.setdefault(str(parse_zone(zone)), (zone, note))
            # A zone beside a time of day is that of an export or a download.
            elif (named and note.column) or (_OTHER_CLOCK.search(text) and not re.search(r"\d:\d\d", text)):
                unclear.append(note)
    if len(zones) > 1:
        (first, _), (second, note) = list(zones.values())[:2]
        hint = "Give each time its offset, as in 14:05:09+09:00, and delete these zones"
        raise MeaningError(f"The time zone is {second} here and {first} above", path, note.place, hint)
    if unclear and not zones and not time_zone:
        hint = "Set `time_zone` to a name or an offset, such as Europe/Rome, +09:00 or UTC"
        raise MeaningError(f"{unclear[0].shown} does not tell the offset from UTC", path, unclear[0].place, hint)
    return next((zone for zone, _ in zones.values()), time_zone)


def _is_zone(text: str, in_column: bool) -> bool:
    if "/" not in text:
        # Alone in a comment, a number or a Z is more likely something else.
        return fixed_offset(text) is not None and (in_column or (len(text) > 1 and not text[0].isdigit()))
    try:
        return bool(parse_zone(text))
    except InputError:
        return False
