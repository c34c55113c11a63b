"""The lag between two recordings of like waves, to a fraction of a sample, with guards against skipped cycles."""

import math
from typing import NamedTuple

import numpy as np

from seismake._core.jit import kernel

#: The sinc that interpolates a correlation reaches this many samples to each side.
SINC_SAMPLES = 5
#: It is interpolated this much finer than a sample, so that a parabola fits its peak.
_UPSAMPLING = 4
#: Two waveforms differ by at least this share of their power, however far they stand above the noise.
_MIN_MISFIT = 0.02
#: A channel counts as if its waveforms differed by this share beside the noise, so that no clear one counts alone.
_USUAL_MISFIT = 0.1
#: Another peak must leave this many times the misfit of the best. With the 30 independent samples of a usual window,
#: the best is then a hundred times as likely.
_MIN_RIVAL_RATIO = 1.36
#: The lags of the first window in the second and of the second in the first must agree to this share of a period.
_MAX_ASYMMETRY = 0.1


class Windows(NamedTuple):
    """Rows of samples, each a window with the same margin at both ends, in groups that share a lag."""

    samples: np.ndarray
    #: Of each row: a number for its channel, rising within its group, and its ratio of signal to noise.
    channel: np.ndarray
    snr: np.ndarray
    #: Of each group: its first row (with one more entry at the end), and the samples in its window.
    first: np.ndarray
    length: np.ndarray


class Lags(NamedTuple):
    """For each pair of groups; times are in samples."""

    #: By how much the waves come later in the second window than in the first. NaN if no peak is beyond doubt.
    lag: np.ndarray
    sigma: np.ndarray
    #: The weighted mean of the channels' correlation coefficients at the highest peak.
    correlation: np.ndarray
    #: The period of the correlation there, which is what a skipped cycle would add.
    period: np.ndarray
    #: The sum of the channels' weights; 0 if the two share no channel.
    weight: np.ndarray


def measure_lags(one: Windows, other: Windows, pairs: np.ndarray, margin: int, min_correlation: float) -> Lags:
    """Correlate the groups `pairs[0]` of `one` with the groups `pairs[1]` of `other`, on the channels that both have.

    Lags up to the `margin` less `SINC_SAMPLES` are tried. A lag is refused if the peak is low or at the edge, if the
    waves fit better upside down, if another peak is nearly as good, or if it changes when the two swap places.

    >>> time = np.arange(100.0) - np.array([[50], [52.3]])
    >>> waves = np.sin(time) * np.exp(-((time / 4) ** 2))
    >>> both = Windows(waves, np.zeros(2, int), np.full(2, 9.0), np.arange(3), np.full(2, 60))
    >>> round(float(measure_lags(both, both, np.array([[0], [1]]), 20, 0.7).lag[0]), 2)
    2.3
    """
    offset = np.arange(_UPSAMPLING)[:, None] / _UPSAMPLING - np.arange(1 - SINC_SAMPLES, SINC_SAMPLES + 1)
    sinc = np.sinc(offset) * np.i0(5 * np.sqrt(1 - (offset / SINC_SAMPLES) ** 2)) / np.i0(5)
    pairs = np.ascontiguousarray(pairs, np.int64)
    return Lags(*_measure(_typed(one), _typed(other), pairs, margin, float(min_correlation), sinc))


