"""How long a wave an array can measure, by its size and by the incoherent noise that its records show.

A long wave lowers the coherency by only (kr)^2 / 4, and any other loss of coherence passes for a part of that. Where
the sensors agree closely, a miniature array therefore reaches tens of times its radius (Cho et al. 2008).
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from seismake.microtremor._array.geometry import NEAR_FIELD_WAVELENGTH_M, ArrayLimits, pair_offsets_m, spread_m
from seismake.microtremor._array.sums import positions_m, usable_sensors
from seismake.signal._spectral.spectra import hermitian

#: Scattered waves lower the coefficient more the further apart a pair is, as a slower wave would. For long waves
#: that biases the velocity low by about this share over (k / half-width)^2, unless the records show less of them.
_LONG_WAVE_ERROR = 0.05
#: That error is the one that this much incoherent noise leaves, after the fit has taken out what all sensors share.
_USUAL_NOISE = 0.08
#: Sensors of one make differ in phase by at least this much.
_MIN_MISMATCH_RAD = 0.001
#: Where it cannot be measured, they are taken to differ by this much.
_UNKNOWN_MISMATCH_RAD = 0.01
#: A mismatch of the clocks gives all wavelengths one error, so it may use up what a usable point is allowed.
_MISMATCH_IN_LIMIT = 0.6
#: Phases and bounds are smoothed over this many frequencies, as one alone may be small by chance.
_SMOOTHED_STEPS = 7
#: Waves that lower the mean coherency by this much are no longer long, and blends of modes add to any loss.
_SHORT_WAVE_DROP = 0.5


class Reach(NamedTuple):
    """By frequency."""

    #: The incoherent share of the power, at most; NaN where nothing tells.
    noise: np.ndarray
    #: The wavenumber that takes the place of the main lobe's half-width for SPAC.
    rad_m: np.ndarray
    #: The same for the limit of the band, which a mismatch in phase raises less than it does the error.
    limit_rad_m: np.ndarray
    #: The share of the usual loss of coherence, and of its scatter, that the records leave room for.
    loss_scale: np.ndarray


def by_aperture(frequencies: int, limits: ArrayLimits) -> Reach:
    """Where the noise is not measured."""
    rad_m = np.full(frequencies, limits.resolution_rad_m)
    return Reach(np.full(frequencies, np.nan), rad_m, rad_m, np.ones(frequencies))


def long_wave_reach(stack: xr.Dataset, limits: ArrayLimits) -> Reach:
    """From the noise and from the sensors' mismatch in phase. It is never less than the aperture's."""
    usable, usual = usable_sensors(stack), limits.resolution_rad_m**2
    position_m = positions_m(stack)[usable]
    coherency = np.where(stack["samples"].to_numpy() > 0, stack["coherency"].to_numpy(), np.nan)
    matrix = hermitian(np.ones(len(usable)), coherency.astype(complex))[:, usable][:, :, usable]
    pairs, offset_m = matrix[:, *np.triu_indices(len(position_m), 1)], pair_offsets_m(position_m)
    known = np.isfinite(pairs).any(axis=0)
    drop = 1 - pairs[:, known].real.mean(axis=1) if known.any() else np.full(len(pairs), np.nan)
    if len(position_m) > 3 and known.all():
        noise, mismatch_rad = _off_the_plane(matrix, position_m)
    else:
        power_db = stack["power_db"].to_numpy()[:, usable].mean(axis=1)
        noise, mismatch_rad = _from_longer_waves(drop, 10 ** (power_db / 10)), np.array(_UNKNOWN_MISMATCH_RAD)
    # Sensors that differ in phase tilt the wavefront. That cancels only for waves from opposite sides.
    gradient = np.linalg.norm(np.angle(pairs[:, known]) @ np.linalg.pinv(offset_m[known]).T, axis=1)
    tilt = gradient * mismatch_rad / (spread_m(position_m)[0] * np.sqrt(len(position_m)))
    near_field = (2 * np.pi / NEAR_FIELD_WAVELENGTH_M) ** 2 / usual
    tilts = np.outer([1, _MISMATCH_IN_LIMIT], tilt / _LONG_WAVE_ERROR / usual)
    share = np.fmin(np.maximum(np.hypot(noise / _USUAL_NOISE, tilts), near_field), 1)
    rad_m, limit_rad_m = np.sqrt(share * usual)
    return Reach(noise, rad_m, limit_rad_m, np.fmin(np.maximum(share[0], drop / _SHORT_WAVE_DROP), 1))


def _off_the_plane(matrix: np.ndarray, position_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The noise and the mismatch of four or more sensors, from their coherency matrices.

    A long wave tilts the ground across an array like a plane, so what is left of the motion is the sensors' own.
    Shorter waves leave their curvature too, and the noise is then overrated.
    """
    count, freedom = len(position_m), len(position_m) - 3
    plane = np.column_stack([np.ones(count), position_m])
    rest = np.eye(count) - plane @ np.linalg.pinv(plane)
    squares = pd.Series(np.sum((np.angle(matrix.sum(axis=2)) @ rest) ** 2, axis=1) / freedom)
    mismatch_rad = np.sqrt(squares.rolling(_SMOOTHED_STEPS, center=True, min_periods=1).mean().to_numpy())
    # A few sensors may agree by chance, so their mismatch is raised, as Student's t would have it.
    mismatch_rad = np.hypot(mismatch_rad * (1 + 1 / freedom), _MIN_MISMATCH_RAD)
    return abs(np.einsum("ij,fij->f", rest, matrix.real)) / freedom, mismatch_rad


def _from_longer_waves(drop: np.ndarray, power: np.ndarray) -> np.ndarray:
    """A bound on the noise of a triangle or of single pairs, which any plane fits, from their loss of coherency.

    No noise exceeds that loss, and a sensor's noise does not grow with frequency: neither its share nor its power.
    """
    bounds = [
        np.fmin.accumulate(pd.Series(each).rolling(_SMOOTHED_STEPS, min_periods=3).median().to_numpy())
        for each in (drop, drop * power)
    ]
    return np.minimum(np.maximum(bounds[0], bounds[1] / power), drop).clip(0)


def long_wave_error(wavenumber: Any, reach_rad_m: Any) -> Any:
    """The relative error of a velocity that comes of the wave's being long for the array."""
    return _LONG_WAVE_ERROR * (reach_rad_m / wavenumber) ** 2
