"""Phase velocity, group velocity and sensitivity of surface waves in layered models."""

from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from seismake._core.errors import InputError, suggestion
from seismake.earth._dispersion.batch import solve_batch
from seismake.earth._dispersion.secular import VS
from seismake.earth._dispersion.sphere import flatten
from seismake.earth._model import Floats, check_layers

WAVES = ("rayleigh", "love")
#: The bracket around each root, relative to it. Interpolation within it leaves an error of about 1e-7 at most.
_TOLERANCE = 4e-5
#: The relative step of numerical derivatives, and the bracket that keeps their digits.
_STEP, _DERIVATIVE_TOLERANCE = 1e-4, 1e-9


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
    """Phase velocity (m/s) of a Rayleigh or Love mode; NaN where the mode does not exist.

    Layers run along the last axis, and leading axes are a batch of models. The last layer is the half-space, whose
    thickness is ignored. The result has the batch's axes and then those of `frequency_hz`, which may be in any
    order. Mode 0 is the fundamental. A mode exists where it is slower than the half-space's Vs. `spherical` corrects
    for the Earth's curvature, which matters from periods of about 20 s on. An impossible model raises `InputError`.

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
    """Group velocity (m/s), U = c / (1 - d ln c / d ln f), with the arguments and shape of `phase_velocity`.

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
    """∂c/∂Vs of each layer, at fixed Vp and density: the shape of `phase_velocity`, and then the layers.

    For a kernel against depth, cut the model into thin layers (`LayeredModel.split_at`) and divide by their thickness.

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
