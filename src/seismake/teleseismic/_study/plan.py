"""The plan of a teleseismic study: one job for each earthquake, or for each day that is searched for some."""

import math
from collections import Counter

import numpy as np

from seismake._archive.channels import best_channels, by_channel
from seismake._archive.records import Records
from seismake._archive.sensors import Sensors
from seismake._core.errors import InputError
from seismake._core.findings import warn
from seismake._core.names import some
from seismake._core.settings import subset
from seismake._core.time import DAY_S, day_start_s, iso
from seismake.campaign._planning.study import Study
from seismake.earth._coordinates import Projection, distance_azimuth
from seismake.earth._model import LayeredModel
from seismake.formats._tables.layers import read_layers
from seismake.formats._waveforms.chunks import Chunk
from seismake.inversion._study.plan import plan_inversion
from seismake.signal._records.record import component
from seismake.signal._records.resample import PASSBAND
from seismake.teleseismic._crust.model import default_crust, first_mantle_layer
from seismake.teleseismic._events.event import MIN_SITES, Channel, Origin, RejectedEvent, event_name
from seismake.teleseismic._events.settings import MeasureSettings, Trigger
from seismake.teleseismic._events.windows import AFTER_ORIGIN_S, AFTER_TRIGGER_S, BEFORE_TRIGGER_S, span_s
from seismake.teleseismic._settings import TeleseismicStudy
from seismake.teleseismic._study.events import MAX_CUT_S, catalogue_origins, file_name, header_origins, unselected
from seismake.teleseismic._study.plan_files.events import DayFacts, EventFacts, MeasureEvent, SearchDay
from seismake.teleseismic._study.plan_files.network import CombineEvents, Rejected, ReportTeleseismic, ScanMoho

#: Records further apart than this are different earthquakes'.
_SEGMENT_GAP_S = 120.0
#: For the estimate that `check` prints: the start of a job that measures, most of it imports.
_JOB_CPU_S = 1.0
#: Likewise, the filtering and fitting of one station's record.
_STATION_CPU_S = 0.006
#: Likewise, the reading and resampling of one raw sample.
_SAMPLE_CPU_S = 6e-8
#: Likewise, one station's stored trace and phases.
_STATION_MB = 0.008
#: Likewise, combining the events, the Moho scan and the report.
_STUDY_CPU_S = 12.0
#: Likewise, the study's tables and figures.
_STUDY_MB = 3.0
_UNRECORDED = "fewer than three stations have records of it"

Span = tuple[float, float]


