"""The motion across an array as a Gaussian field whose coherency is J0(kr), plus each sensor's own noise.

Any waves of one wavenumber are a likely sample of that field, whichever sides they come from.
"""

from dataclasses import dataclass

import numpy as np

from seismake.microtremor._array.sampling import slow_velocity_m_s
from seismake.microtremor._spac.bessel import bessel

#: The shares of coherent motion that are tried, from a quiet site to one where little but noise is left.
_COHERENT_SHARES = np.array([0.98, 0.9, 0.7, 0.3])
#: Wavenumbers are tried in steps of this in ln k, which moves J0 by under 0.1 within its main lobe.
_WAVENUMBER_STEP = 0.12
#: The spread of wavenumbers in a band. It fades J0 before its table ends, which keeps the matrices positive.
_BAND_SPREAD = 0.04
#: Peat is slower than the softest soil, but by less than this factor.
_SLOWNESS_MARGIN = 2.0


@dataclass(frozen=True)
class Kernels:
    """Trial fields, along the first axis: their wavenumber, their coherent share, and their matrix's inverse."""

    wavenumber: np.ndarray
    share: np.ndarray
    matrix: np.ndarray
    inverse: np.ndarray
    log_determinant: np.ndarray

    def cost(self, coherency: np.ndarray, frequency_hz: np.ndarray) -> np.ndarray:
        """Minus the log likelihood of a sample, by frequency and field; infinite for waves slower than any ground's."""
        size = self.inverse[0].size
        cost = coherency.real.reshape(-1, size) @ self.inverse.reshape(-1, size).T + self.log_determinant
        return np.where(possible(self.wavenumber, frequency_hz), cost, np.inf)


def slowest_m_s(wavelength_m: float) -> float:
    """A velocity that no wave of this length falls below."""
    return slow_velocity_m_s(wavelength_m) / _SLOWNESS_MARGIN


def possible(wavenumber: np.ndarray, frequency_hz: np.ndarray) -> np.ndarray:
    """Which wavenumbers some ground could have, by frequency. The least is always allowed."""
    least_m_s = np.array([slowest_m_s(2 * np.pi / each) for each in wavenumber])
    return (2 * np.pi * frequency_hz[:, None] / wavenumber >= least_m_s) | (wavenumber == wavenumber.min())


def trial_wavenumbers(distance_m: np.ndarray, step: float = _WAVENUMBER_STEP) -> np.ndarray:
    """From waves that move the whole array as one, to those that leave even the closest pair unrelated."""
    apart_m = distance_m[distance_m > 0]
    return np.exp(np.arange(np.log(0.1 / apart_m.max()), np.log(6 / apart_m.min()), step))


def trial_kernels(position_m: np.ndarray) -> Kernels:
    """The fields that sensors at these places can tell apart."""
    distance_m = np.linalg.norm(position_m[:, None] - position_m, axis=-1)
    wavenumber, share = (each.ravel() for each in np.meshgrid(trial_wavenumbers(distance_m), _COHERENT_SHARES))
    argument = wavenumber[:, None, None] * distance_m
    matrix = share[:, None, None] * bessel(0, argument) * np.exp(-0.5 * (_BAND_SPREAD * argument) ** 2)
    matrix += (1 - share)[:, None, None] * np.eye(len(position_m))
    return Kernels(wavenumber, share, matrix, np.linalg.inv(matrix), np.linalg.slogdet(matrix)[1])
