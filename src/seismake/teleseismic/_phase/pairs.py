"""Phase velocity between neighbouring stations, and within their triangles."""

import functools
import itertools
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from seismake.teleseismic._phase.period_fit import IMPLAUSIBLE, IMPRECISE, Fit, noise_rad
from seismake.teleseismic._phase.wavefront import Network, Wavefront

#: A side this many times the median spans a hole or runs along the rim, and joins no neighbours.
_MAX_SIDE_OVER_MEDIAN = 3.0
#: Beyond this angle to the wave, a degree's error in the direction costs more than 3% in the velocity.
_MAX_ANGLE_RAD = np.radians(60)
#: Twice the area over the longest side squared; a thinner triangle is a line.
_MIN_ASPECT = 0.1
ACROSS = "the pair lies across the wave's path"


class Pairs(NamedTuple):
    """The velocity between each two stations, of which the wave reaches `first` first."""

    first: np.ndarray
    second: np.ndarray
    path_km: np.ndarray
    velocity_km_s: np.ndarray
    relative_sigma: np.ndarray
    reason: np.ndarray


def triangle_error_bound(x_km: ArrayLike, y_km: ArrayLike, velocity_km_s: float, timing_error_s: float) -> np.ndarray:
    """The largest relative error of a triangle's velocity: δv/v = v δt l / S (Ogawa 1983, eqs. 6 and 7).

    S is the area and l the longest side; the three corners run along the last axis.

    >>> float(triangle_error_bound([0, 40, 0], [0, 0, 30], velocity_km_s=3.0, timing_error_s=0.1).round(4))
    0.025
    """
    longest_km, area_km2 = _shape(np.asarray(x_km, float), np.asarray(y_km, float))
    return velocity_km_s * timing_error_s * longest_km / area_km2


def neighbours(network: Network) -> tuple[np.ndarray, np.ndarray]:
    """Pairs and triangles of neighbouring stations (Delaunay's), as rows of indices."""
    return _neighbours(tuple(network.x_km.round(2).tolist()), tuple(network.y_km.round(2).tolist()))


def pair_velocities(
    network: Network,
    fit: Fit,
    snr: np.ndarray,
    plausible_km_s: tuple[float, float],
    max_relative_sigma: float,
) -> Pairs:
    """c = ω Δx / Δφ for each pair of neighbours, with the path difference Δx along the measured direction."""
    wavefront = fit.wavefront
    path_km = network.path_km(wavefront.back_azimuth_rad, wavefront.bend_per_km)
    ends = neighbours(network)[0]
    first, second = np.take_along_axis(ends, path_km[ends].argsort(axis=1), axis=1).T
    difference_km = np.maximum(path_km[second] - path_km[first], 1e-6)
    with np.errstate(divide="ignore"):
        velocity = 2 * np.pi / wavefront.period_s * difference_km / (fit.phase_rad[second] - fit.phase_rad[first])
    variance = fit.roughness_rad**2 + noise_rad(snr) ** 2
    sigma = np.sqrt(variance[first] + variance[second]) / (wavefront.wavenumber_rad_km * difference_km)
    length_km = np.hypot(network.x_km[first] - network.x_km[second], network.y_km[first] - network.y_km[second])
    failed = [
        difference_km < np.cos(_MAX_ANGLE_RAD) * length_km,
        sigma > max_relative_sigma,
        ~((velocity >= plausible_km_s[0]) & (velocity <= plausible_km_s[1])),
    ]
    reasons = np.array([ACROSS, IMPRECISE, IMPLAUSIBLE, ""], object)
    return Pairs(first, second, difference_km, velocity, sigma, reasons[np.select(failed, [0, 1, 2], 3)])


def triangle_velocities(network: Network, phase_rad: np.ndarray, wavefront: Wavefront) -> tuple[np.ndarray, np.ndarray]:
    """The triangles, and in each the velocity (km/s) of the plane wave through its three phases."""
    corners = neighbours(network)[1]
    across_km = network.along_across_km(wavefront.back_azimuth_rad)[1]
    path_km = network.path_km(wavefront.back_azimuth_rad, wavefront.bend_per_km)
    # In these coordinates the wavefront is straight, so its curvature is not taken for a change of speed.
    along, across, phase = (
        values[corners[:, 1:]] - values[corners[:, :1]] for values in (path_km, across_km, phase_rad)
    )
    wavenumber = np.hypot(_cross(phase, across), _cross(along, phase)) / abs(_cross(along, across))
    return corners, 2 * np.pi / wavefront.period_s / np.maximum(wavenumber, 1e-12)


def _cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def _shape(x_km: np.ndarray, y_km: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Triangles' longest sides and areas."""
    east, north = x_km - np.roll(x_km, 1, axis=-1), y_km - np.roll(y_km, 1, axis=-1)
    return np.hypot(east, north).max(axis=-1), abs(_cross(east, north)) / 2


@functools.lru_cache(maxsize=256)
def _neighbours(x_km: tuple[float, ...], y_km: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray]:
    from scipy.spatial import Delaunay, QhullError

    points = np.column_stack([x_km, y_km])
    try:
        corners = np.sort(Delaunay(points).simplices, axis=1)
    except QhullError:
        in_line = np.argsort(points[:, np.ptp(points, axis=0).argmax()])
        return np.column_stack([in_line[:-1], in_line[1:]]), np.zeros((0, 3), int)
    pairs = np.unique(np.vstack([corners[:, side] for side in itertools.combinations(range(3), 2)]), axis=0)
    length_km = np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1)
    limit_km = _MAX_SIDE_OVER_MEDIAN * np.median(length_km)
    longest_km, area_km2 = _shape(points[corners, 0], points[corners, 1])
    return pairs[length_km <= limit_km], corners[
        (longest_km <= limit_km) & (2 * area_km2 >= _MIN_ASPECT * longest_km**2)
    ]
