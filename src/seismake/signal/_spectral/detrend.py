"""Offset and drift."""

import functools

import numpy as np
from numpy.typing import DTypeLike

#: An offset under this many counts costs single precision less than a thousandth of a count.
_SMALL_COUNTS = 2**14


def detrended(samples: np.ndarray, precision: DTypeLike = np.float64) -> np.ndarray:
    """A row or rows of samples, each without its least-squares line. A large offset goes before it can cost digits.

    `scipy.signal.detrend` takes 1.0 ms for a window against 0.18, and its import costs a job a second
    (`benchmarks/signal_tools.py`).

    >>> detrended(np.array([10**9, 10**9 + 4, 10**9 + 2]), np.float32).round(4).tolist()
    [-1.0, 2.0, -1.0]
    """
    level = np.empty(samples.shape, precision)
    first = samples[..., :1].astype(np.float64)
    if samples.dtype.kind != "f" and abs(first).max(initial=0) < _SMALL_COUNTS:
        level[:] = samples
    else:
        np.subtract(samples, first, out=level, casting="same_kind")
    detrend_in_place(level)
    return level


def detrend_in_place(samples: np.ndarray) -> None:
    """Like `detrended`, for floats without a large offset."""
    lines = _lines(samples.shape[-1], samples.dtype)
    samples -= (lines @ samples.T).T @ lines


@functools.lru_cache(maxsize=4)
def _lines(count: int, precision: np.dtype) -> np.ndarray:
    """A constant and a ramp, each of unit length."""
    lines = np.array([np.ones(count), np.arange(count) - (count - 1) / 2])
    return (lines / np.linalg.norm(lines, axis=1, keepdims=True).clip(1e-300)).astype(precision)
