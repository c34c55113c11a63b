"""The findings about an array's sensors and their records, over all its days."""

import numpy as np
import pandas as pd
import xarray as xr

from seismake._core.findings import warn
from seismake._stats.runs import true_runs
from seismake.microtremor._array.geometry import gives_curve
from seismake.microtremor._array.sums import positions_m, usable_sensors
from seismake.microtremor._array.turn_history import turn_table, warn_of_turns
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
    "swapped": (
        "positions_swapped",
        "is one of two sensors whose records fit each other's positions, so it is left out. Check their rows in the "
        "station table",
    ),
    "unoriented": (
        "azimuth_unresolved",
        "has horizontals whose azimuth the records do not fix, so they are left out of the array analysis. Give its "
        "azimuth_deg in the station table, or check the one that is there",
    ),
    "horizontals incoherent": (
        "horizontals_incoherent",
        "has horizontals that do not move with its neighbours', so they are left out of the "
        "array analysis. Check whether one is dead, and how the sensor stands",
    ),
}
_MENDED_REVERSAL = ("sensor_reversed", "has reversed polarity against the rest. That was corrected; check its wiring")
#: Losing more than this share of a sensor's time to masks points to its site or its settings, and not to chance.
_MAX_MASKED_SHARE = 0.3


def fault_table(stack: xr.Dataset) -> pd.DataFrame:
    """`station, fault, size, days, mended` for each fault of an array's sensors, wrong azimuths among them."""
    rows = _listed_faults(stack) + [
        (row["station"], "mirrored" if row["mirrored"] else "turned", row["turn_deg"], row["days"], True)
        for row in turn_table(stack).to_dict("records")
        if row["stated"]
    ]
    return pd.DataFrame(rows, columns=["station", "fault", "size", "days", "mended"])


def _listed_faults(stack: xr.Dataset) -> list[tuple[str, str, float, int, bool]]:
    columns = (stack[f"fault_{name}"].to_numpy().tolist() for name in ("sensor", "kind", "size", "days"))
    names = [station(str(name)) for name in stack["sensor"].to_numpy()]
    left_out = [(names[index], kind, size, days, False) for index, kind, size, days in zip(*columns, strict=True)]
    reversed_days = stack["reversed_days"].to_numpy() * usable_sensors(stack)
    return left_out + [(names[i], "reversed", 0.0, int(reversed_days[i]), True) for i in np.flatnonzero(reversed_days)]


def warn_of_sensors(stack: xr.Dataset, array: str | None) -> None:
    """Tell of faulty sensors, much masking, and too few sensors left. The messages name `array`, if it is given."""
    days, where = stack.attrs["days"], f" in {array}" if array else ""
    for name, kind, size, on_days, mended in _listed_faults(stack):
        code, text = _MENDED_REVERSAL if mended else _FAULTS[kind]
        when = f"On {on_days} of {days} days, " if on_days < days else ""
        warn(code, f"{when}{name}{where} {text.format(size=size)}.", [name])
    warn_of_turns(stack, where)
    _warn_of_common_signal(stack, where)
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
    if gives_curve(position_m) and not gives_curve(position_m[usable]):
        message = f"The usable sensors{where} are too few, so they give no curve."
        warn("array_unusable", message, stations[~usable])


def _warn_of_common_signal(stack: xr.Dataset, where: str) -> None:
    share, frequency_hz = stack["day_common_share"].to_numpy(), stack["frequency_hz"].to_numpy()
    if not (days := np.count_nonzero(share.any(axis=1))):
        return
    when = f" on {days} of {stack.attrs['days']} days" if days < stack.attrs["days"] else ""
    message = f"A signal reaches all sensors{where} at once{when}, and would make the curve too fast."
    if len(removed_hz := frequency_hz[(share > 0).any(axis=0)]):
        message += (
            f" It has {np.median(share[share > 0]):.0%} of the vertical power from {removed_hz[0]:.3g} to "
            f"{removed_hz[-1]:.3g} Hz, and was taken out."
        )
    lost = np.isnan(share).any(axis=0)
    if len(runs := true_runs(lost)):
        bands = " and ".join(f"{frequency_hz[first]:.3g} to {frequency_hz[last - 1]:.3g} Hz" for first, last in runs)
        message += f" At {bands} it cannot be told from the waves, so that is left out."
    if stack["day_common_in_horizontals"].any():
        message += " The horizontals have it too, and are left out at its frequencies."
    warn("common_signal", f"{message} Look for electrical pickup, or a recorder that the sensors share.")
