"""A catalogue's earthquakes in the records, one site at a time, so that a day of a large network fits in memory."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from seismake.earth._coordinates import distance_azimuth
from seismake.earth._traveltime import first_arrivals, ray_model
from seismake.seismicity._cuts.passage import LEAD_S, LENGTH_S, Passage, Pick, arrival_times
from seismake.seismicity._cuts.sites import Site, recorded_sites, sites_of
from seismake.seismicity._location.arrays import numbers, wave_of
from seismake.signal._records.record import Record

#: A station's records, by its network and station codes.
Reader = Callable[[str, str], Iterable[Record]]

#: The laws of local magnitude end here.
MAX_DISTANCE_KM = 600.0
#: An event is cut out to this multiple of the distance of its farthest pick. Farther, it is mostly lost in the noise.
_MAX_DISTANCE_RATIO = 1.5
#: And always at so many nearest sites, since an analyst may pick just enough of them to locate it.
_MIN_SITES = 12
#: The crust that places the windows of a study without a model, as a half-space's Vp.
CRUST_KM_S = 6.0
#: And the depth that places those of an origin without one.
_USUAL_DEPTH_KM = 10.0


class SiteCuts(NamedTuple):
    """A site, the earthquakes that pass it in order of time, and the parts of its records that hold them."""

    site: Site
    passages: list[Passage]
    records: list[Record]


def origins_of(catalog: pd.DataFrame) -> pd.DataFrame:
    """Each event's origin, by its id: the catalogue's, or the given one where it could not be located."""
    placed = np.isfinite(numbers(catalog, "latitude"))
    names = "time_s", "latitude", "longitude", "depth_km"
    columns = {name: np.where(placed, numbers(catalog, name), numbers(catalog, f"given_{name}")) for name in names}
    return pd.DataFrame(columns, pd.Index(catalog["event_id"]))


def event_cuts(
    catalog: pd.DataFrame, picks: pd.DataFrame, sensors: pd.DataFrame, model: pd.DataFrame | float | None, read: Reader
) -> Iterator[SiteCuts]:
    """The cuts at each site of the placed `sensors` that has a pick, or lies within reach of an origin."""
    origins, sites = origins_of(catalog), list(sites_of(sensors))
    if not sites or origins.empty:
        return
    rays = ray_model(CRUST_KM_S if model is None else model)
    north, east = (np.array([[site.place[f"station_{name}"]] for site in sites]) for name in ("latitude", "longitude"))
    distance_km = (
        distance_azimuth(origins["latitude"].to_numpy(), origins["longitude"].to_numpy(), north, east)[0] / 1e3
    )
    picked = _picks_by_site(picks, sensors, origins.index)
    farthest_km = _farthest_pick_km(picks, origins)
    nearest_km = np.sort(np.nan_to_num(distance_km, nan=0), axis=0)[min(_MIN_SITES, len(sites)) - 1]
    reach_km = np.minimum(np.maximum(_MAX_DISTANCE_RATIO * farthest_km, nearest_km), MAX_DISTANCE_KM)
    origin_s, depth_km = origins["time_s"].to_numpy(), origins["depth_km"].fillna(0).to_numpy()
    timed_km = origins["depth_km"].fillna(_USUAL_DEPTH_KM).to_numpy()
    for site, own_km in zip(sites, distance_km, strict=True):
        own = picked.get(site.name, {})
        events = np.union1d(np.flatnonzero(own_km <= reach_km), list(own)).astype(int)
        sensor_km = float(np.nan_to_num(site.place["sensor_depth_km"]))
        known = np.isfinite(own_km[events])
        travel_s = first_arrivals(rays, [["P"], ["S"]], np.nan_to_num(own_km[events]), timed_km[events], sensor_km)
        passages = [
            Passage(
                origins.index[event],
                origin_s[event],
                depth_km[event],
                own_km[event],
                math.hypot(own_km[event], depth_km[event] - sensor_km),
                own.get(event, {}),
                *arrival_times(origin_s[event], (p_s, s_s), own.get(event, {})),
                shows=event in own or own_km[event] <= farthest_km[event],
            )
            for event, (p_s, s_s) in zip(events, np.where(known, travel_s.time_s, np.nan).T, strict=True)
        ]
        passages = sorted((each for each in passages if math.isfinite(each.p_s)), key=lambda each: each.p_s)
        if passages:
            records = filter(site.holds, read(site.place["network"], site.place["station"]))
            yield SiteCuts(site, passages, list(around(records, [each.p_s for each in passages])))


def around(records: Iterable[Record], p_times_s: list[float]) -> Iterator[Record]:
    """Just the parts of the records that hold the earthquakes with these P times, which are in order."""
    spans_s: list[list[float]] = []
    for p_s in p_times_s:
        if spans_s and p_s - LEAD_S <= spans_s[-1][1]:
            spans_s[-1][1] = p_s + LENGTH_S
        else:
            spans_s.append([p_s - LEAD_S, p_s + LENGTH_S])
    for record in records:
        yield from (record.cut(a, b) for a, b in spans_s if a < record.end_s and b > record.start_s)


def _picks_by_site(picks: pd.DataFrame, sensors: pd.DataFrame, ids: pd.Index) -> dict[str, dict[int, dict[str, Pick]]]:
    """By site, number of the event and wave: the earliest pick."""
    event, wave, time_s = ids.get_indexer(picks["event_id"]), wave_of(picks["phase"]), numbers(picks, "time_s")
    rows = np.flatnonzero((event >= 0) & (wave >= 0) & np.isfinite(time_s))
    rows = rows[np.argsort(time_s[rows], kind="stable")]
    fits = numbers(picks, "fit_weight", 1) > 0
    found: dict[str, dict[int, dict[str, Pick]]] = defaultdict(lambda: defaultdict(dict))
    for row, site in zip(rows.tolist(), recorded_sites(picks.iloc[rows], sensors), strict=True):
        found[site][int(event[row])].setdefault("PS"[wave[row]], Pick(row, float(time_s[row]), bool(fits[row])))
    return found


def _farthest_pick_km(picks: pd.DataFrame, origins: pd.DataFrame) -> np.ndarray:
    """Infinite for an event without picks, which may show anywhere."""
    north, east = origins.reindex(picks["event_id"])[["latitude", "longitude"]].to_numpy().T
    metres = distance_azimuth(north, east, numbers(picks, "station_latitude"), numbers(picks, "station_longitude"))[0]
    farthest = pd.Series(metres / 1000).groupby(picks["event_id"].to_numpy()).max()
    return farthest.reindex(origins.index).fillna(np.inf).to_numpy()
