"""How each sensor's horizontals are turned against the others', from the symmetry of surface waves.

Over flat layers a wave moves the ground along its path or across it. So, whatever the modes, their directions and
their wavelengths, north at one sensor is to east at another as east is to north; and the horizontal motion at one is
to the vertical at the other as minus the reverse. Only sensors that point alike keep both rules.
"""

from dataclasses import dataclass

import numpy as np

from seismake._stats.angles import wrap_deg
from seismake.signal._spectral.spectra import ratio

#: The records rule out an orientation whose misfit is this many times the least. Noise alone gives under 1.3.
_MIN_MISFIT_RATIO = 2.0
#: A turn is fixed if all that lie further than this from it are ruled out.
_MAX_DOUBT_DEG = 40
#: Where the verticals of a pair have this real coherency, waves are so long that the horizontals move together too.
_MIN_LONG_WAVE_COHERENCY = 0.7
#: No ground is so even that the rules hold to better than this in coherency.
_MIN_ASYMMETRY = 0.02
#: Each sensor is set anew against all the others this many times; more changes nothing.
_SWEEPS = 3
_DEGREES = np.arange(360)


@dataclass(frozen=True)
class Turns:
    """For each sensor: the azimuth of its first horizontal, clockwise; whether the second lies anticlockwise of that,
    so that the pair is left-handed; and how far the azimuth can move before the records rule it out."""

    angle_deg: np.ndarray
    mirrored: np.ndarray
    doubt_deg: np.ndarray

    @property
    def fixed(self) -> np.ndarray:
        """Which sensors' turns the records fix."""
        return self.doubt_deg <= _MAX_DOUBT_DEG

    def rotations(self) -> np.ndarray:
        """Of shape (sensor, 2, 2): from each sensor's horizontals to north and east, if its turn is fixed."""
        return rotations(self.angle_deg * self.fixed, self.mirrored & self.fixed)

    def seen_from(self, angle_deg: float, mirrored: bool) -> "Turns":
        """The same turns, with this orientation taken for north and east."""
        sense = -1 if mirrored else 1
        return Turns(wrap_deg(sense * (self.angle_deg - angle_deg)), self.mirrored ^ mirrored, self.doubt_deg)


def rotations(angle_deg: np.ndarray, mirrored: np.ndarray) -> np.ndarray:
    """The matrices that take horizontals of these orientations to north and east."""
    cos, sin, sense = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg)), np.where(mirrored, -1, 1)
    return np.stack([cos, -sense * sin, sin, sense * cos], axis=-1).reshape(-1, 2, 2)


def relative_turns(coherency: np.ndarray) -> Turns:
    """The turns against one of the sensors, from coherency of shape (frequency, ZNE, sensor, ZNE, sensor).

    Body waves and near sources break the rules at some frequencies. A first solution shows how far, and the second
    weighs each rule at each frequency by that.
    """
    first = _solve(coherency, np.ones((len(coherency), 2)), max_doubt_deg=180)
    pairs = np.triu_indices(coherency.shape[2], 1)
    block = turned(coherency, rotations(first.angle_deg, first.mirrored))[:, :, pairs[0], :, pairs[1]]
    across = abs(block[..., 1, 2] - block[..., 2, 1]) ** 2
    upright = np.mean(abs(block[..., 1:, 0] + block[..., 0, 1:]) ** 2, axis=-1)
    known = np.any(block, axis=(2, 3), keepdims=True)[..., 0]
    variance = ratio(np.stack([across, upright], axis=-1).sum(axis=0), known.sum(axis=0))
    return _solve(coherency, variance + _MIN_ASYMMETRY**2, _MAX_DOUBT_DEG)


def turned(matrix: np.ndarray, rotation: np.ndarray) -> np.ndarray:
    """Matrices of shape (frequency, ZNE, sensor, ZNE, sensor), with each sensor's horizontals put through its
    `rotation` of shape (sensor, 2, 2)."""
    matrix = matrix.copy()
    (a, b), (c, d) = rotation.astype(np.float32).transpose(1, 2, 0)
    for view in (matrix, matrix.transpose(0, 3, 4, 1, 2)):
        one, other = view[..., 1, :], view[..., 2, :]
        view[..., 1, :], view[..., 2, :] = a * one + b * other, c * one + d * other
    return matrix


