"""Picks for origins that are known: P and S are sought only near their predicted times."""

import math
from collections.abc import Iterable

import pandas as pd

from seismake.seismicity._cuts.cutting import SiteCuts
from seismake.seismicity._cuts.passage import Passage
from seismake.seismicity._location.sensors import SENSOR_COLUMNS
from seismake.seismicity._picking.amplitude import Responses
from seismake.seismicity._picking.picks import PICK_COLUMNS, in_order, pick_row, sensor_motions
from seismake.seismicity._picking.settings import PickSettings
from seismake.signal._onsets.arrival import Onset
from seismake.signal._onsets.motion import Motion
from seismake.signal._onsets.onset import pick_expected

#: Another agency's origin time is off by this much in our model,
_MARGIN_S = 0.7
#: and each travel time by this share.
_MARGIN_SHARE = 0.05
#: No search reaches further than this share of S-P, so that neither wave is taken for the other.
_MAX_SHARE_OF_LAG = 0.45
_COLUMNS = {"event_id": str} | PICK_COLUMNS | dict.fromkeys(SENSOR_COLUMNS, float)


def pick_at_origins(cuts: Iterable[SiteCuts], settings: PickSettings, responses: Responses) -> pd.DataFrame:
    """The placed picks of the earthquakes in some cuts, each from the sensor on which it is surest."""
    rows = []
    for site, passages, records in cuts:
        motions = list(sensor_motions(records, settings))
        for passage in passages:
            found = _onsets(motions, passage)
            s_s = found["S"][1].time_s if "S" in found else passage.s_s
            for wave, (motion, onset) in found.items():
                row = pick_row(motion, onset, s_s if wave == "P" else math.inf, responses)
                rows.append(site.place | row | {"event_id": passage.event_id})
    return in_order(pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)).assign(repicked=True)


def _onsets(motions: list[Motion], passage: Passage) -> dict[str, tuple[Motion, Onset]]:
    """P, and then S, which is due later by as much as P came late."""
    found: dict[str, tuple[Motion, Onset]] = {}
    lag_s, late_s = passage.s_s - passage.p_s, 0.0
    for wave, due_s in ("P", passage.p_s), ("S", passage.s_s):
        margin_s = _MARGIN_S + _MARGIN_SHARE * (due_s - passage.origin_s)
        near_s = min(margin_s, _MAX_SHARE_OF_LAG * lag_s)
        span_s = due_s + late_s - (near_s if wave == "S" else margin_s), due_s + late_s + near_s
        after_s = (passage.p_s + late_s + span_s[0]) / 2 if wave == "S" else -math.inf
        covering = (motion for motion in motions if motion.start_s <= span_s[0] < motion.end_s)
        clear = [(motion, onset) for motion in covering if (onset := pick_expected(motion, wave, span_s, after_s))]
        if clear:
            found[wave] = min(clear, key=lambda pair: pair[1].uncertainty_s)
            late_s = found[wave][1].time_s - due_s
    return found
