"""Spatial autocorrelation: phase velocity from a fit of J0 to the coherency of all pairs."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from seismake._stats.jackknife import jackknife_sigma
from seismake._surface_waves.picks import DispersionPick, picks_frame
from seismake.microtremor._array.geometry import (
    MIN_HALF_WIDTHS,
    ArrayLimits,
    is_array,
    is_line,
    layout_limits,
    pair_offsets_m,
)
from seismake.microtremor._array.sums import positions_m, usable_sensors
from seismake.microtremor._spac.line import fit_line
from seismake.microtremor._spac.model import (
    GRID_STEP,
    LOSS_SIGMA,
    MIN_COHERENT,
    Prior,
    Search,
    drift_error,
    j0_model,
    pair_variance,
    plateau_loss,
    search_rad_m,
    signal_dips,
)
from seismake.microtremor._spac.reach import Reach, long_wave_error, long_wave_reach
from seismake.microtremor._spac.rings import HARMONICS, harmonic_drift, ring_coefficients, ring_picks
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
    sigma grows where the layout cannot cancel them. A line cancels none, and has a fit of its own.
    """
    position_m = positions_m(stack)
    offset_m = pair_offsets_m(position_m)
    rings = ring_coefficients(stack, offset_m, settings)
    usable_m = position_m[usable_sensors(stack)]
    if is_line(usable_m):
        return rings, picks_frame(_line_picks(stack, offset_m, layout_limits(usable_m), settings))
    if not is_array(usable_m):
        return rings, picks_frame([])
    limits = layout_limits(usable_m)
    reach = long_wave_reach(stack, limits)
    rings["incoherent_share"] = "frequency", reach.noise
    rings["longest_wavelength_m"] = "frequency", 2 * np.pi / (MIN_HALF_WIDTHS["spac"] * reach.limit_rad_m)
    return rings, picks_frame([*_fit_picks(stack, offset_m, limits, reach, settings), *ring_picks(rings)])


def _line_picks(
    stack: xr.Dataset, offset_m: np.ndarray, limits: ArrayLimits, settings: SpacSettings
) -> Iterator[DispersionPick]:
    coherency, samples, centre_hz = (stack[name].to_numpy() for name in ("coherency", "samples", "centre_hz"))
    fit = fit_line(coherency, samples, centre_hz, offset_m, limits, harmonic_drift(stack, settings))
    band = MIN_HALF_WIDTHS["line"] * limits.resolution_rad_m, limits.spac_rad_m
    uneven = _UNEVEN_GROUND / np.sqrt(usable_sensors(stack).sum() - 1)
    for row in np.flatnonzero(np.isfinite(fit.rad_m)):
        step, frequency_hz = int(stack["step"][row]), float(stack["frequency_hz"][row])
        error = float(
            np.linalg.norm([fit.error[row], long_wave_error(fit.rad_m[row], limits.resolution_rad_m), uneven])
        )
        velocity_m_s, fits = 2 * np.pi * centre_hz[row] / fit.rad_m[row], fit.coherent[row] >= MIN_COHERENT
        yield DispersionPick(
            "spac", "rayleigh", step, frequency_hz, velocity_m_s, error, 1, *band, fits, fit.error[row]
        )


def _fit_picks(
    stack: xr.Dataset, offset_m: np.ndarray, limits: ArrayLimits, reach: Reach, settings: SpacSettings
) -> Iterator[DispersionPick]:
    samples, drift = stack["samples"].to_numpy(), harmonic_drift(stack, settings)
    coherency, replicates = stack["coherency"].to_numpy().real, stack["replicates"].to_numpy()
    usual = Prior(settings.anisotropy, plateau_loss(coherency, samples, offset_m, reach), drift=drift)
    search = Search(offset_m, search_rad_m(limits, reach, GRID_STEP), usual)
    in_dip = signal_dips(coherency, samples, offset_m)
    frequencies = zip(*(stack[name].to_numpy() for name in ("step", "frequency_hz", "centre_hz")), strict=True)
    for row, (step, frequency_hz, centre_hz) in enumerate(frequencies):
        known = (samples[row] > 0) & offset_m.any(axis=1)
        if known.sum() < 3:
            continue
        band, scale = (MIN_HALF_WIDTHS["spac"] * reach.limit_rad_m[row], limits.spac_rad_m), reach.loss_scale[row]
        variance, prior = (
            pair_variance(coherency[row], samples[row], known, scale),
            replace(usual, loss_sigma=scale * LOSS_SIGMA),
        )
        cost = search.cost(coherency[row], variance, scale)
        minima = 1 + np.flatnonzero(
            (cost[1:-1] < cost[:-2]) & (cost[1:-1] <= cost[2:]) & (cost[1:-1] < cost.min() + _MAX_EXTRA_COST)
        )
        odds = np.exp((cost.min() - cost) / 2)
        for index in minima:
            data = np.vstack([coherency[row], replicates[:, row]])[:, known]
            wavenumber, error, fits = _refine(search.rad_m[index], data, variance[known], offset_m[known], prior)
            direction = min(drift_error(wavenumber, np.hypot(*offset_m[known].T), drift), error)
            weight = odds[index] / max(odds[minima].sum() + odds[-1], 1)
            long_wave = long_wave_error(wavenumber, reach.rad_m[row])
            uneven = _UNEVEN_GROUND**2 / known.sum()
            error = np.sqrt(error**2 + long_wave**2 + uneven + (1 - weight) * _MAX_AMBIGUITY_ERROR**2)
            velocity_m_s = 2 * np.pi * centre_hz / wavenumber
            fits = fits and not in_dip[row]
            yield DispersionPick(
                "spac", "rayleigh", step, frequency_hz, velocity_m_s, error, weight, *band, fits, direction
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
    coherent = 1 - prior.loss + prior.loss_sigma * factors[0]
    formal = np.sqrt(covariance[0, 0]) * max(misfit, 0.7)
    error = np.hypot(max(formal, float(jackknife_sigma(solutions[0, 1:]))), change)
    return float(wavenumber), float(error), bool(coherent >= MIN_COHERENT and misfit <= _MAX_MISFIT)
