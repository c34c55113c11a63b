"""The real coherency of a single mode, J0(kr), with the ways in which that of an array's pairs departs from it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from seismake.microtremor._array.geometry import ArrayLimits
from seismake.microtremor._spac.bessel import bessel
from seismake.microtremor._spac.reach import Reach
from seismake.microtremor._spac.rings import HARMONICS, harmonic_power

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
#: Below this argument the harmonics beyond the table's are nil, and their sum would be its rounding error.
_MIN_HIGH_HARMONIC_ARGUMENT = 4.0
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
    """What is expected of the noise: the size of its azimuthal harmonics, and its incoherent share with its sigma.

    `drift` is the size of the harmonics that each pair has alone, having been recorded at another time.
    """

    anisotropy: float
    loss: float
    loss_sigma: float = LOSS_SIGMA
    drift: float = 0.0


@dataclass(frozen=True)
class _Model:
    """For each wavenumber and pair: the mean coherency, the shapes by which it may depart from that (each with a
    standard normal factor), and the variance that those leave out."""

    mean: np.ndarray
    shapes: np.ndarray
    variance: np.ndarray


class Search:
    """The cost of each wavenumber of a grid, as that of a single mode, for an array's coherency at any frequency."""

    def __init__(self, offset_m: np.ndarray, rad_m: np.ndarray, prior: Prior) -> None:
        self.rad_m = rad_m
        priors = prior, replace(prior, anisotropy=_LOW_ANISOTROPY_SHARE * prior.anisotropy)
        self._models = [j0_model(self.rad_m, offset_m, each) for each in priors]

    def cost(self, coherency: np.ndarray, variance: np.ndarray, loss_scale: float) -> np.ndarray:
        """-2 log likelihood along the grid, where the loss of coherence is known to this share of the usual."""
        return np.min([_cost(model, coherency, variance, loss_scale) for model in self._models], axis=0)


def search_rad_m(limits: ArrayLimits, reach: Reach, step: float) -> np.ndarray:
    """The wavenumbers to try, from well below what the array reaches to well above."""
    least = 0.2 * limits.sharpest_rad_m * reach.rad_m.min() / limits.resolution_rad_m
    return np.exp(np.arange(np.log(least), np.log(1.6 * limits.spac_rad_m), step))


def pair_variance(coherency: np.ndarray, samples: np.ndarray, known: np.ndarray, loss_scale: np.ndarray) -> np.ndarray:
    """What each pair's coherency scatters by, on its own. It is huge for those that are not known."""
    incoherent = 1 - coherency**2
    variance = (_MIN_SCATTER * loss_scale + _INCOHERENT_SCATTER * incoherent) ** 2 + incoherent**2 / samples.clip(1) / 2
    return np.where(known, variance, 1e6).astype(np.float32)


def drift_error(wavenumber: float, distance_m: np.ndarray, drift: float) -> float:
    """The relative error of a velocity from pairs that each have harmonics of their own, of the size `drift`."""
    if not drift:
        return 0.0
    argument = wavenumber * distance_m
    information = np.sum((argument * bessel(1, argument)) ** 2 / harmonic_power(argument).clip(1e-6))
    return float(2 * drift / np.sqrt(information + 1e-12))


def thinned_pairs(distance_m: np.ndarray, present: np.ndarray, most: int) -> np.ndarray:
    """The indices of the pairs to use. Of too many, the rare short ones all stay, and the common long ones thin out."""
    pairs = np.flatnonzero(present & (distance_m > 0))
    if len(pairs) <= most:
        return pairs
    pairs = pairs[np.argsort(distance_m[pairs], kind="stable")]
    gaps = np.diff(np.log(distance_m[pairs]), prepend=np.log(distance_m[pairs[0]]))
    place = np.cumsum(np.minimum(gaps / max(gaps.sum(), 1e-9), 1 / most) + 1 / len(pairs))
    return pairs[np.unique(np.searchsorted(place, np.linspace(0, place[-1], most)))]


def plateau_loss(coherency: np.ndarray, samples: np.ndarray, offset_m: np.ndarray, reach: Reach) -> float:
    """How far the closest pairs stay below 1 even for the longest waves. A single ring cannot tell this from k."""
    known = np.flatnonzero(samples.any(axis=0))
    closest = known[np.argsort(np.hypot(*offset_m[known].T), kind="stable")[:3]]
    plateau = np.median(np.sort(coherency[:, closest].mean(axis=1))[-7:]) if len(closest) else 1.0
    return float(np.clip(1 - plateau, _MIN_LOSS * reach.loss_scale.min(), 1 - MIN_COHERENT))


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
    shapes[:, 0] = prior.loss_sigma * zeroth * damping
    rest = total = harmonic_power(argument)
    for number, order in enumerate(HARMONICS):
        term = bessel(int(order), argument)
        rest = rest - term**2
        shapes[:, 2 * number + 1] = 2 * anisotropy * damping * term * np.cos(order * azimuth_rad)
        shapes[:, 2 * number + 2] = 2 * anisotropy * damping * term * np.sin(order * azimuth_rad)
    rest = rest.clip(0) * (argument > _MIN_HIGH_HARMONIC_ARGUMENT)
    variance = 4 * damping**2 * (anisotropy**2 * rest + prior.drift**2 * total)
    return _Model(((1 - prior.loss) * zeroth * damping).astype(np.float32), shapes, variance.astype(np.float32))


def _cost(model: _Model, coherency: np.ndarray, variance: np.ndarray, loss_scale: float) -> np.ndarray:
    """-2 log likelihood at each wavenumber, with the shapes' factors integrated out (by Woodbury's identity)."""
    # The weights of a quiet array's long waves span more digits than single precision has.
    kind = np.float32 if loss_scale == 1 else float
    weight = 1 / (variance + model.variance).astype(kind)
    residual = coherency.astype(kind) - model.mean
    weighted = model.shapes * weight[:, None]
    normal = (weighted @ model.shapes.swapaxes(1, 2)).astype(float) + np.eye(model.shapes.shape[1])
    normal[:, 0, 0] += loss_scale**-2 - 1
    projection = (weighted @ residual[..., None]).astype(float)
    explained = np.sum(projection * np.linalg.solve(normal, projection), axis=(1, 2))
    squares = np.sum(weight * residual**2, axis=1, dtype=float)
    return squares - explained + np.linalg.slogdet(normal)[1] - np.log(weight).sum(axis=1, dtype=float)
