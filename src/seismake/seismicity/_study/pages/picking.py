"""What a report says of picking and association."""

import json
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.colors import LogNorm
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from seismake._core.time import DAY_S, iso
from seismake.formats._products.netcdf import to_frame
from seismake.report._page import Page
from seismake.report._style import BLACK, BLUE, RED, new_figure
from seismake.seismicity._association.summary import AssociationSummary, check_association, dropped_text, join_summaries
from seismake.seismicity._picking.overview import HOUR_S, MAX_SECTION_EVENTS
from seismake.seismicity._picking.picks import check_picks
from seismake.seismicity._study.pages.magnitudes import add_spectral_character

#: More columns than this could not be seen, so hours are joined.
_MAX_COLUMNS = 750
#: As many stations' names as can be read down the page.
_MAX_LABELS = 70

_MAEDA = (
    "Maeda, N. (1985). A method for reading and checking phase times in auto-processing system of seismic wave data. "
    "Zisin 38, 365-379."
)
_SEISBENCH = (
    "Woollam, J. et al. (2022). SeisBench: a toolbox for machine learning in seismology. doi:10.1785/0220210324."
)
#: The authors and the paper of the usual networks.
_NETWORKS = {
    "PhaseNet": (
        "Zhu and Beroza 2019",
        "Zhu, W. and Beroza, G. C. (2019). PhaseNet: a deep-neural-network-based seismic arrival-time picking method. "
        "Geophysical Journal International 216, 261-273.",
    ),
    "EQTransformer": (
        "Mousavi et al. 2020",
        "Mousavi, S. M. et al. (2020). Earthquake transformer: an attentive deep-learning model for simultaneous "
        "earthquake detection and phase picking. Nature Communications 11, 3952.",
    ),
}


def add_picking(
    page: Page, overviews: Iterable[xr.Dataset], catalog: pd.DataFrame, arrivals: pd.DataFrame
) -> dict[str, Any]:
    """Add the sections on picks, availability, record sections and spectra. Returns keys for the summary."""
    days = list(overviews)
    if not days:
        return {}
    association = join_summaries([json.loads(day.attrs["steps"]) for day in days])
    picking = association["pick"]
    recorded = [to_frame(day, "hour") for day in days if "recorded_s" in day]
    hours = pd.concat(recorded) if recorded else None
    picks = arrivals.dropna(subset="time_s")
    associated = int((picks["event_id"] != "").sum())
    again = int(picks["repicked"].eq(True).sum()) if "repicked" in picks else 0

    # This is the one job that has every day in view.
    if not associated:
        check_picks(picks, picking["threshold"] if picking else 0, hours, (picking or {}).get("network"))
        check_association(picks, association)
    page.section("Picks", f"{_tally(len(picks), associated, again)} {dropped_text(association)}".strip())
    if len(picks) or (hours is not None and len(hours)):
        caption = "Picks per station and hour" + ("." if hours is None else ", and the share of the time with data.")
        caption += " A station far busier than its neighbours is noisy; one far quieter may be dead."
        page.figure(_activity_figure(picks, hours), "picks-per-hour", caption, "picks.csv")
    _add_record_sections(page, days, catalog, arrivals)
    if picking:
        add_spectral_character(page, catalog, picking)
    _add_methods(page, association)
    summary = {"n_picks": len(picks), "n_associated_picks": associated, "n_picked_again": again}
    return summary | {"association": {key: value for key, value in association.items() if key != "pick"}}


def _tally(count: int, associated: int, again: int) -> str:
    ending = f"; {again} of those were found by picking again at the predicted times." if again else "."
    return f"Of {count} picks, {associated} belong to earthquakes{ending}"


def _add_methods(page: Page, association: AssociationSummary) -> None:
    picking = association["pick"] or {}
    if association["picked"] and (network := picking.get("network")):
        authors, reference = _NETWORKS.get(network, ("", ""))
        page.methods(
            f"P and S arrivals were detected above {picking['min_hz']:g} Hz by {network}{authors and f' ({authors})'} "
            f"in SeisBench (Woollam et al. 2022), with the weights {picking['weights']}. Each was timed by Akaike's "
            "information criterion (Maeda 1985), with the network's time as a prior.",
            [*filter(None, [reference]), _SEISBENCH, _MAEDA],
        )
    elif association["picked"]:
        page.methods(
            f"Onsets were detected by STA/LTA in octave bands above {picking['min_hz']:g} Hz, named P or S by "
            "their horizontal and vertical energy, and timed by Akaike's information criterion (Maeda 1985).",
            [_MAEDA],
        )
    if "min_picks" in association:
        again = " Weak arrivals were then sought at the predicted times." if picking.get("again") else ""
        page.methods(
            f"Picks were associated by a grid search about each P pick, after Zhang et al. (2019), an event needing "
            f"{association['min_picks']} picks within {association['tolerance_s']:g} s of their predicted "
            f"times.{again}",
            [
                "Zhang, M., Ellsworth, W. L. and Beroza, G. C. (2019). Rapid earthquake association and location. "
                "Seismological Research Letters 90, 2276-2284."
            ],
        )


def _names(frame: pd.DataFrame) -> pd.Series:
    return (frame["network"].astype(str) + "." + frame["station"].astype(str)).str.lstrip(".")


