"""Plans a borehole study: which sensor was where, when two ran together, and in which batches that is measured."""

import bisect
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from seismake._archive.batches import halve_spans
from seismake._archive.records import Records
from seismake._core.findings import warn
from seismake._core.time import DAY_S, iso
from seismake.borehole._settings import NOISE_BEFORE_S, BoreholeStudy
from seismake.borehole._study.plan_files import (
    BatchFacts,
    ChannelSetup,
    CombineBorehole,
    MeasureBorehole,
    Piece,
    ReportBorehole,
    SensorDepth,
)
from seismake.borehole._study.sensors import Segment, check_instruments, located_segments
from seismake.campaign._planning.study import Study
from seismake.earth._coordinates import middle_of
from seismake.earth._model import LayeredModel
from seismake.formats._tables.layers import read_log
from seismake.signal._records.record import component

Span = tuple[float, float]

#: A gap up to this long lies within one earthquake's cut. More would join the cuts of a swarm.
_MAX_GAP_IN_CUT_S = 5.0
#: One up to this long lies within a run of continuous records, whose parts would otherwise pass for cuts.
_MAX_GAP_IN_RUN_S = 60.0
#: A batch is halved when it grows beyond this. Starting a job costs as much as some fifty events.
_MAX_PIECES = 256
#: Or beyond this, which is most of a day of six channels at 100 Hz, so that long records are shared among jobs.
_MAX_SAMPLES = 40_000_000
#: Batches are spans of 2**n seconds that begin at a multiple of their length: 34 years at most.
_MAX_BATCH_BITS = 30
#: For the rough estimate that `check` prints: reading, picking and spectra.
_CPU_S_PER_SAMPLE = 4e-7
#: Starting a batch's job and writing its events.
_CPU_S_PER_JOB = 2.0
#: Combining the events and drawing the figures.
_CPU_S_OF_REPORT = 10.0
#: The stored spectra, deconvolutions and excerpts of one event at one depth, in one component.
_MB_PER_PAIR = 0.06


def plan(study: Study[BoreholeStudy]) -> None:
    """Check the sensors and the log, and give each batch its manifest."""
    settings = study.settings
    records = _ground_motion(study)
    segments, positions = located_segments(study, records, study.sensors(records))
    top_m = min(one.depth_m for one in segments)
    shared = _shared_spans(study, segments, top_m)
    check_instruments(segments, top_m)
    read_spans_s = dict(_pieces(shared, segments, settings))
    batches = dict(_batches(read_spans_s, records))
    by_start = _ByStart(segments)
    for name, pieces in batches.items():
        setups = [by_start.setup(piece) for piece in pieces]
        distinct = [setup for index, setup in enumerate(setups) if setup not in setups[:index]]
        indices = [distinct.index(setup) for setup in setups]
        facts = BatchFacts(top_depth_m=top_m, pieces=pieces, setups=distinct, setup_indices=indices)
        study.manifest(f"batches/{name}", records, [read_spans_s[piece] for piece in pieces], facts)
    study.rule(MeasureBorehole(events=settings.events, spectra=settings.spectra))
    study.rule(
        CombineBorehole(
            batches=list(batches),
            select=settings.select,
            smoothing=settings.spectra.smoothing,
            log=_log(study),
            sensors=sorted({SensorDepth(one.depth_m, one.sensor) for one in segments}),
        )
    )
    _describe(study, segments, list(read_spans_s), len(batches), sum(chunk.n_samples for chunk in records.chunks))
    study.want("depths.csv", "response.csv")
    top = sorted({one.sensor for one in segments if one.depth_m == top_m})
    places = [settings.position] if settings.position else positions
    place = middle_of([each.latitude for each in places], [each.longitude for each in places])
    study.report(
        ReportBorehole(
            spectra=settings.spectra, high_pass_hz=settings.events.high_pass_hz, top_sensors=top, place=place
        )
    )


def _ground_motion(study: Study[BoreholeStudy]) -> Records:
    records = study.records().where(lambda chunk: component(chunk.id))
    if not records.chunks:
        raise study.error("no channel is ground motion", "waveforms", hint="Name seismometer or accelerometer records")
    return records


def _joined(spans: Iterable[Span], gap_s: float) -> list[Span]:
    joined: list[Span] = []
    for start_s, end_s in sorted(spans):
        if joined and start_s <= joined[-1][1] + gap_s:
            joined[-1] = joined[-1][0], max(joined[-1][1], end_s)
        else:
            joined.append((start_s, end_s))
    return joined


def _overlaps(span: Span, others: Sequence[Span]) -> Iterator[Span]:
    """The parts of a span that lie in some sorted spans, which do not overlap each other."""
    for index in range(bisect.bisect_right(others, span[0], key=lambda other: other[1]), len(others)):
        if others[index][0] >= span[1]:
            return
        yield max(span[0], others[index][0]), min(span[1], others[index][1])


