"""The plan of measuring single points, where the records are no array."""

from seismake._core.plan_file import RuleSettings
from seismake.hv._settings import PointSettings


class MeasureStays(RuleSettings):
    hv: PointSettings
