"""The inversion's part of a study's page."""

import json
from typing import Any

import pandas as pd
import xarray as xr

from seismake.earth._model import LayeredModel
from seismake.formats._tables.writer import table_bytes
from seismake.inversion._results.ensemble import best_layers, summary
from seismake.inversion._results.estimates import BEDROCK, CONTRAST, CRUST_VS, MOHO, RESONANCE, VS30, Quantity, metres
from seismake.inversion._results.log import MAX_LOG_FACTOR, LogComparison, compare_log
from seismake.inversion._results.response import SUITE_SIZE
from seismake.inversion._results.series import fitted_series
from seismake.inversion._sampler.convergence import MAX_RHAT, MIN_EFFECTIVE_DRAWS
from seismake.inversion._study.figures import (
    chains_figure,
    crust_figure,
    fit_figure,
    profile_figure,
    series_figure,
)
from seismake.inversion._study.site_figures import amplification_figure, site_figure
from seismake.report._page import Page

_REFERENCES = {
    "any": [
        "Green, P. J. (1995). Reversible jump Markov chain Monte Carlo computation and Bayesian model determination. "
        "Biometrika 82, 711-732.",
        "Sambridge, M. (2014). A parallel tempering algorithm for probabilistic sampling and multimodal optimization. "
        "Geophysical Journal International 196, 357-374.",
        "Wittrick, W. H. and Williams, F. W. (1971). A general algorithm for computing natural frequencies of elastic "
        "structures. Quarterly Journal of Mechanics and Applied Mathematics 24, 263-284.",
    ],
    "modal": [
        "Arai, H. and Tokimatsu, K. (2004). S-wave velocity profiling by inversion of microtremor H/V spectrum. "
        "Bulletin of the Seismological Society of America 94, 53-63.",
        "Harkrider, D. G. (1964). Surface waves in multilayered elastic media I. Rayleigh and Love waves from buried "
        "sources in a multilayered elastic half-space. Bulletin of the Seismological Society of America 54, 627-679.",
    ],
    "crust": [
        "Biswas, N. N. (1972). Earth-flattening procedure for the propagation of Rayleigh wave. "
        "Pure and Applied Geophysics 96, 61-74."
    ],
}
_HV_CAPTION = "the H/V curve with the 90% band of the models', shifted to its level"
_AVERAGE_HEADINGS = {
    "depth_m": "Down to (m)",
    "vs_m_s": "Vs (m/s)",
    "vs_low_m_s": "5%",
    "vs_high_m_s": "95%",
    "reason": "Why not",
    "log_vs_m_s": "Log (m/s)",
    "difference_percent": "Profile over log (%)",
    "agrees": "Agree",
}


def add_profile(page: Page, ensemble: xr.Dataset, log: pd.DataFrame | None = None) -> dict[str, Any]:
    """Add the inversion's answer to the page, with a borehole's `log` if there is one, and return its summary keys."""
    found = summary(ensemble)
    # The findings reach the page with the product.
    del found["warnings"]
    _add_headlines(page, found)
    layers = None if log is None else LayeredModel.from_frame(log)
    compared = compare_log(ensemble, found, layers) if layers else None
    if "best_draw" in ensemble.attrs:
        _add_profile(page, ensemble, found, layers)
        if compared:
            _add_log(page, compared)
        if ensemble.attrs["ground"] == "site" and found["resolved_depth_m"] is not None:
            _add_site(page, ensemble, found, compared)
    return found | ({"log": compared and compared.summary} if layers else {})


def add_checks(page: Page, ensemble: xr.Dataset) -> None:
    """Add the sections on the fit and the convergence, and the inversion's methods."""
    if "best_draw" in ensemble.attrs:
        for add in (_add_fit, _add_convergence, _add_methods):
            add(page, ensemble, summary(ensemble))


