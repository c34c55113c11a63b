"""What a job must know of a sensor to cut its records: its channels, their azimuths and their responses."""

from typing import NamedTuple

from seismake.signal._records.response import Response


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
