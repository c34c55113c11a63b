"""Vs averaged by travel time down to several depths, of which Vs30 is one."""

from typing import Any

import numpy as np
import xarray as xr

from seismake.earth._model import Floats, average_vs_m_s
from seismake.inversion._results.estimates import band, hardly_narrowed, metres, rounded

#: The depths of `vs_averages.csv`.
_AVERAGE_DEPTHS_M = (5.0, 10.0, 15.0, 20.0, 30.0, 50.0, 100.0)
#: A wave averages the ground down to about a third of its length, so one longer than this many times a depth cannot
#: tell the ground above that depth from what lies below.
_MAX_WAVELENGTH_IN_DEPTHS = 3.0
#: The models have interfaces down to this many times the data's reach. Below, their band would not show the ignorance.
_MAX_DEPTH_IN_REACHES = 4 / 3
#: Building codes ask for Vs30 whatever the survey, so it is given further beyond the reach, with a warning.
_MAX_VS30_DEPTH_IN_REACHES = 2.0
_BAND = ("vs_low_m_s", "vs_m_s", "vs_high_m_s")


def averages_of(ensemble: xr.Dataset, depth_m: float, prefix: str = "") -> Floats:
    """Each model's average down to a depth; with the prefix `prior_`, those of the prior's draws."""
    return average_vs_m_s(ensemble[f"{prefix}top_m"].to_numpy(), ensemble[f"{prefix}vs_m_s"].to_numpy(), depth_m)


def open_average(ensemble: xr.Dataset, depth_m: float) -> str | None:
    """Why the data do not fix the average down to this depth, or None if they do."""
    shortest_m, longest_m = ensemble.attrs["shortest_wavelength_m"], ensemble.attrs["longest_wavelength_m"]
    if shortest_m > _MAX_WAVELENGTH_IN_DEPTHS * depth_m:
        reason = f"the shortest wavelength is {metres(shortest_m)}, which does not resolve the top {metres(depth_m)}"
        return f"{reason}. Add a smaller array or an active survey"
    if depth_m > ensemble.attrs["reach_m"] * (_MAX_VS30_DEPTH_IN_REACHES if depth_m == 30 else _MAX_DEPTH_IN_REACHES):
        reason = f"the longest wavelength is {metres(longest_m)}, which does not reach {metres(depth_m)}"
        return f"{reason}. Add a wider array"
    if depth_m > 30 and depth_m > (end_m := float(ensemble["depth_m"][-1])):
        return f"the profile ends at {metres(end_m)}. Raise inversion.max_depth_m"
    draws = averages_of(ensemble, depth_m)
    if hardly_narrowed(np.log(draws), np.log(averages_of(ensemble, depth_m, "prior_"))):
        low, _, high = band(draws)
        return f"its band, {low:.0f} to {high:.0f} m/s, is hardly narrower than the prior's"
    return None


def average_row(ensemble: xr.Dataset, depth_m: float, reason: str | None) -> dict[str, Any]:
    """A row of `vs_averages.csv`, which is blank if there is a reason."""
    row = {"depth_m": depth_m, "vs_m_s": None, "vs_low_m_s": None, "vs_high_m_s": None, "reason": reason}
    return row if reason else row | dict(zip(_BAND, map(rounded, band(averages_of(ensemble, depth_m))), strict=True))


def average_rows(ensemble: xr.Dataset, reason: str | None = None) -> list[dict[str, Any]]:
    """All rows. A `reason` blanks every one."""
    return [average_row(ensemble, depth_m, reason or open_average(ensemble, depth_m)) for depth_m in _AVERAGE_DEPTHS_M]
