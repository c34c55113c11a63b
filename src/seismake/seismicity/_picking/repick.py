"""A second look at the records, now that the earthquakes are known: the arrivals too weak to trigger."""

import bisect
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from seismake.earth._coordinates import distance_azimuth
from seismake.earth._traveltime import first_arrivals, ray_model
from seismake.seismicity._cuts.cutting import around
from seismake.seismicity._cuts.sites import sites_of
from seismake.seismicity._location.sensors import SENSOR_COLUMNS, site_names
from seismake.seismicity._picking.amplitude import (
    Responses,
)
from seismake.seismicity._picking.picks import (
    PICK_COLUMNS,
    SAME_ARRIVAL_S,
    in_order,
    is_near,
    pick_row,
    sensor_motions,
)
from seismake.seismicity._picking.settings import PickSettings
from seismake.signal._onsets.motion import Motion
from seismake.signal._onsets.onset import pick_expected
from seismake.signal._records.record import Record

#: Arrivals are sought out to this multiple of the distance of an event's farthest pick. Farther, more of those that
#: are found are noise.
_MAX_DISTANCE_RATIO = 1.5

Row = dict[str, Any]


@dataclass
class _EventAtStation:
    """One earthquake at one station: its predicted times, how far off they may be, and the picks that it has."""

    event_id: str
    distance_km: float
    predicted_s: dict[str, float]
    margin_s: float
    picks: dict[str, Row]

    def arrival_s(self, phase: str) -> float:
        return self.picks[phase]["time_s"] if phase in self.picks else self.predicted_s[phase]


def pick_again(
    catalog: pd.DataFrame,
    picks: pd.DataFrame,
    sensors: pd.DataFrame,
    read: Callable[[str, str], Iterable[Record]],
    model: pd.DataFrame | float,
    tolerance_s: float,
    settings: PickSettings,
    responses: Responses,
) -> pd.DataFrame:
    """The picks with weak arrivals added (`repicked`).

    `catalog` holds located events, `sensors` placed rows for each site, and `read(network, station)` gives a
    station's records.
    """
    rays = ray_model(model)
    absent = {name: "" if kind is str else np.nan for name, kind in PICK_COLUMNS.items() if name not in picks}
    picks = picks.assign(**absent, repicked=False)
    if catalog.empty or not settings.again:
        return picks
    own = picks[picks["event_id"].isin(catalog["event_id"])]
    origin = catalog.set_index("event_id").loc[own["event_id"]]
    own_m, *_ = distance_azimuth(origin["latitude"], origin["longitude"], *own[SENSOR_COLUMNS[:2]].to_numpy().T)
    reach_km = (
        _MAX_DISTANCE_RATIO
        * pd.Series(own_m / 1000, origin.index).groupby(level=0).max()[catalog["event_id"]].to_numpy()
    )
    by_station = {key: group.to_dict("records") for key, group in picks.groupby(site_names(picks, sensors))}
    for site in sites_of(sensors.dropna(subset="station_latitude")):
        name, place = site.name, site.place
        metres, *_ = distance_azimuth(
            catalog["latitude"], catalog["longitude"], place["station_latitude"], place["station_longitude"]
        )
        events = catalog.assign(distance_km=metres / 1000)[metres / 1000 <= reach_km]
        if events.empty:
            continue
        rows = by_station.setdefault(name, [])
        times_s = first_arrivals(
            rays, [["P"], ["S"]], events["distance_km"], events["depth_km"], place["sensor_depth_km"]
        )
        paths = _events_at_station(events, times_s.time_s, rows, tolerance_s)
        records = filter(site.holds, read(place["network"], place["station"]))
        motions = list(sensor_motions(around(records, [path.predicted_s["P"] for path in paths]), settings))
        _add_weak_arrivals(paths, rows, motions, place, responses)
    # A new pick lacks the columns that only a user's table has.
    blank = {name: "" for name, column in picks.items() if not pd.api.types.is_numeric_dtype(column)}
    table = pd.DataFrame([blank | row for group in by_station.values() for row in group], columns=picks.columns)
    return in_order(table if len(table) else picks)


def _events_at_station(
    events: pd.DataFrame, travel_s: np.ndarray, rows: list[Row], tolerance_s: float
) -> list[_EventAtStation]:
    paths = {}
    for event, (p_s, s_s) in zip(events.itertuples(), travel_s.T, strict=True):
        # The model errs by a few percent of a path that it was not fitted to.
        margin_s = min(tolerance_s, 0.1 + 2 * event.rms_s + 0.02 * s_s, 0.45 * (s_s - p_s))
        predicted_s = {"P": event.time_s + p_s, "S": event.time_s + s_s}
        paths[event.event_id] = _EventAtStation(event.event_id, event.distance_km, predicted_s, margin_s, {})
    for row in rows:
        path = paths.get(row["event_id"])
        # Beyond the crossover the trigger often finds Pg alone, and the weak Pn is still to be sought.
        if path and (row.get("phase_name") != "Pg" or row["time_s"] < path.predicted_s["P"] + 2 * path.margin_s):
            path.picks.setdefault(row["phase"], row)
    return sorted(paths.values(), key=lambda path: path.predicted_s["P"])


def _covering(motions: list[Motion], time_s: float) -> list[Motion]:
    return [motion for motion in motions if motion.start_s <= time_s < motion.end_s]


def _add_weak_arrivals(
    paths: list[_EventAtStation], rows: list[Row], motions: list[Motion], place: Row, responses: Responses
) -> None:
    """Pick the missing arrivals. A new pick replaces an unassociated one at its time, and yields to an event's."""
    associated_s = sorted(row["time_s"] for row in rows if row["event_id"])
    found_s = []
    for path, phase in ((path, phase) for path in paths for phase in "PS" if phase not in path.picks):
        span_s = path.predicted_s[phase] - path.margin_s, path.predicted_s[phase] + path.margin_s
        after_s = (path.arrival_s("P") + span_s[0]) / 2 if phase == "S" else -math.inf
        onsets = [(pick_expected(motion, phase, span_s, after_s), motion) for motion in _covering(motions, span_s[0])]
        clear = [(onset, motion) for onset, motion in onsets if onset]
        if not clear:
            continue
        onset, motion = min(clear, key=lambda pair: pair[0].uncertainty_s)
        if not is_near(associated_s, onset.time_s, min(SAME_ARRIVAL_S, path.margin_s)):
            next_s = path.arrival_s("S") if phase == "P" else math.inf
            path.picks[phase] = pick_row(motion, onset, next_s, responses) | place
            path.picks[phase] |= {"event_id": path.event_id, "repicked": True}
            rows.append(path.picks[phase])
            bisect.insort(associated_s, onset.time_s)
            found_s.append(onset.time_s)
    found_s.sort()
    rows[:] = [row for row in rows if row["event_id"] or not is_near(found_s, row["time_s"], SAME_ARRIVAL_S)]
