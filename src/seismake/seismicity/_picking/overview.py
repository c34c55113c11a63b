"""The little that a report needs from a day of records: when each station ran, and traces of the largest events."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd
import xarray as xr

from seismake.seismicity._location.sensors import codes_of
from seismake.signal._onsets.motion import Motion
from seismake.signal._onsets.trigger import BLOCK_S
from seismake.signal._records.record import Record, component
from seismake.signal._spectral.filters import band_pass

HOUR_S = 3600
#: A day's largest events that are kept for record sections: as many as a report shows.
MAX_SECTION_EVENTS = 3
#: The nearest stations of each, as many as fit on a page.
_MAX_SECTION_STATIONS = 20
#: Where a local earthquake stands out: above ocean noise, and below most machines.
_SECTION_BAND_HZ = (2.0, 20.0)
#: Record read before a trace, for the filter to settle: ten periods of its lower corner.
_SETTLE_S = 5.0
#: A trace is kept as the lowest and highest value in each of this many steps, which is all that a figure can show.
_SECTION_STEPS = 700


def recorded_hours(motion: Motion) -> list[tuple[str, str, float, float]]:
    """Rows of network, station, an hour's start and the seconds of it with data, padding aside."""
    bands = motion.vertical.bands
    live = np.flatnonzero(np.isfinite(bands.energy[0]) | np.isfinite(motion.horizontal.bands.energy[0]))
    hours = (bands.first_block + live) // round(HOUR_S / BLOCK_S)
    network, station, *_ = motion.vertical.channels[0][0].id.split(".")
    counts = np.bincount(hours - hours[:1])
    return [(network, station, float(hours[0] + k) * HOUR_S, counts[k] * BLOCK_S) for k in np.flatnonzero(counts)]


def hours_table(rows: list[tuple[str, str, float, float]]) -> pd.DataFrame:
    """One row for each station and hour. Several sensors count as one, up to the whole hour."""
    types = {"network": str, "station": str, "start_s": float, "recorded_s": float}
    table = pd.DataFrame(rows, columns=list(types)).astype(types)
    return table.groupby(["network", "station", "start_s"], as_index=False).max().round({"recorded_s": 1})


def record_sections(
    events: pd.DataFrame, arrivals: pd.DataFrame, read: Callable[[str, str, float, float], Iterable[Record]]
) -> xr.Dataset:
    """Filtered vertical traces, each scaled to its peak, of some events at their nearest stations."""
    names, spans_s, locations = [], [], []
    for event in events.itertuples():
        own = arrivals[arrivals["event_id"] == event.event_id].sort_values("distance_km", kind="stable")
        nearest = own.drop_duplicates(["network", "station"]).head(_MAX_SECTION_STATIONS)
        last_s = own.loc[own["distance_km"] <= nearest["distance_km"].max(), "time_s"].max() - event.time_s
        names += [(event.event_id, row.network, row.station) for row in nearest.itertuples()]
        locations += codes_of(nearest)["location"].tolist()
        spans_s += [(event.time_s - 0.1 * last_s, event.time_s + 1.4 * last_s + 1)] * len(nearest)
    traces = np.empty((len(names), 2 * _SECTION_STEPS), np.float32)
    for network, station in {name[1:] for name in names}:
        rows = [row for row, name in enumerate(names) if name[1:] == (network, station)]
        starts_s, ends_s = zip(*(spans_s[row] for row in rows), strict=True)
        records = list(read(network, station, min(starts_s) - _SETTLE_S, max(ends_s)))
        traces[rows] = [_outline(records, *spans_s[row], locations[row]) for row in rows]
    labels, times_s = np.array(names, str).reshape(-1, 3), np.reshape(spans_s, (-1, 2))
    clock = {"units": "seconds since 1970-01-01"}
    return xr.Dataset(
        {f"trace_{name}": ("trace", labels[:, i]) for i, name in enumerate(("event_id", "network", "station"))}
        | {f"trace_{name}": ("trace", times_s[:, i], clock) for i, name in enumerate(("start_s", "end_s"))}
        | {"outline": (("trace", "point"), traces)}
    )


def _outline(records: list[Record], start_s: float, end_s: float, location: str) -> np.ndarray:
    records = [cut for part in records if len((cut := part.cut(start_s - _SETTLE_S, end_s)).samples)]
    records = [part for part in records if part.id.split(".")[2] == location] or records
    chosen = min(records, key=lambda part: (component(part.id) != "Z", -part.rate_hz, part.id), default=None)
    low, high = np.full((2, _SECTION_STEPS), np.nan)
    edges_s = np.linspace(start_s, end_s, _SECTION_STEPS + 1)
    for part in (part for part in records if chosen and part.id == chosen.id):
        samples = band_pass(part.samples, part.rate_hz, *_SECTION_BAND_HZ)
        first = np.floor((edges_s - part.start_s) * part.rate_hz).astype(int)
        inside = np.flatnonzero((first >= 0) & (first < len(samples)))
        low[inside[:-1]] = np.minimum.reduceat(samples, first[inside])[:-1]
        high[inside[:-1]] = np.maximum.reduceat(samples, first[inside])[:-1]
    outline = np.column_stack([low, high]).ravel()
    return outline / (np.nanmax(abs(outline), initial=0) or 1)
