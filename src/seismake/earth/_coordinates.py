"""Distances, azimuths and a local map, on the WGS84 ellipsoid."""

import functools
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike


@functools.cache
def _wgs84() -> Any:
    # Imported late, as a campaign in metres never needs it.
    from pyproj import Geod

    return Geod(ellps="WGS84")


def _geodesic(method: str, *values: ArrayLike) -> list[np.ndarray]:
    """One of pyproj's two geodesic problems, with broadcasting."""
    arrays = np.broadcast_arrays(*(np.asarray(value, float) for value in values))
    flat = [array.item() if array.size == 1 else array.ravel() for array in arrays]
    return [np.reshape(result, arrays[0].shape) for result in getattr(_wgs84(), method)(*flat)]


def distance_azimuth(
    latitude_1: ArrayLike, longitude_1: ArrayLike, latitude_2: ArrayLike, longitude_2: ArrayLike
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Distance in metres, azimuth at the first point and back-azimuth at the second, in degrees from north.

    >>> [round(float(value)) for value in distance_azimuth(0, 179.5, 0, -179.5)]
    [111319, 90, 270]
    """
    azimuth_deg, back_azimuth_deg, distance_m = _geodesic("inv", longitude_1, latitude_1, longitude_2, latitude_2)
    return distance_m, azimuth_deg % 360, back_azimuth_deg % 360


def destination(
    latitude: ArrayLike, longitude: ArrayLike, azimuth_deg: ArrayLike, distance_m: ArrayLike
) -> tuple[np.ndarray, np.ndarray]:
    """The latitude and longitude reached along a geodesic."""
    end_longitude, end_latitude, _ = _geodesic("fwd", longitude, latitude, azimuth_deg, distance_m)
    return end_latitude, end_longitude


def middle_of(latitude: Iterable[float | None], longitude: Iterable[float | None]) -> dict[str, float | None]:
    """The keys of `summary.json` that put a study on the map: the middle of the points that have coordinates.

    >>> middle_of([0, 0, None], [179, -177, None]), middle_of([], [])
    ({'latitude': 0.0, 'longitude': -179.0}, {'latitude': None, 'longitude': None})
    """
    points = np.array([list(latitude), list(longitude)], float)
    points = points[:, np.isfinite(points).all(axis=0)]
    return Projection.around(*points)._asdict() if points.size else dict.fromkeys(Projection._fields)


class Projection(NamedTuple):
    """An azimuthal equidistant map about a point, with x east and y north in metres.

    Distances and azimuths from the centre are exact; across it, lengths 200 km out are 0.02% too long.

    >>> local = Projection.around([-17.0, -17.0], [179.9, -179.9])
    >>> local.to_xy_m(-17.0, [179.9, -179.9])[0].round()
    array([-10649.,  10649.])
    """

    latitude: float
    longitude: float

    @classmethod
    def around(cls, latitude: ArrayLike, longitude: ArrayLike) -> "Projection":
        """The map centred on some points, which may straddle 180 degrees or a pole."""
        north, east = np.broadcast_arrays(np.radians(latitude), np.radians(longitude))
        x, y = np.nanmean(np.cos(north) * np.cos(east)), np.nanmean(np.cos(north) * np.sin(east))
        centre = np.degrees([np.arctan2(np.nanmean(np.sin(north)), np.hypot(x, y)), np.arctan2(y, x)])
        # Rounded, so that the order of the points does not change the last digit.
        return cls(*centre.round(7).tolist())

    def to_xy_m(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Metres east and north of the centre."""
        distance_m, azimuth_deg, _ = distance_azimuth(self.latitude, self.longitude, latitude, longitude)
        return distance_m * np.sin(np.radians(azimuth_deg)), distance_m * np.cos(np.radians(azimuth_deg))

    def to_degrees(self, x_m: ArrayLike, y_m: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Latitude, and longitude from -180 to 180."""
        return destination(self.latitude, self.longitude, np.degrees(np.arctan2(x_m, y_m)), np.hypot(x_m, y_m))
