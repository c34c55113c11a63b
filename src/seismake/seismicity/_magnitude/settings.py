"""Settings of magnitudes."""

from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator, Field

from seismake._core.settings import Settings

Scale = Literal["ML", "Md", "Mv", "Mw"]
SCALES: tuple[Scale, ...] = get_args(Scale)
#: The value of `station_corrections` that applies the estimated ones.
ESTIMATE = "estimate"


def scale_of(name: Any) -> Any:
    """A scale's name in any letter case.

    >>> scale_of("MW")
    'Mw'
    """
    return next((scale for scale in SCALES if scale.lower() == str(name).lower()), name)


class DistanceLaw(Settings):
    """ML = log10 A + spreading log10(r / 100 km) + attenuation (r - 100 km) + at_100_km, with A in mm."""

    spreading: float = Field(description="The factor of log10(r / 100 km), r being the hypocentral distance.")
    attenuation_per_km: float = Field(description="The factor of (r - 100 km).")
    at_100_km: float = Field(3.0, description="The magnitude of 1 mm at 100 km; 3 by Richter's definition.")


class DurationLaw(Settings):
    """Md = constant + per_decade log10(duration in s) + per_km × epicentral distance."""

    constant: float = Field(description="The constant term.")
    per_decade: float = Field(description="The factor of log10(duration from P, in s).")
    per_km: float = Field(0.0, description="The factor of the epicentral distance.")


class MomentSettings(Settings):
    """What turns the level of an S wave's displacement spectrum into a seismic moment."""

    density_kg_m3: float = Field(2700.0, ge=500, le=6000, description="The density at the source.")
    vs_km_s: float | None = Field(
        None, ge=0.05, le=8, description="Vs everywhere. The default is the study's model, or 3.5 without one."
    )
    radiation: float = Field(0.63, gt=0, le=1, description="The S wave's root-mean-square radiation coefficient.")
    crossover_km: float = Field(
        100.0, gt=0, description="Waves spread as 1/r out to this distance, and beyond it as Lg does, as 1/√r."
    )


class MagnitudeSettings(Settings):
    """Magnitudes. Every scale that the data allow is measured, and has a column of its own."""

    type: Annotated[Scale, BeforeValidator(scale_of)] = Field(
        "ML",
        description="The scale of the column `magnitude`: `ML`, `Mw`, `Mv` (Watanabe's velocity magnitude) or `Md`. "
        "An event that lacks it gets ML, or else Md.",
    )
    keep_given: bool = Field(True, description="A magnitude in `events` or a bulletin stands; `false` replaces it.")
    distance_law: Literal["hutton_boore", "bakun_joyner", "di_bona"] | DistanceLaw = Field(
        "hutton_boore",
        description="For ML: `hutton_boore` (southern California; the IASPEI standard), `bakun_joyner` (central "
        "California), `di_bona` (Italy), or your own coefficients.",
    )
    duration_law: Literal["lee", "tsumura"] | DurationLaw = Field(
        "lee", description="For Md: `lee` (California, as in HYPO71), `tsumura` (Japan), or your own coefficients."
    )
    station_corrections: dict[str, float] | str = Field(
        default_factory=dict,
        description="What to add to each station's ML, Mv or Md: {station code: value}, a table like "
        "`magnitude_corrections.csv`, or `estimate` to apply those that the study finds.",
    )
    moment: MomentSettings = Field(default_factory=MomentSettings, description="For Mw.")
