"""The depth, direction and response of each segment of a borehole's records, and whether they make one borehole."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from seismake._archive.records import Records
from seismake._archive.sensors import Position, Sensors, local_xy_m
from seismake._core.findings import warn
from seismake._core.names import some
from seismake._core.time import iso
from seismake.borehole._settings import BoreholeStudy
from seismake.campaign._planning.study import Study
from seismake.signal._records.record import component, sensor
from seismake.signal._records.response import Response

#: Sensors further apart than this, sideways, and than the hole is deep, do not stand on one column of ground.
_MAX_SITE_WIDTH_M = 200.0
#: More names than this would bury the rest of a message.
_MAX_NAMED = 8


class Segment(NamedTuple):
    """A channel's records over a span in which nothing about it changed; `epoch_s` is how long that held."""

    id: str
    span_s: tuple[float, float]
    epoch_s: tuple[float, float]
    depth_m: float
    azimuth_deg: float | None
    response: Response | None

    @property
    def sensor(self) -> str:
        return sensor(self.id)

    @property
    def vertical(self) -> bool:
        return component(self.id) == "Z"


def _named(names: Iterable[str]) -> str:
    return some(set(names), _MAX_NAMED)


def located_segments(
    study: Study[BoreholeStudy], records: Records, sensors: Sensors
) -> tuple[list[Segment], list[Position]]:
    """Every segment of record that has a depth, and the sensors' positions.

    Sensors that never have a depth, or only one depth in all, are errors.
    """
    segments, positions, without_depth = [], {}, defaultdict(list)
    for chunk in records.chunks:
        for epoch in sensors.epochs(chunk.id, max(chunk.start_s, records.start_s), min(chunk.end_s, records.end_s)):
            span_s = epoch.start_s, epoch.end_s
            if span_s[1] - span_s[0] <= 1 / chunk.rate_hz:
                continue
            position = sensors.position(chunk.id, epoch.middle_s, chunk.header, required=False)
            if position.depth_m is None:
                without_depth[sensor(chunk.id)].append(span_s)
                continue
            response = sensors.response(chunk.id, epoch.middle_s, chunk.header)
            depth_m = round(position.depth_m, 3) + 0.0
            segments.append(Segment(chunk.id, span_s, epoch.whole_s, depth_m, position.azimuth_deg, response))
            positions[sensor(chunk.id)] = position
    hint = "Give each its depth_m below the ground in the station table (0 at the surface), or list it under exclude"
    if nowhere := without_depth.keys() - positions.keys():
        raise study.error(f"no depth is known for {_named(nowhere)}", "stations", hint=hint)
    if len({one.depth_m for one in segments}) < 2:
        cause = f"there is no deeper sensor: {_named(positions)} all lie at {segments[0].depth_m:g} m"
        raise study.error(cause, "stations", hint=hint)
    if above := {one.sensor for one in segments if one.depth_m < 0}:
        raise study.error(
            f"depth_m is negative for {_named(above)}", "stations", hint="Count depths down from the ground"
        )
    for name, spans_s in sorted(without_depth.items()):
        warn(
            "records_outside_epochs",
            f"Some records of {name}, the first at {iso(min(spans_s)[0])}, lie outside its rows of the station table.",
            [name],
        )
    _check_one_site(study, positions, max(one.depth_m for one in segments))
    return segments, list(positions.values())


def _check_one_site(study: Study[BoreholeStudy], positions: dict[str, Position], deepest_m: float) -> None:
    located = {name: position for name, position in positions.items() if position.located}
    if len(located) < 2:
        return
    x_m, y_m = local_xy_m(list(located.values()))
    apart_m, names = np.hypot(x_m - x_m[0], y_m - y_m[0]), list(located)
    if apart_m.max() > max(_MAX_SITE_WIDTH_M, deepest_m):
        cause = f"{names[0]} and {names[apart_m.argmax()]} are {apart_m.max():,.0f} m apart, so not in one borehole"
        raise study.error(cause, "waveforms", hint="Make a study of each site, with its own waveforms or exclude")


def check_instruments(segments: Sequence[Segment], top_m: float) -> None:
    """Warn where ratios may show the instruments and not the ground, and of sensors that share a depth."""
    without = {one.id for one in segments if one.response is None}
    if without and any(one.response for one in segments):
        warn(
            "response_missing",
            f"There is no response for {_named(without)}. Events that they recorded are compared in counts, which is "
            "right only if all sensors have the same gain.",
            sorted(without),
            level="doubt",
        )
    # The second letter of a SEED channel code tells a seismometer from an accelerometer.
    codes = {one.sensor: one.sensor.rpartition(".")[2] for one in segments}
    if without and len({code[1] for code in codes.values() if len(code) == 3 and code[2] == "?"}) > 1:
        warn(
            "instruments_differ",
            f"The sensors are of different kinds ({_named(codes.values())}). "
            "Without `responses`, gains and delays are wrong.",
            sorted(codes),
            level="doubt",
        )
    last: dict[float, Segment] = {}
    sharing: dict[float, set[str]] = defaultdict(set)
    for one in sorted(segments, key=lambda one: one.span_s):
        before = last.setdefault(one.depth_m, one)
        if before.sensor != one.sensor and before.span_s[1] > one.span_s[0] + 1:
            sharing[one.depth_m] |= {before.sensor, one.sensor}
        last[one.depth_m] = max(before, one, key=lambda own: own.span_s[1])
    for depth_m, names in sorted(sharing.items()):
        which = "the top sensor" if depth_m == top_m else "used"
        warn(
            "sensors_share_depth",
            f"{_named(names)} are all at {depth_m:g} m, and only one is {which} in each event. Choose with exclude.",
            sorted(names),
        )
