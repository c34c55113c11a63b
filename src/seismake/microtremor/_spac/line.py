"""Phase velocity from noise on a line of sensors, with the error that its unknown directions leave.

A wave at the angle a to a line shows only k cos a. So the coherencies bound k from below, and fix it only as far as
they show that some of the noise runs along the line. That is weighed here over many trial fields of noise.
"""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from seismake._stats.angles import wrap_deg
from seismake.microtremor._array.geometry import ArrayLimits, along_and_across_m
from seismake.microtremor._array.kernel import possible
from seismake.microtremor._spac.bessel import bessel
from seismake.microtremor._spac.model import MIN_COHERENT, thinned_pairs

#: Two degrees apart, which is two to each lobe of the longest pair that is still coherent.
_DIRECTIONS = 180
#: A trial field has a sector of sources whose middle is at one of so many angles between along and across the line.
_ANGLES = 6
#: The sector's standard deviation in direction, from one machine to a town on one side.
_WIDTHS_DEG = (4, 8, 14, 22, 33, 50)
#: Its power falls off as exp(-|angle|^p), with p that of a bell or that of a sector with sharp edges.
_EDGES = (2, 8)
#: The share of the noise that comes from all sides, with the odds of each.
_BACKGROUNDS = {0.0: 2.0, 0.05: 1.0, 0.25: 1.0, 0.7: 1.0}
#: Within that, the power is as uneven as that of so many sources.
_SOURCES = (4, 25)
#: Uneven ground and coupling scatter the coherency of one pair by this much.
_SCATTER = 0.06
#: The share of the motion that is expected to be coherent, and its sigma.
_COHERENT = 0.85
_COHERENT_SIGMA = 0.2
#: The spread of wavenumbers within a band and along the line, which damps the coherency at long distances.
_SPREAD = 0.04
#: The shares of the power by wavenumber, against the mode's. Higher modes are faster, and uneven ground and near
#: sources smear a little to both sides.
_WAVES = {0.6: 0.04, 0.8: 0.05, 1.0: 0.86, 1.25: 0.035, 1.55: 0.015}
#: The spread of those others, which closes the gaps between them.
_OTHER_SPREAD = 0.1
#: Scattering takes about this share of the coherency for each radian of distance.
_FADING = 0.02
#: The degrees of freedom of the errors' scale, which is left open since no field is met exactly.
_FREEDOM = 4.0
#: Pairs within this much in ln(length) are averaged.
_LENGTH_STEP = 0.05
#: More lengths cost as their cube, and the longest repeat one another.
_MAX_LENGTHS = 16
#: More pairs only repeat those lengths.
_MAX_PAIRS = 300
#: In ln k: under the least error that a line gives.
_GRID_STEP = 0.03
#: The search runs from this share of the main lobe's half-width to this many times the limit of aliasing.
_SEARCH = (0.5, 2.0)
#: The directions are taken to last for this much of ln f to either side, half an octave.
_LASTING = 0.35
#: No frequency counts against a wavenumber by more log likelihood than this, as it may hold a machine's line.
_MAX_AGAINST = 15.0
#: The trial fields are few against the real ones, so their log likelihood counts for this share.
_EVIDENCE_WEIGHT = 0.85
#: The least error against the power from the weaker end, in that of noise from all sides. Only waves of one speed from
#: both ends show that they run along the line; those from one end may pass it at 25 degrees and look the same.
_ONE_END_ERROR = ((0.08, 0.25), (0.11, 0.0))
#: The least error against the power from the stronger end. Without any, a sector across the line passes for all sides.
_NO_END_ERROR = ((0.5, 0.9), (0.3, 0.0))
#: Those powers are the median over this many frequencies.
_END_STEPS = 5
#: The nearest of a dozen sources misses the line's direction by 15 degrees, which leaves this error.
_MIN_ERROR = 0.035
#: The slopes of ln k against ln f that are tried: phase over group velocity, which is mostly near 1.
_SLOPES = np.arange(0.8, 3.01, 0.2)
_SLOPE_ODDS = _SLOPES.clip(1) ** -2


class LineFit(NamedTuple):
    """By frequency: the wavenumber, its relative sigma, and the share of the motion that the fit explains.

    All are NaN where the coherency is not known.
    """

    rad_m: np.ndarray
    error: np.ndarray
    coherent: np.ndarray


class _Fields(NamedTuple):
    """Each trial field's share of the power by direction, its number of sources, and its prior odds."""

    power: np.ndarray
    sources: np.ndarray
    odds: np.ndarray


