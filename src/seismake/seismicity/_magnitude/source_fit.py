"""Each event's moment and corner frequency, given what is known of the paths and the sites."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from seismake.seismicity._magnitude.brune import (
    PRIOR_LOG_STRESS_PA,
    PRIOR_LOG_STRESS_SIGMA,
    STRESS_DESIGN,
    Scatter,
    Spectra,
    log_stress_drop_pa,
    path_design,
    record_weights,
    source_design,
    source_shape,
    usual_path,
)

#: The corners that are tried, from 0.003 Hz to 3 kHz in steps of 3%.
_LOG_CORNERS = np.arange(-2.5, 3.5, 0.0125)
#: Each record has matrices of its own, so they are worked on in blocks.
_EVENTS_AT_ONCE = 200
#: No lobe of the radiation pattern raises a level's log10 by more.
_MAX_RADIATION_LEVEL = 0.3
#: A level is far too high beyond this many standard deviations.
_HUBER = 2.0


class Calibration(NamedTuple):
    """The terms that the network shares, in standard deviations of their priors; each site's response; their errors.

    The errors are sums of independent `modes`, and for each site one more of its own with the covariance `site_own`.
    """

    scatter: Scatter
    path: np.ndarray
    sites: np.ndarray
    path_modes: np.ndarray
    site_modes: np.ndarray
    site_own: np.ndarray


class SourceFit(NamedTuple):
    """For each event, log10 of the moment and of the corner, with standard errors.

    For each record: its spectrum without path and site, its level over the source's, and its site's level.
    """

    log_moment: np.ndarray
    moment_sigma: np.ndarray
    log_corner: np.ndarray
    corner_sigma: np.ndarray
    corrected: np.ndarray
    residual: np.ndarray
    site_level: np.ndarray


def in_blocks(spectra: Spectra) -> Iterator[Spectra]:
    edges = [*spectra.first[::_EVENTS_AT_ONCE], len(spectra.event)]
    return (spectra.take(slice(first, last)) for first, last in itertools.pairwise(edges))


def posterior(spectra: Spectra, corrected: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The means and the variances of each event's log10 moment and corner, along the last axis.

    Every corner is tried, and for each the moment follows by least squares.
    """
    matrix, vector = spectra.by_event(weights), spectra.by_event(np.matvec(weights, np.nan_to_num(corrected)))
    shapes = source_shape(spectra.frequency_hz, _LOG_CORNERS[:, None])
    expected = PRIOR_LOG_STRESS_PA - log_stress_drop_pa(np.zeros(1), _LOG_CORNERS, spectra.vs_km_s[spectra.first, None])
    sums, prior = matrix.sum(axis=2), PRIOR_LOG_STRESS_SIGMA**-2
    precision = sums.sum(axis=1, keepdims=True) + prior
    log_moment = (vector.sum(axis=1, keepdims=True) - sums @ shapes.T + prior * expected) / precision
    misfit = ((shapes @ matrix) * shapes).sum(axis=2) - 2 * vector @ shapes.T
    misfit += prior * expected**2 - precision * log_moment**2
    chance = np.exp((misfit.min(axis=1, keepdims=True) - misfit) / 2)
    chance /= chance.sum(axis=1, keepdims=True)
    values = np.stack(np.broadcast_arrays(log_moment, _LOG_CORNERS), axis=1)
    mean = np.matvec(values, chance)
    return mean, np.matvec((values - mean[..., None]) ** 2, chance) + [1, 0] / precision


def residuals(spectra: Spectra, corrected: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """The spectra less their sources, which are rows of log10 moment and corner."""
    log_moment, log_corner = sources[spectra.event].T
    return corrected - log_moment[:, None] - source_shape(spectra.frequency_hz, log_corner[:, None])


def level_variance(spectra: Spectra, residual: np.ndarray, scatter: Scatter) -> np.ndarray:
    """What to add to a record's covariance, or take from it, so that the levels are averaged as energies.

    The radiation pattern shares out a fixed energy, and its nodes would drag down a mean of logarithms. A level that
    is far too high counts less again, as by Huber's weights.
    """
    level = spectra.level(residual)
    power = 2 * np.log(10) * np.minimum(level, _MAX_RADIATION_LEVEL)
    factor = np.maximum(level / (_HUBER * scatter.record), 1) ** 2 / exprel(power)
    return (scatter.record**2 * (factor - 1))[:, None, None]


def fit_sources(spectra: Spectra, calibration: Calibration) -> SourceFit:
    """The errors hold each event's own scatter, and those of the calibration as far as they reach it."""
    blocks = [_fit_block(block, calibration) for block in in_blocks(spectra)]
    return SourceFit(*map(np.concatenate, zip(*blocks, strict=True)))


def _fit_block(spectra: Spectra, known: Calibration) -> SourceFit:
    design, site, scatter = path_design(spectra), spectra.site, known.scatter
    corrected = spectra.log_moment - usual_path(spectra) - design @ known.path - known.sites[site]
    sources, _ = posterior(spectra, corrected, record_weights(spectra, scatter))
    weights = record_weights(spectra, scatter, level_variance(spectra, residuals(spectra, corrected, sources), scatter))
    sources, variance = posterior(spectra, corrected, weights)

    slopes = source_design(spectra.frequency_hz, sources[:, 1])[spectra.event]
    normal = spectra.by_event(slopes.mT @ weights @ slopes) + np.outer(STRESS_DESIGN, STRESS_DESIGN)
    # How each band of each record moves its event's two values.
    pull = np.linalg.inv(normal)[spectra.event] @ slopes.mT @ weights
    shared = spectra.by_event(pull @ design) @ known.path_modes
    for number in np.unique(site):
        own = site == number
        shared[spectra.event[own]] += pull[own] @ known.site_modes[number]
    variance += (shared**2).sum(axis=2) + spectra.by_event(((pull @ known.site_own[site]) * pull).sum(axis=2))

    residual, count = spectra.level(residuals(spectra, corrected, sources)), np.bincount(spectra.event)
    # A few stations can agree by luck, but they cannot disagree by luck.
    variance[:, 0] = np.maximum(variance[:, 0], spectra.by_event(residual**2) / count / np.maximum(count - 1, 1))
    sigma = np.sqrt(variance)
    site_level = spectra.level(known.sites[site])
    return SourceFit(sources[:, 0], sigma[:, 0], sources[:, 1], sigma[:, 1], corrected, residual, site_level)
