"""Settings of the correlation of events with each other, and of the search with templates."""

from typing import Self

from pydantic import Field, model_validator

from seismake._core.settings import Settings

#: A band narrower than an octave rings, so that every cycle fits as well as the next.
MIN_BAND_RATIO = 2.0
#: A window holds at least this many periods of the band's top.
_MIN_WINDOW_PERIODS = 8
#: And at most this many, beyond which the cuts of a catalogue no longer fit in memory.
_MAX_WINDOW_PERIODS = 1000


class WindowSettings(Settings):
    """How each event's P and S waves are cut from the records."""

    min_hz: float = Field(2, gt=0, description="Lower corner of the band.")
    max_hz: float = Field(15, gt=0, le=10_000, description="Upper corner. Raise both for mines and small networks.")
    window_s: float = Field(
        1.2, gt=0, description="Length of the S window. That of P is two thirds of it, and ends before S."
    )
    max_lag_s: float = Field(0.5, gt=0, description="Largest shift that is tried, from the picks or predicted times.")

    @model_validator(mode="after")
    def _windows_suit_the_band(self) -> Self:
        if self.max_hz < MIN_BAND_RATIO * self.min_hz:
            raise ValueError(f"max_hz must be at least {MIN_BAND_RATIO:g} times min_hz")
        shortest_s, longest_s = _MIN_WINDOW_PERIODS / self.max_hz, _MAX_WINDOW_PERIODS / self.max_hz
        if not shortest_s <= self.window_s <= longest_s:
            raise ValueError(f"for this band, window_s must lie between {shortest_s:.3g} and {longest_s:.3g}")
        if not 1 / self.max_hz <= self.max_lag_s <= longest_s:
            raise ValueError(f"for this band, max_lag_s must lie between {1 / self.max_hz:.3g} and {longest_s:.3g}")
        return self


class CorrelateSettings(WindowSettings):
    """Which events are correlated, and which times are kept."""

    neighbours: int = Field(
        20, ge=1, le=1000, description="How many of the nearest earlier events each is paired with."
    )
    max_separation_km: float = Field(10, gt=0, description="Events farther apart are not paired.")
    min_correlation: float = Field(0.7, gt=0, lt=1, description="A lower peak gives no differential time.")
    family_correlation: float = Field(
        0.8, gt=0, lt=1, description="Two events with this mean correlation over their stations are of one family."
    )


class TemplateWindows(WindowSettings):
    """Templates are longer than the windows that time a wave, since length tells an event from noise."""

    window_s: float = Field(
        4, gt=0, description="Length of the S window. That of P is two thirds of it, and ends before S."
    )
    max_lag_s: float = Field(
        0.2, gt=0, description="Largest shift of one station against the others that is tried, to locate a detection."
    )


class TemplateSettings(TemplateWindows):
    """Which events are templates, and what counts as a detection."""

    min_snr: float = Field(3, ge=1, description="A window is used if its waves are this many times the noise.")
    max_templates: int = Field(
        300, ge=1, description="With more clear events than this, the clearest of each cubic kilometre go first."
    )
    false_per_day: float = Field(
        0.01, gt=0, le=1, description="False detections expected in a day, of all templates. It sets the threshold."
    )
    min_separation_s: float = Field(2, gt=0, description="Detections that are closer in time are one earthquake.")
