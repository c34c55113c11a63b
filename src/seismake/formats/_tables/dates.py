"""Dates and times as people write them."""

import calendar
import re
from collections.abc import Iterable
from datetime import datetime, timedelta, timezone

from seismake._core.errors import InputError
from seismake._core.zones import fixed_offset
from seismake.formats._text import plain, quoted

_HINT = "Write it as 2024-01-31T14:05:09.25"
_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +", re.I)
_YEAR = r"(?P<year>\d{4})"
_MONTH = r"(?P<month>\d\d?)"
_DAY = r"(?P<day>\d\d?)"
_NAME = r"(?P<name>[a-z]{3,9})\.?"
_EITHER = r"(?P<first>\d\d?)[-/](?P<second>\d\d?)[-/]" + _YEAR
_DATES = [
    re.compile(pattern, re.I | re.A)
    for pattern in (
        rf"{_YEAR}[-/.,]?(?P<ordinal>\d{{3}})(?!\d)",
        rf"{_YEAR}(?:[-/.,年] ?| +){_MONTH}(?:[-/.,月] ?| +){_DAY}(?!\d)日?",
        rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)",
        rf"{_DAY}\. ?{_MONTH}\. ?{_YEAR}(?!\d)",  # with points, the day comes first everywhere
        rf"{_EITHER}(?!\d)",
        rf"{_DAY}(?:st|nd|rd|th|\.)?[-/ ]?{_NAME}[-/, ]*{_YEAR}(?!\d)",
        rf"{_NAME}[-/ ]{_DAY}(?:st|nd|rd|th)?[-/, ]+{_YEAR}(?!\d)",
        rf"{_YEAR}[-/ ]{_NAME}[-/ ]{_DAY}(?!\d)",
    )
]
_SECOND = r"(?P<second>\d\d?(?:[.,]\d*)?)"
_AFTER = r" ?(?P<half>[ap]\.?m\.?)? ?(?P<zone>[-+a-z(].*)?"
_CLOCKS = [
    re.compile(r"(?:[T_,.:-]| at)? *" + pattern + _AFTER, re.I | re.A)
    for pattern in (
        rf"(?P<hour>\d\d?)(?:[:h時] ?| +)(?P<minute>\d\d?)(?:(?:[:m分] ?| +){_SECOND}[s秒]?|分)?",
        r"(?P<hour>\d\d)(?P<minute>\d\d)(?: ?(?P<second>\d\d(?:[.,]\d*)?))?",
        rf"(?P<hour>\d\d?)\.(?P<minute>\d\d)\.{_SECOND}",
    )
]
#: Wide enough for historical catalogues, and for the years that stand for "still running".
_YEARS = range(1000, 9001)


def day_comes_first(texts: Iterable[str]) -> bool | None:
    """Whether dates such as 31/01/2024 among these show the day first; None if none does, or they disagree."""
    either = re.compile(_EITHER, re.A)
    pairs = {(int(found[1]), int(found[2])) for text in texts if (found := either.search(plain(text)))}
    orders = {first > 12 for first, second in pairs if max(first, second) > 12}
    return orders.pop() if len(orders) == 1 else None


def parse_time(text: str, day_first: bool | None = None, needs_seconds: bool = False) -> datetime:
    """A date with or without a time of day. The result has a zone only if the text names one.

    >>> print(parse_time("31 Jan 2024 2:05:09,25 pm"), parse_time("2024年1月31日 9:00 JST"), sep="\\n")
    2024-01-31 14:05:09.250000
    2024-01-31 09:00:00+09:00
    """
    cleaned = _WEEKDAY.sub("", plain(text))
    date = next((found for pattern in _DATES if (found := pattern.match(cleaned))), None)
    if date is None:
        raise _not_a_date(cleaned)
    rest = cleaned[date.end() :]
    clock = next((found for pattern in _CLOCKS if (found := pattern.fullmatch(rest))), None)
    if rest and clock is None:
        raise InputError(f"{quoted(text)} has a time of day that cannot be read", hint=_HINT)
    if needs_seconds and not (clock and clock["second"]):
        raise InputError(f"{quoted(text)} has no seconds, which a spreadsheet may have dropped on saving", hint=_HINT)
    day = _midnight(date.groupdict(), day_first, text)
    return _with_clock(day, clock, text) if clock else day


def _not_a_date(text: str) -> InputError:
    if re.match(r"\d\d?[-/.]\w{1,3}[-/.]\d\d?(?!\d)", text):
        cause = "has a year of two digits, so the order of day, month and year is unknown"
    elif re.fullmatch(r"\d\d?:[\d:.,]+", text):
        cause = "has no date, which a spreadsheet may have dropped on saving"
    elif re.fullmatch(r"[-\d.,]+", text):
        cause = "is a plain number, not a date"
    else:
        cause = "is not a date"
    return InputError(f"{quoted(text)} {cause}", hint=_HINT)


def _midnight(parts: dict[str, str], day_first: bool | None, text: str) -> datetime:
    year = int(parts["year"])
    if year == 9999:
        year = _YEARS[-1]
    try:
        if year not in _YEARS:
            raise ValueError
        if "ordinal" in parts:
            if not 1 <= int(parts["ordinal"]) <= 365 + calendar.isleap(year):
                raise ValueError
            return datetime(year, 1, 1) + timedelta(days=int(parts["ordinal"]) - 1)
        if "name" in parts:
            month = [name.startswith(parts["name"].lower()) for name in _MONTHS].index(True) + 1
            return datetime(year, month, int(parts["day"]))
        if "month" in parts:
            return datetime(year, int(parts["month"]), int(parts["day"]))
        first, second = int(parts["first"]), int(parts["second"])
        if max(first, second) > 12 or first == second:
            return datetime(year, min(first, second), max(first, second))
        if day_first is not None:
            return datetime(year, second, first) if day_first else datetime(year, first, second)
    except ValueError:
        raise InputError(f"{quoted(text)} is not a day of the calendar", hint=_HINT) from None
    raise InputError(f"{quoted(text)} is ambiguous: the day or the month could come first", hint=_HINT)


def _with_clock(day: datetime, clock: re.Match[str], text: str) -> datetime:
    hour, minute = int(clock["hour"]), int(clock["minute"])
    second = float((clock["second"] or "0").replace(",", "."))
    # Bulletins round 59.996 up to 60.00, and 24:00 is the end of a day.
    if minute > 59 or second >= 61 or (hour, minute, second) > (24, 0, 0) or (clock["half"] and hour > 12):
        raise InputError(f"{quoted(text)} is not a time of day", hint=_HINT)
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"][0] in "pP")
    moment = day + timedelta(hours=hour, minutes=minute, seconds=second)
    if not clock["zone"]:
        return moment
    if (offset := fixed_offset(clock["zone"].strip("()"))) is None:
        raise InputError(f"{quoted(text)} names an unknown time zone", hint="Give it as an offset, such as +09:00")
    return moment.replace(tzinfo=timezone(offset))
