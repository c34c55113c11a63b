"""Whole cycles between stations: which of the wavefronts that fit the wrapped phases is the real one."""

from dataclasses import dataclass, replace

import numpy as np

from seismake.teleseismic._phase.reference import relative_spread, typical_km_s
from seismake.teleseismic._phase.wavefront import DEVIATION_SIGMA_RAD, Front, Network, wrap

#: The search allows for this much phase error, so that it is not misled by a station that has yet to be found bad.
_PHASE_SIGMA_RAD = 0.4
#: From one period to the next, velocity and direction stray by this much for each unit of log period.
_VELOCITY_DRIFT, _DIRECTION_DRIFT_RAD = 0.2, np.radians(40)
#: And by this much in any case, when waves interfere.
_VELOCITY_JITTER, _DIRECTION_JITTER_RAD = 0.02, np.radians(3)
#: No front is less likely beforehand than exp(-12), so that enough stations overrule a wrong expectation.
_MAX_SURPRISE = 12.0
#: The best front must be exp(4), or 55 times, likelier than any other.
_MIN_LOG_ODDS = 4.0
_MAX_STEP_S_KM = 0.008
_MAX_HALF_NODES = 120
#: In a network this large the residuals may themselves run through whole cycles.
_STATIONS_FOR_FIELD = 25
_NEIGHBOURS = 6


@dataclass(frozen=True)
class Expectation:
    """The slowness and direction to expect at a period; the direction is NaN if there is none."""

    period_s: float
    slowness_s_km: float
    relative_sigma: float
    back_azimuth_rad: float
    direction_sigma_rad: float


@dataclass(frozen=True)
class Choice:
    """The likeliest front, its log probability, and whether no other comes near."""

    front: Front
    score: float
    clear: bool


def expect(network: Network, period_s: float, longer: Front | None = None) -> Expectation:
    """What the Earth and the great circle suggest, or better, the front measured at a longer period."""
    slowness, spread = 1 / float(typical_km_s(period_s)), relative_spread(period_s)
    direction, direction_sigma = network.great_circle_rad, float(DEVIATION_SIGMA_RAD)
    if longer:
        gap = abs(np.log(longer.period_s / period_s))
        carried = float(np.linalg.norm([longer.relative_sigma, _VELOCITY_DRIFT * gap, _VELOCITY_JITTER]))
        turned = float(np.linalg.norm([longer.direction_sigma_rad, _DIRECTION_DRIFT_RAD * gap, _DIRECTION_JITTER_RAD]))
        if carried < spread:
            slowness, spread = slowness * longer.slowness_s_km * float(typical_km_s(longer.period_s)), carried
        if turned < direction_sigma or np.isnan(direction):
            direction, direction_sigma = longer.back_azimuth_rad, turned
    return Expectation(period_s, slowness, spread, direction, direction_sigma)


def choose_front(network: Network, phase_rad: np.ndarray, expected: Expectation) -> Choice:
    """Search the slowness plane for the front that fits the wrapped phases and the expectation best."""
    omega = 2 * np.pi / expected.period_s
    directed = np.isfinite(expected.back_azimuth_rad)
    axis_rad = expected.back_azimuth_rad if directed else 0.0
    along_km, across_km = network.along_across_km(axis_rad)
    curved_km = network.path_km(axis_rad) - along_km if directed else 0.0
    along_s_km, across_s_km = _grid(network, expected)
    phasors = np.exp(1j * (phase_rad - omega * expected.slowness_s_km * curved_km))
    steer_along = np.exp(-1j * omega * np.outer(along_s_km, along_km))
    beam = (steer_along * phasors) @ np.exp(-1j * omega * np.outer(across_km, across_s_km))

    slowness = np.maximum(np.hypot(along_s_km[:, None], across_s_km), 1e-3)
    turn_rad = np.arctan2(across_s_km, along_s_km[:, None])
    surprise = (np.log(slowness / expected.slowness_s_km) / expected.relative_sigma) ** 2
    if directed:
        surprise += (turn_rad / expected.direction_sigma_rad) ** 2
    score = (abs(beam) - len(network)) / _PHASE_SIGMA_RAD**2 - np.minimum(surprise / 2, _MAX_SURPRISE)

    best = np.unravel_index(score.argmax(), score.shape)
    front = Front(expected.period_s, slowness[best], (axis_rad + turn_rad[best]) % (2 * np.pi))
    offset_rad = np.angle(np.exp(1j * (phase_rad - front.phase_rad(network))).sum())
    # A rival is another front only if it puts some station on another cycle.
    rows, columns = np.nonzero(score > score[best] - _MIN_LOG_ODDS)
    moved = np.outer(along_s_km[rows] - along_s_km[best[0]], along_km)
    moved += np.outer(across_s_km[columns] - across_s_km[best[1]], across_km)
    clear = bool(omega * abs(moved - moved.mean(axis=1, keepdims=True)).max() < np.pi)
    return Choice(replace(front, offset_rad=float(offset_rad)), float(score[best]), clear)


def unwrap(network: Network, phase_rad: np.ndarray, front: Front) -> tuple[np.ndarray, np.ndarray]:
    """Phases with their whole cycles, and what is left of each once the front and smooth structure are taken off."""
    model_rad = front.phase_rad(network)
    if len(network) >= _STATIONS_FOR_FIELD:
        model_rad = model_rad + _smooth_field(network, phase_rad - model_rad)
    rough_rad = wrap(phase_rad - model_rad)
    return model_rad + rough_rad, rough_rad


def is_large(network: Network) -> bool:
    """Whether there are enough stations to tell smooth structure from their own errors."""
    return len(network) >= _STATIONS_FOR_FIELD


def _grid(network: Network, expected: Expectation) -> tuple[np.ndarray, np.ndarray]:
    """Slownesses along and across the expected direction, fine enough for the network's beam."""
    omega = 2 * np.pi / expected.period_s
    step = min(_PHASE_SIGMA_RAD / (omega * max(network.radius_km, 1e-3)), _MAX_STEP_S_KM)
    half = int(1.5 * expected.slowness_s_km / step)
    if np.isnan(expected.back_azimuth_rad):
        # The whole plane must be searched, if coarsely.
        nodes = step * half * np.linspace(-1, 1, 2 * min(half, 3 * _MAX_HALF_NODES) + 1)
        return nodes, nodes
    half = min(half, _MAX_HALF_NODES)
    nodes = step * half * np.linspace(-1, 1, 2 * half + 1)
    return nodes + max(0, expected.slowness_s_km - 0.5 * nodes[-1]), nodes


def _smooth_field(network: Network, residual_rad: np.ndarray) -> np.ndarray:
    """The neighbours' mean residual at each station, unwrapped along the shortest tree that joins the stations."""
    apart_km = network.separations_km()
    neighbours = np.argsort(apart_km, axis=1, kind="stable")[:, 1 : _NEIGHBOURS + 1]
    field = np.angle(np.exp(1j * residual_rad)[neighbours].sum(axis=1))
    if np.ptp(field) < np.pi:
        return field
    root = int(abs(field).argmin())
    joined = np.arange(len(network)) == root
    reach_km, parent = apart_km[root].copy(), np.full(len(network), root)
    for _ in range(len(network) - 1):
        new = int(np.where(joined, np.inf, reach_km).argmin())
        field[new] += 2 * np.pi * round((field[parent[new]] - field[new]) / (2 * np.pi))
        joined[new] = True
        nearer = apart_km[new] < reach_km
        reach_km[nearer], parent[nearer] = apart_km[new, nearer], new
    return field
