"""The figures of a site's Vs30, its other averages and its amplification."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seismake.inversion._results.estimates import RESONANCE, VS30
from seismake.inversion._results.log import LogComparison
from seismake.inversion._results.response import amplification_table
from seismake.inversion._results.site import SITE_CLASSES
from seismake.report._review import Plot, Points, band_points
from seismake.report._style import BLACK, BLUE, GREY, ORANGE, RED, new_figure


def site_figure(ensemble: xr.Dataset, found: dict[str, Any], log: LogComparison | None) -> Figure:
    """Vs30 over the site classes, and the averages to other depths."""
    figure, (classes, depths) = new_figure(1, 2, height_in=3.0)
    if found[VS30.key] is None:
        _leave_empty(classes, "The data do not constrain Vs30")
    else:
        least, most = 0.7 * found[VS30.low_key], 1.3 * found[VS30.high_key]
        classes.hist(ensemble["vs30_m_s"], np.linspace(least, most, 70), histtype="stepfilled", color=BLUE, alpha=0.7)
        edges = np.clip([*SITE_CLASSES["site_class"].values(), np.inf], least, most)
        for name, left, right in zip(SITE_CLASSES["site_class"], edges, edges[1:], strict=False):
            if right > left:
                classes.axvline(left, color=GREY, linewidth=0.8)
                classes.text((left + right) / 2, 1.02, name, ha="center", transform=classes.get_xaxis_transform())
        classes.set(xlim=(least, most), xlabel="Vs30 (m/s)", ylabel="Models")
    averages = pd.DataFrame(found["vs_averages"]).dropna(subset="vs_m_s")
    if not len(averages):
        _leave_empty(depths, "The data constrain no average")
        return figure
    bars = abs(averages[["vs_low_m_s", "vs_high_m_s"]].T - averages["vs_m_s"])
    depths.errorbar(averages["vs_m_s"], averages["depth_m"], xerr=bars, fmt="o", color=BLUE, label="Profile")
    if log:
        depths.plot(log.averages["log_vs_m_s"], log.averages["depth_m"], "x", color=BLACK, markersize=6, label="Log")
        depths.legend()
    depths.set(xlabel="Vs averaged down to each depth (m/s)", ylabel="Depth (m)", ylim=(1.05 * depths.get_ylim()[1], 0))
    depths.grid(True)
    return figure


def _leave_empty(axes: Axes, why: str) -> None:
    axes.text(0.5, 0.5, why, ha="center", color=GREY, transform=axes.transAxes)
    axes.set_axis_off()


def amplification_figure(ensemble: xr.Dataset, found: dict[str, Any]) -> tuple[Figure, Plot]:
    """The SH amplification with its band, beside the peak of H/V."""
    figure, axes = new_figure(height_in=3.2)
    frequency_hz, median, low, high, best = amplification_table(ensemble).to_numpy().T
    axes.fill_between(frequency_hz, low, high, color=BLUE, alpha=0.25, linewidth=0, label="90% band")
    axes.plot(frequency_hz, median, color=BLUE, linewidth=1.8, label="Median")
    axes.plot(frequency_hz, best, color=RED, linewidth=1, label="Best model")
    if found[RESONANCE.key]:
        axes.axvline(found[RESONANCE.key], color=BLACK, linewidth=0.8, label="SH resonance")
    if "hv_f0_hz" in ensemble.attrs:
        axes.axvline(ensemble.attrs["hv_f0_hz"], color=ORANGE, linestyle="--", label="H/V peak")
    axes.set(xscale="log", xlabel="Frequency (Hz)", ylabel="SH amplification")
    axes.set(xlim=frequency_hz[[0, -1]], ylim=(0, None))
    axes.grid(True)
    figure.legend(loc="outside lower center", ncols=5)
    points = [band_points("Median", frequency_hz, median, low, high), Points("Best model", frequency_hz, best)]
    return figure, Plot(axes, "SH amplification", ("Hz", ""), points)
