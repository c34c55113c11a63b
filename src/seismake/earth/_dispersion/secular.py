"""The secular function of Rayleigh and Love waves, and the number of modes slower than a trial velocity.

The layers' dynamic stiffness matrices (Kausel and Roësset 1981) are eliminated from the half-space up. The product of
the pivots, freed of its poles, is the secular function. The number of negative pivots, plus the modes of each layer
clamped at both faces, is the number of modes below the trial (Wittrick and Williams 1971), so no root can hide.

Lengths are in units of 1/k. With c the trial velocity, p² = 1 - c²/Vp² and s² = 1 - c²/Vs².

Every loop runs over lanes, each with its own model and frequency, and holds no branch and no library call, so that it
compiles to vector instructions on any CPU. The lanes' values lie in rows of one flat array, at fixed offsets, which
lets the compiler prove that rows do not overlap.
"""

import math

import numpy as np

from seismake._core.jit import kernel
from seismake.earth._model import Floats

#: Models or frequencies solved side by side: several vectors' worth, with a work array that still fits the L1 cache.
LANES = 64

# Rows of the work array.
#: The trial phase velocity, which goes in.
VELOCITY = 0 * LANES
#: The angular frequency, which goes in.
OMEGA = 1 * LANES
#: The magnitude of the secular function, which comes out.
SECULAR = 2 * LANES
#: The number of slower modes, which comes out.
COUNT = 3 * LANES
#: The wavenumber.
_K = 4 * LANES
#: The three stiffnesses of the ground below the current interface.
_XX = 5 * LANES
_XZ = 6 * LANES
_ZZ = 7 * LANES
#: cosh and sinh/p of the P wave across half of the current layer.
_CP = 8 * LANES
_SP = 9 * LANES
#: cosh and sinh/s of the S wave.
_CS = 10 * LANES
_SS = 11 * LANES
#: The square of the factor that those four carry.
_SCALE = 12 * LANES
#: Where the rows of the root search begin.
ROWS_END = 13 * LANES

# Rows of a table of layers.
THICKNESS = 0
VP = 1
VS = 2
DENSITY = 3

# Rows of one layer of `ground`, which holds each lane's model.
_THICKNESS = 0 * LANES
_P_SLOWNESS2 = 1 * LANES
_S_SLOWNESS2 = 2 * LANES
_DENSITY = 3 * LANES
_RIGIDITY = 4 * LANES
GROUND_SIZE = 5 * LANES

#: For kernels that only kernels call: they allocate nothing, and so need no reference counting.
INNER = {"fastmath": {"contract", "nsz"}, "no_cfunc_wrapper": True, "_nrt": False}
#: For the helpers of a loop over lanes, which a call would keep from being vectorised.
_INLINED = INNER | {"forceinline": True}
#: tanh is 1 to the last digit from here on.
_MAX_TANH_ARGUMENT = 19.0
#: A thinner layer (in radians) changes nothing, and its stiffness would swamp the digits of the rest.
_MIN_THICKNESS_RAD = 1e-8


@kernel(**_INLINED)
def _half_layer(squared: float, thickness: float) -> tuple[float, float, float, float]:
    """cosh(qd) and sinh(qd)/q for q² of either sign, times a common factor; its square; and floor(2|q|d/π) if q² < 0.

    d is half the thickness. The pair is Lambert's continued fraction for tanh at a quarter of the angle, doubled
    twice. The same polynomials give the tangent where q² < 0.
    """
    travels = squared < 0
    q = math.sqrt(abs(squared) + 1e-30)
    angle = 0.5 * q * (thickness if thickness > _MIN_THICKNESS_RAD else _MIN_THICKNESS_RAD)
    half_turns = np.floor(angle * (1 / math.pi) + 0.5)
    reduced = angle - half_turns * math.pi if travels else (angle if angle < _MAX_TANH_ARGUMENT else _MAX_TANH_ARGUMENT)
    sign = -1.0 if travels else 1.0
    x = 0.25 * reduced
    z = sign * x * x
    sinh = x * (1 + z * (8 / 57 + z * (7 / 1615 + z * (4 / 101745 + z * (1 / 11904165)))))
    cosh = 1 + z * (9 / 19 + z * (28 / 969 + z * (7 / 14535 + z * (1 / 440895 + z * (1 / 654729075)))))
    cosh, sinh = cosh * cosh + sign * sinh * sinh, 2 * sinh * cosh
    cosh, sinh = cosh * cosh + sign * sinh * sinh, 2 * sinh * cosh
    scale = cosh * cosh + (sinh * sinh if travels else 0.0)
    nodes = 2 * half_turns - (1.0 if reduced < 0 else 0.0) if travels else 0.0
    return cosh * q, sinh, scale * q * q, nodes


