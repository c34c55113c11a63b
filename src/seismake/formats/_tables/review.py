"""An analyst's table of corrections to picks and events."""

import numpy as np
import pandas as pd

from seismake.formats._tables import columns as known
from seismake.formats._tables.columns import Column, key
from seismake.formats._tables.compound import CODES, codes, identifiers, times_s
from seismake.formats._tables.picks import first_arrival_phase, polarity_of
from seismake.formats._tables.table import Table
from seismake.formats._text import FilePath

_REVIEW = (
    Column("action", "action", "text"),
    Column("event_id", known.EVENT_NAMES, "text"),
    Column("event_time_s", "event_time origin_time", "time", known.ZONES),
    known.NETWORK,
    known.STATION,
    known.LOCATION,
    known.CHANNEL,
    Column("phase", "phase", "text"),
    Column("time_s", "time pick_time new_time arrival_time", "time", known.ZONES),
    *known.CALENDAR,
    Column("uncertainty_s", "uncertainty", units=known.SECONDS, bounds=(0, 1e3)),
    Column("polarity", "polarity first_motion", "text"),
    Column("comment", "comment comments reason note notes remark why", "text"),
)
_EXAMPLE = "action,event_id,station,phase,time,comment"
_ACTIONS = {"move": "move", "add": "add", **dict.fromkeys(("drop", "delete", "remove", "reject"), "drop")}
#: The `phase` of a row that drops a station's readings for magnitudes.
AMPLITUDE = "amplitude"


def read_review(path: FilePath, time_zone: str | None = None) -> pd.DataFrame:
    """The rows, with their `line`. `action` is move, add or drop; a row without a station is of a whole event.

    A `polarity` of 0 says that the first motion is unclear, and NaN that the row says nothing of it.
    """
    table = Table(path, _REVIEW, _EXAMPLE, may_be_empty=True)
    table.require("action")
    rows = pd.DataFrame(
        {"line": table.lines.astype(int), "event_id": list(map(_filled, identifiers(table, "event_id")))}
    )
    action = table.texts("action", lambda text: _ACTIONS.get(_verb(text), ""))
    table.refuse(action == "", "action", "{} is not an action", "Write move, add or drop")
    of_event = table.texts("station", _filled) == ""
    table.refuse(of_event & (action != "drop"), "station", "The station is missing", "Name the pick's station")
    says_pick = table.texts("action", lambda text: key(text).endswith("pick")).astype(bool)
    says_event = table.texts("action", lambda text: key(text).endswith("event")).astype(bool)
    hint = "Name the station to drop a pick; leave station and phase empty to drop the event"
    table.refuse(
        of_event & (says_pick | (table.texts("phase", _filled) != "")), "station", "The station is missing", hint
    )
    table.refuse(says_event & ~of_event, "station", "A whole event is dropped, but {} is named", hint)

    phase = table.texts("phase", lambda text: AMPLITUDE if key(text) == AMPLITUDE else first_arrival_phase(text))
    wrong = (phase == "") & ((table.texts("phase", _filled) != "") | (action != "drop"))
    hint = f"Give P or S. A drop may also name the {AMPLITUDE}, or nothing for all of the station's picks"
    table.refuse(wrong | ((phase == AMPLITUDE) & (action != "drop")), "phase", "{} is not a phase here", hint)
    timed = any(name in table for name in ("time_s", "date", "second"))
    time_s = times_s(table, time_zone) if timed else np.full(len(table), np.nan)
    event_time_s = table.times_s("event_time_s", time_zone, needs_seconds=True)
    polarity = table.texts(
        "polarity", lambda text: np.nan_to_num(polarity_of(text)) if _filled(text) else np.nan
    ).astype(float)
    table.refuse((abs(polarity) > 0) & (phase != "P"), "polarity", "Only a P has a first motion", "Delete it")
    lacking = np.isnan(time_s) & ((action == "add") | ((action == "move") & np.isnan(polarity)))
    table.refuse(lacking, "time_s", "The pick's new time is missing", "Write it as 2024-01-31T14:05:09.25")
    unnamed = (rows["event_id"] == "").to_numpy() & np.isnan(event_time_s)
    hint = "Give its event_id, or its origin time under event_time"
    table.refuse(unnamed & (np.isnan(time_s) | (phase == AMPLITUDE)), "event_id", "The row names no event", hint)

    rows = rows.assign(action=action, event_time_s=np.where(of_event & np.isnan(event_time_s), time_s, event_time_s))
    rows = rows.assign(phase=phase, time_s=np.where(of_event, np.nan, time_s), polarity=polarity)
    rows = rows.assign(uncertainty_s=table.numbers("uncertainty_s"), comment=table.prose("comment"))
    rows = rows.assign(**dict.fromkeys(CODES, ""))
    if not of_event.all():
        table.keep(np.flatnonzero(~of_event))
        rows.loc[~of_event, list(CODES)] = pd.DataFrame(codes(table)).to_numpy()
    return rows.astype(dict.fromkeys(("event_id", "action", "phase", "comment", *CODES), "str"))


def _filled(text: str) -> str:
    """A cell, without what R and pandas write for an empty one."""
    return "" if text.lower() in ("na", "nan", "n/a", "null") else text


def _verb(text: str) -> str:
    """
    >>> _verb("Drop event"), _verb("move_pick")
    ('drop', 'move')
    """
    return key(text).removesuffix("pick").removesuffix("event")
