"""Standard errors from leaving out each part of the data in turn."""

import numpy as np


def jackknife_sigma(
    replicates: np.ndarray, estimate: np.ndarray | float | None = None, present: np.ndarray | bool = True
) -> np.ndarray:
    """The standard error of an estimate from its values without each part, along the first axis.

    The scatter is taken about the `estimate` from all parts, which errs on the safe side, or else about the replicates'
    mean. Only parts that are `present` count. With fewer than two, the error is infinite.

    >>> values = np.array([1.0, 2.0, 6.0])
    >>> bool(np.isclose(jackknife_sigma((values.sum() - values) / 2), values.std(ddof=1) / np.sqrt(3)))
    True
    """
    count = np.broadcast_to(present, replicates.shape).sum(axis=0).astype(replicates.dtype)
    with np.errstate(invalid="ignore", divide="ignore"):
        if estimate is None:
            estimate = replicates.sum(axis=0, where=present) / count
        variance = ((replicates - estimate) ** 2).sum(axis=0, where=present) / count
        return np.where(count > 1, np.sqrt((count - 1) * variance), np.inf)
