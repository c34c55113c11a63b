"""The settings of the H/V spectral ratio, and of a survey of single points."""

import math
import sys
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from seismake._core.settings import Paths, Settings, Sources, Texts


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


class PointSettings(HvSettings):
    """What each point of a survey depends on."""

    window_s: float | None = Field(  # type: ignore[assignment]
        None,
        ge=5,
        le=1800,
        description="The length of the windows that give one ratio each. The default is 60 s: longer for a peak that "
        "needs it, and shorter where a record holds too few.",
    )
    transient_ratio: float = Field(
        4.0,
        gt=1,
        description="A transient is 2.5 s that are this many times louder than the median. Its window is left out if "
        "it has changed the ratio near the peak.",
    )
    reject_sigmas: Annotated[float, Field(ge=1.5)] | Literal[False] = Field(
        2.0,
        description="Reject windows whose own peak lies this many standard deviations from the others' (Cox et al. "
        "2020); `false` keeps all.",
    )


class PeakChoice(Settings):
    """An engineer's decision on one point."""

    min_hz: float | None = Field(None, gt=0, description="Seek this point's peak above this.")
    max_hz: float | None = Field(None, gt=0, description="Seek this point's peak below this.")
    trim_hz: list[tuple[float, float]] = Field([], description="More stretches in which no peak is sought.")
    accept: bool | None = Field(
        None, description="`true` uses its peak whatever the criteria say, and `false` rejects the point."
    )

    def band(self, survey: HvSettings) -> dict[str, Any]:
        """The survey's `min_hz`, `max_hz` and `trim_hz` with this point's own in force."""
        min_hz = self.min_hz or (survey.min_hz if (survey.min_hz or 0) < (self.max_hz or math.inf) else None)
        max_hz = self.max_hz or (survey.max_hz if survey.max_hz > (self.min_hz or 0) else math.inf)
        return {"min_hz": min_hz, "max_hz": max_hz, "trim_hz": survey.trim_hz + self.trim_hz}

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        HvSettings(min_hz=self.min_hz, max_hz=self.max_hz or sys.float_info.max, trim_hz=self.trim_hz)
        return self


class Bedrock(Settings):
    """The law depth = a f0^b: given, or fitted to known depths."""

    a_m: float | None = Field(None, gt=0, description="A given law's depth at 1 Hz.")
    b: float | None = Field(None, ge=-3, le=-0.3, description="A given law's exponent, which is negative.")
    vs_m_s: float | None = Field(
        None, ge=15, le=3000, description="In place of those, the soil's mean Vs: the depth is a quarter wavelength."
    )
    scatter: float = Field(
        0.2, gt=0, le=1, description="The standard deviation of true depths about a given law, as a share of them."
    )
    boreholes: Paths | None = Field(
        None, description="Tables of drilled depths to fit the law to: `bedrock_m`, with a position or a `point`."
    )
    studies: Texts | None = Field(
        None, description="Array and borehole studies of this campaign to fit it to, such as `microtremor/site-a`."
    )

    @model_validator(mode="after")
    def _one_law(self) -> Self:
        if (self.a_m is None) != (self.b is None):
            raise ValueError("a law needs both a_m and b")
        if bool(self.a_m) + bool(self.vs_m_s) + bool(self.boreholes or self.studies) != 1:
            raise ValueError("give one of: a_m with b; vs_m_s; or boreholes and studies to fit a law to")
        return self


class HvStudy(PointSettings, Sources):
    """A survey: each stay of a three-component sensor at one place is a point."""

    points: dict[str, PeakChoice] = Field({}, description="Decisions on single points, by their names.")
    bedrock: Bedrock | None = Field(
        None, description="How a peak gives the depth to bedrock. Without it, none is given."
    )
    map_reach_m: float | None = Field(
        None, gt=0, description="Maps and sections reach this far from a point. The default follows their spacing."
    )
    sections: dict[str, Annotated[list[str | tuple[float, float]], Field(min_length=2)]] | None = Field(
        None,
        description="Lines by name, each a list of points' names or of positions: `[latitude, longitude]`, or `[x_m, "
        "y_m]` in a survey in metres. The default is one line along the survey.",
    )

    @field_validator("points", "sections", mode="before")
    @classmethod
    def _left_empty(cls, value: Any) -> Any:
        return value or {}
