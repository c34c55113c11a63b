"""The page of a microtremor study."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from seismake._core.usage import Use
from seismake._surface_waves.table import curve_summary, usable_curve
from seismake.earth._coordinates import middle_of
from seismake.formats._products.netcdf import to_frame
from seismake.formats._tables.geopsy import curve_files
from seismake.microtremor._array.findings import fault_table
from seismake.microtremor._array.sums import usable_sensors
from seismake.microtremor._array.turn_history import turn_table
from seismake.microtremor._fk.image import limits_of
from seismake.microtremor._study import model_figures, record_figures, wave_figures
from seismake.microtremor._study.limit_report import add_limits, layout_kind, limit_summary
from seismake.microtremor._study.plan_files.curves import ReportMicrotremor, Site
from seismake.microtremor._study.review import dispersion_plots
from seismake.report._page import Page

#: Keys that every summary has, though only an inversion or three components fill them.
EMPTY_SUMMARY = dict.fromkeys(["vs30_m_s", "vs30_low_m_s", "vs30_high_m_s", "resolved_depth_m", "misfit", "hv_f0_hz"])
#: A deployment longer than this is also shown against time, since it spans day and night.
_MIN_TIME_PLOT_S = 12 * 3600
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


def add_measurements(
    page: Page,
    arrays: Mapping[str, ArrayProducts],
    gathers: Mapping[str, xr.Dataset],
    dispersion: xr.Dataset,
    ensemble: xr.Dataset | None,
    plan: ReportMicrotremor,
) -> dict[str, Any]:
    """Add the records, the measurements and the curves to the page; return the summary's keys."""
    curves = to_frame(dispersion, "point")
    measured = bool(plan.measured)
    page.settings["bands"] = [band.model_dump(exclude_defaults=True) for band in plan.bands]
    modes = ensemble if ensemble is not None and "mode_m_s" in ensemble else None
    if len(curves):
        _add_curves(page, curves, dispersion, modes, measured or bool(gathers))
    shots = {}
    if gathers:
        # Without shots, the job is spared the import of their science.
        from seismake.microtremor._study.shot_report import add_shots

        shots = add_shots(page, gathers, curves, modes)
    for name, array in arrays.items():
        _add_array(page, name, array, curves, modes, f" of {name}" if len(arrays) > 1 else "")
    if measured:
        _add_methods(page, [arrays[name].stack for name in plan.measured], curves, plan)
    bands = curve_summary(curves)
    for wave in dict.fromkeys(band["wave"] for band in bands):
        own = pd.DataFrame([band for band in bands if band["wave"] == wave])
        note = f"{own['min_m_s'].min():.0f} to {own['max_m_s'].max():.0f} m/s"
        note += f", mode{'s' * (len(own) > 1)} {', '.join(own['mode'].astype(str))}" if own["mode"].any() else ""
        page.headline(f"{wave.title()} curve", f"{own['min_hz'].min():.3g} to {own['max_hz'].max():.3g} Hz", note)
    places = [plan.position] if plan.position else [site for array in arrays.values() if (site := _site(array.stack))]
    place = middle_of([each.latitude for each in places], [each.longitude for each in places])
    return place | shots | {"curves": bands, "arrays": {name: _array_summary(array) for name, array in arrays.items()}}


def sensor_uses(stacks: Iterable[xr.Dataset]) -> dict[str, Use]:
    """A sensor is used if it was usable in any array. The findings say why another was not."""
    uses: dict[str, Use] = {}
    for stack in stacks:
        for name, usable in zip(stack["sensor"].to_numpy().tolist(), usable_sensors(stack), strict=True):
            if usable or name not in uses:
                uses[name] = Use(bool(usable), faulty=not usable)
    return uses


def _site(stack: xr.Dataset) -> Site | None:
    return Site(*(stack.attrs[name] for name in Site._fields)) if "region" in stack.attrs else None