def fit_line(
    coherency: np.ndarray,
    samples: np.ndarray,
    frequency_hz: np.ndarray,
    offset_m: np.ndarray,
    limits: ArrayLimits,
    drift: float = 0.0,
) -> LineFit:
    """From the complex coherency and its number of samples, both of shape (frequency, pair).

    `drift` is the size of the harmonics of the noise that pairs do not share.
    """
    fit = LineFit(*np.full((3, len(frequency_hz)), np.nan))
    rows_known = np.count_nonzero(samples, axis=0)
    pairs = thinned_pairs(np.hypot(*offset_m.T), rows_known > rows_known.max(initial=0) / 2, _MAX_PAIRS)
    rows = np.flatnonzero(samples[:, pairs].all(axis=1))
    if len(pairs) < 3 or not len(rows):
        return fit
    offset_m = along_and_across_m(offset_m[pairs])
    backwards = offset_m[:, 0] < 0
    offset_m[backwards] *= -1
    mean = _by_length(np.hypot(*offset_m.T))
    coherency = coherency[np.ix_(rows, pairs)]
    coherency = np.where(backwards, coherency.conj(), coherency)
    variance = mean**2 @ (0.5 / np.median(samples[np.ix_(rows, pairs)], axis=0) + _SCATTER**2 + drift**2)
    data = coherency @ mean.T
    bounds = np.log(_SEARCH[0] * limits.resolution_rad_m), np.log(_SEARCH[1] * limits.spac_rad_m)
    log_rad_m = np.arange(*bounds, _GRID_STEP)
    evidence, coherent = np.stack([_evidence(k, data, variance, offset_m, mean) for k in np.exp(log_rad_m)], axis=-1)
    odds = _odds(evidence, log_rad_m, frequency_hz[rows])
    fit.rad_m[rows], error = _mean_and_sigma(odds, log_rad_m)
    fit.coherent[rows] = np.sum(odds * coherent, axis=1)
    ends = _from_the_ends(coherency, fit.rad_m[rows], fit.coherent[rows].clip(MIN_COHERENT, 1), offset_m)
    floors = np.interp(ends.min(axis=1), *_ONE_END_ERROR), np.interp(ends.max(axis=1), *_NO_END_ERROR)
    fit.error[rows] = np.max([error, *floors], axis=0).clip(_MIN_ERROR)
    return fit


def _odds(evidence: np.ndarray, log_rad_m: np.ndarray, frequency_hz: np.ndarray) -> np.ndarray:
    """The posterior, by frequency and wavenumber.

    Neighbouring frequencies have the same sources, so they do not add up to more certainty about the directions.
    Their log likelihoods are therefore averaged, along each slope that a dispersion curve may have.
    """
    evidence = (_EVIDENCE_WEIGHT * (evidence - evidence.max(axis=1, keepdims=True))).clip(-_MAX_AGAINST)
    log_hz = np.log(frequency_hz)
    odds = np.empty_like(evidence)
    for row, apart in enumerate(log_hz - log_hz[:, None]):
        near = np.flatnonzero(abs(apart) < _LASTING)
        along = [np.interp(log_rad_m + _SLOPES[:, None] * apart[each], log_rad_m, evidence[each]) for each in near]
        odds[row] = _SLOPE_ODDS @ np.exp(np.average(along, axis=0, weights=_LASTING - abs(apart[near])))
    odds *= possible(np.exp(log_rad_m), frequency_hz)
    return odds / odds.sum(axis=1, keepdims=True)


def _from_the_ends(coherency: np.ndarray, rad_m: np.ndarray, coherent: np.ndarray, offset_m: np.ndarray) -> np.ndarray:
    """The beam's power for waves from either end, against that of noise from all sides: shape (frequency, 2)."""
    phase = rad_m[:, None] * offset_m[:, 0]
    # What the sensors' own powers add: half their number, if these are all their pairs.
    own = (1 + np.sqrt(1 + 8 * len(offset_m))) / 4
    beams = [np.sum((coherency * np.exp(sign * 1j * phase)).real, axis=1) / coherent for sign in (1, -1)]
    power = (own + np.array(beams)) / (own + np.sum(bessel(0, phase) * np.cos(phase), axis=1))
    return pd.DataFrame(power.T).rolling(_END_STEPS, center=True, min_periods=1).median().to_numpy()


