"""Travel times between two sensors from the deconvolution of one by the other.

Under a free surface the deep record is the mean of the top one early and late by the one-way time t, so deep over top
is a pair of pulses at -t and +t, or cos(2 pi f t) in frequency (Snieder and Safak 2006). Fitting that pair resolves
delays for which the two pulses have merged.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

#: The evenly spaced frequencies of a deconvolution. They reach 128 cycles of the longest delay, which leaves room for
#: ground 16 times as fast; more would make each stored event larger.
N_HARMONICS = 513
#: Eight times the lags that those frequencies give, so that a parabola fits the top of a pulse.
_N_LAGS = 8192
#: A pulse pair must explain this share of the deconvolution; layers add smaller pulses, and noise the rest.
_MIN_EXPLAINED = 0.15
#: The band must reach this share of the quarter-wavelength frequency, or falling coherence would pass for a delay.
_MIN_REACH = 0.8
#: Top over deep has a pulse of its own only where the band holds this many cycles of the delay.
_MIN_PULSE_CYCLES = 1.5
#: The band closes at this many cycles of the delay, which is the sixteenth resonance.
_MAX_CYCLES = 8.0
#: A delay is sought within these multiples of a first guess: further up than down, since softening lengthens it.
_SEARCH_RANGE = 0.65, 1.5
#: Under a stiff crust, the first resonance lies as low as this multiple of the quarter-wavelength frequency.
MIN_RESONANCE_MULTIPLE = 0.5
#: Where the ground stiffens with depth it lies up to this high. The first overtone lies near three.
MAX_RESONANCE_MULTIPLE = 2.4
#: A running sum that falls to this share of its height has passed a change of sign, and no mere ripple.
_SIGN_CHANGE_SHARE = 0.9
#: A pulse must be this share of the highest one, or it may be a side lobe or a multiple.
_MIN_HEIGHT = 0.7
#: However clean the records, a band-limited pulse in layered ground is timed no better than this share of a period.
_MIN_ERROR_PERIODS = 0.02
#: Nor better than this share of the delay, since reflections between the layers reshape the pulse.
_MIN_ERROR_SHARE = 0.012
#: A band short of the second resonance cannot tell layers from uniform ground, and errs by up to this share.
_ONE_MODE_ERROR_SHARE = 0.35
#: The second resonance of uniform ground, in cycles of the delay.
_SECOND_MODE_CYCLES = 0.75
#: Another pulse as large as the pair, and merged with it, moves it by about this share of a period.
_INTERFERENCE_PERIODS = 0.15
#: At a true delay, the upgoing wave has at least this share of its greatest height.
_MIN_UPGOING = 0.5
#: A pulse that gives the delay alone reaches this share of the height it would have with every frequency in phase. Less
#: would let a chance alignment of noise pass.
_MIN_FOCUS = 0.4
#: Its next highest peak stays under this share of it, or the delay could be a cycle off.
_MAX_SIDE_LOBE = 0.8


def max_delay_s(separation_m: float) -> float:
    """A bound on the one-way time, 0.1 s times the root of the distance in metres: 55 m/s over 30 m, 300 over 900."""
    return 0.1 * math.sqrt(separation_m)


def harmonics_hz(separation_m: float) -> np.ndarray:
    """The frequencies of a deconvolution whose lags reach twice the longest delay either way."""
    return np.arange(N_HARMONICS) / (4 * max_delay_s(separation_m))


def lags_s(separation_m: float) -> np.ndarray:
    """The lags of `waveform`, from zero up and then on from the most negative."""
    return fft.fftfreq(_N_LAGS, harmonics_hz(separation_m)[1])


def waveform(spectrum: np.ndarray) -> np.ndarray:
    """The sum of Re(spectrum exp(2 pi i f t)) over the harmonics, finely sampled in lag."""
    return (_N_LAGS * fft.irfft(spectrum.astype(complex), _N_LAGS) + spectrum[..., :1].real) / 2


@dataclass(frozen=True)
class Delay:
    """A one-way time and its standard error; and its two estimates, of which one may be NaN."""

    delay_s: float = math.nan
    sigma_s: float = math.nan
    pair_s: float = math.nan
    pulse_s: float = math.nan


def fit_delay(deep_over_top: np.ndarray, top_over_deep: np.ndarray, weight: np.ndarray, separation_m: float) -> Delay:
    """The one-way time from two weighted deconvolutions, or sums of them; NaN if they do not resolve it.

    It is the mean of the pulse pair's time and of the time of the first pulse of top over deep, where that has one.
    The error holds their difference, and the change on narrowing the band. Where no pair fits, or one fits at a time
    at which no wave goes up, it is the pulse's time alone.
    """
    frequency_hz, step_s = harmonics_hz(separation_m), lags_s(separation_m)[1]
    reach = int(max_delay_s(separation_m) / step_s)
    match, one_way = _pair_match(deep_over_top, weight)[:reach], waveform(top_over_deep)[:reach]
    first = min(max(round(_min_delay_s(deep_over_top, frequency_hz) / step_s), 1), reach - 1)
    # Strong interfaces add inner pulses to the pair, but none before the first pulse of top over deep.
    near_s = step_s * (first + int((match / abs(match).max() + one_way / abs(one_way).max())[first:].argmax()))
    pair_s, highest_hz, explained = _pair_near(deep_over_top, weight, separation_m, near_s)
    if not pair_s * highest_hz > _MIN_PULSE_CYCLES:
        near_s = step_s * (first + int(match[first:].argmax()))
        pair_s, highest_hz, explained = _pair_near(deep_over_top, weight, separation_m, near_s)
    # Soft soil over rock leaves deep over top little but its long waves: one broad pulse at zero lag, which fits
    # many pairs. It is even in time, so the odd part of top over deep is free of it.
    upgoing = waveform(1j * top_over_deep.imag)[:reach]
    about = upgoing[round(_SEARCH_RANGE[0] * near_s / step_s) : round(_SEARCH_RANGE[1] * near_s / step_s) + 1]
    if math.isnan(pair_s) or about.max() < _MIN_UPGOING * upgoing.max():
        return _from_pulse_alone(top_over_deep, separation_m, step_s * max(int(upgoing.argmax()), 1))
    pulse_s = _pulse_near(top_over_deep, separation_m, near_s) if pair_s * highest_hz > _MIN_PULSE_CYCLES else math.nan
    narrow = _cosine_taper(frequency_hz / highest_hz)
    drift_s = pair_s - _pair_near(deep_over_top * narrow, weight * narrow, separation_m, near_s)[0]
    half_gap_s, drift_s = np.nan_to_num([(pair_s - pulse_s) / 2, drift_s]).tolist()
    # Where there is no second estimate, what the pair leaves unexplained may have biased it.
    interference = _INTERFERENCE_PERIODS * math.sqrt(max(1 - explained, 0)) if math.isnan(pulse_s) else 0.0
    one_mode_s = _ONE_MODE_ERROR_SHARE * pair_s * max(1 - pair_s * highest_hz / _SECOND_MODE_CYCLES, 0)
    floor_s = math.hypot(_MIN_ERROR_PERIODS / highest_hz, _MIN_ERROR_SHARE * pair_s)
    sigma_s = math.hypot(half_gap_s, drift_s, floor_s, interference / highest_hz, one_mode_s)
    return Delay(pair_s - half_gap_s, sigma_s, pair_s, pulse_s)


def _from_pulse_alone(top_over_deep: np.ndarray, separation_m: float, near_s: float) -> Delay:
    """The time of the upgoing pulse, if it stands above its own side lobes and holds enough of the spectrum."""
    frequency_hz, step_s = harmonics_hz(separation_m), lags_s(separation_m)[1]
    odd = top_over_deep.imag * low_pass(frequency_hz, near_s)
    wave = waveform(1j * odd)[: _N_LAGS // 4]
    index, best = peak_between(wave, *(round(share * near_s / step_s) for share in _SEARCH_RANGE))
    if math.isnan(index) or not best > _MIN_FOCUS * abs(odd).sum():
        return Delay()
    peaks = np.sort(wave[1:-1][(wave[1:-1] > wave[:-2]) & (wave[1:-1] >= wave[2:])])
    mean_hz, pulse_s = float(np.average(frequency_hz, weights=abs(odd))), index * step_s
    if peaks[:-1].max(initial=0) > _MAX_SIDE_LOBE * best or pulse_s * mean_hz < _MIN_PULSE_CYCLES / 2:
        return Delay()
    return Delay(pulse_s, _INTERFERENCE_PERIODS / mean_hz, pulse_s=pulse_s)


def _min_delay_s(deep_over_top: np.ndarray, frequency_hz: np.ndarray) -> float:
    """The least delay that goes with the first resonance, at which deep over top changes sign for good."""
    total = np.cumsum(deep_over_top.real)
    fallen = np.flatnonzero((total < _SIGN_CHANGE_SHARE * np.maximum.accumulate(total)) & (total > 0))
    return MIN_RESONANCE_MULTIPLE / (4 * frequency_hz[total[: fallen[0]].argmax() + 1]) if len(fallen) else 0.0


def delay_near_s(
    deep_over_top: np.ndarray, top_over_deep: np.ndarray, weight: np.ndarray, separation_m: float, usual: Delay
) -> float:
    """One event's delay, from how far it moves the clearer of the two estimates over all events."""
    if math.isfinite(usual.pulse_s):
        return usual.delay_s * _pulse_near(top_over_deep, separation_m, usual.pulse_s) / usual.pulse_s
    if math.isfinite(usual.pair_s):
        return _pair_near(deep_over_top, weight, separation_m, usual.pair_s)[0]
    return math.nan


