"""Vp/Vs from the Wadati diagram, which needs no velocity model."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from seismake._stats.robust import robust_sigma
from seismake.seismicity._location.arrays import flags, located, numbers
from seismake.seismicity._location.sensors import site_numbers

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
    arrivals = arrivals[~(numbers(arrivals, "distance_km") > max_distance_km)]
    pairs = wadati_pairs(catalog, arrivals)
    ratio, sigma = vp_vs_ratio(pairs)
    if not ratio > 1:
        return WadatiFit(pairs, ratio, sigma, np.nan)
    # The same measure on the predicted times, since the ratio may differ from layer to layer.
    predicted = wadati_pairs(catalog.assign(time_s=0.0), arrivals.assign(time_s=arrivals["travel_time_s"]))
    return WadatiFit(pairs, ratio, sigma, vp_vs_ratio(predicted)[0])


def wadati_pairs(catalog: pd.DataFrame, arrivals: pd.DataFrame) -> pd.DataFrame:
    """For each event and station with both: `p_s`, the P time after the origin, and `lag_s`, S less P."""
    origin_s = located(catalog).set_index("event_id")["time_s"]
    first = (numbers(arrivals, "weight", 1) != 0) & ~flags(arrivals, "later")
    picks = arrivals[first & arrivals["event_id"].isin(origin_s.index)]
    keys = [name for name in ("event_id", "network", "station") if name in picks]
    picks, keys = picks.assign(site=site_numbers(picks)), [*keys, "site"]
    times = {phase: picks[picks["phase"] == phase].groupby(keys)["time_s"].min() for phase in "PS"}
    both = pd.DataFrame(times).dropna().reset_index()
    p_s = both["P"] - origin_s.reindex(both["event_id"]).to_numpy()
    return pd.DataFrame(
        {"event_id": both["event_id"], "station": both["station"], "p_s": p_s, "lag_s": both["S"] - both["P"]}
    )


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
    for _ in range(_ROUNDS):
        delay_s = pd.Series(s_s - ratio * p_s)
        deviation_s = (delay_s - delay_s.groupby(event).transform("median")).abs().to_numpy()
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
