"""What a report says of a fitted model: the velocities, and the events before and after."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seismake.report._page import Page
from seismake.report._style import BLACK, BLUE, GREY, LIGHT_GREY, ORANGE, new_figure
from seismake.seismicity._location.arrays import located
from seismake.seismicity._velocity.settings import FitModelSettings

_KISSLING = (
    "Kissling, E., Ellsworth, W. L., Eberhart-Phillips, D. and Kradolfer, U. (1994). Initial reference models in local "
    "earthquake tomography. Journal of Geophysical Research 99, 19635-19646."
)
#: Standard errors to the edge of a 90% interval.
_TO_90 = 1.645


class FitProducts(NamedTuple):
    """The fit's tables, by the names of the rule's inputs."""

    fitted_layers: pd.DataFrame
    fit_starts: pd.DataFrame
    before_fit: pd.DataFrame


def add_fitted_model(page: Page, fit: FitProducts, catalog: pd.DataFrame, settings: FitModelSettings) -> dict[str, Any]:
    """The model and what it changed. Returns keys for the summary."""
    layers, starts, before = fit
    if starts.empty:
        return {"model_fitted": False}
    events = located(catalog).merge(before, on="event_id", suffixes=("", "_before"))
    n_fitting = starts.loc[starts["fits"], "start"].nunique()
    page.section(
        "Velocity model",
        f"Vp, Vs and the station corrections were fitted to {len(before)} events, and the catalogue is made in them. "
        f"{n_fitting} of {settings.starts} starts fit alike. A velocity that is not resolved is no result.",
    )
    caption = "The fitted model with its 90% intervals, which are hatched where the rays do not resolve it."
    page.figure(_model_figure(layers, starts, events["depth_km"]), "velocity_model", caption, "model.csv")
    shown = [f"{wave}_{name}" for wave in ("vp", "vs") for name in ("km_s", "sigma_km_s", "resolved", "rays")]
    page.table(layers[["top_km", *shown]].round(3), "With standard errors.", "model.csv")
    page.methods(
        f"The layers' Vp and Vs, station corrections and the hypocentres of {len(before)} events were solved for "
        f"together (Kissling et al. 1994), from {settings.starts} starting models. The errors of the model are the "
        f"spread of {settings.samples} further fits with noise on the picks and on the priors, in thinner layers whose "
        "interfaces could move. Each event was located in each of them, and its shifts were added to its errors.",
        [_KISSLING],
    )
    summary = {"model_fitted": True, "n_layers_resolved": int(layers["vp_resolved"].sum())}
    if events.empty:
        return summary
    median = events[["rms_s_before", "rms_s", "error_depth_km", "error_depth_model_km"]].median()
    shift_km = (events["depth_km"] - events["depth_km_before"]).median()
    caption = (
        f"The fitted events in the given model, without corrections, and in the fitted one. The median residual goes "
        f"from {median['rms_s_before']:.3f} to {median['rms_s']:.3f} s, and the median event moves {abs(shift_km):.2f} "
        f"km {'down' if shift_km > 0 else 'up'}. The 90% error of its depth is {median['error_depth_km']:.2f} km; the "
        f"model's spread alone gives {median['error_depth_model_km']:.2f} km."
    )
    page.figure(_change_figure(events), "model_before_after", caption, ["catalog.csv", "model_fit/before.nc"])
    figures = {"given_model_rms_s": median["rms_s_before"], "fitted_model_rms_s": median["rms_s"]}
    figures |= {"model_depth_shift_km": shift_km, "error_depth_model_km": median["error_depth_model_km"]}
    return summary | {name: round(float(value), 4) for name, value in figures.items()}


def _model_figure(layers: pd.DataFrame, starts: pd.DataFrame, depth_km: pd.Series) -> Figure:
    """Vp and Vs against depth, beside the events' depths."""
    figure, axes = new_figure(1, 3, 4.6, sharey=True, width_ratios=(3, 3, 1.2))
    top_km = layers["top_km"].to_numpy()
    first_km, last_km = min([top_km[0], *depth_km]), max([top_km[-1], *depth_km])
    edges_km = np.r_[first_km, top_km[1:], last_km + (0.12 * (last_km - first_km) or 1)]

    def steps(panel: Axes, values: pd.Series, **style: Any) -> None:
        panel.stairs(values, edges_km, orientation="horizontal", baseline=None, **style)

    for panel, wave, colour in zip(axes, ("vp", "vs"), (BLUE, ORANGE), strict=False):
        value, error = layers[f"{wave}_km_s"], _TO_90 * layers[f"{wave}_sigma_km_s"]
        styles = {"color": colour, "alpha": 0.3}, {"fill": False, "hatch": "///", "edgecolor": LIGHT_GREY}
        for rows, style in zip((layers[f"{wave}_resolved"], ~layers[f"{wave}_resolved"]), styles, strict=True):
            band = edges_km[:-1][rows], 2 * error[rows], np.diff(edges_km)[rows], (value - error)[rows]
            panel.barh(*band, align="edge", linewidth=0, **style)
        for number, start in enumerate(own for _, own in starts[starts["fits"]].groupby("start")):
            label = None if number else "Starts that fit alike"
            steps(panel, start[f"{wave}_km_s"], color=GREY, linewidth=0.6, label=label)
        steps(panel, layers[f"{wave}_given_km_s"], color=BLACK, linestyle="--", linewidth=1, label="Given")
        steps(panel, value, color=colour, linewidth=2, label="Fitted")
        panel.use_sticky_edges = False
        panel.set_xlabel(f"{wave.capitalize()} (km/s)")
        panel.legend(loc="lower left")
    axes[2].hist(depth_km, np.linspace(edges_km[0], edges_km[-1], 41), orientation="horizontal", color=GREY)
    axes[2].set_xlabel("Events")
    axes[0].set(ylabel="Depth below sea level (km)", ylim=(edges_km[-1], edges_km[0]))
    return figure


def _change_figure(events: pd.DataFrame) -> Figure:
    """The events' residuals and depths, before and after."""
    figure, (residuals, depths) = new_figure(1, 2, 3.4)
    share = np.linspace(0, 1, 201)
    for name, label, colour in ("rms_s_before", "Given model", GREY), ("rms_s", "Fitted model", BLUE):
        residuals.plot(np.quantile(events[name], share), 100 * share, color=colour, label=label)
    widest_s = 1.2 * events[["rms_s_before", "rms_s"]].quantile(0.95).max() or 0.01
    residuals.set(xlabel="RMS residual (s)", ylabel="Events with less (%)", xlim=(0, widest_s), ylim=(0, 100))
    residuals.legend(loc="lower right")
    residuals.grid()
    style = {"fmt": ".", "color": BLUE, "ecolor": LIGHT_GREY, "elinewidth": 0.8, "markersize": 4}
    depths.errorbar(events["depth_km_before"], events["depth_km"], events["error_depth_km"], **style)
    depths.axline((events["depth_km"].median(),) * 2, slope=1, color=BLACK, linewidth=0.7)
    depths.set(xlabel="Depth in the given model (km)", ylabel="In the fitted one, with 90% error (km)")
    depths.invert_yaxis()
    return figure
