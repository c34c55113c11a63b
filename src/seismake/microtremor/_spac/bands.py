"""An array's coherency in the bands of frequency that the inversion fits. No mode is named on the way."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from seismake._surface_waves.coherency import Coherency
from seismake.microtremor._array.geometry import (
    ArrayLimits,
    array_limits,
    is_array,
    pair_offsets_m,
)
from seismake.microtremor._array.sums import positions_m, usable_sensors
from seismake.microtremor._spac.bessel import bessel
from seismake.microtremor._spac.model import (
    GRID_STEP,
    LOSS_SIGMA,
    MIN_COHERENT,
    drift_error,
    pair_variance,
    plateau_loss,
    search_rad_m,
    signal_dips,
    thinned_pairs,
)
from seismake.microtremor._spac.reach import by_aperture, long_wave_error, long_wave_reach
from seismake.microtremor._spac.rings import harmonic_drift, harmonic_power
from seismake.microtremor._step_settings import SpacSettings
from seismake.signal._spectral.frequency_grid import STEP, grid_hz

#: A band joins this many frequencies of the grid. Their errors are mostly shared, and each band costs a set of modes.
BAND_STEPS = 3
#: Bands are centred where the step leaves this remainder, so that one ends just within the usual rates' passband.
MIDDLE_STEP = 2
#: The standard deviation of ln f within such a band.
_BAND_SPREAD = 0.052
#: More pairs add little but cost, so a larger array's are thinned evenly in ln(distance).
_MAX_PAIRS = 150
#: A longer wave than this, in half-widths of the array's main lobe, has an error of over 14% and tells nothing.
_MIN_HALF_WIDTHS = 0.6
#: Horizontals also feel each sensor's tilt and coupling, and their long waves read lower for it on real ground.
_LONG_WAVE_FACTOR = {"vertical": 1, "horizontal": 2}
#: A single mode misses the coherency of a blend by about this much, and by the next times 1 - coherency^2.
_MIN_BLEND_SCATTER = 0.015
_BLEND_SCATTER = 0.15
#: It explains a share of the motion that is this uncertain.
_SHARE_SIGMA = 0.25
#: Those misses are smooth in distance, so more pairs than this repeat one another.
_MAX_INDEPENDENT_PAIRS = 10
#: The apparent velocity's mean steps in ln c from band to band. It falls along a mode, and rises from one to the next.
_MEAN_FALL = 0.15
_MEAN_RISE = 0.05
#: Long waves hold that path to within this much of ln k.
_LONG_WAVE_SIGMA = 0.05
#: No band counts against a velocity by more than this much of -2 log likelihood, as it may hold a machine's line.
_MAX_COST = 20.0
#: Where the best single mode explains less of the motion than this, not even a blend of modes stands out of the noise.
_MIN_APPARENT_SHARE = 0.25


def coherency_bands(stack: xr.Dataset, array: str, settings: SpacSettings) -> list[Coherency]:
    """The vertical and then the horizontal coherency, from the longest coherent wave to the shortest resolved.

    A line has none: the noise's direction moves its whole pattern, which no small error of J0 stands for.
    """
    offset_m = pair_offsets_m(positions_m(stack))
    vertical, samples = stack["coherency"].to_numpy().real, stack["samples"].to_numpy()
    usable_m = positions_m(stack)[usable_sensors(stack)]
    if not is_array(usable_m):
        return []
    bands = list(_bands(stack, array, "vertical", vertical, 0 * vertical, samples, array_limits(usable_m), settings))
    samples = stack["radial_segments"].to_numpy() * stack["bins"].to_numpy()[:, None] * (samples > 0)
    whole_m = positions_m(stack)[np.unique(np.array(np.triu_indices(stack.sizes["sensor"], 1))[:, samples.any(axis=0)])]
    if is_array(whole_m):
        total, north_less_east, mixed = stack["planar"].to_numpy().swapaxes(0, 1)
        twice_rad = 2 * np.arctan2(*offset_m.T)
        difference = north_less_east * np.cos(twice_rad) + mixed * np.sin(twice_rad)
        bands += _bands(stack, array, "horizontal", total, difference, samples, array_limits(whole_m), settings)
    return bands


def _bands(
    stack: xr.Dataset,
    array: str,
    component: str,
    value: np.ndarray,
    difference: np.ndarray,
    samples: np.ndarray,
    limits: ArrayLimits,
    settings: SpacSettings,
) -> Iterator[Coherency]:
    offset_m = pair_offsets_m(positions_m(stack))
    pairs = thinned_pairs(np.hypot(*offset_m.T), samples.sum(axis=0) > 0, _MAX_PAIRS)
    # Horizontals feel tilt, which is smooth across a small array and so does not show as noise.
    reach = long_wave_reach(stack, limits) if component == "vertical" else by_aperture(len(value), limits)
    offset_m, value, difference, samples = offset_m[pairs], value[:, pairs], difference[:, pairs], samples[:, pairs]
    distance_m, loss = np.hypot(*offset_m.T), plateau_loss(value, samples, offset_m, reach)
    samples = samples * ~signal_dips(value, samples, offset_m)[:, None]

    steps = stack["step"].to_numpy()
    middles = steps[1:-1][steps[1:-1] % BAND_STEPS == MIDDLE_STEP]
    mean = (abs(middles[:, None] - steps) <= BAND_STEPS // 2) / BAND_STEPS
    known = mean @ (samples > 0) > 0.999
    value, difference, samples = mean @ value, mean @ difference, BAND_STEPS * mean @ samples
    centre_hz = np.exp(mean @ np.log(stack["centre_hz"].to_numpy()))
    reach_rad_m, scale, drift = mean @ reach.rad_m, (mean @ reach.loss_scale).round(9), harmonic_drift(stack, settings)
    variance = pair_variance(value, samples, known, scale[:, None])
    if len(middles) < 2:
        return
    grid = search_rad_m(limits, reach, GRID_STEP / 2)
    costs, shares = _single_mode(grid, distance_m, value, known, loss)
    # A miniature array's long waves show no lobes of J0. But its noise is known, and the rest of the loss is theirs.
    long, limit_rad_m = scale < 1, mean @ reach.limit_rad_m
    shares[long] = 1 - np.maximum(mean @ np.nan_to_num(reach.noise), loss)[long, None]
    misses = value[long, None] - shares[long, :, None] * bessel(0, grid[:, None] * distance_m)
    long_rad_m = grid[np.sum(known[long, None] * misses**2, axis=2).argmin(axis=1)]
    within = long_rad_m >= _MIN_HALF_WIDTHS * limit_rad_m[long]
    costs[long] = within[:, None] * (np.log(grid / long_rad_m[:, None]) / _LONG_WAVE_SIGMA) ** 2
    log_m_s = _likeliest_path(np.log(grid), costs, centre_hz)
    log_m_s[long] = np.log(2 * np.pi * centre_hz[long] / long_rad_m)
    wavenumber = 2 * np.pi * centre_hz / np.exp(log_m_s)
    share = np.array([np.interp(at, grid, row) for at, row in zip(wavenumber, shares, strict=True)])
    spread = _BAND_SPREAD * np.clip(1 - np.gradient(log_m_s) / (BAND_STEPS * STEP), 1, 2)

    used = (known.sum(axis=1) >= 3) & (wavenumber >= _MIN_HALF_WIDTHS * limit_rad_m)
    # Below the first well coherent band, the sensors' own noise would pass for a short wave.
    used &= np.logical_or.accumulate(used & (share >= MIN_COHERENT)) & (share >= _MIN_APPARENT_SHARE)
    used &= ~np.logical_or.accumulate(used & (wavenumber > limits.spac_rad_m))
    for row in np.flatnonzero(used):
        # A blend of modes is more coherent than any one of them shows, and at most as coherent as the longest waves.
        doubt, own = (1 - loss - share[row]) / 2, known[row]
        yield Coherency(
            array,
            component,
            float(grid_hz(middles[row])),
            float(centre_hz[row]),
            float(np.exp(log_m_s[row])),
            float(_LONG_WAVE_FACTOR[component] * long_wave_error(wavenumber[row], reach_rad_m[row])),
            float(spread[row]),
            float(share[row] + doubt),
            float(np.hypot(scale[row] * LOSS_SIGMA, doubt)),
            settings.anisotropy,
            distance_m[own],
            np.arctan2(*offset_m[own].T),
            value[row, own],
            difference[row, own],
            np.sqrt(variance[row, own] + 4 * drift**2 * harmonic_power(wavenumber[row] * distance_m[own])),
            min(drift_error(wavenumber[row], distance_m[own], drift), drift),
            float(scale[row]),
        )


def _single_mode(
    grid: np.ndarray, distance_m: np.ndarray, value: np.ndarray, known: np.ndarray, loss: float
) -> tuple[np.ndarray, np.ndarray]:
    """-2 log likelihood of A J0(kr), and the best A, for each band and each k of the grid.

    The errors' size is left open, so that a blend of modes gives its mean wavenumber and not one that predicts nothing.
    """
    argument = grid[:, None] * distance_m
    single = bessel(0, argument) * np.exp(-0.5 * (_BAND_SPREAD * argument) ** 2)
    count = known.sum(axis=1, keepdims=True).clip(1)
    independent = np.minimum(count, _MAX_INDEPENDENT_PAIRS)
    weight = known * independent / count / (_MIN_BLEND_SCATTER + _BLEND_SCATTER * (1 - value**2)) ** 2
    along, norm = (weight * value) @ single.T, weight @ single.T**2
    share = ((along + (1 - loss) / _SHARE_SIGMA**2) / (norm + _SHARE_SIGMA**-2)).clip(0, 1)
    squares = (weight * value**2).sum(axis=1, keepdims=True) - 2 * share * along + share**2 * norm
    squares += ((share - 1 + loss) / _SHARE_SIGMA) ** 2
    return (independent + 1) * np.log1p(squares), np.minimum(share, 1 - loss)


def _likeliest_path(log_rad_m: np.ndarray, costs: np.ndarray, frequency_hz: np.ndarray) -> np.ndarray:
    """The apparent ln(velocity) of each band, by Viterbi's algorithm."""
    log_omega = np.log(2 * np.pi * frequency_hz)
    log_m_s = np.arange(log_omega[0] - log_rad_m[-1], log_omega[-1] - log_rad_m[0], GRID_STEP / 2)
    change = log_m_s[:, None] - log_m_s
    moving = 2 * np.maximum(change / _MEAN_RISE, -change / _MEAN_FALL)
    total, origins = np.zeros(len(log_m_s)), []
    for at, cost in zip(log_omega, costs, strict=True):
        origins.append((total + moving).argmin(axis=1))
        own = np.interp(at - log_m_s, log_rad_m, cost - cost.min()).clip(max=_MAX_COST)
        total = (total + moving).min(axis=1) + own
    path = [total.argmin()]
    for origin in origins[:0:-1]:
        path.insert(0, origin[path[0]])
    return log_m_s[path]
