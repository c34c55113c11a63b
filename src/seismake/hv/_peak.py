"""The peak of one station's H/V curve, and the SESAME (2004) criteria for it."""

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seismake.hv._days import CENTRES, FREQUENCY_HZ, PEAK_SEARCH_STEPS, STEPS_PER_OCTAVE

#: The source, for a report's references.
SESAME = (
    "SESAME (2004). Guidelines for the implementation of the H/V spectral ratio technique on ambient vibrations. "
    "European research project SESAME, deliverable D23.12."
)
RELIABILITY = ("ten_periods", "enough_cycles", "steady_curve")
CLARITY = ("falls_below", "falls_above", "high_enough", "bounds_agree", "steady_frequency", "steady_height")
#: SESAME's limits on a peak's scatter change at these frequencies.
_BAND_EDGES_HZ = (0.2, 0.5, 1.0, 2.0)
#: SESAME's limit on the scatter of the peak's frequency in each band, as a share of it.
_MAX_FREQUENCY_SCATTER = (0.25, 0.2, 0.15, 0.1, 0.05)
#: SESAME's limit on the scatter of the peak's height in each band, as a factor.
_MAX_HEIGHT_SCATTER = (3, 2.5, 2, 1.78, 1.58)
#: SESAME asks for more than this many periods of the peak in a segment.
MIN_PEAK_PERIODS = 10
#: SESAME asks for a peak higher than this.
MIN_CLEAR_HEIGHT = 2.0
#: A bump lower than this is not even a candidate; flat rock gives about 1.
_MIN_HEIGHT = 1.5
#: Fewer segments than this give no useful standard deviation.
MIN_SEGMENTS = 3


@dataclass(frozen=True)
class Curve:
    """Mean and standard deviation of log H/V at `FREQUENCY_HZ`, and of the log peak frequency about each centre."""

    mean: np.ndarray
    sigma: np.ndarray
    peak_mean: np.ndarray
    peak_sigma: np.ndarray
    n_windows: int
    window_s: float


@dataclass(frozen=True)
class Peak:
    """A peak of the mean curve, with the scatter of the single segments' peaks about it, and the criteria it meets."""

    f0_hz: float
    sigma_hz: float
    height: float
    criteria: dict[str, bool]

    @property
    def reliable(self) -> bool:
        """All three criteria for the curve are met."""
        return all(self.criteria[name] for name in RELIABILITY)

    @property
    def distinct(self) -> bool:
        """The peak is high, and the curve falls to half of it on both sides."""
        return all(self.criteria[name] for name in CLARITY[:3])

    @property
    def clear(self) -> bool:
        """Five of the six criteria for the peak are met."""
        return sum(self.criteria[name] for name in CLARITY) >= 5

    @property
    def trusted(self) -> bool:
        """The curve is reliable, and the peak stands out."""
        return self.reliable and (self.distinct or self.clear)


def trimmed(trim_hz: Sequence[tuple[float, float]]) -> np.ndarray:
    """Which of `FREQUENCY_HZ` lie in any of these stretches."""
    if not trim_hz:
        return np.zeros(len(FREQUENCY_HZ), bool)
    low_hz, high_hz = np.reshape(trim_hz, (-1, 2)).T[..., None]
    return ((low_hz <= FREQUENCY_HZ) & (high_hz >= FREQUENCY_HZ)).any(axis=0)


def candidate_peaks(
    curve: Curve, min_hz: float | None = None, max_hz: float = math.inf, trim_hz: Sequence[tuple[float, float]] = ()
) -> list[Peak]:
    """The points of the mean curve that are the highest within a factor of 1.6, from low frequencies up."""
    level = np.where(trimmed(trim_hz), -np.inf, np.fmax(curve.mean, -np.inf))
    inside = ((min_hz or MIN_PEAK_PERIODS / curve.window_s) <= FREQUENCY_HZ) & (max_hz >= FREQUENCY_HZ)
    # Unless told otherwise, look below the range too: a shoulder on the rise that tilt gives is no peak.
    compared = np.where(
        inside | ((min_hz is None) & (MIN_PEAK_PERIODS / curve.window_s > FREQUENCY_HZ)), level, -np.inf
    )
    before, at, after = level[:-2], level[1:-1], level[2:]
    tops = inside[1:-1] & (at > math.log(_MIN_HEIGHT)) & (at > before) & (at >= after) & (before + after > -np.inf)
    steps = (np.flatnonzero(tops) + 1).tolist()
    return [assess(curve, step) for step in steps if level[step] == compared[_about(step)].max()]


def choose_peaks(candidates: Sequence[Sequence[Peak]]) -> list[Peak | None]:
    """One peak for each station: the lowest that half of them show, which is the deepest contrast; else its own best.

    Stations that each chose alone could take different peaks of one curve, and so seem to stand on different ground.
    """

    def near(own: Sequence[Peak], f0_hz: float) -> list[Peak]:
        return [peak for peak in own if abs(math.log2(peak.f0_hz / f0_hz)) * STEPS_PER_OCTAVE <= PEAK_SEARCH_STEPS]

    def best(own: Sequence[Peak]) -> Peak | None:
        fallback = max(own, key=lambda peak: (peak.trusted, peak.distinct, peak.reliable, peak.height), default=None)
        return next((peak for peak in own if peak.reliable and peak.clear), fallback)

    for f0_hz in sorted(peak.f0_hz for own in candidates for peak in own if peak.reliable and peak.clear):
        if 2 * sum(any(peak.trusted for peak in near(own, f0_hz)) for own in candidates) >= len(candidates):
            return [best(near(own, f0_hz) or own) for own in candidates]
    return [best(own) for own in candidates]


def _about(step: int) -> slice:
    return slice(max(step - PEAK_SEARCH_STEPS, 0), step + PEAK_SEARCH_STEPS + 1)


def assess(curve: Curve, step: int) -> Peak:
    """The peak at a local maximum of the mean curve."""
    before, at, after = curve.mean[step - 1 : step + 2]
    f0_hz = float(FREQUENCY_HZ[step] * 2 ** (0.5 * (before - after) / (before - 2 * at + after) / STEPS_PER_OCTAVE))
    centre = abs(CENTRES - step).argmin()
    log_mean, log_variance = curve.peak_mean[centre], curve.peak_sigma[centre] ** 2
    sigma_hz = math.exp(log_mean + log_variance / 2) * math.sqrt(math.expm1(log_variance))
    multiple, factor, band = FREQUENCY_HZ / f0_hz, np.exp(curve.sigma), bisect.bisect_right(_BAND_EDGES_HZ, f0_hz)
    low = curve.mean < at - math.log(2)
    bounds = (np.fmax(curve.mean + sign * curve.sigma, -np.inf)[_about(step)] for sign in (1, -1))
    met = (
        f0_hz > MIN_PEAK_PERIODS / curve.window_s,
        curve.window_s * curve.n_windows * f0_hz > 200,
        not (factor[(multiple > 0.5) & (multiple < 2)] >= (2 if f0_hz > 0.5 else 3)).any(),
        low[(multiple > 0.25) & (multiple < 1)].any(),
        low[(multiple > 1) & (multiple < 4)].any(),
        at > math.log(MIN_CLEAR_HEIGHT),
        all(abs(multiple[_about(step)][bound.argmax()] - 1) < 0.05 for bound in bounds),
        sigma_hz < _MAX_FREQUENCY_SCATTER[band] * f0_hz,
        factor[step] < _MAX_HEIGHT_SCATTER[band],
    )
    return Peak(f0_hz, sigma_hz, math.exp(at), dict(zip(RELIABILITY + CLARITY, map(bool, met), strict=True)))
