"""Figures of how well the picks are fitted: residuals, the Wadati diagram, and errors."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse

from seismake.report._style import BLACK, BLUE, GREY, ORANGE, RED, new_figure
from seismake.seismicity._study.pages.map_figures import MAX_VECTOR_POINTS

_PHASES = {"P": BLUE, "S": ORANGE}
#: More dots than this only blacken a figure, so an even sample is drawn.
_MAX_DOTS = 20_000
#: As many stations' names as can be read along the page's width.
_MAX_STATIONS = 50
#: A residual this many times the median, as from a wrong clock, would flatten the rest if it set the scale.
_MAX_RESIDUAL_RATIO = 20


def _sample(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.iloc[:: len(rows) // _MAX_DOTS + 1]


def residual_figure(picks: pd.DataFrame) -> Figure:
    """Residuals against distance, their histogram, and their quartiles at each of the busiest stations."""
    figure, _ = new_figure(0, height_in=5.6)
    axes = figure.subplot_mosaic("ab;cc", width_ratios=(4, 1))
    size_s = picks["residual_s"].abs()
    limit_s = 1.5 * size_s[size_s <= _MAX_RESIDUAL_RATIO * size_s.median()].quantile(0.95) or 0.01
    busiest = picks["station"].value_counts().sort_index().nlargest(_MAX_STATIONS).index
    stations = picks[picks["station"].isin(busiest)].groupby("station")["distance_km"].median().sort_values().index
    for side, (phase, colour) in zip((-0.15, 0.15), _PHASES.items(), strict=True):
        rows = picks[picks["phase"] == phase]
        if rows.empty:
            continue
        dots = _sample(rows)[["distance_km", "residual_s"]].to_numpy().T
        style = {"markersize": 2.5, "alpha": 0.5, "markeredgewidth": 0, "rasterized": len(picks) > MAX_VECTOR_POINTS}
        axes["a"].plot(*dots, "o", color=colour, label=f"{phase} ({len(rows)})", **style)
        bins = np.linspace(-limit_s, limit_s, 42)
        axes["b"].hist(rows["residual_s"], bins, histtype="step", color=colour, orientation="horizontal")
        by_station = rows.groupby("station")["residual_s"]
        low, middle, high = (by_station.quantile(share).reindex(stations) for share in (0.25, 0.5, 0.75))
        axes["c"].vlines(np.arange(len(stations)) + side, low, high, colour)
        axes["c"].plot(np.arange(len(stations)) + side, middle, "o", color=colour, markersize=3)
    axes["a"].set(xlabel="Epicentral distance (km)", ylabel="Observed less predicted (s)", ylim=(-limit_s, limit_s))
    axes["a"].legend(markerscale=2.5, ncols=2, loc="lower left", bbox_to_anchor=(0, 1))
    axes["b"].set(xlabel="Picks", ylim=(-limit_s, limit_s), yticklabels=[])
    axes["c"].set_xticks(range(len(stations)), stations, rotation=90, fontsize=7)
    if axes["c"].dataLim.height > _MAX_RESIDUAL_RATIO * limit_s:
        axes["c"].set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(limit_s)))
        axes["c"].yaxis.set_major_formatter("{x:g}")
        axes["c"].autoscale(axis="y")
    axes["c"].set_ylabel("Median and quartiles (s)")
    for each in axes.values():
        each.axhline(0, color=GREY, linewidth=0.7)
    return figure


def wadati_figure(pairs: pd.DataFrame, ratio: float, sigma: float, model_ratio: float) -> Figure:
    """S less P against P's travel time, with the lines of the measured Vp/Vs and of the model's."""
    figure, axes = new_figure(height_in=3.8)
    dots = _sample(pairs)
    axes.plot(dots["p_s"], dots["lag_s"], ".", markersize=3, alpha=0.5, rasterized=len(dots) > MAX_VECTOR_POINTS)
    # A wrong clock makes P late, but leaves S less P as it was.
    ends_s = np.array([0, 1.1 * min(pairs["p_s"].quantile(0.995), 1.5 * pairs["lag_s"].quantile(0.995) / (ratio - 1))])
    axes.plot(ends_s, (ratio - 1) * ends_s, color=BLACK, linewidth=1, label=f"Measured Vp/Vs {ratio:.3f} ± {sigma:.3f}")
    if np.isfinite(model_ratio):
        axes.plot(ends_s, (model_ratio - 1) * ends_s, "--", color=RED, linewidth=1, label=f"Model {model_ratio:.3f}")
    axes.set(xlabel="P time after the origin (s)", ylabel="S − P (s)", xlim=ends_s, ylim=1.2 * (ratio - 1) * ends_s)
    axes.legend(loc="upper left")
    axes.grid()
    return figure


def error_figure(events: pd.DataFrame, example: pd.Series, shifts_km: np.ndarray) -> Figure:
    """The spread of the 90% errors; and, if there are any, one event's Monte Carlo trials in plan and section."""
    figure, axes = new_figure(1, 3 if len(shifts_km) else 1, 3.0, squeeze=False)
    spread, *clouds = axes[0]
    for name, label in ("error_horizontal_km", "Epicentre"), ("error_depth_km", "Depth"):
        errors_km = np.quantile(events[name], share := np.linspace(0, 1, 201))
        spread.plot(np.maximum(errors_km, 1e-3), 100 * share, label=label)
    spread.set(xscale="log", xlabel="90% error (km)", ylabel="Events with less (%)", ylim=(0, 100))
    spread.legend(loc="lower right")
    spread.grid()
    for cloud, (column, letter, label) in zip(clouds, [(1, "n", "North (km)"), (2, "z", "Down (km)")], strict=False):
        cloud.plot(shifts_km[:, 0], shifts_km[:, column], ".", markersize=3)
        cloud.add_patch(_ellipse(example, letter))
        cloud.plot(0, 0, "+", color=RED)
        cloud.set(xlabel="East (km)", ylabel=label)
        cloud.set_aspect("equal", adjustable="datalim")
        cloud.yaxis.set_inverted(letter == "z")
    return figure


def _ellipse(event: pd.Series, letter: str) -> Ellipse:
    """The 90% ellipse in the plane of east and another axis, scaled as the event's own horizontal one is."""

    def axes_of(other: str) -> tuple[np.ndarray, np.ndarray]:
        across = event[f"cov_e{other}_km2"]
        return np.linalg.eigh(np.array([[event["cov_ee_km2"], across], [across, event[f"cov_{other}{other}_km2"]]]))

    variance, directions = axes_of(letter)
    minor_km, major_km = event["error_horizontal_km"] * np.sqrt(np.abs(variance) / axes_of("n")[0][1])
    angle_deg = np.degrees(np.arctan2(directions[1, 1], directions[0, 1]))
    return Ellipse((0, 0), 2 * major_km, 2 * minor_km, angle=angle_deg, fill=False, color=RED)
