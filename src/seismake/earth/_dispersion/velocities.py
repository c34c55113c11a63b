"""Phase velocity, group velocity and sensitivity of surface waves in layered models."""

from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from seismake._core.errors import InputError, suggestion
from seismake.earth._dispersion.batch import solve_batch
from seismake.earth._dispersion.secular import VS
from seismake.earth._dispersion.sphere import flatten
from seismake.earth._model import Floats, check_layers
from seismake.earth._waves import WAVES

#: The bracket around each root, relative to it. Interpolation within it leaves an error of about 1e-7 at most.
_TOLERANCE = 4e-5
#: The relative step of central differences, whose error goes as its square.
_STEP = 1e-4
#: The bracket for those differences: so far below the step that they keep their digits.
_DERIVATIVE_TOLERANCE = 1e-9


def phase_velocity(
    thickness_m: ArrayLike,
    vp_m_s: ArrayLike,
    vs_m_s: ArrayLike,
    density_kg_m3: ArrayLike,
    frequency_hz: ArrayLike,
    wave: str = "rayleigh",
    mode: int = 0,
    *,
    spherical: bool = False,
) -> Floats:
    """Phase velocity of a Rayleigh or Love mode in flat, elastic layers.

    It is a root of the determinant of the layers' stiffness matrices (Kausel and Roësset 1981), and the modes are told
    apart by counting them (Wittrick and Williams 1971). An impossible model raises `InputError`.

    Parameters
    ----------
    thickness_m
        Each layer's thickness in m, along the last axis; leading axes are a batch of models. The last layer is the
        half-space, whose thickness is ignored.
    vp_m_s
        Each layer's P velocity in m/s.
    vs_m_s
        Each layer's S velocity in m/s.
    density_kg_m3
        Each layer's density in kg/m³.
    frequency_hz
        Frequencies in Hz, in any order and of any shape.
    wave
        `rayleigh` or `love`.
    mode
        0 for the fundamental, 1 for the first higher mode, and so on.
    spherical
        Whether to correct for the Earth's curvature, which matters from periods of about 20 s on.

    Returns
    -------
    Velocities in m/s, with the batch's axes and then those of `frequency_hz`. They are NaN where the mode does not
    exist, which is where it would be faster than the half-space's Vs.

    Examples
    --------
    >>> phase_velocity([25, 0], [1350, 2000], [200, 1000], [1900, 2500], [5, 10]).round(1)
    array([217.2, 191.6])
    """
    models, batch = _stack(thickness_m, vp_m_s, vs_m_s, density_kg_m3)
    frequency = _frequencies(frequency_hz)
    return _solve(models, frequency, wave, mode, spherical, _TOLERANCE).reshape(batch + frequency.shape)


def group_velocity(
    thickness_m: ArrayLike,
    vp_m_s: ArrayLike,
    vs_m_s: ArrayLike,
    density_kg_m3: ArrayLike,
    frequency_hz: ArrayLike,
    wave: str = "rayleigh",
    mode: int = 0,
    *,
    spherical: bool = False,
) -> Floats:
    """Group velocity of a Rayleigh or Love mode: U = c / (1 - d ln c / d ln f), with c the phase velocity.

    Parameters
    ----------
    thickness_m
        Each layer's thickness in m, along the last axis; leading axes are a batch of models. The last layer is the
        half-space, whose thickness is ignored.
    vp_m_s
        Each layer's P velocity in m/s.
    vs_m_s
        Each layer's S velocity in m/s.
    density_kg_m3
        Each layer's density in kg/m³.
    frequency_hz
        Frequencies in Hz, in any order and of any shape.
    wave
        `rayleigh` or `love`.
    mode
        0 for the fundamental, 1 for the first higher mode, and so on.
    spherical
        Whether to correct for the Earth's curvature, which matters from periods of about 20 s on.

    Returns
    -------
    Velocities in m/s, shaped as those of `phase_velocity`, and NaN where the mode does not exist.

    Examples
    --------
    >>> group_velocity([0], [1732], [1000], [2000], [5.0]).round(1)  # a half-space does not disperse
    array([919.4])
    """
    models, batch = _stack(thickness_m, vp_m_s, vs_m_s, density_kg_m3)
    frequency = _frequencies(frequency_hz)
    below, here, above = (
        _solve(models, frequency * np.exp(step), wave, mode, spherical, _DERIVATIVE_TOLERANCE)
        for step in (-_STEP, 0, _STEP)
    )
    return (here / (1 - _derivative(below, here, above) / here)).reshape(batch + frequency.shape)


