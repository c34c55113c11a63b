"""What a layered model gets wrong at regional distances: each path by itself, and all paths together.

A few far stations cannot show that error in their residuals, so it is assumed, and `locate.model_error` is its size.
The part that paths share is five unknowns of each event with normal priors, as in Tarantola and Valette (1982).
"""

import numpy as np

from seismake.earth._traveltime import CRUST, Floats, RayModel
from seismake.seismicity._location.geiger import SOFT_L1, Integers
from seismake.seismicity._location.gross_errors import some_events
from seismake.seismicity._location.search import FINE, UNKNOWNS, Minima, Problem, from_many_starts, outer_sums
from seismake.seismicity._location.settings import MIN_STATIONS, HypocentreSettings

#: By branch, the multiple of `model_error` by which a path errs. The crustal phases are trains of reflections, with
#: onsets from 5.7 to 6.2 km/s and from 3.3 to 3.7 km/s.
_BY_BRANCH = np.array([1.0, 2.0, 2.0])
#: The error counts from nothing to fully as an event's third-nearest station goes from the first distance to the
#: second. Nearer stations fix a hypocentre by themselves, and `with_model_error` finds the error in their residuals.
_REGIONAL_EVENT_KM = 40.0, 80.0
#: The same for a single path, whatever the event's other stations.
_REGIONAL_PATH_KM = 100.0, 200.0
#: With this share of such paths it counts on all of an event's, or a few sharp picks nearby would outweigh the rest.
_REGIONAL_PATHS_SHARE = 0.25
#: The Moho's depth is less well known than the velocities by this factor: 3.5 km of 35 where they err by 1.5%.
_MOHO_ERROR_RATIO = 6.7
#: Vp/Vs is better known than they are, by this factor.
_VP_VS_ERROR_RATIO = 0.7
#: The columns of `_delays_s`.
_SHARED = 5
#: Rounds of solving for them and locating again. The problem is nearly linear.
_ROUNDS = 3
#: In standard deviations; with it Cauchy's weights are 95% efficient on normal errors.
_CAUCHY_SCALE = 2.385
#: The inverse variance of a hypocentre's coordinate: as good as none, yet the equations have a solution.
_FREE = 1e-6
#: The times are linear in depth for this share of the station distance at most.
_MAX_DEPTH_STEP = 0.05


