"""What an engineer asks of a site's profile: Vs30 and its class, the depth to bedrock, and the resonance."""

import numpy as np
import xarray as xr

from seismake._core.findings import warn
from seismake.earth._model import Floats
from seismake.earth._sh import MIN_CLEAR_AMPLIFICATION, response_peaks, sh_response
from seismake.inversion._results.averages import average_rows, averages_of, open_average
from seismake.inversion._results.estimates import (
    BEDROCK,
    CONTRAST,
    RESONANCE,
    VS30,
    Estimates,
    band,
    metres,
)
from seismake.inversion._results.response import reached_models, suite_models

#: Each class with its least Vs30 (m/s): NEHRP (BSSC 2003) and Eurocode 8 (EN 1998-1:2004), by velocity alone.
SITE_CLASSES = {
    "site_class": {"E": 0, "D": 180, "C": 360, "B": 760, "A": 1500},
    "site_class_ec8": {"D": 0, "C": 180, "B": 360, "A": 800},
}
#: A depth or a frequency whose band spans more than this factor is too vague to quote.
_MAX_BAND_FACTOR = 4.0
#: The main contrast is the greatest rise of the median Vs within this factor in depth. The median smears a sharp step
#: over the range of its depths; a wider span would take a gradient for a step.
_CONTRAST_SPAN = 1.6
#: A rise of Vs by a smaller factor over that span may be no more than the usual stiffening with depth.
_MIN_CONTRAST = 1.3


def describe_site(ensemble: xr.Dataset, bedrock_vs_m_s: float, estimates: Estimates) -> xr.Dataset:
    """Add the site's numbers to the estimates, and return the draws behind them."""
    top_m, vs_m_s = ensemble["top_m"].to_numpy(), ensemble["vs_m_s"].to_numpy()
    vs30 = averages_of(ensemble, 30.0)
    estimates.summary["vs_averages"] = average_rows(ensemble)
    _estimate_vs30(ensemble, vs30, estimates)
    bedrock_m = _depth_to(top_m, vs_m_s, bedrock_vs_m_s)
    estimates.summary["bedrock_vs_m_s"] = bedrock_vs_m_s
    if reason := _open_depth(ensemble, bedrock_m, f"Vs reaches {bedrock_vs_m_s:g} m/s"):
        estimates.withhold(BEDROCK, reason)
    else:
        estimates.give(BEDROCK, bedrock_m)
    draws = xr.Dataset({"vs30_m_s": ("draw", vs30), "bedrock_depth_m": ("draw", bedrock_m)})
    return draws.merge(_main_contrast(ensemble, estimates)).merge(_resonance(ensemble, estimates))


def _estimate_vs30(ensemble: xr.Dataset, vs30: Floats, estimates: Estimates) -> None:
    estimates.summary |= dict.fromkeys([*SITE_CLASSES, "site_class_probability"])
    if reason := open_average(ensemble, 30.0):
        return estimates.withhold(VS30, reason)
    median, longest_m = band(vs30)[1], ensemble.attrs["longest_wavelength_m"]
    estimates.give(VS30, vs30)
    for key, classes in SITE_CLASSES.items():
        index, *indices = np.searchsorted(list(classes.values()), np.append(median, vs30), side="right") - 1
        estimates.summary[key] = list(classes)[index]
        if key == "site_class":
            estimates.summary["site_class_probability"] = round(float(np.mean(np.equal(indices, index))), 2)
    if ensemble.attrs["reach_m"] < 30:
        warn(
            "vs30_extrapolated",
            f"The longest wavelength, {metres(longest_m)}, reaches only about {metres(longest_m / 2)}, "
            "so the lower part of Vs30 rests on the prior.",
        )
    return None


def _depth_to(top_m: Floats, vs_m_s: Floats, least_m_s: float) -> Floats:
    """The depth from which each model stays this fast, so that a stiff lid is no bedrock; infinite if none."""
    stays = np.minimum.accumulate(vs_m_s[:, ::-1], axis=1)[:, ::-1] >= least_m_s
    return np.where(stays, top_m, np.inf).min(axis=1)


