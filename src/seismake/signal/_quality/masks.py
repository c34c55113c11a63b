"""Masks: which cells of a window cannot be used, and why. A mask cell is a sixteenth of a segment."""

import enum

import numpy as np


class Mask(enum.IntEnum):
    """Why a cell is left out."""

    GOOD = 0
    GAP = 1
    FLAT = 2
    CLIPPED = 3
    TRANSIENT = 4


#: Ground noise does not fall to this share of its usual amplitude; a filled gap or a loose cable does.
_FLAT_RATIO = 0.02
#: A window may be this much louder than the channel's usual level, as day is than night, and set its own standard.
_LOUD_WINDOW_RATIO = 5.0


def cell_levels(samples: np.ndarray, cells: int) -> np.ndarray:
    """The standard deviation of the samples, and of their differences, in equal cells: shape (2, cells).

    The first sees steps and swings; the second sees transients that long-period noise would hide.
    """
    differences = np.empty_like(samples)
    np.subtract(samples[1:], samples[:-1], out=differences[1:])
    rows, steps = samples.reshape(cells, -1), differences.reshape(cells, -1)
    # A step at the very start of a cell counts for that cell, but the first one has nothing before it.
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
    """Add flat cells and transients to a mask of shape (window, cell), from levels of shape (window, 2, cell).

    Each cell is compared with the median of its window, so that slow changes of the noise mask nothing.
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
