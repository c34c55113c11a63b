"""The slowest modes of one model at several frequencies, with how strongly forces at the surface excite each.

A mode is a pole of the surface's compliance, and its residue there is the medium response of Harkrider (1964). The
search for a root ends with a trial on each side of it, and the compliance at those two gives the residue at no cost.
"""

import math

import numpy as np

from seismake._core.jit import kernel
from seismake.earth._dispersion.bracket import (
    BELOW_CUT_OFF,
    COLD_STRIDE,
    ROOT,
    SCRATCH,
    TRIAL,
    TRIAL_COUNT,
    TRIAL_VALUE,
    WORK_SIZE,
    advance,
    begin,
    estimate,
    whole_vectors,
)
from seismake.earth._dispersion.secular import (
    COUNT,
    GROUND_SIZE,
    INNER,
    LANES,
    OMEGA,
    SECULAR,
    VELOCITY,
    VS,
    compliance,
    evaluate,
    load,
)
from seismake.earth._model import Floats

#: The modes of each wave that are followed. Under a stiff lid the fifth may rule; more change no result, and cost time.
MODES = 6

# What is kept of each mode. The modes of one frequency follow one another, the slowest first.
#: The phase velocity, which is 0 where the mode does not exist.
PHASE = 0
#: The residues of the vertical and of the horizontal compliance. Their ratio is the square of the ellipticity.
VERTICAL = 1
HORIZONTAL = 2
#: The group slowness.
SLOWNESS = 3
MODE_SIZE = 4
FREQUENCY_SIZE = MODES * MODE_SIZE

# Further rows of the work array.
#: Each lane's frequency and mode.
_FREQUENCY = WORK_SIZE + 0 * LANES
_MODE = WORK_SIZE + 1 * LANES
#: The last trial below the root: its velocity, secular function and two compliances. The same above it follow.
_END = WORK_SIZE + 2 * LANES
_END_VALUE = WORK_SIZE + 3 * LANES
_END_VERTICAL = WORK_SIZE + 4 * LANES
_END_HORIZONTAL = WORK_SIZE + 5 * LANES
_ABOVE = 4 * LANES
#: The place of each lane's mode among those kept at its frequency.
_SLOT = WORK_SIZE + 10 * LANES
MODES_WORK_SIZE = WORK_SIZE + 11 * LANES

#: Roots are bracketed to this width for `surface_modes`, which leaves residues good to about a thousandth.
_TOLERANCE = 2e-4
#: The search for a mode that has just appeared starts at this share of the half-space's Vs.
_NEW_MODE_START = 0.97
#: Of the modes around a velocity, so many are faster than it.
_FASTER_MODES = 2
#: Near a cut-off the group velocity is the phase velocity, and no mode's is more than twice that.
_MAX_GROUP_RATIO = 2.0


@kernel(**INNER)
def _fill_vector(work: Floats, active: int) -> int:
    for i in range(active, whole_vectors(active)):
        work[VELOCITY + i], work[OMEGA + i] = work[VELOCITY], work[OMEGA]
    return whole_vectors(active)


@kernel(**INNER)
def _bracket(ground: Floats, count: int, love: bool, omega: Floats, tolerance: float, work: Floats, lanes: int) -> None:
    """Run each lane's search to its end, and keep the last trial on each side."""
    while True:
        active = 0
        for i in range(lanes):
            slot = np.uint64(active)
            work[np.uint64(SCRATCH) + slot] = i
            work[np.uint64(VELOCITY) + slot] = work[TRIAL + i]
            work[np.uint64(OMEGA) + slot] = omega[np.uint64(work[_FREQUENCY + i])]
            active += work[ROOT + i] == 0
        if active == 0:
            return
        evaluate(ground, count, love, work, _fill_vector(work, active))
        for i in range(active):
            lane = np.uint64(work[SCRATCH + i])
            beyond = work[COUNT + i] - work[np.uint64(_MODE) + lane]
            work[np.uint64(TRIAL_VALUE) + lane], work[np.uint64(TRIAL_COUNT) + lane] = work[SECULAR + i], beyond
            end = lane + np.uint64(_ABOVE if beyond > 0 else 0)
            work[np.uint64(_END) + end], work[np.uint64(_END_VALUE) + end] = work[VELOCITY + i], work[SECULAR + i]
            vertical, horizontal = compliance(work, i, love)
            work[np.uint64(_END_VERTICAL) + end], work[np.uint64(_END_HORIZONTAL) + end] = vertical, horizontal
        advance(work, whole_vectors(lanes), 0, tolerance)


