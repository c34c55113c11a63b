"""The score above which noise gives a stated rate of false detections, and its check by the reversed templates."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv

from seismake._core.time import DAY_S

#: The reversed templates overrule the theory where it gives their scores less than this chance.
_MAX_CHANCE = 1e-3
#: So many of their highest scores are compared with it.
_RANKS = 10


class Threshold(NamedTuple):
    #: What the stated rate gives, and what holds after the check.
    expected: float
    used: float
    #: Detections of the reversed templates above the expected threshold.
    n_reversed: int


def expected_count(score: np.ndarray | float, chances: float) -> np.ndarray:
    """How often a Gaussian series rises through a score (Rice 1945). It has as many `chances` as periods."""
    return chances * np.exp(-np.square(score) / 2)


def threshold_of(chances_hz: float, searched_s: float, false_per_day: float, reversed_scores: np.ndarray) -> Threshold:
    """`chances_hz` is the sum of the templates' mean frequencies.

    If the reversed templates score higher than the theory allows, the noise is not what the theory takes it for. The
    threshold is then stretched as their scores are.

    >>> round(threshold_of(700.0, 86400.0, 0.01, np.array([5.9, 5.7])).used, 2)
    6.71
    """

    def score_of(count: np.ndarray | float, span_s: float) -> np.ndarray:
        return np.sqrt(2 * np.log(np.maximum(chances_hz * span_s / count, np.e)))

    expected, highest = float(score_of(false_per_day, DAY_S)), np.sort(reversed_scores)[::-1][:_RANKS]
    rank = 1 + np.arange(len(highest))
    beyond = (highest > score_of(gammaincinv(rank, _MAX_CHANCE / _RANKS), searched_s)).any()
    stretch = (highest / score_of(rank, searched_s)).max() if beyond else 1
    return Threshold(expected, float(expected * stretch), int((reversed_scores >= expected).sum()))
