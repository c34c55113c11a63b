"""Hypocentres on the WGS84 ellipsoid: rows of latitude and longitude (radians), depth (km) and origin time (s)."""

import numpy as np
from numpy.typing import NDArray

from seismake._stats.angles import wrap_rad

Floats = NDArray[np.float64]

#: The equatorial radius of WGS84.
EQUATOR_KM = 6378.137
#: The square of its first eccentricity.
ECCENTRICITY2 = 0.00669437999014


def _radii_km(latitude: Floats) -> tuple[Floats, Floats]:
    squeeze = 1 - ECCENTRICITY2 * np.sin(latitude) ** 2
    return EQUATOR_KM / np.sqrt(squeeze), EQUATOR_KM * (1 - ECCENTRICITY2) / squeeze**1.5


def earth_centred_km(latitude: Floats, longitude: Floats, depth_km: Floats | float = 0.0) -> Floats:
    """Rows of x, y, z for angles in radians."""
    radius_km = _radii_km(latitude)[0]
    outward = (radius_km - depth_km) * np.cos(latitude)
    polar = (radius_km * (1 - ECCENTRICITY2) - depth_km) * np.sin(latitude)
    return np.column_stack([outward * np.cos(longitude), outward * np.sin(longitude), polar])


def moved(hypocentres: Floats, shift: Floats) -> Floats:
    """Hypocentres after small shifts: rows of east, north, down (km) and later (s)."""
    east_km, north_km = _radii_km(hypocentres[:, 0])
    turn = shift[:, 0] / (east_km * np.cos(hypocentres[:, 0]))
    return hypocentres + np.column_stack([shift[:, 1] / north_km, turn, shift[:, 2], shift[:, 3]])


def shift_between(start: Floats, end: Floats) -> Floats:
    """The shifts that `moved` needs to go from some hypocentres to others."""
    east_km, north_km = _radii_km(start[:, 0])
    change = end - start
    turn = wrap_rad(change[:, 1])
    return np.column_stack([turn * east_km * np.cos(start[:, 0]), change[:, 0] * north_km, change[:, 2:]])
