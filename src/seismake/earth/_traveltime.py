"""Travel times in layers: the direct ray and every head wave, between any two depths, on a round Earth.

Rays are traced in flat layers. At depth z a horizontal step is shorter than at the surface by the share z / R, and by
Fermat's principle the time changes to first order by just that: -p ∫ z / R dx along the flat ray.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from seismake._core.jit import kernel
from seismake.earth._model import Floats
from seismake.earth._solid_layers import seismic_layers

#: The search for a direct ray stops when its next step would change the time by less than this share. That change
#: is then added, which leaves a thirtieth of it.
_TIME_TOLERANCE = 1e-8
#: The same for a call with a guess, which is one of a series that converges anyway.
_SERIES_TOLERANCE = 1e-4
#: A bound on the loop only: Newton's method converges here from any start.
_MAX_RAY_STEPS = 40

#: The Earth's mean radius.
_RADIUS_KM = 6371.0
#: The Moho is where Vp first reaches this (Steinhart 1967).
MIN_MANTLE_VP_KM_S = 7.6

# The branches of a wave. The kernels take the wave, 0 for P and 1 for S, plus twice the branch.
#: The earliest of all rays: Pn and Sn far from a source in the crust.
FIRST = 0
#: The earliest that dives into no layer faster than most of the crust: Pg, and Sg or the onset of Lg.
UPPER_CRUST = 1
#: The earliest that stays above the Moho: Pb and Sb.
CRUST = 2
_BRANCH_OF = {"PG": UPPER_CRUST, "SG": UPPER_CRUST, "LG": UPPER_CRUST} | dict.fromkeys(("PB", "SB", "P*", "S*"), CRUST)

# The last axis of `RayModel.legs`.
_DELAY = 0
_OFFSET = 1
_VERTICAL = 2
_TANGENT = 3
_MOMENT = 4


class RayModel(NamedTuple):
    """Layers, prepared so that a head wave costs one look-up. The first axis of the tables is the wave: P, S.

    `legs[wave, j, k]` describes the ray that is critical in layer k: its delay and offset, summed from the top of
    the model to the top of layer j, and their rates in layer j; and the offset's moment in depth; one more row repeats
    j = k. `reach[wave, k]` are the first and last layers around k that are all slower than k, and so the ones which
    that ray can cross. `floor[branch]` is the first layer that a branch does not dive into.
    """

    top_km: Floats
    slowness_s_km: Floats
    legs: Floats
    reach: NDArray[np.int64]
    floor: NDArray[np.int64]
    #: One over the Earth's radius; 0 for flat layers.
    curvature_per_km: float

    @property
    def moho_km(self) -> float:
        """The depth of the Moho; infinite if the model lacks a crust or a mantle."""
        return float(np.append(self.top_km, np.inf)[self.floor[CRUST]])


class FirstArrivals(NamedTuple):
    """Travel times, take-off angles from straight down, and the time's derivatives by distance and source depth."""

    time_s: Floats
    takeoff_deg: Floats
    slowness_s_km: Floats
    depth_slowness_s_km: Floats


def ray_model(model: pd.DataFrame | float, flat: bool = False) -> RayModel:
    """The tables that the ray kernels need, from a layers table or a half-space's Vp in km/s."""
    top_m, vp_m_s, vs_m_s = seismic_layers(model).to_numpy().T
    return rays_through(top_m, vp_m_s, vs_m_s, flat)


def rays_through(top_m: Floats, vp_m_s: Floats, vs_m_s: Floats, flat: bool = False) -> RayModel:
    """`ray_model` for layers that need no checking, as when thousands are tried."""
    top_km, slowness = top_m / 1000, 1000 / np.array([vp_m_s, vs_m_s])
    critical, crossed = slowness[:, :, None], slowness[:, None, :]
    slower = crossed > critical
    legs = np.zeros((*slower.shape, 5))
    legs[..., _VERTICAL] = np.sqrt(np.where(slower, crossed**2 - critical**2, 0))
    np.divide(critical, legs[..., _VERTICAL], out=legs[..., _TANGENT], where=slower)
    legs[:, :, 1:, :_VERTICAL] = np.cumsum(legs[:, :, :-1, _VERTICAL:_MOMENT] * np.diff(top_km)[:, None], axis=2)
    legs[:, :, 1:, _MOMENT] = np.cumsum(legs[:, :, :-1, _TANGENT] * np.diff(top_km**2) / 2, axis=2)
    layer = np.arange(len(top_km))
    first = np.where(~slower & (layer < layer[:, None]), layer, -1).max(axis=2) + 1
    last = np.where(~slower & (layer > layer[:, None]), layer, len(layer)).min(axis=2) - 1
    legs = np.concatenate([legs.swapaxes(1, 2), legs[:, None, layer, layer]], axis=1)
    reach, floor = np.stack([first, last], axis=-1), _floors(top_km, vp_m_s / 1000)
    return RayModel(top_km, slowness.copy(), legs.copy(), reach, floor, 0.0 if flat else 1 / _RADIUS_KM)


