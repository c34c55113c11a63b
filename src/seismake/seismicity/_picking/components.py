"""A sensor's components, checked against each other: an earthquake shakes all three about as much."""

import math
from typing import NamedTuple

import numpy as np

from seismake._core.findings import warn
from seismake._stats.robust import quantile
from seismake.signal._onsets.motion import filtered_window
from seismake.signal._records.record import MAX_COMPONENT_RATIO, Record

#: Peaks within this factor are not looked into: their geometric mean is off by a quarter of a magnitude at most.
_ALIKE_RATIO = 3.0
#: A channel shows no earthquake if its loudest second has under this many times the amplitude of its quiet ones.
_MIN_RISE = 2.0
#: That counts against it where another component rises this many times as much.
_MAX_RISE_RATIO = 4.0
#: The quiet is sought this long before a peak, which for a local earthquake reaches back before its P wave.
_QUIET_S = 30.0
#: It is the level that this share of those seconds stay under.
_QUIET_SHARE = 0.2
#: Above the ocean's noise, and about the Wood-Anderson's own corner.
_MIN_HZ = 1.0


class Peak(NamedTuple):
    """A channel's record, and its Wood-Anderson amplitude in some span."""

    part: Record
    mm: float


def are_alike(horizontals: list[Peak], verticals: list[Peak]) -> bool:
    """Whether no horizontal's peak lies far below another component's."""
    highest_mm = max((peak.mm for peak in horizontals + verticals), default=0)
    return all(highest_mm <= _ALIKE_RATIO * peak.mm for peak in horizontals)


def usable_peaks(horizontals: list[Peak], verticals: list[Peak], span_s: tuple[float, float]) -> list[Peak]:
    """The horizontals' peaks, without those that show no earthquake and those that the other components contradict."""
    every = horizontals + verticals
    if are_alike(horizontals, verticals):
        return horizontals
    rises = [_rise(peak.part, *span_s) for peak in every]
    highest = max([0, *(rise for rise in rises if not math.isnan(rise))])
    silent = [rise < min(_MIN_RISE, highest / _MAX_RISE_RATIO) for rise in rises]
    kept = [peak for peak, quiet in zip(horizontals, silent, strict=False) if not quiet]
    witnesses_mm = [peak.mm for peak, quiet in zip(verticals, silent[len(horizontals) :], strict=True) if not quiet]
    if kept and max(peak.mm for peak in kept) > MAX_COMPONENT_RATIO * min(peak.mm for peak in kept):
        # One has a wrong gain. The vertical tells which, and without it the smaller is blamed.
        sound_mm = witnesses_mm[0] if witnesses_mm else max(peak.mm for peak in kept)
        kept = [min(kept, key=lambda peak: max(peak.mm, sound_mm) / max(min(peak.mm, sound_mm), math.ulp(1)))]
    return [peak for peak in kept if MAX_COMPONENT_RATIO * peak.mm >= max(witnesses_mm, default=0)]


def check_peaks(horizontals: list[Peak], verticals: list[Peak], kept: list[Peak], located: bool) -> None:
    """Tell of the horizontals that were left out of an S wave's amplitude for showing far less than the others.

    Unless the earthquake is `located`, the onset may be a glitch on one channel, so two others must show it.
    """
    for peak in (peak for peak in horizontals if not any(peak is each for each in kept)):
        others_mm = [other.mm for other in kept + verticals]
        witnessed = located or sum(mm > _ALIKE_RATIO * peak.mm for mm in others_mm) > 1
        if witnessed and max(others_mm, default=0) > MAX_COMPONENT_RATIO * peak.mm:
            message = (
                f"{peak.part.id} shows far less of some earthquakes than its sensor's other components, as if it were "
                "dead or had a wrong gain. It is left out of their magnitudes."
            )
            warn("horizontal_dead", message, [peak.part.id])


def _rise(part: Record, start_s: float, end_s: float) -> float:
    """A span's loudest second over the quiet before it, in amplitude; NaN if too little was recorded before."""
    cut, (samples,) = filtered_window([part], start_s - _QUIET_S, end_s, _MIN_HZ, None)
    per_s, before = round(part.rate_hz), int(start_s - cut.start_s)
    levels = samples[: len(samples) // per_s * per_s].reshape(-1, per_s).std(axis=1)
    if before * _QUIET_SHARE < 1 or len(levels) <= before:
        return math.nan
    return float(levels[before:].max() / max(quantile(levels[:before], _QUIET_SHARE), np.finfo(float).tiny))
