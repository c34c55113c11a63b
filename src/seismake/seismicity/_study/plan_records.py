"""The records of a seismicity study, as a manifest and a table of positions for each day."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple, TypeVar

import pandas as pd

from seismake._archive.records import Records
from seismake._archive.sensors import Sensors
from seismake._core.errors import InputError
from seismake._core.findings import warn
from seismake._core.names import some
from seismake._core.time import DAY_S, day_start_s
from seismake.formats._waveforms.chunks import Chunk
from seismake.seismicity._location.sensors import CODES, place_picks, site_numbers
from seismake.seismicity._study.inputs import Seismicity
from seismake.seismicity._study.plan_files.association import DayStations
from seismake.seismicity._study.plan_files.picking import RecordFacts, ResponseEpoch
from seismake.signal._records.record import NO_LOCATION, component

#: Starting a job costs as much as picking this many samples.
SAMPLES_PER_JOB = 30_000_000
#: A slower channel holds too little of a local earthquake's band to be picked.
_MIN_RATE_HZ = 10.0
#: The picker's lowest octave must lie below the anti-alias filter, which takes this many samples in a period.
_MIN_SAMPLES_PER_PERIOD = 5


class Reach(NamedTuple):
    """The days that a job covers, and the spans of records that it reads."""

    days: list[str]
    spans_s: list[tuple[float, float]]


class _PlaceEpoch(NamedTuple):
    start_s: float
    #: Latitude, longitude, the ground's elevation (m) and the sensor's depth (m).
    place: tuple[float | None, ...]


_Epoch = TypeVar("_Epoch", _PlaceEpoch, ResponseEpoch)


def ground_motion(study: Seismicity) -> Records:
    """The study's records, without channels that are no ground motion or too slow."""
    records, min_rate_hz = study.records(), max(_MIN_RATE_HZ, _MIN_SAMPLES_PER_PERIOD * study.settings.pick.min_hz)
    usable = records.where(lambda chunk: component(chunk.id) and chunk.rate_hz >= min_rate_hz)
    if not usable.chunks:
        cause = f"no channel is ground motion sampled at {min_rate_hz:g} Hz or more: {some(records.ids)}"
        raise study.error(cause, "waveforms", hint="Name a seismometer's faster channels, or lower a high pick.min_hz")
    if left_out := sorted(set(records.ids) - set(usable.ids)):
        study.inputs.leave_out(filter(component, left_out), f"sampled at less than {min_rate_hz:g} Hz")
        study.found(f"not read, being slower than {min_rate_hz:g} Hz or no ground motion: {some(left_out)}")
    return usable


def records_beside_picks(study: Seismicity) -> Records | None:
    """Records give a bulletin its magnitudes, but it can do without, and they may be meant for another study."""
    try:
        return ground_motion(study) if study.settings.waveforms else None
    except InputError as error:
        warn("records_unusable", f"The study goes on without the records: {error.cause}.", ["waveforms"])
        return None


def plan_records(study: Seismicity, records: Records, sensors: Sensors, batches: dict[str, Reach]) -> None:
    """A manifest with the responses and, apart so that moving a station picks nothing again, the positions."""
    unplaced, placed, uncalibrated = set[str](), set[str](), set[str]()
    for name, (days, spans_s) in batches.items():
        chunks = {id(chunk): chunk for span_s in spans_s for chunk in records.between(*span_s)}
        places, responses = _histories(chunks.values(), sensors)
        for channel_id, history in places.items():
            for _, (latitude, *_) in history:
                (unplaced if latitude is None else placed).add(_station(channel_id))
        uncalibrated |= {name for name, history in responses.items() if any(not own for _, own in history)}
        table = _station_table(places)
        facts = RecordFacts(days=days, responses=responses, sites=_other_sites(table))
        study.manifest(f"days/{name}/records", records, spans_s, facts)
        study.part(f"days/{name}/stations", DayStations(stations=table))
    if placed and unplaced:
        message = f"These stations have no latitude and longitude, and so count for no event: {some(unplaced)}."
        warn("position_missing", message, sorted(unplaced))
    if study.settings.responses and uncalibrated:
        message = f"These channels have no response, and so give no local magnitude: {some(uncalibrated)}."
        warn("response_missing", message, sorted(uncalibrated))


def recorded_stations(records: Records, sensors: Sensors) -> pd.DataFrame | None:
    """The positions of the records' channels as a station table; None if none is known."""
    table = _station_table(_histories(records.chunks, sensors)[0])
    return table if table["latitude"].notna().any() else None


def responses_of(chunks: Iterable[Chunk], sensors: Sensors) -> dict[str, list[ResponseEpoch]]:
    """By channel, in order of time."""
    return _histories(chunks, sensors)[1]


def samples_on(records: Records, day: str) -> int:
    return sum(chunk.n_samples for chunk in records.between(day_start_s(day), day_start_s(day) + DAY_S))


def _histories(
    chunks: Iterable[Chunk], sensors: Sensors
) -> tuple[dict[str, list[_PlaceEpoch]], dict[str, list[ResponseEpoch]]]:
    """By channel, its places and its responses in order of time."""
    places: dict[str, list[_PlaceEpoch]] = defaultdict(list)
    responses: dict[str, list[ResponseEpoch]] = defaultdict(list)
    for chunk in chunks:
        for time_s, _, _ in sensors.epochs(chunk.id, chunk.start_s, chunk.end_s):
            place = sensors.position(chunk.id, time_s, chunk.header, required=False)
            site = place.latitude, place.longitude, place.elevation_m, place.depth_m
            _note_change(places[chunk.id], _PlaceEpoch(time_s, site))
            _note_change(responses[chunk.id], ResponseEpoch(time_s, sensors.response(chunk.id, time_s, chunk.header)))
    return places, responses


def _note_change(history: list[_Epoch], epoch: _Epoch) -> None:
    if not history or (history[-1][1] != epoch[1] and epoch.start_s > history[-1].start_s):
        history.append(epoch)


def _station_table(places: dict[str, list[_PlaceEpoch]]) -> pd.DataFrame:
    rows = [
        (*channel_id.split(".", 3), *place, start_s, end_s)
        for channel_id, history in sorted(places.items())
        for (start_s, place), end_s in zip(history, [*(time_s for time_s, _ in history[1:]), None], strict=True)
    ]
    numbers = ["latitude", "longitude", "elevation_m", "depth_m", "start_s", "end_s"]
    table = pd.DataFrame(rows, columns=[*CODES, *numbers]).astype(dict.fromkeys(numbers, float))
    return table.replace({"location": {"": NO_LOCATION}})


def _other_sites(table: pd.DataFrame) -> dict[str, int]:
    """The channels that are not at their station's first site, and the site at which each was last."""
    last = table.drop_duplicates(CODES, keep="last")
    numbers = site_numbers(place_picks(last.assign(time_s=last["start_s"]), table))
    ids = last[CODES].replace({"location": {NO_LOCATION: ""}}).to_numpy()
    return {".".join(codes): int(number) for codes, number in zip(ids, numbers, strict=True) if number}


def _station(channel_id: str) -> str:
    return ".".join(channel_id.split(".")[:2]).lstrip(".")
