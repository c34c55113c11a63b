"""Where the ground starts to move more than it did: STA/LTA in octave bands, and coincidence between sensors."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seismake._core.jit import kernel
from seismake.signal._quality.spikes import for_kernels
from seismake.signal._records.record import Record
from seismake.signal._spectral.filters import USABLE_SHARE_OF_RATE, butterworth

#: Energy is averaged in blocks of this length, on one grid counted from 1970, whatever the sampling rate.
BLOCK_S = 0.1
#: The long-term average; short, so that the trigger is ready again for the next earthquake of a swarm.
_LONG_S = 4.0
#: An onset needs this much unbroken record before it, so that the end of a gap is none.
LEAD_S = 1.0
#: The short-term average for sharp onsets.
_SHARP_S = 0.5
#: And a longer one, for emergent onsets that the first misses.
_EMERGENT_S = 1.5
#: Real noise comes in gusts, so a wide band holds fewer independent samples than its width promises.
_WIDEST_HZ = 10.0


def octave_bands(rate_hz: float, low_hz: float = 1.0, high_hz: float = math.inf) -> np.ndarray:
    """Rows of lower and upper corner, in Hz: octaves from `low_hz` up to what the rate can hold.

    >>> octave_bands(20.0).tolist()
    [[1.0, 2.0], [2.0, 4.0], [4.0, 8.8]]
    """
    top_hz = min(high_hz, 0.98 * USABLE_SHARE_OF_RATE * rate_hz)
    count = max(1, round(math.log2(top_hz / low_hz) + 0.1))
    edges = np.append(low_hz * 2.0 ** np.arange(count), math.floor(10 * top_hz) / 10)
    return np.column_stack([edges[:-1], edges[1:]])


@dataclass(frozen=True, eq=False)
class BandEnergy:
    """Mean square in each band (rows) and block (columns), averaged over the channels that have data; else NaN."""

    first_block: int
    bands_hz: np.ndarray
    energy: np.ndarray
    n_channels: int

    def block(self, time_s: float) -> int:
        """The column that holds a time."""
        return math.floor(time_s / BLOCK_S + 1e-4) - self.first_block

    def time_s(self, block: int) -> float:
        """When a column begins."""
        return (self.first_block + int(block)) * BLOCK_S

    def mean(self, start_s: float, end_s: float) -> np.ndarray:
        """Each band's mean energy over the data in a span; NaN without any."""
        return _mean_of_blocks(self.energy, self.block(start_s), self.block(end_s))


def band_energy(channels: Sequence[Sequence[Record]], bands_hz: np.ndarray, start_s: float, end_s: float) -> BandEnergy:
    """The energy of some channels, each given as its fragments, from `start_s` to `end_s`."""
    first_block = math.floor(start_s / BLOCK_S)
    total = np.zeros((len(bands_hz), math.ceil(end_s / BLOCK_S) - first_block + 1), np.float32)
    count = np.zeros(total.shape[1], np.float32)
    for fragments in channels:
        for record in fragments:
            filters = np.array([_poles_and_gain(record.rate_hz, low, high) for low, high in bands_hz.tolist()])
            lead_blocks = record.start_s / BLOCK_S - first_block
            samples = for_kernels(record.samples)
            _add_blocks(total, count, samples, filters, lead_blocks, record.rate_hz * BLOCK_S)
    total /= np.where(count > 0, count, np.float32(np.nan))
    return BandEnergy(first_block, bands_hz, total, len(channels))


def _poles_and_gain(rate_hz: float, low_hz: float, high_hz: float) -> list[float]:
    """A band-pass as the two feedback terms of each of its sections, and its gain in power."""
    first, second = butterworth(rate_hz, low_hz, high_hz)
    return [*-first[4:], *-second[4:], (first[0] * second[0]) ** 2]


