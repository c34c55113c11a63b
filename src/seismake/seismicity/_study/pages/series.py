"""What a report says of seismicity against time and magnitude."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker

from seismake.report._page import Page
from seismake.report._style import BLACK, BLUE, GREY, ORANGE, RED, SKY, new_figure
from seismake.seismicity._catalog.series import best_positions, by_region, interval_end_s, moment_n_m, with_detections
from seismake.seismicity._catalog.settings import EVERYWHERE, Region
from seismake.seismicity._magnitude.gutenberg_richter import histogram
from seismake.seismicity._study.pages.map_figures import MAX_VECTOR_POINTS

#: Each region's figure takes half a page, so later regions are in the table alone.
_MAX_DRAWN = 12
_KEYS = ["n_events", "moment_n_m", "max_magnitude", "median_depth_km", "completeness", "b_value", "b_sigma"]
_REFERENCES = [
    "Cao, A., and Gao, S. S. (2002). Temporal variation of seismic b-values beneath northeastern Japan island arc. "
    "GRL 29(9), 1334.",
    "Tinti, S., and Mulargia, F. (1987). Confidence intervals of b values for grouped magnitudes. BSSA 77, 2125-2134.",
    "Woessner, J., and Wiemer, S. (2005). Assessing the quality of earthquake catalogues: estimating the magnitude of "
    "completeness and its uncertainty. BSSA 95, 684-698.",
]


def add_series(
    page: Page,
    catalog: pd.DataFrame,
    relocated: pd.DataFrame | None,
    series: pd.DataFrame,
    statistics: pd.DataFrame,
    regions: Mapping[str, Region],
    detections: pd.DataFrame | None = None,
) -> dict[str, Any]:
    """A table of the regions and a figure for each, if any event is located. Returns keys for the summary."""
    by_name = statistics.set_index("region")
    summary = {"regions": by_name[_KEYS].to_dict("index")} | by_name.loc[EVERYWHERE, _KEYS[-3:]].to_dict()
    events = by_region(with_detections(best_positions(catalog, relocated), detections), regions)
    if events[EVERYWHERE].empty:
        return summary
    page.section(
        "Time series",
        f"Located events, at their relocated positions where they have one; the region '{EVERYWHERE}' holds every one. "
        "Moment takes each magnitude for a moment magnitude. A change in the network changes the counts too."
        + " The templates' detections count too, and are orange."
        * (detections is not None),
    )
    page.table(_table(statistics), "Errors are standard errors.", "regions.csv")
    for number, fit in enumerate(statistics.itertuples()):
        if fit.n_events and number <= _MAX_DRAWN:
            figure = _figure(events[fit.region], series[series["region"] == fit.region], fit)
            where = "All events" if fit.region == EVERYWHERE else _describe(fit.region, regions[fit.region])
            page.figure(figure, f"series-{number}" if number else "series", f"{where}.", ["series.csv", "catalog.csv"])
    if statistics["b_value"].notna().any():
        page.methods(
            "The b-value is the maximum-likelihood estimate for grouped magnitudes (Tinti and Mulargia 1987), with a "
            "bootstrap error. Unless given, completeness is the first magnitude, from 0.2 above the maximum curvature "
            "(Woessner and Wiemer 2005), at which the b-value is stable (Cao and Gao 2002).",
            _REFERENCES,
        )
    return summary


def _describe(name: str, region: Region) -> str:
    north, east = "N" if region.latitude >= 0 else "S", "E" if region.longitude >= 0 else "W"
    centre = f"{abs(region.latitude):.7g}°{north} {abs(region.longitude):.7g}°{east}"
    return f"{name}: within {region.radius_km:g} km of {centre}"


def _table(statistics: pd.DataFrame) -> pd.DataFrame:
    def with_error(value: float, sigma: float, digits: int) -> str:
        return "" if np.isnan(value) else f"{value:.{digits}f} ± {sigma:.{digits}f}" if sigma else f"{value:.{digits}f}"

    rows = [
        {
            "Region": fit.region,
            "Events": fit.n_events,
            "Largest M": round(fit.max_magnitude, 1),
            "Median depth (km)": round(fit.median_depth_km, 1),
            "Moment (N m)": f"{fit.moment_n_m:.1e}" if fit.moment_n_m else "",
            "Complete from M": with_error(fit.completeness, fit.completeness_sigma, 1),
            "b-value": with_error(fit.b_value, fit.b_sigma, 2) or fit.note,
        }
        for fit in statistics.itertuples()
    ]
    return pd.DataFrame(rows)


def _dates(time_s: Any) -> np.ndarray:
    return np.round(np.asarray(time_s) * 1000).astype("int64").astype("M8[ms]")


def _figure(events: pd.DataFrame, counts: pd.DataFrame, fit: Any) -> Any:
    """Counts, magnitudes and depths against time, beside the distributions of the last two."""
    panels = [name for name in ("magnitude", "depth_km") if events[name].notna().any()]
    figure, axes = new_figure(1 + len(panels), 2, 1.75 * (1 + len(panels)), width_ratios=(2.7, 1), squeeze=False)
    edges = _dates(np.append(counts["time_s"], interval_end_s(counts["time_s"].iloc[-1], fit.interval)))
    times, dots = (
        _dates(events["time_s"]),
        {"linewidths": 0, "alpha": 0.7, "rasterized": len(events) > MAX_VECTOR_POINTS},
    )
    size = 14 if len(events) < MAX_VECTOR_POINTS / 4 else 4
    axes[0, 0].fill_between(edges, np.append(counts["count"], 0), step="post", color=SKY, linewidth=0)
    if "detected" in events:
        axes[0, 0].fill_between(edges, np.append(counts["detection_count"], 0), step="post", color=ORANGE, linewidth=0)
    colours = np.where(events["detected"], ORANGE, BLUE) if "detected" in events else BLUE
    axes[0, 0].set(ylabel=f"Events per {fit.interval}", ylim=(0, None), xlim=edges[[0, -1]])
    axes[0, 0].yaxis.set_major_locator(ticker.MaxNLocator(4, integer=True))
    _cumulative(axes[0, 0], times, edges, np.ones(len(events)), "Cumulative count")
    axes[0, 1].set_axis_off()
    for name, (left, right) in zip(panels, axes[1:], strict=True):
        left.sharex(axes[0, 0])
        left.scatter(times, events[name], size, colours, clip_on=False, **dots)
        if name == "magnitude":
            left.set_ylabel("Magnitude")
            moment = np.nan_to_num(moment_n_m(events[name]))
            power = int(np.log10(moment.sum()))
            raised = str(power).translate(str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹"))
            _cumulative(left, times, edges, moment / 10.0**power, f"Moment (10{raised} N m)")
        else:
            left.set_ylabel("Depth (km)")
            left.invert_yaxis()
            right.sharey(left)
            right.hist(events[name].dropna(), 25, orientation="horizontal", color=SKY)
            right.set_xlabel("Events")
    if "magnitude" in panels:
        # The law takes the two upper places on the right.
        axes[0, 1].remove()
        axes[1, 1].set_subplotspec(axes[1, 1].get_gridspec()[:2, 1])
        _law(axes[1, 1], events["magnitude"].dropna().to_numpy(), fit)
    for axis in axes[:-1, 0]:
        axis.tick_params(labelbottom=False)
        axis.xaxis.get_offset_text().set_visible(False)
    axes[-1, 0].set_xlabel("Time (UTC)")
    return figure


def _cumulative(axes: Any, times: np.ndarray, edges: np.ndarray, amounts: np.ndarray, label: str) -> None:
    twin = axes.twinx()
    totals = np.concatenate([[0], amounts.cumsum(), [amounts.sum()]])
    twin.plot(np.concatenate([edges[:1], times, edges[-1:]]), totals, drawstyle="steps-post", color=BLACK, linewidth=1)
    twin.set(ylabel=label, ylim=(0, None))
    twin.spines["right"].set_visible(True)


def _law(axes: Any, magnitudes: np.ndarray, fit: Any) -> None:
    centres, counts, _ = histogram(magnitudes)
    filled = counts > 0
    axes.plot(centres[filled], counts[::-1].cumsum()[::-1][filled], "o", color=BLUE, markersize=3, label="M or more")
    axes.plot(
        centres[filled], counts[filled], "^", color=GREY, markersize=3, markerfacecolor="none", label="in the bin"
    )
    if np.isfinite(fit.b_value):
        ends = np.array([fit.completeness, centres[-1]])
        label = f"b = {fit.b_value:.2f} ± {fit.b_sigma:.2f}"
        axes.plot(ends, 10 ** (fit.a_value - fit.b_value * ends), color=RED, label=label)
        axes.axvline(fit.completeness, ymax=0.78, color=RED, linestyle=":", linewidth=0.9)
    axes.set(yscale="log", xlabel="Magnitude", ylabel="Events", ylim=(0.7, max(len(magnitudes), 10) ** 1.3))
    axes.legend(loc="upper right", handlelength=1.2, borderaxespad=0)
