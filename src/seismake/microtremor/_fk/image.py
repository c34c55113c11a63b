"""f-k peaks counted by frequency and velocity, added up over days, and picked."""

import dataclasses
import warnings
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
import xarray as xr

from seismake._surface_waves.picks import DispersionPick, picks_frame
from seismake.earth._waves import WAVES
from seismake.microtremor._array.geometry import MIN_HALF_WIDTHS, ArrayLimits
from seismake.microtremor._array.sums import group_of_block
from seismake.microtremor._fk.peaks import METHODS, SEARCH_MARGIN
from seismake.signal._spectral.frequency_grid import grid_hz
from seismake.signal._spectral.spectra import ratio

#: The width of a velocity bin in ln c: half of the least error that a curve is given by default.
VELOCITY_BIN = 0.01
#: The bins reach from below the slowest soil to above any surface wave, where unresolved peaks gather.
VELOCITY_M_S = np.exp(np.arange(np.log(30), np.log(12_000), VELOCITY_BIN))
#: Back-azimuths are counted in sectors of 10 degrees, enough for the figure and for their circular variance.
_SECTORS = 36
_LIMITS = [field.name for field in dataclasses.fields(ArrayLimits)]
#: Peaks of one wave scatter by about this many half-widths of the main lobe.
_SCATTER_HALF_WIDTHS = 0.4
#: A cluster is at least this wide, as a share of its velocity, or uneven ground would split one wave in two.
_MIN_CLUSTER_WIDTH = 0.08
#: A cluster is at most this wide, or it would take in the next mode.
_MAX_CLUSTER_WIDTH = 0.3
#: A cluster is picked if it has this many peaks, the fewest that have a median and a scatter.
_MIN_PEAKS = 3.0
#: It must also show in this share of the blocks, which a passing source does not.
_MIN_SHARE = 0.2
#: And it must hold this many times the peaks that noise would put there. Less lets noise in, more loses weak modes.
_MIN_OVER_CHANCE = 1.7
#: Waves from several directions merge in the main lobe and seem too fast, by up to this share over (k / half-width)^2.
_MERGING = {"beam": 0.25, "capon": 0.1}
#: The part of that which simulated noise from a wide range of directions shows on average; it is taken off.
_USUAL_MERGING = {"rayleigh": 0.5, "love": 0.85}
#: No more than this share is taken off, since the correction is only an average over noise fields.
_MAX_CORRECTION = 0.08


def count_peaks(peaks: xr.Dataset) -> xr.Dataset:
    """The sums that a study needs of a day's peaks. A peak counts by its power over its block's highest."""
    power = np.nan_to_num(peaks["power"].to_numpy())
    weight = ratio(power, power.max(axis=-1, keepdims=True, initial=0))
    velocity_m_s = peaks["velocity_m_s"].to_numpy()
    place = np.log(np.nan_to_num(velocity_m_s, nan=1) / VELOCITY_M_S[0]) / VELOCITY_BIN
    capon = METHODS.index("capon")
    sector = np.nan_to_num(peaks["back_azimuth_deg"].to_numpy()[:, capon]) * _SECTORS // 360 % _SECTORS
    group = group_of_block(peaks.sizes["block"])
    runs = [group == number for number in np.unique(group)]
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        by_run = np.array([np.nanmedian(velocity_m_s[0, capon, run, :, 0], axis=0) for run in runs], np.float32)
    return xr.Dataset(
        {
            "image": (("wave", "method", "frequency", "velocity"), _histogram(place, weight, len(VELOCITY_M_S))),
            "directions": (
                ("wave", "frequency", "sector"),
                _histogram(sector, weight[:, capon], _SECTORS + 1)[..., :-1],
            ),
            "blocks": (("wave", "frequency"), peaks["analysed"].to_numpy().sum(axis=1).astype(float)),
            "peak_velocity_m_s": (("group", "frequency"), by_run.reshape(-1, peaks.sizes["frequency"])),
            "time_s": ("group", np.array([peaks["time_s"].to_numpy()[run].mean() for run in runs], float)),
        }
        | {name: peaks[name].variable for name in ("step", "used", *_LIMITS)},
        {name: peaks[name].variable for name in ("wave", "method", "sensor", "frequency_hz")},
    )


def _histogram(place: np.ndarray, weight: np.ndarray, size: int) -> np.ndarray:
    """From shape (..., block, frequency, peak) to (..., frequency, bin); a value is shared between its two bins."""
    rows = (*place.shape[:-3], place.shape[-2])
    row = np.arange(np.prod(rows)).reshape(*rows[:-1], 1, rows[-1], 1)
    inside = (place >= 0) & (place < size - 1)
    index, share = (row * size + np.floor(place).astype(int))[inside], (place % 1)[inside]
    total = np.bincount(index, weight[inside] * (1 - share), row.size * size)
    return (total + np.bincount(index + 1, weight[inside] * share, row.size * size)).reshape(*rows, size).astype("f4")


