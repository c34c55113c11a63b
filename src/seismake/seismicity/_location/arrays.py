"""From a table of picks to the arrays that are solved, and from the solution back to tables."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from seismake._stats.angles import wrap_deg
from seismake.earth._traveltime import CRUST, Floats, branch_of, takeoff_deg
from seismake.seismicity._catalog.tables import CATALOG_COLUMNS
from seismake.seismicity._location.ellipsoid import earth_centred_km
from seismake.seismicity._location.geiger import Integers, Readings
from seismake.seismicity._location.search import Problem, ranges
from seismake.seismicity._location.sensors import SENSOR_COLUMNS
from seismake.seismicity._location.sensors import numbers as numbers
from seismake.seismicity._location.settings import HypocentreSettings

#: The `status` of an event that has a position.
LOCATED = "located"
#: How the `status` of an event begins that has a position, but may be no earthquake.
DOUBTFUL = "doubtful: "
POSITION = ["latitude", "longitude", "depth_km"]
RAY_COLUMNS = ["residual_s", "travel_time_s", "distance_km", "azimuth_deg", "takeoff_deg"]
#: Names of phases that are a direct or refracted P or S. Reflections, depth phases and amplitude readings are not.
_FIRST_ARRIVAL = r"[Pp][GgNnBb*1]?|[Ss][GgNnBb*1HhVv]?|L[Gg]"
#: How many values `Readings.wave` can take.
WAVES = 2 * (CRUST + 1)


def wave_of(phase: pd.Series) -> Integers:
    """0 for a direct or refracted P, 1 for such an S, and -1 for anything else."""
    index, names = pd.factorize(phase)
    waves = [name[0] not in "Pp" if re.fullmatch(_FIRST_ARRIVAL, name) else -1 for name in map(str, names)]
    return np.array([*waves, -1], int)[index]


def named_branches(picks: pd.DataFrame) -> Integers:
    """The branch that each pick's `phase_name`, or else its `phase`, stands for; -1 for a bare P or S."""
    branch = np.full(len(picks), -1)
    for column in picks.columns.intersection(["phase", "phase_name"]).sort_values():
        index, names = pd.factorize(picks[column])
        own = np.array([*(branch_of(x) if x[1:].lower() in tuple("gnb*") else -1 for x in map(str, names)), -1])[index]
        branch = np.where(own >= 0, own, branch)
    return branch


def flags(frame: pd.DataFrame, column: str) -> np.ndarray:
    """A column of true and false that may be missing, wholly or in part."""
    return frame[column].eq(True).to_numpy(bool) if column in frame else np.zeros(len(frame), bool)


def numbered(*columns: np.ndarray) -> Integers:
    """A number for each distinct row of some columns, in their sorted order."""
    number = np.zeros(len(columns[0]), int)
    for column in columns:
        index, values = pd.factorize(column, sort=True, use_na_sentinel=False)
        number = pd.factorize(number * len(values) + index, sort=True)[0]
    return number


def located(catalog: pd.DataFrame) -> pd.DataFrame:
    """The rows that have a position."""
    return catalog[catalog["status"] == LOCATED]


def points_km(catalog: pd.DataFrame) -> Floats:
    """The hypocentres' Earth-centred positions, between which distances are plain."""
    latitude, longitude, depth_km = catalog[POSITION].to_numpy(float).T
    return earth_centred_km(np.radians(latitude), np.radians(longitude), depth_km)


