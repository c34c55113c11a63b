"""The coherency that one mode would give an array, at any velocity, in coordinates in which its errors are white.

Most of a pair's error is shared with others, as the noise comes more from some sides than from others. Its covariance
follows from plane waves of random strength from all directions. It is taken at the apparent velocity and not at a
model's, so that it is inverted once, and a model's coherency is a weighted sum of rows of one table.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from seismake._surface_waves.coherency import Coherency
from seismake.earth._model import Floats
from seismake.inversion._sampler.state import NODE_STEP, NODES, RANK

#: The table begins at this share of the apparent velocity, and so ends near eight times it.
_MIN_VELOCITY_SHARE = 0.25
#: Directions over half a turn: two to each lobe of the longest pair that is still coherent.
_DIRECTIONS = 60
#: The waves that make the covariance have these wavenumbers, against the apparent one, since it may be a blend's.
_WAVENUMBER_SHARES = np.array([0.7, 0.85, 1.0, 1.0, 1.15, 1.3])
#: The share of the motion, as a standard deviation, that is body waves from below and so the same at all sensors.
#: On horizontals, P waves that are guided in saturated ground add to it.
_FAST_SHARE = {"vertical": 0.03, "horizontal": 0.06}
#: Coordinates are chosen for velocities within about this much, in ln c, of the apparent one.
_VELOCITY_WIDTH = 0.5
#: A coordinate in which those velocities differ by less than this share of its error is left out.
_MIN_SIGNAL = 0.3


class Whitened(NamedTuple):
    """`table` is by wave (Rayleigh, Love), node and coordinate. Only the first `rank` coordinates are not zero.

    `fading` is what the coherency loses for each unit of scattering.
    """

    min_log_m_s: float
    rank: int
    observed: Floats
    fading: Floats
    table: Floats


def mode_coherency(band: Coherency, velocity_m_s: Floats) -> tuple[Floats, Floats]:
    """J0 and J2 of kr, by velocity and pair, as the band's width damps them.

    J0 is a mode's `value` (Aki 1957). J2 is the `difference` of a Love mode, and less that of a Rayleigh mode.
    """
    argument = _wavenumber(band, velocity_m_s)[..., None] * band.distance_m
    damping, zeroth = np.exp(-0.5 * (band.spread * argument) ** 2), special.j0(argument)
    return damping * zeroth, damping * (2 * special.j1(argument) / argument - zeroth)


def whiten(band: Coherency) -> Whitened:
    """The band's table and its measured coherency, in the coordinates that say most about the velocity."""
    log_m_s = np.log(_MIN_VELOCITY_SHARE * band.apparent_m_s) + NODE_STEP * np.arange(NODES)
    zeroth, second = mode_coherency(band, np.exp(log_m_s))
    table, observed = np.array([zeroth, zeroth]), band.value
    apparent_m_s = np.array(band.apparent_m_s)
    fading = band.coherent * mode_coherency(band, apparent_m_s)[0] * _wavenumber(band, apparent_m_s) * band.distance_m
    fading *= band.loss_scale
    if band.component == "horizontal":
        table, observed = np.dstack([table, [-second, second]]), np.append(band.value, band.difference)
        fading = np.append(fading, 0 * fading)
    root = linalg.cholesky(_covariance(band), lower=True)
    white = linalg.solve_triangular(root, np.vstack([*table, observed, fading]).T, lower=True).T
    weight = np.tile(np.exp(-0.5 * ((log_m_s - np.log(band.apparent_m_s)) / _VELOCITY_WIDTH) ** 2), 2)
    power, axes = linalg.eigh((white[:-2].T * weight / weight.sum()) @ white[:-2])
    rank = int(np.clip(np.count_nonzero(power > _MIN_SIGNAL**2), 2, RANK))
    kept = np.pad(white @ axes[:, : -rank - 1 : -1], ((0, 0), (0, RANK - rank)))
    return Whitened(float(log_m_s[0]), rank, kept[-2], kept[-1], kept[:-2].reshape(2, NODES, RANK))


def _wavenumber(band: Coherency, velocity_m_s: Floats) -> Floats:
    return 2 * np.pi * band.centre_hz / velocity_m_s


def _covariance(band: Coherency) -> Floats:
    """Of the pairs' values, which for horizontals are followed by their differences."""
    angle_rad = np.pi * np.arange(_DIRECTIONS)[:, None] / _DIRECTIONS - band.azimuth_rad
    along = (
        _wavenumber(band, band.apparent_m_s / _WAVENUMBER_SHARES)[:, None, None] * band.distance_m * np.cos(angle_rad)
    )
    waves = np.cos(along) * np.exp(-0.5 * (band.spread * along) ** 2)
    parts = [waves] if band.component == "vertical" else [waves, waves * np.cos(2 * angle_rad)]
    departures = [(part - part.mean(axis=1, keepdims=True)).reshape(-1, len(band.value)) for part in parts]
    # Love and Rayleigh waves enter the difference with opposite signs, so it shares no error with the value.
    shared = linalg.block_diag(*(2 * band.anisotropy**2 * each.T @ each / len(each) for each in departures))
    shared[: len(band.value), : len(band.value)] += (band.loss_scale * _FAST_SHARE[band.component]) ** 2
    return shared + np.diag(np.tile(band.sigma**2, len(parts)))
