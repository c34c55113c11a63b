"""The part of a record in which an earthquake's S waves can be told from those of its neighbours in time."""

import math
from typing import NamedTuple

from seismake.seismicity._cuts.passage import Passage
from seismake.seismicity._picking.amplitude import peak_counts
from seismake.signal._onsets.motion import Motion

Span = tuple[float, float]

CUT_SHORT = "the record breaks off before the largest waves"
OVERLAPPED = "another earthquake's waves overlap it"
#: The noise's peak is taken over this long before P. Longer is steadier, but more often holds an earlier event.
_NOISE_S = 5.0
#: Filters need this much record on either side of a window.
_EDGE_S = 1.0


class Window(NamedTuple):
    """The S train as far as it can be read; or, in `fault`, why it cannot."""

    start_s: float
    end_s: float
    #: A longer window could reach this far.
    limit_s: float
    #: The noise before P; and the time before S, if an earlier earthquake's S waves come in it.
    backgrounds_s: list[Span]
    fault: str = ""


def s_window(motion: Motion, passage: Passage, before: Passage | None, after: Passage | None) -> Window:
    """The window on one sensor. `before` and `after` are the earthquakes whose S waves come next to this one's."""
    start_s = passage.s_start_s
    ends_s = [part.end_s - _EDGE_S for part in motion.horizontal.around(start_s)]
    limit_s = min((end_s for end_s in ends_s if end_s >= passage.s_peak_end_s), default=-math.inf)
    fault = CUT_SHORT if math.isinf(limit_s) else ""
    end_s = min(passage.s_end_s, limit_s)
    if after and not fault:
        if after.p_s >= end_s:
            limit_s = min(limit_s, after.p_s)
        elif _is_smaller(motion, after, start_s, end_s):
            limit_s = end_s = min(end_s, after.s_start_s)
        elif after.p_s >= passage.s_peak_end_s:
            limit_s = end_s = after.p_s
        else:
            fault = OVERLAPPED
    backgrounds_s = [(passage.quiet_until_s - _NOISE_S, passage.quiet_until_s)]
    if before and passage.quiet_until_s < before.s_peak_end_s and before.s_start_s < start_s:
        backgrounds_s.append((max(before.s_start_s, passage.quiet_until_s), start_s))
    return Window(start_s, end_s, limit_s, backgrounds_s, fault)


def _is_smaller(motion: Motion, after: Passage, start_s: float, end_s: float) -> bool:
    """Whether the next S waves stay under what comes before them. If so, the next P wave cannot have made that peak."""
    if after.s_start_s <= start_s:
        return False
    theirs = peak_counts(motion.horizontal, after.s_start_s, max(after.s_peak_end_s, end_s))
    return peak_counts(motion.horizontal, start_s, min(end_s, after.s_start_s)) > theirs
