"""The sample at which a variance steps up, by Akaike's information criterion (Maeda 1985)."""

import math

import numpy as np

from seismake._core.jit import kernel

#: A variance from fewer samples than this is too unsure to split on.
_MARGIN = 3


def aic_onset(samples: np.ndarray) -> int:
    """The index of the first sample after the step; rows, if there are several, are channels that step together.

    AIC(k) = k ln var(x[:k]) + (n - k) ln var(x[k:]), for samples of zero mean.

    >>> aic_onset(np.r_[np.tile([1.0, -1], 50), np.tile([9.0, -9], 20)])
    100
    """
    rows = np.atleast_2d(np.asarray(samples, dtype=np.float64))
    return int(onset_likelihood(np.ascontiguousarray(rows**2)).argmax())


@kernel
def onset_likelihood(power: np.ndarray) -> np.ndarray:
    """For each sample, the log-likelihood of a step up in power there, against no step; summed over rows."""
    count = power.shape[1]
    gain = np.zeros(count)
    for row in range(len(power)):
        total = 0.0
        for i in range(count):
            total += power[row, i]
        if not total > 0:
            continue
        whole = count * math.log(total / count)
        before = 0.0
        for i in range(count - _MARGIN + 1):
            if i >= _MARGIN:
                quiet, loud = before / i + 1e-14 * total, (total - before) / (count - i)
                if loud > quiet:
                    gain[i] += (whole - i * math.log(quiet) - (count - i) * math.log(loud)) / 2
            before += power[row, i]
    return gain
