"""A curved wavefront crossing a network, fitted to the stations' phases.

A phase here is a lag: it grows by 2π with every wavelength that the wave travels.
"""

from dataclasses import dataclass, replace

import numpy as np

from seismake._stats.angles import wrap_rad
from seismake.teleseismic._phase.reference import typical_km_s

#: The Earth's mean radius.
EARTH_RADIUS_KM = 6371.0
#: Waves arrive about this far off the great circle. It decides only where the stations cannot: when they are in a line.
DEVIATION_SIGMA_RAD = np.radians(10)
#: Structure on the way adds about this much to a wavefront's curvature.
_CURVATURE_SIGMA_PER_KM = 1 / 2000
#: With fewer stations a fitted curvature would soak up the misfit that reveals a bad one.
_MIN_STATIONS_FOR_CURVATURE = 10
#: The phase scatter to expect of working instruments, whose responses are never known exactly.
_INSTRUMENT_RAD = 0.03
#: The scatter to expect from structure, for each wavelength of the network's radius.
_STRUCTURE_RAD = 0.08
#: The most that is expected, so that a wide network does not excuse any residual.
_MAX_EXPECTED_RAD = 0.3
#: The expected scatter counts for this many degrees of freedom beside the measured one, as three stations have none.
EXPECTED_DOF = 2
#: Scattered waves and structure are smooth in space, so a network has about this many independent residuals.
_INDEPENDENT_STATIONS = 8
#: Huber's weights fall beyond this many standard deviations. Less would resist outliers better, and waste good phases.
_HUBER_SIGMAS = 1.5
#: The fit starts near its solution and is almost linear, so it needs few steps.
_MAX_ITERATIONS = 5
#: It ends when a step changes the slowness vector by less than this share, far below any error.
_TOLERANCE = 2e-4


@dataclass(frozen=True, eq=False)
class Network:
    """Stations east and north of their centre, and the source as seen from there (NaN if it is not known)."""

    x_km: np.ndarray
    y_km: np.ndarray
    distance_km: float = np.nan
    great_circle_rad: float = np.nan

    def __len__(self) -> int:
        return len(self.x_km)

    def select(self, which: np.ndarray) -> "Network":
        """Some of the stations."""
        return replace(self, x_km=self.x_km[which], y_km=self.y_km[which])

    @property
    def radius_km(self) -> float:
        """The stations' rms distance from their mean position."""
        return float(np.sqrt(self.x_km.var() + self.y_km.var()))

    def separations_km(self) -> np.ndarray:
        """The distance between every two stations."""
        return np.hypot(np.subtract.outer(self.x_km, self.x_km), np.subtract.outer(self.y_km, self.y_km))

    def along_across_km(self, back_azimuth_rad: float) -> tuple[np.ndarray, np.ndarray]:
        """Positions along the direction of travel, and to the right of it."""
        sin, cos = np.sin(back_azimuth_rad), np.cos(back_azimuth_rad)
        return -self.x_km * sin - self.y_km * cos, -self.x_km * cos + self.y_km * sin

    def path_km(self, back_azimuth_rad: float, curvature_per_km: float = 0.0) -> np.ndarray:
        """How much further than to the centre a wave travels to each station.

        It spreads over the sphere from a point at the source's distance in the given direction (a plane wave if
        the source is not known), and `curvature_per_km` is added to its curvature.
        """
        along_km, across_km = self.along_across_km(back_azimuth_rad)
        source = self.distance_km / EARTH_RADIUS_KM if np.isfinite(self.distance_km) else np.pi / 2
        arc = np.hypot(self.x_km, self.y_km) / EARTH_RADIUS_KM
        cosine = np.cos(source) * np.cos(arc) - np.sin(source) * np.sinc(arc / np.pi) * along_km / EARTH_RADIUS_KM
        return EARTH_RADIUS_KM * (np.arccos(cosine.clip(-1, 1)) - source) + 0.5 * curvature_per_km * across_km**2

    def expected_scatter_rad(self, period_s: float) -> float:
        """How far the phases of usable stations usually lie from the best wavefront."""
        wavelengths = self.radius_km / float(typical_km_s(period_s) * period_s)
        return min(float(np.hypot(_INSTRUMENT_RAD, _STRUCTURE_RAD * wavelengths)), _MAX_EXPECTED_RAD)


@dataclass(frozen=True)
class Wavefront:
    """A wavefront at one period; the errors are one standard deviation.

    `bend_per_km` is its curvature, beyond that of spreading over the sphere from the source.
    """

    period_s: float
    slowness_s_km: float
    back_azimuth_rad: float
    offset_rad: float = 0.0
    bend_per_km: float = 0.0
    relative_sigma: float = np.nan
    direction_sigma_rad: float = np.nan
    scatter_rad: float = np.nan

    @property
    def wavenumber_rad_km(self) -> float:
        """2π over the wavelength."""
        return 2 * np.pi * self.slowness_s_km / self.period_s

    def phase_rad(self, network: Network) -> np.ndarray:
        """The phase that this wavefront gives at each station."""
        return self.offset_rad + self.wavenumber_rad_km * network.path_km(self.back_azimuth_rad, self.bend_per_km)


