"""Tables of events."""

import numpy as np
import pandas as pd

from seismake._core.findings import warn_of_input
from seismake._core.limits import MAX_TEXT_BYTES
from seismake.formats._tables import columns as known
from seismake.formats._tables.axes import refuse_datum, vertical
from seismake.formats._tables.columns import Column, key
from seismake.formats._tables.compound import degrees, identifiers, require_time, times_s
from seismake.formats._tables.notes import MeaningError
from seismake.formats._tables.table import Table
from seismake.formats._text import FilePath, quoted

_EVENTS = (
    Column("event_id", f"{known.EVENT_NAMES} id public_id cuspid name", "text"),
    Column("time_s", "time origin_time date_time ot time_s timestamp epoch 時刻", "time", known.ZONES),
    *known.GEOGRAPHIC,
    *known.CALENDAR,
    Column(
        "depth_km",
        f"depth dep evdp focal_depth event_depth 深さ {known.ELEVATION_NAMES} z",
        units=known.KILOMETRES,
        bare="refuse",
        bounds=(-800, 800),
        qualifier=known.QUALIFIER,
    ),
    Column("magnitude", "magnitude mag mw ml mj md mb m", bounds=(-1000, 10)),
)
#: Catalogues write -9.99 or -999 for a magnitude that was not measured.
_NO_MAGNITUDE = -9.0
#: No ground is higher.
_MAX_HEIGHT_KM = 9.0


def read_event_table(path: FilePath, time_zone: str | None = None) -> pd.DataFrame:
    """Origins: `event_id, time_s, latitude, longitude, depth_km, magnitude`; the last two may be NaN."""
    table = Table(path, _EVENTS, "event_id,time,latitude,longitude,depth_km", limit_bytes=MAX_TEXT_BYTES)
    for name in ("event_id", "latitude", "longitude"):
        table.require(name)
    require_time(table)
    latitude, longitude = degrees(table)
    magnitude = table.numbers("magnitude")
    events = pd.DataFrame(
        {
            "event_id": identifiers(table, "event_id"),
            "time_s": times_s(table, time_zone),
            "latitude": latitude,
            "longitude": longitude,
            "depth_km": _depths_km(table),
            "magnitude": np.where(magnitude > _NO_MAGNITUDE, magnitude, np.nan),
        }
    )
    table.refuse((events.event_id == "").to_numpy(), "event_id", "The event has no id", "Give each event its own")
    empty = events[["time_s", "latitude", "longitude"]].isna().any(axis=1).to_numpy()
    table.leave_out(empty, "lacks a time, a latitude or a longitude", "Fill it in")
    kept = ~empty & ~events.duplicated().to_numpy()
    twice = kept & events.event_id.where(kept).duplicated().to_numpy()
    table.refuse(twice, "event_id", "{} is also the id of an event above", "Give each event its own id")
    return events[kept].reset_index(drop=True)


def _depths_km(table: Table) -> np.ndarray:
    """Depths below sea level, from depths or elevations."""
    # The USGS catalogue, known by its magType column, gives kilometres without saying so.
    values = table.numbers("depth_km", unit_is_known="magtype" in map(key, table.header))
    if np.isnan(values).all():
        return values
    (up, datum, explicit), heading = vertical(table, "depth_km"), quoted(table.heading("depth_km"))
    refuse_datum(table, "depth_km", datum, "sea level")
    if up is None:
        # Only one sense keeps a source that far from sea level under the ground.
        if np.nanmax(np.abs(values)) <= _MAX_HEIGHT_KM:
            cause = f"The column {heading} could count up or down"
            raise MeaningError(
                cause, table.path, f"line {table.header_line}", "Call it depth or elevation, with its unit"
            )
        up = bool(np.nanmin(values) < -_MAX_HEIGHT_KM)
    depth_km = 0.0 - values if up else values
    hint = "Depths are positive downward: if these count upward, call the column elevation, with its unit"
    table.refuse(depth_km < -_MAX_HEIGHT_KM, "depth_km", "{} puts the event above the highest mountain", hint)
    if not up and not explicit and np.nanmax(depth_km) <= 0 and np.nanmedian(depth_km) < 0:
        cause = f"No value of {heading} is positive, so the events are taken to lie above sea level"
        warn_of_input(
            "depths_negative", cause, table.path, hint=f"{hint}; if not, add `# depth positive down`", level="doubt"
        )
    return depth_km
