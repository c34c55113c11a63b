"""What a report says of the search with templates: what it added, and how many of those may be false."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from seismake._core.time import DAY_S
from seismake.earth._coordinates import Projection
from seismake.report._page import Page
from seismake.report._style import BLACK, BLUE, GREY, ORANGE, RED, new_figure
from seismake.seismicity._correlation.settings import TemplateSettings
from seismake.seismicity._magnitude.gutenberg_richter import histogram
from seismake.seismicity._study.pages.map_figures import MAX_VECTOR_POINTS
from seismake.seismicity._templates.threshold import expected_count

_REFERENCES = [
    "Gibbons, S. J. and Ringdal, F. (2006). The detection of low magnitude seismic events using array-based waveform "
    "correlation. GJI 165, 149-166.",
    "Slinkard, M., Schaff, D., Mikhailova, N., Heck, S., Young, C. and Richards, P. G. (2014). Multistation validation "
    "of waveform correlation techniques as applied to broad regional monitoring. BSSA 104, 2768-2781.",
]


def add_detections(
    page: Page,
    events: pd.DataFrame,
    detections: pd.DataFrame,
    search: xr.Dataset,
    statistics: pd.DataFrame,
    settings: TemplateSettings,
) -> dict[str, Any]:
    """`events` are the catalogue's located ones, and `statistics` the regions'. Returns keys for the summary."""
    new, n_templates = detections[detections["new"].astype(bool)], int(search.attrs["n_templates"])
    days, n_reversed, whole = (
        float(search["searched_s"].sum()) / DAY_S,
        int(search["n_reversed"].sum()),
        statistics.iloc[0],
    )
    summary = {"n_templates": n_templates, "n_detections": len(detections), "n_new_detections": len(new)}
    summary |= {"n_reversed_detections": n_reversed, "catalog_completeness": whole["catalog_completeness"]}
    page.headline("New detections", f"{len(new):,}", f"by {n_templates:,} template{'s' * (n_templates != 1)}")
    if not n_templates:
        return summary
    page.section(
        "Template matching",
        f"The templates found {len(new):,} earthquakes beside the catalogue's, in {24 * days:,.1f} hours of "
        f"records. {(new['placed_by'] == 'correlation').sum():,} of them are placed by their own lags, and the others "
        f"at their template. At the stated rate, {settings.false_per_day * days:.2g} are expected to be false; at that "
        f"rate's threshold the time-reversed templates found {n_reversed}.",
    )
    rows = [
        ["Catalogue", len(events), *whole[["catalog_completeness", "catalog_b_value", "catalog_b_sigma"]]],
        ["With detections", len(events) + len(new), *whole[["completeness", "b_value", "b_sigma"]]],
    ]
    table = pd.DataFrame(rows, columns=["Stage", "Events", "Complete from M", "b-value", "Its standard error"]).round(2)
    page.table(table, "Before and after. A blank has too few magnitudes.", ["detections.csv", "regions.csv"])
    sized = bool(events["magnitude"].notna().any())
    figure, axes = new_figure(1, 2 + sized, 3.1)
    _map(axes[0], events, new)
    _scores(axes[-1], search)
    if sized:
        _laws(axes[1], events, new, whole)
    caption = (
        "Left: the catalogue and the new detections. "
        + "Middle: their magnitudes, with dotted lines where each is complete. " * sized
        + "Right: the fits above each score. The time-reversed templates show what chance gives."
    )
    page.figure(figure, "detections", caption, ["detections.csv", "search.csv"])
    page.methods(
        f"The records were searched with {n_templates} templates of P and S between {settings.min_hz:g} and "
        f"{settings.max_hz:g} Hz (Gibbons and Ringdal 2006). The threshold was set for {settings.false_per_day:g} "
        "false detections a day against records with random phases, and checked with time-reversed templates "
        "(Slinkard et al. 2014). Detections were sized by their amplitude and placed by their lags, each beside its "
        "template.",
        _REFERENCES,
    )
    return summary


def _map(axes: Any, events: pd.DataFrame, new: pd.DataFrame) -> None:
    grid = Projection.around(events["latitude"], events["longitude"])
    for table, colour, label in (new, ORANGE, "Detections"), (events, BLUE, "Catalogue"):
        x_m, y_m = grid.to_xy_m(table["latitude"], table["longitude"])
        size = 22 if len(table) < 30 and table is new else 6
        axes.scatter(
            x_m / 1000, y_m / 1000, size, colour, linewidths=0, label=label, rasterized=len(table) > MAX_VECTOR_POINTS
        )
    axes.set(xlabel="East (km)", ylabel="North (km)")
    axes.set_aspect(1, adjustable="datalim")
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), handletextpad=0, borderaxespad=0)


def _laws(axes: Any, events: pd.DataFrame, new: pd.DataFrame, whole: pd.Series) -> None:
    stages = (
        (pd.concat([events["magnitude"], new["magnitude"]]), whole["completeness"], ORANGE, "With detections"),
        (events["magnitude"], whole["catalog_completeness"], BLUE, "Catalogue"),
    )
    for magnitudes, completeness, colour, label in stages:
        centres, counts, _ = histogram(magnitudes.dropna().to_numpy())
        axes.plot(
            centres[counts > 0], counts[::-1].cumsum()[::-1][counts > 0], "o", color=colour, markersize=3, label=label
        )
        if np.isfinite(completeness):
            axes.axvline(completeness, color=colour, linestyle=":", linewidth=1)
    axes.set(yscale="log", xlabel="Magnitude", ylabel="Events of that or more")
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), handletextpad=0, borderaxespad=0)


def _scores(axes: Any, search: xr.Dataset) -> None:
    score, most = search["score"].to_numpy(), max(int(search["n_forward"].max()), int(search["n_backward"].max()), 5)
    for name, colour, label in ("n_forward", ORANGE, "Templates"), ("n_backward", GREY, "Reversed"):
        axes.step(score, np.maximum(search[name], 1e-3), color=colour, where="post", label=label)
    axes.plot(
        score,
        expected_count(score, search.attrs["chances"]),
        color=BLACK,
        linestyle="--",
        linewidth=0.9,
        label="Theory",
    )
    axes.axvline(float(search["threshold"].median()), color=RED, linewidth=0.9, label="Threshold")
    axes.set(yscale="log", xlabel="Score", ylabel="Fits of that or more", xlim=(score[0], 12), ylim=(0.05, 2 * most))
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, columnspacing=0.8, handlelength=1.2, borderaxespad=0)
