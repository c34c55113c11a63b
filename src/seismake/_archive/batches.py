"""Work split into batches that stay the same when more is added."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from seismake._core.time import DAY_S, day_of

#: The longest batch of whole days, about eleven years.
_MAX_DAYS = 4096
#: The batch of events that have no time.
UNDATED = "undated"


class Batch(NamedTuple):
    """A span of time, and the indices of the times in it."""

    start_s: int
    length_s: int
    rows: np.ndarray


def halve_spans(
    time_s: np.ndarray, is_small: Callable[[np.ndarray], bool], max_s: int = _MAX_DAYS * DAY_S, min_s: int = DAY_S
) -> Iterator[Batch]:
    """The finite times in batches, in order. `is_small` says whether one job can take those with some indices.

    Spans of `max_s`, counted from 1970, are halved until they are small or `min_s` long. So something new changes only
    its own span, and years of sparse events do not cost a job a day.

    >>> batches = halve_spans(np.array([0, 1, 5]), lambda rows: len(rows) <= 2, max_s=64, min_s=1)
    >>> [(batch.start_s, batch.length_s, batch.rows.tolist()) for batch in batches]
    [(0, 4, [0, 1]), (4, 4, [2])]
    """

    def split(rows: np.ndarray, length_s: int) -> Iterator[Batch]:
        numbers = time_s[rows] // length_s
        for number in np.unique(numbers):
            own = rows[numbers == number]
            if length_s <= min_s or is_small(own):
                yield Batch(int(number) * length_s, length_s, own)
            else:
                yield from split(own, length_s // 2)

    return split(np.flatnonzero(np.isfinite(time_s)), max_s)


def batch_names(
    time_s: np.ndarray, max_events: int, is_small: Callable[[np.ndarray], bool] = lambda _: True
) -> np.ndarray:
    """Each event's batch, named by its first day and its length. `is_small` may limit a batch further.

    >>> batch_names(np.array([0, 1, 5, np.nan]) * 86400.0, max_events=2).tolist()
    ['1970-01-01_4d', '1970-01-01_4d', '1970-01-05_4d', 'undated']
    """
    names = np.full(len(time_s), UNDATED, dtype=object)
    for batch in halve_spans(time_s, lambda rows: len(rows) <= max_events and is_small(rows)):
        names[batch.rows] = f"{day_of(batch.start_s)}_{batch.length_s // DAY_S}d"
    return names
