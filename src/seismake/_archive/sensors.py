"""Where each channel's sensor was at a time, how it was oriented, and what its response was."""

import difflib
import itertools
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from seismake._archive.rows import Rows, matches, rows_of
from seismake._core.errors import InputError
from seismake._core.findings import warn_of_input
from seismake._core.time import in_force, iso
from seismake.earth._coordinates import Projection, distance_azimuth
from seismake.formats._stations.responses import Responses
from seismake.signal._records.record import component, sensor
from seismake.signal._records.response import Response, ground_unit

Header = Mapping[str, Any]

#: In the header of a derived chunk: the recorded channel whose metadata are its own, but for `azimuth_deg` there.
RECORDED_AS = "recorded_as"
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


class _Alias(NamedTuple):
    """The recorded channel behind a derived one, and the derived one's own azimuth."""

    id: str
    azimuth_deg: float | None


class Sensors:
    """Looks up positions and responses: in the station table, else in the response files, else in the headers.

    `chunks`, the index of the records, says which recorded channel stands behind a derived one. It is also needed for
    headers that give each sensor's own elevation and no depth, as KiK-net's do: a station's highest sensor is then
    taken to be on the ground.
    """

    def __init__(
        self, stations: pd.DataFrame | None = None, responses: Responses | None = None, chunks: Sequence[Any] = ()
    ) -> None:
        frames = (stations, responses.stations if responses else None, responses.comments if responses else None)
        #: The last, the comments of pole-zero files, gives a place only where the header does not.
        self._tables = [Rows(() if frame is None else rows_of(frame)) for frame in frames]
        self._responses = Rows(responses.epochs if responses else ())
        self._aliases = _aliases(chunks)
        self._ground_m = _ground_above_sensors(chunks)
        self._positions: dict[tuple[Any, ...], Position] = {}
        self._changes_s: dict[str, list[float]] = {}

    def position(
        self, channel_id: str, time_s: float | None = None, header: Header | None = None, required: bool = True
    ) -> Position:
        """A channel's position at a time. Unless `required`, one without coordinates is not an error."""
        alias = self._alias(channel_id, time_s)
        recorded_id = alias.id if alias else channel_id
        rows = [table.at(recorded_id, time_s) for table in self._tables]
        rows[-1] = _newest(rows[-1])[:1]
        own = Position._make((header or {}).get(name) for name in Position._fields)
        asked = (recorded_id, own, *(id(row) for group in rows for row in group))
        if asked not in self._positions:
            *listed, commented = (_agreed(group, recorded_id, time_s, own.azimuth_deg) for group in rows)
            sources = [*listed, self._from_header(recorded_id, own), commented]
            self._positions[asked] = _first_known(sources, recorded_id)
        if required and not self._positions[asked].located:
            raise self._nowhere(recorded_id, time_s, own)
        return self._positions[asked]._replace(azimuth_deg=alias.azimuth_deg) if alias else self._positions[asked]

    def direction(self, channel_id: str, time_s: float, header: Header) -> tuple[float | None, float | None, bool]:
        """A recorded channel's azimuth and dip as stated, whatever its code; and whether the dip is its header's."""
        rows = [row for table in self._tables for row in _newest(table.at(channel_id, time_s))]
        stated = [_row_direction(row, channel_id, header.get("azimuth_deg")) for row in rows]
        azimuth_deg, dip_deg = (next((one[i] for one in stated if one[i] is not None), None) for i in (0, 1))
        in_header = dip_deg is None and "dip_deg" in header
        azimuth_deg = header.get("azimuth_deg") if azimuth_deg is None else azimuth_deg
        return azimuth_deg, header["dip_deg"] if in_header else dip_deg, in_header

    def point(self, channel_id: str, time_s: float) -> str:
        """The name that the station table gives to a channel's place at a time, if any."""
        alias = self._alias(channel_id, time_s)
        rows = self._tables[0].at(alias.id if alias else channel_id, time_s)
        return max((getattr(row, "point", "") for row in rows), default="")

    def is_listed(self, channel_id: str) -> bool:
        """Whether the station table or an inventory has a row for a channel at any time."""
        return any(table.matching(name) for table in self._tables[:-1] for name in self._recorded_ids(channel_id))

    def changes_s(self, channel_id: str) -> list[float]:
        """The times at which a channel's position or response may change."""
        if channel_id not in self._changes_s:
            names, tables = self._recorded_ids(channel_id), (*self._tables, self._responses)
            rows = [row for table in tables for name in names for _, row in table.matching(name)]
            times_s = {time_s for row in rows for time_s in (row.start_s, row.end_s)}
            times_s |= {time_s for time_s, _ in self._aliases.get(channel_id, [])[1:]}
            self._changes_s[channel_id] = sorted(filter(math.isfinite, times_s))
        return self._changes_s[channel_id]

    def epochs(self, channel_id: str, start_s: float, end_s: float) -> list[Epoch]:
        """A span of a channel's records, cut wherever its position or response may change."""
        wholes_s = itertools.pairwise([-math.inf, *self.changes_s(channel_id), math.inf])
        cuts = (Epoch(max(start_s, whole_s[0]), min(end_s, whole_s[1]), whole_s) for whole_s in wholes_s)
        return [epoch for epoch in cuts if epoch.start_s < epoch.end_s]

    def response(self, channel_id: str, time_s: float | None = None, header: Header | None = None) -> Response | None:
        """A channel's response at a time, from the response files, else from its header; None if there is none."""
        channel_id = alias.id if (alias := self._alias(channel_id, time_s)) else channel_id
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

    def _alias(self, channel_id: str, time_s: float | None) -> _Alias | None:
        history = self._aliases.get(channel_id)
        return in_force(history, -math.inf if time_s is None else time_s) if history else None

    def _recorded_ids(self, channel_id: str) -> set[str]:
        return {alias.id if alias else channel_id for _, alias in self._aliases.get(channel_id, [(0, None)])}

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
        if time_s is not None and any(table.matching(channel_id) for table in self._tables[:-1]):
            return InputError(f"{channel_id} has no coordinates at {iso(time_s)}", hint="Check its start and end")
        listed = [name for table in self._tables[:-1] for name in table.by_station]
        if station.upper() in listed:
            hint = f"{station} is in the station table, but with another network, location or channel"
        elif station.lstrip("0") in listed:
            hint = f"The station table has {station.lstrip('0')}: a spreadsheet may have dropped the leading zeros"
        elif not listed:
            hint = "Give a table with station,latitude,longitude or station,x_m,y_m under stations"
        elif near := difflib.get_close_matches(station.upper(), listed, 1, 0.85):
            hint += f" (the table has {near[0]})"
        return InputError(f"{channel_id} has no coordinates", hint=hint)


