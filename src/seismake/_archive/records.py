"""The records of a study or an array, as chunks that can be looked up by time."""

import bisect
import fnmatch
import math
from collections.abc import Callable, Iterable

from seismake._core.time import DAY_S, day_of
from seismake._core.zones import utc_offset_s
from seismake.formats._waveforms.chunks import Chunk


class Records:
    """Chunks in order of time, each once however many files hold it, and the span that the campaign allows."""

    def __init__(self, chunks: Iterable[Chunk], start_s: float = -math.inf, end_s: float = math.inf) -> None:
        self.start_s, self.end_s = start_s, end_s
        inside = (chunk for chunk in chunks if chunk.end_s > start_s and chunk.start_s < end_s)
        once = {(chunk.start_s, chunk.id, chunk.digest): chunk for chunk in inside}
        self.chunks = [once[key] for key in sorted(once)]
        self._starts_s = [chunk.start_s for chunk in self.chunks]
        self._longest_s = max((chunk.end_s - chunk.start_s for chunk in self.chunks), default=0.0)

    @property
    def ids(self) -> list[str]:
        """The channels, as NET.STA.LOC.CHA."""
        return sorted({chunk.id for chunk in self.chunks})

    def where(self, keep: Callable[[Chunk], object]) -> "Records":
        """Just some of the chunks."""
        return Records(filter(keep, self.chunks), self.start_s, self.end_s)

    def between(self, start_s: float, end_s: float) -> list[Chunk]:
        """The chunks that reach into a span."""
        start_s, end_s = max(start_s, self.start_s), min(end_s, self.end_s)
        first, last = (bisect.bisect_left(self._starts_s, time_s) for time_s in (start_s - self._longest_s, end_s))
        return [chunk for chunk in self.chunks[first:last] if chunk.end_s > start_s] if start_s < end_s else []

    def spans(self, gap_s: float = 1.0) -> list[tuple[float, float]]:
        """When any channel ran, across gaps up to `gap_s`."""
        spans: list[tuple[float, float]] = []
        for chunk in self.chunks:
            start_s, end_s = max(chunk.start_s, self.start_s), min(chunk.end_s, self.end_s)
            if spans and start_s <= spans[-1][1] + gap_s:
                spans[-1] = spans[-1][0], max(spans[-1][1], end_s)
            else:
                spans.append((start_s, end_s))
        return spans

    def days(self) -> list[str]:
        """The UTC days that have samples."""
        numbers = {day for a, b in self.spans() for day in range(math.floor(a / DAY_S), math.ceil(b / DAY_S))}
        return [day_of(number * DAY_S) for number in sorted(numbers)]


def on_utc(chunk: Chunk, time_zone: str | None) -> Chunk:
    """A header's `zone` is the clock that its format keeps without saying so; `on_utc` marks one that is known."""
    zone = None if chunk.header.get("on_utc") else time_zone or chunk.header.get("zone")
    if not zone:
        return chunk
    shift_s = -float(utc_offset_s(zone, chunk.start_s))
    header = {key: value + shift_s if key == "event_time_s" else value for key, value in chunk.header.items()}
    return chunk._replace(start_s=chunk.start_s + shift_s, end_s=chunk.end_s + shift_s, shift_s=shift_s, header=header)


def is_excluded(channel_id: str, patterns: Iterable[str]) -> bool:
    """Whether a station code, or the first parts of NET.STA.LOC.CHA with wildcards, name this channel.

    >>> [is_excluded("UT.STN15..BHZ", [pattern]) for pattern in ("STN15", "STN1", "UT.STN1?", "*.*.*.BHN")]
    [True, False, True, False]
    """
    codes = channel_id.upper().split(".")
    for pattern in patterns:
        parts = ["" if part == "--" else part for part in pattern.upper().split(".")]
        if all(map(fnmatch.fnmatchcase, codes if len(parts) > 1 else codes[1:], parts)):
            return True
    return False
