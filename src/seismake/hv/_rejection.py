"""The rejection of windows by what a transient did to them, and by the frequency of their peak (Cox et al. 2020)."""

import math

import numpy as np

from seismake.hv._days import FREQUENCY_HZ, STEPS_PER_OCTAVE

#: The paper's bound on the rounds, which is never reached.
_MAX_ROUNDS = 50
#: The paper's test of convergence: for the peaks' scatter in log, and for their offset from the mean curve's peak.
_TOLERANCE = 0.01
#: A rise by this factor out of a trough is the ground's or the wind's; a median of windows wiggles by less.
_MIN_RISE = 1.3
#: Over two octaves a window of steady noise departs from the mean by under this many times the variance, 99 in 100.
_MAX_DEPARTURE = 2.5


def undisturbed(logs: np.ndarray, quiet: np.ndarray, step: int) -> np.ndarray:
    """The `quiet` windows, and those that a transient has left like them within an octave of a peak.

    In a town half the windows hold a footstep or a car, most of it far above the peak. Dropping them all would make
    the curve noisier and no truer.
    """
    near = slice(max(step - STEPS_PER_OCTAVE, 0), step + STEPS_PER_OCTAVE + 1)
    # The variance falls as the smoothing takes in more bins.
    departure = np.nanmean((logs[:, near] - logs[quiet, near].mean(axis=0)) ** 2 * FREQUENCY_HZ[near], axis=1)
    count = quiet.sum()
    return quiet | (departure < _MAX_DEPARTURE * departure[quiet].mean() * (count + 1) / (count - 1))


def peaks_hz(logs: np.ndarray, band: slice) -> np.ndarray:
    """The frequency of each row's highest local maximum within some steps of `FREQUENCY_HZ`; NaN if it has none."""
    level = np.pad(logs, ((0, 0), (1, 1)), constant_values=np.nan)
    before, at, after = (level[:, band.start + shift : band.stop + shift] for shift in range(3))
    tops = np.where((at > before) & (at >= after), at, -np.inf)
    best = np.arange(len(logs)), tops.argmax(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        between = 0.5 * (before[best] - after[best]) / (before[best] - 2 * at[best] + after[best])
    step = np.where(np.isfinite(tops[best]), best[1] + between, np.nan)
    return FREQUENCY_HZ[band.start] * 2 ** (step / STEPS_PER_OCTAVE)


def ruled_band(logs: np.ndarray, step: int, searched: np.ndarray) -> slice:
    """The `searched` steps about a peak, as far as the trough before any rival in the median of the windows.

    The paper seeks each window's peak in a band that its user sets. With a second peak or a rise from tilt in that
    band, sound windows would be rejected for peaking there. What only some windows have leaves the median alone.
    """
    median = np.sort(logs, axis=0)[len(logs) // 2]
    reach = []
    for side in (slice(step, None, -1), slice(step, None)):
        level = median[side][: np.append(searched[side] & np.isfinite(median[side]), False).argmin()]
        rival = (level - np.minimum.accumulate(level) > math.log(_MIN_RISE)) & (level > median[step] - math.log(2))
        reach.append(int(level[: rival.argmax()].argmin()) if rival.any() else max(len(level) - 1, 0))
    return slice(step - reach[0], step + reach[1] + 1)


def kept_windows(logs: np.ndarray, band: slice, sigmas: float) -> np.ndarray:
    """Which windows stay when those whose peak lies `sigmas` log-normal deviations from the mean go, in rounds."""
    own = np.log(peaks_hz(logs, band))
    kept = np.isfinite(own)
    if kept.sum() < 3:
        return np.ones(len(logs), bool)

    def state() -> tuple[float, float, float]:
        mean, curve = own[kept].mean(), logs[kept].mean(axis=0, keepdims=True)
        return mean, own[kept].std(ddof=1), abs(math.exp(mean) - peaks_hz(curve, band)[0])

    mean, sigma, offset_hz = state()
    for _ in range(_MAX_ROUNDS):
        if (inside := kept & (abs(own - mean) < sigmas * sigma)).sum() in (0, 1, 2, kept.sum()):
            break
        kept, sigma_before, before_hz = inside, sigma, offset_hz
        mean, sigma, offset_hz = state()
        if abs(offset_hz - before_hz) < _TOLERANCE * before_hz and abs(sigma - sigma_before) < _TOLERANCE:
            break
    return kept
