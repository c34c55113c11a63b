"""The plan for a seismicity study whose picks are still to be made, or to be associated."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from seismake._archive.batches import halve_spans
from seismake._archive.records import Records
from seismake._archive.sensors import Sensors
from seismake._core.findings import warn
from seismake._core.settings import subset
from seismake._core.time import DAY_S, day_of, day_start_s
from seismake.seismicity._association.days import MIDNIGHT_S, near_days
from seismake.seismicity._picking.scale import for_network
from seismake.seismicity._picking.settings import OnsetSettings
from seismake.seismicity._study.inputs import Seismicity
from seismake.seismicity._study.plan_files.association import AssociatePicks, DayPicks
from seismake.seismicity._study.plan_files.picking import PickRecords
from seismake.seismicity._study.plan_network import plan_network, without_network
from seismake.seismicity._study.plan_records import (
    SAMPLES_PER_JOB,
    Reach,
    plan_records,
    samples_on,
)

#: A day reads this far into its neighbours: as far as it is associated, and a minute for the picker to settle.
_MARGIN_S = MIDNIGHT_S + 60
#: Starting a job costs as much as associating this many picks.
_PICKS_PER_JOB = 1000
#: A study with more days than this, a month of them, joins those that are together too small for a job.
_MAX_UNJOINED_DAYS = 31

# Round figures for the cost that `check` expects. No result depends on them.
#: Reading and picking.
_SAMPLES_PER_CPU_S = 10e6
#: Running a neural network.
_NETWORK_SAMPLES_PER_CPU_S = 2.5e6
#: Importing it.
_NETWORK_JOB_CPU_S = 5
#: Associating.
_PICKS_PER_CPU_S = 2000
#: Starting each of a day's two jobs.
_JOB_CPU_S = 3


def plan_picking(
    study: Seismicity,
    given_picks: pd.DataFrame | None,
    records: Records | None,
    stations: pd.DataFrame | None,
    layers: pd.DataFrame | None,
) -> list[str]:
    """Plan `days/<day>/picks.nc`, from the records or from picks without an event, and return those days."""
    settings = study.settings
    network, picking = plan_network(study) if given_picks is None else (None, without_network(settings.pick))
    sensors = Sensors(stations, study.responses(), records.chunks) if records else None
    if records and sensors:
        picking = for_network(picking, _places(records, sensors))
    if given_picks is not None:
        batches = _plan_given_picks(study, given_picks, stations)
    elif records:
        batches = day_batches(records.days(), lambda day: samples_on(records, day), SAMPLES_PER_JOB)
        study.rule(PickRecords(pick=subset(OnsetSettings, picking), network=network))
        if network:
            study.estimate(_NETWORK_JOB_CPU_S * len(batches) + _samples(records) / _NETWORK_SAMPLES_PER_CPU_S)
    if records and sensors:
        reaches = {days[0]: Reach(days, [_with_margins_s(day) for day in days]) for days in batches}
        plan_records(study, records, sensors, reaches)
        study.estimate(_samples(records) / _SAMPLES_PER_CPU_S)
    study.rule(
        AssociatePicks(
            associate=settings.associate,
            pick=picking if records else None,
            layers=layers,
            picked=given_picks is None,
            given=given_picks is not None,
            records=records is not None,
        )
    )
    study.estimate(2 * _JOB_CPU_S * len(batches))
    return [days[0] for days in batches]


def _places(records: Records, sensors: Sensors) -> pd.DataFrame:
    """Where each channel was last."""
    last = {chunk.id: chunk for chunk in records.chunks}.values()
    places = (sensors.position(chunk.id, chunk.start_s, chunk.header, required=False) for chunk in last)
    rows = [(place.latitude, place.longitude) for place in places]
    return pd.DataFrame(rows, columns=["station_latitude", "station_longitude"], dtype=float)


def _with_margins_s(day: str) -> tuple[float, float]:
    return day_start_s(day) - _MARGIN_S, day_start_s(day) + DAY_S + _MARGIN_S


def _samples(records: Records) -> int:
    return sum(chunk.n_samples for chunk in records.chunks)


def day_batches(days: list[str], size: Callable[[str], int], job_size: int) -> list[list[str]]:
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
    batches = day_batches(list(count_on), count_on.__getitem__, _PICKS_PER_JOB)
    for days in batches:
        ends_s = day_start_s(days[0]) - MIDNIGHT_S, day_start_s(days[-1]) + DAY_S + MIDNIGHT_S
        near = picks.iloc[slice(*picks["time_s"].searchsorted(ends_s))]
        near = near[near_days(near["time_s"], days, MIDNIGHT_S)]
        study.part(f"days/{days[0]}/picks", DayPicks(days=days, picks=near, stations=stations))
    study.found(f"{len(picks)} picks without an event_id, on {len(count_on)} days, will be associated")
    study.estimate(len(picks) / _PICKS_PER_CPU_S)
    return batches
