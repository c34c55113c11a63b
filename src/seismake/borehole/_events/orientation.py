"""The misorientation of a deep sensor against the top one."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from seismake._stats.angles import wrap_deg

#: A mirror must fit this much better: motion along one line fits it as well as a rotation, and side lobes are negative.
_MIRROR_MARGIN = 1.3
#: Twice the lags that the deconvolution's frequencies give, so that a sample lies near the top of the pulse.
_N_LAGS = 2048


@dataclass(frozen=True, eq=False)
class Alignment:
    """Matrices that bring both sensors' channels into the same directions, and what they say of the deep sensor.

    `misorientation_deg` is clockwise from the stated azimuth. `mirrored` means that one channel is reversed, or that
    the two are swapped; for a vertical, that its polarity is reversed.
    """

    top: np.ndarray
    deep: np.ndarray
    misorientation_deg: float
    mirrored: bool


def align(
    matrix: np.ndarray, weight: np.ndarray, top_azimuths_deg: list[float], deep_azimuths_deg: list[float]
) -> Alignment:
    """Align two sensors by the direct pulse of deep over top, which is positive whatever the ground and the band.

    `matrix` holds the spectra of the top channels and then the deep ones at evenly spaced frequencies from zero. Two
    horizontals are north and east; a lone one has its stated azimuth, and a vertical has NaN. The pulse is R C, with C
    the top's symmetric covariance, so the rotation R is its polar factor.
    """
    n_top, n_deep = len(top_azimuths_deg), len(deep_azimuths_deg)
    top, deep = slice(n_top), slice(n_top, None)
    # Each octave counts alike: long waves are the least scattered on their way up.
    octave_weight = weight / np.maximum(np.arange(len(weight)), 1)
    scale = octave_weight / np.trace(matrix[top, top]).real
    pulses = fft.irfft(matrix[deep, top] * scale, _N_LAGS)
    pulses = pulses[..., : _N_LAGS // 4] + pulses[..., -np.arange(_N_LAGS // 4)]
    pulse = pulses[..., (pulses**2).sum(axis=(0, 1)).argmax()]
    if n_top == n_deep == 1:
        reverse = bool(-pulses.min() > _MIRROR_MARGIN * pulses.max())
        opposed = math.cos(math.radians(top_azimuths_deg[0] - deep_azimuths_deg[0])) < 0
        return Alignment(np.eye(1), -np.eye(1) if reverse else np.eye(1), math.nan, reverse != opposed)
    if n_top == n_deep:
        return _polar(pulse)
    direction = _most_coherent(matrix if n_top == 2 else matrix[[1, 2, 0]][:, [1, 2, 0]], octave_weight)
    direction *= math.copysign(1, direction @ pulse.ravel())
    azimuth_deg = math.degrees(math.atan2(direction[1], direction[0]))
    if n_top == 2:
        return Alignment(direction[None], np.eye(1), wrap_deg(azimuth_deg - deep_azimuths_deg[0]), False)
    return Alignment(np.eye(1), direction[None], wrap_deg(top_azimuths_deg[0] - azimuth_deg), False)


def _most_coherent(matrix: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """The direction, up to its sign, in which the first two channels are most like the third."""
    angle = np.radians(np.arange(0, 180, 0.5))
    trials = np.column_stack([np.cos(angle), np.sin(angle)])
    own = matrix[..., weight > 0]
    power = np.einsum("ai,ijf,aj->af", trials, own[:2, :2].real, trials, optimize=True) * own[2, 2].real
    coherence = abs(trials @ own[:2, 2]) ** 2 / power
    return trials[(np.log1p(1e-6 - coherence.clip(0, 1)) @ weight[weight > 0]).argmin()]


def _polar(pulse: np.ndarray) -> Alignment:
    (nn, ne), (en, ee) = pulse
    rotated, mirror = complex(nn + ee, ne - en), complex(nn - ee, ne + en)
    mirrored = abs(mirror) > _MIRROR_MARGIN * abs(rotated)
    angle = float(np.angle(mirror if mirrored else rotated))
    cos, sin = math.cos(angle), math.sin(angle)
    rotation = np.array([[cos, sin], [sin, -cos] if mirrored else [-sin, cos]])
    return Alignment(np.eye(2), rotation.T, math.degrees(angle), mirrored)
