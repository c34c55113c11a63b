"""The Earth's curvature, as flat layers that disperse like spherical shells (Biswas and Knopoff 1970; Biswas 1972)."""

from typing import Any

import numpy as np

from seismake._core.errors import InputError
from seismake.earth._model import Floats

#: The mean radius.
EARTH_RADIUS_M = 6_371_000.0
#: Flattening turns a uniform shell into a gradient, so thick layers and the half-space are cut at these depths.
#: They serve periods up to about 200 s.
CUTS_M = 1000.0 * np.array([25, 55, 90, 130, 180, 240, 310, 400, 520, 700, 950])


def flattening(top_m: Any, bottom_m: Any, love: bool) -> tuple[Any, Any, Any]:
    """A shell's flat thickness (m), and the factors on its velocities and its density; numbers or arrays.

    Depth becomes a·ln(a/r), velocity grows by a/r, and density shrinks by (r/a)^5 for Love waves, which is exact, or
    by (r/a)^2.275 for Rayleigh waves, which is Biswas's fit.
    """
    factor = EARTH_RADIUS_M / (EARTH_RADIUS_M - 0.5 * (top_m + bottom_m))
    thickness_m = EARTH_RADIUS_M * np.log((EARTH_RADIUS_M - top_m) / (EARTH_RADIUS_M - bottom_m))
    return thickness_m, factor, factor ** (-5.0 if love else -2.275)


def flatten(models: Floats, love: bool) -> Floats:
    """The flat equivalents of models given as (model, thickness | Vp | Vs | density, layer)."""
    interface_m = np.cumsum(models[:, 0, :-1], axis=1)
    if (interface_m >= EARTH_RADIUS_M).any():
        raise InputError("the layers reach below the Earth's centre", hint="Give thicknesses in metres")
    cuts_m = np.tile(np.append(0, CUTS_M), (len(models), 1))
    top_m = np.sort(np.hstack([cuts_m, interface_m]), axis=1)
    layer = (top_m[:, :, None] >= interface_m[:, None, :]).sum(axis=2)
    _, vp, vs, density = np.take_along_axis(models, layer[:, None, :], axis=2).transpose(1, 0, 2)
    thickness_m, faster, lighter = flattening(top_m, np.hstack([top_m[:, 1:], top_m[:, -1:]]), love)
    return np.stack([thickness_m, vp * faster, vs * faster, density * lighter], axis=1)
