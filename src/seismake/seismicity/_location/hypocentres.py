"""Hypocentres from picks, event by event."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from seismake.earth._traveltime import Floats, RayModel, ray_model
from seismake.seismicity._location.arrays import (
    LOCATED,
    POSITION,
    Bulletin,
    as_catalog,
    bulletin_of,
    fit_columns,
    numbers,
)
from seismake.seismicity._location.branches import name_columns, told_apart, told_apart_at
from seismake.seismicity._location.causes import with_causes
from seismake.seismicity._location.geiger import SOFT_L1, Integers
from seismake.seismicity._location.gross_errors import gross_errors, remote_readings, some_events
from seismake.seismicity._location.model_error import allowed_for, regional_weights
from seismake.seismicity._location.search import COARSE, FINE, Minima, Problem, first_guess, search, with_model_error
from seismake.seismicity._location.sensors import SENSOR_COLUMNS, place_picks
from seismake.seismicity._location.settings import MIN_STATIONS, HypocentreSettings
from seismake.seismicity._location.uncertainty import UNBOUNDED_KM, Errors, best_with_errors, error_columns, fit_weights

#: Rounds of choosing the stations in range and locating. A station on the very limit could go in and out for ever.
_MAX_DISTANCE_ROUNDS = 3
#: An epicentre is no result if its standard error exceeds this many median station distances: it could lie anywhere
#: round the network.
_MAX_ERROR_RATIO = 5


class Solution(NamedTuple):
    """The problem as last posed; each event's hypocentre, errors and columns; each reading's share of its weight."""

    problem: Problem
    hypocentres: Floats
    errors: Errors
    columns: dict[str, np.ndarray]
    kept: Floats


def locate_events(
    picks: pd.DataFrame,
    stations: pd.DataFrame | None,
    model: pd.DataFrame | float,
    settings: HypocentreSettings,
    events: pd.DataFrame | None = None,
    widen: Callable[[Bulletin, Solution], Solution] | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`locate` without its findings, which are about a whole catalogue: for one batch of it, or for a trial."""
    known, bulletin = _prepared(picks, stations, events, settings)
    solution = solve(bulletin, ray_model(model), settings)
    solution = widen(bulletin, solution) if widen else solution
    far_off = _spoilers(bulletin, solution, settings)
    columns = bulletin.origins(solution.hypocentres) | solution.columns
    columns["status"] = with_causes(columns["status"], bulletin, far_off)
    columns["time_s"] = np.where(columns["status"] == LOCATED, columns["time_s"], numbers(known, "time_s"))
    given = {f"given_{name}": numbers(known, name) for name in ("time_s", *POSITION) if name in known}
    rays = _or_given(bulletin.ray_columns(solution.problem, solution.hypocentres), picks, prefer_given=False)
    names = name_columns(bulletin, solution.problem, solution.hypocentres)
    arrivals = bulletin.picks.assign(**rays, **names, fit_weight=bulletin.per_pick(solution.kept, 0))
    return as_catalog({name: known[name] for name in known} | columns | given), arrivals


