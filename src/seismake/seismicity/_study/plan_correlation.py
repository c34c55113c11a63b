"""The plan for correlating a study's events with each other, and for searching its records with them."""

import pandas as pd

from seismake._archive.records import Records
from seismake._archive.sensors import Sensors
from seismake._core.findings import warn
from seismake._core.settings import subset
from seismake._core.time import DAY_S, day_start_s
from seismake.earth._coordinates import Projection
from seismake.seismicity._correlation.settings import TemplateWindows, WindowSettings
from seismake.seismicity._cuts.passage import LEAD_S, LENGTH_S
from seismake.seismicity._location.settings import HypocentreSettings
from seismake.seismicity._study.inputs import Seismicity
from seismake.seismicity._study.plan_files.correlation import (
    ChooseTemplates,
    CollectDetections,
    CorrelateEvents,
    CutEvents,
    CutTemplates,
    RelocatePicks,
    SearchFacts,
    SearchRecords,
)
from seismake.seismicity._study.plan_picking import day_batches
from seismake.seismicity._study.plan_records import SAMPLES_PER_JOB, ground_motion, responses_of, samples_on
from seismake.signal._spectral.filters import USABLE_SHARE_OF_RATE

Span = tuple[float, float]

# Round figures for the cost that `check` expects. No result depends on them.
#: Starting a job.
_JOB_CPU_S = 2
#: Cutting the events' windows, and correlating them.
_CUT_SAMPLES_PER_CPU_S = 40e6
#: Searching with some hundred templates.
_SEARCHED_SAMPLES_PER_CPU_S = 15e6


def plan_correlation(
    study: Seismicity,
    records: Records | None,
    batches: list[str],
    layers: pd.DataFrame | None,
    fitting: HypocentreSettings,
) -> bool:
    """Plan the differential times, if they are wanted. Returns whether the relocation uses them."""
    settings, relocate = study.settings.correlate, study.settings.relocate
    if not settings:
        return False
    records = _checked(study, "correlate", settings, records, layers)
    study.rule(CutEvents(correlate=subset(WindowSettings, settings)))
    study.rule(CorrelateEvents(correlate=settings, batches=batches))
    study.want("differential_times.csv", "dt.cc", "families.csv")
    study.found(
        f"each event will be correlated with {settings.neighbours} neighbours, from {settings.min_hz:g} to "
        f"{settings.max_hz:g} Hz"
    )
    study.estimate(
        _JOB_CPU_S * (len(batches) + 1) + sum(each.n_samples for each in records.chunks) / _CUT_SAMPLES_PER_CPU_S
    )
    if relocate and relocate.method == "master":
        message = "A master event's relocation takes no correlation times. Set `relocate: true` to use them."
        warn("setting_unused", message, ["correlate"])
    elif relocate:
        study.rule(RelocatePicks(relocate=relocate.model_copy(update={"differential_times": None}), locate=fitting))
        return True
    return False


def plan_templates(
    study: Seismicity,
    records: Records | None,
    batches: list[str],
    layers: pd.DataFrame | None,
    stations: pd.DataFrame | None,
    grid: Projection | None,
) -> None:
    """Plan the search of every day of records, if it is wanted."""
    settings = study.settings.templates
    if not settings:
        return
    records = _checked(study, "templates", settings, records, layers)
    study.rule(CutTemplates(templates=subset(TemplateWindows, settings)))
    study.rule(ChooseTemplates(templates=settings, batches=batches))
    sensors, recorded_s = Sensors(stations, study.responses(), records.chunks), records.spans()
    joined = day_batches(records.days(), lambda day: samples_on(records, day), SAMPLES_PER_JOB)
    # A template's first window may be at a station that has no records then, and so come before any.
    reach_s = _merged([(start_s - LENGTH_S, end_s) for start_s, end_s in recorded_s])
    for days in joined:
        spans_s = _on(days, reach_s)
        read_s = [(start_s - LEAD_S, end_s + LENGTH_S) for start_s, end_s in spans_s]
        chunks = {id(chunk): chunk for span_s in read_s for chunk in records.between(*span_s)}
        facts = SearchFacts(
            spans_s=spans_s, recorded_s=_on(days, recorded_s), responses=responses_of(chunks.values(), sensors)
        )
        study.manifest(f"search/{days[0]}", records, read_s, facts)
    study.rule(SearchRecords(templates=settings))
    names, relocated = [days[0] for days in joined], bool(study.settings.relocate)
    study.rule(CollectDetections(templates=settings, days=names, relocated=relocated, grid=grid))
    study.want("detections.csv")
    hours = sum(end_s - start_s for start_s, end_s in recorded_s) / 3600
    study.found(f"{hours:.1f} hours of records will be searched with up to {settings.max_templates} templates")
    n_samples = sum(chunk.n_samples for chunk in records.chunks)
    study.estimate(_JOB_CPU_S * (len(batches) + len(joined) + 2) + n_samples / _SEARCHED_SAMPLES_PER_CPU_S)


def _checked(
    study: Seismicity, key: str, settings: WindowSettings, records: Records | None, layers: pd.DataFrame | None
) -> Records:
    """The records, if the study has what this key needs."""
    if not study.settings.waveforms:
        raise study.error(f"`{key}` needs records", key, hint="Add `waveforms: FOLDER`")
    # A study that could do without its records has only warned of their fault. This raises it.
    records = records or ground_motion(study)
    if layers is None and study.settings.locate:
        raise study.error(f"`{key}` needs located events", key, hint="Add `model: FILE` or a Vp such as `model: 5.9`")
    if (fastest_hz := max(chunk.rate_hz for chunk in records.chunks)) * USABLE_SHARE_OF_RATE < 2 * settings.min_hz:
        cause = f"records sampled at {fastest_hz:g} Hz hold less than an octave above {settings.min_hz:g} Hz"
        raise study.error(cause, key, hint=f"Lower {key}.min_hz")
    return records


def _merged(spans_s: list[Span]) -> list[Span]:
    merged: list[Span] = []
    for start_s, end_s in spans_s:
        joins = bool(merged) and start_s <= merged[-1][1]
        merged.append((merged.pop()[0] if joins else start_s, end_s))
    return merged


def _on(days: list[str], spans_s: list[Span]) -> list[Span]:
    """The parts of some spans that lie on these days."""
    starts_s = map(day_start_s, days)
    return [
        (max(a, day_s), min(b, day_s + DAY_S))
        for day_s in starts_s
        for a, b in spans_s
        if a < day_s + DAY_S and b > day_s
    ]