def _floors(top_km: Floats, vp_km_s: Floats) -> NDArray[np.int64]:
    count, moho = len(top_km), int(np.argmax(vp_km_s >= MIN_MANTLE_VP_KM_S))
    if moho == 0:
        return np.full(3, count)
    order = np.argsort(vp_km_s[:moho], kind="stable")
    held_km = np.diff(top_km)[order].cumsum()
    median_km_s = vp_km_s[order[np.searchsorted(held_km, held_km[-1] / 2)]]
    return np.array([count, np.flatnonzero(vp_km_s[:moho] <= median_km_s)[-1] + 1, moho])


def branch_of(name: str) -> int:
    """The branch that a phase's name stands for.

    >>> branch_of("Lg") == UPPER_CRUST, branch_of("Pn") == FIRST
    (True, True)
    """
    return _BRANCH_OF.get(name.upper(), FIRST)


def first_arrivals(
    model: pd.DataFrame | float | RayModel,
    phase: ArrayLike,
    distance_km: ArrayLike,
    source_depth_km: ArrayLike,
    sensor_depth_km: ArrayLike = 0.0,
    flat: bool = False,
) -> FirstArrivals:
    """The first P or S arrival in spherical layers: the earliest of the direct ray and all head waves.

    A ray of horizontal slowness p takes t = p·x + Σ h·√(1/v² - p²) over the distance x and the thicknesses h that it
    crosses, less what the Earth's curvature saves. Phases, distances and depths are arrays that broadcast together.

    Parameters
    ----------
    model
        A layers table, or a half-space's Vp in km/s. The top layer reaches up as far as needed.
    phase
        P or S. Pb and Sb are the earliest rays that stay above the Moho, where Vp reaches 7.6 km/s. Pg, and Sg or Lg,
        also keep out of the layers that are faster than most of the crust. Of any other name the first letter counts.
    distance_km
        The epicentral distance in km.
    source_depth_km
        The source's depth below sea level in km.
    sensor_depth_km
        The sensor's depth below sea level in km, so negative on a hill.
    flat
        Whether to leave the curvature out, as many programs for local earthquakes do.

    Returns
    -------
    A named tuple of arrays: the travel time `time_s`, the take-off angle from straight down `takeoff_deg`, and the
    time's derivatives by distance and by source depth, `slowness_s_km` and `depth_slowness_s_km`.

    Examples
    --------
    >>> ray = first_arrivals(5.0, "P", distance_km=4, source_depth_km=2, sensor_depth_km=-1)
    >>> print(f"{ray.time_s:.3f} s, {ray.takeoff_deg:.1f} degrees")
    1.000 s, 126.9 degrees
    >>> crust = pd.DataFrame({"top_m": [0, 20e3, 35e3], "vp_m_s": [5800, 6500, 8040]})
    >>> first_arrivals(crust, ["Pn", "Pg"], distance_km=400, source_depth_km=10).time_s.round(1)
    array([55.8, 68.9])
    """
    rays = model if isinstance(model, RayModel) else ray_model(model, flat)
    names, index = np.unique(np.char.upper(np.asarray(phase, dtype="U2")), return_inverse=True)
    if not all(name.startswith(("P", "S", "LG")) for name in names):
        raise ValueError("Every phase must begin with P or S")
    waves = np.array([(name[0] != "P") + 2 * branch_of(name) for name in names], int)
    return trace(rays, waves[index].reshape(np.shape(phase)), distance_km, source_depth_km, sensor_depth_km)


def trace(
    rays: RayModel, wave: ArrayLike, distance_km: ArrayLike, source_km: ArrayLike, sensor_km: ArrayLike
) -> FirstArrivals:
    """`first_arrivals`, for waves and branches in the kernels' numbers."""
    waves, *geometry = np.broadcast_arrays(wave, distance_km, source_km, sensor_km)
    rows = np.array([np.ravel(values) for values in geometry], dtype=float)
    time_s, slowness, vertical = _trace_all(rays, waves.ravel().astype(np.int64), rows).reshape(3, *waves.shape)
    return FirstArrivals(time_s, takeoff_deg(slowness, vertical), slowness, vertical)


