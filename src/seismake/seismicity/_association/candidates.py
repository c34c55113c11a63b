"""Which of an associator's candidates are local earthquakes, and not duplicates of one, chance, or teleseisms."""

import bisect
import heapq
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from seismake._core.time import DAY_S
from seismake.seismicity._association.chance import Chance
from seismake.seismicity._association.grid_search import RATE_WINDOW_S, Arrivals, Candidate
from seismake.seismicity._association.network import Network, SearchVolume, extent_km
from seismake.seismicity._picking.picks import is_near

#: The wave of a pick that may be P or S.
EITHER = -1
#: In a swarm, this share of the events may be chance: a fixed rate of false events would drop most small ones there.
_MAX_FALSE_SHARE = 0.02
#: The swarm is the events within this many cells. It is no reason to believe in an earthquake somewhere else.
_SWARM_CELLS = 3.0
#: A candidate gathers picks out to this multiple of the travel time to its farthest station, so that it grows
#: outward a step at a time and takes no chance pick from far beyond.
_MAX_TRAVEL_TIME_RATIO = 1.3
#: A pick does not fit if its residual is this many times the event's median one: over three standard deviations.
_MAX_RESIDUAL_RATIO = 5.0
#: A candidate whose score is this multiple of the fewest picks is well enough placed to be tried at other times.
_MIN_TEMPLATE_SCORE_RATIO = 1.5
#: Its place is tried for this long either way. Longer finds more of a swarm, and costs more.
_REPEAT_WINDOW_S = 1800.0
#: No wave crosses a network faster than this; a fault in the telemetry or a timed calibration does.
_MAX_APPARENT_VELOCITY_KM_S = 100.0
#: The share of an event's stations that may be reached at once, as those on a circle about the epicentre are.
_MAX_SIMULTANEOUS_SHARE = 0.75
#: The P and S that a picker finds in one transient are less than this apart.
_MAX_TRANSIENT_S = 1.0

# Why a candidate is dropped, as the keys of `association.dropped` in a study's summary.
#: It repeats the arrivals of a larger event.
DUPLICATE = "echo"
#: It is a teleseism, or a transient on all stations at once.
TELESEISM = "afar"
#: Unassociated picks could line up as well.
CHANCE = "chance"


