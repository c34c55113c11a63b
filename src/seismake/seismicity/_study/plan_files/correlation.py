"""What the planner tells the jobs that correlate events and that search with templates."""

from seismake._core.plan_file import PlanFile, RuleSettings
from seismake.earth._coordinates import Projection
from seismake.seismicity._correlation.settings import (
    CorrelateSettings,
    TemplateSettings,
    TemplateWindows,
    WindowSettings,
)
from seismake.seismicity._location.settings import HypocentreSettings, RelocateSettings
from seismake.seismicity._study.plan_files.picking import ResponseEpoch


class CutEvents(RuleSettings):
    correlate: WindowSettings


class CorrelateEvents(RuleSettings):
    correlate: CorrelateSettings
    batches: list[str]


class RelocatePicks(RuleSettings):
    relocate: RelocateSettings
    locate: HypocentreSettings


class CutTemplates(RuleSettings):
    templates: TemplateWindows


class ChooseTemplates(RuleSettings):
    templates: TemplateSettings
    batches: list[str]


class SearchFacts(PlanFile):
    """The facts of the manifest `search/<day>`."""

    #: The job finds the earthquakes whose first window begins in these spans; its records reach a little beyond them.
    spans_s: list[tuple[float, float]]
    #: The parts of its days that have records.
    recorded_s: list[tuple[float, float]]
    responses: dict[str, list[ResponseEpoch]]


class SearchRecords(RuleSettings):
    templates: TemplateSettings


class CollectDetections(RuleSettings):
    templates: TemplateSettings
    days: list[str]
    relocated: bool
    grid: Projection | None
