"""One arrival, timed to the sample: its onset, uncertainty and signal-to-noise ratio; and whether it is a glitch."""

import math
from dataclasses import dataclass

import numpy as np

from seismake._core.jit import kernel
from seismake.signal._onsets.aic import onset_likelihood
from seismake.signal._onsets.motion import Direction, filtered_window
from seismake.signal._onsets.trigger import BLOCK_S, LEAD_S
from seismake.signal._records.record import Record

#: The noise before an arrival that it is compared with: long enough for the lowest band, short enough for a swarm.
NOISE_S = 3.0
#: The signal after an arrival that is compared with it: short, so that a near earthquake's S stays out of its P.
SIGNAL_S = 0.5
#: A band whose energy rises this many times is clear, however much clearer another is.
_CLEAR_RISE = 30.0
#: A bare glitch is over within this many seconds, having stood so many times above the noise in energy.
_BARE_GLITCH = 0.2, 100.0
#: The same for one that rings in the recorder's filter. The earth rings for longer.
_RINGING_GLITCH = 0.7, 1000.0
#: Two spans after an onset, in which a glitch is over and an earthquake is not.
_CODA_SPANS_S = (1.2, 2.2), (2.5, 4.5)
#: In both, an earthquake keeps more than this share of its first energy.
_CODA_SHARE = 0.005
#: The slow swing of a calibration pulse leaks up to this share of its first energy into the lowest band.
_SWING_SHARE = 0.02
#: Two spans after an onset, between which an earthquake's energy changes and a tone's does not.
_TONE_SPANS_S = (1, 3), (3, 5)
#: A tone keeps its energy to this share from one to the other.
_TONE_STEADINESS = 0.2
#: A tone has this share of its energy in one spectral line.
_TONE_PURITY = 0.9

Band = tuple[float, float | None]


@dataclass(frozen=True)
class Onset:
    """An arrival on a channel. `snr` is a ratio of RMS amplitudes; `polarity` is +1 up, -1 down, or 0 if unclear."""

    channel: str
    phase: str
    time_s: float
    uncertainty_s: float
    snr: float
    polarity: int = 0
    #: A neural network's, if one proposed it.
    probability: float | None = None


def energy_step(direction: Direction, time_s: float, signal_s: float = SIGNAL_S) -> tuple[np.ndarray, np.ndarray]:
    """Each band's energy before a time and after it."""
    bands = direction.bands
    return bands.mean(time_s - NOISE_S - BLOCK_S, time_s - BLOCK_S), bands.mean(time_s, time_s + signal_s + BLOCK_S)


def clear_band(direction: Direction, time_s: float) -> Band:
    """The corners, in Hz, between which an arrival stands out. The upper one is generous, since it delays onsets."""
    before, after = energy_step(direction, time_s)
    rise = np.fmax(after / before, 1)
    best = rise.max()
    clear = np.flatnonzero(rise >= min(best**0.6, _CLEAR_RISE))
    bands_hz = direction.bands.bands_hz
    return float(bands_hz[clear[0], 0]), None if clear[-1] >= len(rise) - 2 else 2 * float(bands_hz[clear[-1], 1])


def time_onset(
    direction: Direction, phase: str, near_s: float, span_s: tuple[float, float], band: Band
) -> Onset | None:
    """The AIC onset within a span, in the fragments that hold `near_s`; None if nothing rises, or at a break."""
    parts = direction.around(near_s)
    if not parts:
        return None
    cut, rows = filtered_window(parts, *span_s, *band)
    if rows.shape[1] < 8:
        return None
    likelihood = onset_likelihood(rows**2)
    first = int(likelihood.argmax())
    return measure_onset(parts, phase, cut, rows, likelihood, first) if likelihood[first] > 0 else None


def measure_onset(
    parts: list[Record], phase: str, cut: Record, rows: np.ndarray, likelihood: np.ndarray, index: float
) -> Onset | None:
    """The onset whose first loud sample is `index` of a `filtered_window`; None if it lies at a break."""
    # The wave began between the last quiet sample and the first loud one.
    time_s, first = cut.start_s + (index - 0.5) / cut.rate_hz, min(max(round(index), 1), rows.shape[1] - 2)
    if time_s - max(part.start_s for part in parts) < LEAD_S / 2:
        return None
    after, before = rows[:, first : first + math.ceil(SIGNAL_S * cut.rate_hz)], rows[:, :first]
    signal, noise = (after**2).sum(axis=1), np.vdot(before, before) / first
    snr = math.sqrt(signal.sum() / after.shape[1] / max(noise, 1e-12 * signal.sum()))
    uncertainty_s = _uncertainty_s(likelihood, index, cut.rate_hz, mean_period_s(after, cut.rate_hz), snr, phase)
    return Onset(parts[int(signal.argmax())].id, phase, time_s, uncertainty_s, snr)


def mean_period_s(rows: np.ndarray, rate_hz: float) -> float:
    """The period of a sine whose slope is as steep for its height."""
    slope = rows[:, 1:] - rows[:, :-1]
    return 2 * math.pi / rate_hz * math.sqrt(np.vdot(rows, rows) / max(np.vdot(slope, slope), 1e-300))


