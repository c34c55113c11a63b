"""An earthquake's peak amplitudes on one sensor: on a Wood-Anderson seismograph, and in vertical velocity."""

import math
from typing import NamedTuple

import numpy as np

from seismake.seismicity._cuts.passage import Passage
from seismake.seismicity._magnitude.laws import local_magnitude
from seismake.seismicity._picking.amplitude import (
    WOOD_ANDERSON,
    Responses,
    is_clipped,
    simulated,
    wood_anderson_peaks,
)
from seismake.seismicity._readings.window import CUT_SHORT, Span, Window
from seismake.signal._onsets.motion import Motion
from seismake.signal._records.record import Record, component
from seismake.signal._records.response import Quantity, Response

NO_RESPONSE = "it has no response"
CLIPPED = "the record is clipped"
NOISY = "it does not stand out of the noise"
_DEAD = "its horizontals show far less than its vertical"
#: A peak is a reading only if it stands this far above the peak of the noise; else it is largely the noise's.
_MIN_SNR = 2.0
#: Where no arrival was picked it must stand this far above, since a transient may fall into the window.
_MIN_UNPICKED_SNR = 3.0
#: From this magnitude on, a Wood-Anderson's peak owes a few percent or more to waves below the usual band.
_MIN_LONG_PERIOD_MAGNITUDE = 3.0
#: Those are then kept down to this frequency, below which the seismograph passes under a hundredth.
_LONG_PERIOD_HZ = 0.1
#: But only if the ocean's noise, which comes in with them, stays under the peak by this factor.
_MIN_LONG_PERIOD_SNR = 20.0


class Amplitude(NamedTuple):
    """A peak, its ratio to the noise's, the channels that it was read on, and why it is not to be used."""

    value: float = math.nan
    snr: float = math.nan
    time_s: float = math.nan
    parts: tuple[Record, ...] = ()
    fault: str = ""
    #: Whether a clipped horizontal is left out. The other is then likely the smaller of the two.
    partial: bool = False


def wood_anderson(motion: Motion, passage: Passage, window: Window, responses: Responses) -> Amplitude:
    """The zero-to-peak amplitude in mm, as the geometric mean over the horizontals."""
    span_s = window.start_s, window.end_s
    calibrated = [part for part in motion.horizontal.around(window.start_s) if responses(part.id, window.start_s)]
    if not calibrated or window.fault:
        return Amplitude(fault=window.fault if calibrated else NO_RESPONSE)
    parts = tuple(peak.part for peak in wood_anderson_peaks(motion, *span_s, responses, located=True))
    clipped = any(is_clipped(part.cut(*span_s)) for part in calibrated if part not in parts)
    if not parts:
        return Amplitude(fault=CLIPPED if clipped else _DEAD)
    found = _peak(parts, span_s, window, responses, WOOD_ANDERSON)
    if found.snr >= _MIN_LONG_PERIOD_SNR and rough_magnitude(found, passage) >= _MIN_LONG_PERIOD_MAGNITUDE:
        wide = _peak(parts, span_s, window, responses, WOOD_ANDERSON, low_hz=_LONG_PERIOD_HZ)
        found = wide if wide.snr >= _MIN_LONG_PERIOD_SNR else found
    return _judged(found, passage)._replace(partial=clipped)


def rough_magnitude(amplitude: Amplitude, passage: Passage) -> float:
    """One station's ML by the standard law, to choose bands and windows by."""
    return float(local_magnitude(np.array(amplitude.value), np.array(passage.hypocentral_km), "hutton_boore"))


def vertical_velocity(motion: Motion, passage: Passage, window: Window, responses: Responses) -> Amplitude | None:
    """The largest vertical ground velocity from P to the end of S, in m/s; None for a sensor without a vertical."""
    span_s = passage.quiet_until_s if len(window.backgrounds_s) == 1 else window.start_s, window.end_s
    for part in motion.vertical.around(window.start_s)[:1]:
        if component(part.id) != "Z":
            break
        if fault := window.fault if responses(part.id, window.start_s) else NO_RESPONSE:
            return Amplitude(fault=fault)
        if part.end_s < window.end_s or is_clipped(part.cut(*span_s)):
            return Amplitude(fault=CUT_SHORT if part.end_s < window.end_s else CLIPPED)
        before_p = window._replace(backgrounds_s=window.backgrounds_s[:1])
        return _judged(_peak((part,), span_s, before_p, responses, "velocity"), passage)
    return None


def _peak(
    parts: tuple[Record, ...],
    span_s: Span,
    window: Window,
    responses: Responses,
    target: Quantity | Response,
    **band: float,
) -> Amplitude:
    """The geometric means of the channels' peaks and of their noise's, and the time of the largest peak."""
    peaks, noises, times_s = [], [], []
    for part in parts:
        response = responses(part.id, window.start_s)
        trace = simulated(part, response, target, window.backgrounds_s[0][0], span_s[1], **band)
        cut = trace.cut(*span_s)
        peaks.append(float(abs(cut.samples).max()))
        times_s.append(cut.start_s + int(abs(cut.samples).argmax()) / cut.rate_hz)
        # The filters spread a large wave ahead of its onset, so the noise is filtered apart from it.
        quiet = simulated(
            part.cut(-math.inf, window.backgrounds_s[0][1]), response, target, *window.backgrounds_s[0], **band
        )
        others = [abs(trace.cut(*span).samples).max(initial=0) for span in window.backgrounds_s[1:]]
        noises.append(max([abs(quiet.samples).max(), *others]) if len(quiet.samples) > part.rate_hz else math.nan)
    value, noise = (math.prod(each) ** (1 / len(parts)) for each in (peaks, noises))
    return Amplitude(value, float(value / noise) if noise else math.inf, times_s[int(np.argmax(peaks))], parts)


def _judged(found: Amplitude, passage: Passage) -> Amplitude:
    """A record that begins too late to show its noise is trusted if it has a pick."""
    noisy = found.snr < _MIN_SNR if passage.picks else not found.snr >= _MIN_UNPICKED_SNR
    return found._replace(fault=NOISY) if noisy else found
