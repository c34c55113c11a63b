"""The plan for a seismicity study: bulletins or days of picks, in batches, to one catalogue."""

import numpy as np
import pandas as pd

from seismake._archive.batches import batch_names
from seismake._archive.records import Records
from seismake._archive.sensors import Sensors
from seismake._core.findings import warn
from seismake._core.settings import subset
from seismake._core.time import day_start_s
from seismake.formats._tables.corrections import read_corrections
from seismake.seismicity._location.settings import HypocentreSettings, LocateSettings
from seismake.seismicity._study.inputs import (
    Seismicity,
    bulletin_of,
    check_stations,
    differential_times_of,
    models_of,
    stations_of,
    when_s,
)
from seismake.seismicity._study.plan_catalog import plan_catalog
from seismake.seismicity._study.plan_correlation import plan_correlation, plan_templates
from seismake.seismicity._study.plan_files.catalog import (
    CollectCatalog,
    CompareModels,
    DifferentialTimes,
    RelocateEvents,
    ReportSeismicity,
)
from seismake.seismicity._study.plan_files.location import Batch, EstimateCorrections, LocateEvents, TryModels
from seismake.seismicity._study.plan_model import plan_model
from seismake.seismicity._study.plan_picking import plan_picking
from seismake.seismicity._study.plan_readings import fits_one_job, magnitude_plan, plan_event_records, plan_readings
from seismake.seismicity._study.plan_records import ground_motion, recorded_stations, records_beside_picks
from seismake.seismicity._study.plan_review import review_of, rows_by_batch

# Round figures for the cost that `check` expects. No result depends on them.
#: A batch's job, mostly its imports.
_JOB_CPU_S = 2
#: The report, mostly its figures.
_REPORT_CPU_S = 8
#: Locating, with the Monte Carlo trials.
_PICKS_PER_CPU_S = 5000
#: A pick's rows in all the tables and in the QuakeML.
_MB_PER_PICK = 1e-3


def plan(study: Seismicity) -> None:
    """Read and check the study's inputs, and give each of its rules its settings."""
    settings = study.settings
    if not (settings.picks or settings.events or settings.waveforms):
        raise study.error("the study names no data", hint="Add `picks: FILE`, `waveforms: FOLDER` or `events: FILE`")
    models, (stations, grid), (events, picks) = models_of(study), stations_of(study), bulletin_of(study)
    layers = next(iter(models.values()), None)
    unassociated = len(picks) > 0 and (picks["event_id"] == "").all()
    # Origins that are kept say where to pick, so the records need no search, unless a neural network is asked for.
    searched = bool(settings.waveforms and not settings.picks and (settings.locate or settings.pick.network))
    by_day = unassociated or searched
    records = records_beside_picks(study) if settings.picks or not settings.waveforms else ground_motion(study)
    review, placed = review_of(study, events), stations
    if records and stations is None and (review is not None or not by_day):
        placed = recorded_stations(records, Sensors(None, study.responses(), records.chunks))
    stations = stations if by_day else placed
    locating = (settings.locate or None) if len(picks) or (by_day and models) else None
    _check_needs(study, events, picks, stations, layers, locating, unassociated)
    if len(picks) and stations is not None:
        check_stations(study, events, picks, stations)
    if settings.pick.network and (settings.picks or not settings.waveforms):
        message = "pick.network picks nothing, since the study has `picks` of its own or no `waveforms`."
        warn("setting_unused", message, ["pick.network"])
    if by_day:
        batches = plan_picking(study, picks if unassociated else None, records, stations, layers)
        _plan_known_events(study, events, batches, rows_by_batch(review, batches, placed))
    else:
        batches = _plan_bulletin(study, events, picks, stations, records, review)
    unpicked = not events["event_id"].isin(picks["event_id"]).all()
    at_origins = bool(records and not by_day and not settings.locate and unpicked)
    if records:
        plan_readings(study, layers, at_origins)
    magnitude, magnitude_corrections = magnitude_plan(study)
    fitting = subset(HypocentreSettings, locating or LocateSettings())
    fitted = plan_model(study, batches, by_day, layers, locating)
    estimated = _plan_location(study, batches, by_day, layers, locating, at_origins, fitted)
    compared = _plan_comparison(study, batches, by_day, models, fitting if locating else None)
    study.rule(
        CollectCatalog(
            batches=batches,
            grid=grid,
            max_distance_km=fitting.max_distance_km,
            magnitude=magnitude,
            magnitude_corrections=magnitude_corrections,
            measured=batches if records else [],
            review=review,
        )
    )
    study.want("catalog.csv", "picks.csv", "station_magnitudes.csv")
    sharpened = plan_correlation(study, records, batches, layers, fitting)
    plan_templates(study, records, batches, layers, stations, grid)
    relocating = None
    if settings.relocate:
        texts = settings.relocate.differential_times
        times = differential_times_of(study, texts, events, stations) if texts else None
        relocating = settings.relocate.model_copy(update={"differential_times": None})
        study.part("differential_times", DifferentialTimes(times=times))
        study.rule(RelocateEvents(relocate=relocating, locate=fitting, grid=grid, correlated=sharpened))
        study.want("relocated.csv")
    plan_catalog(study, relocated=bool(relocating))
    study.estimate(_JOB_CPU_S * len(batches) + _REPORT_CPU_S + len(picks) / _PICKS_PER_CPU_S, _MB_PER_PICK * len(picks))
    study.report(
        ReportSeismicity(
            locate=_without_corrections(locating),
            relocate=relocating,
            magnitude=magnitude,
            mechanisms=settings.mechanisms.model_copy(update={"reversed": []}),
            regions=settings.regions,
            days=batches if by_day else [],
            estimated=estimated,
            fit_model=settings.fit_model or None,
            reviewed=review is not None,
            compared=compared,
            correlate=settings.correlate or None,
            sharpened=sharpened,
            templates=settings.templates or None,
        )
    )


