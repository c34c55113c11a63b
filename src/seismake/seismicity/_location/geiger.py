"""Geiger's iteration, compiled.

A hypocentre is a row of latitude and longitude (radians), depth (km) and origin time (s after the event's reference).
Distances are taken on the ellipsoid, from Earth-centred positions, so there is no map projection to go wrong.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seismake._core.jit import kernel
from seismake.earth._traveltime import Floats, RayModel, first_arrival, layer_at
from seismake.seismicity._location.ellipsoid import ECCENTRICITY2, EQUATOR_KM

Integers = NDArray[np.int64]

# The misfits of a residual u in standard deviations, as plain numbers for the kernels.
#: Least squares: u².
L2 = 0
#: The soft L1 norm: 2 (√(1 + u²) - 1).
SOFT_L1 = 1
#: Huber's, cut off at `REJECTION`.
HUBER = 2
#: Beyond this, Huber's misfit grows as |u|; with it the fit is 95% efficient on normal errors.
HUBER_KNEE = 1.345
#: Beyond this a pick has no weight. Normal errors get there once in 16,000 picks.
REJECTION = 4.0
#: A search ends by its tolerance; this only bounds the time of one that creeps along a flat valley.
_MAX_STEPS = 60
#: A search that comes this close to a known minimum, as a share of the station distance, would end there.
_SAME_BASIN = 0.03
#: Added to the normal equations, as a share of their trace, so that a direction without data stays where it is.
_RIDGE = 1e-9


class Readings(NamedTuple):
    """Picks sorted by event: event e owns rows `first[e]` to `first[e + 1]`."""

    first: Integers
    #: Per event, the least and greatest depth allowed.
    depth_range_km: Floats
    #: Per pick, the Earth-centred x, y and z of the point at sea level under the sensor, and the sensor's depth.
    sensor_km: Floats
    #: 0 for P and 1 for S, plus twice the branch of `earth/_traveltime`.
    wave: Integers
    time_s: Floats
    #: One over the uncertainty; zero for a pick that is not fitted.
    weight: Floats

    @property
    def event(self) -> Integers:
        """Each pick's event."""
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))


@kernel(_nrt=False, forceinline=True)
def _frame(latitude: float, longitude: float) -> tuple[float, float, float, float, float, float]:
    """Sines and cosines of a place, and the ellipsoid's radii of curvature there towards east and north."""
    sin_lat = math.sin(latitude)
    squeeze = 1 - ECCENTRICITY2 * sin_lat**2
    east_km = EQUATOR_KM / math.sqrt(squeeze)
    north_km = east_km * (1 - ECCENTRICITY2) / squeeze
    return sin_lat, math.cos(latitude), math.sin(longitude), math.cos(longitude), east_km, north_km


@kernel(_nrt=False, forceinline=True)
def _bearing(frame: tuple[float, ...], sensor_km: Floats, pick: int) -> tuple[float, float, float]:
    """Distance along the surface to a sensor, and the sine and cosine of its azimuth."""
    sin_lat, cos_lat, sin_lon, cos_lon, radius_km, _ = frame
    outward = sensor_km[pick, 0] * cos_lon + sensor_km[pick, 1] * sin_lon - radius_km * cos_lat
    polar = sensor_km[pick, 2] - radius_km * (1 - ECCENTRICITY2) * sin_lat
    east, north = sensor_km[pick, 1] * cos_lon - sensor_km[pick, 0] * sin_lon, polar * cos_lat - outward * sin_lat
    chord2 = east**2 + outward**2 + polar**2
    curvature = chord2 * (1 / (24 * EQUATOR_KM**2))
    inverse = 1 / math.sqrt(east**2 + north**2 + 1e-30)
    return math.sqrt(chord2) * (1 + curvature + 2.7 * curvature**2), east * inverse, north * inverse


@kernel(_nrt=False)
def _trace(rays: RayModel, readings: Readings, event: int, at: Floats, every: bool, paths: Floats) -> None:
    """Fill an event's rows of `paths`: time, its derivatives to east, north and down, distance, the ray's guess."""
    frame, source = _frame(at[0], at[1]), layer_at(rays, at[2])
    for pick in range(readings.first[event], readings.first[event + 1]):
        if every or readings.weight[pick] > 0:
            distance_km, east, north = _bearing(frame, readings.sensor_km, pick)
            sensor_km = readings.sensor_km[pick, 3]
            sensor = layer_at(rays, sensor_km)
            paths[pick, 0], slowness, paths[pick, 3], paths[pick, 5] = first_arrival(
                rays, readings.wave[pick], distance_km, at[2], source, sensor_km, sensor, paths[pick, 5]
            )
            paths[pick, 1], paths[pick, 2], paths[pick, 4] = -slowness * east, -slowness * north, distance_km


@kernel
def trace_paths(rays: RayModel, readings: Readings, events: Integers, hypocentres: Floats, paths: Floats) -> None:
    """Fill some events' rows of `paths` for all their picks, fitted or not; with NaN if an event has no place."""
    for event in events:
        at = hypocentres[event]
        for pick in range(readings.first[event], readings.first[event + 1]):
            for column in range(6):
                paths[pick, column] = math.nan if column < 5 else 0.0
        if math.isfinite(at[0] + at[1] + at[2]):
            _trace(rays, readings, event, at, len(paths) > 0, paths)


