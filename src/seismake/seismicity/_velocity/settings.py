"""Settings of the fit of a velocity model."""

from pydantic import Field

from seismake._core.settings import Settings


class FitModelSettings(Settings):
    """How the layers' velocities and the station corrections are solved for."""

    starts: int = Field(
        5, ge=1, le=100, description="Starting models: the given one, and slower, faster, steeper and flatter ones."
    )
    samples: int = Field(
        24, ge=10, le=1000, description="Fits with noise on the picks and other interfaces, which give the errors."
    )
    max_events: int = Field(
        300, ge=10, description="Most events in the fit: each station's best-recorded ones. All are then located."
    )
    seed: int = Field(0, ge=0, description="Seed of that noise.")
