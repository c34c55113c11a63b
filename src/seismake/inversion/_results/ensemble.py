"""Chains joined into one ensemble, with the profile and all that follows from it."""

import json
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from seismake._core.findings import collect_findings, pass_on, warn
from seismake.earth._model import Floats, LayeredModel, average_vs_m_s, values_at
from seismake.inversion._results.averages import average_rows
from seismake.inversion._results.crust import describe_crust
from seismake.inversion._results.estimates import (
    BEDROCK,
    CONTRAST,
    CRUST_VS,
    MAX_PRIOR_WIDTH_SHARE,
    MOHO,
    RESONANCE,
    VS30,
    Estimates,
    band,
    rounded,
)
from seismake.inversion._results.fit import check_fit
from seismake.inversion._results.modes import describe_modes
from seismake.inversion._results.series import fitted_series
from seismake.inversion._results.site import describe_site
from seismake.inversion._sampler.convergence import (
    MAX_RHAT,
    MIN_EFFECTIVE_DRAWS,
    effective_draws,
    monitored_depths_m,
    rhat,
)
from seismake.inversion._sampler.curve import MIN_POINTS, reach_m, wavelengths_m
from seismake.inversion._sampler.prior import make_prior
from seismake.inversion._sampler.targets import Targets
from seismake.inversion._settings import InversionSettings

#: Vs is not resolved where its band spans more than this factor, however wide the prior's.
_MAX_RESOLVED_BAND_FACTOR = 2.5
#: What a further layer must gain in ln(likelihood) to be worth having in the best model. Akaike asks 1 for each of its
#: three numbers, half of which a random draw has paid already by not being the optimum.
_LAYER_COST = 1.5
#: The profile has at least this many steps, so that it plots smoothly.
_MIN_STEPS = 200
#: Its even steps are no finer than this many would be, which keeps `profile.csv` small.
_MAX_STEPS = 1000
#: A step of this share of the shortest wavelength is finer than anything that the curve resolves.
_STEP_SHARE = 0.1

_PROFILE = {"vs_m_s": "profile_vs_m_s", "vs_low_m_s": "profile_vs_low_m_s", "vs_high_m_s": "profile_vs_high_m_s"}
_LAYERS = ["top_m", "vp_m_s", "vs_m_s", "density_kg_m3"]


def join_chains(chains: Iterable[xr.Dataset], targets: Targets, settings: InversionSettings) -> xr.Dataset:
    """All draws of the chains that `run_chain` made from these arguments, the targets, and the profile."""
    estimates = Estimates()
    with collect_findings() as findings:
        if targets.enough:
            ensemble = _joined(chains, targets, settings, estimates)
        else:
            ensemble = xr.Dataset()
            _withhold_all(len(targets.span), targets.crust, estimates)
    pass_on(findings)
    # The summary keeps the inversion's own messages: the findings of `ensemble.nc` take in the whole study's.
    return ensemble.assign_attrs(summary=json.dumps(estimates.summary | {"warnings": list(map(str, findings))}))


def _joined(
    chains: Iterable[xr.Dataset], targets: Targets, settings: InversionSettings, estimates: Estimates
) -> xr.Dataset:
    crust, peak = targets.crust, targets.peak
    numbered = [chain.assign(chain=("draw", np.full(chain.sizes["draw"], n))) for n, chain in enumerate(chains)]
    ensemble = xr.concat(numbered, "draw").assign(
        {name: ("point", column.to_numpy(str if name == "wave" else None)) for name, column in targets.points.items()}
    )
    shortest_m, longest_m = wavelengths_m(targets.span)
    deepest_m = float(np.exp(make_prior(targets, settings).max_log_depth))
    ensemble.attrs = {
        "ground": "crust" if crust else "site",
        "shortest_wavelength_m": shortest_m,
        "longest_wavelength_m": longest_m,
        "lowest_hz": targets.span["frequency_hz"].min(),
        "highest_hz": targets.span["frequency_hz"].max(),
        "reach_m": reach_m(targets.span, peak),
        "best_draw": _best_draw(ensemble, monitored_depths_m(targets)),
        "inversion_settings": settings.model_dump_json(),
    } | ({"hv_f0_hz": peak.frequency_hz, "hv_f0_sigma_hz": peak.sigma_hz} if peak else {})
    if targets.modal:
        ensemble.update(describe_modes(ensemble, targets))
    ensemble.update(_profile(ensemble, _depths_m(shortest_m, deepest_m)))
    _check_convergence(ensemble, len(numbered), monitored_depths_m(targets), estimates)
    far_off = check_fit(ensemble, targets, estimates)
    ensemble.update(
        describe_crust(ensemble, estimates) if crust else describe_site(ensemble, settings.bedrock_vs_m_s, estimates)
    )
    _estimate_resolved_depth(ensemble, estimates)
    if targets.modal:
        ensemble.attrs["modes_fit"] = int(
            not far_off and not any(s.failure for s in fitted_series(ensemble) if s.component == "vertical")
        )
    if far_off:
        _withhold_unfitted(estimates)
    return ensemble


