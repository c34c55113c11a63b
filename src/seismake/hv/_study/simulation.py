"""A simulated basin of soft soil on rock, and the noise that a sensor records on it."""

import numpy as np

from seismake.earth._model import LayeredModel
from seismake.earth._sh import sh_response

#: The soil's Vs at the surface.
_SURFACE_VS_M_S = 140.0
#: It rises with depth z as this power of 1 + z / 1 m, as a compacting sand's does.
_STIFFENING = 0.22
#: Sound rock.
_ROCK_VS_M_S = 1500.0
#: The soil is saturated.
_SOIL_VP_M_S = 1600.0
#: So many layers follow the gradient closely enough for the first resonances.
_LAYERS = 12
#: Wide enough for a peak that the usual smoothing leaves its height.
_DAMPING = 0.04
#: The basin's half-length and half-width.
_HALF_AXES_M = (1500.0, 900.0)
#: Its depth in the middle.
_DEEPEST_M = 110.0
#: The soil on the plain about it.
_COVER_M = 8.0


def basin_depth_m(x_m: np.ndarray, y_m: np.ndarray) -> np.ndarray:
    """A bowl about the origin, whose long axis bends."""
    across_m = y_m - 250 * np.sin(x_m / 900)
    return _COVER_M + (_DEEPEST_M - _COVER_M) * np.exp(
        -2 * ((x_m / _HALF_AXES_M[0]) ** 2 + (across_m / _HALF_AXES_M[1]) ** 2)
    )


def soil_column(depth_m: float, stiffness: float = 1.0) -> LayeredModel:
    """The layers at a place, whose soil is `stiffness` times as fast as usual."""
    top_m = np.linspace(0, depth_m, _LAYERS + 1)
    soil_m_s = stiffness * _SURFACE_VS_M_S * (1 + (top_m[:-1] + top_m[1:]) / 2) ** _STIFFENING
    return LayeredModel.from_columns(
        top_m=top_m,
        vs_m_s=np.append(soil_m_s, _ROCK_VS_M_S),
        vp_m_s=np.append(np.full(_LAYERS, _SOIL_VP_M_S), 2 * _ROCK_VS_M_S),
        density_kg_m3=np.append(np.full(_LAYERS, 1900.0), 2400.0),
    )


def ambient_noise(column: LayeredModel, count: int, rate_hz: float, rng: np.random.Generator) -> np.ndarray:
    """Counts as (ZNE, sample): noise from below through the column's P and S responses, and a few footsteps."""
    frequency_hz = np.fft.rfftfreq(count, 1 / rate_hz)
    coarse_hz = np.geomspace(0.02, rate_hz / 2, 800)
    gains = [abs(sh_response(column, coarse_hz, None, _DAMPING, phase)) for phase in "PSS"]
    shape = np.array([np.interp(frequency_hz, coarse_hz, gain) for gain in gains]) / np.sqrt(1 + frequency_hz)
    samples = 300 * np.fft.irfft(np.fft.rfft(rng.normal(size=(3, count))) * shape, count)
    length = round(rate_hz)
    for first in rng.integers(0, count - length, 2):
        samples[:, first : first + length] += 30 * samples[0].std() * rng.normal(size=(3, length)) * np.hanning(length)
    return np.rint(samples).astype(np.int32)
