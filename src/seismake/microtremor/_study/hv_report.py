"""The H/V section of a microtremor study's page: the curves, a map of the peak, and the SESAME criteria."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import colors
from matplotlib.figure import Figure

from seismake.hv._peak import CLARITY, RELIABILITY, SESAME
from seismake.hv._points import point_table
from seismake.hv._settings import HvSettings
from seismake.hv._site import peak_table, site_peak
from seismake.hv._status import USABLE
from seismake.report._page import Page
from seismake.report._review import Curve, Plot, Points, band_points, hv_actions
from seismake.report._style import BLACK, BLUE, GREY, LIGHT_GREY, ORANGE, new_figure
from seismake.signal._spectral.smoothing import KONNO_OHMACHI

#: The colour scale spans this factor either way at least, so that chance differences look as small as they are.
_MIN_SPAN = 1.25
#: More maps side by side would be too narrow to read.
_MAX_MAPS = 4
#: More station names would cover the map.
_MAX_LABELS = 30


def add_hv(page: Page, stack: xr.Dataset, settings: HvSettings) -> dict[str, Any]:
    """Add H/V to the page; return the summary's keys."""
    peaks, window_s = peak_table(stack), stack.attrs["window_s"]
    site = site_peak(peaks)
    if not stack.sizes["frequency_hz"]:
        return site
    if site["hv_f0_hz"]:
        note = f"± {site['hv_f0_sigma_hz']:.2g} Hz, height {site['hv_height']:.3g}"
        note += "" if site["hv_clear"] else "; not clear"
        page.headline("H/V peak", f"{site['hv_f0_hz']:.3g} Hz", note)
    page.section(
        "H/V",
        "Horizontal over vertical motion peaks near the resonance of the soil above a sharp contrast. Trust the peak's "
        "frequency; its height is not the amplification.",
    )
    caption = "Each station's curve and peak (open if not clear), with one standard deviation of single segments."
    figure, plot = curves_figure(stack, peaks, site["hv_f0_hz"], settings)
    page.figure(figure, "hv", caption, "hv.csv", [plot])
    page.settings["hv"] = settings.model_dump(exclude_defaults=True)
    placed = peaks.dropna(subset=["x_m", "y_m", "f0_hz"]).groupby("array").filter(lambda own: len(own) > 1)
    if len(placed):
        caption = (
            "The peak at each station. Over flat layers it is the same everywhere. Small symbols fail the criteria."
        )
        page.figure(map_figure(placed), "hv_map", caption, "hv_peaks.csv")
    shown = peaks[
        ["station", *["array"] * (peaks["array"].nunique() > 1), "n_windows", "f0_hz", "f0_sigma_hz", "height"]
    ]
    met = {
        label: peaks[list(names)].sum(axis=1).astype(str) + f" of {len(names)}"
        for label, names in (("reliability", RELIABILITY), ("clarity", CLARITY))
    }
    page.table(
        shown.assign(**met), "SESAME criteria met: a reliable curve needs all 3, and a clear peak 5.", "hv_peaks.csv"
    )
    page.methods(
        f"H/V is the log-normal mean over unmasked segments of {window_s:.0f} s, without narrow spectral "
        f"lines, with the {settings.horizontals.replace('_', ' ')} of the horizontals and Konno and Ohmachi (1998) "
        f"smoothing of bandwidth {settings.smoothing:g}; peaks were tested against the criteria of SESAME (2004).",
        [KONNO_OHMACHI, SESAME],
    )
    return site


def add_points(page: Page, points: xr.Dataset) -> dict[str, Any]:
    """Add the single points of records that are no array; they share no peak. Return the summary's keys."""
    table = point_table(points)
    page.headline("Points", f"{len(table):,}", f"{table['status'].isin(USABLE).sum():,} with a usable peak")
    page.section("H/V", "Each stay of a sensor at one place is a point. Nothing is averaged across points.")
    curves = [
        Curve(name, hv, low, high, [f0_hz], status)
        for name, hv, low, high, f0_hz, status in zip(
            *(points[name].to_numpy() for name in ("point", "hv", "hv_low", "hv_high", "f0_hz", "status")), strict=True
        )
        if np.isfinite(hv).any()
    ]
    page.curves(points["frequency_hz"], curves, "One point's curve, with one standard deviation.", "hv.csv")
    page.table(table[["point", "status", "f0_hz", "f0_sigma_hz", "height", "n_windows"]], "", "hv_peaks.csv")
    page.methods("H/V was measured at each point alone, and tested as by SESAME (2004).", [SESAME])
    return site_peak(table.iloc[:0]) | {"n_points": len(table)}


