"""Where each channel's sensor was at a time, how it was oriented, and what its response was."""

import difflib
import fnmatch
import itertools
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from seismake._core.errors import InputError
from seismake._core.findings import warn_of_input
from seismake._core.time import iso
from seismake.earth._coordinates import Projection, distance_azimuth
from seismake.formats._stations.positions import NO_LOCATION
from seismake.formats._stations.responses import Responses
from seismake.signal._records.record import component, sensor
from seismake.signal._records.response import Response, ground_unit

Header = Mapping[str, Any]

#: Rows that agree this well give one position; 1e-6 degrees is about 0.1 m.
_TOLERANCES = {"latitude": 1e-6, "longitude": 1e-6, "x_m": 0.1, "y_m": 0.1}
#: Heights, depths and azimuths are often rounded to a whole metre or degree.
_DEFAULT_TOLERANCE = 0.5
#: A table and a header whose swapped coordinates agree this well, in degrees, describe one place.
_SWAP_TOLERANCE_DEG = 0.05
_OTHER_HORIZONTAL = {"N": "E", "E": "N", "1": "2", "2": "1", "X": "Y", "Y": "X", "NS": "EW", "EW": "NS"}


class Position(NamedTuple):
    """A sensor's place; None where unknown.

    `elevation_m` is the ground's, and the sensor lies `depth_m` below it. `azimuth_deg` is the direction of the
    channel itself, clockwise from north, and None for a vertical one.
    """

    x_m: float | None = None
    y_m: float | None = None
    latitude: float | None = None
    longitude: float | None = None
    elevation_m: float | None = None
    depth_m: float | None = None
    azimuth_deg: float | None = None

    @property
    def located(self) -> bool:
        """Whether there are horizontal coordinates."""
        return None not in (self.x_m, self.y_m) or None not in (self.latitude, self.longitude)


class Epoch(NamedTuple):
    """A span of a channel's records in which its position and response stay the same, and how long they do in all."""

    start_s: float
    end_s: float
    whole_s: tuple[float, float]

    @property
    def middle_s(self) -> float:
        """The time at which to look them up, safe from rounding at either end."""
        return (self.start_s + self.end_s) / 2


class _Rows:
    """Rows with codes, wildcards and a time span, searched by channel."""

    def __init__(self, rows: Iterable[Any]) -> None:
        self.by_station: dict[str, list[Any]] = defaultdict(list)
        self._wild: list[Any] = []
        self._found: dict[str, list[tuple[tuple[int, ...], Any]]] = {}
        for row in rows:
            (self._wild if re.search(r"[*?]", row.station) else self.by_station[row.station.upper()]).append(row)

    def matching(self, channel_id: str) -> list[tuple[tuple[int, ...], Any]]:
        """A channel's rows at any time, each after a rank that grows with how exactly it names the channel."""
        if channel_id not in self._found:
            network, station, location, channel = [*channel_id.upper().split("."), "", "", ""][:4]
            if not network and station not in self.by_station and re.fullmatch(r"\w\w?_.+", station):
                network, station = station.split("_", 1)
            names = (station, f"{network}_{station}", f"{network}.{station}")
            rows = [row for name in names for row in self.by_station.get(name, ())]
            rows += [row for row in self._wild if _matches(row.station, station)]
            self._found[channel_id] = [
                (_rank(row), row)
                for row in rows
                if (not network or _matches(row.network, network))
                and _matches(row.location, location or NO_LOCATION)
                and _matches(row.channel, channel)
            ]
        return self._found[channel_id]

    def at(self, channel_id: str, time_s: float | None) -> list[Any]:
        """The rows that name a channel most exactly among those in force at a time."""
        # Written so that an open end, which is NaN, passes.
        ranked = [
            (rank, row)
            for rank, row in self.matching(channel_id)
            if time_s is None or not (time_s < row.start_s or time_s >= row.end_s)
        ]
        best = max((rank for rank, _ in ranked), default=None)
        return [row for rank, row in ranked if rank == best]


def _matches(pattern: str, code: str) -> bool:
    return not pattern or pattern.upper() == code or fnmatch.fnmatchcase(code, pattern.upper())


def _rank(row: Any) -> tuple[int, ...]:
    station, location, channel, network = (
        len(re.sub(r"[*?]", "", code)) for code in (row.station, row.location, row.channel, row.network)
    )
    exact = not re.search(r"[*?]", row.station)
    return exact, 0 if exact else station, location + channel, bool(network)


