"""Relocation by double differences (Waldhauser and Ellsworth 2000)."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import LinearOperator, cg

from seismake._stats.robust import robust_sigma
from seismake.earth._traveltime import Floats
from seismake.seismicity._location.arrays import LOCATED, Bulletin, fit_columns
from seismake.seismicity._location.corrections import block_diagonal, event_columns
from seismake.seismicity._location.ellipsoid import earth_centred_km, moved, shift_between
from seismake.seismicity._location.geiger import REJECTION, Integers
from seismake.seismicity._location.search import FINE, UNKNOWNS, Minima, Problem, outer_sums, search
from seismake.seismicity._location.uncertainty import Errors, best_with_errors, error_columns, widen_to_hold
from seismake.seismicity._relocation.pairs import Links
from seismake.seismicity._relocation.strain import strain_covariance, strain_variance_km2

#: Cauchy's weight 1 / (1 + (u / c)²) is 95% efficient with this c. It never reaches zero, so an event that starts far
#: off, with every residual large, is still drawn in.
_CAUCHY = 2.385
#: That efficiency, by which the variances are divided.
_CAUCHY_EFFICIENCY = 0.95
#: An event is placed against about this many neighbours, the default of `relocate.neighbours`, whose errors average.
_TYPICAL_NEIGHBOURS = 10
#: The error of a differential time per km between its events: a few percent of a crustal slowness.
_PATH_ERROR_S_KM = 0.005
#: How far an event is expected to move, as a share of its median station distance: 1 km at 30 km, the error of a
#: first location. It damps what the differences leave free.
_EXPECTED_MOVE_SHARE = 1 / 30
#: Its longest step, likewise; over a longer one the travel times are far from linear.
_MAX_STEP_SHARE = 1 / 10
#: The step at which it has converged, likewise: 1 m at 30 km.
_TOLERANCE_SHARE = 3e-5
#: Rock's speed, roughly, to weigh a change of origin time against a move.
_SPEED_KM_S = 5.0


def relocate_by_double_difference(
    bulletin: Bulletin, problem: Problem, first: Floats, start: Floats, links: Links, iterations: int
) -> dict[str, np.ndarray]:
    """The columns of the relocated catalogue.

    Each round solves the sparse normal equations by conjugate gradients and then reweights the links. Differences say
    little about where a cluster lies as a whole, so it stays where the `first` locations have it, wherever its events
    `start`. Errors are relative to neighbours.
    """
    links = _well_linked(bulletin, links)
    event, events, cluster = bulletin.readings.event, len(start), clusters_of(bulletin, links)
    linked = np.bincount(cluster)[cluster] > 1
    start = np.where(linked[:, None], _anchored(problem, first, start, cluster), np.nan)
    hypocentres, step_factor, last = start, np.ones(events), np.zeros((events, 4))
    for _ in range(iterations if linked.any() else 0):
        residual_s, jacobian, sigma_s, kept = _misfit(problem, hypocentres, links)
        prior = (np.array([1, 1, 1, _SPEED_KM_S]) / (_EXPECTED_MOVE_SHARE * problem.size_km[:, None])) ** 2
        prior_term = prior * np.nan_to_num(shift_between(hypocentres, start))
        step = _solve(jacobian, event, links, kept / sigma_s**2, residual_s, prior, prior_term, cluster)
        # An event that turns back is bouncing across an interface, where its derivatives jump.
        step_factor = np.where(step[:, 2] * last[:, 2] < 0, step_factor / 2, np.minimum(1.5 * step_factor, 1))
        length_km = np.linalg.norm(step[:, :3], axis=1) + 1e-12
        last = step * np.minimum(step_factor, _MAX_STEP_SHARE * problem.size_km / length_km)[:, None]
        hypocentres = moved(hypocentres, last)
        hypocentres[:, 2] = np.clip(hypocentres[:, 2], *_depth_limits_km(problem, start))
        if (np.linalg.norm(last[:, :3], axis=1) < _TOLERANCE_SHARE * problem.size_km).all():
            break
    return _columns(bulletin, problem, hypocentres, links, cluster)


def clusters_of(bulletin: Bulletin, links: Links) -> Integers:
    """A number for each event, the same for those that links join."""
    event, events = bulletin.readings.event, len(bulletin.ids)
    graph = sparse.coo_array((np.ones(len(links.first)), (event[links.first], event[links.second])), (events, events))
    return connected_components(graph, directed=False)[1]


def _anchored(problem: Problem, first: Floats, start: Floats, cluster: Integers) -> Floats:
    """The starts, moved so that each cluster's median shift from its first locations is zero.

    An event that stopped at the surface had no depth, and does not hold its cluster there.
    """
    shift, top_km = shift_between(first, start), problem.readings.depth_range_km[:, 0]
    shift[first[:, 2] < top_km + FINE * problem.size_km, 2:] = np.nan
    drift = pd.DataFrame(shift).groupby(cluster).transform("median").fillna(0).to_numpy()
    anchored = moved(start, -drift)
    anchored[:, 2] = np.clip(anchored[:, 2], *_depth_limits_km(problem, start))
    return anchored


def _depth_limits_km(problem: Problem, start: Floats) -> tuple[Floats, Floats]:
    top_km, bottom_km = problem.readings.depth_range_km.T
    return np.fmin(top_km, start[:, 2]), bottom_km


def _well_linked(bulletin: Bulletin, links: Links) -> Links:
    """Without the events that have fewer linked arrivals than unknowns, which may in turn leave others short."""
    event, slots = bulletin.readings.event, bulletin.slot.max(initial=0) + 1
    while True:
        readings = np.flatnonzero(np.bincount(np.r_[links.first, links.second], minlength=len(event)))
        arrivals = np.unique(event[readings] * slots + bulletin.slot[readings])
        enough = (np.bincount(arrivals // slots, minlength=len(bulletin.ids)) >= UNKNOWNS)[event]
        if (kept := enough[links.first] & enough[links.second]).all():
            return links
        links = links.take(kept)


def _misfit(problem: Problem, hypocentres: Floats, links: Links) -> tuple[Floats, Floats, Floats, Floats]:
    """The links' double differences, the readings' derivatives, and the links' errors and robust weights."""
    residual_s, jacobian, _ = problem.paths(hypocentres)
    predicted_s, event = problem.readings.time_s - residual_s, problem.readings.event
    residual_s = links.difference_s - (predicted_s[links.first] - predicted_s[links.second])
    points_km = earth_centred_km(*hypocentres[:, :3].T)
    apart2 = sum((axis[event[links.first]] - axis[event[links.second]]) ** 2 for axis in points_km.T)
    sigma_s = np.sqrt(links.sigma_s**2 + _PATH_ERROR_S_KM**2 * apart2)
    # Picks and correlations are each weighted by their own scatter, so the latter take over as they come to fit.
    for kind in links.correlated, ~links.correlated:
        if kind.any():
            sigma_s[kind] *= max(robust_sigma(residual_s[kind] / sigma_s[kind]), 0.01)
    return residual_s, np.nan_to_num(jacobian), sigma_s, 1 / (1 + (residual_s / (_CAUCHY * sigma_s)) ** 2)


