"""The plan of a microtremor study: its arrays, their days, and each rule's settings."""

import math
from dataclasses import dataclass, field

import pandas as pd

from seismake._archive.records import Records, is_excluded
from seismake._archive.sensors import Position, Sensors
from seismake._archive.setups import DaySensor
from seismake._core.errors import InputError
from seismake._core.findings import warn
from seismake._core.limits import MAX_ARRAY_STATIONS, check_limit
from seismake._core.names import some
from seismake._core.settings import Sources, subset
from seismake._core.time import day_of
from seismake.campaign._load import inherit
from seismake.formats._tables.curve import read_curve
from seismake.hv._settings import HvCurveSettings
from seismake.inversion._study.plan import plan_inversion, plan_log
from seismake.microtremor._array.geometry import is_line, pair_distances_m
from seismake.microtremor._array.sampling import choose_sampling
from seismake.microtremor._study.common_time import with_common_time
from seismake.microtremor._study.describe import describe_layout, describe_recorded
from seismake.microtremor._study.layouts import Layout, day_sensors, find_layouts
from seismake.microtremor._study.pairs import day_stays, join_pairs
from seismake.microtremor._study.plan_files.curves import (
    ArrayDay,
    CollectTargets,
    FitSpac,
    GivenCurve,
    JoinCurves,
    ReportMicrotremor,
    StackHv,
    StackPeaks,
    WholeArray,
)
from seismake.microtremor._study.plan_files.days import ComputeSpectra, ScanWavenumbers
from seismake.microtremor._study.plan_files.windows import ArrayDayFacts, CutWindows
from seismake.microtremor._study.plan_shots import plan_shots
from seismake.microtremor._study.problems import (
    Key,
    Microtremor,
    array_problem,
    check_sensors,
    hv_problem,
    shape_problem,
)
from seismake.microtremor._study.survey import plan_survey
from seismake.signal._records.record import component, sensor, station
from seismake.signal._records.resample import PASSBAND
from seismake.signal._windows.sampling import Sampling, window_numbers

#: More layouts than this come from positions that drift, as a logger's own fixes do, and not from a survey.
_MAX_LAYOUTS = 100
_TOO_MANY = "Split them under `arrays`; or, for H/V at each, write `hv:` in place of `microtremor:`"
#: The measured cost of fitting a line's trial fields.
_LINE_CPU_S = 4.0
#: The measured cost of a day's jobs, apart from their samples.
_DAY_CPU_S = 4.0
#: The measured cost of the jobs that add up an array's days and report them.
_STUDY_CPU_S = 10.0
#: What an inversion of coherencies costs beyond that of a curve.
_COHERENCY_CPU_S = 20.0
#: The measured cost of each million samples.
_MILLION_SAMPLES_CPU_S = 0.08


@dataclass
class _Array:
    """What the study-level rules need to know of one array."""

    name: str
    #: Why it gives no curve, if it does not.
    problem: InputError | None = None
    lone: bool = False
    days: list[str] = field(default_factory=list)
    #: The days that have horizontal components.
    horizontal_days: list[str] = field(default_factory=list)


