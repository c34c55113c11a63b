"""Which sensors of an array stood where and when: its layouts, and what each day's job must know of them."""

import bisect
import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from seismake._archive.channels import best_channels, by_channel
from seismake._archive.records import Records
from seismake._archive.sensors import Position, Sensors, local_xy_m
from seismake._archive.setups import DaySensor
from seismake._archive.three_components import day_sensor, horizontal_pair
from seismake._core.errors import InputError
from seismake._stats.angles import circular_mean_rad
from seismake.formats._waveforms.chunks import Chunk
from seismake.microtremor._array.geometry import pair_distances_m
from seismake.microtremor._study.plan_files.curves import Site
from seismake.signal._records.record import component, sensor

#: Positions this close are one; in degrees, about a metre, which is the jitter of a logger's own fix.
_SAME_PLACE = {"x_m": 0.05, "y_m": 0.05, "latitude": 1e-5, "longitude": 1e-5}
#: Coordinates in degrees that spread wider than this are likely to be metres.
_MAX_WIDTH_M = 200e3


class Stay(NamedTuple):
    """When a sensor ran at one of its places."""

    sensor: str
    spans_s: list[tuple[float, float]]


@dataclass
class Layout:
    """Sensors that kept their places from `start_s` to `end_s`, and the seconds in which three or more ran."""

    start_s: float
    end_s: float = math.inf
    places: dict[str, Position] = field(default_factory=dict)
    together_s: float = 0.0
    #: The seconds in which just two sensors ran, by their sorted names.
    pairs_s: dict[tuple[str, str], float] = field(default_factory=dict)
    #: When each sensor first and last ran.
    running_s: dict[str, tuple[float, float]] = field(default_factory=dict)
    #: Only where a sensor was moved from pair to pair: what each name of `places` stands for.
    stays: dict[str, Stay] = field(default_factory=dict)

    @property
    def n_spots(self) -> int:
        return len(set(map(self.spot, self.places)))

    def spot(self, name: str) -> tuple[Any, ...]:
        """What a station's sensors share if they stand beside or below one another."""
        return *name.split(".")[:2], *self.places[name][:4]

    def position_m(self, names: list[str]) -> np.ndarray:
        """East and north of some of the sensors; NaN if any of them has no coordinates."""
        places = [self.places[name] for name in names]
        if not all(place.located for place in places):
            return np.full((len(names), 2), np.nan)
        far = outlier(np.column_stack(local_xy_m(places))) if places else None
        if far and far.distance_m > _MAX_WIDTH_M > far.width_m:
            hint = "Check its coordinates, or leave it out with `exclude`"
            raise InputError(far.describe([name.split(".")[1] for name in names]), hint=hint)
        return np.column_stack(local_xy_m(places, _MAX_WIDTH_M)).round(4)

    def site(self, names: list[str]) -> Site | None:
        """Where on Earth the middle of some of the sensors is, if they all have latitudes and longitudes."""
        latitude, longitude = np.array([self.places[name][2:4] for name in names], float).T
        if np.isnan(latitude + longitude).any():
            return None
        middle = float(latitude.mean()), float(np.degrees(circular_mean_rad(np.radians(longitude))))
        return Site(round(middle[0], 6), round(middle[1], 6), _regions().get_region(*middle[::-1]).title())


@functools.cache
def _regions() -> Any:
    # Reading the regions' tables takes 0.1 s, which a survey in local metres need not pay.
    from obspy.geodetics import FlinnEngdahl

    return FlinnEngdahl()


class Outlier(NamedTuple):
    """The sensor that lies furthest from the rest, how far that is, and how wide the rest are."""

    number: int
    distance_m: float
    width_m: float

    def describe(self, stations: list[str]) -> str:
        return (
            f"{stations[self.number]} is {self.distance_m:,.0f} m from the other stations, "
            f"which lie within {self.width_m:,.0f} m of one another"
        )


def outlier(position_m: np.ndarray) -> Outlier | None:
    """The sensor that is further from the others than they are wide, if there is one among four or more."""
    if len(position_m) < 4:
        return None
    distance_m = np.linalg.norm(position_m - np.median(position_m, axis=0), axis=1)
    far = int(distance_m.argmax())
    width_m = pair_distances_m(np.delete(position_m, far, axis=0)).max()
    return Outlier(far, distance_m[far], width_m) if distance_m[far] > width_m else None


