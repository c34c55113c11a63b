"""P and S onsets on one sensor: found by the trigger, told apart by their motion, timed by AIC."""

import bisect
import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from seismake.signal._onsets.arrival import NOISE_S, Onset, clear_band, energy_step, is_glitch, time_onset
from seismake.signal._onsets.motion import Direction, Motion, filtered_window, motions
from seismake.signal._onsets.polarity import first_motion
from seismake.signal._onsets.trigger import BLOCK_S, trigger_score, triggers
from seismake.signal._records.record import Record

#: The trigger's score that marks an onset. Gaussian noise never reaches it, and gusts of real noise seldom do.
THRESHOLD = 22.0
#: Enough where an arrival is due: in a given second, real noise passes it about once in twenty times.
EXPECTED_THRESHOLD = 6.0
#: The phase of an onset that one sensor cannot name, though a network may.
UNNAMED = "?"
#: The onset is sought from this long before a trigger, since an emergent one triggers late.
_BEFORE_S = 2.0
#: And up to this long after it: the length of the short-term average.
_AFTER_S = 0.5
#: S cannot be told from the first swings of P within this time.
_MIN_S_MINUS_P_S = 0.3
#: Rays arrive steeply, so an arrival with more energy than this on a horizontal, over the vertical's, looks like S.
_S_LIKE = 2.0
#: And one with less than this looks like P.
_P_LIKE = 2 / 3
#: The length of a wave's first swing, which is over before even a near earthquake's S.
_FIRST_SWING_S = 0.07
#: Below this signal-to-noise ratio, so short a swing has no direction of its own.
_CLEAR_SNR = 5.0
#: Energy below this multiple of an earlier level has not risen.
_RISE = 1.5
#: On the vertical, S seldom stands out from the P coda this many times more than P did from the noise.
_NEW_EARTHQUAKE_SNR = 3.0


@dataclass(frozen=True)
class _Trigger:
    time_s: float
    score: float
    horizontal_over_vertical: float
    as_p: Onset | None


def pick_sensor(records: Iterable[Record], threshold: float = THRESHOLD, max_s_minus_p_s: float = 20.0) -> list[Onset]:
    """Every P and S onset in the records of one sensor, in order.

    The records may overlap and have gaps, filled gaps and spikes; one component is enough.

    >>> samples = np.random.default_rng(0).normal(size=3000)
    >>> samples[1500:] *= 1 + 30 * np.exp(-np.arange(1500) / 200)
    >>> first = pick_sensor([Record("XX.A..HHZ", 0.0, 100.0, samples)])[0]
    >>> first.phase, round(first.time_s, 1)
    ('P', 15.0)
    """
    onsets = (onset for motion in motions(records) for onset in pick_motion(motion, threshold, max_s_minus_p_s))
    return [onset for onset in onsets if onset.phase != UNNAMED]


def pick_motion(motion: Motion, threshold: float, max_s_minus_p_s: float) -> list[Onset]:
    """P and S onsets in order, and `UNNAMED` ones between them, which in a swarm are other earthquakes' arrivals."""
    fired = list(_triggers(motion, threshold))
    onsets = sorted(_named(motion, fired, max_s_minus_p_s), key=lambda onset: onset.time_s)
    times_s = [-math.inf, *(onset.time_s for onset in onsets), math.inf]
    for trigger in fired:
        later = bisect.bisect(times_s, trigger.time_s)
        start_s, end_s = times_s[later - 1] + _MIN_S_MINUS_P_S, times_s[later] - _MIN_S_MINUS_P_S
        if start_s + _MIN_S_MINUS_P_S < trigger.time_s < end_s:
            direction = motion.horizontal if trigger.horizontal_over_vertical > 1 else motion.vertical
            span_s = max(start_s, trigger.time_s - _BEFORE_S / 2), min(end_s, trigger.time_s + _AFTER_S)
            if onset := time_onset(direction, UNNAMED, trigger.time_s, span_s, clear_band(direction, trigger.time_s)):
                onsets.append(onset)
                times_s.insert(later, onset.time_s)
    return sorted(onsets, key=lambda onset: onset.time_s)


