"""What became of each row of a review table, over all batches."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from seismake._core.findings import warn
from seismake._core.names import MAX_NAMES
from seismake._core.time import iso
from seismake.seismicity._review.apply import LOG_COLUMNS

_COLUMNS = [
    "line", "action", "event_id", "event_time", "network", "station", "phase", "time", "polarity", "applied",
    "outcome", "matched_event_id", "previous_time", "moved_s", "comment",
]  # fmt: skip


def review_log(rows: pd.DataFrame | None, logs: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """The rows with their outcomes. One near a midnight is tried on both days; those that fit nowhere are told."""
    if rows is None:
        return pd.DataFrame(columns=_COLUMNS).astype({"applied": bool})
    tried = pd.concat([pd.DataFrame(columns=list(LOG_COLUMNS)).astype(LOG_COLUMNS), *logs], ignore_index=True)
    unspecific = tried["outcome"].astype(str).str.startswith("no event")
    tried = tried.iloc[np.lexsort([unspecific, ~tried["applied"].astype(bool)])].drop_duplicates("key")
    log = rows.merge(tried.astype({"key": str}), on="key", how="left")
    log = log.assign(applied=log["applied"].eq(True), matched_event_id=log["matched_event_id"].fillna(""))
    log["outcome"] = log["outcome"].fillna("no event has this id")
    if len(failed := log[~log["applied"]]):
        named = "; ".join(f"line {row.line}: {row.outcome}" for row in failed[:MAX_NAMES].itertuples())
        message = (
            f"{len(failed)} of the {len(log)} rows of the review table are not applied ({named}). "
            "review_log.csv has them all; correct them, or delete those that are no longer needed."
        )
        warn("review_unmatched", message, ["review"])
    log["moved_s"] = (log["time_s"] - log["previous_time_s"]).where(log["action"] != "drop").round(3)
    for name in "event_time", "time", "previous_time":
        log[name] = [iso(time_s, 3) if np.isfinite(time_s) else "" for time_s in log[f"{name}_s"]]
    return log[_COLUMNS]


def dropped_amplitudes(log: pd.DataFrame) -> pd.DataFrame:
    """The `event_id` and `station` of the readings that are not to count for magnitudes."""
    own = log[log["applied"] & (log["phase"] == "amplitude")]
    return own[["station"]].assign(event_id=own["matched_event_id"])
