"""Regional distances: which of Pn, Pb and Pg, or of Sn, Sb and Sg, each pick is.

Beyond the crossover a weak Pn comes first and a strong Pg seconds later, and what is read as S is Sn or, more often,
Sg or Lg. Pickers do not say which, and analysts are not always right. So an event is fitted under several namings, each
pick takes the branch that suits it, and the likeliest outcome stays.
"""

import numpy as np
import pandas as pd

from seismake.earth._traveltime import CRUST, FIRST, UPPER_CRUST, Floats, trace
from seismake.seismicity._location.arrays import Bulletin, repeated
from seismake.seismicity._location.geiger import SOFT_L1, Integers, Readings
from seismake.seismicity._location.gross_errors import some_events
from seismake.seismicity._location.model_error import with_path_error
from seismake.seismicity._location.search import COARSE, Minima, Problem, from_many_starts
from seismake.seismicity._location.settings import MODEL_ERROR, HypocentreSettings

#: Less the logarithm of the odds on each branch (columns), by a pick's name: first, upper crust, crust, or a bare P or
#: S. A name is right some nineteen times in twenty, and the lower crust seldom gives a clear arrival.
_NAME_COST = np.array([[0.0, 4.0, 5.0], [3.0, 0.0, 2.0], [3.0, 2.0, 0.0], [0.0, 0.5, 3.5]])
#: Less the logarithm of the density, per second, of a pick that is none of them: one in twenty, anywhere in 20 s.
_STRAY_COST = 6.0
#: Pn comes first beyond about this many depths of the Moho.
_CROSSOVER_RATIO = 4.0
#: With this share of its picks from there, an event's branches are always looked at.
_MIN_FAR_SHARE = 0.2
#: Among near stations, a farther one's pick that is this late calls for a look at the branches.
_MIN_LATE_S = 1.0
#: Rounds of naming and fitting. The names have mostly settled after one.
_ROUNDS = 2
_BRANCHES = np.array([[FIRST], [UPPER_CRUST], [CRUST]])


def told_apart(
    bulletin: Bulletin, problem: Problem, minima: Minima, guesses: Floats, settings: HypocentreSettings
) -> tuple[Readings, Minima]:
    """The bulletin's readings with their branches, and rough `minima` that suit them."""
    readings, event, robust = bulletin.readings, bulletin.readings.event, settings.misfit == "robust"
    hypocentres, stated = problem.spread_out(minima), bulletin.stated_weight
    (residual_s, jacobian, distance_km), moho_km = problem.paths(hypocentres), problem.rays.moho_km
    offered = (stated > 0) & (distance_km <= settings.max_distance_km)
    far = distance_km > _CROSSOVER_RATIO * moho_km
    # A fit that later phases have dragged may have no Pn where there is one, so far stations count by themselves too.
    wide = problem.count(far & offered) > _MIN_FAR_SHARE * problem.count(offered)
    slowness = problem.rays.slowness_s_km[:, problem.rays.floor[CRUST] - 1]
    mantle = np.hypot(*jacobian[:, :2].T) < slowness[readings.wave % 2]
    mantle &= (jacobian[:, 2] < 0) | (hypocentres[event, 2] >= moho_km)
    unsure = (far & wide[event]) | ((mantle | far) & ((residual_s > _MIN_LATE_S) | (bulletin.named > FIRST)))
    events = np.flatnonzero(problem.count(unsure & offered & (robust | (bulletin.named > FIRST))))
    if np.isfinite(moho_km) and len(events):
        rows, part = some_events(problem.with_picks(weight=stated), events)
        naming = _Naming(part, bulletin.named[rows], bulletin.sensor[rows], robust, settings.max_distance_km)
        wave, weight = readings.wave.copy(), readings.weight.copy()
        hypocentres[events], wave[rows] = naming.best(hypocentres[events], guesses[events])
        weight[rows] = naming.once(wave[rows], stated[rows])
        readings, minima = (
            readings._replace(wave=wave, weight=weight),
            minima._replace(hypocentre=hypocentres[minima.event]),
        )
    return readings, minima


def told_apart_at(bulletin: Bulletin, problem: Problem, hypocentres: Floats) -> Problem:
    """The problem with each reading on the branch that suits origins which are given."""
    if np.isinf(problem.rays.moho_km):
        return problem
    naming = _Naming(problem.with_picks(weight=bulletin.stated_weight), bulletin.named, bulletin.sensor, True, np.inf)
    wave = naming.at(hypocentres)[0]
    return naming.posed(wave, naming.once(wave, bulletin.stated_weight))


