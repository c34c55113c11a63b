"""A study's chunks as the components of their sensors, and the findings that tell how they came about."""

import hashlib
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from seismake._archive.channels import by_channel
from seismake._archive.components import Axis, Component, Log, Treatment, find_components
from seismake._archive.records import Records
from seismake._archive.sensors import RECORDED_AS, Sensors
from seismake._core.errors import InputError
from seismake._core.findings import Level, warn
from seismake._core.names import some
from seismake._core.time import iso
from seismake.formats._waveforms.chunks import Chunk
from seismake.signal._records.record import component, sensor, station

Span = tuple[float, float]

#: Where the responses of a sensor's axes are compared: from the longest periods in use to the top of most bands.
_COMPARED_HZ = np.geomspace(0.02, 20, 7)
#: Axes whose responses differ in shape by more than this share leak horizontal motion into the rotated vertical.
_MAX_MISMATCH = 0.05
_GIVE_DIPS = "Give StationXML, or dip_deg and azimuth_deg for each channel in the station table."
_FINDINGS: dict[Treatment, tuple[str, Level, str]] = {
    Treatment.JOINED: (
        "components_joined",
        "warning",
        "Channels at one place that differ in location code are taken as one sensor: {}.",
    ),
    Treatment.RENAMED: (
        "channel_reoriented",
        "warning",
        "By their dips, these channels are used under another code: {}.",
    ),
    Treatment.INVERTED: ("channel_reoriented", "warning", "These verticals point down, and are turned over: {}."),
    Treatment.ROTATED: (
        "channel_reoriented",
        "warning",
        "These sensors' axes lean, and are rotated to Z, N and E: {}.",
    ),
    Treatment.GALPERIN_ASSUMED: (
        "orientation_assumed",
        "doubt",
        "The axes of {} have no stated directions. They are taken to be those of a symmetric triaxial sensor, and "
        f"rotated to Z, 1 and 2. {_GIVE_DIPS}",
    ),
    Treatment.THREE_ASSUMED: (
        "orientation_assumed",
        "doubt",
        f"No dip says which of the channels 1, 2 and 3 is vertical, and these are taken to be: {{}}. {_GIVE_DIPS}",
    ),
    Treatment.DIPS_IMPOSSIBLE: (
        "orientation_conflict",
        "warning",
        "The stated dips of {} leave no vertical or several, as if they were never filled in. The codes decide.",
    ),
    Treatment.HEADER_CONTRADICTS: (
        "orientation_conflict",
        "doubt",
        "In the headers of {}, CMPINC contradicts the channel code. The codes decide, since rotating a record can "
        f"leave its old CMPINC and CMPAZ behind. {_GIVE_DIPS}",
    ),
    Treatment.HEADER_LEFT_OVER: (
        "orientation_conflict",
        "warning",
        "The headers of {} have the CMPINC and CMPAZ of a sensor that did not face north, under the codes Z, N and E. "
        "Rotating records leaves those angles behind, so the codes decide.",
    ),
    Treatment.OBLIQUE: (
        "channel_unused",
        "warning",
        "These channels are neither vertical nor horizontal, and are left out: {}. Rotating them takes all three axes "
        "of the sensor, with their dips and azimuths.",
    ),
    Treatment.SURPLUS: (
        "channel_unused",
        "warning",
        "These channels repeat a direction that their sensor has, and are left out: {}.",
    ),
}


def oriented(chunks: Iterable[Chunk], sensors: Sensors) -> list[Chunk]:
    """The chunks with every vertical called so and counting upwards, and each sensor's components under one name.

    A chunk that needs no change comes back as it is. Any other is derived: it has the recorded ones as its `terms`.
    """
    by_station: dict[tuple[str, ...], list[Chunk]] = defaultdict(list)
    result: list[Chunk] = []
    for chunk in chunks:
        is_motion = "?" in sensor(chunk.id).rpartition(".")[2]
        (by_station[tuple(chunk.id.split(".")[:2])] if is_motion else result).append(chunk)
    log: Log = defaultdict(set)
    for own in by_station.values():
        records = Records(own)
        _refuse_nameless_twins(records.chunks)
        for span_s in itertools.pairwise([-math.inf, *_changes_s(records, sensors), math.inf]):
            result += _oriented_in(span_s, records.between(*span_s), sensors, log)
    for treatment, (code, level, message) in _FINDINGS.items():
        if names := log[treatment]:
            warn(code, message.format(some(names)), sorted({station(name) for name in names}), level)
    return result