def plan(study: Microtremor) -> None:
    settings = study.settings
    given = _given_curve(study)
    positions = plan_shots(study)
    other_data = given is not None or bool(positions)
    arrays = [
        array for name, sources, key in _sources(study, other_data) for array in _plan_arrays(study, name, sources, key)
    ]
    study.campaign.check_names([array.name for array in arrays], (study.section, study.name, "arrays"))
    measured = [array.name for array in arrays if array.problem is None]
    problems = [array.problem for array in arrays if array.problem]
    if problems and not measured and not other_data and not any(array.horizontal_days for array in arrays):
        raise problems[0]
    for array in arrays:
        if array.problem and not (array.lone and array.horizontal_days):
            which = f"The array {array.name}" if len(arrays) > 1 else "The array"
            message = f"{which} gives no dispersion curve; {array.problem.cause}. {array.problem.hint}."
            warn("array_unusable", message, [array.name])
    if not measured and not other_data and len(arrays) == 1:
        study.found("The study gives H/V only.")

    hv_curve = subset(HvCurveSettings, settings.hv)
    shown = [array.name for array in arrays if array.days]
    study.rule(CutWindows(transient_ratio=settings.windows.transient_ratio))
    study.rule(ComputeSpectra(sensors=settings.sensors, hv=hv_curve))
    study.rule(ScanWavenumbers(fk=settings.fk))
    study.rule(FitSpac(spac=settings.spac, sensors=settings.sensors, several_arrays=len(shown) > 1))
    study.rule(StackPeaks())
    study.part("given", GivenCurve(curve=given))
    hv = _plan_hv(study, arrays)
    inverted = bool(measured or other_data) and plan_inversion(study, settings.inversion)
    targets = CollectTargets(
        arrays=measured,
        shots=bool(positions),
        hv=hv,
        curves=settings.curves,
        bands=settings.bands,
        frequencies=settings.frequencies,
    )
    if inverted:
        study.rule(targets)
        study.estimate(_COHERENCY_CPU_S * bool(measured or positions))
    study.rule(JoinCurves(**dict(targets), inverted=inverted))
    study.want("dispersion.csv")
    study.report(
        ReportMicrotremor(
            arrays=shown,
            measured=measured,
            positions=positions,
            inverted=inverted,
            windows=settings.windows,
            fk=settings.fk,
            curves=settings.curves,
            hv=settings.hv if f"{study.label}/hv.csv" in study.targets else None,
            bands=settings.bands,
            log=plan_log(study, settings.log, inverted),
            position=settings.position,
        )
    )


def _plan_hv(study: Microtremor, arrays: list[_Array]) -> bool:
    """Whether any day has horizontals, and so H/V."""
    days = [ArrayDay(array.name, day) for array in arrays for day in array.horizontal_days]
    if days:
        if study.settings.hv.window_s > study.settings.windows.length_s:
            raise study.error("it is longer than windows.length_s", "hv", "window_s", hint="Lengthen the windows too")
        study.rule(StackHv(arrays=list(dict.fromkeys(day.array for day in days)), days=days, hv=study.settings.hv))
        study.want("hv.csv")
    return bool(days)


def _given_curve(study: Microtremor) -> pd.DataFrame | None:
    if not study.settings.dispersion:
        return None
    curve = pd.concat(map(read_curve, study.files(study.settings.dispersion, "dispersion")), ignore_index=True)
    study.found(
        f"a curve of {len(curve)} points, {curve['frequency_hz'].min():.3g} to {curve['frequency_hz'].max():.3g} Hz"
    )
    return curve


def _sources(study: Microtremor, other_data: bool) -> list[tuple[str, Sources, Key]]:
    settings = study.settings
    if settings.arrays:
        study.campaign.check_names(list(settings.arrays), (study.section, study.name, "arrays"))
        return [(name, inherit(array, settings), ("arrays", name)) for name, array in sorted(settings.arrays.items())]
    return [] if other_data and not settings.waveforms else [("array", settings, ())]


def _plan_arrays(study: Microtremor, name: str, sources: Sources, key: Key) -> list[_Array]:
    """The layouts in one array's records, each planned as an array of its own."""
    if not sources.waveforms and (table := study.stations(sources, *key)) is not None:
        _describe_planned(study, name, table, sources, key)
        which = f"The array {name}" if key else "The study"
        warn(
            "records_missing",
            f"{which} has stations but no records. Add `waveforms` to measure.",
            [".".join([*key, "waveforms"])],
        )
        return []
    records = study.records(sources, *key)
    sensors = study.sensors(records, sources, *key)
    if not key and plan_survey(study, records, sensors):
        return []
    verticals = _located_verticals(study, records, sensors, key)
    verticals = with_common_time(verticals)
    layouts = join_pairs(find_layouts(verticals, sensors))
    check_limit(len(layouts), _MAX_LAYOUTS, "layouts", hint="Give fixed positions in a station table")
    if len(layouts) > 1:
        study.found(f"{name}: the sensors stood in {len(layouts)} layouts, which are analysed one by one")
    arrays = []
    for number, layout in enumerate(layouts, 1):
        check_limit(len(layout.places), MAX_ARRAY_STATIONS, "sensors in one array", hint=_TOO_MANY)
        array = _Array(name if number == 1 else f"{name}-{number}", lone=layout.n_spots == 1)
        _plan_days(study, array, layout, records, sensors, key)
        if array.problem and layout.n_spots < 3 and not array.horizontal_days:
            array.problem = hv_problem(study, records, layout, key) or array.problem
        arrays.append(array)
    # Sensors that are moved one by one pass through layouts that nobody meant as arrays.
    if any(array.problem is None for array in arrays):
        if alone := sum(bool(array.lone and array.horizontal_days) for array in arrays):
            message = f"A sensor also stood alone at {alone} place{'s' * (alone > 1)}, which an array study leaves out."
            warn("points_left_out", f"{message} For H/V there, add a study under `hv:`.", [name])
        return [array for array in arrays if array.problem is None]
    return arrays