@kernel(**_INLINED)
def _negatives(xx: float, determinant: float) -> float:
    """The number of negative eigenvalues of a symmetric 2 by 2 matrix."""
    return 1.0 if determinant < 0 else (2.0 if xx < 0 else 0.0)


@kernel(**_INLINED)
def _either(condition: bool, this: float, that: float) -> float:
    """A choice between two values that are both computed, which needs no branch."""
    return this if condition else that


@kernel(**_INLINED)
def _bounded(value: float) -> float:
    """A magnitude kept from overflow and underflow; the mode count supplies the sign."""
    value = abs(value)
    value = value if value < 1e140 else 1e140
    return value if value > 1e-140 else 1e-140


@kernel(**INNER)
def load(layers: Floats, count: int, ground: Floats, first: int, stop: int) -> None:
    """Give some lanes the model in the first `count` columns of a table of layers."""
    for index in range(count):
        thickness, vp, vs, density = (
            layers[THICKNESS, index],
            layers[VP, index],
            layers[VS, index],
            layers[DENSITY, index],
        )
        layer, p_slowness2, s_slowness2 = ground[index], 1 / vp**2, 1 / vs**2
        for i in range(max(first, 0), stop):
            layer[_THICKNESS + i], layer[_P_SLOWNESS2 + i], layer[_S_SLOWNESS2 + i] = (
                thickness,
                p_slowness2,
                s_slowness2,
            )
            layer[_DENSITY + i], layer[_RIGIDITY + i] = density, density * vs * vs


@kernel(**INNER)
def _cross_layer(layer: Floats, work: Floats, lanes: int) -> None:
    """Fill the rows of the P and the S wave, and count the half wavelengths of both that fit across the layer."""
    for i in range(lanes):
        c2, angle = work[VELOCITY + i] ** 2, layer[_THICKNESS + i] * work[_K + i]
        cp, sp, p_scale, p_nodes = _half_layer(1 - c2 * layer[_P_SLOWNESS2 + i], angle)
        cs, ss, s_scale, s_nodes = _half_layer(1 - c2 * layer[_S_SLOWNESS2 + i], angle)
        work[_CP + i], work[_SP + i], work[_CS + i], work[_SS + i], work[_SCALE + i] = cp, sp, cs, ss, p_scale * s_scale
        work[COUNT + i] += p_nodes + s_nodes


@kernel(**INNER)
def _add_rayleigh_layer(layer: Floats, work: Floats, lanes: int) -> None:
    """Put a layer on top of the ground below, and eliminate the interface between them.

    Motion that is symmetric (a) or antisymmetric (b) about the layer's middle has a 2 by 2 stiffness each. Their mean
    is the stiffness of one face, and half their difference couples the two faces.
    """
    for i in range(lanes):
        c2 = work[VELOCITY + i] ** 2
        p2, s2 = 1 - c2 * layer[_P_SLOWNESS2 + i], 1 - c2 * layer[_S_SLOWNESS2 + i]
        inertia, present = 0.5 * layer[_DENSITY + i] * c2, layer[_THICKNESS + i] > 0
        cp, sp = work[_CP + i], work[_SP + i]
        cs, ss = work[_CS + i], work[_SS + i]
        cp_cs, cp_ss, sp_cs, sp_ss = cp * cs, cp * ss, sp * cs, sp * ss
        clamped_a, clamped_b = cp_ss - p2 * sp_cs, sp_cs - s2 * cp_ss
        both = inertia / (clamped_a * clamped_b)
        a, b = both * clamped_b, both * clamped_a
        a_xx, a_xz, a_zz = a * p2 * sp_ss, a * cp_ss, a * cp_cs
        b_xx, b_xz, b_zz = b * cp_cs, b * sp_cs, b * s2 * sp_ss
        face_xx, face_xz, face_zz = a_xx + b_xx, 2 * layer[_RIGIDITY + i] - a_xz - b_xz, a_zz + b_zz
        link_xx, link_xz, link_zz = a_xx - b_xx, b_xz - a_xz, a_zz - b_zz
        below_xx, below_xz, below_zz, secular = work[_XX + i], work[_XZ + i], work[_ZZ + i], work[SECULAR + i]
        xx, xz, zz = face_xx + below_xx, face_xz + below_xz, face_zz + below_zz
        pivot = xx * zz - xz * xz
        inverse = 1 / pivot
        first_x, first_z = zz * link_xx - xz * link_xz, xx * link_xz - xz * link_xx
        second_x, second_z = zz * link_xz - xz * link_zz, xx * link_zz - xz * link_xz
        work[_XX + i] = _either(present, face_xx - (link_xx * first_x + link_xz * first_z) * inverse, below_xx)
        work[_XZ + i] = _either(present, (link_xz * first_x + link_zz * first_z) * inverse - face_xz, below_xz)
        work[_ZZ + i] = _either(present, face_zz - (link_xz * second_x + link_zz * second_z) * inverse, below_zz)
        # A layer whose faces move only vertically has a mode for each half wavelength, and one more above Vs. Those
        # of the clamped layer are fewer by the negative stiffnesses of that motion.
        clamped = (1.0 if s2 < 0 else 0.0) - (1.0 if a_zz < 0 else 0.0) - (1.0 if b_zz < 0 else 0.0)
        work[COUNT + i] += _either(present, clamped + _negatives(xx, pivot), 0.0)
        scale = 4 * inertia * both * work[_SCALE + i]
        work[SECULAR + i] = _either(present, _bounded(secular * (pivot / scale)), secular)


