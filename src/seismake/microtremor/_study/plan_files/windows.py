"""The plan of cutting a day's records into windows."""

from typing import NamedTuple

from seismake._core.plan_file import PlanFile, RuleSettings
from seismake.signal._records.response import Response
from seismake.signal._windows.sampling import Sampling


class ResponseEpoch(NamedTuple):
    """A channel's response from a time on."""

    start_s: float
    response: Response


class DayChannel(NamedTuple):
    """One channel on one day. It has no `responses` unless all of its sensor's channels have theirs all day."""

    id: str
    azimuth_deg: float
    responses: list[ResponseEpoch]


class DaySensor(NamedTuple):
    """One sensor on one day: its vertical channel, and then two horizontal ones or none."""

    rate_hz: float
    channels: list[DayChannel]
    #: Whether the horizontals are cut as north and east for want of their azimuths, which the records must give.
    azimuth_assumed: bool

    @property
    def has_horizontals(self) -> bool:
        return len(self.channels) == 3

    @property
    def has_response(self) -> bool:
        return bool(self.channels[0].responses)


class ArrayDayFacts(PlanFile):
    """The facts of the manifest of one day of an array."""

    sensors: dict[str, DaySensor]
    #: East and north of each sensor, NaN for a lone station without coordinates.
    position_m: list[tuple[float, float]]
    sampling: Sampling
    #: The numbers of the day's windows on the grid that counts from 1970.
    windows: list[int]


class CutWindows(RuleSettings):
    transient_ratio: float
