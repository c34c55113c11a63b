"""The search for each event's best hypocentre among the minima of its misfit."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from seismake._stats.robust import MAD_TO_SIGMA
from seismake.earth._traveltime import Floats, RayModel
from seismake.seismicity._location.ellipsoid import ECCENTRICITY2, earth_centred_km, moved, shift_between
from seismake.seismicity._location.geiger import HUBER, L2, SOFT_L1, Integers, Readings, descend, trace_paths

#: East, north, depth and origin time.
UNKNOWNS = 4
#: The first starting depth under the surface, as a share of the median station distance: deep enough for the travel
#: times to change with depth.
_FIRST_DEPTH = 0.25
#: The other starting depths, likewise. They lie on both sides of the first, since interfaces make false minima.
_START_DEPTHS = (0.03, 0.12, 0.6)
#: The step at which a search ends, as a share of that distance: 60 m at 30 km, which is enough to compare minima.
COARSE = 2e-3
#: The same for the final search: 2 m at 30 km, well below any location's error.
FINE = 6e-5
#: With more picks than this no single one can drag the soft-L1 solution, so none is left out in turn.
_MAX_LEAVE_ONE_OUT_PICKS = 16
#: A residual of this many uncertainties, among few picks, calls for leaving each pick out in turn. Normal errors
#: get there once in 80 picks.
_SUSPECT_RESIDUAL = 2.5


class Minima(NamedTuple):
    """Local minima of the misfit, any number for each event."""

    event: Integers
    hypocentre: Floats
    misfit: Floats

    def take(self, rows: np.ndarray) -> "Minima":
        """Some of the minima."""
        return Minima(self.event[rows], self.hypocentre[rows], self.misfit[rows])

    def best_rows(self) -> Integers:
        """The row of each event's lowest minimum, in order of events."""
        order = np.lexsort((self.misfit, self.event))
        return order[np.diff(self.event[order], prepend=-1) > 0]

    def best(self) -> "Minima":
        """Each event's lowest minimum."""
        return self.take(self.best_rows())

    def join(self, *others: "Minima") -> "Minima":
        """These minima and others."""
        return Minima(*(np.concatenate(parts) for parts in zip(self, *others, strict=True)))


@dataclass(frozen=True)
class Problem:
    """Events to locate. Their size, the median station distance, scales every start and tolerance."""

    rays: RayModel
    readings: Readings
    size_km: Floats
    #: The hypocentres last traced, and their paths. Times and weights do not change them, so copies share this.
    _traced: list[Floats] = field(default_factory=list)

    def with_picks(self, **columns: Floats) -> "Problem":
        """The same events with other times or weights."""
        return replace(self, readings=self.readings._replace(**columns))  # type: ignore[arg-type]

    def descend(
        self,
        events: Integers,
        starts: Floats,
        loss: int,
        tolerance: float = COARSE,
        scale: Floats | None = None,
        skips: Integers | None = None,
        known: Floats | None = None,
    ) -> Minima:
        """The minimum nearest each start."""
        if not len(events):
            return Minima(events, starts, np.zeros(0))
        known = np.full_like(starts, np.nan) if known is None else known
        scale = np.ones(len(self.size_km)) if scale is None else scale
        skips = np.full(len(events), -1) if skips is None else skips
        found = descend(self.rays, self.readings, events, starts, known, skips, loss, scale, self.size_km, tolerance)
        return Minima(events, *found)

    def paths(self, hypocentres: Floats) -> tuple[Floats, Floats, Floats]:
        """Per pick: residual (s), its derivatives by the source's east, north, down and time, and distance (km)."""
        event = self.readings.event
        before, paths = self._traced or (np.full_like(hypocentres, np.nan), np.zeros((len(event), 6)))
        stale = (hypocentres[:, :3] != before[:, :3]).any(axis=1)
        trace_paths(self.rays, self.readings, np.flatnonzero(stale), hypocentres, paths)
        self._traced[:] = hypocentres.copy(), paths
        residual_s = self.readings.time_s - hypocentres[:, 3][event] - paths[:, 0]
        jacobian = paths[:, 1:5].copy()
        jacobian[:, 3] = 1
        return residual_s, jacobian, paths[:, 4].copy()

    def spread_out(self, minima: Minima) -> Floats:
        """A row for every event: its best hypocentre, or NaN."""
        best, hypocentres = minima.best(), np.full((len(self.size_km), 4), np.nan)
        hypocentres[best.event] = best.hypocentre
        return hypocentres

    def count(self, picks: np.ndarray) -> np.ndarray:
        """Each event's sum of a value given per pick."""
        return np.bincount(self.readings.event, picks, len(self.size_km))