def _check_needs(
    study: Seismicity,
    events: pd.DataFrame,
    picks: pd.DataFrame,
    stations: pd.DataFrame | None,
    layers: pd.DataFrame | None,
    locating: LocateSettings | None,
    unassociated: bool,
) -> None:
    """Refuse a study that lacks what its steps need."""
    settings, has_origins = study.settings, events["latitude"].notna().any()
    keep = ", or `locate: false` to keep the given origins" if has_origins else ""
    if not settings.locate and not has_origins:
        raise study.error(
            "no origins are given to keep", "locate", hint="Add `events: FILE`, or remove `locate: false`"
        )
    if settings.picks and picks.empty and events.empty:
        raise study.error("the files hold no picks", "picks", hint="Name a bulletin with picks")
    if settings.relocate and (layers is None or (picks.empty and not settings.waveforms)):
        raise study.error("relocation needs picks and a model", "relocate", hint="Add `picks` and `model`")
    if not len(picks) or not (locating or unassociated or settings.relocate):
        return
    if locating and picks["time_s"].isna().all():
        raise study.error("no pick has a time", "picks", hint="Give `events` with their origins, and `locate: false`")
    if layers is None:
        raise study.error("locating needs a model", hint=f"Add `model: FILE` or a Vp such as `model: 5.9`{keep}")
    if stations is None and not (unassociated and settings.waveforms):
        raise study.error("locating needs the stations' positions", hint=f"Add `stations: FILE`{keep}")
    master = settings.relocate.master if settings.relocate else None
    if master and not unassociated and master not in {*events["event_id"], *" ".join(events["aliases"]).split()}:
        hint = f"Name one such as {events['event_id'].iloc[0]}, in quotes if it begins with 0"
        raise study.error(f"there is no event '{master}'", "relocate", "master", hint=hint)


def _plan_bulletin(
    study: Seismicity,
    events: pd.DataFrame,
    picks: pd.DataFrame,
    stations: pd.DataFrame | None,
    records: Records | None,
    review: pd.DataFrame | None,
) -> list[str]:
    """Plan each batch's events, picks, stations and records, and return the batches' names."""
    unassociated = (picks["event_id"] == "").to_numpy()
    if unassociated.any():
        message = f"{unassociated.sum()} picks have no event_id, while others have; they are listed, but join no event."
        warn("event_id_missing", message, ["picks"])
    time_s, max_events = when_s(events), study.settings.batch_events
    names = (
        batch_names(time_s, max_events, fits_one_job(records, time_s)) if records else batch_names(time_s, max_events)
    )
    of_pick = np.append(names, "unassociated")[pd.Index(events["event_id"]).get_indexer(picks["event_id"])]
    own_events, own_picks = events.groupby(names).indices, picks.groupby(of_pick).indices
    batches = sorted({*own_events, *own_picks})
    reviews, times_s = rows_by_batch(review, batches, stations), {}
    for batch in batches:
        part = picks.iloc[own_picks.get(batch, [])]
        listed = events.iloc[own_events.get(batch, [])]
        own = Batch(
            events=listed, picks=_without_empty_columns(part), stations=_used(stations, part), review=reviews.get(batch)
        )
        study.part(f"batches/{batch}", own)
        times_s[batch] = np.r_[when_s(listed), _new_events_s(own)]
    study.found(
        f"{len(events)} events, {len(picks)} picks at {picks['station'].nunique()} stations, {len(batches)} batches"
    )
    if records:
        plan_event_records(study, records, stations, times_s)
    return batches


