"""What follows from several depths together: the break of slope, and the velocities between sensors."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

#: No mean ratio is known better than this in log, since ground is not made of two straight lines.
_MIN_SIGMA = 0.03
#: The scatter in log of one event's ratio of peaks, for a depth that has too few events to tell.
_USUAL_PEAK_SCATTER = 0.15
#: Two more parameters must lower chi-squared by this much: the 95% point.
_MIN_CHI_SQUARED_DROP = 6.0
#: An interval's travel time must be this many standard errors, or its velocity means nothing.
_MIN_SIGMAS = 3.0


@dataclass(frozen=True)
class Break:
    """The median and the 5th and 95th percentiles of the depth, and the lines' slopes in log amplitude per metre."""

    depth_m: float
    low_m: float
    high_m: float
    upper_slope_per_m: float
    lower_slope_per_m: float


def slope_break(depth_m: np.ndarray, ratio: np.ndarray, sigma: np.ndarray, top_m: float = 0.0) -> Break | None:
    """Where log(ratio) against depth, which starts from 1 at the top, changes from one straight line into another.

    `sigma` is the standard error of each log, or NaN. It is scaled up until the best two lines fit. The result is None
    with fewer than three depths, or if one line does as well.

    >>> depth_m = np.array([2, 5, 8, 14, 20, 35.0])
    >>> round(slope_break(depth_m, np.exp(-0.15 * np.minimum(depth_m, 9)), np.full(6, 0.03)).depth_m)
    9
    """
    known = np.isfinite(ratio)
    below_m, sigma = depth_m[known] - top_m, np.hypot(np.nan_to_num(sigma[known], nan=_USUAL_PEAK_SCATTER), _MIN_SIGMA)
    if len(below_m) < 3:
        return None
    data = np.log(ratio[known]) / sigma
    # Nothing tells a break above the first sensor, or below the last but one, from one at that sensor.
    breaks_m = np.geomspace(below_m.min(), np.sort(below_m)[-2], 400)
    design = (
        np.stack([np.minimum(below_m, breaks_m[:, None]), (below_m - breaks_m[:, None]).clip(0)], -1) / sigma[:, None]
    )
    slopes = np.linalg.pinv(design) @ data
    misfit = ((np.einsum("kdp,kp->kd", design, slopes) - data) ** 2).sum(axis=1)
    line = below_m / sigma
    scale = max(misfit.min() / max(len(data) - 3, 1), 1)
    if (data @ data - (line @ data) ** 2 / (line @ line) - misfit.min()) / scale < _MIN_CHI_SQUARED_DROP:
        return None
    # The trial breaks are spaced as their prior: even in log depth, as sensors are.
    share = np.cumsum(np.exp((misfit.min() - misfit) / (2 * scale)))
    middle, low, high = np.searchsorted(share, share[-1] * np.array([0.5, 0.05, 0.95]))
    low_m = 0.0 if misfit[0] - misfit.min() < scale else breaks_m[low]
    high_m = below_m.max() if misfit[-1] - misfit.min() < scale else breaks_m[high]
    return Break(*(float(top_m + value) for value in (breaks_m[middle], low_m, high_m)), *slopes[middle].tolist())


def interval_velocities(
    depth_m: Sequence[float], delay_s: Sequence[float], sigma_s: Sequence[float], top_m: float = 0.0
) -> Iterator[tuple[float, float, float, float]]:
    """Top, bottom, velocity and its standard error between sensors; an interval too short to time joins the next.

    >>> [row[:3] for row in interval_velocities([10, 11, 30], [0.05, 0.053, 0.1], [0.001] * 3)]
    [(0.0, 10, 200.0), (10, 30, 400.0)]
    """
    above_m, above_s, above_sigma_s = top_m, 0.0, 0.0
    for bottom_m, time_s, error_s in zip(depth_m, delay_s, sigma_s, strict=True):
        step_s, step_sigma_s = time_s - above_s, math.hypot(error_s, above_sigma_s)
        if step_s > _MIN_SIGMAS * step_sigma_s:
            velocity_m_s = (bottom_m - above_m) / step_s
            yield above_m, bottom_m, velocity_m_s, velocity_m_s * step_sigma_s / step_s
            above_m, above_s, above_sigma_s = bottom_m, time_s, error_s
