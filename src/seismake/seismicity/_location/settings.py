"""Settings of location and relocation."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from seismake._core.settings import Paths, Settings

#: Two stations leave the epicentre anywhere on a circle about the line between them.
MIN_STATIONS = 3
#: Out to this distance a map can stand for the Earth, and a station for a neighbour of the others.
FLAT_EARTH_KM = 500
#: Beyond this distance first arrivals dive deep into the mantle, which a model of the crust does not describe.
_MAX_REGIONAL_KM = 1000
#: The share by which a layered model's velocities err: Pn varies by some 0.12 km/s within a region.
MODEL_ERROR = 0.015


def _as_text(value: Any) -> Any:
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else value


#: YAML reads an id of digits as a number.
EventId = Annotated[str, BeforeValidator(_as_text, json_schema_input_type=str | int)]


class HypocentreSettings(Settings):
    """How hypocentres are fitted to picks."""

    misfit: Literal["robust", "l2"] = Field(
        "robust", description="`robust` gives a wrong pick no weight; `l2` is plain weighted least squares."
    )
    max_distance_km: float = Field(
        _MAX_REGIONAL_KM, gt=0, description="Picks at stations farther from the epicentre are not fitted."
    )
    p_uncertainty_s: float = Field(0.05, gt=0, description="Standard error of a P pick that states none.")
    s_uncertainty_s: float = Field(0.1, gt=0, description="Standard error of an S pick that states none.")
    model_error: float = Field(
        MODEL_ERROR,
        ge=0,
        le=0.2,
        description="The share by which the model's velocities may be off. With `robust` it lowers the weights and "
        "widens the errors of events whose stations lie mostly beyond 50 to 100 km; 0 takes the model for exact.",
    )
    min_picks: int = Field(4, ge=4, description="Fewest picks, at three stations or more, that locate an event.")
    max_rms_s: float = Field(
        3, gt=0, description="An event with larger residuals is not located: its picks are not of one earthquake."
    )
    min_depth_km: float | None = Field(
        None,
        description="Shallowest source, negative above sea level. The default is the ground at the event's highest "
        "station; under a summit without a station, give the summit.",
    )
    max_depth_km: float = Field(700, description="Deepest source. Equal to `min_depth_km`, it fixes the depth.")
    start_depths_km: list[float] | None = Field(
        None, min_length=1, description="Starting depths. By default four, scaled to each event's station distances."
    )

    @model_validator(mode="after")
    def _depths_in_order(self) -> Self:
        if self.min_depth_km is not None and self.min_depth_km > self.max_depth_km:
            raise ValueError("min_depth_km lies below max_depth_km")
        return self


class LocateSettings(HypocentreSettings):
    """How events are located.

    >>> LocateSettings(misfit="l2", max_distance_km=100).max_distance_km
    100.0
    """

    corrections: str | None = Field(
        None,
        description="Station corrections, which are subtracted from the picks: a table of `station, phase, "
        "correction_s`, or `estimate` to solve for them together with the hypocentres.",
    )
    monte_carlo_trials: int = Field(
        100, ge=0, le=100_000, description="Times that each event is located again with noise on its picks; 0 for none."
    )
    monte_carlo_error_s: float | None = Field(
        None, gt=0, description="Standard deviation of that noise. The default is each pick's own uncertainty."
    )
    seed: int = Field(0, ge=0, description="Seed of that noise.")


class RelocateSettings(Settings):
    """How events are placed relative to each other.

    >>> RelocateSettings(master="80-1").method
    'master'
    """

    method: Literal["double_difference", "master"] = Field(
        "double_difference", description="Double differences between neighbours, or offsets from a master event."
    )
    master: EventId | None = Field(
        None,
        description="Id of the master event. By default each cluster gets its own: a well-recorded event with "
        "small residuals.",
    )
    max_master_distance_km: float = Field(
        25, gt=0, description="Farther from a master, the paths differ too much for its residuals to apply."
    )
    differential_times: Paths | None = Field(
        None, description="Cross-correlation times in the form of hypoDD's `dt.cc`, used beside the picks."
    )
    correlation_uncertainty_s: float = Field(0.005, gt=0, description="Standard error of such a time of weight 1.")
    max_separation_km: float = Field(10, gt=0, description="Events farther apart are not paired.")
    neighbours: int = Field(10, ge=1, description="How many of its nearest well-linked events each is paired with.")
    min_links: int = Field(
        8, ge=4, description="Fewest picks in common that pair two events; fewer where the typical event has few picks."
    )
    max_links: int = Field(50, ge=4, description="Most picks used for a pair, from the nearest stations.")
    iterations: int = Field(12, ge=1, description="Most rounds of solving and reweighting the double differences.")

    @model_validator(mode="before")
    @classmethod
    def _master_implies_its_method(cls, given: Any) -> Any:
        return {"method": "master", **given} if isinstance(given, dict) and given.get("master") is not None else given

    @model_validator(mode="after")
    def _keys_suit_the_method(self) -> Self:
        if self.method == "master" and self.differential_times:
            raise ValueError("differential_times need `method: double_difference`")
        if self.method != "master" and self.master is not None:
            raise ValueError("a master event needs `method: master`")
        return self
