"""Which stretch of the records holds an earthquake's surface waves."""

from seismake.teleseismic._events.settings import MeasureSettings

#: A great earthquake radiates for this long after its origin time.
SOURCE_DURATION_S = 100.0
#: A trigger may be the surface wave itself; if it is the P wave from 13,000 km, the surface waves end 75 minutes later.
BEFORE_TRIGGER_S, AFTER_TRIGGER_S = 900.0, 4800.0
#: By then the surface waves from anywhere have passed.
AFTER_ORIGIN_S = 8000.0
#: Room at each end for the longest window and the taper, and at the start for some background noise.
_MARGIN_PERIODS, _MIN_MARGIN_S = 5, 600.0
_FASTEST_KM_S = 8.0


def span_s(origin_s: float, nearest_km: float, furthest_km: float, settings: MeasureSettings) -> tuple[float, float]:
    """The start and end of the records that an earthquake at these distances needs."""
    margin_s = max(_MARGIN_PERIODS * settings.periods.max_s, _MIN_MARGIN_S)
    latest_s = furthest_km / settings.group_velocity.min_km_s + SOURCE_DURATION_S
    return origin_s + nearest_km / _FASTEST_KM_S - margin_s, origin_s + latest_s + margin_s
