"""The settings of a borehole study."""

from typing import Literal, Self

from pydantic import Field, model_validator

from seismake._core.settings import Place, Settings, Sources

#: The noise window before an earthquake. A longer one reaches lower frequencies, but meets more earlier events.
NOISE_BEFORE_S = 30.0


class EventSettings(Settings):
    """How earthquakes are found, and which channels and samples are trusted.

    >>> EventSettings(records="cuts").high_pass_hz
    0.5
    """

    records: Literal["auto", "cuts", "continuous"] = Field(
        "auto",
        description="`cuts`: each segment of record is one earthquake. `continuous`: earthquakes are found with the "
        "trigger. `auto` takes a segment no longer than `max_cut_s` for a cut.",
    )
    max_cut_s: float = Field(900, gt=0, description="The longest segment of record that `auto` takes for a cut.")
    max_length_s: float = Field(
        180, gt=0, le=1500, description="The most that an earthquake in continuous records may last."
    )
    max_s_minus_p_s: float = Field(40, gt=0, le=200, description="S is sought up to this long after P.")
    trigger_threshold: float | None = Field(
        None,
        gt=0,
        description="The trigger's score for an onset; higher finds fewer. By default, noise passes once a day.",
    )
    high_pass_hz: float = Field(
        0.5,
        gt=0,
        le=20,
        description="Peaks and noise are measured above this frequency, so that microseisms do not count.",
    )
    clip_level: float | None = Field(
        None,
        gt=0,
        description="Samples of this size, in the records' own units, are clipped. Flat tops are found without it.",
    )
    fault_factor: float = Field(
        8,
        gt=1,
        description="A channel is faulty if its noise or signal is this many times off both its own sensor's other "
        "components and what the other sensors lead one to expect.",
    )


class SpectrumSettings(Settings):
    """How each event's spectra are estimated.

    >>> SpectrumSettings(method="correlogram").spacing_hz
    2
    """

    method: Literal["multitaper", "correlogram"] = Field(
        "multitaper", description="Sine multitapers, or the lag-windowed correlograms of Blackman and Tukey."
    )
    tapers: int = Field(
        5, ge=3, le=40, description="The minimum number of tapers; more are used towards high frequencies."
    )
    spacing_hz: float = Field(
        2, gt=0, description="The correlogram's frequency spacing, one over twice its longest lag."
    )
    smoothing: float = Field(
        40, gt=0, description="Konno-Ohmachi bandwidth of the spectral ratio; a smaller one smooths more."
    )
    min_snr: float = Field(
        3, ge=0, description="A frequency is used where the amplitude is this many times the noise on both sensors."
    )


class Selection(Settings):
    """Which events enter the results. With a limit on S-P, an event that lacks either pick is left out.

    >>> Selection(max_s_minus_p_s=1.5).max_s_minus_p_s
    1.5
    """

    min_s_minus_p_s: float | None = Field(None, ge=0, description="Leave out events with a shorter S-P time.")
    max_s_minus_p_s: float | None = Field(None, gt=0, description="Leave out events with a longer S-P time.")
    max_peak: float | None = Field(
        None,
        gt=0,
        description="Leave out events that shook the top sensor more, in the units of `peak` in events.csv.",
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.max_s_minus_p_s is not None and (self.min_s_minus_p_s or 0) >= self.max_s_minus_p_s:
            raise ValueError("min_s_minus_p_s must be less than max_s_minus_p_s")
        return self


class BoreholeStudy(Sources):
    """Sensors at several depths in one hole. The shallowest is the top sensor."""

    position: Place | None = Field(
        None, description="Where the borehole is on the index's map. The default is where its sensors are."
    )
    log: str | None = Field(None, description="A table of layers, whose SH response is compared with the records'.")
    events: EventSettings = Field(default_factory=EventSettings, description="Finding and checking earthquakes.")
    spectra: SpectrumSettings = Field(default_factory=SpectrumSettings, description="Each event's spectra.")
    select: Selection = Field(default_factory=Selection, description="Which events enter the results.")