def _solve(coherency: np.ndarray, variance: np.ndarray, max_doubt_deg: float) -> Turns:
    """Sensors join one at a time, the surest first, so that none is tied to the rest by noise alone."""
    count = coherency.shape[2]
    table = np.array([_pair_misfits(coherency[:, :, sensor], variance) for sensor in range(count)])
    table[range(count), range(count)] = 0
    angle_deg, mirrored, fixed = np.zeros(count, int), np.zeros(count, bool), np.zeros(count, bool)

    def misfits_against(sensor: int) -> np.ndarray:
        seen = table[sensor, :, ::-1][..., -_DEGREES] if mirrored[sensor] else table[sensor]
        return np.roll(seen, angle_deg[sensor], axis=-1).astype(float)

    sensor = int((table.mean(axis=(2, 3)) - _MIN_MISFIT_RATIO * table.min(axis=(2, 3))).clip(0).sum(axis=1).argmax())
    misfit = np.zeros(table.shape[1:])
    doubt_deg = np.full(count, 180)
    while True:
        fixed[sensor] = True
        misfit += misfits_against(sensor)
        angles_deg, mirrors, doubts_deg = _best(misfit)
        sensor = int(np.where(fixed, np.inf, doubts_deg).argmin())
        if fixed[sensor] or doubts_deg[sensor] > max_doubt_deg:
            break
        angle_deg[sensor], mirrored[sensor] = angles_deg[sensor], mirrors[sensor]
    for sensor in np.tile(np.flatnonzero(fixed), _SWEEPS).tolist():
        misfit -= misfits_against(sensor)
        (angle_deg[sensor],), (mirrored[sensor],), (doubt_deg[sensor],) = _best(misfit[sensor : sensor + 1])
        misfit += misfits_against(sensor)
    return Turns(wrap_deg(angle_deg.astype(float)), mirrored, doubt_deg.astype(float))


def _best(misfit: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """From misfits of shape (sensor, handedness, degree): the best angle, whether it is mirrored, and how far from it
    lies the furthest that is not ruled out. A sensor is mirrored only if the records rule out that it is not."""
    least = misfit.min(axis=-1).clip(0)
    mirrored = least[:, 0] > _MIN_MISFIT_RATIO * least[:, 1]
    own = np.where(mirrored[:, None], misfit[:, 1], misfit[:, 0])
    angle_deg = own.argmin(axis=1)
    allowed = own <= _MIN_MISFIT_RATIO * own.min(axis=1, keepdims=True).clip(0)
    return angle_deg, mirrored, (abs(wrap_deg(_DEGREES - angle_deg[:, None])) * allowed).max(axis=1)


def _pair_misfits(coherency: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """From one sensor's coherency with all, of shape (frequency, ZNE, ZNE, sensor): how far each pair breaks the rules
    if the other sensor has each orientation against this one. Shape (sensor, handedness, degree)."""
    block = coherency.transpose(3, 0, 1, 2)
    planar, to_vertical, from_vertical = block[..., 1:, 1:], block[..., 1:, 0], block[..., 0, 1:]
    # What breaks a rule is linear in the four elements of the trial's matrix and a constant.
    broken = np.zeros((*block.shape[:2], 3, 5), complex)
    broken[..., 0, :2], broken[..., 0, 2:4] = -planar[..., 1, :], planar[..., 0, :]
    broken[..., 1, :2] = broken[..., 2, 2:4] = from_vertical
    broken[..., 1:, 4] = to_vertical
    # The weights are the same at any orientation, and leave out the frequencies at which a pair shares nothing.
    shared = np.stack([np.sum(abs(planar) ** 2, axis=(2, 3)), np.sum(abs(broken[..., 1:, 2:]) ** 2, axis=(2, 3))], -1)
    weights = (shared / variance)[..., [0, 1, 1]]
    rows = (broken * np.sqrt(weights)[..., None]).reshape(len(block), -1, 5)
    normal = (rows.conj().swapaxes(1, 2) @ rows).real
    trials = rotations(np.tile(_DEGREES, 2), np.repeat([False, True], len(_DEGREES)))
    elements = np.column_stack([trials.reshape(-1, 4), np.ones(len(trials))])
    misfit = np.sum(elements @ normal * elements, axis=-1) + _MIN_ASYMMETRY**2 * weights.sum(axis=(1, 2))[:, None]

    # Long waves keep the rules under a half turn or a mirror too, but then some direction moves against its like.
    weight = weights[..., 0] * (block[..., 0, 0].real > _MIN_LONG_WAVE_COHERENCY)
    total = weight.sum(axis=1, keepdims=True)
    mean = np.einsum("sf,sfab->sab", weight / total.clip(1e-30), planar.real)
    (nn, ne), (en, ee) = np.einsum("sab,tcb->acst", mean, trials)
    misfit += total * (np.hypot(nn - ee, ne + en) - nn - ee).clip(0) ** 2
    return misfit.reshape(len(block), 2, -1).astype(np.float32)
