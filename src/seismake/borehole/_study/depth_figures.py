"""Borehole figures against depth and time: records, ratios, velocities, softening and prediction."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import colormaps
from matplotlib.figure import Figure

from seismake._core.time import iso
from seismake.report._style import BLACK, BLUE, GREY, LIGHT_GREY, ORANGE, RED, new_figure

COLOUR_OF = {"horizontal": BLUE, "vertical": RED}
_RATIOS = {
    "amplitude_ratio": "Peak, deep over top",
    "noise_ratio": "Noise, deep over top",
    "snr_gain": "Gain in signal to noise",
}


def levels_of(curves: xr.Dataset) -> dict[str, list[xr.Dataset]]:
    """Each component's levels, from the top down."""
    own = curves[[name for name, values in curves.data_vars.items() if "level" in values.dims]]
    levels = [own.isel(level=index) for index in range(curves.sizes["level"])]
    names = sorted({str(level["component"].item()) for level in levels})
    return {name: [level for level in levels if level["component"].item() == name] for name in names}


def _finite(level: xr.Dataset, name: str) -> np.ndarray:
    samples = level[name].to_numpy()
    return samples[np.isfinite(samples)]


def records_figure(curves: xr.Dataset) -> Figure:
    """One event for each depth, over the top sensor's record of it."""
    groups = levels_of(curves)
    rows = max(map(len, groups.values()))
    figure, axes = new_figure(1, len(groups), 1.0 + 0.75 * max(rows, 2), squeeze=False)
    for ax, (component, levels) in zip(axes[0], groups.items(), strict=True):
        for row, level in enumerate(levels):
            top, deep = _finite(level, "record_top"), _finite(level, "record_deep")
            zero_s, scale = level["record_time_s"].item(), 0.45 / max(abs(top).max(), abs(deep).max())
            time_s = level["record_start_s"].item() - zero_s + np.arange(len(top)) / level["record_rate_hz"].item()
            ax.plot(time_s, row - scale * top, color="#b4bcc6", lw=0.5, rasterized=True)
            ax.plot(time_s, row - scale * deep, color=COLOUR_OF[component], lw=0.5, rasterized=True)
            for phase in "PS":
                pick_s = level[f"record_{phase.lower()}_time_s"].item() - zero_s
                if time_s[0] <= pick_s <= time_s[-1]:
                    ax.plot([pick_s] * 2, [row - 0.3, row + 0.3], color=BLACK, lw=0.6)
                    ax.annotate(phase, (pick_s, row - 0.3), ha="right", fontsize=7)
            ax.text(1, row - 0.3, iso(zero_s), transform=ax.get_yaxis_transform(), ha="right", fontsize=6.5, color=GREY)
        ax.set_yticks(range(len(levels)), [f"{level['depth_m'].item():g} m" for level in levels])
        ax.set(ylim=(len(levels) - 0.5, -0.55), xlabel="Time from the onset (s)", title=component.capitalize())
    return figure


def ratios_figure(curves: xr.Dataset, depths: pd.DataFrame, events: pd.DataFrame) -> Figure:
    """The ratios of peaks and of noise, and their quotient, against depth."""
    figure, axes = new_figure(1, 3, 3.8, sharey=True)
    top_m, whole = curves.attrs["top_depth_m"], events.query("part == 'shaking'")
    single = {
        "amplitude_ratio": whole["peak_deep"] / whole["peak_top"],
        "noise_ratio": whole["noise_deep"] / whole["noise_top"],
    }
    single["snr_gain"] = single["amplitude_ratio"] / single["noise_ratio"]
    for ax, (name, label) in zip(axes, _RATIOS.items(), strict=True):
        for component, rows in depths.groupby("component"):
            colour, own = COLOUR_OF[str(component)], whole["component"] == component
            ax.plot(single[name][own], whole["depth_m"][own], ".", color=colour, alpha=0.15, ms=3, rasterized=True)
            ax.hlines(rows["depth_m"], rows[f"{name}_low"], rows[f"{name}_high"], color=colour)
            ax.plot([1, *rows[name]], [top_m, *rows["depth_m"]], "o-", color=colour, lw=0.7, label=component)
            if name == "amplitude_ratio":
                _draw_break(ax, curves.attrs, str(component), rows["depth_m"].max())
        ax.axvline(1, color=LIGHT_GREY, zorder=0)
        ax.set(xscale="log", xlabel=label)
    axes[0].set(ylabel="Depth (m)", ylim=(1.05 * depths["depth_m"].max(), top_m - 0.03 * depths["depth_m"].max()))
    axes[0].legend(loc="lower right")
    return figure


