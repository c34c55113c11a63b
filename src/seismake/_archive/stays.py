"""The stays of sensors: each span in which one stood at one place, found from the station table, positions and gaps."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from seismake._archive.channels import best_channels, by_channel
from seismake._archive.records import Records
from seismake._archive.sensors import Position, Sensors
from seismake._archive.three_components import horizontal_pair
from seismake._core.time import DAY_S, iso
from seismake.earth._coordinates import distance_azimuth
from seismake.formats._waveforms.chunks import Chunk
from seismake.signal._records.record import component, sensor, station

#: Nobody lifts a sensor, carries it and levels it again in less, so a shorter gap is a dropout.
_MIN_MOVE_S = 60.0
#: Where one position is given for both sides of a gap, it takes this long a gap to end a stay.
_MIN_RETURN_S = 300.0
#: A recorder's own fixes wander by this much while it stands still.
_MAX_FIX_SCATTER_M = 15.0
#: Files that overlap by more than this share of the shorter are two recordings, and not the parts of one.
_MAX_OVERLAP_SHARE = 0.5
#: Records that follow one another this closely were made without a stop.
_MAX_SEAM_S = 1.0
#: Sensors that run together within this distance are an array, or a pair of one.
_MAX_ARRAY_NEIGHBOUR_M = 300.0
#: Crews work side by side at more than this many places for each of them; a wide array is moved less often.
_MIN_PLACES_PER_CREW = 3
#: A station without a position was carried if it has so many stays in a day.
_MIN_CARRIED_STAYS = 3
#: Up to so many sensors close together that never run at one time may be an array with wrong clocks.
_MAX_MISTIMED = 10
#: So many stays show whether most are an array's.
_MAX_EXAMINED = 100


@dataclass
class Stay:
    """A sensor at one place, and its records there."""

    sensor: str
    start_s: float
    end_s: float
    place: Position
    #: The station's code; or the name of the file or folder, if the station table lists that instead.
    station: str
    chunks: list[Chunk]
    #: The epoch of the station table in which it ends.
    epoch_s: tuple[float, float]
    #: What the station table calls the place, if anything.
    point: str = ""

    @property
    def components(self) -> dict[str, list[Chunk]]:
        """Its chunks by direction."""
        return {component(name): own for name, own in by_channel(self.chunks).items()}

    @property
    def has_three_components(self) -> bool:
        own = self.components
        return "Z" in own and bool(horizontal_pair(own))


def find_stays(records: Records, sensors: Sensors) -> tuple[list[Stay], list[Stay]]:
    """The stays in order of time; and the spans in which a running sensor was carried between two rows of the table.

    Of the sensors that one station runs at one place and time, only the best has a stay.
    """
    by_sensor = defaultdict(list)
    for chunk in records.chunks:
        if component(chunk.id):
            by_sensor[sensor(chunk.id)].append(chunk)
    stays: list[Stay] = []
    carried: list[Stay] = []
    for recording in (one for chunks in by_sensor.values() for one in _recordings(chunks)):
        own = list(_joined(sorted(_pieces(recording, records, sensors), key=lambda piece: piece.start_s)))
        for number, stay in enumerate(own):
            beside = own[max(number - 1, 0) : number + 2]
            is_carried = not stay.place.located and any(
                other.place.located and other.epoch_s != stay.epoch_s and _gap_s(stay, other) <= _MAX_SEAM_S
                for other in beside
            )
            (carried if is_carried else stays).append(stay)
    order = sorted(_best_sensors(stays), key=lambda stay: (stay.start_s, stay.sensor, stay.chunks[0].digest))
    return order, carried


def _recordings(chunks: list[Chunk]) -> list[list[Chunk]]:
    """A sensor's chunks, with each recording apart that claims the time of another, as when a clock is never set."""
    clashing = set()
    for own in by_channel(chunks).values():
        longest = own[0]
        for chunk in own[1:]:
            shorter_s = min(one.end_s - one.start_s for one in (chunk, longest))
            if chunk.path != longest.path and -_gap_s(chunk, longest) > _MAX_OVERLAP_SHARE * shorter_s:
                clashing |= {chunk.path, longest.path}
            longest = max(longest, chunk, key=lambda one: one.end_s)
    ways: dict[str, set[str]] = defaultdict(set)
    for chunk in chunks:
        ways[chunk.path].add(component(chunk.id))
    groups = defaultdict(list)
    for chunk in chunks:
        groups[_recording_of(chunk, len(ways[chunk.path])) if chunk.path in clashing else ""].append(chunk)
    # A second copy of one component is no recording.
    for name in [name for name, own in groups.items() if name and len({chunk.id for chunk in own}) < 3]:
        groups[""] = sorted(groups[""] + groups.pop(name), key=lambda chunk: (chunk.start_s, chunk.id, chunk.digest))
    return list(groups.values())