def name_columns(bulletin: Bulletin, problem: Problem, hypocentres: Floats) -> dict[str, np.ndarray]:
    """Each pick's `phase_name` by the ray that it was fitted with, and whether that is `later` than the first."""
    given = bulletin.picks.get("phase_name", pd.Series("", bulletin.picks.index)).fillna("").to_numpy(object, copy=True)
    later, wave = np.zeros(len(given), bool), problem.readings.wave
    if np.isfinite(problem.rays.moho_km):
        first_s, upper_s, crust_s = times_s = _times_s(problem, hypocentres)[0]
        own_s = times_s[wave // 2, np.arange(len(wave))]
        letter = np.where(own_s >= upper_s, 1, np.where(own_s >= crust_s, 2, 3))
        letter[hypocentres[problem.readings.event, 2] >= problem.rays.moho_km] = 0
        names = np.array([["P", "Pg", "Pb", "Pn"], ["S", "Sg", "Sb", "Sn"]], object)[wave % 2, letter]
        known = np.isfinite(own_s) & bulletin.is_first & ~((given[bulletin.rows] == "Lg") & (letter == 1))
        given[bulletin.rows[known]], later[bulletin.rows] = names[known], own_s > first_s
    return {"phase_name": given, "later": later}


def _times_s(problem: Problem, hypocentres: Floats) -> tuple[Floats, Floats]:
    """Each reading's travel times by branch, and its distance (km)."""
    readings, (residual_s, jacobian, distance_km) = problem.readings, problem.paths(hypocentres)
    at = hypocentres[readings.event]
    times_s = np.tile(readings.time_s - at[:, 3] - residual_s, (3, 1))
    # A first arrival that leaves upward is the direct ray, and so every branch at once.
    rows = np.flatnonzero((jacobian[:, 2] <= 0) | (readings.wave > 1))
    waves = readings.wave[rows] % 2 + 2 * _BRANCHES
    times_s[:, rows] = trace(problem.rays, waves, distance_km[rows], at[rows, 2], readings.sensor_km[rows, 3]).time_s
    return times_s, distance_km


class _Naming:
    """Events whose readings, with their stated weights, are to be given branches. Unless `free`, bare P and S stay."""

    def __init__(self, problem: Problem, named: Integers, sensor: Integers, free: bool, max_distance_km: float) -> None:
        self.problem, self.named, self.sensor, self.max_distance_km = problem, named, sensor, max_distance_km
        self.name_cost = _NAME_COST[named].T
        self.name_cost[1:, (named <= FIRST) & (not free)] = np.inf

    def posed(self, wave: Integers, weight: Floats) -> Problem:
        """The problem with these branches and weights."""
        return Problem(
            self.problem.rays, self.problem.readings._replace(wave=wave, weight=weight), self.problem.size_km
        )

    def once(self, wave: Integers, weight: Floats) -> Floats:
        """The weights, with none for a reading that repeats an earlier one's branch."""
        weight = weight.copy()
        weight[repeated(self.problem.readings.event, self.sensor, wave, weight)] = 0
        return weight

    def at(self, hypocentres: Floats) -> tuple[Integers, Floats, Floats]:
        """Each reading's likeliest wave and branch, and its weight there; and each event's cost."""
        readings, (times_s, distance_km) = self.problem.readings, _times_s(self.problem, hypocentres)
        weight = with_path_error(readings.weight, 2 * _BRANCHES, times_s, MODEL_ERROR)
        size = (readings.time_s - hypocentres[readings.event, 3] - times_s) * weight
        # Student's t with three degrees of freedom.
        cost = np.nan_to_num(1 + 2 * np.log1p(size**2 / 3) - np.log(weight + 1e-30), nan=_STRAY_COST)
        branched = times_s[FIRST] < times_s[CRUST]
        cost[FIRST] += np.where(branched, self.name_cost[FIRST], 0)
        cost[1:] += np.where(branched, self.name_cost[1:], np.inf)
        least, every = cost.min(axis=0), np.arange(len(branched))
        branch = np.where(least < _STRAY_COST, cost.argmin(axis=0), np.maximum(self.named, 0) * branched)
        wave = readings.wave % 2 + 2 * branch
        weight = self.once(wave, weight[branch, every]) * (distance_km <= self.max_distance_km)
        return wave, weight, self.problem.count(np.where(weight > 0, np.minimum(least, _STRAY_COST), _STRAY_COST))

    def best(self, rough: Floats, guesses: Floats) -> tuple[Floats, Integers]:
        """Hypocentres, and waves with their branches: from a fit as first arrivals, and from starts in the crust."""
        readings, moho_km, events = self.problem.readings, self.problem.rays.moho_km, np.arange(len(rough))
        top_km, bottom_km = readings.depth_range_km.T
        in_crust_km = np.column_stack([top_km, np.clip(0.99 * moho_km, top_km, bottom_km)])
        guesses = np.column_stack([guesses[:, :2], in_crust_km.mean(axis=1), guesses[:, 3]])
        reach_s = readings.time_s - guesses[readings.event, 3]
        is_s = readings.wave % 2
        as_first = self.posed(is_s, self.once(is_s, with_path_error(readings.weight, is_s, reach_s, MODEL_ERROR)))
        starts = [rough, as_first.spread_out(from_many_starts(as_first, events, rough, SOFT_L1))]
        for bare, s_share in (FIRST * is_s, 1), (UPPER_CRUST * is_s, 1), (UPPER_CRUST, 1), (FIRST * is_s, 0.1):
            wave = is_s + 2 * np.where(self.named < 0, bare, self.named)
            weight = with_path_error(readings.weight, wave, reach_s, MODEL_ERROR) * np.where(is_s, s_share, 1)
            posed = self.posed(wave, self.once(wave, weight)).with_picks(depth_range_km=in_crust_km)
            starts.append(posed.descend(events, guesses, SOFT_L1, COARSE).hypocentre)
        fits = []
        for hypocentres in starts:
            wave, weight, cost = self.at(hypocentres)
            for _ in range(_ROUNDS):
                hypocentres = self.posed(wave, weight).descend(events, hypocentres, SOFT_L1, COARSE).hypocentre
                wave, weight, cost = self.at(hypocentres)
            fits.append((hypocentres, wave, cost))
        places, waves, costs = map(np.array, zip(*fits, strict=True))
        best = costs.argmin(axis=0)
        return places[best, events], waves[best[readings.event], np.arange(len(is_s))]