def _named(motion: Motion, fired: list[_Trigger], max_s_minus_p_s: float) -> Iterator[Onset]:
    """Take each trigger for a P and seek its S; one that moves sideways and has no S after it is an S itself."""
    busy_until_s = -math.inf
    for index, trigger in enumerate(fired):
        if trigger.time_s < busy_until_s:
            continue
        p = trigger.as_p if trigger.as_p and trigger.as_p.time_s > busy_until_s - _MIN_S_MINUS_P_S else None
        s, end_s = None, math.inf
        if p:
            later = (fired[k] for k in range(index + 1, len(fired)))
            end_s = _next_earthquake_s(motion, trigger, p, later, p.time_s + max_s_minus_p_s)
            s = _following_s(motion, p, end_s)
        if trigger.horizontal_over_vertical > _S_LIKE and not (p and s and _shakes_until(motion, p, s.time_s)):
            span_s = max(trigger.time_s - _BEFORE_S, busy_until_s), trigger.time_s + _AFTER_S
            band = clear_band(motion.horizontal, trigger.time_s)
            if (s := time_onset(motion.horizontal, "S", trigger.time_s, span_s, band)) and s.snr**2 > _RISE:
                yield s
            busy_until_s = trigger.time_s + _MIN_S_MINUS_P_S
        elif p:
            yield _with_first_motion(motion, p)
            if s:
                yield s
            # The S wave train lengthens with distance, and its later swings are no new arrivals.
            over_s = s.time_s + max(0.7, 0.3 * (s.time_s - p.time_s)) if s else trigger.time_s + 1
            busy_until_s = min(end_s, over_s)


def _triggers(motion: Motion, threshold: float) -> Iterator[_Trigger]:
    directions = [motion.vertical, motion.horizontal] if motion.has_both else [motion.vertical]
    for time_s, score in triggers([direction.bands for direction in directions], threshold):
        span_s = time_s - _BEFORE_S, time_s + _AFTER_S
        p = time_onset(motion.vertical, "P", time_s, span_s, clear_band(motion.vertical, time_s))
        if p and abs(p.time_s - time_s) < _AFTER_S:
            time_s = p.time_s
        ratio = _horizontal_over_vertical(motion, time_s)
        if ratio > _S_LIKE and p and p.snr > _CLEAR_SNR:
            ratio = min(ratio, _first_swing_ratio(motion, p))
        s = None
        if ratio > _S_LIKE:
            s = time_onset(motion.horizontal, "S", time_s, span_s, clear_band(motion.horizontal, time_s))
        if not (s and is_glitch(motion.horizontal, s.time_s)) and not (p and is_glitch(motion.vertical, p.time_s)):
            yield _Trigger(time_s, score, ratio, p if p and p.snr**2 > _RISE else None)


def _horizontal_over_vertical(motion: Motion, time_s: float) -> float:
    """The ratio of the energies that an arrival adds, in the bands where it adds most; 1 with one direction."""
    (z_before, z_after), (h_before, h_after) = (
        energy_step(direction, time_s, _MIN_S_MINUS_P_S) for direction in (motion.vertical, motion.horizontal)
    )
    if not motion.has_both or math.isnan(h_before[0] + h_after[0]):
        return 1.0
    if math.isnan(z_before[0] + z_after[0]):
        return math.inf
    weight = np.maximum(1 - (z_before + h_before) / (z_after + h_after), 0) ** 2 / (z_after + h_after)
    horizontal, vertical = weight @ np.maximum(h_after - h_before, 0), weight @ np.maximum(z_after - z_before, 0)
    return float(horizontal / max(vertical, 1e-9))


def _first_swing_ratio(motion: Motion, p: Onset) -> float:
    """Like `_horizontal_over_vertical` for the first instant, if that is steep: close by, S follows P at once."""
    span_s, band = (p.time_s, p.time_s + _FIRST_SWING_S), clear_band(motion.vertical, p.time_s)
    fragments = [direction.around(p.time_s) for direction in (motion.horizontal, motion.vertical)]
    if not all(fragments):
        return math.inf
    horizontal, vertical = (np.sum(filtered_window(own, *span_s, *band)[1] ** 2) / len(own) for own in fragments)
    return 1.0 if horizontal < _P_LIKE * vertical else math.inf


def _shakes_until(motion: Motion, p: Onset, time_s: float) -> bool:
    """Whether the coda of a P wave is still above the noise just before a time, in the band of its clearest rise."""
    noise, signal = energy_step(motion.vertical, p.time_s)
    band = np.fmax(signal / noise, 0).argmax()
    coda = motion.vertical.bands.mean(max(time_s - 1.2, p.time_s), time_s - BLOCK_S)
    return not coda[band] < _RISE * noise[band]


def _next_earthquake_s(motion: Motion, first: _Trigger, p: Onset, later: Iterable[_Trigger], latest_s: float) -> float:
    """Just before the next trigger that is another P, and so ends the search for this one's S."""
    for other in itertools.takewhile(lambda trigger: trigger.time_s < latest_s, later):
        if not other.as_p or other.time_s < p.time_s + _MIN_S_MINUS_P_S:
            continue
        steep = other.horizontal_over_vertical < _P_LIKE and other.time_s > p.time_s + 1
        far_larger = other.as_p.snr > _NEW_EARTHQUAKE_SNR * max(p.snr, 3)
        afresh = other.score > first.score and not _shakes_until(motion, p, other.time_s)
        if (steep and other.score > first.score / 2) or (
            other.horizontal_over_vertical < _S_LIKE and (far_larger or afresh)
        ):
            return other.time_s - 2 * BLOCK_S
    return latest_s


