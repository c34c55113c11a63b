"""Stations' positions, checked against each other and against the picks."""

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from seismake._core.findings import warn
from seismake._core.names import MAX_NAMES
from seismake.seismicity._location.arrays import located, numbered, numbers
from seismake.seismicity._location.coordinate_mistakes import likely_mistake, nearest_km
from seismake.seismicity._location.ellipsoid import earth_centred_km
from seismake.seismicity._location.settings import FLAT_EARTH_KM

_PLACE = ["station_latitude", "station_longitude"]
#: No wave covers ground faster, on average from its source, than PKP to the antipode. From a deep source the wave
#: comes up steeply, but then takes long to arrive anywhere.
_MAX_SPEED_KM_S = 17.0
#: No degree of latitude or longitude is longer.
_DEGREE_KM = 111.7


def remote_sites(sites: pd.DataFrame) -> np.ndarray:
    """Which sites lie too far from every one of a group that holds most of them."""
    if sites.empty:
        return np.zeros(0, bool)
    points_km = earth_centred_km(*np.radians(sites[_PLACE].to_numpy(float)).T)
    group = connected_components(cdist(points_km, points_km) < FLAT_EARTH_KM, directed=False)[1]
    size = np.bincount(group)
    return (group != size.argmax()) & (2 * size.max() > len(sites))


def check_positions(catalog: pd.DataFrame, arrivals: pd.DataFrame, max_distance_km: float) -> None:
    """Tell of the stations that locate nothing because of where they are listed.

    A distant station may be sound, as in a bulletin with teleseismic readings; then its picks come late enough.
    """
    place = np.column_stack([numbers(arrivals, name) for name in _PLACE])
    rows, origins = np.flatnonzero(np.isfinite(place).all(axis=1)), located(catalog)
    event = pd.Index(origins["event_id"]).get_indexer(arrivals["event_id"])
    after_s = (numbers(arrivals, "time_s") - np.append(numbers(origins, "time_s"), np.nan)[event])[rows]
    distance_km, (station, names) = numbers(arrivals, "distance_km")[rows], pd.factorize(arrivals["station"], sort=True)
    early = (distance_km > min(max_distance_km, FLAT_EARTH_KM)) & (distance_km > _MAX_SPEED_KM_S * after_s)
    if not early.any() and (not len(rows) or np.ptp(place[rows], axis=0).sum() * _DEGREE_KM < FLAT_EARTH_KM):
        return
    site = numbered(station[rows], *place[rows].T)
    first, timed = rows[np.unique(site, return_index=True)[1]], np.bincount(site, np.isfinite(after_s + distance_km))
    sites = pd.DataFrame({"station": names[station[first]], **dict(zip(_PLACE, place[first].T, strict=True))})
    sites["early"] = np.bincount(site, early) / np.where(timed > 0, timed, np.nan)
    wrong = (sites["early"] > 0.5) | (remote_sites(sites) & sites["early"].isna())
    if not wrong.any() or wrong.all():
        return
    others, texts = sites.loc[~wrong, _PLACE].to_numpy().T, []
    for station, north, east in sites.loc[wrong, ["station", *_PLACE]].head(MAX_NAMES).itertuples(index=False):
        apart_km = nearest_km(north, east, *others)
        cause = (
            likely_mistake(others[0, 0], others[1, 0], north, east)
            if apart_km > FLAT_EARTH_KM
            else "or its clock is wrong"
        )
        texts.append(f"{station} ({apart_km:,.0f} km{'; ' if cause else ''}{cause})")
    message = (
        f"These stations are listed too far from the others for their picks, and locate nothing: {', '.join(texts)}. "
        "Correct `stations`."
    )
    warn("station_misplaced", message, sites.loc[wrong, "station"].unique())
