"""Candidate earthquakes, from a grid search about each P pick as in REAL (Zhang, Ellsworth and Beroza 2019).

A pick is taken for the first arrival from each node near its station. The node's other stations are visited from the
nearest outward, and add up the log-likelihood ratio of an earthquake against unassociated picks. A wrong node is left
after a few silent stations, which is what makes the search cheap: PyOcto, which visits every pick for every cell, took
9 CPU s for an hour of the 2016 Italian sequence and knows one P and one S only.
"""

import heapq
import itertools
import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from seismake._core.jit import kernel
from seismake.seismicity._association.network import Network, SearchVolume

#: Picks and events are counted over this long on either side of a candidate. Longer gives steadier rates, and shorter
#: follows a swarm better.
RATE_WINDOW_S = 300.0
#: The finest nodes are this share of a cell apart, which is about what S covers within the tolerance.
_MIN_SPACING_CELLS = 0.4
#: Far from the stations the delays between them change slowly, and nodes are this share of that distance apart.
_SPACING_PER_DISTANCE = 0.3
#: A node is judged by this many nearest sites. An event gathers the picks of farther ones once it is located.
_MAX_NODE_SITES = 40
#: An event must have a P pick at one of this many nearest sites that make picks.
_ANCHOR_SITES = 5
#: Less the logarithm of the chance that an event has no pick where one is due: about one half.
_MISS_COST = 0.7
#: The same at a site that makes no pick of that wave for minutes, and may not be running.
_IDLE_COST = 0.2
#: A node is left once its score has fallen this far below its best, as after four silent stations.
_MAX_SCORE_DROP = 5.5

#: Times at each site (columns) of each wave, and how many times the tolerance each may be off.
Arrivals = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True, eq=False)
class Candidate:
    """An origin (east, north, depth), the labels of its picks, and the wave that each is taken for: P, S, Pg or Sg."""

    time_s: float
    source_km: np.ndarray
    picks: np.ndarray
    waves: np.ndarray
    #: The number of picks, each counted by how well it fits.
    score: float = 0.0
    #: How often unassociated picks would line up as well, once it is accepted.
    chance_per_day: float = math.nan


class _Nodes(NamedTuple):
    """By node, its nearest sites; and by node, site and wave the time, how far a pick may be off, and its logarithm."""

    sites: np.ndarray
    time_s: np.ndarray
    reach_s: np.ndarray
    log_reach: np.ndarray


class _Lists(NamedTuple):
    """The picks by slot, which is twice the site plus the wave, and then by time. An infinite time ends each slot."""

    first: np.ndarray
    time_s: np.ndarray
    pick: np.ndarray


