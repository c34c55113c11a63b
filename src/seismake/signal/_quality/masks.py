"""Which short stretches of a record cannot be used, and why."""

import enum

import numpy as np


class Mask(enum.IntEnum):
    """Why a stretch is left out."""

    GOOD = 0
    GAP = 1
    FLAT = 2
    CLIPPED = 3
    TRANSIENT = 4


#: Noise meets its highest value once; a saturated digitiser meets it again and again.
_CLIPPED_SAMPLES = 4
#: A record that spans fewer counts than this repeats its extremes by rounding alone.
_CLIPPED_RANGE_COUNTS = 200
#: So many samples, spread over a tick, are equal by chance only in a record of a count or two.
_FLAT_PROBES = 8
#: Ground noise does not fall to this share of its usual amplitude; a filled gap or a loose cable does.
_FLAT_RATIO = 0.02
#: A window may be this much louder than the channel's usual level, as day is than night, and set its own standard.
_LOUD_WINDOW_RATIO = 5.0


def clipped_samples(samples: np.ndarray) -> np.ndarray:
    """The indices at which raw samples rest against their highest or lowest value."""
    low, high = samples.min(), samples.max()
    span = float(high) - float(low)
    whole_counts = samples.dtype.kind != "f" or (low % 1 == 0 and high % 1 == 0)
    if span == 0 or (whole_counts and span < _CLIPPED_RANGE_COUNTS):
        return np.empty(0, int)
    rails = [np.flatnonzero(samples == rail) for rail in (low, high)]
    return np.concatenate([np.empty(0, int), *(rail for rail in rails if len(rail) >= _CLIPPED_SAMPLES)])


def flat_samples(samples: np.ndarray, tick: int) -> np.ndarray:
    """Some indices within each stretch of `tick` raw samples that all have one value, as a filled gap has."""
    stride = max(tick // _FLAT_PROBES, 1)
    probes = samples[::stride].copy()
    same = probes[1:] == probes[:-1]
    if not (same[2:] & same[1:-1] & same[:-2]).any():
        return np.empty(0, int)
    changes = np.append(0, np.cumsum(~same))
    return stride * np.flatnonzero(np.bincount(changes)[changes] >= _FLAT_PROBES)


def cell_levels(samples: np.ndarray, ticks: int) -> np.ndarray:
    """The standard deviation of the samples, and of their differences, in equal stretches: shape (2, ticks).

    The first sees steps and swings; the second sees knocks that long-period noise would hide.
    """
    differences = np.empty_like(samples)
    np.subtract(samples[1:], samples[:-1], out=differences[1:])
    rows, steps = samples.reshape(ticks, -1), differences.reshape(ticks, -1)
    # A step at the very start of a tick counts for that tick, but the first one has nothing before it.
    differences[0] = differences[1]
    return np.sqrt([_variance(rows), _variance(steps)])


def _variance(rows: np.ndarray) -> np.ndarray:
    share = np.full(rows.shape[1], 1 / rows.shape[1], rows.dtype)
    mean_square = np.vecdot(rows, rows) * share[0]
    variance = mean_square - (rows @ share) ** 2
    # The quick formula cancels its digits where a row sits far from zero, as after a step.
    if (offset := variance < 1e-3 * mean_square).any():
        variance[offset] = rows[offset].var(axis=1)
    return variance


def mask_outliers(levels: np.ndarray, mask: np.ndarray, transient_ratio: float) -> np.ndarray:
    """Add flat stretches and transients to a mask of shape (window, tick), from levels of shape (window, 2, tick).

    Each tick is compared with the median of its window, so that slow changes of the noise mask nothing.
    """
    mask, alive = mask.copy(), mask == Mask.GOOD
    used = np.flatnonzero(alive.any(axis=1))
    if not len(used):
        return mask
    ordered = np.sort(np.where(alive[used, None], levels[used], np.inf), axis=-1)
    own = ordered[np.arange(len(used)), :, alive[used].sum(axis=1) // 2]
    usual = np.array([np.median(levels[:, kind][alive]) for kind in range(2)])
    standard = np.broadcast_to(usual, (len(mask), 2)).copy()
    standard[used] = np.minimum(own, _LOUD_WINDOW_RATIO * usual)
    mask[alive & (levels > transient_ratio * standard[:, :, None]).any(axis=1)] = Mask.TRANSIENT
    mask[alive & (levels[:, 1] < _FLAT_RATIO * usual[1])] = Mask.FLAT
    return mask