def _pair_near(
    deep_over_top: np.ndarray, weight: np.ndarray, separation_m: float, near_s: float
) -> tuple[float, float, float]:
    """The pulse pair's time (NaN unless resolved), the top of the band that gives it, and the share it explains."""
    frequency_hz, step_s = harmonics_hz(separation_m), lags_s(separation_m)[1]
    band = low_pass(frequency_hz, near_s)
    used = weight * band > 0
    if used.sum() < 4:
        return math.nan, math.nan, math.nan
    match = _pair_match(deep_over_top * band, weight * band)
    index, best = peak_between(match, *(round(share * near_s / step_s) for share in _SEARCH_RANGE))
    explained = max(best, 0) ** 2 / np.sum((deep_over_top.real**2 * band)[used] / weight[used])
    highest_hz = float(frequency_hz[np.searchsorted(np.cumsum(weight * band), 0.9 * (weight @ band))])
    resolved = explained > _MIN_EXPLAINED and 4 * index * step_s * highest_hz > _MIN_REACH
    return index * step_s if resolved else math.nan, highest_hz, float(explained)


def _pulse_near(top_over_deep: np.ndarray, separation_m: float, near_s: float) -> float:
    """The time of the first pulse of top over deep; NaN if there is a far higher one elsewhere."""
    wave = waveform(top_over_deep * low_pass(harmonics_hz(separation_m), near_s))
    step_s = lags_s(separation_m)[1]
    index, best = peak_between(wave, *(round(share * near_s / step_s) for share in _SEARCH_RANGE))
    return index * step_s if best > _MIN_HEIGHT * wave.max() else math.nan


def low_pass(frequency_hz: np.ndarray, delay_s: float) -> np.ndarray:
    """Weights that leave out waves so short, against the column, that they are scattered more than passed on."""
    return _cosine_taper(frequency_hz * delay_s / _MAX_CYCLES)


def _cosine_taper(share: np.ndarray) -> np.ndarray:
    return np.where(share < 1, np.cos(np.pi / 2 * share) ** 2, 0)


def _pair_match(deep_over_top: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """For each delay t, least squares for a cos(2 pi f t): the sum of w G cos over the root of the sum of w cos²."""
    both_ways, window = waveform(np.array([deep_over_top.real, weight]))
    return both_ways[: _N_LAGS // 2] / np.sqrt((window[0] + window[::2]) / 2 + 1e-6 * window[0] + 1e-300)


def peak_between(values: np.ndarray, first: int, last: int) -> tuple[float, float]:
    """The fractional index and the height of the greatest value in a range; the index is NaN at its edge."""
    index = first + int(values[first : last + 1].argmax())
    if index <= first or index >= min(last, len(values) - 1):
        return math.nan, float(values[index])
    before, at, after = values[index - 1 : index + 2]
    return float(index + 0.5 * (before - after) / (before - 2 * at + after)), float(at)
