"""The best-recorded events located again as if an input had a usual mistake, to see whether the picks then fit."""

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar
from scipy.special import fdtri

from seismake._core.findings import warn
from seismake.earth._traveltime import ray_model
from seismake.seismicity._location.arrays import LOCATED, bulletin_of, numbers
from seismake.seismicity._location.ellipsoid import earth_centred_km
from seismake.seismicity._location.geiger import SOFT_L1, Readings
from seismake.seismicity._location.search import UNKNOWNS, first_guess, from_many_starts
from seismake.seismicity._location.settings import HypocentreSettings

#: This many picks fix a median residual well enough.
_TRIAL_PICKS = 400
#: With fewer picks to spare in all than this, one more free number could halve the residuals by chance.
_MIN_FREEDOM = 12
#: A trial wins if it leaves less than this share of the residuals. By chance it gains a few percent.
_MAX_MISFIT_SHARE = 0.6
#: Stations' delays may mimic a wrong model this often.
_MAX_CHANCE = 0.002
#: Residuals under this share of the picks' uncertainties leave nothing for another model to explain.
_MIN_MISFIT_SHARE = 0.7
#: The model's velocities are tried up to this many times faster and slower.
_MAX_SPEED_FACTOR = 2.0
#: A model that is off by less than this factor is as good as most are.
_MIN_SPEED_FACTOR = 1.1
#: The search is spared unless a first step of that size leaves less than this share of the residuals.
_MAX_STEP_SHARE = 0.95
#: The factor is sought to this share.
_SPEED_TOLERANCE = 0.02


def check_by_trials(
    catalog: pd.DataFrame, arrivals: pd.DataFrame, model: pd.DataFrame | float, max_distance_km: float
) -> None:
    """Tell if the picks fit far better with latitude and longitude swapped, or with all velocities scaled.

    A degree of longitude is shorter than one of latitude, so a swap stretches the network one way and shrinks it the
    other. A model that is too fast or too slow looks like a stretch too, but one that is the same in all directions.
    """
    n_picks = np.where(catalog["status"] == LOCATED, numbers(catalog, "n_picks"), 0)
    best_first = np.argsort(-n_picks, kind="stable")
    n_picks = n_picks[best_first]
    chosen = (n_picks >= 2 * UNKNOWNS) & (n_picks.cumsum() - n_picks < _TRIAL_PICKS)
    if (n_picks[chosen] - UNKNOWNS).sum() < _MIN_FREEDOM:
        return
    ids = pd.Index(catalog["event_id"].iloc[best_first[chosen]])
    offered = (numbers(arrivals, "distance_km") <= max_distance_km) & (numbers(arrivals, "weight", 1) > 0)
    picks = arrivals[arrivals["event_id"].isin(ids).to_numpy() & offered & np.isfinite(numbers(arrivals, "residual_s"))]
    north, east, rays = picks["station_latitude"], picks["station_longitude"], ray_model(model)
    bulletin = bulletin_of(ids, picks, HypocentreSettings())
    given = bulletin.readings._replace(
        weight=bulletin.readings.weight * (numbers(picks, "fit_weight") > 0)[bulletin.rows]
    )

    def misfit_s(readings: Readings, log_factor: float = 0.0) -> float:
        # A faster model is the same as a faster clock.
        factor, events = np.exp(log_factor), np.arange(len(ids))
        problem, starts = first_guess(
            rays, readings._replace(time_s=readings.time_s * factor, weight=readings.weight / factor)
        )
        hypocentres = problem.spread_out(from_many_starts(problem, events, starts, SOFT_L1))
        size_s = np.abs(problem.paths(hypocentres)[0]) / factor
        return float(np.median(np.nan_to_num(size_s, nan=HypocentreSettings().max_rms_s)))

    # Located again as given too, since the catalogue may have been fitted by least squares or at a fixed depth.
    given_s, swapped_s = misfit_s(given), np.inf
    if east.abs().max() < 90:
        swapped_km = earth_centred_km(*np.radians([east, north]))[bulletin.rows]
        swapped_s = misfit_s(given._replace(sensor_km=np.column_stack([swapped_km, given.sensor_km[:, 3]])))
    stated_s = np.median(numbers(picks, "uncertainty_s", HypocentreSettings().p_uncertainty_s))
    steps = np.log(_MIN_SPEED_FACTOR) * np.array([1, -1])
    if swapped_s >= _MAX_MISFIT_SHARE * given_s and (
        given_s < _MIN_MISFIT_SHARE * stated_s or all(misfit_s(given, x) > _MAX_STEP_SHARE * given_s for x in steps)
    ):
        return
    reach = np.log(_MAX_SPEED_FACTOR)
    best = minimize_scalar(lambda x: misfit_s(given, x), bounds=(-reach, reach), options={"xatol": _SPEED_TOLERANCE})
    if swapped_s < _MAX_MISFIT_SHARE * min(given_s, best.fun):
        message = (
            f"The stations' latitudes and longitudes seem to be swapped. At latitude {north.median():.2f}° and "
            f"longitude {east.median():.2f}° the median residual is {given_s:.3f} s, and the other way round "
            f"{swapped_s:.3f} s."
        )
        warn("coordinates_swapped", message, ["stations"], level="doubt")
    elif best.fun < _share_beyond_chance(picks["station"].nunique()) * given_s and abs(best.x) > np.log(
        _MIN_SPEED_FACTOR
    ):
        message = (
            f"The model is too {'slow' if best.x > 0 else 'fast'} for the picks: with its velocities times "
            f"{np.exp(best.x):.2f}, the median residual falls from {given_s:.3f} to {best.fun:.3f} s. That biases "
            "depths and distances."
        )
        warn("model_contradicts_picks", message, ["model"], level="doubt")


def _share_beyond_chance(n_stations: int) -> float:
    """The share of the residuals that one more free number seldom leaves, by the F-test.

    A station's delay repeats in every event of a cluster, so it is the stations that count and not the picks.
    """
    if (freedom := n_stations - UNKNOWNS) < 1:
        return 0.0
    return min(_MAX_MISFIT_SHARE, float(1 + fdtri(1, freedom, 1 - _MAX_CHANCE) / freedom) ** -0.5)
