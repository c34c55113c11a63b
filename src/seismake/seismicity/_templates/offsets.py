"""A detection's place beside its template, from the lags of its waves."""

import numpy as np
import pandas as pd
from scipy.special import fdtri

from seismake.earth._coordinates import distance_azimuth
from seismake.earth._traveltime import RayModel, first_arrivals
from seismake.seismicity._location.geiger import REJECTION
from seismake.seismicity._location.search import UNKNOWNS
from seismake.seismicity._location.settings import MIN_STATIONS
from seismake.seismicity._location.uncertainty import CONFIDENCE

#: With two lags more than unknowns, a wrong one shows.
_MIN_LAGS = UNKNOWNS + 2
#: The lags' stated errors count as this many residuals, so that a few that agree by chance do not give a small error.
_PRIOR_RESIDUALS = 4
#: Lags that give a singular value this much below the largest do not fix the place.
_MAX_CONDITION = 1e4


def derivatives(origin: pd.Series, waves: pd.DataFrame, model: RayModel) -> np.ndarray:
    """For each wave of a template, what a km east, north and down, and a second later, add to its arrival."""
    place = waves["station_latitude"].to_numpy(), waves["station_longitude"].to_numpy()
    distance_m, azimuth_deg, *_ = distance_azimuth(origin["latitude"], origin["longitude"], *place)
    known = np.isfinite(distance_m + origin["depth_km"])
    geometry = np.nan_to_num(np.broadcast_arrays(distance_m / 1000, origin["depth_km"], waves["sensor_depth_km"]))
    rays = first_arrivals(model, np.array(["P", "S"])[waves["wave"]], *geometry)
    east, north = -rays.slowness_s_km * [np.sin(np.radians(azimuth_deg)), np.cos(np.radians(azimuth_deg))]
    return np.where(
        known[:, None], np.column_stack([east, north, rays.depth_slowness_s_km, np.ones(len(east))]), np.nan
    )


def offset_of(rows: np.ndarray, site: np.ndarray, lag_s: np.ndarray, sigma_s: np.ndarray) -> np.ndarray:
    """East, north and down (km), later (s), and the horizontal and the vertical error; NaN if the lags are too few.

    `rows` are the lags' `derivatives`. The lag that fits worst is left out for as long as it cannot be right.
    """
    used = np.flatnonzero(np.isfinite(rows).all(axis=1))
    while len(used) >= _MIN_LAGS and len(set(site[used])) >= MIN_STATIONS:
        left, values, right = np.linalg.svd(rows[used] / sigma_s[used, None], full_matrices=False)
        if values[0] > _MAX_CONDITION * values[-1]:
            break
        scaled = lag_s[used] / sigma_s[used]
        residual = scaled - left @ (scaled @ left)
        standard = abs(residual) / np.sqrt(np.maximum(1 - (left**2).sum(axis=1), 1e-9))
        if standard.max() > REJECTION:
            used = np.delete(used, standard.argmax())
            continue
        freedom = len(used) - UNKNOWNS + _PRIOR_RESIDUALS
        covariance = (right.T / values**2) @ right * (residual @ residual + _PRIOR_RESIDUALS) / freedom
        across = np.linalg.eigvalsh(covariance[:2, :2])[-1] * 2 * fdtri(2, freedom, CONFIDENCE)
        errors = np.sqrt([across, covariance[2, 2] * fdtri(1, freedom, CONFIDENCE)])
        return np.r_[(scaled @ left / values) @ right, errors]
    return np.full(6, np.nan)
