"""What the planner tells the job that associates a day of picks."""

import pandas as pd

from seismake._core.plan_file import PlanFile, RuleSettings
from seismake.seismicity._association.settings import AssociateSettings
from seismake.seismicity._picking.settings import PickSettings


class DayStations(PlanFile):
    """The part `days/<day>/stations`: a row for each position of each channel in the day's records."""

    stations: pd.DataFrame


class DayPicks(PlanFile):
    """The part `days/<day>/picks`: given picks without an event, a little beyond the days' ends."""

    days: list[str]
    picks: pd.DataFrame
    stations: pd.DataFrame | None


class AssociatePicks(RuleSettings):
    associate: AssociateSettings
    #: For picking again; None without records.
    pick: PickSettings | None
    layers: pd.DataFrame | None
    #: Whether the picks come from `pick_records`.
    picked: bool
    #: Whether they come from a table instead.
    given: bool
    #: Whether there are records.
    records: bool
