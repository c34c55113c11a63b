"""Rayleigh ellipticity: radial over vertical amplitude, from the cross-spectra between the two across an array."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr

from seismake.microtremor._array.geometry import is_array, pair_offsets_m
from seismake.microtremor._array.sums import positions_m, usable_sensors

#: Plane waves 3 degrees apart, which is finer than an array tells directions within its band.
_DIRECTIONS = 120
#: Pulls the directions' powers towards one another where the layout cannot tell them apart.
_DAMPING = 0.05
#: Trades time against the fit of the powers, of which only sums over directions are used.
_ITERATIONS = 150
#: Unequal gains of the components and errors of the velocity allow no better than this share.
_MIN_ERROR = 0.08
#: A value is given if it is this many sigmas from zero; its modulus is taken, so noise alone would bias it high.
_MIN_SIGMAS = 2.5


def ellipticity_along(stacks: Iterable[xr.Dataset], curve: pd.DataFrame) -> pd.DataFrame:
    """`frequency_hz, ellipticity, sigma` at the points of a Rayleigh curve where some array measures it.

    The vertical coherency gives the power that arrives from each direction at the curve's velocity. Those waves
    imply a cross-spectrum between one sensor's horizontal and another's vertical motion, a quarter period out of
    phase and in proportion to the ellipticity. Love waves are incoherent with the vertical, so they add no bias.
    """
    weight, total = np.zeros(len(curve)), np.zeros(len(curve))
    # A line cannot tell a wave's direction from its mirror image's, which the horizontal motion follows.
    for stack in (each for each in stacks if is_array(positions_m(each)[usable_sensors(each)])):
        offset_m, grid_hz = pair_offsets_m(positions_m(stack)), stack["frequency_hz"].to_numpy()
        known = (stack["radial_segments"].to_numpy() > 0) & (stack["samples"].to_numpy() > 0)
        for point, (frequency_hz, velocity_m_s) in enumerate(curve[["frequency_hz", "velocity_m_s"]].to_numpy()):
            row = abs(np.log(grid_hz / frequency_hz)).argmin()
            if known[row].sum() >= 3 and grid_hz[0] <= frequency_hz <= grid_hz[-1]:
                phase = 2 * np.pi * stack["centre_hz"].to_numpy()[row] / velocity_m_s * offset_m[known[row]]
                vertical, radial = (stack[name].to_numpy()[row][..., known[row]] for name in ("coherency", "radial"))
                value, sigma = _fit(phase, vertical, radial)
                if value > _MIN_SIGMAS * sigma:
                    weight[point] += sigma**-2
                    total[point] += value * sigma**-2
    seen = weight > 0
    mean = total[seen] / weight[seen]
    error = np.hypot(weight[seen] ** -0.5, _MIN_ERROR * mean)
    return pd.DataFrame({"frequency_hz": curve["frequency_hz"].to_numpy()[seen], "ellipticity": mean, "sigma": error})


def _fit(phase: np.ndarray, vertical: np.ndarray, radial: np.ndarray) -> tuple[float, float]:
    """From the pairs' offsets times k, their vertical coherency, and their north and east cross-spectra with it."""
    azimuth_rad = np.linspace(0, 2 * np.pi, _DIRECTIONS, endpoint=False)
    north, east = np.cos(azimuth_rad), np.sin(azimuth_rad)
    waves = np.exp(-1j * phase @ np.array([east, north]))
    normal = (waves.conj().T @ waves).real + _DAMPING**2 * len(phase) * np.eye(_DIRECTIONS)
    power = _nonnegative(normal, (waves.conj().T @ vertical).real)
    model = 1j * np.array([waves @ (power * north), waves @ (power * east)])
    size = np.sum(abs(model) ** 2) + 1e-12
    value = np.vdot(model, radial).real / size
    # Pairs share sensors, so there are only about as many independent residuals as sensors.
    sensors = np.sqrt(2 * len(phase))
    return abs(float(value)), float(np.sqrt(np.sum(abs(radial - value * model) ** 2) / size / (4 * sensors)))


def _nonnegative(normal: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Least squares without negative values, from the normal equations, by accelerated projected gradients.

    Only the fit is wanted, not its exact minimiser. SciPy's solver is as fast, 0.1 CPU s for a curve from 9 sensors,
    but its import adds 0.3 to the job (`benchmarks/array_numerics.py`).
    """
    step = 1 / abs(normal).sum(axis=1).max()
    solution = ahead = np.zeros(len(target))
    for count in range(_ITERATIONS):
        new = np.maximum(ahead + step * (target - normal @ ahead), 0)
        solution, ahead = new, new + count / (count + 3) * (new - solution)
    return solution
