"""Where north is for horizontals that all point alike, from Rayleigh waves.

Their horizontal motion is in phase with the slope of the vertical motion, which the sensors' positions give in true
directions. Love waves are incoherent with the vertical, so they add no bias.
"""

from typing import NamedTuple

import numpy as np

from seismake.microtremor._array.geometry import is_array
from seismake.microtremor._array.kernel import trial_kernels
from seismake.microtremor._spac.bessel import bessel
from seismake.signal._spectral.spectra import ratio

#: Neighbouring frequencies share their sources, and so their errors; bands of a third of an octave hardly do.
_BAND_FREQUENCIES = 4
#: The bands must agree on north as well as this many would if they agreed exactly. Noise does so once in fifty times.
_MIN_AGREEING_BANDS = 4
#: The horizontals are mirrored if that explains this many times as much of their motion. One lone wave gives 1.
_MIN_MIRROR_RATIO = 2.0


class North(NamedTuple):
    """The direction of true north, clockwise from the horizontals' first channel; whether east lies anticlockwise of
    it; and the standard error. Motion is taken to be mostly retrograde, and if it is not, this is south."""

    angle_deg: float
    mirrored: bool
    sigma_deg: float


def rayleigh_north(coherency: np.ndarray, frequency_hz: np.ndarray, position_m: np.ndarray) -> North | None:
    """From coherency of shape (frequency, ZNE, sensor, ZNE, sensor); None if the records do not show it."""
    if not is_array(position_m):
        return None
    (nn, ne), (en, ee) = _motion_by_slope(coherency, frequency_hz, position_m).transpose(1, 2, 0)
    # Retrograde motion runs down the slope. The sense changes with frequency, so the angles are doubled.
    pointers = -np.array([nn + ee + 1j * (en - ne), nn - ee + 1j * (en + ne)])
    doubled = np.add.reduceat(ratio(pointers**2, abs(pointers)), range(0, len(nn), _BAND_FREQUENCIES), axis=1)
    direct, mirror = abs(doubled.sum(axis=1))
    hand = int(mirror > _MIN_MIRROR_RATIO * direct)
    angle_rad = np.angle(doubled[hand].sum()) / 2
    bands = doubled[hand] * np.exp(-2j * angle_rad)
    if bands.real.sum() ** 2 <= _MIN_AGREEING_BANDS * np.sum(abs(bands) ** 2):
        return None
    sigma_rad = np.linalg.norm(bands.imag) / bands.real.sum() / 2
    angle_rad += np.pi * (np.real(pointers[hand].sum() * np.exp(-1j * angle_rad)) < 0)
    return North(float(np.degrees(angle_rad)), bool(hand), float(np.degrees(sigma_rad)))


def _motion_by_slope(coherency: np.ndarray, frequency_hz: np.ndarray, position_m: np.ndarray) -> np.ndarray:
    """The correlation of the two horizontals with the vertical's slope to north and east: shape (frequency, 2, 2).

    The slope at each sensor is kriged from all the verticals, with the field that fits them best.
    """
    vertical, kernels = coherency[:, 0, :, 0].real, trial_kernels(position_m)
    offset_m = (position_m[:, None] - position_m)[..., ::-1].transpose(0, 2, 1)
    distance_m = np.linalg.norm(offset_m, axis=1, keepdims=True)
    correlation = np.zeros((len(frequency_hz), 2, 2))
    for row, best in enumerate(kernels.cost(vertical, frequency_hz).argmin(axis=1)):
        slope = -bessel(1, kernels.wavenumber[best] * distance_m) * ratio(offset_m, distance_m)
        weights = slope @ kernels.inverse[best]
        # A slope that is predicted better in one direction than in the other would be bent towards that.
        worst, most = np.linalg.eigvalsh(kernels.share[best] * weights @ slope.swapaxes(1, 2)).clip(0).T
        trust = ratio(worst**1.5, most)
        power = np.sum(weights @ vertical[row] * weights, axis=(1, 2))
        gain = ratio(trust, np.sqrt(power.clip(0)))
        correlation[row] = np.einsum("i,aij,ibj->ab", gain, coherency[row, 1:, :, 0].real, weights)
    return correlation
