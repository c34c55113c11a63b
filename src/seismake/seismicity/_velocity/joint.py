"""The coupled problem of hypocentres, velocities and station corrections (Kissling et al. 1994).

Each step eliminates the hypocentres from the linearised equations (Pavlis and Booker 1980), solves for the rest, and
locates the events again. Priors take the place of damping, and the picks' and the delays' sizes come from the data.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag

from seismake._stats.robust import MAD_TO_SIGMA
from seismake.earth._traveltime import Floats, RayModel, trace
from seismake.seismicity._location.corrections import event_columns
from seismake.seismicity._location.ellipsoid import moved
from seismake.seismicity._location.geiger import HUBER_KNEE, REJECTION, SOFT_L1, Integers, Readings
from seismake.seismicity._location.search import FINE, Problem, from_many_starts, outer_sums
from seismake.seismicity._velocity.layering import Layering

#: The change of an unknown for a derivative: it moves a time a thousand times more than the rays' tolerance does.
_NUDGE = 1e-4
#: A fit has converged when a step lowers χ² by less; a move of one standard error raises it by 1.
_TOLERANCE = 0.2
#: The damping, as a multiple of the prior's weight, after a first step that fails.
_FIRST_DAMPING = 3.0
#: Its growth with each further failure, and its fall with each success.
_DAMPING_RATIO = 6.0
#: Failures in a row after which a fit is at its minimum. Interfaces put kinks in the misfit, where no step succeeds.
_MAX_FAILURES = 5
#: The events are searched for at other depths in every so many rounds, as a new model has new minima.
_SEARCH_ROUNDS = 3
#: The freedom of Student's distribution of the stations' delays: one on a basin, or with a bad clock, is no surprise.
_DELAY_FREEDOM = 4
#: The usual covariance of a station's P and S delays, in units of the variance of P's.
_DELAY_SHAPE = np.array([[1.0, 1.0], [1.0, 4.0]])
#: That usual covariance counts as this many stations beside those of the network.
_DELAY_PRIOR_STATIONS = 2
#: The picks' scatter is measured in up to this many ranges of travel time for each wave.
_MAX_RANGES = 4
#: A range has at least this many picks, which give its scatter to a tenth.
_MIN_RANGE_PICKS = 120
#: Picks are taken for no better than this share of their stated uncertainty, so that exact times have a weight.
_MIN_SCATTER = 0.05
#: A pick with more leverage has a residual near zero whatever its error, and so says nothing of the scatter.
_MAX_LEVERAGE = 0.8


class State(NamedTuple):
    """The model's vector followed by each station's P and S correction; the hypocentres; and their χ²."""

    unknowns: Floats
    hypocentres: Floats
    misfit: float = np.inf


class Equations(NamedTuple):
    """The picks' normal equations at a state, without the hypocentres."""

    normal: Floats
    right: Floats
    #: Per event, how its hypocentre follows a change of the unknowns.
    follows: Floats
    #: Per reading: its residual, its travel time, its share in its own prediction, and its time in each layer.
    residual_s: Floats
    travel_s: Floats
    leverage: Floats
    layer_s: Floats


