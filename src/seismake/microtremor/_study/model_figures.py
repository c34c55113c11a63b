"""Figures of what an array measured beside what the models predict for it."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seismake._surface_waves.coherency import Coherency, coherencies_of
from seismake.microtremor._array.geometry import find_rings, pair_offsets_m
from seismake.microtremor._array.sums import positions_m
from seismake.microtremor._spac.bessel import bessel
from seismake.report._style import BLUE, COLOURS, GREY, RED, new_figure
from seismake.signal._spectral.frequency_grid import STEP

#: More rings would hide one another.
_MAX_RINGS = 3
#: Groups the pairs of a layout for the figure alone.
_RING_TOLERANCE = 0.04
#: More pairs take time, and the image looks the same.
_MAX_PAIRS = 200
#: The relative spread of the wavenumber within one step of the frequency grid.
_STEP_SPREAD = 0.03
#: A mode with less of the power than this is not drawn.
_MIN_SHARE = 0.01
_WAVE_COLOURS = {"rayleigh": RED, "love": BLUE}


def coherency_fit(stack: xr.Dataset, ensemble: xr.Dataset, array: str) -> Figure | None:
    """For each component: rings against frequency, and the images that measured and predicted coherency give."""
    bands = [band for band in coherencies_of(ensemble) if band.array == array]
    components = list(dict.fromkeys(band.component for band in bands))
    if not components:
        return None
    figure, grid = new_figure(len(components), 3, 0.5 + 2.7 * len(components), squeeze=False, width_ratios=[1.3, 1, 1])
    for panels, component in zip(grid, components, strict=True):
        _draw_component(panels, stack, ensemble, [band for band in bands if band.component == component])
    handles = [grid[0, 2].plot([], [], "o", color=colour)[0] for colour in _WAVE_COLOURS.values()]
    labels = [f"{wave.title()} modes, sized by their share" for wave in _WAVE_COLOURS]
    figure.legend(handles[: len(components)], labels[: len(components)], loc="outside lower right", ncols=2)
    return figure


def draw_modes(axes: Axes, ensemble: xr.Dataset, wave: str, colour: str) -> None:
    """One wave's modes in the ensemble's median, as thin lines."""
    velocity_m_s = ensemble["mode_m_s"].sel(mode_wave=wave).to_numpy()
    lines = axes.plot(ensemble["mode_hz"], _median(velocity_m_s), color=colour, linewidth=0.6, zorder=1.5)
    lines[0].set_label("The models' modes")


def _median(velocity_m_s: np.ndarray) -> np.ndarray:
    """Over the models; NaN where most of them lack the mode."""
    median = np.median(np.nan_to_num(velocity_m_s, nan=np.inf), axis=0)
    return np.where(np.isfinite(median), median, np.nan)


def _draw_component(panels: np.ndarray, stack: xr.Dataset, ensemble: xr.Dataset, bands: list[Coherency]) -> None:
    component, band_hz = bands[0].component, [band.frequency_hz for band in bands]
    reach = np.exp(1.5 * STEP)
    stack = stack.isel(
        frequency=(stack["frequency_hz"] > band_hz[0] / reach) & (stack["frequency_hz"] < band_hz[-1] * reach)
    )
    frequency_hz, offset_m = stack["frequency_hz"].to_numpy(), pair_offsets_m(positions_m(stack))
    measured = stack["coherency"].to_numpy().real if component == "vertical" else stack["planar"].to_numpy()[:, 0]
    known = stack["samples" if component == "vertical" else "radial_segments"].to_numpy() * stack["samples"].to_numpy()
    pairs = np.flatnonzero(known.any(axis=0) & offset_m.any(axis=1))
    pairs = pairs[:: 1 + len(pairs) // _MAX_PAIRS]
    measured, offset_m = np.where(known > 0, measured, np.nan)[:, pairs], offset_m[pairs]
    distance_m = np.hypot(*offset_m.T)

    modes = ensemble[["mode_m_s", "mode_share"]].sel(component=component).sel(mode_hz=frequency_hz, method="nearest")
    coherent = np.interp(frequency_hz, band_hz, [band.coherent for band in bands])

    def predicted(distance_m: np.ndarray, samples: slice = slice(None)) -> np.ndarray:
        velocity_m_s, share = (modes[name].to_numpy()[samples] for name in ("mode_m_s", "mode_share"))
        argument = (2 * np.pi * frequency_hz[:, None, None] / np.nan_to_num(velocity_m_s, nan=np.inf))[
            ..., None
        ] * distance_m
        waves = bessel(0, argument) * np.exp(-0.5 * (_STEP_SPREAD * argument) ** 2)
        return coherent[:, None] * np.sum(share[..., None] * waves, axis=(2, 3))

    rings = find_rings(offset_m, _RING_TOLERANCE) or list(np.argsort(distance_m, kind="stable")[:, None])
    shown = np.unique(np.linspace(0, 0.75 * (len(rings) - 1), _MAX_RINGS).round().astype(int))
    for ring, colour in zip([rings[number] for number in shown], COLOURS, strict=False):
        radius_m = float(f"{distance_m[ring].mean():.3g}")
        low, high = np.percentile(predicted(np.array([radius_m]))[..., 0], [5, 95], axis=0)
        panels[0].fill_between(frequency_hz, low, high, color=colour, alpha=0.35, linewidth=0.6)
        panels[0].plot(frequency_hz, measured[:, ring].mean(axis=1), ".", color=colour, label=f"{radius_m:g} m")
    panels[0].axhline(0, color=GREY, linewidth=0.5)
    panels[0].set(xscale="log", xlabel="Frequency (Hz)", ylim=(-0.65, 1.02), title=f"{component.title()} coherency")
    panels[0].legend(loc="lower left")

    apparent_m_s = [band.apparent_m_s for band in bands]
    velocity_m_s = np.geomspace(min(apparent_m_s) / 1.5, max(apparent_m_s) * 1.8, 70)
    steering = bessel(0, (2 * np.pi * frequency_hz[:, None] / velocity_m_s)[..., None] * distance_m)
    images = {"Measured": measured, "Predicted": predicted(distance_m, slice(None, None, 10)).mean(axis=0)}
    for axes, (title, coherency) in zip(panels[1:], images.items(), strict=True):
        own = steering * np.isfinite(measured)[:, None]
        likeness = np.einsum("fvp,fp->fv", own, np.nan_to_num(coherency)) / np.linalg.norm(own, axis=-1).clip(1e-9)
        image = (likeness.clip(0) / likeness.max(axis=1, keepdims=True).clip(1e-9)) ** 4
        axes.pcolormesh(frequency_hz, velocity_m_s, image.T, cmap="Greys", vmin=0, vmax=1.8, rasterized=True)
        axes.set(xscale="log", yscale="log", xlim=axes.get_xlim(), ylim=axes.get_ylim())
        axes.set(xlabel="Frequency (Hz)", title=title)
        for wave, colour in _WAVE_COLOURS.items():
            share = modes["mode_share"].sel(mode_wave=wave).to_numpy().mean(axis=0)
            median_m_s, strong = _median(modes["mode_m_s"].sel(mode_wave=wave).to_numpy()), share > _MIN_SHARE
            axes.scatter(
                frequency_hz[np.nonzero(strong)[0]], median_m_s[strong], 14 * share[strong], colour, linewidths=0
            )
    panels[1].set_ylabel("Phase velocity (m/s)")
