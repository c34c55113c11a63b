"""Everything that is measured between the top sensor and a deep one in one window."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from seismake.borehole._events.event import EXCERPT_SAMPLES, Pair
from seismake.borehole._events.first_arrival import first_arrival_delay_s
from seismake.borehole._events.orientation import Alignment, align
from seismake.borehole._events.traces import HIGH_PASS_ORDER, Gather, Trace
from seismake.borehole._events.windows import MIN_NOISE_S, noise_rms
from seismake.borehole._settings import SpectrumSettings
from seismake.borehole._transfer.deconvolution import N_HARMONICS, harmonics_hz, max_delay_s
from seismake.borehole._transfer.spectra import (
    FREQUENCY_GRID_HZ,
    MAX_SHARE_OF_RATE,
    STEPS_PER_OCTAVE,
    broad_mean,
    broad_power,
    correlogram,
    effective_share,
    multitaper,
    spectral_ratio,
)
from seismake.signal._records.record import sensor
from seismake.signal._spectral.filters import band_pass

#: A window must hold this many cycles of a frequency, or the tapers' band about it reaches 0 Hz.
_MIN_CYCLES = 3
#: Power this far below the strongest has leaked from there, or is what a filter has left.
_DYNAMIC_RANGE = 1e-6
#: Signal must stand above the noise over this many octaves. A narrower band deconvolves to a ringing, and no pulse.
_MIN_OCTAVES = 1.0
#: Tapers fade in, so the window opens this share of its length before the onset.
_LEAD_SHARE = 0.1
#: Two horizontals that are nearer to parallel than this sine, 30°, would amplify noise when rotated to north and east.
_MIN_SINE = 0.5
#: Truncation spoils a deconvolution unless the window is this many times the longest delay.
_MIN_DELAYS_PER_WINDOW = 8
#: A shorter window has too few frequencies for the tapers to average.
_MIN_WINDOW_SAMPLES = 48


@dataclass(frozen=True)
class Window:
    """Sample indices: a window of shaking, the noise to compare it with, and the picks (None if absent)."""

    part: str
    first: int
    last: int
    noise: tuple[int, int]
    clipped: bool = False
    p: int | None = None
    s: int | None = None


@dataclass(frozen=True, eq=False)
class _SensorRows:
    """One sensor's rows: north and east, a lone horizontal, or the vertical."""

    azimuths_deg: list[float]
    samples: np.ndarray
    filtered: np.ndarray


@dataclass(frozen=True)
class _Spans:
    """A window within the samples that two sensors share, `start` to `end`; the rest counts from `start`."""

    start: int
    end: int
    inside: slice
    #: What is deconvolved, and what holds the peak near S.
    timed: slice
    near_s: slice
    quiet: slice
    #: The onset of this component's own wave.
    pick: int | None


def measure_pair(
    top: Sequence[Trace], deep: Sequence[Trace], gather: Gather, window: Window, settings: SpectrumSettings
) -> Pair | None:
    """Compare two sensors' traces of one component; None if they share too little time or signal."""
    rate_hz, separation_m = gather.rate_hz, deep[0].depth_m - top[0].depth_m
    if (spans := _spans([*top, *deep], window, max_delay_s(separation_m) * rate_hz)) is None:
        return None
    sensors = _sensor_rows(top, spans.start, spans.end), _sensor_rows(deep, spans.start, spans.end)
    inside = spans.inside
    length_s = (inside.stop - inside.start) / rate_hz
    # Periods longer than the window would leak into all others.
    wide = [band_pass(one.samples, rate_hz, 1 / length_s, None, HIGH_PASS_ORDER) for one in sensors]
    usable = _usable(wide, inside, spans.quiet, rate_hz, _MIN_CYCLES / length_s, settings.min_snr)
    if not _comparable(*sensors) or usable.sum() < _MIN_OCTAVES * STEPS_PER_OCTAVE:
        return None
    matrix, weight = _harmonics([rows[:, spans.timed] for rows in wide], rate_hz, separation_m, usable, settings.tapers)
    if not weight.any():
        return None
    alignment = align(matrix, weight, sensors[0].azimuths_deg, sensors[1].azimuths_deg)
    above, below = alignment.top @ sensors[0].filtered, alignment.deep @ sensors[1].filtered
    excerpt = _excerpt(above, inside)
    return Pair(
        sensor=sensor(deep[0].id),
        depth_m=deep[0].depth_m,
        top_depth_m=top[0].depth_m,
        component=top[0].component,
        part=window.part,
        clipped=window.clipped,
        window_start_s=gather.time_s(spans.start + inside.start),
        window_length_s=length_s,
        rate_hz=rate_hz,
        turn_deg=alignment.misorientation_deg,
        mirrored=alignment.mirrored,
        excerpt_start_s=gather.time_s(spans.start + excerpt.start),
        excerpt_top=_padded(above[0, excerpt]),
        excerpt_deep=_padded(below[0, excerpt]),
        **_in_time(above, below, spans, rate_hz, separation_m),
        **_spectra(alignment.top @ wide[0][:, inside], alignment.deep @ wide[1][:, inside], rate_hz, usable, settings),
        **_deconvolutions(matrix, weight, alignment),
    )