def takeoff_deg(slowness_s_km: Floats, depth_slowness_s_km: Floats) -> Floats:
    """A ray's angle from straight down: one that leaves downward arrives sooner from a deeper source."""
    return np.degrees(np.arctan2(slowness_s_km, -depth_slowness_s_km))


@kernel
def _trace_all(rays: RayModel, wave: NDArray[np.int64], geometry: Floats) -> Floats:
    found = np.empty((3, len(wave)))
    for i in range(len(wave)):
        distance_km, source_km, sensor_km = geometry[0, i], geometry[1, i], geometry[2, i]
        if math.isfinite(distance_km + source_km + sensor_km):
            source, sensor = layer_at(rays, source_km), layer_at(rays, sensor_km)
            ray = first_arrival(rays, wave[i], distance_km, source_km, source, sensor_km, sensor, 0.0)
        else:
            ray = (math.nan, math.nan, math.nan, 0.0)
        found[0, i], found[1, i], found[2, i] = ray[0], ray[1], ray[2]
    return found


@kernel(_nrt=False)
def layer_at(rays: RayModel, depth_km: float) -> int:
    """The layer that holds a depth; an interface belongs to the layer below it."""
    layer = 0
    while layer + 1 < len(rays.top_km) and rays.top_km[layer + 1] <= depth_km:
        layer += 1
    return layer


@kernel(_nrt=False, forceinline=True)
def first_arrival(
    rays: RayModel, wave: int, distance_km: float, source_km: float, source: int, sensor_km: float, sensor: int,
    guess: float,
) -> tuple[float, float, float, float]:  # fmt: skip
    """Time, dT/d(distance), dT/d(source depth), and a `guess` that speeds up the next call for a nearby source."""
    floor = rays.floor[wave >> 1 if source < rays.floor[CRUST] else FIRST]
    wave &= 1
    head = _head_wave(rays, wave, distance_km, source_km, source, sensor_km, sensor, floor)
    upward = source_km > sensor_km
    ends = (sensor_km, sensor, source_km, source) if upward else (source_km, source, sensor_km, sensor)
    time_s, slowness, guess, mean_km = _direct_ray(rays, wave, distance_km, ends, guess, head[0])
    shrink, half_angle = mean_km * rays.curvature_per_km, distance_km * rays.curvature_per_km / 2
    time_s -= slowness * distance_km * shrink
    # A ray in one layer is a chord, and not an arc.
    chord = 1 - half_angle**2 / 6
    if head[0] <= time_s:
        return head[0] * chord, head[1] * chord**3, head[2], guess
    leaves_in = source - 1 if upward and source > 0 and source_km == rays.top_km[source] else source
    vertical = math.sqrt(max(rays.slowness_s_km[wave, leaves_in] ** 2 - slowness**2, 0.0))
    # The vertical turns along the part of the way that lies in the source's layer.
    within_km = distance_km
    if source != sensor:
        thickness_km = source_km - rays.top_km[leaves_in] if upward else rays.top_km[source + 1] - source_km
        within_km = min(thickness_km * slowness / (vertical + 1e-12), distance_km)
    turn = slowness * within_km * rays.curvature_per_km / 2
    return time_s * chord, slowness * (1 - shrink) * chord**3, (vertical if upward else -vertical) - turn, guess


