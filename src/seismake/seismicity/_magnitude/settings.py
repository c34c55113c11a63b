"""Settings of magnitudes."""

from typing import Literal

from pydantic import Field

from seismake._core.settings import Settings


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


class MagnitudeSettings(Settings):
    """Local magnitude where there are Wood-Anderson amplitudes, and duration magnitude where there are none."""

    distance_law: Literal["hutton_boore", "bakun_joyner", "di_bona"] | DistanceLaw = Field(
        "hutton_boore",
        description="For ML: `hutton_boore` (southern California; the IASPEI standard), `bakun_joyner` (central "
        "California), `di_bona` (Italy), or your own coefficients.",
    )
    duration_law: Literal["lee", "tsumura"] | DurationLaw = Field(
        "lee", description="For Md: `lee` (California, as in HYPO71), `tsumura` (Japan), or your own coefficients."
    )
    station_corrections: dict[str, float] = Field(
        default_factory=dict, description="What to add to each station's magnitude, by station code."
    )
