"""What the planner tells the jobs that read a batch's earthquakes off the records."""

import pandas as pd

from seismake._core.plan_file import RuleSettings
from seismake.seismicity._picking.settings import PickSettings


class PickOrigins(RuleSettings):
    pick: PickSettings
    layers: pd.DataFrame | None


class MeasureEvents(RuleSettings):
    pick: PickSettings
