"""Gaps that a recorder or a converter has filled with a constant or a straight line."""

from dataclasses import replace

import numpy as np

from seismake._stats.runs import true_runs
from seismake.signal._records.record import Record

#: A slow wave in few counts keeps one slope for several samples, but not for this many.
_MIN_LINE_SAMPLES = 20
#: The share by which a line's slope may vary: the rounding of single precision.
_SLOPE_TOLERANCE = 1e-3
#: Looking at this many samples of each block rules out nearly every block of noise.
_PROBES = 3
#: Blocks nearer than this many samples are searched together, which bounds the number of searches.
_NEAR_SAMPLES = 4096


def filled_runs(samples: np.ndarray, shortest: int) -> np.ndarray:
    """Rows of (first, one past the last) sample of each constant or straight run of at least `shortest` samples.

    >>> noise = np.random.default_rng(0).normal(size=300)
    >>> noise[40:100], noise[200:250] = 0, np.linspace(-1, 2, 50)
    >>> filled_runs(noise, 30).tolist()
    [[40, 100], [200, 250]]
    """
    runs = [first + _straight_runs(samples[first:last]) for first, last in _suspects(samples, shortest)]
    found = np.concatenate([np.empty((0, 2), int), *runs])
    found = found[found[:, 1] - found[:, 0] >= shortest]
    return found[np.array([_is_fill(samples[first:last]) for first, last in found.tolist()], bool)]


def live_parts(record: Record, shortest: int, min_jump: float | None = None) -> list[Record]:
    """The record without its `filled_runs`.

    A coarse digitiser holds one value while the ground is quiet. Where that must pass, give `min_jump`: a run then
    counts only if, with the sample on each side, it spans more than this share of the record's range.
    """
    samples = record.samples
    runs = filled_runs(samples, shortest)
    if min_jump is not None and len(runs):
        spans = np.array([_span(samples[max(first - 1, 0) : last + 1]) for first, last in runs.tolist()])
        runs = runs[spans > min_jump * _span(samples)]
    edges = np.concatenate([[0], runs.ravel(), [len(samples)]]).reshape(-1, 2)
    return [
        replace(record, start_s=record.start_s + first / record.rate_hz, samples=samples[first:last])
        for first, last in edges.tolist()
        if last - first > 1
    ]


def _span(samples: np.ndarray) -> float:
    return float(samples.max()) - float(samples.min())


def _keeps_slope(before: np.ndarray, middle: np.ndarray, after: np.ndarray) -> np.ndarray:
    step = np.subtract(after, middle, dtype=np.float64)
    return abs(step - middle + before) <= _SLOPE_TOLERANCE * abs(step)


def _suspects(samples: np.ndarray, shortest: int) -> list[tuple[int, int]]:
    """Spans that hold every long run whole, found from a few samples of each block. A run covers at least one block."""
    block = max((shortest - 2) // 2, 1)
    end = max((len(samples) - 2) // block, 0) * block
    starts = block * np.flatnonzero(_keeps_slope(*(samples[k : end + k : block] for k in range(3))))
    for probe in range(1, _PROBES):
        at = starts + probe * (block - 1) // (_PROBES - 1)
        starts = starts[_keeps_slope(samples[at], samples[at + 1], samples[at + 2])]
    groups = np.split(starts, np.flatnonzero(np.diff(starts) > max(_NEAR_SAMPLES, 4 * block)) + 1)
    return [(max(group[0] - block, 0), group[-1] + 2 * block + 2) for group in groups if len(group)]


def _straight_runs(samples: np.ndarray) -> np.ndarray:
    straight = _keeps_slope(samples[:-2], samples[1:-1], samples[2:])
    return true_runs(straight) + np.array([0, 2])


def _is_fill(run: np.ndarray) -> bool:
    """A long wave that is finely sampled also keeps its slope from sample to sample, but leaves the line in the end."""
    if run[0] == run[-1]:
        return True
    line = np.linspace(float(run[0]), float(run[-1]), len(run))
    return len(run) >= _MIN_LINE_SAMPLES and bool(abs(run - line).max() <= abs(line[1] - line[0]))
