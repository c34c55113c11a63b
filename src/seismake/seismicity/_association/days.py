"""Which day a pick or an earthquake belongs to."""

import numpy as np
import pandas as pd

from seismake._core.time import DAY_S, day_start_s

#: The picks this close to a midnight are associated on their own, alike for the day before and the day after.
#: It is longer than the arrivals of a local or regional earthquake last.
MIDNIGHT_S = 300.0


def near_days(time_s: pd.Series, days: list[str], margin_s: float = 0.0) -> np.ndarray:
    """Whether each time lies in one of the days, or within a margin of one."""
    numbers = [day_start_s(day) // DAY_S for day in days]
    return np.isin((time_s - margin_s) // DAY_S, numbers) | np.isin((time_s + margin_s) // DAY_S, numbers)


def picks_of_days(picks: pd.DataFrame, first_pick_s: pd.Series, days: list[str]) -> pd.DataFrame:
    """The unassociated picks of some days, and all picks of the events whose `first_pick_s` lies in them."""
    time_s = picks["event_id"].map(first_pick_s.drop("", errors="ignore")).astype(float).fillna(picks["time_s"])
    return picks[near_days(time_s, days)].reset_index(drop=True)