def _following_s(motion: Motion, p: Onset, end_s: float) -> Onset | None:
    """The S after a P: on the horizontals, or on the vertical where they have no data."""
    sideways = motion.has_both and not math.isnan(motion.horizontal.bands.mean(p.time_s, p.time_s + 1)[0])
    s = _largest_rise(motion.horizontal if sideways else motion.vertical, p, end_s, sideways)
    if s is None or _shakes_until(motion, p, s.time_s) or s.time_s < p.time_s + 2:
        return s
    # After a silence, only an arrival that would pass for S on its own is one.
    return s if s.snr > 2 and _horizontal_over_vertical(motion, s.time_s) >= 1 else None


def _largest_rise(direction: Direction, p: Onset, end_s: float, sideways: bool) -> Onset | None:
    """The onset of the rise in the P coda that is both large and sharp: the greatest of amplitude × ln(STA/LTA)."""
    bands = direction.bands
    first = bands.block(p.time_s)
    energy = bands.energy[:, first : bands.block(end_s)].astype(float)
    energy = energy[:, np.isfinite(energy[0]).cumprod().astype(bool)]
    delay = np.arange(round(_MIN_S_MINUS_P_S / BLOCK_S), energy.shape[1] - 2)
    noise, _ = energy_step(direction, p.time_s)
    if not len(delay) or math.isnan(noise[0]):
        return None
    loudest = np.sort(energy, axis=1)[:, -5:].mean(axis=1)
    # S is richer in low frequencies than the P coda is.
    weight = np.maximum(1 - 4 * noise / loudest, 0.01) ** 2 / bands.bands_hz[:, 0]
    envelope = weight @ energy
    total = np.concatenate([[0], envelope.cumsum()])
    # Both averages lengthen with the delay, as waves do with distance; the earlier one leaves out P itself.
    start = np.maximum(delay // 2, delay - 20)
    end = np.minimum(delay + np.minimum(np.maximum(delay // 3, 3), 10), len(envelope))
    before, after = (total[delay] - total[start]) / (delay - start), (total[end] - total[delay]) / (end - delay)
    score = np.sqrt(after) * np.log(after / before)
    if not sideways:
        score *= np.minimum(delay * BLOCK_S, 1) ** 2  # On a vertical, P itself may still be growing for a second.
    best = score.argmax()
    if not after[best] > _RISE * max(before[best], 2 * weight @ noise):
        return None
    peak_s = bands.time_s(first + delay[best] + envelope[delay[best] : end[best]].argmax())
    low_hz = float(bands.bands_hz[(loudest > 8 * noise).argmax(), 0])
    span_s = (p.time_s + bands.time_s(first + delay[best])) / 2, peak_s + 3 * BLOCK_S
    s = time_onset(direction, "S", peak_s, span_s, (low_hz, max(32.0, 4 * low_hz)))
    return None if s is None or s.snr**2 < _RISE or is_glitch(direction, s.time_s) else s


def _with_first_motion(motion: Motion, p: Onset) -> Onset:
    return replace(p, polarity=first_motion(motion.vertical, p.time_s))


def pick_expected(
    motion: Motion, phase: str, span_s: tuple[float, float], after_s: float, threshold: float = EXPECTED_THRESHOLD
) -> Onset | None:
    """The clearest onset within a span in which a phase is due; what came before `after_s` is not taken for noise."""
    direction = motion.vertical if phase == "P" else motion.horizontal
    bands = direction.bands
    first = max(bands.block(max(span_s[0] - NOISE_S - 1, min(after_s, span_s[0] - 1))), 0)
    energy = np.ascontiguousarray(bands.energy[:, first : max(bands.block(span_s[1] + 1), 0)])
    score = trigger_score(replace(bands, first_block=bands.first_block + first, energy=energy))
    start = max(bands.block(span_s[0]) - first, 0)
    score = score[start : max(bands.block(span_s[1]) - first + 1, 0)]
    if not len(score) or score.max() < threshold:
        return None
    time_s = bands.time_s(first + start + int(score.argmax()))
    search_s = max(time_s - _BEFORE_S, after_s), time_s + _AFTER_S
    onset = time_onset(direction, phase, time_s, search_s, clear_band(direction, time_s))
    if onset is None or not span_s[0] <= onset.time_s <= span_s[1] or is_glitch(direction, onset.time_s):
        return None
    return _with_first_motion(motion, onset) if phase == "P" else onset