class _Planner:
    """Plans the jobs that measure events, and keeps what the later rules must know of them."""

    def __init__(self, study: Study[TeleseismicStudy]) -> None:
        self.study, self.settings = study, study.settings
        records = study.records()
        self.records = records.where(lambda chunk: component(chunk.id) == "Z")
        study.inputs.leave_out(
            (name for name in records.ids if component(name) not in ("", "Z")), "only verticals are read"
        )
        self.sensors: Sensors = study.sensors(self.records)
        self.events: list[str] = []
        self.days: list[str] = []
        self.rejected: list[RejectedEvent] = []
        self._taken: list[Span] = []
        self._unplaced: set[str] = set()
        self._places = self._check_stations()

    def add_event(self, origin: Origin, span: Span | None = None) -> None:
        """Plan an earthquake's job, or note why there is none."""
        distance_km = azimuth_deg = math.nan
        if origin.located:
            centre = Projection.around(*self._places.T)
            distance_m, azimuth, _ = distance_azimuth(*centre, origin.latitude, origin.longitude)
            distance_km, azimuth_deg = float(distance_m) / 1000, float(azimuth)
        reason = unselected(origin, distance_km, self.settings.select)
        if not reason:
            span = span or self._span(origin, distance_km)
            if len(channels := self._channels(span)) >= MIN_SITES:
                self.events.append(file_name(origin.event_id))
                self._taken.append(span)
                self._manifest(f"events/{self.events[-1]}", span, EventFacts(channels=channels, origin=origin))
                return
        self.rejected.append(RejectedEvent(origin, distance_km, azimuth_deg, reason or _UNRECORDED))

    def add_cut_records(self) -> None:
        """Plan each short segment of records that no origin accounts for as an earthquake of unknown origin."""
        origins_s = [event.origin.time_s for event in self.rejected]
        for start_s, end_s in self.records.spans(_SEGMENT_GAP_S):
            known = any(a < end_s and start_s < b for a, b in self._taken)
            known |= any(start_s - AFTER_TRIGGER_S < time_s < end_s for time_s in origins_s)
            if end_s - start_s <= MAX_CUT_S and not known:
                self.add_event(Origin(event_name(start_s), start_s), (start_s, end_s))

    def add_days(self, trigger: Trigger) -> None:
        """Plan the search of every day that has continuous records."""
        segments = [span for span in self.records.spans(_SEGMENT_GAP_S) if span[1] - span[0] > MAX_CUT_S]
        for day in self.records.days():
            start_s = day_start_s(day)
            if any(a < start_s + DAY_S and start_s < b for a, b in segments):
                # An earthquake before midnight must silence the trigger here just as it does in its own day.
                span = start_s - AFTER_TRIGGER_S - trigger.lta_s - BEFORE_TRIGGER_S, start_s + DAY_S + AFTER_TRIGGER_S
                if len(channels := self._channels(span)) >= MIN_SITES:
                    self.days.append(day)
                    self._manifest(f"days/{day}", span, DayFacts(channels=channels))

    def _span(self, origin: Origin, distance_km: float) -> Span:
        """The records that an event needs. It is reckoned from the stations that ran then, so no later one moves it."""
        if not origin.located:
            return origin.time_s - BEFORE_TRIGGER_S, origin.time_s + AFTER_ORIGIN_S
        rough = span_s(origin.time_s, distance_km, distance_km, self.settings)
        if not (channels := self._channels(rough)):
            return rough
        places = np.array([(channel.latitude, channel.longitude) for channel in channels], float)
        each_km = distance_azimuth(origin.latitude, origin.longitude, *places.T)[0] / 1000
        start_s, end_s = span_s(origin.time_s, float(each_km.min()), float(each_km.max()), self.settings)
        return math.floor(start_s), math.ceil(end_s)

    def _channels(self, span: Span) -> list[Channel]:
        """The best vertical channel at each location code that has records in a span."""
        placed, chunks = {}, []
        for name, own in by_channel(self.records.between(*span)).items():
            time_s, header = max(sum(span) / 2, own[0].start_s), own[0].header
            time_s = min(time_s, max(chunk.end_s for chunk in own) - 1)
            place = self.sensors.position(name, time_s, header, required=False)
            if place.latitude is None or place.longitude is None:
                self._unplaced.add(name)
                continue
            placed[name] = Channel(name, place.latitude, place.longitude, self.sensors.response(name, time_s, header))
            chunks += own
        with_response = {name for name, channel in placed.items() if channel.response}
        rate_hz = 1 / (PASSBAND * self.settings.periods.min_s)
        best = best_channels(chunks, span, lambda name: name.rpartition(".")[0], rate_hz, with_response)
        self.study.inputs.leave_out(placed.keys() - set(best), "another sensor at its site is used")
        return [placed[name] for name in best]

    def _manifest(self, name: str, span: Span, facts: EventFacts | DayFacts) -> None:
        ids = {channel.id for channel in facts.channels}
        chunks = [chunk for chunk in self.records.between(*span) if chunk.id in ids]
        self.study.manifest(name, Records(chunks, self.records.start_s, self.records.end_s), [span], facts)
        samples = sum(chunk.n_samples for chunk in chunks)
        self.study.estimate(_JOB_CPU_S + _STATION_CPU_S * len(ids) + _SAMPLE_CPU_S * samples, _STATION_MB * len(ids))

    def _check_stations(self) -> np.ndarray:
        """The latitude and longitude of each station, of which there must be three."""
        first = {chunk.id: chunk for chunk in reversed(self.records.chunks)}
        places = {name: self.sensors.position(name, c.start_s, c.header, required=False) for name, c in first.items()}
        if len({tuple(name.split(".")[:2]) for name in first}) < MIN_SITES:
            cause = f"the direction of a wave needs vertical records at three stations, and there are: {_listed(first)}"
            raise self.study.error(cause, "waveforms", hint="Add stations, or check `exclude` and the channel codes")
        placed = {(place.latitude, place.longitude) for place in places.values() if place.latitude is not None}
        if len(placed) < MIN_SITES:
            missing = _listed({name for name, place in places.items() if place.latitude is None})
            cause = f"fewer than three stations have a latitude and longitude of their own; without any: {missing}"
            raise self.study.error(cause, "stations", hint="Give a station table with latitude and longitude")
        return np.array(sorted(placed), float)

    def tell_omissions(self) -> None:
        """Say what was left out before any measurement."""
        if self._unplaced:
            message = f"Left out for want of a latitude and longitude: {_listed(self._unplaced)}."
            warn("position_missing", message, sorted(self._unplaced))
        reasons = Counter(event.status for event in self.rejected)
        for reason, count in sorted(reasons.items()):
            self.study.found(f"{count} events are left out: {reason}")
        if set(reasons) == {_UNRECORDED} and not self.events and not self.days:
            spans = self.records.spans()
            warn(
                "events_outside_records",
                f"No event's waves fall within the records, which run from {iso(spans[0][0])} to {iso(spans[-1][1])} "
                "UTC. Check the events' times, their time zone, and the order of latitude and longitude.",
                ["events"],
                level="failure",
            )


