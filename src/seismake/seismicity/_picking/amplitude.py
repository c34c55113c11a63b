"""What is measured on an arrival: its peak, the length of its coda, and its spectrum."""

import math
from collections.abc import Callable

import numpy as np

from seismake._core.findings import warn
from seismake.seismicity._cuts.passage import LENGTH_S
from seismake.seismicity._picking.components import Peak, are_alike, check_peaks, usable_peaks
from seismake.signal._onsets.motion import Direction, Motion, filtered_window
from seismake.signal._onsets.trigger import BLOCK_S
from seismake.signal._quality.clipping import clipped_samples
from seismake.signal._quality.clipping_screen import may_be_clipped
from seismake.signal._records.conversion import convert, tapered
from seismake.signal._records.record import Record, is_accelerometer
from seismake.signal._records.response import Quantity, Response
from seismake.signal._spectral.filters import USABLE_SHARE_OF_RATE

#: A channel's response at a time, if it is known.
Responses = Callable[[str, float], Response | None]

#: Trace millimetres per metre of ground, with the magnification and damping of Uhrhammer and Collins (1990).
WOOD_ANDERSON = Response.seismometer(period_s=0.8, damping=0.7, sensitivity=2080e3, unit="m")
#: Ocean noise below this would swamp a small earthquake, and the Wood-Anderson passes little of a local one there.
_MIN_FREQUENCY_HZ = 0.5
#: Record kept on either side of a span, in periods of the lowest frequency, so that the taper and the Wood-Anderson's
#: own ringing stay outside it.
_MARGIN_PERIODS = 1.5
#: At each end of a cut: the second before an arrival holds none of it.
_TAPER_S = 1.0
#: A coda ends at this multiple of the noise's energy, which is twice its amplitude.
_CODA_OVER_NOISE = 4.0
#: The noise is measured over this long before P. Longer is steadier, but more often holds an earlier event.
_NOISE_S = 30.0
#: Coda energy falls as this power of the time since P (amplitude as 1.8: Johnson 1979).
_CODA_DECAY = 3.6
#: A coda that is cut short is continued by that decay up to this many times its measured length; beyond, the
#: duration would be more the law's than the record's.
_MAX_CODA_EXTRAPOLATION = 3.0
#: Where a local earthquake's coda stands out, above ocean noise, on a short-period sensor.
_CODA_BAND_HZ = (2.0, 16.0)


def peak_counts(direction: Direction, start_s: float, end_s: float) -> float:
    """The largest amplitude above 1 Hz on any of the channels."""
    parts = direction.around(start_s)
    rows = filtered_window(parts, start_s, end_s, 1.0, None)[1] if parts else np.empty(0)
    return float(abs(rows).max()) if rows.size else math.nan


def wood_anderson_mm(
    motion: Motion, start_s: float, end_s: float, responses: Responses, phase: str = "S", located: bool = False
) -> float:
    """The zero-to-peak amplitude on a Wood-Anderson seismograph, as the geometric mean over the horizontals.

    It is NaN if there are no `wood_anderson_peaks`.
    """
    kept = wood_anderson_peaks(motion, start_s, end_s, responses, phase, located)
    return math.prod(peak.mm for peak in kept) ** (1 / len(kept)) if kept else math.nan


def wood_anderson_peaks(
    motion: Motion, start_s: float, end_s: float, responses: Responses, phase: str = "S", located: bool = False
) -> list[Peak]:
    """The horizontals' peaks, without channels that have no response, are clipped or dead, or break off in the span.

    Dead ones are told at an S wave, and clipped ones once the earthquake is `located`.
    """
    span_s = start_s, end_s
    horizontals = _unclipped(_peaks(motion.horizontal, *span_s, responses), span_s, tell=located)
    verticals = _peaks(motion.vertical, *span_s, responses) if motion.has_both and horizontals else []
    if are_alike(horizontals, verticals):
        return horizontals
    verticals = _unclipped(verticals, span_s)
    kept = usable_peaks(horizontals, verticals, span_s)
    if phase == "S":
        check_peaks(horizontals, verticals, kept, located)
    return kept


def _peaks(direction: Direction, start_s: float, end_s: float, responses: Responses) -> list[Peak]:
    peaks = []
    for part in direction.around(start_s):
        if (response := responses(part.id, start_s)) is not None and part.end_s >= end_s + 1:
            trace = simulated(part, response, WOOD_ANDERSON, start_s, end_s)
            peaks.append(Peak(part, float(abs(trace.samples).max(initial=0))))
    return peaks


def _unclipped(peaks: list[Peak], span_s: tuple[float, float], tell: bool = False) -> list[Peak]:
    kept = []
    for peak in peaks:
        if not is_clipped(peak.part.cut(*span_s)):
            kept.append(peak)
        elif tell:
            message = f"{peak.part.id} is clipped in some earthquakes, and is left out of their magnitudes."
            warn("record_clipped", message, [peak.part.id])
    return kept


