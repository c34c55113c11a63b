"""Machines' tones: lines in a spectrum that are narrower than any resonance of the ground."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from seismake._stats.runs import true_runs
from seismake.signal._spectral.spectra import ratio

#: A window is cut into this many parts: fewer leave a spectrum too noisy, and more blur a line into a resonance.
_PARTS = 4
#: The background is the median within this share of a frequency. A resonance damped by 2% is 3 times that in power.
_BACKGROUND_SHARE = 0.06
#: The background needs this many bins to either side, or a line's own width would raise it.
_MIN_BACKGROUND_BINS = 5
#: A line has this many times the power of the background, which takes a resonance damped by about 1%.
_MIN_LINE_RATIO = 7.0
#: Noise in a single spectrum reaches this many times its median, and less in a mean of several.
_MAX_NOISE_RATIO = 20.0
#: The usual smoothing of H/V averages over a band of about this share of its frequency.
_SMOOTHED_SHARE = 0.11
#: A line that adds less than this share to the power in that band hardly moves the ratio, and is left in.
_MIN_STRENGTH = 0.3
#: A tone's amplitude and phase may follow a polynomial of this degree within a segment, which covers its drift.
_DRIFT_DEGREE = 2


class Tone(NamedTuple):
    """A line's peak and its edges, and its power over the background's in a band as wide as the smoothing."""

    frequency_hz: float
    low_hz: float
    high_hz: float
    strength: float


def find_tones(samples: np.ndarray, good: np.ndarray, rate_hz: float, max_hz: float) -> list[Tone]:
    """The tones of one sensor in a window, from samples of shape (ZNE, sample) and which mask cells are good."""
    size = samples.shape[-1] // _PARTS
    # Differences keep an offset or the microseism from leaking out of the edges of masked cells.
    unmasked = np.repeat(good, samples.shape[-1] // len(good))
    changes = np.zeros_like(samples)
    np.subtract(samples[:, 1:], samples[:, :-1], out=changes[:, 1:])
    changes[:, ~(unmasked & np.roll(unmasked, 1))] = 0
    parts = changes[:, : _PARTS * size].reshape(3, _PARTS, size) * _hann(size)
    power = np.sum(abs(fft.rfft(parts)[..., : int(max_hz * size / rate_hz)]) ** 2, axis=1)
    power = np.array([power[0], power[1] + power[2]])
    first = int(_MIN_BACKGROUND_BINS / _BACKGROUND_SHARE)
    if power.shape[1] <= first:
        return []
    count = 2 + int(np.log(power.shape[1] / first) / _BACKGROUND_SHARE)
    centres = np.geomspace(first, power.shape[1], count)
    edges = np.round(centres[:, None] * (1 + _BACKGROUND_SHARE * np.array([-1, 1]))).astype(int)
    medians = np.array([_middle(power[:, low : high + 1]) for low, high in edges.tolist()])
    bins = np.arange(power.shape[1])
    excess = ratio(power, np.array([np.interp(bins, centres, each) for each in medians.T])).max(axis=0)
    line = (excess > max(_MIN_LINE_RATIO, _MAX_NOISE_RATIO / (_PARTS * good.mean()))) & (bins >= first)
    tones = []
    for low, high in true_runs(line):
        peak = low + excess[low:high].argmax()
        strength = float(np.sum(excess[low:high] - 1) / (_SMOOTHED_SHARE * peak))
        if strength > _MIN_STRENGTH:
            frequency_hz, low_hz, high_hz = np.array([peak, low - 1, high]) * rate_hz / size
            tones.append(Tone(frequency_hz, low_hz, high_hz, strength))
    return tones


@functools.lru_cache(maxsize=4)
def _hann(size: int) -> np.ndarray:
    return np.hanning(size).astype(np.float32)


def _middle(values: np.ndarray) -> np.ndarray:
    """Each row's median, or the greater of its two middle values."""
    ordered = values.copy()
    ordered.partition(middle := values.shape[1] // 2)
    return ordered[:, middle]


def subtract_tones(rows: np.ndarray, tones: Sequence[Tone], rate_hz: float) -> None:
    """Take the best fit of each tone out of each row of samples, in place, so that it leaks into no other frequency."""
    time_s = np.arange(rows.shape[-1]) / rate_hz
    drift = np.polynomial.legendre.legvander(np.linspace(-1, 1, len(time_s)), _DRIFT_DEGREE).T
    for tone in tones:
        phase = 2 * np.pi * tone.frequency_hz * time_s
        basis = np.vstack([drift * np.cos(phase), drift * np.sin(phase)]).astype(np.float32)
        rows -= np.linalg.solve(basis @ basis.T, basis @ rows.T).T @ basis