@dataclass(frozen=True, eq=False)
class Joint:
    """The picks, and the priors of the unknowns."""

    layering: Layering
    #: With the weights of the fit; `stated_weight` has those that the picks came with.
    readings: Readings
    stated_weight: Floats
    size_km: Floats
    #: Per reading, the number of its correction: twice its station's, plus its wave.
    term: Integers
    #: The usual size of a P correction, and per station the covariance of its two.
    usual_delay_s: float
    delay_covariance: Floats
    #: The unknowns' expected values.
    expected: Floats
    loss: int = SOFT_L1
    #: How much wider than the weights say the residuals scatter, which moves the loss's knee.
    scale: float = 1.0

    @property
    def n_model(self) -> int:
        """How many of the unknowns are the model's."""
        return len(self.layering.given)

    @cached_property
    def covariance(self) -> Floats:
        """The unknowns' prior covariance."""
        return block_diag(self.layering.covariance, *self.delay_covariance)

    @cached_property
    def precision(self) -> Floats:
        """Its inverse."""
        return block_diag(np.linalg.inv(self.layering.covariance), *np.linalg.inv(self.delay_covariance))

    def problem(self, unknowns: Floats) -> Problem:
        """The events to locate, in one model with its corrections."""
        time_s = self.readings.time_s - unknowns[self.n_model :][self.term]
        rays = self.layering.rays(unknowns[: self.n_model])
        return Problem(rays, self.readings._replace(time_s=time_s), self.size_km)

    def located(self, unknowns: Floats, hypocentres: Floats, search: bool = False) -> State:
        """The state with the events located anew: from where they are, and with `search` from other depths too."""
        problem, events = self.problem(unknowns), np.arange(len(hypocentres))
        scale = np.full(len(events), self.scale)
        minima = problem.descend(events, hypocentres, self.loss, FINE, scale)
        if search:
            others = from_many_starts(problem, events, minima.hypocentre, SOFT_L1).best()
            minima = minima.join(problem.descend(others.event, others.hypocentre, self.loss, FINE, scale)).best()
        away = unknowns - self.expected
        return State(unknowns, minima.hypocentre, float(minima.misfit.sum() + away @ self.precision @ away))

    def equations(self, state: State) -> Equations:
        """The problem linearised, with each pick weighted as the loss has it."""
        problem, event, events = self.problem(state.unknowns), self.readings.event, len(self.size_km)
        residual_s, jacobian, distance_km = problem.paths(state.hypocentres)
        travel_s, by_model = self._derivatives(state, problem.rays, distance_km)
        size = abs(residual_s) * self.readings.weight / self.scale
        huber = (size < REJECTION) * HUBER_KNEE / np.maximum(size, HUBER_KNEE)
        weight = self.readings.weight * np.sqrt(1 / np.hypot(1, size) if self.loss == SOFT_L1 else huber)
        # A depth at its limit cannot follow, and any other coordinate is held to within the network's size.
        free = abs(state.hypocentres[:, 2:3] - self.readings.depth_range_km).min(axis=1) > FINE * self.size_km
        jacobian[:, 2] *= free[event]
        own = outer_sums(jacobian * weight[:, None], event, events) + np.eye(4) / self.size_km[:, None, None] ** 2
        whiten = np.linalg.inv(np.linalg.cholesky(own))
        basis = np.einsum("nij,nj->ni", whiten[event], jacobian * weight[:, None])
        by_event, dense = event_columns(basis, event, events).T, np.c_[residual_s, by_model] * weight[:, None]
        shape = len(event), len(state.unknowns) - self.n_model
        by_term = sparse.csr_array((weight, self.term, np.arange(len(event) + 1)), shape=shape)
        mixed, coupling = by_term.T @ dense, np.c_[by_event @ dense, (by_event @ by_term).toarray()]
        sums = np.block([[dense.T @ dense, mixed.T], [mixed, np.diag(np.bincount(self.term, weight**2, shape[1]))]])
        sums -= coupling.T @ coupling
        follows = -whiten.swapaxes(1, 2) @ coupling[:, 1:].reshape(events, 4, -1)
        layer_s = -by_model[:, : self.layering.velocity_m_s.size]
        return Equations(sums[1:, 1:], sums[0, 1:], follows, residual_s, travel_s, (basis**2).sum(axis=1), layer_s)

    def _derivatives(self, state: State, rays: RayModel, distance_km: Floats) -> tuple[Floats, Floats]:
        """The travel times, and their derivatives by the model's vector. P and S are nudged together."""
        vector, count, wave = state.unknowns[: self.n_model], len(self.layering.top_m), self.readings.wave
        ends = wave, distance_km, state.hypocentres[self.readings.event, 2], self.readings.sensor_km[:, 3]
        travel_s, unit = trace(rays, *ends).time_s, np.eye(len(vector))
        nudges = _NUDGE * np.r_[unit[:count] + unit[count : 2 * count], unit[2 * count :]]
        slopes = np.array([trace(self.layering.rays(vector + nudge), *ends).time_s - travel_s for nudge in nudges]).T
        # The times in the layers add up to the whole. Two equally fast layers would each claim a ray along them.
        layers = slopes[:, :count] * (travel_s / np.maximum(-slopes[:, :count].sum(axis=1), 1e-30))[:, None]
        is_s = wave[:, None] == 1
        return travel_s, np.c_[layers * ~is_s, layers * is_s, slopes[:, count:] / _NUDGE]

    def stepped(self, state: State, equations: Equations, damping: float = 0.0) -> State:
        """The state after one step of Gauss and Newton, with the model's part damped as by Levenberg."""
        normal, count = equations.normal + self.precision, self.n_model
        normal[:count, :count] += damping * self.precision[:count, :count]
        step = np.linalg.solve(normal, equations.right - self.precision @ (state.unknowns - self.expected))
        shift = equations.follows @ step
        # A shift that is long beside the network comes from a direction that the picks leave free.
        shift /= np.maximum(4 * np.linalg.norm(shift[:, :3], axis=1) / self.size_km, 1)[:, None]
        return self.located(self.layering.solid(state.unknowns + step), moved(state.hypocentres, shift))

    def alike(self, states: list[State]) -> list[State]:
        """The best of some states, and then those whose χ² is within its standard deviation of that one's."""
        ranked = sorted(states, key=lambda state: state.misfit)
        return [state for state in ranked if state.misfit <= ranked[0].misfit + np.sqrt(2 * len(self.term))]

    def resolution(self, equations: Equations) -> Floats:
        """The diagonal of the resolution matrix."""
        return np.diag(np.linalg.solve(equations.normal + self.precision, equations.normal)).astype(float)

    def standardised(self, equations: Equations) -> tuple[Floats, np.ndarray]:
        """The residuals in units of their picks' errors, made up for what the fit took up; and which ones tell."""
        fitted = self.resolution(equations).sum()
        spare = max(1 - fitted / (1 - equations.leverage).sum(), 0.1) * np.maximum(1 - equations.leverage, 1e-6)
        return equations.residual_s * self.readings.weight / np.sqrt(spare), equations.leverage < _MAX_LEVERAGE

    def reweighted(self, state: State, equations: Equations) -> "Joint":
        """The problem with the picks' scatter, by wave and travel time, and the delays' sizes as a state shows them."""
        size, tells = self.standardised(equations)
        size, scatter = abs(size) * self.stated_weight / self.readings.weight, np.ones(len(size))
        for wave in np.unique(self.readings.wave[tells]):
            own = self.readings.wave == wave
            rows = np.flatnonzero(own & tells)
            rows = rows[np.argsort(equations.travel_s[rows], kind="stable")]
            parts = np.array_split(rows, np.clip(len(rows) // _MIN_RANGE_PICKS, 1, _MAX_RANGES))
            at_s, medians = np.array([(np.median(equations.travel_s[x]), np.median(size[x])) for x in parts]).T
            scatter[own] = np.maximum(np.interp(equations.travel_s[own], at_s, MAD_TO_SIGMA * medians), _MIN_SCATTER)
        readings = self.readings._replace(weight=self.stated_weight / scatter)
        return replace(self, readings=readings, delay_covariance=self._delay_covariance(state, equations))

    def _delay_covariance(self, state: State, equations: Equations) -> Floats:
        """A step of expectation and maximisation for Student's distribution, which widens an odd station's prior."""
        delay_s = state.unknowns[self.n_model :].reshape(-1, 2)
        station = np.arange(len(delay_s))
        left = np.linalg.inv(equations.normal + self.precision)[self.n_model :, self.n_model :]
        squares = left.reshape(len(station), 2, -1, 2)[station, :, station] + delay_s[:, :, None] * delay_s[:, None]
        usual, shared = self.usual_delay_s**2 * _DELAY_SHAPE, np.median(self.delay_covariance, axis=0)
        weight = (_DELAY_FREEDOM + 2) / (_DELAY_FREEDOM + (np.linalg.inv(shared) * squares).sum(axis=(1, 2)))
        total = (weight[:, None, None] * squares).sum(axis=0) + _DELAY_PRIOR_STATIONS * usual
        return total / (weight.sum() + _DELAY_PRIOR_STATIONS) / weight[:, None, None]


def usual_delays(usual_s: float, stations: int) -> Floats:
    """Each station's covariance of its delays, before the picks are seen."""
    return np.tile(usual_s**2 * _DELAY_SHAPE, (stations, 1, 1))


def minimise(joint: Joint, state: State, rounds: int, reweight: bool = False) -> tuple[Joint, State]:
    """The minimum that a state leads to. With `reweight`, the weights and the delays' prior follow the fit."""
    damping, state = 0.0, joint.located(state.unknowns, state.hypocentres, search=True)
    for count in range(1, rounds + 1):
        equations = joint.equations(state)
        if reweight:
            joint = joint.reweighted(state, equations)
            state = joint.located(state.unknowns, state.hypocentres)
            equations = joint.equations(state)
        before = state.misfit
        for _ in range(_MAX_FAILURES):
            if (trial := joint.stepped(state, equations, damping)).misfit < before:
                state, damping = trial, damping / _DAMPING_RATIO
                break
            damping = max(damping * _DAMPING_RATIO, _FIRST_DAMPING)
        if count % _SEARCH_ROUNDS == 0 or before - state.misfit < _TOLERANCE:
            state = joint.located(state.unknowns, state.hypocentres, search=True)
        if before - state.misfit < _TOLERANCE:
            break
    return joint, state