def plan(study: Study[TeleseismicStudy]) -> None:
    """Check a study's inputs and plan its rules."""
    settings, planner = study.settings, _Planner(study)
    origins = catalogue_origins(study) if settings.events else header_origins(planner.records)
    if not origins and not settings.events and settings.trigger is False:
        raise study.error("no header gives an origin", "trigger", hint="Add `events: FILE`, or remove `trigger: false`")
    for origin in origins:
        planner.add_event(origin)
    trigger = settings.trigger if isinstance(settings.trigger, Trigger) else Trigger()
    if settings.trigger or (settings.trigger is None and not settings.events):
        planner.add_cut_records()
        if settings.trigger or not origins:
            planner.add_days(trigger)
    study.found(f"{len(planner.events)} events to measure, and {len(planner.days)} days to search for more")
    planner.tell_omissions()

    measure, events, days = subset(MeasureSettings, settings), planner.events, planner.days
    # The assumed error only weights the events, so a change to it measures none of them again.
    each_event = MeasureSettings(**measure.model_dump(exclude={"quality": {"event_error_percent"}}))
    study.rule(MeasureEvent(measure=each_event))
    study.rule(SearchDay(measure=each_event, trigger=trigger))
    study.part("rejected", Rejected(events=planner.rejected))
    study.rule(CombineEvents(measure=measure, combine=settings.combine, events=events, days=days))
    scan = settings.scan.model_copy(update={"model": None})
    study.rule(ScanMoho(scan=scan, layers=_scanned_model(study).to_frame()))
    study.want("dispersion.csv", "moho_scan.csv")
    study.estimate(_STUDY_CPU_S, _STUDY_MB)
    inverted = plan_inversion(study, settings.inversion, crust=True)
    study.report(
        ReportTeleseismic(periods=settings.periods, filter=settings.filter, inverted=inverted, events=events, days=days)
    )


def _scanned_model(study: Study[TeleseismicStudy]) -> LayeredModel:
    if not study.settings.scan.model:
        return default_crust()
    path = study.file(study.settings.scan.model, "scan", "model")
    try:
        model = LayeredModel.from_frame(read_layers(path))
        first_mantle_layer(model)
    except InputError as error:
        raise error.within(path, "its layers") from None
    return model


def _listed(names: set[str] | dict[str, Chunk]) -> str:
    """The first few names."""
    return some(names, 8) or "none"
