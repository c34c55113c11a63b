"""Phase unwrapping between stations: which of the wavefronts that fit the wrapped phases is the real one."""

from dataclasses import dataclass, replace

import numpy as np

from seismake._stats.angles import circular_mean_rad, wrap_rad
from seismake.teleseismic._phase.reference import relative_spread, typical_km_s
from seismake.teleseismic._phase.wavefront import DEVIATION_SIGMA_RAD, Network, Wavefront

#: The search allows for this much phase error, so that it is not misled by a station that has yet to be found bad.
_SEARCH_SIGMA_RAD = 0.4
#: From one period to the next, ln c may depart from the typical curve's trend by this much for each unit of ln T.
_VELOCITY_DRIFT = 0.2
#: And the direction by this much, since each period is refracted differently on its way.
_DIRECTION_DRIFT_RAD = np.radians(40)
#: Interfering waves change the velocity by this share even between close periods.
_VELOCITY_JITTER = 0.02
#: And the direction by this much.
_DIRECTION_JITTER_RAD = np.radians(3)
#: No wavefront's prior is below exp(-12) of the best, so that enough stations overrule a wrong prior.
_MAX_PRIOR_PENALTY = 12.0
#: The best wavefront must be exp(4), or 55 times, likelier than any other.
_MIN_LOG_ODDS = 4.0
#: A small network's beam is wide, but the search must still resolve the prior: this is 3% of a usual slowness.
_MAX_STEP_S_KM = 0.008
#: Bounds the search's cost, which grows with its square. A wide network searches nearer the prior instead.
_MAX_HALF_NODES = 120
#: In a network this large the residuals may themselves need unwrapping.
_MIN_STATIONS_FOR_FIELD = 25
#: Stations averaged for the smooth field: as many as a station has neighbours in a triangulation.
_FIELD_NEIGHBOURS = 6


@dataclass(frozen=True)
class Prior:
    """The slowness and direction to expect at a period; the direction is NaN if there is none."""

    period_s: float
    slowness_s_km: float
    relative_sigma: float
    back_azimuth_rad: float
    direction_sigma_rad: float


@dataclass(frozen=True)
class Search:
    """The likeliest wavefront, its log probability, and whether no other comes near."""

    wavefront: Wavefront
    score: float
    unambiguous: bool


def prior_at(network: Network, period_s: float, longer: Wavefront | None = None) -> Prior:
    """What the Earth and the great circle suggest, or better, the wavefront measured at a longer period."""
    slowness, spread = 1 / float(typical_km_s(period_s)), relative_spread(period_s)
    direction, direction_sigma = network.great_circle_rad, float(DEVIATION_SIGMA_RAD)
    if longer:
        gap = abs(np.log(longer.period_s / period_s))
        carried = float(np.linalg.norm([longer.relative_sigma, _VELOCITY_DRIFT * gap, _VELOCITY_JITTER]))
        carried_rad = float(
            np.linalg.norm([longer.direction_sigma_rad, _DIRECTION_DRIFT_RAD * gap, _DIRECTION_JITTER_RAD])
        )
        if carried < spread:
            slowness, spread = slowness * longer.slowness_s_km * float(typical_km_s(longer.period_s)), carried
        if carried_rad < direction_sigma or np.isnan(direction):
            direction, direction_sigma = longer.back_azimuth_rad, carried_rad
    return Prior(period_s, slowness, spread, direction, direction_sigma)


def search_wavefront(network: Network, phase_rad: np.ndarray, prior: Prior) -> Search:
    """Search the slowness plane for the wavefront that fits the wrapped phases and the prior best."""
    omega = 2 * np.pi / prior.period_s
    directed = np.isfinite(prior.back_azimuth_rad)
    axis_rad = prior.back_azimuth_rad if directed else 0.0
    along_km, across_km = network.along_across_km(axis_rad)
    curved_km = network.path_km(axis_rad) - along_km if directed else 0.0
    along_s_km, across_s_km = _grid(network, prior)
    phasors = np.exp(1j * (phase_rad - omega * prior.slowness_s_km * curved_km))
    steer_along = np.exp(-1j * omega * np.outer(along_s_km, along_km))
    beam = (steer_along * phasors) @ np.exp(-1j * omega * np.outer(across_km, across_s_km))

    slowness = np.maximum(np.hypot(along_s_km[:, None], across_s_km), 1e-3)
    deviation_rad = np.arctan2(across_s_km, along_s_km[:, None])
    prior_chi2 = (np.log(slowness / prior.slowness_s_km) / prior.relative_sigma) ** 2
    if directed:
        prior_chi2 += (deviation_rad / prior.direction_sigma_rad) ** 2
    score = (abs(beam) - len(network)) / _SEARCH_SIGMA_RAD**2 - np.minimum(prior_chi2 / 2, _MAX_PRIOR_PENALTY)

    best = np.unravel_index(score.argmax(), score.shape)
    wavefront = Wavefront(prior.period_s, slowness[best], (axis_rad + deviation_rad[best]) % (2 * np.pi))
    offset_rad = circular_mean_rad(phase_rad - wavefront.phase_rad(network))
    # A near-best node is another wavefront only if it puts some station on another cycle.
    rows, columns = np.nonzero(score > score[best] - _MIN_LOG_ODDS)
    moved = np.outer(along_s_km[rows] - along_s_km[best[0]], along_km)
    moved += np.outer(across_s_km[columns] - across_s_km[best[1]], across_km)
    unambiguous = bool(omega * abs(moved - moved.mean(axis=1, keepdims=True)).max() < np.pi)
    return Search(replace(wavefront, offset_rad=float(offset_rad)), float(score[best]), unambiguous)


def unwrap(network: Network, phase_rad: np.ndarray, wavefront: Wavefront) -> tuple[np.ndarray, np.ndarray]:
    """Unwrapped phases, and what is left of each once the wavefront and smooth structure are taken off."""
    model_rad = wavefront.phase_rad(network)
    if len(network) >= _MIN_STATIONS_FOR_FIELD:
        model_rad = model_rad + _smooth_field(network, phase_rad - model_rad)
    rough_rad = wrap_rad(phase_rad - model_rad)
    return model_rad + rough_rad, rough_rad


def is_large(network: Network) -> bool:
    """Whether there are enough stations to tell smooth structure from their own errors."""
    return len(network) >= _MIN_STATIONS_FOR_FIELD


def _grid(network: Network, prior: Prior) -> tuple[np.ndarray, np.ndarray]:
    """Slownesses along and across the expected direction, fine enough for the network's beam."""
    omega = 2 * np.pi / prior.period_s
    step = min(_SEARCH_SIGMA_RAD / (omega * max(network.radius_km, 1e-3)), _MAX_STEP_S_KM)
    half = int(1.5 * prior.slowness_s_km / step)
    if np.isnan(prior.back_azimuth_rad):
        # The whole plane must be searched, if coarsely.
        nodes = step * half * np.linspace(-1, 1, 2 * min(half, 3 * _MAX_HALF_NODES) + 1)
        return nodes, nodes
    half = min(half, _MAX_HALF_NODES)
    nodes = step * half * np.linspace(-1, 1, 2 * half + 1)
    return nodes + max(0, prior.slowness_s_km - 0.5 * nodes[-1]), nodes


def _smooth_field(network: Network, residual_rad: np.ndarray) -> np.ndarray:
    """The neighbours' mean residual at each station, unwrapped along the shortest tree that joins the stations."""
    apart_km = network.separations_km()
    neighbours = np.argsort(apart_km, axis=1, kind="stable")[:, 1 : _FIELD_NEIGHBOURS + 1]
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
