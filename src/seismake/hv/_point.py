"""One point of a survey: its curve, its peaks, and how the main peak changes with azimuth."""

import functools
import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from seismake.hv._days import AZIMUTHS_DEG, FREQUENCY_HZ, PEAK_SEARCH_STEPS, STEPS_PER_OCTAVE, USUAL_WINDOW_S
from seismake.hv._peak import (
    MIN_CLEAR_HEIGHT,
    MIN_PEAK_PERIODS,
    MIN_SEGMENTS,
    Curve,
    Peak,
    assess,
    candidate_peaks,
    trimmed,
)
from seismake.hv._ratio import log_peaks_hz
from seismake.hv._rejection import kept_windows, peaks_hz, ruled_band, undisturbed
from seismake.hv._settings import HvCurveSettings, PeakChoice, PointSettings
from seismake.hv._status import ACCEPTED, MEASURED, NO_PEAK, REJECTED, UNCLEAR
from seismake.hv._windows import MIN_QUIET_WINDOWS, Block, Windows, cut_blocks, why_too_few, window_ratios
from seismake.signal._records.record import MAX_COMPONENT_RATIO
from seismake.signal._windows.cutting import Channel

#: Shorter windows, for a record that has too few of the usual ones.
_SHORTER_S = (30.0, 15.0)
#: SESAME asks for so many windows.
_ENOUGH_WINDOWS = 10
#: With fewer, shorter ones are taken if they use this many times more of the record.
_MIN_GAIN = 1.5
#: For a record of a minute or less, such as an earthquake's, in which the transients are the signal.
_SHORTEST_S = 10.0
#: A sound peak stands this many times above the trough on each side of it.
_MIN_PROMINENCE = 1.5
#: The lowest frequencies are so noisy that a peak there must stand this many times above them.
_MIN_UNRESOLVED_PROMINENCE = 2.0
#: What stands less than this is a wiggle of the mean of some windows.
_MIN_BUMP = 1.25
#: Sources on one side make a resonance up to this many times higher along one azimuth than along another.
_MAX_DIRECTIVITY = 2.5
#: Tilt falls with the square of the frequency, and above this hardly raises the curve along every azimuth.
_MAX_TILT_HZ = 1.0
#: Motion along the weakest azimuth is under this share of that along the strongest only if it all lies on one line.
_MIN_CROSS_SHARE = 0.2
#: Two parts of a record whose peaks differ by more than this factor were not made on the same ground.
_MAX_PEAK_CHANGE = 1.25
#: A part needs so many windows for its peak to be compared.
_MIN_PART_WINDOWS = 5
#: Weaker tones go unmentioned, as in an array's H/V.
_MIN_TONE_STRENGTH = 3.0


@dataclass(frozen=True)
class Point:
    """What one stay gives. Without a `curve`, the status says why."""

    status: str
    curve: Curve | None = None
    peak: Peak | None = None
    second: Peak | None = None
    #: Log H/V as (window, frequency), and which of the windows make the curve.
    logs: np.ndarray = field(default_factory=lambda: np.empty((0, len(FREQUENCY_HZ))))
    kept: np.ndarray = field(default_factory=lambda: np.empty(0, bool))
    #: Mean log H/V as (azimuth, frequency).
    by_azimuth: np.ndarray = field(default_factory=lambda: np.full((len(AZIMUTHS_DEG), len(FREQUENCY_HZ)), np.nan))
    #: The strongest machine's tone that was taken out.
    tone_hz: float = math.nan

    @functools.cached_property
    def azimuth_peaks(self) -> tuple[np.ndarray, np.ndarray]:
        """Along each azimuth, the frequency of the peak near the point's own, and H/V at the point's own."""
        if self.peak is None:
            return np.full(len(AZIMUTHS_DEG), np.nan), np.full(len(AZIMUTHS_DEG), np.nan)
        step = _step(self.peak)
        near = slice(max(step - PEAK_SEARCH_STEPS, 0), min(step + PEAK_SEARCH_STEPS + 1, len(FREQUENCY_HZ)))
        return peaks_hz(self.by_azimuth, near), np.exp(self.by_azimuth[:, step])


