"""The rows of a review table, each given to just the batches that it may touch, so that a new row costs one batch."""

import hashlib

import numpy as np
import pandas as pd

from seismake._core.time import day_start_s
from seismake.formats._tables.review import read_review
from seismake.seismicity._location.sensors import SENSOR_COLUMNS, place_picks
from seismake.seismicity._review.ids import time_of_id
from seismake.seismicity._study.inputs import Seismicity, when_s

#: An event belongs to the day of its first pick, which may come this long before or after the time in a row.
_MARGIN_S = 300.0


def review_of(study: Seismicity, events: pd.DataFrame) -> pd.DataFrame | None:
    """The rows, each with a `key` of its content, and with its event's origin time if its id tells that."""
    if not study.settings.review:
        return None
    rows = read_review(study.file(study.settings.review, "review"), study.settings.time_zone)
    contents = rows.drop(columns=["line", "comment"]).to_numpy().tolist()
    rows["key"] = pd.Series([hashlib.sha256(repr(cells).encode()).hexdigest()[:16] for cells in contents], dtype="str")
    names = (events["event_id"] + " " + events["aliases"]).tolist()
    listed_s = {
        name: time_s
        for event_id, own, time_s in zip(events["event_id"], names, when_s(events), strict=True)
        for name in (event_id, *own.split())
    }
    by_id_s = [listed_s[name] if name in listed_s else time_of_id(name) for name in rows["event_id"]]
    study.found(f"{len(rows)} corrections from review")
    return rows.assign(event_time_s=rows["event_time_s"].fillna(pd.Series(by_id_s, dtype=float)))


def rows_by_batch(
    rows: pd.DataFrame | None, batches: list[str], stations: pd.DataFrame | None
) -> dict[str, pd.DataFrame]:
    """For the batches that have any, their rows: placed, and without what would re-run a job for nothing.

    A batch's name begins with its first day, unless its events have no time.
    """
    if rows is None or rows.empty:
        return {}
    rows = rows.drop(columns=["line", "comment"]).drop_duplicates("key", keep="last")
    when = rows["time_s"].fillna(rows["event_time_s"])
    if stations is None:
        rows = rows.assign(**dict.fromkeys(SENSOR_COLUMNS, np.nan))
    else:
        rows = place_picks(rows.assign(time_s=when), stations).assign(time_s=rows["time_s"])
    first_s = rows["time_s"].groupby(rows["event_id"].mask(rows["event_id"] == "")).transform("min")
    anchor_s = rows["event_time_s"].fillna(first_s).fillna(when).to_numpy()
    dated = [name for name in batches if name[0].isdigit()]
    starts_s = [day_start_s(name[:10]) for name in dated]
    before, home, after = (
        np.maximum(np.searchsorted(starts_s, anchor_s + shift_s, side="right") - 1, 0)
        for shift_s in (-_MARGIN_S, 0, _MARGIN_S)
    )
    timed = np.isfinite(anchor_s)
    own = {
        name: rows.assign(home=home == number)[timed & (before <= number) & (number <= after)]
        for number, name in enumerate(dated)
    }
    own |= {name: rows.assign(home=False) for name in batches if name not in dated}
    return {name: part for name, part in own.items() if len(part)}
