"""The plan of the rules for shots."""

from typing import NamedTuple

from seismake._core.plan_file import PlanFile, RuleSettings
from seismake.microtremor._shots.line import Line


class Blow(NamedTuple):
    """A gather, known by its samples and not by its file."""

    digest: str
    #: From the blow to the first sample.
    delay_s: float
    #: The traces that go with the line's receivers, counted from 0.
    traces: list[int]


class SourcePosition(PlanFile):
    """The blows that are stacked. Its `locations_file` has each one's path."""

    line: Line
    rate_hz: float
    blows: list[Blow]
    #: For the job's share of memory and time.
    n_samples: int


class ImageShots(RuleSettings):
    """The rule has no settings."""


class PickShots(RuleSettings):
    positions: list[str]