def _add_headlines(page: Page, found: dict[str, Any]) -> None:
    def add(label: str, quantity: Quantity, form: Any, always: bool = False) -> None:
        if found.get(quantity.key) is not None:
            band = f"90% band: {form(found[quantity.low_key])} to {form(found[quantity.high_key])}"
            page.headline(label, form(found[quantity.key]), band)
        elif always and quantity.key in found:
            page.headline(label, "not constrained", found["unconstrained"][quantity.key])

    add("Vs30", VS30, "{:.0f} m/s".format)
    if found.get("site_class"):
        note = f"NEHRP, in {found['site_class_probability']:.0%} of the models; Eurocode 8: {found['site_class_ec8']}"
        page.headline("Site class", found["site_class"], note)
    if given := [row for row in found.get("vs_averages", []) if row["vs_m_s"] and not found[VS30.key]]:
        deepest = given[-1]
        note = f"90% band: {deepest['vs_low_m_s']:.0f} to {deepest['vs_high_m_s']:.0f} m/s"
        page.headline(f"Vs{deepest['depth_m']:g}", f"{deepest['vs_m_s']:.0f} m/s", note)
    add(f"Depth to {found.get('bedrock_vs_m_s', 0):g} m/s", BEDROCK, metres)
    add("Main contrast", CONTRAST, metres)
    add("SH resonance", RESONANCE, "{:.3g} Hz".format)
    add("Moho depth", MOHO, "{:.0f} km".format, always=True)
    add("Mean Vs of the crust", CRUST_VS, lambda vs_m_s: f"{vs_m_s / 1000:.2f} km/s")
    if found["resolved_depth_m"] is not None:
        page.headline("Resolved to", metres(found["resolved_depth_m"]), "deeper, the profile rests on the prior")


def _add_fit(page: Page, ensemble: xr.Dataset, found: dict[str, Any]) -> None:
    page.section(
        "Fit",
        "The models' curves should run through the error bars, and the residuals scatter about zero. A run of "
        "residuals on one side, beyond their bars, is something that flat layers do not explain.",
    )
    fits = "; ".join(
        f"{name}: misfit {fit['misfit']}, errors scaled by {fit['error_scale']}" for name, fit in found["fit"].items()
    )
    if series := fitted_series(ensemble):
        caption = "By how much the best model's velocities would have to rise to fit each band of frequency best"
        caption = "; and ".join([caption] * any(each.component for each in series) + [_HV_CAPTION] * _has_hv(ensemble))
        page.figure(
            series_figure(ensemble, series),
            "fit-coherency",
            f"{caption[0].upper()}{caption[1:]}. {fits}.",
            "ensemble.nc",
        )
    if not ensemble.sizes["point"]:
        return
    caption = f"The points inverted, the best model's curve, and the 90% band of all models' curves. {fits}."
    if "hv_f0_hz" in ensemble.attrs and not _has_hv(ensemble):
        caption += f" The H/V peak at {ensemble.attrs['hv_f0_hz']:.3g} Hz was fitted as the SH resonance."
    page.figure(fit_figure(ensemble), "fit", caption, ["dispersion.csv", "ensemble.nc"])


def _has_hv(ensemble: xr.Dataset) -> bool:
    return bool(ensemble.sizes.get("hv_point"))


def _add_profile(page: Page, ensemble: xr.Dataset, found: dict[str, Any], log: LayeredModel | None) -> None:
    page.section(
        "Vs profile",
        "At each depth, 90% of the models that fit lie within the band. Where it is as wide as the prior's, the data "
        "have added nothing. The best model is one of many that fit: quote the band.",
    )
    caption = "Median Vs with its 90% band. The data do not resolve the shaded depths."
    figure, plots = profile_figure(ensemble, found, log)
    page.figure(figure, "profile", caption, ["profile.csv", "model.csv", "ensemble.nc"], plots)
    if ensemble.attrs["ground"] == "crust":
        caption = "A thin, slow crust and a thick, fast one give much the same curve. Each dot is a model that fits."
        if slope := found["moho_km_per_100_m_s"]:
            caption += f" Each 0.1 km/s in the crust's mean Vs moves the Moho by {slope:g} km."
        page.figure(crust_figure(ensemble), "moho-trade-off", caption, "ensemble.nc")
    headings = {"top_m": "Top (m)", "vp_m_s": "Vp (m/s)", "vs_m_s": "Vs (m/s)", "density_kg_m3": "Density (kg/m³)"}
    caption = "The best model. Its Vp is poorly constrained, and its density is assumed."
    page.table(best_layers(ensemble).rename(columns=headings), caption, "model.csv")


