"""Picks that are far off together, as at stations with a wrong clock or position.

Each such pick pulls on an L1 fit however far off it is, so a few of them can drag it away from the rest, and leaving
out one pick at a time does not bring it back. Here the majority that fits one origin is sought from several starts,
by fitting again and again the picks that fit best, as in least trimmed squares.
"""

import numpy as np

from seismake._stats.robust import MAD_TO_SIGMA
from seismake.earth._traveltime import Floats
from seismake.seismicity._location.geiger import HUBER, REJECTION, Integers, Readings
from seismake.seismicity._location.search import COARSE, UNKNOWNS, Problem, group_median, ranges, start_amid
from seismake.seismicity._location.settings import FLAT_EARTH_KM

#: A pick this many times the scatter off is a gross error. One that is merely rejected may be the tail of the scatter.
GROSS = 2 * REJECTION
#: A majority must have two picks more than it takes to fit any origin.
_MIN_MAJORITY = UNKNOWNS + 2
#: One gross error is left to the search, whose errors also hold the answers that leaving out another pick would give.
_MIN_TOGETHER = 2
#: A smaller share of the picks cannot drag an L1 fit, and a fit that was dragged leaves more than this far off.
_MIN_FAR_OFF_SHARE = 0.06
#: A first fit whose median residual is under this many uncertainties has found the majority, and needs no other start.
_MAX_UNDRAGGED_RESIDUAL = 3.0
#: Searches start under the stations of this many picks, spread over the earlier half, of which some will be sound.
_STARTS = 4
#: Each step fits the picks that the last one fitted best. The choice has mostly settled by then.
_STEPS = 4
#: Less the logarithm of a gross error's density, at one uncertainty: one pick in twenty is one, and it is equally
#: likely to have either sign and any of four orders of size.
_GROSS_COST = 5.0
#: The share of events whose picks scatter more than so many times their uncertainty falls as this power of it.
_SCATTER_PRIOR_POWER = 2


def gross_errors(problem: Problem, hypocentres: Floats, max_distance_km: float) -> np.ndarray:
    """Which readings are gross errors beside others of their event. `hypocentres` are a first fit of all picks."""
    used = problem.readings.weight > 0
    residual_s, _, distance_km = problem.paths(hypocentres)
    # Where the picks in range are many and fit, those beyond have not dragged the fit, and will not be fitted.
    judged = used & (distance_km <= max_distance_km)
    judged |= used & (2 * problem.count(judged) < problem.count(used))[problem.readings.event]
    far_off = judged & (np.abs(residual_s) * problem.readings.weight > GROSS)
    enough = problem.count(used) >= _MIN_MAJORITY + _MIN_TOGETHER
    suspect = problem.count(far_off) >= _MIN_FAR_OFF_SHARE * problem.count(judged)
    events, gross = np.flatnonzero(enough & suspect), np.zeros(len(used), bool)
    if len(events):
        rows, part = some_events(problem, events)
        cost, size = _concentrated(part, hypocentres[events])
        residual = np.abs(part.paths(hypocentres[events])[0]) * part.readings.weight
        typical = group_median(residual[used[rows]], part.readings.event[used[rows]], len(events), skip=UNKNOWNS)
        if len(dragged := np.flatnonzero(~(typical < _MAX_UNDRAGGED_RESIDUAL))):
            own, few = some_events(part, dragged)
            fits = [(cost[dragged], size[own]), *(_concentrated(few, start) for start in _starts_under_stations(few))]
            best = np.argmin([cost for cost, _ in fits], axis=0)[few.readings.event]
            size[own] = np.array([size for _, size in fits])[best, np.arange(len(own))]
        found = size > GROSS
        count, left = part.count(found), part.count(used[rows] & ~found)
        gross[rows] = found & ((count >= _MIN_TOGETHER) & (left >= _MIN_MAJORITY))[part.readings.event]
    return gross


def remote_readings(readings: Readings) -> np.ndarray:
    """Which readings come from too far from most of their event's stations to be trusted in a first fit."""
    event, used = readings.event, readings.weight > 0
    place_km, events = readings.sensor_km[:, :3], len(readings.first) - 1
    if not used.any() or np.linalg.norm(np.ptp(place_km[used], axis=0)) < FLAT_EARTH_KM:
        return np.zeros(len(event), bool)
    middle_km = np.column_stack([group_median(axis[used], event[used], events) for axis in place_km.T])
    remote = np.linalg.norm(place_km - middle_km[event], axis=1) > FLAT_EARTH_KM
    return remote & (2 * np.bincount(event, remote & used) < np.bincount(event, used))[event]


def some_events(problem: Problem, events: Integers) -> tuple[Integers, Problem]:
    """The rows of some events' readings, and the problem of those events alone."""
    readings = problem.readings
    count = np.diff(readings.first)[events]
    rows = ranges(readings.first[events], count)
    picks = readings.sensor_km[rows], readings.wave[rows], readings.time_s[rows], readings.weight[rows]
    own = Readings(np.r_[0, count.cumsum()], readings.depth_range_km[events], *picks)
    return rows, Problem(problem.rays, own, problem.size_km[events])


def _starts_under_stations(problem: Problem) -> list[Floats]:
    used = np.flatnonzero(problem.readings.weight > 0)
    count = problem.count(problem.readings.weight > 0).astype(int)
    return [start_amid(problem, used[count.cumsum() - count + k * count // (2 * _STARTS - 2)]) for k in range(_STARTS)]


def _concentrated(problem: Problem, hypocentres: Floats) -> tuple[Floats, Floats]:
    """From these starts, each event's cost, and each reading's residual in units of the majority's scatter."""
    event, events, used = problem.readings.event, np.arange(len(hypocentres)), problem.readings.weight > 0

    def residuals(at: Floats) -> tuple[Floats, Floats]:
        size = np.abs(problem.paths(at)[0]) * problem.readings.weight
        return size, group_median(size[used], event[used], len(events), skip=UNKNOWNS)

    size, typical = residuals(hypocentres)
    for _ in range(_STEPS):
        # Picks a little beyond the median lose their weight, unless they fit as well as they state.
        scale = np.fmax(1.2 * typical / REJECTION, 1)
        hypocentres = problem.descend(events, hypocentres, HUBER, COARSE, scale).hypocentre
        size, typical = residuals(hypocentres)
    scatter = np.fmax(MAD_TO_SIGMA * typical, 1)
    as_sound, as_gross = (size / scatter[event]) ** 2 / 2 + np.log(scatter[event]), _GROSS_COST + np.log1p(size)
    # Fitting takes up some of the picks' freedom, and a scatter far beyond the stated one is unlikely in itself.
    cost = problem.count(np.minimum(as_sound, as_gross) * used) + (_SCATTER_PRIOR_POWER - UNKNOWNS) * np.log(scatter)
    return np.nan_to_num(cost, nan=np.inf), size / scatter[event]
