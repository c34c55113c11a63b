"""Which sensors a catalogue rests on."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from seismake._core.usage import Use
from seismake.seismicity._location.arrays import numbers
from seismake.seismicity._location.sensors import codes_of
from seismake.signal._records.record import sensor

#: Fewer earthquakes than this may all have been missed by chance.
_MIN_EVENTS = 5
#: A station with less than this share of the earthquakes that were picked further away is mostly dead.
_MIN_PICKED_SHARE = 0.2


def sensor_uses(
    names: Iterable[str], arrivals: pd.DataFrame, magnitudes: pd.DataFrame, searched: bool
) -> dict[str, Use]:
    """The use of each sensor, which is named by its id if it has records, and else as `STA` or `NET.STA`.

    `magnitudes` are the station magnitudes. Only where the records were `searched` is a lack of picks a fault.
    """
    read = codes_of(magnitudes[magnitudes["used"]]).drop_duplicates().to_numpy()
    measured = {name if "?" in name else sensor(name) for name in map(".".join, read)}
    codes, distance_km = codes_of(arrivals), numbers(arrivals, "distance_km")
    picks = codes.assign(event_id=arrivals["event_id"], distance_km=distance_km, counts=_counts(arrivals))
    picks["placed"] = np.isfinite(numbers(arrivals, "station_latitude"))
    rows_of = picks.groupby("station").indices
    furthest_km = picks[picks["counts"]].groupby("event_id")["distance_km"].max().dropna()
    uses = {}
    for name in names:
        network, station = ["", *name.split(".")[:2]][-2:]
        own = picks.iloc[rows_of.get(station, [])]
        own = own[own["network"].isin(["", network]) | (not network)]
        uses[name] = _recorded_use(name, own, furthest_km) if name.count(".") == 3 else _picked_use(own)
        if name in measured and not (searched and uses[name].used):
            uses[name] = Use(True, "" if uses[name].used else "for magnitudes alone")
        elif name.count(".") == 3 and not searched:
            uses[name] = Use(True) if uses[name].used else Use(False, "no pick or magnitude rests on its records")
    return uses


def with_waveform_uses(uses: dict[str, Use], channels: Iterable[str]) -> dict[str, Use]:
    """The sensors of some channels that were correlated or searched are used, whatever became of their picks."""
    return uses | {name: Use(True) for name in map(sensor, channels) if name in uses and not uses[name].used}


def _counts(arrivals: pd.DataFrame) -> np.ndarray:
    """Which picks a result rests on. Where nothing is located, the picks are the result."""
    weighted = numbers(arrivals, "fit_weight") > 0
    if not weighted.any():
        return np.ones(len(arrivals), bool)
    has_more = np.isfinite(numbers(arrivals, "amplitude")) | (abs(numbers(arrivals, "polarity")) > 0)
    return weighted | (has_more & np.isfinite(numbers(arrivals, "distance_km")))


def _picked_use(own: pd.DataFrame) -> Use:
    if own["counts"].any():
        return Use(True)
    if own.empty:
        return Use(False, "none of its picks is in the catalogue")
    if (own["event_id"] == "").all():
        return Use(False, "none of its picks joins an event")
    if not own["placed"].any():
        return Use(False, "it has no position, or two")
    return Use(False, "none of its picks has weight: they fit badly, lie too far, or are of events not located")


def _recorded_use(name: str, own: pd.DataFrame, furthest_km: pd.Series) -> Use:
    """`furthest_km` is how far away each located event was picked."""
    if own.empty:
        return Use(False, "nothing was picked on its records", faulty=len(furthest_km) >= _MIN_EVENTS)
    channels = own[["location", "channel"]].drop_duplicates().to_numpy()
    site = ".".join(name.split(".")[:2])
    if all(channel and sensor(f"{site}.{location}.{channel}") != name for location, channel in channels):
        return Use(False, "the station's picks are from another of its sensors")
    picked = set(own.loc[own["counts"], "event_id"])
    within_reach = set(furthest_km.index[furthest_km > own["distance_km"].median()]) | picked
    if len(within_reach) >= _MIN_EVENTS and 0 < len(picked) < _MIN_PICKED_SHARE * len(within_reach):
        reason = f"it has picks in only {len(picked)} of the {len(within_reach)} events that were picked as far away"
        return Use(True, reason, faulty=True)
    use = _picked_use(own)
    return use._replace(faulty=not use.used and len(furthest_km) >= _MIN_EVENTS)