def profile(ensemble: xr.Dataset) -> pd.DataFrame:
    """The median Vs and its 90% band against depth: the table `profile.csv`.

    Parameters
    ----------
    ensemble
        What `invert` returned, or `ensemble.nc` from `read_product`.

    Returns
    -------
    `depth_m`, the median `vs_m_s`, and its 5th and 95th percentiles `vs_low_m_s` and `vs_high_m_s`. There are no rows
    if the curve was too short to invert.

    Examples
    --------
    A curve that is flat at 276 m/s is that of a Poisson solid with a Vs of 300 m/s.

    >>> from seismake.inversion import InversionSettings, invert
    >>> curve = pd.DataFrame({"frequency_hz": [2, 4, 8, 16], "velocity_m_s": 276})
    >>> ensemble = invert(curve, InversionSettings(layer_count=1, poisson_ratio=0.25, chains=2, effort=0.3))
    >>> round(float(profile(ensemble)["vs_m_s"].mean()), -1)
    300.0
    """
    names = {"depth_m": "depth_m"} | _PROFILE
    return pd.DataFrame(
        {column: ensemble[name].to_numpy() if name in ensemble else [] for column, name in names.items()}
    )


def best_model(ensemble: xr.Dataset) -> LayeredModel:
    """The typical model that fits best for its number of layers: the table `model.csv`.

    Of the half of the models nearest to the median profile, it has the greatest ln(likelihood) - 1.5 × layers.

    Parameters
    ----------
    ensemble
        What `invert` returned, or `ensemble.nc` from `read_product`.

    Returns
    -------
    The layers. It is one of many models that fit, so quote the band of `profile`.

    Examples
    --------
    A curve that is flat at 276 m/s is that of a Poisson solid with a Vs of 300 m/s.

    >>> from seismake.inversion import InversionSettings, invert
    >>> curve = pd.DataFrame({"frequency_hz": [2, 4, 8, 16], "velocity_m_s": 276})
    >>> ensemble = invert(curve, InversionSettings(layer_count=1, poisson_ratio=0.25, chains=2, effort=0.3))
    >>> best_model(ensemble).vs_m_s.round(-1)
    array([300.])
    """
    best = ensemble[_LAYERS].isel(draw=ensemble.attrs["best_draw"])
    distinct = np.diff(best["top_m"], prepend=-1) > 0
    return LayeredModel(*(best[name].to_numpy()[distinct] for name in _LAYERS))


def best_layers(ensemble: xr.Dataset) -> pd.DataFrame:
    """The best model as a layers table, which is empty if nothing was inverted."""
    return best_model(ensemble).to_frame() if "best_draw" in ensemble.attrs else pd.DataFrame(columns=_LAYERS)


def summary(ensemble: xr.Dataset) -> dict[str, Any]:
    """The headline numbers, as in `summary.json`.

    Parameters
    ----------
    ensemble
        What `invert` returned, or `ensemble.nc` from `read_product`.

    Returns
    -------
    Medians and 90% bands, with the unit at the end of each key. A number that the data leave open is None, with the
    reason under `unconstrained`. `warnings` lists the messages of the inversion's findings.

    Examples
    --------
    A curve that is flat at 276 m/s is that of a Poisson solid with a Vs of 300 m/s.

    >>> from seismake.inversion import InversionSettings, invert
    >>> curve = pd.DataFrame({"frequency_hz": [2, 4, 8, 16], "velocity_m_s": 276})
    >>> ensemble = invert(curve, InversionSettings(layer_count=1, poisson_ratio=0.25, chains=2, effort=0.3))
    >>> found = summary(ensemble)
    >>> round(found["vs30_m_s"], -1), found["site_class"], found["bedrock_depth_m"]
    (300.0, 'D', None)
    """
    return json.loads(ensemble.attrs["summary"])


def _withhold_all(count: int, crust: bool, estimates: Estimates) -> None:
    reason = f"the curve has {count} usable points, and an inversion needs {MIN_POINTS}"
    warn("curve_too_short", f"There is no Vs profile: {reason}.", level="failure")
    for quantity in (MOHO, CRUST_VS) if crust else (VS30, BEDROCK, CONTRAST, RESONANCE):
        estimates.withhold(quantity, reason, quietly=True)
    estimates.summary |= dict.fromkeys(["resolved_depth_m", "misfit"])
    if not crust:
        estimates.summary["vs_averages"] = average_rows(xr.Dataset(), reason)


def _best_draw(ensemble: xr.Dataset, depth_m: Floats) -> int:
    """The best fit for its number of layers, among the half of the models nearest to the median.

    The very best fit is a matter of noise, and may belong to a rare family of models far from the headline numbers.
    """
    top_m, vs_m_s = ensemble["top_m"].to_numpy(), ensemble["vs_m_s"].to_numpy()
    log_vs = np.log([average_vs_m_s(top_m, vs_m_s, depth) for depth in depth_m])
    distance = abs(log_vs - np.median(log_vs, axis=1, keepdims=True)).mean(axis=0)
    score = (ensemble["log_likelihood"] - _LAYER_COST * ensemble["layer_count"]).to_numpy()
    return int(np.where(distance <= np.median(distance), score, -np.inf).argmax())