class Grid:
    """A network's nodes, with their travel times."""

    def __init__(self, network: Network, volume: SearchVolume) -> None:
        self.network, self.volume = network, volume

    @cached_property
    def _places(self) -> tuple[np.ndarray, np.ndarray]:
        """The nodes and their spacings (km), by halving cells until they are fine enough for their place."""
        size_km, finest_km = self.volume.high_km - self.volume.low_km, _MIN_SPACING_CELLS * self.volume.cell_km
        counts = np.ceil(size_km / (8 * finest_km)).astype(int)
        step_km, tree, found = size_km / counts, KDTree(self.network.sites_km), []
        places_km = self.volume.low_km + step_km * (np.indices(counts).reshape(3, -1).T + 0.5)
        while len(places_km):
            allowed_km = np.maximum(_SPACING_PER_DISTANCE * tree.query(places_km)[0], finest_km)
            fine = step_km.max() <= allowed_km
            found.append(np.column_stack([places_km[fine], np.full(fine.sum(), step_km.max())]))
            halved = step_km > step_km.max() / math.sqrt(2)
            corners = np.array([*itertools.product(*((-0.25, 0.25) if half else (0,) for half in halved))])
            places_km, step_km = (places_km[~fine, None] + corners * step_km).reshape(-1, 3), step_km / (1 + halved)
        return np.concatenate(found)[:, :3], np.concatenate(found)[:, 3]

    @cached_property
    def _nodes(self) -> _Nodes:
        (places_km, spacing_km), sites_km = self._places, self.network.sites_km
        sites = KDTree(sites_km).query(places_km, min(_MAX_NODE_SITES, len(sites_km)))[1]
        times_s, widths = self.network.arrivals(places_km[:, None], self.volume.tolerance_s, sites)
        # A source lies up to half a spacing from its node, which shifts S more than P.
        slowness = np.resize(self.network.rays.slowness_s_km.mean(axis=1), len(times_s))
        reach_s = np.hypot(self.volume.tolerance_s * widths, slowness[:, None, None] * spacing_km[:, None] / 2)
        tables = (np.ascontiguousarray(np.moveaxis(x, 0, 2), np.float32) for x in (times_s, reach_s, np.log(reach_s)))
        return _Nodes(sites, *tables)

    def candidates(self, picks: pd.DataFrame, p_alone: bool) -> list[Candidate]:
        """Group picks that are in order of time, labelled 0, 1, ..., with `site` and `wave`: 0, 1, or else either.

        With `p_alone`, a candidate needs no S picks if its P picks are enough.
        """
        site, wave, time_s = (picks[name].to_numpy() for name in ("site", "wave", "time_s"))
        zero_s, nodes, n_sites = math.floor(time_s[0]), self._nodes, len(self.network.sites_km)
        time_s, lists = time_s - zero_s, _by_slot(site, wave, time_s - zero_s, n_sites)
        picking = np.bincount(site[wave != 1], minlength=n_sites)[nodes.sites] > 0
        node, rank = np.nonzero(picking & (picking.cumsum(axis=1) <= _ANCHOR_SITES))
        near = np.column_stack([node, rank])[nodes.sites[node, rank].argsort(kind="stable")]
        ends = np.cumsum(np.append(0, np.bincount(nodes.sites[node, rank], minlength=n_sites)))
        taken, min_picks = np.zeros(len(site), bool), min(self.volume.min_picks, _MAX_NODE_SITES // 2)
        matches = np.empty((nodes.time_s[0].size, 2), np.int64)

        def best(pick: int, rows: np.ndarray) -> tuple[float, int, int]:
            return _best_node(nodes, lists, taken, rows, time_s[pick], min_picks, matches)

        queue = []
        for pick in np.flatnonzero(wave != 1).tolist():
            score, row, _ = best(pick, near[ends[site[pick]] : ends[site[pick] + 1]])
            queue += [(-score, pick, ends[site[pick]] + row)] * (row >= 0)
        heapq.heapify(queue)
        found = []
        while queue:
            cost, pick, row = heapq.heappop(queue)
            if taken[pick]:
                continue
            score, _, count = best(pick, near[row : row + 1])
            if score < -cost:
                # It has lost picks to a better candidate, and another node may suit the rest.
                score, row, _ = best(pick, near[ends[site[pick]] : ends[site[pick] + 1]])
                if row >= 0:
                    heapq.heappush(queue, (-score, pick, ends[site[pick]] + row))
                continue
            own, waves = matches[np.unique(matches[:count, 0], return_index=True)[1]].T
            p_sites, s_sites = (set(site[own[waves % 2 == kind]].tolist()) for kind in (0, 1))
            if len(p_sites & s_sites) >= self.volume.min_p_and_s or (p_alone and len(p_sites) >= min_picks):
                taken[own], origin_s = True, zero_s + time_s[pick] - float(nodes.time_s[near[row, 0], near[row, 1], 0])
                found.append(Candidate(origin_s, self._places[0][near[row, 0]], own, waves))
        return found


def _by_slot(site: np.ndarray, wave: np.ndarray, time_s: np.ndarray, n_sites: int) -> _Lists:
    kind, pick = np.nonzero(wave != np.array([[1], [0]]))
    slot = np.append(2 * site[pick] + kind, np.arange(2 * n_sites))
    order, pick = slot.argsort(kind="stable"), np.append(pick, np.full(2 * n_sites, -1))
    first = np.searchsorted(slot[order], np.arange(2 * n_sites + 1))
    return _Lists(first, np.append(time_s, np.inf)[pick[order]], pick[order])


@kernel
def _best_node(
    nodes: _Nodes, lists: _Lists, taken: np.ndarray, near: np.ndarray, anchor_s: float, min_picks: int,
    matches: np.ndarray,
) -> tuple[float, int, int]:  # fmt: skip
    """The best score, its row of `near` (a node, and the anchor's rank there) or -1, and its number of picks.

    `matches` is left with the picks and waves of the last row, nearest first.
    """
    n_slots = len(lists.first) - 1
    cursor, gain, miss = np.empty(n_slots, np.int64), np.empty(n_slots), np.empty(n_slots)
    for slot in range(n_slots):
        own_s = lists.time_s[lists.first[slot] : lists.first[slot + 1]]
        nearby = np.searchsorted(own_s, anchor_s + RATE_WINDOW_S) - np.searchsorted(own_s, anchor_s - RATE_WINDOW_S)
        cursor[slot] = lists.first[slot] + np.searchsorted(own_s, anchor_s)
        gain[slot] = math.log(RATE_WINDOW_S / (nearby + 1))
        miss[slot] = _MISS_COST if nearby else _IDLE_COST
    best = (0.0, -1, 0)
    for row in range(len(near)):
        node = near[row, 0]
        origin_s = anchor_s - nodes.time_s[node, near[row, 1], 0]
        score = peak = 0.0
        count = peak_count = 0
        for rank in range(nodes.sites.shape[1]):
            for wave in range(nodes.time_s.shape[2]):
                due_s, reach_s = origin_s + nodes.time_s[node, rank, wave], nodes.reach_s[node, rank, wave]
                if math.isnan(due_s):
                    continue
                slot = 2 * nodes.sites[node, rank] + (wave & 1)
                at = cursor[slot]
                while at > lists.first[slot] and lists.time_s[at - 1] > due_s - reach_s:
                    at -= 1
                while lists.time_s[at] < due_s - reach_s:
                    at += 1
                cursor[slot], lag_s, pick = at, 1.0 * reach_s, -1
                while lists.time_s[at] < due_s + reach_s:
                    if abs(lists.time_s[at] - due_s) < lag_s and not taken[lists.pick[at]]:
                        lag_s, pick = abs(lists.time_s[at] - due_s), lists.pick[at]
                    at += 1
                if pick < 0:
                    # Beyond the crossover most stations read one branch of a wave only.
                    score -= miss[slot] if wave < 2 else 0.0
                else:
                    # The reach is two standard deviations.
                    score += max(gain[slot] - nodes.log_reach[node, rank, wave] - 2 * (lag_s / reach_s) ** 2, 0.0)
                    matches[count, 0], matches[count, 1] = pick, wave
                    count += 1
            if score >= peak:
                peak, peak_count = score, count
            elif score < peak - _MAX_SCORE_DROP:
                break
        if peak > best[0] and count >= min_picks:
            best = (peak, row, max(peak_count, min_picks))
    return best
