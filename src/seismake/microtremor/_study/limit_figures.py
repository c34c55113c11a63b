"""Figures of what bounds a line and a miniature array: the directions of the noise, and the sensors' own."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from seismake.microtremor._array.geometry import (
    MIN_HALF_WIDTHS,
    ArrayLimits,
    along_and_across_m,
    pair_offsets_m,
)
from seismake.microtremor._array.sums import positions_m, usable_sensors
from seismake.report._style import BLUE, GREEN, GREY, RED, new_figure
from seismake.signal._records.record import station
from seismake.signal._spectral.frequency_grid import STEP

#: Its slowness reaches this many times the curve's greatest.
_SLOWNESS_MARGIN = 1.8
#: Without a curve it reaches that of the softest soil.
_MIN_M_S = 100.0


def line_image(stack: xr.Dataset, limits: ArrayLimits, picks: pd.DataFrame) -> Figure:
    """Power by frequency and by slowness along a line, under its picks at both ends."""
    figure, axes = new_figure(height_in=3.6)
    usable, position_m = usable_sensors(stack), positions_m(stack)
    along_m = along_and_across_m(position_m - position_m[usable].mean(axis=0))[:, :1]
    taper = np.cos(np.pi * along_m[:, 0] / (2.2 * abs(along_m[usable]).max())) ** 2 * usable
    first, second = np.triu_indices(len(usable), 1)
    weighted = stack["coherency"].to_numpy() * (stack["samples"].to_numpy() > 0) * taper[first] * taper[second]
    shown = picks[picks["usable"]]
    least_m_s = shown["velocity_m_s"].min() / _SLOWNESS_MARGIN if len(shown) else _MIN_M_S
    slowness_s_m, frequency_hz = np.linspace(-1, 1, 161) / least_m_s, stack["frequency_hz"].to_numpy()
    delay_s = np.outer(slowness_s_m, pair_offsets_m(along_m)).astype(np.float32)
    power = np.array(
        [
            taper @ taper + 2 * (np.cos(phase := omega * delay_s) @ row.real - np.sin(phase) @ row.imag)
            for omega, row in zip(2 * np.pi * stack["centre_hz"].to_numpy(), weighted, strict=True)
        ]
    ).clip(1e-9)
    edges_hz = np.append(frequency_hz, frequency_hz[-1] * np.exp(STEP)) / np.exp(STEP / 2)
    edges_s_km = np.linspace(-1e3, 1e3, len(slowness_s_m) + 1) / least_m_s
    # Weak waves from the other end show in amplitude, and would not in power.
    amplitude = np.sqrt(power / power.max(axis=1, keepdims=True))
    image = axes.pcolormesh(edges_hz, edges_s_km, amplitude.T, cmap="Greys", vmin=0, vmax=1, rasterized=True)
    figure.colorbar(image, ax=axes, label="Beam amplitude")
    for sign in (1, -1):
        slowness_s_km = 1e3 / shown["velocity_m_s"]
        error_s_km = slowness_s_km * shown["sigma_m_s"] / shown["velocity_m_s"]
        axes.errorbar(shown["frequency_hz"], sign * slowness_s_km, error_s_km, fmt=".", color=RED, elinewidth=0.7)
        axes.plot(edges_hz, sign * 1e3 * limits.aliasing_rad_m / (2 * np.pi * edges_hz), "--", color=GREEN, lw=0.9)
    ends = stack["sensor"].to_numpy()[usable][[along_m[usable].argmax(), along_m[usable].argmin()]]
    for name, height in zip(ends, (0.95, 0.05), strict=True):
        style = {"va": "center", "bbox": {"facecolor": "white", "linewidth": 0}, "parse_math": False}
        axes.text(0.015, height, f"Towards {station(str(name))}", transform=axes.transAxes, **style)
    lowest_hz = max(edges_hz[0], shown["frequency_hz"].min() / 2.5) if len(shown) else edges_hz[0]
    axes.set(xscale="log", xlim=(lowest_hz, edges_hz[-1]), ylim=edges_s_km[[0, -1]])
    axes.set(xlabel="Frequency (Hz)", ylabel="Slowness along the line (s/km)")
    return figure


def reach(spac: xr.Dataset, limits: ArrayLimits, picks: pd.DataFrame) -> Figure:
    """The incoherent noise, and the longest wavelength that it allows over those of the picks."""
    figure, (left, right) = new_figure(1, 2, 3.0, sharex=True)
    frequency_hz = spac["frequency_hz"].to_numpy()
    left.plot(frequency_hz, spac["incoherent_share"], color=BLUE)
    left.set(xscale="log", yscale="log", xlabel="Frequency (Hz)", ylabel="Incoherent share of the power, at most")
    left.yaxis.set_major_formatter("{x:g}")
    right.plot(frequency_hz, spac["longest_wavelength_m"], color=BLUE, label="Limit by the noise")
    by_aperture_m = 2 * np.pi / (MIN_HALF_WIDTHS["spac"] * limits.resolution_rad_m)
    right.axhline(by_aperture_m, linestyle="--", color=GREEN, label="Limit by the aperture")
    for usable, points in picks.groupby("usable"):
        marker, colour, label = (".", RED, "Usable") if usable else ("x", GREY, "Rejected")
        wavelength_m = points["velocity_m_s"] / points["frequency_hz"]
        right.plot(points["frequency_hz"], wavelength_m, marker, color=colour, markersize=4, label=label)
    right.set(yscale="log", xlabel="Frequency (Hz)", ylabel="Wavelength (m)")
    right.legend(loc="upper right", frameon=True)
    for axes in (left, right):
        axes.grid()
    return figure
