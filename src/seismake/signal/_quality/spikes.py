"""Spikes, which recorders add to ground motion."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from seismake._core.jit import kernel
from seismake.signal._records.record import Record

#: A spike's two flanks are each this many times steeper than any other step near it, as no band-limited wave's are.
_SPIKE_RATIO = 4.0
#: The steps on each side that it is compared with: enough to hold a swing of an arrival.
_SPIKE_NEIGHBOURS = 12
#: A wider pulse could be ground motion.
_SPIKE_SAMPLES = 3


def without_spikes(record: Record, arrivals_s: Sequence[tuple[float, float]] = ()) -> Record:
    """The record with spikes of up to three samples bridged by straight lines.

    None is sought in the spans `arrivals_s`, since a small earthquake's direct wave may be as brief.
    """
    samples = for_kernels(record.samples)
    spikes = _spikes(samples)
    for start_s, end_s in arrivals_s if len(spikes) else ():
        time_s = record.start_s + spikes[:, 0] / record.rate_hz
        spikes = spikes[(time_s < start_s) | (time_s > end_s)]
    if len(spikes):
        samples = samples.copy()
    for before, after in spikes:
        samples[before : after + 1] = np.linspace(samples[before], samples[after], after - before + 1)
    return replace(record, samples=samples)


def for_kernels(samples: np.ndarray) -> np.ndarray:
    """The samples in one of two types, so that kernels are compiled at most twice; counts are not copied."""
    return np.require(samples, np.int32 if np.can_cast(samples.dtype, np.int32) else np.float64, ["C", "W"])


@kernel
def _spikes(samples: np.ndarray) -> np.ndarray:
    """Rows of the good samples (before, after) each spike."""
    found = np.empty((len(samples) // _SPIKE_NEIGHBOURS + 1, 2), np.int64)
    count = 0
    usual = 0.0
    for i in range(1, len(samples) - _SPIKE_SAMPLES - _SPIKE_NEIGHBOURS - 1):
        rise = samples[i] - samples[i - 1]
        if abs(rise) > 2 * _SPIKE_RATIO * usual and i > _SPIKE_NEIGHBOURS and count < len(found):
            for after in range(i + 1, i + _SPIKE_SAMPLES + 1):
                steepest = abs(samples[after] - samples[i - 1]) / (after - i + 1)
                for k in range(_SPIKE_NEIGHBOURS):
                    steepest = max(steepest, abs(samples[i - 1 - k] - samples[i - 2 - k]))
                    steepest = max(steepest, abs(samples[after + k + 1] - samples[after + k]))
                if min(abs(rise), abs(samples[after] - samples[after - 1])) > _SPIKE_RATIO * steepest:
                    found[count, 0], found[count, 1] = i - 1, after
                    count += 1
                    break
        usual = usual * (1 - 1 / _SPIKE_NEIGHBOURS) + abs(rise) * (1 / _SPIKE_NEIGHBOURS)
    return found[:count]
