"""Vp/Vs from the Wadati diagram, which needs no velocity model."""

import numpy as np
import pandas as pd

from seismake._stats.robust import MAD_TO_SIGMA

#: Rounds of leaving out pairs that lie more than this many standard deviations off the line.
_ROUNDS, _OUTLYING = 5, 3.5
_MIN_PAIRS = 10


def wadati_pairs(catalog: pd.DataFrame, arrivals: pd.DataFrame) -> pd.DataFrame:
    """For each event and station with both: `p_s`, the P time after the origin, and `lag_s`, S less P."""
    origin_s = catalog[catalog["status"] == "located"].set_index("event_id")["time_s"]
    picks = arrivals[arrivals["weight"].ne(0) & arrivals["event_id"].isin(origin_s.index)]
    keys = ["event_id", "network", "station"]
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
        miss_s = (delay_s - delay_s.groupby(event).transform("median")).abs().to_numpy()
        spread_s = MAD_TO_SIGMA * np.median(miss_s[miss_s > 0]) if miss_s.any() else 0.0
        kept = miss_s <= _OUTLYING * spread_s + 1e-6
        count = np.bincount(event[kept])[event[kept]]
        x, y = (t[kept] - np.bincount(event[kept], t[kept])[event[kept]] / count for t in (p_s, s_s))
        if (count > 1).sum() < _MIN_PAIRS or not x.any():
            return np.nan, np.nan
        # Both times have errors. Along the line each counts alike, if S is read as much worse as it is slower.
        along = x + y / ratio
        ratio = (along @ y) / (along @ x)
    pulls = along * (y - ratio * x)
    groups = event[kept], pd.factorize(pairs["station"])[0][kept], np.arange(len(pulls))
    between = max(np.linalg.norm(np.bincount(group, pulls)) for group in groups)
    return float(ratio), float(between / (along @ x))
