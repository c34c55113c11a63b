"""Whole files of records in any format that ObsPy reads, with what their headers say of sensor and event."""

import glob
import io
import math
import struct
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from seismake._core.errors import InputError
from seismake._core.zones import JAPAN
from seismake.formats._waveforms.win import is_win, read_win
from seismake.signal._records.record import Record

Header = dict[str, Any]

#: The length of a binary SAC header.
_SAC_HEADER_BYTES = 632
#: The byte at which the header's version, NVHDR, stands.
_SAC_VERSION_AT = 304
#: The byte at which the number of samples, NPTS, stands.
_SAC_COUNT_AT = 316
_SAC_FIELDS = {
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
_KNET_FIELDS = {name: _SAC_FIELDS[name] for name in ("stla", "stlo", "stel", "evla", "evlo", "evdp", "mag")}
#: No earthquake is deeper, so a larger SAC `evdp` follows the older convention of metres.
_MAX_DEPTH_KM = 800


def read_traces(path: Path, data: bytes) -> tuple[list[tuple[Record, Header]], str]:
    """Every segment of samples in a file whose content is `data`, on its own clock, and what is wrong with the file."""
    if is_win(data):
        traces, problem = read_win(path, data)
        return [(record, header | {"zone": JAPAN}) for record, header in traces], problem
    return _read_with_obspy(path, data), ""


def _read_with_obspy(path: Path, data: bytes) -> list[tuple[Record, Header]]:
    import obspy

    # ObsPy would unpickle such a file, which runs whatever it holds.
    if b"obspy.core.stream" in data[:100]:
        raise InputError("it is a Python pickle, which is not safe to open", path, hint="Save it as miniSEED")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if sac := _whole_sac(data):
                stream = obspy.read(io.BytesIO(sac), format="SAC", fsize=False)
            else:
                stream = obspy.read(glob.escape(str(path.absolute())))
    except MemoryError:
        raise
    except Exception as error:  # ObsPy's readers raise anything, down to a bare Exception.
        unknown = isinstance(error, TypeError) and "Unknown format" in str(error)
        cause = "it is in no known format of seismic records" if unknown else "it is damaged"
        raise InputError(cause, path) from error
    return [(to_record(trace), _header(trace.stats)) for trace in stream if holds_samples(trace)]


def holds_samples(trace: Any) -> bool:
    """False for log text and for empty traces."""
    return trace.data.dtype.kind in "iuf" and len(trace.data) > 0 and 0 < trace.stats.sampling_rate < math.inf


def to_record(trace: Any) -> Record:
    """An ObsPy trace as a record."""
    stats = trace.stats
    codes = (stats.network, stats.station, stats.location, stats.channel)
    samples = np.asarray(trace.data, trace.data.dtype.newbyteorder("="))
    channel_id = ".".join(code.strip().replace(".", "_") for code in codes)
    return Record(channel_id, stats.starttime.ns / 1e9, float(stats.sampling_rate), samples)


def _whole_sac(data: bytes) -> bytes | None:
    """A binary SAC file, its sample count cut to what has been written so far; None for other formats."""
    if len(data) < _SAC_HEADER_BYTES:
        return None
    for order in "<>":
        (version,), (count,) = (struct.unpack_from(f"{order}i", data, at) for at in (_SAC_VERSION_AT, _SAC_COUNT_AT))
        if version in (6, 7) and count > 0 and struct.unpack_from(f"{order}f", data)[0] > 0:
            whole = min(count, (len(data) - _SAC_HEADER_BYTES) // 4)
            return data[:_SAC_COUNT_AT] + struct.pack(f"{order}i", whole) + data[_SAC_COUNT_AT + 4 :]
    return None


def _header(stats: Any) -> Header:
    header: Header = {}
    if sac := stats.get("sac"):
        # Through text, so that the float32 nearest to 34.1 is 34.1 again.
        header = {name: float(str(sac[key])) for key, name in _SAC_FIELDS.items() if key in sac}
        if "o" in sac:
            header["event_time_s"] = round(stats.starttime.timestamp - float(sac.get("b", 0)) + float(sac["o"]), 3)
        if header.get("event_depth_km", 0) > _MAX_DEPTH_KM:
            header["event_depth_km"] /= 1000
    elif knet := stats.get("knet"):
        header = {name: float(knet[key]) for key, name in _KNET_FIELDS.items() if key in knet}
        header |= {"event_time_s": knet["evot"].timestamp, "scale": float(stats.calib), "unit": "m/s**2", "on_utc": 1}
    return {name: value for name, value in header.items() if isinstance(value, str) or math.isfinite(value)}
