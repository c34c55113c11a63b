"""The plan for a seismicity study whose picks are still to be made, or to be associated."""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from seismake._archive.batches import halve_spans
from seismake._archive.records import Records
from seismake._archive.sensors import Sensors
from seismake._core.errors import InputError
from seismake._core.findings import warn
from seismake._core.names import some
from seismake._core.settings import subset
from seismake._core.time import DAY_S, day_of, day_start_s
from seismake.seismicity._association.days import MIDNIGHT_S, near_days
from seismake.seismicity._location.sensors import CODES, place_picks, site_numbers
from seismake.seismicity._picking.settings import OnsetSettings
from seismake.seismicity._study.inputs import Seismicity
from seismake.seismicity._study.plan_files.association import AssociatePicks, DayPicks, DayStations
from seismake.seismicity._study.plan_files.picking import PickRecords, RecordFacts, ResponseEpoch
from seismake.signal._records.record import NO_LOCATION, component

#: A day reads this far into its neighbours: as far as it is associated, and a minute for the picker to settle.
_MARGIN_S = MIDNIGHT_S + 60
#: Starting a job costs as much as picking this many samples.
_SAMPLES_PER_JOB = 30_000_000
#: Or as associating this many picks.
_PICKS_PER_JOB = 1000
#: A study with more days than this, a month of them, joins those that are together too small for a job.
_MAX_UNJOINED_DAYS = 31
#: A slower channel holds too little of a local earthquake's band to be picked.
_MIN_RATE_HZ = 10.0
#: The picker's lowest octave must lie below the anti-alias filter, which takes this many samples in a period.
_MIN_SAMPLES_PER_PERIOD = 5

# Round figures for the cost that `check` expects. No result depends on them.
#: Reading and picking.
_SAMPLES_PER_CPU_S = 10e6
#: Associating.
_PICKS_PER_CPU_S = 300
#: Starting each of a day's two jobs.
_JOB_CPU_S = 3


class _PlaceEpoch(NamedTuple):
    start_s: float
    #: Latitude, longitude, the ground's elevation (m) and the sensor's depth (m).
    place: tuple[float | None, ...]


_Epoch = TypeVar("_Epoch", _PlaceEpoch, ResponseEpoch)


def plan_picking(
    study: Seismicity, given_picks: pd.DataFrame | None, stations: pd.DataFrame | None, layers: pd.DataFrame | None
) -> list[str]:
    """Plan `days/<day>/picks.nc`, from the records or from picks without an event, and return those days."""
    settings = study.settings
    records = _ground_motion(study) if given_picks is None else _records_beside_picks(study)
    if given_picks is not None:
        batches = _plan_given_picks(study, given_picks, stations)
    elif records:
        batches = _batches(records.days(), _samples_on(records), _SAMPLES_PER_JOB)
        study.rule(PickRecords(pick=subset(OnsetSettings, settings.pick)))
    if records:
        _plan_records(study, records, Sensors(stations, study.responses(), records.chunks), batches)
    study.rule(
        AssociatePicks(
            associate=settings.associate,
            pick=settings.pick if records else None,
            layers=layers,
            picked=given_picks is None,
            given=given_picks is not None,
            records=records is not None,
        )
    )
    study.estimate(2 * _JOB_CPU_S * len(batches))
    return [days[0] for days in batches]


def _ground_motion(study: Seismicity) -> Records:
    """The study's records, without channels that are no ground motion or too slow."""
    records, min_rate_hz = study.records(), max(_MIN_RATE_HZ, _MIN_SAMPLES_PER_PERIOD * study.settings.pick.min_hz)
    usable = records.where(lambda chunk: component(chunk.id) and chunk.rate_hz >= min_rate_hz)
    if not usable.chunks:
        cause = f"no channel is ground motion sampled at {min_rate_hz:g} Hz or more: {some(records.ids)}"
        raise study.error(cause, "waveforms", hint="Name a seismometer's faster channels, or lower a high pick.min_hz")
    if left_out := sorted(set(records.ids) - set(usable.ids)):
        study.inputs.leave_out(filter(component, left_out), f"sampled at less than {min_rate_hz:g} Hz")
        study.found(f"not picked, being slower than {min_rate_hz:g} Hz or no ground motion: {some(left_out)}")
    return usable


