"""One mode of one model, with a lane for each frequency: fastest where close guesses are at hand, as in a Markov chain.

One thing can fool the mode count. Where soft ground lies between stiff layers, a Rayleigh mode may fold back over a
narrow band, with a negative group velocity, and so have three roots at one frequency. The slowest is the one wanted.
"""

import math

import numpy as np
from numpy.typing import NDArray

from seismake._core.jit import kernel
from seismake.earth._dispersion.bracket import (
    BELOW_CUT_OFF,
    COLD_STRIDE,
    ROOT,
    SCRATCH,
    TRIAL,
    TRIAL_COUNT,
    TRIAL_VALUE,
    advance,
    begin,
    estimate,
    whole_vectors,
)
from seismake.earth._dispersion.secular import COUNT, INNER, LANES, OMEGA, SECULAR, VELOCITY, VS, evaluate, load
from seismake.earth._model import Floats

#: Folds are sought where Vs changes by more than this factor. In a thousand random models none came below 2.9.
_MIN_FOLD_CONTRAST = 2.0
#: They are sought above this many times the least Vs. In the same models none came below 1.8.
_MIN_FOLD_VELOCITY_RATIO = 1.4
#: The step in ln(wavenumber) of that search. A fold is narrower only within about 1e-4 of the frequency of its tip.
_FOLD_STEP = 0.01


@kernel(**INNER)
def _search(
    layers: Floats,
    count: int,
    love: bool,
    mode: int,
    omega: Floats,
    velocity: Floats,
    tolerance: float,
    ground: Floats,
    work: Floats,
) -> None:
    """Replace each velocity, a close guess or NaN, by one at which the mode count passes `mode`, or by NaN."""
    ceiling = layers[VS, count - 1] * BELOW_CUT_OFF
    load(layers, count, ground, 0, whole_vectors(min(LANES, len(omega))))
    for first in range(0, len(omega), LANES):
        lanes = min(LANES, len(omega) - first)
        for i in range(lanes):
            guess = velocity[first + i]
            start = guess if guess > 0 else estimate(layers, count, omega[first + i], mode)
            begin(work, i, start, 0.9 * tolerance if guess > 0 else COLD_STRIDE, ceiling)
        while True:
            # Only the lanes that are still searching are evaluated.
            active = 0
            for i in range(lanes):
                slot = np.uint64(active)
                work[np.uint64(SCRATCH) + slot] = i
                work[np.uint64(VELOCITY) + slot] = work[TRIAL + i]
                work[np.uint64(OMEGA) + slot] = omega[np.uint64(first + i)]
                active += work[ROOT + i] == 0
            if active == 0:
                break
            for i in range(active, whole_vectors(active)):
                work[VELOCITY + i], work[OMEGA + i] = work[VELOCITY], work[OMEGA]
            evaluate(ground, count, love, work, whole_vectors(active))
            for i in range(active):
                lane = np.uint64(work[SCRATCH + i])
                work[np.uint64(TRIAL_VALUE) + lane] = work[SECULAR + i]
                work[np.uint64(TRIAL_COUNT) + lane] = work[COUNT + i]
            advance(work, whole_vectors(lanes), mode, tolerance)
        for i in range(lanes):
            velocity[first + i] = work[ROOT + i]


def may_fold(vs_m_s: Floats, mode: int) -> NDArray[np.bool_]:
    """For which models of a batch `_fold_floor` is finite."""
    fastest = vs_m_s.max(axis=1, keepdims=True) if mode else np.maximum.accumulate(vs_m_s, axis=1)
    return (fastest / vs_m_s).max(axis=1) > _MIN_FOLD_CONTRAST


@kernel(**INNER)
def _fold_floor(layers: Floats, count: int, mode: int) -> float:
    """The velocity above which this Rayleigh mode may fold back; infinite if the model has too little contrast."""
    slowest, fastest, reversal = math.inf, 0.0, 1.0
    for layer in range(count):
        vs = layers[VS, layer]
        slowest, fastest = min(slowest, vs), max(fastest, vs)
        reversal = max(reversal, fastest / vs)
    contrast = fastest / slowest if mode else reversal
    return _MIN_FOLD_VELOCITY_RATIO * slowest if contrast > _MIN_FOLD_CONTRAST else math.inf


@kernel(**INNER)
def _unfold(
    layers: Floats,
    count: int,
    mode: int,
    omega: Floats,
    velocity: Floats,
    floor: float,
    tolerance: float,
    ground: Floats,
    work: Floats,
) -> bool:
    """Look for a slower root than those found; where there is one, set the velocity just above it and return true.

    The count at a wavenumber can only grow with frequency. So at each wavenumber of a fine grid one trial, at the
    highest frequency whose root lies at a smaller wavenumber, clears all the others.
    """
    ceiling, step = layers[VS, count - 1] * BELOW_CUT_OFF, max(_FOLD_STEP, 20 * tolerance)
    least, most = math.inf, 0.0
    for i in range(len(omega)):
        if not velocity[i] <= floor:
            least, most = min(least, omega[i] / ceiling), max(most, omega[i] / floor)
    if not least < most:
        return False
    load(layers, count, ground, 0, LANES)
    wavenumber, growth, folded = math.exp(step * math.floor(math.log(least) / step)), math.exp(step), False
    while wavenumber < most:
        lanes = 0
        while lanes < LANES and wavenumber < most:
            wavenumber *= growth
            highest, which, reach = floor * wavenumber, -1, wavenumber * (1 - 2 * tolerance)
            for i in range(len(omega)):
                if highest < omega[i] < reach * (velocity[i] if velocity[i] > 0 else ceiling):
                    highest, which = omega[i], i
            work[VELOCITY + lanes], work[OMEGA + lanes], work[SCRATCH + lanes] = highest / wavenumber, highest, which
            lanes += which >= 0
        evaluate(ground, count, False, work, lanes)
        for lane in range(lanes):
            if work[COUNT + lane] > mode:
                velocity[int(work[SCRATCH + lane])], folded = work[VELOCITY + lane], True
    return folded


@kernel(**INNER)
def find_roots(
    layers: Floats,
    count: int,
    love: bool,
    mode: int,
    omega: Floats,
    velocity: Floats,
    tolerance: float,
    ground: Floats,
    work: Floats,
) -> None:
    """Replace `velocity`, a close guess or NaN, by the mode's phase velocity at each angular frequency, or by NaN.

    The model is the first `count` columns of `layers`; `ground` and `work` are room to work in. Each root is bracketed
    to within the relative `tolerance` and then interpolated, which about squares its error.
    """
    floor = math.inf if love else _fold_floor(layers, count, mode)
    for _ in range(len(omega) + 1):
        _search(layers, count, love, mode, omega, velocity, tolerance, ground, work)
        if floor == math.inf or not _unfold(layers, count, mode, omega, velocity, floor, tolerance, ground, work):
            break
