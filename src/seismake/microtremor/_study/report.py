"""The page of a microtremor study."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
import xarray as xr

from seismake.formats._products.netcdf import to_frame
from seismake.microtremor._array.findings import (
    array_warnings,
    curve_summary,
    curve_warnings,
    fault_table,
    usable_curve,
)
from seismake.microtremor._fk.image import limits_of
from seismake.microtremor._study import record_figures as records
from seismake.microtremor._study import wave_figures as waves
from seismake.report._page import Page

#: Keys that every summary has, though only an inversion or three components fill them.
EMPTY_SUMMARY = dict.fromkeys(["vs30_m_s", "vs30_low_m_s", "vs30_high_m_s", "resolved_depth_m", "misfit", "hv_f0_hz"])
#: A deployment longer than this is also shown against time.
_LONG_S = 12 * 3600
_REFERENCES = [
    "Aki, K. (1957). Space and time spectra of stationary stochastic waves, with special reference to microtremors. "
    "Bulletin of the Earthquake Research Institute 35, 415-456.",
    "Capon, J. (1969). High-resolution frequency-wavenumber spectrum analysis. Proceedings of the IEEE 57, 1408-1418.",
    "Okada, H., Matsushima, T. and Hidaka, E. (1987). Comparison of spatial autocorrelation method and "
    "frequency-wavenumber spectral method of estimating the phase velocity of Rayleigh waves in long-period "
    "microtremors. Geophysical Bulletin of Hokkaido University 49, 53-62.",
    "Wathelet, M., Jongmans, D., Ohrnberger, M. and Bonnefoy-Claudet, S. (2008). Array performances for ambient "
    "vibrations on a shallow structure and consequences over Vs inversion. Journal of Seismology 12, 1-19.",
]


@dataclass(frozen=True)
class ArrayProducts:
    """One array's products; sensors that form no array have only the first."""

    stack: xr.Dataset
    spac: xr.Dataset | None = None
    fk: xr.Dataset | None = None


def add_arrays(
    page: Page, arrays: Mapping[str, ArrayProducts], dispersion: xr.Dataset, settings: Mapping[str, Any]
) -> dict[str, Any]:
    """Add the records, the measurements and the curves to the page, with their warnings; return the summary's keys."""
    curves = to_frame(dispersion, "point")
    measured = any(array.fk is not None for array in arrays.values())
    for name, array in arrays.items():
        page.warnings += array_warnings(array.stack, f" in {name}" if len(arrays) > 1 else "")
        _add_array(page, name, array, curves, f" of {name}" if len(arrays) > 1 else "")
    if measured:
        page.warnings += curve_warnings(curves)
        _add_methods(page, arrays, curves, settings)
    if len(curves):
        _add_curves(page, curves, dispersion, measured)
    bands = curve_summary(curves)
    for band in bands:
        name = f"{band['wave'].title()} {'curve' if band['mode'] == 0 else 'mode ' + str(band['mode'])}"
        note = f"{band['min_m_s']:.0f} to {band['max_m_s']:.0f} m/s"
        page.headline(name, f"{band['min_hz']:.3g} to {band['max_hz']:.3g} Hz", note)
    return {"curves": bands, "arrays": {name: _array_summary(array) for name, array in arrays.items()}}


def _array_summary(array: ArrayProducts) -> dict[str, Any]:
    summary = {
        "n_sensors": array.stack.sizes["sensor"],
        "n_sensors_used": int(array.stack["sound"].sum()),
        "faults": fault_table(array.stack).round(4).to_dict("records"),
    }
    if array.fk is not None and (limits := limits_of(array.fk, "rayleigh")):
        summary |= {"resolution_rad_m": limits.resolution_rad_m, "aliasing_rad_m": limits.aliasing_rad_m}
    if array.spac is not None:
        summary["ring_radii_m"] = array.spac["radius_m"].to_numpy().round(2).tolist()
    return summary


