"""The places at which a study has records, and the picks that were made at each."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from seismake.seismicity._location.sensors import SENSOR_COLUMNS, codes_of, place_picks, site_names
from seismake.signal._records.record import Record, location_code


class Site(NamedTuple):
    """A station, or those of its sensors that lie close enough to share an arrival."""

    #: As `site_names` gives it.
    name: str
    #: Its `network`, `station` and `SENSOR_COLUMNS`.
    place: dict[str, Any]
    #: The location and channel codes at it; None if its station has no other site.
    streams: list[list[str]] | None

    def holds(self, record: Record) -> bool:
        """Whether a record of its station was made here. Picks may leave out the channel, or both codes."""
        location, channel = record.id.split(".")[2:]
        return self.streams is None or any(
            (not (own_location or own_channel) or location_code(own_location.strip("-")) == location_code(location))
            and channel.startswith(own_channel[:-1])
            for own_location, own_channel in self.streams
        )


def placed_sensors(stations: pd.DataFrame) -> pd.DataFrame:
    """The rows of a table of channels' positions, placed as picks are."""
    return place_picks(stations.assign(time_s=stations["start_s"]), stations)


def sites_of(sensors: pd.DataFrame) -> Iterator[Site]:
    """The sites of some placed sensors."""
    listed = pd.concat([codes_of(sensors), sensors[SENSOR_COLUMNS]], axis=1).assign(site=site_names(sensors))
    listed = listed.drop_duplicates()
    listed["shared"] = listed.groupby(["network", "station"])["site"].transform("nunique") > 1
    for name, own in listed.groupby("site", sort=False):
        place = own.iloc[0][["network", "station", *SENSOR_COLUMNS]].to_dict()
        yield Site(name, place, own[["location", "channel"]].to_numpy().tolist() if own["shared"].any() else None)


def recorded_sites(picks: pd.DataFrame, sensors: pd.DataFrame) -> np.ndarray:
    """Each pick's site under the records' codes. Either may lack the network, or a bulletin join it to the station."""
    known = sorted(set(zip(sensors["network"], sensors["station"], strict=True)))
    codes = codes_of(picks)[["network", "station"]]
    names = codes.to_numpy(object, copy=True)
    for (network, station), rows in codes.groupby(["network", "station"]).indices.items():
        alike = [own for own in known if own[1] == station and not (network and own[0])]
        joined = [own for own in known if "".join(own) == network + station]
        names[rows] = next(iter(joined + alike), (network, station))
    return site_names(picks.assign(network=names[:, 0], station=names[:, 1]), sensors)
