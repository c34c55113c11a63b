"""The real coherency of a single mode, J0(kr), with the ways in which that of an array's pairs departs from it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from seismake.microtremor._array.geometry import ArrayLimits
from seismake.microtremor._spac.bessel import bessel
from seismake.microtremor._spac.rings import HARMONICS

#: Sensor noise and other waves lower all coefficients by at least about this share.
_MIN_LOSS = 0.02
#: The prior sigma of that loss. A wider one trades off against the wavenumber, and a narrower one biases it.
LOSS_SIGMA = 0.12
#: The search also tries this share of the expected anisotropy, or the far pairs' low coherency passes for a short wave.
_LOW_ANISOTROPY_SHARE = 0.2
#: Uneven ground and coupling scatter even a fully coherent pair's coherency by this much.
_MIN_SCATTER = 0.004
#: They add this much times 1 - coherency^2, the form that the sampling error has too.
_INCOHERENT_SCATTER = 0.04
#: The spread of wavenumbers within a band, which damps J0 at long distances.
_BAND_SPREAD = 0.03
#: Scattered waves lower the coefficient more the further apart a pair is, as a slower wave would. For long waves
#: that biases the velocity low by about this share over (k / half-width)^2.
_LONG_WAVE_ERROR = 0.05
#: The step of the search in ln k, which puts several nodes on each lobe of J0. Minima are refined off the grid.
GRID_STEP = 0.04
#: A fit is poor if under this share of the motion is coherent: J0 is then too faint to tell from the noise.
MIN_COHERENT = 0.45
#: Pairs within this factor in length are as good as one ring: they cannot tell a loss of coherence from a slow wave.
_MAX_ONE_RING_RATIO = 2.0
#: A mix of modes lifts a ring's coefficient by less than this, so a larger recovery follows a dip in the signal.
_MIN_RECOVERY = 0.2


@dataclass(frozen=True)
class Prior:
    """What is expected of the noise: the size of its azimuthal harmonics, and its incoherent share."""

    anisotropy: float
    loss: float


@dataclass(frozen=True)
class _Model:
    """For each wavenumber and pair: the mean coherency, the shapes by which it may depart from that (each with a
    standard normal factor), and the variance that those leave out."""

    mean: np.ndarray
    shapes: np.ndarray
    variance: np.ndarray


class Search:
    """The cost of each wavenumber of a grid, as that of a single mode, for an array's coherency at any frequency."""

    def __init__(self, offset_m: np.ndarray, limits: ArrayLimits, prior: Prior) -> None:
        least, most = np.log(0.2 * limits.sharpest_rad_m), np.log(1.6 * limits.spac_rad_m)
        self.rad_m = np.exp(np.arange(least, most, GRID_STEP))
        priors = prior, Prior(_LOW_ANISOTROPY_SHARE * prior.anisotropy, prior.loss)
        self._models = [j0_model(self.rad_m, offset_m, each) for each in priors]

    def cost(self, coherency: np.ndarray, variance: np.ndarray) -> np.ndarray:
        """-2 log likelihood along the grid."""
        return np.min([_cost(model, coherency, variance) for model in self._models], axis=0)


def pair_variance(coherency: np.ndarray, samples: np.ndarray, known: np.ndarray) -> np.ndarray:
    """What each pair's coherency scatters by, on its own. It is huge for those that are not known."""
    incoherent = 1 - coherency**2
    variance = (_MIN_SCATTER + _INCOHERENT_SCATTER * incoherent) ** 2 + incoherent**2 / samples.clip(1) / 2
    return np.where(known, variance, 1e6).astype(np.float32)


def long_wave_error(wavenumber: Any, limits: ArrayLimits) -> Any:
    """The relative error of a velocity that comes of the wave's being long for the array."""
    return _LONG_WAVE_ERROR * (limits.resolution_rad_m / wavenumber) ** 2


