"""Where an event's noise, shaking and coda lie, and which onsets are its P and S."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seismake.borehole._events.traces import Trace
from seismake.signal._onsets.arrival import Onset

#: The shaking has ended when this share of its energy has passed. Less would cut the resonances' ringing short, and
#: more would add mostly noise.
ENERGY_SHARE = 0.995
#: Below this multiple of the noise's energy, the earthquake adds less than the noise itself.
_MIN_ENERGY_OVER_NOISE = 2.0
#: S seldom raises the energy of all three components this many times, so a rise like that is another P.
_MAX_S_RISE = 100.0
#: The envelope's step. A longer one averages more cycles, but blurs onsets.
_ENVELOPE_BLOCK_S = 0.5
#: Two blocks of the envelope. Less noise than this gives no level.
MIN_NOISE_S = 1.0


@dataclass(frozen=True, eq=False)
class Envelope:
    """Energy in blocks of samples. Each trace counts alike, and the median over traces ignores a faulty one."""

    block: int
    energy: np.ndarray

    @classmethod
    def of(cls, traces: Sequence[Trace], rate_hz: float) -> "Envelope":
        """The envelope of some traces, none of them dead; NaN where none has data."""
        block = max(min(round(_ENVELOPE_BLOCK_S * rate_hz), len(traces[0].samples) // 16), 1)
        count = len(traces[0].samples) // block
        rows = np.full((len(traces), count), np.nan)
        for row, trace in zip(rows, traces, strict=True):
            first, last = -(-trace.first // block), min(trace.last // block, count)
            energy = (trace.filtered[first * block : last * block] ** 2).reshape(-1, block).mean(axis=1)
            row[first:last] = energy / energy.sum()
        rows.sort(axis=0)
        present, column = np.isfinite(rows).sum(axis=0), np.arange(count)
        return cls(block, (rows[(present - 1) // 2, column] + rows[present // 2, column]) / 2)

    @property
    def peak(self) -> int:
        """The sample in the middle of the strongest block."""
        return int(np.nanargmax(self.energy)) * self.block + self.block // 2

    def level(self, first: int, last: int, percentile: float = 50) -> float:
        """The usual energy of the blocks between two samples; NaN without any."""
        inside = self.energy[max(-(-first // self.block), 0) : max(last // self.block, 0)]
        inside = inside[np.isfinite(inside)]
        return float(np.percentile(inside, percentile)) if len(inside) else math.nan

    def rises(self, share: float) -> int:
        """The sample by which a share of the energy above the quietest level has passed."""
        total = np.nancumsum(self.energy - np.nanmin(self.energy))
        return int(np.searchsorted(total, share * total[-1])) * self.block

    def ends(self, first: int, noise: float) -> tuple[int, int]:
        """The samples at which the shaking from `first` on ends, and at which it is lost in noise of some energy."""
        start = max(first // self.block, 0)
        energy = np.nan_to_num(self.energy[start:])
        if not energy.any():
            return first, first
        lasting = np.convolve(energy, np.ones(3) / 3)[1:-1]
        quiet = np.flatnonzero((lasting < _MIN_ENERGY_OVER_NOISE * noise) & (np.arange(len(energy)) > energy.argmax()))
        total = np.cumsum((energy[: quiet[0] if len(quiet) else None] - noise).clip(0))
        shaking = int(np.searchsorted(total, ENERGY_SHARE * total[-1])) + 1
        return (start + shaking) * self.block, (start + len(total)) * self.block


def main_onsets(onsets: Sequence[Onset], envelope: Envelope, start_s: float, rate_hz: float) -> tuple[float, float]:
    """The P and S times of the earthquake that gives a record its peak; NaN for one that is not found.

    Its P is the first after which the ground never comes to rest before the peak, unless a far larger earthquake
    begins in that one's coda. Its S is the one from there to the peak that adds the most.
    """
    at = {onset: round((onset.time_s - start_s) * rate_hz) for onset in onsets}
    peak, block = envelope.peak, envelope.block
    early = [onset for onset in onsets if at[onset] < peak + 2 * block]
    first = None
    for onset in early:
        index = at[onset]
        rests = envelope.level(index + block, peak, 10) < _MIN_ENERGY_OVER_NOISE * envelope.level(
            index - 8 * block, index
        )
        rise = envelope.level(index, index + 8 * block) / max(envelope.level(index - 3 * block, index, 100), 1e-300)
        # The picker takes a P in another earthquake's coda for that one's S; the true S then follows it.
        leads = onset.phase == "P" or (rise > _MAX_S_RISE and onset is not early[-1])
        if leads and not rests and (first is None or rise > _MAX_S_RISE):
            first = onset

    def added(onset: Onset) -> float:
        after, before = (
            envelope.level(at[onset], at[onset] + 4 * block),
            envelope.level(at[onset] - 4 * block, at[onset]),
        )
        return math.sqrt(after) * math.log(after / before) if before > 0 < after else 0.0

    later = [onset for onset in onsets if onset.phase == "S" and (first is None or onset.time_s > first.time_s)]
    # Where P is itself the peak, its S is the next.
    s = max((onset for onset in later if onset in early), key=added, default=later[0] if first and later else None)
    return first.time_s if first else math.nan, s.time_s if s else math.nan


def noise_rms(rows: np.ndarray, rate_hz: float) -> float:
    """The vector RMS of some rows, as the median over blocks so that a transient does not count; NaN if too short."""
    block = max(round(_ENVELOPE_BLOCK_S * rate_hz), 1)
    if rows.shape[1] < MIN_NOISE_S * rate_hz:
        return math.nan
    energy = (rows[:, rows.shape[1] % block :] ** 2).sum(axis=0)
    return math.sqrt(np.median(energy.reshape(-1, block).mean(axis=1)))
