"""The secular function of Rayleigh and Love waves, and the number of modes slower than a trial velocity.

The layers' dynamic stiffness matrices (Kausel and Roësset 1981) are eliminated from the half-space up. The product of
the pivots, freed of its poles, is the secular function. The number of negative pivots, plus the modes of each layer
clamped at both faces, is the number of modes below the trial (Wittrick and Williams 1971), so no root can hide.

Lengths are in units of 1/k. With c the trial velocity, p² = 1 - c²/Vp² and s² = 1 - c²/Vs².

Every loop runs over lanes, one frequency each, and holds no branch and no library call, so that it compiles to vector
instructions on any CPU. The lanes' values lie in rows of one flat array, at fixed offsets, which lets the compiler
prove that rows do not overlap.
"""

import math

import numpy as np

from seismake._jit import kernel
from seismake.earth._model import Floats

LANES = 64
#: Rows of the work array: what goes in and comes out,
VELOCITY, OMEGA, SECULAR, COUNT = (row * LANES for row in range(4))
#: the wavenumber and the stiffness of the ground below the current interface,
_K, _XX, _XZ, _ZZ = (row * LANES for row in range(4, 8))
#: and the P and S waves across half of the current layer, each as cosh, sinh/p (or s), and their squared scale.
_P, _S = 8 * LANES, 11 * LANES
_COSH, _SINH, _SCALE = 0, LANES, 2 * LANES
ROWS_END = 14 * LANES
#: Rows of a table of layers.
THICKNESS, VP, VS, DENSITY = range(4)

#: For kernels that only kernels call: they allocate nothing, and so need no reference counting.
INNER = {"fastmath": {"contract", "nsz"}, "no_cfunc_wrapper": True, "_nrt": False}
_INLINED = INNER | {"forceinline": True}
#: tanh is 1 to the last digit from here on.
_SATURATED = 19.0
#: A thinner layer (in radians) changes nothing, and its stiffness would swamp the digits of the rest.
_THINNEST = 1e-8


@kernel(**_INLINED)
def _half_layer(squared: float, half_thickness: float) -> tuple[float, float, float, float]:
    """cosh(qd) and sinh(qd)/q for q² of either sign, times a common factor; its square; and floor(2|q|d/π) if q² < 0.

    The pair is Lambert's continued fraction for tanh at a quarter of the angle, doubled twice. The same polynomials
    give the tangent where q² < 0.
    """
    travels = squared < 0
    q = math.sqrt(abs(squared) + 1e-30)
    angle = q * half_thickness
    half_turns = np.floor(angle * (1 / math.pi) + 0.5)
    reduced = angle - half_turns * math.pi if travels else (angle if angle < _SATURATED else _SATURATED)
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
def _bounded(value: float) -> float:
    """A magnitude kept from overflow and underflow; the mode count supplies the sign."""
    value = abs(value)
    value = value if value < 1e140 else 1e140
    return value if value > 1e-140 else 1e-140


@kernel(**INNER)
def _cross_layer(work: Floats, lanes: int, thickness_m: float, velocity_m_s: float, shear: bool) -> None:
    """Fill the rows of the P or the S wave, and count the half wavelengths that fit across the layer."""
    slowness2 = 1 / velocity_m_s**2
    row = np.uint64(_S if shear else _P)
    for i in range(lanes):
        half = 0.5 * thickness_m * work[_K + i]
        half = half if half > _THINNEST else _THINNEST
        cosh, sinh, scale, nodes = _half_layer(1 - work[VELOCITY + i] ** 2 * slowness2, half)
        work[row + np.uint64(_COSH + i)] = cosh
        work[row + np.uint64(_SINH + i)] = sinh
        work[row + np.uint64(_SCALE + i)] = scale
        work[COUNT + i] += nodes


