"""Images of a gather's power against frequency and phase velocity.

Frequencies and velocities lie on logarithmic grids of one step, and so do the wavenumbers that they make. So the
steering vectors are computed once for all frequencies.
"""

import math

import numpy as np
from scipy import special

from seismake.signal._spectral.frequency_grid import STEP, STEPS_PER_OCTAVE, grid_hz

#: Each step of the frequency grid averages the images of this many frequencies, which cover its band.
_PARTS = 3
#: The velocities to each step: 0.6% apart, which still samples the narrowest peak of a hundred receivers.
_NODES = 9
VELOCITY_STEP = STEP / _NODES
#: From below the softest peat to sound rock.
VELOCITY_M_S = 30 * np.exp(VELOCITY_STEP * np.arange(720))
#: No hammer sends out lower frequencies, and no geophone for this work records them.
_MIN_HZ = 2.0
#: Higher frequencies die within a few metres.
_MAX_HZ = 320.0
#: Above this share of the rate, the recorder's filter cuts in.
_MAX_RATE_SHARE = 0.4


def image_steps(rate_hz: float) -> np.ndarray:
    """The steps of the frequency grid at which a gather is imaged."""
    lowest, highest = (STEPS_PER_OCTAVE * math.log2(hz) for hz in (_MIN_HZ, min(_MAX_HZ, _MAX_RATE_SHARE * rate_hz)))
    return np.arange(math.ceil(lowest), math.floor(highest) + 1)


def phases(samples: np.ndarray, rate_hz: float, steps: np.ndarray) -> np.ndarray:
    """Each trace's spectrum without its amplitude, which coupling and damping rule: by step, part and receiver."""
    frequency_hz = grid_hz((steps[:, None] + (np.arange(_PARTS) - _PARTS // 2) / _PARTS).ravel())
    cycles = np.outer(frequency_hz / rate_hz, np.arange(samples.shape[1]))
    angle = (2 * np.pi * (cycles - np.floor(cycles))).astype(np.float32)
    unit = (samples / abs(samples).max(axis=1, keepdims=True).clip(1e-300)).T.astype(np.float32)
    spectra = np.cos(angle) @ unit - 1j * (np.sin(angle) @ unit)
    return (spectra / abs(spectra).clip(1e-30)).reshape(len(steps), _PARTS, -1)


def steering(steps: np.ndarray, offset_m: np.ndarray, cylindrical: bool) -> np.ndarray:
    """By receiver and wavenumber, what undoes a wave's phase; for steps that follow one another.

    Plane waves make the phase-shift image (Park et al. 1998). Those of a point source have the phase of the Hankel
    function (Zywicki and Rix 2005).
    """
    least_rad_m = 2 * np.pi * grid_hz(steps[0] - (_PARTS // 2) / _PARTS) / VELOCITY_M_S[-1]
    wavenumber_rad_m = least_rad_m * np.exp(VELOCITY_STEP * np.arange(len(VELOCITY_M_S) + _NODES * len(steps)))
    angle = np.outer(offset_m, wavenumber_rad_m)
    if cylindrical:
        angle = np.arctan2(special.y0(angle.clip(1e-6)), special.j0(angle))
    single = angle.astype(np.float32)
    return np.cos(single) + 1j * np.sin(single)


def image(spectra: np.ndarray, steered: np.ndarray) -> np.ndarray:
    """The power, from 0 to 1, by step and velocity. The arguments are those of `phases` and of `steering`."""
    power = np.zeros((len(spectra), len(VELOCITY_M_S)), np.float32)
    for step, part in np.ndindex(spectra.shape[:2]):
        first = step * _NODES + part * _NODES // _PARTS
        power[step] += abs(spectra[step, part] @ steered[:, first : first + len(VELOCITY_M_S)]) ** 2
    return power[:, ::-1] / (_PARTS * len(steered) ** 2)