def _draw_break(ax: Any, attrs: dict[str, Any], component: str, deepest_m: float) -> None:
    fit = {name.removeprefix(f"break_{component}_"): value for name, value in attrs.items()}
    if "upper_slope_per_m" in fit:
        depth_m = np.array([attrs["top_depth_m"], fit["depth_m"], deepest_m])
        logs = np.cumsum([0, *(np.diff(depth_m) * [fit["upper_slope_per_m"], fit["lower_slope_per_m"]])])
        ax.plot(np.exp(logs), depth_m, "--", color=COLOUR_OF[component], lw=1)
        ax.axhspan(fit["low_m"], fit["high_m"], color=COLOUR_OF[component], alpha=0.12, lw=0)


def velocity_figure(curves: xr.Dataset, depths: pd.DataFrame, velocities: pd.DataFrame, log: pd.DataFrame) -> Figure:
    """The deconvolved waves at each depth, and the velocity column beside the log."""
    groups, top_m, deepest_m = levels_of(curves), curves.attrs["top_depth_m"], depths["depth_m"].max()
    figure, axes = new_figure(1, len(groups) + 1, 4.2, sharey=True)
    height_m = (deepest_m - top_m) / max(max(map(len, groups.values())) * 2.2, 5)
    for ax, (component, levels) in zip(axes, groups.items(), strict=False):
        rows = depths[depths["component"] == component]
        for level in levels:
            ax.plot(
                1e3 * curves["lag_s"],
                level["depth_m"] - height_m * level["deconvolved"],
                color=COLOUR_OF[component],
                lw=0.8,
            )
        for sign in (-1, 1):
            ax.plot(
                [0, *(sign * 1e3 * rows["delay_s"])],
                [top_m, *rows["depth_m"]],
                "o:",
                color=BLACK,
                lw=0.7,
                ms=3,
                label="deconvolution" if sign > 0 else None,
            )
        ax.plot(-1e3 * rows["arrival_delay_s"], rows["depth_m"], "x", color=ORANGE, ms=5, label="first arrival")
        ax.set(xlabel="Lag (ms)", title=component.capitalize())
        if rows["delay_s"].notna().any():
            ax.set_xlim(2.5e3 * rows["delay_s"].max() * np.array([-1, 1]))
    axes[0].legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), fontsize=7)
    axes[0].set(ylabel="Depth (m)", ylim=(deepest_m + 1.2 * height_m, top_m - 0.6 * height_m))
    _draw_column(axes[-1], velocities, log, deepest_m)
    return figure