@kernel(_nrt=False)
def _normal_equations(
    readings: Readings, event: int, skip: int, origin_s: float, paths: Floats, loss: int, scale: float, system: Floats
) -> float:
    """The misfit; and in `system` the upper normal equations for time, east, north and down, right side last."""
    for row in range(4):
        for column in range(5):
            system[row, column] = 0.0
    misfit = 0.0
    for pick in range(readings.first[event], readings.first[event + 1]):
        if readings.weight[pick] > 0 and pick != skip:
            residual_s = readings.time_s[pick] - origin_s - paths[pick, 0]
            weight = readings.weight[pick] ** 2
            u2 = weight * (residual_s / scale) ** 2
            if loss == SOFT_L1:
                misfit += 2 * (math.sqrt(1 + u2) - 1)
                weight /= math.sqrt(1 + u2)
            elif loss == HUBER and u2 > HUBER_KNEE**2:
                misfit += HUBER_KNEE * (2 * min(math.sqrt(u2), REJECTION) - HUBER_KNEE)
                weight *= HUBER_KNEE / math.sqrt(u2) if u2 < REJECTION**2 else 0.0
            else:
                misfit += u2
            terms = (1.0, paths[pick, 1], paths[pick, 2], paths[pick, 3], residual_s)
            for row in range(4):
                for column in range(row, 5):
                    system[row, column] += weight * terms[row] * terms[column]
    return misfit * scale**2


@kernel(_nrt=False)
def _eliminate(system: Floats) -> None:
    """Make the equations triangular, so that depth can be solved, and limited, first."""
    ridge = _RIDGE * (system[1, 1] + system[2, 2] + system[3, 3]) + 1e-30
    for pivot in range(4):
        system[pivot, pivot] += ridge
        for row in range(pivot + 1, 4):
            factor = system[pivot, row] / system[pivot, pivot]
            for column in range(row, 5):
                system[row, column] -= factor * system[pivot, column]


@kernel(_nrt=False)
def _step(system: Floats, up_km: float, down_km: float, across_km: float) -> tuple[float, float, float, float]:
    """The move in time, east, north and down that is best within the limits."""
    down = min(max(system[3, 4] / system[3, 3], -up_km), down_km)
    north = (system[2, 4] - system[2, 3] * down) / system[2, 2]
    east = (system[1, 4] - system[1, 3] * down - system[1, 2] * north) / system[1, 1]
    shrink = across_km / max(math.sqrt(east**2 + north**2), across_km)
    east, north, down = east * shrink, north * shrink, down * shrink
    later = (system[0, 4] - system[0, 1] * east - system[0, 2] * north - system[0, 3] * down) / system[0, 0]
    return later, east, north, down


@kernel
def descend(
    rays: RayModel, readings: Readings, events: Integers, starts: Floats, known: Floats, skips: Integers, loss: int,
    scale: Floats, size_km: Floats, tolerance: float,
) -> tuple[Floats, Floats]:  # fmt: skip
    """From each start, the nearest minimum of its event's misfit without the pick in `skips`, and that misfit.

    Steps are limited in depth and across separately. Where the minimum lies on an interface or at the surface, the
    misfit has a kink in depth; then only the depth's limit closes, and the epicentre still converges.
    `scale` and `size_km` are per event, and the search ends with a step below `tolerance` times the size,
    or with an infinite misfit on coming close to its row of `known`, a minimum found before.
    """
    found, misfits = starts.copy(), np.empty(len(events))
    paths, systems, trial = np.zeros((len(readings.wave), 6)), np.zeros((2, 4, 5)), np.empty(4)
    for i in range(len(events)):
        event, at, kept, best = events[i], found[i], 0, math.inf
        top_km, bottom_km = readings.depth_range_km[event, 0], readings.depth_range_km[event, 1]
        at[2] = min(max(at[2], top_km), bottom_km)
        vertical_km, across_km = size_km[event] / 8, size_km[event]
        later = east = north = down = 0.0
        for count in range(_MAX_STEPS):
            _, cos_lat, _, _, east_radius_km, north_radius_km = _frame(at[0], at[1])
            trial[0], trial[1] = at[0] + north / north_radius_km, at[1] + east / (east_radius_km * cos_lat)
            trial[2], trial[3] = at[2] + down, at[3] + later
            _trace(rays, readings, event, trial, count < 0, paths)
            misfit = _normal_equations(
                readings, event, skips[i], trial[3], paths, loss, scale[event], systems[1 - kept]
            )
            moved_km = math.sqrt(east**2 + north**2)
            if misfit < best:
                best, kept = misfit, 1 - kept
                at[0], at[1], at[2], at[3] = trial[0], trial[1], trial[2], trial[3]
                _eliminate(systems[kept])
                vertical_km, across_km = max(vertical_km, 1.5 * abs(down)), max(across_km, 2 * moved_km)
            else:
                vertical_km, across_km = abs(down) / 3, max(moved_km, abs(down)) / 2 + 1e-12
            up_km, down_km = min(vertical_km, at[2] - top_km), min(vertical_km, bottom_km - at[2])
            later, east, north, down = _step(systems[kept], up_km, down_km, across_km)
            # A second of origin time counts as the five kilometres that a wave travels in it.
            if not math.sqrt(east**2 + north**2 + down**2 + (5 * later) ** 2) > tolerance * size_km[event]:
                break
            aside = (at[0] - known[i, 0]) ** 2 + (cos_lat * (at[1] - known[i, 1])) ** 2
            if aside * EQUATOR_KM**2 + (at[2] + down - known[i, 2]) ** 2 < (_SAME_BASIN * size_km[event]) ** 2:
                best = math.inf
                break
        misfits[i] = best
    return found, misfits
