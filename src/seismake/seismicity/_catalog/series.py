"""Seismicity against time, for a whole catalogue and for each of its regions."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from seismake._core.findings import returns_findings, warn
from seismake._core.limits import check_limit
from seismake._core.time import DAY_S
from seismake.earth._coordinates import distance_azimuth
from seismake.seismicity._catalog.settings import EVERYWHERE, Region, SeriesSettings
from seismake.seismicity._location.arrays import LOCATED, numbers
from seismake.seismicity._magnitude.gutenberg_richter import gutenberg_richter

#: `auto` takes the shortest interval that gives no more bins than this, about as many as a figure can show.
_MAX_AUTO_BINS = 400
#: Each bin is a row for each region, so more than this comes from an interval chosen by mistake.
_MAX_BINS = 1_000_000
#: A larger standard error of the completeness means that the frequency-magnitude curve has no clear bend.
_MAX_COMPLETENESS_SIGMA = 0.25
_STEPS_S = {"minute": 60, "hour": 3600, "day": DAY_S, "week": 7 * DAY_S}
_CALENDAR_UNITS = {"month": "M", "year": "Y"}
#: Weeks begin on Monday, and 1970 began on a Thursday.
_FIRST_MONDAY_S = 4 * DAY_S


def moment_n_m(magnitude: np.ndarray | pd.Series) -> np.ndarray:
    """Seismic moment, 10^(1.5 M + 9.1) N m (IASPEI), taking the magnitude for a moment magnitude.

    >>> print(f"{moment_n_m(np.array(6.0)):.3g}")
    1.26e+18
    """
    return 10 ** (1.5 * np.asarray(magnitude) + 9.1)


def best_positions(catalog: pd.DataFrame, relocated: pd.DataFrame | None = None) -> pd.DataFrame:
    """The located events in order of time, at their relocated origins where they have one."""
    names = ["time_s", "latitude", "longitude", "depth_km"]
    events = pd.DataFrame({name: numbers(catalog, name) for name in [*names, "magnitude"]}, catalog["event_id"])
    if "detected" in catalog:
        events["detected"] = catalog["detected"].to_numpy()
    if "status" in catalog:
        events = events[(catalog["status"] == LOCATED).to_numpy()]
    if relocated is not None:
        events.update(relocated[relocated["status"] == LOCATED].set_index("event_id")[names])
    return events.dropna(subset="time_s").reset_index().sort_values(["time_s", "event_id"], ignore_index=True)


def with_detections(events: pd.DataFrame, detections: pd.DataFrame | None) -> pd.DataFrame:
    """The `best_positions` and the templates' new detections, which have `detected` true."""
    if detections is None:
        return events
    new = best_positions(detections[detections["new"].astype(bool)]).assign(detected=True)
    return best_positions(pd.concat([events.assign(detected=False), new], ignore_index=True))


def by_region(events: pd.DataFrame, regions: Mapping[str, Region] | None) -> dict[str, pd.DataFrame]:
    """The events of each region, after all of them. Regions may overlap."""
    found = {EVERYWHERE: events}
    for name, region in (regions or {}).items():
        distance_m = distance_azimuth(region.latitude, region.longitude, events["latitude"], events["longitude"])[0]
        inside = distance_m <= 1000 * region.radius_km
        if region.min_depth_km is not None:
            inside &= numbers(events, "depth_km") >= region.min_depth_km
        if region.max_depth_km is not None:
            inside &= numbers(events, "depth_km") <= region.max_depth_km
        found[name] = events[inside]
    return found


