"""A survey's maps, sections and law of depth, and all its curves at a glance."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import colors, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seismake.hv._status import NO_PEAK, USABLE
from seismake.report._style import BLACK, BLUE, GREY, ORANGE, RED, new_figure

#: More names would cover the map.
_MAX_LABELS = 40
#: A colour scale spans this factor either way at least, so that chance differences look as small as they are.
_MIN_SPAN = 1.25
#: Fewer curves than this are told apart as lines.
_MAX_LINES = 8
#: Behind a name, so that it shows on any colour.
_PLAQUE = {"facecolor": "white", "alpha": 0.75, "pad": 1, "linewidth": 0}


def map_figure(
    table: pd.DataFrame, grid: xr.Dataset, sections: pd.DataFrame, column: str, label: str
) -> tuple[Figure, Axes]:
    """One column at the points and between them, with the lines of the sections. Deep ground is dark in both maps."""
    placed = table.dropna(subset="east_m")
    shape = np.ptp(placed["north_m"].to_numpy()) / max(np.ptp(placed["east_m"].to_numpy()), 1)
    figure, ax = new_figure(height_in=float(np.clip(6.2 * shape + 1.3, 3.4, 7.5)))
    mapped, size = placed[placed["mapped"]], float(np.clip(6000 / len(placed), 9, 70))
    style = {"norm": _norm(mapped[column]), "cmap": "viridis" if column == "f0_hz" else "viridis_r"}
    edge = "white" if grid.sizes["x_m"] else BLACK
    if grid.sizes["x_m"]:
        ax.pcolormesh(grid["x_m"], grid["y_m"], grid[column], rasterized=True, **style)
    dots = ax.scatter(
        mapped["east_m"], mapped["north_m"], size, mapped[column], edgecolors=edge, lw=0.6, zorder=3, **style
    )
    barren = placed["status"] == NO_PEAK
    for name, own, marker in (("no peak", barren, "^"), ("not used", ~barren & ~placed["mapped"], "X")):
        if own.any():
            at = placed["east_m"][own], placed["north_m"][own]
            ax.scatter(*at, size, "white", marker=marker, edgecolors=BLACK, lw=0.5, label=name, zorder=3)
    for name, line in sections.groupby("section", sort=False):
        ax.plot(line["x_m"], line["y_m"], color=RED, lw=1)
        start = line["x_m"].iloc[0], line["y_m"].iloc[0]
        ax.annotate(str(name), start, (0, -11), textcoords="offset points", color=RED, ha="center", bbox=_PLAQUE)
    for row in placed.to_dict("records") if len(placed) <= _MAX_LABELS else ():
        ax.annotate(
            row["point"],
            (row["east_m"], row["north_m"]),
            (7, 4),
            textcoords="offset points",
            fontsize=6.5,
            bbox=_PLAQUE,
        )
    ax.use_sticky_edges = False
    ax.set_aspect("equal", "datalim")
    ax.set(xlabel="East (m)", ylabel="North (m)")
    if not placed["mapped"].all():
        figure.legend(loc="outside upper right", ncols=2)
    _colour_bar(figure, dots, ax, label)
    return figure, ax


def _norm(values: pd.Series) -> colors.LogNorm:
    middle = values.median()
    return colors.LogNorm(min(values.min(), middle / _MIN_SPAN), max(values.max(), middle * _MIN_SPAN))


def _colour_bar(figure: Figure, image: Any, ax: Any, label: str) -> None:
    wide = image.norm.vmax > 3 * image.norm.vmin
    ticks = ticker.LogLocator(subs=(1, 2, 3, 5)) if wide else ticker.MaxNLocator(6)
    figure.colorbar(image, ax=ax, label=label, ticks=ticks, format="%g").minorticks_off()


def _curves_image(figure: Figure, ax: Axes, along: np.ndarray, points: xr.Dataset, hv: np.ndarray) -> None:
    norm = colors.LogNorm(1, max(np.nanquantile(hv, 0.999), 3))
    image = ax.pcolormesh(
        along, points["frequency_hz"], hv.T, norm=norm, cmap="Greys", shading="nearest", rasterized=True
    )
    ax.set(yscale="log", ylabel="Frequency (Hz)")
    _colour_bar(figure, image, ax, "H/V")


def curves_figure(points: xr.Dataset, table: pd.DataFrame) -> Figure:
    """Every curve: as lines if they are few, else side by side in the order of their peaks."""
    figure, ax = new_figure(height_in=3.6)
    order = table[table["n_windows"] > 0].sort_values("f0_hz", kind="stable")
    hv, usable = points["hv"].to_numpy()[order.index], order["status"].isin(USABLE)
    if len(order) <= _MAX_LINES:
        for number, (name, curve) in enumerate(zip(order["point"], hv, strict=True)):
            ax.plot(points["frequency_hz"], curve, label=f" {name}", ls="--" if number == _MAX_LINES - 1 else "-")
        ax.scatter(order["f0_hz"], order["height"], 18, np.where(usable, BLACK, "white"), edgecolors=BLACK, zorder=3)
        ax.set(xscale="log", yscale="log", xlabel="Frequency (Hz)", ylabel="H/V")
        figure.legend(loc="outside right upper")
        return figure
    along = np.arange(1, len(order) + 1)
    _curves_image(figure, ax, along, points, hv)
    size = float(np.clip(600 / len(order), 1, 14))
    ax.scatter(along, order["f0_hz"], size, np.where(usable, ORANGE, RED), lw=0)
    ax.scatter(along, order["f1_hz"], size, BLUE, lw=0)
    ax.set(xlabel="Points, in the order of their peaks")
    return figure


def section_figure(line: pd.DataFrame, points: xr.Dataset) -> Figure:
    """The nearest point's curve along a line with the mapped peak, above the bedrock if its depth is known."""
    has_depth = bool(line["depth_m"].notna().any())
    figure, axes = new_figure(1 + has_depth, 1, 3 + 2.2 * has_depth, sharex=True, squeeze=False)
    distance_m, ax = line["distance_m"].to_numpy(), axes[0, 0]
    _curves_image(figure, ax, distance_m, points, points["hv"].reindex(point=line["point"].to_numpy()).to_numpy())
    ax.plot(distance_m, line[["f0_low_hz", "f0_high_hz"]], color=ORANGE, lw=0.6)
    ax.plot(distance_m, line["f0_hz"], color=ORANGE)
    passed = line[line["point"] != ""].groupby("point")["distance_m"].median()
    if 0 < len(passed) <= _MAX_LABELS:
        ax.secondary_xaxis("top").set_xticks(passed, passed.index, rotation=90, fontsize=6.5)
    if has_depth:
        ax, has_ground = axes[1, 0], bool(line["elevation_m"].notna().all())
        depths_m = line[["depth_low_m", "depth_m", "depth_high_m"]].to_numpy().T
        ground_m = line["elevation_m"].to_numpy() if has_ground else np.zeros(len(line))
        top, middle, bottom = ground_m - depths_m if has_ground else depths_m
        ax.fill_between(distance_m, top, bottom, color=BLUE, alpha=0.2, lw=0, label="5 to 95%")
        ax.plot(distance_m, middle, color=BLUE, label="bedrock")
        ax.plot(distance_m, ground_m, color=BLACK, lw=0.8, label="ground")
        ax.set(ylabel="Elevation (m)" if has_ground else "Depth (m)")
        ax.yaxis.set_inverted(not has_ground)
        ax.legend(loc="lower left")
    ax.set(xlabel="Distance along the line (m)")
    return figure


