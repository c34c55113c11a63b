"""The parts of a walker's state whose size depends on the targets."""

from typing import NamedTuple

from seismake._core.jit import kernel
from seismake.earth._dispersion.modes import FREQUENCY_SIZE
from seismake.earth._dispersion.secular import INNER
from seismake.inversion._sampler import state as at
from seismake.inversion._sampler.state import Data, Wavefield


class Places(NamedTuple):
    """Where the later parts of a state begin, and its size."""

    #: The predicted velocity at each point.
    curve: int
    unknowns: int
    fit: int
    #: The predicted H/V.
    hv: int
    #: The predicted velocity of each of the shots' peaks.
    shots: int
    #: The Rayleigh and then the Love modes, as `find_modes` keeps them.
    modes: int
    size: int


def places_of(data: Data, field: Wavefield) -> Places:
    """The layout of a state."""
    curve = at.NOISE + 2 * len(data.branches)
    unknowns = curve + len(data.omega)
    fit = unknowns + len(field.unknowns)
    hv = fit + at.FIT_SIZE * len(field.bands)
    shots = hv + len(field.hv)
    modes = shots + len(field.shots)
    return Places(curve, unknowns, fit, hv, shots, modes, modes + 2 * FREQUENCY_SIZE * len(field.omega))


places = kernel(**INNER, forceinline=True)(places_of)
