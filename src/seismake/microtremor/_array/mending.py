"""Corrections to a day's cross-spectra, made in place, as a copy would double the job's memory."""

import numpy as np
import xarray as xr

from seismake.microtremor._array.turns import turned
from seismake.signal._spectral.spectra import hermitian


def reverse_verticals(spectra: xr.Dataset, reverse: np.ndarray) -> None:
    """Change the sign of these sensors' verticals."""
    sign = np.where(reverse, -1, 1).astype(np.float32)
    for name, signs in (("cross", sign), ("motion", np.pad(sign, (0, 2 * len(sign)), constant_values=1))):
        first, second = np.triu_indices(len(signs), 1)
        spectra[name].to_numpy()[...] *= signs[first] * signs[second]


def turn_horizontals(spectra: xr.Dataset, rotation: np.ndarray) -> None:
    """Put each sensor's horizontals through its `rotation`, of shape (sensor, 2, 2)."""
    count = len(rotation)
    first, second = np.triu_indices(3 * count, 1)
    for power, motion in zip(spectra["motion_power"].to_numpy(), spectra["motion"].to_numpy(), strict=True):
        matrix = turned(hermitian(power, motion).reshape(-1, 3, count, 3, count), rotation)
        matrix = matrix.reshape(-1, 3 * count, 3 * count)
        power[:], motion[:] = np.diagonal(matrix, axis1=1, axis2=2).real.clip(0), matrix[:, first, second]


def remove_common_signal(spectra: xr.Dataset, share: np.ndarray, in_horizontals: bool) -> None:
    """Take this share of each frequency's power out of the verticals, and leave out those at which it is NaN.

    Horizontals that have the signal too are left out at all its frequencies.
    """
    count, part = spectra.sizes["sensor"], np.nan_to_num(share).astype(np.float32)[:, None]
    cross, power, first_power, second_power, motion, motion_power = (
        spectra[name].to_numpy() for name in ("cross", "power", "first_power", "second_power", "motion", "motion_power")
    )
    cross -= part * np.sqrt(first_power * second_power)
    first, second = np.triu_indices(3 * count, 1)
    upright = second < count
    motion[..., upright] -= part * np.sqrt(motion_power[..., first[upright]] * motion_power[..., second[upright]])
    for each in (power, first_power, second_power, motion_power[..., :count]):
        each *= 1 - part
    for each in (cross, power, first_power, second_power):
        each[:, np.isnan(share)] = 0
    for each in (motion, motion_power):
        each[:, share != 0 if in_horizontals else np.isnan(share)] = 0
