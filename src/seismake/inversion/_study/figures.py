"""The inversion's figures. Units and axes follow the ground, be it 20 m or 100 km deep."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from seismake.earth._model import LayeredModel
from seismake.inversion._results.ensemble import best_model, profile
from seismake.inversion._results.estimates import BEDROCK, MOHO, band
from seismake.inversion._results.log import log_end_m
from seismake.inversion._results.series import Series
from seismake.inversion._sampler.curve import branch_name
from seismake.report._review import Plot, band_points
from seismake.report._style import BLACK, BLUE, COLOURS, GREEN, GREY, LIGHT_GREY, RED, new_figure

#: A profile gets a second panel for its top if it goes this many times deeper than that panel.
_MIN_ZOOM = 3.0


def _unit(ensemble: xr.Dataset) -> tuple[float, str]:
    return (1000.0, "km") if ensemble.attrs["ground"] == "crust" else (1.0, "m")


def fit_figure(ensemble: xr.Dataset) -> Figure:
    """The curve with the models' curves, over the best model's residuals."""
    figure, (curve, residuals) = new_figure(2, 1, height_in=4.6, sharex=True, height_ratios=[3, 1.2])
    scale, unit = _unit(ensemble)
    for index in range(ensemble.sizes["branch"]):
        branch = ensemble.isel(point=(ensemble["point_branch"] == index).to_numpy())
        colour, name = COLOURS[index % len(COLOURS)], branch_name(str(branch["wave"].values[0]), int(branch["mode"][0]))
        x = branch["frequency_hz"].to_numpy() ** (-1 if unit == "km" else 1)
        observed, sigma, predicted = (
            branch[key].to_numpy() / scale for key in ("velocity_m_s", "sigma_m_s", "predicted_m_s")
        )
        best = predicted[ensemble.attrs["best_draw"]]
        low, _, high = band(np.nan_to_num(predicted, nan=np.inf))
        curve.fill_between(x, low, high, where=np.isfinite(high), color=colour, alpha=0.25, linewidth=0)
        curve.plot(x, best, color=colour)
        dots: dict[str, Any] = {
            "fmt": "o",
            "color": colour,
            "markerfacecolor": "white",
            "markersize": 3.5,
            "elinewidth": 0.7,
        }
        curve.errorbar(x, observed, sigma, label=name, **dots)
        residuals.errorbar(x, 100 * (observed / best - 1), 100 * sigma / best, **dots)
    spread = float(ensemble["velocity_m_s"].max() / ensemble["velocity_m_s"].min())
    curve.set(xscale="log", yscale="log" if spread > 3 else "linear", ylabel=f"Phase velocity ({unit}/s)")
    curve.legend()
    residuals.axhline(0, color=GREY, linewidth=0.8)
    residuals.set(xlabel="Period (s)" if unit == "km" else "Frequency (Hz)", ylabel="Residual (%)")
    return figure


def series_figure(ensemble: xr.Dataset, series: list[Series]) -> Figure:
    """The velocity residuals of the bands of coherency, and the H/V curve with the models'."""
    bands = [each for each in series if each.component]
    figure, grid = new_figure(1, bool(bands) + (len(bands) < len(series)), height_in=3.0, squeeze=False)
    for number, each in enumerate(bands):
        # Side by side, so that the bars of one frequency do not hide one another.
        frequency_hz = each.frequency_hz * 1.025 ** (number - (len(bands) - 1) / 2)
        style: dict[str, Any] = {"fmt": "o", "markersize": 3, "elinewidth": 0.7, "label": each.name.capitalize()}
        grid[0, 0].errorbar(frequency_hz, 100 * each.residual, 100 * each.error, **style)
    if bands:
        grid[0, 0].axhline(0, color=GREY, linewidth=0.8)
        grid[0, 0].set(xscale="log", xlabel="Frequency (Hz)", ylabel="Residual velocity (%)", ylim=(-30, 30))
        grid[0, 0].legend(loc="upper right")
    if len(bands) < len(series):
        axes, frequency_hz, hv = grid[0, -1], ensemble["hv_hz"].to_numpy(), ensemble["hv"].to_numpy()
        predicted = ensemble["predicted_hv"].to_numpy()
        low, _, high = band(predicted * np.median(hv / predicted, axis=1, keepdims=True))
        axes.fill_between(frequency_hz, low, high, color=BLUE, alpha=0.3, linewidth=0, label="Models")
        bars = hv * abs(np.expm1(np.outer([-1, 1], ensemble["hv_error"])))
        axes.errorbar(frequency_hz, hv, bars, fmt="o", color=BLACK, markersize=3, elinewidth=0.7, label="Measured")
        axes.set(xscale="log", yscale="log", xlabel="Frequency (Hz)", ylabel="H/V")
        axes.legend()
    return figure


