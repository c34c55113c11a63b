"""The settings of a microtremor study."""

from typing import Literal

from pydantic import Field

from seismake._core.settings import Paths, Place, Sources
from seismake.hv._settings import HvSettings
from seismake.inversion._settings import InversionSettings
from seismake.microtremor._step_settings import (
    Band,
    DispersionSettings,
    FkSettings,
    Frequencies,
    SensorSettings,
    SpacSettings,
    WindowSettings,
)


class MicrotremorStudy(Sources):
    """One site: array records, shots and a dispersion curve, or any of them."""

    arrays: dict[str, Sources] | None = Field(
        None, description="Layouts deployed at different times, by name. The default is one array of everything."
    )
    shots: Paths | None = Field(
        None, description="Hammer blows on a line: SEG-2, SEG-Y or SU files with their geometry, or a shots table."
    )
    dispersion: Paths | None = Field(None, description="Curves to invert, alone or joined to the records' own.")
    log: str | None = Field(None, description="A borehole's layers, to draw over the profile and compare with it.")
    position: Place | None = Field(
        None, description="Where the site is on the index's map. The default is the middle of its stations."
    )
    frequencies: Frequencies = Field(default_factory=Frequencies, description="Where the curves are given.")
    windows: WindowSettings = Field(default_factory=WindowSettings, description="Cutting and masking the records.")
    sensors: SensorSettings = Field(default_factory=SensorSettings, description="Finding faulty sensors.")
    spac: SpacSettings = Field(default_factory=SpacSettings, description="Spatial autocorrelation.")
    fk: FkSettings = Field(default_factory=FkSettings, description="Beamforming and Capon's method.")
    hv: HvSettings = Field(default_factory=HvSettings, description="The H/V ratio of three-component stations.")
    curves: DispersionSettings = Field(default_factory=DispersionSettings, description="What counts as usable.")
    bands: list[Band] = Field([], description="Frequency bands of the measured curves to trim or relabel.")
    inversion: InversionSettings | Literal[False] = Field(
        default_factory=InversionSettings, description="The search for Vs profiles; `false` stops at the curve."
    )
