"""The plan for measuring each stay of a three-component sensor alone, in batches."""

import hashlib
import itertools
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from seismake._archive.batches import halve_spans
from seismake._archive.records import Records
from seismake._archive.sensors import Sensors
from seismake._archive.stays import Stay
from seismake._archive.three_components import day_sensor
from seismake._core.findings import warn
from seismake._core.names import some
from seismake._core.time import iso
from seismake.campaign._planning.study import Study

if TYPE_CHECKING:
    from seismake._archive.stay_batches import PlannedStay

#: So many stays take about as long as a survey's map and report, which any new point costs too.
_MAX_BATCH_STAYS = 128
#: And so many samples of one component, which are as many stays of half an hour at 100 Hz.
_MAX_BATCH_SAMPLES = 24e6
#: A day at 100 Hz. More of one stay would only cost memory, so a longer one is read in parts.
_MAX_STAY_SAMPLES = 9e6
#: Those parts, spread evenly over the stay.
_PARTS = 8
#: Stays that start in the same second are spread over so many places in the order of the batches.
_PLACES_PER_S = 4096
#: The measured cost of a job's start.
_BATCH_CPU_S = 0.5
#: The measured cost of a million samples of each component.
_MILLION_SAMPLES_CPU_S = 0.2


def plan_stays(
    study: Study[Any], stays: Mapping[str, Stay], sensors: Sensors, own: Sequence[dict[str, Any]] = ()
) -> tuple[list[str], pd.DataFrame]:
    """Plan the manifests `batches/NAME` for some named stays, each with settings of its `own`.

    Returns the batches, and a row for each stay, whose `key` finds it among their results.
    """
    from seismake._archive.stay_batches import StayBatch

    listed = list(stays.values())
    planned = {
        number: _planned(stay, sensors, own[number] if own else {})
        for number, stay in enumerate(listed)
        if stay.has_three_components
    }
    numbers, batches = np.array(list(planned), int), []
    sizes = np.array([sum(b - a for a, b in one.spans_s) * one.sensor.rate_hz for one in planned.values()])
    # In order of time, so that a day's new points share a batch.
    order = [listed[n].start_s // 1 * _PLACES_PER_S + int(one.key, 16) % _PLACES_PER_S for n, one in planned.items()]

    def is_small(rows: np.ndarray) -> bool:
        return len(rows) == 1 or (len(rows) <= _MAX_BATCH_STAYS and sizes[rows].sum() <= _MAX_BATCH_SAMPLES)

    for batch in halve_spans(np.array(order), is_small, max_s=2**44, min_s=1):
        members = [planned[number] for number in numbers[batch.rows]]
        wanted = {(channel.id, digest) for one in members for channel in one.sensor.channels for digest in one.digests}
        chunks = (c for number in numbers[batch.rows] for c in listed[number].chunks if (c.id, c.digest) in wanted)
        batches.append(f"{batch.start_s:x}-{batch.length_s.bit_length() - 1}")
        spans_s = [span_s for one in members for span_s in one.spans_s]
        study.manifest(f"batches/{batches[-1]}", Records(chunks), spans_s, StayBatch(stays=members))
    study.estimate(_BATCH_CPU_S * len(batches) + _MILLION_SAMPLES_CPU_S * sizes.sum() / 1e6, 0.15 * len(stays))
    if long := [name for number, name in enumerate(stays) if number in planned and len(planned[number].spans_s) > 1]:
        message = f"{some(long)}: the record is longer than H/V needs, which takes {_PARTS} parts spread over it."
        warn("point_sampled", message, long, level="note")
    rows = [_row(name, stay, planned.get(number)) for number, (name, stay) in enumerate(stays.items())]
    return batches, pd.DataFrame(rows)


def warn_of_stays(stays: Mapping[str, Stay], carried: Sequence[Stay], sensors: Sensors) -> None:
    """Tell of records that lie between the station table's rows, or that claim the same time."""
    if carried:
        longest = max(carried, key=lambda stay: stay.end_s - stay.start_s)
        message = (
            "Records that run on beyond a row of the station table are taken to be of a sensor that is carried, and "
            f"are left out. The longest are of {longest.station} from {iso(longest.start_s)} to {iso(longest.end_s)}."
        )
        warn("records_between_points", message, sorted({stay.station for stay in carried}), level="note")
    by_sensor = defaultdict(list)
    for name, stay in stays.items():
        by_sensor[stay.sensor, stay.station].append(name)
    clashing = set()
    for names in by_sensor.values():
        clashing |= {name for a, b in itertools.pairwise(names) if stays[b].start_s < stays[a].end_s for name in (a, b)}
        _warn_of_shift([stays[name] for name in names], sensors)
    if clashing:
        message = (
            f"{some(clashing)}: different files claim the same channel and time, as when a clock is never set. Each "
            "is a point of its own. If they are copies of one record, remove all but one."
        )
        warn("records_same_time", message, sorted(clashing))


def _warn_of_shift(stays: list[Stay], sensors: Sensors) -> None:
    """Stays without a row, and rows without a stay: the table and the recorder keep different times."""
    channel_id = stays[0].chunks[0].id
    if unlisted := [stay for stay in stays if not stay.place.located]:
        rows = (epoch for epoch in sensors.epochs(channel_id, -math.inf, math.inf) if math.isfinite(epoch.middle_s))
        for row in rows:
            is_empty = not any(stay.start_s < row.end_s and row.start_s < stay.end_s for stay in stays)
            if is_empty and sensors.position(channel_id, row.middle_s, required=False).located:
                message = (
                    f"{stays[0].station} has records from {iso(unlisted[0].start_s)} that no row of the station table "
                    f"covers, and a row from {iso(row.start_s)} without records. If the table keeps another time than "
                    "the recorder, its other points have the wrong positions. Give its times their zone."
                )
                warn("table_times_differ", message, [stays[0].station], level="doubt")
                return


def _planned(stay: Stay, sensors: Sensors, own: dict[str, Any]) -> "PlannedStay":
    from seismake._archive.stay_batches import PlannedStay

    within = {
        way: [c._replace(start_s=max(c.start_s, stay.start_s), end_s=min(c.end_s, stay.end_s)) for c in chunks]
        for way, chunks in stay.components.items()
    }
    setup = day_sensor(within, sensors)
    # A response that all three share cancels in their ratio.
    if all(channel.responses == setup.channels[0].responses for channel in setup.channels):
        setup = setup._replace(channels=[channel._replace(responses=[]) for channel in setup.channels])
    spans_s, part_s = [(stay.start_s, stay.end_s)], _MAX_STAY_SAMPLES / setup.rate_hz / _PARTS
    if stay.end_s - stay.start_s > _PARTS * part_s:
        starts_s = np.linspace(stay.start_s, stay.end_s - part_s, _PARTS).tolist()
        spans_s = [(start_s, start_s + part_s) for start_s in starts_s]
    digests = sorted({chunk.digest for chunk in stay.chunks})
    key = hashlib.sha256(repr([stay.sensor, stay.start_s, stay.chunks[0].digest]).encode()).hexdigest()[:16]
    return PlannedStay(key, setup, spans_s, digests, own)


def _row(name: str, stay: Stay, planned: "PlannedStay | None") -> dict[str, Any]:
    place = {field: math.nan if value is None else float(value) for field, value in stay.place._asdict().items()}
    ways = ", ".join(sorted(stay.components))
    return {
        "point": name,
        "station": stay.station,
        "start_s": stay.start_s,
        "end_s": stay.end_s,
        **{field: place[field] for field in ("latitude", "longitude", "x_m", "y_m", "elevation_m")},
        "sensor": stay.sensor,
        "key": planned.key if planned else "",
        "oriented": bool(planned and not planned.sensor.azimuth_assumed),
        "problem": "" if planned else f"no vertical with two horizontals, only {ways}",
    }