def _array_summary(array: ArrayProducts) -> dict[str, Any]:
    summary = {
        "n_sensors": array.stack.sizes["sensor"],
        "n_sensors_used": int(usable_sensors(array.stack).sum()),
        "faults": fault_table(array.stack).round(4).to_dict("records"),
        "turns": turn_table(array.stack).to_dict("records"),
    }
    if site := _site(array.stack):
        summary |= site._asdict()
    if array.fk is not None and (limits := limits_of(array.fk, "rayleigh")):
        summary |= {"resolution_rad_m": limits.resolution_rad_m, "aliasing_rad_m": limits.aliasing_rad_m}
    if array.spac is not None:
        summary["ring_radii_m"] = array.spac["radius_m"].to_numpy().round(2).tolist()
        summary |= limit_summary(array.stack, array.spac)
    return summary


def _add_array(
    page: Page, name: str, array: ArrayProducts, curves: pd.DataFrame, modes: xr.Dataset | None, of: str
) -> None:
    stack, spac, fk = (f"arrays/{name}/{product}.nc" for product in ("coherency", "spac", "fk"))
    curve = usable_curve(curves)
    site = _site(array.stack)
    where = f"The site is at {site}. If it is not, latitude and longitude are swapped or lack a sign." if site else ""
    page.section(f"Layout and records{of}" if array.fk is not None else f"Records{of}", where)
    if array.fk is not None:
        caption = (
            "The sensors, and their response to a wave from straight below. Wavenumbers between the two circles are "
            "resolved and not aliased."
            if limits_of(array.fk, "rayleigh")
            else "The sensors."
        )
        page.figure(
            record_figures.layout(array.stack, limits_of(array.fk, "rayleigh"), str(site or "")),
            f"{name}-layout",
            caption,
            [stack, fk],
        )
    if len(turns := turn_table(array.stack)):
        caption = (
            "Horizontals that were turned to north and east: the first channel's azimuth by the records, clockwise "
            "from the stated one if there is one; how far from that they rule it out; and what fixed north."
        )
        page.table(turns, caption, stack)
        page.methods(
            f"The horizontals of {len(turns)} sensors{of} were oriented by the symmetry of their cross-spectra."
        )
    caption = "Peak amplitude of the vertical records, with what is masked and why; and their median power spectra."
    page.figure(record_figures.records_and_spectra(array.stack), f"{name}-records", caption, stack)
    if float(array.stack["column_s"].sum()) > _MIN_TIME_PLOT_S:
        caption = "The share of each day that each sensor gave, the array's power, and Capon's velocity, against time."
        page.figure(record_figures.against_time(array.stack, array.fk, curve), f"{name}-time", caption, stack)
    if array.spac is None or array.fk is None:
        return
    add_limits(page, name, array.stack, array.spac, curves, of)
    if modes is not None and (figure := model_figures.coherency_fit(array.stack, modes, name)):
        page.section(f"Coherency{of}", "This is what the models are fitted to. The dots should follow the bands.")
        caption = (
            "Left: the mean coherency of some rings (dots), and the 90% band of the models'. Right: how like each "
            "velocity's J0 the coherency of all pairs is, as measured and as predicted, under the models' modes."
        )
        page.figure(figure, f"{name}-spac", caption, [stack, "ensemble.nc"])
    else:
        page.section(f"SPAC{of}", "On flat ground with one mode, the coefficients follow J0 of the combined curve.")
        caption = "Left: rings' coefficients with their standard errors, and J0 (lines). Right: all usable pairs."
        figure = wave_figures.spac_coefficients(array.stack, array.spac, curve)
        page.figure(figure, f"{name}-spac", caption, [spac, stack])
    if limits := limits_of(array.fk, "rayleigh"):
        page.section(f"f-k{of}", "A trustworthy curve follows one dark ridge, between the two dashed limits.")
        caption = (
            "Power over the whole record, by wavenumber, with north up and placed towards where the waves come from. "
            "The circle is the combined curve."
        )
        page.figure(wave_figures.fk_maps(array.stack, limits, curve), f"{name}-maps", caption, stack)
        caption = "Capon's peaks of all blocks by velocity, with the picked curves, and by back-azimuth."
        figure = wave_figures.images(array.fk, curves, modes, name)
        page.figure(figure, f"{name}-image", caption, [fk, "dispersion.csv"], dispersion_plots(figure, curves))


