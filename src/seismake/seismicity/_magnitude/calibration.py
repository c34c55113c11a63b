"""The paths' loss and the sites' responses, solved for together with the sources of the best-recorded events."""

import numpy as np
import pandas as pd

from seismake._stats.robust import robust_sigma
from seismake.seismicity._magnitude.brune import (
    PRIOR_LOG_STRESS_PA,
    PRIOR_LOG_STRESS_SIGMA,
    STRESS_DESIGN,
    Scatter,
    Spectra,
    log_stress_drop_pa,
    path_design,
    record_weights,
    site_covariance,
    source_design,
    usual_path,
)
from seismake.seismicity._magnitude.source_fit import Calibration, in_blocks, level_variance, posterior, residuals

#: More events would improve the sites little, and the cost grows as the cube of their number.
_MAX_EVENTS = 120
#: Each round takes some steps of Gauss and Newton, and then measures the scatter anew.
_ROUNDS = 3
_STEPS = 4
#: A corner's log10 moves by no more in one step, over which the spectrum is about linear in it.
_MAX_STEP = 0.3
#: No radiation pattern or site sets a record's level ten times off its event's others; a wrong gain does.
_MAX_LEVEL_OFFSET = 1.0
#: Of two records, neither can be called the outlier.
_MIN_TO_OUTVOTE = 3
#: The usual `Scatter` counts for this many values beside the measured one, which says little when there are few.
_USUAL_DOF = 3
#: No scatter is taken to be smaller, as responses are no better known.
_MIN_SCATTER = 0.03


def without_outliers(spectra: Spectra) -> np.ndarray:
    """Which records have a level like that of their event's others."""
    level = pd.Series(np.concatenate([_first_fit(block)[1] for block in in_blocks(spectra)]))
    by_event = level.groupby(spectra.event)
    off = (level - by_event.transform("median")).abs() > _MAX_LEVEL_OFFSET
    outvoted = (by_event.transform("size") >= _MIN_TO_OUTVOTE) & (off.groupby(spectra.event).transform("mean") < 0.5)
    return ~(off & outvoted).to_numpy()


def _first_fit(spectra: Spectra) -> tuple[np.ndarray, np.ndarray]:
    """The sources and the records' levels over them, with each record's path and site as unknown as the priors say."""
    design, corrected = path_design(spectra), spectra.log_moment - usual_path(spectra)
    weights = record_weights(spectra, Scatter(), design @ design.mT + site_covariance(spectra.frequency_hz, Scatter()))
    sources, _ = posterior(spectra, corrected, weights)
    return sources, spectra.level(residuals(spectra, corrected, sources))


def calibrate(spectra: Spectra) -> Calibration:
    """The posterior of the terms of path and site, taken for Gaussian about its peak."""
    n_sites, bands = spectra.site.max() + 1, spectra.by_event(spectra.used.sum(axis=1))
    spectra = spectra.take(np.isin(spectra.event, np.argsort(-bands, kind="stable")[:_MAX_EVENTS]))
    design, scatter = path_design(spectra), Scatter()
    sources, more = _first_fit(spectra)[0], np.zeros((1, 1, 1))
    for _ in range(_ROUNDS):
        weights = record_weights(spectra, scatter, more)
        for _ in range(_STEPS):
            step, known = _step(spectra, design, weights, sources, scatter, n_sites)
            sources = sources + step * (_MAX_STEP / np.maximum(abs(step[:, 1:]), _MAX_STEP))
        residual = residuals(spectra, spectra.log_moment - usual_path(spectra) - design @ known.path, sources)
        scatter = _scatter(spectra, residual, residual - known.sites[spectra.site])
        more = level_variance(spectra, residual - known.sites[spectra.site], scatter)
    return known


def _step(
    spectra: Spectra, design: np.ndarray, weights: np.ndarray, sources: np.ndarray, scatter: Scatter, n_sites: int
) -> tuple[np.ndarray, Calibration]:
    """The change of the sources, and the calibration, in the model made linear about them.

    The unknowns are the shared terms, then two for each event. Each site's response is eliminated, so that their
    number costs little.
    """
    (n_records, n_bands, n_path), n_events = design.shape, len(sources)
    residual = np.nan_to_num(residuals(spectra, spectra.log_moment - usual_path(spectra), sources))
    rows = np.concatenate([design, source_design(spectra.frequency_hz, sources[:, 1])[spectra.event]], axis=2)
    own = n_path + 2 * np.arange(n_events)[:, None] + [0, 1]
    columns = np.hstack([np.tile(np.arange(n_path), (n_records, 1)), own[spectra.event]])
    size, weighted = n_path + 2 * n_events, weights @ rows

    normal, right = np.diag(1.0 * (np.arange(size) < n_path)), np.zeros(size)
    np.add.at(normal, (columns[:, :, None], columns[:, None]), rows.mT @ weighted)
    np.add.at(right, columns, np.vecmat(residual, weighted))
    stress = log_stress_drop_pa(sources[:, 0], sources[:, 1], spectra.vs_km_s[spectra.first])
    normal[own[:, :, None], own[:, None]] += np.outer(STRESS_DESIGN, STRESS_DESIGN)
    right[own] += np.outer((PRIOR_LOG_STRESS_PA - stress) / PRIOR_LOG_STRESS_SIGMA, STRESS_DESIGN)

    coupling, site_weights, site_right = (
        np.zeros((n_sites, *shape)) for shape in [(size, n_bands), (n_bands,) * 2, (n_bands,)]
    )
    np.add.at(coupling, (spectra.site[:, None], columns), weighted.mT)
    np.add.at(site_weights, spectra.site, weights)
    np.add.at(site_right, spectra.site, np.matvec(weights, residual))
    prior = site_covariance(spectra.frequency_hz, scatter)
    site_own = prior @ np.linalg.inv(np.eye(n_bands) + site_weights @ prior)
    gain = coupling @ site_own
    normal -= np.tensordot(gain, coupling, ((0, 2), (0, 2)))
    right -= np.einsum("spf,sf->p", gain, site_right)

    modes = np.linalg.inv(np.linalg.cholesky(normal)).T
    solution = modes @ (modes.T @ right)
    sites = np.matvec(site_own, site_right) - solution @ gain
    return solution[own], Calibration(scatter, solution[:n_path], sites, modes[:n_path], -gain.mT @ modes, site_own)


def _scatter(spectra: Spectra, with_sites: np.ndarray, residual: np.ndarray) -> Scatter:
    """By an analysis of variance of the records' levels, and from how rough the residuals are."""
    level, usual = pd.Series(spectra.level(with_sites)), Scatter()
    level -= level.groupby(spectra.event).transform("mean")
    by_site = level.groupby(spectra.site)
    n_between = min(by_site.ngroups - 1, len(level) - len(spectra.first))
    n_within = len(level) - len(spectra.first) - n_between
    within = ((level - by_site.transform("mean")) ** 2).sum()
    record = (within + _USUAL_DOF * usual.record**2) / (n_within + _USUAL_DOF)
    between = max((by_site.mean() ** 2 - record / by_site.size()).sum(), 0)
    site = (between + _USUAL_DOF * usual.site**2) / (n_between + _USUAL_DOF)
    # The second difference of independent values has six times their variance.
    bends = np.diff(residual, 2)
    band = robust_sigma(bends[np.isfinite(bends)]) / np.sqrt(6) if n_within and np.isfinite(bends).any() else usual.band
    return Scatter(*np.maximum([np.sqrt(record), np.sqrt(site), band], _MIN_SCATTER))
