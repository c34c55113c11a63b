"""One sensor's cleaned records and band energies: what onsets are sought in."""

import bisect
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from seismake._core.jit import kernel
from seismake.signal._onsets.trigger import LEAD_S, BandEnergy, band_energy, octave_bands
from seismake.signal._quality.filled_gaps import live_parts
from seismake.signal._quality.spikes import without_spikes
from seismake.signal._records.record import Record, component, merge
from seismake.signal._spectral.filters import butterworth

#: Records further apart than this share no earthquake, and are taken one by one.
_SEPARATE_S = 60.0
#: Slower records hold no onsets of local earthquakes.
_MIN_RATE_HZ = 10.0
#: Ground noise never holds one value, or one slope, for this long; a filled gap does.
_MIN_FILL_S = 0.5
#: Nor for this many samples, which is the stricter test at low rates.
_MIN_FILL_SAMPLES = 20
#: Filters run this many periods of their lower corner ahead of a window, to settle.
_SETTLE_PERIODS = 2.0


@dataclass(frozen=True, eq=False)
class Direction:
    """The vertical channel, or the horizontal ones: each as its fragments, in order."""

    channels: list[list[Record]]
    bands: BandEnergy

    def around(self, time_s: float) -> list[Record]:
        """Each channel's fragment that holds a time; if some run on well to both sides of it, only those."""
        nearest = (own[bisect.bisect(own, time_s, key=lambda part: part.start_s) - 1] for own in self.channels)
        parts = [part for part in nearest if part.start_s <= time_s < part.end_s]
        return [part for part in parts if part.start_s + LEAD_S <= time_s < part.end_s - LEAD_S] or parts


@dataclass(frozen=True, eq=False)
class Motion:
    """A sensor's motion over some time. A sensor that lacks a direction has the other in its place."""

    vertical: Direction
    horizontal: Direction
    start_s: float
    end_s: float

    @property
    def has_both(self) -> bool:
        """Whether there are a vertical and a horizontal channel."""
        return self.vertical is not self.horizontal


def motions(
    records: Iterable[Record],
    low_hz: float = 1.0,
    high_hz: float = math.inf,
    arrivals_s: Sequence[tuple[float, float]] = (),
) -> Iterator[Motion]:
    """One sensor's records, without filled gaps and spikes, in spans of time that have no long gap."""
    min_rate_hz = max(_MIN_RATE_HZ, 5 * low_hz)
    usable = (part for part in merge(records) if component(part.id) and part.rate_hz >= min_rate_hz)
    live = (live for part in usable for live in _live(part) if live.end_s - live.start_s > LEAD_S)
    parts = sorted((without_spikes(part, arrivals_s) for part in live), key=lambda part: part.start_s)
    together: list[Record] = []
    end_s = -math.inf
    for part in parts:
        if together and part.start_s > end_s + _SEPARATE_S:
            yield _motion(together, low_hz, high_hz)
            together = []
        together.append(part)
        end_s = max(end_s, part.end_s)
    if together:
        yield _motion(together, low_hz, high_hz)


def _live(record: Record) -> list[Record]:
    return live_parts(record, max(_MIN_FILL_SAMPLES, round(_MIN_FILL_S * record.rate_hz)))


def _motion(parts: list[Record], low_hz: float, high_hz: float) -> Motion:
    start_s, end_s = parts[0].start_s, max(part.end_s for part in parts)
    bands_hz = octave_bands(min(part.rate_hz for part in parts), low_hz, high_hz)
    by_channel = defaultdict(list)
    for part in parts:
        by_channel[part.id].append(part)
    directions = []
    for vertical in (True, False):
        channels = [own for code, own in sorted(by_channel.items()) if (component(code) == "Z") == vertical]
        if channels:
            directions.append(Direction(channels, band_energy(channels, bands_hz, start_s, end_s)))
    return Motion(directions[0], directions[-1], start_s, end_s)


def filtered_window(
    parts: list[Record], start_s: float, end_s: float, low_hz: float, high_hz: float | None
) -> tuple[Record, np.ndarray]:
    """The first fragment's cut, and as rows each fragment's filtered samples, over the span that all of them cover."""
    parts = [part for part in parts if part.rate_hz == parts[0].rate_hz]
    start_s, end_s = max(start_s, *(part.start_s for part in parts)), min(end_s, *(part.end_s for part in parts))
    cut = parts[0].cut(start_s, end_s)
    firsts = [max(round((cut.start_s - part.start_s) * cut.rate_hz), 0) for part in parts]
    lead = min(round(_SETTLE_PERIODS / low_hz * cut.rate_hz), *firsts)
    rows = [part.samples[first - lead : first + len(cut.samples)] for part, first in zip(parts, firsts, strict=True)]
    count = min(map(len, rows))
    samples = np.array([row[:count] for row in rows], np.float64)
    filter_in_place(samples, butterworth(cut.rate_hz, low_hz, high_hz))
    return cut, samples[:, lead:]


@kernel
def filter_in_place(rows: np.ndarray, sections: np.ndarray) -> None:
    """`band_pass` with a lower corner. SciPy's `sosfilt` spends 0.05 ms on its arguments, ten times a window's work."""
    for row in range(len(rows)):
        offset = rows[row, 0] if rows.shape[1] else 0.0
        for k in range(len(sections)):
            b0, b1, b2, a1, a2 = sections[k, 0], sections[k, 1], sections[k, 2], sections[k, 4], sections[k, 5]
            near = far = 0.0
            for i in range(rows.shape[1]):
                x = rows[row, i] - offset
                rows[row, i] = y = b0 * x + near
                near, far = (b1 * x + far) - a1 * y, b2 * x - a2 * y
            offset = 0.0
