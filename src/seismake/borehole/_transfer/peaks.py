"""Peaks of spectra: the first resonance, and histograms of where the main peaks fall."""

import math
from collections.abc import Iterator

import numpy as np

from seismake.borehole._transfer.deconvolution import MAX_RESONANCE_MULTIPLE, MIN_RESONANCE_MULTIPLE, peak_between
from seismake.borehole._transfer.spectra import FREQUENCY_GRID_HZ, STEPS_PER_OCTAVE
from seismake.signal._spectral.frequency_grid import grid_hz

#: A resonance stands this many times above the troughs on either side of it. Less would take ripples for one.
_MIN_PROMINENCE = 1.4
#: The lowest first resonance, over the quarter-wavelength frequency. Vp seldom falls with depth, and a lower peak of
#: the vertical is one of S, leaked into it.
_MIN_MULTIPLE_BY_COMPONENT = {"horizontal": MIN_RESONANCE_MULTIPLE, "vertical": 0.75}
#: One event's resonance is sought within these multiples of the one over all events; softening only lowers it.
_EVENT_RANGE = 0.55, 1.35
#: Main peaks are a third of an octave apart at least, so that the ripples on one peak do not count as others.
_MIN_SEPARATION_STEPS = STEPS_PER_OCTAVE // 3
#: Bins are half that wide, so that two main peaks never share one.
_BINS_PER_OCTAVE = 6
#: The bins cover the frequency grid.
HISTOGRAM_EDGES_HZ = grid_hz(np.arange(-4 * _BINS_PER_OCTAVE, 9 * _BINS_PER_OCTAVE + 2), _BINS_PER_OCTAVE)
#: Room for the first resonance and two overtones.
N_MAIN_PEAKS = 3


def _prominent(log_ratio: np.ndarray) -> Iterator[int]:
    """The indices of the peaks that stand out, from low frequencies up."""
    middle = log_ratio[1:-1]
    for index in np.flatnonzero((middle > log_ratio[:-2]) & (middle >= log_ratio[2:])) + 1:
        falls = []
        for side in (log_ratio[:index][::-1], log_ratio[index + 1 :]):
            higher = np.flatnonzero(side > log_ratio[index])
            falls.append(log_ratio[index] - np.nanmin(side[: higher[0] if len(higher) else None]))
        if min(falls) > math.log(_MIN_PROMINENCE):
            yield int(index)


def _refined_hz(log_ratio: np.ndarray, index: int) -> float:
    return float(FREQUENCY_GRID_HZ[0] * 2 ** (peak_between(log_ratio, index - 1, index + 1)[0] / STEPS_PER_OCTAVE))


def first_resonance_hz(
    ratio: np.ndarray, delay_s: float = math.nan, longest_s: float = math.inf, component: str = "horizontal"
) -> float:
    """The lowest clear peak of a spectral ratio on the frequency grid; NaN if there is none.

    A peak is not taken if it cannot be the first resonance of a column with this one-way time or, where that is
    unknown, with a time up to `longest_s`.
    """
    log_ratio = np.log(ratio)
    for index in _prominent(log_ratio):
        if (
            4 * (longest_s if math.isnan(delay_s) else delay_s) * FREQUENCY_GRID_HZ[index]
            >= _MIN_MULTIPLE_BY_COMPONENT[component]
        ):
            return (
                math.nan
                if 4 * delay_s * FREQUENCY_GRID_HZ[index] > MAX_RESONANCE_MULTIPLE
                else _refined_hz(log_ratio, index)
            )
    return math.nan


def resonance_near_hz(ratio: np.ndarray, usual_hz: float) -> float:
    """The highest point of one event's spectral ratio near the usual resonance; NaN if that is no clear peak."""
    if not math.isfinite(usual_hz):
        return math.nan
    first, last = np.searchsorted(FREQUENCY_GRID_HZ, np.multiply(_EVENT_RANGE, usual_hz))
    log_ratio = np.log(ratio[first : last + 1])
    if not np.isfinite(log_ratio).any():
        return math.nan
    index = int(np.nanargmax(log_ratio))
    lower_on_both_sides = all(np.isfinite(side).sum() > 2 for side in (log_ratio[:index], log_ratio[index + 1 :]))
    if not lower_on_both_sides or log_ratio[index] - np.nanmin(log_ratio) < math.log(_MIN_PROMINENCE):
        return math.nan
    near = np.log(ratio[first + index - 1 : first + index + 2])
    return _refined_hz(np.log(ratio), first + index) if np.isfinite(near).all() else math.nan


def peak_histograms(spectra: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How many rows have their highest peak in each bin, and how many of their three main peaks fall there."""
    left = np.where(np.isfinite(spectra), spectra, np.inf)
    middle = left[:, 1:-1]
    heights = np.where((middle > left[:, :-2]) & (middle >= left[:, 2:]) & np.isfinite(middle), middle, -np.inf)
    counts = []
    for _ in range(N_MAIN_PEAKS):
        index = heights.argmax(axis=1)
        counts.append(
            np.histogram(FREQUENCY_GRID_HZ[index + 1][np.isfinite(heights.max(axis=1))], HISTOGRAM_EDGES_HZ)[0]
        )
        heights[abs(np.arange(heights.shape[1]) - index[:, None]) <= _MIN_SEPARATION_STEPS] = -np.inf
    return counts[0], np.sum(counts, axis=0)
