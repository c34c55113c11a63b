"""Which way the ground first moved.

The first swing that leaves the noise is plain to see. It gives a wrong first motion where a smaller swing went before
it, hidden in the noise. So a reading rests on the odds that none did.
"""

import functools
import math

import numpy as np
from scipy.special import i0e

from seismake._core.jit import kernel
from seismake.signal._onsets.motion import Direction, filter_in_place
from seismake.signal._records.record import component
from seismake.signal._spectral.filters import USABLE_SHARE_OF_RATE, butterworth

#: Lower corners. Any high-pass shrinks a first swing, so the lowest serves wherever the noise allows it.
_LOW_CORNERS_HZ = (0.25, 1.0, 4.0)
#: Upper corners, as shares of the usable band. Even the highest takes out the ringing that a recorder's zero-phase
#: filter puts ahead of a sharp onset.
_HIGH_CORNER_SHARES = (1 / 2, 1 / 4, 1 / 8)
#: What is left of that ringing stays under this share of the wave, and counts as noise.
_RINGING_SHARE = 0.005
#: The samples after a swing whose ringing reaches back to it.
_RINGING_SAMPLES = 14
#: Record for the filters to settle in.
_SETTLE_S = 5.0
#: And then for the noise to be measured in: short, so that the coda of an earlier earthquake counts at its level.
_NOISE_S = 3.0
#: Less noise than this tells too little of its level.
_MIN_NOISE_S = 0.3
#: The first swing is sought from this long before a pick, which may be that late.
_BEFORE_S = 0.15
#: And up to this long after it, or one period of a band's upper corner if that is longer.
_AFTER_S = 0.25
#: Record after the pick, which holds two swings of even a large earthquake.
_SWINGS_S = 2.0
#: A swing has left the noise at this many standard deviations.
_CLEAR_SIGMAS = 3.5
#: Before the pick, where it is more likely a gust, it needs this many.
_EARLY_SIGMAS = 5.0
#: The second swing of a P wave is about this many times its first.
_FIRST_GROWTH = 2.5
#: And each later one about this many times the one before.
_LATER_GROWTH = 1.2
#: The scatter of both, as a standard deviation of the logarithm.
_GROWTH_SCATTER = 0.6
#: The odds at which a swing is taken for the first. They are cautious: of weak onsets that pass, 97 in 100 are read
#: rightly (`benchmarks/first_motions.py`).
_MIN_ODDS = 1.7

#: Heights of a hidden swing, as shares of the clear one, and how often each occurs.
_HIDDEN_SHARES = np.exp(_GROWTH_SCATTER * np.linspace(-4, 4, 33)) / _FIRST_GROWTH
_HIDDEN_WEIGHTS = np.exp(-(np.linspace(-4, 4, 33) ** 2) / 2)


def first_motion(vertical: Direction, time_s: float) -> int:
    """+1 if the counts first swing up at a P pick, -1 if down; 0 if that is unclear, or there is no vertical.

    The pick may be anyone's, and a tenth of a second off. The filters are causal, and so keep the first motion.
    """
    parts = vertical.around(time_s)
    if not parts or component(parts[0].id) != "Z":
        return 0
    cut = parts[0].cut(time_s - _SETTLE_S - _NOISE_S, time_s + _SWINGS_S)
    rate_hz, at = cut.rate_hz, round((time_s - cut.start_s) * cut.rate_hz)
    quiet, first = max(at - round(_NOISE_S * rate_hz), 0), at - math.ceil(_BEFORE_S * rate_hz)
    if first - quiet < _MIN_NOISE_S * rate_hz:
        return 0
    swings = []
    for high_hz, sections in _bands(rate_hz):
        rows = np.array([cut.samples], np.float64)
        filter_in_place(rows, sections)
        last = at + math.ceil(max(_AFTER_S, 1 / high_hz) * rate_hz)
        if (swing := _clear_swing(rows[0], quiet, first, at, last))[1]:
            swings.append(swing)
    # The band that leaves the noise soonest has the first swing, if another bears it out.
    # All that show it judge it, each by its signal-to-noise ratio in power.
    for _, sign, _, end, *_ in sorted(swings):
        heights = [swing[4:] for swing in swings if swing[1] == sign and swing[2] < end]
        if len(heights) > 1:
            before, height, after = np.array(heights).T
            log_odds = _log_odds(before, height, after) @ height**2 / (height @ height)
            return sign if log_odds > math.log(_MIN_ODDS) else 0
    return 0