class Sensors:
    """Looks up positions and responses: in the station table, else in the response files, else in the headers.

    `chunks`, the index of the records, is needed only for headers that give each sensor's own elevation and no depth,
    as KiK-net's do: a station's highest sensor is then taken to be on the ground.
    """

    def __init__(
        self, stations: pd.DataFrame | None = None, responses: Responses | None = None, chunks: Iterable[Any] = ()
    ) -> None:
        frames = (stations, responses.stations if responses else None)
        self._tables = [_Rows(frame.itertuples(index=False)) for frame in frames if frame is not None]
        self._responses = _Rows(responses.epochs if responses else ())
        self._ground_m = _ground_above_sensors(chunks)
        self._positions: dict[tuple[Any, ...], Position] = {}
        self._changes_s: dict[str, list[float]] = {}

    def position(
        self, channel_id: str, time_s: float | None = None, header: Header | None = None, required: bool = True
    ) -> Position:
        """A channel's position at a time. Unless `required`, one without coordinates is not an error."""
        rows = [table.at(channel_id, time_s) for table in self._tables]
        own = tuple((header or {}).get(name) for name in Position._fields)
        asked = (channel_id, own, *(id(row) for group in rows for row in group))
        if asked not in self._positions:
            sources = [_agreed(group, channel_id, time_s) for group in rows if group]
            self._positions[asked] = _first_known([*sources, self._from_header(channel_id, Position(*own))], channel_id)
        if required and not self._positions[asked].located:
            raise self._nowhere(channel_id, time_s, Position(*own))
        return self._positions[asked]

    def changes_s(self, channel_id: str) -> list[float]:
        """The times at which a channel's position or response may change."""
        if channel_id not in self._changes_s:
            rows = [row for table in (*self._tables, self._responses) for _, row in table.matching(channel_id)]
            times_s = {time_s for row in rows for time_s in (row.start_s, row.end_s)}
            self._changes_s[channel_id] = sorted(filter(math.isfinite, times_s))
        return self._changes_s[channel_id]

    def epochs(self, channel_id: str, start_s: float, end_s: float) -> list[Epoch]:
        """A span of a channel's records, cut wherever its position or response may change."""
        wholes_s = itertools.pairwise([-math.inf, *self.changes_s(channel_id), math.inf])
        cuts = (Epoch(max(start_s, whole_s[0]), min(end_s, whole_s[1]), whole_s) for whole_s in wholes_s)
        return [epoch for epoch in cuts if epoch.start_s < epoch.end_s]

    def response(self, channel_id: str, time_s: float | None = None, header: Header | None = None) -> Response | None:
        """A channel's response at a time, from the response files, else from its header; None if there is none."""
        if epochs := self._responses.at(channel_id, time_s):
            # Files often leave an old epoch open when a new one starts.
            newest = max(epochs, key=lambda epoch: epoch.start_s)
            for other in epochs:
                if other.start_s == newest.start_s and not _same_response(other.response, newest.response):
                    cause = f"{channel_id} has a different response in {other.file}"
                    raise InputError(cause, newest.file, hint="Keep only the one that is right")
            if newest.doubt:
                warn_of_input("response_suspect", f"Check the response of {channel_id}: {newest.doubt}", newest.file)
            return newest.response
        header = header or {}
        if header.get("response"):
            return Response(*header["response"])
        if header.get("scale") and ground_unit(header.get("unit") or ""):
            return Response.from_roots(1 / header["scale"], unit=header["unit"])
        return None

    def _from_header(self, channel_id: str, own: Position) -> Position:
        if not _are_degrees(own) or own.latitude == own.longitude == 0:  # both zero: a logger without a GPS fix
            own = own._replace(latitude=None, longitude=None)
        if component(channel_id) == "Z":
            own = own._replace(azimuth_deg=None)
        ground_m = self._ground_m.get(_site(channel_id, own.latitude, own.longitude))
        if ground_m is not None and own.elevation_m is not None and own.depth_m is None:
            return own._replace(elevation_m=ground_m, depth_m=round(ground_m - own.elevation_m, 3))
        return own

    def _nowhere(self, channel_id: str, time_s: float | None, own: Position) -> InputError:
        station = channel_id.split(".")[1]
        if not _are_degrees(own):
            cause = f"The header of {channel_id} has {own.latitude:g}, {own.longitude:g} for latitude and longitude"
            return InputError(f"{cause}, which may be metres", hint="List the stations in a table: station,x_m,y_m")
        hint = "Add it to the station table, or list it under exclude"
        if time_s is not None and any(table.matching(channel_id) for table in self._tables):
            return InputError(f"{channel_id} has no coordinates at {iso(time_s)}", hint="Check its start and end")
        listed = [name for table in self._tables for name in table.by_station]
        if station.upper() in listed:
            hint = f"{station} is in the station table, but with another network, location or channel"
        elif station.lstrip("0") in listed:
            hint = f"The station table has {station.lstrip('0')}: a spreadsheet may have dropped the leading zeros"
        elif not listed:
            hint = "Give a table with station,latitude,longitude or station,x_m,y_m under stations"
        elif near := difflib.get_close_matches(station.upper(), listed, 1, 0.85):
            hint += f" (the table has {near[0]})"
        return InputError(f"{channel_id} has no coordinates", hint=hint)


def _are_degrees(place: Position) -> bool:
    return (
        place.latitude is None or place.longitude is None or (abs(place.latitude) <= 90 and abs(place.longitude) <= 360)
    )


