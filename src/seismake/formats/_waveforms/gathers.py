"""Files of shots: the traces of each blow, and where along their line the headers put them."""

import hashlib
import itertools
import math
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from seismake._core.errors import InputError
from seismake.earth._coordinates import Projection
from seismake.formats._text import read_bytes
from seismake.formats._waveforms.geometry import gather_headers
from seismake.formats._waveforms.text_columns import read_columns
from seismake.formats._waveforms.traces import holds_samples, is_seg2, read_stream

#: A blow is recorded for a few seconds, and noise on the same spread for 15 or more.
MAX_SHOT_S = 12.0
#: A file with one of these endings is meant as a gather, even if it cannot be read.
GATHER_SUFFIXES = (".sg2", ".seg2", ".sgy", ".segy", ".su")
#: The wave that a component records, by the last letter of its code. In-line geophones give neither alone.
_WAVES = {"": "rayleigh", "Z": "rayleigh", "2": "love", "Y": "love", "T": "love"}
#: SEG-Y's trace identification codes of auxiliary traces, from the time break to the near-field gun signature.
_AUXILIARY = range(4, 11)
#: SEG-Y's offsets are whole metres or feet, so they agree with the coordinates only this well.
_OFFSET_TOLERANCE_M = 1.0
#: The bytes of SEG-Y's two file headers, and of each trace's.
_SEGY_FILE_BYTES = 3600
_SEGY_TRACE_BYTES = 240
_CUT_SHORT = "Copy it again from the recorder, or take it out"


class Gather(NamedTuple):
    """One blow on one component. What the file does not say is None, or empty."""

    #: By receiver.
    samples: np.ndarray
    rate_hz: float | None = None
    delay_s: float | None = None
    #: `rayleigh` or `love`; `other` for a component that gives neither.
    wave: str = ""
    #: Along the line.
    source_m: float | None = None
    receiver_m: np.ndarray | None = None
    #: From the source, which may stand beside the line.
    offset_m: np.ndarray | None = None

    @property
    def digest(self) -> str:
        """Of the samples, so the same in any copy of the file."""
        return hashlib.sha256(np.ascontiguousarray(self.samples)).hexdigest()[:24]  # type: ignore[arg-type]


class NoGatherError(InputError):
    """A file is in no format of gathers, as opposed to being a damaged one."""


def read_gathers(path: Path) -> list[Gather]:
    """Those of a file of text columns, or of SEG-2, SEG-Y, SU or whatever else ObsPy reads."""
    data = read_bytes(path)
    if not is_seg2(data) and (columns := read_columns(path, data)) is not None:
        return [Gather(columns)]
    try:
        stream = read_stream(path, data)
    except InputError as error:
        if "damaged" in error.cause or path.suffix.lower() in GATHER_SUFFIXES:
            raise InputError("The file is cut short or damaged", path, hint=_CUT_SHORT) from None
        raise NoGatherError("it is neither SEG-2, SEG-Y, SU nor columns of numbers", path) from None
    binary_header = getattr(stream, "stats", {}).get("binary_file_header")
    _refuse_cut_segy(stream, binary_header, path, len(data))
    traces = [trace for trace in stream if _segy(trace, "trace_identification_code") not in _AUXILIARY]
    if not traces or not all(map(holds_samples, traces)):
        raise InputError("A trace has no samples, so the file is cut short", path, hint=_CUT_SHORT)
    headers = gather_headers(traces, binary_header)
    gathers = []
    for _, run in itertools.groupby(zip(traces, headers, strict=True), _blow):
        by_wave: dict[str, list[tuple[Any, dict[str, float]]]] = {}
        for trace, header in run:
            code = trace.stats.channel[-1:]
            by_wave.setdefault(_WAVES.get(code, "other") if code else "", []).append((trace, header))
        gathers += [_gather(path, wave, part) for wave, own in by_wave.items() for part in _repeats(own)]
    return gathers


def _segy(trace: Any, field: str) -> int:
    own = trace.stats.get("segy") or trace.stats.get("su")
    return getattr(own.trace_header, field) if own else 0


