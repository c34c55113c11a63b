"""Earthquakes and noise in a layered column: SH on the horizontals, P on the vertical, all travelling straight up."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from seismake.earth._model import LayeredModel
from seismake.earth._sh import sh_response

#: S is this many times as large as P, so that it gives the peak, as in a local earthquake.
_S_OVER_P = 4.0
#: This share of S is converted to P below the column, so that the vertical has an S arrival too.
_S_AS_P = 0.4
#: This share of P is converted to S, so that the horizontals have a P arrival too.
_P_AS_S = 0.3
#: The scattered waves after an arrival begin at this share of its size, so that the direct pulse stands out.
_CODA_SHARE = 0.22


@dataclass(frozen=True)
class Quake:
    """The waves that enter the column: P at `p_s` into the record, with a Brune pulse of this corner and peak."""

    p_s: float
    s_minus_p_s: float
    corner_hz: float
    peak: float
    coda_s: float


def ground_motion(
    column: LayeredModel,
    damping: float,
    depths_m: Sequence[float],
    quake: Quake,
    rate_hz: float,
    count: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Velocity at each depth as (depth, ZNE, sample), for a wave whose peak at an outcrop is `quake.peak`."""
    length = fft.next_fast_len(2 * count, real=True)
    frequency_hz = fft.rfftfreq(length, 1 / rate_hz)
    s_s, angle = quake.p_s + quake.s_minus_p_s, rng.uniform(0, 2 * math.pi)
    polarisation = np.array([[math.cos(angle)], [math.sin(angle)]])
    time_s = np.arange(length) / rate_hz

    def train(start_s: float, direct: np.ndarray) -> np.ndarray:
        after_s = (time_s - start_s).clip(0)
        envelope = -np.expm1(-after_s * quake.corner_hz / 2) * np.exp(-after_s / quake.coda_s)
        # Scattered arrivals, as many in each cycle whatever the rate.
        coda = (
            rng.normal(size=(len(direct), length)) * envelope * _CODA_SHARE * math.sqrt(8 * quake.corner_hz / rate_hz)
        )
        return direct * np.exp(-2j * np.pi * frequency_hz * start_s) + fft.rfft(coda)

    vertical = train(quake.p_s, np.ones((1, 1))) / _S_OVER_P + _S_AS_P * train(s_s, np.ones((1, 1)))
    horizontal = _P_AS_S * train(quake.p_s, polarisation[::-1]) / _S_OVER_P + train(s_s, polarisation)
    relative = 1j * frequency_hz / quake.corner_hz
    # The recorder's anti-alias filter is causal here, so that nothing comes before an onset.
    source = relative / (1 + relative) ** 2 * _low_pass(frequency_hz, 0.36 * rate_hz)
    source *= quake.peak / abs(fft.irfft(source, length)).max()
    spectra = [
        np.concatenate(
            [
                vertical * _transfer(column, frequency_hz, z_m, damping, "P"),
                horizontal * _transfer(column, frequency_hz, z_m, damping, "S"),
            ]
        )
        for z_m in depths_m
    ]
    return fft.irfft(source * np.array(spectra), length)[..., :count]


def _low_pass(frequency_hz: np.ndarray, corner_hz: float, order: int = 10) -> np.ndarray:
    poles = np.exp(1j * np.pi * (2 * np.arange(order) + order + 1) / (2 * order))
    return 1 / np.prod(1j * frequency_hz[:, None] / corner_hz - poles, axis=1)


def _transfer(column: LayeredModel, frequency_hz: np.ndarray, depth_m: float, damping: float, phase: str) -> np.ndarray:
    """Motion at a depth over that of the outcropping half-space."""
    surface = sh_response(column, frequency_hz, None, damping, phase)
    return surface / sh_response(column, frequency_hz, depth_m, damping, phase)


def misoriented(motion: np.ndarray, angle_deg: float) -> np.ndarray:
    """What a sensor records whose horizontals are rotated clockwise; rows are Z, N, E."""
    cos, sin = math.cos(math.radians(angle_deg)), math.sin(math.radians(angle_deg))
    return np.array([[1, 0, 0], [0, cos, sin], [0, -sin, cos]]) @ motion
