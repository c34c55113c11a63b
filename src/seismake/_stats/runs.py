"""Runs of consecutive values for which something holds."""

import numpy as np


def true_runs(holds: np.ndarray) -> np.ndarray:
    """Rows of (first, one past the last) index of each run of true values.

    >>> true_runs(np.array([True, True, False, True])).tolist()
    [[0, 2], [3, 4]]
    """
    return np.flatnonzero(np.diff(holds, prepend=False, append=False)).reshape(-1, 2)