def plateau_loss(coherency: np.ndarray, samples: np.ndarray, offset_m: np.ndarray) -> float:
    """How far the closest pairs stay below 1 even for the longest waves. A single ring cannot tell this from k."""
    known = np.flatnonzero(samples.any(axis=0))
    closest = known[np.argsort(np.hypot(*offset_m[known].T), kind="stable")[:3]]
    plateau = np.median(np.sort(coherency[:, closest].mean(axis=1))[-7:]) if len(closest) else 1.0
    return float(np.clip(1 - plateau, _MIN_LOSS, 1 - MIN_COHERENT))


def signal_dips(coherency: np.ndarray, samples: np.ndarray, offset_m: np.ndarray) -> np.ndarray:
    """Frequencies at which a single ring's coefficient is low for want of signal, which it would take for a slow wave.

    J0 only falls up to its first zero, so such a dip shows by recovering. Pairs of unlike lengths need no such test.
    """
    distance_m = np.hypot(*offset_m.T)
    used = samples.any(axis=0) & (distance_m > 0)
    if not used.any() or distance_m[used].max() > _MAX_ONE_RING_RATIO * distance_m[used].min():
        return np.zeros(len(coherency), bool)
    mean = pd.Series(coherency[:, used].mean(axis=1)).rolling(5, center=True, min_periods=1).median().to_numpy()
    past_zero = (mean < -_MIN_RECOVERY / 2) & (np.maximum.accumulate(mean) > MIN_COHERENT)
    main_lobe = np.where(np.logical_or.accumulate(past_zero), -1, mean)
    dip = np.maximum.accumulate(main_lobe[::-1])[::-1] > mean + _MIN_RECOVERY
    # Its shoulders are biased low too.
    return np.convolve(np.pad(dip, 2), np.ones(5), "valid") > 0


def j0_model(wavenumber: np.ndarray, offset_m: np.ndarray, prior: Prior) -> _Model:
    anisotropy = prior.anisotropy
    argument = wavenumber[:, None] * np.hypot(*offset_m.T)
    azimuth_rad = np.arctan2(*offset_m.T)
    damping = np.exp(-0.5 * (_BAND_SPREAD * argument) ** 2)
    zeroth = bessel(0, argument)
    shapes = np.empty((len(wavenumber), 1 + 2 * len(HARMONICS), len(offset_m)), np.float32)
    shapes[:, 0] = LOSS_SIGMA * zeroth * damping
    # Over all even orders, J0(x)^2 + 2 sum J_2n(x)^2 = (1 + J0(2x)) / 2.
    rest = (1 + bessel(0, 2 * argument)) / 4 - zeroth**2 / 2
    for number, order in enumerate(HARMONICS):
        term = bessel(int(order), argument)
        rest -= term**2
        shapes[:, 2 * number + 1] = 2 * anisotropy * damping * term * np.cos(order * azimuth_rad)
        shapes[:, 2 * number + 2] = 2 * anisotropy * damping * term * np.sin(order * azimuth_rad)
    variance = 4 * anisotropy**2 * rest.clip(0) * damping**2
    return _Model(((1 - prior.loss) * zeroth * damping).astype(np.float32), shapes, variance.astype(np.float32))


def _cost(model: _Model, coherency: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """-2 log likelihood at each wavenumber, with the shapes' factors integrated out (by Woodbury's identity)."""
    weight = 1 / (variance + model.variance)
    residual = coherency.astype(np.float32) - model.mean
    weighted = model.shapes * weight[:, None]
    normal = (weighted @ model.shapes.swapaxes(1, 2)).astype(float) + np.eye(model.shapes.shape[1])
    projection = (weighted @ residual[..., None]).astype(float)
    explained = np.sum(projection * np.linalg.solve(normal, projection), axis=(1, 2))
    squares = np.sum(weight * residual**2, axis=1, dtype=float)
    return squares - explained + np.linalg.slogdet(normal)[1] - np.log(weight).sum(axis=1, dtype=float)