@returns_findings
def series(
    catalog: pd.DataFrame, regions: Mapping[str, Region] | None = None, settings: SeriesSettings | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Counts against time, and each region's statistics. The region `all` is the whole catalogue.

    Moment is 10^(1.5 M + 9.1) N m (IASPEI). The b-value is log10(1 + 1/k) / w, for bins of width w and a mean of
    k bins above the magnitude of completeness (Tinti and Mulargia 1987).

    Parameters
    ----------
    catalog
        Needs `event_id` and `time_s` (seconds since 1970), and may have `latitude` and `longitude` (degrees),
        `depth_km` and `magnitude`. If it has a `status`, only the `located` events count. If it has the boolean
        `detected`, those events are also counted apart, and the statistics are also given without them.
    regions
        By name; they may overlap.
    settings
        The interval to count by, and the magnitude of completeness if it is known.

    Returns
    -------
    counts
        A row for each region and interval, empty ones too: `region`, `time_s` (its start), `count`,
        `cumulative_count`, `moment_n_m`, `cumulative_moment_n_m`, `max_magnitude` and `median_depth_km`.
    statistics
        A row for each region: its totals, the magnitude of `completeness`, and the `b_value`, with standard errors.

    Examples
    --------
    >>> events = pd.DataFrame({"event_id": ["a", "b", "c"], "time_s": [10.0, 20.0, 130.0]})
    >>> series(events)[0][["time_s", "count", "cumulative_count"]].values.tolist()
    [[0.0, 2.0, 2.0], [60.0, 0.0, 2.0], [120.0, 1.0, 3.0]]
    """
    settings = settings or SeriesSettings()
    events = best_positions(catalog)
    interval, starts_s = intervals(events["time_s"].to_numpy(), settings.interval)
    groups = by_region(events, regions)
    counts = pd.concat([_binned(name, members, starts_s) for name, members in groups.items()], ignore_index=True)
    statistics = [
        {
            "region": name,
            "n_events": len(members),
            "interval": interval,
            "moment_n_m": float(np.nansum(moment_n_m(members["magnitude"]))),
            "max_magnitude": members["magnitude"].max(),
            "median_depth_km": members["depth_km"].dropna().median(),
        }
        | gutenberg_richter(members["magnitude"].to_numpy(), settings.completeness, settings.min_events)._asdict()
        | _without_detections(members, settings)
        for name, members in groups.items()
    ]
    table = pd.DataFrame(statistics)
    if len(events):
        _check_regions(table)
    return counts, table


def _without_detections(events: pd.DataFrame, settings: SeriesSettings) -> dict[str, float]:
    if "detected" not in events:
        return {}
    fit = gutenberg_richter(events.loc[~events["detected"], "magnitude"].to_numpy(), None, settings.min_events)
    before = {f"catalog_{name}": getattr(fit, name) for name in ("completeness", "b_value", "b_sigma")}
    return {"n_detections": int(events["detected"].sum())} | before


def _check_regions(statistics: pd.DataFrame) -> None:
    for fit in statistics.itertuples():
        if np.isfinite(fit.b_value) and fit.completeness_sigma > _MAX_COMPLETENESS_SIGMA:
            message = (
                f"In the region '{fit.region}' completeness is known only to ±{fit.completeness_sigma:.1f}, so the "
                "b-value may be too low. Set series.completeness if you know it."
            )
            warn("completeness_uncertain", message, [fit.region])
        if not fit.n_events:
            message = f"No event lies in the region '{fit.region}'. Check its centre and radius."
            warn("region_empty", message, [fit.region])


def intervals(time_s: np.ndarray, interval: str) -> tuple[str, np.ndarray]:
    """The interval's name, and the starts of those on the UTC calendar that cover the times."""
    if not len(time_s):
        return "day" if interval == "auto" else interval, np.zeros(0)
    ends_s = np.array([time_s.min(), time_s.max()])
    if interval == "auto":
        short = (
            name
            for name, step_s in (_STEPS_S | {"month": 31 * DAY_S}).items()
            if np.ptp(ends_s) < (_MAX_AUTO_BINS - 1) * step_s
        )
        interval = next(short, "year")
    if interval in _CALENDAR_UNITS:
        first, last = np.floor(ends_s).astype("int64").astype("M8[s]").astype(f"M8[{_CALENDAR_UNITS[interval]}]")
        return interval, np.arange(first, last + 1).astype("M8[s]").astype("int64").astype(float)
    first, last = (ends_s - _FIRST_MONDAY_S) // _STEPS_S[interval]
    check_limit(int(last - first), _MAX_BINS, f"{interval}s to count by", None, "Choose a longer series.interval")
    return interval, np.arange(first, last + 1) * _STEPS_S[interval] + _FIRST_MONDAY_S


def interval_end_s(start_s: float, interval: str) -> float:
    """When the interval that begins at this time ends."""
    if interval in _STEPS_S:
        return start_s + _STEPS_S[interval]
    return float(intervals(np.array([start_s, start_s + 366 * DAY_S]), interval)[1][1])


def _binned(region: str, events: pd.DataFrame, starts_s: np.ndarray) -> pd.DataFrame:
    index = np.searchsorted(starts_s, events["time_s"], side="right") - 1
    count = np.bincount(index, minlength=len(starts_s))
    moment = np.bincount(index, np.nan_to_num(moment_n_m(events["magnitude"])), len(starts_s)).astype(float)
    detected = (
        {"detection_count": np.bincount(index[events["detected"]], minlength=len(starts_s))}
        if "detected" in events
        else {}
    )
    groups, bins = events.groupby(index), range(len(starts_s))
    return pd.DataFrame(
        {
            "region": pd.array([region] * len(starts_s), dtype="str"),
            "time_s": starts_s,
            "count": count,
            "cumulative_count": count.cumsum(),
            "moment_n_m": moment,
            "cumulative_moment_n_m": moment.cumsum(),
            "max_magnitude": groups["magnitude"].max().reindex(bins).to_numpy(),
            "median_depth_km": groups["depth_km"].median().reindex(bins).to_numpy(),
        }
        | detected
    )
