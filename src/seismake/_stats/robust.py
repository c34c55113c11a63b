"""Centres and spreads that a few wild values do not move."""

import math
from typing import Any, NamedTuple

import numpy as np

#: The standard deviation of a normal distribution over its median absolute deviation.
MAD_TO_SIGMA = 1.4826
#: The standard error of the median of normal values over that of their mean: the root of π / 2.
_MEDIAN_OVER_MEAN = 1.2533
#: The stated errors count for this many values beside the scatter, which says little when there are only a few.
_STATED_DOF = 3
#: Tukey's biweight ignores a value this many standard deviations away, and is 95% efficient on Gaussian ones.
_BIWEIGHT = 4.685
#: A value that is ignored still widens the error as one this many standard deviations away would.
_CLIP = 3.0
#: Of two values, neither can be called the outlier.
_MIN_TO_OUTVOTE = 3
#: From the median, the biweight mean has settled by then.
_ITERATIONS = 8


def robust_sigma(deviations: np.ndarray) -> float:
    """The standard deviation, from the median size of the deviations from some centre."""
    return MAD_TO_SIGMA * float(np.median(np.abs(deviations)))


def quantile(values: np.ndarray, share: float) -> float:
    """`np.quantile` of a few finite values, in 2 µs against its 40, for what is done thousands of times.

    >>> quantile(np.array([4.0, 1, 2]), 0.75)
    3.0
    """
    ordered = np.sort(values)
    below, part = divmod(share * (len(ordered) - 1), 1)
    return float((1 - part) * ordered[int(below)] + part * ordered[int(below) + (part > 0)])


def median_error(sigma: Any, count: Any) -> Any:
    """The standard error of the median of so many values with this standard deviation."""
    return _MEDIAN_OVER_MEAN * sigma / np.sqrt(count)


def median_and_error(values: np.ndarray, min_count: int) -> tuple[float, float]:
    """The median of the finite values, and its standard error if there are `min_count` of them; else NaN."""
    values = values[np.isfinite(values)]
    if not len(values):
        return math.nan, math.nan
    median = float(np.median(values))
    error = float(median_error(robust_sigma(values - median), len(values)))
    return median, error if len(values) >= min_count else math.nan


class Average(NamedTuple):
    """A mean, its standard error, and each value's share in it."""

    value: float
    sigma: float
    share: np.ndarray


def robust_mean(values: np.ndarray, sigma: np.ndarray) -> Average:
    """The biweight mean of values with stated errors, which are rescaled to agree with the scatter.

    >>> mean = robust_mean(np.array([3.0, 3.1, 2.9, 9.0]), np.full(4, 0.1))
    >>> round(mean.value, 3), mean.share.round(2).tolist()
    (3.0, [0.34, 0.33, 0.33, 0.0])
    """
    count, weight, clip = len(values), sigma**-2.0, np.inf
    centre = float(weight @ values / weight.sum())
    if count >= _MIN_TO_OUTVOTE:
        centre = float(np.median(values))
        scale = max(1.0, robust_sigma((values - centre) / sigma))
        clip = _CLIP * scale
        for _ in range(_ITERATIONS):
            weight = (np.maximum(0, 1 - ((values - centre) / (_BIWEIGHT * scale * sigma)) ** 2) / sigma) ** 2
            centre = float(weight @ values / weight.sum())
    share = weight / weight.sum()
    squares = float((np.minimum(abs(values - centre) / sigma, clip) ** 2).sum())
    # A few values can agree by luck, but they cannot disagree by luck.
    blended = (squares + _STATED_DOF) / (count - 1 + _STATED_DOF)
    # Their scatter is itself uncertain, which Student's t allows for by about this factor.
    variance = max(blended, squares / max(count - 1, 1) * (1 + 2 / count))
    return Average(centre, float(np.sqrt(variance * np.sum((share * sigma) ** 2))), share)