def _recording_of(chunk: Chunk, n_components: int) -> str:
    """What the files of one recording share: a title; or a path, but for the letter of the direction."""
    if n_components > 1:
        return chunk.path
    path, letter = Path(chunk.path), re.escape(chunk.id[-1])
    unlettered = re.sub(rf"(?i){letter}(?![a-z])(?!.*{letter}(?![a-z]))", "", path.name)
    return chunk.header.get("recording") or f"{path.parent}/{unlettered}"


def _pieces(chunks: list[Chunk], records: Records, sensors: Sensors) -> Iterator[Stay]:
    """Each chunk in each epoch of the station table. All components stand where the vertical does."""
    lead = min({chunk.id for chunk in chunks}, key=lambda name: (component(name) != "Z", name))
    for chunk in chunks:
        name = _listed_as(lead, chunk.path, sensors)
        for epoch in sensors.epochs(name, max(chunk.start_s, records.start_s), min(chunk.end_s, records.end_s)):
            place = sensors.position(name, epoch.middle_s, chunk.header, required=False)._replace(azimuth_deg=None)
            point = sensors.point(name, epoch.middle_s)
            yield Stay(sensor(lead), epoch.start_s, epoch.end_s, place, station(name), [chunk], epoch.whole_s, point)


def _listed_as(channel_id: str, path: str, sensors: Sensors) -> str:
    """Single-station recorders write their own name into every file, so crews name the files after the points."""
    if sensors.is_listed(channel_id):
        return channel_id
    network, _, *codes = channel_id.split(".")
    file = Path(path)
    names = (file.name.replace(".", "_"), file.name.partition(".")[0], file.parent.name.replace(".", "_"))
    return next(filter(sensors.is_listed, (".".join([network, name, *codes]) for name in names if name)), channel_id)


def _joined(pieces: list[Stay]) -> Iterator[Stay]:
    stay = pieces[0]
    for piece in pieces[1:]:
        if not _goes_on(stay, piece):
            yield stay
            stay = piece
            continue
        stay.end_s, stay.epoch_s = max(stay.end_s, piece.end_s), piece.epoch_s
        stay.place = stay.place if stay.place.located else piece.place
        stay.chunks += [chunk for chunk in piece.chunks if chunk not in stay.chunks[-3:]]
    yield stay


def _goes_on(stay: Stay, piece: Stay) -> bool:
    gap_s = piece.start_s - stay.end_s
    if (stay.station, stay.point) != (piece.station, piece.point):
        return False
    if stay.epoch_s != piece.epoch_s:
        return stay.place == piece.place and gap_s < _MIN_MOVE_S
    if not (stay.place.located and piece.place.located):
        return gap_s < _MIN_MOVE_S
    if stay.place == piece.place:
        return gap_s < _MIN_RETURN_S or bool(np.isfinite(stay.epoch_s).all())
    return gap_s < _MIN_MOVE_S and distance_m(stay.place, piece.place) < _MAX_FIX_SCATTER_M


def distance_m(first: Position, second: Position) -> float:
    """How far apart two places are; NaN unless both are in metres or both in degrees."""
    x_m, y_m, latitude, longitude = np.array([first[:4], second[:4]], float).T
    if np.isfinite(x_m + y_m).all():
        return math.hypot(x_m[1] - x_m[0], y_m[1] - y_m[0])
    if np.isfinite(latitude + longitude).all():
        return float(distance_azimuth(latitude[0], longitude[0], latitude[1], longitude[1])[0])
    return math.nan


