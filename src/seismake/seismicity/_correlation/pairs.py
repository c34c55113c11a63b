"""Each event correlated with its nearest earlier neighbours. So a later event changes no pair that there is."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

from seismake.seismicity._correlation.settings import MIN_BAND_RATIO, CorrelateSettings
from seismake.seismicity._correlation.windows import EventWindows, band_of, margin_of
from seismake.signal._correlation.lags import Windows, as_counts, measure_lags
from seismake.signal._spectral.filters import band_pass

#: Events that are paired among themselves by all their distances, and with those before them by one search tree.
_EVENTS_AT_ONCE = 512
#: Windows that two events must share for their likeness to count; one may fit by chance.
_MIN_SHARED_WINDOWS = 2
#: A pair that gets times from less than this share of its windows is tried again in the lower half of the band.
_MIN_TIMED_SHARE = 2 / 3
#: Windows that are filtered at once, which bounds the memory.
_ROWS_AT_ONCE = 20_000


class Correlated(NamedTuple):
    """What the waveforms alone say, whatever the events' origins are."""

    #: A row for each pair: the digests `earlier` and `later` of its events' windows, and their `similarity`.
    pairs: pd.DataFrame
    #: By `pair` and `slot`: `lag_s` from the earlier event's wave to the later one's, `sigma_s`, `correlation` and
    #: `period_s`.
    lags: pd.DataFrame
    #: The site and wave that each slot stands for.
    slots: pd.MultiIndex
    #: The pairs that were not known before.
    n_new: int = 0

    def to_dataset(self) -> xr.Dataset:
        frames = {"event_pair": self.pairs, "lag": self.lags, "site_wave": self.slots.to_frame(index=False)}
        kinds = {"site": str}
        return xr.Dataset(
            {name: (row, each[name].to_numpy(kinds.get(name))) for row, each in frames.items() for name in each}
        )

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset) -> "Correlated":
        pairs, lags, slots = (
            pd.DataFrame({name: each.to_numpy() for name, each in dataset.items() if each.dims == (row,)})
            for row in ("event_pair", "lag", "site_wave")
        )
        return cls(pairs, lags, pd.MultiIndex.from_frame(slots))


def earlier_neighbours(points_km: np.ndarray, settings: CorrelateSettings) -> np.ndarray:
    """Two rows, the earlier and the later of each pair, in order of the later. The events are in order of time.

    >>> earlier_neighbours(np.array([[0.0], [5], [1], [99]]), CorrelateSettings(neighbours=1)).tolist()
    [[0, 0], [1, 2]]
    """
    pairs, ranks = [np.zeros((2, 0), int)], np.arange(1, settings.neighbours + 1)
    for begin in range(0, len(points_km), _EVENTS_AT_ONCE):
        own = points_km[begin : begin + _EVENTS_AT_ONCE]
        among_km = np.where(np.tri(len(own), k=-1, dtype=bool), np.linalg.norm(own[:, None] - own, axis=2), np.inf)
        before_km, before = KDTree(points_km[:begin]).query(own, ranks)
        # Of events at one place the latest count, so that the pairs form a chain and no star.
        distance_km = np.hstack([among_km[:, ::-1], before_km])
        others = np.hstack([np.broadcast_to(begin + np.arange(len(own))[::-1], among_km.shape), before])
        nearest = np.argsort(distance_km, axis=1, kind="stable")[:, : settings.neighbours]
        near = np.take_along_axis(distance_km, nearest, 1) <= settings.max_separation_km
        pairs.append(np.array([np.take_along_axis(others, nearest, 1)[near], begin + np.nonzero(near)[0]]))
    joined = np.hstack(pairs)
    return joined[:, np.lexsort(joined)]


