"""Figures of what an array measured: SPAC coefficients, f-k power, and dispersion curves."""

import itertools
import math
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from seismake._surface_waves.table import UNCLEAR
from seismake.earth._waves import WAVES
from seismake.microtremor._array.geometry import ArrayLimits, pair_distances_m
from seismake.microtremor._array.sums import positions_m, usable_sensors
from seismake.microtremor._fk.beam import Form, Scanner, capon_form
from seismake.microtremor._fk.image import VELOCITY_BIN, limits_of
from seismake.microtremor._fk.peaks import SEARCH_MARGIN
from seismake.microtremor._spac.bessel import bessel
from seismake.microtremor._step_settings import FkSettings
from seismake.microtremor._study.model_figures import draw_modes
from seismake.report._style import BLACK, BLUE, COLOURS, GREEN, GREY, ORANGE, PURPLE, RED, SKY, YELLOW, new_figure
from seismake.signal._spectral.frequency_grid import STEP
from seismake.signal._spectral.spectra import hermitian, ratio

_METHODS = {
    "spac": ("SPAC", "o"),
    "spac_extrema": ("SPAC zeros and extrema", "D"),
    "beam": ("Beam", "s"),
    "capon": ("Capon", "^"),
    "masw": ("MASW", "v"),
}
MODE_STYLES = [(RED, "Mode 0"), (BLUE, "Mode 1"), (PURPLE, "Mode 2 and higher")]
_ARRAY_COLOURS = (GREEN, ORANGE, SKY, YELLOW)
#: More rings would hide one another.
_MAX_RINGS = 4
#: More points take time to draw, and the cloud looks the same.
_MAX_POINTS = 4000


def with_margins(
    figure: Figure, bottom_in: float = 0.5, top_in: float = 0.28, gap: float = 0.24, row_gap: float = 0.32
) -> Figure:
    """Fixed margins: these axes have short labels, and a layout engine would cost as much as drawing them."""
    height_in = figure.get_figheight()
    figure.set_layout_engine(None)
    figure.subplots_adjust(0.085, bottom_in / height_in, 0.985, 1 - top_in / height_in, gap, row_gap)
    return figure


def _wavenumber(curve: pd.DataFrame, frequency_hz: np.ndarray) -> np.ndarray:
    """Along a curve, and NaN beyond it."""
    if not len(curve):
        return np.full(len(frequency_hz), np.nan)
    velocity_m_s = np.interp(frequency_hz, curve["frequency_hz"], curve["velocity_m_s"], np.nan, np.nan)
    return 2 * np.pi * frequency_hz / velocity_m_s


