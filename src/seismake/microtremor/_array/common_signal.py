"""A signal that reaches all sensors at once, as electrical pickup does. It passes for a wave of endless speed."""

import numpy as np
import pandas as pd

from seismake.microtremor._array.geometry import is_array, pair_offsets_m
from seismake.microtremor._array.kernel import possible, trial_wavenumbers
from seismake.microtremor._spac.bessel import bessel
from seismake.signal._spectral.frequency_grid import STEPS_PER_OCTAVE

#: Fast modes and near sources pass for up to half this share over an octave, and for more at single frequencies.
_MIN_SHARE = 0.12
#: Where a signal is found, it is taken out as far as it has this share, which biases a velocity by under 3%.
_MIN_REMOVED_SHARE = 0.05
#: Beyond this share, the error of taking the signal out would rule what is left.
_MAX_SHARE = 0.65
#: A share is resolved if its error is under this. For long waves it is not, as they too reach all sensors at once.
_MAX_SIGMA = 0.04
#: The share is smoothed over this many frequencies, which passes over two that a false wavenumber fits.
_SMOOTHED_FREQUENCIES = 5
#: The sizes of the noise's azimuthal harmonics that are tried, from all sides alike to nearly one.
_ANISOTROPIES = np.array([0.03, 0.1, 0.35])
#: Uneven ground scatters a pair's coherency by this much.
_SCATTER = 0.02
#: The prior sigma of the share of all coherent motion, about 1.
_COHERENT_SIGMA = 0.15
#: In ln k: the longest pairs are several wavelengths long, and J0 must be met on each of its lobes.
_WAVENUMBER_STEP = 0.04
#: The share, the wavenumber and the coherence can fit pairs of any three lengths, so it takes more to test them.
_MIN_LENGTHS = 4
#: Pairs within this factor in length count as one length.
_MIN_LENGTH_RATIO = 1.1
#: More pairs cost as their cube, and the scatter of the ground leaves little to gain.
_MAX_PAIRS = 60


def common_share(
    coherency: np.ndarray, samples: np.ndarray, frequency_hz: np.ndarray, position_m: np.ndarray
) -> np.ndarray:
    """The signal's share of the vertical power at each frequency: 0 where there is none, and NaN where there may be
    one that cannot be taken out. `coherency` and `samples` are of shape (frequency, pair), and zero if unknown."""
    share = np.zeros(len(frequency_hz))
    offset_m, rows_known = pair_offsets_m(position_m), np.sum(samples > 0, axis=0)
    pairs = np.flatnonzero((rows_known > rows_known.max(initial=0) / 2) & offset_m.any(axis=1))
    if not is_array(position_m) or _distinct_lengths(offset_m[pairs]) < _MIN_LENGTHS:
        return share
    pairs = pairs[np.argsort(np.hypot(*offset_m[pairs].T), kind="stable")]
    pairs = pairs[np.unique(np.linspace(0, len(pairs) - 1, _MAX_PAIRS).round().astype(int))]
    rows = np.flatnonzero(samples[:, pairs].all(axis=1))
    at = np.ix_(rows, pairs)
    mean, sigma = _fit(coherency[at].real, samples[at].mean(axis=1), frequency_hz[rows], offset_m[pairs])
    rows, found = rows[sigma < _MAX_SIGMA], pd.Series(mean[sigma < _MAX_SIGMA])
    span = int(np.clip(len(rows), STEPS_PER_OCTAVE // 2, STEPS_PER_OCTAVE + 1))
    sure = rows[found.rolling(span, center=True).median() > _MIN_SHARE]
    if not len(sure):
        return share
    smooth = found.rolling(_SMOOTHED_FREQUENCIES, center=True, min_periods=1).median().to_numpy()
    share = np.interp(np.arange(len(share)), rows, smooth)
    band = np.cumsum(share < _MIN_REMOVED_SHARE)
    share[(share < _MIN_REMOVED_SHARE) | ~np.isin(band, band[sure])] = 0
    unresolved = abs(np.arange(len(share))[:, None] - rows).min(axis=1) > 1
    share[(share > _MAX_SHARE) | (unresolved & (share > 0))] = np.nan
    return share


def _distinct_lengths(offset_m: np.ndarray) -> int:
    count, last_m = 0, 0.0
    for length_m in np.sort(np.hypot(*offset_m.T)):
        if length_m > _MIN_LENGTH_RATIO * last_m:
            count, last_m = count + 1, length_m
    return count


def _fit(
    coherency: np.ndarray, samples: np.ndarray, frequency_hz: np.ndarray, offset_m: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The mean and sigma of a in the real coherency a + b J0(kr), over all wavenumbers by their likelihood.

    Waves from uneven directions give the pairs errors whose covariance follows from Graf's addition theorem.
    """
    distance_m = np.hypot(*offset_m.T)
    between_m = np.array([np.linalg.norm(offset_m[:, None] + sign * offset_m, axis=-1) for sign in (1, -1)])
    wavenumber = trial_wavenumbers(distance_m, _WAVENUMBER_STEP)
    zeroth = bessel(0, wavenumber[:, None] * distance_m)
    harmonics = bessel(0, wavenumber[:, None, None, None] * between_m).mean(axis=1)
    sizes, axes = np.linalg.eigh(harmonics - zeroth[:, :, None] * zeroth[:, None])
    data, design = coherency @ axes, np.stack([np.ones_like(zeroth), zeroth], axis=1) @ axes
    products = (design[:, :, None] * design[:, None]).reshape(len(design), 4, -1).swapaxes(1, 2)
    fits = []
    for anisotropy in _ANISOTROPIES:
        weight = 1 / (2 * anisotropy**2 * sizes.clip(0)[:, None] + _SCATTER**2 + 0.5 / samples[:, None])
        normal = (weight @ products).reshape(*weight.shape[:2], 2, 2) + np.eye(2) + _COHERENT_SIGMA**-2
        target = (weight * data) @ design.swapaxes(1, 2) + _COHERENT_SIGMA**-2
        covariance = np.linalg.inv(normal)
        solution = np.sum(covariance * target[..., None, :], axis=-1)
        cost = np.sum(weight * data**2 - np.log(weight), axis=-1) - np.sum(solution * target, axis=-1)
        cost = np.where(possible(wavenumber, frequency_hz).T, cost + np.log(np.linalg.det(normal)), np.inf)
        fits.append([cost, solution[..., 0], covariance[..., 0, 0]])
    cost, share, variance = np.concatenate(fits, axis=1)
    odds = np.exp((cost.min(axis=0) - cost) / 2)
    mean = np.average(share, axis=0, weights=odds)
    return mean, np.sqrt(np.average(variance + (share - mean) ** 2, axis=0, weights=odds))


def reaches_horizontals(coherency: np.ndarray, share: np.ndarray) -> bool:
    """Whether the horizontals record the signal too, from coherency of shape (frequency, ZNE, sensor, ZNE, sensor).

    Surface waves cancel in the sum of a pair's two cross-spectra between horizontal and vertical; this signal does not.
    """
    rows, count = np.flatnonzero(share > 0), coherency.shape[2]
    if not len(rows) or not coherency.any():
        return bool(coherency.any())
    across = coherency[rows, 1:, :, 0].real * ~np.eye(count, dtype=bool)
    mean = across.sum(axis=(2, 3)) / np.count_nonzero(across, axis=(2, 3)).clip(1)
    return bool(np.median(np.sum(mean**2, axis=1) / share[rows]) > _MIN_REMOVED_SHARE)
