"""Settings of picking."""

import re
from typing import Any, Self

from pydantic import Field, PositiveFloat, model_validator

from seismake._core.settings import Settings

#: SeisBench's name for the weights that a network was published with.
_ORIGINAL = "original"


class OnsetSettings(Settings):
    """How onsets are found in the records."""

    threshold: float = Field(
        22.0,
        ge=5,
        description="The trigger's score, a log-likelihood ratio summed over octave bands, that makes a pick. "
        "Lower it to about 12 for weaker events and more false picks.",
    )
    min_hz: PositiveFloat = Field(
        1.0,
        description="The lowest frequency used; ocean noise lies below 1 Hz. Unless it is given, a regional network "
        "gets 0.7 or 0.5.",
    )
    max_hz: PositiveFloat = Field(100.0, description="The highest frequency used, if the records reach it.")
    max_s_minus_p_s: float = Field(
        20.0,
        ge=1,
        le=120,
        description="How long after a P its S is sought; 20 s is a distance of about 160 km. Unless it is given, a "
        "regional network gets 60 or 120.",
    )

    @model_validator(mode="after")
    def _spans_an_octave(self) -> Self:
        if self.max_hz < 2 * self.min_hz:
            raise ValueError("max_hz must be at least twice min_hz")
        return self


class PickSettings(OnsetSettings):
    """How onsets are found in the records, and what is measured on each earthquake.

    >>> PickSettings(threshold=12).threshold
    12.0
    """

    network: str | None = Field(
        None,
        min_length=1,
        description="A SeisBench model, such as PhaseNet or EQTransformer, to find the onsets in place of the trigger. "
        "It needs the extra `neural`.",
    )
    weights: str = Field(
        _ORIGINAL,
        min_length=1,
        description="The network's weights: a name, which SeisBench downloads once, or the path of a .pt file.",
    )
    min_probability: float | None = Field(
        None, gt=0, lt=1, description="The network's probability that makes a pick. The default comes with the weights."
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

    @model_validator(mode="before")
    @classmethod
    def _threshold_is_no_probability(cls, values: Any) -> Any:
        threshold = values.get("threshold") if isinstance(values, dict) and values.get("network") else None
        if re.fullmatch(r"0?[.,]\d+", str(threshold)):
            raise ValueError(f"threshold is the classical trigger's. For a network, write min_probability: {threshold}")
        return values

    @model_validator(mode="after")
    def _weights_have_a_network(self) -> Self:
        if not self.network and (self.weights != _ORIGINAL or self.min_probability):
            raise ValueError("weights and min_probability are a neural picker's. Name it too, as in network: PhaseNet")
        return self

    @model_validator(mode="after")
    def _bands_are_in_order(self) -> Self:
        if not self.low_band_hz[0] < self.low_band_hz[1] <= self.high_band_hz[0] < self.high_band_hz[1]:
            raise ValueError("each band needs its lower corner first, and low_band_hz must lie below high_band_hz")
        return self
