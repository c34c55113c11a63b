"""Which events are templates, and with which of their windows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from seismake._core.findings import warn
from seismake.seismicity._correlation.correlate import with_records
from seismake.seismicity._correlation.settings import TemplateSettings, WindowSettings
from seismake.seismicity._correlation.windows import EventWindows, band_of, lead_of, margin_of
from seismake.seismicity._location.arrays import located, points_km
from seismake.seismicity._location.settings import MIN_STATIONS
from seismake.signal._correlation.scan import Wavelet

#: A template keeps its clearest sites. A smaller event does not show at the others, which would only cost time.
_MAX_SITES = 12
#: A window is no better a template for being clearer than this. So the largest events, whose long ruptures make them
#: unlike the small ones, do not go first.
_CLEAR_SNR = 30.0
#: Where there are too many clear events, templates are spread over cubes of this size, in which waveforms are alike.
_CELL_KM = 1.0


@dataclass(frozen=True, eq=False)
class Template:
    """An event's clear windows."""

    event_id: str
    #: Of the windows alone, so it stays when the event is located again.
    digest: int
    origin_s: float
    windows: EventWindows
    settings: WindowSettings

    @cached_property
    def first(self) -> int:
        """The number of its first sample."""
        return int(self.windows.table["first"].min())

    @property
    def start_s(self) -> float:
        return self.first / band_of(self.settings).rate_hz

    @cached_property
    def waves(self) -> pd.DataFrame:
        """A row for each wave at each site, with its `travel_s` from the origin."""
        heads = self.windows.groups()[0]
        arrival_s = (heads["first"] + lead_of(self.settings)) / band_of(self.settings).rate_hz
        return heads.assign(travel_s=arrival_s - self.origin_s)

    def wavelets(self, channels: pd.Index) -> list[Wavelet]:
        """In the order of `waves`, for records that have a row for each of the `channels`.

        Weights in proportion to the signal would be best in Gaussian noise, but would let the nearest station decide
        alone. Their roots lose little.
        """
        table, margin, first = self.windows.table, margin_of(self.settings), self.windows.groups()[1].first
        rows, weights = channels.get_indexer(table["channel"]), np.sqrt(table["snr"] * table["length"]).to_numpy()
        samples = self.windows.samples[:, margin:].astype(np.float32)
        return [
            Wavelet(rows[a:b], start - self.first, samples[a:b, :length], weights[a:b] / weights.sum())
            for a, b, start, length in zip(
                first[:-1], first[1:], self.waves["first"], self.waves["length"], strict=True
            )
        ]


def clear_windows(catalog: pd.DataFrame, windows: EventWindows, settings: TemplateSettings) -> xr.Dataset:
    """The windows of the located events that are to be templates, each with its event's `origin_s`."""
    events = with_records(located(catalog).dropna(subset=["time_s", "latitude"]), windows, "cannot be templates")
    table = windows.table[windows.table["event_id"].isin(events["event_id"])]
    needed = np.minimum(np.ceil(table.groupby("event_id")["site"].nunique() / 2), MIN_STATIONS)
    table = table[table["snr"] >= settings.min_snr]
    table = table.assign(clarity=np.log1p(table["snr"].clip(upper=_CLEAR_SNR)))
    sites = table.groupby(["event_id", "site"]).agg({"picked": "any", "snr": "mean"}).reset_index()
    # Picked windows stay where they are when the event is located again, and then need no new search.
    enough_picked = sites.groupby("event_id")["picked"].transform("sum") >= MIN_STATIONS
    sites = sites[sites["picked"] | ~enough_picked].sort_values("snr", ascending=False, kind="stable")
    sites = sites.groupby("event_id").head(_MAX_SITES)
    sites = sites[sites.groupby("event_id")["site"].transform("size") >= sites["event_id"].map(needed)]
    table = table.reset_index().merge(sites[["event_id", "site"]])
    events = events.merge(table.groupby("event_id")["clarity"].sum().reset_index())
    chosen = _spread(events, settings.max_templates)
    if len(windows.table) and events.empty:
        message = (
            f"No event stands {settings.min_snr:g} times above the noise between {settings.min_hz:g} and "
            f"{settings.max_hz:g} Hz at enough stations, so nothing was searched. Try another band, or lower min_snr."
        )
        warn("templates_none", message, ["templates"], "doubt")
    elif len(chosen) < len(events):
        message = f"Of {len(events)} clear events, {len(chosen)} are templates. Raise max_templates to use more."
        warn("templates_limited", message, ["templates"], "note")
    windows = windows.take(np.sort(table.loc[table["event_id"].isin(chosen), "index"].to_numpy()))
    origin_s = events.set_index("event_id")["time_s"].reindex(windows.table["event_id"]).to_numpy(float)
    return windows.to_dataset().assign(origin_s=("window", origin_s))


def templates_of(clear: xr.Dataset, settings: WindowSettings) -> list[Template]:
    """The templates in the `clear_windows`, in order of time."""
    windows = EventWindows.joined([clear])
    digests, origin_s = windows.digests(), clear["origin_s"].to_numpy()
    templates = [
        Template(name, int(digests[name]), float(origin_s[rows[0]]), windows.take(rows), settings)
        for name, rows in windows.table.groupby("event_id").indices.items()
    ]
    return sorted(templates, key=lambda template: (template.first, template.event_id))


def _spread(events: pd.DataFrame, count: int) -> pd.Series:
    """The clearest event of each cell, then the second clearest of each, and so on."""
    events = events.sort_values("clarity", ascending=False, kind="stable")
    cell = np.floor(points_km(events.fillna({"depth_km": 0})) / _CELL_KM)
    rank = pd.DataFrame(cell).groupby([0, 1, 2]).cumcount().to_numpy()
    return events["event_id"].iloc[np.argsort(rank, kind="stable")[:count]]