def independent_share(period_s: float, rate_hz: float) -> float:
    """Samples within half a period are not independent, so a likelihood counts one of them."""
    return 2 / max(period_s * rate_hz, 2)


def _uncertainty_s(
    likelihood: np.ndarray, index: float, rate_hz: float, period_s: float, snr: float, phase: str
) -> float:
    """The spread of the onset's posterior, with the time that a wave takes to rise out of the noise.

    The start of an S wave hides among converted waves, which adds a quarter of a period whatever its size.
    """
    weight = np.exp((likelihood - likelihood.max()) * independent_share(period_s, rate_hz))
    spread_s = math.sqrt(weight @ (np.arange(len(weight)) - index) ** 2 / weight.sum()) / rate_hz
    rise_s = period_s * (0.5 / snr + (0.25 if phase == "S" else 0))
    return math.hypot(spread_s, rise_s, 1 / rate_hz)


def is_glitch(direction: Direction, time_s: float) -> bool:
    """Whether an onset is a spike, a step or a calibration pulse: it lacks the coda of an earthquake."""
    if _is_lone_swing(direction, time_s) or _is_tone(direction, time_s):
        return True
    kinks = (
        _is_kink(part, time_s, *kind) for part in direction.around(time_s) for kind in (_BARE_GLITCH, _RINGING_GLITCH)
    )
    return not _rings_on(direction, time_s) and any(kinks)


def _rings_on(direction: Direction, time_s: float) -> bool:
    """Whether some band stays up for seconds. A large earthquake may start with a kink and go on at low frequency."""
    noise, signal = energy_step(direction, time_s)
    coda = np.minimum(*(direction.bands.mean(time_s + start_s, time_s + end_s) for start_s, end_s in _CODA_SPANS_S))
    return bool((coda > 2 * noise + _CODA_SHARE * signal.max()).any())


def _is_kink(part: Record, time_s: float, width_s: float, height: float) -> bool:
    """The fourth difference of the samples shows a sharp glitch, and is blind to the smooth swing that follows."""
    width_s = max(width_s, 6 / part.rate_hz)
    at = (time_s - part.start_s) * part.rate_hz
    edges = (round(at + after_s * part.rate_hz) for after_s in (-width_s - 2, -width_s, width_s, width_s + 1))
    start, first, last, end = (min(max(edge, 0), len(part.samples)) for edge in edges)
    if first - start < 3 or end - last < 3:
        return False
    noise, kink, coda = _roughness(part.samples[start:end], first - start, last - start)
    return kink > height * max(noise, coda) and coda < 2 * noise + 1e-5 * kink


@kernel
def _roughness(samples: np.ndarray, first: int, last: int) -> tuple[float, float, float]:
    """The squared fourth difference: its mean before `first`, its peak up to `last`, and its mean after."""
    noise = kink = coda = 0.0
    for i in range(2, len(samples) - 2):
        power = (
            1.0 * samples[i - 2] - 4.0 * samples[i - 1] + 6.0 * samples[i] - 4.0 * samples[i + 1] + samples[i + 2]
        ) ** 2
        if i < first:
            noise += power
        elif i < last:
            kink = max(kink, power)
        else:
            coda += power
    return noise / (first - 2), kink, coda / (len(samples) - 2 - last)


def _is_tone(direction: Direction, time_s: float) -> bool:
    """A sine calibration, or a machine that starts: one frequency at a steady level."""
    early, late = (direction.bands.mean(time_s + start_s, time_s + end_s) for start_s, end_s in _TONE_SPANS_S)
    added = early - energy_step(direction, time_s)[0]
    band = added.argmax()
    parts = direction.around(time_s)
    if not (parts and abs(late[band] - early[band]) < _TONE_STEADINESS * added[band]):
        return False
    span_s = time_s + _TONE_SPANS_S[0][0], time_s + _TONE_SPANS_S[-1][1]
    low_hz, high_hz = direction.bands.bands_hz[band].tolist()
    _, rows = filtered_window(parts, *span_s, low_hz / 2, 2 * high_hz)
    if rows.shape[1] < 16:
        return False
    power = (abs(np.fft.rfft(rows * np.hanning(rows.shape[1]))) ** 2).sum(axis=0)
    return bool(np.convolve(power, np.ones(3)).max() > _TONE_PURITY * power.sum())


def _is_lone_swing(direction: Direction, time_s: float) -> bool:
    """A step or a pulse is strongest in the lowest band, and is over as soon as that band's filter stops ringing."""
    period_s = 1 / direction.bands.bands_hz[0, 0]
    noise, signal = energy_step(direction, time_s, 1.5 * period_s)
    if (signal - noise).argmax() > 0 or not signal[0] > 4 * noise[0]:
        return False
    coda = direction.bands.mean(time_s + 2.5 * period_s, time_s + 4.5 * period_s)
    return bool((coda < 3 * noise + _SWING_SHARE * signal).all())