class CandidateFilter:
    """Collects events from picks that are in order of time, labelled 0, 1, ..., with `site`, `wave` and `snr`.

    With `rename`, a pick may serve as the other wave where it fits that one well.
    """

    def __init__(self, picks: pd.DataFrame, network: Network, volume: SearchVolume, rename: bool) -> None:
        self.network, self.volume = network, volume
        self.site, self.time_s = picks["site"].to_numpy(), picks["time_s"].to_numpy()
        misnamed = picks["wave"].to_numpy() == np.array([[1], [0]])
        self._penalty_s = np.where(misnamed, volume.tolerance_s / 2 if rename else np.inf, 0)
        self.taken = np.zeros(len(picks), bool)
        self.events: list[Candidate] = []
        self.dropped: Counter[str] = Counter()
        self._chance = Chance(self.time_s, self.site, picks["snr"].to_numpy(), network, volume)
        #: For each event so far: its first and last arrival, and its place.
        self._extents = np.empty((0, 5))
        self._arrivals: list[tuple[Arrivals, np.ndarray]] = []

    def add_known(self, events: list[Candidate]) -> None:
        """Drop the duplicates of these events too, whose own picks are not here."""
        for event in events:
            if len(self.time_s) and self.time_s[0] - RATE_WINDOW_S < event.time_s < self.time_s[-1]:
                self._remember(event, self.predicted(event), np.empty(0, int))

    def _remember(self, event: Candidate, predicted: Arrivals, slots: np.ndarray) -> None:
        span_s = np.nanmin(predicted[0]), np.nanmax(predicted[0])
        self._extents = np.vstack([self._extents, [*span_s, *event.source_km]])
        self._arrivals.append((predicted, slots))

    def predicted(self, event: Candidate) -> Arrivals:
        """When an event's waves (rows) reach each site, and how many times the tolerance each may be off."""
        times_s, widths = self.network.arrivals(event.source_km, self.volume.tolerance_s)
        return event.time_s + times_s, widths

    def matched(self, event: Candidate, predicted: Arrivals | None = None) -> Candidate:
        """The candidate with the free picks that fit it best, one for each wave at each site."""
        if not len(event.picks):
            return event
        (predicted_s, widths), tolerance_s = predicted or self.predicted(event), self.volume.tolerance_s
        travel_s = predicted_s[0] - event.time_s
        in_reach = travel_s <= _MAX_TRAVEL_TIME_RATIO * travel_s[self.site[event.picks]].max()
        ends_s = predicted_s[0].min(), np.nanmax((predicted_s + widths * tolerance_s)[:, in_reach])
        near = np.arange(*np.searchsorted(self.time_s, [ends_s[0] - tolerance_s, ends_s[1]]))
        near = near[~self.taken[near] & in_reach[self.site[near]]]
        site = self.site[near]
        lag_s = abs(self.time_s[near] - predicted_s[:, site]) / widths[:, site]
        cost_s = lag_s + self._penalty_s[:, near][np.arange(len(lag_s)) % 2]
        # Where the model fits well, a pick that is far off belongs to something else.
        own_s = np.sort(self._lags_s(event, (predicted_s, widths)))
        limit_s = max(_MAX_RESIDUAL_RATIO * own_s[len(own_s) // 2], tolerance_s / 2)
        waves, columns = np.nonzero((cost_s <= tolerance_s) & ((lag_s <= limit_s) | (widths[:, site] > 1)))
        costs_s = cost_s[waves, columns]
        # Where both would do, the first arrival is the better reading.
        order = (costs_s + tolerance_s / 2 * (waves > 1)).argsort(kind="stable")
        chosen: dict[int, int] = {}
        filled, score = set(), 0.0
        rows = (values[order].tolist() for values in (near[columns], site[columns], waves, costs_s))
        for pick, own_site, wave, own_cost_s in zip(*rows, strict=True):
            if pick not in chosen and (own_site, wave) not in filled:
                chosen[pick] = wave
                filled.add((own_site, wave))
                score += 1 - own_cost_s / tolerance_s
        return Candidate(
            event.time_s, event.source_km, np.array(list(chosen), int), np.array([*chosen.values()], int), score
        )

    def repeats(self, candidates: list[Candidate]) -> list[Candidate]:
        """Candidates at the places of the best ones, at other times.

        In a swarm, the arrivals of two earthquakes often fit a wrong place better than either fits its own, by the
        mere count of picks. But earthquakes repeat, so the places of the clear ones are tried for all.
        """
        tolerance_s, min_picks, found = self.volume.tolerance_s, self.volume.min_picks, []
        columns, waves = np.nonzero(self._penalty_s.T == 0)
        time_s, slot = self.time_s[columns], waves * len(self.network.sites_km) + self.site[columns]
        for template in (event for event in candidates if event.score >= _MIN_TEMPLATE_SCORE_RATIO * min_picks):
            start, end = np.searchsorted(time_s, template.time_s + np.array([-1, 1]) * _REPEAT_WINDOW_S)
            origin_s = time_s[start:end] - (self.predicted(template)[0] - template.time_s).take(slot[start:end])
            order = origin_s.argsort(kind="stable")
            origin_s = origin_s[order]
            firsts = np.flatnonzero(origin_s[min_picks - 1 :] - origin_s[: 1 - min_picks] < tolerance_s)
            counts = np.searchsorted(origin_s, origin_s[firsts] + tolerance_s) - firsts
            rises = (np.diff(firsts, prepend=-2) > 1) | (np.diff(counts, prepend=0) >= 0)
            firsts, counts = firsts[rises], counts[rises]
            middles_s = origin_s[firsts + counts // 2]
            total_s = np.append(0, np.cumsum(origin_s - template.time_s))
            half = counts // 2
            spreads_s = (
                total_s[firsts + counts] - total_s[firsts + counts - half] - total_s[firsts + half] + total_s[firsts]
            )
            for first, count, middle_s, spread_s in zip(firsts, counts, middles_s.tolist(), spreads_s, strict=True):
                found.append((spread_s / tolerance_s - count, middle_s, template, start + order[first : first + count]))
        kept, kept_s = [], list[float]()
        for cost, middle_s, template, own in sorted(found, key=lambda row: row[:2]):
            if not is_near(kept_s, middle_s, tolerance_s):
                bisect.insort(kept_s, middle_s)
                kept.append(Candidate(middle_s, template.source_km, columns[own], waves[own], -cost))
        return kept

    def add(self, candidates: list[Candidate], false_per_day: float) -> None:
        """Keep the candidates that pass, the best first; one that has lost picks to a better one queues again."""
        unassociated = ~self.taken
        for event in candidates:
            if event.score >= 2 * self.volume.min_picks:
                unassociated[event.picks] = False
        queue = sorted((-event.score, number, len(event.picks), event) for number, event in enumerate(candidates))
        while queue:
            _, number, first_count, event = heapq.heappop(queue)
            if len(event.picks) < max(self.volume.min_picks, first_count / 2):
                continue
            predicted = self.predicted(event)
            if self.taken[event.picks].any():
                event = self.matched(event, predicted)
                heapq.heappush(queue, (-event.score, number, first_count, event))
            elif self._is_duplicate(event):
                self.dropped[DUPLICATE] += 1
            elif self._is_teleseism(event):
                self.dropped[TELESEISM] += 1
            elif (chance := self._chance.per_day(event, predicted, self._lags_s(event, predicted), unassociated)) > max(
                false_per_day, _MAX_FALSE_SHARE * self._swarm_per_day(event)
            ):
                self.dropped[CHANCE] += 1
            else:
                self.events.append(replace(event, chance_per_day=chance))
                self._remember(event, predicted, 4 * self.site[event.picks] + event.waves)
                self.taken[event.picks], unassociated[event.picks] = True, False

    def _swarm_per_day(self, event: Candidate) -> float:
        places_km = self._extents[abs(self._extents[:, 0] - event.time_s) < RATE_WINDOW_S, 2:]
        near = np.linalg.norm(places_km - event.source_km, axis=1) < _SWARM_CELLS * self.volume.cell_km
        return float(near.sum() * DAY_S / (2 * RATE_WINDOW_S))

    def _lags_s(self, event: Candidate, predicted: Arrivals) -> np.ndarray:
        """The sizes of an event's residuals, scaled to the first arrivals' tolerance."""
        site = self.site[event.picks]
        # A crustal phase has no time of its own where it comes about first.
        waves = np.where(np.isnan(predicted[0][event.waves, site]), event.waves % 2, event.waves)
        return abs(self.time_s[event.picks] - predicted[0][waves, site]) / predicted[1][waves, site]

    def _is_duplicate(self, event: Candidate) -> bool:
        """Whether larger events explain most picks: their arrivals read twice, named wrongly, or split off."""
        site, time_s, tolerance_s = self.site[event.picks], self.time_s[event.picks], self.volume.tolerance_s
        first_s, last_s = time_s.min() - 2 * tolerance_s, time_s.max() + 2 * tolerance_s
        explained = np.zeros(len(site), bool)
        for index in np.flatnonzero((self._extents[:, 0] < last_s) & (self._extents[:, 1] > first_s)):
            (predicted_s, widths), slots = self._arrivals[index]
            lag_s = abs(time_s - predicted_s[:, site]) / widths[:, site]
            # Where the larger event lacks this wave, the model may simply be further off than the tolerance.
            vacant = ~np.isin(4 * site + event.waves, slots)
            explained |= (lag_s < tolerance_s).any(axis=0)
            explained |= vacant & (lag_s[event.waves, np.arange(len(site))] < 2 * tolerance_s)
        return bool(explained.mean() > 0.5)

    def _is_teleseism(self, event: Candidate) -> bool:
        """Whether one wave came everywhere at once, or alone from outside or far below, as a teleseism does."""
        time_s, site, is_s = self.time_s[event.picks], self.site[event.picks], event.waves % 2 == 1
        at_once_s = extent_km(self.network.sites_km[site]) / _MAX_APPARENT_VELOCITY_KM_S
        together = abs(time_s - time_s[:, None]) < at_once_s / 2
        share = (together @ (site[:, None] == np.unique(site))).sum(axis=1).max() / len(set(site))
        both = np.intersect1d(site[~is_s], site[is_s])
        if len(both) >= len(set(site)) / 5:
            s_minus_p_s = np.median(time_s[is_s]) - np.median(time_s[~is_s])
            return bool(
                share > _MAX_SIMULTANEOUS_SHARE and s_minus_p_s < min(2 * self.volume.tolerance_s, _MAX_TRANSIENT_S)
            )
        # One wave tells no distance, so its source has to lie among the stations.
        sites_km, slack_km = self.network.sites_km[:, :2], self.volume.cell_km / 2
        beyond_km = np.maximum(sites_km.min(axis=0) - event.source_km[:2], event.source_km[:2] - sites_km.max(axis=0))
        too_deep = event.source_km[2] > self.volume.high_km[2] - slack_km
        return bool(share > _MAX_SIMULTANEOUS_SHARE or beyond_km.max() > slack_km or too_deep)
