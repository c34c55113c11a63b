"""How well a template fits a record at some places, and how unlikely such a fit is by chance.

The record is set against others with the same envelope and the same spectrum at each station, but with random phases.
So a gap, a spike, a hum, a tremor or an unlike earthquake scores as noise does, without a rule for each.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from seismake._core.jit import kernel
from seismake.signal._correlation.scan import Template, Wavelet

#: The fractions of a sample by which a template is moved to find its best place.
_SHIFTS = np.linspace(-1, 1, 21)
#: The envelope is smoothed over this many samples to each side: about a period of the band's lowest frequency.
_ENVELOPE_SAMPLES = 20
#: A filtered sample is zero by chance now and then, but a window with more zeros than this reaches into a gap.
_MAX_ZEROS = 2
#: Rounding keeps even a template's own record from fitting better, and the score stays finite.
_MAX_COHERENCE = 0.9999
#: Places that are judged at once, which bounds the memory.
_PLACES_AT_ONCE = 2000


class Fits(NamedTuple):
    """A template's fit at each place."""

    #: What to add to the place, in samples.
    shift: np.ndarray
    #: The deviate of a normal distribution that is as unlikely as this fit.
    score: np.ndarray
    #: The weighted mean of the windows' correlation coefficients.
    correlation: np.ndarray
    #: Shape (place, window), in the order of the wavelets and their channels: each coefficient, NaN without a record.
    coefficients: np.ndarray
    #: Likewise: the root of the record's energy in each window.
    norms: np.ndarray


def judge(records: np.ndarray, template: Template, places: np.ndarray) -> Fits:
    """The fits of a template that begins at each of the samples `places`.

    A wavelet's correlation is a sum of a·cos φ over frequencies. With random phases φ its variance is V = Σa²/2, and it
    cannot pass A = Σa. For a share c of that, the chance follows from the score² = A²/2V · (c² - ln(1 - c²)).
    """
    parts = np.split(places, range(_PLACES_AT_ONCE, len(places), _PLACES_AT_ONCE))
    return Fits(*map(np.concatenate, zip(*(_judge(records, template, part) for part in parts), strict=True)))


def windows_at(records: np.ndarray, rows: np.ndarray, starts: np.ndarray, length: int) -> np.ndarray:
    """Shape (start, row, sample), with zeros beyond the records' ends."""
    return _windows(records, rows.astype(np.int64), starts.astype(np.int64), length)


def mean_frequency(template: Template) -> float:
    """In cycles per sample: about how many chances a template has of fitting noise."""
    steps = [(np.diff(each.samples) ** 2).sum(axis=1) / (each.samples**2).sum(axis=1) for each in template]
    mean = np.average(np.concatenate(steps), weights=np.concatenate([each.weights for each in template]) ** 2)
    return math.asin(min(math.sqrt(mean) / 2, 1)) / math.pi


def _judge(records: np.ndarray, template: Template, places: np.ndarray) -> Fits:
    total, limit, variance = np.zeros((len(places), len(_SHIFTS))), np.zeros(len(places)), np.zeros(len(places))
    plain, norms = [], []
    for wavelet in template:
        windows = windows_at(records, wavelet.rows, places + wavelet.offset, wavelet.samples.shape[1])
        prepared, norm = _prepared(windows, _unit(wavelet))
        own, flat, weighted = fft.rfft(prepared)
        turns = _turns(windows.shape[-1])
        cross = (flat * weighted.conj() * wavelet.weights[:, None].astype(np.float32)).sum(axis=1)
        size = abs(cross * turns[:, 0])
        total += (cross @ turns).real
        limit += size.sum(axis=1)
        variance += (size**2).sum(axis=1) / 2
        plain.append((own * fft.rfft(_unit(wavelet)).conj(), turns))
        norms.append(norm)
    best = total.argmax(axis=1)
    with np.errstate(invalid="ignore"):
        share = np.minimum(total.max(axis=1) / limit, _MAX_COHERENCE)
        score = np.nan_to_num(np.sign(share) * limit * np.sqrt((share**2 - np.log1p(-(share**2))) / (2 * variance)))
        coefficients = np.hstack([(cross * turns.T[best, None]).real.sum(axis=2) for cross, turns in plain])
        weights = np.concatenate([wavelet.weights for wavelet in template]) * (np.hstack(norms) > 0)
        correlation = (weights * coefficients).sum(axis=1) / weights.sum(axis=1)
    return Fits(_SHIFTS[best], score, correlation, np.where(weights > 0, coefficients, np.nan), np.hstack(norms))


def _unit(wavelet: Wavelet) -> np.ndarray:
    return np.ascontiguousarray(wavelet.samples / np.linalg.norm(wavelet.samples, axis=1, keepdims=True), np.float32)


def _turns(length: int) -> np.ndarray:
    """Shape (frequency, shift): what turns a cross-spectrum into the correlation at each of the shifts."""
    cycles = fft.rfftfreq(length)[:, None]
    return (np.where(cycles % 0.5, 2, 1) / length * np.exp(2j * np.pi * cycles * _SHIFTS)).astype(np.complex64)


@kernel
def _windows(records: np.ndarray, rows: np.ndarray, starts: np.ndarray, length: int) -> np.ndarray:
    windows = np.zeros((len(starts), len(rows), length), np.float32)
    for place in range(len(starts)):
        for row in range(len(rows)):
            for i in range(max(-starts[place], 0), min(length, records.shape[1] - starts[place])):
                windows[place, row, i] = records[rows[row], starts[place] + i]
    return windows


@kernel(fastmath=True)
def _prepared(windows: np.ndarray, template: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The windows, the same divided by their envelopes, and the template divided by those; and the windows' norms.

    All three have a norm of 1, or are zero where a window has a gap. Dividing both by the record's envelope is
    weighted least squares: it leaves a faint event in steady noise as it is, and lets all of a loud one count.
    """
    places, channels, length = windows.shape
    prepared, norms = np.zeros((3, places, channels, length), np.float32), np.zeros((places, channels))
    reach = _ENVELOPE_SAMPLES
    taper = (np.cos(np.pi / 2 * np.arange(-reach, reach + 1) / (reach + 1)) ** 2).astype(np.float32)
    power, level, cover = np.zeros(length + 2 * reach, np.float32), np.empty(length, np.float32), np.empty(length)
    for i in range(length):
        cover[i] = taper[max(reach - i, 0) : length + reach - i].sum()
    for place in range(places):
        for channel in range(channels):
            window, energy, zeros = windows[place, channel], 0.0, 0
            for i in range(length):
                energy += float(window[i]) ** 2
                zeros += window[i] == 0
            if zeros > _MAX_ZEROS:
                continue
            norms[place, channel] = norm = math.sqrt(energy)
            own, flat, weighted = prepared[0, place, channel], prepared[1, place, channel], prepared[2, place, channel]
            for i in range(length):
                own[i] = window[i] / norm
                power[reach + i], level[i] = own[i] ** 2, 1e-20
            for k in range(len(taper)):
                shifted = power[k:]
                for i in range(length):
                    level[i] += taper[k] * shifted[i]
            flat_energy = weighted_energy = 0.0
            for i in range(length):
                gain = math.sqrt(cover[i] / level[i])
                flat[i], weighted[i] = gain * own[i], gain * template[channel, i]
                flat_energy, weighted_energy = flat_energy + flat[i] ** 2, weighted_energy + weighted[i] ** 2
            flat *= np.float32(1 / math.sqrt(flat_energy))
            weighted *= np.float32(1 / math.sqrt(weighted_energy))
    return prepared, norms
