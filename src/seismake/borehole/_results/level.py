"""The results for one depth and one component, over events."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seismake._stats.robust import median_and_error
from seismake.borehole._events.event import Pair
from seismake.borehole._transfer.deconvolution import (
    Delay,
    delay_near_s,
    fit_delay,
    harmonics_hz,
    lags_s,
    low_pass,
    max_delay_s,
    waveform,
)
from seismake.borehole._transfer.peaks import first_resonance_hz, resonance_near_hz
from seismake.borehole._transfer.response import MIN_EVENTS_FOR_SCATTER, Curves, log_mean, mean_response, stacked
from seismake.borehole._transfer.spectra import FREQUENCY_GRID_HZ, STEPS_PER_OCTAVE

#: A first arrival's delay under this multiple of the deconvolution's was matched to a faster wave, or a cycle early.
_MIN_ARRIVAL_MULTIPLE = 0.5
#: One over this multiple was matched to a slower wave, or a cycle late.
_MAX_ARRIVAL_MULTIPLE = 1.6
#: Where fewer than this share of the events reach, the mean ratio jumps as they come and go, and shows false peaks.
_MIN_SHARE_OF_EVENTS = 0.25
#: The error of first arrivals that are too few to show their scatter: a sample, to be on the safe side.
_ONE_ARRIVAL_ERROR_SAMPLES = 1.0
#: The part of the error that all first arrivals share, which no number of them averages out.
_MIN_ARRIVAL_ERROR_SAMPLES = 0.15
#: The lower limit of coherence passes this where two sensors saw one wave. Less would let unrelated records pass.
_MIN_COHERENCE = 0.2
#: Coherence dips at a resonance itself, so it is looked for within this factor of it.
_NEAR_RESONANCE_FACTOR = 2.5
#: Below this share of the resonance both sensors move in phase. Nearer to it, damping shifts the phase.
_MAX_IN_PHASE_SHARE = 0.6
#: The share by which delays differ between events, by their direction and size, for where too few can tell.
_USUAL_DELAY_SCATTER = 0.02
#: Enough for a smooth line in a figure, and odd so that zero lag is one of them.
_N_DRAWN_LAGS = 513


@dataclass(frozen=True, eq=False)
class Level:
    """`pairs` are the windows that enter the results, and `delay` includes their scatter in its error."""

    pairs: Sequence[Pair]
    curves: Curves
    delay: Delay
    f0_hz: float
    f0_sigma_hz: float
    #: The delay and the resonance of each window, codas of strong events included.
    by_window: dict[Pair, tuple[float, float]]

    @property
    def depth_m(self) -> float:
        """The deep sensor's depth."""
        return self.pairs[0].depth_m

    @property
    def component(self) -> str:
        """`horizontal` or `vertical`."""
        return self.pairs[0].component

    @property
    def well_sampled_ratio(self) -> np.ndarray:
        """The mean spectral ratio where enough of the events reach."""
        return _well_sampled_ratio(self.curves)


def level_of(windows: Sequence[Pair]) -> Level:
    """Combine the windows of one depth and component."""
    pairs = [pair for pair in windows if pair.is_main]
    curves, separation_m = mean_response(pairs), pairs[0].separation_m
    delay = fit_delay(*_summed_deconvolutions(pairs), separation_m) if is_coherent(curves) else Delay()
    f0_hz = first_resonance_hz(_well_sampled_ratio(curves), delay.delay_s, _longest_s(pairs), pairs[0].component)
    near = abs(np.log(FREQUENCY_GRID_HZ / f0_hz)) < math.log(_NEAR_RESONANCE_FACTOR)
    if not (curves["coherence_low"][near] > _MIN_COHERENCE).any():
        f0_hz = math.nan
    by_window = {
        pair: (
            delay_near_s(pair.deep_over_top, pair.top_over_deep, pair.weight, separation_m, delay),
            resonance_near_hz(pair.ratio, f0_hz),
        )
        for pair in windows
    }
    delays_s, resonances_hz = np.array([by_window[pair] for pair in pairs]).T
    scatter_s = np.nan_to_num(
        median_and_error(delays_s, MIN_EVENTS_FOR_SCATTER)[1], nan=_USUAL_DELAY_SCATTER * delay.delay_s
    )
    delay = replace(delay, sigma_s=math.hypot(delay.sigma_s, scatter_s))
    return Level(pairs, curves, delay, f0_hz, median_and_error(resonances_hz, MIN_EVENTS_FOR_SCATTER)[1], by_window)