def _located_verticals(study: Microtremor, records: Records, sensors: Sensors, key: Key) -> Records:
    """The vertical channels, without those that have no coordinates while others do."""
    verticals = records.where(lambda chunk: component(chunk.id) == "Z")
    if not verticals.chunks:
        cause = f"no channel is vertical: there are {', '.join(records.ids[:3])}"
        raise study.error(cause, *key, "waveforms", hint="Include the verticals, or give dip_deg in the station table")
    with_vertical = {station(name) for name in verticals.ids}
    if lacking := sorted({station(name) for name in records.ids if component(name)} - with_vertical):
        warn("vertical_missing", f"{', '.join(lacking)}: no vertical channel, so left out.", lacking)
    first = {chunk.id: chunk for chunk in reversed(verticals.chunks)}
    unlocated: dict[str, InputError] = {}
    for channel_id, chunk in sorted(first.items()):
        changes_s = [time_s for time_s in sensors.changes_s(channel_id) if time_s >= chunk.start_s]
        times_s = [(chunk.start_s + chunk.end_s) / 2, *changes_s]
        if not any(sensors.position(channel_id, time_s, chunk.header, required=False).located for time_s in times_s):
            try:
                sensors.position(channel_id, times_s[0], chunk.header)
            except InputError as error:
                unlocated[channel_id] = error
    placed = {station(name) for name in first.keys() - unlocated.keys()}
    # H/V needs no coordinates. Three verticals under one station code are an array, which does.
    lone = len(with_vertical) < 3 and (len(first) < 3 or any(component(name) not in ("Z", "") for name in records.ids))
    if unlocated and len(placed) < 3 and not lone:
        fault = next(iter(unlocated.values()))
        others = {station(name) for name in list(unlocated)[1:]}
        cause = fault.cause + (f"; positions are also lacking for {some(others)}" if others else "")
        raise study.error(cause, *key, "stations", hint=fault.hint)
    if lone:
        return verticals
    for channel_id, fault in unlocated.items():
        warn("position_missing", f"{fault.cause}, so it is left out. {fault.hint}.", [station(channel_id)])
    return verticals.where(lambda chunk: chunk.id not in unlocated)