def stack_images(days: Iterable[xr.Dataset], steps: np.ndarray, faulty: Iterable[str] = ()) -> xr.Dataset:
    """The days' counts added up. A day that used a sensor later found `faulty` is left out."""
    bins, faulty = (len(steps), len(VELOCITY_M_S)), list(faulty)
    total = xr.Dataset(
        {
            "image": (("wave", "method", "frequency", "velocity"), np.zeros((len(WAVES), len(METHODS), *bins))),
            "directions": (("wave", "frequency", "sector"), np.zeros((len(WAVES), len(steps), _SECTORS))),
            "blocks": (("wave", "frequency"), np.zeros((len(WAVES), len(steps)))),
        }
    )
    limits, weight = np.zeros((len(_LIMITS), len(WAVES))), np.zeros(len(WAVES))
    times_s, velocities_m_s = [np.empty(0)], [np.empty((0, len(steps)), np.float32)]
    for day in days:
        if np.isin(day["sensor"].to_numpy()[day["used"].to_numpy()], faulty).any():
            continue
        rows = slice(int(day["step"][0]) - steps[0], int(day["step"][-1]) - steps[0] + 1)
        for name, variable in total.data_vars.items():
            variable.variable[{"frequency": rows}].values[...] += day[name].to_numpy()
        blocks = day["blocks"].to_numpy().max(axis=1)
        limits += np.nan_to_num([day[name].to_numpy() for name in _LIMITS]) * blocks
        weight += blocks
        times_s.append(day["time_s"].to_numpy())
        velocities_m_s.append(np.full((day.sizes["group"], len(steps)), np.nan, np.float32))
        velocities_m_s[-1][:, rows] = day["peak_velocity_m_s"].to_numpy()
    limits = np.where(weight > 0, ratio(limits, weight), np.nan)
    total.update({name: ("wave", row) for name, row in zip(_LIMITS, limits, strict=True)})
    return total.assign(
        step=("frequency", steps.astype(np.int32)),
        time_s=("group", np.concatenate(times_s)),
        peak_velocity_m_s=(("group", "frequency"), np.concatenate(velocities_m_s)),
    ).assign_coords(
        wave=list(WAVES),
        method=list(METHODS),
        frequency_hz=("frequency", grid_hz(steps)),
        bin_velocity_m_s=("velocity", VELOCITY_M_S),
        back_azimuth_deg=("sector", (np.arange(_SECTORS) + 0.5) * 360 / _SECTORS),
    )


def limits_of(images: xr.Dataset, wave: str) -> ArrayLimits | None:
    """The limits of the sensors that measured a wave, if any did."""
    values = [float(images[name].sel(wave=wave)) for name in _LIMITS]
    return ArrayLimits(*values) if np.isfinite(values).all() else None


def fk_picks(images: xr.Dataset) -> pd.DataFrame:
    """A velocity for each cluster of peaks, with its error from their scatter and from the array's resolution."""
    picks: list[DispersionPick] = []
    for wave in WAVES:
        if limits := limits_of(images, wave):
            blocks = images["blocks"].sel(wave=wave).to_numpy()
            directions = images["directions"].sel(wave=wave).to_numpy()
            heading = np.exp(1j * np.radians(images["back_azimuth_deg"].to_numpy()))
            # Waves that merge shorten the wavenumber by about the circular variance of their directions.
            spreads = 1 - ratio(abs(directions @ heading), directions.sum(axis=1))
            for method in METHODS:
                image = images["image"].sel({"wave": wave, "method": method}).to_numpy()
                for step, *counted in zip(images["step"].to_numpy(), image, blocks, spreads, strict=True):
                    picks += _cluster_picks(*counted, limits=limits, method=method, wave=wave, step=int(step))
    return picks_frame(picks)


def _cluster_picks(
    counts: np.ndarray, blocks: float, spread: float, *, limits: ArrayLimits, method: str, wave: str, step: int
) -> Iterator[DispersionPick]:
    frequency_hz = float(grid_hz(np.array(step)))
    log_m_s = np.log(VELOCITY_M_S)
    wavenumber = 2 * np.pi * frequency_hz / VELOCITY_M_S
    width = np.clip(_SCATTER_HALF_WIDTHS * limits.resolution_rad_m / wavenumber, _MIN_CLUSTER_WIDTH, _MAX_CLUSTER_WIDTH)
    # Peaks of pure noise fall evenly over the disc that was searched.
    area = wavenumber**2 * (wavenumber <= SEARCH_MARGIN * limits.aliasing_rad_m)
    chance = counts.sum() * ratio(area, area.sum())
    left = counts.copy()
    while left.sum() >= _MIN_PEAKS:
        used = np.flatnonzero(left)
        kernel = np.exp(-2 * ((log_m_s[used, None] - log_m_s[used]) / width[used, None]) ** 2)
        start = used[np.argmax(kernel @ left[used])]
        centre, reach = log_m_s[start], width[start]
        for _ in range(3):
            near = abs(log_m_s - centre) <= 1.25 * reach
            low, centre, high = _quantiles(left * near)
        count, expected = left[near].sum(), chance[near].sum()
        left[(abs(log_m_s - centre) <= 2 * reach) | (np.arange(len(left)) == start)] = 0
        if count < max(_MIN_PEAKS, _MIN_SHARE * blocks):
            return
        if count < max(_MIN_OVER_CHANCE * expected, expected + 2 * np.sqrt(expected)):
            continue
        merging = _MERGING[method] * (limits.resolution_rad_m * np.exp(centre) / (2 * np.pi * frequency_hz)) ** 2
        velocity_m_s = float(np.exp(centre - min(_USUAL_MERGING[wave] * merging, 2 * spread, _MAX_CORRECTION)))
        scatter = max(high - low, reach / count) / 2
        # Part of the scatter is between directions, and does not average out with time.
        error = np.hypot(scatter * np.sqrt(1.57 / min(count, blocks) + 0.1), merging)
        band = MIN_HALF_WIDTHS[method] * limits.resolution_rad_m, limits.aliasing_rad_m
        weight = min((count - expected) / blocks, 1.0)
        yield DispersionPick(method, wave, step, frequency_hz, velocity_m_s, float(error), float(weight), *band)


def _quantiles(counts: np.ndarray) -> np.ndarray:
    """The log velocities at 16, 50 and 84 % of a histogram."""
    used = np.flatnonzero(counts)
    below = np.cumsum(counts[used]) - counts[used] / 2
    return np.interp(np.array([0.16, 0.5, 0.84]) * counts.sum(), below, np.log(VELOCITY_M_S[used]))
