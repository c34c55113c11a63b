"""Files of records as chunks: pieces of one channel and one day, known by their content and not by their file.

A day is cut in three: its first and its last half hour, which the neighbouring days' windows reach into, and the rest.
So a file that grows changes only its newest chunks, and today's new samples leave yesterday's products alone.
"""

import functools
import hashlib
import io
import itertools
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from seismake._core.errors import InputError
from seismake._core.time import DAY_S, iso
from seismake.formats._waveforms import miniseed3
from seismake.formats._waveforms.miniseed import Headers, is_miniseed, read_headers
from seismake.formats._waveforms.traces import Header, holds_samples, read_traces, to_record
from seismake.formats._waveforms.win import is_win
from seismake.signal._records.record import Record, merge, weighted_sum

#: Where a day's three parts begin.
_CUTS_S = np.array([0, 1800, DAY_S - 1800])
#: A longer gap ends a chunk, so that chunks show when a channel ran; shorter ones would only swell the index.
_MAX_GAP_S = 2.0


class Chunk(NamedTuple):
    """Part of one channel's samples in one file."""

    id: str
    start_s: float
    end_s: float
    rate_hz: float
    #: Of the content, so the same in any copy of the file.
    digest: str
    #: What the file says of the sensor and the event.
    header: Header
    path: str
    #: For miniSEED, the bytes of the file that hold the chunk, among other channels' records.
    first_byte: int = 0
    last_byte: int = 0
    #: What has been added to the file's clock to get UTC.
    shift_s: float = 0.0
    #: For a chunk that is derived from recorded ones, each of those after its weight. The first has this one's span,
    #: or a longer one. The others, of other channels, are added to it.
    terms: tuple[tuple[float, "Chunk"], ...] = ()

    @property
    def recorded(self) -> list["Chunk"]:
        """The chunks of files that it is made of."""
        return [part for _, part in self.terms] or [self]

    @property
    def n_samples(self) -> int:
        return round((self.end_s - self.start_s) * self.rate_hz)


@dataclass(frozen=True)
class Contents:
    """What a file holds, and what is wrong with it, if anything."""

    sha256: str
    chunks: list[Chunk]
    problem: str = ""
    #: Whether its channels are named by a table in another file, as in WIN.
    has_table: bool = False


class ChangedFileError(RuntimeError):
    """A file no longer holds what was planned from it."""


def scan(path: Path) -> Contents:
    """Index a file, as far as it is whole."""
    data = path.read_bytes()
    sha256 = hashlib.sha256(data).hexdigest()
    has_table = False
    if is_miniseed(data):
        headers = read_headers(data)
        chunks = list(_miniseed_chunks(path, data, headers))
        problem = f"{headers.damaged_bytes} bytes of it are damaged" if headers.damaged_bytes else ""
    else:
        has_table = is_win(data)
        try:
            traces, problem = read_traces(path, data) if data else ([], "")
        except InputError as error:
            return Contents(sha256, [], error.cause, has_table)
        chunks = [chunk for trace in traces for chunk in _trace_chunks(path, *trace)]
    return Contents(sha256, chunks, problem if chunks else problem or "it holds no samples", has_table)


def read_chunks(chunks: list[Chunk], damaged: list[str]) -> list[Record]:
    """The samples of some chunks, on UTC. What cannot be decoded is left out and described in `damaged`."""
    once = {_key(part): part for chunk in chunks for part in chunk.recorded}
    read = dict(zip(once, _read_each(list(once.values()), damaged), strict=True))
    # In the chunks' order and not the files', so that names never decide which of two overlapping records wins.
    return [record for chunk in chunks for record in (_derive(chunk, read) if chunk.terms else read[_key(chunk)])]


def _key(chunk: Chunk) -> tuple[str, float, str]:
    return chunk.id, chunk.start_s, chunk.digest


def _derive(chunk: Chunk, read: dict[tuple[str, float, str], list[Record]]) -> list[Record]:
    """The weighted sum of a chunk's terms, wherever all their channels have samples."""
    weights = {part.id: weight for weight, part in chunk.terms}
    channels = (
        merge(one for _, part in chunk.terms if part.id == name for one in read[_key(part)]) for name in weights
    )
    total = weighted_sum(list(zip(weights.values(), channels, strict=True)))
    # A chunk's own ends are rounded, so it is cut only where it stops short of its first term.
    whole, half_s = chunk.terms[0][1], 0.5 / chunk.rate_hz
    start_s = chunk.start_s - half_s if chunk.start_s > whole.start_s else -np.inf
    end_s = chunk.end_s - half_s if chunk.end_s < whole.end_s else np.inf
    return [replace(record.cut(start_s, end_s), id=chunk.id) for record in total]


