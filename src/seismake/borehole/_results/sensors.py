"""Each deep sensor's orientation over events, and the channels that were found faulty."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from seismake._stats.angles import wrap_deg
from seismake._stats.robust import median_and_error
from seismake.borehole._events.event import Event, Pair
from seismake.borehole._transfer.response import MIN_EVENTS_FOR_SCATTER

#: An event whose misorientation is further than this from the others' has locked on to the wrong half-cycle of the
#: pulse. Less would drop events that merely scatter.
_MAX_DEVIATION_DEG = 30.0
_COLUMNS = ["sensor", "depth_m", "component", "turn_deg", "turn_sigma_deg", "mirrored", "n_events", "n_disagree"]


def orientations(pairs: Iterable[Pair]) -> tuple[pd.DataFrame, set[Pair]]:
    """Each sensor's misorientation at each of its depths, and the windows that disagree with that."""
    groups = defaultdict(list)
    for pair in pairs:
        groups[pair.depth_m, pair.sensor, pair.component].append(pair)
    rows, outliers = [], set()
    for (depth_m, name, component), own in sorted(groups.items()):
        main = [pair for pair in own if pair.is_main]
        mirrored = 2 * sum(pair.mirrored for pair in main) > len(main)
        angle_deg, sigma_deg = _usual_angle_deg(np.array([pair.turn_deg for pair in main if pair.mirrored == mirrored]))
        others = {
            pair
            for pair in own
            if pair.mirrored != mirrored or abs(wrap_deg(pair.turn_deg - angle_deg)) > _MAX_DEVIATION_DEG
        }
        disagree = len(others.intersection(main))
        rows.append((name, depth_m, component, angle_deg, sigma_deg, mirrored, len(main) - disagree, disagree))
        outliers |= others
    return pd.DataFrame(rows, columns=_COLUMNS), outliers


def _usual_angle_deg(angles_deg: np.ndarray) -> tuple[float, float]:
    """The median of the largest group of angles that agree, and its standard error."""
    angles_deg = angles_deg[np.isfinite(angles_deg)]
    if not len(angles_deg):
        return math.nan, math.nan
    trials_deg = angles_deg[:: math.ceil(len(angles_deg) / 100)]
    offsets_deg = wrap_deg(angles_deg - trials_deg[:, None])
    best = np.minimum(abs(offsets_deg), _MAX_DEVIATION_DEG).sum(axis=1).argmin()
    median_deg, error_deg = median_and_error(
        offsets_deg[best][abs(offsets_deg[best]) <= _MAX_DEVIATION_DEG / 2], MIN_EVENTS_FOR_SCATTER
    )
    return wrap_deg(trials_deg[best] + median_deg), error_deg


def faults(events: Sequence[Event]) -> pd.DataFrame:
    """Each channel that was left out of some event: of how many, and the reason in the last of them."""
    counts = Counter(fault.channel for event in events for fault in event.faults)
    reasons = {fault.channel: fault.reason for event in events for fault in event.faults}
    rows = [(channel, counts[channel], reasons[channel]) for channel in sorted(counts)]
    return pd.DataFrame(rows, columns=["channel", "n_events", "reason"])
