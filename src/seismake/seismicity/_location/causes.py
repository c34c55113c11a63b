"""Why an event has no location: what became of its picks, and which stations are at fault."""

from collections import Counter, defaultdict

import numpy as np
import pandas as pd

from seismake._core.names import some
from seismake.seismicity._location.arrays import LOCATED, Bulletin, numbers, wave_of
from seismake.seismicity._location.gross_errors import remote_readings
from seismake.seismicity._location.settings import FLAT_EARTH_KM


def with_causes(status: np.ndarray, bulletin: Bulletin, far_off: np.ndarray) -> np.ndarray:
    """Each status, and in brackets why the event's picks do not serve. `far_off` marks readings that spoil a fit."""
    failed, status = status != LOCATED, status.copy()
    event = bulletin.ids.get_indexer(bulletin.picks["event_id"])
    rows = np.flatnonzero(np.append(failed, False)[event])
    if not len(rows):
        return status
    picks = bulletin.picks.iloc[rows]

    def at(readings: np.ndarray) -> np.ndarray:
        return bulletin.per_pick(readings, 0)[rows] > 0

    causes = {
        "{count} more at unknown stations: {names}": picks["station_latitude"].isna().to_numpy(),
        "{count} more without a time": np.isnan(numbers(picks, "time_s")),
        "{count} more of other phases": wave_of(picks["phase"]) < 0,
        "{count} more with a weight of 0": numbers(picks, "weight", 1) <= 0,
        f"over {FLAT_EARTH_KM} km from the other stations: {{names}}": at(remote_readings(bulletin.readings)),
        "at the same position as another station: {names}": at(_at_shared_position(bulletin, failed)),
        "far off at {names}": at(far_off),
        "{count} more that repeat an arrival": at(bulletin.readings.weight == 0),
    }
    first = np.select(list(causes.values()), list(causes), "")
    stations: dict[int, dict[str, Counter[str]]] = defaultdict(lambda: defaultdict(Counter))
    for number, cause, station in zip(event[rows], first, picks["station"], strict=True):
        stations[number][cause][station] += 1
    for number, found in stations.items():
        texts = [cause.format(count=found[cause].total(), names=some(found[cause])) for cause in causes if found[cause]]
        status[number] += f" ({'; '.join(texts)})" if texts else ""
    return status


def _at_shared_position(bulletin: Bulletin, events: np.ndarray) -> np.ndarray:
    """Which readings of some events are at a position that the event has under several station codes."""
    shared, event = np.zeros(len(bulletin.rows), bool), bulletin.readings.event
    own = np.flatnonzero(events[event])
    names = pd.Series(bulletin.picks["station"].to_numpy()[bulletin.rows[own]])
    shared[own] = names.groupby([event[own], bulletin.sensor[own]]).transform("nunique") > 1
    return shared
