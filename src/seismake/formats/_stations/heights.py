"""The vertical coordinates of a station table, as the ground's elevation and the sensor's depth below it."""

import numpy as np

from seismake._core.findings import warn_of_input
from seismake.formats._tables import columns as known
from seismake.formats._tables.axes import vertical
from seismake.formats._tables.columns import Column, key
from seismake.formats._tables.notes import MeaningError
from seismake.formats._tables.table import Table
from seismake.formats._text import quoted

#: From the highest summit to the bottom of the deepest well, whichever way a column counts.
_BOUNDS_M = (-13e3, 13e3)
#: No ground is higher. So elevations that are all below 9 may be in kilometres.
_MAX_ELEVATION_M = 9e3
#: No building is taller.
_MAX_ABOVE_GROUND_M = 1e3
_GROUND_NAMES = "station_elevation station_elev station_elv ground_elevation surface_elevation water_depth"
_DEPTH_NAMES = "depth sensor_depth local_depth burial burial_depth stdp 深さ"
COLUMNS = tuple(
    Column(name, names, "number", known.METRES, "refuse" if name == "depth_m" else "accept", _BOUNDS_M, known.QUALIFIER)
    for name, names in {
        "elevation_m": f"{known.ELEVATION_NAMES} {_GROUND_NAMES}",
        "depth_m": _DEPTH_NAMES,
        "sensor_elevation": "sensor_elevation sensor_elev",
        "z": "z",
    }.items()
)


def elevations_and_depths_m(table: Table) -> tuple[np.ndarray, np.ndarray]:
    """From any of: the ground's height above sea level, the sensor's, and the sensor's below the ground."""
    heights: dict[str, np.ndarray] = {}
    headings: dict[str, str] = {}
    for name in (column.name for column in COLUMNS if column.name in table):
        # FDSN's text format, known by its Dip column, gives metres without saying so.
        values = table.numbers(name, unit_is_known="dip" in map(key, table.header))
        (up, datum, explicit), heading = vertical(table, name), quoted(table.heading(name))
        if up is None and ({"ground", "sensor"} & heights.keys() or np.isnan(values).all()):
            if np.nan_to_num(values).any() and not any(np.allclose(values, each) for each in heights.values()):
                cause = f"The column {heading} is not used, since another gives the elevation"
                warn_of_input("column_unused", cause, table.path, hint="If it is the sensors' depth, call it depth_m")
            continue
        if up is None and np.nanmax(values) > np.nanmin(values):
            cause = f"The column {heading} could count up or down, and is read as the elevation"
            warn_of_input("vertical_assumed", cause, table.path, hint="Call it elevation_m or depth_m")
        if name == "depth_m" and not explicit and not (values > 0).any() and (values < 0).any():
            cause = f"No value of {heading} is positive, so the sensors are taken to stand above the ground"
            hint = "Depths are positive downward: change their sign, or add `# depth positive down` if they are right"
            warn_of_input("depths_negative", cause, table.path, hint=hint, level="doubt")
        if datum == "the ground" or (not datum and (name == "depth_m" or (name == "z" and up is False))):
            role = "burial"
        else:
            role = "sensor" if name in ("depth_m", "sensor_elevation") else "ground"
        if role in heights:
            cause = f"The columns {headings[role]} and {heading} give the same height"
            raise MeaningError(cause, table.path, f"line {table.header_line}", "Keep elevation_m and depth_m")
        heights[role], headings[role] = 0.0 - values if up is False else values, heading
        limit_m = _MAX_ABOVE_GROUND_M if role == "burial" else _MAX_ELEVATION_M
        hint = "Check its sign, and the unit in the column's name"
        table.refuse(heights[role] > limit_m, name, "{} puts the sensor higher than any can stand", hint)
        _warn_of_kilometres(table, name, values)
    nothing = np.full(len(table), np.nan)
    ground_m, sensor_m, above_m = (heights.get(role, nothing) for role in ("ground", "sensor", "burial"))
    above_m = np.where(np.isnan(above_m), sensor_m - ground_m, above_m)
    return np.where(np.isnan(ground_m), sensor_m - np.nan_to_num(above_m), ground_m), 0.0 - above_m


def _warn_of_kilometres(table: Table, name: str, values: np.ndarray) -> None:
    sizes = np.abs(values[~np.isnan(values)])
    if name != "depth_m" and (sizes % 1).any() and sizes.max() < _MAX_ELEVATION_M / 1e3 and not table.has_unit(name):
        cause = f"The column '{table.heading(name)}' has no unit and small values, which are read as metres"
        warn_of_input("unit_assumed", cause, table.path, hint="Call it elevation_m or elevation_km")
