"""One earthquake's records across the network, as they are and filtered."""

from typing import Any

import numpy as np
import xarray as xr

from seismake._core.time import iso
from seismake.report._page import Page
from seismake.report._style import BLACK, ORANGE, RED, new_figure
from seismake.teleseismic._events.event import Measurement, network_of
from seismake.teleseismic._events.group import WINDOW_SIGMAS
from seismake.teleseismic._events.narrowband import FilterBank
from seismake.teleseismic._events.product import from_product, traces_of
from seismake.teleseismic._events.settings import Filter
from seismake.teleseismic._results.network import bad_stations
from seismake.teleseismic._results.network_product import Tables

#: With more traces than this, a record section no longer fits a screen.
_MAX_TRACES = 25
#: Filtered traces are shown this many periods to either side: the whole window, with each cycle still distinct.
_FILTERED_HALF_PERIODS = 6
#: The record section reaches this far beyond the first and the last group arrival, to show the whole wave train.
_MARGIN_S = 400.0


def add_records(page: Page, product: xr.Dataset, event_id: str, tables: Tables, narrowband: Filter, link: str) -> None:
    """Add the record section and the filtered traces of one of a product's events."""
    index, event = next((i, one) for i, one in enumerate(from_product(product)) if one.origin.event_id == event_id)
    start_s, rate_hz, samples = traces_of(product, index)
    kept = np.flatnonzero(event.reason == "")
    network = network_of(event.origin, event.latitude, event.longitude)
    direction_rad = event.fronts[kept[len(kept) // 2]].back_azimuth_rad if len(kept) else network.great_circle_rad
    path_km = network.path_km(np.nan_to_num(direction_rad))
    bad = (event.fault != "") | np.isin(event.station, bad_stations(tables.stations)["station"].tolist())
    shown = _spread(np.flatnonzero(np.isfinite(samples).any(axis=1)), path_km, bad)
    if not len(shown):
        return
    zero_s, names = event.origin.time_s, [name.split(".")[1] for name in event.station[shown]]
    time_s = start_s - zero_s + np.arange(samples.shape[1]) / rate_hz
    label = f"Seconds after {iso(zero_s)} UTC"
    page.section(
        f"Records of {event_id}",
        "The clearest earthquake. Stations are in the order in which the wave reaches them, from the bottom; those "
        "left out are red.",
    )
    figure, axes = new_figure(height_in=1.6 + 0.16 * len(shown))
    arrival_s = event.group_time_s[kept] - zero_s
    inside = (
        (time_s > arrival_s.min() - _MARGIN_S) & (time_s < arrival_s.max() + _MARGIN_S) if len(kept) else slice(None)
    )
    _draw(axes, time_s[inside], samples[shown][:, inside], bad[shown], names)
    axes.set_xlabel(label)
    what = "Ground velocity" if event.corrected else "Counts"
    page.figure(figure, "record-section", f"{what}, each trace scaled to its own peak.", link)
    if len(kept):
        bank = FilterBank(np.nan_to_num(samples[shown]), rate_hz, narrowband, np.nan, event.period_s.max())
        figure = _filtered(event, kept, bank, start_s, bad[shown], names)
        figure.supxlabel(label, fontsize=9)
        caption = "The same records through the narrow-band filter. The window at the network's centre is shaded."
        page.figure(figure, "filtered-traces", caption, link)


def _filtered(
    event: Measurement, kept: np.ndarray, bank: FilterBank, start_s: float, bad: np.ndarray, names: list[str]
) -> Any:
    period_s = event.period_s[kept]
    rows = np.unique([kept[abs(np.log(period_s / aim)).argmin()] for aim in np.geomspace(period_s[0], period_s[-1], 3)])
    figure, panels = new_figure(1, len(rows), height_in=1.6 + 0.16 * len(names), squeeze=False, sharey=True)
    for axes, row in zip(panels[0], rows, strict=True):
        period, centre_s = event.period_s[row], event.group_time_s[row] - event.origin.time_s
        time_s = centre_s + period * np.linspace(-_FILTERED_HALF_PERIODS, _FILTERED_HALF_PERIODS, 300)
        traces = bank.band(period, windowed=False).traces(time_s + event.origin.time_s - start_s)
        half_s = WINDOW_SIGMAS * event.window_s[row]
        axes.axvspan(centre_s - half_s, centre_s + half_s, color=ORANGE, alpha=0.15, linewidth=0)
        _draw(axes, time_s, traces, bad, names)
        axes.set_title(f"{period:g} s")
    return figure


def _spread(candidates: np.ndarray, path_km: np.ndarray, bad: np.ndarray) -> np.ndarray:
    """Stations evenly along the path, with some of the bad ones in any case."""
    order = candidates[np.argsort(path_km[candidates], kind="stable")]
    if len(order) <= _MAX_TRACES:
        return order
    even = order[np.linspace(0, len(order) - 1, _MAX_TRACES).astype(int)]
    return order[np.isin(order, [*even, *order[bad[order]][:5]])]


def _draw(axes: Any, time_s: np.ndarray, traces: np.ndarray, bad: np.ndarray, names: list[str]) -> None:
    for level, (trace, is_bad) in enumerate(zip(traces, bad, strict=True)):
        peak = abs(np.nan_to_num(trace)).max() or 1
        axes.plot(time_s, level + 0.7 * trace / peak, color=RED if is_bad else BLACK, linewidth=0.6)
    axes.set_yticks(range(len(names)), names, fontsize=7)
    axes.set(xlim=(time_s[0], time_s[-1]), ylim=(-1, len(names)))
