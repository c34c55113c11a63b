"""How well the models fit each branch and the H/V peak, and what it means if they do not."""

import math

import numpy as np
import pandas as pd
import xarray as xr

from seismake._core.findings import warn
from seismake.inversion._results.estimates import Estimates, band, rounded
from seismake.inversion._results.series import MAX_RELATIVE_MISFIT, fitted_series
from seismake.inversion._sampler.curve import NOMINAL_ERROR, Peak, branch_name
from seismake.inversion._sampler.noise import COMMON_ERROR, peak_error
from seismake.inversion._sampler.targets import Targets

#: A branch is not fitted if the smooth part of its residuals exceeds this many stated errors, and the nominal error.
_MAX_SYSTEMATIC = 1.5
#: Stated errors are seldom right to better than this factor, so only a larger scale on them is a finding.
_MAX_QUIET_SCALE = 2.0
#: A branch contradicts the first if that leaves it less than this chance of lying so far to one side. Both sides
#: together give one false alarm in a hundred.
_MIN_CHANCE = 0.005
#: The H/V peak is not fitted if the models' resonance lies this many of its errors away: the usual 95% limit.
_MAX_PEAK_ERRORS = 2.0
#: Nor is it if this share of the models that fit the first branch alone resonate that far below it.
_MAX_SHARE_BELOW_PEAK = 0.95
_CURVE_CAUSE = (
    "A mode may be mislabelled, or the ground not flat-layered. Do not trust the profile before you have inverted each "
    "alone."
)
_LONE_CURVE_CAUSE = "It may jump between modes, or the bounds may be too narrow. Do not trust the profile."
_MODAL_CAUSE = (
    "The ground may not be flat-layered, a source may be close by, or a sensor or its coordinates may be wrong. Do not "
    "trust the profile before you have trimmed the misfitted frequencies under `bands`."
)


def check_fit(ensemble: xr.Dataset, targets: Targets, estimates: Estimates) -> bool:
    """Add the best model's misfit, the RMS of its residuals in stated errors, and warn of what cannot be fitted.

    Returns whether the models are so far off that none of their numbers describes the ground.
    """
    crust, peak = targets.crust, targets.resonance
    predicted = ensemble["predicted_m_s"].to_numpy()[ensemble.attrs["best_draw"]]
    points = targets.points.assign(residual=(predicted - targets.points["velocity_m_s"]) / targets.points["sigma_m_s"])
    series = fitted_series(ensemble)
    residuals = np.concatenate([points["residual"], *(each.residual / each.error for each in series)])
    estimates.summary |= {"misfit": _rms(pd.Series(residuals)), "fit": {}}
    failures = []
    for (index, wave, mode), branch in points.groupby(["point_branch", "wave", "mode"]):
        name, scale = branch_name(wave, mode), float(ensemble["error_scale"][:, index].median())
        estimates.summary["fit"][name] = {"misfit": _rms(branch["residual"]), "error_scale": rounded(scale, 2)}
        if failure := _failure(branch, crust) or (
            index > 0 and not targets.modal and _departure(ensemble, branch, scale, crust)
        ):
            failures.append(f"the {name} curve {failure}")
        elif scale > _MAX_QUIET_SCALE and branch["sigma_stated"].any():
            warn(
                "curve_errors_understated",
                f"The {name} curve scatters more than its errors say, so the inversion took them "
                f"{scale:.1f} times larger.",
                [name],
            )
    for each in series:
        misfit = _rms(pd.Series(each.residual / each.error))
        estimates.summary["fit"][each.name] = {"misfit": misfit, "error_scale": rounded(each.scale, 2)}
        failures += [f"the {each.name} {each.failure}"] if each.failure else []
    if peak and (failure := _peak_failure(ensemble, peak)):
        failures.append(failure)
    names = [*estimates.summary["fit"], *(["the H/V peak"] if peak else [])]
    estimates.summary["fitted"] = not failures
    if failures and len(names) > 1:
        cause = _MODAL_CAUSE if targets.from_records else _CURVE_CAUSE
        warn(
            "branches_inconsistent",
            f"{', '.join(names[:-1])} and {names[-1]} cannot be fitted together: {'; '.join(failures)}. {cause}",
            names,
            level="doubt",
        )
    elif failures:
        cause = _MODAL_CAUSE if targets.from_records else _LONE_CURVE_CAUSE
        warn(
            "curve_unfitted",
            f"No layered model fits: {failures[0]}. {cause}",
            names,
            level="doubt",
        )
    if not failures:
        return False
    if targets.from_records:
        return all(each.far_off for each in series if each.component)
    miss = np.nan_to_num(np.log(predicted / points["velocity_m_s"])[points["point_branch"] == 0], nan=1)
    return bool(np.sqrt(np.mean(miss**2)) >= MAX_RELATIVE_MISFIT)