def _records_beside_picks(study: Seismicity) -> Records | None:
    """Records give a picks table its magnitudes, but it can do without, and they may be meant for another study."""
    try:
        return _ground_motion(study) if study.settings.waveforms else None
    except InputError as error:
        warn("records_unusable", f"The picks are associated without the records: {error.cause}.", ["waveforms"])
        return None


def _samples_on(records: Records) -> Callable[[str], int]:
    return lambda day: sum(chunk.n_samples for chunk in records.between(day_start_s(day), day_start_s(day) + DAY_S))


def _batches(days: list[str], size: Callable[[str], int], job_size: int) -> list[list[str]]:
    """Each day on its own; but years of short event cuts go by the longest spans that make a small job."""
    if len(days) <= _MAX_UNJOINED_DAYS:
        return [[day] for day in days]
    sizes = np.array([size(day) for day in days])
    batches = halve_spans(np.array([day_start_s(day) for day in days]), lambda rows: sizes[rows].sum() <= job_size)
    return [[days[row] for row in batch.rows] for batch in batches]


def _plan_given_picks(study: Seismicity, picks: pd.DataFrame, stations: pd.DataFrame | None) -> list[list[str]]:
    if untimed := int(picks["time_s"].isna().sum()):
        warn("pick_time_missing", f"{untimed} picks have neither a time nor an event_id, and were left out.", ["picks"])
    picks = picks.dropna(subset="time_s").sort_values(["time_s", "station", "phase"], kind="stable")
    numbers, counts = np.unique(picks["time_s"] // DAY_S, return_counts=True)
    count_on = {day_of(number * DAY_S): count for number, count in zip(numbers, counts, strict=True)}
    batches = _batches(list(count_on), count_on.__getitem__, _PICKS_PER_JOB)
    for days in batches:
        ends_s = day_start_s(days[0]) - MIDNIGHT_S, day_start_s(days[-1]) + DAY_S + MIDNIGHT_S
        near = picks.iloc[slice(*picks["time_s"].searchsorted(ends_s))]
        near = near[near_days(near["time_s"], days, MIDNIGHT_S)]
        study.part(f"days/{days[0]}/picks", DayPicks(days=days, picks=near, stations=stations))
    study.found(f"{len(picks)} picks without an event_id, on {len(count_on)} days, will be associated")
    study.estimate(len(picks) / _PICKS_PER_CPU_S)
    return batches


def _plan_records(study: Seismicity, records: Records, sensors: Sensors, batches: list[list[str]]) -> None:
    """A manifest with the responses and, apart so that moving a station picks nothing again, the positions."""
    unplaced, placed, uncalibrated = set[str](), set[str](), set[str]()
    for days in batches:
        spans_s = [(day_start_s(day) - _MARGIN_S, day_start_s(day) + DAY_S + _MARGIN_S) for day in days]
        places: dict[str, list[_PlaceEpoch]] = defaultdict(list)
        responses: dict[str, list[ResponseEpoch]] = defaultdict(list)
        for chunk in (chunk for span_s in spans_s for chunk in records.between(*span_s)):
            for time_s, _, _ in sensors.epochs(chunk.id, chunk.start_s, chunk.end_s):
                place = sensors.position(chunk.id, time_s, chunk.header, required=False)
                response = sensors.response(chunk.id, time_s, chunk.header)
                site = place.latitude, place.longitude, place.elevation_m, place.depth_m
                _note_change(places[chunk.id], _PlaceEpoch(time_s, site))
                _note_change(responses[chunk.id], ResponseEpoch(time_s, response))
                (unplaced if place.latitude is None else placed).add(_station(chunk.id))
                if response is None:
                    uncalibrated.add(chunk.id)
        table = _station_table(places)
        facts = RecordFacts(days=days, responses=responses, sites=_other_sites(table))
        study.manifest(f"days/{days[0]}/records", records, spans_s, facts)
        study.part(f"days/{days[0]}/stations", DayStations(stations=table))
    if placed and unplaced:
        message = f"These stations have no latitude and longitude, so their picks join no event: {some(unplaced)}."
        warn("position_missing", message, sorted(unplaced))
    if study.settings.responses and uncalibrated:
        message = f"These channels have no response, and so give no local magnitude: {some(uncalibrated)}."
        warn("response_missing", message, sorted(uncalibrated))
    study.estimate(sum(chunk.n_samples for chunk in records.chunks) / _SAMPLES_PER_CPU_S)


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
