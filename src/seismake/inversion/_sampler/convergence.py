"""Whether chains have forgotten where they started (Vehtari et al. 2021). Draws are (chain, draw, quantity)."""

import numpy as np
from scipy.special import ndtri

from seismake.earth._model import Floats
from seismake.inversion._sampler.curve import reach_m, wavelengths_m
from seismake.inversion._sampler.targets import Targets

#: Chains agree up to this R-hat. Vehtari et al. ask for 1.01, which would take far longer chains than a 90% band needs.
MAX_RHAT = 1.1
#: With this many effective draws, the ends of a 90% band are known to about a twentieth of its width.
MIN_EFFECTIVE_DRAWS = 100
#: Added to a variance, so that a quantity that the user has fixed counts as converged.
_VARIANCE_FLOOR = 1e-12


def monitored_depths_m(targets: Targets) -> Floats:
    """The depths at which the convergence of Vs is checked: a dozen across all that the data reach."""
    return np.geomspace(wavelengths_m(targets.span)[0] / 4, reach_m(targets.span, targets.peak), 12)


def rhat(draws: Floats) -> Floats:
    """Each quantity's rank-normalised split R-hat: the greater of that of the draws and that of the folded draws.

    The first sees chains that differ in location. Folding about the median lets the second see a difference in spread.
    """
    halves = _split(draws)
    return np.maximum(_rank_rhat(halves), _rank_rhat(abs(halves - np.median(halves, axis=(0, 1)))))


def effective_draws(draws: Floats) -> Floats:
    """Each quantity's effective sample size, from the autocorrelation of its ranks."""
    ranks = _ranks(_split(draws))
    half = ranks.shape[1]
    centred = ranks - ranks.mean(axis=1, keepdims=True)
    power = abs(np.fft.rfft(centred, 2 * half, axis=1)) ** 2
    covariance = np.fft.irfft(power, axis=1)[:, :half].mean(axis=0) / half
    within = covariance[0] + _VARIANCE_FLOOR
    total = within + ranks.mean(axis=1).var(axis=0, ddof=1)
    correlation = 1 - (within - covariance) / total
    pairs = correlation[0 : half - 1 : 2] + correlation[1:half:2]
    # Geyer's rule: sums of neighbouring lags are positive and fall, until noise takes over.
    time = 2 * np.minimum.accumulate(np.maximum(pairs, 0), axis=0).sum(axis=0) - 1
    return len(ranks) * half / np.maximum(time, 1)


def _split(draws: Floats) -> Floats:
    """Each chain's halves as chains of their own, so that a drift shows as disagreement."""
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, half : 2 * half]])


def _rank_rhat(draws: Floats) -> Floats:
    """R-hat of the draws' normal scores, which are the normal quantiles of (rank - 3/8) / (count + 1/4)."""
    length, count = draws.shape[1], draws.shape[0] * draws.shape[1]
    rank = count * _ranks(draws) + 0.5
    scores = ndtri((rank - 3 / 8) / (count + 1 / 4))
    within, between = scores.var(axis=1, ddof=1).mean(axis=0), scores.mean(axis=1).var(axis=0, ddof=1)
    return np.sqrt((within * (length - 1) / length + between + _VARIANCE_FLOOR) / (within + _VARIANCE_FLOOR))


def _ranks(draws: Floats) -> Floats:
    """Each draw's place among all draws of its quantity, from 0 to 1; ties share theirs."""
    flat = draws.reshape(-1, draws.shape[2])
    places = [
        np.searchsorted(ordered, values, "left") + np.searchsorted(ordered, values, "right")
        for values, ordered in zip(flat.T, np.sort(flat.T), strict=True)
    ]
    return np.transpose(places).reshape(draws.shape) / (2 * len(flat))