@kernel(fastmath={"contract"})
def _add_blocks(
    energy: np.ndarray,
    count: np.ndarray,
    samples: np.ndarray,
    filters: np.ndarray,
    lead_blocks: float,
    per_block: float,
) -> None:
    """Filter and square in one pass. The block in which a fragment starts stays empty, which marks the break.

    Every band has the same zeros, (1 - z⁻²)², so they are applied once, and each band adds only its poles.
    """
    first_block = max(int(lead_blocks + 1e-4) + 1, 0)
    top = len(filters) - 1
    # Each sample waits for the one before, so three bands at a time cost little more than one.
    for band in range(0, len(filters), 3):
        low, middle, high = (
            _terms(filters, band),
            _terms(filters, min(band + 1, top)),
            _terms(filters, min(band + 2, top)),
        )
        a = b = c = (0.0, 0.0, 0.0, 0.0)
        x1 = x2 = np.float64(samples[0])
        step1 = step2 = 0.0
        means = (0.0, 0.0, 0.0)
        start = 0
        for block in range(first_block - 1, energy.shape[1]):
            end = math.ceil((block + 1 - lead_blocks) * per_block - 1e-2)
            if end > len(samples):
                break
            sum_a = sum_b = sum_c = 0.0
            for i in range(np.uint64(start), np.uint64(max(end, start))):
                x = np.float64(samples[i])
                step = x - x2
                bend = step - step2
                x1, x2, step1, step2 = x, x1, step, step1
                a, b, c = _step(low, a, bend), _step(middle, b, bend), _step(high, c, bend)
                sum_a, sum_b, sum_c = sum_a + a[0] * a[0], sum_b + b[0] * b[0], sum_c + c[0] * c[0]
            # Below 10 Hz a block may hold no sample, and keeps the value of the one before.
            if end > start:
                share = 1 / (end - start)
                means, start = (sum_a * share * low[4], sum_b * share * middle[4], sum_c * share * high[4]), end
            if block >= first_block:
                count[block] += band == 0
                energy[band, block] += means[0]
                if band + 1 <= top:
                    energy[band + 1, block] += means[1]
                if band + 2 <= top:
                    energy[band + 2, block] += means[2]


@kernel(forceinline=True)
def _terms(filters: np.ndarray, band: int) -> tuple[float, ...]:
    return filters[band, 0], filters[band, 1], filters[band, 2], filters[band, 3], filters[band, 4]


@kernel(forceinline=True, fastmath={"contract"})
def _step(terms: tuple[float, ...], state: tuple[float, ...], x: float) -> tuple[float, float, float, float]:
    """One sample through two pairs of poles: the last two outputs of the second pair, and those of the first."""
    u = (x + terms[1] * state[3]) + terms[0] * state[2]
    v = (u + terms[3] * state[1]) + terms[2] * state[0]
    return v, state[0], u, state[2]


@kernel
def _mean_of_blocks(energy: np.ndarray, first: int, last: int) -> np.ndarray:
    means = np.empty(len(energy))
    for band in range(len(energy)):
        total = count = 0.0
        for block in range(max(first, 0), min(last, energy.shape[1])):
            if not math.isnan(energy[band, block]):
                total += energy[band, block]
                count += 1
        means[band] = total / count + 1e-45  # never zero, so that it can divide
    return means


def independent_samples_per_s(bands_hz: np.ndarray) -> np.ndarray:
    """Twice each band's width: the degrees of freedom in a second of its noise."""
    return 2 * np.minimum(bands_hz[:, 1] - bands_hz[:, 0], _WIDEST_HZ)


def trigger_score(energy: BandEnergy, short_s: float = _SHARP_S) -> np.ndarray:
    """For each block, the log-likelihood ratio that the variance steps up at its start, summed over bands.

    With r = STA/LTA from a and b independent samples, a band gives ((a + b) ln((a r + b) / (a + b)) - a ln r) / 2
    where r > 1. Gaussian noise of any level and colour so has the same score, which seldom passes 10.
    """
    score = np.zeros(energy.energy.shape[1])
    per_block = independent_samples_per_s(energy.bands_hz) * BLOCK_S * energy.n_channels
    short, long, lead = (round(span_s / BLOCK_S) for span_s in (short_s, _LONG_S, LEAD_S))
    for row, freedom in zip(energy.energy, per_block, strict=True):
        _add_score(score, row, short, long, lead, freedom)
    return score


