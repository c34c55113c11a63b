"""Whole files of records in any format that ObsPy reads, with what their headers say of sensor and event."""

import glob
import io
import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from seismake._core.errors import InputError
from seismake._core.zones import JAPAN
from seismake.formats._waveforms import sac
from seismake.formats._waveforms.geometry import GATHER_FORMATS, gather_headers
from seismake.formats._waveforms.text_records import read_text_records
from seismake.formats._waveforms.win import is_win, read_win
from seismake.signal._records.record import Record

Header = dict[str, Any]

_KNET_FIELDS = {name: sac.FIELDS[name] for name in ("stla", "stlo", "stel", "evla", "evlo", "evdp", "mag")}
#: SEG-Y's trace identification codes of a multicomponent sensor: vertical, cross-line and in-line.
_SEGY_COMPONENTS = {12: "Z", 13: "2", 14: "1"}


def read_traces(path: Path, data: bytes) -> tuple[list[tuple[Record, Header]], str]:
    """Every segment of samples in a file whose content is `data`, on its own clock, and what is wrong with the file."""
    if is_win(data):
        traces, problem = read_win(path, data)
        return [(record, header | {"zone": JAPAN}) for record, header in traces], problem
    return read_text_records(path, data) or (_read_with_obspy(path, data), "")


def is_seg2(data: bytes) -> bool:
    """By the first two numbers of the file, in either byte order: its mark, and revision 1."""
    return data[:4] in (b"\x55\x3a\x01\x00", b"\x3a\x55\x00\x01")


def read_stream(path: Path, data: bytes) -> Any:
    """A file as ObsPy reads it, with codes for the traces of a gather."""
    import obspy

    from seismake.formats._waveforms.seg2 import read_seg2

    # ObsPy would unpickle such a file, which runs whatever it holds.
    if b"obspy.core.stream" in data[:100]:
        raise InputError("it is a Python pickle, which is not safe to open", path, hint="Save it as miniSEED")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if whole := sac.whole_sac(data):
                stream = obspy.read(io.BytesIO(whole), format="SAC", fsize=False)
            elif is_seg2(data):
                stream = read_seg2(data)
            else:
                stream = obspy.read(glob.escape(str(path.absolute())))
    except MemoryError:
        raise
    except Exception as error:  # ObsPy's readers raise anything, down to a bare Exception.
        unknown = isinstance(error, TypeError) and "Unknown format" in str(error)
        cause = "it is in no known format of seismic records" if unknown else "it is damaged"
        raise InputError(cause, path) from error
    _name_gather(stream)
    return stream


def _read_with_obspy(path: Path, data: bytes) -> list[tuple[Record, Header]]:
    stream = read_stream(path, data)
    traces = [trace for trace in stream if holds_samples(trace)]
    places = gather_headers(traces, getattr(stream, "stats", {}).get("binary_file_header"))
    headers = [_header(trace.stats, data) | place for trace, place in zip(traces, places, strict=True)]
    return list(zip(map(to_record, traces), headers, strict=True))


def _name_gather(stream: Any) -> None:
    """Give codes to the traces of SEG-2, SEG-Y and SU, which have only numbers, and put SEG-2's on one scale."""
    gather = [trace for trace in stream if trace.stats.get("_format") in GATHER_FORMATS]
    codes = [_gather_codes(trace.stats, number) for number, trace in enumerate(gather, 1)]
    # A trace's own number serves unless two that start together share it, as where a writer leaves it at zero.
    distinct = len({(code, trace.stats.starttime.ns) for code, trace in zip(codes, gather, strict=True)}) == len(gather)
    for number, (trace, (station, channel)) in enumerate(zip(gather, codes, strict=True), 1):
        trace.stats.station, trace.stats.channel = station if distinct else str(number), channel
        if trace.stats.calib != gather[0].stats.calib and gather[0].stats.calib:
            trace.data = trace.data * (trace.stats.calib / gather[0].stats.calib)


def _gather_codes(stats: Any, position: int) -> tuple[str, str]:
    """The station, which is the channel's number unless the file names one with its components; and the component."""
    if seg2 := stats.get("seg2"):
        if (direction := seg2.get("REGISTRATION_DIRECTION", "").upper()) in ("X", "Y", "Z"):
            return seg2.get("STATION_CODE") or seg2.get("STATION_NAME") or "1", direction
        return seg2.get("CHANNEL_NUMBER") or str(position), ""
    header = (stats.get("segy") or stats.su).trace_header
    number = str(header.trace_number_within_the_original_field_record or position)
    return number, _SEGY_COMPONENTS.get(header.trace_identification_code, "")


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


def _header(stats: Any, data: bytes) -> Header:
    header: Header = {}
    if stats.get("sac"):
        header = sac.complete(stats, data)
    elif knet := stats.get("knet"):
        header = {name: float(knet[key]) for key, name in _KNET_FIELDS.items() if key in knet}
        header |= {"event_time_s": knet["evot"].timestamp, "scale": float(stats.calib), "unit": "m/s**2", "on_utc": 1}
    return {name: value for name, value in header.items() if isinstance(value, str) or math.isfinite(value)}
