"""Settings of a study of distant earthquakes."""

from typing import Literal, Self

from pydantic import Field, model_validator

from seismake._core.settings import Paths, Settings, Sources
from seismake.inversion._settings import InversionSettings
from seismake.teleseismic._events.settings import MeasureSettings, Trigger


class Selection(Settings):
    """Which earthquakes are worth measuring. A value that the catalogue does not give rejects nothing."""

    min_magnitude: float = Field(5, description="Smaller earthquakes seldom rise above the long-period noise.")
    max_depth_km: float = Field(200, description="Deeper earthquakes excite overtones more than the fundamental mode.")
    min_distance_km: float = Field(
        300, ge=0, description="Nearer, the surface wave has not yet left the S wave behind."
    )
    max_distance_km: float = Field(
        18_000, gt=0, description="Near the antipode, waves arrive from all directions at once."
    )


class CombineSettings(Settings):
    """How the events make one curve.

    >>> CombineSettings(min_events=3).min_events
    3
    """

    min_events: int = Field(1, ge=1, description="A period is usable only with this many events.")
    max_sigma_percent: float = Field(3, gt=0, description="A period is usable only with a smaller error than this.")
    timing_error_s: float = Field(
        0.125, gt=0, description="The timing error from which each triangle's error bound follows (Ogawa 1983)."
    )


class ScanSettings(Settings):
    """The scan of Moho depth in a fixed model.

    >>> ScanSettings(min_depth_km=20, max_depth_km=60).max_depth_km
    60.0
    """

    model: str | None = Field(
        None,
        description="A layers table of crust and mantle. Its crustal layers are stretched together to each depth. "
        "The default is an average continent.",
    )
    min_depth_km: float = Field(10, ge=1, description="Shallowest Moho to try.")
    max_depth_km: float = Field(80, le=150, description="Deepest Moho to try.")
    crust_sigma_percent: float = Field(
        3, ge=0, le=10, description="How well the model's crustal velocities are known; this widens the band."
    )
    mantle_sigma_percent: float = Field(2, ge=0, le=10, description="Likewise for the mantle.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.max_depth_km < self.min_depth_km + 5:
            raise ValueError("max_depth_km must be at least 5 km below min_depth_km")
        return self


class TeleseismicStudy(MeasureSettings, Sources):
    """Rayleigh phase velocity across a network from distant earthquakes, and the crust's thickness."""

    events: Paths | None = Field(
        None, description="Origins, as CSV or QuakeML. Without it they come from SAC headers, or else from a trigger."
    )
    trigger: Trigger | bool | None = Field(
        None,
        description="Find earthquakes by STA/LTA in continuous records. The default does so only when no origins are "
        "given; `true` or settings here add what it finds to them.",
    )
    select: Selection = Field(Selection(), description="Which earthquakes to measure.")
    combine: CombineSettings = Field(CombineSettings(), description="How the events make one curve.")
    scan: ScanSettings = Field(ScanSettings(), description="The scan of Moho depth in a fixed model.")
    inversion: InversionSettings | Literal[False] = Field(
        InversionSettings(), description="The Bayesian inversion for Vs and Moho depth; `false` leaves it out."
    )
