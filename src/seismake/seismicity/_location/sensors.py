"""Where each pick was made."""

from enum import IntEnum
from fnmatch import fnmatchcase

import numpy as np
import pandas as pd

from seismake.seismicity._location.ellipsoid import earth_centred_km
from seismake.signal._records.record import NO_LOCATION, location_code

SENSOR_COLUMNS = ["station_latitude", "station_longitude", "sensor_depth_km", "ground_depth_km"]
CODES = ["network", "station", "location", "channel"]
#: Rows of a station table that lie closer than this are one site, whichever of them a pick means: the
#: difference in travel time is about a pick's own error.
_SAME_SITE_KM = 0.2


class Match(IntEnum):
    """How a pick was tied to a row of the station table."""

    CLEAR = 0
    #: These two leave it without a place.
    UNLISTED = 1
    TWO_PLACES = 2
    #: It could be from sensors at several depths, and is given to the shallowest.
    TWO_DEPTHS = 3
    OTHER_LOCATION = 4
    OUTSIDE_EPOCHS = 5


def numbers(frame: pd.DataFrame, column: str, default: float = np.nan) -> np.ndarray:
    """A column that may be missing, wholly or in part."""
    if column not in frame:
        return np.full(len(frame), default, float)
    values = frame[column]
    floats = values.to_numpy() if values.dtype == float else values.to_numpy(float, na_value=np.nan)
    return np.where(np.isnan(floats), default, floats)


def codes_of(frame: pd.DataFrame) -> pd.DataFrame:
    """The four codes as text, empty where they are not given."""
    return pd.DataFrame({name: frame[name].fillna("").astype(str) if name in frame else "" for name in CODES})


def place_picks(picks: pd.DataFrame, stations: pd.DataFrame) -> pd.DataFrame:
    """The picks with their sensor's latitude and longitude, and its and the ground's depth below sea level (km).

    These are NaN for a station that is not listed, and for a code that could mean either of two sites.
    """
    return picks.assign(**dict(zip(SENSOR_COLUMNS, match_picks(picks, stations)[0].T, strict=True)))


