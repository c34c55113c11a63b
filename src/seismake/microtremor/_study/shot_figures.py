"""Figures of shots: the gathers with their images, and velocity against wavelength."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from seismake._surface_waves.table import UNCLEAR
from seismake.microtremor._shots.gather import line_of
from seismake.microtremor._shots.line import METHOD
from seismake.microtremor._shots.picks import Spread
from seismake.microtremor._study.model_figures import draw_modes
from seismake.microtremor._study.wave_figures import MODE_STYLES, by_mode, with_margins
from seismake.report._style import BLACK, GREEN, GREY, ORANGE, RED, SKY, new_figure

#: Source positions side by side, and in one figure.
_COLUMNS = 3
POSITIONS_A_FIGURE = 2 * _COLUMNS
#: More samples of a trace look the same, and take time to draw.
_MAX_SAMPLES = 500
#: A gather is shown until this share of its energy has arrived, and half as long again.
_ENERGY_SHARE = 0.95

Frame = tuple[tuple[float, float], tuple[float, float]]


def gathers_and_images(gathers: Sequence[xr.Dataset], picks: pd.DataFrame) -> Figure:
    """For each source position, its stack above its beam with the picks of all positions."""
    rows, columns = math.ceil(len(gathers) / _COLUMNS), min(len(gathers), _COLUMNS)
    figure, grid = new_figure(2 * rows, columns, 0.3 + 4.7 * rows, squeeze=False)
    for number in range(rows * columns):
        above, below = grid[2 * (number // columns) :, number % columns][:2]
        if number < len(gathers):
            _draw_gather(above, gathers[number])
        if number < len(gathers) and "beam" in gathers[number]:
            own = picks[picks["wave"] == gathers[number].attrs["wave"]]
            _draw_image(below, gathers[number]["beam"], own, line_of(gathers[number], live=True).wavelengths_m)
        for axes in (above, below):
            axes.set(visible=axes.has_data(), ylabel="" if number % columns else axes.get_ylabel())
    _legend_below(figure)
    return with_margins(figure, bottom_in=0.8, gap=0.2, row_gap=0.42)


def mean_image_and_wavelengths(spread: Spread, curves: pd.DataFrame, modes: xr.Dataset | None) -> Figure:
    """The phase-shift image of all positions, and each method's usable velocities against wavelength."""
    figure, (left, right) = new_figure(1, 2, 4.2, width_ratios=[1.25, 1])
    curves = curves[curves["wave"] == spread.lines[0].wave]
    picks = curves[(curves["method"] == METHOD) & (curves["array"] == spread.name)]
    _draw_image(left, spread.mean_image("phase_shift"), picks, spread.wavelengths_m)
    if modes is not None:
        draw_modes(left, modes, spread.lines[0].wave, SKY)
    noise = curves[curves["usable"] & ~curves["method"].isin([METHOD, "combined"])]
    if len(noise):
        style = {"color": GREY, "markerfacecolor": "none", "markersize": 4, "markeredgewidth": 0.6, "label": "Noise"}
        right.plot(noise["velocity_m_s"], _wavelength_m(noise), "s", **style)
    for mode, curve in by_mode(picks):
        style = {"fmt": "o", "color": MODE_STYLES[mode][0], "markersize": 3, "elinewidth": 0.7}
        right.errorbar(curve["velocity_m_s"], _wavelength_m(curve), xerr=curve["sigma_m_s"], **style)
    unclear = picks[picks["reason"] == UNCLEAR]
    right.plot(unclear["velocity_m_s"], _wavelength_m(unclear), "o", color=ORANGE, markerfacecolor="none", markersize=3)
    longest_m = max(spread.wavelengths_m[1], _wavelength_m(noise).max() if len(noise) else 0)
    right.set(yscale="log", ylim=(1.2 * longest_m, spread.wavelengths_m[0] / 1.2))
    right.set(xlabel="Phase velocity (m/s)", ylabel="Wavelength (m)")
    right.grid()
    _legend_below(figure)
    return with_margins(figure, bottom_in=0.95, top_in=0.1)


