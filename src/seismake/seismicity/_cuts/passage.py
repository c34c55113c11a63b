"""When one earthquake's waves pass one site."""

import math
from dataclasses import dataclass
from typing import NamedTuple

#: Record kept before P: as long as the longest window of noise, and time for the filters to settle.
LEAD_S = 80.0
#: Record kept after P. It holds the Lg train at the greatest distance, and a coda of Md 4.
LENGTH_S = 240.0
#: Lg, the S waves that the crust traps, has had its peak by the time that this group velocity takes.
_LG_PEAK_KM_S = 3.1
#: And has passed by this one, even where sediments draw it out.
_LG_END_KM_S = 2.5
#: A pick may come this long after its wave's onset.
_PICK_MARGIN_S = 0.2
#: An origin time and a model that were not fitted to a path put its arrivals off by this much,
_MODEL_MARGIN_S = 0.3
#: and by this share of the travel time.
_MODEL_MARGIN_SHARE = 0.08
#: Two picks that the origin does not fit are still the right waves if their S-P is off by less than this share: the
#: station's clock is wrong.
_MAX_LAG_ERROR = 0.3


class Pick(NamedTuple):
    """A row of the table of picks, its time, and whether it fits its origin."""

    row: int
    time_s: float
    fits: bool


@dataclass(frozen=True, eq=False)
class Passage:
    """An earthquake at a site. Without an origin or a position, all but `picks` and `p_s` is NaN."""

    event_id: str
    origin_s: float
    depth_km: float
    distance_km: float
    hypocentral_km: float
    #: The earliest pick of each wave, P and S.
    picks: dict[str, Pick]
    #: The arrivals, as picked or else as predicted.
    p_s: float
    s_s: float
    #: Before this time none of its waves has come.
    quiet_until_s: float
    #: How much earlier than `s_s` the S wave may have come.
    margin_s: float
    #: Whether its waves are likely to show here, so that they may hide another earthquake's.
    shows: bool

    @property
    def s_start_s(self) -> float:
        return self.s_s - self.margin_s

    @property
    def s_travel_s(self) -> float:
        return self.s_s - self.origin_s

    @property
    def s_peak_end_s(self) -> float:
        """The largest S or Lg waves have usually come by now, so a record must reach this far."""
        return max(self.s_s + 0.5 + 0.1 * self.s_travel_s, self.origin_s + self.distance_km / _LG_PEAK_KM_S)

    @property
    def s_end_s(self) -> float:
        """The end of the whole S and Lg train, which lengthens with distance."""
        return max(self.s_s + 3 + (self.s_s - self.p_s), self.origin_s + self.distance_km / _LG_END_KM_S)


def direct_waves_s(passages: list[Passage]) -> list[tuple[float, float]]:
    """The spans in which the direct P and S waves may begin."""
    return [
        (time_s - margin_s, time_s + margin_s)
        for each in passages
        for time_s, margin_s in ((each.p_s, each.p_s - each.quiet_until_s), (each.s_s, each.margin_s))
        if math.isfinite(margin_s)
    ]


def arrival_times(
    origin_s: float, travel_s: tuple[float, float], picks: dict[str, Pick]
) -> tuple[float, float, float, float]:
    """A passage's `p_s`, `s_s`, `quiet_until_s` and `margin_s`, from its predicted travel times and its picks.

    >>> [round(time_s, 2) for time_s in arrival_times(100.0, (5.0, 9.0), {"P": Pick(0, 105.5, True)})]
    [105.5, 109.9, 104.8, 1.02]
    """
    p_travel_s, s_travel_s = travel_s
    if math.isnan(origin_s + s_travel_s):
        return picks["P"].time_s if "P" in picks else math.nan, math.nan, math.nan, math.nan
    lag_s = picks["S"].time_s - picks["P"].time_s if len(picks) == 2 else math.nan
    agree = abs(lag_s - (s_travel_s - p_travel_s)) <= _MAX_LAG_ERROR * (s_travel_s - p_travel_s)
    picked_s = {wave: pick.time_s for wave, pick in picks.items() if pick.fits or agree}
    p_s = picked_s.get("P", origin_s + p_travel_s)
    s_s = picked_s.get("S", origin_s + max(p_s - origin_s, 0) * s_travel_s / max(p_travel_s, math.ulp(1)))
    if s_s <= p_s:
        picked_s, p_s, s_s = {}, origin_s + p_travel_s, origin_s + s_travel_s
    p_margin_s, s_margin_s = (
        _PICK_MARGIN_S if wave in picked_s else _MODEL_MARGIN_S + _MODEL_MARGIN_SHARE * own_s
        for wave, own_s in zip("PS", travel_s, strict=True)
    )
    # The pick may be of Pg, with a weak Pn before it.
    first_s = p_s if agree else min(p_s, origin_s + p_travel_s)
    return p_s, s_s, first_s - p_margin_s, min(s_margin_s, (s_s - p_s) / 2)