def _gap_s(first: Stay | Chunk, second: Stay | Chunk) -> float:
    """Negative for an overlap."""
    return max(first.start_s, second.start_s) - min(first.end_s, second.end_s)


def _best_sensors(stays: list[Stay]) -> Iterator[Stay]:
    """Three components before fewer, and then as `best_channels` ranks them. Location codes tell sensors apart."""
    sites = defaultdict(list)
    for stay in stays:
        sites[stay.sensor.rpartition(".")[0], stay.station, stay.place].append(stay)
    for own in sites.values():
        several = len({stay.sensor for stay in own}) > 1
        for stay in own:
            rivals = [other for other in own if _gap_s(stay, other) < 0] if several else [stay]
            rivals = [other for other in rivals if other.has_three_components] or rivals
            chunks = [chunk for other in rivals for chunk in other.chunks]
            if not several or sensor(best_channels(chunks, (stay.start_s, stay.end_s), bool)[0]) == stay.sensor:
                yield stay


def is_survey(stays: list[Stay]) -> bool:
    """Whether these are mostly three-component sensors that each stood alone, at several places."""
    whole = [stay for stay in stays if stay.has_three_components]
    per_day = Counter((stay.sensor, stay.start_s // DAY_S) for stay in whole if not stay.place.located)
    carried = {name for (name, _), count in per_day.items() if count >= _MIN_CARRIED_STAYS}
    # Only the recorders of single points give no more of a code than the direction.
    carried |= {name for name, _ in per_day if name.endswith(".?")}
    places = {(stay.station, stay.place[:4], number * (stay.sensor in carried)) for number, stay in enumerate(whole)}
    if len(places) < 2 or 2 * len(whole) <= len(stays):
        return False
    few = len(places) == len({stay.station for stay in whole}) <= _MAX_MISTIMED and not carried
    spread = (distance_m(whole[0].place, stay.place) > _MAX_ARRAY_NEIGHBOUR_M for stay in whole)
    if few and (len(places) == 2 or not any(spread)):
        return False
    starts_s, ends_s = np.array([(stay.start_s, stay.end_s) for stay in stays]).T

    def is_in_array(stay: Stay) -> bool:
        shared_s = np.minimum(ends_s, stay.end_s) - np.maximum(starts_s, stay.start_s)
        others = [stays[number] for number in np.flatnonzero(shared_s > 0) if stays[number].sensor != stay.sensor]
        wide = len(others) > 1 and len(places) <= _MIN_PLACES_PER_CREW * (len(others) + 1)
        return wide or any(distance_m(stay.place, other.place) <= _MAX_ARRAY_NEIGHBOUR_M for other in others)

    return bool(np.mean([is_in_array(stay) for stay in whole[:: 1 + len(whole) // _MAX_EXAMINED]]) < 0.5)


def stay_names(stays: list[Stay]) -> list[str]:
    """The point's name or the station's code; with the start if it has several stays, and more if that is shared.

    A name is fit to be that of a file, and differs from the others in more than case.
    """
    options = [[re.sub(r"[^\w-]+", "_", name)[:80] for name in _names(stay)] for stay in stays]
    chosen = [""] * len(stays)
    for names in zip(*options, strict=True):
        counts = Counter(name.casefold() for name in names) + Counter(name.casefold() for name in chosen)
        chosen = [old or new * (counts[new.casefold()] == 1) for old, new in zip(chosen, names, strict=True)]
    return [
        name or f"{own[1]}_{stay.chunks[0].digest[:8]}" for name, own, stay in zip(chosen, options, stays, strict=True)
    ]


def timed_name(stay: Stay) -> str:
    """The name that a stay has once its station has another."""
    return re.sub(r"[^\w-]+", "_", _names(stay)[1])


def _names(stay: Stay) -> list[str]:
    code, start = stay.point or stay.station or "point", re.sub("[-:]", "", iso(math.floor(stay.start_s)))
    network, _, location, _ = stay.sensor.split(".")
    whole = "_".join(filter(None, [network, code, location]))
    file = Path(min(chunk.path for chunk in stay.chunks)).stem
    return [code, f"{code}_{start[:-2]}", f"{code}_{start}", whole, f"{whole}_{start}", file]