def _new_events_s(batch: Batch) -> np.ndarray:
    """The first picks of the events that a review may add."""
    if batch.review is None:
        return np.empty(0)
    rows = batch.review[batch.review["home"] & ~batch.review["event_id"].isin(["", *batch.events["event_id"]])]
    return rows.groupby("event_id")["time_s"].min().to_numpy(float)


def _without_empty_columns(picks: pd.DataFrame) -> pd.DataFrame:
    """Without the columns that are empty throughout, as most are in most formats."""
    needed = "event_id", "station", "phase", "time_s"
    return picks[[name for name in picks if name in needed or (picks[name].notna() & picks[name].ne("")).any()]]


def _used(stations: pd.DataFrame | None, picks: pd.DataFrame) -> pd.DataFrame | None:
    """The stations that some picks may mean, so that a new station re-runs only the batches that have it."""
    if stations is None:
        return None
    named = picks[["network", "station"]].drop_duplicates()
    names = {*named["station"], *(named["network"] + named["station"])}
    spellings = (stations["station"], *(stations["network"] + joint + stations["station"] for joint in ("", ".")))
    return stations[np.any([spelling.isin(names) for spelling in spellings], axis=0)]


def _plan_known_events(
    study: Seismicity, events: pd.DataFrame, days: list[str], reviews: dict[str, pd.DataFrame]
) -> None:
    """Give each day the listed events that its picks may belong to, and its rows of the review table."""
    day = np.maximum(np.searchsorted([day_start_s(day) for day in days], when_s(events), side="right") - 1, 0)
    for number, name in enumerate(days):
        study.part(f"batches/{name}", Batch(events=events[day == number], review=reviews.get(name)))


def _without_corrections(locating: LocateSettings | None) -> LocateSettings | None:
    """The corrections reach a job as a table, so the name of their file must not re-run it."""
    return locating.model_copy(update={"corrections": None}) if locating else None


def _plan_location(
    study: Seismicity,
    batches: list[str],
    by_day: bool,
    layers: pd.DataFrame | None,
    locating: LocateSettings | None,
    at_origins: bool,
    fitted: bool,
) -> bool:
    """Plan the locations and their station corrections. Returns whether those are estimated."""
    given = locating.corrections if locating else None
    estimated = fitted or (given is not None and given.lower() == "estimate")
    if locating and estimated:
        fitting = subset(HypocentreSettings, locating)
        study.rule(EstimateCorrections(by_day=by_day, batches=batches, locate=fitting, layers=layers, fitted=fitted))
        study.want("corrections.csv")
    corrections = read_corrections(study.file(given, "locate", "corrections")) if given and not estimated else None
    study.rule(
        LocateEvents(
            by_day=by_day,
            locate=_without_corrections(locating),
            layers=layers,
            corrections=corrections,
            estimated=estimated,
            fitted=fitted,
            at_origins=at_origins,
            merge=study.settings.merge if by_day else None,
        )
    )
    return estimated


def _plan_comparison(
    study: Seismicity,
    batches: list[str],
    by_day: bool,
    models: dict[str, pd.DataFrame],
    fitting: HypocentreSettings | None,
) -> bool:
    """Plan the comparison of several models. Returns whether there is one."""
    if len(models) < 2:
        return False
    if fitting is None:
        warn("setting_unused", "The models are not compared, as nothing is located.", ["model"])
        return False
    study.rule(TryModels(by_day=by_day, locate=fitting, models=models))
    study.rule(CompareModels(batches=batches))
    study.want("models.csv")
    return True
