"""The places in long records at which a template may fit: the first, fast stage of a matched filter.

A correlation coefficient divides by the record's level under each window, which takes an inverse transform for every
channel of every template. Here the records are brought to one level beforehand. The channels can then be summed as
spectra, with one inverse transform for each template. `significance.py` judges the few places that this leaves.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from seismake._core.jit import kernel

#: A peak of this many standard deviations is worth judging. Noise gives some hundred a day, and no threshold is as low.
_MIN_SIGMAS = 4.2
#: The shortest transform; shorter ones are no faster.
_MIN_SIZE = 4096
#: A transform is at least this many times as long as its template, so that little of it is overlap.
_MIN_SIZE_RATIO = 3
#: Samples of each channel that are transformed at once: the spectra of a network then stay in the processor's cache.
_SAMPLES_AT_ONCE = 32768
#: The most spectral values of templates that are held at once, 200 MB.
_MAX_TEMPLATE_VALUES = 25_000_000
#: The level of a record is taken in cells of this many samples.
_CELL = 16
#: And over so many cells to each side: a few periods of the band's lowest frequency.
_LEVEL_CELLS = 2
#: Frequencies that are summed at once, so that the sums stay in the fastest cache.
_TILE = 512


class Wavelet(NamedTuple):
    """One wave at one station: a window on each of its channels."""

    #: The channels, as rows of the records.
    rows: np.ndarray
    #: Its first sample, counted from the template's.
    offset: int
    #: Shape (channel, sample).
    samples: np.ndarray
    weights: np.ndarray


Template = Sequence[Wavelet]


def reversed_in_time(template: Template) -> Template:
    """The same spectra at the same times, but the waveforms of no earthquake (Slinkard et al. 2014)."""
    return [wavelet._replace(samples=wavelet.samples[:, ::-1]) for wavelet in template]


def span_of(template: Template) -> int:
    """The samples from its first to its last."""
    return max(wavelet.offset + wavelet.samples.shape[1] for wavelet in template)


def scan(
    records: np.ndarray, templates: Sequence[Template], first: int, last: int, spacing: int
) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """Each template's number, and the samples from `first` to `last` at which it and its reverse may begin.

    `records` has a row for each channel, with zeros where there is no record. Each place is the best within `spacing`
    samples. A template's places do not depend on the other templates, to the last bit.
    """
    sizes = [max(_MIN_SIZE, 2 ** math.ceil(math.log2(_MIN_SIZE_RATIO * span_of(each)))) for each in templates]
    # Templates that overlap their blocks alike share the records' spectra.
    steps = [
        size - size // 8 * math.ceil(8 * span_of(each) / size) for size, each in zip(sizes, templates, strict=True)
    ]
    for size, step in sorted(set(zip(sizes, steps, strict=True))):
        alike = [number for number in range(len(templates)) if (sizes[number], steps[number]) == (size, step)]
        most = max(len(_rows_of(templates[number])) for number in alike)
        at_once = max(_MAX_TEMPLATE_VALUES // (most * size), 1)
        for begin in range(0, len(alike), at_once):
            numbers = alike[begin : begin + at_once]
            found = _scan(records, [templates[number] for number in numbers], range(first, last, step), size, spacing)
            for number, (forward, backward) in zip(numbers, found, strict=True):
                yield number, forward[forward < last], backward[backward < last]


def _rows_of(template: Template) -> np.ndarray:
    return np.unique(np.concatenate([wavelet.rows for wavelet in template])).astype(np.int64)


def _scan(
    records: np.ndarray, templates: list[Template], starts: range, size: int, spacing: int
) -> list[tuple[np.ndarray, np.ndarray]]:
    rows = [_rows_of(template) for template in templates]
    used = np.unique(np.concatenate(rows))
    places = [np.searchsorted(used, own) for own in rows]
    filters = [_spectra(template, own, size) for template, own in zip(templates, rows, strict=True)]
    peaks: list[list[np.ndarray]] = [[np.zeros((3, 0))] for _ in templates]
    at_once = max(_SAMPLES_AT_ONCE // size, 1)
    for begin in range(0, len(starts), at_once):
        blocks = np.array(starts[begin : begin + at_once])
        levelled = _levelled(records, used, blocks, size)
        if not levelled.any():
            continue
        spectra = _split(fft.rfft(levelled))
        for own, place, spectrum in zip(peaks, places, filters, strict=True):
            sums = fft.irfft(_summed(spectra, place, spectrum), overwrite_x=True)
            own.append(_peaks(sums, blocks, starts.step, spacing))
    joined = [np.hstack(own) for own in peaks]
    return [(_apart(own[1:, own[0] == 0], spacing), _apart(own[1:, own[0] == 1], spacing)) for own in joined]


def _spectra(template: Template, rows: np.ndarray, size: int) -> np.ndarray:
    """Shape (channel, forward or reversed, real or imaginary, frequency)."""
    laid = np.zeros((len(rows), 2, size), np.float32)
    for way, wavelets in enumerate((template, reversed_in_time(template))):
        for own, offset, samples, weights in wavelets:
            unit = samples / np.linalg.norm(samples, axis=1, keepdims=True)
            laid[np.searchsorted(rows, own), way, offset : offset + unit.shape[1]] += weights[:, None] * unit
    return _split(fft.rfft(laid))


def _split(spectra: np.ndarray) -> np.ndarray:
    return np.stack([spectra.real, spectra.imag], axis=-2)


def _apart(peaks: np.ndarray, spacing: int) -> np.ndarray:
    """The samples of peaks, without the lower of two that lie close on either side of a block's edge."""
    sample, height = peaks
    close, kept = np.flatnonzero(np.diff(sample) <= spacing), np.ones(len(sample), bool)
    kept[close + (height[close] >= height[close + 1])] = False
    return sample[kept].astype(np.int64)


