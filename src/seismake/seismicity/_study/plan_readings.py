"""The plan for reading a catalogue's earthquakes off the records, and for their magnitudes."""

import functools
from collections.abc import Callable

import numpy as np
import pandas as pd

from seismake._archive.records import Records
from seismake._archive.sensors import Sensors
from seismake._core.findings import warn
from seismake._core.time import DAY_S, day_of, iso
from seismake.formats._tables.magnitude_corrections import read_magnitude_corrections
from seismake.seismicity._cuts.passage import LEAD_S, LENGTH_S
from seismake.seismicity._magnitude.settings import ESTIMATE, MagnitudeSettings
from seismake.seismicity._picking.settings import PickSettings
from seismake.seismicity._study.inputs import Seismicity
from seismake.seismicity._study.plan_files.readings import MeasureEvents, PickOrigins
from seismake.seismicity._study.plan_records import SAMPLES_PER_JOB, Reach, plan_records, samples_on

#: P reaches the farthest station at most this long after the origin.
_MAX_P_TRAVEL_S = 90.0
#: A round figure for the cost that `check` expects: one earthquake on one channel.
_CUT_CPU_S = 0.005


def plan_readings(study: Seismicity, layers: pd.DataFrame | None, at_origins: bool) -> None:
    """Give the rules that cut events just the bands of `pick`, so that its other keys do not re-run them."""
    bands = "min_hz", "max_hz", "low_band_hz", "high_band_hz"
    pick = PickSettings(**{name: getattr(study.settings.pick, name) for name in bands})
    study.rule(MeasureEvents(pick=pick))
    if at_origins:
        study.rule(PickOrigins(pick=pick, layers=layers))


def fits_one_job(records: Records, time_s: np.ndarray) -> Callable[[np.ndarray], bool]:
    """Whether one job can read the days of some of these times. Continuous records so go a day at a time."""
    size = functools.cache(lambda number: samples_on(records, day_of(number * DAY_S)))
    return lambda rows: sum(map(size, np.unique(time_s[rows] // DAY_S))) <= SAMPLES_PER_JOB


def plan_event_records(
    study: Seismicity, records: Records, stations: pd.DataFrame | None, times_s: dict[str, np.ndarray]
) -> None:
    """Plan each batch's records around its events' `times_s`, and tell of the events that have none."""
    reaches, n_events, n_recorded, n_cuts = {}, 0, 0, 0
    for batch, own_s in times_s.items():
        starts_s = np.unique(own_s[np.isfinite(own_s)]).tolist()
        spans_s = [(time_s - LEAD_S, time_s + _MAX_P_TRAVEL_S + LENGTH_S) for time_s in starts_s]
        counts = [len(records.between(time_s, time_s + _MAX_P_TRAVEL_S)) for time_s in starts_s]
        reaches[batch] = Reach([], [span_s for span_s, count in zip(spans_s, counts, strict=True) if count])
        n_events, n_recorded, n_cuts = (
            n_events + len(counts),
            n_recorded + sum(map(bool, counts)),
            n_cuts + sum(counts),
        )
    plan_records(study, records, Sensors(stations, study.responses(), records.chunks), reaches)
    study.inputs.leave_out(records.ids, "it recorded none of the events")
    study.found(f"{n_recorded} events have records, for their amplitudes, spectra and first motions")
    study.estimate(_CUT_CPU_S * n_cuts)
    if n_recorded < n_events:
        spans_s = records.spans()
        message = (
            f"{n_events - n_recorded} of {n_events} events have no records, and so get no amplitudes or first motions. "
            f"The records run from {iso(spans_s[0][0])} to {iso(spans_s[-1][1])} UTC."
        )
        if n_recorded:
            warn("events_unrecorded", message, ["waveforms"], level="note")
        else:
            warn("events_unrecorded", f"{message} Check `waveforms` and `time_zone`.", ["waveforms"])


def magnitude_plan(study: Seismicity) -> tuple[MagnitudeSettings, pd.DataFrame | None]:
    """The settings, without the name of a file of corrections so that it can be moved; and what that file holds."""
    settings = study.settings.magnitude
    given = settings.station_corrections
    if isinstance(given, dict):
        return settings, None
    if given.lower() == ESTIMATE:
        return settings.model_copy(update={"station_corrections": ESTIMATE}), None
    table = read_magnitude_corrections(study.file(given, "magnitude", "station_corrections"))
    return settings.model_copy(update={"station_corrections": {}}), table