def curves_figure(
    stack: xr.Dataset, peaks: pd.DataFrame, f0_hz: float | None, settings: HvSettings
) -> tuple[Figure, Plot]:
    """All stations' curves, and their geometric mean with the usual scatter."""
    figure, ax = new_figure(height_in=3.4)
    frequency_hz, logs = stack["frequency_hz"].to_numpy(), stack[["hv", "hv_low", "hv_high"]].map(np.log).mean("curve")
    ax.plot(frequency_hz, stack["hv"].T, color=GREY, lw=0.6, alpha=0.6)
    ax.plot(
        frequency_hz, np.exp(logs["hv"]), color=BLUE, lw=1.8, label="mean of the stations" if len(peaks) > 1 else "mean"
    )
    ax.fill_between(frequency_hz, np.exp(logs["hv_low"]), np.exp(logs["hv_high"]), color=BLUE, alpha=0.15, lw=0)
    ax.scatter(
        peaks["f0_hz"], peaks["height"], 18, np.where(peaks["clear"], ORANGE, "white"), edgecolors=ORANGE, zorder=3
    )
    ax.axhline(1, color=LIGHT_GREY, zorder=0)
    if f0_hz:
        ax.axvline(f0_hz, color=BLACK, ls="--", lw=0.8, label=f"peak, {f0_hz:.3g} Hz")
    for number, stretch_hz in enumerate(settings.trim_hz):
        ax.axvspan(*stretch_hz, color=GREY, alpha=0.25, lw=0, label=None if number else "trimmed")
    ax.set(xscale="log", yscale="log", xlabel="Frequency (Hz)", ylabel="H/V", xlim=frequency_hz[[0, -1]])
    ax.legend(loc="upper right")
    points = [
        band_points("Mean", frequency_hz, *(np.exp(logs[name]) for name in ("hv", "hv_low", "hv_high"))),
        Points("Peak", peaks["f0_hz"], peaks["height"], peaks["station"].tolist()),
    ]
    return figure, Plot(ax, "H/V", ("Hz", ""), points, hv_actions("hv"))


def map_figure(peaks: pd.DataFrame) -> Figure:
    """The peak's frequency at each station; each array has its own origin, and so its own map."""
    arrays = list(peaks.groupby("array"))[:_MAX_MAPS]
    figure, axes = new_figure(1, len(arrays), 3.6, min(2 + 3 * len(arrays), 9), squeeze=False)
    trusted = peaks["trusted"]
    middle_hz = peaks["f0_hz"].median()
    norm = colors.LogNorm(
        min(peaks["f0_hz"].min(), middle_hz / _MIN_SPAN), max(peaks["f0_hz"].max(), middle_hz * _MIN_SPAN)
    )
    for ax, (name, own) in zip(axes[0], arrays, strict=True):
        size = np.where(trusted[own.index], 110, 25)
        dots = ax.scatter(own["x_m"], own["y_m"], size, own["f0_hz"], norm=norm, edgecolors=BLACK, lw=0.5)
        for row in own.to_dict("records") if len(own) <= _MAX_LABELS else ():
            ax.annotate(
                row["station"], (row["x_m"], row["y_m"]), (0, 7), textcoords="offset points", ha="center", fontsize=6.5
            )
        ax.set_aspect("equal", "datalim")
        ax.margins(0.12)
        ax.set(xlabel="East (m)", ylabel="North (m)", title=str(name) if len(arrays) > 1 else "")
    figure.colorbar(dots, ax=axes[0], label="H/V peak (Hz)")
    return figure
