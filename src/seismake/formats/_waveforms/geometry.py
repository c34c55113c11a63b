"""Where the headers of SEG-2, SEG-Y and SU put each trace's receiver and source, and when its first sample lies."""

import math
import re
from collections.abc import Sequence
from typing import Any

from seismake.formats._tables.columns import METRES

GATHER_FORMATS = ("SEG2", "SEGY", "SU")
#: SEG-2's `UNITS`. Any other value, such as NONE, is taken for metres.
_SEG2_UNITS_M = {"FEET": METRES["ft"], "INCHES": METRES["ft"] / 12, "CENTIMETERS": METRES["cm"]}
#: The value of SEG-Y's measurement system that means feet.
_SEGY_FEET = 2
#: SEG-Y's coordinate units that are angles, with their size in degrees: seconds of arc, and decimal degrees.
_SEGY_DEGREES = {2: 1 / 3600, 3: 1.0}
#: The one that packs degrees, minutes and seconds into the digits of one number.
_SEGY_PACKED = 4
_RECEIVER_KEYS = ("x_m", "y_m", "longitude", "latitude")


def gather_headers(traces: Sequence[Any], binary_header: Any = None) -> list[dict[str, float]]:
    """For each ObsPy trace of one file, those of these keys that its header gives.

    `x_m` and `y_m`, or `longitude` and `latitude`, are the receiver's, and the same after `source_` the source's.
    `offset_m` runs from the source to the receiver, and `delay_s` from the blow to the first sample. Receivers that
    all lie in one spot were never entered, so they have no position.
    """
    size_m = METRES["ft"] if binary_header and binary_header.measurement_system == _SEGY_FEET else 1.0
    headers = [_header(trace.stats, size_m) for trace in traces]
    if len({tuple(header.get(key) for key in _RECEIVER_KEYS) for header in headers}) > 1:
        return headers
    return [{key: value for key, value in header.items() if key not in _RECEIVER_KEYS} for header in headers]


def _header(stats: Any, size_m: float) -> dict[str, float]:
    if stats.get("_format") not in GATHER_FORMATS:
        return {}
    return _seg2(vars(stats.seg2)) if "seg2" in stats else _segy((stats.get("segy") or stats.su).trace_header, size_m)


def _seg2(seg2: dict[str, str]) -> dict[str, float]:
    """A location is one number along the line, or two or three coordinates."""
    size_m = _SEG2_UNITS_M.get(seg2.get("UNITS", "").upper(), 1.0)
    header = dict(zip(["delay_s"], _numbers(seg2.get("DELAY", "")), strict=False))
    for prefix, key in (("", "RECEIVER_LOCATION"), ("source_", "SOURCE_LOCATION")):
        if place := _numbers(seg2.get(key, "")):
            x_m, y_m = (round(size_m * value, 6) for value in [*place, 0.0][:2])
            header |= {f"{prefix}x_m": x_m, f"{prefix}y_m": y_m}
    return header


def _numbers(text: str) -> list[float]:
    """Recorders that run under a European Windows write decimal commas."""
    try:
        values = [float(word) for word in re.sub(r"(?<=\d),(?=\d)", " " if "." in text else ".", text).split()]
    except ValueError:
        return []
    return values if all(map(math.isfinite, values)) else []


def _segy(trace: Any, size_m: float) -> dict[str, float]:
    scale, unit = _scale(trace.scalar_to_be_applied_to_all_coordinates), trace.coordinate_units
    offset = trace.distance_from_center_of_the_source_point_to_the_center_of_the_receiver_group
    header = {"delay_s": 1e-3 * trace.delay_recording_time, "offset_m": size_m * offset}
    for prefix, name in (("", "group"), ("source_", "source")):
        x, y = (scale * getattr(trace, f"{name}_coordinate_{axis}") for axis in "xy")
        if unit in _SEGY_DEGREES or unit == _SEGY_PACKED:
            header |= {f"{prefix}longitude": _degrees(x, unit), f"{prefix}latitude": _degrees(y, unit)}
        else:
            header |= {f"{prefix}x_m": round(size_m * x, 6), f"{prefix}y_m": round(size_m * y, 6)}
    return header


def _scale(scalar: int) -> float:
    """A negative one divides, and zero stands for one."""
    return -1 / scalar if scalar < 0 else scalar or 1


def _degrees(value: float, unit: int) -> float:
    if unit in _SEGY_DEGREES:
        return value * _SEGY_DEGREES[unit]
    degrees, rest = divmod(abs(value), 10_000)
    return math.copysign(degrees + rest // 100 / 60 + rest % 100 / 3600, value)
