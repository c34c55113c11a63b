"""Settings for the way from records to events: picking, association and magnitudes."""

from typing import Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from seismake._core.settings import Settings


class PickSettings(Settings):
    """How onsets are found in the records, and what is measured on each earthquake."""

    threshold: float = Field(
        22.0,
        ge=5,
        description="The trigger's score, a log-likelihood ratio summed over octave bands, that makes a pick. "
        "Lower it to about 12 for weaker events and more false picks.",
    )
    min_hz: PositiveFloat = Field(1.0, description="The lowest frequency listened to; ocean noise lies below 1 Hz.")
    max_hz: PositiveFloat = Field(100.0, description="The highest frequency listened to, if the records reach it.")
    max_s_minus_p_s: float = Field(
        20.0, ge=1, le=120, description="How long after a P its S is sought; 20 s is a distance of about 160 km."
    )
    again: bool = Field(
        True, description="Seek weak arrivals near each located event's predicted times, before it is located for good."
    )
    low_band_hz: tuple[PositiveFloat, PositiveFloat] = Field(
        (1.0, 5.0), description="The low band of the frequency index, log10(high-band / low-band amplitude)."
    )
    high_band_hz: tuple[PositiveFloat, PositiveFloat] = Field(
        (5.0, 15.0), description="The high band of the frequency index."
    )

    @model_validator(mode="after")
    def _bands_are_in_order(self) -> Self:
        if self.max_hz < 2 * self.min_hz:
            raise ValueError("max_hz must be at least twice min_hz")
        if not self.low_band_hz[0] < self.low_band_hz[1] <= self.high_band_hz[0] < self.high_band_hz[1]:
            raise ValueError("each band needs its lower corner first, and low_band_hz must lie below high_band_hz")
        return self


class AssociateSettings(Settings):
    """How picks are grouped into earthquakes. What is not given follows from the network's size."""

    min_picks: int | None = Field(
        None, ge=4, description="The fewest picks that make an event. Default: 5 to 12, by the number of stations."
    )
    min_p_and_s: int | None = Field(
        None,
        ge=0,
        description="The fewest stations with both P and S. Default: 1 to 3, by the number of stations, "
        "or none if P picks alone reach `min_picks`.",
    )
    tolerance_s: PositiveFloat | None = Field(
        None, description="The largest residual of an event's pick. Default: 0.4 s plus 0.6 s per 100 km of aperture."
    )
    margin_km: PositiveFloat | None = Field(
        None, description="How far outside the network events are sought. Default: half its aperture, up to 100 km."
    )
    max_depth_km: float | None = Field(
        None,
        gt=0,
        le=800,
        description="The greatest depth at which events are sought. Default: half the aperture, but at least 30 km, "
        "or three apertures if that is less.",
    )
    false_events_per_day: PositiveFloat = Field(
        0.1,
        description="An event is dropped if stray picks would line up as well more often than this; in a swarm, "
        "more often than one in fifty of its events.",
    )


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
