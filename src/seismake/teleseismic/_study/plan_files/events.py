"""The plan of the jobs that read records."""

from seismake._core.plan_file import PlanFile, RuleSettings
from seismake.teleseismic._events.event import Channel, Origin
from seismake.teleseismic._events.settings import MeasureSettings, Trigger


class MeasureEvent(RuleSettings):
    measure: MeasureSettings


class EventFacts(PlanFile):
    channels: list[Channel]
    origin: Origin


class SearchDay(RuleSettings):
    measure: MeasureSettings
    trigger: Trigger


class DayFacts(PlanFile):
    channels: list[Channel]
