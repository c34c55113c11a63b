"""What recorders add to ground motion: padding and spikes."""

from dataclasses import replace

import numpy as np

from seismake._core.jit import kernel
from seismake.signal._records.record import Record

#: Ground noise never holds one value, or one slope, for this long and this many samples; a filled gap does.
_PADDING_S, _PADDING_SAMPLES = 0.5, 20
#: A spike's two flanks are each this many times steeper than any other step near it.
_SPIKE_RATIO, _SPIKE_NEIGHBOURS, _SPIKE_SAMPLES = 4.0, 12, 3


def live_parts(record: Record) -> list[Record]:
    """The record without the stretches that fill a gap with a constant or a straight line."""
    shortest = max(_PADDING_SAMPLES, round(_PADDING_S * record.rate_hz))
    samples = for_kernels(record.samples)
    padding = _padding(samples, shortest)
    edges = np.concatenate([[0], padding.ravel(), [len(samples)]]).reshape(-1, 2)
    return [
        replace(record, start_s=record.start_s + first / record.rate_hz, samples=samples[first:last])
        for first, last in edges.tolist()
        if last - first > 1
    ]


def without_spikes(record: Record) -> Record:
    """The record with spikes of up to three samples bridged by straight lines."""
    samples = for_kernels(record.samples)
    spikes = _spikes(samples)
    if len(spikes):
        samples = samples.copy()
    for before, after in spikes:
        samples[before : after + 1] = np.linspace(samples[before], samples[after], after - before + 1)
    return replace(record, samples=samples)


def for_kernels(samples: np.ndarray) -> np.ndarray:
    """The samples in one of two types, so that kernels are compiled at most twice; counts are not copied."""
    return np.require(samples, np.int32 if np.can_cast(samples.dtype, np.int32) else np.float64, ["C", "W"])


@kernel
def _padding(samples: np.ndarray, shortest: int) -> np.ndarray:
    """Rows of (first, one past the last) sample of each straight run."""
    runs = np.empty((len(samples) // (shortest - 2) + 1, 2), np.int64)
    count = first = 0
    for i in range(2, len(samples) + 1):
        if i < len(samples):
            step = samples[i] - samples[i - 1]
            # The allowance is for the rounding of a line that was stored in single precision.
            if abs(step - samples[i - 1] + samples[i - 2]) <= 1e-3 * abs(step):
                continue
        if i - first >= shortest:
            runs[count, 0], runs[count, 1] = first, i
            count += 1
        first = i - 1
    return runs[:count]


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