def group_median(values: Floats, group: Integers, groups: int, skip: int = 0) -> Floats:
    """Each group's lower median, not counting its `skip` smallest values; NaN where none are left."""
    count = np.bincount(group, minlength=groups)
    by_value = np.argsort(values)
    # NumPy sorts short integers in linear time.
    by_group = np.argsort(group.astype(np.min_scalar_type(groups))[by_value], kind="stable")
    ordered = np.append(values[by_value[by_group]], np.nan)
    return ordered[np.where(count > skip, np.cumsum(count) - count + (count + skip - 1) // 2, -1)]


def ranges(first: Integers, count: Integers) -> Integers:
    """Runs of consecutive numbers, one after the other.

    >>> ranges(np.array([5, 0]), np.array([2, 3])).tolist()
    [5, 6, 0, 1, 2]
    """
    return np.repeat(first - np.cumsum(count) + count, count) + np.arange(count.sum())


def first_guess(rays: RayModel, readings: Readings) -> tuple[Problem, Floats]:
    """The problem, and for each event a start amid its four earliest picks' stations."""
    events, used = len(readings.first) - 1, np.flatnonzero(readings.weight > 0)
    event = readings.event
    used = used[np.lexsort((readings.time_s[used], event[used]))]
    early = used[np.arange(len(used)) - np.searchsorted(event[used], event[used]) < 4]
    offset_km = readings.sensor_km[used, :3] - earth_centred_km(*_middle(readings, early))[event[used]]
    below_km = readings.sensor_km[used, 3] - readings.depth_range_km[event[used], 0]
    distance_km = np.hypot(np.linalg.norm(offset_km, axis=1), below_km)
    problem = Problem(rays, readings, np.fmax(group_median(distance_km, event[used], events), 1e-3))
    return problem, start_amid(problem, early)


def _middle(readings: Readings, rows: Integers) -> tuple[Floats, Floats]:
    """For each event, the latitude and longitude amid the stations of some of its readings."""
    event, events = readings.event[rows], len(readings.first) - 1
    x, y, z = (np.bincount(event, readings.sensor_km[rows, axis], events) for axis in range(3))
    return np.arctan2(z, np.hypot(x, y) * (1 - ECCENTRICITY2)), np.arctan2(y, x)


def start_amid(problem: Problem, rows: Integers) -> Floats:
    """For each event, a start amid the stations of some of its readings, at the time that suits most of its picks."""
    readings, events = problem.readings, len(problem.size_km)
    depth_km, used = readings.depth_range_km[:, 0] + _FIRST_DEPTH * problem.size_km, readings.weight > 0
    starts = np.column_stack([*_middle(readings, rows), depth_km, np.zeros(events)])
    starts[:, 3] = group_median(problem.paths(starts)[0][used], readings.event[used], events)
    return starts


def search(
    problem: Problem, events: Integers, starts: Floats, robust: bool, depths_km: Sequence[float] | None = None
) -> tuple[Minima, Floats]:
    """The distinct minima of some events' misfits, and each event's scatter in units of its uncertainties."""
    minima = from_many_starts(problem, events, starts, SOFT_L1 if robust else L2, depths_km)
    scale = np.ones(len(problem.size_km))
    if robust:
        scatter, worst = _scatter(problem, problem.paths(problem.spread_out(minima))[0])
        count = problem.count(problem.readings.weight > 0)
        suspect = (worst > _SUSPECT_RESIDUAL) & (count > UNKNOWNS + 1) & (count <= _MAX_LEAVE_ONE_OUT_PICKS)
        others = _without_worst_pick(problem, minima.take(suspect[minima.event]).best(), depths_km)
        scale = np.fmax(np.fmin(scatter, _scatter(problem, problem.paths(problem.spread_out(others))[0])[0]), 1)
        # With no pick to spare, none can be called wrong: a misfit can only widen the errors.
        scale = np.where(count <= UNKNOWNS, np.fmax(worst, 1), scale)
        minima = _distinct(problem, minima.join(others))
        minima = problem.descend(minima.event, minima.hypocentre, HUBER, scale=scale)
    return minima.join(problem.descend(events, minima.best().hypocentre, HUBER if robust else L2, FINE, scale)), scale


def from_many_starts(
    problem: Problem,
    events: Integers,
    starts: Floats,
    loss: int,
    depths_km: Sequence[float] | None = None,
    skips: Integers | None = None,
) -> Minima:
    """The distinct minima that are reached from several depths, and from the network's other sides."""
    size_km, top_km = problem.size_km[events], problem.readings.depth_range_km[events, 0]
    depths: Sequence[float | Floats] = depths_km or [
        starts[:, 2],
        *(top_km + share * size_km for share in _START_DEPTHS),
    ]
    found: list[Minima] = []
    for depth_km in depths:
        starts = (found[0].hypocentre if found else starts).copy()
        starts[:, 2] = depth_km
        found.append(problem.descend(events, starts, loss, skips=skips, known=found[0].hypocentre if found else None))
    best = found[0].join(*found[1:]).best()
    rows, aside = other_sides(problem, best)
    # From the surface, level with its sensors, a search could not go down.
    aside[:, 2] = np.maximum(aside[:, 2], (top_km + _FIRST_DEPTH * size_km)[rows])
    skips = None if skips is None else skips[rows]
    found.append(problem.descend(events[rows], aside, loss, skips=skips, known=best.hypocentre[rows]))
    return _distinct(problem, found[0].join(*found[1:]))


def other_sides(problem: Problem, minima: Minima) -> tuple[Integers, Floats]:
    """Rows of the minima whose stations may fit an epicentre on the network's other side too, and starts out there."""
    ambiguous = np.flatnonzero(_may_have_mirror_solution(problem.readings, minima.event))
    rows, ways = (
        np.tile(ambiguous, 4),
        np.repeat([[1, 0, 0, 0], [-1, 0, 0, 0], [0, 1, 0, 0], [0, -1, 0, 0]], len(ambiguous), 0),
    )
    return rows, moved(minima.hypocentre[rows], 2 * problem.size_km[minima.event[rows], None] * ways)


def _may_have_mirror_solution(readings: Readings, events: Integers) -> np.ndarray:
    """Which events have few picks, or stations that spread less than a third as far one way as the other."""
    size = np.diff(readings.first)[events]
    picks, event = ranges(readings.first[events], size), np.repeat(np.arange(len(events)), size)
    used = readings.weight[picks] > 0
    place, event = readings.sensor_km.T[:3].take(picks[used], axis=1), event[used]
    count = np.maximum(np.bincount(event, minlength=len(events)), 1)
    for axis in place:
        axis -= (np.bincount(event, axis, len(events)) / count)[event]
    spread = np.linalg.eigvalsh(outer_sums(place.T, event, len(events)))
    return (count <= 2 * UNKNOWNS) | (9 * spread[:, 1] < spread[:, 2])


def outer_sums(rows: Floats, group: Integers, groups: int) -> Floats:
    """Each group's sum of its rows' outer products."""
    size = rows.shape[1]
    sums = np.empty((groups, size, size))
    for i, j in zip(*np.triu_indices(size), strict=True):
        sums[:, i, j] = sums[:, j, i] = np.bincount(group, rows[:, i] * rows[:, j], groups)
    return sums


def _distinct(problem: Problem, minima: Minima) -> Minima:
    """Without the minima that another start found better."""
    kept, minima = [minima.take(np.zeros(0, int))], minima.take(~np.isposinf(minima.misfit))
    while len(minima.event):
        kept.append(minima.best())
        shift_km = shift_between(problem.spread_out(kept[-1])[minima.event], minima.hypocentre)[:, :3]
        minima = minima.take(np.linalg.norm(shift_km, axis=1) > 5 * COARSE * problem.size_km[minima.event])
    return kept[0].join(*kept[1:])


def _scatter(problem: Problem, residual_s: Floats) -> tuple[Floats, Floats]:
    """Each event's robust standard deviation and worst residual, in units of its picks' uncertainties."""
    size = np.abs(residual_s) * problem.readings.weight
    used = (problem.readings.weight > 0) & np.isfinite(size)
    event, worst = problem.readings.event[used], np.zeros(len(problem.size_km))
    np.maximum.at(worst, event, size[used])
    # An L1 fit passes through as many picks as it has unknowns, and those say nothing of the scatter.
    return MAD_TO_SIGMA * group_median(size[used], event, len(worst), skip=UNKNOWNS), worst


def with_model_error(problem: Problem, minima: Minima) -> Floats:
    """The picks' weights, lowered with travel time in events that scatter more than their picks state.

    The excess comes from worse picks or from the model, whose error grows along the ray. One event cannot tell the
    two apart, so each is given half. No weight is raised, and where the picks scatter as stated none is lowered.
    """
    hypocentres, weight, event = problem.spread_out(minima), problem.readings.weight, problem.readings.event
    residual_s = problem.paths(hypocentres)[0]
    length = np.nan_to_num(problem.readings.time_s - hypocentres[event, 3] - residual_s) * weight
    typical = np.fmax(group_median(length[weight > 0], event[weight > 0], len(hypocentres)), 1e-9)
    share = (1 - 1 / np.fmax(_scatter(problem, residual_s)[0], 1) ** 2)[event] / 2
    return weight / np.sqrt(1 + share * np.maximum((length / typical[event]) ** 2 - 1, 0))


def _without_worst_pick(problem: Problem, minima: Minima, depths_km: Sequence[float] | None) -> Minima:
    """Minima found with one pick left out. A wrong pick that alone fixes the depth shows in no residual of its own."""
    first, count = problem.readings.first[minima.event], np.diff(problem.readings.first)[minima.event]
    skips, row = ranges(first, count), np.repeat(np.arange(len(count)), count)
    trials = problem.descend(minima.event[row], minima.hypocentre[row], SOFT_L1, skips=skips)
    rows = trials.best_rows()
    best = trials.take(rows)
    again = from_many_starts(problem, best.event, best.hypocentre, SOFT_L1, depths_km, skips[rows])
    # Leaving out another pick may fit nearly as well; the error must then hold both answers.
    close = trials.misfit < best.misfit[row] + _SUSPECT_RESIDUAL**2
    return again.join(trials.take(close))