def _add_array(page: Page, name: str, array: ArrayProducts, curves: pd.DataFrame, of: str) -> None:
    stack, spac, fk = (f"arrays/{name}/{product}.nc" for product in ("coherency", "spac", "fk"))
    curve = usable_curve(curves)
    page.section(f"Layout and records{of}" if array.fk is not None else f"Records{of}")
    if array.fk is not None:
        caption = (
            "The sensors, and their response to a wave from straight below. Wavenumbers between the two circles are "
            "resolved and not aliased."
        )
        page.figure(
            records.layout(array.stack, limits_of(array.fk, "rayleigh")), f"{name}-layout", caption, [stack, fk]
        )
    caption = "Peak amplitude of the vertical records, with what is masked and why; and their median power spectra."
    page.figure(records.records_and_spectra(array.stack), f"{name}-records", caption, stack)
    if float(array.stack["column_s"].sum()) > _LONG_S:
        caption = "The share of each day that each sensor gave, the array's power, and Capon's velocity, against time."
        page.figure(records.against_time(array.stack, array.fk, curve), f"{name}-time", caption, stack)
    if array.spac is None or array.fk is None:
        return
    page.section(f"SPAC{of}", "On flat-layered ground with one mode, the coefficients follow J0 of the combined curve.")
    caption = (
        "Left: rings' coefficients with their standard errors, and J0 (lines). Right: all pairs in the usable band."
    )
    page.figure(waves.spac_coefficients(array.stack, array.spac, curve), f"{name}-spac", caption, [spac, stack])
    if limits := limits_of(array.fk, "rayleigh"):
        page.section(f"f-k{of}", "A trustworthy curve follows one dark ridge, between the two dashed limits.")
        caption = (
            "Power over the whole record, by wavenumber, with north up and placed towards where the waves come from. "
            "The circle is the combined curve."
        )
        page.figure(waves.fk_maps(array.stack, limits, curve), f"{name}-maps", caption, stack)
        caption = "Capon's peaks of all blocks by velocity, with the picked curves, and by back-azimuth."
        page.figure(waves.images(array.fk, curves, name), f"{name}-image", caption, [fk, "dispersion.csv"])


def _add_curves(page: Page, curves: pd.DataFrame, dispersion: xr.Dataset, measured: bool) -> None:
    text = "The methods share records but not assumptions, so their agreement is the best check of the curve."
    page.section("Dispersion", text if measured else "")
    caption = "Phase velocity by each method, and the combined curve with one sigma. Faint crosses are not usable."
    page.figure(waves.curves(curves), "dispersion", caption if measured else "The given curve.", "dispersion.csv")
    if "ellipticity" in dispersion:
        caption = "Radial over vertical amplitude of the fundamental Rayleigh mode, with one sigma."
        page.figure(waves.ellipticity(dispersion), "ellipticity", caption, "ellipticity.csv")


def _add_methods(
    page: Page, arrays: Mapping[str, ArrayProducts], curves: pd.DataFrame, settings: Mapping[str, Any]
) -> None:
    segments = " and ".join(f"{s:g}" for s in sorted({array.stack.attrs["segment_s"] for array in arrays.values()}))
    love = ", and Love waves from the transverse component" if (curves["wave"] == "love").any() else ""
    page.methods(
        f"The records were cut into {settings['windows']['length_s']:g} s windows, and cross-spectra were averaged "
        f"over Hann-tapered segments of {segments} s that overlap by half, without gaps, clipping and transients above "
        f"{settings['windows']['transient_ratio']:g} times the median level. Phase velocities were measured by spatial "
        "autocorrelation (Aki 1957), from a generalised least-squares fit of J0 to the gain-corrected coherency of all "
        "pairs and from the zeros and extrema of rings (Okada et al. 1987), and by beamforming and Capon's (1969) "
        f"method with a diagonal loading of {settings['fk']['loading']:g}. Rayleigh waves were read from the vertical "
        f"component{love}. Points within the limits of the array response (Wathelet et al. 2008) and with an error "
        f"under {settings['curves']['max_error']:.0%} were linked into ridges and averaged.",
        _REFERENCES,
    )
