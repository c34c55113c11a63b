"""A network on a local map, and the search for earthquakes that suits its size."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from seismake.earth._coordinates import Projection
from seismake.earth._traveltime import RayModel, ray_model, trace
from seismake.seismicity._association.settings import AssociateSettings
from seismake.seismicity._location.ellipsoid import earth_centred_km

#: A network smaller than this is searched as if it were this large, so that the volume and its cells have a size.
_MIN_APERTURE_KM = 0.1
#: A crustal phase may be off by this share of its travel time: the onset of Lg comes at 3.3 to 3.7 km/s.
_CRUSTAL_TOLERANCE = 0.06


@dataclass(frozen=True, eq=False)
class Network:
    """Sites as rows of east, north and depth below sea level, in km, and the model under them."""

    sites_km: np.ndarray
    rays: RayModel
    projection: Projection
    #: The sites as `Readings.sensor_km` has them.
    sensors_km: np.ndarray

    @classmethod
    def of(cls, sites: pd.DataFrame, model: pd.DataFrame | float) -> "Network":
        """From rows of `station_latitude`, `station_longitude` and `sensor_depth_km`."""
        latitude, longitude = sites["station_latitude"].to_numpy(), sites["station_longitude"].to_numpy()
        projection = Projection.around(latitude, longitude)
        east_m, north_m = projection.to_xy_m(latitude, longitude)
        sites_km = np.column_stack([east_m / 1000, north_m / 1000, sites["sensor_depth_km"]])
        sensors_km = np.column_stack([earth_centred_km(np.radians(latitude), np.radians(longitude)), sites_km[:, 2]])
        return cls(sites_km, ray_model(model), projection, sensors_km)

    @cached_property
    def aperture_km(self) -> float:
        """The greatest distance between two sites."""
        return max(extent_km(self.sites_km), _MIN_APERTURE_KM)

    def arrivals(
        self, source_km: np.ndarray, tolerance_s: float, sites: np.ndarray | slice = slice(None)
    ) -> tuple[np.ndarray, np.ndarray]:
        """Travel times from sources to sites, and how many times the tolerance each may be off.

        The first axis is the first P and S, and then Pg and Sg. Those are NaN where they come about first.
        """
        offset_km = self.sites_km[sites, :2] - source_km[..., :2]
        distance_km = np.hypot(offset_km[..., 0], offset_km[..., 1])
        waves = np.arange(2 if np.isinf(self.rays.moho_km) else 4).reshape(-1, *[1] * distance_km.ndim)
        times_s = trace(self.rays, waves, distance_km, source_km[..., 2], self.sites_km[sites, 2]).time_s
        widths = np.ones_like(times_s)
        if len(times_s) > 2:
            widths[2:] = np.maximum(_CRUSTAL_TOLERANCE * times_s[2:] / tolerance_s, 1)
            times_s[2:][times_s[2:] < times_s[:2] + tolerance_s] = np.nan
        return times_s, widths


def extent_km(sites_km: np.ndarray) -> float:
    """The greatest horizontal distance between two rows."""
    return float(np.linalg.norm(sites_km[:, None, :2] - sites_km[:, :2], axis=-1).max())


@dataclass(frozen=True, eq=False)
class SearchVolume:
    """Where events are sought (corners as east, north, depth), how finely, and what counts as one."""

    low_km: np.ndarray
    high_km: np.ndarray
    cell_km: float
    tolerance_s: float
    min_picks: int
    min_p_and_s: int


def search_volume(network: Network, settings: AssociateSettings) -> SearchVolume:
    """The settings, with what they leave open derived from the network's aperture and number of sites."""
    aperture_km, count = network.aperture_km, len(network.sites_km)
    margin_km = settings.margin_km or min(aperture_km / 2, 100.0)
    top_km = float(np.median(network.sites_km[:, 2]))
    reach_km = max(aperture_km / 2, min(30.0, 3 * aperture_km))
    bottom_km = max(settings.max_depth_km or top_km + min(reach_km, 300.0), top_km + _MIN_APERTURE_KM)
    # Picks err by some tenths of a second, and a layered model by some percent of the travel time.
    tolerance_s = settings.tolerance_s or min(0.1 + 0.05 * aperture_km, 0.4 + 0.006 * aperture_km, 2.5)
    return SearchVolume(
        low_km=np.append(network.sites_km[:, :2].min(axis=0) - margin_km, top_km),
        high_km=np.append(network.sites_km[:, :2].max(axis=0) + margin_km, bottom_km),
        # About the distance that P covers within the tolerance on either side.
        cell_km=min(10 * tolerance_s, max(aperture_km / 4, 2 * tolerance_s)),
        tolerance_s=tolerance_s,
        # Four picks fit any origin, and the more stations there are, the more picks line up by chance.
        min_picks=settings.min_picks or int(np.clip(round(2 + 1.3 * np.sqrt(count)), 5, 12)),
        min_p_and_s=int(np.clip(count // 5, 1, 3)) if settings.min_p_and_s is None else settings.min_p_and_s,
    )
