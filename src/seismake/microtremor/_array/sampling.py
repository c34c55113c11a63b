"""The segments, the rate and the band of a day's windows, from a layout and its records' rates."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from seismake.microtremor._array.geometry import NEAR_FIELD_WAVELENGTH_M
from seismake.signal._records.resample import PASSBAND
from seismake.signal._spectral.frequency_grid import STEPS_PER_OCTAVE
from seismake.signal._windows.sampling import MASK_CELLS_PER_SEGMENT, Sampling

if TYPE_CHECKING:
    from seismake.microtremor._step_settings import Frequencies, WindowSettings

#: No array measures a wave longer than this many apertures.
_MAX_WAVELENGTH_APERTURES = 6
#: But quiet sensors reach up to this on however small a one.
_MAX_QUIET_WAVELENGTH_M = 1.5 * NEAR_FIELD_WAVELENGTH_M
#: The fastest wave expected at the wavelength of the closest pair, below which no array measures much: in soil or
#: weathered rock, and in the hard rock that long waves reach.
_FAST_M_S = (1500.0, 4000.0)
#: The wavelengths up to which, and from which, those two hold.
_FAST_WAVELENGTH_M = (50.0, 500.0)
#: Bounds the rate for sensors very close together; ambient noise holds few surface waves above it.
_MAX_HZ = 100.0
#: A segment holds this many of the longest period: fewer blur the lowest frequencies, more leave few to average.
_PERIODS_PER_SEGMENT = 6
#: The lowest frequency of a lone station, which has no aperture to go by.
_MIN_STATION_HZ = 0.3
#: The highest frequency of a lone station and of any with horizontals: that of the default search for an H/V peak.
_MAX_STATION_HZ = 20.0
#: With fewer segments to a window, one transient would mask most of it.
_MIN_SEGMENTS_PER_WINDOW = 4
#: More, and so shorter, segments cost time and mask cells, and save little record.
_MAX_SEGMENTS_PER_WINDOW = 128
#: Segments lie on a fixed grid, so a short record needs to be this many long for most of it to be used.
_MIN_SEGMENTS_PER_RECORD = 4
#: A shorter segment blurs the frequencies of any surface wave.
_MIN_SEGMENT_S = 1.0


def choose_sampling(
    distance_m: np.ndarray,
    rates_hz: Sequence[float],
    horizontals: bool,
    windows: WindowSettings,
    frequencies: Frequencies,
    spans_s: Sequence[tuple[float, float]] = (),
) -> Sampling:
    """The band that sensors at these distances could measure on any ground, and the least rate that holds it.

    Segments are shortened to fit the records, whose starts and ends are `spans_s`.
    """
    apart_m = distance_m[distance_m > 0]
    low_hz, high_hz = _MIN_STATION_HZ, _MAX_STATION_HZ
    if len(apart_m):
        longest_m = max(_MAX_WAVELENGTH_APERTURES * apart_m.max(), _MAX_QUIET_WAVELENGTH_M)
        fast_m_s = float(np.interp(apart_m.min(), _FAST_WAVELENGTH_M, _FAST_M_S))
        low_hz, high_hz = slow_velocity_m_s(longest_m) / longest_m, min(fast_m_s / apart_m.min(), _MAX_HZ)
    # The median, so that one slow recorder costs only its own high frequencies.
    reach_hz = PASSBAND * sorted(rates_hz)[len(rates_hz) // 2]
    high_hz = min(max(high_hz, frequencies.max_hz or 0), reach_hz)
    low_hz = min(low_hz, frequencies.min_hz or math.inf, high_hz / 8)

    if windows.segment_s:
        segments = 2 ** max(round(math.log2(windows.length_s / windows.segment_s)), 1)
    else:
        fitting = 2 ** math.floor(math.log2(windows.length_s * low_hz / _PERIODS_PER_SEGMENT))
        segments = int(np.clip(fitting, _MIN_SEGMENTS_PER_WINDOW, _MAX_SEGMENTS_PER_WINDOW))
        longest_s = max(_usual_length_s(spans_s) / _MIN_SEGMENTS_PER_RECORD, 2 * _MIN_SEGMENT_S)
        while windows.length_s / segments > longest_s:
            segments *= 2
    segment_s = windows.length_s / segments
    kept_hz = max(high_hz, min(_MAX_STATION_HZ, reach_hz)) if horizontals else high_hz
    highest = math.floor(STEPS_PER_OCTAVE * math.log2(high_hz))
    lowest = math.floor(STEPS_PER_OCTAVE * math.log2(max(low_hz, 3 / segment_s)))
    samples = _segment_samples(segment_s * kept_hz / PASSBAND)
    return Sampling(windows.length_s, segments, samples, min(lowest, highest), highest)


def _usual_length_s(spans_s: Sequence[tuple[float, float]]) -> float:
    """Half of the recorded time lies in records of this length or more."""
    lengths_s = np.sort([end_s - start_s for start_s, end_s in spans_s])
    return float(lengths_s[np.searchsorted(lengths_s.cumsum(), lengths_s.sum() / 2)]) if len(lengths_s) else math.inf


def slow_velocity_m_s(wavelength_m: float) -> float:
    """A phase velocity below that of the softest ground: 80 m/s at a wavelength of 10 m, 320 m/s at 1 km."""
    return float(40 * wavelength_m**0.3)


def _segment_samples(least: float) -> int:
    """A length that divides into mask cells and is quick to transform; the usual rates give such lengths."""
    lengths = (odd << twos for odd in (1, 3, 5, 15, 75) for twos in range(4, 28))
    return min(length for length in lengths if length >= max(least * (1 - 1e-6), 8 * MASK_CELLS_PER_SEGMENT))
