"""What a study found, in words and headline numbers."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from seismake.microtremor._array.geometry import is_array
from seismake.microtremor._array.sums import positions_m
from seismake.signal._records.record import station

_FAULTS = {
    "no signal": "has no usable signal (it is flat, clipped or missing), so it is left out",
    "dead": "is dead: it records only faint noise of its own, so it is left out",
    "incoherent": "is incoherent with its neighbours, so it is left out. Check its coupling, coordinates and clock",
    "reversed": "has reversed polarity, so it is left out. Check its wiring",
    "mistimed": "is mistimed: its records lag the others' by {size:+.3g} s, so it is left out. Check its clock",
    "out of phase": "is {size:+.0f}° out of phase with its neighbours, so it is left out. Check its coordinates, "
    "and give the responses if the sensors differ",
    "turned": "is turned {size:+.0f}° (clockwise) against the rest, so its horizontals are left out of the array "
    "analysis. Add that to its azimuth_deg in the station table",
    "horizontals incoherent": "has horizontals that do not move with its neighbours', so they are left out of the "
    "array analysis. Check whether one is dead or reversed, or the two are swapped",
}
#: Losing more than this share of a sensor's time to masks deserves a warning.
_MUCH_MASKED = 0.3
#: From peat to the lower crust.
_PLAUSIBLE_M_S = (40, 4200)


def fault_table(stack: xr.Dataset) -> pd.DataFrame:
    """`station, fault, size, days` for each fault of an array's sensors."""
    names = stack["sensor"].to_numpy()[stack["fault_sensor"].to_numpy()]
    columns = {"fault": stack["fault_kind"], "size": stack["fault_size"], "days": stack["fault_days"]}
    return pd.DataFrame(
        {"station": [station(str(name)) for name in names]} | {k: v.to_numpy() for k, v in columns.items()}
    )


def array_warnings(stack: xr.Dataset, where: str) -> list[str]:
    """Faulty sensors, much masking, and an array that its faults have undone. `where` names the array, if need be."""
    days, warnings = stack.attrs["days"], []
    faults = fault_table(stack)
    for fault in faults.itertuples():
        when = f"On {fault.days} of {days} days, " if fault.days < days else ""
        warnings.append(f"{when}{fault.station}{where} {_FAULTS[fault.fault].format(size=fault.size)}.")
    masked_s = stack["masked_s"].drop_sel(reason="gap")
    for name, seconds in zip(stack["sensor"].to_numpy(), masked_s.to_numpy(), strict=True):
        if stack["sound"].sel(sensor=name) and seconds[1:].sum() > _MUCH_MASKED * seconds.sum():
            reason = str(masked_s["reason"].to_numpy()[1 + seconds[1:].argmax()])
            share = seconds[1:].sum() / seconds.sum()
            warnings.append(f"{share:.0%} of the record of {station(str(name))}{where} is masked, mostly as {reason}.")
    unused = ~stack["sound"].to_numpy() & ~np.isin(np.arange(stack.sizes["sensor"]), stack["fault_sensor"])
    for name in stack["sensor"].to_numpy()[unused]:
        warnings.append(f"The record of {station(str(name))}{where} is too short to be used.")
    position_m = positions_m(stack)
    if is_array(position_m) and not is_array(position_m[stack["sound"].to_numpy()]):
        warnings.append(f"The sound sensors{where} are too few or lie on a line, so they give no curve.")
    return warnings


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


def curve_warnings(curves: pd.DataFrame) -> list[str]:
    """Why an array gave no Rayleigh curve, or one that rests on a single method."""
    own = curves[(curves["array"] != "given") & (curves["wave"] == "rayleigh") & (curves["mode"] == 0)]
    if own["usable"].any():
        usable, warnings = own[own["usable"]], []
        if not usable["method"].isin(["beam", "capon"]).any():
            warnings.append("The Rayleigh curve rests on SPAC alone, so nothing checks that it is a single mode.")
        if not _PLAUSIBLE_M_S[0] <= (velocity_m_s := usable["velocity_m_s"].median()) <= _PLAUSIBLE_M_S[1]:
            warnings.append(f"No ground has a phase velocity of {velocity_m_s:.3g} m/s. Check the coordinates' unit.")
        return warnings
    return [
        "The records give no usable Rayleigh curve: no ridge lies within the wavelengths that the layout resolves. "
        "Check the coordinates and their unit, the clocks, and the SPAC coefficients, which should near 1 at low "
        "frequencies."
    ]