def _site(channel_id: str, latitude: float | None, longitude: float | None) -> tuple[Any, ...]:
    return *channel_id.split(".")[:2], latitude, longitude


def _ground_above_sensors(chunks: Iterable[Any]) -> dict[tuple[Any, ...], float]:
    seen = {
        (chunk.id, chunk.header.get("latitude"), chunk.header.get("longitude")): chunk.header["elevation_m"]
        for chunk in chunks
        if chunk.header.get("elevation_m") is not None and chunk.header.get("depth_m") is None
    }
    heights: dict[tuple[Any, ...], dict[str, float]] = defaultdict(dict)
    for (channel_id, latitude, longitude), elevation_m in seen.items():
        heights[_site(channel_id, latitude, longitude)][sensor(channel_id)] = elevation_m
    return {site: max(found.values()) for site, found in heights.items() if len(set(found.values())) > 1}


def _position(row: Any) -> Position:
    return Position(*(None if math.isnan(value := getattr(row, name)) else float(value) for name in Position._fields))


def _agreed(rows: Sequence[Any], channel_id: str, time_s: float | None) -> Position:
    """The one position that equally exact rows give."""
    places = [_position(row)._replace(azimuth_deg=_channel_azimuth(row, channel_id)) for row in rows]
    values = []
    for name, column in zip(Position._fields, zip(*places, strict=True), strict=True):
        given = [value for value in column if value is not None]
        if given and max(given) - min(given) > _TOLERANCES.get(name, _DEFAULT_TOLERANCE):
            raise _two_positions(channel_id, time_s, f" ({name} {min(given):.10g} and {max(given):.10g})")
        values.append(min(given, default=None))
    return Position(*values)


def _two_positions(name: str, time_s: float | None, detail: str = "") -> InputError:
    when = "" if time_s is None else f" at {iso(time_s)}"
    hint = "Keep one row in the station table, or tell them apart by network, location, channel, or start and end"
    return InputError(f"{name} has two positions{when}{detail}", hint=hint)


def _channel_azimuth(row: Any, channel_id: str) -> float | None:
    """A row that covers both horizontals gives the azimuth of the first (N or 1); the second is 90 degrees on."""
    direction, channel = component(channel_id), channel_id.rpartition(".")[2].upper()
    if math.isnan(row.azimuth_deg) or direction in ("Z", ""):
        return None
    named = "NS|EW" if re.search("NS|EW", channel) else "[NE12XY]$"
    both = _matches(row.channel, re.sub(named, lambda found: _OTHER_HORIZONTAL[found.group()], channel))
    return float(row.azimuth_deg + 90 * (both and direction in "E2")) % 360


def _first_known(sources: Sequence[Position], channel_id: str) -> Position:
    """Each value from the first source that has it; but all horizontal coordinates come from one."""
    located = [source for source in sources if source.located] or [Position()]
    first = located[0]
    for other in located[1:]:
        if first.latitude and first.longitude and other.latitude and other.longitude:
            straight = math.hypot(first.latitude - other.latitude, first.longitude - other.longitude)
            crossed = math.hypot(first.latitude - other.longitude, first.longitude - other.latitude)
            if crossed < _SWAP_TOLERANCE_DEG < straight / 10:
                cause = f"Latitude and longitude of {channel_id} are swapped, going by its header or its StationXML"
                raise InputError(cause, hint="Swap the two columns of the station table")
    rest = [next((source[i] for source in sources if source[i] is not None), None) for i in range(4, 7)]
    return Position(*first[:4], *rest)


def _same_response(first: Response, second: Response) -> bool:
    frequency_hz = [0.01, 0.1, 1.0, 10.0]
    return first == second or np.allclose(first.at(frequency_hz), second.at(frequency_hz), rtol=0.02, atol=0)


def local_xy_m(positions: Sequence[Position], max_extent_m: float = math.inf) -> tuple[np.ndarray, np.ndarray]:
    """Metres east and north: as given, or projected about the middle of the positions.

    Positions in degrees that spread over more than `max_extent_m` are refused, as they are likely to be metres.
    """
    x_m, y_m, latitude, longitude = np.array([position[:4] for position in positions], float).reshape(-1, 4).T
    if not np.isnan(x_m + y_m).any():
        return x_m, y_m
    if np.isnan(latitude + longitude).any():
        hint = "Give all of them as x_m,y_m, or all as latitude,longitude"
        raise InputError("Some stations have coordinates in metres and others in degrees", hint=hint)
    extent_m = float(distance_azimuth(latitude[0], longitude[0], latitude, longitude)[0].max())
    if extent_m > max_extent_m:
        cause = f"The stations are {extent_m / 1e3:,.0f} km apart, so their latitudes and longitudes may be metres"
        raise InputError(cause, hint="Check them; metres belong in a station table with the columns station,x_m,y_m")
    return Projection.around(latitude, longitude).to_xy_m(latitude, longitude)