def _activity_figure(picks: pd.DataFrame, hours: pd.DataFrame | None) -> Figure:
    panels = [(_names(picks), picks["time_s"].to_numpy(), np.ones(len(picks)))]
    if hours is not None:
        panels.append((_names(hours), hours["start_s"].to_numpy(), hours["recorded_s"].to_numpy() / 36))
    names = pd.Index(sorted({name for own, _, _ in panels for name in own.unique()}))
    hour = np.concatenate([time_s // HOUR_S for _, time_s, _ in panels])
    joined = int(np.ptp(hour) // _MAX_COLUMNS + 1)
    edges_s = HOUR_S * np.arange(hour.min(), hour.max() + joined + 1, joined)
    height_in = min(1.3 + 0.13 * len(names), 9)
    figure, axes = new_figure(1, len(panels), height_in=max(height_in, 2.4), sharey=True, squeeze=False)
    for index, (axis, (own, time_s, weight)) in enumerate(zip(axes[0], panels, strict=True)):
        rows = np.arange(len(names) + 1)
        grid = np.histogram2d(names.get_indexer(own), time_s, (rows, edges_s), weights=weight)[0] / joined
        top = max(grid.max(), 2 / joined)
        style = (
            {"norm": LogNorm(1 / joined, top)} if index == 0 else {"cmap": "Greens", "vmin": -0.15 * top, "vmax": top}
        )
        mesh = axis.pcolormesh(edges_s / DAY_S, rows - 0.5, np.ma.masked_equal(grid, 0), rasterized=True, **style)
        axis.xaxis.set_major_locator(locator := AutoDateLocator(minticks=2, maxticks=6))
        axis.xaxis.set_major_formatter(ConciseDateFormatter(locator))
        axis.set(xlabel="Time (UTC)", title=("Picks per hour", "Time with data (%)")[index])
        bar = figure.colorbar(mesh, aspect=10 * max(height_in, 2.4))
        bar.ax.set_ylim(bottom=0 if index else None)
    every = len(names) // _MAX_LABELS + 1
    axes[0, 0].set_yticks(np.arange(len(names))[::every], names[::every], fontsize=7)
    axes[0, 0].set_ylim(len(names) - 0.5, -0.5)
    return figure


def _add_record_sections(page: Page, days: list[xr.Dataset], catalog: pd.DataFrame, arrivals: pd.DataFrame) -> None:
    kept = {name: day for day in days if "outline" in day for name in day["trace_event_id"].to_numpy()}
    events = catalog[catalog["event_id"].isin(list(kept)) & catalog["depth_km"].notna()]
    largest = events.sort_values(["magnitude", "n_picks"], ascending=False, kind="stable").head(MAX_SECTION_EVENTS)
    if len(largest):
        page.section(
            "The largest earthquakes",
            "Vertical records at 2-20 Hz, each scaled to its peak. Bars are picks, and dots the times that the "
            "location predicts. S is picked on the horizontals where there are any, so it may not show here.",
        )
    for rank, event in enumerate(largest.to_dict("records"), 1):
        day = kept[event["event_id"]]
        traces = day.isel(trace=(day["trace_event_id"] == event["event_id"]).to_numpy())
        figure = _section_figure(event, traces, arrivals[arrivals["event_id"] == event["event_id"]])
        size = "" if np.isnan(event["magnitude"]) else f", {event.get('magnitude_type', 'M')} {event['magnitude']:.1f}"
        caption = f"{iso(event['time_s'], 1)} UTC{size}, {event['depth_km']:.1f} km deep."
        page.figure(figure, f"record-section-{rank}", caption, "picks.csv")


def _section_figure(event: dict[str, Any], traces: xr.Dataset, picks: pd.DataFrame) -> Figure:
    """Traces in order of distance and evenly spaced, so that none hides another."""
    count = traces.sizes["trace"]
    figure, axis = new_figure(height_in=1.2 + 0.28 * count)
    span_s = [float(traces[name][0]) - event["time_s"] for name in ("trace_start_s", "trace_end_s")]
    labels, named = [], set()
    for row in range(count):
        trace = traces.isel(trace=row)
        axis.plot(
            np.linspace(span_s[0], span_s[1], traces.sizes["point"]), row - 0.55 * trace["outline"], color=BLACK, lw=0.4
        )
        own = picks[
            (picks["station"] == trace["trace_station"].item()) & (picks["network"] == trace["trace_network"].item())
        ]
        labels.append(f"{trace['trace_station'].item()}  {own['distance_km'].min():.1f} km")
        for pick in own.itertuples():
            colour, time_s = BLUE if pick.phase == "P" else RED, pick.time_s - event["time_s"]
            label = None if pick.phase in named else pick.phase
            named.add(pick.phase)
            axis.plot([time_s] * 2, [row - 0.42, row + 0.42], color=colour, label=label)
            axis.plot(time_s - pick.residual_s, row + 0.42, "o", color=colour, markersize=2.5)
    axis.set_yticks(range(count), labels, fontsize=8)
    axis.set(xlim=span_s, ylim=(count - 0.3, -0.7), xlabel="Time after the origin (s)")
    figure.legend(loc="outside upper right", ncols=2)
    return figure
