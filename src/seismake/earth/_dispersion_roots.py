"""The search for one mode's phase velocity at many frequencies at once.

The mode count says on which side of the wanted root a trial lies, so the search may start anywhere: it walks until
the root is bracketed, and narrows the bracket by Chandrupatla's (1997) mix of interpolation and bisection.
"""

import math

import numpy as np

from seismake._jit import kernel
from seismake.earth._dispersion_secular import (
    COUNT,
    INNER,
    LANES,
    OMEGA,
    ROWS_END,
    SECULAR,
    THICKNESS,
    VELOCITY,
    VS,
    evaluate,
)
from seismake.earth._model import Floats

#: Further rows of the work array. A point is a velocity and the secular function there, which is negative below the
#: root, positive above it, and zero where another mode lies between. The trial is about to be judged; the near point
#: is the trial before it; the far point lies across the root from that, and is 0 until the root is bracketed.
_TRIAL, _TRIAL_VALUE, _TRIAL_COUNT, _NEAR, _NEAR_VALUE, _NEAR_SIDE, _FAR, _FAR_VALUE, _STRIDE, _ROOT, _LANE = (
    ROWS_END + row * LANES for row in range(11)
)
WORK_SIZE = _LANE + LANES
#: The widest vector. Lanes are filled up to a multiple of it, as a scalar remainder would cost more than the rest.
_VECTOR = 8
#: Several times what bisection needs from any start.
_MOST_ROUNDS = 200
#: From this round on, a walk that has not bracketed its root at least doubles its stride.
_PATIENCE = 4
#: The fundamental mode travels at about the mean Vs of the ground that S crosses in this share of a period.
_SAMPLED_PERIODS = 0.42
#: The first stride from that estimate, relative to it.
_COLD_STRIDE = 0.06


@kernel(**INNER)
def _estimate(layers: Floats, count: int, omega: float, mode: int) -> float:
    """A velocity to start from, which affects only the time that the search takes."""
    time_s = left_s = (1 + 2 * mode) * _SAMPLED_PERIODS * 2 * math.pi / omega
    depth_m = 0.0
    for layer in range(count - 1):
        crossed_m = left_s * layers[VS, layer]
        if crossed_m <= layers[THICKNESS, layer]:
            return 0.94 * (depth_m + crossed_m) / time_s
        depth_m += layers[THICKNESS, layer]
        left_s -= layers[THICKNESS, layer] / layers[VS, layer]
    return 0.94 * (depth_m + left_s * layers[VS, count - 1]) / time_s


@kernel(**INNER)
def _advance(work: Floats, lanes: int, mode: int, ceiling: float, tolerance: float, least_growth: float) -> None:
    """Judge each lane's trial, and either set its root (NaN if there is none) or choose its next trial."""
    for i in range(lanes):
        a, beyond = work[_TRIAL + i], work[_TRIAL_COUNT + i] - mode
        near, near_value, near_side = work[_NEAR + i], work[_NEAR_VALUE + i], work[_NEAR_SIDE + i]
        far, far_value, stride, root = work[_FAR + i], work[_FAR_VALUE + i], work[_STRIDE + i], work[_ROOT + i]
        side = 1.0 if beyond > 0 else -1.0
        magnitude = work[_TRIAL_VALUE + i]
        fa = side * magnitude if abs(beyond - 0.5) < 1 else 0.0
        crossed = side * near_side < 0
        b, fb = (near if crossed else far), (near_value if crossed else far_value)
        c, fc = (far if crossed else near), (far_value if crossed else near_value)
        least = 0.9 * tolerance * a

        # Without a bracket: a little beyond where the secant points, or else a longer stride.
        secant = fa / (fc - fa)
        reach = 1.02 * abs(a - c) * secant + 0.4 * least
        reach = reach if (fa * fc > 0) & (secant > 0) else 3 * stride
        reach = reach if reach > least_growth * stride else least_growth * stride
        longest = 4 * stride + _COLD_STRIDE * a
        reach = (reach if reach < longest else longest) if near > 0 else stride
        walked = a - side * reach
        walked = walked if walked > 0.5 * a else 0.5 * a
        walked = walked if walked < ceiling else ceiling

        # With one: the share of the way from a to b.
        linear = fa / (fa - fb) if fa * fb < 0 else 0.5
        per_width, per_rise = 1 / (b - a), 1 / (fc - fb)
        xi, phi = (a - b) / (c - b), (fa - fb) * per_rise
        quadratic = (linear * fc + (c - a) * per_width * secant * fb) * per_rise
        smooth = (phi * phi < xi) & ((1 - phi) * (1 - phi) < 1 - xi)
        share = (quadratic if smooth else 0.5) if (fa * fb < 0) & (fc != 0) else linear
        margin = least * abs(per_width)
        margin = margin if margin < 0.5 else 0.5
        share = share if share > margin else margin
        share = share if share < 1 - margin else 1 - margin

        found = a + linear * (b - a) if abs(b - a) <= tolerance * a else 0.0
        found = math.nan if (a >= ceiling) & (side < 0) else found
        work[_ROOT + i] = found if root == 0 else root
        work[_TRIAL + i] = a + share * (b - a) if b > 0 else walked
        work[_NEAR + i], work[_NEAR_VALUE + i], work[_NEAR_SIDE + i] = a, fa, side
        work[_FAR + i], work[_FAR_VALUE + i], work[_STRIDE + i] = b, fb, reach


