"""Picks for origins that are known: P and S are sought only near their predicted times."""

import math
from collections.abc import Iterable

import pandas as pd

from seismake.seismicity._cuts.cutting import SiteCuts
from seismake.seismicity._cuts.passage import Passage, direct_waves_s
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
#: Where no P lies so near, one that would trigger by itself is sought this many times as far.
_WIDER = 3.0
#: No search reaches further than this share of S-P, so that neither wave is taken for the other.
_MAX_SHARE_OF_LAG = 0.45
_COLUMNS = {"event_id": str} | PICK_COLUMNS | dict.fromkeys(SENSOR_COLUMNS, float)


def pick_at_origins(cuts: Iterable[SiteCuts], settings: PickSettings, responses: Responses) -> pd.DataFrame:
    """The placed picks of the earthquakes in some cuts, each from the sensor on which it is surest."""
    rows = []
    for site, passages, records in cuts:
        motions = list(sensor_motions(records, settings, direct_waves_s(passages)))
        for passage in passages:
            found = _onsets(motions, passage, settings)
            s_s = found["S"][1].time_s if "S" in found else passage.s_s
            for wave, (motion, onset) in found.items():
                row = pick_row(motion, onset, s_s if wave == "P" else math.inf, responses)
                rows.append(site.place | row | {"event_id": passage.event_id})
    return in_order(pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)).assign(repicked=True)


def _onsets(motions: list[Motion], passage: Passage, settings: PickSettings) -> dict[str, tuple[Motion, Onset]]:
    """P, and then S, which is due later by as much as P came late."""
    reach_s, late_s = _MAX_SHARE_OF_LAG * (passage.s_s - passage.p_s), 0.0
    margin_s = _MARGIN_S + _MARGIN_SHARE * (passage.p_s - passage.origin_s)
    near_s, wide_s = (
        (passage.p_s - own_s, passage.p_s + min(own_s, reach_s)) for own_s in (margin_s, _WIDER * margin_s)
    )
    p = _surest(motions, "P", near_s, -math.inf) or _surest(
        motions, "P", wide_s, -math.inf, threshold=settings.threshold
    )
    if p:
        late_s = p[1].time_s - passage.p_s
    margin_s = min(_MARGIN_S + _MARGIN_SHARE * passage.s_travel_s, reach_s)
    span_s = passage.s_s + late_s - margin_s, passage.s_s + late_s + margin_s
    s = _surest(motions, "S", span_s, (passage.p_s + late_s + span_s[0]) / 2)
    return {wave: found for wave, found in (("P", p), ("S", s)) if found}


def _surest(
    motions: list[Motion], wave: str, span_s: tuple[float, float], after_s: float, **trigger: float
) -> tuple[Motion, Onset] | None:
    covering = (motion for motion in motions if motion.start_s < span_s[1] and span_s[0] < motion.end_s)
    clear = [
        (motion, onset) for motion in covering if (onset := pick_expected(motion, wave, span_s, after_s, **trigger))
    ]
    return min(clear, key=lambda pair: pair[1].uncertainty_s, default=None)