@kernel(_nrt=False, forceinline=True)
def _head_wave(
    rays: RayModel, wave: int, distance_km: float, source_km: float, source: int, sensor_km: float, sensor: int,
    floor: int,
) -> tuple[float, float, float]:  # fmt: skip
    """The earliest wave along the top of a layer below both ends, or along the bottom of one above both."""
    upper, lower, top_km = min(source, sensor), max(source, sensor), rays.top_km
    into_source, into_sensor = source_km - top_km[source], sensor_km - top_km[sensor]
    slowness, reach = rays.slowness_s_km[wave], rays.reach[wave]
    from_source, from_sensor, whole = rays.legs[wave, source], rays.legs[wave, sensor], rays.legs[wave, -1]
    below = lower if lower > 0 and top_km[lower] == max(source_km, sensor_km) else lower + 1
    best = (math.inf, 0.0, 0.0)
    for sign, first, last, side in (1.0, below, floor, np.uint64(0)), (-1.0, 0, upper, np.uint64(1)):
        # Unsigned indices spare the innermost loop its tests for negative ones.
        for k in range(np.uint64(first), np.uint64(last)):
            delay_s = 2 * whole[k, _DELAY] - from_source[k, _DELAY] - from_sensor[k, _DELAY]
            delay_s -= into_source * from_source[k, _VERTICAL] + into_sensor * from_sensor[k, _VERTICAL]
            along = slowness[k] * (1 - top_km[k + side] * rays.curvature_per_km)
            time_s = distance_km * along + sign * delay_s
            if time_s < best[0] and reach[k, 0] <= upper and reach[k, 1] >= lower:
                offset_km = 2 * whole[k, _OFFSET] - from_source[k, _OFFSET] - from_sensor[k, _OFFSET]
                offset_km -= into_source * from_source[k, _TANGENT] + into_sensor * from_sensor[k, _TANGENT]
                if sign * offset_km <= distance_km:
                    moment_km2 = 2 * whole[k, _MOMENT] - from_source[k, _MOMENT] - from_sensor[k, _MOMENT]
                    moment_km2 -= into_source * from_source[k, _TANGENT] * (source_km - into_source / 2)
                    moment_km2 -= into_sensor * from_sensor[k, _TANGENT] * (sensor_km - into_sensor / 2)
                    time_s += sign * slowness[k] * (offset_km * top_km[k + side] - moment_km2) * rays.curvature_per_km
                    if time_s < best[0]:
                        best = (time_s, along, -sign * from_source[k, _VERTICAL])
    return best


@kernel(_nrt=False, forceinline=True, fastmath={"contract"})
def _direct_ray(
    rays: RayModel, wave: int, distance_km: float, ends: tuple[float, int, float, int], guess: float, rival_s: float
) -> tuple[float, float, float, float]:
    """Time in flat layers, ray parameter, next guess and mean depth of the ray that crosses each layer once.

    The unknown is the tangent of the ray's angle in the fastest layer. The distance is concave in it, so Newton's
    method cannot fail. The time p x + tau(p) is greatest at the true ray, so the search ends once it exceeds a rival's.
    """
    upper_km, upper, lower_km, lower = ends
    if lower > upper and lower_km == rays.top_km[lower]:
        lower -= 1
    height_km, least = lower_km - upper_km, rays.slowness_s_km[wave, upper]
    if upper == lower:
        length_km = math.sqrt(distance_km**2 + height_km**2)
        slowness = least * distance_km / length_km if length_km > 0 else 0.0
        return least * length_km, slowness, guess, upper_km + height_km / 2
    rival_s /= 1 - max(lower_km, 0.0) * rays.curvature_per_km
    for layer in range(np.uint64(upper + 1), np.uint64(lower + 1)):
        least = min(least, rays.slowness_s_km[wave, layer])
    straight, tolerance = distance_km / height_km, _SERIES_TOLERANCE if guess else _TIME_TOLERANCE
    tangent = straight * max(guess, 1.0)
    for _ in range(_MAX_RAY_STEPS):
        secant2 = 1 + tangent**2
        reach_km = slope_km = delay_s = moment_km2 = 0.0
        for layer in range(np.uint64(upper), np.uint64(lower + 1)):
            bottom_km = lower_km if layer == np.uint64(lower) else rays.top_km[layer + np.uint64(1)]
            top_km = upper_km if layer == np.uint64(upper) else rays.top_km[layer]
            slowness2 = rays.slowness_s_km[wave, layer] ** 2
            inverse2 = 1 / (slowness2 + (slowness2 - least**2) * tangent**2)
            share = (bottom_km - top_km) * math.sqrt(inverse2)
            moment_km2 += share * (bottom_km + top_km)
            reach_km += share
            slope_km += share * slowness2 * inverse2
            delay_s += share * (slowness2 + (slowness2 - least**2) * tangent**2)
        cosine = 1 / math.sqrt(secant2)
        time_s = (least * tangent * distance_km + delay_s) * cosine
        miss_km = distance_km - least * tangent * reach_km
        step = miss_km / (least * slope_km)
        gain_s = 0.5 * miss_km * step * least * cosine**3
        settled = gain_s <= tolerance * time_s and abs(step) <= 0.05 * (1 + tangent)
        tangent = max(tangent + step, straight)
        if settled:
            time_s += gain_s
        if settled or time_s > rival_s:
            break
    guess = tangent / straight if straight > 0 else 1.0
    return time_s, least * tangent / math.sqrt(1 + tangent**2), guess, moment_km2 / (2 * reach_km)