def simulated(
    part: Record,
    response: Response | None,
    target: Quantity | Response,
    start_s: float,
    end_s: float,
    low_hz: float = _MIN_FREQUENCY_HZ,
) -> Record:
    """A span of a record as another instrument would have written it, or as ground motion, above `low_hz`."""
    cut = part.cut(start_s - _MARGIN_PERIODS / low_hz, end_s + _MARGIN_PERIODS / low_hz)
    if len(cut.samples) < 2:
        return cut.cut(start_s, start_s)
    corners_hz = low_hz / 2, low_hz, USABLE_SHARE_OF_RATE * part.rate_hz, part.rate_hz / 2
    return convert(cut, response, target, _TAPER_S, corners_hz).cut(start_s, end_s)


def is_clipped(cut: Record) -> bool:
    """Whether a cut is of no use for an amplitude: clipped, or empty."""
    return not len(cut.samples) or (may_be_clipped(cut.samples) and len(clipped_samples(cut.samples)) > 0)


def coda_duration_s(vertical: Direction, p_s: float, s_s: float, until_s: float) -> float:
    """The time from P until the coda has fallen to twice the noise; NaN if it never stood above that, or is hidden.

    `until_s` is the next earthquake's arrival. A coda that runs into it, or into a gap, is continued by its decay.
    """
    bands = vertical.bands
    used = (bands.bands_hz[:, 1] > _CODA_BAND_HZ[0]) & (bands.bands_hz[:, 0] < _CODA_BAND_HZ[1])
    first, per_s = bands.block(p_s), round(1 / BLOCK_S)
    before = bands.energy[used, max(bands.block(p_s - _NOISE_S), 0) : max(first - 1, 0)].sum(axis=0)
    coda = bands.energy[used, max(first, 0) : max(bands.block(min(until_s, p_s + LENGTH_S)), 0)].sum(axis=0)
    before, coda = before[np.isfinite(before)], coda[np.isfinite(coda).cumprod().astype(bool)]
    after_s_wave = max(bands.block(s_s) - first, 0)
    if not used.any() or len(before) < per_s or len(coda) < after_s_wave + 2 * per_s:
        return math.nan
    level = np.convolve(coda, np.ones(2 * per_s) / (2 * per_s), "valid") / (_CODA_OVER_NOISE * np.median(before))
    if not level[after_s_wave] > 1:
        return math.nan
    over = np.flatnonzero(level[after_s_wave:] < 1)
    if len(over):
        return float(after_s_wave + over[0] + per_s) * BLOCK_S
    longer = float(level[-1]) ** (1 / _CODA_DECAY)
    return (len(coda) - per_s) * BLOCK_S * longer if longer <= _MAX_CODA_EXTRAPOLATION else math.nan


def spectral_character(
    vertical: Direction,
    span_s: tuple[float, float],
    bands_hz: tuple[tuple[float, float], tuple[float, float]],
    responses: Responses,
) -> tuple[float, float]:
    """The dominant frequency of ground velocity in a span, and its frequency index; NaN for what cannot be told.

    The index is log10(mean amplitude in the high band / in the low band) (Buurman and West 2010). The power of the
    noise before the span is taken off first. Without a response, counts are taken for velocity, or for acceleration
    if the channel's code says so.
    """
    start_s, end_s = span_s
    for part in vertical.around(start_s)[:1]:
        length_s = end_s - start_s
        signal, noise = part.cut(start_s - 1, end_s), part.cut(start_s - 1 - length_s, start_s)
        if part.end_s < end_s or len(noise.samples) < 2 * part.rate_hz or is_clipped(signal):
            break
        count = len(signal.samples)
        frequency_hz = np.fft.rfftfreq(count, 1 / part.rate_hz)
        factor = _to_velocity(part, responses(part.id, start_s), frequency_hz)
        total, background = (_smooth_power(cut, count, factor) for cut in (signal, noise))
        # Half of the noise is left in, so that a band without signal bounds the index instead of making it infinite.
        amplitude = np.sqrt(np.maximum(total - background, np.minimum(total, background) / 2))
        top_hz = USABLE_SHARE_OF_RATE * part.rate_hz
        clear = (total > 4 * background) & (frequency_hz >= bands_hz[0][0] / 2) & (frequency_hz < top_hz)
        if not clear.any():
            break
        low, high = (amplitude[(frequency_hz >= a) & (frequency_hz <= b)] for a, b in bands_hz)
        known = len(low) and len(high) and bands_hz[1][1] <= top_hz
        dominant_hz = float(frequency_hz[clear][amplitude[clear].argmax()])
        return dominant_hz, math.log10(high.mean() / low.mean()) if known else math.nan
    return math.nan, math.nan


def _to_velocity(part: Record, response: Response | None, frequency_hz: np.ndarray) -> np.ndarray:
    if response is not None:
        return abs(response.inverse(frequency_hz, "velocity"))
    return 1 / np.maximum(frequency_hz, _MIN_FREQUENCY_HZ) if is_accelerometer(part.id) else np.ones(len(frequency_hz))


def _smooth_power(cut: Record, count: int, factor: np.ndarray) -> np.ndarray:
    """Power per sample, averaged over about 1 Hz."""
    power = (abs(np.fft.rfft(tapered(cut, _TAPER_S), count)) * factor) ** 2 / len(cut.samples)
    window = np.hanning(2 * round(0.75 * count / cut.rate_hz) + 3)
    return np.convolve(power, window / window.sum(), "same")
