"""The probability of every double couple, given one earthquake's first motions."""

from typing import NamedTuple

import numpy as np

from seismake._core.jit import kernel
from seismake._stats.angles import wrap_deg
from seismake.seismicity._mechanisms.double_couple import even_grid, kagan_deg, principal_axes, ray_vectors

#: The spacing of the double couples that are tried, well below any mechanism's error. The cost goes as its cube.
GRID_STEP_DEG = 4.0
#: Mechanisms within this Kagan angle count as the same solution, as in HASH.
CLOSE_DEG = 45.0
#: About this many of the grid's mechanisms, drawn by their probability, stand for all of them. That gives a
#: probability to about 1%, and makes each trial hypocentre twenty times cheaper than the whole grid.
_SAMPLES = 3000
#: Rays between rescalings of the likelihood; each multiplies it by less than 2, which must not overflow.
_RESCALE_EVERY = 256
#: Rounds of moving a cluster's centre to the mean of its members. Each moves it less than the one before.
_MEAN_SHIFTS = 4


class Motions(NamedTuple):
    """First motions: `signal` is the polarity times (1 - 2 × the chance that it is wrong).

    The angles have a row for the hypocentre and then one for each perturbation of it.
    """

    signal: np.ndarray
    azimuth_deg: np.ndarray
    takeoff_deg: np.ndarray


class Posterior(NamedTuple):
    """Weighted mechanisms, and the log of how much better double couples explain the signs than tosses of a coin."""

    normal: np.ndarray
    slip: np.ndarray
    weight: np.ndarray
    log_evidence: float


def posterior(motions: Motions, azimuth_error_deg: float, takeoff_error_deg: float) -> Posterior:
    """All orientations are equally likely beforehand; each trial hypocentre counts the same."""
    signal, azimuth_deg, takeoff_deg = motions
    grid = even_grid(GRID_STEP_DEG)
    # The whole grid is searched once, with errors wide enough for every trial; the trials then weigh a sample of it.
    wide_azimuth = np.hypot(azimuth_error_deg, _rms(wrap_deg(azimuth_deg - azimuth_deg[0])))
    wide_takeoff = np.hypot(takeoff_error_deg, _rms(takeoff_deg - takeoff_deg[0]))
    wide, log_scale = _likelihood(grid, _ray_frames(azimuth_deg[0], takeoff_deg[0], wide_azimuth, wide_takeoff), signal)
    chance = np.minimum(wide * (_SAMPLES / wide.sum()), 1)
    drawn = np.flatnonzero(np.diff(np.floor(np.cumsum(chance) + 0.5), prepend=0))
    sample, weight = np.ascontiguousarray(grid[:, drawn]), np.zeros(len(drawn))
    for frames in _ray_frames(azimuth_deg, takeoff_deg, azimuth_error_deg, takeoff_error_deg):
        trial = _likelihood(sample, frames, signal)[0] / chance[drawn]
        weight += trial / trial.sum()
    vectors = sample.T.astype(float)
    return Posterior(vectors[:, :3], vectors[:, 3:], weight / weight.sum(), log_scale + float(np.log(wide.mean())))


def _rms(values: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(values**2, axis=0))


def _ray_frames(
    azimuth_deg: np.ndarray,
    takeoff_deg: np.ndarray,
    azimuth_error: np.ndarray | float,
    takeoff_error: np.ndarray | float,
) -> np.ndarray:
    """For each ray, its direction and its two displacements by one standard error."""
    tilt = np.radians(takeoff_error)[..., None] * ray_vectors(azimuth_deg, takeoff_deg + 90)
    swing = (np.radians(azimuth_error) * np.sin(np.radians(takeoff_deg)))[..., None] * ray_vectors(azimuth_deg + 90, 90)
    return np.concatenate([ray_vectors(azimuth_deg, takeoff_deg), tilt, swing], axis=-1).astype(np.float32)


@kernel(fastmath=True)
def _likelihood(grid: np.ndarray, frames: np.ndarray, signal: np.ndarray) -> tuple[np.ndarray, float]:
    """The product over rays of 1 + signal·g(n)·g(s), scaled; and the log of the scale.

    g(v) = d/√(d² + σ²) is the mean sign of d = r·v when the ray's direction errs by Student's t with two degrees of
    freedom, whose long tails allow for a ray that took another path. So readings near a nodal plane count for little.
    """
    likelihood, log_scale = np.ones(grid.shape[1]), 0.0
    # No ray is known better than the grid resolves.
    floor = np.float32(np.radians(GRID_STEP_DEG / 4) ** 2)
    n0, n1, n2, s0, s1, s2 = grid[0], grid[1], grid[2], grid[3], grid[4], grid[5]
    for ray in range(len(signal)):
        r0, r1, r2, t0, t1, t2, a0, a1, _ = frames[ray]
        strength = np.float32(signal[ray])
        for m in range(len(likelihood)):
            dn, ds = r0 * n0[m] + r1 * n1[m] + r2 * n2[m], r0 * s0[m] + r1 * s1[m] + r2 * s2[m]
            tn, ts = t0 * n0[m] + t1 * n1[m] + t2 * n2[m], t0 * s0[m] + t1 * s1[m] + t2 * s2[m]
            an, az = a0 * n0[m] + a1 * n1[m], a0 * s0[m] + a1 * s1[m]
            spread = (dn * dn + tn * tn + an * an + floor) * (ds * ds + ts * ts + az * az + floor)
            likelihood[m] *= np.float32(1) + strength * dn * ds / np.sqrt(spread)
        if ray % _RESCALE_EVERY == _RESCALE_EVERY - 1:
            largest = likelihood.max()
            likelihood /= largest
            log_scale += np.log(largest)
    return likelihood, log_scale


def preferred(found: Posterior) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The normal and slip at the centre of the likeliest cluster of mechanisms, and every sample's angle from it."""
    axes = principal_axes(found.normal, found.slip)
    starts = [np.ones(len(axes), bool), kagan_deg(axes, axes[np.argmax(found.weight)]) <= CLOSE_DEG]
    best = max((_cluster_centre(found, axes, start) for start in starts), key=lambda each: each[0])
    return best[1], best[2], best[3]


def _cluster_centre(
    found: Posterior, axes: np.ndarray, close: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
    """Average the moment tensors of the close mechanisms, and take those close to the average, a few times."""
    for _ in range(_MEAN_SHIFTS):
        half = (found.normal.T * (found.weight * close)) @ found.slip
        pressure, _, tension = np.linalg.eigh(half + half.T)[1].T
        normal, slip = (tension + pressure) / np.sqrt(2), (tension - pressure) / np.sqrt(2)
        angle_deg = kagan_deg(axes, principal_axes(normal, slip))
        close = angle_deg <= CLOSE_DEG
    return float(found.weight @ close), normal, slip, angle_deg


def plane_scatter_deg(found: Posterior, normal: np.ndarray, slip: np.ndarray) -> float:
    """The RMS angle between the mechanisms' planes and the preferred ones, averaged over the two, as in HASH."""
    cosines = np.abs([[found.normal @ normal, found.slip @ slip], [found.slip @ normal, found.normal @ slip]])
    paired = np.where(cosines[0].sum(axis=0) >= cosines[1].sum(axis=0), cosines[0], cosines[1])
    return float(np.sqrt(np.degrees(np.arccos(np.minimum(paired, 1))) ** 2 @ found.weight).mean())
