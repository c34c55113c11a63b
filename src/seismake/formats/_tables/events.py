"""Tables of events."""

import numpy as np
import pandas as pd

from seismake._core.limits import MAX_TEXT_BYTES
from seismake.formats._tables import columns as known
from seismake.formats._tables.columns import Column, key
from seismake.formats._tables.compound import degrees, identifiers, require_time, times_s
from seismake.formats._tables.table import Table
from seismake.formats._text import FilePath

_EVENTS = (
    Column("event_id", f"{known.EVENT_NAMES} id public_id cuspid name", "text"),
    Column("time_s", "time origin_time date_time ot time_s timestamp epoch 時刻", "time", known.ZONES),
    *known.GEOGRAPHIC,
    *known.CALENDAR,
    Column("depth_km", "depth dep evdp z 深さ", "number", known.KILOMETRES, "refuse", (-9, 800)),
    Column("magnitude", "magnitude mag mw ml mj md mb m", bounds=(-1000, 10)),
)
#: Catalogues write -9.99 or -999 for a magnitude that was not measured.
_NO_MAGNITUDE = -9.0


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
            # The USGS catalogue, known by its magType column, gives kilometres without saying so.
            "depth_km": table.numbers("depth_km", unit_is_known="magtype" in map(key, table.header)),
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