def _aliases(chunks: Sequence[Any]) -> dict[str, list[tuple[float, _Alias | None]]]:
    """For each channel that is ever derived, what stands behind it from each time on; None where it is as recorded."""
    histories: dict[str, list[tuple[float, _Alias | None]]] = {c.id: [] for c in chunks if RECORDED_AS in c.header}
    for chunk in sorted((chunk for chunk in chunks if chunk.id in histories), key=lambda chunk: chunk.start_s):
        header, history = chunk.header, histories[chunk.id]
        alias = _Alias(header[RECORDED_AS], header["azimuth_deg"]) if RECORDED_AS in header else None
        if not history or history[-1][1] != alias:
            history.append((chunk.start_s, alias))
    return histories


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


def _newest(rows: list[Any]) -> list[Any]:
    """Files often leave an old epoch open when a new one starts."""
    return sorted(rows, key=lambda row: math.inf if math.isnan(row.start_s) else -row.start_s)


def _agreed(rows: Sequence[Any], channel_id: str, time_s: float | None, header_deg: float | None) -> Position:
    """The one position that equally exact rows give."""
    if not rows:
        return Position()
    places = [_position(row)._replace(azimuth_deg=_channel_azimuth(row, channel_id, header_deg)) for row in rows]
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


def _row_direction(row: Any, channel_id: str, header_deg: float | None) -> tuple[float | None, float | None]:
    """A channel's azimuth and dip. In a row that covers a whole sensor, the dip is that of its vertical."""
    is_own = not matches(row.channel, sensor(channel_id).rpartition(".")[2].upper().replace("?", "#"))
    azimuth_deg = _channel_azimuth(row, channel_id, header_deg)
    if azimuth_deg is None and is_own and not math.isnan(row.azimuth_deg):
        azimuth_deg = float(row.azimuth_deg) % 360
    has_dip = (is_own or component(channel_id) == "Z") and not math.isnan(row.dip_deg)
    return azimuth_deg, float(row.dip_deg) if has_dip else None


def _channel_azimuth(row: Any, channel_id: str, header_deg: float | None) -> float | None:
    """A row that covers both horizontals gives the azimuth of the first (N or 1); the second is 90 degrees on.

    Formats differ on which of X and Y is the first, so there the azimuth in the header tells.
    """
    direction, channel = component(channel_id), channel_id.rpartition(".")[2].upper()
    if math.isnan(row.azimuth_deg) or direction in ("Z", ""):
        return None
    named = "NS|EW" if re.search("NS|EW", channel) else "[NE12XY]$"
    both = matches(row.channel, re.sub(named, lambda found: _OTHER_HORIZONTAL[found.group()], channel))
    is_second = header_deg == 90 if channel[-1:] in ("X", "Y") and header_deg in (0, 90) else direction in "E2"
    return float(row.azimuth_deg + 90 * (both and is_second)) % 360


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
