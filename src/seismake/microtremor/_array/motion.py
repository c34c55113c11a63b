"""A day's cross-spectral matrices of all three components, as arrays of shape (frequency, ZNE, sensor, ZNE, sensor)."""

import numpy as np
import xarray as xr

from seismake.microtremor._array.turns import turned
from seismake.signal._spectral.spectra import hermitian, ratio


def mean_coherency(spectra: xr.Dataset) -> np.ndarray:
    """The mean over the blocks. A sensor's horizontals share one amplitude, as their ratio is a direction."""
    count = spectra.sizes["sensor"]
    if not spectra.sizes["motion_block"]:
        return np.zeros((0, 3, count, 3, count), np.complex64)
    first, second = np.triu_indices(3 * count, 1)
    cross, own = (np.zeros_like(spectra[name].to_numpy()[0]) for name in ("motion", "motion_power"))
    pairs, singles = np.zeros(cross.shape, np.float32), np.zeros(own.shape, np.float32)
    for power, motion in zip(spectra["motion_power"].to_numpy(), spectra["motion"].to_numpy(), strict=True):
        horizontal = power[:, count : 2 * count] + power[:, 2 * count :]
        amplitude = np.sqrt(np.hstack([power[:, :count], horizontal, horizontal]))
        both = amplitude[:, first] * amplitude[:, second]
        cross += ratio(motion, both)
        own += ratio(power, amplitude**2)
        pairs += both > 0
        singles += amplitude > 0
    return hermitian(ratio(own, singles), ratio(cross, pairs)).reshape(-1, 3, count, 3, count)


def turn_motion(spectra: xr.Dataset, rotation: np.ndarray) -> None:
    """Put each sensor's horizontals through its `rotation`, of shape (sensor, 2, 2), in place."""
    count = len(rotation)
    first, second = np.triu_indices(3 * count, 1)
    for power, motion in zip(spectra["motion_power"].to_numpy(), spectra["motion"].to_numpy(), strict=True):
        matrix = turned(hermitian(power, motion).reshape(-1, 3, count, 3, count), rotation)
        matrix = matrix.reshape(-1, 3 * count, 3 * count)
        power[:], motion[:] = np.diagonal(matrix, axis1=1, axis2=2).real.clip(0), matrix[:, first, second]
