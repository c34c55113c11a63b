"""Stations whose instrument shifts the phase: miswired, reversed, with a clock error, or of another kind."""

import itertools
import math

import numpy as np

from seismake._stats.angles import circular_mean_rad, wrap_rad
from seismake._stats.robust import robust_sigma
from seismake.teleseismic._phase.unwrapping import is_large
from seismake.teleseismic._phase.wavefront import EXPECTED_DOF, Network

#: Three stations fix a wavefront and a fourth can object; it takes a fifth to tell who is wrong.
MIN_STATIONS_FOR_QC = 5
REVERSED = "reversed polarity"
#: An offset must be this many times the other stations' scatter, so that chance seldom costs a large network a station.
_OUTLIER_SIGMAS = 4.5
#: Triples of stations that are tried. With half of the stations bad, one triple in eight is still free of them.
_MAX_TRIALS = 400
#: The ring round a station on a grid: its median withstands three bad stations and still follows structure.
_MEDIAN_NEIGHBOURS = 8
#: A phase within this of half a cycle is called reversed, which allows for the scatter of short periods.
_REVERSED_WITHIN_RAD = 0.5


def phase_faults(network: Network, period_s: np.ndarray, residual_rad: np.ndarray, floor_rad: float) -> dict[int, str]:
    """Stations that stay off the wavefront over an octave of periods, each with what is wrong.

    `residual_rad[period, station]` is NaN where there is no measurement.
    """
    faults: dict[int, str] = {}
    for band in _octaves(period_s):
        measured = np.isfinite(residual_rad[band])
        n_measured = measured.any(axis=1).sum()
        tested = np.flatnonzero(measured.sum(axis=0) >= max(n_measured / 2, 1))
        tested = tested[~np.isin(tested, list(faults))]
        if len(tested) < MIN_STATIONS_FOR_QC or n_measured < min(2, len(period_s)):
            continue
        offset_rad = circular_mean_rad(residual_rad[band][:, tested], axis=0)
        part, (short_s, long_s) = network.select(tested), (period_s[band].min(), period_s[band].max())
        off_rad = outliers(part, offset_rad, part.expected_scatter_rad(math.sqrt(short_s * long_s)), floor_rad)
        for station, angle in zip(tested[off_rad != 0], off_rad[off_rad != 0], strict=True):
            faults[int(station)] = describe_offset(angle, period_s[band])
    return faults


def describe_offset(offset_rad: float, period_s: np.ndarray) -> str:
    """A station's fault in words."""
    if abs(offset_rad) > np.pi - _REVERSED_WITHIN_RAD:
        return REVERSED
    shift = f"phase {'lags' if offset_rad > 0 else 'leads'} by {abs(np.degrees(offset_rad)):.0f} degrees"
    return f"{shift} at {period_s.min():.0f} to {period_s.max():.0f} s"


def outliers(network: Network, offset_rad: np.ndarray, expected_rad: float, floor_rad: float) -> np.ndarray:
    """How far each outlying station lies from the plane through the others' offsets; zero for those.

    Bad stations pull a least-squares plane towards themselves and so hide each other. This starts from the half of
    the stations that agrees best (least trimmed squares) and lets in the others as long as they fit.
    """
    scale_km = max(network.radius_km, 1e-3)
    design = np.column_stack([np.ones(len(network)), network.x_km / scale_km, network.y_km / scale_km])
    inside = _best_half(design, offset_rad)
    residual = wrap_rad(offset_rad - design @ _plane(design[inside[:3]], offset_rad[inside[:3]]))
    usable = np.isin(np.arange(len(network)), inside)
    while True:
        inverse = np.linalg.inv(design[usable].T @ design[usable] + 1e-6 * np.eye(3))
        residual = wrap_rad(residual - design @ inverse @ design[usable].T @ residual[usable])
        variance = (residual[usable] @ residual[usable] + EXPECTED_DOF * expected_rad**2) / (
            usable.sum() - 3 + EXPECTED_DOF
        )
        reach = np.sqrt(variance * (1 + np.einsum("ij,jk,ik->i", design, inverse, design)))
        fits = ~usable & (abs(residual) < np.maximum(_OUTLIER_SIGMAS * reach, floor_rad))
        if not fits.any():
            break
        usable[np.where(fits, abs(residual) / reach, np.inf).argmin()] = True
    if is_large(network):
        floor_rad = max(floor_rad, _OUTLIER_SIGMAS * expected_rad / 2)
        # Twice, since a bad station shifts its neighbours' medians.
        usable &= _local_outliers(network, residual, usable, floor_rad) == 0
        return _local_outliers(network, residual, usable, floor_rad)
    return np.where(usable, 0, residual)


def _octaves(period_s: np.ndarray) -> list[np.ndarray]:
    """Masks of bands about an octave wide, longest first: there structure matters least and instruments most."""
    position = np.log2(period_s.max() / period_s)
    count = max(1, round(float(position.max())))
    band = np.minimum((position / max(position.max(), 1e-9) * count).astype(int), count - 1)
    return [band == index for index in np.unique(band)]


def _plane(design: np.ndarray, offset_rad: np.ndarray) -> np.ndarray:
    """Coefficients of the plane through each set of stations; damped, since they may lie in a line."""
    offset_rad = offset_rad[..., :1] + wrap_rad(offset_rad - offset_rad[..., :1])
    transposed = design.swapaxes(-1, -2)
    return np.linalg.solve(transposed @ design + 1e-6 * np.eye(3), transposed @ offset_rad[..., None])[..., 0]


def _best_half(design: np.ndarray, offset_rad: np.ndarray) -> np.ndarray:
    """The stations nearest to the best plane through any three of them, those three first."""
    count = len(design)
    if math.comb(count, 3) <= _MAX_TRIALS:
        trials = np.array(list(itertools.combinations(range(count), 3)))
    else:
        trials = np.random.default_rng(0).random((_MAX_TRIALS, count)).argsort(axis=1)[:, :3]
    misfit = wrap_rad(offset_rad - _plane(design[trials], offset_rad[trials]) @ design.T) ** 2
    half = max(4, (count + 1) // 2 + (count < 12))
    best = np.sort(misfit, axis=1)[:, :half].sum(axis=1).argmin()
    misfit[best, trials[best]] = -1
    return misfit[best].argsort(kind="stable")[:half]


def _local_outliers(network: Network, residual_rad: np.ndarray, usable: np.ndarray, floor_rad: float) -> np.ndarray:
    """Offsets from the usable neighbours' median: structure moves a whole region, and a fault moves one station."""
    apart_km = network.separations_km() + np.diag(np.full(len(network), np.inf))
    count = min(_MEDIAN_NEIGHBOURS, int(usable.sum()) - 1)
    neighbours = np.argsort(np.where(usable, apart_km, np.inf), axis=1, kind="stable")[:, :count]
    local = wrap_rad(residual_rad - np.median(residual_rad[neighbours], axis=1))
    # The first median falls short of a region's peak; the second makes up for that.
    local = wrap_rad(local - np.median(local[neighbours], axis=1))
    sigma_rad, local_sigma_rad = (robust_sigma(values[usable]) for values in (residual_rad, local))
    if local_sigma_rad < sigma_rad:
        residual_rad, sigma_rad = local, local_sigma_rad
    return np.where(abs(residual_rad) > max(floor_rad, _OUTLIER_SIGMAS * sigma_rad), residual_rad, 0)