def measure_point(
    spans: Iterable[Sequence[Channel]], rate_hz: float, settings: PointSettings, choice: PeakChoice | None = None
) -> Point:
    """H/V of one stay, from the vertical and the two horizontals in each of its spans. `choice` is an engineer's."""
    choice = choice or PeakChoice()
    sought = settings.model_copy(update=choice.band(settings))
    blocks = list(cut_blocks(spans, rate_hz, settings.transient_ratio))

    def with_window(length_s: float, with_transients: bool = False) -> Point | None:
        each = HvCurveSettings(window_s=length_s, smoothing=settings.smoothing, horizontals=settings.horizontals)
        windows = window_ratios(blocks, each, with_transients)
        return _from_windows(windows, sought, choice) if windows.quiet.sum() >= MIN_SEGMENTS else None

    length_s = settings.window_s or min(max(USUAL_WINDOW_S, MIN_PEAK_PERIODS / (sought.min_hz or math.inf)), 1800)
    point = with_window(length_s)
    if not settings.window_s:
        if point and not (sought.min_hz or choice.max_hz) and (low := _unresolved_peak(point, sought)):
            point = _resolved(point, low, with_window(2 * length_s))
        for shorter_s in _SHORTER_S:
            if not point or (len(point.logs) < _ENOUGH_WINDOWS and _needs_only(point, shorter_s)):
                shorter = with_window(shorter_s)
                point = shorter if _used_s(shorter) > _MIN_GAIN * _used_s(point) else point
        point = point or with_window(_SHORTEST_S, with_transients=True)
    if not point:
        return Point(why_too_few(blocks, MIN_SEGMENTS * (settings.window_s or _SHORTEST_S)))
    point = replace(point, tone_hz=_strongest_tone_hz(blocks, sought.max_hz))
    return replace(point, status=REJECTED, peak=None, second=None) if choice.accept is False else point


def _used_s(point: Point | None) -> float:
    return len(point.logs) * point.curve.window_s if point and point.curve else 0.0


def _unresolved_peak(point: Point, sought: PointSettings) -> Peak | None:
    """A peak with too few periods in a window, as over a deep basin. What lies above may be its overtone."""
    if not point.curve or point.status not in (MEASURED, UNCLEAR, NO_PEAK):
        return None
    below = candidate_peaks(point.curve, FREQUENCY_HZ[0], MIN_PEAK_PERIODS / point.curve.window_s, sought.trim_hz)
    high = (peak for peak in below if _is_high(point.curve, peak))
    return next((peak for peak in high if _is_everywhere(point.by_azimuth, peak)), None)


def _resolved(point: Point, low: Peak, longer: Point | None) -> Point:
    """The longer windows' result if they find that peak sound. If not, a strong one still makes the point unclear."""
    if longer and longer.peak and longer.status == MEASURED and longer.peak.f0_hz < _MAX_PEAK_CHANGE * low.f0_hz:
        return longer
    strong = point.curve and _prominence(point.curve, low) > _MIN_UNRESOLVED_PROMINENCE
    return replace(point, status=UNCLEAR, peak=low, second=point.peak) if strong else point


def _needs_only(point: Point, length_s: float) -> bool:
    """Whether windows of this length would show the peak with an octave to spare."""
    return point.peak is not None and point.peak.f0_hz > 2 * MIN_PEAK_PERIODS / length_s