@kernel(**INNER)
def _solve(
    ground: Floats, count: int, love: bool, omega: Floats, modes: Floats, tolerance: float, work: Floats, lanes: int
) -> None:
    """Find the lanes' roots and describe their modes. One more trial, at a higher frequency, gives each slope."""
    _bracket(ground, count, love, omega, tolerance, work, lanes)
    step = 0.5 * tolerance
    for i in range(lanes):
        work[VELOCITY + i] = work[ROOT + i] if work[ROOT + i] > 0 else work[_END + i]
        work[OMEGA + i] = omega[int(work[_FREQUENCY + i])] * (1 + step)
    evaluate(ground, count, love, work, _fill_vector(work, lanes))
    for i in range(lanes):
        at = int(work[_FREQUENCY + i]) * FREQUENCY_SIZE + int(work[_SLOT + i]) * MODE_SIZE
        root, span = work[ROOT + i], work[_END_VALUE + i] + work[_END_VALUE + _ABOVE + i]
        width, share = abs(work[_END + _ABOVE + i] - work[_END + i]) / root, work[_END_VALUE + i] / span
        weight = share * (1 - share) * width
        # The secular function is linear between the two trials, so this is -d ln c / d ln f.
        fall = (1.0 if work[COUNT + i] > work[_MODE + i] else -1.0) * work[SECULAR + i] / span * width / step
        modes[at + PHASE] = root if root > 0 else 0.0
        modes[at + VERTICAL] = weight * abs(work[_END_VERTICAL + i] - work[_END_VERTICAL + _ABOVE + i])
        modes[at + HORIZONTAL] = weight * abs(work[_END_HORIZONTAL + i] - work[_END_HORIZONTAL + _ABOVE + i])
        modes[at + SLOWNESS] = max(abs(1 + fall), 1 / _MAX_GROUP_RATIO) / root


@kernel(**INNER)
def _count_modes(
    ground: Floats, count: int, love: bool, omega: Floats, velocity_m_s: Floats, ceiling: float, work: Floats
) -> None:
    """Fill the row COUNT with the modes below a velocity, or below the ceiling if none is given, for a row of lanes."""
    lanes = min(LANES, len(omega))
    for i in range(lanes):
        work[VELOCITY + i] = velocity_m_s[i] if len(velocity_m_s) and 0 < velocity_m_s[i] < ceiling else ceiling
        work[OMEGA + i] = omega[i]
    evaluate(ground, count, love, work, _fill_vector(work, lanes))


@kernel(**INNER)
def find_modes(
    layers: Floats,
    count: int,
    love: bool,
    omega: Floats,
    around_m_s: Floats,
    modes: Floats,
    tolerance: float,
    ground: Floats,
    work: Floats,
) -> None:
    """Bring `modes`, which holds those of a like model or zeros, up to date at each angular frequency.

    `around_m_s` is empty, or has a velocity or zero for each frequency. Under a stiff lid, dozens of modes may be
    slower than the wave that is seen, and trapped too deep to move the surface. So where that velocity lies beyond the
    slowest modes, those that are kept are the fundamental and the ones around it.

    Where a Rayleigh mode folds back, any one of its three roots is found.
    """
    ceiling = layers[VS, count - 1] * BELOW_CUT_OFF
    load(layers, count, ground, 0, LANES)
    for first in range(0, len(omega), LANES):
        lanes = min(LANES, len(omega) - first)
        if len(around_m_s):
            _count_modes(ground, count, love, omega[first:], around_m_s[first:], ceiling, work)
        for i in range(lanes):
            wanted = len(around_m_s) > 0 and around_m_s[first + i] > 0
            work[_SLOT + i] = max(work[COUNT + i] + _FASTER_MODES - MODES, 0.0) if wanted else 0.0
        _count_modes(ground, count, love, omega[first:], around_m_s[:0], ceiling, work)
        for i in range(lanes):
            skipped = min(work[_SLOT + i], max(work[COUNT + i] - MODES, 0.0))
            for slot in range(MODES):
                at = (first + i) * FREQUENCY_SIZE + slot * MODE_SIZE
                guess = modes[at + PHASE]
                modes[at + PHASE] = 0.0 if slot >= work[COUNT + i] else (guess if guess > 0 else -1.0)
                # Until the mode is found, the place of its slowness holds its number.
                modes[at + SLOWNESS] = slot + (skipped if slot else 0.0)
    lanes = 0
    for frequency in range(len(omega)):
        for mode in range(MODES):
            guess = modes[frequency * FREQUENCY_SIZE + mode * MODE_SIZE + PHASE]
            if guess > 0:
                begin(work, lanes, guess, 0.9 * tolerance, ceiling)
            elif guess < 0:
                start = _NEW_MODE_START * ceiling if mode else estimate(layers, count, omega[frequency], 0)
                begin(work, lanes, start, COLD_STRIDE, ceiling)
            else:
                break
            work[_FREQUENCY + lanes], work[_SLOT + lanes] = frequency, mode
            work[_MODE + lanes] = modes[frequency * FREQUENCY_SIZE + mode * MODE_SIZE + SLOWNESS]
            lanes += 1
            if lanes == LANES:
                _solve(ground, count, love, omega, modes, tolerance, work, lanes)
                lanes = 0
    if lanes:
        _solve(ground, count, love, omega, modes, tolerance, work, lanes)


def surface_modes(models: Floats, frequency_hz: Floats, love: bool, tolerance: float = _TOLERANCE) -> Floats:
    """The modes, as (model, frequency, mode, `MODE_SIZE`), of tables of layers."""
    omega, count = 2 * math.pi * np.asarray(frequency_hz, float), models.shape[2]
    ground, work = np.zeros((count, GROUND_SIZE)), np.zeros(MODES_WORK_SIZE)
    modes = np.zeros((len(models), len(omega) * FREQUENCY_SIZE))
    for layers, own in zip(np.ascontiguousarray(models, float), modes, strict=True):
        find_modes(layers, count, love, omega, np.empty(0), own, tolerance, ground, work)
    found = modes.reshape(len(models), len(omega), MODES, MODE_SIZE)
    return np.where(found[..., [PHASE]] > 0, found, 0.0)
