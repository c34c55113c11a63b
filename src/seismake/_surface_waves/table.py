"""The table `dispersion.csv`: its columns, the reasons why a point is not usable, and its usable curves."""

from typing import Any

import numpy as np
import pandas as pd

COLUMNS = {
    "method": str,
    "wave": str,
    "mode": int,
    "frequency_hz": float,
    "period_s": float,
    "velocity_m_s": float,
    "sigma_m_s": float,
    "usable": bool,
    "array": str,
    "reason": str,
    "mode_probability": float,
    "mode_share": float,
    "accepted": bool,
}
#: The columns that tell one curve from another.
CURVE_KEYS = ["wave", "mode", "method", "array"]

# The values of `reason`.
BELOW_BAND = "wavelength too long for the array"
ABOVE_BAND = "wavelength too short for the array"
POOR_FIT = "poor fit"
UNCERTAIN = "error too large"
NO_DIRECTION = "direction of the noise unknown"
OFF_RIDGE = "off the ridge"
UNCLEAR = "mode unclear"
TRIMMED = "trimmed"
ISOLATED = "isolated"
NOT_MEASURED = "not measured"
#: The reasons that a user may overrule: the point is measured, and lies beyond a limit.
LIMITS = (BELOW_BAND, ABOVE_BAND, POOR_FIT, UNCERTAIN, NO_DIRECTION, ISOLATED)


def as_table(curves: pd.DataFrame) -> pd.DataFrame:
    """Points with a `reason`, empty where they are usable, in the columns and the order of `dispersion.csv`."""
    table = curves.assign(period_s=1 / curves["frequency_hz"], usable=curves["reason"] == "")
    table["accepted"] = table["usable"] & table.reindex(columns=["accepted"])["accepted"].eq(True)
    return (
        table.reindex(columns=list(COLUMNS))
        .astype(COLUMNS)
        .sort_values([*CURVE_KEYS, "frequency_hz"], kind="stable", ignore_index=True)
    )


def empty_table() -> pd.DataFrame:
    """No points, with the columns and their types."""
    return as_table(pd.DataFrame(columns=list(COLUMNS)))


def usable_curve(curves: pd.DataFrame, wave: str = "rayleigh", mode: int = 0) -> pd.DataFrame:
    """The usable points of one combined curve."""
    chosen = (curves["method"] == "combined") & curves["usable"] & (curves["wave"] == wave) & (curves["mode"] == mode)
    return curves[chosen].sort_values("frequency_hz", kind="stable")


def curve_summary(curves: pd.DataFrame) -> list[dict[str, Any]]:
    """The usable band of each combined curve, Rayleigh first."""
    usable = curves[(curves["method"] == "combined") & curves["usable"]]
    bands = []
    for (wave, mode), curve in usable.groupby(["wave", "mode"]):
        wavelength_m = curve["velocity_m_s"] / curve["frequency_hz"]
        ranges = {"hz": curve["frequency_hz"], "m_s": curve["velocity_m_s"], "wavelength_m": wavelength_m}
        limits = {
            f"{end}_{unit}": float(f"{pick(values):.4g}")
            for unit, values in ranges.items()
            for end, pick in (("min", np.min), ("max", np.max))
        }
        bands.append({"wave": wave, "mode": int(mode), "n_points": len(curve)} | limits)
    return sorted(bands, key=lambda band: (band["wave"] != "rayleigh", band["mode"]))