@dataclass(frozen=True)
class Bulletin:
    """The picks of some events, at known sensors, as arrays."""

    ids: pd.Index
    picks: pd.DataFrame
    readings: Readings
    #: Per reading: its row of `picks`, whether it is a first arrival and a timed one, and its sensor's number.
    rows: Integers
    is_first: np.ndarray
    timed: np.ndarray
    sensor: Integers
    #: Per reading: its `named_branches`, and its weight even if it repeats an earlier reading's arrival.
    named: Integers
    stated_weight: Floats
    #: Per event: the time from which its readings count, since seconds from 1970 would cost digits.
    reference_s: Floats

    @property
    def slot(self) -> Integers:
        """A number for each reading's sensor and wave."""
        return WAVES * self.sensor + self.readings.wave

    @cached_property
    def _by_slot(self) -> tuple[Integers, Integers, int]:
        """The fitted readings, in order of event and slot; those keys; and the number of slots."""
        used, slots = np.flatnonzero(self.readings.weight > 0), int(self.slot.max(initial=0)) + 1
        keys, earliest = np.unique((self.readings.event * slots + self.slot)[used], return_index=True)
        return used[earliest], keys, slots

    def shared_readings(self, first: Integers, second: Integers) -> tuple[Integers, Integers, Integers]:
        """For pairs of events, each arrival that both have: the pair's number, and the reading of each event."""
        readings, keys, slots = self._by_slot
        begin, end = np.searchsorted(keys, [first * slots, (first + 1) * slots])
        own, pair = ranges(begin, end - begin), np.repeat(np.arange(len(first)), end - begin)
        wanted = keys[own] + (second - first)[pair] * slots
        theirs = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        shared = keys[theirs] == wanted
        return pair[shared], readings[own[shared]], readings[theirs[shared]]

    def picked_readings(self, rows: Integers) -> Integers:
        """For some readings, the fitted one of the same event, sensor and wave; -1 where there is none."""
        readings, keys, slots = self._by_slot
        return np.append(readings, -1)[pd.Index(keys).get_indexer((self.readings.event * slots + self.slot)[rows])]

    def hypocentres(self, catalog: pd.DataFrame) -> Floats:
        """A catalogue's origins, a row for each of `ids`, in the solver's form."""
        latitude, longitude, depth_km, time_s = catalog.reindex(columns=[*POSITION, "time_s"]).to_numpy(float).T
        return np.column_stack([np.radians(latitude), np.radians(longitude), depth_km, time_s - self.reference_s])

    def origins(self, hypocentres: Floats) -> dict[str, Floats]:
        """The reverse of `hypocentres`."""
        latitude, longitude, depth_km, time_s = hypocentres.T
        beyond_pole = np.cos(latitude) < 0
        return {
            "time_s": self.reference_s + time_s,
            "latitude": np.degrees(np.arctan2(np.sin(latitude), np.abs(np.cos(latitude)))),
            "longitude": wrap_deg(np.degrees(longitude) + 180 * beyond_pole),
            "depth_km": depth_km,
        }

    def per_pick(self, values: Floats, default: float = np.nan) -> Floats:
        """Values of the readings as a column of `picks`."""
        column = np.full(len(self.picks), default, dtype=float)
        column[self.rows] = values
        return column

    def ray_columns(self, problem: Problem, hypocentres: Floats) -> dict[str, Floats]:
        """Each pick's residual and ray."""
        residual_s, jacobian, distance_km = problem.paths(hypocentres)
        east, north, down, _ = jacobian.T
        travel_time_s = problem.readings.time_s - hypocentres[problem.readings.event, 3] - residual_s
        first = self.is_first
        values = (
            np.where(self.timed, residual_s, np.nan),
            np.where(first, travel_time_s, np.nan),
            distance_km,
            np.degrees(np.arctan2(-east, -north)) % 360,
            np.where(first, takeoff_deg(np.hypot(east, north), down), np.nan),
        )
        return {name: self.per_pick(value) for name, value in zip(RAY_COLUMNS, values, strict=True)}