def _open_depth(ensemble: xr.Dataset, depth_m: Floats, event: str) -> str | None:
    """Why the data do not fix this depth, or None if they do."""
    low, median, high = band(depth_m)
    reach_m, finest_m = ensemble.attrs["reach_m"], ensemble.attrs["shortest_wavelength_m"] / 3
    if low > reach_m:
        return f"{event} nowhere in the {metres(reach_m)} that the data reach"
    if median > reach_m or np.isinf(high):
        return f"the data show only that {event}, if at all, deeper than {metres(low)}"
    if median < finest_m / 2 and finest_m > 30:
        return f"{event} somewhere in the top {metres(finest_m)}, which the data do not resolve"
    if high > _MAX_BAND_FACTOR * low and high > min(finest_m, 30 / _MAX_BAND_FACTOR):
        return f"{event} anywhere from {metres(low)} to {metres(high)}"
    return None


def _main_contrast(ensemble: xr.Dataset, estimates: Estimates) -> xr.Dataset:
    """The depth at which each model passes the middle of the median profile's greatest step."""
    depth_m, log_vs = ensemble["depth_m"].to_numpy(), np.log(ensemble["profile_vs_m_s"].to_numpy())
    rise = np.interp(_CONTRAST_SPAN * depth_m, depth_m, log_vs) - log_vs
    start = np.where(depth_m <= ensemble.attrs["reach_m"], rise, 0).argmax()
    if rise[start] < np.log(_MIN_CONTRAST):
        estimates.withhold(CONTRAST, "the profile has no marked step", quietly=True)
        return xr.Dataset()
    # The slow side of a step is the better known, so the mark lies nearer to it.
    mark_m_s = float(np.exp(log_vs[start] + rise[start] / 3))
    contrast_m = _depth_to(ensemble["top_m"].to_numpy(), ensemble["vs_m_s"].to_numpy(), mark_m_s)
    if reason := _open_depth(ensemble, contrast_m, f"Vs steps past {mark_m_s:.0f} m/s"):
        estimates.withhold(CONTRAST, reason, quietly=True)
    else:
        estimates.give(CONTRAST, contrast_m)
    return xr.Dataset({"contrast_depth_m": ("draw", contrast_m)})


def _resonance(ensemble: xr.Dataset, estimates: Estimates) -> xr.Dataset:
    """The lowest clear SH resonance, and the response, of the ground that the data reach."""
    models = suite_models(ensemble)
    lowest_hz = [
        np.min(peak_hz[gain >= MIN_CLEAR_AMPLIFICATION], initial=np.inf)
        for peak_hz, gain in map(response_peaks, models)
    ]
    low, median, high = band(np.array(lowest_hz))
    if np.isinf(high):
        share = f"{'most' if np.isinf(median) else 'some'} of the models that fit"
        reason = f"{share} have no contrast within reach that amplifies {MIN_CLEAR_AMPLIFICATION:g} times"
        estimates.withhold(RESONANCE, reason)
    elif high > _MAX_BAND_FACTOR * low:
        estimates.withhold(RESONANCE, f"the models that fit put it anywhere from {low:.2g} to {high:.2g} Hz")
    else:
        estimates.give(RESONANCE, np.array(lowest_hz))
    frequency_hz = np.geomspace(min(ensemble.attrs["lowest_hz"] / 4, low / 2), ensemble.attrs["highest_hz"], 320)
    gains = band(np.array([abs(sh_response(model, frequency_hz)) for model in models]))
    names = ("sh_gain_low", "sh_gain", "sh_gain_high")
    response = {name: ("sh_frequency_hz", gain) for name, gain in zip(names, gains, strict=True)}
    (best,) = reached_models(ensemble, [ensemble.attrs["best_draw"]])
    response["sh_gain_best"] = "sh_frequency_hz", abs(sh_response(best, frequency_hz))
    return xr.Dataset(response, coords={"sh_frequency_hz": frequency_hz})
