"""Which of an associator's candidates are local earthquakes, and not duplicates of one, chance, or teleseisms."""

import bisect
import heapq
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from seismake._core.time import DAY_S
from seismake.seismicity._association.network import Network, SearchVolume, extent_km
from seismake.seismicity._association.pyocto_search import Candidate
from seismake.seismicity._picking.picks import is_near

#: The wave of a pick that may be P or S.
EITHER = -1
#: Unassociated picks and events are counted over this long on either side of a candidate. Longer gives steadier
#: rates, and shorter follows a swarm better.
_RATE_WINDOW_S = 300.0
#: Unassociated picks are also counted from this long before its first arrival to this long after its last, which
#: catches a burst that the longer window averages away.
_BURST_S = 10.0
#: In a swarm, this share of the events may be chance: a fixed rate of false events would drop most small ones there.
_MAX_FALSE_SHARE = 0.02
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
    """Collects events from picks that are in order of time, labelled 0, 1, ..., with `site` and `wave`.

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
        self._spans_s = np.empty((0, 2))
        self._arrivals: list[tuple[np.ndarray, np.ndarray]] = []

    def add_known(self, events: list[Candidate]) -> None:
        """Drop the duplicates of these events too, whose own picks are not here."""
        for event in events:
            if len(self.time_s) and self.time_s[0] - _RATE_WINDOW_S < event.time_s < self.time_s[-1]:
                self._remember(self.predicted_s(event), np.empty(0, int))

    def _remember(self, predicted_s: np.ndarray, slots: np.ndarray) -> None:
        self._spans_s = np.vstack([self._spans_s, [predicted_s.min(), predicted_s.max()]])
        self._arrivals.append((predicted_s, slots))

    def predicted_s(self, event: Candidate) -> np.ndarray:
        """When an event's P (first row) and S reach each site."""
        return event.time_s + self.network.travel_times_s(event.source_km)

    def matched(self, event: Candidate, predicted_s: np.ndarray | None = None) -> Candidate:
        """The candidate with the free picks that fit it best, one for each wave at each site."""
        predicted_s, tolerance_s = (
            self.predicted_s(event) if predicted_s is None else predicted_s,
            self.volume.tolerance_s,
        )
        if not len(event.picks):
            return event
        near = np.arange(
            *np.searchsorted(self.time_s, [predicted_s.min() - tolerance_s, predicted_s.max() + tolerance_s])
        )
        travel_s = predicted_s[0] - event.time_s
        near = near[
            ~self.taken[near]
            & (travel_s[self.site[near]] <= _MAX_TRAVEL_TIME_RATIO * travel_s[self.site[event.picks]].max())
        ]
        lag_s = abs(self.time_s[near] - predicted_s[:, self.site[near]])
        cost_s = lag_s + self._penalty_s[:, near]
        # Where the model fits well, a pick that is far off belongs to something else.
        limit_s = max(_MAX_RESIDUAL_RATIO * np.median(abs(self._residuals_s(event, predicted_s))), tolerance_s / 2)
        waves, columns = np.nonzero((cost_s <= tolerance_s) & (lag_s <= limit_s))
        chosen: dict[int, int] = {}
        filled, score = set(), 0.0
        for index in cost_s[waves, columns].argsort(kind="stable"):
            pick, wave = near[columns[index]], waves[index]
            if pick not in chosen and (self.site[pick], wave) not in filled:
                chosen[pick] = wave
                filled.add((self.site[pick], wave))
                score += 1 - cost_s[wave, columns[index]] / tolerance_s
        return replace(
            event, picks=np.array(list(chosen), int), waves=np.array(list(chosen.values()), int), score=score
        )

    def repeats(self, candidates: list[Candidate]) -> list[Candidate]:
        """Candidates at the places of the best ones, at other times.

        In a swarm, the arrivals of two earthquakes often fit a wrong place better than either fits its own, by the
        mere count of picks. But earthquakes repeat, so the places of the clear ones are tried for all.
        """
        tolerance_s, found = self.volume.tolerance_s, []
        for template in (
            event for event in candidates if event.score >= _MIN_TEMPLATE_SCORE_RATIO * self.volume.min_picks
        ):
            near = np.arange(
                *np.searchsorted(self.time_s, [template.time_s - _REPEAT_WINDOW_S, template.time_s + _REPEAT_WINDOW_S])
            )
            waves, columns = np.nonzero(self._penalty_s[:, near] == 0)
            origin_s = (
                self.time_s[near[columns]]
                - (self.predicted_s(template) - template.time_s)[waves, self.site[near[columns]]]
            )
            order = origin_s.argsort(kind="stable")
            counts = np.searchsorted(origin_s[order], origin_s[order] + tolerance_s) - np.arange(len(order))
            for first in np.flatnonzero((counts >= self.volume.min_picks) & (counts > np.roll(counts, 1) - 1)):
                own = order[first : first + counts[first]]
                time_s = float(np.median(origin_s[own]))
                score = float(np.sum(1 - abs(origin_s[own] - time_s) / tolerance_s))
                found.append(Candidate(time_s, template.source_km, near[columns[own]], waves[own], score))
        kept, kept_s = [], list[float]()
        for event in sorted(found, key=lambda event: (-event.score, event.time_s)):
            if not is_near(kept_s, event.time_s, tolerance_s):
                bisect.insort(kept_s, event.time_s)
                kept.append(event)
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
            predicted_s = self.predicted_s(event)
            if self.taken[event.picks].any():
                event = self.matched(event, predicted_s)
                heapq.heappush(queue, (-event.score, number, first_count, event))
                continue
            swarm_per_day = (
                (abs(self._spans_s[:, 0] - event.time_s) < _RATE_WINDOW_S).sum() * DAY_S / (2 * _RATE_WINDOW_S)
            )
            if self._is_duplicate(event):
                self.dropped[DUPLICATE] += 1
            elif self._is_teleseism(event):
                self.dropped[TELESEISM] += 1
            elif self._chance_per_day(event, predicted_s, unassociated) > max(
                false_per_day, _MAX_FALSE_SHARE * swarm_per_day
            ):
                self.dropped[CHANCE] += 1
            else:
                self.events.append(event)
                self._remember(predicted_s, 2 * self.site[event.picks] + event.waves)
                self.taken[event.picks], unassociated[event.picks] = True, False

    def _residuals_s(self, event: Candidate, predicted_s: np.ndarray) -> np.ndarray:
        return self.time_s[event.picks] - predicted_s[event.waves, self.site[event.picks]]

    def _is_duplicate(self, event: Candidate) -> bool:
        """Whether larger events explain most picks: their arrivals read twice, named wrongly, or split off."""
        site, time_s, tolerance_s = self.site[event.picks], self.time_s[event.picks], self.volume.tolerance_s
        first_s, last_s = time_s.min() - 2 * tolerance_s, time_s.max() + 2 * tolerance_s
        explained = np.zeros(len(site), bool)
        for index in np.flatnonzero((self._spans_s[:, 0] < last_s) & (self._spans_s[:, 1] > first_s)):
            predicted_s, slots = self._arrivals[index]
            lag_s = abs(time_s - predicted_s[:, site])
            # Where the larger event lacks this wave, the model may simply be further off than the tolerance.
            vacant = ~np.isin(2 * site + event.waves, slots)
            explained |= lag_s.min(axis=0) < tolerance_s
            explained |= vacant & (lag_s[event.waves, np.arange(len(site))] < 2 * tolerance_s)
        return bool(explained.mean() > 0.5)

    def _is_teleseism(self, event: Candidate) -> bool:
        """Whether one wave came everywhere at once, or alone from outside or far below, as a teleseism does."""
        time_s, site = self.time_s[event.picks], self.site[event.picks]
        at_once_s = extent_km(self.network.sites_km[site]) / _MAX_APPARENT_VELOCITY_KM_S
        together = abs(time_s - time_s[:, None]) < at_once_s / 2
        share = max(len(set(site[row])) for row in together) / len(set(site))
        both = np.intersect1d(site[event.waves == 0], site[event.waves == 1])
        if len(both) >= len(set(site)) / 5:
            s_minus_p_s = np.median(time_s[event.waves == 1]) - np.median(time_s[event.waves == 0])
            return bool(
                share > _MAX_SIMULTANEOUS_SHARE and s_minus_p_s < min(2 * self.volume.tolerance_s, _MAX_TRANSIENT_S)
            )
        # One wave tells no distance, so its source has to lie among the stations.
        sites_km, slack_km = self.network.sites_km[:, :2], self.volume.cell_km / 2
        beyond_km = np.maximum(sites_km.min(axis=0) - event.source_km[:2], event.source_km[:2] - sites_km.max(axis=0))
        too_deep = event.source_km[2] > self.volume.high_km[2] - slack_km
        return bool(share > _MAX_SIMULTANEOUS_SHARE or beyond_km.max() > slack_km or too_deep)

    def _chance_per_day(self, event: Candidate, predicted_s: np.ndarray, unassociated: np.ndarray) -> float:
        """How often unassociated picks would fit some origin as closely: the origins times a binomial tail."""
        site, lag_s = self.site[event.picks], abs(self._residuals_s(event, predicted_s))
        near = slice(*np.searchsorted(self.time_s, [event.time_s - _RATE_WINDOW_S, event.time_s + _RATE_WINDOW_S]))
        counts = np.maximum(np.bincount(self.site[near][unassociated[near]], minlength=predicted_s.shape[1]), 1)
        span_s = max(np.ptp(self.time_s[near]), _RATE_WINDOW_S / 5)
        order, sites = predicted_s[0].argsort(), np.arange(1, len(counts) + 1)
        rate_hz = np.cumsum(counts[order]) / (2 * sites * span_s)
        # The arrivals of something that was not associated come in a burst, and lend themselves to false events.
        start_s, end_s = predicted_s.min() - _BURST_S, predicted_s.max() + _BURST_S
        burst = (
            unassociated[slice(*np.searchsorted(self.time_s, [start_s, end_s]))].sum() - unassociated[event.picks].sum()
        )
        rate_hz *= max(1, (burst - np.sqrt(max(burst, 0))) / (end_s - start_s) / (counts.sum() / span_s))
        chances = []
        # A small event is seen by its nearest stations only, and may have a bad pick, so its best subset counts.
        for width_s in self.volume.tolerance_s * np.array([0.25, 0.5, 1, 2]):
            found = np.cumsum(np.bincount(site[lag_s <= width_s / 2], minlength=len(order))[order])
            tail = bdtrc(found - 1, 2 * sites, np.minimum(rate_hz * width_s, 1)).min()
            cell_km = width_s / self.network.rays.slowness_s_km.mean()
            cells = np.prod(np.maximum((self.volume.high_km - self.volume.low_km) / cell_km, 1))
            chances.append(tail * cells * DAY_S / width_s)
        return float(min(chances))
