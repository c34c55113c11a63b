"""The earthquakes of a teleseismic study: from a catalogue, from headers, or from the times of short records."""

import hashlib
import math
import re
from collections import Counter

import pandas as pd

from seismake._archive.records import Records
from seismake.campaign._planning.study import Study
from seismake.formats._bulletins.reader import read_events
from seismake.teleseismic._events.event import Origin, event_name
from seismake.teleseismic._settings import Selection, TeleseismicStudy

#: Origin times in headers this close together are one earthquake's, rounded differently.
_SAME_ORIGIN_S = 5.0
#: A segment of records up to this long was cut for one earthquake; a longer one is continuous.
MAX_CUT_S = 3 * 3600.0
#: An id is cut to this length, so that it stays far inside any file system's limit with its hash and endings.
_MAX_NAME_LENGTH = 60


def catalogue_origins(study: Study[TeleseismicStudy]) -> list[Origin]:
    """The origins in `events` between `start` and `end`, in order of time."""
    start_s, end_s = study.span_s()
    tables = [
        read_events(path, study.settings.time_zone) for path in study.files(study.settings.events or [], "events")
    ]
    rows = pd.concat([table[list(Origin._fields)] for table in tables]).drop_duplicates()
    origins = [Origin(str(row[0]), *map(float, row[1:])) for row in rows.itertuples(index=False)]
    if twice := sorted(name for name, count in Counter(origin.event_id for origin in origins).items() if count > 1):
        raise study.error(f"two different events are called '{twice[0]}'", "events", hint="Give each its own event_id")
    inside = [origin for origin in origins if start_s <= origin.time_s < end_s]
    return sorted(inside, key=lambda origin: (origin.time_s, origin.event_id))


def header_origins(records: Records) -> list[Origin]:
    """The origins that the records' headers give, each once."""
    keys = [f"event_{name}" for name in Origin._fields[1:]]
    # Infinity stands for an absent value here, since NaN neither sorts nor equals itself.
    found = {tuple(chunk.header.get(key, math.inf) for key in keys) for chunk in records.chunks}
    origins: list[Origin] = []
    for values in sorted(values for values in found if math.isfinite(sum(values[:3]))):
        if not origins or values[0] - origins[-1].time_s > _SAME_ORIGIN_S:
            origins.append(Origin(event_name(values[0]), *(v if math.isfinite(v) else math.nan for v in values)))
    return origins


def file_name(event_id: str) -> str:
    """A name for an event's file that is its own on any file system, whatever the id holds.

    >>> file_name("el-salvador"), file_name("smi:local/7")
    ('el-salvador', 'smi_local_7-...')
    """
    if re.fullmatch(rf"[a-z0-9][a-z0-9_-]{{,{_MAX_NAME_LENGTH}}}|\d{{8}}T\d{{6}}", event_id):
        return event_id
    plain = re.sub("[^A-Za-z0-9-]", "_", event_id)[-_MAX_NAME_LENGTH:].lstrip("-")
    return f"{plain}-{hashlib.sha256(event_id.encode(errors='replace')).hexdigest()[:8]}"


def unselected(origin: Origin, distance_km: float, select: Selection) -> str:
    """Why an earthquake is not worth measuring; empty if it is. Unknown values fail no test."""
    failed = {
        "smaller than `select.min_magnitude`": origin.magnitude < select.min_magnitude,
        "deeper than `select.max_depth_km`": origin.depth_km > select.max_depth_km,
        "nearer than `select.min_distance_km`": distance_km < select.min_distance_km,
        "further than `select.max_distance_km`": distance_km > select.max_distance_km,
    }
    return next((reason for reason, fails in failed.items() if fails), "")
