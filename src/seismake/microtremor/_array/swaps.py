"""Two sensors that stand each at the other's listed position, as when rows of a field log are mixed up."""

import numpy as np

from seismake.microtremor._array.kernel import trial_kernels

#: Fewer sensors leave no array once two are left out.
_MIN_SENSORS = 5
#: This many of the exchanges that a first estimate favours are tried in full.
_MAX_TRIALS = 5
#: A frequency speaks for or against an exchange if that changes its log likelihood by this much.
_MIN_CHANGE = 0.3
#: So many frequencies, an octave, must speak for it, since a few can by the directions of their waves.
_MIN_FREQUENCIES_FOR = 12
#: And they must gain this many times what the others lose.
_MIN_GAIN_RATIO = 4.0


def swapped_pair(coherency: np.ndarray, frequency_hz: np.ndarray, position_m: np.ndarray) -> tuple[int, ...]:
    """The two sensors, if any, whose exchange makes coherency of shape (frequency, sensor, sensor) far likelier."""
    count = len(position_m)
    if count < _MIN_SENSORS or not len(coherency) or not np.ptp(position_m, axis=0).any():
        return ()
    real, kernels = coherency.real, trial_kernels(position_m)
    cost = kernels.cost(real, frequency_hz)
    inverse = kernels.inverse[cost.argmin(axis=1)]
    # The change in the trace of inverse times coherency, if each frequency kept its field.
    product = np.einsum("fik,fjk->ij", inverse, real, optimize=True)
    own = np.diagonal(inverse, axis1=1, axis2=2)
    change = product + product.T - np.add.outer(np.diag(product), np.diag(product))
    change += np.sum((own[:, :, None] + own[:, None] - 2 * inverse) * (1 - real), axis=0)
    first, second = np.triu_indices(count, 1)
    found: tuple[int, ...] = ()
    most = 0.0
    for pair in np.argsort(change[first, second])[:_MAX_TRIALS]:
        order = np.arange(count)
        order[[first[pair], second[pair]]] = second[pair], first[pair]
        gain = cost.min(axis=1) - kernels.cost(real[:, order][:, :, order], frequency_hz).min(axis=1)
        clear = gain.clip(0).sum() > -_MIN_GAIN_RATIO * gain.clip(max=0).sum()
        if clear and np.sum(gain > _MIN_CHANGE) >= _MIN_FREQUENCIES_FOR and gain.sum() > most:
            found, most = (int(first[pair]), int(second[pair])), gain.sum()
    return found
