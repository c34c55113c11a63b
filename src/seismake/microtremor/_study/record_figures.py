"""Figures of an array's layout and records."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Patch

from seismake._core.time import DAY_S
from seismake.microtremor._array.geometry import ArrayLimits, array_response
from seismake.microtremor._array.sums import positions_m, usable_sensors
from seismake.report._style import BLACK, BLUE, LIGHT_GREY, ORANGE, PURPLE, RED, SKY, new_figure
from seismake.signal._quality.masks import Mask
from seismake.signal._records.record import station

_MASK_COLOURS = {Mask.GAP: LIGHT_GREY, Mask.FLAT: SKY, Mask.CLIPPED: PURPLE, Mask.TRANSIENT: ORANGE}
#: More station names would overlap.
_MAX_LABELS = 32
#: A day with under this share of the fullest one's record is too noisy to be plotted beside it.
_MIN_DAY_SHARE = 0.05


def _codes(stack: xr.Dataset) -> list[str]:
    return [station(str(name)) for name in stack["sensor"].to_numpy()]


def _dates(time_s: np.ndarray) -> np.ndarray:
    return np.asarray(time_s) / DAY_S


def _label_sensors(axes: Axes, stack: xr.Dataset) -> None:
    every = 1 + (stack.sizes["sensor"] - 1) // _MAX_LABELS
    axes.set_yticks(range(0, stack.sizes["sensor"], every), _codes(stack)[::every], fontsize=7.5)
    axes.set_ylim(stack.sizes["sensor"] - 0.5, -0.5)


def layout(stack: xr.Dataset, limits: ArrayLimits | None, site: str) -> Figure:
    """A map of the sensors under the name of their site, and the response of the usable ones."""
    figure, grid = new_figure(1, 2 if limits else 1, 3.5 if limits else 2.6, squeeze=False)
    left, right = grid[0, 0], grid[0, -1]
    position_m, usable = positions_m(stack), usable_sensors(stack)
    position_m = position_m - position_m.mean(axis=0)
    left.plot(*position_m[usable].T, "^", color=BLUE, markersize=6)
    if not usable.all():
        left.plot(*position_m[~usable].T, "x", color=RED, markersize=7, label="left out")
        left.legend()
    for code, place_m in zip(_codes(stack) if len(usable) <= _MAX_LABELS else [], position_m, strict=False):
        left.annotate(code, place_m, (0, 5), textcoords="offset points", ha="center", fontsize=7)
    left.set(xlabel="East of the centre (m)", ylabel="North of the centre (m)")
    left.set_title(site, fontsize=8)
    left.set_aspect("equal", "datalim")
    left.margins(0.12)
    if limits is None:
        return figure
    axis = np.linspace(-1.3, 1.3, 201) * limits.aliasing_rad_m
    response = array_response(position_m[usable], np.stack(np.meshgrid(axis, axis), axis=-1))
    shown = right.imshow(response, origin="lower", extent=(*axis[[0, -1]], *axis[[0, -1]]), vmin=0, vmax=1)
    for radius in (limits.resolution_rad_m, limits.aliasing_rad_m):
        right.add_patch(Circle((0, 0), radius, fill=False, color="white", linestyle="--", linewidth=0.9))
    right.set(xlabel="East wavenumber (rad/m)", ylabel="North wavenumber (rad/m)")
    figure.colorbar(shown, ax=right, label="Array response", shrink=0.85)
    return figure


def records_and_spectra(stack: xr.Dataset) -> Figure:
    """Each sensor's envelope over its masks, and the sensors' spectra."""
    count = stack.sizes["sensor"]
    figure, (left, right) = new_figure(1, 2, float(np.clip(1.6 + 0.17 * count, 3.0, 6.5)), width_ratios=[1.7, 1])
    state, peak = stack["state"].to_numpy().T, stack["peak"].to_numpy().T
    recorded = np.flatnonzero((state != Mask.GAP).any(axis=0))
    if len(recorded):
        kept = slice(recorded[0], recorded[-1] + 1)
        time_s, width_s = stack["column_time_s"].to_numpy()[kept], stack["column_s"].to_numpy()[kept]
        _envelopes(left, time_s, width_s, state[:, kept], peak[:, kept])
    _label_sensors(left, stack)
    left.set_xlabel("UTC")
    handles = [Patch(color=colour, label=mask.name.lower()) for mask, colour in _MASK_COLOURS.items()]
    left.legend(handles=handles, ncols=4, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0.1)

    usable = usable_sensors(stack)
    for code, power_db, good in zip(_codes(stack), stack["power_db"].to_numpy().T, usable, strict=True):
        label = None if good or not np.isfinite(power_db).any() else f"{code}, left out"
        right.plot(stack["frequency_hz"], power_db, color=BLUE if good else RED, linewidth=0.7, label=label)
    if right.get_legend_handles_labels()[0]:
        right.legend()
    right.set(xscale="log", xlabel="Frequency (Hz)", ylabel="Power (dB, record's unit² / Hz)")
    right.set_xlim(*stack["frequency_hz"].to_numpy()[[0, -1]] * [0.95, 1.05])
    right.grid()
    return figure


def _envelopes(axes: Axes, time_s: np.ndarray, width_s: np.ndarray, state: np.ndarray, peak: np.ndarray) -> None:
    # Columns need not touch, so each has two edges, and what lies between two of them is a gap.
    edges_s = np.column_stack([time_s - width_s / 2, time_s + width_s / 2]).ravel()
    edges = _dates(np.maximum.accumulate(edges_s))
    cells = np.full((len(state), len(edges) - 1), Mask.GAP)
    cells[:, ::2] = state
    colours = ListedColormap(["white", *_MASK_COLOURS.values()])
    rows = np.arange(len(state) + 1) - 0.5
    axes.pcolorfast(edges, rows, cells, cmap=colours, vmin=-0.5, vmax=len(Mask) - 0.5)
    shapes = []
    for row, own in enumerate(peak):
        usual = np.median(own[own > 0]) if own.any() else 1.0
        height = np.minimum(0.1 * own / usual, 0.32)
        height = np.column_stack([0 * height, height, height, 0 * height]).ravel()
        along = np.repeat(edges, 2)
        shapes.append(np.column_stack([np.r_[along, along[::-1]], np.r_[row + height, row - height[::-1]]]))
    axes.add_collection(PolyCollection(shapes, facecolors=BLACK, linewidths=0, rasterized=True))
    axes.xaxis_date()
    axes.set_xlim(edges[0], edges[-1])


def _on_days(days: np.ndarray, time_s: xr.DataArray, values: xr.DataArray) -> tuple[np.ndarray, np.ndarray]:
    dates = _dates(time_s.to_numpy())
    return dates, np.where(np.isin(np.floor(dates), days), values, np.nan)


def against_time(stack: xr.Dataset, fk: xr.Dataset | None, curve: pd.DataFrame) -> Figure:
    """Availability by day, and power and phase velocity by run of blocks."""
    figure, (top, middle, bottom) = new_figure(3, 1, 7.2, sharex=True)
    day = np.floor(stack["start_s"].to_numpy() / DAY_S + 1e-6).astype(int)
    share = np.zeros((stack.sizes["sensor"], day[-1] - day[0] + 1))
    share[:, day - day[0]] = np.minimum(stack["available_s"].to_numpy().T / DAY_S, 1)
    extent = (day[0], day[-1] + 1, len(share) - 0.5, -0.5)
    shown = top.imshow(share, extent=extent, aspect="auto", interpolation="nearest", cmap="Blues", vmin=0, vmax=1)
    figure.colorbar(shown, ax=top, label="Share of the day used")
    _label_sensors(top, stack)
    full = day[0] + np.flatnonzero(share.max(axis=0) >= _MIN_DAY_SHARE * share.max())
    top.set_xlim(full[0], full[-1] + 1)

    frequency_hz = stack["frequency_hz"].to_numpy()
    band_hz = curve["frequency_hz"].to_numpy()
    if fk is not None and len(band_hz):
        wavenumber = 2 * np.pi * band_hz / curve["velocity_m_s"].to_numpy()
        min_rad_m, max_rad_m = (float(fk[name][0]) for name in ("resolution_rad_m", "aliasing_rad_m"))
        band_hz = band_hz[(wavenumber >= min_rad_m) & (wavenumber <= max_rad_m)]
    shown_hz = np.quantile(band_hz if len(band_hz) else frequency_hz, [0.2, 0.5, 0.8])
    for row in np.unique(abs(np.log(frequency_hz / shown_hz[:, None])).argmin(axis=1)):
        style = {"marker": ".", "markersize": 3, "linewidth": 0.6, "label": f"{frequency_hz[row]:.3g} Hz"}
        middle.plot(*_on_days(full, stack["time_s"], stack["array_power_db"][:, row]), **style)
        if fk is not None and len(band_hz):
            bottom.plot(*_on_days(full, fk["time_s"], fk["peak_velocity_m_s"][:, row]), **style)
    middle.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0.1)
    middle.set_ylabel("Power (dB)")
    bottom.set(ylabel="Phase velocity (m/s)", xlabel="UTC")
    bottom.xaxis_date()
    return figure