def _shared_spans(study: Study[BoreholeStudy], segments: Sequence[Segment], top_m: float) -> list[Span]:
    """When the top sensor ran together with a deeper one that has a direction in common with it."""
    top = {
        vertical: _joined((one.span_s for one in segments if one.depth_m == top_m and one.vertical == vertical), 0)
        for vertical in (True, False)
    }
    shared: dict[tuple[str, float], list[Span]] = defaultdict(list)
    for one in segments:
        if one.depth_m > top_m:
            shared[one.sensor, one.depth_m] += _overlaps(one.span_s, top[one.vertical])
    above = ", ".join(sorted({one.sensor for one in segments if one.depth_m == top_m}))
    if alone := sorted({name for name, _ in shared} - {name for (name, _), spans in shared.items() if spans}):
        cause = f"{', '.join(alone)} and the top sensor, {above}, have no event in common"
        hint = "Check their clocks and that they share a component, or list the one without a partner under exclude"
        raise study.error(cause, "waveforms", hint=hint)
    for name, depth_m in sorted(key for key, spans in shared.items() if not spans):
        message = f"{name} at {depth_m:g} m has no event in common with the top sensor, {above}."
        warn("sensor_without_events", message, [name])
    spans = _joined(itertools.chain(*shared.values()), _MAX_GAP_IN_CUT_S)
    if lone := [
        span for span in _joined((one.span_s for one in segments), _MAX_GAP_IN_CUT_S) if not any(_overlaps(span, spans))
    ]:
        warn(
            "records_unpaired",
            f"Records without a partner at another depth were left out: {len(lone)}, the first at {iso(lone[0][0])}.",
            sorted({one.sensor for one in segments if any(_overlaps(one.span_s, lone))}),
        )
    return spans


def _pieces(
    shared: Sequence[Span], segments: Sequence[Segment], settings: BoreholeStudy
) -> Iterator[tuple[Piece, Span]]:
    """Each piece, and the span that is read for it.

    Cuts stay as they are. Continuous records are split by day, and wherever a sensor was moved or changed.
    """
    events = settings.events
    changes_s = sorted({time_s for one in segments for time_s in one.epoch_s if math.isfinite(time_s)})
    for run in _joined(shared, _MAX_GAP_IN_RUN_S):
        if events.records == "cuts" or (events.records == "auto" and run[1] - run[0] <= events.max_cut_s):
            yield from ((Piece(False, *span), span) for span in _overlaps(run, shared))
            continue
        for first_s, last_s in itertools.pairwise([run[0], *(t for t in changes_s if run[0] < t < run[1]), run[1]]):
            midnights_s = range(math.floor(first_s / DAY_S + 1) * DAY_S, math.ceil(last_s), DAY_S)
            for start_s, end_s in itertools.pairwise([first_s, *midnights_s, last_s]):
                lead_s = NOISE_BEFORE_S + events.max_s_minus_p_s
                read_s = max(start_s - lead_s, first_s), min(end_s + events.max_length_s + lead_s, last_s)
                yield Piece(True, float(start_s), float(end_s)), read_s


def _batches(read_spans_s: Mapping[Piece, Span], records: Records) -> Iterator[tuple[str, list[Piece]]]:
    """The pieces of each job, under a name that gives the start of its span and its length as a power of two."""
    pieces = list(read_spans_s)
    sizes = np.array([sum(chunk.n_samples for chunk in records.between(*span)) for span in read_spans_s.values()])

    def is_small(rows: np.ndarray) -> bool:
        return len(rows) == 1 or (len(rows) <= _MAX_PIECES and sizes[rows].sum() <= _MAX_SAMPLES)

    for batch in halve_spans(np.array([piece.start_s for piece in pieces]), is_small, 2**_MAX_BATCH_BITS, 1):
        start = iso(batch.start_s).replace("-", "").replace(":", "")
        yield f"{start}-{batch.length_s.bit_length() - 1}", [pieces[row] for row in batch.rows]


class _ByStart:
    """Looks up the channels that ran during a piece."""

    def __init__(self, segments: Iterable[Segment]) -> None:
        self._segments = sorted(segments, key=lambda one: one.span_s)
        self._longest_s = max(one.span_s[1] - one.span_s[0] for one in self._segments)

    def setup(self, piece: Piece) -> dict[str, ChannelSetup]:
        """Each channel's depth, azimuth and response, as they were for the longest part of the piece."""
        first, last = (
            bisect.bisect_left(self._segments, time_s, key=lambda one: one.span_s[0])
            for time_s in (piece.start_s - self._longest_s, piece.end_s)
        )
        shares = [
            (min(one.span_s[1], piece.end_s) - max(one.span_s[0], piece.start_s), one)
            for one in self._segments[first:last]
        ]
        shares.sort(key=lambda share: share[0])
        setup = {
            one.id: ChannelSetup(one.depth_m, one.azimuth_deg, one.response) for share_s, one in shares if share_s > 0
        }
        return dict(sorted(setup.items()))


def _log(study: Study[BoreholeStudy]) -> pd.DataFrame | None:
    if study.settings.log is None:
        return None
    path = study.file(study.settings.log, "log")
    layers = read_log(path)
    for name, other in (("vs_m_s", "Vp / √3"), ("vp_m_s", "Vs × √3")):
        if np.isnan(layers[name]).any():
            message = f"{path.name} lacks {name}, which was taken as {other}. In soil that can be far off."
            warn("log_velocity_missing", message, [path.name])
    return LayeredModel.from_frame(layers).to_frame()


def _describe(
    study: Study[BoreholeStudy], segments: Sequence[Segment], pieces: Sequence[Piece], n_batches: int, n_samples: int
) -> None:
    depths_m = sorted({one.depth_m for one in segments})
    cuts = sum(not piece.continuous for piece in pieces)
    hours = sum(piece.end_s - piece.start_s for piece in pieces if piece.continuous) / 3600
    kinds = [f"{cuts} cuts"] * bool(cuts) + [f"{hours:.3g} hours of continuous records"] * bool(hours)
    study.found(f"sensors at {', '.join(f'{depth_m:g}' for depth_m in depths_m)} m; {' and '.join(kinds)}")
    cpu_s = _CPU_S_PER_SAMPLE * n_samples + _CPU_S_PER_JOB * n_batches + _CPU_S_OF_REPORT
    study.estimate(cpu_s, _MB_PER_PAIR * 2 * (len(depths_m) - 1) * (cuts + hours))
