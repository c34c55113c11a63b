"""The plan of a survey, as its scripts read it."""

import pandas as pd

from seismake._core.plan_file import RuleSettings
from seismake.hv._settings import Bedrock, PeakChoice, PointSettings


class MeasurePoints(RuleSettings):
    hv: PointSettings


class MapPoints(RuleSettings):
    batches: list[str]
    #: A row for each point, from `plan_stays`.
    stays: pd.DataFrame
    bedrock: Bedrock | None
    boreholes: pd.DataFrame | None
    #: The other studies that the law is fitted to, as `SECTION/NAME`.
    studies: list[str]
    #: Those of them that give a profile.
    arrays: list[str]
    #: The layers of those that give a log.
    logs: dict[str, pd.DataFrame]
    map_reach_m: float | None
    sections: dict[str, list[str | tuple[float, float]]] | None


class DrawPoints(RuleSettings):
    pass


class ReportHv(RuleSettings):
    hv: PointSettings
    #: As the campaign file has them, for the lines that the page offers.
    points: dict[str, PeakChoice]
