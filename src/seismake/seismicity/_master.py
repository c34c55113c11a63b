"""Relocation by master event, after Kono and Tsukada, who follow Ito and Kuroiso (1979)."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from seismake._errors import InputError
from seismake.earth._traveltime import Floats, RayModel
from seismake.seismicity._bulletin import LOCATED, Bulletin, points_km
from seismake.seismicity._ellipsoid import moved, shift_between
from seismake.seismicity._geiger import L2, Integers
from seismake.seismicity._locate import solve
from seismake.seismicity._location_settings import LocateSettings, RelocateSettings
from seismake.seismicity._search import FINE, first_guess

#: A cluster is sought within this share of the greatest distance to a master: the paper's boxes were 10 km wide.
_CLUSTER_SHARE = 0.2
#: A further master must have this many events in its cluster.
_MIN_CLUSTER = 5
#: Events with this share of the cluster's greatest number of picks count as well recorded.
_WELL_RECORDED = 0.9


def choose_masters(catalog: pd.DataFrame, reach_km: float) -> list[int]:
    """Rows of the masters: in each cluster, densest first, the well-recorded event with the smallest residuals."""
    rows = np.flatnonzero((catalog["status"] == LOCATED) & (catalog["n_picks"] > 0) & catalog["depth_km"].notna())
    points, masters = points_km(catalog.iloc[rows]), []  # type: ignore[var-annotated]
    tree, free = KDTree(points), np.ones(len(rows), bool)
    density = tree.query_ball_point(points, _CLUSTER_SHARE * reach_km, return_length=True)
    for centre in np.argsort(-density, kind="stable"):
        if not free[centre]:
            continue
        near = np.array(
            [i for i in sorted(tree.query_ball_point(points[centre], _CLUSTER_SHARE * reach_km)) if free[i]]
        )
        if masters and len(near) < _MIN_CLUSTER:
            continue
        count, rms_s = catalog[["n_picks", "rms_s"]].to_numpy(float)[rows[near]].T
        best = near[np.argmin(np.where(count >= _WELL_RECORDED * count.max(), rms_s, np.inf))]
        masters.append(int(rows[best]))
        free[tree.query_ball_point(points[best], reach_km / 2)] = False
    return masters


def _named_master(catalog: pd.DataFrame, name: str) -> list[int]:
    aliases = catalog["aliases"] if "aliases" in catalog else catalog["event_id"]
    rows = np.flatnonzero(catalog["event_id"] == name)
    rows = rows if len(rows) else np.flatnonzero([name in str(text).split() for text in aliases])
    cure = "Name a located event of catalog.csv, or leave `master` out to have one chosen"
    if not len(rows):
        raise InputError(f"The master event '{name}' is not in the catalogue", place="relocate.master", cure=cure)
    master = catalog.iloc[rows[0]]
    if master["status"] != LOCATED or not master["n_picks"] or np.isnan(master["depth_km"]):
        why = "it has no picks or no depth" if master["status"] == LOCATED else master["status"]
        raise InputError(f"The master event '{name}' cannot serve: {why}", place="relocate.master", cure=cure)
    return [int(rows[0])]


def relocate_by_master(
    catalog: pd.DataFrame, bulletin: Bulletin, rays: RayModel, locating: LocateSettings, settings: RelocateSettings
) -> dict[str, np.ndarray]:
    """The columns of the relocated catalogue.

    For each event the master is located again with just the picks that the two share. The master's residuals there
    are subtracted from the event's times, the event is located, and the offset between these two positions is
    added to the master's own position. Errors are those of the offset.
    """
    reach_km, hypocentres = settings.max_master_distance_km, bulletin.hypocentres(catalog)
    masters = choose_masters(catalog, reach_km) if settings.master is None else _named_master(catalog, settings.master)
    master = _nearest(catalog, np.array(masters, int), reach_km, np.isfinite(hypocentres.sum(axis=1)))
    own, theirs = bulletin.shared_readings(np.flatnonzero(master >= 0), master[master >= 0])[1:]
    stated, weight, master_s = bulletin.readings.weight, *np.zeros((2, len(bulletin.rows)))
    weight[own], master_s[own] = 1 / np.hypot(1 / stated[own], 1 / stated[theirs]), bulletin.readings.time_s[theirs]

    as_master, _ = first_guess(rays, bulletin.readings._replace(time_s=master_s, weight=weight))
    events = np.flatnonzero(as_master.count(weight > 0) >= locating.min_picks)
    as_master = as_master.with_picks(weight=weight * np.sqrt(_trust(bulletin, own, theirs)))
    again = as_master.spread_out(as_master.descend(events, hypocentres[master[events]], L2, FINE))
    correction_s = np.nan_to_num(as_master.paths(again)[0])
    readings = bulletin.readings._replace(time_s=bulletin.readings.time_s - correction_s, weight=weight)
    starts = np.column_stack([again[:, :3], hypocentres[:, 3]])
    solution = solve(replace(bulletin, readings=readings), rays, locating, starts)

    placed = moved(hypocentres[master], shift_between(again, solution.hypocentres))
    placed[:, 2] = np.clip(placed[:, 2], *bulletin.readings.depth_range_km.T)
    status = solution.columns["status"]
    status[status != LOCATED] += " (counting those shared with the master)"
    status[master < 0] = f"over {reach_km:g} km from a master"
    columns = bulletin.origins(placed) | solution.columns
    return columns | {"master": np.where(master >= 0, catalog["event_id"].to_numpy()[master], "")}


def _trust(bulletin: Bulletin, own: Integers, theirs: Integers) -> Floats:
    """For each of an event's readings, the share of its weight that the master's reading kept in its own fit."""
    trust = np.zeros(len(bulletin.rows))
    trust[own] = bulletin.picks["fit_weight"].to_numpy()[bulletin.rows[theirs]]
    return trust


def _nearest(catalog: pd.DataFrame, masters: Integers, reach_km: float, located: np.ndarray) -> Integers:
    """Each event's master, as a row; -1 for none."""
    nearest = np.full(len(catalog), len(masters))
    if len(masters):
        points = points_km(catalog)
        nearest[located] = KDTree(points[masters]).query(points[located], distance_upper_bound=reach_km)[1]
    return np.append(masters, -1)[nearest]
