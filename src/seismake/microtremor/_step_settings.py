"""The settings of each step, apart from the study's so that a step's code does not depend on the others'."""

from typing import Literal, Self

from pydantic import Field, model_validator

from seismake._core.settings import Settings


class Frequencies(Settings):
    """The frequencies of the dispersion curves."""

    min_hz: float | None = Field(None, ge=0.01, description="The lowest. The default follows from the layout.")
    max_hz: float | None = Field(None, gt=0.01, le=1000, description="The highest. The default does too.")
    count: int | None = Field(
        None, ge=2, le=500, description="How many, evenly spaced in log frequency. The default is 12 an octave."
    )

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min_hz and self.max_hz and self.min_hz >= self.max_hz:
            raise ValueError("min_hz must be below max_hz")
        return self


class WindowSettings(Settings):
    """How records are cut and masked."""

    length_s: float = Field(
        614.4, ge=60, le=7200, description="Windows lie on one grid from 1970-01-01 UTC, and are the unit of storage."
    )
    segment_s: float | None = Field(
        None,
        ge=1,
        description="The segments that give spectra, rounded to the window's length over a power of two. "
        "The default holds six periods of the longest wave that the layout could measure.",
    )
    transient_ratio: float = Field(
        4.0,
        gt=1,
        description="A sixteenth of a segment this many times louder than its window's median is masked. "
        "Steady noise stays under 3.",
    )


class SensorSettings(Settings):
    """When a sensor counts as faulty. Each is compared with what its neighbours predict for its place."""

    keep: list[str] = Field([], description="Station codes to use whatever the checks say, unless they have no signal.")
    min_coherence: float = Field(
        0.5, ge=0, le=1, description="The least coherence with that prediction, as a share of what is expected."
    )
    max_phase_deg: float = Field(
        30.0, gt=0, description="The largest phase lag behind it; more means a wrong clock or another response."
    )
    max_turn_deg: float = Field(
        15.0, gt=0, description="A stated azimuth is corrected if the records put it further off than this."
    )


class SpacSettings(Settings):
    """Spatial autocorrelation."""

    ring_tolerance: float = Field(
        0.06, gt=0, le=0.3, description="Pairs whose distances are within this share of one radius form a ring."
    )
    anisotropy: float = Field(
        0.35,
        ge=0,
        le=1,
        description="The expected size of the azimuthal harmonics of the noise, which the fit of J0 allows for: "
        "0 for waves from all sides alike, 0.7 for a single direction.",
    )


class FkSettings(Settings):
    """Frequency-wavenumber analysis."""

    loading: float = Field(
        0.02,
        gt=0,
        le=1,
        description="Added to the diagonal of the coherency matrix for Capon's method, which steadies its inverse.",
    )
    peaks: int = Field(3, ge=1, le=10, description="The most peaks kept for a block of time and a frequency.")
    min_peak_ratio: float = Field(
        0.3, gt=0, le=1, description="A further peak needs this share of the highest one's power."
    )


class DispersionSettings(Settings):
    """What counts as usable."""

    max_error: float = Field(
        0.12, gt=0, description="The largest error of measurement of a usable point, as a share of its velocity."
    )
    min_error: float = Field(
        0.02,
        ge=0,
        description="The least sigma, as a share of velocity: no ground is so evenly layered that a curve is better.",
    )
    higher_modes: Literal["clear", "never"] = Field(
        "clear",
        description="Whether a higher mode's points are usable when its number is clear, or only if `bands` says so.",
    )


class Band(Settings):
    """A frequency band of a measured curve to leave out, to accept, or to count as another mode."""

    wave: Literal["rayleigh", "love"] = Field("rayleigh", description="The wave of the curve.")
    mode: int = Field(
        0,
        ge=0,
        description="The ridge's number, from 0 for the slowest: its mode in `dispersion.csv` with `inversion: false`.",
    )
    min_hz: float | None = Field(None, gt=0, description="The lowest frequency. The default is the curve's own.")
    max_hz: float | None = Field(None, gt=0, description="The highest frequency. The default is the curve's own.")
    min_m_s: float | None = Field(
        None,
        gt=0,
        description="The lowest velocity. With this or `max_m_s` the entry is a box, as dragged in the report: it "
        "takes the points in it whatever their ridge, and overrules the entries before it.",
    )
    max_m_s: float | None = Field(None, gt=0, description="The highest velocity of a box.")
    use: bool = Field(
        True,
        description="`false` trims the band, whatever other entries say, but for a later box. "
        "`true` confirms its mode, so that its points are inverted as that mode.",
    )
    accept: bool = Field(
        False,
        description="`true` also uses the band's measured points that a limit of wavelength, fit or error rejected. "
        "The report says so.",
    )
    as_mode: int | None = Field(
        None, ge=0, le=9, description="The mode that the band really is. Where two entries give one, the later wins."
    )

    @property
    def is_box(self) -> bool:
        """Whether it selects by velocity, and not by ridge."""
        return bool(self.min_m_s or self.max_m_s)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.is_box and self.mode:
            raise ValueError("an entry selects by mode or by velocities, not both. To give a mode, use as_mode")
        if self.min_m_s and self.max_m_s and self.min_m_s >= self.max_m_s:
            raise ValueError("min_m_s must be below max_m_s")
        if self.min_hz and self.max_hz and self.min_hz >= self.max_hz:
            raise ValueError("min_hz must be below max_hz")
        return self
