"""Bessel functions of even order, from a table: the fits need millions of values and few digits."""

import functools

import numpy as np
import scipy.special

#: Beyond this argument the width of a frequency band has averaged the oscillation away.
_LARGEST = 80.0
_STEP = 0.01


def bessel(order: int, argument: np.ndarray) -> np.ndarray:
    """J of this order to five decimals, and zero for very large arguments."""
    table = _table(order)
    at = np.minimum(argument / _STEP, len(table) - 2)
    index = at.astype(np.intp)
    low = table[index]
    return low + (table[index + 1] - low) * (at - index)


@functools.cache
def _table(order: int) -> np.ndarray:
    return np.append(scipy.special.jv(order, np.arange(0, _LARGEST, _STEP)), [0, 0])
