"""The plan of the jobs that work on all the events together."""

import pandas as pd

from seismake._core.plan_file import PlanFile, RuleSettings
from seismake.teleseismic._events.event import RejectedEvent
from seismake.teleseismic._events.settings import Filter, MeasureSettings, Periods
from seismake.teleseismic._settings import CombineSettings, ScanSettings


class CombineEvents(RuleSettings):
    measure: MeasureSettings
    combine: CombineSettings
    #: The names of the events' files.
    events: list[str]
    #: The days that are searched for events.
    days: list[str]


class Rejected(PlanFile):
    events: list[RejectedEvent]


class ScanMoho(RuleSettings):
    #: Without the path of its model, which is in `layers`.
    scan: ScanSettings
    layers: pd.DataFrame


class ReportTeleseismic(RuleSettings):
    periods: Periods
    filter: Filter
    inverted: bool
    events: list[str]
    days: list[str]