@kernel(fastmath=True)
def _levelled(records: np.ndarray, rows: np.ndarray, starts: np.ndarray, size: int) -> np.ndarray:
    """Shape (block, channel, sample): the records divided by their running level."""
    blocks, power = np.zeros((len(starts), len(rows), size), np.float32), np.empty(size // _CELL)
    for block in range(len(starts)):
        for channel in range(len(rows)):
            own, source = blocks[block, channel], records[rows[channel], starts[block] : starts[block] + size]
            for i in range(len(source)):
                own[i] = source[i]
            for cell in range(len(power)):
                values, total = own[cell * _CELL :], 0.0
                for i in range(_CELL):
                    total += float(values[i]) ** 2
                power[cell] = total
            for cell in range(len(power)):
                begin, end, total = max(cell - _LEVEL_CELLS, 0), min(cell + _LEVEL_CELLS + 1, len(power)), 0.0
                for near in range(begin, end):
                    total += power[near]
                values, gain = own[cell * _CELL :], math.sqrt((end - begin) / total) if total > 0 else 0.0
                for i in range(_CELL):
                    values[i] *= gain
    return blocks


@kernel(fastmath={"contract"})
def _summed(spectra: np.ndarray, channels: np.ndarray, template: np.ndarray) -> np.ndarray:
    """Shape (forward or reversed, block, frequency): the cross-spectra, summed over the channels."""
    blocks, bins = spectra.shape[0], spectra.shape[-1]
    sums, real, imag = (
        np.empty((2, blocks, bins), np.complex64),
        np.empty(_TILE, np.float32),
        np.empty(_TILE, np.float32),
    )
    # The last bin, at the Nyquist frequency, holds nothing of the band.
    sums[:, :, -1] = 0
    for begin in range(0, bins - 1, _TILE):
        for block in range(blocks):
            for way in range(2):
                real[:], imag[:] = 0, 0
                for row in range(len(channels)):
                    a, b = spectra[block, channels[row], 0, begin:], spectra[block, channels[row], 1, begin:]
                    c, d = template[row, way, 0, begin:], template[row, way, 1, begin:]
                    for i in range(_TILE):
                        real[i] += a[i] * c[i] + b[i] * d[i]
                        imag[i] += b[i] * c[i] - a[i] * d[i]
                own = sums[way, block, begin:]
                for i in range(_TILE):
                    own[i] = complex(real[i], imag[i])
    return sums


@kernel(fastmath=True)
def _peaks(sums: np.ndarray, starts: np.ndarray, step: int, spacing: int) -> np.ndarray:
    """Rows: 0 for forward or 1 for reversed, the sample, and the height."""
    found, count = np.empty((3, 2 * len(starts) * (step // spacing + 1))), 0
    for way in range(2):
        for block in range(len(starts)):
            own, power, high = sums[way, block], np.float32(0), 0
            for i in range(step):
                power += own[i] * own[i]
            limit = np.float32(_MIN_SIGMAS * math.sqrt(power / step))
            for i in range(step):
                high += own[i] > limit
            last = -spacing - 1
            for i in range(step if high else 0):
                if own[i] > limit and i - last > spacing and own[i] >= own[max(i - spacing, 0) : i + spacing + 1].max():
                    found[0, count], found[1, count], found[2, count] = way, starts[block] + i, own[i]
                    count, last = count + 1, i
    return found[:, :count].copy()
