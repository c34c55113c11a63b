"""A catalogue's differential times and families, from its events' windows."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from seismake._core.findings import warn
from seismake._core.names import some
from seismake.seismicity._correlation.closure import closes
from seismake.seismicity._correlation.families import families_of
from seismake.seismicity._correlation.pairs import Correlated, correlate_pairs, earlier_neighbours
from seismake.seismicity._correlation.settings import CorrelateSettings
from seismake.seismicity._correlation.stored import stored_times
from seismake.seismicity._correlation.windows import EventWindows
from seismake.seismicity._location.arrays import located, points_km
from seismake.seismicity._location.sensors import SENSOR_COLUMNS

#: A finding names no more events than this as its subjects.
_MAX_SUBJECTS = 100


class Correlation(NamedTuple):
    #: As `stored_times` has them.
    times: xr.Dataset
    families: pd.DataFrame
    #: For each wave at each site, how many times it gave and how good. The attributes have the totals.
    sites: pd.DataFrame
    #: To spare the next call the pairs that it shares with this one.
    correlated: Correlated


def correlate(
    catalog: pd.DataFrame, windows: EventWindows, settings: CorrelateSettings, known: Correlated | None = None
) -> Correlation:
    """Correlate each located event with its neighbours. Travel times count from the catalogue's origins."""
    events = located(catalog).dropna(subset=["time_s", "latitude"]).sort_values("time_s", kind="stable")
    events = with_records(events, windows, "are not correlated")
    ids, origin_s = events["event_id"].to_numpy(), events["time_s"].to_numpy()
    pairs = earlier_neighbours(points_km(events.fillna({"depth_km": 0})), settings)
    correlated = correlate_pairs(windows, ids, pairs, settings, known)
    lags = correlated.lags
    ends = pairs[:, lags["pair"]]
    kept = closes(lags["slot"].to_numpy(), ends, lags["lag_s"].to_numpy(), lags["period_s"].to_numpy())
    lags, (earlier, later) = lags[kept], ends[:, kept]
    # A sensor that is moved gives other waveforms, so the latest place of each site will do for all its times.
    sites = windows.table.sort_values("first", kind="stable").drop_duplicates("site", keep="last").set_index("site")
    slots = sites.loc[correlated.slots.get_level_values("site"), ["channel", *SENSOR_COLUMNS]].reset_index()
    codes = slots.pop("channel").str.split(".")
    slots = slots.assign(network=codes.str[0], station=codes.str[1])
    slots["phase"] = np.array(["P", "S"])[correlated.slots.get_level_values("wave").to_numpy(int)]
    columns = {"event_1": earlier, "event_2": later, "slot": lags["slot"].to_numpy()}
    columns["dt_s"] = origin_s[later] - origin_s[earlier] - lags["lag_s"].to_numpy()
    times = stored_times(columns | {name: lags[name].to_numpy() for name in ("correlation", "sigma_s")}, ids, slots)
    families = families_of(events, pairs, correlated.pairs["similarity"].to_numpy(), settings.family_correlation)
    if len(events) and lags.empty:
        cause = (
            f"none of the {pairs.shape[1]} pairs correlates at {settings.min_correlation:g} between "
            f"{settings.min_hz:g} and {settings.max_hz:g} Hz. The events may lie too far apart, or need another band"
            if pairs.size
            else f"no two events with records lie within {settings.max_separation_km:g} km"
        )
        warn("correlation_empty", f"There is no differential time: {cause}.", ["correlate"], level="note")
    summary = lags.groupby("slot").agg(
        n_times=("pair", "size"), correlation=("correlation", "median"), sigma_s=("sigma_s", "median")
    )
    summary = slots[["site", "phase"]].join(summary).fillna({"n_times": 0}).astype({"n_times": int})
    used = windows.table.loc[windows.table["site"].isin(summary.loc[summary["n_times"] > 0, "site"]), "channel"]
    summary.attrs = {"n_events": len(events), "n_pairs": pairs.shape[1], "n_unclosed": int((~kept).sum())}
    summary.attrs["channels"] = " ".join(sorted(used.unique()))
    return Correlation(times, families, summary, correlated)


def with_records(events: pd.DataFrame, windows: EventWindows, loss: str) -> pd.DataFrame:
    """The events that have a window, with a finding for the others, which says what is their `loss`."""
    recorded = events["event_id"].isin(windows.table["event_id"].unique())
    if lost := events.loc[~recorded, "event_id"].tolist():
        message = (
            f"{len(lost)} of {len(events)} events have no usable records, and {loss}: {some(lost)}. At their arrivals "
            "the records are missing, dead, clipped or cut short, or show only noise."
        )
        warn("event_records_missing", message, lost[:_MAX_SUBJECTS], "warning" if recorded.any() else "doubt")
    return events[recorded]