@functools.cache
def _bands(rate_hz: float) -> list[tuple[float, np.ndarray]]:
    """The upper corner and the sections of each filter."""
    highs_hz = [share * USABLE_SHARE_OF_RATE * rate_hz for share in _HIGH_CORNER_SHARES]
    return [(high, butterworth(rate_hz, low, high)) for low in _LOW_CORNERS_HZ for high in highs_hz if high >= 2 * low]


@kernel
def _clear_swing(
    samples: np.ndarray, quiet: int, first: int, at: int, last: int
) -> tuple[float, int, int, int, float, float, float]:
    """The first swing between `first` and `last` that leaves the noise, which is measured from `quiet` on.

    Gives where it does so, its sign (0 if there is none), its first sample and one past its last, and in standard
    deviations of the noise the heights of the swing before it, of itself, and of the swing after it.
    """
    sigma = 0.0
    for i in range(quiet, first):
        sigma += samples[i] ** 2
    sigma = math.sqrt(sigma / (first - quiet))
    for i in range(first, min(at + _RINGING_SAMPLES, len(samples))):
        sigma = max(sigma, _RINGING_SHARE * abs(samples[i]))
    for clear in range(first, min(last, len(samples))):
        limit = sigma * (_EARLY_SIGMAS if clear < at else _CLEAR_SIGMAS)
        if abs(samples[clear]) > limit > 0:
            sign = 1 if samples[clear] > 0 else -1
            start = end = clear
            while start > 0 and sign * samples[start - 1] > 0:
                start -= 1
            while end < len(samples) and sign * samples[end] > 0:
                end += 1
            if end - start < 2:  # Only ringing is this fast.
                continue
            before = height = after = 0.0
            for i in range(max(2 * start - end, 0), min(2 * end - start + 1, len(samples))):
                if i < start:
                    before = max(before, -sign * samples[i])
                elif i < end:
                    height = max(height, sign * samples[i])
                else:
                    after = max(after, -sign * samples[i])
            sooner = (sign * samples[clear] - limit) / abs(samples[clear] - samples[clear - 1])
            return clear - min(sooner, 1.0), sign, start, end, before / sigma, height / sigma, after / sigma
    return 0.0, 0, 0, 0, 0.0, 0.0, 0.0


def _log_odds(before: np.ndarray, height: np.ndarray, after: np.ndarray) -> np.ndarray:
    """That a swing is the first and not the second, from its height and those of its neighbours, in units of noise.

    The height before it is Rayleigh's if it is noise alone, and Rice's if a swing hides there. The height after it
    tells whether the wave still grows as it does at its start. A pulse that dies away at once is judged as a level one.
    """
    hidden = height[:, None] * _HIDDEN_SHARES
    rice_over_rayleigh = i0e(before[:, None] * hidden) * np.exp(np.minimum(hidden * (before[:, None] - hidden / 2), 50))
    growth = np.log(np.clip(after / height, 1, _FIRST_GROWTH))
    shape = (growth - math.log(_LATER_GROWTH)) ** 2 - (growth - math.log(_FIRST_GROWTH)) ** 2
    return shape / (2 * _GROWTH_SCATTER**2) - np.log(
        rice_over_rayleigh @ _HIDDEN_WEIGHTS / _HIDDEN_WEIGHTS.sum() + 1e-9
    )
