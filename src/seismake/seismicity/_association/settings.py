"""Settings of association."""

from pydantic import Field, PositiveFloat

from seismake._core.settings import Settings


class AssociateSettings(Settings):
    """How picks are grouped into earthquakes. What is not given follows from the network's size.

    >>> AssociateSettings(min_picks=8).min_picks
    8
    """

    min_picks: int | None = Field(
        None, ge=4, description="The fewest picks that make an event. Default: 5 to 12, by the number of stations."
    )
    min_p_and_s: int | None = Field(
        None,
        ge=0,
        description="The fewest stations with both P and S. Default: 1 to 3, by the number of stations, "
        "or none if P picks alone reach `min_picks`.",
    )
    tolerance_s: PositiveFloat | None = Field(
        None, description="The largest residual of an event's pick. Default: 0.4 s plus 0.6 s per 100 km of aperture."
    )
    margin_km: PositiveFloat | None = Field(
        None, description="How far outside the network events are sought. Default: half its aperture, up to 100 km."
    )
    max_depth_km: float | None = Field(
        None,
        gt=0,
        le=800,
        description="The greatest depth at which events are sought. Default: half the aperture, but at least 30 km, "
        "or three apertures if that is less.",
    )
    false_events_per_day: PositiveFloat = Field(
        0.1,
        description="An event is dropped if unassociated picks would line up as well more often than this; in a "
        "swarm, more often than one in fifty of its events.",
    )