def law_figure(known: pd.DataFrame, table: pd.DataFrame) -> Figure:
    """The known depths against their peaks, and the law with its band over the peaks of the survey."""
    figure, ax = new_figure(height_in=3.6, width_in=6)
    law = table.dropna(subset="depth_m").sort_values("f0_hz")
    ax.fill_between(
        law["f0_hz"], law["depth_low_m"], law["depth_high_m"], color=BLUE, alpha=0.2, lw=0, label="5 to 95%"
    )
    ax.plot(law["f0_hz"], law["depth_m"], color=BLUE, label="law")
    drawn = known.dropna(subset=["f0_hz", "depth_m"]).query("depth_m > 0")
    for used, own in drawn.groupby("used"):
        label, colour = ("known depths", ORANGE) if used else ("left out", GREY)
        ax.scatter(own["f0_hz"], own["depth_m"], 28, colour, edgecolors=BLACK, lw=0.5, zorder=3, label=label)
    for row in drawn.to_dict("records") if len(drawn) <= _MAX_LABELS else ():
        ax.annotate(row["name"], (row["f0_hz"], row["depth_m"]), (5, 3), textcoords="offset points", fontsize=6.5)
    ax.set(xscale="log", yscale="log", xlabel="H/V peak (Hz)", ylabel="Depth to bedrock (m)")
    ax.legend(loc="upper right")
    return figure
