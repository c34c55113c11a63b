"""The displacement spectrum of an earthquake's S waves on one sensor, and that of the noise before it."""

import functools
import math
from typing import NamedTuple

import numpy as np

from seismake.seismicity._cuts.passage import Passage
from seismake.seismicity._magnitude.bands import BAND_EDGES_HZ, BANDS_HZ
from seismake.seismicity._picking.amplitude import Responses, is_clipped
from seismake.seismicity._readings.peaks import CLIPPED, Amplitude, rough_magnitude
from seismake.seismicity._readings.window import OVERLAPPED, Window
from seismake.signal._onsets.motion import Motion
from seismake.signal._records.conversion import convert
from seismake.signal._records.record import MAX_COMPONENT_RATIO, Record, component
from seismake.signal._records.response import Response

#: The band begins no higher than this, which is three octaves under the usual corner of a magnitude 2.5.
_MAX_LOWEST_HZ = 1.0
#: From there it falls with the corner, by half a decade for each unit.
_LOWEST_BAND_MAGNITUDE = 2.5
#: The window holds this many periods of its lowest band.
_PERIODS = 2.0
#: It is made no longer than this for the sake of that band; later waves are coda.
_MAX_LENGTH_S = 60.0
#: Scattered waves, which carry much of the energy, go on after S for this long,
_SCATTERED_S = 2.0
#: and for this share of its travel time.
_SCATTERED_SHARE = 0.3
#: The Lg waves have brought nearly all of theirs by the time that this group velocity takes.
_LG_KM_S = 2.8
#: The window opens over this share of S-P, or `_MAX_RISE_S`, so that little of the P wave's coda comes in.
_RISE_SHARE = 0.3
_MAX_RISE_S = 2.0
#: It closes over this share of its length.
_FALL_SHARE = 0.2
#: Responses leave out the anti-alias filter, which begins to cut at this share of the sampling rate.
_MAX_SHARE_OF_RATE = 0.4
#: This far under its peak, a velocity spectrum holds what has leaked through the taper.
_MAX_RANGE = 1e3
#: An earlier earthquake's S waves are in no window of noise, so the peak must stand this far above them.
_MIN_OVERLAPPED_SNR = 10.0


class Spectrum(NamedTuple):
    """Fourier amplitudes of the ground's displacement as a vector, in m s, at `BANDS_HZ`; NaN outside the band."""

    signal: np.ndarray
    noise: np.ndarray
    fault: str = ""


def no_spectrum(fault: str) -> Spectrum:
    return Spectrum(np.full(len(BANDS_HZ), np.nan), np.full(len(BANDS_HZ), np.nan), fault)


def s_spectrum(motion: Motion, passage: Passage, window: Window, peak: Amplitude, responses: Responses) -> Spectrum:
    """The spectrum on the channels that gave the Wood-Anderson `peak`, and on the vertical.

    The window and the band grow with the size that the peak implies. A lone horizontal stands for both.
    """
    if not peak.parts or peak.partial:
        return no_spectrum(peak.fault or CLIPPED)
    if component(peak.parts[0].id) == "Z":
        return no_spectrum("it has no horizontal")
    if len(window.backgrounds_s) > 1 and not peak.snr >= _MIN_OVERLAPPED_SNR:
        return no_spectrum(OVERLAPPED)
    wanted_hz = _MAX_LOWEST_HZ / 10 ** (max(rough_magnitude(peak, passage) - _LOWEST_BAND_MAGNITUDE, 0) / 2)
    edges_s = _window_edges_s(passage, window, wanted_hz)
    recorded_s = passage.quiet_until_s - max(part.start_s for part in peak.parts)
    lowest_hz = max(wanted_hz, _PERIODS / (edges_s[3] - edges_s[0]), 1 / max(recorded_s, 1e-3))
    lowest = int(np.searchsorted(BAND_EDGES_HZ[1:], lowest_hz))
    if recorded_s < 1:
        return no_spectrum("no noise is recorded before it")

    def power(part: Record) -> np.ndarray:
        return _power(part, responses(part.id, window.start_s), edges_s, passage.quiet_until_s, lowest)

    total = 2 * np.mean([power(part) for part in peak.parts], axis=0)
    for part in motion.vertical.around(window.start_s)[: motion.has_both]:
        whole = part.start_s < passage.quiet_until_s - 1 and part.end_s >= edges_s[3]
        if whole and responses(part.id, window.start_s) and not is_clipped(part.cut(edges_s[0], edges_s[3])):
            vertical = power(part)
            # One with more is faulty, or far noisier than the horizontals.
            if np.nansum(vertical[0]) < MAX_COMPONENT_RATIO * np.nansum(total[0]):
                total += vertical
    velocity, noise = np.sqrt(total)
    velocity[_MAX_RANGE * velocity < np.nanmax(velocity, initial=0)] = np.nan
    return Spectrum(velocity / (2 * np.pi * BANDS_HZ), noise / (2 * np.pi * BANDS_HZ))