@kernel(**INNER)
def find_roots(
    layers: Floats, count: int, love: bool, mode: int, omega: Floats, velocity: Floats, tolerance: float, work: Floats
) -> None:
    """Replace `velocity`, a close guess or NaN, by the mode's phase velocity at each angular frequency, or by NaN.

    Each root is bracketed to within the relative `tolerance` and then interpolated, which about squares its error.
    """
    ceiling = layers[VS, count - 1] * (1 - 1e-12)
    for first in range(0, len(omega), LANES):
        lanes = min(LANES, len(omega) - first)
        for i in range(lanes):
            guess = velocity[first + i]
            start = guess if guess > 0 else _estimate(layers, count, omega[first + i], mode)
            work[_TRIAL + i] = start if start < ceiling else ceiling
            work[_STRIDE + i] = work[_TRIAL + i] * (0.9 * tolerance if guess > 0 else _COLD_STRIDE)
            work[_NEAR + i] = work[_NEAR_VALUE + i] = work[_NEAR_SIDE + i] = 0.0
            work[_FAR + i] = work[_FAR_VALUE + i] = work[_ROOT + i] = 0.0
        for turn in range(_MOST_ROUNDS):
            active = 0
            for i in range(lanes):
                slot = np.uint64(active)
                work[np.uint64(_LANE) + slot] = i
                work[np.uint64(VELOCITY) + slot] = work[_TRIAL + i]
                work[np.uint64(OMEGA) + slot] = omega[np.uint64(first + i)]
                active += work[_ROOT + i] == 0
            if active == 0:
                break
            filled = (active + _VECTOR - 1) // _VECTOR * _VECTOR
            for i in range(active, filled):
                work[VELOCITY + i], work[OMEGA + i] = work[VELOCITY], work[OMEGA]
            evaluate(layers, count, love, work, filled)
            for i in range(active):
                lane = np.uint64(work[_LANE + i])
                work[np.uint64(_TRIAL_VALUE) + lane] = work[SECULAR + i]
                work[np.uint64(_TRIAL_COUNT) + lane] = work[COUNT + i]
            filled = (lanes + _VECTOR - 1) // _VECTOR * _VECTOR
            _advance(work, filled, mode, ceiling, tolerance, 2.0 if turn >= _PATIENCE else 0.0)
        for i in range(lanes):
            velocity[first + i] = work[_ROOT + i] if work[_ROOT + i] > 0 else math.nan


@kernel(no_cfunc_wrapper=True, _nrt=False)
def find_all_roots(
    models: Floats, love: bool, mode: int, omega: Floats, velocity: Floats, tolerance: float, work: Floats
) -> None:
    """`find_roots` for each table of layers in a batch, and its row of `velocity`."""
    for index in range(len(models)):
        find_roots(models[index], models.shape[2], love, mode, omega, velocity[index], tolerance, work)
