"""One mode of many models, with a lane for each model.

A lane runs down its model's curve from the highest frequency, and starts each search where the last roots point. That
halves the trials, and as each lane goes at its own pace none waits for a slow neighbour.
"""

import math

import numpy as np
from numpy.typing import NDArray

from seismake._core.jit import kernel
from seismake.earth._dispersion.bracket import (
    BELOW_CUT_OFF,
    COLD_STRIDE,
    ROOT,
    TRIAL,
    TRIAL_COUNT,
    TRIAL_VALUE,
    WORK_SIZE,
    advance,
    begin,
    estimate,
    whole_vectors,
)
from seismake.earth._dispersion.roots import find_roots, may_fold
from seismake.earth._dispersion.secular import (
    COUNT,
    GROUND_SIZE,
    INNER,
    LANES,
    OMEGA,
    SECULAR,
    VELOCITY,
    VS,
    evaluate,
    load,
)
from seismake.earth._model import Floats

#: An extrapolation may change the velocity by no more than this share. It sets only where a search starts.
_MAX_EXTRAPOLATION = 0.3


def solve_batch(models: Floats, love: bool, mode: int, frequency_hz: Floats, tolerance: float) -> Floats:
    """Phase velocities (model, frequency) of tables of layers; each depends on no other model, and on no order."""
    falling, order = np.unique(-2 * np.pi * frequency_hz, return_inverse=True)
    velocity = np.full((len(models), len(falling)), np.nan)
    if velocity.size:
        models, omega, count = np.ascontiguousarray(models), -falling, models.shape[2]
        ground, work = np.zeros((count, GROUND_SIZE)), np.zeros(WORK_SIZE)
        _solve(models, love, mode, omega, np.log(omega), velocity, tolerance, ground, work, np.zeros(LANES, np.int64))
        # Called from here, the search for folds is compiled only if a model needs it.
        for index in np.flatnonzero(may_fold(models[:, VS], mode) & (not love)):
            find_roots(models[index], count, love, mode, omega, velocity[index], tolerance, ground, work)
    return velocity[:, order]


@kernel(**INNER, forceinline=True)
def _extrapolate(log_omega: Floats, velocity: Floats, point: int) -> tuple[float, float]:
    """The velocity at a point from a parabola through the three before it, and its likely relative error."""
    last = velocity[point - 1]
    if point < 3 or not velocity[point - 3] + velocity[point - 2] + last > 0:
        return (last if last > 0 else math.inf), 0.2 * COLD_STRIDE
    x0, x1, x2, x = log_omega[point - 3], log_omega[point - 2], log_omega[point - 1], log_omega[point]
    older, slope = (velocity[point - 2] - velocity[point - 3]) / (x1 - x0), (last - velocity[point - 2]) / (x2 - x1)
    curvature = (slope - older) / (x2 - x0) * (x - x1) * (x - x2)
    change = slope * (x - x2) + curvature
    if abs(change) + abs(curvature) < _MAX_EXTRAPOLATION * last:
        return last + change, 0.1 * abs(curvature) / last
    return last, COLD_STRIDE


@kernel(no_cfunc_wrapper=True, _nrt=False)
def _solve(
    models: Floats,
    love: bool,
    mode: int,
    omega: Floats,
    log_omega: Floats,
    velocity: Floats,
    tolerance: float,
    ground: Floats,
    work: Floats,
    points: NDArray[np.int64],
) -> None:
    count = models.shape[2]
    for first in range(0, len(models), LANES):
        lanes = searching = min(LANES, len(models) - first)
        filled = whole_vectors(lanes)
        for i in range(filled):
            layers = models[first + min(i, lanes - 1)]
            load(layers, count, ground, i, i + 1)
            begin(work, i, estimate(layers, count, omega[0], mode), COLD_STRIDE, layers[VS, count - 1] * BELOW_CUT_OFF)
            work[OMEGA + i], points[i] = omega[0], 0
        while searching:
            for i in range(filled):
                work[VELOCITY + i] = work[TRIAL + i]
            evaluate(ground, count, love, work, filled)
            for i in range(filled):
                work[TRIAL_VALUE + i], work[TRIAL_COUNT + i] = work[SECULAR + i], work[COUNT + i]
            advance(work, filled, mode, tolerance)
            for i in range(lanes):
                if work[ROOT + i] == 0 or points[i] == len(omega):
                    continue
                velocity[first + i, points[i]] = work[ROOT + i]
                points[i] += 1
                if points[i] == len(omega):
                    searching -= 1
                    continue
                guess, error = _extrapolate(log_omega, velocity[first + i], points[i])
                begin(work, i, guess, max(error, 0.9 * tolerance), models[first + i, VS, count - 1] * BELOW_CUT_OFF)
                work[OMEGA + i] = omega[points[i]]