def _solve(
    jacobian: Floats,
    event: Integers,
    links: Links,
    weight: Floats,
    residual_s: Floats,
    prior: Floats,
    prior_term: Floats,
    cluster: Integers,
) -> Floats:
    """The shifts that best explain the double differences, with a mean of zero in each cluster."""
    events, readings = len(prior), len(event)
    between = sparse.csr_array((weight, (links.first, links.second)), shape=(readings, readings))
    degree = between.sum(axis=0) + between.sum(axis=1)
    derivatives = event_columns(jacobian, event, events)
    own = outer_sums(jacobian * np.sqrt(degree)[:, None], event, events) + prior[:, :, None] * np.eye(4)
    coupling = derivatives.T @ (between @ derivatives)
    normal, inverse = (block_diagonal(own) - coupling - coupling.T).tocsr(), block_diagonal(np.linalg.inv(own))
    data_term = np.bincount(links.first, weight * residual_s, readings) - np.bincount(
        links.second, weight * residual_s, readings
    )
    group = (4 * cluster[:, None] + np.arange(4)).ravel()
    members = np.bincount(group)

    def centred(shifts: Floats) -> Floats:
        return shifts - (np.bincount(group, shifts) / members)[group]

    system = LinearOperator(normal.shape, lambda shifts: centred(normal @ shifts), dtype=float)
    preconditioner = LinearOperator(normal.shape, lambda terms: centred(inverse @ terms), dtype=float)
    return cg(
        system, centred(derivatives.T @ data_term + prior_term.ravel()), rtol=1e-5, maxiter=2000, M=preconditioner
    )[0].reshape(-1, 4)