@kernel(**INNER)
def _add_rayleigh_layer(work: Floats, lanes: int, vp_m_s: float, vs_m_s: float, density_kg_m3: float) -> None:
    """Put a layer on top of the ground below, and eliminate the interface between them.

    Motion that is symmetric (a) or antisymmetric (b) about the layer's middle has a 2 by 2 stiffness each. Their mean
    is the stiffness of one face, and half their difference couples the two faces.
    """
    p_slowness2, s_slowness2, rigidity = 1 / vp_m_s**2, 1 / vs_m_s**2, density_kg_m3 * vs_m_s**2
    for i in range(lanes):
        c2 = work[VELOCITY + i] ** 2
        p2, s2, inertia = 1 - c2 * p_slowness2, 1 - c2 * s_slowness2, 0.5 * density_kg_m3 * c2
        cp, sp = work[_P + _COSH + i], work[_P + _SINH + i]
        cs, ss = work[_S + _COSH + i], work[_S + _SINH + i]
        clamped_a, clamped_b = cp * ss - p2 * sp * cs, sp * cs - s2 * cp * ss
        both = inertia / (clamped_a * clamped_b)
        a, b = both * clamped_b, both * clamped_a
        a_xx, a_xz, a_zz = a * p2 * sp * ss, a * cp * ss, a * cp * cs
        b_xx, b_xz, b_zz = b * cp * cs, b * sp * cs, b * s2 * sp * ss
        face_xx, face_xz, face_zz = a_xx + b_xx, 2 * rigidity - a_xz - b_xz, a_zz + b_zz
        link_xx, link_xz, link_zz = a_xx - b_xx, b_xz - a_xz, a_zz - b_zz
        xx, xz, zz = face_xx + work[_XX + i], face_xz + work[_XZ + i], face_zz + work[_ZZ + i]
        pivot = xx * zz - xz * xz
        inverse = 1 / pivot
        first_x, first_z = zz * link_xx - xz * link_xz, xx * link_xz - xz * link_xx
        second_x, second_z = zz * link_xz - xz * link_zz, xx * link_zz - xz * link_xz
        work[_XX + i] = face_xx - (link_xx * first_x + link_xz * first_z) * inverse
        work[_XZ + i] = (link_xz * first_x + link_zz * first_z) * inverse - face_xz
        work[_ZZ + i] = face_zz - (link_xz * second_x + link_zz * second_z) * inverse
        # A layer whose faces move only vertically has a mode for each half wavelength, and one more above Vs. Those
        # of the clamped layer are fewer by the negative stiffnesses of that motion.
        clamped = (1.0 if s2 < 0 else 0.0) - (1.0 if a_zz < 0 else 0.0) - (1.0 if b_zz < 0 else 0.0)
        work[COUNT + i] += clamped + _negatives(xx, pivot)
        scale = 4 * inertia * both * work[_P + _SCALE + i] * work[_S + _SCALE + i]
        work[SECULAR + i] = _bounded(work[SECULAR + i] * (pivot / scale))


@kernel(**INNER)
def _add_love_layer(work: Floats, lanes: int, vs_m_s: float, density_kg_m3: float) -> None:
    """The same for SH motion, whose stiffnesses are numbers."""
    slowness2, rigidity = 1 / vs_m_s**2, density_kg_m3 * vs_m_s**2
    for i in range(lanes):
        s2 = 1 - work[VELOCITY + i] ** 2 * slowness2
        cosh, sinh, below = work[_S + _COSH + i], work[_S + _SINH + i], work[_XX + i]
        whole_cosh, whole_sinh = cosh * cosh + s2 * sinh * sinh, 2 * sinh * cosh
        motion = whole_cosh + whole_sinh * below / rigidity
        work[_XX + i] = (rigidity * s2 * whole_sinh + whole_cosh * below) / motion
        work[COUNT + i] += 1.0 if motion * whole_sinh < 0 else 0.0
        work[SECULAR + i] = _bounded(work[SECULAR + i] * (motion / work[_S + _SCALE + i]))


@kernel(**INNER)
def evaluate(layers: Floats, count: int, love: bool, work: Floats, lanes: int) -> None:
    """From the rows VELOCITY and OMEGA, fill SECULAR with the function's magnitude and COUNT with the slower modes.

    The first `count` columns of `layers` are the model. No velocity may exceed the half-space's Vs.
    """
    vp, vs, density = layers[VP, count - 1], layers[VS, count - 1], layers[DENSITY, count - 1]
    p_slowness2, s_slowness2, rigidity = 1 / vp**2, 1 / vs**2, density * vs**2
    for i in range(lanes):
        c = work[VELOCITY + i]
        p, s = math.sqrt(abs(1 - c * c * p_slowness2)), math.sqrt(abs(1 - c * c * s_slowness2))
        stiffness = density * c * c / (1 - p * s)
        work[_K + i] = work[OMEGA + i] / c
        work[_XX + i] = rigidity * s if love else stiffness * p
        work[_XZ + i] = stiffness - 2 * rigidity
        work[_ZZ + i] = stiffness * s
        work[SECULAR + i] = 1.0
        work[COUNT + i] = 0.0
    for layer in range(count - 2, -1, -1):
        thickness, vp, vs = layers[THICKNESS, layer], layers[VP, layer], layers[VS, layer]
        if thickness == 0:
            continue
        for wave in range(VS if love else VP, VS + 1):
            _cross_layer(work, lanes, thickness, layers[wave, layer], wave == VS)
        if love:
            _add_love_layer(work, lanes, vs, layers[DENSITY, layer])
        else:
            _add_rayleigh_layer(work, lanes, vp, vs, layers[DENSITY, layer])
    for i in range(lanes):
        xx = work[_XX + i]
        pivot = xx if love else xx * work[_ZZ + i] - work[_XZ + i] ** 2
        work[COUNT + i] += _negatives(xx, pivot)
        work[SECULAR + i] = _bounded(work[SECULAR + i] * pivot)
