"""From the records of one earthquake, or from continuous records, to measured events."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from seismake.borehole._events.event import COMPONENTS, MEASURED, Event, Fault, Pair
from seismake.borehole._events.pair import Window, measure_pair
from seismake.borehole._events.quality import DEAD, faulty_channels
from seismake.borehole._events.traces import Channel, Gather, Trace, gather
from seismake.borehole._events.windows import ENERGY_SHARE, MIN_NOISE_S, Envelope, main_onsets, noise_rms
from seismake.borehole._settings import NOISE_BEFORE_S, EventSettings, SpectrumSettings
from seismake.borehole._transfer.deconvolution import max_delay_s
from seismake.signal._onsets.arrival import Onset
from seismake.signal._onsets.onset import THRESHOLD, pick_sensor
from seismake.signal._onsets.trigger import coincidences
from seismake.signal._records.record import Record, component, sensor

#: Continuous records are searched an hour at a time, to bound the memory.
_SEARCH_BLOCK_S = 3600.0
#: Picks on two sensors may differ by this much, besides the travel time between them. More would join unrelated onsets.
_MAX_PICK_ERROR_S = 0.5
#: Without a pick, a record holds an earthquake if its energy peaks this many times above its quiet level. Less would
#: take the fluctuations of noise for one.
_MIN_RISE = 5.0
#: The end of a record stands in for noise if it has less than this share of the peak energy, 5% in amplitude. A louder
#: coda would leave little of the band usable.
_MAX_END_ENERGY_SHARE = 0.003
#: Without a pick, the shaking has begun when this share of its energy has passed: small, since P is weak beside S.
_EARLY_SHARE = 0.002
#: Shaking with this many times the noise's energy, 50 dB, may have softened the soil, so its coda is measured as well.
#: Less would cost time on codas that are lost in the noise.
_MIN_STRONG_RISE = 1e5
#: A coda shows the soil in weak motion only if its peak is at most this share of the event's.
_MAX_CODA_PEAK_SHARE = 0.3


def measure_event(
    channels: Iterable[Channel],
    events: EventSettings | None = None,
    spectra: SpectrumSettings | None = None,
    top_depth_m: float | None = None,
    onsets: Sequence[Onset] | None = None,
) -> Event:
    """Compare the top sensor with each deeper one in the records of one earthquake.

    Faulty channels are left out, and each deep sensor is rotated to match the top one. The transfer function is the
    cross spectrum over the deep power spectrum, where both sensors stand above their noise.

    Parameters
    ----------
    channels
        The raw records of all sensors. They need not start together or share a rate.
    events
        How earthquakes are found, and which channels and samples are trusted.
    spectra
        How the spectra are estimated.
    top_depth_m
        The depth of the top sensor, in metres. By default it is the shallowest.
    onsets
        The P and S picks. By default they are made here.

    Returns
    -------
    The event, for `combine_events`. Its `status` is `measured` or says why not. `time_s`, `p_time_s` and `s_time_s`
    are seconds since 1970, `pairs` has the spectra of each depth and component, and `faults` the channels left out.

    Examples
    --------
    A wave reaches the surface after 30 s. It passes a sensor at 50 m 0.1 s earlier, and again, weaker, on its way down.

    >>> import numpy as np
    >>> from seismake.borehole import Channel
    >>> from seismake.signal import Record
    >>> rng, time_s = np.random.default_rng(0), np.arange(6000) / 100
    >>> wave = 1000 * rng.normal(size=6000) * (time_s >= 30) * np.exp((30 - time_s) / 3)
    >>> top = Record("XX.WELL.00.HHZ", 0, 100, 2 * wave + rng.normal(size=6000))
    >>> deep = Record("XX.WELL.01.HHZ", 0, 100, np.roll(wave, -10) + 0.9 * np.roll(wave, 10) + rng.normal(size=6000))
    >>> event = measure_event([Channel(top, 0), Channel(deep, 50)])
    >>> event.status, round(event.time_s), [(pair.depth_m, pair.component) for pair in event.pairs if pair.is_main]
    ('measured', 30, [(50, 'vertical')])
    """
    channels, events, spectra = list(channels), events or EventSettings(), spectra or SpectrumSettings()
    start_s = min(channel.record.start_s for channel in channels)
    if (found := gather(channels, events)) is None:
        return Event(start_s, "the records are too short")
    if top_depth_m is None:
        top_depth_m = found.traces[0].depth_m
    faults = {trace.id: DEAD for trace in found.traces if not trace.filtered.any()}
    if not _has_partners(traces := [trace for trace in found.traces if trace.id not in faults], top_depth_m):
        return Event(start_s, "no partner for the top sensor", faults=_listed(faults))
    envelope = Envelope.of(traces, found.rate_hz)
    faults |= _faults(traces, envelope, found.rate_hz, events.fault_factor)
    traces = [trace for trace in traces if trace.id not in faults]
    if not _has_partners(traces, top_depth_m):
        return Event(start_s, "no partner for the top sensor", faults=_listed(faults))
    if onsets is None:
        onsets = _pick(_records_to_pick(traces, found), events)
    p_s, s_s = main_onsets(onsets, envelope, found.start_s, found.rate_hz)
    shaking = _shaking(found, envelope, p_s, s_s, max_delay_s(traces[-1].depth_m - top_depth_m))
    if shaking is None:
        return Event(start_s, "no earthquake in the records", faults=_listed(faults))
    pairs = list(_pairs(traces, found, envelope, shaking, spectra))
    top = [trace for trace in traces if trace.depth_m == top_depth_m]
    peak = float(np.linalg.norm([trace.filtered[shaking.first : shaking.last] for trace in top], axis=0).max())
    time_s = next((time_s for time_s in (p_s, s_s) if math.isfinite(time_s)), found.time_s(shaking.first))
    status = MEASURED if any(pair.is_main for pair in pairs) else "too little signal on both sensors at once"
    return Event(time_s, status, p_s, s_s, peak, found.unit, pairs=pairs, faults=_listed(faults))


def measure_continuous(
    channels: Iterable[Channel],
    events: EventSettings | None = None,
    spectra: SpectrumSettings | None = None,
    top_depth_m: float | None = None,
    span_s: tuple[float, float] = (-math.inf, math.inf),
) -> list[Event]:
    """Find the earthquakes that reach two sensors in continuous records, and measure each as `measure_event` does.

    Parameters
    ----------
    channels
        The raw records of all sensors. A channel with gaps is given once for each segment.
    events
        How earthquakes are found, and which channels and samples are trusted.
    spectra
        How the spectra are estimated.
    top_depth_m
        The depth of the top sensor, in metres. By default it is the shallowest.
    span_s
        Only earthquakes that begin in this span are measured, in seconds since 1970. The records may reach beyond it.

    Returns
    -------
    The events in order of time, for `combine_events`.

    Examples
    --------
    One earthquake, 30 s into a minute of records:

    >>> import numpy as np
    >>> from seismake.borehole import Channel
    >>> from seismake.signal import Record
    >>> rng, time_s = np.random.default_rng(0), np.arange(6000) / 100
    >>> wave = 1000 * rng.normal(size=6000) * (time_s >= 30) * np.exp((30 - time_s) / 3)
    >>> top = Record("XX.WELL.00.HHZ", 0, 100, 2 * wave + rng.normal(size=6000))
    >>> deep = Record("XX.WELL.01.HHZ", 0, 100, np.roll(wave, -10) + 0.9 * np.roll(wave, 10) + rng.normal(size=6000))
    >>> [round(event.time_s) for event in measure_continuous([Channel(top, 0), Channel(deep, 50)])]
    [30]
    """
    channels, events = list(channels), events or EventSettings()
    found = [onsets for block in _blocks(channels) for onsets in _find_events(channels, events, *block)]
    starts_s = [-math.inf, *(onsets[0].time_s for onsets in found), math.inf]
    measured = []
    for previous_s, start_s, next_s, onsets in zip(starts_s, starts_s[1:], starts_s[2:], found, strict=False):
        if span_s[0] <= start_s < span_s[1]:
            # The cut holds no other earthquake's strong part, which would pass for this one's.
            first_s = max(start_s - NOISE_BEFORE_S, (previous_s + 2 * start_s) / 3)
            last_s = min(start_s + events.max_length_s, next_s)
            cuts = [replace(channel, record=channel.record.cut(first_s, last_s)) for channel in channels]
            if cuts := [cut for cut in cuts if len(cut.record.samples)]:
                measured.append(replace(measure_event(cuts, events, spectra, top_depth_m, onsets), time_s=start_s))
    return measured


def _blocks(channels: Sequence[Channel]) -> list[tuple[float, float]]:
    """The whole hours that hold samples."""
    spans = (
        (channel.record.start_s // _SEARCH_BLOCK_S, channel.record.end_s // _SEARCH_BLOCK_S) for channel in channels
    )
    hours = {hour for first, last in spans for hour in range(int(first), int(last) + 1)}
    return [(hour * _SEARCH_BLOCK_S, (hour + 1) * _SEARCH_BLOCK_S) for hour in sorted(hours)]


def _find_events(
    channels: Sequence[Channel], settings: EventSettings, start_s: float, end_s: float
) -> list[list[Onset]]:
    """The P and S of each earthquake of which an onset reaches two sensors, from the deepest one that has most."""
    records, depths_m = defaultdict(list), {}
    margin_s = NOISE_BEFORE_S + settings.max_s_minus_p_s
    for channel in channels:
        if len((record := channel.record.cut(start_s - margin_s, end_s + margin_s)).samples):
            records[sensor(record.id)].append(record)
            depths_m[sensor(record.id)] = channel.depth_m
    if len(records) < 2:
        return []
    picked = [_pick(records[name], settings) for name in sorted(records, key=lambda name: -depths_m[name])]
    window_s = _MAX_PICK_ERROR_S + max_delay_s(max(depths_m.values()) - min(depths_m.values()))
    times_s = [np.array([onset.time_s for onset in onsets]) for onsets in picked]
    found: list[list[Onset]] = []
    for time_s in coincidences(times_s, window_s, 2):
        near = [(onsets, int(np.searchsorted(own_s, time_s))) for onsets, own_s in zip(picked, times_s, strict=True)]
        choices = [
            _with_partner(onsets, index, settings.max_s_minus_p_s)
            for onsets, index in near
            if index < len(onsets) and onsets[index].time_s <= time_s + window_s
        ]
        best = max(choices, key=len)
        if not found or best[0].time_s > found[-1][-1].time_s + window_s:
            found.append(best)
    return [onsets for onsets in found if start_s <= onsets[0].time_s < end_s]


def _with_partner(onsets: Sequence[Onset], index: int, within_s: float) -> list[Onset]:
    """An onset with the S that follows it, or the P that it follows."""
    first = index - (onsets[index].phase == "S")
    two = list(onsets[max(first, 0) : first + 2])
    paired = [onset.phase for onset in two] == ["P", "S"] and two[1].time_s - two[0].time_s <= within_s
    return two if paired else [onsets[index]]


def _pick(records: Iterable[Record], settings: EventSettings) -> list[Onset]:
    return pick_sensor(records, settings.trigger_threshold or THRESHOLD, settings.max_s_minus_p_s)


def _records_to_pick(traces: Sequence[Trace], found: Gather) -> list[Record]:
    """The sensor with the most components; of those, the deepest and so quietest, unless it starts much later."""
    by_depth = defaultdict(list)
    for trace in traces:
        by_depth[trace.depth_m].append(trace)
    best = max(
        by_depth.values(),
        key=lambda own: (len(own), -(max(trace.first for trace in own) // round(5 * found.rate_hz)), own[0].depth_m),
    )
    return [
        Record(trace.id, found.time_s(trace.first), found.rate_hz, trace.samples[trace.first : trace.last])
        for trace in best
        if component(trace.id)
    ]


def _has_partners(traces: Sequence[Trace], top_depth_m: float) -> bool:
    above = {trace.component for trace in traces if trace.depth_m == top_depth_m}
    return any(trace.depth_m > top_depth_m and trace.component in above for trace in traces)


def _listed(faults: dict[str, str]) -> list[Fault]:
    return [Fault(*fault) for fault in sorted(faults.items())]


def _faults(traces: Sequence[Trace], envelope: Envelope, rate_hz: float, factor: float) -> dict[str, str]:
    """Compare the channels before the shaking and in it, over the time that all of them ran."""
    start, end = max(trace.first for trace in traces), min(trace.last for trace in traces)
    first, last = max(envelope.rises(_EARLY_SHARE), start), min(envelope.rises(0.9) + envelope.block, end)
    if last <= first:
        return {}
    noise = {trace.id: noise_rms(trace.filtered[None, start:first], rate_hz) for trace in traces}
    signal = {trace.id: math.sqrt(np.mean(trace.filtered[first:last] ** 2)) for trace in traces}
    return faulty_channels(noise, signal, sensor(traces[0].id), factor)


def _shaking(found: Gather, envelope: Envelope, p_s: float, s_s: float, longest_s: float) -> Window | None:
    """The window from the first onset to the end of the shaking; None for a record of noise."""
    count = len(found.traces[0].samples)
    p, s = (found.index(time_s) if math.isfinite(time_s) else None for time_s in (p_s, s_s))
    if p is None and s is None and not np.nanmax(envelope.energy) > _MIN_RISE * envelope.level(0, count, 10):
        return None
    first = max(min(envelope.rises(_EARLY_SHARE), count if s is None else s) if p is None else p, 0)
    clear = first - round((longest_s + _MAX_PICK_ERROR_S / 2) * found.rate_hz)
    noise = max(first - round(NOISE_BEFORE_S * found.rate_hz), 0), clear
    if noise[1] - noise[0] < MIN_NOISE_S * found.rate_hz:
        # The end of the record is at least as loud as the noise, so it bounds the band from the safe side.
        noise = max(envelope.rises(ENERGY_SHARE), count - round(NOISE_BEFORE_S * found.rate_hz)), count
        if not envelope.level(*noise) < _MAX_END_ENERGY_SHARE * np.nanmax(envelope.energy):
            noise = count, count
    last, _ = envelope.ends(first, float(np.nan_to_num(envelope.level(*noise))))
    return Window("shaking", first, max(last, first + envelope.block), noise, p=p, s=s)


def _pairs(
    traces: Sequence[Trace], found: Gather, envelope: Envelope, shaking: Window, settings: SpectrumSettings
) -> Iterator[Pair]:
    """Each deep sensor against the top one: in the shaking unless it is clipped, and in the coda if that is of use."""
    noise = float(np.nan_to_num(envelope.level(*shaking.noise)))
    strong = np.nanmax(envelope.energy) > _MIN_STRONG_RISE * noise
    groups = defaultdict(list)
    for trace in traces:
        groups[trace.depth_m, trace.component].append(trace)
    top_depth_m = traces[0].depth_m
    for depth_m in sorted({trace.depth_m for trace in traces} - {top_depth_m}):
        for name in COMPONENTS:
            top, deep = groups[top_depth_m, name], groups[depth_m, name]
            if not (top and deep):
                continue
            clipped_until = max(trace.clipped_until for trace in (*top, *deep))
            if clipped_until > shaking.first:
                first = clipped_until + envelope.block
                coda = Window("coda", first, envelope.ends(first, noise)[0], shaking.noise, clipped=True)
                if pair := measure_pair(top, deep, found, coda, settings):
                    yield pair
            elif pair := measure_pair(top, deep, found, shaking, settings):
                yield pair
                coda = Window("coda", shaking.last, envelope.ends(shaking.last, noise)[0], shaking.noise)
                weak = measure_pair(top, deep, found, coda, settings) if strong else None
                if weak and weak.peak_top < _MAX_CODA_PEAK_SHARE * pair.peak_top:
                    yield weak
