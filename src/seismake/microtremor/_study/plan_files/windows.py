"""The plan of cutting a day's records into windows."""

from seismake._archive.setups import DaySensor
from seismake._core.plan_file import PlanFile, RuleSettings
from seismake.signal._windows.sampling import Sampling


class ArrayDayFacts(PlanFile):
    """The facts of the manifest of one day of an array."""

    sensors: dict[str, DaySensor]
    #: East and north of each sensor, NaN for a lone station without coordinates.
    position_m: list[tuple[float, float]]
    sampling: Sampling
    #: The numbers of the day's windows on the grid that counts from 1970.
    windows: list[int]
    #: Where a sensor was moved from pair to pair, it stands under several names, and these are the times of each.
    stays_s: dict[str, list[tuple[float, float]]] = {}  # noqa: RUF012


class CutWindows(RuleSettings):
    transient_ratio: float