def _read_each(chunks: list[Chunk], damaged: list[str]) -> list[list[Record]]:
    found: dict[int, list[Record]] = {}
    by_file = sorted(enumerate(chunks), key=lambda entry: entry[1].path)
    for path, group in itertools.groupby(by_file, lambda entry: entry[1].path):
        traces = None
        for number, chunk in group:
            if chunk.last_byte:
                found[number] = _decode(_miniseed_content(chunk), chunk, damaged)
            else:
                traces = traces or read_traces(Path(path), Path(path).read_bytes())[0]
                found[number] = [_find(chunk, [record for record, _ in traces])]
    return [
        [replace(record, id=chunk.id, start_s=record.start_s + chunk.shift_s) for record in found[number]]
        for number, chunk in enumerate(chunks)
    ]


def _digest(content: bytes | np.ndarray) -> str:
    return hashlib.sha256(content).hexdigest()[:24]  # type: ignore[arg-type]


def _part_of_day(time_s: np.ndarray) -> np.ndarray:
    day, second = np.divmod(time_s, DAY_S)
    return day * len(_CUTS_S) + np.searchsorted(_CUTS_S, second, side="right")


def _miniseed_chunks(path: Path, data: bytes, headers: Headers) -> Iterator[Chunk]:
    end_s = headers.start_s + headers.count / headers.rate_hz
    for channel, channel_id in enumerate(headers.ids):
        rows = np.flatnonzero(headers.channel == channel)
        jump = abs(headers.start_s[rows[1:]] - end_s[rows[:-1]]) > _MAX_GAP_S
        cut = jump | (np.diff(_part_of_day(headers.start_s[rows])) != 0) | (np.diff(headers.rate_hz[rows]) != 0)
        for part in np.split(rows, np.flatnonzero(cut) + 1):
            span_s = round(float(headers.start_s[part].min()), 4), round(float(end_s[part].max()), 4)
            first_byte, last_byte = int(headers.offset[part[0]]), int((headers.offset + headers.length)[part[-1]])
            digest = _digest(headers.content(data, part))
            rate_hz = float(headers.rate_hz[part[0]])
            yield Chunk(channel_id, *span_s, rate_hz, digest, {}, str(path), first_byte, last_byte)


def _trace_chunks(path: Path, record: Record, header: Header) -> Iterator[Chunk]:
    days = np.arange(record.start_s // DAY_S, record.end_s // DAY_S + 2)
    for start_s, end_s in itertools.pairwise((days[:, None] * DAY_S + _CUTS_S).ravel().tolist()):
        if len((part := record.cut(start_s, end_s)).samples):
            digest = _digest(np.ascontiguousarray(part.samples))
            yield Chunk(part.id, part.start_s, part.end_s, part.rate_hz, digest, header, str(path))


def _changed(chunk: Chunk) -> ChangedFileError:
    return ChangedFileError(f"{chunk.path} has changed since this run began. Run again.")


def _find(chunk: Chunk, records: list[Record]) -> Record:
    half_s = 0.5 / chunk.rate_hz + chunk.shift_s
    for record in records:
        if record.id == chunk.id:
            part = record.cut(chunk.start_s - half_s, chunk.end_s - half_s)
            if _digest(np.ascontiguousarray(part.samples)) == chunk.digest:
                return part
    raise _changed(chunk)


def _miniseed_content(chunk: Chunk) -> bytes:
    with Path(chunk.path).open("rb") as file:
        file.seek(chunk.first_byte)
        data = file.read(chunk.last_byte - chunk.first_byte)
    if _digest(data) == chunk.digest:
        return data
    headers = read_headers(data)
    if len(headers.channel):
        content = headers.content(data, np.flatnonzero(headers.channel == headers.channel[0]))
        if _digest(content) == chunk.digest:
            return content
    raise _changed(chunk)


@functools.cache
def _miniseed_reader() -> Callable[[io.BytesIO], Any]:
    """ObsPy's miniSEED plugin. Called directly it reads a minute of one channel in 0.3 ms; `obspy.read` takes 1 ms."""
    from importlib.metadata import distribution

    return distribution("obspy").entry_points.select(group="obspy.plugin.waveform.MSEED")["readFormat"].load()


def _decode(content: bytes, chunk: Chunk, damaged: list[str]) -> list[Record]:
    """Halves a chunk that does not decode, so that a damaged record costs only its own samples."""
    from obspy.io.mseed import InternalMSEEDWarning

    read_miniseed = _miniseed_reader()
    try:
        if miniseed3.SIGNATURE in content and read_headers(content).has_version_3:
            return merge(miniseed3.decode(content))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InternalMSEEDWarning)
            stream = read_miniseed(io.BytesIO(content))
        if not any("integrity check" in str(warning.message) for warning in caught):
            return [to_record(trace) for trace in stream if holds_samples(trace)]
    except MemoryError:
        raise
    except Exception:  # As in `read_traces`.
        pass
    headers = read_headers(content)
    if len(headers.offset) < 2:
        time_s = headers.start_s[0] + chunk.shift_s if len(headers.offset) else chunk.start_s
        damaged.append(f"{chunk.id} at {iso(time_s)}")
        return []
    middle = int(headers.offset[len(headers.offset) // 2])
    return _decode(content[:middle], chunk, damaged) + _decode(content[middle:], chunk, damaged)
