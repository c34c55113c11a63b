"""Times are seconds since 1970-01-01 UTC; these turn them to and from text, and look them up."""

import bisect
import math
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from typing import TypeVar

Value = TypeVar("Value")

DAY_S = 86_400
#: What a product calls the unit of a time.
CLOCK_UNITS = "seconds since 1970-01-01"
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def to_datetime(time_s: float) -> datetime:
    """The UTC date and time."""
    return _EPOCH + timedelta(seconds=float(time_s))


def to_seconds(moment: datetime) -> float:
    """Seconds since 1970; a time without a zone is UTC."""
    return ((moment if moment.tzinfo else moment.replace(tzinfo=UTC)) - _EPOCH).total_seconds()


def iso(time_s: float, digits: int = 0) -> str:
    """ISO 8601 text in UTC.

    >>> iso(86399.9996, 3)
    '1970-01-02T00:00:00.000'
    """
    text = to_datetime(round(time_s, digits)).replace(tzinfo=None).isoformat(timespec="microseconds")
    return text[: 20 + digits] if digits else text[:19]


def day_of(time_s: float) -> str:
    """The UTC day that holds a time, as YYYY-MM-DD."""
    return (_EPOCH.date() + timedelta(days=math.floor(time_s / DAY_S))).isoformat()


def day_start_s(day: str) -> float:
    """The midnight at which a YYYY-MM-DD day begins."""
    return float((date.fromisoformat(day) - _EPOCH.date()).days * DAY_S)


def in_force(history: Sequence[tuple[float, Value]], time_s: float) -> Value:
    """Of values that each hold from a time until the next, the one at `time_s`; before them all, the first.

    >>> [in_force([(10.0, "old"), (20.0, "new")], time_s) for time_s in (5, 19.9, 20)]
    ['old', 'old', 'new']
    """
    return history[max(bisect.bisect(history, time_s, key=lambda change: change[0]) - 1, 0)][1]
