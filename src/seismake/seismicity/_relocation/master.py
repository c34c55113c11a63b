"""Relocation by master event, after Kono and Tsukada, who follow Ito and Kuroiso (1979)."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from seismake._core.errors import InputError
from seismake.earth._traveltime import Floats, RayModel
from seismake.seismicity._location.arrays import LOCATED, Bulletin, numbers, points_km
from seismake.seismicity._location.ellipsoid import moved, shift_between
from seismake.seismicity._location.geiger import L2, Integers
from seismake.seismicity._location.hypocentres import Solution, solve
from seismake.seismicity._location.search import FINE, Problem, first_guess, group_median
from seismake.seismicity._location.settings import HypocentreSettings, RelocateSettings
from seismake.seismicity._location.uncertainty import covariance_km2, error_columns

#: A cluster is sought within this share of the greatest distance to a master: the paper's boxes were 10 km wide.
_CLUSTER_SHARE = 0.2
#: A further master must have this many events in its cluster, so that there is a choice, and others for it to serve.
_MIN_CLUSTER_EVENTS = 5
#: Events with this share of the cluster's greatest number of picks count as well recorded. Each pick that the master
#: lacks is lost to all its events.
_MIN_MASTER_PICK_SHARE = 0.9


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
        if masters and len(near) < _MIN_CLUSTER_EVENTS:
            continue
        count, rms_s = catalog[["n_picks", "rms_s"]].to_numpy(float)[rows[near]].T
        best = near[np.argmin(np.where(count >= _MIN_MASTER_PICK_SHARE * count.max(), rms_s, np.inf))]
        masters.append(int(rows[best]))
        free[tree.query_ball_point(points[best], reach_km / 2)] = False
    return masters


def _named_master(catalog: pd.DataFrame, name: str) -> list[int]:
    aliases = catalog["aliases"] if "aliases" in catalog else catalog["event_id"]
    rows = np.flatnonzero(catalog["event_id"] == name)
    rows = rows if len(rows) else np.flatnonzero([name in str(text).split() for text in aliases])
    hint = "Name a located event of catalog.csv, or leave `master` out to have one chosen"
    if not len(rows):
        raise InputError(f"The master event '{name}' is not in the catalogue", place="relocate.master", hint=hint)
    master = catalog.iloc[rows[0]]
    if master["status"] != LOCATED or not master["n_picks"] or np.isnan(master["depth_km"]):
        why = "it has no picks or no depth" if master["status"] == LOCATED else master["status"]
        raise InputError(f"The master event '{name}' cannot serve: {why}", place="relocate.master", hint=hint)
    return [int(rows[0])]


def relocate_by_master(
    catalog: pd.DataFrame, bulletin: Bulletin, rays: RayModel, locating: HypocentreSettings, settings: RelocateSettings
) -> dict[str, np.ndarray]:
    """The columns of the relocated catalogue.

    For each event the master is located again with just the picks that the two share. The master's residuals there
    are subtracted from the event's times, the event is located, and the offset between these two positions is
    added to the master's own position. Errors are those of the offset, from both events' picks and the master's place.
    """
    reach_km, hypocentres = settings.max_master_distance_km, bulletin.hypocentres(catalog)
    masters = choose_masters(catalog, reach_km) if settings.master is None else _named_master(catalog, settings.master)
    master = _nearest(catalog, np.array(masters, int), reach_km, np.isfinite(hypocentres.sum(axis=1)))
    own, theirs = bulletin.shared_readings(np.flatnonzero(master >= 0), master[master >= 0])[1:]
    stated, weight, master_s = bulletin.readings.weight, *np.zeros((2, len(bulletin.rows)))
    weight[own], master_s[own] = 1 / np.hypot(1 / stated[own], 1 / stated[theirs]), bulletin.readings.time_s[theirs]

    as_master, _ = first_guess(rays, bulletin.readings._replace(time_s=master_s, weight=weight))
    events = np.flatnonzero(as_master.count(weight > 0) >= locating.min_picks)
    as_master = as_master.with_picks(weight=weight * np.sqrt(_master_fit_weights(bulletin, own, theirs)))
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
    covariance = solution.errors.covariance * _selection_bias_factor(catalog, master)[:, None, None]
    covariance += _master_error_covariance(catalog, master, as_master, again, bulletin, solution)
    errors = error_columns(solution.errors._replace(covariance=covariance))
    columns = bulletin.origins(placed) | solution.columns | errors
    return columns | {"master": np.where(master >= 0, catalog["event_id"].to_numpy()[master], "")}


def _selection_bias_factor(catalog: pd.DataFrame, master: Integers) -> Floats:
    """A factor on each event's variance. Half of that is the master's, whose small residuals got it chosen but do not
    make its position any surer; so it counts as a typical one of its events."""
    rms_s, served = numbers(catalog, "rms_s"), master >= 0
    typical_s = group_median(rms_s[served], master[served], len(master))
    return 2 / (1 + np.fmin(rms_s / np.fmax(typical_s, 1e-9), 1)[master] ** 2)


def _master_error_covariance(
    catalog: pd.DataFrame, master: Integers, as_master: Problem, again: Floats, bulletin: Bulletin, solution: Solution
) -> Floats:
    """The covariance of the offsets as the master moves by its own standard errors, which turns the rays."""
    own = np.zeros((len(master), 4, 4))
    own[:, :3, :3] = covariance_km2(catalog, 0)[master]
    variances, axes = np.linalg.eigh(own)
    events, covariance = np.flatnonzero(np.isfinite(solution.hypocentres[:, 0])), np.zeros_like(own)
    weight = solution.problem.readings.weight * np.sqrt(solution.kept)

    def offsets(shift: Floats) -> Floats:
        place = moved(again, shift)
        place[:, 2] = np.clip(place[:, 2], *bulletin.readings.depth_range_km.T)
        time_s = bulletin.readings.time_s - np.nan_to_num(as_master.paths(place)[0])
        problem = solution.problem.with_picks(time_s=time_s, weight=weight)
        starts = moved(solution.hypocentres, shift)[events]
        return shift_between(place, problem.spread_out(problem.descend(events, starts, L2, FINE)))

    unmoved = offsets(np.zeros((len(master), 4)))
    for axis, sign in itertools.product(range(1, 4), (-1, 1)):
        change = np.nan_to_num(offsets(sign * axes[..., axis] * np.sqrt(abs(variances[:, axis, None]))) - unmoved)
        covariance += change[:, :, None] * change[:, None] / 2
    return covariance


def _master_fit_weights(bulletin: Bulletin, own: Integers, theirs: Integers) -> Floats:
    """For each of an event's readings, the share of its weight that the master's reading kept in its own fit."""
    fit_weight = np.zeros(len(bulletin.rows))
    fit_weight[own] = bulletin.picks["fit_weight"].to_numpy()[bulletin.rows[theirs]]
    return fit_weight


def _nearest(catalog: pd.DataFrame, masters: Integers, reach_km: float, located: np.ndarray) -> Integers:
    """Each event's master, as a row; -1 for none."""
    nearest = np.full(len(catalog), len(masters))
    if len(masters):
        points = points_km(catalog)
        nearest[located] = KDTree(points[masters]).query(points[located], distance_upper_bound=reach_km)[1]
    return np.append(masters, -1)[nearest]
