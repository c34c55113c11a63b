"""The parts of the page that say what bounds a line, a miniature array, and pairs recorded in turn."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from seismake._surface_waves.picks import MAX_DIRECTION_ERROR
from seismake.microtremor._array.geometry import (
    MIN_HALF_WIDTHS,
    NEAR_FIELD_WAVELENGTH_M,
    gives_curve,
    is_line,
    layout_limits,
)
from seismake.microtremor._array.sums import positions_m, usable_sensors
from seismake.microtremor._study import limit_figures
from seismake.report._page import Page

_CHO = (
    "Cho, I., Tada, T. and Shinozaki, Y. (2008). Assessing the applicability of the spatial autocorrelation method: a "
    "theoretical approach. Journal of Geophysical Research 113, B06307."
)
_MORIKAWA = (
    "Morikawa, H., Sawada, S. and Akamatsu, J. (2004). A method to estimate phase velocities of Rayleigh waves using "
    "microseisms simultaneously observed at two sites. Bulletin of the Seismological Society of America 94, 961-976."
)


def layout_kind(stack: xr.Dataset) -> str:
    """`line`, `pairs` for an array that never had three sensors running, or `array`."""
    if is_line(positions_m(stack)[usable_sensors(stack)]):
        return "line"
    together = np.zeros((stack.sizes["sensor"],) * 2)
    together[np.triu_indices(len(together), 1)] = stack["samples"].to_numpy().any(axis=0)
    return "pairs" if together.sum() >= 3 and not np.sum(together * (together @ together)) else "array"


def limit_summary(stack: xr.Dataset, spac: xr.Dataset) -> dict[str, Any]:
    """The kind of layout, the least incoherent share of the power, and the longest wave that SPAC may then use."""
    summary: dict[str, Any] = {"layout": layout_kind(stack)}
    if "incoherent_share" in spac and spac["incoherent_share"].notnull().any():
        summary["incoherent_share"] = float(f"{spac['incoherent_share'].min().item():.2g}")
        summary["longest_wavelength_m"] = float(f"{spac['longest_wavelength_m'].max().item():.3g}")
    return summary


def add_limits(page: Page, name: str, stack: xr.Dataset, spac: xr.Dataset, curves: pd.DataFrame, of: str) -> None:
    """A section and a sentence of the methods, for the layouts that need them."""
    position_m, kind = positions_m(stack)[usable_sensors(stack)], layout_kind(stack)
    if not gives_curve(position_m):
        return
    limits, picks = layout_limits(position_m), curves[(curves["array"] == name) & (curves["method"] == "spac")]
    allowed = f"Points whose error of direction is under {MAX_DIRECTION_ERROR:.0%} were used."
    if kind == "line":
        text = (
            "A wave that crosses the line seems faster than it is, so the true slowness is the outer ridge's. It "
            "is sure where both ends give such a ridge, and may lie further out where the noise comes from one side."
        )
        page.section(f"Noise along the line{of}", text)
        caption = "The beam along the line, under its usable points with one sigma. Beyond the dashes, waves alias."
        data = [f"arrays/{name}/coherency.nc", "dispersion.csv"]
        page.figure(limit_figures.line_image(stack, limits, picks), f"{name}-line", caption, data)
        page.methods(
            f"The sensors{of} lay on a line. Its complex coherencies were fitted over trial distributions of the "
            "noise's direction, and the spread of the velocities that fit is part of the error, shared between "
            f"frequencies. {allowed}"
        )
    elif kind == "pairs":
        page.methods(
            f"The pairs{of} were recorded one after another round a fixed sensor (Morikawa et al. 2004), and the error "
            f"allows for the noise's direction to change between them. {allowed}",
            [_MORIKAWA],
        )
    if limits.wavelengths_m[1] < NEAR_FIELD_WAVELENGTH_M and "incoherent_share" in limit_summary(stack, spac):
        text = "An array this small reaches as far as its sensors agree: their own noise passes for a shorter wave."
        page.section(f"Longest wavelength{of}", text)
        caption = (
            "Left: a bound on the sensors' own noise, which at high frequencies takes in the waves' curvature too. "
            "Right: the wavelengths of SPAC's points. Near sources keep the limit under "
            f"{NEAR_FIELD_WAVELENGTH_M / MIN_HALF_WIDTHS['spac']:.0f} m."
        )
        data = [f"arrays/{name}/spac.nc", "dispersion.csv"]
        page.figure(limit_figures.reach(spac, limits, picks), f"{name}-reach", caption, data)
        page.methods(f"The longest wavelength{of} was set by the measured incoherent noise (Cho et al. 2008).", [_CHO])