def _from_windows(windows: Windows, sought: PointSettings, choice: PeakChoice) -> Point:
    point, used = _of_all(windows.only(windows.quiet), sought, choice), windows.quiet
    if point.peak and MIN_QUIET_WINDOWS <= used.sum() < len(used):
        used = undisturbed(windows.logs, windows.quiet, _step(point.peak))
    windows = windows.only(used)
    point = point if len(point.logs) == len(windows.logs) else _of_all(windows, sought, choice)
    if point.peak and sought.reject_sigmas:
        band = ruled_band(windows.logs, _step(point.peak), _searched(sought, windows.length_s))
        kept = kept_windows(windows.logs, band, sought.reject_sigmas)
        point = point if kept.all() else _of_kept(windows, kept, sought, choice)
    if point.peak and choice.accept:
        return replace(point, status=ACCEPTED)
    fault = _faulty_component(point.logs.mean(axis=0), point.by_azimuth) or _change_of_ground(windows, sought)
    return replace(point, status=fault, peak=None, second=None) if fault else point


def _searched(sought: PointSettings, length_s: float) -> np.ndarray:
    """The steps of `FREQUENCY_HZ` at which a peak may lie."""
    above = (sought.min_hz or MIN_PEAK_PERIODS / length_s) <= FREQUENCY_HZ
    return above & (sought.max_hz >= FREQUENCY_HZ) & ~trimmed(sought.trim_hz)


def _of_all(windows: Windows, sought: PointSettings, choice: PeakChoice) -> Point:
    return _of_kept(windows, np.ones(len(windows.logs), bool), sought, choice)


def _of_kept(windows: Windows, kept: np.ndarray, sought: PointSettings, choice: PeakChoice) -> Point:
    curve, by_azimuth = _curve(windows.logs[kept], windows.length_s), windows.azimuth_logs[kept].mean(axis=0)
    peak, second = _peaks(curve, by_azimuth, sought, choice)
    # A plateau that is no tilt is the ground's too: it is not rock, and a lower bump above it is not the bedrock's.
    ground = _searched(sought, windows.length_s) & (FREQUENCY_HZ > _MAX_TILT_HZ)
    ground &= (peak.f0_hz if peak else math.inf) > FREQUENCY_HZ
    plateau = (by_azimuth[:, ground].min(axis=0) > math.log(peak.height if peak else MIN_CLEAR_HEIGHT)).any()
    status = UNCLEAR if plateau else NO_PEAK if not peak else MEASURED if _is_sound(curve, peak) else UNCLEAR
    return Point(status, curve, peak, second, windows.logs, kept, by_azimuth)


def _curve(logs: np.ndarray, length_s: float) -> Curve:
    own = log_peaks_hz(logs)
    mean, sigma = logs.mean(axis=0, dtype=float), logs.std(axis=0, ddof=1, dtype=float)
    return Curve(mean, sigma, own.mean(axis=0), own.std(axis=0, ddof=1), len(logs), length_s)


def _step(peak: Peak) -> int:
    return _step_at(peak.f0_hz)


def _step_at(frequency_hz: float) -> int:
    return round(math.log2(frequency_hz / FREQUENCY_HZ[0]) * STEPS_PER_OCTAVE)


def _peaks(
    curve: Curve, by_azimuth: np.ndarray, sought: PointSettings, choice: PeakChoice
) -> tuple[Peak | None, Peak | None]:
    """The main peak, and the best other that stands out.

    The main one is the lowest sound peak, which is that of the deepest contrast. Wind and tilt raise the curve along
    one azimuth and the ground along all, so a peak that some azimuths lack goes after those that all have.
    """
    found = candidate_peaks(curve, sought.min_hz, sought.max_hz, sought.trim_hz)
    high = [peak for peak in found if _is_high(curve, peak)]
    if not high and (choice.min_hz or choice.max_hz or choice.accept):
        # What an engineer points at may be lower than any candidate.
        high = found or _highest_in(curve, sought)

    def best(peaks: Iterable[Peak]) -> Peak | None:
        return max(peaks, key=lambda peak: (_is_sound(curve, peak), peak.reliable, peak.height), default=None)

    first = next((peak for peak in high if _is_everywhere(by_azimuth, peak) and _is_sound(curve, peak)), best(high))
    others = (peak for peak in high if peak is not first and peak.reliable)
    return first, best(peak for peak in others if _prominence(curve, peak) > _MIN_PROMINENCE)


