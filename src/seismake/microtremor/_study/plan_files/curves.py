"""The plan of the rules that add up the days, join the curves and report them."""

from typing import NamedTuple

import pandas as pd

from seismake._core.plan_file import PlanFile, RuleSettings
from seismake._core.settings import Place
from seismake.hv._settings import HvSettings
from seismake.microtremor._step_settings import (
    Band,
    DispersionSettings,
    FkSettings,
    Frequencies,
    SensorSettings,
    SpacSettings,
    WindowSettings,
)


class Site(NamedTuple):
    """Where on Earth an array lies, with the name of its Flinn-Engdahl region."""

    latitude: float
    longitude: float
    region: str

    def __str__(self) -> str:
        north_south, east_west = "S" if self.latitude < 0 else "N", "W" if self.longitude < 0 else "E"
        return f"{abs(self.latitude):.4f}°{north_south} {abs(self.longitude):.4f}°{east_west} ({self.region})"


class WholeArray(PlanFile):
    """One array over all its days."""

    days: list[str]
    sensors: list[str]
    #: East and north of each sensor, NaN for a lone station without coordinates.
    position_m: list[tuple[float, float]]
    #: None if the positions are local metres.
    site: Site | None
    #: The first step of the frequency grid that any day has.
    lowest_step: int
    #: The last such step.
    highest_step: int


class GivenCurve(PlanFile):
    """The points of the setting `dispersion`, if it is set."""

    curve: pd.DataFrame | None


class ArrayDay(NamedTuple):
    array: str
    day: str


class FitSpac(RuleSettings):
    spac: SpacSettings
    sensors: SensorSettings
    #: Whether the study has several arrays, so that a finding must say which one it is about.
    several_arrays: bool


class StackPeaks(RuleSettings):
    """The rule has no settings."""


class StackHv(RuleSettings):
    #: The arrays that have horizontal components.
    arrays: list[str]
    #: The days on which they have them.
    days: list[ArrayDay]
    hv: HvSettings
    #: In place of those, for a survey of single points: its batches, and a row for each point.
    batches: list[str] = []  # noqa: RUF012
    stays: pd.DataFrame | None = None


class CollectTargets(RuleSettings):
    #: The arrays whose layout can give a curve.
    arrays: list[str]
    #: Whether the study has shots.
    shots: bool
    #: Whether the study has H/V.
    hv: bool
    curves: DispersionSettings
    bands: list[Band]
    frequencies: Frequencies


class JoinCurves(CollectTargets):
    inverted: bool


class ReportMicrotremor(RuleSettings):
    #: All that have records, lone stations too.
    arrays: list[str]
    #: Those whose layout can give a curve.
    measured: list[str]
    #: The source positions of the shots.
    positions: list[str]
    inverted: bool
    windows: WindowSettings
    fk: FkSettings
    curves: DispersionSettings
    #: None if the study has no H/V.
    hv: HvSettings | None
    bands: list[Band]
    #: The layers of a borehole, each with its Vs.
    log: pd.DataFrame | None
    position: Place | None
