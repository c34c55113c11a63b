"""The picker's windows and bands, from the size of the network."""

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from seismake.seismicity._location.ellipsoid import earth_centred_km
from seismake.seismicity._location.positions import remote_sites
from seismake.seismicity._picking.settings import PickSettings

#: An earthquake needs about five stations: one, and this many neighbours.
_NEIGHBOURS = 4
#: It is recorded out to this many times their distance, or across the whole network if that is less.
_REACH_PER_SPACING = 3.0
#: From a reach (km) on, the time from Pn to Lg at twice that distance, and a lower corner. The path takes the high
#: frequencies, and earthquakes that go so far stand above the ocean's noise. In steps, so that a new station seldom
#: has all days picked again.
_REGIONAL = {
    200.0: {"max_s_minus_p_s": 60.0, "min_hz": 0.7},
    400.0: {"max_s_minus_p_s": 120.0, "min_hz": 0.5},
}


def for_network(settings: PickSettings, sensors: pd.DataFrame) -> PickSettings:
    """The settings, with those that the user left out fitted to some placed sensors."""
    sites = sensors[["station_latitude", "station_longitude"]].dropna().round(2).drop_duplicates()
    points_km = earth_centred_km(*np.radians(sites[~remote_sites(sites)].to_numpy(float)).T)
    apart_km, fitted = np.sort(cdist(points_km, points_km)), {}
    if len(points_km) > 1:
        spacing_km = np.median(apart_km[:, min(_NEIGHBOURS, len(points_km) - 1)])
        for reach_km, values in _REGIONAL.items():
            if min(_REACH_PER_SPACING * spacing_km, apart_km.max()) >= reach_km:
                fitted = values
    return settings.model_copy(update={key: fitted[key] for key in fitted.keys() - settings.model_fields_set})