def profile_figure(ensemble: xr.Dataset, found: dict[str, Any], log: LayeredModel | None) -> tuple[Figure, list[Plot]]:
    """The profile, and beside it its top if that would be too small to read."""
    deepest_m, resolved_m = float(ensemble["depth_m"][-1]), found["resolved_depth_m"] or 0.0
    bottoms_m = [min(deepest_m, 2 * resolved_m) or deepest_m]
    if ensemble.attrs["ground"] == "crust":
        top_m = 1300 * float(band(ensemble["moho_km"].to_numpy())[2])
    else:
        top_m = max(40.0, ensemble.attrs["shortest_wavelength_m"])
    if bottoms_m[0] > _MIN_ZOOM * top_m:
        bottoms_m.append(top_m)
    figure, panels = new_figure(1, len(bottoms_m), height_in=5.0, squeeze=False)
    for axes, bottom_m in zip(panels[0], bottoms_m, strict=True):
        _draw_profile(axes, ensemble, found, bottom_m)
        if log:
            _draw_log(axes, log, bottom_m)
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4 if log else 6)
    if len(bottoms_m) > 1:
        panels[0, 0].set_title("All depths")
        panels[0, 1].set_title("The top, enlarged")
    scale, unit = _unit(ensemble)
    depth, median, low, high = profile(ensemble).to_numpy().T / scale
    points = band_points("Median", depth, median, low, high)._replace(x=median, y=depth)
    return figure, [Plot(axes, "Vs profile", (f"{unit}/s", unit), [points]) for axes in panels[0]]


def _draw_log(axes: Axes, log: LayeredModel, bottom_m: float) -> None:
    """Its last layer goes on as a dashed line, and the axis widens to show all of it."""
    end_m = min(log_end_m(log), max(bottom_m, log.top_m[-1]))
    axes.plot(np.repeat(log.vs_m_s, 2), np.repeat([*log.top_m, end_m], 2)[1:-1], color=BLACK, label="Log")
    axes.plot([log.vs_m_s[-1]] * 2, [end_m, max(end_m, bottom_m)], "--", color=BLACK, linewidth=0.7)
    shown, (least, most) = log.vs_m_s[log.top_m < bottom_m], axes.get_xlim()
    axes.set_xlim(min(least, 0.9 * shown.min()), max(most, 1.1 * shown.max()))


