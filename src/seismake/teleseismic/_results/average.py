"""A robust mean, with an error that comes from the values' scatter."""

from typing import NamedTuple

import numpy as np

from seismake._stats.robust import MAD_TO_SIGMA

#: The stated errors count for this many values beside the scatter, which says little when there are only a few.
_STATED_DOF = 3
#: Tukey's biweight ignores a value this many standard deviations away, and is 95% efficient on Gaussian ones.
_BIWEIGHT = 4.685
#: A value that is ignored still widens the error as one this many standard deviations away would.
_CLIP = 3.0
#: Of two values, neither can be called the outlier.
_MIN_TO_OUTVOTE = 3
#: Reweighting starts from the median, and so needs few rounds.
_ITERATIONS = 8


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
        scale = max(1.0, MAD_TO_SIGMA * float(np.median(abs(values - centre) / sigma)))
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