def _add_curves(
    page: Page, curves: pd.DataFrame, dispersion: xr.Dataset, modes: xr.Dataset | None, measured: bool
) -> None:
    text = "The methods share records but not assumptions, so their agreement is the best check of the curve."
    page.section("Dispersion", text if curves["method"].nunique() > 2 else "")
    caption = "Phase velocity by each method, and the combined curve of each mode with one sigma."
    figure = wave_figures.curves(curves, modes)
    plots = dispersion_plots(figure, curves, picks=True)
    page.figure(figure, "dispersion", caption if measured else "The given curve.", "dispersion.csv", plots)
    if names := list(curve_files(curves[(curves["method"] == "combined") & curves["usable"]])):
        page.links("The combined curves for other programs.", [f"exchange/{name}" for name in names])
    if "ellipticity" in dispersion:
        caption = "Radial over vertical amplitude of the fundamental Rayleigh mode, with one sigma."
        page.figure(wave_figures.ellipticity(dispersion), "ellipticity", caption, "ellipticity.csv")


def describe_segments(stacks: Sequence[xr.Dataset]) -> str:
    """The length and the overlap of the segments that these arrays' days were analysed with."""
    length_s, overlap = (
        np.concatenate([stack[name].dropna("day") for stack in stacks])
        for name in ("day_segment_s", "day_segment_overlap")
    )
    if not len(length_s):
        return "segments"
    segments = f"segments of {' and '.join(f'{each:g}' for each in np.unique(length_s))} s"
    if overlap.all():
        return f"{segments} that overlap by half"
    if not overlap.any():
        return f"{segments} that do not overlap"
    return f"{segments} that overlap by half on {np.count_nonzero(overlap)} of {len(overlap)} days and not on the rest"


def _add_methods(page: Page, stacks: Sequence[xr.Dataset], curves: pd.DataFrame, plan: ReportMicrotremor) -> None:
    named = "given to the modes of the fitted models" if curves["mode_share"].notna().any() else "linked into ridges"
    love = ", and Love waves on the transverse component" if (curves["wave"] == "love").any() else ""
    kinds = set(map(layout_kind, stacks))
    rings = (
        ", from a generalised least-squares fit of J0 to the gain-corrected coherency of all pairs and from the zeros "
        "and extrema of rings (Okada et al. 1987)"
    ) * (kinds != {"line"})
    beams = f", and by beamforming and Capon's (1969) method with a diagonal loading of {plan.fk.loading:g}"
    text = (
        f"The records were cut into {plan.windows.length_s:g} s windows, and cross-spectra were averaged over "
        f"Hann-tapered {describe_segments(stacks)}, without gaps, clipping and transients above "
        f"{plan.windows.transient_ratio:g} times the median level. Phase velocities were measured by spatial "
        f"autocorrelation (Aki 1957){rings}{beams * ('array' in kinds)}. Rayleigh waves were measured on the vertical "
        f"component{love}. Points within the limits of the array response (Wathelet et al. 2008) and with an error "
        f"of measurement under {plan.curves.max_error:.0%} were {named} and averaged."
    )
    page.methods(text, [each for each in _REFERENCES if each.partition(",")[0] in text])
    if count := int((curves["accepted"] & (curves["method"] == "combined")).sum()):
        page.methods(f"The user accepted {count} further point{'s' * (count > 1)}, which those limits had rejected.")
