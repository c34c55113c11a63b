"""A seismicity study's settings."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from seismake._core.settings import Paths, Place, Sources
from seismake.seismicity._association.settings import AssociateSettings
from seismake.seismicity._catalog.settings import MechanismSettings, MergeSettings, Region, SeriesSettings
from seismake.seismicity._correlation.settings import CorrelateSettings, TemplateSettings
from seismake.seismicity._location.settings import LocateSettings, RelocateSettings
from seismake.seismicity._magnitude.settings import MagnitudeSettings
from seismake.seismicity._picking.settings import PickSettings
from seismake.seismicity._velocity.settings import FitModelSettings

#: A file of layers, or a half-space's Vp in km/s.
Model = float | str


def _named(value: Any) -> Any:
    return {str(name): each for name, each in value.items()} if isinstance(value, dict) else value


class GridOrigin(Place):
    """The place from which a station table's `x_m` and `y_m` count."""


class SeismicityStudy(Sources):
    """Picks or records to a catalogue of earthquakes, their mechanisms and their course in time."""

    picks: Annotated[dict[str, Paths] | Paths | None, BeforeValidator(_named)] = Field(
        None,
        description="Picks in any bulletin format: a file, a folder, a list, or {bulletin name: files}. Where "
        "bulletins have the same event, the first gives its id. Without picks, `waveforms` are picked.",
    )
    events: Paths | None = Field(
        None, description="Known origins and magnitudes. A study with nothing else gives maps and time series."
    )
    model: Annotated[Model | list[Model] | dict[str, Model] | None, BeforeValidator(_named)] = Field(
        None,
        description="A file of layers, counted from sea level, or a half-space's Vp in km/s. With a list or "
        "{name: model}, the first makes the catalogue and all are compared.",
    )
    vp_vs: float = Field(1.73, gt=1, le=10, description="Vp/Vs where a model gives only one of the two.")
    grid_origin: GridOrigin | None = Field(
        None, description="For stations given as `x_m, y_m`: where the grid lies. The default is 0°N 0°E."
    )
    pick: PickSettings = Field(default_factory=PickSettings, description="Picking of records.")
    associate: AssociateSettings = Field(default_factory=AssociateSettings, description="Grouping picks into events.")
    merge: MergeSettings = Field(default_factory=MergeSettings, description="Joining several bulletins.")
    locate: LocateSettings | Literal[False] = Field(
        default_factory=LocateSettings, description="Location; `false` keeps the origins that are given."
    )
    fit_model: FitModelSettings | Literal[False] = Field(
        False,
        description="Solve for the layers' Vp and Vs and for station corrections, into `model.csv` and "
        "`corrections.csv`, and locate in them. `model` gives the interfaces and the start.",
    )
    relocate: RelocateSettings | Literal[False] = Field(
        False, description="Relative relocation, into `relocated.csv`; `true` is double difference."
    )
    review: str | None = Field(
        None, description="A table of your corrections, which override the picks: move, add or drop one; drop an event."
    )
    correlate: CorrelateSettings | Literal[False] = Field(
        False, description="Differential times from the records, into `differential_times.csv`. `relocate` uses them."
    )
    templates: TemplateSettings | Literal[False] = Field(
        False, description="Search the records with the catalogue's clear events, into `detections.csv`."
    )
    batch_events: int = Field(
        1000, ge=1, description="Most events of a bulletin that one job locates, unless a single day has more."
    )
    magnitude: MagnitudeSettings = Field(
        default_factory=MagnitudeSettings, description="ML, Mw, Mv and Md, and station corrections."
    )
    mechanisms: MechanismSettings = Field(default_factory=MechanismSettings, description="First-motion mechanisms.")
    series: SeriesSettings = Field(default_factory=SeriesSettings, description="Time series and b-values.")
    regions: Annotated[dict[str, Region], BeforeValidator(_named)] = Field(
        default_factory=dict, description="Named circles, each with its own map and time series."
    )

    @model_validator(mode="after")
    def _nothing_empty(self) -> Self:
        for name in "picks", "events", "model":
            if getattr(self, name) in ([], {}):
                raise ValueError(f"'{name}' is empty. Name a file, or leave the key out")
        return self
