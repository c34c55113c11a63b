"""A review table's rows, applied to a batch of picks.

An automatic event's id changes with its first origin time, so a row finds its event by id where it can, and else by
time. Rows say how things are to end up: a move of a pick that has since vanished adds it, and an addition of one that
has since been made moves it.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from seismake._core.usage import DROPPED
from seismake.seismicity._location.arrays import POSITION, numbers, wave_of
from seismake.seismicity._location.sensors import CODES, SENSOR_COLUMNS, codes_of
from seismake.seismicity._location.settings import MIN_STATIONS
from seismake.seismicity._review.ids import time_of_id

#: What became of each row: its `key`, the event's id today, and the time that a moved or dropped pick had.
LOG_COLUMNS = {"key": str, "applied": bool, "matched_event_id": str, "previous_time_s": float, "outcome": str}
#: With other picks or another model, an origin time moves by up to this,
_SAME_EVENT_S = 2.0
#: and by this share of the travel times.
_SAME_EVENT_SHARE = 0.1
#: Of two events within reach, the nearer is meant only if the other is this many times as far off.
_CLEARLY_NEARER = 3.0
#: A pick this close to the time of a dropped one is the same reading.
_SAME_PICK_S = 0.5
#: A pick that is moved without an event's name lies at most this far from its new time.
_MAX_MOVE_S = 5.0
#: No wave takes longer to cross a regional network, so such a pick has a wrong date or hour.
_MAX_TRAVEL_S = 600.0
#: P's travel time over S-P.
_P_TIME_PER_LAG = 1.37


class Reviewed(NamedTuple):
    """The events, with a row for each dropped one; the picks, with the column `review`; and the log."""

    events: pd.DataFrame
    picks: pd.DataFrame
    log: pd.DataFrame
    dropped: list[str]


class _NoMatchError(Exception):
    """Why a row cannot be applied."""


def apply_review(events: pd.DataFrame, picks: pd.DataFrame, rows: pd.DataFrame | None) -> Reviewed:
    """Apply placed rows in order. Those that are at `home` in this batch may make a new event of added picks."""
    if rows is None or rows.empty:
        return Reviewed(events, picks, pd.DataFrame(columns=list(LOG_COLUMNS)).astype(LOG_COLUMNS), [])
    editor, log = _Editor(events, picks, rows), []
    for row in rows.to_dict("records"):
        try:
            log.append((row["key"], True, *editor.apply(row)))
        except _NoMatchError as error:
            log.append((row["key"], False, "", np.nan, str(error)))
    picks = editor.picks
    gone = picks["event_id"].isin(editor.dropped)
    picks = picks.assign(event_id=picks["event_id"].mask(gone, ""), review=picks["review"].mask(gone, "event dropped"))
    origin_s = editor.spans.loc[editor.dropped, "origin_s"]
    if len(unlisted := origin_s[~origin_s.index.isin(events["event_id"])]):
        events = pd.concat([events, unlisted.rename("time_s").rename_axis("event_id").reset_index()], ignore_index=True)
    return Reviewed(events, picks, pd.DataFrame(log, columns=list(LOG_COLUMNS)).astype(LOG_COLUMNS), editor.dropped)


def without_dropped(catalog: pd.DataFrame, dropped: list[str]) -> pd.DataFrame:
    """The catalogue, in which the dropped events keep their rows but have no origin."""
    gone = catalog["event_id"].isin(dropped)
    places = [name for name in catalog if name.removeprefix("given_") in POSITION]
    blank = {name: catalog[name].mask(gone) for name in places}
    return catalog.assign(**blank, status=catalog["status"].mask(gone, DROPPED)) if dropped else catalog


def still_standing(catalog: pd.DataFrame, picks: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Without the events and picks that a review dropped, about which there is nothing more to tell."""
    if "review" not in picks:
        return catalog, picks
    return catalog[catalog["status"] != DROPPED], picks[~picks["review"].str.endswith("dropped")]