def correlate_pairs(
    windows: EventWindows, ids: np.ndarray, pairs: np.ndarray, settings: CorrelateSettings, known: Correlated | None
) -> Correlated:
    """Correlate the `pairs` of the events `ids`, but for those that are `known` from the same windows and settings.

    Events that differ in size, or lie farther apart, are alike only in their longer waves. Such a pair takes all its
    times from the band's lower half, so that the longer rupture delays them all alike and counts as origin time.
    """
    heads, groups = windows.groups()
    slot, slots = pd.MultiIndex.from_frame(heads[["site", "wave"]]).factorize(sort=True)
    table = pd.DataFrame(windows.digests().reindex(ids).to_numpy()[pairs.T], columns=["earlier", "later"])
    similarity, found, new = np.full(len(table), np.nan, np.float32), [], np.arange(len(table))
    if known is not None:
        before = known.pairs.reset_index().drop_duplicates(["earlier", "later"])
        same = table.reset_index(names="pair").merge(before, on=["earlier", "later"])
        similarity[same["pair"]], new = same["similarity"], np.setdiff1d(new, same["pair"])
        lags = known.lags.rename(columns={"pair": "index"}).merge(same[["index", "pair"]], on="index")
        found.append(lags.assign(slot=slots.get_indexer(known.slots)[lags["slot"]])[list(known.lags)])
    event = pd.Index(ids).get_indexer(heads["event_id"])
    groups_of = _Groups(groups, heads["first"].to_numpy(), event, slot, len(ids))
    lags, similarity[new], n_shared = _measure(groups_of, pairs[:, new], settings)
    n_times = np.bincount(lags["pair"], minlength=len(new))
    again = np.flatnonzero(n_times < _MIN_TIMED_SHARE * n_shared)
    if len(again) and settings.max_hz / 2 >= MIN_BAND_RATIO * settings.min_hz:
        lower = groups_of._replace(windows=_lower_half(groups, settings))
        low_lags, low_similarity, _ = _measure(lower, pairs[:, new[again]], settings)
        better = np.bincount(low_lags["pair"], minlength=len(again)) > n_times[again]
        better &= low_similarity >= settings.min_correlation
        low_lags = low_lags[better[low_lags["pair"]]]
        lags = pd.concat([lags[~lags["pair"].isin(again[better])], low_lags.assign(pair=again[low_lags["pair"]])])
    lags = pd.concat([*found, lags.assign(pair=new[lags["pair"]])], ignore_index=True)
    lags = lags.iloc[np.lexsort((lags["slot"], lags["pair"]))].reset_index(drop=True)
    return Correlated(table.assign(similarity=similarity), lags, slots.set_names(["site", "wave"]), len(new))


class _Groups(NamedTuple):
    """The windows, and of each of their groups the number of its first sample, its event (or -1) and its slot."""

    windows: Windows
    first: np.ndarray
    event: np.ndarray
    slot: np.ndarray
    n_events: int


def _measure(
    groups: _Groups, pairs: np.ndarray, settings: CorrelateSettings
) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    """The lags; and of each pair, the mean of its highest correlations and the number of windows that it shares."""
    rate_hz, sums, found = band_of(settings).rate_hz, np.zeros((3, pairs.shape[1])), []
    for number in range(groups.slot.max(initial=0) + 1):
        group, own = np.full(groups.n_events, -1), np.flatnonzero((groups.slot == number) & (groups.event >= 0))
        group[groups.event[own]] = own
        shared = np.flatnonzero((group[pairs] >= 0).all(axis=0))
        a, b = both = group[pairs[:, shared]]
        lag, sigma, correlation, period, weight = measure_lags(
            groups.windows, groups.windows, both, margin_of(settings), settings.min_correlation
        )
        sums[:, shared] += [weight * np.nan_to_num(correlation), weight, weight > 0]
        lag_s = (groups.first[b] - groups.first[a] + lag.astype(float)) / rate_hz
        columns = {"pair": shared, "slot": number, "lag_s": lag_s, "sigma_s": sigma / rate_hz}
        found.append(
            pd.DataFrame(columns | {"correlation": correlation, "period_s": period / rate_hz})[np.isfinite(lag)]
        )
    similarity = np.divide(sums[0], sums[1], out=np.full(pairs.shape[1], np.nan), where=sums[2] >= _MIN_SHARED_WINDOWS)
    return pd.concat(found, ignore_index=True), similarity, sums[2]


def _lower_half(windows: Windows, settings: CorrelateSettings) -> Windows:
    parts = np.array_split(windows.samples, 1 + len(windows.samples) // _ROWS_AT_ONCE)
    filtered = (band_pass(part, band_of(settings).rate_hz, None, settings.max_hz / 2, order=4) for part in parts)
    return windows._replace(samples=np.concatenate([as_counts(part)[0] for part in filtered]))
