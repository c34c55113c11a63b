"""Settings of the measurement of one earthquake."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from seismake._core.settings import Settings
from seismake.teleseismic._phase.reference import plausible_km_s

#: More periods than this are a slip in `step_s`: neighbouring filters would pass nearly the same band.
_MAX_PERIODS = 200


class Periods(Settings):
    """The periods at which phase velocity is measured.

    >>> Periods(min_s=20, max_s=40, step_s=10).values_s().tolist()
    [20.0, 30.0, 40.0]
    """

    min_s: float = Field(10, ge=1, le=300, description="Shortest period.")
    max_s: float = Field(100, ge=1, le=300, description="Longest period.")
    step_s: float = Field(5, gt=0, description="Step between periods.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.max_s < self.min_s:
            raise ValueError("max_s is below min_s")
        if (self.max_s - self.min_s) / self.step_s > _MAX_PERIODS:
            raise ValueError(f"step_s gives more than {_MAX_PERIODS} periods")
        return self

    def values_s(self) -> np.ndarray:
        """The periods to measure.

        Returns
        -------
        The periods in s, from `min_s` in steps of `step_s` up to `max_s`.

        Examples
        --------
        >>> Periods(min_s=20, max_s=45, step_s=10).values_s().tolist()
        [20.0, 30.0, 40.0]
        """
        count = int((self.max_s - self.min_s) / self.step_s + 1e-9) + 1
        return np.round(self.min_s + self.step_s * np.arange(count, dtype=float), 6)


class Filter(Settings):
    """The window on the group arrival, and the zero-phase narrow-band filter that follows it."""

    kind: Literal["gaussian", "boxcar"] = Field("gaussian", description="`boxcar` is the filter of Ogawa (1983).")
    alpha: float = Field(
        150,
        ge=5,
        le=1000,
        description="The Gaussian filter is exp(-alpha (f/f0 - 1)²). The default is about as narrow as the boxcar.",
    )
    bandwidth_hz: float = Field(0.001, gt=0, le=0.02, description="Nominal width 2h of the boxcar filter.")
    window_periods: float | None = Field(
        None,
        ge=3,
        le=100,
        description="Length of the Gaussian window (four standard deviations), in periods. The default is 4 up to "
        "4,000 km, and grows with the root of the distance as the wave train lengthens. A longer window lets in less "
        "noise but more scattered waves.",
    )


class VelocityRange(Settings):
    """A range of velocities."""

    min_km_s: float = Field(gt=0, le=10, description="Lowest velocity.")
    max_km_s: float = Field(gt=0, le=10, description="Highest velocity.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.max_km_s <= self.min_km_s:
            raise ValueError("max_km_s must be above min_km_s")
        return self


class Quality(Settings):
    """What is left out."""

    min_snr: float = Field(
        4, ge=1, description="Least ratio of the group arrival's amplitude to the record's background at that period."
    )
    max_deviation_deg: float = Field(
        30, gt=0, le=180, description="A wave further off the great circle is a reflection or another earthquake."
    )
    max_scatter_rad: float = Field(
        0.5, gt=0, description="Phases that scatter more about the wavefront are several waves that interfere."
    )
    station_offset_rad: float = Field(
        0.2,
        gt=0,
        description="A station is left out when its phase is off by more than this over an octave of periods, and "
        "by far more than the other stations'. Working instruments agree within about 0.1 rad.",
    )
    site_radius_m: float = Field(500, ge=0, description="Sensors closer than this are one site, and never a pair.")
    event_error_percent: float = Field(
        1,
        gt=0,
        description="The error that scattered waves leave in one earthquake's velocity, however well the stations "
        "agree, for a network some wavelengths wide; it doubles for a small one. The scatter between events takes "
        "its place as they accumulate.",
    )
    max_event_sigma_percent: float = Field(
        10, gt=0, description="One event's or pair's velocity is rejected when its error is larger."
    )


class MeasureSettings(Settings):
    """How one earthquake is measured.

    >>> MeasureSettings(filter={"kind": "boxcar"}).filter.bandwidth_hz
    0.001
    """

    periods: Periods = Field(Periods(), description="The periods to measure.")
    filter: Filter = Field(Filter(), description="The narrow-band filter.")
    group_velocity: VelocityRange = Field(
        VelocityRange(min_km_s=2.2, max_km_s=4.2),
        description="Where to look for the fundamental mode, as its mean speed from the source. Overtones and S "
        "waves are faster.",
    )
    phase_velocity: VelocityRange | None = Field(
        None,
        description="Plausible phase velocities; others are rejected. The default depends on the period and spans "
        "the Earth's range. Ogawa (1983) used 3.0 to 4.0 km/s for Japan at 10 to 40 s.",
    )
    quality: Quality = Field(Quality(), description="Limits for stations, periods and pairs.")

    def plausible_km_s(self, period_s: float) -> tuple[float, float]:
        """The range of phase velocities to accept.

        Parameters
        ----------
        period_s
            The period in s.

        Returns
        -------
        The lowest and the highest velocity in km/s: `phase_velocity` if it is set, and else the Earth's range.

        Examples
        --------
        >>> MeasureSettings().plausible_km_s(20)
        (2.7, 4.3)
        """
        if self.phase_velocity:
            return self.phase_velocity.min_km_s, self.phase_velocity.max_km_s
        low, high = plausible_km_s(period_s)
        return float(low), float(high)


class Trigger(Settings):
    """The STA/LTA trigger that finds earthquakes in continuous long-period records."""

    min_period_s: float = Field(15, ge=2, description="Short end of the band, clear of the ocean's microseisms.")
    max_period_s: float = Field(50, ge=4, description="Long end of the band.")
    sta_s: float = Field(60, gt=0, description="Length of the short-term average.")
    lta_s: float = Field(1200, gt=0, le=3600, description="Length of the long-term average.")
    ratio: float = Field(6, gt=1, description="STA/LTA of the power at which a station triggers.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.max_period_s <= self.min_period_s or self.lta_s <= self.sta_s:
            raise ValueError("max_period_s must be above min_period_s, and lta_s above sta_s")
        return self
