"""Records in one band and on one grid of sample times, as correlation needs them.

One causal filter does the work of `resample` and `band_pass`. It costs only the samples that are asked for, and each
of those depends on the few seconds before it alone. So a window is the same whether it is cut from a day or a minute.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from seismake._core.jit import kernel
from seismake.signal._quality.spikes import for_kernels
from seismake.signal._records.record import Record

#: The top of the band then lies at 0.6 of the Nyquist frequency, where a short sinc interpolates well.
_SAMPLES_PER_TOP_PERIOD = 10 / 3
#: Poles of each Butterworth corner: enough to remove a microseism ten thousand times the signal.
_POLES = 4
#: The lower corner has rung down to a ten-thousandth after this many of its periods.
_RING_PERIODS = 4
#: The filter against aliases reaches this many of the slower samples ahead.
_AHEAD_SAMPLES = 12
#: And begins at this share of the slower Nyquist frequency.
_UNALIASED_SHARE = 0.7
#: The filter is tabulated at this many places between two samples, so a time is off by 1/512 of a sample at most.
_PHASES = 256
#: So many samples are made from one copy of their input, which then stays in the fastest cache.
_CHUNK = 1024


class Band(NamedTuple):
    """The corners of a band. Its sample number k lies at the time k / `rate_hz` since 1970."""

    min_hz: float
    max_hz: float

    @property
    def rate_hz(self) -> float:
        return round(_SAMPLES_PER_TOP_PERIOD * self.max_hz, 6)

    def samples(self, span_s: float) -> int:
        """The nearest whole number of samples."""
        return round(span_s * self.rate_hz)

    def covered(self, record: Record) -> tuple[int, int]:
        """The first and one past the last sample number that a record gives, once the filter has settled."""
        ahead_s = _AHEAD_SAMPLES / min(record.rate_hz, self.rate_hz)
        start_s, end_s = record.start_s + 1 / self.min_hz, record.end_s - ahead_s
        return math.ceil(start_s * self.rate_hz), math.floor(end_s * self.rate_hz)


def in_band(record: Record, band: Band, first: np.ndarray, count: int) -> np.ndarray:
    """A row of `count` filtered samples from each of the sample numbers `first`. Only those `covered` mean anything.

    >>> time_s = 0.013 + np.arange(2000) / 100
    >>> record = Record("XX.A..HHZ", 0.013, 100.0, 1e6 + np.sin(2 * np.pi * 5 * time_s))
    >>> round(float(in_band(record, Band(2, 15), np.array([500]), 100).std() * 2**0.5), 2)
    1.0
    """
    taps, behind = _taps(band, round(record.rate_hz, 3))
    position = (first / band.rate_hz - record.start_s) * record.rate_hz - behind
    return _filter(for_kernels(record.samples), position, record.rate_hz / band.rate_hz, count, taps)


@functools.lru_cache(maxsize=16)
def _taps(band: Band, rate_hz: float) -> tuple[np.ndarray, int]:
    """The filter for each place between two samples, oldest sample first, and how many samples it reaches back."""
    slower_hz = min(rate_hz, band.rate_hz)
    ahead = math.ceil(_AHEAD_SAMPLES * rate_hz / slower_hz)
    # A whole number of the processor's widest vectors.
    count = 32 * math.ceil((ahead + _RING_PERIODS * rate_hz / band.min_hz) / 32)
    frequency_hz = np.arange(1, 2 * count + 1) * rate_hz / (4 * count)
    poles = np.exp(1j * np.pi * (0.5 + (np.arange(_POLES)[:, None] + 0.5) / _POLES))
    gain = 1 / np.prod((1j * frequency_hz / band.max_hz - poles) * (band.min_hz / (1j * frequency_hz) - poles), axis=0)
    beyond = np.clip((2 * frequency_hz / slower_hz - _UNALIASED_SHARE) / (1 - _UNALIASED_SHARE), 0, 1)
    response = _PHASES * np.fft.irfft(np.r_[0, gain * np.cos(np.pi / 2 * beyond) ** 2], 4 * count * _PHASES)
    behind = count - 1 - ahead
    taps = response[(behind - np.arange(count)) * _PHASES + np.arange(_PHASES)[:, None]]
    # Cutting the filter's ends would let the longest waves through. Like the whole filter, it must not see a cubic.
    cubics = np.linalg.qr(np.vander(np.linspace(-1, 1, count), _POLES))[0]
    return (taps - taps @ cubics @ cubics.T).astype(np.float32), behind


@kernel(fastmath=True)
def _filter(samples: np.ndarray, position: np.ndarray, step: float, count: int, taps: np.ndarray) -> np.ndarray:
    rows, length = np.empty((len(position), count), np.float32), taps.shape[1]
    near = np.empty(int(_CHUNK * step) + length + 3, np.float32)
    for row in range(len(position)):
        for begin in range(0, count, _CHUNK):
            end = min(begin + _CHUNK, count)
            first = math.floor(position[row] + begin * step)
            # Without its offset, a record keeps its digits in single precision.
            offset = float(samples[min(max(first, 0), len(samples) - 1)])
            for i in range(int((end - begin) * step) + length + 3):
                near[i] = samples[min(max(first + i, 0), len(samples) - 1)] - offset
            for k in range(begin, end):
                fine = int((position[row] + k * step - first) * _PHASES + 0.5)
                weights, values, total = taps[fine % _PHASES], near[fine // _PHASES :], np.float32(0)
                for i in range(length):
                    total += weights[i] * values[i]
                rows[row, k] = total
    return rows