@kernel
def _add_score(score: np.ndarray, energy: np.ndarray, short: int, long: int, lead: int, freedom: float) -> None:
    unbroken = 0
    before = after = 0.0
    for last in range(len(energy)):
        if math.isnan(energy[last]):
            unbroken = 0
            continue
        unbroken += 1
        if unbroken < lead + short:
            continue
        block = last - short + 1
        count = min(unbroken - short, long)
        # Running sums would carry the rounding of a large earthquake into the noise after it, so they are renewed.
        if unbroken <= long + short or last % 64 == 0:
            before = after = 0.0
            for k in range(block - count, block):
                before += energy[k]
            for k in range(block, last + 1):
                after += energy[k]
        else:
            before += np.float64(energy[block - 1]) - np.float64(energy[block - 1 - long])
            after += np.float64(energy[last]) - np.float64(energy[block - 1])
        if after * count > 1.5 * before * short > 0:
            ratio = after * count / (before * short)
            pooled = (short * ratio + count) / (short + count)
            score[block] += freedom / 2 * ((short + count) * math.log(pooled) - short * math.log(ratio))


def triggers(energies: Sequence[BandEnergy], threshold: float) -> list[tuple[float, float]]:
    """The times and scores at which the summed score of a sensor's directions peaks above the threshold."""
    sharp, emergent = (
        functools.reduce(np.add, (trigger_score(e, span_s) for e in energies)) for span_s in (_SHARP_S, _EMERGENT_S)
    )
    blocks, slow = _peaks(sharp, threshold, _SHARP_S), _peaks(emergent, threshold, _EMERGENT_S)
    reach = round(_EMERGENT_S / BLOCK_S) + 1
    alone = np.searchsorted(blocks, slow - reach) == np.searchsorted(blocks, slow + reach, "right")
    sharp[slow[alone]] = emergent[slow[alone]]
    blocks = np.union1d(blocks, slow[alone])
    return [(energies[0].time_s(block), float(sharp[block])) for block in blocks]


def _peaks(score: np.ndarray, threshold: float, apart_s: float) -> np.ndarray:
    reach = round(apart_s / BLOCK_S)
    above = np.flatnonzero(score > threshold)
    nearby = score[np.clip(above[:, None] + np.arange(-reach, reach + 1), 0, len(score) - 1)]
    return above[nearby.argmax(axis=1) == reach]


def sta_lta(samples: np.ndarray, rate_hz: float, short_s: float, long_s: float) -> np.ndarray:
    """Mean square of the `short_s` up to each sample over that of the `long_s` before those; 0 until both exist."""
    short, long = max(1, round(short_s * rate_hz)), max(1, round(long_s * rate_hz))
    total = np.concatenate([[0], np.cumsum(np.square(samples, dtype=np.float64))])
    ratio = np.zeros(len(samples))
    end = np.arange(short + long, len(total))
    recent, earlier = (total[end] - total[end - short]) / short, (total[end - short] - total[end - short - long]) / long
    ratio[end - 1] = np.divide(recent, earlier, out=np.zeros(len(end)), where=earlier > 0)
    return ratio


def coincidences(times_s: Sequence[Sequence[float] | np.ndarray], window_s: float, at_least: int) -> np.ndarray:
    """The first time of each group of triggers, one list per sensor, in which `at_least` sensors fire within a window.

    >>> coincidences([[10.0, 50.0], [10.4, 80.0], [10.1, 80.2]], window_s=1, at_least=2).tolist()
    [10.0, 80.0]
    """
    fired = sorted((float(time_s), sensor) for sensor, own in enumerate(times_s) for time_s in own)
    ends = np.searchsorted([time_s for time_s, _ in fired], [time_s + window_s for time_s, _ in fired], "right")
    found, first = [], 0
    while first < len(fired):
        if len({sensor for _, sensor in fired[first : ends[first]]}) >= at_least:
            found.append(fired[first][0])
            first = ends[first]
        else:
            first += 1
    return np.array(found)