def find_layouts(verticals: Records, sensors: Sensors) -> list[Layout]:
    """One layout; or several, if a sensor was moved, or half of them gave way to others."""
    stays = list(_stays(verticals, sensors))
    edges = sorted({time_s for start_s, end_s, _, _ in stays for time_s in (start_s, end_s)})
    running: list[dict[str, Position]] = [{} for _ in edges[1:]]
    for start_s, end_s, name, place in stays:
        for interval in range(bisect.bisect_left(edges, start_s), bisect.bisect_left(edges, end_s)):
            running[interval][name] = place
    layouts = [Layout(verticals.start_s)]
    for (start_s, end_s), now in zip(itertools.pairwise(edges), running, strict=True):
        known = layouts[-1].places
        moved = any(name in known and not same_place(place, known[name]) for name, place in now.items())
        newcomers = [place for name, place in now.items() if name not in known]
        elsewhere = any(not any(same_place(place, old) for old in known.values()) for place in newcomers)
        replaced = elsewhere and layouts[-1].together_s > 0 and 2 * len(known.keys() - now.keys()) >= len(known)
        if moved or replaced:
            layouts[-1].end_s = start_s
            layouts.append(Layout(start_s))
        layouts[-1].places = now | layouts[-1].places
        layouts[-1].together_s += (end_s - start_s) * (len(now) >= 3)
        if len(now) == 2:
            pair = min(now), max(now)
            layouts[-1].pairs_s[pair] = layouts[-1].pairs_s.get(pair, 0) + end_s - start_s
        for name in now:
            layouts[-1].running_s[name] = layouts[-1].running_s.get(name, (start_s,))[0], end_s
    layouts[-1].end_s = verticals.end_s
    return layouts


def _stays(verticals: Records, sensors: Sensors) -> Iterator[tuple[float, float, str, Position]]:
    """The spans in which a sensor ran at one place."""
    for channel_id, chunks in by_channel(verticals.chunks).items():
        stays: list[list[Any]] = []
        for chunk in chunks:
            start_s, end_s = max(chunk.start_s, verticals.start_s), min(chunk.end_s, verticals.end_s)
            for epoch in sensors.epochs(channel_id, start_s, end_s):
                first_s, last_s = epoch.start_s, epoch.end_s
                place = sensors.position(channel_id, epoch.middle_s, chunk.header, required=False)
                # Between two rows of the station table the sensor was being carried.
                if not place.located and sensors.is_listed(channel_id) and sensors.changes_s(channel_id):
                    continue
                if stays and first_s <= stays[-1][1] + 1 and place == stays[-1][3]:
                    stays[-1][1] = max(last_s, stays[-1][1])
                else:
                    stays.append([first_s, last_s, sensor(channel_id), place])
        yield from map(tuple, stays)


def same_place(first: Position, second: Position) -> bool:
    """Whether two positions differ by no more than a survey's or a logger's error."""
    pairs = ((getattr(first, name), getattr(second, name), tolerance) for name, tolerance in _SAME_PLACE.items())
    return all(a == b or (None not in (a, b) and abs(a - b) <= tolerance) for a, b, tolerance in pairs)


def day_sensors(chunks: list[Chunk], layout: Layout, sensors: Sensors) -> dict[str, DaySensor]:
    """For each sensor of the layout with a vertical channel among these chunks: its rate and its channels.

    Of several sensors that a station has at one spot, the shallowest is taken, and of those the one with the best
    vertical. Too few spots for an array can give only H/V, so there a sensor with horizontals goes first.
    """
    found: dict[str, dict[str, list[Chunk]]] = defaultdict(lambda: defaultdict(list))
    for chunk in chunks:
        found[sensor(chunk.id)][component(chunk.id)].append(chunk)
    names = [name for name, own in found.items() if name in layout.places and "Z" in own]
    if not names:
        return {}
    only_hv = layout.n_spots < 3
    ranks = {name: (only_hv and not horizontal_pair(found[name]), layout.places[name].depth_m or 0) for name in names}
    first = {layout.spot(name): ranks[name] for name in sorted(names, key=ranks.__getitem__, reverse=True)}
    verticals = [chunk for name in names if ranks[name] == first[layout.spot(name)] for chunk in found[name]["Z"]]
    span_s = min(chunk.start_s for chunk in verticals), max(chunk.end_s for chunk in verticals)
    best = best_channels(verticals, span_s, lambda name: layout.spot(sensor(name)))
    return {name: day_sensor(found[name], sensors) for name in sorted(map(sensor, best))}
