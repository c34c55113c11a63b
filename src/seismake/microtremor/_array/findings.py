"""The findings about an array's sensors and their records, over all its days."""

import numpy as np
import pandas as pd
import xarray as xr

from seismake._core.findings import warn
from seismake.microtremor._array.geometry import is_array
from seismake.microtremor._array.sums import positions_m, usable_sensors
from seismake.signal._records.record import station

#: The code and the message of each kind of fault.
_FAULTS = {
    "no signal": ("sensor_without_signal", "has no usable signal (it is flat, clipped or missing), so it is left out"),
    "dead": ("sensor_dead", "is dead: it records only faint noise of its own, so it is left out"),
    "incoherent": (
        "sensor_incoherent",
        "is incoherent with its neighbours, so it is left out. Check its coupling, coordinates and clock",
    ),
    "reversed": ("sensor_reversed", "has reversed polarity, so it is left out. Check its wiring"),
    "mistimed": (
        "clock_error",
        "has a clock error: its records lag the others' by {size:+.3g} s, so it is left out. Check its clock",
    ),
    "out of phase": (
        "sensor_out_of_phase",
        "is {size:+.0f}° out of phase with its neighbours, so it is left out. Check its coordinates, "
        "and give the responses if the sensors differ",
    ),
    "turned": (
        "sensor_misoriented",
        "is misoriented by {size:+.0f}° (clockwise) against the rest, so its horizontals are left out of the array "
        "analysis. Add that to its azimuth_deg in the station table",
    ),
    "horizontals incoherent": (
        "horizontals_incoherent",
        "has horizontals that do not move with its neighbours', so they are left out of the "
        "array analysis. Check whether one is dead or reversed, or the two are swapped",
    ),
}
#: Losing more than this share of a sensor's time to masks points to its site or its settings, and not to chance.
_MAX_MASKED_SHARE = 0.3


def fault_table(stack: xr.Dataset) -> pd.DataFrame:
    """`station, fault, size, days` for each fault of an array's sensors."""
    names = stack["sensor"].to_numpy()[stack["fault_sensor"].to_numpy()]
    columns = {"fault": stack["fault_kind"], "size": stack["fault_size"], "days": stack["fault_days"]}
    return pd.DataFrame(
        {"station": [station(str(name)) for name in names]} | {k: v.to_numpy() for k, v in columns.items()}
    )


def warn_of_sensors(stack: xr.Dataset, array: str | None) -> None:
    """Tell of faulty sensors, much masking, and too few sensors left. The messages name `array`, if it is given."""
    days, where = stack.attrs["days"], f" in {array}" if array else ""
    for fault in fault_table(stack).itertuples():
        code, text = _FAULTS[fault.fault]
        when = f"On {fault.days} of {days} days, " if fault.days < days else ""
        warn(code, f"{when}{fault.station}{where} {text.format(size=fault.size)}.", [fault.station])
    stations = np.array([station(str(name)) for name in stack["sensor"].to_numpy()])
    usable, masked_s = usable_sensors(stack), stack["masked_s"].drop_sel(reason="gap")
    for name, seconds in zip(stations[usable], masked_s.to_numpy()[usable], strict=True):
        if seconds[1:].sum() > _MAX_MASKED_SHARE * seconds.sum():
            reason = str(masked_s["reason"].to_numpy()[1 + seconds[1:].argmax()])
            share = seconds[1:].sum() / seconds.sum()
            warn("record_masked", f"{share:.0%} of the record of {name}{where} is masked, mostly as {reason}.", [name])
    for name in stations[~usable & ~np.isin(np.arange(len(usable)), stack["fault_sensor"])]:
        warn("record_too_short", f"The record of {name}{where} is too short to be used.", [name])
    position_m = positions_m(stack)
    if is_array(position_m) and not is_array(position_m[usable]):
        message = f"The usable sensors{where} are too few or lie on a line, so they give no curve."
        warn("array_unusable", message, stations[~usable])
