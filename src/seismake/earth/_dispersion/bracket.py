"""One step of the search for a root, in every lane at once.

The mode count says on which side of the wanted root a trial lies, so the search may start anywhere: it walks until
the root is bracketed, and narrows the bracket by Chandrupatla's (1997) mix of interpolation and bisection.
"""

import math

from seismake._core.jit import kernel
from seismake.earth._dispersion.secular import INNER, LANES, ROWS_END, THICKNESS, VS
from seismake.earth._model import Floats

# Further rows of the work array.
#: The trial velocity, with the secular function and the mode count there.
TRIAL = ROWS_END + 0 * LANES
TRIAL_VALUE = ROWS_END + 1 * LANES
TRIAL_COUNT = ROWS_END + 2 * LANES
#: The root, which is 0 until it is found.
ROOT = ROWS_END + 3 * LANES
#: For the caller's own use.
SCRATCH = ROWS_END + 4 * LANES
#: The trial before. Its value is negative below the root, positive above it, and zero if another mode lies between.
_NEAR = ROWS_END + 5 * LANES
_NEAR_VALUE = ROWS_END + 6 * LANES
_NEAR_SIDE = ROWS_END + 7 * LANES
#: The point across the root from the trial before, which is 0 until there is one.
_FAR = ROWS_END + 8 * LANES
_FAR_VALUE = ROWS_END + 9 * LANES
#: The last step of the walk towards a bracket.
_STRIDE = ROWS_END + 10 * LANES
#: The highest velocity to try.
_CEILING = ROWS_END + 11 * LANES
#: The number of trials so far.
_TRIALS = ROWS_END + 12 * LANES
#: The last trial that had another mode between it and the root.
_OTHER_MODE = ROWS_END + 13 * LANES
WORK_SIZE = ROWS_END + 14 * LANES

#: The highest velocity tried, as a share of the half-space's Vs, above which no mode is trapped.
BELOW_CUT_OFF = 1 - 1e-12
#: The first stride from `estimate`, relative to it. A longer one brackets the root sooner, but less tightly.
COLD_STRIDE = 0.06
#: The doubles in the widest vector of any CPU (512 bits).
_VECTOR_LANES = 8
#: Several times what bisection needs from any start.
_MAX_TRIALS = 300
#: A bracket with another mode in it or just beside it is too curved to interpolate, and is narrowed this much more.
_CROWDED = 1e-3
#: After this many trials, a walk that has not bracketed its root at least doubles its stride.
_MAX_SHORT_STRIDES = 4
#: The fundamental mode travels at about the mean Vs of the ground that S crosses in this share of a period.
_SAMPLED_PERIODS = 0.42
#: A Rayleigh wave's speed over Vs, in a half-space with a high Poisson's ratio.
_RAYLEIGH_SHARE = 0.94


@kernel(**INNER)
def whole_vectors(lanes: int) -> int:
    """The lanes to compute for these: a scalar remainder would cost more than the rest."""
    return (lanes + _VECTOR_LANES - 1) // _VECTOR_LANES * _VECTOR_LANES


@kernel(**INNER)
def begin(work: Floats, lane: int, start: float, stride: float, ceiling: float) -> None:
    """Start a lane's search at a velocity, with a first stride relative to it."""
    i = max(lane, 0)  # Spares each index below its test for a count from the end.
    work[TRIAL + i] = start if start < ceiling else ceiling
    work[_STRIDE + i], work[_CEILING + i] = work[TRIAL + i] * stride, ceiling
    work[_NEAR + i] = work[_NEAR_VALUE + i] = work[_NEAR_SIDE + i] = 0.0
    work[_FAR + i] = work[_FAR_VALUE + i] = work[ROOT + i] = work[_TRIALS + i] = work[_OTHER_MODE + i] = 0.0


@kernel(**INNER)
def estimate(layers: Floats, count: int, omega: float, mode: int) -> float:
    """A velocity to start from, which affects only the time that the search takes."""
    time_s = left_s = (1 + 2 * mode) * _SAMPLED_PERIODS * 2 * math.pi / omega
    depth_m = 0.0
    for layer in range(count - 1):
        crossed_m = left_s * layers[VS, layer]
        if crossed_m <= layers[THICKNESS, layer]:
            return _RAYLEIGH_SHARE * (depth_m + crossed_m) / time_s
        depth_m += layers[THICKNESS, layer]
        left_s -= layers[THICKNESS, layer] / layers[VS, layer]
    return _RAYLEIGH_SHARE * (depth_m + left_s * layers[VS, count - 1]) / time_s


@kernel(**INNER)
def advance(work: Floats, lanes: int, mode: int, tolerance: float) -> None:
    """Assess each lane's trial, and either set its root (NaN if there is none) or choose its next trial."""
    for i in range(lanes):
        a, beyond = work[TRIAL + i], work[TRIAL_COUNT + i] - mode
        near, near_value, near_side = work[_NEAR + i], work[_NEAR_VALUE + i], work[_NEAR_SIDE + i]
        far, far_value, stride, root = work[_FAR + i], work[_FAR_VALUE + i], work[_STRIDE + i], work[ROOT + i]
        ceiling, trials = work[_CEILING + i], work[_TRIALS + i] + 1
        side = 1.0 if beyond > 0 else -1.0
        magnitude = work[TRIAL_VALUE + i]
        fa = side * magnitude if abs(beyond - 0.5) < 1 else 0.0
        crossed = side * near_side < 0
        b, fb = (near if crossed else far), (near_value if crossed else far_value)
        c, fc = (far if crossed else near), (far_value if crossed else near_value)
        least = 0.9 * tolerance * a

        # Without a bracket: a little beyond where the secant points, or else a longer stride.
        secant = fa / (fc - fa)
        reach = 1.02 * abs(a - c) * secant + 0.4 * least
        reach = reach if (fa * fc > 0) & (secant > 0) else 3 * stride
        reach = 2 * stride if (trials > _MAX_SHORT_STRIDES) & (reach < 2 * stride) else reach
        longest = 4 * stride + COLD_STRIDE * a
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

        other_mode = work[_OTHER_MODE + i]
        other_mode = a if fa == 0 else other_mode
        crowded = (fa * fb == 0) | (abs(other_mode - a) < 4 * least)
        narrow = abs(b - a) <= tolerance * a * (_CROWDED if crowded else 1.0)
        found = a + linear * (b - a) if narrow else 0.0
        found = math.nan if ((a >= ceiling) & (side < 0)) | (trials > _MAX_TRIALS) else found
        work[_TRIALS + i], work[_OTHER_MODE + i] = trials, other_mode
        work[ROOT + i] = found if root == 0 else root
        work[TRIAL + i] = a + share * (b - a) if b > 0 else walked
        work[_NEAR + i], work[_NEAR_VALUE + i], work[_NEAR_SIDE + i] = a, fa, side
        work[_FAR + i], work[_FAR_VALUE + i], work[_STRIDE + i] = b, fb, reach