def _draw_column(ax: Any, velocities: pd.DataFrame, log: pd.DataFrame, deepest_m: float) -> None:
    for wave, component in (("S", "horizontal"), ("P", "vertical")):
        colour = COLOUR_OF[component]
        if len(log):
            edges_m = [*log["top_m"], max(deepest_m, log["top_m"].max())]
            label = "log" if wave == "S" else None
            ax.stairs(
                log[f"v{wave.lower()}_m_s"], edges_m, orientation="horizontal", baseline=None, color=GREY, label=label
            )
        for method, rows in velocities[velocities["wave"] == wave].groupby("method"):
            edges_m, first = [rows["top_m"].iloc[0], *rows["bottom_m"]], method == "first_arrival"
            style = {"orientation": "horizontal", "color": colour}
            label = f"V{wave.lower()}{', first arrivals' * first}"
            ax.stairs(
                rows["velocity_m_s"], edges_m, baseline=None, ls=":" if first else "-", lw=1.4, label=label, **style
            )
            low, high = (rows["velocity_m_s"].to_numpy() + sign * rows["sigma_m_s"].to_numpy() for sign in (-1, 1))
            ax.stairs(high, edges_m, baseline=low, fill=True, alpha=0.08 if first else 0.2, lw=0, **style)
    ax.set(xlabel="Velocity (m/s)", xlim=(0, None), title="Column")
    if len(velocities) or len(log):
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=2, columnspacing=0.8, fontsize=7)


def softening_figure(events: pd.DataFrame, unit: str) -> Figure:
    """Each event's resonance and delay, against the depth's median, by the peak at the top."""
    timed = events[events[["delay_s", "f0_hz"]].notna().any(axis=1)]
    shown = timed[timed["component"] == timed["component"].min()]
    figure, axes = new_figure(1, 2, 3.2, sharex=True)
    depths = shown.groupby("depth_m")
    for colour, (depth_m, rows) in zip(colormaps["viridis"](np.linspace(0, 0.85, len(depths))), depths, strict=True):
        faces = [colour if part == "shaking" else "none" for part in rows["part"]]
        for ax, name in zip(axes, ("f0_hz", "delay_s"), strict=True):
            change = 100 * (rows[name] / rows[name].dropna().median() - 1) if rows[name].notna().any() else rows[name]
            ax.scatter(rows["peak_top"], change, 16, facecolors=faces, edgecolors=[colour], lw=0.8, rasterized=True)
        axes[1].plot([], [], "o", color=colour, label=f"{depth_m:g} m")
    for ax, label in zip(axes, ("Resonance", "Delay"), strict=True):
        ax.axhline(0, color=LIGHT_GREY, zorder=0)
        # Stretched to fill the axes, a scatter of one percent would look like an effect.
        ax.set_ylim(min(ax.get_ylim()[0], -10), max(ax.get_ylim()[1], 10))
        xlabel = f"Peak {shown['component'].iloc[0]} motion at the top ({unit or 'units of the records'})"
        ax.set(xscale="log", xlabel=xlabel, ylabel=f"{label}, against its median (%)")
    axes[1].legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def prediction_figure(curves: xr.Dataset) -> Figure:
    """The recorded and the predicted top record about its peak, for each component's deepest sensor."""
    scored = {
        name: [level for level in own if np.isfinite(level["prediction_score"])]
        for name, own in levels_of(curves).items()
    }
    deepest = {name: own[-1] for name, own in scored.items() if own}
    figure, axes = new_figure(len(deepest), 1, 0.6 + 1.6 * len(deepest), squeeze=False)
    for ax, (component, level) in zip(axes[:, 0], deepest.items(), strict=True):
        top, predicted = _finite(level, "prediction_recorded"), _finite(level, "prediction")
        first = max(int(abs(top).argmax()) - 200, 0)
        shown = slice(first, first + 600)
        time_s = np.arange(len(top[shown])) / level["prediction_rate_hz"].item()
        ax.plot(time_s, top[shown], color=BLACK, lw=0.9, label="recorded")
        ax.plot(time_s, predicted[shown], color=ORANGE, lw=0.9, label="predicted")
        score = level["prediction_score"].item()
        title = f"{component.capitalize()}, from {level['depth_m'].item():g} m: variance reduction {score:.2f}"
        ax.set(title=title, ylabel=curves.attrs["unit"] or "Units of the records")
    axes[0, 0].legend(loc="upper right", ncols=2)
    axes[-1, 0].set_xlabel("Time (s)")
    return figure
