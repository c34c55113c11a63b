"""Where the stations are, from tables and StationXML."""

import math
import re
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seismake._core.errors import InputError
from seismake._core.findings import returns_findings, warn_of_input
from seismake._core.limits import MAX_STATIONS, check_limit
from seismake.formats._bulletins.velest import parse_velest_stations
from seismake.formats._stations import heights
from seismake.formats._stations.inventory import epoch_s, inventory_format, read_inventory
from seismake.formats._stations.program_lists import parse_program_stations
from seismake.formats._tables import columns as known
from seismake.formats._tables.axes import azimuths_deg, east_north_m
from seismake.formats._tables.columns import Column
from seismake.formats._tables.compound import CODES, codes, degrees
from seismake.formats._tables.notes import refuse_other_units
from seismake.formats._tables.table import Table, table_or_else
from seismake.formats._text import FilePath
from seismake.signal._records.record import NO_LOCATION

NUMBERS = (
    "x_m",
    "y_m",
    "latitude",
    "longitude",
    "elevation_m",
    "depth_m",
    "azimuth_deg",
    "dip_deg",
    "start_s",
    "end_s",
)
_POINT = Column("point", "point point_id point_name", "text")
_COLUMNS = (
    _POINT,
    known.NETWORK,
    known.STATION,
    known.LOCATION,
    known.CHANNEL,
    *known.PLANE,
    *known.GEOGRAPHIC,
    *heights.COLUMNS,
    known.AZIMUTH,
    Column("dip_deg", "dip", units=known.ANGLE, bounds=(-90, 90)),
    Column("start_s", "start start_time start_date on_date from start_s", "time", known.ZONES),
    Column("end_s", "end end_time end_date off_date to stop end_s", "time", known.ZONES),
)
#: The units of a list without a header.
_LIST_UNITS = {column: "m" for column in _COLUMNS if column.name in ("x_m", "y_m", "elevation_m")}
#: No array is smaller, so x and y that span less are in another unit.
_MIN_APERTURE_M = 0.5
#: Channel and station elevations that agree this well describe the same ground.
_SAME_GROUND_M = 1.0


@returns_findings
def read_stations(paths: FilePath | Iterable[FilePath], time_zone: str | None = None) -> pd.DataFrame:
    r"""Read the positions of stations.

    Parameters
    ----------
    paths
        One file or several: tables, StationXML, or the station lists of location programs.
    time_zone
        The zone of any `start` and `end` that name none, such as `Asia/Tokyo` or `+09:00`; by default UTC.

    Returns
    -------
    `network, station, location, channel` (text, maybe with wildcards; empty matches any) and `x_m, y_m, latitude,
    longitude, elevation_m, depth_m, azimuth_deg, dip_deg, start_s, end_s` (NaN where absent). `elevation_m` is the
    ground's, and the sensor lies `depth_m` below it. A dip of -90 is up. Times are seconds since 1970 UTC. A station
    may have several rows, for its sensors and epochs. `point` is there too if a table has it.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = pathlib.Path(folder.name, "stations.csv")
    >>> _ = path.write_text("station,lat,lon\nIV.ARRO,42 34.5 N,12.75\n")
    >>> read_stations(path)[["network", "station", "latitude", "longitude"]]
      network station  latitude  longitude
    0      IV    ARRO    42.575      12.75
    >>> folder.cleanup()
    """
    files = [paths] if isinstance(paths, str | PathLike) else list(paths)
    frames = [_read_file(path, time_zone) for path in files] or [station_frame([])]
    return pd.concat(frames).fillna({"point": ""}).drop_duplicates(ignore_index=True)


def station_frame(rows: Any) -> pd.DataFrame:
    """Rows or columns of stations, with every standard column."""
    # By way of arrays: pandas would take a millisecond a column, in each of a campaign's hundreds of studies.
    given = pd.DataFrame(rows)
    names = [*CODES, *["point"] * ("point" in given)]
    texts = given.reindex(columns=names).to_numpy(object)
    numbers = given.reindex(columns=list(NUMBERS)).to_numpy(float, na_value=np.nan)
    codes = pd.DataFrame(np.where(pd.isna(texts), "", texts), given.index, names, dtype=str)
    return pd.concat([codes, pd.DataFrame(np.where(np.isinf(numbers), np.nan, numbers), given.index, NUMBERS)], axis=1)


def _read_file(path: FilePath, time_zone: str | None) -> pd.DataFrame:
    if form := inventory_format(path):
        if form == "RESP":
            raise InputError("A RESP file has no coordinates", path, hint="List it under responses")
        return station_frame(inventory_rows(read_inventory(path)))
    stations = table_or_else(path, lambda: _from_table(_table(path), time_zone), _station_list)
    check_limit(len(stations), MAX_STATIONS, "stations", path, "Keep only those that the study needs")
    return station_frame(stations)


def _table(path: FilePath) -> Table:
    """A survey's `point` names each row's place; in a table without `station`, it is the station."""
    example = "station,latitude,longitude or station,x_m,y_m"
    table = Table(path, _COLUMNS, example, MAX_STATIONS)
    if "point" not in table or "station" in table:
        return table
    others = (column for column in _COLUMNS if column.name not in ("station", "point"))
    return Table(path, (Column("station", _POINT.names, "text"), *others), example, MAX_STATIONS)


