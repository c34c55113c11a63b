"""The response of damped layers to a vertically travelling wave (Thomson-Haskell; Kramer 1996, chapter 7)."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from seismake.earth._model import Floats, LayeredModel

#: The damping ratio of soil at small strain (Q = 25).
SOIL_DAMPING = 0.02
#: A bump in the response that amplifies less than this is no resonance.
MIN_AMPLIFICATION = 1.5
#: A clear resonance amplifies by at least this much, as SESAME asks of a clear H/V peak.
MIN_CLEAR_AMPLIFICATION = 2.0

Complexes = NDArray[np.complex128]


def sh_response(
    model: LayeredModel,
    frequency_hz: ArrayLike,
    depth_m: float | None = None,
    damping: ArrayLike = SOIL_DAMPING,
    phase: str = "S",
) -> Complexes:
    """The transfer function of damped layers for a vertically travelling wave (Thomson-Haskell).

    Each layer has the complex velocity v·√(1 + 2i·damping), as in Kramer (1996), chapter 7.

    Parameters
    ----------
    model
        The layers.
    frequency_hz
        Frequencies in Hz.
    depth_m
        The depth in m of the motion that the surface is compared with. Without it, that is the motion of the
        outcropping half-space.
    damping
        The damping ratio 1/(2Q): one value, or one for each layer.
    phase
        `S` for horizontal motion, or `P` for vertical.

    Returns
    -------
    The complex ratio of the motion at the surface to the other, at each frequency. Its phase is negative where the
    surface lags, as with `numpy.fft`.

    Examples
    --------
    >>> model = LayeredModel.from_columns(top_m=[0, 25], vs_m_s=[200, 1000], density_kg_m3=2000)
    >>> abs(sh_response(model, [2.0], damping=0)).round(3)  # the impedance ratio, at Vs/4H
    array([5.])
    """
    omega = 2 * np.pi * np.asarray(frequency_hz, dtype=float)
    velocity = {"P": model.vp_m_s, "S": model.vs_m_s}[phase] * np.sqrt(1 + 2j * np.asarray(damping))
    impedance = model.density_kg_m3 * velocity
    thickness_m = model.thickness_m if depth_m is None else model.thickness_above(depth_m)
    # The upgoing wave's growth with depth is kept apart, as a delay, so that thick layers cannot overflow.
    up, down = np.full(omega.shape, 0.5 + 0j), np.full(omega.shape, 0.5 + 0j)
    for layer, delay_s in enumerate(thickness_m / velocity):
        down = down * np.exp(-2j * omega * delay_s)
        if layer + 1 < len(model):
            motion, stress = up + down, (up - down) * impedance[layer] / impedance[layer + 1]
            up, down = (motion + stress) / 2, (motion - stress) / 2
    return np.exp(-1j * omega * np.sum(thickness_m / velocity)) / (2 * up if depth_m is None else up + down)


def resonance_hz(
    model: LayeredModel, depth_m: float | None = None, damping: ArrayLike = SOIL_DAMPING, phase: str = "S"
) -> float:
    """The lowest resonance of `sh_response`, which takes the same arguments; NaN if there is none."""
    frequency_hz, gain = response_peaks(model, depth_m, damping, phase)
    return float(frequency_hz[0]) if gain.size else np.nan


def response_peaks(
    model: LayeredModel, depth_m: float | None = None, damping: ArrayLike = SOIL_DAMPING, phase: str = "S"
) -> tuple[Floats, Floats]:
    """The frequencies (Hz, rising) and gains of the resonances of `sh_response`."""
    delay_s = model.delay_s(model.top_m[-1] if depth_m is None else depth_m, phase)
    if delay_s <= 0:
        return np.empty(0), np.empty(0)
    # From far below the quarter-wavelength frequency, where a heavy lid on a soft layer resonates, to far above.
    log_hz = np.linspace(np.log(0.02 / delay_s), np.log(10 / delay_s), 500)
    # The inverse of the power is smooth even where the peak is sharp, so a parabola finds its minimum.
    inverse = 1 / np.maximum(abs(sh_response(model, np.exp(log_hz), depth_m, damping, phase)) ** 2, 1e-200)
    before, here, after = inverse[:-2], inverse[1:-1], inverse[2:]
    peak = (here < before) & (here <= after) & (here < MIN_AMPLIFICATION**-2)
    shift = (before - after)[peak] / (2 * (before - 2 * here + after)[peak])
    return np.exp(log_hz[1:-1][peak] + shift * (log_hz[1] - log_hz[0])), here[peak] ** -0.5
