"""The settings of the H/V spectral ratio."""

from typing import Literal, Self

from pydantic import Field, model_validator

from seismake._core.settings import Settings


class HvCurveSettings(Settings):
    """What a day's H/V curves depend on."""

    window_s: float = Field(
        60,
        ge=5,
        le=1800,
        description="The length of the segments that give one ratio each; ten periods of the peak at least.",
    )
    smoothing: float = Field(40, ge=5, le=200, description="Konno-Ohmachi bandwidth; a smaller one smooths more.")
    horizontals: Literal["quadratic_mean", "geometric_mean"] = Field(
        "quadratic_mean",
        description="How north and east are joined. Only the quadratic mean is the same at any azimuth of the sensor; "
        "the geometric one is about 15% lower.",
    )


class HvSettings(HvCurveSettings):
    """The ratio of horizontal to vertical motion at each three-component station."""

    min_hz: float | None = Field(
        None, gt=0, description="Seek the peak above this. The default is ten periods a window."
    )
    max_hz: float = Field(
        20,
        gt=0,
        description="Seek the peak below this. Higher ones mostly come from how the sensor sits on the topsoil.",
    )
    trim_hz: list[tuple[float, float]] = Field(
        [],
        description="Stretches of the curve, each as `[lowest, highest]`, in which no peak is sought and which are "
        "not inverted.",
    )

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min_hz and self.min_hz >= self.max_hz:
            raise ValueError("min_hz must be below max_hz")
        if any(not 0 <= low_hz < high_hz for low_hz, high_hz in self.trim_hz):
            raise ValueError("each stretch of trim_hz must be [lowest, highest]")
        return self
