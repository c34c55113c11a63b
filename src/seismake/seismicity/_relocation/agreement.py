"""Correlation times checked against the picks, which measure the same differences less precisely.

Correlation times outweigh the picks a hundredfold, and a cluster turned inside out fits them as well as the true one,
so their own residuals show nothing. But on average the picks' differences must follow theirs with a slope of one.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from seismake._core.findings import warn
from seismake._stats.robust import robust_sigma
from seismake.earth._traveltime import Floats
from seismake.seismicity._location.arrays import Bulletin
from seismake.seismicity._location.geiger import REJECTION, Integers
from seismake.seismicity._location.search import Problem, group_median
from seismake.seismicity._relocation.double_difference import clusters_of
from seismake.seismicity._relocation.pairs import Links

Columns = dict[str, np.ndarray]

#: A slope is told from another by this many standard errors; chance gets there once in 4,000 files.
_MIN_SIGNIFICANCE = 3.5
#: A slope within this factor of one may come from paths that differ, or from picks that follow their neighbours'.
_MAX_SLOPE_FACTOR = 2.0
#: Correlation times that scatter this many times their uncertainty, and more than the picks' differences do, measure
#: something else.
_MAX_SCATTER_RATIO = 5.0


class _Slope(NamedTuple):
    value: float
    sigma: float


def relocate_with_correlations(
    bulletin: Bulletin,
    problem: Problem,
    picked: Links,
    files: dict[str, Links],
    origin_s: Floats,
    solve: Callable[[Links], Columns],
) -> Columns:
    """What `solve` makes of the picks' links and of those files of correlation times that agree with the picks.

    `origin_s` are the origin times from which the correlation times count.
    """
    files = {name: links for name, links in files.items() if len(links.first)}
    turned = {name: slope for name, links in files.items() if (slope := _opposite_slope(bulletin, links))}
    files |= {name: _reversed(bulletin, files[name], origin_s) for name in turned}
    columns = solve(picked.join(*files.values()))
    hypocentres = bulletin.hypocentres(pd.DataFrame(columns))
    predicted_s = problem.readings.time_s - problem.paths(hypocentres)[0]
    faults = {name: _contradiction(bulletin, predicted_s, picked, links) for name, links in files.items()}
    for name, fault in faults.items():
        if fault:
            message = (
                f"The correlation times of {name} contradict the picks, and are left out: {fault}. Check their event "
                "ids, stations, phases, sign and unit."
            )
            warn("differential_times_contradict_picks", message, [name])
        elif name in turned:
            message = (
                f"The correlation times of {name} have the opposite sign to the picks (slope {turned[name].value:.2f} "
                f"± {turned[name].sigma:.2f}), which was corrected. They should be the first event's less the second's."
            )
            warn("differential_times_reversed", message, [name])
    if any(faults.values()):
        return solve(picked.join(*(links for name, links in files.items() if not faults[name])))
    return columns


def _reversed(bulletin: Bulletin, links: Links, origin_s: Floats) -> Links:
    """The links with the other sign of their differences of travel time."""
    start_s = (origin_s - bulletin.reference_s)[bulletin.readings.event]
    return links._replace(difference_s=2 * (start_s[links.first] - start_s[links.second]) - links.difference_s)


def _opposite_slope(bulletin: Bulletin, links: Links) -> _Slope | None:
    """The slope of the picks' differences against the correlation times, if it is negative beyond doubt."""
    first, second = bulletin.picked_readings(links.first), bulletin.picked_readings(links.second)
    both = (first >= 0) & (second >= 0)
    if not both.any():
        return None
    first, second, event = first[both], second[both], bulletin.readings.event
    pair = pd.factorize(event[first] * len(bulletin.ids) + event[second])[0]
    picked_s = bulletin.readings.time_s[first] - bulletin.readings.time_s[second]
    slope = _slope(bulletin, pair, first, second, _trimmed(links.difference_s[both], pair), _trimmed(picked_s, pair))
    return slope if slope.value < -_MIN_SIGNIFICANCE * slope.sigma else None


def _contradiction(bulletin: Bulletin, predicted_s: Floats, picked: Links, links: Links) -> str:
    """How the picks contradict the positions that some correlation times have given; empty if they do not."""
    picks_s = _scatter_s(predicted_s, picked)
    for wave, phase in enumerate("PS"):
        own = links.take(bulletin.readings.wave[links.first] % 2 == wave)
        if (own_s := _scatter_s(predicted_s, own)) > picks_s and own_s > _MAX_SCATTER_RATIO * np.median(own.sigma_s):
            return f"those of {phase} scatter by {own_s:.3f} s, and the picks' differences by {picks_s:.3f} s"
    # Neighbours were chosen for their picks' likeness, which would flatten the slope. So events pair off in turn.
    cluster = clusters_of(bulletin, links)
    events = np.argsort(cluster, kind="stable")
    together = np.diff(cluster[events]) == 0
    pair, first, second = bulletin.shared_readings(events[:-1][together], events[1:][together])
    expected_s = predicted_s[first] - predicted_s[second]
    known = np.isfinite(expected_s)
    if not known.any():
        return ""
    pair, first, second, expected_s = pd.factorize(pair[known])[0], first[known], second[known], expected_s[known]
    residual_s = _trimmed(bulletin.readings.time_s[first] - bulletin.readings.time_s[second] - expected_s, pair)
    slope, sigma = _slope(bulletin, pair, first, second, expected_s, expected_s + residual_s)
    if abs(slope - 1) > _MIN_SIGNIFICANCE * sigma and not 1 / _MAX_SLOPE_FACTOR < slope < _MAX_SLOPE_FACTOR:
        return f"the picks show {slope:.2f} ± {sigma:.2f} times the offsets between events that they give"
    return ""


def _scatter_s(predicted_s: Floats, links: Links) -> float:
    residual_s = links.difference_s - predicted_s[links.first] + predicted_s[links.second]
    return robust_sigma(residual_s[known]) if (known := np.isfinite(residual_s)).any() else np.nan


def _trimmed(difference_s: Floats, pair: Integers) -> Floats:
    """Differences less their pair's median, with wrong picks and skipped cycles drawn in to the edge of the rest."""
    difference_s = difference_s - group_median(difference_s, pair, pair.max() + 1)[pair]
    limit_s = REJECTION * robust_sigma(difference_s)
    return difference_s.clip(-limit_s, limit_s)


def _slope(bulletin: Bulletin, pair: Integers, first: Integers, second: Integers, x_s: Floats, y_s: Floats) -> _Slope:
    """The slope of `y_s`, the differences of two picks, against `x_s`, with an offset for each pair's origin times.

    A pick enters many differences, so the error is summed over the picks.
    """
    sigma_s = np.hypot(1 / bulletin.readings.weight[first], 1 / bulletin.readings.weight[second])
    total = np.bincount(pair, sigma_s**-2)
    x, y = ((values - (np.bincount(pair, values / sigma_s**2) / total)[pair]) / sigma_s for values in (x_s, y_s))
    freedom = len(pair) - len(total) - 1
    if freedom < 1 or not x @ x > 0:
        return _Slope(np.nan, np.nan)
    slope = x @ y / (x @ x)
    readings = np.r_[first, second]
    pull = np.bincount(readings, np.r_[x / sigma_s, -x / sigma_s] / bulletin.readings.weight[readings])
    # The stated uncertainties count as one residual, so that few or exact picks do not leave the slope without error.
    variance = (1 + np.sum((y - slope * x) ** 2)) / freedom
    return _Slope(float(slope), float(np.sqrt(variance * (pull @ pull)) / (x @ x)))
