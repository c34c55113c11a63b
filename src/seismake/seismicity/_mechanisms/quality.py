"""Quality control of stations by their first motions."""

import pandas as pd
from scipy.special import bdtrc

from seismake._core.findings import warn
from seismake._core.names import MAX_NAMES

#: A ray that carries this share of the largest P amplitude is some 10° or more from a nodal plane.
MIN_CLEAR_RADIATION = 0.3


def suspect_stations(motions: pd.DataFrame) -> pd.DataFrame:
    """Stations that contradict their events' mechanisms too often for chance: `station, wrong, count`.

    Only readings well away from the nodal planes count. A station is suspect if a fair coin would be wrong as often
    less than once in twenty times, and a station that is wired rightly is far better than a coin.
    """
    clear = motions[motions["radiation"].abs() > MIN_CLEAR_RADIATION]
    wrong = (clear["radiation"] * clear["polarity"] < 0).groupby(clear["station"])
    counts = wrong.agg(wrong="sum", count="size").astype(int).reset_index()
    return counts[bdtrc(counts["wrong"] - 1, counts["count"], 0.5) < 0.05]


def check_polarities(motions: pd.DataFrame) -> None:
    """Name the stations that seem to be wired backwards."""
    if len(suspects := suspect_stations(motions)):
        named = ", ".join(
            f"{station} ({wrong} of {count})" for station, wrong, count in suspects.to_numpy()[:MAX_NAMES]
        )
        message = (
            f"These stations' first motions mostly contradict the mechanisms: {named}. If they were wired backwards, "
            "list them under mechanisms.reversed."
        )
        warn("sensor_reversed", message, suspects["station"])
