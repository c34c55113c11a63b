"""Stations' positions, checked against each other and against the picks."""

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from seismake._core.findings import warn
from seismake._core.names import MAX_NAMES
from seismake.earth._traveltime import Floats
from seismake.seismicity._location.arrays import located, numbers
from seismake.seismicity._location.coordinate_mistakes import likely_mistake, nearest_km
from seismake.seismicity._location.ellipsoid import earth_centred_km
from seismake.seismicity._location.hypocentres import locate_events
from seismake.seismicity._location.search import UNKNOWNS
from seismake.seismicity._location.settings import FLAT_EARTH_KM, HypocentreSettings

_PLACE = ["station_latitude", "station_longitude"]
#: No wave covers ground faster, on average from its source, than PKP to the antipode. From a deep source the wave
#: comes up steeply, but then takes long to arrive anywhere.
_MAX_SPEED_KM_S = 17.0
#: Swapped coordinates are tried on this many of the best-recorded events, which fix a median residual well enough.
_TRIAL_EVENTS = 20
#: They are told if they leave less than this share of the residuals. By chance a distortion gains a few percent.
_MAX_SWAPPED_MISFIT_SHARE = 0.6
#: A swap that changes no length by more than this share cannot be told from an ordinary error of the model.
_MIN_DISTORTION = 0.03


def remote_sites(sites: pd.DataFrame) -> np.ndarray:
    """Which sites lie too far for flat layers from every one of a group that holds most of them."""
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
    picks = arrivals.dropna(subset=_PLACE)
    origins = located(catalog).set_index("event_id")["time_s"]
    after_s, distance_km = picks["time_s"] - picks["event_id"].map(origins), numbers(picks, "distance_km")
    early = (distance_km > max_distance_km) & (distance_km > _MAX_SPEED_KM_S * after_s)
    early = early.astype(float).where(after_s.notna() & np.isfinite(distance_km))
    sites = picks[["station", *_PLACE]].assign(early=early).groupby(["station", *_PLACE], as_index=False).mean()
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


def check_coordinate_order(
    catalog: pd.DataFrame, arrivals: pd.DataFrame, model: pd.DataFrame | float, max_distance_km: float
) -> None:
    """Tell if the picks fit far better with every station's latitude and longitude swapped.

    A degree of longitude is shorter than one of latitude, so a swap stretches the network one way and shrinks it the
    other. A model that is too fast or too slow looks like a stretch too, but one that is the same in all directions.
    """
    events = located(catalog).nlargest(_TRIAL_EVENTS, "n_picks").query(f"n_picks >= {2 * UNKNOWNS}")
    picks = arrivals[arrivals["event_id"].isin(events["event_id"]) & (arrivals["distance_km"] <= max_distance_km)]
    north, east = picks[_PLACE].to_numpy(float).T
    if picks.empty or np.abs(east).max() >= 90:
        return
    middle = np.median(north), np.median(east)
    stretches = np.array([1 / np.cos(np.radians(middle[0])), np.cos(np.radians(middle[1]))])
    if stretches[0] / stretches[1] < 1 + _MIN_DISTORTION:
        return

    def misfit_s(*place: Floats) -> float:
        trial = picks.assign(**dict(zip(_PLACE, place, strict=True)))
        residual_s = locate_events(trial, None, model, HypocentreSettings())[1]["residual_s"]
        return float(residual_s[picks["residual_s"].notna()].abs().fillna(np.inf).median())

    given_s, swapped_s = picks["residual_s"].abs().median(), misfit_s(east, north)
    scaled_s = (
        misfit_s(middle[0] + scale * (north - middle[0]), middle[1] + scale * (east - middle[1]))
        for scale in np.geomspace(stretches[0], stretches[1], 5)
    )
    if swapped_s < _MAX_SWAPPED_MISFIT_SHARE * given_s and swapped_s < _MAX_SWAPPED_MISFIT_SHARE * min(scaled_s):
        message = (
            f"The stations' latitudes and longitudes seem to be swapped. At latitude {middle[0]:.2f}° and longitude "
            f"{middle[1]:.2f}° the median residual is {given_s:.3f} s, and the other way round {swapped_s:.3f} s."
        )
        warn("coordinates_swapped", message, ["stations"], level="doubt")