class _Editor:
    """The picks while they are corrected. Events are matched as they were before any row."""

    def __init__(self, events: pd.DataFrame, picks: pd.DataFrame, rows: pd.DataFrame) -> None:
        absent = {name: np.nan for name in ("uncertainty_s", "polarity") if name not in picks}
        self.picks = picks.assign(**absent, **codes_of(picks), weight=numbers(picks, "weight", 1), review="")
        self.picks = self.picks.reset_index(drop=True)
        self.spans = _spans(events, self.picks)
        self.dropped: list[str] = []
        aliases = zip(events["event_id"], events["aliases"], strict=True) if "aliases" in events else ()
        self._ids = {alias: name for name, own in aliases if isinstance(own, str) for alias in own.split()}
        self._ids |= {name: name for name in self.spans.index}
        self._named = {self._ids[name] for name in rows["event_id"] if name in self._ids}
        adding = rows[(rows["action"] != "drop") & rows["home"] & rows["time_s"].notna() & (rows["event_id"] != "")]
        self._new = {name for name, own in adding.groupby("event_id") if own["station"].nunique() >= MIN_STATIONS}

    def apply(self, row: dict[str, Any]) -> tuple[str, float, str]:
        """The event, the pick's former time, and what was done."""
        if not row["station"]:
            self.dropped = list(dict.fromkeys([*self.dropped, event := self._event(row)]))
            return event, np.nan, "event dropped"
        if row["phase"] == "amplitude":
            return self._event(row), np.nan, "amplitude dropped"
        return self._drop(row) if row["action"] == "drop" else self._set(row)

    def _event(self, row: dict[str, Any]) -> str:
        if row["event_id"] in self._ids:
            return self._ids[row["event_id"]]
        spans = self.spans
        off_s = (spans["origin_s"] - row["event_time_s"]).abs()
        off_s = off_s[off_s <= _SAME_EVENT_S + _SAME_EVENT_SHARE * (spans["middle_s"] - spans["origin_s"]).fillna(0)]
        # An event that other rows know by its present id is not the one that this row knew by another.
        off_s = (off_s[~off_s.index.isin(self._named)] if row["event_id"] else off_s).sort_values(kind="stable")
        if len(off_s) > 1 and off_s.iloc[1] < _CLEARLY_NEARER * off_s.iloc[0]:
            raise _NoMatchError(f"it could mean {off_s.index[0]} or {off_s.index[1]}")
        if len(off_s):
            return off_s.index[0]
        if row["event_id"] in self._new:
            return row["event_id"]
        raise _NoMatchError("no event has this id" if np.isnan(row["event_time_s"]) else "no event is at this time")

    def _at_station(self, row: dict[str, Any]) -> pd.DataFrame:
        """The picks that a row may mean, the nearest to its time first."""
        picks = self.picks[(self.picks["station"] == row["station"]) & (self.picks["review"] != "dropped")]
        for name in (name for name in ("network", "location") if row[name]):
            picks = picks[picks[name].isin(["", row[name]])]
        picks = picks[wave_of(picks["phase"]) == "PS".index(row["phase"])] if row["phase"] else picks
        return picks.assign(off_s=(picks["time_s"] - row["time_s"]).abs()).sort_values("off_s", kind="stable")

    def _drop(self, row: dict[str, Any]) -> tuple[str, float, str]:
        own = self._at_station(row)
        if np.isfinite(row["time_s"]):
            own = own[own["off_s"] <= _SAME_PICK_S][:1]
        else:
            own = own[own["event_id"] == self._event(row)]
        if own.empty:
            raise _NoMatchError("there is no such pick")
        self.picks.loc[own.index, ["event_id", "review"]] = "", "dropped"
        return own["event_id"].iloc[0], own["time_s"].iloc[0], "pick dropped"

    def _set(self, row: dict[str, Any]) -> tuple[str, float, str]:
        near = self._at_station(row)
        named = row["event_id"] or np.isfinite(row["event_time_s"])
        event = self._event(row) if named else self._event_of_pick(row, near)
        if event in self.spans.index and abs(row["time_s"] - self.spans.loc[event, "origin_s"]) > _MAX_TRAVEL_S:
            raise _NoMatchError(
                f"its time is {row['time_s'] - self.spans.loc[event, 'origin_s']:+.0f} s from the origin"
            )
        own = near[near["event_id"] == event]
        done = "moved" if len(own) else "added"
        own = own if len(own) else near[(near["event_id"] == "") & (near["off_s"] <= _SAME_PICK_S)]
        if own.empty and np.isnan(row["time_s"]):
            raise _NoMatchError("there is no such pick")
        label = own.index[0] if len(own) else self._append(row)
        previous_s, values = self.picks.loc[label, "time_s"], dict[str, Any](event_id=event)
        if np.isfinite(row["time_s"]):
            values |= {name: row[name] for name in ("time_s", "uncertainty_s")} | {"weight": 1.0, "review": done}
            # What the picker said of the old time does not hold for the new one.
            ours = np.isfinite(numbers(self.picks, "amplitude_counts")[label])
            stale = {"repicked": False, "phase_name": ""} | ({"polarity": np.nan} if ours else {})
            values |= {name: value for name, value in stale.items() if name in self.picks}
        else:
            done = "polarity set"
            values["review"] = self.picks.loc[label, "review"] or done
        values |= {"polarity": row["polarity"]} if np.isfinite(row["polarity"]) else {}
        for name, value in values.items():
            self.picks.loc[label, name] = value
        return event, previous_s if done == "moved" else np.nan, done if done == "polarity set" else f"pick {done}"

    def _event_of_pick(self, row: dict[str, Any], near: pd.DataFrame) -> str:
        """For a row that names no event: that of the pick which it moves, or the one whose waves are then passing."""
        joined = near[(near["event_id"] != "") & (near["off_s"] <= _MAX_MOVE_S)]
        if len(joined) and row["action"] == "move":
            return joined["event_id"].iloc[0]
        origin_s, last_s = self.spans["origin_s"], self.spans["last_s"]
        passing = self.spans.index[(origin_s <= row["time_s"]) & (row["time_s"] <= 2 * last_s - origin_s)]
        if len(passing) == 1:
            return passing[0]
        raise _NoMatchError(f"it could mean {' or '.join(passing[:2])}" if len(passing) else "no event is at this time")

    def _append(self, row: dict[str, Any]) -> int:
        """A new pick without a time yet, placed as the station's others are, or else as the row is."""
        alike = self._at_station(row | {"phase": ""}).dropna(subset="station_latitude")
        known = {name: row[name] for name in (*CODES, "phase", *SENSOR_COLUMNS)}
        if len(alike) and not (row["location"] or row["channel"]):
            known |= alike.iloc[0][["network", "location", *SENSOR_COLUMNS]].to_dict()
        if np.isnan(known["station_latitude"]) and self.picks["station_latitude"].notna().any():
            raise _NoMatchError(f"the station {row['station']} has no position")
        blank = {name: {"b": False, "O": ""}.get(column.dtype.kind, np.nan) for name, column in self.picks.items()}
        self.picks = pd.concat([self.picks, pd.DataFrame([blank | known])], ignore_index=True)
        return len(self.picks) - 1


def _spans(events: pd.DataFrame, picks: pd.DataFrame) -> pd.DataFrame:
    """By event: its origin time, as far as it is known before location, and the times of its middle and last picks."""
    joined = picks[picks["event_id"] != ""]
    spans = joined.groupby("event_id")["time_s"].agg(first_s="min", middle_s="median", last_s="max")
    given_s = pd.Series(numbers(events, "time_s"), events["event_id"])
    spans = spans.reindex(spans.index.union(given_s.index))
    p_s, s_s = (
        joined[wave_of(joined["phase"]) == wave].groupby(["event_id", "station"])["time_s"].min() for wave in (0, 1)
    )
    by_lag_s = (p_s - _P_TIME_PER_LAG * (s_s - p_s)).groupby("event_id").median()
    by_id_s = pd.Series([time_of_id(name) for name in spans.index], spans.index, float)
    origin_s = given_s.reindex(spans.index).fillna(by_id_s).fillna(by_lag_s).fillna(spans["first_s"])
    return spans.assign(origin_s=origin_s)
