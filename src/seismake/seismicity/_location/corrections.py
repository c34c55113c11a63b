"""Station corrections: the delay of each station's P and S against the model."""

import numpy as np
import pandas as pd
from scipy import sparse

from seismake._stats.robust import median_and_error, robust_sigma
from seismake.earth._traveltime import Floats, ray_model
from seismake.seismicity._location.arrays import LOCATED, bulletin_of, wave_of
from seismake.seismicity._location.ellipsoid import moved
from seismake.seismicity._location.geiger import HUBER_KNEE, SOFT_L1, Integers
from seismake.seismicity._location.hypocentres import solve
from seismake.seismicity._location.search import UNKNOWNS, Problem, outer_sums
from seismake.seismicity._location.sensors import codes_of, site_numbers
from seismake.seismicity._location.settings import HypocentreSettings
from seismake.signal._records.record import NO_LOCATION, location_code

KEYS = ["network", "station", "location", "phase"]
#: A delay that fewer events show could be those events' own error.
MIN_PICKS = 5
#: The usual size of a P and of an S correction. Events in one cluster cannot tell delays that lean across the
#: network from a shift of the whole cluster; this prior then decides.
_PRIOR_S = np.array([0.15, 0.3])
#: Joint steps. Each is a full Gauss-Newton step, so this only ends a fit whose robust weights keep changing.
_MAX_ROUNDS = 12
#: The fit has converged when no correction changes by this much, a tenth of the usual precision of a pick.
_TOLERANCE_S = 1e-3
#: The best-recorded events are enough: more would not shrink the errors below those of the method itself.
_MAX_EVENTS = 5000


def _keys(picks: pd.DataFrame) -> pd.DataFrame:
    keys = codes_of(picks).assign(phase=np.array(["P", "S", ""])[wave_of(picks["phase"])])[KEYS]
    return keys.replace({"location": {NO_LOCATION: ""}})


def estimated_keys(picks: pd.DataFrame) -> pd.DataFrame:
    """A station has one correction, unless its location codes stand for sites that lie apart."""
    keys = _keys(picks)
    shared = keys.assign(site=site_numbers(picks)).groupby(["network", "station"])["site"].transform("max") > 0
    return keys.assign(location=keys["location"].where(shared, ""))


def with_corrections(picks: pd.DataFrame, corrections: pd.DataFrame) -> pd.DataFrame:
    """The picks with `correction_s`, zero where the table has none.

    Either side may leave out the network. A row without a location code serves those that have no row of their own.
    """
    table = {
        (network, station, location_code(location), phase): value
        for (network, station, location, phase), value in zip(
            _keys(corrections).to_numpy(), corrections["correction_s"], strict=True
        )
    }
    anywhere = {("", *key[1:]): value for key, value in table.items()} | table
    correction_s = np.zeros(len(picks))
    for (network, station, location, phase), rows in _keys(picks).groupby(KEYS).indices.items():
        keys = [(net, station, loc, phase) for loc in (location_code(location), "") for net in (network, "")]
        found = table if network else anywhere
        correction_s[rows] = next((found[key] for key in keys if key in found), 0)
    return picks.assign(correction_s=correction_s)