def bulletin_of(ids: pd.Index, picks: pd.DataFrame, settings: HypocentreSettings) -> Bulletin:
    """The arrays for some events, from picks that carry their sensors' positions and any `correction_s`."""
    event, place = (
        ids.get_indexer(picks["event_id"]),
        np.column_stack([numbers(picks, name) for name in SENSOR_COLUMNS]),
    )
    time_s = numbers(picks, "time_s") - numbers(picks, "correction_s", 0)
    rows = np.flatnonzero((event >= 0) & np.isfinite(place).all(axis=1))
    rows = rows[np.lexsort((time_s[rows], event[rows]))]
    event, place, time_s, wave = event[rows], place[rows], time_s[rows], wave_of(picks["phase"])[rows]
    sensor = numbered(*place.T[:3])
    timed = np.isfinite(time_s) & (wave >= 0)
    stated_s = numbers(picks, "uncertainty_s")[rows]
    sigma_s = np.where(stated_s > 0, stated_s, np.where(wave, settings.s_uncertainty_s, settings.p_uncertainty_s))
    weight = np.where(timed & (numbers(picks, "weight", 1)[rows] > 0), 1 / sigma_s, 0)
    used = np.flatnonzero(weight)
    named, stated_weight = named_branches(picks)[rows], weight.copy()
    # Only a location can tell whether a phase such as Pg comes first; `later` is its word on that.
    branched = np.maximum(wave, 0) + 2 * np.maximum(named, 0) * flags(picks, "later")[rows]
    weight[repeated(event, sensor, branched, weight)] = 0
    reference_s, top_km = np.full(len(ids), np.nan), np.full(len(ids), np.nan)
    np.fmin.at(reference_s, event, np.floor(time_s))
    np.fmin.at(top_km, event[used], place[used, 3])
    top_km = np.nan_to_num(top_km) if settings.min_depth_km is None else np.full(len(ids), settings.min_depth_km)
    reference_s = np.nan_to_num(reference_s)
    readings = Readings(
        first=np.searchsorted(event, np.arange(len(ids) + 1)),
        depth_range_km=np.column_stack([np.minimum(top_km, settings.max_depth_km), [settings.max_depth_km] * len(ids)]),
        sensor_km=np.column_stack([earth_centred_km(*np.radians(place[:, :2].T)), place[:, 2]]),
        wave=branched,
        time_s=np.where(timed, time_s - reference_s[event], 0),
        weight=weight,
    )
    return Bulletin(ids, picks, readings, rows, wave >= 0, timed, sensor, named, stated_weight, reference_s)


def repeated(event: Integers, sensor: Integers, wave: Integers, weight: Floats) -> Integers:
    """The readings, in order of time, that have a weight and repeat an earlier one's arrival."""
    used = np.flatnonzero(weight)
    return used[pd.Index((WAVES * (event * (sensor.max(initial=0) + 1) + sensor) + wave)[used]).duplicated()]


def fit_columns(problem: Problem, hypocentres: Floats, kept: Floats) -> dict[str, np.ndarray]:
    """Each event's weighted residual and its stations' geometry; `kept` is each reading's share of its weight."""
    residual_s, jacobian, distance_km = problem.paths(hypocentres)
    weight, used = kept * problem.readings.weight**2, kept > 0
    event, events = problem.readings.event[used], len(hypocentres)
    azimuth_deg = np.degrees(np.arctan2(jacobian[used, 0], jacobian[used, 1]))
    nearest_km = np.full(events, np.nan)
    np.fmin.at(nearest_km, event, distance_km[used])
    with np.errstate(invalid="ignore"):
        rms_s = np.sqrt(problem.count(np.where(used, weight * residual_s**2, 0)) / problem.count(weight))
    return {
        "rms_s": rms_s,
        "n_picks": problem.count(used).astype(int),
        "gap_deg": azimuthal_gaps_deg(azimuth_deg, event, events),
        "n_s_picks": problem.count(used * (problem.readings.wave % 2)).astype(int),
        "nearest_km": nearest_km,
    }


def azimuthal_gaps_deg(azimuth_deg: Floats, event: Integers, events: int) -> Floats:
    """Each event's widest angle between two of its stations; NaN if it has none."""
    azimuth_deg = azimuth_deg % 360
    order = np.argsort(360 * event + azimuth_deg)
    azimuth_deg, event, gap_deg = azimuth_deg[order], event[order], np.full(events, np.nan)
    last = np.diff(event, append=events) > 0
    following = np.roll(azimuth_deg, -1)
    following[last] = azimuth_deg[np.roll(last, 1)] + 360
    np.fmax.at(gap_deg, event, following - azimuth_deg)
    return gap_deg


def as_catalog(columns: dict | pd.DataFrame) -> pd.DataFrame:
    """A catalogue with the usual columns first."""
    frame = pd.DataFrame(columns)
    frame = frame.reindex(columns=list(dict.fromkeys([*CATALOG_COLUMNS, *frame.columns])))
    frame["n_picks"] = numbers(frame, "n_picks", 0).astype(int)
    for name in "event_id", "status":
        frame[name] = frame[name].astype(str)
    return frame