def keep_origins(
    picks: pd.DataFrame, stations: pd.DataFrame | None, model: pd.DataFrame | float | None, events: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The catalogue and arrivals for origins that are taken as given, with what rays the stations and model allow."""
    known, bulletin = _prepared(picks, stations, events, HypocentreSettings())
    hypocentres = bulletin.hypocentres(known)
    has_origin, traced = np.isfinite(hypocentres[:, [0, 1, 3]].sum(axis=1)), np.isfinite(hypocentres.sum(axis=1))
    traced &= model is not None
    # Distance and azimuth depend on neither the model nor the depth, so any will do for them.
    hypocentres[:, 2] = np.nan_to_num(hypocentres[:, 2])
    problem = Problem(ray_model(1.0 if model is None else model), bulletin.readings, np.ones(len(known)))
    known_depth = np.where(traced[:, None], hypocentres, np.nan)
    problem = told_apart_at(bulletin, problem, known_depth)
    rays, kept = bulletin.ray_columns(problem, hypocentres), fit_weights(problem, problem.paths(hypocentres)[0], None)
    columns = fit_columns(problem, hypocentres, kept)
    columns["rms_s"][~traced] = np.nan
    for name in "residual_s", "travel_time_s", "takeoff_deg":
        rays[name][bulletin.rows[~traced[bulletin.readings.event]]] = np.nan
    status = np.where(has_origin, LOCATED, "no origin is given")
    rays = _or_given(rays, picks, prefer_given=True) | name_columns(bulletin, problem, known_depth)
    arrivals = bulletin.picks.assign(**rays, fit_weight=bulletin.per_pick(kept, 0))
    return as_catalog(known.assign(**columns, status=status)), arrivals


def _prepared(
    picks: pd.DataFrame, stations: pd.DataFrame | None, events: pd.DataFrame | None, settings: HypocentreSettings
) -> tuple[pd.DataFrame, Bulletin]:
    """A row for every event that is listed or has picks, and their bulletin."""
    picks = picks.assign(
        event_id=picks["event_id"].fillna("").astype(str), correction_s=numbers(picks, "correction_s", 0)
    )
    if stations is not None:
        picks = place_picks(picks, stations)
    picks = picks.assign(**{name: np.nan for name in SENSOR_COLUMNS if name not in picks})
    known = (pd.DataFrame({"event_id": []}) if events is None else events).astype({"event_id": str})
    known = known.drop_duplicates("event_id").set_index("event_id")
    ids = known.index.append(pd.Index(picks["event_id"].unique())).unique().drop("", errors="ignore")
    return known.reindex(ids).rename_axis("event_id").reset_index(), bulletin_of(ids, picks, settings)


def _or_given(rays: dict[str, Floats], picks: pd.DataFrame, prefer_given: bool) -> dict[str, Floats]:
    for name in ("distance_km", "azimuth_deg", "takeoff_deg"):
        first, second = (numbers(picks, name), rays[name])[:: 1 if prefer_given else -1]
        rays[name] = np.where(np.isnan(first), second, first)
    return rays


def _spoilers(bulletin: Bulletin, solution: Solution, settings: HypocentreSettings) -> np.ndarray:
    """The readings for which least squares has lost an event that a robust fit locates."""
    weight = bulletin.readings.weight * (solution.columns["status"] != LOCATED)[bulletin.readings.event]
    if settings.misfit == "robust" or not weight.any():
        return np.zeros(len(weight), bool)
    stated = bulletin.stated_weight * (solution.columns["status"] != LOCATED)[bulletin.readings.event]
    lost = replace(bulletin, readings=bulletin.readings._replace(weight=weight), stated_weight=stated)
    robust = solve(lost, solution.problem.rays, settings.model_copy(update={"misfit": "robust"}))
    return (weight > 0) & (robust.kept == 0) & (abs(robust.problem.paths(robust.hypocentres)[0]) > settings.max_rms_s)


def solve(bulletin: Bulletin, rays: RayModel, settings: HypocentreSettings, starts: Floats | None = None) -> Solution:
    """Locate a bulletin's events. One that fails has a NaN hypocentre, and its reason in the column `status`.

    `starts` are for times relative to a master's, whose branches are known and whose model's error has cancelled.
    """
    status = shortfall(bulletin, bulletin.readings.weight > 0, settings.min_picks)
    events, robust, scale = np.flatnonzero(status == LOCATED), settings.misfit == "robust", np.ones(len(status))
    if starts is not None or not robust:
        settings = settings.model_copy(update={"model_error": 0.0})
    problem, minima = _first_fit(rays, bulletin, events, settings, starts)
    full = with_model_error(problem, minima) if robust else problem.readings.weight
    for attempt in range(_MAX_DISTANCE_ROUNDS):
        hypocentres = problem.spread_out(minima)
        weight = np.where(problem.paths(hypocentres)[2] <= settings.max_distance_km, full, 0)
        enough = shortfall(bulletin, weight > 0, settings.min_picks) == LOCATED
        if attempt:
            status[(status == LOCATED) & ~enough] = f"too few picks within {settings.max_distance_km:g} km"
            events = np.flatnonzero((problem.count(weight != problem.readings.weight) > 0) & enough)
        else:
            # One start may have gone astray, so no event is given up before the full search.
            weight = np.where(enough[bulletin.readings.event], weight, full)
        if not len(events):
            break
        problem = problem.with_picks(weight=weight)
        found, found_scale = search(problem, events, hypocentres[events], robust, settings.start_depths_km)
        minima, scale[events] = minima.take(~np.isin(minima.event, events)).join(found), found_scale[events]
    return _accepted(bulletin, problem, minima, scale if robust else None, status, settings)


def _first_fit(
    rays: RayModel, bulletin: Bulletin, events: Integers, settings: HypocentreSettings, starts: Floats | None
) -> tuple[Problem, Minima]:
    """A rough fit without the remote stations, and the problem: with branches, and if robust without gross errors."""
    readings, near = bulletin.readings, ~remote_readings(bulletin.readings)
    problem, guesses = first_guess(rays, readings._replace(weight=readings.weight * near))
    minima = problem.descend(events, (guesses if starts is None else starts)[events], SOFT_L1, 5 * COARSE)
    if starts is None:
        readings, minima = told_apart(bulletin, problem, minima, guesses, settings)
        if (readings.wave != problem.readings.wave).any():
            problem = Problem(rays, readings, problem.size_km)
    problem = problem.with_picks(weight=readings.weight)
    if settings.misfit == "robust":
        judged = problem.with_picks(weight=regional_weights(problem, minima, settings)[0] * near)
        gross = gross_errors(judged, problem.spread_out(minima), settings.max_distance_km)
        problem = problem.with_picks(weight=readings.weight * ~gross)
        if len(again := np.unique(readings.event[gross])):
            part, guesses = first_guess(
                rays, some_events(judged.with_picks(weight=judged.readings.weight * ~gross), again)[1].readings
            )
            found = part.descend(np.arange(len(again)), guesses, SOFT_L1, 5 * COARSE)
            problem.size_km[again] = part.size_km
            minima = minima.take(~np.isin(minima.event, again)).join(found._replace(event=again))
    return allowed_for(problem, minima, settings) if settings.model_error else (problem, minima)


def shortfall(bulletin: Bulletin, used: np.ndarray, min_picks: int) -> np.ndarray:
    """Per event, `located` if these readings can locate it, and else what is lacking."""
    event = bulletin.readings.event[used]
    picks, stations = (_distinct_count(event, key[used], len(bulletin.ids)) for key in (bulletin.slot, bulletin.sensor))
    status = np.full(len(picks), LOCATED, dtype=object)
    for i in np.flatnonzero(stations < MIN_STATIONS):
        status[i] = f"too few stations: {stations[i]} of {MIN_STATIONS}"
    for i in np.flatnonzero(picks < min_picks):
        status[i] = f"too few picks: {picks[i]} of {min_picks}"
    return status


def _distinct_count(event: Integers, key: Integers, events: int) -> Integers:
    keys = key.max(initial=0) + 1
    return np.bincount(pd.unique(event * keys + key) // keys, minlength=events)


def _accepted(
    bulletin: Bulletin,
    problem: Problem,
    minima: Minima,
    scale: Floats | None,
    status: np.ndarray,
    settings: HypocentreSettings,
) -> Solution:
    """The solution, without the events whose best fit is no location."""
    hypocentres, errors, error_km = best_with_errors(problem, minima, scale, settings.model_error)
    kept = fit_weights(problem, problem.paths(hypocentres)[0], scale)
    # Residuals are those in the model as it was given, so that they show how it errs.
    problem = problem.with_picks(time_s=bulletin.readings.time_s)
    fit, limits = fit_columns(problem, hypocentres, kept), error_columns(errors)
    failures = {
        "the picks do not fit one origin": ~(fit["rms_s"] <= settings.max_rms_s)
        | (shortfall(bulletin, kept > 0, settings.min_picks) != LOCATED),
        "the stations do not constrain it": error_km > np.minimum(_MAX_ERROR_RATIO * problem.size_km, UNBOUNDED_KM / 2),
    }
    for reason, failed in failures.items():
        status[(status == LOCATED) & failed] = reason
    failed = status != LOCATED
    hypocentres[failed], kept[failed[problem.readings.event]] = np.nan, 0
    columns = {name: np.where(failed, 0 if name.startswith("n_") else np.nan, x) for name, x in (fit | limits).items()}
    to_limit_km = np.abs(hypocentres[:, 2:3] - problem.readings.depth_range_km).min(axis=1)
    columns |= {"depth_at_limit": to_limit_km < FINE * problem.size_km, "status": status}
    return Solution(problem, hypocentres, errors, columns, kept)