def _window_edges_s(passage: Passage, window: Window, lowest_hz: float) -> np.ndarray:
    """When the window begins to open, is open, begins to close, and is closed."""
    rise_s = min(_RISE_SHARE * (passage.s_s - passage.p_s), _MAX_RISE_S)
    end_s = max(
        passage.s_s + _SCATTERED_S + _SCATTERED_SHARE * passage.s_travel_s,
        passage.origin_s + passage.distance_km / _LG_KM_S,
        window.start_s + min(_PERIODS / lowest_hz, _MAX_LENGTH_S),
    )
    end_s = min(end_s + _FALL_SHARE * (end_s - window.start_s), window.limit_s)
    fall_s = _FALL_SHARE / (1 + _FALL_SHARE) * (end_s - window.start_s)
    return np.array([window.start_s - rise_s, window.start_s, end_s - fall_s, end_s])


def _power(
    part: Record, response: Response | None, edges_s: np.ndarray, quiet_until_s: float, lowest: int
) -> np.ndarray:
    """The squared velocity spectrum in the window, and that of as long a time of noise, from the band `lowest` up."""
    length_s, corner_hz = edges_s[3] - edges_s[0], BANDS_HZ[lowest] / 2
    noise_start_s = max(quiet_until_s - length_s, part.start_s)
    cut = part.cut(noise_start_s - 1 / corner_hz, edges_s[3] + 1)
    top_hz = _MAX_SHARE_OF_RATE * part.rate_hz
    taper_s = min(1.0, (quiet_until_s - cut.start_s) / 5)
    trace = convert(cut, response, _high_pass(corner_hz), taper_s, (0, corner_hz / 8, top_hz, part.rate_hz / 2))
    count = 1 << math.ceil(math.log2(4 * length_s * part.rate_hz))
    frequency_hz = np.fft.rfftfreq(count, 1 / part.rate_hz)[1:]
    band = np.searchsorted(BAND_EDGES_HZ, frequency_hz)
    passed = 1 / (1 + (corner_hz / frequency_hz) ** 6)
    shortened = (quiet_until_s - noise_start_s) / length_s
    rows = []
    for own_s, share in (edges_s, 1.0), (noise_start_s + (edges_s - edges_s[0]) * shortened, shortened):
        piece = trace.cut(own_s[0], own_s[3])
        time_s = piece.start_s + np.arange(len(piece.samples)) / part.rate_hz
        taper = np.sin(np.pi / 2 * np.interp(time_s, own_s, [0, 1, 1, 0])) ** 2
        squared = abs(np.fft.rfft(taper * piece.samples, count)[1:] / part.rate_hz) ** 2 / passed / share
        sums, counts = (np.bincount(band, each, len(BAND_EDGES_HZ) + 1)[1:-1] for each in (squared, None))
        rows.append(sums / np.maximum(counts, 1))
    inside = (np.arange(len(BANDS_HZ)) >= lowest) & (BAND_EDGES_HZ[1:] <= top_hz)
    return np.where(inside, rows, np.nan)


@functools.cache
def _high_pass(corner_hz: float) -> Response:
    """Ground velocity through a Butterworth filter of three poles, which keeps the ocean's noise from leaking up.

    It is causal, so that nothing of the S wave falls before its window.
    """
    poles = 2 * np.pi * corner_hz * np.exp(1j * np.pi * np.array([2, 3, 4]) / 3)
    return Response.from_roots(1.0, [0j] * 3, poles, "m/s")