def _depths_m(shortest_m: float, deepest_m: float) -> Floats:
    """Evenly spaced round depths, with finer ones on top where the curve resolves far more there."""
    wanted_m = max(min(deepest_m / _MIN_STEPS, _STEP_SHARE * shortest_m), deepest_m / _MAX_STEPS)
    steps_m = 10 ** np.floor(np.log10(wanted_m)) * np.array([1, 2, 5])
    step_m = steps_m[steps_m <= wanted_m * (1 + 1e-9)].max()
    depth_m = step_m * np.arange(np.floor(deepest_m / step_m + 1e-6) + 1)
    while step_m > _STEP_SHARE * shortest_m:
        step_m /= 10
        depth_m = np.append(depth_m, step_m * np.arange(200))
    return np.unique(depth_m.round(6))


def _profile(ensemble: xr.Dataset, depth_m: Floats) -> xr.Dataset:
    bands: dict[str, Floats] = {}
    for prefix, name in (("", "profile"), ("prior_", "prior")):
        top_m, vs_m_s = ensemble[f"{prefix}top_m"].to_numpy(), ensemble[f"{prefix}vs_m_s"].to_numpy()
        # In pieces, to keep many chains on a fine grid within memory.
        low, median, high = np.hstack([band(values_at(top_m, vs_m_s, part)) for part in np.array_split(depth_m, 10)])
        bands |= {f"{name}_vs_low_m_s": low, f"{name}_vs_high_m_s": high} | (
            {} if prefix else {"profile_vs_m_s": median}
        )
    return xr.Dataset({name: ("depth_m", values) for name, values in bands.items()}, coords={"depth_m": depth_m})


def _check_convergence(ensemble: xr.Dataset, chains: int, depth_m: Floats, estimates: Estimates) -> None:
    vs_m_s = values_at(ensemble["top_m"].to_numpy(), ensemble["vs_m_s"].to_numpy(), depth_m)
    others = [ensemble[name].to_numpy() for name in ("log_likelihood", "moho_km") if name in ensemble]
    monitored = np.column_stack([vs_m_s, *others])
    draws = monitored.reshape(chains, -1, monitored.shape[1])
    worst_rhat, effective = rounded(rhat(draws).max()), int(effective_draws(draws).min())
    converged = worst_rhat <= MAX_RHAT and effective >= MIN_EFFECTIVE_DRAWS
    estimates.summary |= {"converged": converged, "rhat": worst_rhat, "effective_draws": effective}
    if not converged:
        warn(
            "chains_unconverged",
            f"The inversion has not converged (R-hat {worst_rhat:.2f}, wanted at most {MAX_RHAT}; {effective} "
            f"effective draws, wanted {MIN_EFFECTIVE_DRAWS}), so its bands are not reliable. "
            "Raise inversion.effort.",
            ["inversion.effort"],
            level="doubt",
        )


def _estimate_resolved_depth(ensemble: xr.Dataset, estimates: Estimates) -> None:
    """The greatest depth within reach at which the data have narrowed the band to something of use."""
    width, prior = (np.log(ensemble[f"{of}_vs_high_m_s"] / ensemble[f"{of}_vs_low_m_s"]) for of in ("profile", "prior"))
    depth_m = ensemble["depth_m"]
    resolved = (
        (width < MAX_PRIOR_WIDTH_SHARE * prior)
        & (width < np.log(_MAX_RESOLVED_BAND_FACTOR))
        & (depth_m <= ensemble.attrs["reach_m"])
    )
    # The data may place a sharp contrast well, and yet bound the Vs beneath it only from below.
    resolved |= depth_m <= min(estimates.summary.get(CONTRAST.high_key) or -1, ensemble.attrs["reach_m"])
    estimates.summary["resolved_depth_m"] = float(depth_m[resolved].max()) if resolved.any() else None
    if not resolved.any():
        reason = "at no depth have the data narrowed the prior's band of Vs"
        estimates.summary["unconstrained"]["resolved_depth_m"] = reason
        warn("profile_unconstrained", f"The profile shows the prior and not the ground: {reason}.", level="doubt")


def _withhold_unfitted(estimates: Estimates) -> None:
    for quantity in (VS30, BEDROCK, CONTRAST, RESONANCE, MOHO, CRUST_VS):
        if estimates.summary.get(quantity.key) is not None:
            estimates.withhold(quantity, "no model fits the curve", quietly=quantity not in (VS30, MOHO))
    following = ("resolved_depth_m", "site_class", "site_class_ec8", "site_class_probability", "moho_km_per_100_m_s")
    estimates.summary |= {key: None for key in following if key in estimates.summary}
    estimates.summary["unconstrained"]["resolved_depth_m"] = "no model fits the curve"
    if "vs_averages" in estimates.summary:
        estimates.summary["vs_averages"] = average_rows(xr.Dataset(), "no model fits the curve")
