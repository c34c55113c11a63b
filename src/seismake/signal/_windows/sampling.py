"""The grid of windows, which counts from 1970, and how a window is sampled."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

#: A segment is masked in this many cells, so that a short transient costs little of a record.
MASK_CELLS_PER_SEGMENT = 16


@dataclass(frozen=True)
class Sampling:
    """How one day of an array is cut. The frequency grid's steps `lowest` to `highest` stand for 2^(step / 12) Hz."""

    window_s: float
    segments: int
    segment_samples: int
    lowest: int
    highest: int

    @property
    def window_samples(self) -> int:
        return self.segments * self.segment_samples

    @property
    def rate_hz(self) -> float:
        return self.window_samples / self.window_s

    @property
    def mask_cells(self) -> int:
        return self.segments * MASK_CELLS_PER_SEGMENT


def window_numbers(spans_s: Iterable[tuple[float, float]], window_s: float) -> list[int]:
    """The windows that hold more than a second of these spans; window n begins n lengths after 1970-01-01 UTC."""
    ranges = (range(math.floor((a + 1) / window_s), math.ceil((b - 1) / window_s)) for a, b in spans_s)
    return sorted(set().union(*ranges))
