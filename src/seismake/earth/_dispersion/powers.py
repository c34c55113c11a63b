"""The power that each mode brings from far, random forces at the surface (Arai and Tokimatsu 2004)."""

import math
from typing import NamedTuple

import numpy as np

from seismake._core.jit import kernel
from seismake.earth._dispersion.modes import (
    HORIZONTAL,
    MODE_SIZE,
    MODES,
    PHASE,
    SLOWNESS,
    VERTICAL,
    surface_modes,
)
from seismake.earth._dispersion.secular import INNER
from seismake.earth._model import Floats


class Sources(NamedTuple):
    """What the modes' powers depend on, apart from the ground's layers."""

    #: Twice the ground's damping ratio times the sources' distance.
    damping_m: float
    #: The power of each horizontal force over that of the vertical one.
    shear_share: float
    #: The modes of one wave share its power as their own powers raised to this. In theory it is 1; scattering evens
    #: them out, and on much real ground the strongest rules more than it should.
    dominance: float = 1.0


@kernel(**INNER)
def fill_powers(modes: Floats, omega: float, sources: Sources, vertical: Floats, horizontal: Floats) -> None:
    """Of one wave's modes at one frequency, but for a factor that Rayleigh and Love waves share."""
    for mode in range(MODES):
        own, excited = modes[mode * MODE_SIZE :], 0.0
        if own[PHASE] > 0:
            excited = (own[VERTICAL] + sources.shear_share * own[HORIZONTAL]) / own[PHASE]
            excited *= math.exp(-sources.damping_m * omega * own[SLOWNESS])
        vertical[mode], horizontal[mode] = excited * own[VERTICAL], excited * own[HORIZONTAL]
    for powers in (vertical, horizontal):
        total = raised = 0.0
        for mode in range(MODES):
            total += powers[mode]
        for mode in range(MODES):
            powers[mode] = math.exp(sources.dominance * math.log(powers[mode] / total)) if powers[mode] > 0 else 0.0
            raised += powers[mode]
        for mode in range(MODES if raised > 0 else 0):
            powers[mode] *= total / raised


def excited_modes(layers: Floats, frequency_hz: Floats, sources: Sources) -> tuple[Floats, Floats]:
    """Of a table of layers: the phase velocities by frequency, wave (Rayleigh, Love) and mode, NaN where there is none;
    and the powers by those and by component (vertical, horizontal)."""
    modes = np.stack([surface_modes(layers[None], frequency_hz, love)[0] for love in (False, True)], axis=1)
    powers = np.zeros((len(frequency_hz), 2, 2, MODES))
    for row, wave in np.ndindex(modes.shape[:2]):
        fill_powers(modes[row, wave].ravel(), 2 * math.pi * float(frequency_hz[row]), sources, *powers[row, wave])
    return np.where(modes[..., PHASE] > 0, modes[..., PHASE], np.nan), powers.swapaxes(2, 3)
