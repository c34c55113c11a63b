"""A survey's page and summary."""

import json
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from seismake.earth._coordinates import middle_of
from seismake.hv._peak import SESAME
from seismake.hv._points import point_table
from seismake.hv._settings import PointSettings
from seismake.hv._status import MEASURED, USABLE
from seismake.hv._study.figures import curves_figure, law_figure, map_figure, section_figure
from seismake.hv._study.plan_files import ReportHv
from seismake.hv._study.point_figure import describe_peak
from seismake.report._page import Page
from seismake.report._review import NAME, Curve, Plot, Points, hv_actions
from seismake.signal._spectral.smoothing import KONNO_OHMACHI

#: The page draws so many sections; `sections.csv` has all.
_MAX_SECTIONS = 20
_COX = (
    "Cox, B. R., Cheng, T., Vantassel, J. P. and Manuel, L. (2020). A statistical representation and frequency-domain "
    "window-rejection algorithm for single-station HVSR measurements. Geophysical Journal International 221, 2170-2183."
)


def survey_page(
    name: str, points: xr.Dataset, grid: xr.Dataset, sections: pd.DataFrame, known: pd.DataFrame, plan: ReportHv
) -> tuple[Page, dict[str, Any]]:
    """The page, and the numbers of the summary."""
    table, law = point_table(points), json.loads(points.attrs["law"])
    table["note"] = [describe_peak(row) for row in table.to_dict("records")]
    page, summary = Page(name, "H/V survey"), _summary(table, law)
    page.settings = {"points": {name: own.model_dump(exclude_defaults=True) for name, own in plan.points.items()}}
    _add_headlines(page, summary, table)
    _add_method(page, plan.hv, table)
    if table["mapped"].sum() > 1:
        _add_maps(page, table, grid, sections, json.loads(points.attrs["origin"]))
    page.section("Sections", "Above: the curve of the nearest point, and the mapped peak with its band.")
    for label, line in list(sections.groupby("section", sort=False))[:_MAX_SECTIONS]:
        caption = f"The section {label}, from the end at which the maps name it."
        page.figure(section_figure(line, points), f"section_{label}", caption, "sections.csv")
    if law or len(known):
        _add_law(page, law, known, table)
    _add_points(page, points, table)
    return page, summary


def _summary(table: pd.DataFrame, law: dict[str, float] | None) -> dict[str, Any]:
    usable, placed = table[table["status"].isin(USABLE)], table.dropna(subset="east_m")
    numbers = {
        "hv_f0_hz": usable["f0_hz"].median(),
        "f0_min_hz": usable["f0_hz"].min(),
        "f0_max_hz": usable["f0_hz"].max(),
        "depth_min_m": usable["depth_m"].min(),
        "depth_max_m": usable["depth_m"].max(),
    } | {f"law_{name}": law[name] if law else np.nan for name in ("a_m", "b", "scatter")}
    counts = {"n_points": len(table), "n_curves": int((table["n_windows"] > 0).sum()), "n_peaks": len(usable)}
    place = middle_of(placed["latitude"], placed["longitude"])
    return place | counts | {name: float(f"{value:.4g}") for name, value in numbers.items()}


def _add_headlines(page: Page, summary: dict[str, Any], table: pd.DataFrame) -> None:
    page.headline("Points", f"{summary['n_points']:,}", f"{summary['n_peaks']:,} with a usable peak")
    for label, low, high, unit in (
        ("H/V peak", "f0_min_hz", "f0_max_hz", "Hz"),
        ("Bedrock", "depth_min_m", "depth_max_m", "m"),
    ):
        if summary[low] > 0:
            ends = dict.fromkeys(f"{float(f'{summary[name]:.3g}'):g}" for name in (low, high))
            page.headline(label, f"{' to '.join(ends)} {unit}", "over the points" * (len(table) > 1))


