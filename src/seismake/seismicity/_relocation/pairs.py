"""Pairs of neighbouring events, and the differences of their arrival times."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from seismake.earth._traveltime import Floats
from seismake.seismicity._location.arrays import Bulletin
from seismake.seismicity._location.geiger import Integers
from seismake.seismicity._location.search import UNKNOWNS
from seismake.seismicity._location.settings import RelocateSettings

#: For each neighbour wanted, this many of the nearest events are tried, since some share too few picks.
_CANDIDATES_PER_NEIGHBOUR = 6
#: Each wider round of pairing keeps one partner in this many, so that a few rounds span a whole swarm.
_THINNING = 5
#: And it gives each event this many more neighbours: enough to tie clumps together, and few beside the near ones.
_FAR_NEIGHBOURS = 2
#: A pair is asked to share no more than this part of a typical event's picks, so that a small network has pairs too.
_MAX_LINK_SHARE = 2 / 3


class Links(NamedTuple):
    """Differential times: two readings at one sensor, the first's time less the second's, and its standard error."""

    first: Integers
    second: Integers
    difference_s: Floats
    sigma_s: Floats
    #: True for a time from cross-correlation.
    correlated: np.ndarray

    def take(self, rows: np.ndarray) -> "Links":
        """Some of the links."""
        return Links(*(column[rows] for column in self))

    def join(self, *others: "Links") -> "Links":
        """These links and others."""
        return Links(*(np.concatenate(parts) for parts in zip(self, *others, strict=True)))


def pick_links(bulletin: Bulletin, points_km: Floats, distance_km: Floats, settings: RelocateSettings) -> Links:
    """Each event's links to its nearest neighbours among those that share enough picks with it.

    `points_km` are the events' Earth-centred positions, and `distance_km` each reading's distance.
    """
    count = np.bincount(bulletin.readings.event, bulletin.readings.weight > 0, len(points_km))
    events = np.flatnonzero(np.isfinite(points_km).all(axis=1) & (count >= UNKNOWNS))
    pairs = np.zeros((2, 0), int)
    if len(events) > 1:
        min_links = min(settings.min_links, max(int(_MAX_LINK_SHARE * np.median(count[events])), UNKNOWNS))
        pairs = _neighbours(bulletin, events, points_km[events], min_links, settings)
    pair, first, second = bulletin.shared_readings(*pairs)
    order = np.lexsort((distance_km[first], pair))
    nearest = order[np.arange(len(pair)) - np.searchsorted(pair, pair) < settings.max_links]
    first, second, (_, _, _, _, time_s, weight) = first[nearest], second[nearest], bulletin.readings
    sigma_s = np.hypot(1 / weight[first], 1 / weight[second])
    return Links(first, second, time_s[first] - time_s[second], sigma_s, np.zeros(len(first), bool))


def _neighbours(
    bulletin: Bulletin, events: Integers, points_km: Floats, min_links: int, settings: RelocateSettings
) -> Integers:
    """Two rows of events, each pair once.

    Nearest neighbours alone cut a dense swarm into clumps along the errors of its first locations, and nothing would
    bring those together. So each event is also paired among ever fewer of the best-recorded events, farther away.
    """
    count = np.bincount(bulletin.readings.event, bulletin.readings.weight > 0)[events]
    partners, wanted, pairs = np.argsort(-count, kind="stable"), settings.neighbours, []
    while len(partners) > 1:
        ranks = np.arange(1, min(_CANDIDATES_PER_NEIGHBOUR * wanted + 1, len(partners)) + 1)
        nearest = KDTree(points_km[partners]).query(points_km, ranks, distance_upper_bound=settings.max_separation_km)[
            1
        ]
        found = np.zeros(len(events), int)
        for other in np.append(partners, -1)[nearest.T]:
            asking = np.flatnonzero((found < wanted) & (other >= 0) & (other != np.arange(len(other))))
            shared = np.bincount(
                bulletin.shared_readings(events[asking], events[other[asking]])[0], minlength=len(asking)
            )
            linked = asking[shared >= min_links]
            found[linked] += 1
            pairs.append(np.sort([events[linked], events[other[linked]]], axis=0))
        partners, wanted = partners[: len(partners) // _THINNING], _FAR_NEIGHBOURS
    return np.unique(np.hstack(pairs), axis=1)


def with_correlated_arrivals(arrivals: pd.DataFrame, times: pd.DataFrame) -> tuple[pd.DataFrame, Integers]:
    """The arrivals plus a row without a time for each end of the correlation times, and those rows' numbers (2 × n).

    A waveform can be correlated where nobody picked it. `times` carries its sensors' positions.
    """
    ends = pd.concat([times.assign(event_id=times[f"event_id_{end}"]) for end in "12"], ignore_index=True)
    number = ends.groupby(["event_id", "station", "phase"], sort=False).ngroup().to_numpy()
    rows = ends.iloc[np.unique(number, return_index=True)[1]]
    rows = rows[[name for name in arrivals.columns if name in rows and name not in ("time_s", "weight")]]
    return pd.concat([arrivals, rows], ignore_index=True), len(arrivals) + number.reshape(2, -1)


def correlation_links(
    bulletin: Bulletin, rows: Integers, times: pd.DataFrame, origin_s: Floats, settings: RelocateSettings
) -> Links:
    """Links from differences of travel times that count from the origin times `origin_s`."""
    reading = np.full(len(bulletin.picks), -1)
    reading[bulletin.rows] = np.arange(len(bulletin.rows))
    usable = (reading[rows] >= 0).all(axis=0) & (times["weight"].to_numpy() > 0) & (rows[0] != rows[1])
    first, second = reading[rows][:, usable]
    start_s = (origin_s - bulletin.reference_s)[bulletin.readings.event]
    difference_s = times["dt_s"].to_numpy()[usable] + start_s[first] - start_s[second]
    sigma_s = settings.correlation_uncertainty_s / times["weight"].to_numpy()[usable]
    return Links(first, second, difference_s, sigma_s, np.ones(len(first), bool)).take(np.isfinite(difference_s))