def with_path_error(weight: Floats, wave: Integers, travel_s: Floats, error: Floats | float) -> Floats:
    """The weights of picks whose predicted times err by a share of the travel time."""
    return weight / np.hypot(1, weight * np.nan_to_num(error * _BY_BRANCH[wave // 2] * travel_s))


def regional_share(problem: Problem, distance_km: Floats, used: np.ndarray) -> Floats:
    """For each reading, how far from 0 to 1 it counts as regional."""
    event = problem.readings.event
    nearest_km = np.full(len(problem.size_km), -1.0)
    for _ in range(MIN_STATIONS):
        farther = used & (distance_km > nearest_km[event])
        nearest_km[:] = np.inf
        np.minimum.at(nearest_km, event[farther], distance_km[farther])
    own = np.fmax(np.interp(distance_km, _REGIONAL_PATH_KM, (0, 1)), problem.readings.wave > 1)
    by_paths = problem.count(own * used) / np.maximum(problem.count(used), 1) / _REGIONAL_PATHS_SHARE
    return np.fmax(np.fmax(np.interp(nearest_km, _REGIONAL_EVENT_KM, (0, 1)), np.minimum(by_paths, 1))[event], own)


def regional_weights(problem: Problem, minima: Minima, settings: HypocentreSettings) -> tuple[Floats, Floats]:
    """The readings' weights, lowered by their paths' errors; and those errors, NaN for a reading that is not fitted."""
    readings, hypocentres = problem.readings, problem.spread_out(minima)
    residual_s, _, distance_km = problem.paths(hypocentres)
    used = (readings.weight > 0) & (distance_km <= settings.max_distance_km)
    error = settings.model_error * regional_share(problem, distance_km, used)
    travel_s = readings.time_s - hypocentres[readings.event, 3] - residual_s
    return with_path_error(readings.weight, readings.wave, travel_s, error), np.where(used, error, np.nan)


def allowed_for(problem: Problem, minima: Minima, settings: HypocentreSettings) -> tuple[Problem, Minima]:
    """The problem with `regional_weights`, and times less the likeliest shared error; and its rough minima."""
    readings, hypocentres = problem.readings, problem.spread_out(minima)
    weight, error = regional_weights(problem, minima, settings)
    used, time_s = np.isfinite(error), readings.time_s.copy()
    if len(events := np.flatnonzero(problem.count(used & (error > 0)))):
        rows, part = some_events(problem.with_picks(weight=weight * used), events)
        event, numbers, sizes = part.readings.event, np.arange(len(events)), np.zeros((len(events), _SHARED))
        hypocentres[events] = part.spread_out(from_many_starts(part, numbers, hypocentres[events], SOFT_L1))
        for _ in range(_ROUNDS):
            residual_s, jacobian, _ = part.paths(hypocentres[events])
            delays_s = _delays_s(part, hypocentres[events]) * error[rows, None]
            size = (residual_s - (delays_s * sizes[event]).sum(axis=1)) * part.readings.weight
            # Cauchy's weights, so that a wrong pick cannot pass for a wrong model.
            robust = part.readings.weight / np.hypot(1, size / _CAUCHY_SCALE)
            terms = np.nan_to_num(np.column_stack([jacobian, delays_s, residual_s]) * robust[:, None])
            sums = outer_sums(terms, event, len(events))
            prior = np.diag([*[_FREE] * UNKNOWNS, *[1.0] * _SHARED])
            prior = prior + np.diag(np.eye(len(prior))[2]) / (_MAX_DEPTH_STEP * part.size_km[:, None, None]) ** 2
            sizes = np.linalg.solve(sums[:, :-1, :-1] + prior, sums[:, :-1, -1:])[:, UNKNOWNS:, 0]
            time_s[rows] = readings.time_s[rows] - np.nan_to_num((delays_s * sizes[event]).sum(axis=1))
            found = part.with_picks(time_s=time_s[rows]).descend(numbers, hypocentres[events], SOFT_L1, FINE)
            hypocentres[events] = found.hypocentre
    return problem.with_picks(weight=weight, time_s=time_s), minima._replace(hypocentre=hypocentres[minima.event])


def model_covariance(
    problem: Problem, hypocentres: Floats, kept: Floats, inverse: Floats, variance: Floats, error: float
) -> Floats:
    """What the model adds to each hypocentre's covariance: the shared error, as far as the picks leave it open.

    `kept` is each reading's share of its weight, and `inverse` that of each event's normal equations. Small residuals
    do not disprove the paths' errors, so a `variance` under 1 is made up for.
    """
    _, jacobian, distance_km = problem.paths(hypocentres)
    share, covariance = regional_share(problem, distance_km, kept > 0), np.zeros_like(inverse)
    if len(events := np.flatnonzero(problem.count((kept > 0) & (share > 0)))):
        rows, part = some_events(problem, events)
        terms = np.column_stack([jacobian[rows], _delays_s(part, hypocentres[events]) * error * share[rows, None]])
        terms = np.nan_to_num(terms * (np.sqrt(kept[rows]) * part.readings.weight)[:, None])
        sums = outer_sums(terms, part.readings.event, len(events))
        shifts = inverse[events] @ sums[:, :UNKNOWNS, UNKNOWNS:]
        left = np.eye(_SHARED) + sums[:, UNKNOWNS:, UNKNOWNS:] - sums[:, UNKNOWNS:, :UNKNOWNS] @ shifts
        covariance[events] = shifts @ np.linalg.solve(left, shifts.swapaxes(1, 2))
        regional = part.count(share[rows] * kept[rows]) / part.count(kept[rows])
        covariance[events] += inverse[events] * (regional * np.maximum(1 - variance[events], 0))[:, None, None]
    return covariance


def _delays_s(problem: Problem, hypocentres: Floats) -> Floats:
    """Each reading's delays, per unit of error, from the crust, the mantle, the Moho, Vp/Vs and the crust's guiding."""
    readings, (residual_s, jacobian, distance_km) = problem.readings, problem.paths(hypocentres)
    at, wave = hypocentres[readings.event], readings.wave
    travel_s = readings.time_s - residual_s - at[:, 3]
    mantle_s, moho_s = _mantle_parts_s(problem.rays, wave, jacobian, distance_km, at[:, 2])
    vp_vs_s, guided_s = _VP_VS_ERROR_RATIO * travel_s * (wave % 2), _BY_BRANCH[wave // 2] * travel_s * (wave > 1)
    return np.column_stack([travel_s - mantle_s, mantle_s, _MOHO_ERROR_RATIO * moho_s, vp_vs_s, guided_s])


def _mantle_parts_s(
    rays: RayModel, wave: Integers, jacobian: Floats, distance_km: Floats, depth_km: Floats
) -> tuple[Floats, Floats]:
    """Roughly, the time that rays spend in the mantle; and their delay if the crust were twice as thick."""
    if np.isinf(rays.moho_km):
        return np.zeros(len(wave)), np.zeros(len(wave))
    slowness, crust = np.hypot(*jacobian[:, :2].T), rays.slowness_s_km[wave % 2, rays.floor[CRUST] - 1]
    mantle, below = rays.slowness_s_km[wave % 2, rays.floor[CRUST]], depth_km >= rays.moho_km
    crossings = np.where(below, 1, 2 * ((slowness <= mantle) & (jacobian[:, 2] < 0)))
    vertical = np.sqrt(np.maximum(crust**2 - slowness**2, 1e-6))
    crust_km = (rays.moho_km + np.maximum(rays.moho_km - depth_km, 0)) * slowness / vertical
    way_km = np.hypot(np.maximum(distance_km - crust_km, 0), np.maximum(depth_km - rays.moho_km, 0))
    vertical -= below * np.abs(jacobian[:, 2])
    return (crossings > 0) * mantle * way_km, crossings * rays.moho_km * vertical
