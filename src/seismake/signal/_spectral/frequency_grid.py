"""The logarithmic grid of frequencies that all days and arrays share."""

import math

import numpy as np

STEPS_PER_OCTAVE = 12
#: One step of the lattice, in ln f.
STEP = math.log(2) / STEPS_PER_OCTAVE


def grid_hz(steps: np.ndarray) -> np.ndarray:
    """The frequencies of steps of the lattice that all days and arrays share."""
    return 2.0 ** (np.asarray(steps) / STEPS_PER_OCTAVE)
