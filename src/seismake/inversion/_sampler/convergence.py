"""Whether chains have forgotten where they started (Vehtari et al. 2021). Draws are (chain, draw, quantity)."""

import numpy as np
import pandas as pd

from seismake.earth._model import Floats
from seismake.inversion._sampler.curve import Peak, reach_m, wavelengths_m

#: Chains have converged when R-hat is below the first and the effective number of draws above the second. With that
#: many, the ends of a 90% band are known to about a twentieth of its width.
MAX_RHAT, MIN_EFFECTIVE_DRAWS = 1.1, 100


def watched_depths_m(points: pd.DataFrame, peak: Peak | None) -> Floats:
    """The depths at whose Vs convergence is judged: a dozen across all that the data reach."""
    return np.geomspace(wavelengths_m(points)[0] / 4, reach_m(points, peak), 12)


def diagnose(draws: Floats) -> tuple[Floats, Floats]:
    """Split R-hat and the effective number of draws of each quantity, both from ranks."""
    half = draws.shape[1] // 2
    ranks = _ranks(np.concatenate([draws[:, :half], draws[:, half : 2 * half]]))
    centred = ranks - ranks.mean(axis=1, keepdims=True)
    power = abs(np.fft.rfft(centred, 2 * half, axis=1)) ** 2
    covariance = np.fft.irfft(power, axis=1)[:, :half].mean(axis=0) / half
    # The small term makes a quantity that the user has fixed count as converged.
    within = covariance[0] + 1e-12
    total = within + ranks.mean(axis=1).var(axis=0, ddof=1)
    correlation = 1 - (within - covariance) / total
    pairs = correlation[0 : half - 1 : 2] + correlation[1:half:2]
    # Geyer's rule: sums of neighbouring lags are positive and fall, until noise takes over.
    time = 2 * np.minimum.accumulate(np.maximum(pairs, 0), axis=0).sum(axis=0) - 1
    return np.sqrt(total / within), len(ranks) * half / np.maximum(time, 1)


def _ranks(draws: Floats) -> Floats:
    """Each draw's place among all draws of its quantity, from 0 to 1; ties share theirs."""
    flat = draws.reshape(-1, draws.shape[2])
    places = [
        np.searchsorted(ordered, values, "left") + np.searchsorted(ordered, values, "right")
        for values, ordered in zip(flat.T, np.sort(flat.T), strict=True)
    ]
    return np.transpose(places).reshape(draws.shape) / (2 * len(flat))