def _refuse_nameless_twins(chunks: list[Chunk]) -> None:
    """Records without codes would pass for copies of one channel, and all but one be lost."""
    for one, other in itertools.pairwise(chunks):
        if one[:4] == other[:4] and not (station(one.id) and one.id.rpartition(".")[2]):
            lacking = "component name (KCMPNM in SAC)" if station(one.id) else "station code (KSTNM in SAC)"
            cause = (
                f"It and {Path(other.path).name} hold different records of {one.id} at {iso(one.start_s)}, and have no "
                f"{lacking} to tell them apart"
            )
            raise InputError(cause, one.path, hint="Write the codes into the headers")


def _changes_s(records: Records, sensors: Sensors) -> list[float]:
    """When any of a station's metadata change, in its tables or from one file's header to the next."""
    times_s = {time_s for channel_id in records.ids for time_s in sensors.changes_s(channel_id)}
    last: dict[str, Chunk] = {}
    for chunk in records.chunks:
        before = last.get(chunk.id, chunk)
        if any(chunk.header.get(name) != before.header.get(name) for name in ("dip_deg", "azimuth_deg")):
            # Within the gap, so that components whose files start a moment apart stay together.
            times_s.add(min((before.end_s + chunk.start_s) / 2, chunk.start_s))
        last[chunk.id] = chunk
    return sorted(times_s)


def _oriented_in(span_s: Span, chunks: list[Chunk], sensors: Sensors, log: Log) -> Iterator[Chunk]:
    by_id = by_channel(chunks)
    several = len({sensor(name) for name in by_id}) > len({sensor(name).rpartition(".")[2] for name in by_id})
    axes = {name: _axis(own, span_s, sensors, with_place=several) for name, own in by_id.items()}
    for found in find_components(list(axes.values()), log):
        first = axes[next(iter(found.weights))]
        same_azimuth = component(found.id) == "Z" or found.azimuth_deg == first.azimuth_deg
        if found.weights == {found.id: 1} and same_azimuth:
            yield from (_within(span_s, chunk) for chunk in by_id[found.id])
            continue
        weights = _for_equal_gains(found, sum(first.span_s) / 2, by_id, sensors)
        others = [Records(by_id[name]) for name in weights if name != first.id]
        for chunk in by_id[first.id]:
            parts = [chunk, *(part for other in others for part in other.between(chunk.start_s, chunk.end_s))]
            if len({part.id for part in parts}) == len(weights):
                header = chunk.header | {RECORDED_AS: chunk.id, "azimuth_deg": found.azimuth_deg}
                terms = [(weights[part.id], part) for part in parts]
                yield _derived(span_s, chunk._replace(id=found.id, header=header), terms)


def _axis(chunks: list[Chunk], span_s: Span, sensors: Sensors, with_place: bool) -> Axis:
    name, header = chunks[0].id, chunks[0].header
    own_s = max(chunks[0].start_s, span_s[0]), min(max(chunk.end_s for chunk in chunks), span_s[1])
    time_s = sum(own_s) / 2
    place = sensors.position(name, time_s, header, required=False)._replace(azimuth_deg=None) if with_place else None
    return Axis(name, own_s, *sensors.direction(name, time_s, header), place)


def _for_equal_gains(
    found: Component, time_s: float, by_id: dict[str, list[Chunk]], sensors: Sensors
) -> dict[str, float]:
    """The weights for counts, so that each axis counts as if it had the response of the first."""
    if len(found.weights) == 1:
        return found.weights
    responses = [sensors.response(name, time_s, by_id[name][0].header) for name in found.weights]
    values = [response.at(_COMPARED_HZ) for response in responses if response]
    if len(values) < len(responses):
        return found.weights
    ratios = values[0] / np.array(values)
    gains = np.median(ratios.real, axis=1)
    if abs(ratios / gains[:, None] - 1).max() > _MAX_MISMATCH:
        message = (
            f"The axes of {sensor(found.id)} have unlike responses, and only their gains are matched to rotate them."
        )
        warn("response_suspect", message, [station(found.id)], "doubt")
    return {
        name: round(float(weight * gain), 9) for (name, weight), gain in zip(found.weights.items(), gains, strict=True)
    }


def _within(span_s: Span, chunk: Chunk) -> Chunk:
    """A chunk that may reach over a change of the metadata, cut there."""
    return chunk if span_s[0] <= chunk.start_s and chunk.end_s <= span_s[1] else _derived(span_s, chunk, [(1.0, chunk)])


def _derived(span_s: Span, like: Chunk, terms: list[tuple[float, Chunk]]) -> Chunk:
    start_s, end_s = max(like.start_s, span_s[0]), min(like.end_s, span_s[1])
    content = [(weight, part.id, part.start_s, part.digest) for weight, part in terms]
    digest = hashlib.sha256(repr(content).encode()).hexdigest()[:24]
    return like._replace(start_s=start_s, end_s=end_s, digest=digest, terms=tuple(terms))