def _draw_profile(axes: Axes, ensemble: xr.Dataset, found: dict[str, Any], bottom_m: float) -> None:
    scale, unit = _unit(ensemble)
    shown = ensemble.isel(depth_m=slice(int(np.searchsorted(ensemble["depth_m"], bottom_m)) + 1))
    depth = shown["depth_m"].to_numpy() / scale
    median, low, high, prior_low, prior_high = (
        shown[f"{name}_m_s"].to_numpy() / scale
        for name in ("profile_vs", "profile_vs_low", "profile_vs_high", "prior_vs_low", "prior_vs_high")
    )
    axes.fill_betweenx(depth, low, high, color=BLUE, alpha=0.25, linewidth=0, label="90% band")
    axes.plot(median, depth, color=BLUE, linewidth=1.8, label="Median")
    best = best_model(ensemble)
    edges = np.append(best.top_m, max(bottom_m, best.top_m[-1])) / scale
    axes.plot(np.repeat(best.vs_m_s, 2) / scale, np.repeat(edges, 2)[1:-1], color=RED, linewidth=1, label="Best model")
    axes.plot(prior_low, depth, ":", color=GREY, linewidth=1, label="Prior's 90% band")
    axes.plot(prior_high, depth, ":", color=GREY, linewidth=1)
    if (resolved_m := found["resolved_depth_m"] or 0.0) < bottom_m:
        axes.axhspan(resolved_m / scale, bottom_m / scale, color=GREY, alpha=0.22, linewidth=0, label="Not resolved")
    for quantity, label in ((BEDROCK, "Bedrock"), (MOHO, "Moho")):
        if found.get(quantity.key):
            middle, upper, lower = (found[key] for key in (quantity.key, quantity.low_key, quantity.high_key))
            where = axes.get_yaxis_transform()
            axes.errorbar(
                0.97, middle, [[middle - upper], [lower - middle]], fmt="<", color=GREEN, transform=where, label=label
            )
    least, most = 0.85 * low.min(), 1.1 * high.max()
    axes.set(xscale="log" if most > 4 * least else "linear", xlim=(least, most), ylim=(bottom_m / scale, 0))
    axes.set(xlabel=f"Vs ({unit}/s)", ylabel=f"Depth ({unit})")
    axes.grid(True)


def crust_figure(ensemble: xr.Dataset) -> Figure:
    """The Moho's depth against the crust's mean Vs, and its distribution beside the prior's."""
    figure, (trade, depths) = new_figure(1, 2, sharey=True, width_ratios=[2.2, 1])
    moho_km, prior_km = ensemble["moho_km"].to_numpy(), ensemble["prior_moho_km"].to_numpy()
    trade.scatter(ensemble["crust_vs_m_s"] / 1000, moho_km, s=5, color=BLUE, alpha=0.35, linewidths=0, rasterized=True)
    trade.set(xlabel="Mean Vs of the crust (km/s)", ylabel="Moho depth (km)")
    trade.grid(True)
    bins = np.linspace(prior_km.min() - 1, prior_km.max() + 1, 34)
    style: dict[str, Any] = {"orientation": "horizontal", "histtype": "stepfilled"}
    depths.hist(prior_km, bins, color=LIGHT_GREY, label="Prior", **style)
    depths.hist(moho_km, bins, color=BLUE, alpha=0.6, label="With the data", **style)
    depths.set(xlabel="Models", ylim=(bins[-1], bins[0]))
    depths.legend(loc="lower right")
    return figure


def chains_figure(ensemble: xr.Dataset) -> Figure:
    """Each chain's likelihood against its draws, and the number of layers beside the prior's."""
    figure, (traces, counts) = new_figure(1, 2, height_in=2.6, width_ratios=[2, 1])
    chains = int(ensemble["chain"].max()) + 1
    traces.plot(ensemble["log_likelihood"].to_numpy().reshape(chains, -1).T, linewidth=0.5, alpha=0.8)
    traces.set(xlabel="Draw", ylabel="ln(likelihood)")
    bins = np.arange(max(int(ensemble[name].max()) for name in ("layer_count", "prior_layer_count")) + 1) + 0.5
    counts.hist(ensemble["prior_layer_count"], bins, histtype="stepfilled", color=LIGHT_GREY, label="Prior")
    counts.hist(ensemble["layer_count"], bins, histtype="stepfilled", color=BLUE, alpha=0.6, label="With the data")
    counts.set(xlabel="Layers", ylabel="Models")
    counts.xaxis.set_major_locator(MaxNLocator(integer=True))
    counts.legend(loc="lower left", bbox_to_anchor=(-0.05, 1), ncols=2, columnspacing=1, handlelength=1.2)
    return figure