def as_counts(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rows as 16-bit counts, which hold any unit alike, and what one count of each is worth."""
    unit = abs(rows).max(axis=-1, initial=0).astype(float) / np.iinfo(np.int16).max
    return np.rint(rows / np.where(unit > 0, unit, 1)[..., None]).astype(np.int16), unit


def _typed(windows: Windows) -> Windows:
    """In one set of types, so that the kernel is compiled once."""
    samples = windows.samples if windows.samples.dtype == np.int16 else as_counts(windows.samples)[0]
    kinds = np.int16, np.int64, np.float64, np.int64, np.int64
    parts = zip((samples, *windows[1:]), kinds, strict=True)
    return Windows(*(np.require(part, kind, ["C", "W"]) for part, kind in parts))


@kernel
def _measure(
    one: Windows, other: Windows, pairs: np.ndarray, margin: int, min_correlation: float, sinc: np.ndarray
) -> np.ndarray:
    found = np.full((5, pairs.shape[1]), np.nan, np.float32)
    work = np.empty((2, max(one.samples.shape[1], other.samples.shape[1])), np.float32)
    curve, fine = np.empty(2 * margin + 1), np.empty(2 * (margin - SINC_SAMPLES) * _UPSAMPLING + 1)
    for pair in range(pairs.shape[1]):
        a, b = pairs[0, pair], pairs[1, pair]
        length = min(one.length[a], other.length[b])
        weight, channels = _correlate(one, a, other, b, length, work, curve)
        found[4, pair] = weight
        if weight == 0:
            continue
        lag, height, period = _peak(curve, sinc, fine)
        found[2, pair] = height
        if math.isnan(lag) or height < min_correlation:
            continue
        _correlate(other, b, one, a, length, work, curve)
        back, other_height, _ = _peak(curve, sinc, fine)
        height = (height + other_height) / 2
        if not abs(lag + back) <= _MAX_ASYMMETRY * period or height < min_correlation:
            continue
        # The Cramér-Rao bound, with one independent sample in each period of each channel.
        misfit = (1 - height**2 + _MIN_MISFIT) / height**2
        found[0, pair] = (lag - back) / 2
        found[1, pair] = period / (2 * np.pi) * math.sqrt(misfit * period / (channels * length))
        found[2, pair], found[3, pair] = height, period
    return found


@kernel(fastmath=True)
def _correlate(
    one: Windows, a: int, other: Windows, b: int, length: int, work: np.ndarray, curve: np.ndarray
) -> tuple[float, float]:
    """Fill `curve` with the mean coefficient at each lag. Returns the weight, and how many channels it is worth."""
    margin, window, sliding = len(curve) // 2, work[0], work[1]
    curve[:] = 0
    total = squares = 0.0
    for row in range(one.first[a], one.first[a + 1]):
        for twin in range(other.first[b], other.first[b + 1]):
            if one.channel[row] != other.channel[twin]:
                continue
            own = energy = 0.0
            for i in range(length + 2 * margin):
                sliding[i] = other.samples[twin, i]
            for i in range(length):
                window[i] = one.samples[row, margin + i]
                own += float(window[i]) ** 2
                energy += float(sliding[i]) ** 2
            weight = 1 / (1 / one.snr[row] ** 2 + 1 / other.snr[twin] ** 2 + _USUAL_MISFIT)
            total, squares = total + weight, squares + weight**2
            for lag in range(len(curve)):
                shifted, product = sliding[lag:], np.float32(0)
                for i in range(length):
                    product += window[i] * shifted[i]
                # Sums of whole counts are exact, so a window without waves gives 0.
                curve[lag] += weight * product / math.sqrt(own * energy + 1)
                if lag < 2 * margin:
                    energy += float(shifted[length]) ** 2 - float(shifted[0]) ** 2
    if total == 0:
        return 0.0, 0.0
    curve /= total
    return total, total**2 / squares


@kernel
def _peak(curve: np.ndarray, sinc: np.ndarray, fine: np.ndarray) -> tuple[float, float, float]:
    """The lag, height and period of the highest peak. The lag is NaN if that peak is in doubt."""
    for k in range(len(fine)):
        weights, values, total = sinc[k % _UPSAMPLING], curve[k // _UPSAMPLING + 1 :], 0.0
        for i in range(2 * SINC_SAMPLES):
            total += weights[i] * values[i]
        fine[k] = total
    top, last, rival, trough = fine.argmax(), len(fine) - 1, 0.0, 0.0
    if top in (0, last) or fine[top] <= 0:
        return np.nan, fine[top], np.nan
    for k in range(len(fine)):
        trough = min(trough, fine[k])
        if k != top and fine[k] > rival and fine[k] >= fine[max(k - 1, 0)] and fine[k] >= fine[min(k + 1, last)]:
            rival = fine[k]
    slope, curvature = (fine[top + 1] - fine[top - 1]) / 2, 2 * fine[top] - fine[top - 1] - fine[top + 1]
    height = min(fine[top] + slope**2 / curvature / 2, 1.0)
    if -trough > height or 1 - rival**2 + _MIN_MISFIT < _MIN_RIVAL_RATIO * (1 - height**2 + _MIN_MISFIT):
        return np.nan, height, np.nan
    lag = (top + slope / curvature - last / 2) / _UPSAMPLING
    return lag, height, 2 * np.pi * math.sqrt(height / curvature) / _UPSAMPLING
