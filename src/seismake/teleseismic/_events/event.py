"""One earthquake: its origin, its records across the network, and what is measured from them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from seismake._core.time import iso
from seismake.earth._coordinates import Projection, distance_azimuth
from seismake.signal._records.response import Response
from seismake.teleseismic._phase.wavefront import Network, Wavefront

#: It takes three stations to measure a direction.
MIN_SITES = 3


class Origin(NamedTuple):
    """An earthquake; whatever is not known is NaN.

    Parameters
    ----------
    event_id
        Its name in the tables.
    time_s
        The origin time, in seconds since 1970-01-01 UTC. Without a position, it may be any time before the waves.
    latitude
        Of the epicentre, in degrees north.
    longitude
        Of the epicentre, in degrees east.
    depth_km
        The depth in km, by which a study selects its events.
    magnitude
        On any scale. Of two origins whose windows hold the same waves, the larger is taken to have made them.

    Examples
    --------
    >>> Origin("known", 1.6e9, 38.3, 142.4).located, Origin("triggered", 1.6e9).located
    (True, False)
    """

    event_id: str
    time_s: float
    latitude: float = math.nan
    longitude: float = math.nan
    depth_km: float = math.nan
    magnitude: float = math.nan

    @classmethod
    def from_json(cls, value: Sequence[Any]) -> "Origin":
        """The origin that was written as a JSON list.

        Parameters
        ----------
        value
            The fields in their order and units, with None for NaN.

        Returns
        -------
        The origin.

        Examples
        --------
        >>> Origin.from_json(["a", 0, 38.3, 142.4, None, 7])
        Origin(event_id='a', time_s=0.0, latitude=38.3, longitude=142.4, depth_km=nan, magnitude=7.0)
        """
        return cls(value[0], *(math.nan if number is None else float(number) for number in value[1:]))

    @property
    def located(self) -> bool:
        """Whether the epicentre is known.

        Examples
        --------
        >>> Origin("a", 0, latitude=38.3).located
        False
        """
        return math.isfinite(self.latitude) and math.isfinite(self.longitude)


class Channel(NamedTuple):
    """A vertical channel's position, and its response if that is known.

    Parameters
    ----------
    id
        NET.STA.LOC.CHA, as in its records.
    latitude
        In degrees north.
    longitude
        In degrees east.
    response
        From ground motion to counts.

    Examples
    --------
    >>> from seismake.signal._records.response import Response
    >>> channel = Channel("XX.IWA..LHZ", 35.17, 138.63, Response.seismometer(120, 0.707, 6e8))
    >>> round(abs(channel.response.at(1.0, "velocity")) / 1e6)  # counts per µm/s at 1 Hz
    600
    """

    id: str
    latitude: float
    longitude: float
    response: Response | None = None

    @classmethod
    def from_json(cls, value: Sequence[Any]) -> "Channel":
        """The channel that was written as a JSON list.

        Parameters
        ----------
        value
            The fields in their order and units; the response is a list of its own fields, or None.

        Returns
        -------
        The channel.

        Examples
        --------
        >>> Channel.from_json(["XX.IWA..LHZ", 35.17, 138.63, [6e8, [], [], 0.0]]).response.gain
        600000000.0
        """
        return cls(value[0], value[1], value[2], Response(*value[3]) if value[3] else None)


class RejectedEvent(NamedTuple):
    """An earthquake that is not measured; `status` says why."""

    origin: Origin
    distance_km: float
    great_circle_deg: float
    status: str


@dataclass(frozen=True, eq=False)
class Gather:
    """Vertical records on one time grid; `samples[station, time]` is NaN in gaps.

    `fault` says why a station is left out, and is empty for a usable one. `corrected` is true where the samples are
    ground velocity in m/s, and false where they are still in counts.
    """

    station: np.ndarray
    latitude: np.ndarray
    longitude: np.ndarray
    start_s: float
    rate_hz: float
    samples: np.ndarray
    fault: np.ndarray
    corrected: bool = False


@dataclass(frozen=True, eq=False)
class Measurement:
    """An earthquake's unwrapped phases [period, station], and in `fronts` the wavefront fitted at each period.

    Phases are NaN without a signal. `reason` says why a period is rejected, and is empty for one that is kept.
    """

    origin: Origin
    station: np.ndarray
    latitude: np.ndarray
    longitude: np.ndarray
    fault: np.ndarray
    corrected: bool
    period_s: np.ndarray
    group_time_s: np.ndarray
    window_s: np.ndarray
    phase_rad: np.ndarray
    snr: np.ndarray
    fronts: list[Wavefront]
    reason: np.ndarray


def event_name(time_s: float) -> str:
    """The id of an event that has none.

    >>> event_name(86400.4)
    '19700102T000000'
    """
    return iso(time_s).replace("-", "").replace(":", "")


def network_of(origin: Origin, latitude: np.ndarray, longitude: np.ndarray) -> Network:
    """Stations on a map about their centre, with the source's distance and direction from there."""
    centre = Projection.around(latitude, longitude)
    x_m, y_m = centre.to_xy_m(latitude, longitude)
    if not origin.located:
        return Network(x_m / 1000, y_m / 1000)
    distance_m, azimuth_deg, _ = distance_azimuth(*centre, origin.latitude, origin.longitude)
    return Network(x_m / 1000, y_m / 1000, float(distance_m) / 1000, math.radians(azimuth_deg))


def site_numbers(network: Network, radius_m: float) -> np.ndarray:
    """For each sensor, the index of the first one at its site."""
    return (network.separations_km() <= radius_m / 1000).argmax(axis=1)


def one_per_site(site: np.ndarray, candidates: np.ndarray) -> np.ndarray:
    """The index of the first candidate at each site."""
    index = np.flatnonzero(candidates)
    return np.sort(index[np.unique(site[index], return_index=True)[1]])