def vs_sensitivity(
    thickness_m: ArrayLike,
    vp_m_s: ArrayLike,
    vs_m_s: ArrayLike,
    density_kg_m3: ArrayLike,
    frequency_hz: ArrayLike,
    wave: str = "rayleigh",
    mode: int = 0,
    *,
    spherical: bool = False,
) -> Floats:
    """The sensitivity of the phase velocity c to each layer's Vs: ∂c/∂Vs at fixed Vp and density.

    For a kernel against depth, cut the model into thin layers (`LayeredModel.split_at`) and divide by their thickness.

    Parameters
    ----------
    thickness_m
        Each layer's thickness in m, along the last axis; leading axes are a batch of models. The last layer is the
        half-space, whose thickness is ignored.
    vp_m_s
        Each layer's P velocity in m/s.
    vs_m_s
        Each layer's S velocity in m/s.
    density_kg_m3
        Each layer's density in kg/m³.
    frequency_hz
        Frequencies in Hz, in any order and of any shape.
    wave
        `rayleigh` or `love`.
    mode
        0 for the fundamental, 1 for the first higher mode, and so on.
    spherical
        Whether to correct for the Earth's curvature, which matters from periods of about 20 s on.

    Returns
    -------
    Dimensionless derivatives, with the axes of `phase_velocity` and then the layers.

    Examples
    --------
    >>> vs_sensitivity([25, 0], [1350, 2000], [200, 1000], [1900, 2500], 20.0).round(2)
    array([0.95, 0.  ])
    """
    models, batch = _stack(thickness_m, vp_m_s, vs_m_s, density_kg_m3)
    frequency = _frequencies(frequency_hz)
    here = _solve(models, frequency, wave, mode, spherical, _DERIVATIVE_TOLERANCE)
    sensitivity = np.empty((*here.shape, models.shape[2]))
    for layer in range(models.shape[2]):
        slower, faster = models.copy(), models.copy()
        slower[:, VS, layer] *= np.exp(-_STEP)
        faster[:, VS, layer] *= np.exp(_STEP)
        below, above = (
            _solve(each, frequency, wave, mode, spherical, _DERIVATIVE_TOLERANCE) for each in (slower, faster)
        )
        sensitivity[..., layer] = _derivative(below, here, above) / models[:, VS, layer, None]
    return sensitivity.reshape(batch + frequency.shape + models.shape[2:])


def _derivative(below: Floats, here: Floats, above: Floats) -> Floats:
    """A central difference, or a one-sided one next to a mode's cut-off."""
    left, right = (here - below) / _STEP, (above - here) / _STEP
    return np.where(np.isnan(left), right, np.where(np.isnan(right), left, (left + right) / 2))


def _solve(models: Floats, frequency_hz: Floats, wave: str, mode: int, spherical: bool, tolerance: float) -> Floats:
    """Phase velocities as (model, frequency)."""
    name = str(wave).lower()
    if name not in WAVES:
        raise InputError(f"there is no wave called {wave!r}", hint=suggestion(name, WAVES))
    if not isinstance(mode, Integral) or mode < 0:
        raise InputError(f"there is no mode {mode!r}", hint="Give 0 for the fundamental, 1 for the first higher mode")
    love = name == "love"
    return solve_batch(flatten(models, love) if spherical else models, love, int(mode), frequency_hz.ravel(), tolerance)


def _stack(*columns: ArrayLike) -> tuple[Floats, tuple[int, ...]]:
    """Checked models as (model, thickness | Vp | Vs | density, layer), and the shape of the batch."""
    arrays = [np.array(column, dtype=float, ndmin=1) for column in columns]
    shapes = ", ".join(str(array.shape) for array in arrays)
    mismatch = InputError(
        f"thickness, Vp, Vs and density have the shapes {shapes}",
        hint="Give each a value for every layer, the half-space included, along the last axis",
    )
    try:
        thickness, vp, vs, density = np.broadcast_arrays(*arrays)
    except ValueError:
        raise mismatch from None
    if vs.shape[-1] == 0:
        raise mismatch
    check_layers(thickness, vp, vs, density)
    return np.stack([thickness, vp, vs, density], axis=-2).reshape(-1, 4, vs.shape[-1]), vs.shape[:-1]


def _frequencies(frequency_hz: ArrayLike) -> Floats:
    frequency = np.asarray(frequency_hz, dtype=float)
    wrong = frequency[~(np.isfinite(frequency) & (frequency > 0))]
    if wrong.size:
        raise InputError(f"a frequency is {wrong[0]:g} Hz", hint="Give finite frequencies above zero")
    return frequency
