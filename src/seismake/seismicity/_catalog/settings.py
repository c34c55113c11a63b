"""Settings of the steps before and after location: merging, mechanisms and time series."""

from typing import Literal

from pydantic import Field

from seismake._core.settings import Settings, Texts

#: The region that holds every located event.
EVERYWHERE = "all"


class MergeSettings(Settings):
    """How bulletins become one."""

    within_s: float = Field(1.5, ge=0, description="Origins of two bulletins this close in time are one event.")
    within_km: float | None = Field(
        200.0,
        gt=0,
        description="Unless their epicentres are further apart than this, as happens by chance in a national "
        "catalogue. `null` merges by time alone.",
    )


class FirstMotionSettings(Settings):
    """How double couples are fitted to P first motions."""

    min_polarities: int = Field(8, ge=1, description="With fewer first motions, a mechanism is undetermined.")
    max_distance_km: float | None = Field(None, gt=0, description="Use no first motion from further away.")
    wrong_share: float = Field(0.1, gt=0, lt=0.5, description="The share of first motions expected to be wrong.")
    takeoff_error_deg: float = Field(
        8.0, ge=0, description="The standard error that the velocity model leaves in a take-off angle."
    )
    azimuth_error_deg: float = Field(3.0, ge=0, description="The same for a ray's azimuth.")
    trials: int = Field(30, ge=1, le=1000, description="How many perturbed locations and rays are tried.")
    seed: int = Field(1, ge=0, description="Seeds the perturbations, together with each event's id.")


class MechanismSettings(FirstMotionSettings):
    """Focal mechanisms from P first motions.

    >>> MechanismSettings(max_distance_km=120, reversed="AMJ").reversed
    ['AMJ']
    """

    reversed: Texts = Field(
        [],
        description="Stations wired backwards: their codes, or files of `STATION FIRST_DAY LAST_DAY` lines as HASH "
        "reads them.",
    )
    hemisphere: Literal["lower", "upper"] = Field("lower", description="The half of the focal sphere that is drawn.")
    projection: Literal["equal_area", "stereographic"] = Field("equal_area", description="How it is drawn.")


class Region(Settings):
    """A cylinder whose earthquakes get a time series of their own.

    >>> Region(latitude=36.15, longitude=136.77, radius_km=5).radius_km
    5.0
    """

    latitude: float = Field(ge=-90, le=90, description="Of the centre, in degrees north.")
    longitude: float = Field(ge=-180, le=360, description="Of the centre, in degrees east.")
    radius_km: float = Field(gt=0, description="Epicentres at most this far from the centre belong to the region.")
    min_depth_km: float | None = Field(None, description="Leave out shallower events.")
    max_depth_km: float | None = Field(None, description="Leave out deeper events.")


class SeriesSettings(Settings):
    """Counts, moment and the frequency-magnitude law, for the whole catalogue and for each region.

    >>> SeriesSettings(interval="month").interval
    'month'
    """

    interval: Literal["auto", "minute", "hour", "day", "week", "month", "year"] = Field(
        "auto", description="What events are counted by, in UTC. `auto` takes the shortest that gives at most 400 bins."
    )
    completeness: float | None = Field(
        None, description="The magnitude above which no event is missed. The default is to estimate it."
    )
    min_events: int = Field(50, ge=2, description="No b-value is given from fewer events above completeness.")
