"""The attributes that the CF conventions ask of a product and its variables, told from their names."""

from collections.abc import Mapping
from typing import Any

from seismake._core.time import CLOCK_UNITS

#: Of every product. Raise it when a variable changes in name or meaning, and teach `read_product` the older form.
FORMAT_VERSION = 1
#: The endings of the names of times.
_CLOCKS = ("time_s", "start_s", "end_s", "first_pick_s")
#: And of the durations that end like one.
_DURATIONS = ("travel_time_s", "error_time_s", "delay_time_s", "differential_time_s")
#: Units by the ending of a name, of which the longest counts, so that `_n_m` is not taken for `_m`.
_UNITS = {
    "_kg_m3": "kg m-3",
    "_rad_m": "rad m-1",
    "_rad_km": "rad km-1",
    "_km_s": "km s-1",
    "_m_s": "m s-1",
    "_m_s2": "m s-2",
    "_s_km": "s km-1",
    "_s_m": "s m-1",
    "_n_m": "N m",
    "_per_km": "km-1",
    "_per_m": "m-1",
    "_per_s": "s-1",
    "_km2": "km2",
    "_km": "km",
    "_mm": "mm",
    "_m": "m",
    "_s": "s",
    "_deg": "degree",
    "_rad": "rad",
    "_hz": "Hz",
    "_db": "0.1 lg(re 1)",  # how UDUNITS spells decibels
    "_percent": "percent",
    "_counts": "count",
}
#: The variables whose names do not tell their units.
_BY_NAME = {
    "amplitude": {"long_name": "Wood-Anderson amplitude", "units": "mm"},
    "fault_size": {"long_name": "size of a sensor's fault: s for a clock error, else degrees"},
}
_BY_LAST_WORD = {
    "latitude": {"units": "degrees_north", "standard_name": "latitude"},
    "longitude": {"units": "degrees_east", "standard_name": "longitude"},
}
#: What a variable may have kept from the one that it was computed from.
_DERIVED = ("long_name", "standard_name", "calendar", "units_metadata", "positive")


def product_attributes(stamp: Mapping[str, str]) -> dict[str, Any]:
    """The stamp, the version and CF's global attributes. They hold no date, so equal products are equal files."""
    rule = stamp.get("rule", "a script")
    cf = {"Conventions": "CF-1.11", "title": f"seismake product of {rule}", "history": f"Written by {rule}"}
    return {**cf, **stamp, "format_version": FORMAT_VERSION}


def variable_attributes(name: str, is_number: bool, given: Mapping[Any, Any]) -> dict[str, Any]:
    """A variable's own attributes, with its names and, for a number without any, its units.

    >>> variable_attributes("cumulative_moment_n_m", True, {})
    {'long_name': 'cumulative moment', 'units': 'N m'}
    """
    ending = max((ending for ending in _UNITS if is_number and name.endswith(ending)), key=len, default="")
    words = name.removesuffix(ending).replace(".", ": ").split("_")
    found: dict[str, Any] = {"long_name": " ".join(words) + " in dB" * (ending == "_db")}
    if is_number:
        is_clock = name.endswith(_CLOCKS) and not name.endswith(_DURATIONS)
        found["units"] = CLOCK_UNITS if is_clock else _UNITS.get(ending, "1")
        found |= _BY_NAME.get(name, {}) | _BY_LAST_WORD.get(name.replace(".", "_").rpartition("_")[2], {})
    found |= {key: value for key, value in given.items() if key not in _DERIVED}
    if found.get("units") == CLOCK_UNITS:
        found |= {"standard_name": "time", "calendar": "standard", "units_metadata": "leap_seconds: none"}
    if name in ("depth_m", "depth_km"):
        found["positive"] = "down"
    return found