def _add_maps(
    page: Page, table: pd.DataFrame, grid: xr.Dataset, sections: pd.DataFrame, origin: list[float] | None
) -> None:
    text = "Too few points have a usable peak and a position to say what lies between them."
    if grid.sizes["x_m"]:
        text = (
            f"Colour reaches {grid.attrs['reach_m']:,.0f} m from a point with a usable peak. It stops at the edge of "
            "the survey, towards a point without a peak, and where its band is wider than a factor of two either way."
        )
        page.methods(
            "The log of the peak's frequency was interpolated by ordinary kriging, with a power-law variogram and "
            "errors that were fitted by leaving out each point in turn."
        )
    page.section("Maps", text)
    placed = table.dropna(subset="east_m")
    where = f" Metres count from latitude {origin[0]:g}, longitude {origin[1]:g}." if origin else ""
    hover = Points("point", placed["east_m"], placed["north_m"], (placed["point"] + ", " + placed["note"]).tolist())
    for column, name, label in (("f0_hz", "f0", "H/V peak (Hz)"), ("depth_m", "depth", "Depth to bedrock (m)")):
        if table[column][table["mapped"]].notna().any():
            figure, ax = map_figure(table, grid, sections, column, label)
            plots = [Plot(ax, label, ("m", "m"), [hover])]
            page.figure(figure, f"map_{name}", f"{label}.{where}", ["map.csv", "points.geojson"], plots)


def _add_law(page: Page, law: dict[str, float] | None, known: pd.DataFrame, table: pd.DataFrame) -> None:
    page.section("Depth to bedrock")
    if law:
        source = f"was fitted to {known['used'].sum()} known depths" if len(known) else "was given"
        text = (
            f"The depth to bedrock is {law['a_m']:.4g} m times f0 to the power {law['b']:.3g}. The law {source}, and "
            f"true depths {'scatter' if len(known) else 'are taken to scatter'} about it by {law['scatter']:.0%}."
        )
        page.text(f"{text} Bands run from the 5th to the 95th percentile. The law holds for one kind of soil.")
        page.methods(text)
    if law and len(known):
        page.figure(law_figure(known, table), "law", "The law over this survey's peaks.", "bedrock.csv")
    if len(known):
        shown = known[["name", "point", "f0_hz", "depth_m", "law_depth_m", "used", "reason"]]
        page.table(
            shown, "The known depths. Where no point is named, the peak is the map's or the study's own.", "bedrock.csv"
        )


def _add_points(page: Page, points: xr.Dataset, table: pd.DataFrame) -> None:
    page.section(
        "Points",
        "Horizontal over vertical motion peaks near the resonance of the soil above a sharp contrast. Trust the peak's "
        "frequency; its height is not the amplification.",
    )
    measured = table[table["n_windows"] > 0]
    if len(measured):
        caption = "Every curve with its peak. Side by side, a usable peak is orange, another red, and a second blue."
        page.figure(curves_figure(points, table), "hv", caption, ["hv.csv", "points.html"])
        values = np.stack([points[name].to_numpy() for name in ("hv", "hv_low", "hv_high")], axis=1)
        curves = [
            Curve(row["point"], *values[number])._replace(peaks_hz=(row["f0_hz"], row["f1_hz"]), note=row["note"])
            for number, row in zip(measured.index, measured.to_dict("records"), strict=True)
        ]
        caption = "One point's curve, with one standard deviation of its windows. points.html has every point's figure."
        actions = hv_actions("points", NAME, verdicts=True)
        page.curves(points["frequency_hz"], curves, caption, ["points.html", "azimuths.csv"], actions)
    columns = ["point", "status", "f0_hz", "f0_sigma_hz", "height", "f1_hz", "depth_m", "depth_low_m", "depth_high_m"]
    shown = table.sort_values("status", key=lambda status: status == MEASURED, kind="stable")
    shown = shown[[*columns, "n_windows"]].dropna(axis=1, how="all")
    page.table(shown, "First the points that need a look.", ["points.csv", "points.geojson"])


def _add_method(page: Page, settings: PointSettings, table: pd.DataFrame) -> None:
    lengths = " or ".join(f"{length_s:g}" for length_s in sorted(table["window_s"].dropna().unique())) or "60"
    page.methods(
        f"At each point, H/V is the log-normal mean over windows of {lengths} s that are free of gaps, clipping and "
        f"transients near the peak, "
        f"without narrow spectral lines, with the {settings.horizontals.replace('_', ' ')} of the "
        f"horizontals and Konno and Ohmachi (1998) smoothing of bandwidth {settings.smoothing:g}. Peaks were tested "
        "against the criteria of SESAME (2004).",
        [KONNO_OHMACHI, SESAME],
    )
    if settings.reject_sigmas:
        text = f"Windows whose own peak lay over {settings.reject_sigmas:g} standard deviations out were rejected"
        page.methods(f"{text} (Cox et al. 2020).", [_COX])
