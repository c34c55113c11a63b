"""The usual mistakes in coordinates, and which of them would explain a position."""

import numpy as np

from seismake.earth._coordinates import distance_azimuth
from seismake.seismicity._location.ellipsoid import Floats
from seismake.seismicity._location.settings import FLAT_EARTH_KM


def likely_mistake(latitude: float, longitude: float, north: Floats, east: Floats) -> str:
    """The mistake that has put stations at `north` and `east` (degrees) far from a point; empty if none would."""
    if not (np.any(north) or np.any(east)):
        return "0°N 0°E seems to stand for a missing position"
    mistakes = {
        "latitude and longitude seem to be swapped": (east, north),
        "the sign of the longitudes seems to be wrong": (north, -east),
        "the sign of the latitudes seems to be wrong": (-north, east),
    }
    near = (text for text, place in mistakes.items() if nearest_km(latitude, longitude, *place) < FLAT_EARTH_KM / 2)
    return next(near, "")


def nearest_km(latitude: float, longitude: float, north: Floats, east: Floats) -> float:
    """The distance from a point to the nearest of some places, of which those beyond a pole do not count."""
    return float(np.nan_to_num(distance_azimuth(latitude, longitude, north, east)[0], nan=np.inf).min() / 1000)