def _mean_and_sigma(odds: np.ndarray, log_rad_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The odds have a long tail towards slow waves that cross the line, so two sigmas are made to hold 95% of them."""
    middle = odds @ log_rad_m
    miss = abs(log_rad_m - middle[:, None])
    order = np.argsort(miss, axis=1, kind="stable")
    within = np.cumsum(np.take_along_axis(odds, order, 1), axis=1)
    return np.exp(middle), np.array([np.interp(0.95, *each) for each in zip(within, np.sort(miss), strict=True)]) / 2


def _by_length(length_m: np.ndarray) -> np.ndarray:
    """The matrix that averages the pairs of each length."""
    step = _LENGTH_STEP
    while len(np.unique(group := np.round(np.log(length_m / length_m.min()) / step))) > _MAX_LENGTHS:
        step *= 1.1
    member = np.unique(group)[:, None] == group
    return member / member.sum(axis=1, keepdims=True)


@functools.cache
def _fields() -> _Fields:
    """Those whose sources lie towards one end. The others are their mirror images."""
    fields = []
    for number, (width_deg, edge, background, sources) in enumerate(
        itertools.product(_WIDTHS_DEG, _EDGES, _BACKGROUNDS, _SOURCES)
    ):
        # Steps of the golden ratio keep the angles of unlike fields apart.
        for middle_deg in (np.arange(_ANGLES) + 0.618 * number % 1) * 90 / _ANGLES:
            apart_deg = wrap_deg(np.arange(_DIRECTIONS) * 360 / _DIRECTIONS - middle_deg)
            sector = np.exp(
                -((apart_deg / width_deg) ** edge) * (math.gamma(3 / edge) / math.gamma(1 / edge)) ** (edge / 2)
            )
            power = (1 - background) * sector / sector.sum() + background / _DIRECTIONS
            fields.append((np.where(power > 1e-12, power, 0), sources, _BACKGROUNDS[background]))
    return _Fields(*map(np.array, zip(*fields, strict=True)))


def _evidence(
    wavenumber: float, data: np.ndarray, variance: np.ndarray, offset_m: np.ndarray, mean: np.ndarray
) -> np.ndarray:
    """By frequency: the log likelihood of a wavenumber over all fields, and the coherent share that it implies.

    Given a field, the coherencies' real and imaginary parts have Student's t about the field's own.
    """
    fields, angle_rad = _fields(), 2 * np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS
    factor, share = np.array(list(_WAVES.items())).T
    phase = (wavenumber * factor[:, None, None] * (offset_m @ [np.cos(angle_rad), np.sin(angle_rad)])).astype("f4")
    damping = np.exp(-0.5 * (np.where(factor == 1, _SPREAD, _OTHER_SPREAD).astype("f4")[:, None, None] * phase) ** 2)
    waves = np.hstack([mean @ (damping * np.cos(phase)), mean @ (damping * np.sin(phase))]).T
    size, field = waves.shape[1], fields.power @ (waves @ share)
    products = ((waves * share) @ waves.swapaxes(1, 2)).reshape(_DIRECTIONS, -1)
    covariance = ((fields.power / fields.sources[:, None]) @ products).reshape(-1, size, size)
    fading = np.tile(np.tanh(_FADING * wavenumber * mean @ np.hypot(*offset_m.T)), 2)
    shares = _COHERENT_SIGMA**2 - 1 / fields.sources[:, None, None] + np.outer(fading, fading)
    covariance += shares * field[:, :, None] * field[:, None]
    covariance[:, range(size), range(size)] += np.tile(variance, 2)

    observed = np.block([[data.real, data.imag], [data.real, -data.imag]]).T
    root = np.linalg.cholesky(covariance)
    whiten = _lower_inverse(root).astype(np.float32)
    white = (whiten.reshape(-1, size) @ observed.astype(np.float32)).reshape(len(field), size, -1)
    expected = whiten @ (_COHERENT * field * (1 - fading / 2))[..., None].astype(np.float32)
    white -= expected
    squares = np.einsum("fsr,fsr->fr", white, white)
    log_determinant = np.log(np.diagonal(root, axis1=1, axis2=2)).sum(axis=1)
    # The errors may be larger than expected. A close fit does not shrink them, as the ground is no more even for it.
    scale = np.maximum((_FREEDOM + squares) / (_FREEDOM + size), 1)
    density = (np.log(fields.odds) - log_determinant).astype(np.float32)[:, None] - (
        (_FREEDOM + size) * np.log(scale) + (_FREEDOM + squares) / scale
    ) / 2
    coherent = _COHERENT + _COHERENT_SIGMA**2 / _COHERENT * (expected.swapaxes(1, 2) @ white)[:, 0]
    density, coherent = (each.reshape(2 * len(field), -1) for each in (density, coherent))
    odds = np.exp(density - density.max(axis=0))
    return np.array([density.max(axis=0) + np.log(odds.sum(axis=0)), np.average(coherent, axis=0, weights=odds)])


def _lower_inverse(lower: np.ndarray) -> np.ndarray:
    """Of a batch of triangular matrices, which NumPy would invert as full ones."""
    inverse = np.zeros_like(lower)
    for row in range(lower.shape[1]):
        inverse[:, row, :row] = -(lower[:, row, None, :row] @ inverse[:, :row, :row])[:, 0]
        inverse[:, row, row] = 1
        inverse[:, row, : row + 1] /= lower[:, row, row, None]
    return inverse