def _from_table(table: Table, time_zone: str | None) -> pd.DataFrame:
    table.require("station")
    table.require("latitude", "x_m")
    for pair in (("latitude", "longitude"), ("x_m", "y_m")):
        if pair[0] in table or pair[1] in table:
            table.require(pair[0])
            table.require(pair[1])
    columns = codes(table) | ({"point": table.texts("point")} if "point" in table else {})
    columns["latitude"], columns["longitude"] = degrees(table)
    columns["x_m"], columns["y_m"] = east_north_m(table)
    columns["elevation_m"], columns["depth_m"] = heights.elevations_and_depths_m(table)
    columns |= {"azimuth_deg": azimuths_deg(table), "dip_deg": table.numbers("dip_deg")}
    columns |= {name: table.times_s(name, time_zone) for name in ("start_s", "end_s")}
    table.refuse(columns["end_s"] <= columns["start_s"], "end_s", "The end, {}, is not after the start", "Correct it")
    nowhere = np.isnan(columns["x_m"] + columns["y_m"]) & np.isnan(columns["latitude"] + columns["longitude"])
    table.leave_out(nowhere, "lacks coordinates", "Fill in latitude and longitude, or x_m and y_m")
    _refuse_degrees_as_metres(table, columns["x_m"], columns["y_m"])
    return pd.DataFrame(columns)[~nowhere]


def _refuse_degrees_as_metres(table: Table, x_m: np.ndarray, y_m: np.ndarray) -> None:
    points = np.column_stack([x_m, y_m])[~np.isnan(x_m + y_m)]
    if len(np.unique(points, axis=0)) > 2:
        extent_m, offset_m = np.ptp(points, axis=0).max(), np.abs(points).max()
        if extent_m < _MIN_APERTURE_M and 10 * extent_m < offset_m <= 360:
            cause = f"The stations lie within {extent_m:.2g} m of each other, so x and y seem to be degrees"
            raise InputError(cause, table.path, hint="Call the columns longitude and latitude")


def _station_list(text: str, path: Path) -> pd.DataFrame | None:
    """Lines of a name, x and y in metres, if they cannot be degrees; else a location program's list."""
    if (stations := parse_velest_stations(text, path)) is not None:
        return stations
    if not re.search(r"(GT|LOC)SRCE", text):  # NonLinLoc's are in km
        refuse_other_units(text, _LIST_UNITS, path)
    number = r"[\s,;]+([-+]?[0-9]{1,8}(?:\.[0-9]*)?)"
    pattern = re.compile(rf"([^\s,;]+){number}{number}(?:{number})?")
    lines = [line.strip() for line in text.split("\n")]
    found = [pattern.fullmatch(line) for line in lines if line and not line.startswith("#")]
    if found and all(found):
        rows = [(row[1], float(row[2]), float(row[3]), float(row[4] or "nan")) for row in found if row]
        if _are_metres(np.array([row[1:3] for row in rows])):
            hint = "Add the line station,x_m,y_m above them"
            warn_of_input(
                "unit_assumed", "The columns have no names, and are read as metres east and north", path, hint=hint
            )
            return pd.DataFrame(rows, columns=["station", "x_m", "y_m", "elevation_m"])
    return parse_program_stations(text, path)


def _are_metres(points: np.ndarray) -> bool:
    """Whether pairs are too large for degrees, or lie around a station at the origin."""
    others = points[points.any(axis=1)]
    if np.abs(points).max() > 360:
        return not all(re.fullmatch(r"(19|20)\d{6}\.0|0\.0", str(value)) for value in points.flat)  # dates
    # A list in degrees may have 0 0 for an unknown place, far from all the others.
    return len(others) < len(points) and (
        len(others) < 2 or np.ptp(others, axis=0).max() > np.hypot(*others.T).min() / 2
    )


def inventory_rows(inventory: Any) -> list[dict[str, Any]]:
    """One row for each epoch of each station of an ObsPy inventory, and one for each epoch of each channel."""
    rows = []
    for network in inventory:
        for station in network:
            names: dict[str, Any] = {"network": network.code, "station": station.code}
            rows.append(names | _place(station))
            for channel in station:
                row = names | {"location": channel.location_code or NO_LOCATION, "channel": channel.code}
                row |= _place(channel) | {"depth_m": _number(channel.depth), "azimuth_deg": _number(channel.azimuth)}
                row["dip_deg"] = _number(channel.dip)
                row["elevation_m"] = _ground_m(*map(_number, (station.elevation, channel.elevation, channel.depth)))
                rows.append(row)
    return rows


def _number(value: Any) -> float:
    return math.nan if value is None else float(value)


def _place(item: Any) -> dict[str, float]:
    start_s, end_s = epoch_s(item)
    place = {"latitude": item.latitude, "longitude": item.longitude, "elevation_m": item.elevation}
    return {name: _number(value) for name, value in place.items()} | {"start_s": start_s, "end_s": end_s}


def _ground_m(station_m: float, channel_m: float, depth_m: float) -> float:
    """StationXML defines a channel's elevation as the sensor's, but many networks repeat the ground's there."""
    return channel_m if abs(channel_m - station_m) < _SAME_GROUND_M or math.isnan(depth_m) else channel_m + depth_m