def _refuse_cut_segy(stream: Any, binary_header: Any, path: Path, size: int) -> None:
    """ObsPy stops in silence at a file that ends between two traces, or within a trace's header."""
    if not binary_header:
        return
    count, announced = len(stream), binary_header.number_of_data_traces_per_ensemble
    sample_bytes = {3: 2, 8: 1}.get(binary_header.data_sample_format_code, 4)
    rest = size - _SEGY_FILE_BYTES - sum(_SEGY_TRACE_BYTES + sample_bytes * len(trace) for trace in stream)
    if count < announced or 0 < rest < _SEGY_TRACE_BYTES:
        cause = f"It ends after {count} traces" + f" of the {announced} that its header announces" * (count < announced)
        raise InputError(f"{cause}, so the file is cut short", path, hint=_CUT_SHORT)


def _blow(entry: tuple[Any, dict[str, float]]) -> tuple[Any, ...]:
    """What the traces of one blow have in common."""
    trace, header = entry
    return _segy(trace, "original_field_record_number"), *(header[key] for key in header if key.startswith("source"))


def _repeats(traces: list[tuple[Any, dict[str, float]]]) -> list[list[tuple[Any, dict[str, float]]]]:
    """Parted where the receivers start again, as in a file of several blows that are not numbered."""
    starts = [number for number, (_, header) in enumerate(traces) if header == traces[0][1]]
    if len(starts) == 1 or starts != list(range(0, len(traces), starts[1])) or starts[1] == 1:
        return [traces]
    return [traces[start : start + starts[1]] for start in starts]


def _gather(path: Path, wave: str, entries: list[tuple[Any, dict[str, float]]]) -> Gather:
    traces, headers = zip(*entries, strict=True)
    shapes = [(len(trace), trace.stats.sampling_rate) for trace in traces]
    (length, rate_hz), _ = Counter(shapes).most_common(1)[0]
    for number, shape in enumerate(shapes, 1):
        if shape != (length, rate_hz):
            cause = f"It has {shape[0]:,} samples at {shape[1]:g} Hz, and the others {length:,} at {rate_hz:g} Hz"
            raise InputError(f"{cause}, so the file is cut short or damaged", path, f"trace {number}", _CUT_SHORT)
    samples = np.array([trace.data for trace in traces], np.float32)
    return Gather(samples, float(rate_hz), headers[0].get("delay_s"), wave, *_along_line(headers))


def _along_line(headers: tuple[dict[str, float], ...]) -> tuple[float | None, np.ndarray | None, np.ndarray | None]:
    """The source's position, the receivers' and their offsets. On a line along x or y, that coordinate is kept."""
    receivers, source = _places_m(headers)
    stated_m = np.array([header.get("offset_m", 0.0) for header in headers])
    if np.isnan(receivers).any():
        if not np.ptp(stated_m):
            return (None if np.isnan(source).any() or not source.any() else float(source[0])), None, None
        towards = 1 if stated_m[-1] > stated_m[0] else -1
        return float(-towards * stated_m[0]), towards * (stated_m - stated_m[0]), abs(stated_m)
    span = receivers[np.hypot(*(receivers - receivers[0]).T).argmax()] - receivers[0]
    origin, direction = (receivers[0], span / (math.hypot(*span) or 1)) if span.all() else (0, np.sign(abs(span)))
    receiver_m, offset_m = (receivers - origin) @ direction, np.hypot(*(receivers - source).T)
    if stated_m.any() and not source.any() and abs(offset_m - abs(stated_m)).max() > _OFFSET_TOLERANCE_M:
        # The source's coordinates were left at zero.
        towards = np.sign((receiver_m[-1] - receiver_m[0]) * (stated_m[-1] - stated_m[0]))
        source_m = float(np.median(receiver_m - towards * stated_m))
        return source_m, receiver_m, abs(receiver_m - source_m)
    if np.isnan(source).any():
        return None, receiver_m, None
    return float((source - origin) @ direction), receiver_m, offset_m


def _places_m(headers: tuple[dict[str, float], ...]) -> tuple[np.ndarray, np.ndarray]:
    """East and north of the receivers and of the source, NaN where they are not given."""
    keys = ("latitude", "longitude") if "latitude" in headers[0] else ("x_m", "y_m")
    rows = [[header.get(key, np.nan) for key in keys] for header in headers]
    places = np.array([*rows, [headers[0].get(f"source_{key}", np.nan) for key in keys]])
    if "latitude" in keys:
        places = np.column_stack(Projection.around(*places[:1].T).to_xy_m(*places.T))
    return places[:-1], places[-1]