def estimate_corrections(
    picks: pd.DataFrame, model: pd.DataFrame | float, settings: HypocentreSettings
) -> pd.DataFrame:
    """Station corrections solved jointly with the hypocentres, from picks that carry their sensors' positions.

    Averaging residuals and locating in turn converges slowly, since each hypocentre takes up part of the delays.
    Here the hypocentres are eliminated from the joint equations instead (Pavlis and Booker 1983).
    Returns `network, station, location, phase, correction_s, sigma_s, n_picks`.
    """
    counts = picks.loc[picks["event_id"] != "", "event_id"].value_counts().sort_index()
    ids = counts.sort_values(ascending=False, kind="stable").index[:_MAX_EVENTS]
    bulletin = bulletin_of(ids, picks.drop(columns="correction_s", errors="ignore"), settings)
    # The corrections are what the model's error is estimated as here. They are those of the first arrivals.
    exact = settings.model_copy(update={"model_error": 0.0})
    problem, hypocentres, _, columns, _ = solve(bulletin, ray_model(model), exact)
    first = problem.readings.wave < 2
    events = np.flatnonzero(columns["status"] == LOCATED)
    used = first & (problem.readings.weight > 0) & np.isin(problem.readings.event, events)
    grouped = estimated_keys(picks).iloc[bulletin.rows].groupby(KEYS)
    table, term = grouped.size().reset_index()[KEYS], grouped.ngroup().to_numpy()
    offered = first & (bulletin.readings.weight > 0) & (problem.paths(hypocentres)[2] <= settings.max_distance_km)
    count = np.bincount(term[offered], minlength=len(table))
    # Where most picks are gross errors, as with a wrong clock, they take no part in the joint fit.
    apart = (2 * np.bincount(term[used], minlength=len(table)) < count) & (count >= MIN_PICKS)
    used &= ~apart[term]
    problem = problem.with_picks(weight=problem.readings.weight * used)
    prior_s = np.where(count >= MIN_PICKS, _PRIOR_S[(table["phase"] == "S").to_numpy(int)], 1e-6)
    correction_s, sigma_s = np.zeros(len(table)), prior_s
    for _ in range(_MAX_ROUNDS if used.any() else 0):
        step_s, sigma_s, shift = _joint_step(problem, hypocentres, used, term, correction_s, prior_s)
        correction_s += step_s
        problem = problem.with_picks(time_s=bulletin.readings.time_s - correction_s[term])
        hypocentres = problem.spread_out(problem.descend(events, moved(hypocentres, shift)[events], SOFT_L1, 1e-4))
        if np.abs(step_s).max() < _TOLERANCE_S:
            break
    residual_s = problem.paths(hypocentres)[0]
    for row in np.flatnonzero(apart):
        correction_s[row], sigma_s[row] = median_and_error(residual_s[offered & (term == row)], MIN_PICKS)
    table = table.assign(correction_s=correction_s, sigma_s=sigma_s, n_picks=count)
    return table[count >= MIN_PICKS].reset_index(drop=True)


def _joint_step(
    problem: Problem, hypocentres: Floats, used: np.ndarray, term: Integers, correction_s: Floats, prior_s: Floats
) -> tuple[Floats, Floats, Floats]:
    """The change of the corrections, their standard errors, and the shifts of the hypocentres that go with it."""
    residual_s, jacobian, _ = (values[used] for values in problem.paths(hypocentres))
    event, weight, events = problem.readings.event[used], problem.readings.weight[used], len(hypocentres)
    size = np.abs(residual_s) * weight
    freedom = max(1 - UNKNOWNS * len(np.unique(event)) / len(event), 0.1)
    scatter = max(robust_sigma(size) / np.sqrt(freedom), 0.1)
    weight = weight / scatter * np.sqrt(HUBER_KNEE / np.maximum(size / scatter, HUBER_KNEE))
    rows = np.arange(len(event))
    by_term = sparse.csr_array((weight, (rows, term[used])), shape=(len(rows), len(prior_s)))
    by_event = event_columns(jacobian * weight[:, None], event, events)
    # A hypocentre that its picks leave free, as in depth at the surface, is held to within its network's size.
    normal = (
        outer_sums(jacobian * weight[:, None], event, events) + np.eye(4) * (10 / problem.size_km[:, None, None]) ** 2
    )
    inverse, coupling = block_diagonal(np.linalg.inv(normal)), by_event.T @ by_term
    follows, alone = inverse @ coupling, inverse @ (by_event.T @ (weight * residual_s))
    covariance = np.linalg.inv((by_term.T @ by_term - coupling.T @ follows).toarray() + np.diag(prior_s**-2))
    step_s = covariance @ (by_term.T @ (weight * residual_s) - coupling.T @ alone - correction_s / prior_s**2)
    return step_s, np.sqrt(np.diag(covariance)), -(follows @ step_s).reshape(events, 4)


def event_columns(jacobian: Floats, event: Integers, events: int) -> sparse.csr_array:
    """A sparse matrix with each row's four derivatives in its event's four columns."""
    columns = (4 * event[:, None] + np.arange(4)).ravel()
    return sparse.csr_array((jacobian.ravel(), columns, 4 * np.arange(len(event) + 1)), shape=(len(event), 4 * events))


def block_diagonal(blocks: np.ndarray) -> sparse.csr_array:
    """A sparse matrix with each event's 4 × 4 block on its diagonal."""
    return event_columns(blocks.reshape(-1, 4), np.repeat(np.arange(len(blocks)), 4), len(blocks))
