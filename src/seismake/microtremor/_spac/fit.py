"""Spatial autocorrelation: phase velocity from a fit of J0 to the coherency of all pairs."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from seismake._stats.jackknife import jackknife_sigma
from seismake._surface_waves.picks import DispersionPick, picks_frame
from seismake.microtremor._array.geometry import MIN_HALF_WIDTHS, ArrayLimits, array_limits, is_array, pair_offsets_m
from seismake.microtremor._array.sums import positions_m, usable_sensors
from seismake.microtremor._spac.bessel import bessel
from seismake.microtremor._spac.rings import HARMONICS, ring_coefficients, ring_picks
from seismake.microtremor._step_settings import SpacSettings

#: Sensor noise and other waves lower all coefficients by at least about this share.
_MIN_LOSS = 0.02
#: The prior sigma of that loss. A wider one trades off against the wavenumber, and a narrower one biases it.
_LOSS_SIGMA = 0.12
#: The search also tries this share of the expected anisotropy, or the far pairs' low coherency passes for a short wave.
_LOW_ANISOTROPY_SHARE = 0.2
#: Other minima of the cost add up to this share to a pick's error, as the pick may be the wrong one of them.
_MAX_AMBIGUITY_ERROR = 0.08
#: Uneven ground and coupling scatter even a fully coherent pair's coherency by this much.
_MIN_SCATTER = 0.004
#: They add this much times 1 - coherency^2, the form that the sampling error has too.
_INCOHERENT_SCATTER = 0.04
#: The spread of wavenumbers within a band, which damps J0 at long distances.
_BAND_SPREAD = 0.03
#: Scattered waves lower the coefficient more the further apart a pair is, as a slower wave would. For long waves
#: that biases the velocity low by about this share over (k / half-width)^2.
_LONG_WAVE_ERROR = 0.05
#: The velocity along one pair of a real array differs from the mean by about this share.
_UNEVEN_GROUND = 0.07
#: The step of the search in ln k, which puts several nodes on each lobe of J0. Minima are refined off the grid.
_GRID_STEP = 0.04
#: A minimum within this much of -2 log likelihood of the best, so at odds of 1 to 12 or better, is picked too.
_MAX_EXTRA_COST = 5.0
#: A fit is poor if under this share of the motion is coherent: J0 is then too faint to tell from the noise.
_MIN_COHERENT = 0.45
#: A fit is poor if its residuals are more than this many times their sigma, as where modes mix.
_MAX_MISFIT = 2.5
#: Pairs within this factor in length are as good as one ring: they cannot tell a loss of coherence from a slow wave.
_MAX_ONE_RING_RATIO = 2.0
#: A mix of modes lifts a ring's coefficient by less than this, so a larger recovery follows a dip in the signal.
_MIN_RECOVERY = 0.2


@dataclass(frozen=True)
class _Prior:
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


def spac(stack: xr.Dataset, settings: SpacSettings) -> tuple[xr.Dataset, pd.DataFrame]:
    """The rings' coefficients, and the velocities from the fit of J0 and from its zeros and extrema.

    The real coherency of a pair is J0(kr) + 2 sum (-1)^n J_2n(kr) (a_n cos 2n az + b_n sin 2n az), where a and b
    describe where the noise comes from (Aki 1957; Cho et al. 2008). A ring averages them out. The fit treats them,
    and a common loss of coherence, as unknown errors, so it finds the best such average for any layout, and its
    sigma grows where the layout cannot cancel them.
    """
    position_m, samples = positions_m(stack), stack["samples"].to_numpy()
    offset_m = pair_offsets_m(position_m)
    rings = ring_coefficients(stack, offset_m, settings)
    usable_m = position_m[usable_sensors(stack)]
    if not is_array(usable_m):
        return rings, picks_frame([])
    picks = [*_fit_picks(stack, offset_m, samples, array_limits(usable_m), settings), *ring_picks(rings)]
    return rings, picks_frame(picks)


def _fit_picks(
    stack: xr.Dataset, offset_m: np.ndarray, samples: np.ndarray, limits: ArrayLimits, settings: SpacSettings
) -> Iterator[DispersionPick]:
    band = MIN_HALF_WIDTHS["spac"] * limits.resolution_rad_m, limits.spac_rad_m
    grid = np.exp(np.arange(np.log(0.2 * limits.sharpest_rad_m), np.log(1.6 * limits.spac_rad_m), _GRID_STEP))
    coherency, replicates = stack["coherency"].to_numpy().real, stack["replicates"].to_numpy()
    prior = _Prior(settings.anisotropy, _plateau_loss(coherency, samples, offset_m))
    models = [
        _model(grid, offset_m, each) for each in (prior, _Prior(_LOW_ANISOTROPY_SHARE * prior.anisotropy, prior.loss))
    ]
    in_dip = _signal_dips(coherency, samples, offset_m)
    frequencies = zip(*(stack[name].to_numpy() for name in ("step", "frequency_hz", "centre_hz")), strict=True)
    for row, (step, frequency_hz, centre_hz) in enumerate(frequencies):
        known = (samples[row] > 0) & offset_m.any(axis=1)
        if known.sum() < 3:
            continue
        incoherent = 1 - coherency[row] ** 2
        variance = (_MIN_SCATTER + _INCOHERENT_SCATTER * incoherent) ** 2 + incoherent**2 / samples[row].clip(1) / 2
        variance = np.where(known, variance, 1e6).astype(np.float32)
        cost = np.min([_cost(model, coherency[row], variance) for model in models], axis=0)
        minima = 1 + np.flatnonzero(
            (cost[1:-1] < cost[:-2]) & (cost[1:-1] <= cost[2:]) & (cost[1:-1] < cost.min() + _MAX_EXTRA_COST)
        )
        odds = np.exp((cost.min() - cost) / 2)
        for index in minima:
            data = np.vstack([coherency[row], replicates[:, row]])[:, known]
            wavenumber, error, fits = _refine(grid[index], data, variance[known], offset_m[known], prior)
            weight = odds[index] / max(odds[minima].sum() + odds[-1], 1)
            long_wave = _LONG_WAVE_ERROR * (limits.resolution_rad_m / wavenumber) ** 2
            uneven = _UNEVEN_GROUND**2 / known.sum()
            error = np.sqrt(error**2 + long_wave**2 + uneven + (1 - weight) * _MAX_AMBIGUITY_ERROR**2)
            velocity_m_s = 2 * np.pi * centre_hz / wavenumber
            yield DispersionPick(
                "spac", "rayleigh", step, frequency_hz, velocity_m_s, error, weight, *band, fits and not in_dip[row]
            )


def _plateau_loss(coherency: np.ndarray, samples: np.ndarray, offset_m: np.ndarray) -> float:
    """How far the closest pairs stay below 1 even for the longest waves. A single ring cannot tell this from k."""
    known = np.flatnonzero(samples.any(axis=0))
    closest = known[np.argsort(np.hypot(*offset_m[known].T), kind="stable")[:3]]
    plateau = np.median(np.sort(coherency[:, closest].mean(axis=1))[-7:]) if len(closest) else 1.0
    return float(np.clip(1 - plateau, _MIN_LOSS, 1 - _MIN_COHERENT))


def _signal_dips(coherency: np.ndarray, samples: np.ndarray, offset_m: np.ndarray) -> np.ndarray:
    """Frequencies at which a single ring's coefficient is low for want of signal, which it would take for a slow wave.

    J0 only falls up to its first zero, so such a dip shows by recovering. Pairs of unlike lengths need no such test.
    """
    distance_m = np.hypot(*offset_m.T)
    used = samples.any(axis=0) & (distance_m > 0)
    if not used.any() or distance_m[used].max() > _MAX_ONE_RING_RATIO * distance_m[used].min():
        return np.zeros(len(coherency), bool)
    mean = pd.Series(coherency[:, used].mean(axis=1)).rolling(5, center=True, min_periods=1).median().to_numpy()
    past_zero = (mean < -_MIN_RECOVERY / 2) & (np.maximum.accumulate(mean) > _MIN_COHERENT)
    main_lobe = np.where(np.logical_or.accumulate(past_zero), -1, mean)
    dip = np.maximum.accumulate(main_lobe[::-1])[::-1] > mean + _MIN_RECOVERY
    # Its shoulders are biased low too.
    return np.convolve(np.pad(dip, 2), np.ones(5), "valid") > 0


def _model(wavenumber: np.ndarray, offset_m: np.ndarray, prior: _Prior) -> _Model:
    anisotropy = prior.anisotropy
    argument = wavenumber[:, None] * np.hypot(*offset_m.T)
    azimuth_rad = np.arctan2(*offset_m.T)
    damping = np.exp(-0.5 * (_BAND_SPREAD * argument) ** 2)
    zeroth = bessel(0, argument)
    shapes = np.empty((len(wavenumber), 1 + 2 * len(HARMONICS), len(offset_m)), np.float32)
    shapes[:, 0] = _LOSS_SIGMA * zeroth * damping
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


def _refine(
    wavenumber: float, data: np.ndarray, variance: np.ndarray, offset_m: np.ndarray, prior: _Prior
) -> tuple[float, float, bool]:
    """Generalised least squares from a start: the wavenumber, its relative error, and whether the fit is good.

    The first row of `data` is the coherency, and the others are its jackknife replicates.
    """
    nudge = 0.005
    factors = np.zeros(1 + 2 * len(HARMONICS))
    for _ in range(4):
        model = _model(wavenumber * np.exp([0, -nudge, nudge]), offset_m, prior)
        fitted = model.mean + factors @ model.shapes
        design = np.vstack([(fitted[2] - fitted[1]) / (2 * nudge), model.shapes[0]])
        weighted = design / (variance + model.variance[0])
        # The first unknown is the change of log wavenumber, which has next to no prior.
        covariance = np.linalg.inv(weighted @ design.T + np.diag([1e-2, *np.ones(len(factors))]))
        solutions = covariance @ weighted @ (data - model.mean[0]).T
        change, factors = solutions[0, 0], solutions[1:, 0]
        wavenumber *= np.exp(np.clip(change, -2 * _GRID_STEP, 2 * _GRID_STEP))
    residual = data[0] - model.mean[0] - solutions[:, 0] @ design
    misfit = np.sqrt((np.sum(residual**2 / (variance + model.variance[0])) + factors @ factors) / len(residual))
    coherent = 1 - prior.loss + _LOSS_SIGMA * factors[0]
    formal = np.sqrt(covariance[0, 0]) * max(misfit, 0.7)
    error = np.hypot(max(formal, float(jackknife_sigma(solutions[0, 1:]))), change)
    return float(wavenumber), float(error), bool(coherent >= _MIN_COHERENT and misfit <= _MAX_MISFIT)
