"""Bessel functions of low order, from a table: the fits need millions of values and few digits.

With `scipy.special` the SPAC fit takes 2.3 CPU s for 30 sensors against 0.7, and 0.4 against 0.3 for 9, and its import
adds 0.3 to each job (`benchmarks/array_numerics.py`).
"""

import functools

import numpy as np

#: Beyond this argument the width of a frequency band has averaged the oscillation away.
_MAX_ARGUMENT = 80.0
#: The nodes are even in the root of the argument: 0.03 apart at the end, and close enough near zero for 1 - J0.
_STEP = 0.0016
#: Enough for the integral to be exact up to the largest argument, for orders up to 12.
_ANGLES = 72


def bessel(order: int, argument: np.ndarray) -> np.ndarray:
    """J of this order to four decimals, to six below an argument of 0.1, and zero for very large arguments."""
    table = _table(order)
    at = np.minimum(np.sqrt(argument) / _STEP, len(table) - 2)
    index = at.astype(np.intp)
    low = table[index]
    return low + (table[index + 1] - low) * (at - index)


@functools.cache
def _table(order: int) -> np.ndarray:
    """Bessel's integral, the mean of cos(n t - x sin t) from 0 to pi."""
    angle = (np.arange(_ANGLES, dtype=np.float32) + 0.5) * np.pi / _ANGLES
    argument = np.arange(0, np.sqrt(_MAX_ARGUMENT), _STEP).astype(np.float32)[:, None] ** 2
    return np.append(np.cos(order * angle - argument * np.sin(angle)).mean(axis=1, dtype=float), [0, 0])
