"""Other models that the picks allow, by fitting them again with noise on the picks and on the priors.

For a linear problem such fits are draws from the posterior (Oliver, He and Reynolds 1996). Unlike its covariance they
also feel where rays change their paths. They have finer layers with moving interfaces, so that their spread about the
fitted model includes what its own layering gets wrong.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from seismake.earth._traveltime import Floats
from seismake.seismicity._location.ellipsoid import earth_centred_km
from seismake.seismicity._location.geiger import HUBER_KNEE, REJECTION
from seismake.seismicity._velocity.joint import Equations, Joint, State, minimise

#: Rounds of fitting the freed layers to the picks as they are.
_FREED_ROUNDS = 10
#: Rounds of each sample. It starts at the linear problem's solution, so these only mend what that gets wrong.
_SAMPLE_ROUNDS = 4
#: From fewer pairs of neighbours' picks, their correlation is mostly chance.
_MIN_PAIRS = 100
#: An event's residuals are compared with those of this many others, the nearest.
_NEIGHBOURS = 3
#: Uneven ground is a sum of this many plane waves, which is enough for it to look normal.
_PLANE_WAVES = 24
#: Their least and greatest length, in median station distances. Shorter ones act as noise, and longer ones as a model.
_WAVELENGTHS = 0.5, 8.0
#: Trials of such ground, to measure how much of it a fit leaves in the residuals.
_TRIAL_GROUNDS = 8
#: Their unevenness, at which the fit is still linear.
_TRIAL_UNEVENNESS = 0.005
#: Ground that varies by more is not layered in any useful sense.
_MAX_UNEVENNESS = 0.1


def freed(joint: Joint, states: list[State], floor_m: float) -> tuple[Joint, list[State]]:
    """The problem in finer layers whose interfaces move, and the best minima in it that the states lead to."""
    given, layering = joint.layering, joint.layering.freed(floor_m)
    free = replace(joint, layering=layering, expected=np.r_[layering.given, joint.expected[joint.n_model :]])
    starts = [(state, given.velocities_m_s(state.unknowns)[:, given.layer_at(layering.top_m)]) for state in states]
    # Events settle at the steps of a model and then hold those in place, so a gradient needs a start of its own.
    smooth = [np.interp(layering.middle_m, given.middle_m, own) for own in given.velocities_m_s(states[0].unknowns)]
    found = []
    for state, velocity_m_s in [*starts, (states[0], np.array(smooth))]:
        start = State(np.r_[layering.vector(velocity_m_s), state.unknowns[joint.n_model :]], state.hypocentres)
        found.append(minimise(free, start, _FREED_ROUNDS)[1])
    return free, free.alike(found)


def draw_samples(joint: Joint, states: list[State], count: int, random: np.random.Generator) -> Floats:
    """A row of unknowns for each sample. They start from the states in turn."""
    equations = joint.equations(states[0])
    size, tells = joint.standardised(equations)
    pull = np.where(tells & (abs(size) < REJECTION), np.clip(size, -HUBER_KNEE, HUBER_KNEE), np.nan)
    # Normal noise of this size moves Huber's fit as much as the real errors do, whatever their tails.
    noise = np.sqrt(np.nanmean(pull**2)) / (np.sum(abs(pull) < HUBER_KNEE) / tells.sum())
    uneven_s = [equations.travel_s * _uneven_ground(joint, states[0], random) for _ in range(count)]
    unevenness = _unevenness(joint, states[0], equations, uneven_s[:_TRIAL_GROUNDS])
    root, rows = np.linalg.cholesky(joint.covariance), []
    for number, delay_s in enumerate(uneven_s):
        errors_s = noise * random.normal(size=len(size)) / joint.readings.weight + unevenness * delay_s
        expected = joint.expected + root @ random.normal(size=len(root))
        noisy = replace(_delayed(joint, errors_s), expected=expected, scale=float(np.hypot(1, noise)))
        start = states[number % len(states)]
        rows.append(minimise(noisy, noisy.stepped(start, noisy.equations(start)), _SAMPLE_ROUNDS)[1].unknowns)
    return np.array(rows)


def _delayed(joint: Joint, delay_s: Floats) -> Joint:
    return replace(joint, readings=joint.readings._replace(time_s=joint.readings.time_s + delay_s))


def _uneven_ground(joint: Joint, state: State, random: np.random.Generator) -> Floats:
    """For each reading, the mean along its straight path of a random field of unit variance: a sum of plane waves."""
    below_km, depth_km = joint.readings.sensor_km[:, :3], joint.readings.sensor_km[:, 3:]
    sensor_km = below_km * (1 - depth_km / np.linalg.norm(below_km, axis=1, keepdims=True))
    source_km = earth_centred_km(*state.hypocentres[:, :3].T)[joint.readings.event]
    direction = random.normal(size=(3, _PLANE_WAVES))
    length_km = np.median(joint.size_km) * np.geomspace(*_WAVELENGTHS, _PLANE_WAVES)
    cycles_km = direction / np.linalg.norm(direction, axis=0) / length_km
    middle = (source_km + sensor_km) / 2 @ cycles_km + random.random(_PLANE_WAVES)
    means = np.cos(2 * np.pi * middle) * np.sinc((source_km - sensor_km) @ cycles_km)
    return means.sum(axis=1) / np.sqrt(_PLANE_WAVES / 2)


def _unevenness(joint: Joint, state: State, equations: Equations, trials_s: list[Floats]) -> float:
    """The share by which the ground must be uneven to explain the residuals that neighbouring events have in common.

    A fit takes up most of such delays, in the model, the corrections and the hypocentres. Trials show what it leaves.
    """
    event, terms, weight = joint.readings.event, 2 * len(joint.delay_covariance), joint.readings.weight
    place_km = earth_centred_km(*state.hypocentres[:, :3].T)
    rows = pd.Series(np.arange(len(event))).groupby(event * terms + joint.term).first()
    near = KDTree(place_km).query(place_km, k=1 + _NEIGHBOURS)[1][event, 1:]
    theirs = rows.reindex((near * terms + joint.term[:, None]).ravel(), fill_value=-1).to_numpy()
    own, sound = np.repeat(np.arange(len(event)), _NEIGHBOURS), abs(equations.residual_s * weight) < REJECTION
    paired = (theirs >= 0) & (theirs != own) & sound[own] & sound[theirs]
    if paired.sum() < _MIN_PAIRS:
        return 0.0

    def left_s(trial: Joint) -> Floats:
        fitted = trial.stepped(state, trial.equations(state))
        return trial.problem(fitted.unknowns).paths(fitted.hypocentres)[0]

    def in_common(residual_s: Floats) -> float:
        """The mean product of neighbours' residuals, less that of any two, which their correction makes negative."""
        size = residual_s * weight * sound
        count, total, squares = (np.bincount(joint.term, x, terms) for x in (sound, size, size**2))
        of_any = (total**2 - squares) / np.maximum(count * (count - 1), 1)
        return np.mean(size[own[paired]] * size[theirs[paired]] - of_any[joint.term[own[paired]]])

    plain_s = left_s(joint)
    of_trials = np.mean([in_common(left_s(_delayed(joint, _TRIAL_UNEVENNESS * x)) - plain_s) for x in trials_s])
    # Noise can hide it, so this is the root mean square of what the residuals allow. Most pairs are counted twice.
    error = np.mean((equations.residual_s * weight)[sound] ** 2) / np.sqrt(paired.sum() / 2) + 1e-30
    shares = np.linspace(0, _MAX_UNEVENNESS, 1001)
    misfit = ((in_common(equations.residual_s) - of_trials * (shares / _TRIAL_UNEVENNESS) ** 2) / error) ** 2
    return float(np.sqrt(np.average(shares**2, weights=np.exp((misfit.min() - misfit) / 2))))
