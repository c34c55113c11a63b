"""SAC files: what ObsPy rounds or leaves aside of their headers."""

import math
import struct
from typing import Any

#: The length of a binary SAC header.
_HEADER_BYTES = 632
#: The byte at which the header's version, NVHDR, stands.
_VERSION_AT = 304
#: The byte at which the number of samples, NPTS, stands.
_COUNT_AT = 316
#: Version 7 repeats 22 fields in double precision after the samples. DELTA and B come first.
_FOOTER_BYTES = 176
#: Two steps of a number in single precision, as a share of it: writers compute DELTA as well as round it.
_PRECISION = 2.0**-22
#: Half of the last of the seven digits that SAC's text form has.
_TEXT_PRECISION = 5e-7
#: The significant digits of a number in single precision.
_DIGITS = 7
FIELDS = {
    "stla": "latitude",
    "stlo": "longitude",
    "stel": "elevation_m",
    "stdp": "depth_m",
    "cmpaz": "azimuth_deg",
    "evla": "event_latitude",
    "evlo": "event_longitude",
    "evdp": "event_depth_km",
    "mag": "event_magnitude",
}
#: No earthquake is deeper, so a larger `evdp` follows the older convention of metres.
_MAX_DEPTH_KM = 800


def whole_sac(data: bytes) -> bytes | None:
    """A binary SAC file, its sample count cut to what has been written so far; None for other formats."""
    if (layout := _layout(data)) is None:
        return None
    order, _, count = layout
    whole = min(count, (len(data) - _HEADER_BYTES) // 4)
    return data[:_COUNT_AT] + struct.pack(f"{order}i", whole) + data[_COUNT_AT + 4 :]


def _layout(data: bytes) -> tuple[str, int, int] | None:
    """The byte order, the version and the number of samples."""
    if len(data) < _HEADER_BYTES:
        return None
    for order in "<>":
        (version,), (count,) = (struct.unpack_from(f"{order}i", data, at) for at in (_VERSION_AT, _COUNT_AT))
        if version in (6, 7) and count > 0 and struct.unpack_from(f"{order}f", data)[0] > 0:
            return order, version, count
    return None


def intended_rate_hz(delta_s: float, precision: float = _PRECISION) -> float:
    """The rate with the fewest digits, in it or in its interval, that a DELTA in single precision stands for.

    ObsPy rounds DELTA to microseconds, which makes 128 Hz drift by 5.5 s a day.

    >>> [intended_rate_hz(delta_s) for delta_s in (0.0078125, 0.016666668, 0.04000000283)]
    [128.0, 60.0, 25.0]
    """
    for digits in range(_DIGITS):
        for rate_hz in (float(f"{1 / delta_s:.{digits}e}"), 1 / float(f"{delta_s:.{digits}e}")):
            if abs(rate_hz * delta_s - 1) <= precision:
                return rate_hz
    return 1 / delta_s


def complete(stats: Any, data: bytes) -> dict[str, float]:
    """Mend the rate, start and channel code of ObsPy's `stats`, and return what it says of sensor and event."""
    sac = stats.sac
    # Through text, so that the float32 nearest to 34.1 is 34.1 again.
    header = {name: float(str(sac[key])) for key, name in FIELDS.items() if key in sac}
    if "o" in sac:
        header["event_time_s"] = round(stats.starttime.timestamp - float(sac.get("b", 0)) + float(sac["o"]), 3)
    if header.get("event_depth_km", 0) > _MAX_DEPTH_KM:
        header["event_depth_km"] /= 1000
    if -90 <= (incidence_deg := float(str(sac.get("cmpinc", math.nan)))) <= 180:
        # CMPINC counts from straight up and is never negative, so a negative one is SEED's dip.
        header["dip_deg"] = round(incidence_deg - 90, 4) if incidence_deg >= 0 else incidence_deg
        stats.channel = stats.channel.strip() or _code(header["dip_deg"], header.get("azimuth_deg"))
    _set_clock(stats, data)
    return header


def _set_clock(stats: Any, data: bytes) -> None:
    delta_s, begin_s = float(stats.sac.delta), float(stats.sac.get("b", 0))
    order, version, count = _layout(data) or ("", 0, 0)
    stats.sampling_rate = intended_rate_hz(delta_s, _PRECISION if version else _TEXT_PRECISION)
    if version == 7 and len(data) >= _HEADER_BYTES + 4 * count + _FOOTER_BYTES:
        exact_delta_s, exact_begin_s = struct.unpack_from(f"{order}2d", data, _HEADER_BYTES + 4 * count)
        # A footer that only repeats the rounded number says no more than it.
        if exact_delta_s != delta_s and math.isclose(exact_delta_s, delta_s, rel_tol=_PRECISION):
            stats.sampling_rate = 1 / exact_delta_s
        if math.isclose(exact_begin_s, begin_s, rel_tol=_PRECISION):
            stats.starttime += exact_begin_s - begin_s


def _code(dip_deg: float, azimuth_deg: float | None) -> str:
    """A name for a component that has none, which differs among the three of a sensor."""
    if abs(dip_deg) > 60:
        return "Z"
    if azimuth_deg is None or not math.isfinite(azimuth_deg):
        return "1"
    if abs(dip_deg) > 30:
        return "UVW"[int(azimuth_deg // 120) % 3]
    return "E" if 45 <= azimuth_deg % 180 < 135 else "N"
