"""Records onto a common grid of sample times."""

import functools
import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from seismake.signal._records.record import Record

#: Resampling leaves frequencies up to this share of the slower of the two rates untouched.
PASSBAND = 0.4
#: A timing error under this share of a sample turns the top of the passband by a quarter of a degree.
_NEGLIGIBLE_SAMPLES = 0.002
#: Two rates whose ratio needs a larger one would make the transform far longer than the record.
_MAX_DENOMINATOR = 2000
#: Cubic interpolation of a record oversampled this much is good to 0.1 %.
_OVERSAMPLING = 6

Transfer = Callable[[np.ndarray], np.ndarray]


def resample(record: Record, rate_hz: float, origin_s: float = 0.0, transfer: Transfer | None = None) -> Record:
    """The record at the times `origin_s + k / rate_hz`: anti-aliased, with zero phase, and exact in time.

    The work is done on the spectrum, so any two rates and any shift will do. `transfer` gives a factor for each
    frequency in Hz, such as the inverse of a response; the record's trend is then dropped. Single precision is kept.

    >>> record = Record("XX.A..HHZ", 0.013, 100.0, np.sin(0.013 + np.arange(3000) / 100))
    >>> slow = resample(record, 2.0)
    >>> slow.start_s, bool(abs(slow.samples[29] - np.sin(15)) < 1e-3)
    (0.5, True)
    """
    samples = record.samples if record.samples.dtype == np.float32 else record.samples.astype(float, copy=False)
    # A grid point that is less than half a sample outside the record still counts as covered.
    start = (record.start_s - origin_s) * rate_hz
    half = 0.5 * min(1.0, rate_hz / record.rate_hz)
    first = math.ceil(start - half)
    count = max(math.floor(start + (len(samples) - 1) * rate_hz / record.rate_hz + half) - first + 1, 0)
    delay_s = (first - start) / rate_hz
    slip = abs(delay_s * rate_hz) + abs(rate_hz / record.rate_hz - 1) * count
    if len(samples) < 2 or count == 0:
        samples = samples[:count]
    elif transfer is not None or slip > _NEGLIGIBLE_SAMPLES:
        samples = _interpolate(samples, record.rate_hz, rate_hz, delay_s, count, transfer)
    return Record(record.id, origin_s + first / rate_hz, rate_hz, samples)


def put_on_grid(row: np.ndarray, record: Record, start_s: float) -> tuple[int, int]:
    """Write a resampled record into a row of its rate that begins at `start_s`. Returns the span that it fills.

    >>> row = np.zeros(5)
    >>> put_on_grid(row, Record("XX.A..HHZ", 11.5, 2.0, np.ones(4)), start_s=10.0), row.tolist()
    ((3, 5), [0.0, 0.0, 0.0, 1.0, 1.0])
    """
    offset = round((record.start_s - start_s) * record.rate_hz)
    first, last = (min(max(index, 0), len(row)) for index in (offset, offset + len(record.samples)))
    row[first:last] = record.samples[first - offset : last - offset]
    return first, last


def _interpolate(
    samples: np.ndarray, from_hz: float, to_hz: float, delay_s: float, count: int, transfer: Transfer | None
) -> np.ndarray:
    # Without the line between its ends, the record repeats with no step that would ring.
    offset, slope = samples[0], (samples[-1] - samples[0]) / (len(samples) - 1)
    level = samples - (offset + slope * np.arange(len(samples), dtype=samples.dtype))
    at = (np.arange(count) / to_hz + delay_s) * from_hz
    ratio = Fraction(to_hz / from_hz).limit_denominator(_MAX_DENOMINATOR)
    cutoff_hz = min(from_hz, to_hz) / 2
    if ratio and abs(to_hz / from_hz / ratio - 1) * count <= _NEGLIGIBLE_SAMPLES:
        result = _by_spectrum(level, from_hz, ratio, cutoff_hz, delay_s, transfer).take(np.arange(count), mode="wrap")
    else:
        fine = _by_spectrum(level, from_hz, Fraction(_OVERSAMPLING), cutoff_hz, 0.0, transfer)
        result = _cubic(fine, at * _OVERSAMPLING).astype(samples.dtype)
    return result if transfer is not None else result + (offset + slope * at.astype(samples.dtype))


def _by_spectrum(
    samples: np.ndarray, rate_hz: float, ratio: Fraction, cutoff_hz: float, delay_s: float, transfer: Transfer | None
) -> np.ndarray:
    # Jobs that only need PASSBAND are spared this import.
    from scipy.fft import next_fast_len

    periods = next_fast_len(math.ceil(len(samples) / ratio.denominator), real=True)
    size, new_size = periods * ratio.denominator, periods * ratio.numerator
    spectrum = np.fft.rfft(samples, size, norm="forward")[: new_size // 2 + 1]
    frequency_hz, factor = _lowpass(len(spectrum), rate_hz / size, cutoff_hz)
    spectrum *= factor
    if abs(delay_s) * cutoff_hz * 2 > _NEGLIGIBLE_SAMPLES:
        phase = (2 * np.pi * delay_s * frequency_hz).astype(samples.dtype)
        spectrum *= np.cos(phase) + 1j * np.sin(phase)
    if transfer is not None:
        spectrum *= transfer(frequency_hz)
    return np.fft.irfft(spectrum, new_size, norm="forward")


@functools.lru_cache(maxsize=4)
def _lowpass(count: int, step_hz: float, cutoff_hz: float) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies, and a gain that falls as a cosine from the top of the passband to zero at the cutoff."""
    frequency_hz = np.arange(count) * step_hz
    beyond = np.clip((frequency_hz / cutoff_hz - 2 * PASSBAND) / (1 - 2 * PASSBAND), 0, 1)
    return frequency_hz, (0.5 + 0.5 * np.cos(np.pi * beyond)).astype(np.float32)


def _cubic(periodic: np.ndarray, at: np.ndarray) -> np.ndarray:
    """Lagrange's cubic through the four samples around each fractional index."""
    index = np.floor(at).astype(int)
    t = at - index
    a, b, c, d = (periodic.take(index + step, mode="wrap") for step in (-1, 0, 1, 2))
    return (t + 1) * (t - 2) * ((t - 1) * b - t * c) / 2 + t * (t - 1) * ((t + 1) * d - (t - 2) * a) / 6
