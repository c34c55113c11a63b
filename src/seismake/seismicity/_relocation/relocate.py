"""Events placed relative to each other."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from seismake._core.findings import returns_findings, warn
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
from seismake.seismicity._location.ellipsoid import earth_centred_km
from seismake.seismicity._location.hypocentres import solve
from seismake.seismicity._location.quality import failure_reasons
from seismake.seismicity._location.search import first_guess
from seismake.seismicity._location.settings import HypocentreSettings, RelocateSettings
from seismake.seismicity._relocation.agreement import relocate_with_correlations
from seismake.seismicity._relocation.double_difference import relocate_by_double_difference
from seismake.seismicity._relocation.master import relocate_by_master
from seismake.seismicity._relocation.pairs import correlation_links, pick_links, with_correlated_arrivals

#: Columns that describe the first location and would mislead beside the new one.
_STALE = ["monte_carlo_horizontal_km", "monte_carlo_depth_km", "depth_at_limit", "quality", "n_repicked"]


@returns_findings
def relocate(
    catalog: pd.DataFrame,
    arrivals: pd.DataFrame,
    model: pd.DataFrame | float,
    settings: RelocateSettings | None = None,
    locating: HypocentreSettings | None = None,
    differential_times: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """Relocate the catalogue and arrivals that `locate` returned, by double difference or by master event.

    Double difference (Waldhauser and Ellsworth 2000) fits (t1 - t2) observed less (t1 - t2) predicted, for each pair
    of neighbours at each station. A master event's residuals serve as station corrections (Ito and Kuroiso 1979).

    Parameters
    ----------
    catalog
        As `locate` returned it.
    arrivals
        Likewise.
    model
        A table of layers, or a half-space's Vp in km/s.
    settings
        The method, and which events are paired.
    locating
        The `LocateSettings` that the events were located with.
    differential_times
        Cross-correlation times: `event_id_1`, `event_id_2`, `station`, `phase`, `dt_s`, `weight` and the arrivals'
        four columns of sensor position. Their travel times count from the catalogue's `given_time_s`, or else from
        its `time_s`. They are checked against the picks, each `file` apart if there is such a column.

    Returns
    -------
    The catalogue's rows and columns, with errors that are relative, and each event's `shift_km`. An event that
    cannot be relocated has no position, and a `status` that says why.

    Examples
    --------
    Sources 5 and 6 km under station A:

    >>> from seismake.seismicity import locate
    >>> stations = pd.DataFrame({"station": list("ABCDE"), "latitude": [0, 0.1, 0, -0.1, 0]})
    >>> stations["longitude"] = [0, 0, 0.1, 0, -0.1]
    >>> picks = pd.DataFrame({"event_id": list("aaaaabbbbb"), "station": list("ABCDE") * 2, "phase": "P"})
    >>> picks["time_s"] = [1.0, 2.427, 2.441, 2.427, 2.441, 61.2, 62.516, 62.529, 62.516, 62.529]
    >>> relocated = relocate(*locate(picks, stations, 5.0), 5.0, RelocateSettings(master="a"))
    >>> relocated["depth_km"].round(1).tolist()
    [5.0, 6.0]
    """
    settings, locating, rays = settings or RelocateSettings(), locating or HypocentreSettings(), ray_model(model)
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
        first = start
        if numbers(catalog, "error_depth_km", 0).any():  # Origins that were given, and so have no errors, are trusted.
            start = _free_of_station_delays(bulletin, first, model, locating)
        links = pick_links(bulletin, earth_centred_km(*start[:, :3].T), distance_km, settings)
        fit = partial(relocate_by_double_difference, bulletin, problem, first, start, iterations=settings.iterations)
        if differential_times is None:
            columns = fit(links)
        else:
            origin_s = np.where(np.isnan(given_s := numbers(catalog, "given_time_s")), catalog["time_s"], given_s)
            files = {}
            for name, own in _rows_by_file(differential_times).items():
                measured = correlation_links(bulletin, rows[:, own], differential_times.iloc[own], origin_s, settings)
                files[name] = measured.take(in_range[measured.first] & in_range[measured.second])
            columns = relocate_with_correlations(bulletin, problem, links, files, origin_s, fit)
    relocated = _relocated(catalog, pd.DataFrame(columns))
    tried = relocated[catalog["status"] == LOCATED]
    if failed := (tried["status"] != LOCATED).sum():
        warn("events_not_relocated", f"{failed} located events are not relocated: {failure_reasons(tried)}.")
    return relocated


def _rows_by_file(times: pd.DataFrame) -> dict[str, np.ndarray]:
    return times.groupby("file").indices if "file" in times else {"differential_times": np.arange(len(times))}


def _free_of_station_delays(
    bulletin: Bulletin, start: Floats, model: pd.DataFrame | float, locating: HypocentreSettings
) -> Floats:
    """Better starts. Station delays can throw events into a false minimum of depth, which differences never leave."""
    picks = with_corrections(bulletin.picks, estimate_corrections(bulletin.picks, model, locating))
    corrected = bulletin_of(bulletin.ids, picks, locating)
    found = solve(corrected, ray_model(model), locating).hypocentres
    found[:, 3] += corrected.reference_s - bulletin.reference_s
    return np.where(np.isfinite((found + start).sum(axis=1))[:, None], found, start)


def _relocated(catalog: pd.DataFrame, found: pd.DataFrame) -> pd.DataFrame:
    found["status"] = found["status"].where(catalog["depth_km"].notna(), "no depth is given")
    found["status"] = found["status"].where(catalog["status"] == LOCATED, catalog["status"])
    failed = found["status"] != LOCATED
    found.loc[failed, found.select_dtypes(float).columns] = np.nan
    found["time_s"] = found["time_s"].fillna(catalog["time_s"])
    found["shift_km"] = np.linalg.norm(points_km(found[POSITION]) - points_km(catalog), axis=1)
    return as_catalog(catalog.drop(columns=_STALE, errors="ignore").assign(**found))
