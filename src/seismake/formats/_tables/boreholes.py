"""Tables of the depths at which boreholes met bedrock."""

import numpy as np
import pandas as pd

from seismake.formats._tables import columns as known
from seismake.formats._tables.axes import east_north_m
from seismake.formats._tables.columns import Column
from seismake.formats._tables.compound import degrees
from seismake.formats._tables.table import Table
from seismake.formats._text import FilePath

#: What only a depth to bedrock is called.
_BEDROCK_NAMES = "bedrock bedrock_depth depth_to_bedrock depth_to_rock rock_depth soil_thickness sediment_thickness"
_EXAMPLE = "borehole,latitude,longitude,bedrock_m"
_COLUMNS = (
    Column("name", "borehole borehole_id name well id site", "text"),
    Column("point", "point station", "text"),
    Column("bedrock_m", f"{_BEDROCK_NAMES} depth thickness", units=known.METRES, bare="warn", bounds=(0, 20_000)),
    *known.PLANE,
    *known.GEOGRAPHIC,
)


def read_drilled_depths(path: FilePath) -> pd.DataFrame:
    """As `read_boreholes`, for a table that may be anything: a station table has depths too."""
    table = Table(path, (Column("bedrock_m", _BEDROCK_NAMES, units=known.METRES), *_COLUMNS[:2]), _EXAMPLE)
    table.require("bedrock_m")
    return read_boreholes(path)


def read_boreholes(path: FilePath) -> pd.DataFrame:
    """`name`, `point`, `bedrock_m` below the ground, and `latitude, longitude, x_m, y_m`; NaN or empty where absent."""
    table = Table(path, _COLUMNS, _EXAMPLE)
    table.require("bedrock_m")
    table.require("latitude", "x_m", "point", "name")
    for pair in (("latitude", "longitude"), ("x_m", "y_m")):
        for name in pair if pair[0] in table or pair[1] in table else ():
            table.require(name)
    names, points = table.texts("name"), table.texts("point")
    names = np.where(names != "", names, np.where(points != "", points, [f"line {line}" for line in table.lines]))
    columns = {"name": names, "point": points, "bedrock_m": table.numbers("bedrock_m")}
    place = zip(("latitude", "longitude", "x_m", "y_m"), (*degrees(table), *east_north_m(table)), strict=True)
    return pd.DataFrame(columns | dict(place)).drop_duplicates(ignore_index=True)
