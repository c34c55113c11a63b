"""Skipped cycles, found where three events' lags at one station do not add up."""

import numpy as np

from seismake._core.jit import kernel

#: Three lags close if they add up to within this share of their period: half of what a turned sign would add.
_MAX_MISCLOSURE = 0.25


def closes(slot: np.ndarray, pairs: np.ndarray, lag_s: np.ndarray, period_s: np.ndarray) -> np.ndarray:
    """False for each lag that fails to close most of its triangles. `pairs` holds its earlier and its later event.

    >>> pairs = np.array([[0, 0, 1, 0, 1, 2, 0, 1], [1, 2, 2, 3, 3, 3, 4, 4]])
    >>> lag_s = 10.0 * (pairs[1] - pairs[0]) + [0.2, 0, 0, 0, 0, 0, 0, 0]
    >>> closes(np.zeros(8, int), pairs, lag_s, np.full(8, 0.2)).tolist()[:6]
    [False, True, True, True, True, True]
    """
    votes, events = np.zeros(len(slot), np.int64), int(pairs.max(initial=0)) + 1
    order = np.lexsort((pairs[1], slot))
    for rows in np.split(order, np.flatnonzero(np.diff(slot[order])) + 1):
        first = np.searchsorted(pairs[1, rows], np.arange(events + 1))
        limit_s = _MAX_MISCLOSURE * period_s[rows].astype(float)
        votes[rows] = _votes(first, pairs[0, rows].astype(np.int64), lag_s[rows].astype(float), limit_s)
    return votes >= 0


@kernel
def _votes(first: np.ndarray, earlier: np.ndarray, lag_s: np.ndarray, limit_s: np.ndarray) -> np.ndarray:
    """For each lag, the triangles that it closes less those that it does not."""
    votes, row_to = np.zeros(len(earlier), np.int64), np.full(len(first), -1)
    for event in range(len(first) - 1):
        for row in range(first[event], first[event + 1]):
            row_to[earlier[row]] = row
        for late in range(first[event], first[event + 1]):
            for early in range(first[earlier[late]], first[earlier[late] + 1]):
                whole = row_to[earlier[early]]
                if whole >= first[event]:
                    vote = 1 if abs(lag_s[early] + lag_s[late] - lag_s[whole]) <= limit_s[whole] else -1
                    for row in (early, late, whole):
                        votes[row] += vote
    return votes
