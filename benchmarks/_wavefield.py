"""The surface waves that random forces on the ground excite, each mode with its true share of the motion."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from seismake.earth import LayeredModel, group_velocity, phase_velocity
from seismake.simulate._noise_field import Curve, Mode

#: Of each wave: the fundamental, and the two higher modes that are the likeliest to blend with it.
_MODES = 3


def excited_modes(
    model: LayeredModel, frequency_hz: np.ndarray, damping: float, source_m: float, **directions: float
) -> list[Mode]:
    """Rayleigh and Love modes under equal vertical and horizontal forces, `source_m` or more away.

    A mode's amplitude is its surface displacement squared, over 2 k c U and its mass integral.
    """
    modes = []
    for wave in "rayleigh", "love":
        for number in range(_MODES):
            velocity = phase_velocity(*model.columns, frequency_hz, wave, number)
            group = abs(group_velocity(*model.columns, frequency_hz, wave, number))
            exists = np.isfinite(velocity + group)
            across, up = np.full((2, len(velocity)), np.nan)
            for i in np.flatnonzero(exists):
                across[i], up[i] = _surface_motion(model, frequency_hz[i], velocity[i], wave == "love")
            reach = np.exp(-2 * np.pi * frequency_hz * damping * source_m / group)
            size = np.sqrt(up**2 + across**2 / 2) * reach / (frequency_hz * group)
            main = across if wave == "love" else up
            curves = (np.log(velocity), np.log(abs(size * main)), across / np.where(up == 0, np.inf, up))
            log_m_s, log_size, ellipticity = (_curve(frequency_hz, values) for values in curves)
            modes.append(Mode(_exp(log_m_s), _exp(log_size), _finite(ellipticity), wave == "love", **directions))
    return modes


def _curve(known_hz: np.ndarray, values: np.ndarray) -> Curve:
    return lambda frequency_hz: np.interp(np.log(frequency_hz), np.log(known_hz), values)


def _exp(curve: Curve) -> Curve:
    return lambda frequency_hz: np.exp(curve(frequency_hz))


def _finite(curve: Curve) -> Curve:
    return lambda frequency_hz: np.nan_to_num(curve(frequency_hz))


def _surface_motion(model: LayeredModel, frequency_hz: float, velocity_m_s: float, love: bool) -> tuple[float, float]:
    """Horizontal and vertical displacement of a mode with unit mass integral, by finite elements."""
    omega, wavelength_m = 2 * np.pi * frequency_hz, velocity_m_s / frequency_hz
    k = omega / velocity_m_s
    node_m = np.unique(
        [*model.top_m[model.top_m < 8 * wavelength_m], *(8 * wavelength_m * np.linspace(0, 1, 400) ** 3)]
    )
    height_m, layer = np.diff(node_m), model.layer_at(node_m[:-1])
    density = model.density_kg_m3[layer] * height_m
    mu = density * model.vs_m_s[layer] ** 2
    lame = density * model.vp_m_s[layer] ** 2 - 2 * mu
    shape = (len(height_m), len(height_m))
    mean = sparse.diags_array([0.5, 0.5], offsets=[0, 1], shape=shape)
    slope = sparse.diags_array(1 / height_m) @ sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=shape)
    if love:
        strains = [(mu, k * mean), (mu, slope)]
    else:
        rows = [(lame, [k * mean, slope]), (2 * mu, [k * mean, 0 * slope]), (2 * mu, [0 * mean, slope])]
        strains = [(modulus, sparse.hstack(row)) for modulus, row in [*rows, (mu, [slope, -k * mean])]]
    stiffness = sum(strain.T @ sparse.diags_array(modulus) @ strain for modulus, strain in strains)
    mass = np.tile(mean.T @ density, 1 if love else 2)
    solve = splu(sparse.csc_array(stiffness - omega**2 * sparse.diags_array(mass))).solve
    motion = np.ones(len(mass))
    for _ in range(4):
        motion = solve(mass * motion)
        motion /= np.sqrt(mass @ motion**2)
    return motion[0], 0.0 if love else motion[len(height_m)]