def _spans(traces: Sequence[Trace], window: Window, longest: float) -> _Spans | None:
    """Fit a window into the traces' common time, given the longest delay in samples; None if too little is left."""
    start, end = max(trace.first for trace in traces), min(trace.last for trace in traces)
    shortest = max(round(_MIN_DELAYS_PER_WINDOW * longest), 2 * _MIN_WINDOW_SAMPLES)
    lead = round(_LEAD_SHARE * (window.last - window.first)) if window.part == "shaking" else 0
    first, last = max(window.first - lead, start), min(max(window.last, window.first + shortest), end)
    if min(last, window.last) <= max(first, window.first) or last - first < shortest // 2:
        return None

    def between(one: int, other: int) -> slice:
        return slice(max(one - start, 0), max(other - start, 0))

    vertical, timed = traces[0].component == "vertical", between(first, last)
    # After S, the vertical holds waves that crossed part of the column as S, and would give too long a time for P.
    if vertical and window.p is not None and window.s is not None:
        onset, until = max(window.p, start), min(window.s, last)
        timed = between(onset - shortest // _MIN_DELAYS_PER_WINDOW, until) if until - onset > shortest // 2 else timed
    near_s = between(first if window.s is None else window.s - round(longest), last)
    pick = window.p if vertical else window.s
    pick = None if pick is None else pick - start
    return _Spans(start, end, between(first, last), timed, near_s, between(*window.noise), pick)


def _in_time(top: np.ndarray, deep: np.ndarray, spans: _Spans, rate_hz: float, separation_m: float) -> dict[str, Any]:
    """The peaks, the noise before the event, and the delay of the first arrival."""
    values = {"arrival_delay_s": math.nan}
    if spans.pick is not None:
        values["arrival_delay_s"] = first_arrival_delay_s(top, deep, rate_hz, spans.pick, max_delay_s(separation_m))
    for name, rows in (("top", top), ("deep", deep)):
        values[f"peak_{name}"] = math.sqrt((rows[:, spans.near_s] ** 2).sum(axis=0).max(initial=0)) or math.nan
        # The end of a record, which stands in where there is no noise before it, still holds coda.
        before = spans.quiet.stop < spans.inside.stop
        values[f"noise_{name}"] = noise_rms(rows[:, spans.quiet], rate_hz) if before else math.nan
    return values


def _sensor_rows(traces: Sequence[Trace], start: int, end: int) -> _SensorRows:
    azimuth = np.radians([trace.azimuth_deg for trace in traces[:2]])
    if len(azimuth) < 2 or not abs(math.sin(azimuth[1] - azimuth[0])) > _MIN_SINE:
        return _SensorRows(
            [traces[0].azimuth_deg], traces[0].samples[None, start:end], traces[0].filtered[None, start:end]
        )
    to_north_east = np.linalg.inv(np.column_stack([np.cos(azimuth), np.sin(azimuth)]))
    samples = to_north_east @ [trace.samples[start:end] for trace in traces[:2]]
    return _SensorRows([0.0, 90.0], samples, to_north_east @ [trace.filtered[start:end] for trace in traces[:2]])


def _comparable(top: _SensorRows, deep: _SensorRows) -> bool:
    """False for two lone horizontals that point different ways."""
    lone = len(top.azimuths_deg) == len(deep.azimuths_deg) == 1
    return not (lone and abs(math.sin(math.radians(top.azimuths_deg[0] - deep.azimuths_deg[0]))) > _MIN_SINE)


def _usable(
    sensors: Sequence[np.ndarray], inside: slice, quiet: slice, rate_hz: float, lowest_hz: float, min_snr: float
) -> np.ndarray:
    """The frequencies of the grid at which both sensors hold signal."""
    usable = (lowest_hz <= FREQUENCY_GRID_HZ) & (MAX_SHARE_OF_RATE * rate_hz >= FREQUENCY_GRID_HZ)
    for rows in sensors:
        signal = broad_power(rows[:, inside], rate_hz, FREQUENCY_GRID_HZ, 0.05)
        usable &= signal > _DYNAMIC_RANGE * signal[usable].max(initial=0)
        noise = _quietest(rows[:, quiet], max((inside.stop - inside.start) // 2, round(2 * rate_hz)))
        if noise.shape[1] >= MIN_NOISE_S * rate_hz:
            usable &= signal > min_snr**2 * broad_power(noise, rate_hz, FREQUENCY_GRID_HZ, 0.5)
    return usable


def _quietest(rows: np.ndarray, count: int) -> np.ndarray:
    """The segment with the least change from sample to sample: in a swarm, the noise holds other earthquakes."""
    if rows.shape[1] <= count + 1:
        return rows
    total = np.cumsum((np.diff(rows) ** 2).sum(axis=0))
    first = int((total[count:] - total[:-count]).argmin())
    return rows[:, first : first + count]


def _harmonics(
    sensors: Sequence[np.ndarray], rate_hz: float, separation_m: float, usable: np.ndarray, min_tapers: int
) -> tuple[np.ndarray, np.ndarray]:
    """The spectral matrix at the deconvolution's frequencies, and their weights: the coherence above chance."""
    frequency_hz, n_top = harmonics_hz(separation_m), len(sensors[0])
    inside = np.interp(frequency_hz, FREQUENCY_GRID_HZ, usable, left=0, right=0) > 0.5
    rows = np.concatenate(sensors)
    matrix, weight = np.repeat(np.eye(len(rows), dtype=complex)[..., None], N_HARMONICS, axis=2), np.zeros(N_HARMONICS)
    if not inside.any():
        return matrix, weight
    own, tapers = multitaper(rows, rate_hz, frequency_hz[inside], frequency_hz[1], min_tapers)
    power = np.einsum("iif->if", own).real
    top, deep = power[:n_top].sum(axis=0), power[n_top:].sum(axis=0)
    shared = (abs(own[n_top:, :n_top]) ** 2).sum(axis=(0, 1)) / (top * deep)
    chance = 1 / np.maximum(tapers * effective_share(sensors[0], rate_hz), 2)
    # Chance is overrated where one pulse carries the energy. Taking it all off could leave too narrow a band.
    shared = np.maximum(shared - chance, shared / 2)
    # Averaged broadly, or the dips of coherence at the resonances would be printed into the result.
    coherence, power_ratio = (
        broad_mean(frequency_hz[inside], values, frequency_hz[inside], 4 * frequency_hz[1])
        for values in (shared * max(map(len, sensors)), deep / top)
    )
    # Where the ground has absorbed the wave before the top, the deconvolution is large and holds only noise.
    weight[inside] = coherence.clip(0, 1) ** 2 / np.maximum(power_ratio, 1)
    matrix[..., inside] = own
    return matrix, weight


def _deconvolutions(matrix: np.ndarray, weight: np.ndarray, alignment: Alignment) -> dict[str, Any]:
    top, deep = slice(alignment.top.shape[1]), slice(alignment.top.shape[1], None)
    cross = np.einsum("ci,ijf,cj->f", alignment.deep, matrix[deep, top], alignment.top)
    power_top = np.einsum("ci,ijf,cj->f", alignment.top, matrix[top, top], alignment.top).real
    power_deep = np.einsum("ci,ijf,cj->f", alignment.deep, matrix[deep, deep], alignment.deep).real
    return {
        "weight": weight,
        "deep_over_top": weight * cross / power_top,
        "top_over_deep": weight * cross.conj() / power_deep,
    }


def _spectra(
    top: np.ndarray, deep: np.ndarray, rate_hz: float, usable: np.ndarray, settings: SpectrumSettings
) -> dict[str, Any]:
    """Spectra on the frequency grid, averaged over the directions."""
    frequency_hz = FREQUENCY_GRID_HZ[usable]
    if settings.method == "correlogram":
        estimates = [
            correlogram(np.array(two), rate_hz, frequency_hz, settings.spacing_hz)
            for two in zip(top, deep, strict=True)
        ]
    else:
        band_hz = frequency_hz * (2 ** (1.5 / STEPS_PER_OCTAVE) - 1)
        estimates = [
            multitaper(np.array(two), rate_hz, frequency_hz, band_hz, settings.tapers)
            for two in zip(top, deep, strict=True)
        ]
    matrix = np.mean([matrix for matrix, _ in estimates], axis=0)
    energy = (top**2).sum(axis=1)
    directions = energy.sum() ** 2 / (energy**2).sum()
    values = {
        "power_top": matrix[0, 0].real,
        "power_deep": matrix[1, 1].real,
        "cross": matrix[0, 1],
        "averages": np.maximum(estimates[0][1] * effective_share(top, rate_hz), 1) * directions,
        "ratio": spectral_ratio(top, deep, rate_hz, frequency_hz, settings.smoothing),
    }
    # A correlogram's side lobes can make the power negative.
    positive = (values["power_top"] > 0) & (values["power_deep"] > 0)
    filled = {name: np.full(len(FREQUENCY_GRID_HZ), np.nan, value.dtype) for name, value in values.items()}
    for name, value in values.items():
        filled[name][usable] = np.where(positive, value, np.nan)
    return filled


def _excerpt(top: np.ndarray, inside: slice) -> slice:
    """The window, or as much of it about its peak as is kept."""
    peak = inside.start + int((top[:, inside] ** 2).sum(axis=0).argmax())
    first = max(min(peak - EXCERPT_SAMPLES // 2, inside.stop - EXCERPT_SAMPLES), inside.start)
    return slice(first, min(first + EXCERPT_SAMPLES, inside.stop))


def _padded(samples: np.ndarray) -> np.ndarray:
    return np.append(samples, np.full(EXCERPT_SAMPLES - len(samples), np.nan)).astype(np.float32)
