"""What the planner of a borehole study tells its scripts."""

from typing import NamedTuple

import pandas as pd

from seismake._core.plan_file import PlanFile, RuleSettings
from seismake.borehole._settings import EventSettings, Selection, SpectrumSettings
from seismake.signal._records.response import Response


class ChannelSetup(NamedTuple):
    """How a channel was installed. Without an azimuth, it points as its code says."""

    depth_m: float
    azimuth_deg: float | None
    response: Response | None


class Piece(NamedTuple):
    """One cut, or a day at most of continuous records. Its events begin between `start_s` and `end_s`."""

    continuous: bool
    start_s: float
    end_s: float


class BatchFacts(PlanFile):
    """What a batch's manifest holds beside its records."""

    top_depth_m: float
    #: One for each span of the manifest.
    pieces: list[Piece]
    #: The channels by their ids. Each distinct setup stands once, since responses are long and seldom change.
    setups: list[dict[str, ChannelSetup]]
    #: For each piece, its index in `setups`.
    setup_indices: list[int]


class SensorDepth(NamedTuple):
    """A sensor, and one of the depths at which it stood."""

    depth_m: float
    sensor: str


class MeasureBorehole(RuleSettings):
    events: EventSettings
    spectra: SpectrumSettings


class CombineBorehole(RuleSettings):
    batches: list[str]
    select: Selection
    #: The Konno-Ohmachi bandwidth of the spectral ratios, with which the log's response is smoothed too.
    smoothing: float
    #: The layers of the log, with no value missing.
    log: pd.DataFrame | None
    sensors: list[SensorDepth]


class ReportBorehole(RuleSettings):
    spectra: SpectrumSettings
    high_pass_hz: float
    #: Those at the depth with which the others are compared.
    top_sensors: list[str]
    #: The borehole's latitude and longitude, for the summary.
    place: dict[str, float | None]
