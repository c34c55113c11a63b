"""Logarithmic grids of frequencies. All are counted in steps from 1 Hz, so no record or setting can shift one."""

import math

import numpy as np

#: Of dispersion curves: neighbouring frequencies differ by 6%.
STEPS_PER_OCTAVE = 12
#: One step of that grid, in ln f.
STEP = math.log(2) / STEPS_PER_OCTAVE


def grid_hz(steps: np.ndarray, steps_per_octave: int = STEPS_PER_OCTAVE) -> np.ndarray:
    """The frequencies of some steps."""
    return 2.0 ** (np.asarray(steps) / steps_per_octave)


def octaves_hz(lowest: int, highest: int, steps_per_octave: int) -> np.ndarray:
    """Every step from 2^lowest to 2^highest Hz.

    >>> octaves_hz(-1, 1, 2).round(2).tolist()
    [0.5, 0.71, 1.0, 1.41, 2.0]
    """
    return grid_hz(np.arange(lowest * steps_per_octave, highest * steps_per_octave + 1), steps_per_octave)