def _wavelength_m(points: pd.DataFrame) -> pd.Series:
    return points["velocity_m_s"] / points["frequency_hz"]


def _legend_below(figure: Figure) -> None:
    entries = {
        label: handle for axes in figure.axes for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries:
        figure.legend(entries.values(), entries.keys(), loc="lower center", ncols=min(len(entries), 5))


def _draw_gather(axes: Axes, gather: xr.Dataset) -> None:
    line, samples, faulty = line_of(gather), gather["samples"].to_numpy(), gather["fault"].to_numpy() > 0
    samples = samples / abs(samples).max(axis=1, keepdims=True).clip(1e-30)
    arrived = np.cumsum((samples**4).sum(axis=0))
    length = max(round(1.5 * np.searchsorted(arrived, _ENERGY_SHARE * arrived[-1])), 2)
    shown = slice(0, length, 1 + length // _MAX_SAMPLES)
    time_s, receiver_m = gather["time_s"].to_numpy()[shown], np.array(line.receiver_m)
    wiggles = [np.column_stack([x_m, time_s]) for x_m in receiver_m[:, None] + line.spacing_m * samples[:, shown]]
    axes.add_collection(LineCollection(wiggles, colors=np.where(faulty, RED, BLACK), linewidths=0.45, rasterized=True))
    if faulty.any():
        axes.plot([], [], color=RED, linewidth=0.8, label="Trace left out")
    axes.set(xlim=(receiver_m.min() - line.spacing_m, receiver_m.max() + line.spacing_m), ylim=time_s[[-1, 0]])
    kind, blows = "Transverse" if line.wave == "love" else "Source", int(gather["blow_used"].sum())
    title = f"{kind} at {line.source_m:g} m, {blows} blow{'s' * (blows != 1)}" + ": unused" * ("beam" not in gather)
    axes.set(xlabel="Receiver (m)", ylabel="Time (s)", title=title)


def _frame(picks: pd.DataFrame, frequency_hz: np.ndarray) -> Frame:
    """Around the picks on ridges, with room to see what lies beyond them."""
    shown = picks[picks["usable"] | (picks["reason"] == UNCLEAR)]
    if not len(shown):
        return (frequency_hz[0], frequency_hz[-1]), (50, 2000)
    hz, m_s = shown["frequency_hz"], shown["velocity_m_s"]
    band_hz = max(hz.min() / 1.6, frequency_hz[0]), min(hz.max() * 1.6, frequency_hz[-1])
    return band_hz, (m_s.min() / 1.6, m_s.max() * 2.2)


def _draw_image(axes: Axes, image: xr.DataArray, picks: pd.DataFrame, wavelengths_m: tuple[float, float]) -> None:
    frequency_hz = image["frequency_hz"].to_numpy()
    band_hz, range_m_s = _frame(picks, frequency_hz)
    image = image.sel(velocity_m_s=slice(range_m_s[0] / 1.02, range_m_s[1] * 1.02, 2))
    axes.pcolormesh(
        frequency_hz, image["velocity_m_s"], image.to_numpy().T, cmap="Greys", vmin=0, vmax=1.3, rasterized=True
    )
    for wavelength_m in wavelengths_m:
        axes.plot(
            frequency_hz, wavelength_m * frequency_hz, "--", color=GREEN, linewidth=0.9, label="The line's limits"
        )
    for mode, curve in by_mode(picks):
        colour, label = MODE_STYLES[mode]
        axes.plot(curve["frequency_hz"], curve["velocity_m_s"], "o", color=colour, markersize=2.5, label=label)
    if len(unclear := picks[picks["reason"] == UNCLEAR]):
        style = {"color": ORANGE, "markerfacecolor": "none", "markersize": 2.5, "label": "Mode unclear"}
        axes.plot(unclear["frequency_hz"], unclear["velocity_m_s"], "o", **style)  # type: ignore[arg-type]
    axes.set(xscale="log", yscale="log", xlim=band_hz, ylim=range_m_s)
    axes.set(xlabel="Frequency (Hz)", ylabel="Phase velocity (m/s)", gid=picks["wave"].iloc[0] if len(picks) else None)