def fit_wavefront(
    network: Network, phase_rad: np.ndarray, noise_rad: np.ndarray, start: Wavefront
) -> tuple[Wavefront, np.ndarray]:
    """The wavefront that best fits unwrapped phases (Gauss-Newton with Huber's weights), from a nearby start.

    Also returns the relative change of slowness for one radian more at each station.
    """
    wavefront, expected_rad = start, network.expected_scatter_rad(start.period_s)
    count = 4 if len(network) >= _MIN_STATIONS_FOR_CURVATURE else 3
    scatter_rad, weight = expected_rad, 1 / (expected_rad**2 + noise_rad**2)
    for iteration in range(_MAX_ITERATIONS):
        design, residual = _design(network, wavefront)[:, :count], phase_rad - wavefront.phase_rad(network)
        precision, pull = (values[:count] for values in _priors(network, wavefront))
        covariance = np.linalg.inv(design.T @ (weight[:, None] * design) + np.diag(precision))
        step = covariance @ (design.T @ (weight * residual) + precision * pull)
        wavefront, residual = _moved(wavefront, step), residual - design @ step
        scatter_rad = _scatter_rad(residual, len(network) - count, expected_rad)
        sigma_rad = np.hypot(scatter_rad, noise_rad)
        weight = np.minimum(1, _HUBER_SIGMAS * sigma_rad / np.maximum(abs(residual), 1e-12)) / sigma_rad**2
        if iteration and abs(step[1:3]).max() < _TOLERANCE:
            break
    covariance = np.linalg.inv(design.T @ (weight[:, None] * design) + np.diag(precision))
    influence = (covariance @ design.T * weight)[1]
    # Where the direction is uncertain, the path difference errs in second order too.
    variance = covariance[1, 1] * max(1, len(network) / _INDEPENDENT_STATIONS) + 0.75 * covariance[2, 2] ** 2
    sigmas = {"relative_sigma": np.sqrt(variance), "direction_sigma_rad": np.sqrt(covariance[2, 2])}
    return replace(wavefront, scatter_rad=scatter_rad, **sigmas), influence


def slowness_along(network: Network, phase_rad: np.ndarray, period_s: float, back_azimuth_rad: float) -> float:
    """The slowness (s/km) that unwrapped phases give if the direction is assumed rather than measured."""
    path_km = network.path_km(back_azimuth_rad)
    path_km = path_km - path_km.mean()
    return float(path_km @ phase_rad / max(path_km @ path_km, 1e-12) * period_s / (2 * np.pi))


def _design(network: Network, wavefront: Wavefront) -> np.ndarray:
    """Derivatives of the phases by offset, log slowness, direction and curvature."""
    across_km = network.along_across_km(wavefront.back_azimuth_rad)[1]
    path_km = network.path_km(wavefront.back_azimuth_rad, wavefront.bend_per_km)
    columns = wavefront.wavenumber_rad_km * np.array([path_km, across_km, 0.5 * across_km**2])
    return np.column_stack([np.ones(len(network)), *columns])


def _priors(network: Network, wavefront: Wavefront) -> tuple[np.ndarray, np.ndarray]:
    """The weight of what is known of each parameter beforehand, and the step that would take it there."""
    known = np.isfinite(network.great_circle_rad)
    deviation_rad = float(wrap_rad(network.great_circle_rad - wavefront.back_azimuth_rad)) if known else 0.0
    # The weights of one only keep the equations solvable.
    precision = np.array([0, 1, DEVIATION_SIGMA_RAD**-2 if known else 1, _CURVATURE_SIGMA_PER_KM**-2])
    return precision, np.array([0, 0, deviation_rad, -wavefront.bend_per_km])


def _moved(wavefront: Wavefront, step: np.ndarray) -> Wavefront:
    return replace(
        wavefront,
        offset_rad=wavefront.offset_rad + step[0],
        slowness_s_km=wavefront.slowness_s_km * np.exp(np.clip(step[1], -0.5, 0.5)),
        back_azimuth_rad=(wavefront.back_azimuth_rad + np.clip(step[2], -0.5, 0.5)) % (2 * np.pi),
        bend_per_km=wavefront.bend_per_km + step[3:].sum(),
    )


def _scatter_rad(residual_rad: np.ndarray, dof: int, expected_rad: float) -> float:
    """The scatter about the fit. A few stations can agree by luck, but they cannot disagree by luck."""
    squares = float(residual_rad @ residual_rad)
    blended = (squares + EXPECTED_DOF * expected_rad**2) / (dof + EXPECTED_DOF)
    return float(np.sqrt(max(blended, squares / dof if dof else 0)))