def spac_coefficients(stack: xr.Dataset, spac: xr.Dataset, curve: pd.DataFrame) -> Figure:
    """Some rings against frequency, and every pair against kr."""
    figure, (left, right) = new_figure(1, 2, 3.3, sharey=True)
    frequency_hz, distance_m = stack["frequency_hz"].to_numpy(), pair_distances_m(positions_m(stack))
    coherency = np.where(stack["samples"] > 0, stack["coherency"].to_numpy().real, np.nan)
    radius_m, value, sigma = (spac[name].to_numpy() for name in ("radius_m", "coefficient", "coefficient_sigma"))
    if not len(radius_m):
        pairs = np.argsort(distance_m, kind="stable")
        radius_m, value, sigma = distance_m[pairs], coherency[:, pairs], np.zeros_like(coherency)
        left.set_title("No rings: single pairs")
    fine_hz = np.geomspace(frequency_hz[0], frequency_hz[-1], 500)
    fine = _wavenumber(curve, fine_hz)
    rings = np.unique(np.linspace(0, len(radius_m) - 1, _MAX_RINGS).round().astype(int))
    for ring, colour in zip(rings, COLOURS, strict=False):
        low, high = (value[:, ring] + sign * np.minimum(sigma[:, ring], 1) for sign in (-1, 1))
        left.fill_between(frequency_hz, low, high, color=colour, alpha=0.2, linewidth=0)
        left.plot(frequency_hz, value[:, ring], ".", color=colour, markersize=3.5, label=f"{radius_m[ring]:.4g} m")
        left.plot(fine_hz[fine > 0], bessel(0, fine[fine > 0] * radius_m[ring]), color=colour, linewidth=0.9)
    left.set(xscale="log", xlabel="Frequency (Hz)", ylabel="SPAC coefficient", ylim=(-0.8, 1.05))
    left.set_xlim(frequency_hz[0], frequency_hz[-1])
    left.legend(loc="lower left")

    argument = _wavenumber(curve, frequency_hz)[:, None] * distance_m
    shown = np.flatnonzero((argument < 15) & np.isfinite(coherency))
    shown = shown[:: 1 + len(shown) // _MAX_POINTS]
    right.plot(argument.flat[shown], coherency.flat[shown], ".", color=GREY, markersize=2, alpha=0.6, rasterized=True)
    line = np.linspace(0, argument.flat[shown].max(initial=5), 300)
    right.plot(line, bessel(0, line), color=RED, label="J0(kr)")
    right.set_xlabel("kr, with k from the combined curve")
    right.legend()
    for axes in (left, right):
        axes.axhline(0, color=GREY, linewidth=0.5)
    return with_margins(figure, gap=0.06)


def fk_maps(stack: xr.Dataset, limits: ArrayLimits, curve: pd.DataFrame) -> Figure:
    """Beam and Capon power at up to four frequencies of the band that this array resolves."""
    frequency_hz, usable = stack["frequency_hz"].to_numpy(), usable_sensors(stack)
    wavenumber = _wavenumber(curve, frequency_hz)
    rows = np.flatnonzero((wavenumber >= limits.resolution_rad_m) & (wavenumber <= limits.aliasing_rad_m))
    rows = np.unique(
        np.quantile(rows if len(rows) else np.arange(len(frequency_hz)), [0.15, 0.4, 0.65, 0.9]).astype(int)
    )
    figure, grid = new_figure(2, len(rows), 4.3, squeeze=False)
    matrix = hermitian(np.ones(len(usable)), stack["coherency"].to_numpy()[rows])[:, usable][:, :, usable]
    for column, row in enumerate(rows):
        reach = np.fmin(1.8 * wavenumber[row], SEARCH_MARGIN * limits.aliasing_rad_m)
        scanner = Scanner(positions_m(stack)[usable], reach, reach / 40)
        # Pairs that ran at different times can leave the mean matrix indefinite.
        loading = FkSettings().loading - min(np.linalg.eigvalsh(matrix[column])[0], 0)
        forms = {"Beam": Form(matrix[[column]], inverse=False), "Capon": capon_form(matrix[[column]], loading)}
        for axes, (name, form) in zip(grid[:, column], forms.items(), strict=True):
            power = form.power(scanner.scan(form)[0], usable.sum())
            axes.imshow(power[::-1, ::-1], origin="lower", extent=(-reach, reach, -reach, reach), vmin=0)
            if wavenumber[row] > 0:
                axes.add_patch(Circle((0, 0), wavenumber[row], fill=False, color="white", linewidth=0.7))
            axes.set_title(f"{name}, {frequency_hz[row]:.3g} Hz", y=1)
            axes.set_axis_off()
        grid[1, column].text(
            0.5, -0.03, f"±{reach:.2g} rad/m", transform=grid[1, column].transAxes, ha="center", va="top"
        )
    # Plain squares need no layout engine, which would cost as much as drawing them.
    figure.set_layout_engine(None)
    figure.subplots_adjust(0.01, 0.06, 0.99, 0.94, 0.06, 0.16)
    return figure


def images(fk: xr.Dataset, table: pd.DataFrame, modes: xr.Dataset | None, array: str) -> Figure:
    """For each wave: peaks by frequency and velocity under the picked curves, and by frequency and direction."""
    limits = {wave: found for wave in WAVES if (found := limits_of(fk, wave))}
    figure, grid = new_figure(len(limits), 2, 0.3 + 3.0 * len(limits), squeeze=False, width_ratios=[1.5, 1])
    frequency_hz = fk["frequency_hz"].to_numpy()
    edges_hz = np.append(frequency_hz, frequency_hz[-1] * np.exp(STEP)) / np.exp(STEP / 2)
    for (left, right), (wave, limit) in zip(grid, limits.items(), strict=True):
        # Three bins at a time, as a short record has too few peaks to fill finer ones.
        size = fk.sizes["velocity"] // 3
        image = (
            fk["image"].sel({"wave": wave, "method": "capon"}).to_numpy()[:, : 3 * size].reshape(-1, size, 3).sum(-1)
        )
        edges_m_s = fk["bin_velocity_m_s"].to_numpy()[0] * np.exp(VELOCITY_BIN * (3 * np.arange(size + 1) - 0.5))
        left.pcolormesh(edges_hz, edges_m_s, _by_row(image).T, cmap="Greys", vmax=1.3, rasterized=True)
        for wavenumber in (limit.resolution_rad_m, limit.aliasing_rad_m):
            left.plot(edges_hz, 2 * np.pi * edges_hz / wavenumber, "--", color=GREEN, linewidth=0.9)
        picked = table[(table["wave"] == wave) & (table["method"] == "combined") & (table["array"] != "given")]
        for mode, curve in by_mode(picked):
            colour, label = MODE_STYLES[mode]
            left.plot(curve["frequency_hz"], curve["velocity_m_s"], "o", color=colour, markersize=3, label=label)
        if len(unclear := picked[picked["reason"] == UNCLEAR]):
            style = {"color": ORANGE, "markerfacecolor": "none", "markersize": 3, "label": "Mode unclear"}
            left.plot(unclear["frequency_hz"], unclear["velocity_m_s"], "o", **style)
        if modes is not None:
            draw_modes(left, modes, wave, SKY)
        if len(rejected := picked[~picked["usable"] & (picked["reason"] != UNCLEAR)]):
            style = {"color": PURPLE, "markersize": 3.5, "markeredgewidth": 0.8, "label": "Rejected"}
            left.plot(rejected["frequency_hz"], rejected["velocity_m_s"], "x", **style)
        _frame(left, picked, frequency_hz)
        left.set_gid(wave)
        left.set_title(f"{wave.title()} waves on {array}" if table["array"].nunique() > 2 else f"{wave.title()} waves")
        if left.get_legend_handles_labels()[0]:
            left.legend(loc="upper right", frameon=True)
        directions = _by_row(fk["directions"].sel(wave=wave).to_numpy())
        right.pcolormesh(
            edges_hz, np.linspace(0, 360, fk.sizes["sector"] + 1), directions.T, cmap="Greys", rasterized=True
        )
        right.set(xscale="log", xlim=left.get_xlim(), xlabel="Frequency (Hz)", ylabel="Back-azimuth")
        right.set_yticks(range(0, 361, 90), ["N", "E", "S", "W", "N"])
    return with_margins(figure, gap=0.2)


def _by_row(counts: np.ndarray) -> np.ndarray:
    return ratio(counts, counts.max(axis=1, keepdims=True))


def _frame(axes: Axes, points: pd.DataFrame, frequency_hz: np.ndarray) -> None:
    """Log axes around the usable points, with room to see what lies beyond them."""
    usable = points[points["usable"]]
    axes.set(xscale="log", yscale="log", xlabel="Frequency (Hz)", ylabel="Phase velocity (m/s)")
    if len(usable):
        low_hz, high_hz = usable["frequency_hz"].min() / 1.6, usable["frequency_hz"].max() * 1.6
        axes.set_xlim(max(low_hz, frequency_hz.min() / 1.05), min(high_hz, frequency_hz.max() * 1.05))
        axes.set_ylim(usable["velocity_m_s"].min() / 1.35, usable["velocity_m_s"].max() * 1.8)
    else:
        axes.set(xlim=(frequency_hz.min() / 1.05, frequency_hz.max() * 1.05), ylim=(50, 5000))


def by_mode(points: pd.DataFrame) -> Any:
    """The usable points, grouped by their index into `MODE_STYLES`."""
    usable = points[points["usable"]]
    return usable.groupby(usable["mode"].clip(upper=len(MODE_STYLES) - 1))


def curves(table: pd.DataFrame, modes: xr.Dataset | None) -> Figure:
    """Every method's points and the combined curves, a panel for each wave. Shapes tell methods, and colours arrays."""
    present = [wave for wave in WAVES if (table["wave"] == wave).any()]
    figure, grid = new_figure(1, len(present), 4.7, squeeze=False)
    picks = table[table["method"] != "combined"]
    colours = dict(zip(picks["array"].unique(), itertools.cycle(_ARRAY_COLOURS)))
    for axes, wave in zip(grid[0], present, strict=True):
        own = picks[picks["wave"] == wave]
        for (array, method), points in own[own["usable"]].groupby(["array", "method"]):
            style = {"color": colours[array], "markerfacecolor": "none", "markersize": 4, "markeredgewidth": 0.7}
            axes.plot(points["frequency_hz"], points["velocity_m_s"], _METHODS[method][1], **style)
        for unclear, points in own[~own["usable"]].groupby(own["reason"] == UNCLEAR):
            marker, colour, label = ("+", BLACK, "Rejected: no one mode") if unclear else ("x", GREY, "Rejected: other")
            style = {"color": colour, "markersize": 3.5, "alpha": 0.6, "markeredgewidth": 0.6, "label": label}
            axes.plot(points["frequency_hz"], points["velocity_m_s"], marker, **style)
        combined = table[(table["wave"] == wave) & (table["method"] == "combined")]
        given = combined["array"] == "given"
        groups = [(MODE_STYLES[mode], curve) for mode, curve in by_mode(combined[~given])]
        for (colour, label), curve in groups + [((BLACK, "Given"), combined[given])] * int(given.any()):
            values = curve["frequency_hz"], curve["velocity_m_s"], curve["sigma_m_s"].fillna(0)
            axes.errorbar(*values, label=label, color=colour, markersize=6, elinewidth=0.9, fmt=".")
        if len(accepted := combined[combined["accepted"]]):
            style = {"color": BLACK, "markerfacecolor": "none", "markersize": 8, "label": "Accepted by the user"}
            axes.plot(accepted["frequency_hz"], accepted["velocity_m_s"], "o", markeredgewidth=0.7, **style)
        if modes is not None:
            draw_modes(axes, modes, wave, GREY)
        _frame(axes, combined, table["frequency_hz"].to_numpy())
        axes.set(title=f"{wave.title()} waves", gid=wave)
    for label, marker in (_METHODS[method] for method in _METHODS if (picks["method"] == method).any()):
        colour = GREY if len(colours) > 1 else _ARRAY_COLOURS[0]
        grid[0, -1].plot([], [], marker, color=colour, markerfacecolor="none", label=label)
    for array, colour in colours.items() if len(colours) > 1 else ():
        grid[0, -1].plot(
            [],
            [],
            color=colour,
            linewidth=4,
            label=f"Array {array}"
            if (picks["method"][picks["array"] == array] != "masw").any()
            else array.capitalize(),
        )
    entries = {
        label: handle for axes in grid[0] for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(entries.values(), entries.keys(), loc="lower center", ncols=4)
    return with_margins(figure, bottom_in=0.65 + 0.18 * math.ceil(len(entries) / 4))


def ellipticity(dispersion: xr.Dataset) -> Figure:
    """The Rayleigh ellipticity against frequency."""
    figure, axes = new_figure(height_in=2.6)
    values = (dispersion[name].to_numpy() for name in ("ellipticity_hz", "ellipticity", "ellipticity_sigma"))
    axes.errorbar(*values, fmt="o", color=BLUE, elinewidth=0.8)
    axes.set(xscale="log", xlabel="Frequency (Hz)", ylabel="Ellipticity", ylim=(0, None))
    axes.grid()
    return with_margins(figure, top_in=0.1)
