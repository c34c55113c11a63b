"""Each event's quality, from the picks that were made without knowing of it.

A pick that was sought at a predicted time fits whether or not there was an earthquake, so it counts for nothing here.
"""

import numpy as np
import pandas as pd

from seismake.seismicity._location.arrays import DOUBTFUL, LOCATED, azimuthal_gaps_deg, flags, numbered, numbers
from seismake.seismicity._location.ellipsoid import earth_centred_km
from seismake.seismicity._location.search import UNKNOWNS

#: The fewest picks, the widest gap and the largest 90% errors across and in depth (km), after HYPO71's classes.
_GRADES = {"A": (8, 120.0, 2.0, 4.0), "B": (6, 180.0, 5.0, 10.0)}
#: An earthquake that n stations picked is picked at this share of the n nearest, or more. Picks that line up by chance
#: lie anywhere in the network.
_MIN_NEAREST_SHARE = 0.5
#: Or at this share if they fit beyond all chance, since stations differ much in their noise.
_MIN_NEAREST_SHARE_IF_SURE = 0.25
#: That is a chance below this. It is reckoned for independent picks, and those in a larger event's coda are not, so
#: the margin is wide.
_MAX_SURE_CHANCE_PER_DAY = 1e-8
#: A station counts as running if it makes any pick this close to an origin time.
_RUNNING_S = 300.0


def with_quality(catalog: pd.DataFrame, arrivals: pd.DataFrame, automatic: bool) -> pd.DataFrame:
    """The catalogue with `quality`: A, B or C; `given` for an origin that was kept; D for an event that is not located.

    If association made the events, and they are so `automatic`, those that may be no earthquake get a D and a status
    that says why. They keep their positions. One that `events` lists, or whose picks were reviewed, is not doubted.
    """
    event, count = pd.Index(catalog["event_id"]).get_indexer(arrivals["event_id"]), len(catalog)
    fitted, repicked = (event >= 0) & (numbers(arrivals, "fit_weight") > 0), flags(arrivals, "repicked")
    own, status = fitted & ~repicked, catalog["status"].to_numpy(object, copy=True)
    n_own = np.bincount(event[own], minlength=count)
    gap_deg = azimuthal_gaps_deg(numbers(arrivals, "azimuth_deg")[own], event[own], count)
    without_repicked = np.sqrt(numbers(catalog, "n_picks") / np.maximum(n_own, 1))
    across_km, down_km = (numbers(catalog, f"error_{way}_km") * without_repicked for way in ("horizontal", "depth"))
    free = ~flags(catalog, "depth_at_limit")
    reached = [
        (n_own >= picks) & (gap_deg <= gap) & (across_km <= across) & (down_km <= down) & (free | (grade != "A"))
        for grade, (picks, gap, across, down) in _GRADES.items()
    ]
    if automatic:
        reviewed = (
            event[(event >= 0) & (arrivals["review"].fillna("") != "").to_numpy()] if "review" in arrivals else []
        )
        known = np.isfinite(numbers(catalog, "given_time_s")) | np.isin(np.arange(count), reviewed)
        for number, reason in _doubts(catalog, arrivals[~repicked], event[~repicked], own[~repicked]).items():
            status[number] = status[number] if known[number] else f"{DOUBTFUL}{reason}"
        catalog = catalog.assign(n_repicked=np.bincount(event[fitted & repicked], minlength=count))
    quality = np.select([status != LOCATED, np.isnan(across_km), *reached], ["D", "given", *_GRADES], "C")
    return catalog.assign(status=pd.array(status, dtype=str), quality=pd.array(quality, dtype=str))


def _doubts(catalog: pd.DataFrame, picks: pd.DataFrame, event: np.ndarray, fitted: np.ndarray) -> dict[int, str]:
    """By row, why a located event may be no earthquake."""
    angles = np.radians(picks[["station_latitude", "station_longitude"]].to_numpy(float))
    time_s = numbers(picks, "time_s")
    rows = np.flatnonzero(np.isfinite(angles.sum(axis=1) + time_s))
    rows = rows[time_s[rows].argsort(kind="stable")]
    sure = event[numbers(picks, "chance_per_day") < _MAX_SURE_CHANCE_PER_DAY]
    min_share = np.where(np.isin(np.arange(len(catalog)), sure), _MIN_NEAREST_SHARE_IF_SURE, _MIN_NEAREST_SHARE)
    site, time_s, event = numbered(*angles[rows].T), time_s[rows], np.where(fitted, event, -1)[rows]
    sites_km = earth_centred_km(*angles[rows][np.unique(site, return_index=True)[1]].T)
    epicentres_km = earth_centred_km(*np.radians(catalog[["latitude", "longitude"]].to_numpy(float)).T)
    origins_s, doubts = numbers(catalog, "time_s"), {}
    for number in np.flatnonzero(catalog["status"] == LOCATED).tolist():
        near = slice(*np.searchsorted(time_s, origins_s[number] + np.array([-1, 1]) * _RUNNING_S))
        own, running = site[near][event[near] == number], np.unique(site[near])
        distance_km, picked = np.linalg.norm(sites_km[running] - epicentres_km[number], axis=1), np.unique(own)
        seen = np.isin(running[distance_km.argsort(kind="stable")[: len(picked)]], picked).sum()
        if len(own) <= UNKNOWNS:
            doubts[number] = f"only {len(own)} picks that were made without a prediction fit it"
        elif seen < min_share[number] * len(picked):
            doubts[number] = f"{len(picked)} stations picked it, but only {seen} of the {len(picked)} nearest"
    return doubts