def _rms(values: pd.Series) -> float | None:
    return rounded(np.sqrt((values**2).mean()), 3) if values.notna().any() else None


def _failure(branch: pd.DataFrame, crust: bool) -> str | None:
    if absent := int(branch["residual"].isna().sum()):
        return f"has {absent} of its {len(branch)} points where the best model lacks that mode"
    residual, error = branch["residual"].to_numpy(), (branch["sigma_m_s"] / branch["velocity_m_s"]).to_numpy()
    # The likelihood allows a branch an error common to all its points, so that much is no failure.
    allowed = COMMON_ERROR[crust][branch["wave"].iloc[0]] + 2 * branch["direction_error"].median()
    rest = residual * error - np.clip(np.average(residual * error, weights=error**-2), -allowed, allowed)
    if _smooth_part(rest / error) > _MAX_SYSTEMATIC and _smooth_part(rest) > NOMINAL_ERROR[crust]:
        percent, errors = 100 * np.sqrt(np.mean((residual * error) ** 2)), np.sqrt(np.mean(residual**2))
        return f"is missed by {percent:.1f}% ({errors:.1f} errors) RMS"
    return None


def _departure(ensemble: xr.Dataset, branch: pd.DataFrame, scale: float, crust: bool) -> str | None:
    """How a branch departs, on the whole, from what the first one alone predicts for it, if that is beyond chance."""
    excess = np.log(branch["velocity_m_s"].to_numpy() / ensemble["expected_m_s"].to_numpy()[:, branch.index])
    # A higher mode may exist in few of the models at some of its points, which then say nothing.
    common = np.isfinite(excess).mean(axis=0) > 0.9
    excess = excess[np.isfinite(excess[:, common]).all(axis=1)][:, common]
    if not excess.size:
        return None
    error = max(scale, 1) * (branch["sigma_m_s"] / branch["velocity_m_s"]).to_numpy()[common]
    weight = 1 / (excess.var(axis=0) + error**2)
    weight /= weight.sum()
    # The errors of a branch's points are correlated, so their mean is taken to gain no more than a factor of two.
    noise = np.hypot(COMMON_ERROR[crust][branch["wave"].iloc[0]], weight @ error / min(np.sqrt(len(error)), 2))
    mean = excess @ weight
    chance = np.mean([math.erfc(value) / 2 for value in mean / (noise * math.sqrt(2))])
    if _MIN_CHANCE < chance < 1 - _MIN_CHANCE:
        return None
    first = branch_name(str(ensemble["wave"].to_numpy()[0]), int(ensemble["mode"][0]))
    percent = 100 * np.expm1(np.median(mean))
    return f"is {abs(percent):.0f}% {'faster' if percent > 0 else 'slower'} than the {first} curve alone predicts"


def _smooth_part(residual: np.ndarray) -> float:
    """The RMS of what neighbouring residuals share, less what scatter alone would give by chance."""
    if len(residual) < 2:
        return float(abs(residual[0])) / 2
    scatter2 = np.mean(np.diff(residual) ** 2) / 2
    return float(np.sqrt(max(np.mean(residual**2) - scatter2 * (1 + 2 / np.sqrt(len(residual))), 0)))


def _peak_failure(ensemble: xr.Dataset, peak: Peak) -> str | None:
    median_hz = band(np.nan_to_num(ensemble["peak_hz"].to_numpy(), nan=np.inf))[1]
    margin = _MAX_PEAK_ERRORS * peak_error(peak)
    if abs(np.log(median_hz / peak.frequency_hz)) > margin:
        found = f"resonate at {median_hz:.2g} Hz" if np.isfinite(median_hz) else "have no clear resonance near it"
        return f"the H/V peak is at {peak.frequency_hz:.2g} Hz, but the models {found}"
    # A peak below the curve's resonance may come from deeper ground. One above it cannot be explained that way.
    if "expected_peak_hz" not in ensemble:
        return None
    expected_hz = ensemble["expected_peak_hz"].to_numpy()
    if np.mean(expected_hz < peak.frequency_hz * np.exp(-margin)) > _MAX_SHARE_BELOW_PEAK:
        found = f"the curve alone puts the strongest resonance at {np.nanmedian(expected_hz):.2g} Hz"
        return f"the H/V peak is at {peak.frequency_hz:.2g} Hz, but {found}"
    return None
