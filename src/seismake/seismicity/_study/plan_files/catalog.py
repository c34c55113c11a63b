"""What the planner tells the jobs that work on the whole catalogue."""

import pandas as pd

from seismake._core.plan_file import PlanFile, RuleSettings
from seismake.earth._coordinates import Projection
from seismake.seismicity._catalog.settings import FirstMotionSettings, MechanismSettings, Region, SeriesSettings
from seismake.seismicity._correlation.settings import CorrelateSettings, TemplateSettings
from seismake.seismicity._location.settings import HypocentreSettings, LocateSettings, RelocateSettings
from seismake.seismicity._magnitude.settings import MagnitudeSettings
from seismake.seismicity._velocity.settings import FitModelSettings


class CollectCatalog(RuleSettings):
    batches: list[str]
    #: Where the stations' `x_m` and `y_m` count from, if they are given so.
    grid: Projection | None
    #: Picks from farther away were not fitted, so the findings leave them out.
    max_distance_km: float
    #: Without the name of the corrections' file.
    magnitude: MagnitudeSettings
    #: What that file holds.
    magnitude_corrections: pd.DataFrame | None
    #: The batches that `measure_events` reads off the records: all or none.
    measured: list[str]
    #: All rows of the review table.
    review: pd.DataFrame | None


class CompareModels(RuleSettings):
    batches: list[str]


class DifferentialTimes(PlanFile):
    """The part `differential_times`: those from cross-correlation, with their sensors' positions."""

    times: pd.DataFrame | None


class RelocateEvents(RuleSettings):
    #: Without the names of the differential times' files.
    relocate: RelocateSettings
    locate: HypocentreSettings
    grid: Projection | None
    #: Whether times from the study's own records join those of the files.
    correlated: bool


class FitMechanisms(RuleSettings):
    mechanisms: FirstMotionSettings
    #: The `station`, `start_s` and `end_s` of stations that were wired backwards.
    reversals: pd.DataFrame | None


class CountEvents(RuleSettings):
    series: SeriesSettings
    regions: dict[str, Region]
    relocated: bool
    #: Whether the templates' detections count too.
    detected: bool


class WriteQuakeml(RuleSettings):
    relocated: bool


class ReportSeismicity(RuleSettings):
    """Its settings name no files, so that moving one changes nothing."""

    #: None if the given origins are kept.
    locate: LocateSettings | None
    relocate: RelocateSettings | None
    magnitude: MagnitudeSettings
    mechanisms: MechanismSettings
    regions: dict[str, Region]
    #: The days that were associated.
    days: list[str]
    #: Whether station corrections are estimated.
    estimated: bool
    #: How the model is fitted, if it is.
    fit_model: FitModelSettings | None
    #: Whether there is a review table.
    reviewed: bool
    #: Whether models are compared.
    compared: bool
    correlate: CorrelateSettings | None
    #: Whether the relocation uses those times.
    sharpened: bool
    templates: TemplateSettings | None