def _add_log(page: Page, compared: LogComparison) -> None:
    told = compared.summary
    depth, apart = metres(told["compared_depth_m"]), told["average_difference_percent"]
    note = f"over the top {depth}, the profile is {abs(apart):.0f}% {'faster' if apart > 0 else 'slower'}"
    page.headline("Borehole log", "agrees" if told["agrees"] else "disagrees", note)
    page.section(
        "Borehole log",
        f"The log was not used in the inversion. It is compared down to {depth}, where it ends or the profile is no "
        f"longer resolved. It lies within the 90% band at {told['share_in_band']:.0%} of those depths, and typically "
        f"{told['median_difference_percent']:.0f}% from the median. Surface waves miss thin layers, so the two are "
        "judged by their travel-time averages.",
    )
    page.files["log_comparison.csv"] = table_bytes(compared.averages)
    caption = f"They agree where the log lies within the band, or less than {MAX_LOG_FACTOR - 1:.0%} beyond it."
    page.table(compared.averages.rename(columns=_AVERAGE_HEADINGS), caption, "log_comparison.csv")


def _add_site(page: Page, ensemble: xr.Dataset, found: dict[str, Any], compared: LogComparison | None) -> None:
    page.section("Averages and amplification")
    caption = "Left: Vs30 of all models, over the NEHRP classes. Right: the averages to other depths, with 90% bands."
    page.figure(site_figure(ensemble, found, compared), "site", caption, ["vs_averages.csv", "ensemble.nc"])
    averages = pd.DataFrame(found["vs_averages"]).dropna(axis=1, how="all").rename(columns=_AVERAGE_HEADINGS)
    page.table(averages, "Vs averaged by travel time from the surface down.", "vs_averages.csv")
    base = metres(ensemble.attrs["reach_m"])
    caption = (
        "The linear amplification of vertical SH waves at 2% damping, relative to an outcrop of the ground at "
        f"{base}, as deep as the data reach. Deeper contrasts would add resonances at lower frequencies. The models' "
        "peaks lie side by side, so the median's are lower than any one model's."
    )
    figure, plot = amplification_figure(ensemble, found)
    page.figure(figure, "amplification", caption, "amplification.csv", [plot])
    page.links(
        f"For a site-response program: the {SUITE_SIZE} equally likely profiles behind this band. Then those, and the "
        "best model, in Geopsy's form.",
        ["profile_suite.csv", "exchange/geopsy_suite.txt", "exchange/geopsy_model.txt"],
    )


def _add_convergence(page: Page, ensemble: xr.Dataset, found: dict[str, Any]) -> None:
    page.section(
        "Convergence",
        f"The chains {'agree' if found['converged'] else 'have not converged'}: R-hat is {found['rhat']:.3f} at worst "
        f"(wanted: at most {MAX_RHAT}), with {found['effective_draws']} effective draws at least "
        f"(wanted: {MIN_EFFECTIVE_DRAWS}).",
    )
    caption = "Left: each chain's likelihood, which should wander about one level. Right: the number of layers."
    page.figure(chains_figure(ensemble), "chains", caption, "ensemble.nc")


def _add_methods(page: Page, ensemble: xr.Dataset, found: dict[str, Any]) -> None:
    settings, crust = json.loads(ensemble.attrs["inversion_settings"]), ensemble.attrs["ground"] == "crust"
    series, modal = [each.name for each in fitted_series(ensemble)], "mode_m_s" in ensemble
    curves = [name for name in found["fit"] if name not in series]
    names = [" and ".join(curves) + " phase velocities"] * bool(curves) + series
    names += ["H/V peak"] * ("hv_f0_hz" in ensemble.attrs and not _has_hv(ensemble))
    data = " and the ".join([", the ".join(names[:-1]), names[-1]] if len(names) > 1 else names)
    page.methods(
        f"The {data} were inverted for Vs down to {metres(float(ensemble['depth_m'][-1]))} by reversible-jump Markov "
        f"chain Monte Carlo (Green 1995) with parallel tempering (Sambridge 2014), with at most "
        f"{settings['layer_count'][1]} layers and with the scale and correlation of the errors unknown. "
        f"{settings['chains']} chains (seed {settings['seed']}) gave {ensemble.sizes['draw']} models. Modes were "
        "identified by counting (Wittrick and Williams 1971)"
        + (", and the Earth's curvature was allowed for by flattening (Biswas 1972)." if crust else ".")
        + modal
        * (
            f" The {ensemble.sizes.get('mode_number')} slowest modes of each wave were weighted by their response to "
            "forces at the surface (Harkrider 1964; Arai and Tokimatsu 2004), with the damping and the shares' errors "
            "unknown."
        )
        + ("shot_scale" in ensemble) * " The shots' peaks were predicted from the coherent sum of the modes.",
        _REFERENCES["any"] + _REFERENCES["crust"] * crust + _REFERENCES["modal"] * modal,
    )