@kernel(**INNER)
def _add_love_layer(layer: Floats, work: Floats, lanes: int) -> None:
    """The same for SH motion, whose stiffnesses are numbers."""
    for i in range(lanes):
        s2, rigidity = 1 - work[VELOCITY + i] ** 2 * layer[_S_SLOWNESS2 + i], layer[_RIGIDITY + i]
        cosh, sinh, scale, nodes = _half_layer(s2, layer[_THICKNESS + i] * work[_K + i])
        below = work[_XX + i]
        sinh = _either(layer[_THICKNESS + i] > 0, sinh, 0.0)
        whole_cosh, whole_sinh = cosh * cosh + s2 * sinh * sinh, 2 * sinh * cosh
        motion = rigidity * whole_cosh + whole_sinh * below
        work[_XX + i] = rigidity * (rigidity * s2 * whole_sinh + whole_cosh * below) / motion
        work[COUNT + i] += nodes + (1.0 if motion * whole_sinh < 0 else 0.0)
        work[SECULAR + i] = _bounded(work[SECULAR + i] * (motion / (rigidity * scale)))


@kernel(**INNER)
def evaluate(ground: Floats, count: int, love: bool, work: Floats, lanes: int) -> None:
    """From the rows VELOCITY and OMEGA, fill SECULAR with the function's magnitude and COUNT with the slower modes.

    The models have `count` layers. No velocity may exceed the half-space's Vs.
    """
    layer = ground[count - 1]
    for i in range(lanes):
        c, rigidity = work[VELOCITY + i], layer[_RIGIDITY + i]
        p = math.sqrt(abs(1 - c * c * layer[_P_SLOWNESS2 + i]))
        s = math.sqrt(abs(1 - c * c * layer[_S_SLOWNESS2 + i]))
        stiffness = layer[_DENSITY + i] * c * c / (1 - p * s)
        work[_K + i] = work[OMEGA + i] / c
        work[_XX + i] = rigidity * s if love else stiffness * p
        work[_XZ + i] = stiffness - 2 * rigidity
        work[_ZZ + i] = stiffness * s
        work[SECULAR + i] = 1.0
        work[COUNT + i] = 0.0
    for index in range(count - 2, -1, -1):
        if love:
            _add_love_layer(ground[index], work, lanes)
        else:
            _cross_layer(ground[index], work, lanes)
            _add_rayleigh_layer(ground[index], work, lanes)
    for i in range(lanes):
        xx = work[_XX + i]
        pivot = xx if love else xx * work[_ZZ + i] - work[_XZ + i] ** 2
        work[COUNT + i] += _negatives(xx, pivot)
        work[SECULAR + i] = _bounded(work[SECULAR + i] * pivot)


@kernel(**_INLINED)
def compliance(work: Floats, lane: int, love: bool) -> tuple[float, float]:
    """After `evaluate`: k times the surface's vertical and horizontal displacement under a unit load of that kind."""
    i = max(lane, 0)
    xx, zz = work[_XX + i], work[_ZZ + i]
    inverse = 1 / (xx if love else xx * zz - work[_XZ + i] ** 2)
    return (0.0, inverse) if love else (xx * inverse, zz * inverse)
