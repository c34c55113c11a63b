"""Power and cross spectra of one window, by multitaper or by correlogram."""

import numpy as np
from scipy import fft

from seismake.signal._spectral.frequency_grid import octaves_hz
from seismake.signal._spectral.smoothing import konno_ohmachi
from seismake.signal._spectral.taper import taper

#: Steps of 2.2% in frequency, which put several on a resonance once it is smoothed.
STEPS_PER_OCTAVE = 32
#: All events share these frequencies, 1/16 to 512 Hz, whatever their length and rate, so that they can be added up.
FREQUENCY_GRID_HZ = octaves_hz(-4, 9, STEPS_PER_OCTAVE)
#: Recorders' anti-alias filters differ above this share of the sampling rate.
MAX_SHARE_OF_RATE = 0.4
#: Signal and noise are compared over this factor either side of a frequency, which is wider than a resonance.
_BROAD_FACTOR = 1.25


def multitaper(
    rows: np.ndarray, rate_hz: float, frequency_hz: np.ndarray, band_hz: np.ndarray | float, min_tapers: int
) -> tuple[np.ndarray, np.ndarray]:
    """The one-sided spectral matrix S[i, j, f] = X_i X_j* of some rows, and the number of tapers at each frequency.

    The transform under the k-th sine taper is the difference of the plain one at f - k/2T and f + k/2T (Riedel and
    Sidorenko 1995), so one FFT serves all tapers. K tapers average a band of about K/T, and enough are taken to fill
    `band_hz`.
    """
    count = rows.shape[1]
    length = fft.next_fast_len(count, real=True)
    # Twice the padding that the tapers need, so that the nearest bin is close to any frequency.
    transform = fft.rfft(rows, 4 * length)
    tapers = np.maximum(np.broadcast_to(band_hz, frequency_hz.shape) * length / rate_hz, min_tapers).astype(int)
    starts = np.cumsum(tapers) - tapers
    order = np.arange(tapers.sum()) - np.repeat(starts, tapers) + 1
    centre = np.repeat(np.rint(frequency_hz / rate_hz * 4 * length).astype(int), tapers)
    tapered = _bins(transform, centre - 2 * order) - _bins(transform, centre + 2 * order)
    matrix = np.empty((len(rows), len(rows), len(frequency_hz)), complex)
    for i in range(len(rows)):
        matrix[i, i:] = np.add.reduceat(tapered[i] * tapered[i:].conj(), starts, axis=1)
        matrix[i:, i] = matrix[i, i:].conj()
    return matrix / (tapers * length * rate_hz), tapers


def _bins(transform: np.ndarray, index: np.ndarray) -> np.ndarray:
    """A real series' transform at any bins, mirrored below zero and above the Nyquist frequency."""
    period = 2 * (transform.shape[1] - 1)
    index = index % period
    mirrored = index > period // 2
    values = transform[:, np.where(mirrored, period - index, index)]
    values[:, mirrored] = values[:, mirrored].conj()
    return values


def correlogram(
    rows: np.ndarray, rate_hz: float, frequency_hz: np.ndarray, spacing_hz: float
) -> tuple[np.ndarray, np.ndarray]:
    """As `multitaper`, from correlations under a Hann lag window (Blackman and Tukey 1958).

    The longest lag is M = 1 / (2 spacing); the estimate is worth 4T / 3M independent averages.
    """
    count = rows.shape[1]
    longest = int(np.clip(round(rate_hz / (2 * spacing_hz)), 2, count // 3))
    length = fft.next_fast_len(count + longest, real=True)
    transform = fft.rfft(rows, length)
    lag = np.arange(-longest, longest + 1)
    correlation = fft.irfft(transform[:, None] * transform.conj(), length)[..., lag] / count
    window = 0.5 + 0.5 * np.cos(np.pi * lag / longest)
    matrix = (correlation * window) @ np.exp(-2j * np.pi * np.outer(lag / rate_hz, frequency_hz))
    return 2 * matrix / rate_hz, np.full(len(frequency_hz), 4 * count / (3 * longest))


def _periodogram(rows: np.ndarray, rate_hz: float, share: float) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies and the power per hertz, summed over rows, under a Tukey window."""
    window = taper(np.ones(rows.shape[1]), share)
    length = fft.next_fast_len(2 * rows.shape[1], real=True)
    power = (abs(fft.rfft(rows * window, length)) ** 2).sum(axis=0)
    return fft.rfftfreq(length, 1 / rate_hz), 2 * power / (rate_hz * window @ window)


def broad_power(rows: np.ndarray, rate_hz: float, frequency_hz: np.ndarray, share: float) -> np.ndarray:
    """The power per hertz of some rows together, averaged over two thirds of an octave; `share` is tapered."""
    own_hz, power = _periodogram(rows, rate_hz, share)
    return broad_mean(own_hz, power, frequency_hz, 3 * own_hz[1])


def broad_mean(own_hz: np.ndarray, values: np.ndarray, frequency_hz: np.ndarray, margin_hz: float) -> np.ndarray:
    """The mean over two thirds of an octave about each frequency, and `margin_hz` more on either side."""
    first = np.searchsorted(own_hz, frequency_hz / _BROAD_FACTOR - margin_hz).clip(0, len(values) - 1)
    last = np.maximum(np.searchsorted(own_hz, frequency_hz * _BROAD_FACTOR + margin_hz), first + 1)
    # Summed from the top down, since spectra fall that way and the small values would otherwise be rounded off.
    above = np.append(np.cumsum(values[::-1])[::-1], 0)
    return (above[first] - above[last]) / (last - first)


def spectral_ratio(
    top: np.ndarray, deep: np.ndarray, rate_hz: float, frequency_hz: np.ndarray, bandwidth: float
) -> np.ndarray:
    """The ratio of Konno-Ohmachi smoothed Fourier amplitudes; two horizontals count as their vector."""
    own_hz, top_power = _periodogram(top, rate_hz, 0.05)
    amplitudes = np.sqrt([top_power, _periodogram(deep, rate_hz, 0.05)[1]])
    above, below = konno_ohmachi(own_hz, amplitudes, frequency_hz, bandwidth)
    return above / below


def effective_share(rows: np.ndarray, rate_hz: float) -> float:
    """The share of a window that counts towards degrees of freedom: mean(e)² / mean(e²) of its energy envelope.

    An earthquake is no stationary noise. Most of its energy comes in a part of the window, and an average over
    frequency is only as steady as that part is long.
    """
    energy = (rows**2).sum(axis=0)
    # Blocks long enough that the cycles of the waves themselves average out.
    block = min(max(round(rate_hz / 2), len(energy) // 40), len(energy) // 6)
    envelope = energy[: len(energy) // block * block].reshape(-1, block).mean(axis=1)
    return float(envelope.mean() ** 2 / np.mean(envelope**2))