def _plan_days(study: Microtremor, array: _Array, layout: Layout, given: Records, sensors: Sensors, key: Key) -> None:
    records = Records((c for c in given.chunks if sensor(c.id) in layout.places), layout.start_s, layout.end_s)
    settings = study.settings
    window_s = settings.windows.length_s
    windows: dict[str, list[int]] = {}
    for number in window_numbers(records.spans(), window_s):
        windows.setdefault(day_of(number * window_s + 1e-3), []).append(number)
    used: dict[str, DaySensor] = {}
    samplings = []
    for day, numbers in windows.items():
        span_s = numbers[0] * window_s, (numbers[-1] + 1) * window_s
        chunks = records.between(*span_s)
        own, stays_s = day_stays(day_sensors(chunks, layout, sensors), layout, span_s)
        if not own:
            continue
        position_m = layout.position_m(list(own))
        horizontals = any(each.has_horizontals for each in own.values())
        rates_hz = [each.rate_hz for each in own.values()]
        # A long record that the day's edge cuts is no short one.
        spans_s = Records(records.between(span_s[0] - window_s, span_s[1] + window_s)).spans()
        sampling = choose_sampling(
            pair_distances_m(position_m), rates_hz, horizontals, settings.windows, settings.frequencies, spans_s
        )
        ids = {channel.id for each in own.values() for channel in each.channels}
        study.inputs.leave_out(
            {c.id for c in chunks if sensor(c.id) in own}, "a sensor gives one vertical, and two horizontals or none"
        )
        study.inputs.leave_out({c.id for c in chunks}, "another sensor of the station is used")
        read = Records((chunk for chunk in chunks if chunk.id in ids), records.start_s, records.end_s)
        facts = ArrayDayFacts(
            sensors=own, position_m=position_m.tolist(), sampling=sampling, windows=numbers, stays_s=stays_s
        )
        study.manifest(f"arrays/{array.name}/days/{day}", read, [span_s], facts)
        _estimate(study, sampling, len(numbers), len(own), horizontals)
        used |= own
        samplings.append(sampling)
        array.days.append(day)
        array.horizontal_days += [day] * horizontals
    names = sorted(used)
    position_m = layout.position_m(names)
    array.problem = array_problem(study, given, layout, names, key)
    if array.days:
        whole = WholeArray(
            days=array.days,
            sensors=names,
            position_m=position_m.tolist(),
            site=layout.site(names),
            lowest_step=min(each.lowest for each in samplings),
            highest_step=max(each.highest for each in samplings),
        )
        study.part(f"arrays/{array.name}/array", whole)
        study.estimate(_STUDY_CPU_S + _LINE_CPU_S * is_line(position_m))
        check_sensors(used, position_m)
    if array.problem is None:
        _check_frequencies(study, PASSBAND * max(each.rate_hz for each in used.values()))
        study.found(f"{array.name}: {describe_recorded(layout, position_m)}")
    if array.days and (site := layout.site(names)):
        study.found(f"{array.name} lies at {site}")


def _check_frequencies(study: Microtremor, reach_hz: float) -> None:
    wanted = study.settings.frequencies
    if (wanted.min_hz or 0) >= reach_hz:
        cause = f"the records reach only {reach_hz:.3g} Hz"
        raise study.error(cause, "frequencies", "min_hz", hint="Ask for lower frequencies")
    if (wanted.max_hz or 0) > reach_hz:
        message = f"frequencies.max_hz is {wanted.max_hz:g} Hz, but the records reach only {reach_hz:.3g} Hz."
        warn("frequency_out_of_range", message, ["frequencies.max_hz"])


def _estimate(study: Microtremor, sampling: Sampling, windows: int, sensors: int, horizontals: bool) -> None:
    millions = windows * sampling.window_samples * sensors * (3 if horizontals else 1) / 1e6
    pairs_mb = max(windows, 40) * (sampling.highest - sampling.lowest) * math.comb(sensors, 2) * 16e-6
    study.estimate(_DAY_CPU_S + _MILLION_SAMPLES_CPU_S * millions, 4 * millions + pairs_mb * (3 if horizontals else 1))


def _describe_planned(study: Microtremor, name: str, table: pd.DataFrame, sources: Sources, key: Key) -> None:
    """Say what a layout could measure, before any record exists."""
    rows = [
        row for row in table.itertuples() if not is_excluded(f"{row.network}.{row.station}..", sources.exclude or [])
    ]
    places = {
        f"{row.network}.{row.station}": Position(
            *(None if math.isnan(v := getattr(row, n)) else v for n in Position._fields)
        )
        for row in rows
    }
    check_limit(len(places), MAX_ARRAY_STATIONS, "sensors in one array", hint=_TOO_MANY)
    position_m = Layout(-math.inf, places=places).position_m(list(places))
    if problem := shape_problem(study, [name.partition(".")[2] for name in places], position_m, key):
        raise problem
    study.found(f"{name}: {describe_layout(position_m)}")
