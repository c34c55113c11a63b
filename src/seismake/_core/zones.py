"""Time zones, for sources that keep local time without saying so."""

import functools
import re
import zoneinfo
from datetime import UTC, timedelta, timezone, tzinfo

from seismake._core.errors import InputError, suggestion
from seismake._core.time import to_datetime

JAPAN = "+09:00"
#: Only abbreviations with one meaning: CST, IST and BST each stand for several zones.
_HOURS = {"Z": 0, "UT": 0, "UTC": 0, "GMT": 0, "JST": 9, "KST": 9, "NZST": 12, "NZDT": 13, "CEST": 2}
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+]?)([0-9]{1,2})(?::?([0-5][0-9]))?")
#: No zone is further from UTC.
_MAX_OFFSET = timedelta(hours=14)


def fixed_offset(text: str) -> timedelta | None:
    """The offset that text such as `+09:00`, `UTC-3` or `JST` stands for, or None."""
    text = text.strip().upper().replace("−", "-")
    if text in _HOURS:
        return timedelta(hours=_HOURS[text])
    if not (found := _OFFSET.fullmatch(text)):
        return None
    offset = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
    return None if offset > _MAX_OFFSET else -offset if found[1] == "-" else offset


@functools.cache
def parse_zone(zone: str | None) -> tzinfo:
    """The zone with a name (`Asia/Tokyo`) or an offset (`+09:00`); None is UTC."""
    if not zone:
        return UTC
    if (offset := fixed_offset(zone)) is not None:
        return timezone(offset)
    names = {name.lower(): name for name in zoneinfo.available_timezones()}
    wanted = zone.strip().lower().replace(" ", "_")
    if wanted in names:
        return zoneinfo.ZoneInfo(names[wanted])
    hint = suggestion(wanted, [name for name in names.values() if "/" in name])
    if not hint.startswith("Did you mean"):
        hint = "Give a name such as Asia/Tokyo or an offset such as +09:00"
    raise InputError(f"'{zone}' is not a time zone", hint=hint)


def utc_offset_s(zone: str | None, local_time_s: float) -> float:
    """What to subtract from a local clock's reading, given as if it were UTC, to get UTC.

    In the hour that comes twice when summer time ends, the first is meant.

    >>> utc_offset_s("Asia/Tokyo", 1.5e9), utc_offset_s("Europe/Rome", 1.5e9), utc_offset_s("-03:30", 0)
    (32400.0, 7200.0, -12600.0)
    """
    offset = parse_zone(zone).utcoffset(to_datetime(local_time_s).replace(tzinfo=None))
    return offset.total_seconds() if offset else 0.0
