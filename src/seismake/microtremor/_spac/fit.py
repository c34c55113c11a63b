"""Spatial autocorrelation: phase velocity from a fit of J0 to the coherency of all pairs."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from seismake._stats.jackknife import jackknife_sigma
from seismake._surface_waves.picks import DispersionPick, picks_frame
from seismake.microtremor._array.geometry import MIN_HALF_WIDTHS, ArrayLimits, array_limits, is_array, pair_offsets_m
from seismake.microtremor._array.sums import positions_m, usable_sensors
from seismake.microtremor._spac.model import (
    GRID_STEP,
    LOSS_SIGMA,
    MIN_COHERENT,
    Prior,
    Search,
    j0_model,
    long_wave_error,
    pair_variance,
    plateau_loss,
    signal_dips,
)
from seismake.microtremor._spac.rings import HARMONICS, ring_coefficients, ring_picks
from seismake.microtremor._step_settings import SpacSettings

#: Other minima of the cost add up to this share to a pick's error, as the pick may be the wrong one of them.
_MAX_AMBIGUITY_ERROR = 0.08
#: The velocity along one pair of a real array differs from the mean by about this share.
_UNEVEN_GROUND = 0.07
#: A minimum within this much of -2 log likelihood of the best, so at odds of 1 to 12 or better, is picked too.
_MAX_EXTRA_COST = 5.0
#: A fit is poor if its residuals are more than this many times their sigma, as where modes mix.
_MAX_MISFIT = 2.5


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
    coherency, replicates = stack["coherency"].to_numpy().real, stack["replicates"].to_numpy()
    prior = Prior(settings.anisotropy, plateau_loss(coherency, samples, offset_m))
    search = Search(offset_m, limits, prior)
    in_dip = signal_dips(coherency, samples, offset_m)
    frequencies = zip(*(stack[name].to_numpy() for name in ("step", "frequency_hz", "centre_hz")), strict=True)
    for row, (step, frequency_hz, centre_hz) in enumerate(frequencies):
        known = (samples[row] > 0) & offset_m.any(axis=1)
        if known.sum() < 3:
            continue
        variance = pair_variance(coherency[row], samples[row], known)
        cost = search.cost(coherency[row], variance)
        minima = 1 + np.flatnonzero(
            (cost[1:-1] < cost[:-2]) & (cost[1:-1] <= cost[2:]) & (cost[1:-1] < cost.min() + _MAX_EXTRA_COST)
        )
        odds = np.exp((cost.min() - cost) / 2)
        for index in minima:
            data = np.vstack([coherency[row], replicates[:, row]])[:, known]
            wavenumber, error, fits = _refine(search.rad_m[index], data, variance[known], offset_m[known], prior)
            weight = odds[index] / max(odds[minima].sum() + odds[-1], 1)
            long_wave = long_wave_error(wavenumber, limits)
            uneven = _UNEVEN_GROUND**2 / known.sum()
            error = np.sqrt(error**2 + long_wave**2 + uneven + (1 - weight) * _MAX_AMBIGUITY_ERROR**2)
            velocity_m_s = 2 * np.pi * centre_hz / wavenumber
            yield DispersionPick(
                "spac", "rayleigh", step, frequency_hz, velocity_m_s, error, weight, *band, fits and not in_dip[row]
            )


def _refine(
    wavenumber: float, data: np.ndarray, variance: np.ndarray, offset_m: np.ndarray, prior: Prior
) -> tuple[float, float, bool]:
    """Generalised least squares from a start: the wavenumber, its relative error, and whether the fit is good.

    The first row of `data` is the coherency, and the others are its jackknife replicates.
    """
    nudge = 0.005
    factors = np.zeros(1 + 2 * len(HARMONICS))
    for _ in range(4):
        model = j0_model(wavenumber * np.exp([0, -nudge, nudge]), offset_m, prior)
        fitted = model.mean + factors @ model.shapes
        design = np.vstack([(fitted[2] - fitted[1]) / (2 * nudge), model.shapes[0]])
        weighted = design / (variance + model.variance[0])
        # The first unknown is the change of log wavenumber, which has next to no prior.
        covariance = np.linalg.inv(weighted @ design.T + np.diag([1e-2, *np.ones(len(factors))]))
        solutions = covariance @ weighted @ (data - model.mean[0]).T
        change, factors = solutions[0, 0], solutions[1:, 0]
        wavenumber *= np.exp(np.clip(change, -2 * GRID_STEP, 2 * GRID_STEP))
    residual = data[0] - model.mean[0] - solutions[:, 0] @ design
    misfit = np.sqrt((np.sum(residual**2 / (variance + model.variance[0])) + factors @ factors) / len(residual))
    coherent = 1 - prior.loss + LOSS_SIGMA * factors[0]
    formal = np.sqrt(covariance[0, 0]) * max(misfit, 0.7)
    error = np.hypot(max(formal, float(jackknife_sigma(solutions[0, 1:]))), change)
    return float(wavenumber), float(error), bool(coherent >= MIN_COHERENT and misfit <= _MAX_MISFIT)
