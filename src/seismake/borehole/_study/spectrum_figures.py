"""Borehole figures against frequency: spectra, response, peak histograms and the log's response."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import ticker
from matplotlib.figure import Figure

from seismake.borehole._study.depth_figures import COLOUR_OF, levels_of
from seismake.report._style import BLACK, GREY, ORANGE, new_figure

#: More depths than this would make the rows too low to read; the files hold them all.
_MAX_ROWS = 8
_SPECTRA = {"power_top": "Power, top", "power_deep": "Power, deep", "gain": "Gain", "coherence": "Coherence"}


def _curve(ax: Any, level: xr.Dataset, name: str, colour: str, label: str | None = None) -> None:
    stem, unit = (name.removesuffix("_deg"), "_deg") if name.endswith("_deg") else (name, "")
    frequency_hz, values = level["frequency_hz"].to_numpy(), level[name].to_numpy().copy()
    if unit:
        values[1:][abs(np.diff(values)) > 180] = np.nan
    low, high = (np.where(np.isfinite(values), level[f"{stem}_{side}{unit}"], np.nan) for side in ("low", "high"))
    ax.plot(frequency_hz, values, color=colour, lw=0.9, label=label)
    # Limits that run wild at the edge of the band must not set the scale.
    band = ax.fill_between(frequency_hz, low, high, color=colour, alpha=0.2, lw=0)
    band.remove()
    ax.relim()
    ax.add_collection(band, autolim=False)


def _frequency_axis(ax: Any) -> None:
    ax.set_xscale("log")
    ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 3)))
    ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    ax.xaxis.set_minor_locator(ticker.NullLocator())


def response_figure(curves: xr.Dataset, depths: pd.DataFrame, component: str) -> Figure:
    """A row for each depth: power, gain with spectral ratio, phase and coherence."""
    levels = levels_of(curves)[component]
    levels = [levels[index] for index in np.unique(np.linspace(0, len(levels) - 1, _MAX_ROWS).round().astype(int))]
    f0_hz = depths[depths["component"] == component].set_index("depth_m")["f0_hz"]
    figure, axes = new_figure(len(levels), 4, 1.1 + 1.2 * len(levels), 9, sharex=True, sharey="col", squeeze=False)
    colour = COLOUR_OF[component]
    for (power, gain, phase, coherence), level in zip(axes, levels, strict=True):
        for ax in (power, gain):
            ax.set_yscale("log")
            ax.yaxis.set_minor_locator(ticker.NullLocator())
        _curve(power, level, "power_top", GREY, "top")
        _curve(power, level, "power_deep", colour, "deep")
        _curve(gain, level, "ratio", ORANGE, "spectral ratio")
        _curve(gain, level, "gain", colour, "cross-spectral")
        gain.plot(f0_hz[level["depth_m"].item()], 0.04, "^", color=BLACK, transform=gain.get_xaxis_transform())
        _curve(phase, level, "phase_deg", colour)
        _curve(coherence, level, "coherence", colour)
        power.set_ylabel(f"{level['depth_m'].item():g} m", fontweight="bold")
    unit = curves.attrs["unit"]
    titles = f"Power ({f'({unit})²' if unit else 'units²'}/Hz)", "Gain", "Phase (°)", "Coherence"
    for column, title in enumerate(titles):
        axes[0, column].set_title(title)
        axes[-1, column].set_xlabel("Frequency (Hz)")
    _frequency_axis(axes[0, 0])
    axes[0, 2].set(ylim=(-190, 190), yticks=[-180, 0, 180])
    axes[0, 3].set(ylim=(0, 1.03), yticks=[0, 0.5, 1])
    for ax, place in ((axes[0, 0], "lower center"), (axes[0, 1], "upper left")):
        ax.legend(loc=place, fontsize=7, handlelength=1, borderaxespad=0.1, labelspacing=0.2)
    return figure


def peaks_figure(peaks: pd.DataFrame) -> Figure:
    """The histograms of peak frequencies for each component's deepest sensor."""
    groups = peaks.groupby("component")
    count = max(len(groups), 1)
    figure, axes = new_figure(count, 4, 0.9 + 1.3 * count, 9, sharex=True, sharey="row", squeeze=False)
    for row, (component, own) in zip(axes, groups, strict=False):
        deepest = own[own["depth_m"] == own["depth_m"].max()]
        for ax, name in zip(row, _SPECTRA, strict=True):
            bins = deepest[deepest["spectrum"] == name]
            for counted, alpha in (("n_main", 0.3), ("n_highest", 1.0)):
                width_hz = bins["high_hz"] - bins["low_hz"]
                ax.bar(
                    bins["low_hz"], bins[counted], width_hz, align="edge", color=COLOUR_OF[str(component)], alpha=alpha
                )
        row[0].set_ylabel(f"Events\n{component}, {own['depth_m'].max():g} m")
        row[0].yaxis.set_major_locator(ticker.MaxNLocator(4, integer=True))
    _frequency_axis(axes[0, 0])
    for column, title in enumerate(_SPECTRA.values()):
        axes[0, column].set_title(title)
        axes[-1, column].set_xlabel("Frequency (Hz)")
    return figure


def log_figure(curves: xr.Dataset, depth_m: float) -> Figure:
    """The deepest horizontal spectral ratio under the log's SH response."""
    figure, ax = new_figure(height_in=3.2)
    level = levels_of(curves)["horizontal"][-1]
    ax.set(xscale="log", yscale="log", xlabel="Frequency (Hz)", ylabel=f"Top over {depth_m:g} m")
    _curve(ax, level, "ratio", ORANGE, "records")
    seen, attrs = np.isfinite(level["ratio"]), curves.attrs
    ax.plot(
        curves["frequency_hz"],
        curves["log_ratio"].where(seen),
        color=BLACK,
        label=f"log, damping {attrs['log_damping']:.1%}",
    )
    label = f"the same with Vs × {attrs['log_velocity_scale']:.2f}"
    ax.plot(curves["frequency_hz"], curves["log_ratio_scaled"].where(seen), "--", color=GREY, lw=1, label=label)
    ax.legend(loc="upper left")
    return figure
