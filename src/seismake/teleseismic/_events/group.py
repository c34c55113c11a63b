"""The fundamental mode's group arrival at each period, from the envelopes of the whole network."""

from dataclasses import dataclass

import numpy as np

from seismake.teleseismic._events.narrowband import Band

#: Group times that are tried. More would place the window better, but the ridge's cost grows with their square.
_TIME_NODES = 400
#: Group time seldom changes faster with period than d ln t / d ln T = 0.5.
_MAX_LOG_SLOPE = 0.5
#: No jump of the ridge costs more than this (in log amplitude), so one bad period cannot lead the rest astray.
_MAX_JUMP_COST = 2.0
#: Scattered waves can outgrow the direct one at short periods. The ridge from the long periods is the direct one, and
#: is kept while it has this share of their height.
_MIN_CONTINUOUS_SHARE = 0.6
#: The lower quartile of the envelope of Gaussian noise, over that envelope's rms.
_QUARTILE_OVER_RMS = 0.536
#: A window reaches this many of its standard deviations to either side, which holds 95% of its weight.
WINDOW_SIGMAS = 2.0


@dataclass(frozen=True, eq=False)
class Arrivals:
    """Per period, the group time at the network's centre (NaN without one), and each record's noise there."""

    time_s: np.ndarray
    noise: np.ndarray


def group_arrivals(
    bands: list[Band],
    recorded: np.ndarray,
    rate_hz: float,
    moveout_s: np.ndarray,
    search_s: tuple[float, float],
    travel_s: float,
) -> Arrivals:
    """Follow the ridge of the stacked envelopes through the periods, which run from long to short.

    `recorded[record, sample]` is false in gaps, `moveout_s` is each record's expected group delay after the centre,
    `search_s` the span in which the arrival may lie, and `travel_s` roughly how long the wave has been on its way.
    """
    grid_s = np.linspace(*search_s, _TIME_NODES)
    stacks, noise = zip(*(_stack(band, recorded, rate_hz, moveout_s, grid_s) for band in bands), strict=True)
    ridge = _ridge(np.log(np.array(stacks) + 1e-3), bands, grid_s, travel_s)
    time_s = []
    last: int | None = None
    for stack, node in zip(stacks, ridge, strict=True):
        peak = _peak(stack, node)
        continuous = None if last is None else _peak(stack, last)
        if peak is not None and continuous is not None and stack[continuous] > _MIN_CONTINUOUS_SHARE * stack[peak]:
            peak = continuous
        time_s.append(np.nan if peak is None else grid_s[peak])
        last = peak
    return Arrivals(np.array(time_s), np.array(noise))


def covered(recorded: np.ndarray, rate_hz: float, centre_s: np.ndarray, width_s: float) -> np.ndarray:
    """Whether each record has every sample of the window around its own centre time."""
    first, last = (np.round((centre_s + side * WINDOW_SIGMAS * width_s) * rate_hz).astype(int) for side in (-1, 1))
    inside = (first >= 0) & (last < recorded.shape[1])
    return inside & np.array([row[a : b + 1].all() for row, a, b in zip(recorded, first, last, strict=True)])


def _stack(
    band: Band, recorded: np.ndarray, rate_hz: float, moveout_s: np.ndarray, grid_s: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The mean of the envelopes, each scaled to its peak so that a glitch has one vote; and each record's noise."""
    time_s, envelopes = band.envelopes()
    sample = np.round(time_s * rate_hz).astype(int)
    sample = sample[sample < recorded.shape[1]]
    stack, noise = np.zeros(len(grid_s)), np.full(len(envelopes), np.inf)
    for index, envelope in enumerate(envelopes):
        live = np.sort(envelope[: len(sample)][recorded[index, sample]])
        if len(live) and live[-1] > 0:
            noise[index] = max(live[len(live) // 4] / _QUARTILE_OVER_RMS, 1e-6 * live[-1])
            shifted = np.interp(grid_s + moveout_s[index], time_s, envelope, left=0, right=0)
            stack += shifted / max(shifted.max(), noise[index])
    return stack / len(envelopes), noise


def _ridge(score: np.ndarray, bands: list[Band], grid_s: np.ndarray, travel_s: float) -> list[int]:
    """The node at each period on the path with the highest score less the cost of its jumps (Viterbi)."""
    apart_s2 = (np.subtract.outer(grid_s, grid_s) ** 2).astype(np.float32)
    total, came_from = score[0], []
    for before, band, row in zip(bands, bands[1:], score[1:], strict=False):
        drift_s = _MAX_LOG_SLOPE * travel_s * abs(np.log(band.period_s / before.period_s))
        cost = np.minimum(apart_s2 * np.float32(0.5 / (band.width_s**2 + drift_s**2)), np.float32(_MAX_JUMP_COST))
        reach = total.astype(np.float32) - cost
        came_from.append(reach.argmax(axis=1))
        total = reach[np.arange(len(grid_s)), came_from[-1]] + row
    nodes = [int(total.argmax())]
    for step in reversed(came_from):
        nodes.append(int(step[nodes[-1]]))
    return nodes[::-1]


def _peak(stack: np.ndarray, node: int) -> int | None:
    """The local maximum uphill of a node; None if that is beyond the search."""
    while 0 < node < len(stack) - 1:
        step = int(stack[node - 1 : node + 2].argmax()) - 1
        if stack[node + step] <= stack[node]:
            return node if stack[node] > 0 else None
        node += step
    return None