def _errors(problem: Problem, hypocentres: Floats, ends: Integers, residual_s: Floats, weight: Floats) -> Errors:
    """The errors of each event located against its neighbours, other depths that fit as well included.

    A pick enters many links, which are therefore not independent. So each reading counts once here, with the mean of
    the residuals at its `ends` of them.
    """
    readings = len(problem.readings.wave)
    total, count = np.bincount(ends, weight, readings), np.bincount(ends, minlength=readings)
    mean_s = np.bincount(ends, weight * residual_s, readings) / np.where(count, total, 1)
    time_s = problem.readings.time_s - np.nan_to_num(problem.paths(hypocentres)[0]) + mean_s
    alone = problem.with_picks(time_s=time_s, weight=np.sqrt(2 * total / np.maximum(count, 1)))
    events = np.flatnonzero(np.isfinite(hypocentres[:, 0]))
    best, errors, _ = best_with_errors(alone, search(alone, events, hypocentres[events], robust=False)[0], None)
    widen_to_hold(errors, Minima(events, best[events], np.zeros(len(events))), hypocentres)
    # The neighbours' own positions are uncertain too, and the robust weights cost some precision.
    return errors._replace(covariance=errors.covariance * (1 + 1 / _TYPICAL_NEIGHBOURS) / _CAUCHY_EFFICIENCY)


def _columns(
    bulletin: Bulletin, problem: Problem, hypocentres: Floats, links: Links, cluster: Integers
) -> dict[str, np.ndarray]:
    """Origins, fits and errors."""
    residual_s, jacobian, sigma_s, kept = _misfit(problem, hypocentres, links)
    event, events, linked = bulletin.readings.event, len(hypocentres), np.isfinite(hypocentres[:, 0])
    ends, weight = np.r_[links.first, links.second], np.tile(kept / sigma_s**2, 2)
    fits = np.abs(residual_s) < REJECTION * sigma_s
    errors = _errors(
        problem, hypocentres, ends, np.r_[residual_s, -residual_s], np.tile(np.where(fits, 1, kept**2) / sigma_s**2, 2)
    )
    strain_km2 = strain_variance_km2(bulletin, hypocentres, jacobian, links, (residual_s, kept / sigma_s**2), cluster)
    errors.covariance[:, :3, :3] += strain_covariance(strain_km2, errors.covariance[:, :3, :3])
    fitted = np.bincount(ends, np.tile(fits, 2), len(event)) > 0
    columns = fit_columns(problem, hypocentres, fitted.astype(float)) | error_columns(errors)
    with np.errstate(invalid="ignore"):
        squares = np.bincount(event[ends], weight * np.tile(residual_s**2, 2), events)
        columns["rms_s"] = np.sqrt(squares / np.bincount(event[ends], weight, events))
    columns["n_links"] = np.bincount(event[ends], np.tile(fits, 2), events).astype(int)
    columns["n_correlations"] = np.bincount(event[ends], np.tile(fits & links.correlated, 2), events).astype(int)
    by_size = np.argsort(np.argsort(-np.bincount(cluster), kind="stable"))
    columns["cluster"] = np.where(linked, by_size[cluster] + 1, 0)
    status = np.where(columns["n_picks"] >= UNKNOWNS, LOCATED, "its times do not fit its neighbours'")
    return (
        bulletin.origins(hypocentres)
        | columns
        | {"status": np.where(linked, status, "no neighbour shares enough picks")}
    )