def is_coherent(curves: Curves) -> bool:
    """Whether two sensors saw the same waves, over half an octave at least. Chance alone gives pulses too."""
    return bool(np.count_nonzero(curves["coherence_low"] > _MIN_COHERENCE) >= STEPS_PER_OCTAVE / 2)


def _longest_s(pairs: Sequence[Pair]) -> float:
    """A bound on the delay, for where deconvolution gives none: from the first arrivals, or else from the depth."""
    arrival_s, _ = median_and_error(np.array([pair.arrival_delay_s for pair in pairs]), MIN_EVENTS_FOR_SCATTER)
    return float(np.fmin(arrival_s / _MIN_ARRIVAL_MULTIPLE, max_delay_s(pairs[0].separation_m)))


def _well_sampled_ratio(curves: Curves) -> np.ndarray:
    return np.where(curves["n_events"] >= _MIN_SHARE_OF_EVENTS * curves["n_events"].max(), curves["ratio"], np.nan)


def _summed_deconvolutions(pairs: Sequence[Pair]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    down, up, weight = (stacked(pairs, name).sum(axis=0) for name in ("deep_over_top", "top_over_deep", "weight"))
    return down, up, weight


def arrival_delay(level: Level) -> tuple[float, float, int]:
    """The median delay of first arrivals, its standard error, and how many were clear."""
    delays_s = np.array([pair.arrival_delay_s for pair in level.pairs])
    multiple = delays_s / level.delay.delay_s
    mismatched = (multiple < _MIN_ARRIVAL_MULTIPLE) | (multiple > _MAX_ARRIVAL_MULTIPLE)
    delays_s[mismatched | (not is_coherent(level.curves))] = math.nan
    median_s, error_s = median_and_error(delays_s, MIN_EVENTS_FOR_SCATTER)
    sample_s = 1 / min(pair.rate_hz for pair in level.pairs)
    error_s = (
        _ONE_ARRIVAL_ERROR_SAMPLES * sample_s
        if math.isnan(error_s)
        else math.hypot(error_s, _MIN_ARRIVAL_ERROR_SAMPLES * sample_s)
    )
    return median_s, error_s if math.isfinite(median_s) else math.nan, int(np.isfinite(delays_s).sum())


def clock_offset_s(level: Level) -> float:
    """How much later the deep record runs than the top one, from the phase where both move together; NaN if unclear."""
    curves, (used, width_rad) = level.curves, _in_phase(level)
    if not used.any():
        return math.nan
    omega, weight = 2 * np.pi * FREQUENCY_GRID_HZ[used], 1 / np.maximum(width_rad[used], 0.02) ** 2
    return float((weight * omega) @ np.radians(curves["phase_deg"][used]) / (weight @ omega**2))


def gain_mismatch(level: Level) -> float:
    """The top sensor's gain over the deep one's, from where both move together; NaN if unclear.

    Well below its resonance any column amplifies by nearly 1 / cos(π f / 2 f0), as a uniform one does exactly.
    """
    used, _ = _in_phase(level)
    ground = np.cos(np.pi / 2 * FREQUENCY_GRID_HZ[used] / level.f0_hz)
    return float(np.median(level.curves["ratio"][used] * ground)) if used.any() else math.nan


def is_upside_down(level: Level) -> bool:
    """Whether the ratio, from one at the lowest frequencies, falls to a notch before it rises to a resonance.

    The wave from the surface cancels the incoming one at depth and never on top, so the notch is the deep sensor's.
    """
    octaves, coherent = np.log2(level.well_sampled_ratio), level.curves["coherence_low"] > _MIN_COHERENCE
    # Below the coherent band the ratio is that of the noise.
    first = (coherent & np.isfinite(octaves)).argmax()
    leaves = first + (abs(octaves[first:]) > 1).argmax()
    return bool(abs(octaves[first]) < 0.5 and octaves[leaves] < -1 and coherent[leaves])


def is_standing_wave(level: Level) -> bool:
    """Whether the sensors are nearer to 0° or 180° than to 90° apart, in the lowest two octaves that are coherent.

    Under a free surface they are, on either side of a resonance. So this needs no resonance to find a clock error.
    """
    coherent = np.flatnonzero(level.curves["coherence_low"] > _MIN_COHERENCE)
    lowest = coherent[coherent < coherent[0] + 2 * STEPS_PER_OCTAVE]
    return bool(np.cos(2 * np.radians(level.curves["phase_deg"][lowest])).mean() > 0)


def _in_phase(level: Level) -> tuple[np.ndarray, np.ndarray]:
    """The frequencies well below the resonance with a clear phase, if they span half an octave; and its width."""
    width_rad = np.radians(level.curves["phase_high_deg"] - level.curves["phase_low_deg"])
    used = (_MAX_IN_PHASE_SHARE * level.f0_hz > FREQUENCY_GRID_HZ) & (width_rad < 1)
    return used & (used.sum() >= STEPS_PER_OCTAVE / 2), width_rad


def depth_row(level: Level) -> dict[str, float | str]:
    """The row of depths.csv. Ratios are deep over top, as geometric means with 95% limits."""
    peaks = np.array([math.nan if pair.clipped else pair.peak_deep / pair.peak_top for pair in level.pairs])
    noises = np.array([pair.noise_deep / pair.noise_top if pair.noise_top > 0 else math.nan for pair in level.pairs])
    noises[noises == 0] = math.nan
    row: dict[str, float | str] = {"depth_m": level.depth_m, "component": level.component}
    ratios = {"amplitude_ratio": peaks, "noise_ratio": noises, "snr_gain": peaks / noises}
    means = {name: tuple(map(float, log_mean(values))) for name, values in ratios.items()}
    row |= {name: means[name][0] for name in ("amplitude_ratio", "noise_ratio")}
    row |= {"delay_s": level.delay.delay_s, "f0_hz": level.f0_hz, "n_events": len(level.pairs)}
    row |= {"n_clipped": sum(pair.clipped for pair in level.pairs), "snr_gain": means["snr_gain"][0]}
    for name, (mean, factor) in means.items():
        row |= {f"{name}_low": mean / factor, f"{name}_high": mean * factor}
    row |= {"delay_sigma_s": level.delay.sigma_s, "f0_sigma_hz": level.f0_sigma_hz}
    row |= {"quarter_wavelength_hz": 1 / (4 * level.delay.delay_s)}
    return row | dict(zip(("arrival_delay_s", "arrival_sigma_s", "n_arrivals"), arrival_delay(level), strict=True))


def amplitude_sigma(level: Level) -> float:
    """The standard error of the log of the amplitude ratio; NaN with too few events."""
    logs = np.log([pair.peak_deep / pair.peak_top for pair in level.pairs if not pair.clipped])
    logs = logs[np.isfinite(logs)]
    return float(logs.std(ddof=1) / math.sqrt(len(logs))) if len(logs) >= MIN_EVENTS_FOR_SCATTER else math.nan


def deconvolved(level: Level, reach_s: float) -> tuple[np.ndarray, np.ndarray]:
    """Lags out to `reach_s` either way, and the stack of deep over top there, scaled to a peak of one."""
    separation_m = level.pairs[0].separation_m
    band = low_pass(harmonics_hz(separation_m), np.nan_to_num(level.delay.delay_s))
    wave = np.fft.fftshift(waveform(_summed_deconvolutions(level.pairs)[0] * band))
    lag_s = np.linspace(-reach_s, reach_s, _N_DRAWN_LAGS)
    inside = np.interp(lag_s, np.fft.fftshift(lags_s(separation_m)), wave / abs(wave).max())
    return lag_s, np.where(abs(lag_s) < 2 * max_delay_s(separation_m), inside, np.nan)
