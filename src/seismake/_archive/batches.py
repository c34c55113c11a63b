"""Events split into batches that stay the same when others are added."""

import numpy as np

from seismake._core.time import DAY_S, day_of

#: The longest batch, about eleven years.
_LONGEST_DAYS = 4096
UNDATED = "undated"


def batch_names(time_s: np.ndarray, most_events: int) -> np.ndarray:
    """Each event's batch, named by its first day and its length.

    Spans of days, counted from 1970, are halved until they hold few enough events. So a new event changes only its
    own span, and years of sparse events do not cost a job a day.

    >>> batch_names(np.array([0, 1, 5]) * 86400.0, most_events=2).tolist()
    ['1970-01-01_4d', '1970-01-01_4d', '1970-01-05_4d']
    """
    names, days = np.full(len(time_s), UNDATED, dtype=object), _LONGEST_DAYS
    rows = np.flatnonzero(np.isfinite(time_s))
    while len(rows):
        spans, span, count = np.unique(time_s[rows] // (days * DAY_S), return_inverse=True, return_counts=True)
        small = (count[span] <= most_events) | (days == 1)
        labels = np.array([f"{day_of(number * days * DAY_S)}_{days}d" for number in spans], dtype=object)
        names[rows[small]] = labels[span[small]]
        rows, days = rows[~small], days // 2
    return names
