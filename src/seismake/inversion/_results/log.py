"""How well a borehole's log agrees with an ensemble that has not seen it."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from seismake._core.findings import warn
from seismake.earth._model import LayeredModel, values_at
from seismake.inversion._results.averages import average_row
from seismake.inversion._results.estimates import band, metres, rounded

#: A log does not say where its last layer ends. That is compared down to this many times the depth of its top.
_LAST_LAYER_FACTOR = 1.5
#: A log has errors of its own, and samples one spot of the ground that a survey averages. Its travel-time average may
#: lie beyond the band by this factor.
MAX_LOG_FACTOR = 1.1
#: A shallower average is shown but not judged: casing and fill spoil the top of many a log.
_MIN_JUDGED_DEPTH_M = 10.0
#: The depths at which Vs itself is compared, evenly spaced.
_N_DEPTHS = 500


class LogComparison(NamedTuple):
    """The summary's key `log`, and the rows of `log_comparison.csv`."""

    summary: dict[str, Any]
    averages: pd.DataFrame


def log_end_m(log: LayeredModel) -> float:
    """How deep a log is taken to reach; one of a single layer, without end."""
    return _LAST_LAYER_FACTOR * float(log.top_m[-1]) or np.inf


def compare_log(ensemble: xr.Dataset, found: dict[str, Any], log: LayeredModel) -> LogComparison | None:
    """Down to where the log ends or the profile is no longer resolved; None if it is resolved nowhere.

    The verdict rests on travel-time averages. Surface waves fix those well, and miss the thin layers of a log.
    """
    if not found["resolved_depth_m"]:
        warn("log_unused", "The log is not compared, since the profile is resolved at no depth.", ["log"], level="note")
        return None
    bottom_m = rounded(min(found["resolved_depth_m"], log_end_m(log)), 3)
    depth_m = (np.arange(_N_DEPTHS) + 0.5) * bottom_m / _N_DEPTHS
    low, median, high = band(values_at(ensemble["top_m"].to_numpy(), ensemble["vs_m_s"].to_numpy(), depth_m))
    logged = log.vs_m_s[log.layer_at(depth_m)]
    rows = [row for row in found["vs_averages"] if row["vs_m_s"] and row["depth_m"] < bottom_m]
    averages = pd.DataFrame([*rows, average_row(ensemble, bottom_m, None)]).drop(columns="reason")
    averages["log_vs_m_s"] = [rounded(log.average_vs_m_s(each_m)) for each_m in averages["depth_m"]]
    averages["difference_percent"] = (100 * (averages["vs_m_s"] / averages["log_vs_m_s"] - 1)).round(1)
    limits = averages["vs_low_m_s"] / MAX_LOG_FACTOR, averages["vs_high_m_s"] * MAX_LOG_FACTOR
    averages["agrees"] = averages["log_vs_m_s"].between(*limits)
    apart = averages[~averages["agrees"] & (averages["depth_m"] >= min(_MIN_JUDGED_DEPTH_M, bottom_m))]
    if len(apart):
        _warn_of_disagreement(apart.iloc[abs(apart["difference_percent"]).argmax()])
    summary = {
        "agrees": not len(apart),
        "compared_depth_m": bottom_m,
        "share_in_band": round(float(np.mean((low <= logged) & (logged <= high))), 2),
        "median_difference_percent": round(100 * float(np.median(abs(median / logged - 1))), 1),
        "average_difference_percent": float(averages["difference_percent"].iloc[-1]),
        "vs30_m_s": rounded(log.average_vs_m_s(30)),
    }
    return LogComparison(summary, averages)


def _warn_of_disagreement(row: pd.Series) -> None:
    message = (
        f"Over the top {metres(row['depth_m'])} the log averages {row['log_vs_m_s']:.0f} m/s, and the profile "
        f"{row['vs_m_s']:.0f} m/s ({row['vs_low_m_s']:.0f} to {row['vs_high_m_s']:.0f}). The ground may change between "
        "the two, or the curve may be given the wrong mode, or the log the wrong unit."
    )
    warn("log_disagrees", message, ["log"], level="doubt")
