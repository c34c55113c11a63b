"""Errors by Monte Carlo: the events located again and again with noise on their picks (Kono and Tsukada)."""

import numpy as np
import pandas as pd

from seismake.earth._traveltime import Floats, ray_model
from seismake.seismicity._location.arrays import LOCATED, bulletin_of
from seismake.seismicity._location.ellipsoid import shift_between
from seismake.seismicity._location.geiger import L2
from seismake.seismicity._location.search import COARSE, first_guess
from seismake.seismicity._location.settings import LocateSettings
from seismake.seismicity._location.uncertainty import CONFIDENCE


def monte_carlo_shifts(
    catalog: pd.DataFrame, arrivals: pd.DataFrame, model: pd.DataFrame | float, settings: LocateSettings
) -> Floats:
    """How far east, north and down (km) each trial moves each event: an array of events × trials × 3.

    The picks keep the weights that their event's fit gave them. An event that was not located has NaN.
    """
    bulletin = bulletin_of(pd.Index(catalog["event_id"]), arrivals, settings)
    problem, _ = first_guess(ray_model(model), bulletin.readings)
    weight, event = bulletin.readings.weight, bulletin.readings.event
    problem = problem.with_picks(weight=weight * np.sqrt(arrivals["fit_weight"].to_numpy()[bulletin.rows]))
    events = np.flatnonzero(catalog["status"] == LOCATED)
    hypocentres = bulletin.hypocentres(catalog)
    # Noise goes on the times that the hypocentre predicts, which it fits exactly whatever the weights.
    exact_s = bulletin.readings.time_s - np.nan_to_num(problem.paths(hypocentres)[0])
    error_s = settings.monte_carlo_error_s or 1 / np.where(weight > 0, weight, np.inf)
    # Every event draws the same numbers, so that its errors do not depend on which others are in the batch.
    place = np.arange(len(event)) - bulletin.readings.first[event]
    noise = np.random.default_rng(settings.seed).normal(size=(place.max(initial=0) + 1, settings.monte_carlo_trials))
    starts = hypocentres[events]
    # Level with its sensors a source's times do not change with depth, and it would never leave.
    starts[:, 2] = np.maximum(
        starts[:, 2], (problem.readings.depth_range_km[:, 0] + 10 * COARSE * problem.size_km)[events]
    )
    shifts_km = np.full((len(catalog), settings.monte_carlo_trials, 3), np.nan)
    for trial, draw in enumerate(noise.T):
        noisy = problem.with_picks(time_s=exact_s + error_s * draw[place])
        found = noisy.descend(events, starts, L2, COARSE / 10)
        shifts_km[events, trial] = shift_between(hypocentres[events], found.hypocentre)[:, :3]
    return shifts_km


def with_monte_carlo(
    catalog: pd.DataFrame, arrivals: pd.DataFrame, model: pd.DataFrame | float, settings: LocateSettings
) -> pd.DataFrame:
    """The catalogue with the shifts, across and in depth, that nine trials in ten stay within."""
    if not settings.monte_carlo_trials or catalog.empty:
        return catalog
    east, north, down = np.moveaxis(monte_carlo_shifts(catalog, arrivals, model, settings), 2, 0)
    return catalog.assign(
        monte_carlo_horizontal_km=np.quantile(np.hypot(east, north), CONFIDENCE, axis=1),
        monte_carlo_depth_km=np.quantile(np.abs(down), CONFIDENCE, axis=1),
    )
