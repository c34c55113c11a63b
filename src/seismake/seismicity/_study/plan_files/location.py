"""What the planner tells the jobs that locate batches of events."""

import pandas as pd

from seismake._core.plan_file import PlanFile, RuleSettings
from seismake.seismicity._catalog.settings import MergeSettings
from seismake.seismicity._location.settings import HypocentreSettings, LocateSettings
from seismake.seismicity._velocity.settings import FitModelSettings


class Batch(PlanFile):
    """The part `batches/<batch>`. A day's batch has just the known events, as its picks are a product."""

    events: pd.DataFrame
    picks: pd.DataFrame | None = None
    stations: pd.DataFrame | None = None
    #: The rows of the review table that may touch it.
    review: pd.DataFrame | None = None


class FitLayers(RuleSettings):
    by_day: bool
    batches: list[str]
    locate: HypocentreSettings
    layers: pd.DataFrame
    fit_model: FitModelSettings


class EstimateCorrections(RuleSettings):
    #: Whether each batch is a day from `associate_picks`, and not a part of the bulletins.
    by_day: bool
    batches: list[str]
    locate: HypocentreSettings
    layers: pd.DataFrame
    #: Whether `fit_layers` has solved for them already.
    fitted: bool


class LocateEvents(RuleSettings):
    by_day: bool
    #: Without the name of the corrections' file; None keeps the given origins.
    locate: LocateSettings | None
    layers: pd.DataFrame | None
    #: The station corrections, if a table gives them.
    corrections: pd.DataFrame | None
    #: Whether they come from `estimate_corrections` instead.
    estimated: bool
    #: Whether the model of `fit_layers` takes the place of `layers`.
    fitted: bool
    #: Whether `pick_origins` has picks for the events that came without.
    at_origins: bool
    #: How a day's events are tied to the known ones; None for a bulletin.
    merge: MergeSettings | None


class TryModels(RuleSettings):
    by_day: bool
    locate: HypocentreSettings
    #: Each model's layers by name, the one that makes the catalogue first.
    models: dict[str, pd.DataFrame]
