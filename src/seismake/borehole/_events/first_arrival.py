"""The delay of a first arrival between two sensors, finer than a sample."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from seismake.borehole._transfer.deconvolution import peak_between
from seismake.signal._onsets.aic import aic_onset
from seismake.signal._spectral.taper import taper

#: Shifts are tried this much finer than a sample, so that a parabola fits the peak between them.
_UPSAMPLING = 4
#: The fit begins this many periods before the onset, so that a late onset still leaves the first motion inside.
_PERIODS_BEFORE = 1.0
#: It ends this many after the onset. More would lessen the noise, but let in the reflections between layers.
_PERIODS_AFTER = 1.5
#: A first cycle of which a smaller share is explained is noise, or another wave.
_MIN_EXPLAINED = 0.7
#: The onset is sought this far either side of the pick, which may be from another sensor and another band.
_ONSET_SEARCH_S = 0.3
#: The first arrival is amplified at most this many times as much as the whole record. A fit that needs more has
#: matched the deep sensor's noise.
_MAX_AMPLIFICATION = 8.0


def first_arrival_delay_s(top: np.ndarray, deep: np.ndarray, rate_hz: float, pick: int, longest_s: float) -> float:
    """How much later the arrival picked near a sample reaches the top sensor; NaN if it is unclear.

    Picks are good to a sample at best, and a plain cross-correlation gives too short a time where the reflection from
    the surface overlaps the arrival. So the first cycles are fitted as deep(t - d) = a top(t) + b top(t - 2d), with
    0 <= b <= a for the reflection, and d is the delay that fits best.
    """
    longest, margin = math.ceil(longest_s * rate_hz) + 2, round(_ONSET_SEARCH_S * rate_hz) + 4
    start = max(pick - margin - longest, 0)
    near = top[:, start : pick + margin + longest]
    if near.shape[1] < 2 * margin:
        return math.nan
    onset = start + aic_onset(near[:, : max(int((near**2).sum(axis=0).argmax()) + 2, 8)])
    period = _period(top[:, onset : onset + margin])
    if not math.isfinite(period):
        return math.nan
    before, after = math.ceil(_PERIODS_BEFORE * period), math.ceil(_PERIODS_AFTER * period)
    lead, pad = 2 * longest + before, 16
    if onset < lead + pad or onset + after + pad > top.shape[1]:
        return math.nan
    fine_top, fine_deep = (_upsampled(rows[:, onset - lead - pad : onset + after + pad], pad) for rows in (top, deep))
    min_gain = math.sqrt((deep**2).sum() / (top**2).sum()) / _MAX_AMPLIFICATION
    explained = _explained(fine_top, fine_deep, (before + after) * _UPSAMPLING, longest * _UPSAMPLING, min_gain)
    shift, best = peak_between(explained, 0, len(explained) - 1)
    return shift / _UPSAMPLING / rate_hz if best > _MIN_EXPLAINED else math.nan


def _period(rows: np.ndarray) -> float:
    """The mean period in samples, from how much the samples change."""
    change, size = (np.diff(rows) ** 2).sum(), (rows**2).sum()
    return math.pi / math.asin(min(math.sqrt(change / size) / 2, 1)) if change > 0 else math.nan


def _upsampled(rows: np.ndarray, pad: int) -> np.ndarray:
    count = rows.shape[1]
    fine = fft.irfft(fft.rfft(taper(rows, pad / count)), _UPSAMPLING * count) * _UPSAMPLING
    return fine[:, _UPSAMPLING * pad : -_UPSAMPLING * pad]


def _explained(top: np.ndarray, deep: np.ndarray, width: int, longest: int, min_gain: float) -> np.ndarray:
    """For each shift, the share of the deep window that the top's last window and its reflection explain."""
    # Only the shifts need be fine; within a window the original samples say everything.
    tops, deeps = (sliding_window_view(rows, width, axis=1)[:, ::-1, ::_UPSAMPLING] for rows in (top, deep))
    direct, reflected, target = tops[:, 0], tops[:, : 2 * longest : 2], deeps[:, :longest]
    uu, ue, ut = (direct**2).sum(), np.einsum("cw,csw->s", direct, reflected), np.einsum("cw,csw->s", direct, target)
    ee, et, tt = (
        np.einsum("csw,csw->s", a, b) for a, b in ((reflected, reflected), (reflected, target), (target, target))
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.nan_to_num((uu * et - ue * ut) / (ee * ut - ue * et)).clip(0, 1)
        overlap = ut + share * et
        gain = overlap / (uu + 2 * share * ue + share**2 * ee)
        return np.where(gain > min_gain, gain * overlap / tt, 0)
