"""Events placed relative to each other."""

from dataclasses import replace

import numpy as np
import pandas as pd

from seismake.earth._traveltime import Floats, ray_model
from seismake.seismicity._location.arrays import (
    LOCATED,
    POSITION,
    Bulletin,
    as_catalog,
    bulletin_of,
    numbers,
    points_km,
)
from seismake.seismicity._location.corrections import estimate_corrections, with_corrections
from seismake.seismicity._location.ellipsoid import earth_centred_km, moved, shift_between
from seismake.seismicity._location.locate import solve
from seismake.seismicity._location.search import first_guess
from seismake.seismicity._location.settings import LocateSettings, RelocateSettings
from seismake.seismicity._relocation.double_difference import relocate_by_double_difference
from seismake.seismicity._relocation.master import relocate_by_master
from seismake.seismicity._relocation.pairs import correlation_links, pick_links, with_correlated_arrivals

#: Columns that describe the first location and would mislead beside the new one.
_STALE = ["monte_carlo_horizontal_km", "monte_carlo_depth_km", "depth_at_limit"]


def relocate(
    catalog: pd.DataFrame,
    arrivals: pd.DataFrame,
    model: pd.DataFrame | float,
    settings: RelocateSettings | None = None,
    locating: LocateSettings | None = None,
    differential_times: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """Relocate the catalogue and arrivals that `locate` returned, by double difference or by master event.

    `locating` are the settings that they were located with. `differential_times` has `event_id_1, event_id_2,
    station, phase, dt_s, weight` and the arrivals' four columns of sensor position; its travel times count from the
    catalogue's `given_time_s`, or else from its `time_s`.

    The result has the catalogue's rows and columns, with errors that are relative, and each event's `shift_km`.
    An event that cannot be relocated has no position, and a `status` that says why.
    """
    settings, locating, rays = settings or RelocateSettings(), locating or LocateSettings(), ray_model(model)
    catalog = catalog.reset_index(drop=True)
    if differential_times is not None:
        arrivals, rows = with_correlated_arrivals(arrivals, differential_times)
    bulletin = bulletin_of(pd.Index(catalog["event_id"]), arrivals, locating)
    start = np.where((catalog["status"] == LOCATED).to_numpy()[:, None], bulletin.hypocentres(catalog), np.nan)
    problem, _ = first_guess(rays, bulletin.readings)
    distance_km = problem.paths(start)[2]
    in_range = distance_km <= locating.max_distance_km
    problem = problem.with_picks(weight=np.where(in_range, bulletin.readings.weight, 0))
    bulletin = replace(bulletin, readings=problem.readings)
    if settings.method == "master":
        columns = relocate_by_master(catalog, bulletin, rays, locating, settings)
    else:
        if numbers(catalog, "error_depth_km", 0).any():  # Origins that were given, and so have no errors, are trusted.
            start = _free_of_station_delays(bulletin, start, model, locating)
        links = pick_links(bulletin, earth_centred_km(*start[:, :3].T), distance_km, settings)
        if differential_times is not None:
            origin_s = np.where(np.isnan(given_s := numbers(catalog, "given_time_s")), catalog["time_s"], given_s)
            measured = correlation_links(bulletin, rows, differential_times, origin_s, settings)
            links = links.join(measured.take(in_range[measured.first] & in_range[measured.second]))
        columns = relocate_by_double_difference(bulletin, problem, start, links, settings.iterations)
    return _relocated(catalog, pd.DataFrame(columns))


def _free_of_station_delays(
    bulletin: Bulletin, start: Floats, model: pd.DataFrame | float, locating: LocateSettings
) -> Floats:
    """Better starts. Station delays can throw events into a false minimum of depth, which differences never leave."""
    picks = with_corrections(bulletin.picks, estimate_corrections(bulletin.picks, model, locating))
    corrected = bulletin_of(bulletin.ids, picks, locating)
    found = solve(corrected, ray_model(model), locating).hypocentres
    found[:, 3] += corrected.reference_s - bulletin.reference_s
    both = np.isfinite((found + start).sum(axis=1))
    if both.any():
        # The corrections also take up the model's error, so they are not trusted to move the epicentres as a whole.
        drift = np.median(shift_between(start[both], found[both]), axis=0) * [1, 1, 0, 0]
        found = moved(found, np.broadcast_to(-drift, found.shape))
    return np.where(both[:, None], found, start)


def _relocated(catalog: pd.DataFrame, found: pd.DataFrame) -> pd.DataFrame:
    found["status"] = found["status"].where(catalog["depth_km"].notna(), "no depth is given")
    found["status"] = found["status"].where(catalog["status"] == LOCATED, catalog["status"])
    failed = found["status"] != LOCATED
    found.loc[failed, found.select_dtypes(float).columns] = np.nan
    found["time_s"] = found["time_s"].fillna(catalog["time_s"])
    found["shift_km"] = np.linalg.norm(points_km(found[POSITION]) - points_km(catalog), axis=1)
    return as_catalog(catalog.drop(columns=_STALE, errors="ignore").assign(**found))