def _is_high(curve: Curve, peak: Peak) -> bool:
    return peak.criteria["high_enough"] and _prominence(curve, peak) > _MIN_BUMP


def _is_everywhere(by_azimuth: np.ndarray, peak: Peak) -> bool:
    return bool(np.ptp(by_azimuth[:, _step(peak)]) < math.log(_MAX_DIRECTIVITY))


def _is_sound(curve: Curve, peak: Peak) -> bool:
    """SESAME's criteria alone pass a shoulder on the flank of a higher peak, or on the rise that tilt gives."""
    return peak.trusted and _prominence(curve, peak) > _MIN_PROMINENCE


def _highest_in(curve: Curve, sought: PointSettings) -> list[Peak]:
    band = slice(*np.searchsorted(FREQUENCY_HZ, [sought.min_hz or 0, sought.max_hz]).tolist())
    level = np.where(trimmed(sought.trim_hz), np.nan, curve.mean)[None]
    top_hz = peaks_hz(level, band)[0] if band.stop > band.start else math.nan
    return [assess(curve, _step_at(top_hz))] if top_hz > 0 else []


def _prominence(curve: Curve, peak: Peak) -> float:
    """The factor by which the curve falls on both sides of a peak, before it passes the peak or ends."""
    level, step = curve.mean.tolist(), _step(peak)
    troughs = (min(itertools.takewhile(level[step].__ge__, side)) for side in (level[step::-1], level[step:]))
    return math.exp(level[step] - max(troughs))


def _faulty_component(mean: np.ndarray, by_azimuth: np.ndarray) -> str:
    """The ground changes the ratios near its resonances, and a faulty component at most frequencies."""
    known = np.isfinite(mean)
    usual = math.exp(np.median(mean[known]))
    if usual > MAX_COMPONENT_RATIO:
        return "the vertical is dead, or has another gain"
    if usual < 1 / MAX_COMPONENT_RATIO:
        return "the horizontals are dead, or have another gain"
    if np.median(np.ptp(by_azimuth[:, known], axis=0)) > -math.log(_MIN_CROSS_SHARE):
        return "one horizontal is dead, or repeats the other"
    return ""


def _change_of_ground(windows: Windows, sought: PointSettings) -> str:
    """Compare the spells between long breaks, or else the halves: a sensor may be carried while it records."""
    later = np.arange(len(windows.logs)) >= len(windows.logs) / 2
    spells = [part for spell in np.unique(windows.spell) if (part := windows.spell == spell).sum() >= _MIN_PART_WINDOWS]
    parts = spells if len(spells) > 1 else [~later, later] * bool(later.sum() >= _MIN_PART_WINDOWS)
    means = np.array([windows.logs[part].mean(axis=0) for part in parts] or [windows.logs[0]])
    high = means.max(axis=0) > math.log(MIN_CLEAR_HEIGHT)
    if not (np.ptp(means, axis=0)[high] > math.log(_MIN_PROMINENCE)).any():
        return ""
    points = [_of_kept(windows, part, sought, PeakChoice()) for part in parts]
    mains = [(one.curve.mean, one.peak) for one in points if one.curve and one.peak and one.status == MEASURED]
    for (before, first), (after, second) in itertools.pairwise(mains):
        # Each must have lost the other's peak; a broad one only has its top in another place.
        lost = min((before - after)[_step(first)], (after - before)[_step(second)])
        if abs(math.log(first.f0_hz / second.f0_hz)) > math.log(_MAX_PEAK_CHANGE) and lost > math.log(_MIN_PROMINENCE):
            return f"the peak changes from {first.f0_hz:.3g} to {second.f0_hz:.3g} Hz, as if the sensor was moved"
    return ""


def _strongest_tone_hz(blocks: Sequence[Block], max_hz: float) -> float:
    tones = [tone for block in blocks for part in block.tones for tone in part if tone.frequency_hz <= max_hz]
    strong = [tone for tone in tones if tone.strength > _MIN_TONE_STRENGTH]
    return max(strong, key=lambda tone: tone.strength).frequency_hz if strong else math.nan