def match_picks(picks: pd.DataFrame, stations: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Each pick's values of `SENSOR_COLUMNS`, and its `Match`."""
    table = _StationRows(stations)
    time_s, names = picks["time_s"].to_numpy(float), []
    group = np.zeros(len(picks), int)
    for name in CODES:
        index, values = pd.factorize(picks[name]) if name in picks else (np.full(len(picks), -1), [])
        group = pd.factorize(group * (len(values) + 1) + index + 1)[0]
        names.append(np.array([*map(str, values), ""], object)[index])
    chosen, matches = np.full(len(picks), -1), np.full(len(picks), Match.UNLISTED, np.int8)
    order, ends = group.argsort(kind="stable"), np.bincount(group).cumsum().tolist()
    for start, end in zip([0, *ends], ends, strict=False):
        members = order[start:end]
        codes = [column[members[0]] for column in names]
        rows, listed = table.of_location(*codes)
        if not rows:
            continue
        if len(rows) == 1 and table.always[rows[0]]:
            chosen[members], matches[members] = rows[0], listed
            continue
        # A pick without a time sorts after the infinite edge, into an epoch of its own.
        edges_s = np.unique(np.append(table.epochs_s[rows], np.inf))
        epoch = np.searchsorted(edges_s, time_s[members], side="right")
        for number, first in zip(*np.unique(epoch, return_index=True), strict=True):
            row, match = table.choose(rows, codes[3], time_s[members[first]])
            own = members[epoch == number]
            matches[own] = match or listed
            chosen[own] = -1 if match == Match.TWO_PLACES else row
    return np.vstack([table.places, np.full(4, np.nan)])[chosen], matches


class _StationRows:
    """A station table, searched by a pick's codes and time."""

    def __init__(self, stations: pd.DataFrame) -> None:
        self._has_depth = np.isfinite(numbers(stations, "depth_m"))
        latitude, longitude = numbers(stations, "latitude"), numbers(stations, "longitude")
        elevation_m, depth_m = numbers(stations, "elevation_m", 0), numbers(stations, "depth_m", 0)
        start_s, end_s = numbers(stations, "start_s", -np.inf), numbers(stations, "end_s", np.inf)
        self.always = np.isinf(start_s) & np.isinf(end_s)
        self.places = np.column_stack([latitude, longitude, (depth_m - elevation_m) / 1000, 0 - elevation_m / 1000])
        self.epochs_s = np.column_stack([start_s, end_s])
        self._site_km = earth_centred_km(np.radians(latitude), np.radians(longitude))
        self._codes = codes_of(stations).to_numpy().tolist()
        self._by_name: dict[str, list[int]] = {}
        shallow_first = np.argsort(depth_m, kind="stable")
        for row in shallow_first[np.isfinite(latitude + longitude)[shallow_first]].tolist():
            network, station = self._codes[row][:2]
            for name in (station, f"{network}{station}", f"{network}.{station}") if network else (station,):
                self._by_name.setdefault(name, []).append(row)

    def of_location(self, network: str, station: str, location: str, channel: str) -> tuple[list[int], Match]:
        """The rows that a pick may mean, shallowest first. Its network must agree, and its location should."""
        rows = self._by_name.get(station) or self._by_name.get(network + station, [])
        rows = [row for row in rows if not network or self._codes[row][0] in ("", network)]
        rows = [row for row in rows if network and self._codes[row][0]] or rows
        if not location:
            # Formats write "none" and "unknown" alike. It is "none" if the pick's channel is listed so.
            plain = [row for row in rows if self._codes[row][2] == NO_LOCATION]
            is_plain = channel and any(fnmatchcase(channel, self._codes[row][3] or "*") for row in plain)
            return plain if is_plain else rows, Match.CLEAR
        if named := [row for row in rows if fnmatchcase(location_code(location), location_code(self._codes[row][2]))]:
            return named, Match.CLEAR
        general = [row for row in rows if not self._codes[row][2]]
        return (general, Match.CLEAR) if general else (rows, Match.OTHER_LOCATION)

    def choose(self, rows: list[int], channel: str, time_s: float) -> tuple[int, Match]:
        """One of those rows, by the pick's time and channel."""
        running = [row for row in rows if not (time_s < self.epochs_s[row, 0] or time_s >= self.epochs_s[row, 1])]
        rows = self._of_channel(running or rows, channel.upper())
        if (np.linalg.norm(self._site_km[rows] - self._site_km[rows[0]], axis=1) > _SAME_SITE_KM).any():
            return rows[0], Match.TWO_PLACES
        if np.ptp(self.places[rows, 2]) > _SAME_SITE_KM:
            return rows[0], Match.TWO_DEPTHS
        return rows[0], Match.CLEAR if running else Match.OUTSIDE_EPOCHS

    def _of_channel(self, rows: list[int], channel: str) -> list[int]:
        """Those that name the channel, else another component of its sensor, else the whole station."""
        codes = {row: self._codes[row][3].upper() for row in rows}
        if named := [row for row in rows if channel and fnmatchcase(channel, codes[row])]:
            return named
        if len(channel) == 3 and (siblings := [row for row in rows if codes[row][:-1] == channel[:2]]):
            return siblings
        # StationXML's row for a station has no depth: it marks the site, and the sensors are its channels.
        if any(self._codes[row][2] and codes[row].isalnum() for row in rows):
            rows = [row for row in rows if self._has_depth[row] or codes[row]]
        return [row for row in rows if channel and not codes[row]] or rows


def site_numbers(frame: pd.DataFrame, among: pd.DataFrame | None = None) -> np.ndarray:
    """For placed picks or sensors, which of its station's sites each is at: 0, unless they lie well apart.

    One station code may stand for a borehole and its wellhead, or for a whole array. The sites are those of the rows
    `among`, by default the frame's own, and count from the shallowest.
    """
    keys, listed = ["network", "station", *SENSOR_COLUMNS[2::-1]], frame if among is None else among
    station, count = pd.factorize(listed["station"], use_na_sentinel=False)[0], len(listed)
    place, last = np.column_stack([numbers(listed, name, np.inf) for name in keys[2:]]), np.zeros(count, int)
    last[station] = np.arange(count)
    if (place == place[last[station]]).all():
        return np.zeros(len(frame), int)
    own, known = (
        pd.concat([codes_of(rows)[keys[:2]], rows.reindex(columns=keys[2:]).astype(float)], axis=1)
        for rows in (frame, frame if among is None else among)
    )
    places = known.dropna().drop_duplicates().sort_values(keys)
    places = places[places.duplicated(keys[:2], keep=False)]
    sites = np.zeros(len(frame), int)
    members = own.groupby(keys[:2]).indices if len(places) else {}
    for name, own_places in places.groupby(keys[:2]):
        sites_km: list[np.ndarray] = []
        for point_km in _points_km(own_places):
            if all(np.linalg.norm(point_km - site_km) > _SAME_SITE_KM for site_km in sites_km):
                sites_km.append(point_km)
        if len(sites_km) > 1 and name in members:
            apart_km = np.linalg.norm(_points_km(own.iloc[members[name]])[:, None] - sites_km, axis=2)
            sites[members[name]] = np.nan_to_num(apart_km).argmin(axis=1)
    return sites


def site_names(frame: pd.DataFrame, among: pd.DataFrame | None = None) -> np.ndarray:
    """`NET.STA`, and after it the `site_numbers` other than 0."""
    codes, numbers = codes_of(frame), site_numbers(frame, among)
    names = (codes["network"] + "." + codes["station"]).to_numpy(object, copy=True)
    names[numbers > 0] += [f"/{number}" for number in numbers[numbers > 0]]
    return names


def _points_km(placed: pd.DataFrame) -> np.ndarray:
    latitude, longitude, depth_km = placed[SENSOR_COLUMNS[:3]].to_numpy(float).T
    return earth_centred_km(np.radians(latitude), np.radians(longitude), depth_km)
