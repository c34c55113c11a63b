"""Which segment of the records holds an earthquake's surface waves."""

from seismake.teleseismic._events.settings import MeasureSettings

#: A great earthquake radiates for this long after its origin time.
SOURCE_DURATION_S = 100.0
#: A trigger may be the surface wave itself, whose long periods and some background noise lie before it.
BEFORE_TRIGGER_S = 900.0
#: If a trigger is the P wave from 13,000 km, the surface waves end 75 minutes later.
AFTER_TRIGGER_S = 4800.0
#: By then the surface waves from anywhere have passed.
AFTER_ORIGIN_S = 8000.0
#: Room at each end for the longest window and the taper, in units of the longest period.
_MARGIN_PERIODS = 5
#: A study of short periods still needs room for the long ones from which phases are unwrapped, and for some noise.
_MIN_MARGIN_S = 600.0
#: The records begin before a wave at the uppermost mantle's P velocity, long before any surface wave.
_MAX_VELOCITY_KM_S = 8.0


def span_s(origin_s: float, nearest_km: float, furthest_km: float, settings: MeasureSettings) -> tuple[float, float]:
    """The start and end of the records that an earthquake at these distances needs."""
    margin_s = max(_MARGIN_PERIODS * settings.periods.max_s, _MIN_MARGIN_S)
    latest_s = furthest_km / settings.group_velocity.min_km_s + SOURCE_DURATION_S
    return origin_s + nearest_km / _MAX_VELOCITY_KM_S - margin_s, origin_s + latest_s + margin_s
