"""Vp/Vs from the Wadati diagram, which needs no velocity model."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from seismake._stats.robust import robust_sigma
from seismake.seismicity._location.arrays import LOCATED, flags, numbered, numbers, wave_of
from seismake.seismicity._location.sensors import codes_of, site_numbers

#: Rounds of leaving out outliers and fitting again. The start is a median, so a few are enough.
_ROUNDS = 5
#: A pair this many standard deviations off the line holds a wrong pick; normal errors get there once in 2,000.
_MAX_DEVIATIONS = 3.5
#: The scatter of fewer pairs is too unsure to tell outliers, or an error, from.
_MIN_PAIRS = 10


class WadatiFit(NamedTuple):
    """The points of the diagram, their Vp/Vs with its standard error, and the Vp/Vs of the predicted times."""

    pairs: pd.DataFrame
    ratio: float
    sigma: float
    model_ratio: float


def fit_wadati(catalog: pd.DataFrame, arrivals: pd.DataFrame, max_distance_km: float) -> WadatiFit:
    """The diagram of the picks that are not known to lie beyond a distance."""
    rows = _paired_rows(catalog, arrivals, ~(numbers(arrivals, "distance_km") > max_distance_km))
    pairs = _pairs(catalog, arrivals, rows)
    ratio, sigma = vp_vs_ratio(pairs)
    if not ratio > 1:
        return WadatiFit(pairs, ratio, sigma, np.nan)
    # The same measure on the predicted times, since the ratio may differ from layer to layer.
    p_s, s_s = numbers(arrivals, "travel_time_s")[rows]
    return WadatiFit(
        pairs, ratio, sigma, vp_vs_ratio(pairs.assign(p_s=p_s, lag_s=s_s - p_s)[np.isfinite(s_s - p_s)])[0]
    )


def wadati_pairs(catalog: pd.DataFrame, arrivals: pd.DataFrame) -> pd.DataFrame:
    """For each event and station with both: `p_s`, the P time after the origin, and `lag_s`, S less P."""
    return _pairs(catalog, arrivals, _paired_rows(catalog, arrivals, np.ones(len(arrivals), bool)))


def _paired_rows(catalog: pd.DataFrame, arrivals: pd.DataFrame, offered: np.ndarray) -> np.ndarray:
    """The positions of the first P (first row) and the first S that a located event has at one site."""
    wave, time_s = wave_of(arrivals["phase"]), numbers(arrivals, "time_s")
    event = pd.Index(catalog["event_id"]).get_indexer(arrivals["event_id"])
    usable = offered & (numbers(arrivals, "weight", 1) != 0) & ~flags(arrivals, "later") & (wave >= 0)
    rows = np.flatnonzero(usable & np.isfinite(time_s) & np.append(catalog["status"] == LOCATED, False)[event])
    station = pd.factorize(arrivals["station"])[0]
    # Most bulletins have far more P picks than S picks.
    visit = event[rows] * (station.max(initial=0) + 1) + station[rows]
    rows = rows[np.isin(visit, visit[wave[rows] == 1])]
    rows = rows[time_s[rows].argsort(kind="stable")]
    picks = arrivals.iloc[rows]
    site = numbered(event[rows], station[rows], codes_of(picks)["network"].to_numpy(), site_numbers(picks))
    first = np.full((2, len(rows)), -1)
    first[wave[rows][::-1], site[::-1]] = rows[::-1]
    return first[:, (first >= 0).all(axis=0)]


def _pairs(catalog: pd.DataFrame, arrivals: pd.DataFrame, rows: np.ndarray) -> pd.DataFrame:
    (p_s, s_s), names = (
        numbers(arrivals, "time_s")[rows],
        {name: arrivals[name].array[rows[0]] for name in ("event_id", "station")},
    )
    origin_s = numbers(catalog, "time_s")[pd.Index(catalog["event_id"]).get_indexer(names["event_id"])]
    return pd.DataFrame(names | {"p_s": p_s - origin_s, "lag_s": s_s - p_s})


def vp_vs_ratio(pairs: pd.DataFrame) -> tuple[float, float]:
    """Vp/Vs and its standard error; NaN from too few pairs.

    It is the slope of S against P times with each event's own mean taken off, so no origin time enters. The error
    comes from the scatter between events or between stations, whichever is larger, as their pairs are not independent.
    """
    event = pd.factorize(pairs["event_id"])[0]
    p_s, s_s = pairs["p_s"].to_numpy(), (pairs["p_s"] + pairs["lag_s"]).to_numpy()
    if (p_s > 0).sum() < _MIN_PAIRS:
        return np.nan, np.nan
    ratio = np.median(s_s[p_s > 0] / p_s[p_s > 0])
    size = np.bincount(event)
    start = size.cumsum() - size
    for _ in range(_ROUNDS):
        delay_s = s_s - ratio * p_s
        ordered_s = delay_s[np.lexsort((delay_s, event))]
        deviation_s = np.abs(
            delay_s - (ordered_s[(2 * start + size - 1) // 2] + ordered_s[start + size // 2])[event] / 2
        )
        spread_s = robust_sigma(deviation_s[deviation_s > 0]) if deviation_s.any() else 0.0
        kept = deviation_s <= _MAX_DEVIATIONS * spread_s + 1e-6
        count = np.bincount(event[kept])[event[kept]]
        x, y = (t[kept] - np.bincount(event[kept], t[kept])[event[kept]] / count for t in (p_s, s_s))
        if (count > 1).sum() < _MIN_PAIRS or not x.any():
            return np.nan, np.nan
        # Both times have errors. Along the line each counts alike, if S is read as much worse as it is slower.
        along = x + y / ratio
        ratio = (along @ y) / (along @ x)
    influence = along * (y - ratio * x)
    groups = event[kept], pd.factorize(pairs["station"])[0][kept], np.arange(len(influence))
    between = max(np.linalg.norm(np.bincount(group, influence)) for group in groups)
    return float(ratio), float(between / (along @ x))
