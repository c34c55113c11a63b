"""The points that are inverted."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from seismake._core.errors import InputError
from seismake.earth._waves import ANY_MODE

#: A layer over a half-space has three unknowns, so fewer points than this make no curve.
MIN_POINTS = 3
#: Points closer than this in ln(frequency) are one measurement: no spectral estimate has a narrower band.
MIN_LOG_SPACING = 0.04
#: The relative error assumed where a curve states none, at a site and for the crust. The data then rescale it.
NOMINAL_ERROR = {False: 0.02, True: 0.01}
#: No stated relative error counts as less than this: flat, elastic, isotropic layers are no better a model.
MIN_ERROR = {False: 0.005, True: 0.002}

_COLUMNS = ["wave", "mode", "frequency_hz", "velocity_m_s", "sigma_m_s", "sigma_stated", "direction_error"]


class Peak(NamedTuple):
    """A clear H/V peak, and the scatter of its frequency."""

    frequency_hz: float
    sigma_hz: float


def peak_of(attributes: Mapping[Any, Any]) -> Peak | None:
    """The peak that a curve's attributes `hv_f0_hz` and `hv_f0_sigma_hz` describe, if any."""
    frequency_hz, sigma_hz = (float(np.nan_to_num(attributes.get(key) or 0)) for key in ("hv_f0_hz", "hv_f0_sigma_hz"))
    if frequency_hz < 0:
        raise InputError(f"hv_f0_hz is {frequency_hz:g}", hint="Give a frequency above zero")
    return Peak(frequency_hz, sigma_hz) if frequency_hz else None


def points_to_fit(curve: pd.DataFrame, crust: bool) -> pd.DataFrame:
    """The usable rows of the combined curve, each with an error, sorted by branch and frequency.

    A branch is one mode of one wave. Rows at nearly the same frequency are merged, so that resampling a curve more
    finely, or listing it twice, does not narrow the result.
    """
    rows = _usable_rows(curve)
    merged = [
        (wave, mode, *point)
        for (wave, mode), branch in rows.groupby(["wave", "mode"])
        for point in _merge_neighbours(branch.sort_values(["frequency_hz", "velocity_m_s", "sigma_m_s"]), crust)
    ]
    points = pd.DataFrame(merged, columns=_COLUMNS).astype(
        dict(zip(_COLUMNS, [str, int, float, float, float, bool, float], strict=True))
    )
    points = points.sort_values(["wave", "mode", "frequency_hz"], ascending=[False, True, True], ignore_index=True)
    return points.assign(point_branch=points.groupby(["wave", "mode"], sort=False).ngroup())


def wavelengths_m(points: pd.DataFrame) -> tuple[float, float]:
    """The shortest and the longest wavelength."""
    wavelength_m = points["velocity_m_s"] / points["frequency_hz"]
    return float(wavelength_m.min()), float(wavelength_m.max())


def reach_m(points: pd.DataFrame, peak: Peak | None) -> float:
    """The greatest depth of which the data can tell.

    That is half the longest wavelength (Foti et al. 2018), or a quarter wavelength at the H/V peak if that is more.
    """
    return max(wavelengths_m(points)[1] / 2, points["velocity_m_s"].max() / (4 * peak.frequency_hz) if peak else 0)


def branch_name(wave: str, mode: int) -> str:
    """What a branch is called in a sentence or a legend."""
    return wave.capitalize() + ("" if mode == 0 else " of any mode" if mode == ANY_MODE else f" mode {mode}")


def _usable_rows(curve: pd.DataFrame) -> pd.DataFrame:
    rows = pd.DataFrame(curve)
    if "frequency_hz" not in rows and "period_s" in rows:
        rows = rows.assign(frequency_hz=1 / rows["period_s"])
    for name in ("frequency_hz", "velocity_m_s"):
        if name not in rows:
            raise InputError(f"the curve has no column {name}", hint="Give frequency_hz or period_s, and velocity_m_s")
    defaults = {"method": "combined", "usable": True, "wave": "rayleigh", "mode": 0, "sigma_m_s": np.nan}
    defaults["direction_error"] = 0.0
    if "mode" in rows:
        defaults["mode"] = ANY_MODE
    rows = rows.assign(
        **{name: rows[name].fillna(value) if name in rows else value for name, value in defaults.items()}
    )
    rows = rows[rows["method"].eq("combined") & rows["usable"].astype(bool) & rows["velocity_m_s"].notna()]
    rows = rows.assign(wave=rows["wave"].astype(str).str.lower())
    for name, valid, hint in (
        ("frequency_hz", rows["frequency_hz"].between(0, np.inf, "neither"), "Give frequencies above zero"),
        ("velocity_m_s", rows["velocity_m_s"].between(0, np.inf, "neither"), "Give velocities above zero"),
        ("wave", rows["wave"].isin(["rayleigh", "love"]), "Use rayleigh or love"),
        ("mode", (rows["mode"] >= ANY_MODE) & (rows["mode"] % 1 == 0), "Number the modes from 0, the fundamental"),
    ):
        if not valid.all():
            raise InputError(f"the curve has a {name} of {rows[name][~valid].iloc[0]}", hint=hint)
    return rows


def _merge_neighbours(branch: pd.DataFrame, crust: bool) -> list[tuple[float, float, float, bool, float]]:
    """Weighted means of close points. Their error is not reduced, and takes in their disagreement."""
    log_hz, velocity = np.log(branch["frequency_hz"].to_numpy(float)), branch["velocity_m_s"].to_numpy(float)
    error = branch["sigma_m_s"].to_numpy(float) / velocity
    stated = np.isfinite(error) & (error > 0)
    error = np.where(stated, error, np.median(error[stated]) if stated.any() else NOMINAL_ERROR[crust])
    error = np.maximum(error, MIN_ERROR[crust])
    points = []
    first = 0
    while first < len(log_hz):
        close = slice(first, int(np.searchsorted(log_hz, log_hz[first] + MIN_LOG_SPACING)))
        weight = error[close] ** -2 / np.sum(error[close] ** -2)
        mean = weight @ velocity[close]
        spread = np.sqrt(max(weight @ error[close] ** 2, weight @ (velocity[close] / mean - 1) ** 2))
        direction = min(weight @ branch["direction_error"].to_numpy(float)[close], spread)
        points.append((np.exp(weight @ log_hz[close]), mean, spread * mean, stated.any(), direction))
        first = close.stop
    return points
