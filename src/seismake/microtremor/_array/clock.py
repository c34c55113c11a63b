"""Clock errors longer than a wave takes between neighbours, from the cross-correlation of the records.

They smear the phase within a band, so spectra show only that a sensor is incoherent, and not why.
"""

import functools

import numpy as np
import xarray as xr

from seismake.microtremor._array.geometry import pair_distances_m
from seismake.microtremor._array.health import Fault
from seismake.microtremor._array.kernel import slowest_m_s
from seismake.signal._quality.masks import Mask
from seismake.signal._spectral.spectra import ratio

#: A pair is in step if its real coherency stays above this, for a clock error turns it round as the frequency rises.
_MIN_IN_STEP = 0.5
#: It must stay so for this many frequencies, most of an octave.
_IN_STEP_FREQUENCIES = 8
#: Bins under this share of the mean amplitude are not raised by whitening: they hold only a filter's leakage.
_WATER_LEVEL = 0.01
#: So many windows hold enough samples for a clear peak, and cost little beside the day's spectra.
_MAX_WINDOWS = 3
#: Noise alone reaches about 6 times the root mean square, at the short lags where the records overlap most.
_MIN_PEAK_RMS = 10.0
#: A lag that no wave explains needs a peak this many times as high as any other; a periodic source gives many alike.
_MIN_PEAK_RATIO = 2.0
#: At most this many pairs are tried for each sensor, the closest first, so that dead sensors cost little.
_MAX_PAIRS_PER_SENSOR = 5


def clock_faults(
    windows: xr.Dataset, coherency: np.ndarray, position_m: np.ndarray, use: np.ndarray
) -> dict[int, Fault]:
    """The sensors in `use` that lag or lead most of those that they correlate with, by less than a window.

    `coherency` is of shape (frequency, pair). Sensors are linked into a tree, the closest pairs first.
    """
    if use.sum() < 3 or not np.isfinite(position_m).all() or len(coherency) < _IN_STEP_FREQUENCIES:
        return {}
    bands = np.lib.stride_tricks.sliding_window_view(coherency.real > _MIN_IN_STEP, _IN_STEP_FREQUENCIES, axis=0)
    in_step, distance_m = bands.min(axis=-1).max(axis=0), pair_distances_m(position_m).clip(1)
    phases = functools.cache(functools.partial(_whitened, windows, use))
    pairs, tree, offset_s = np.transpose(np.triu_indices(len(use), 1)), np.arange(len(use)), np.zeros(len(use))
    trials = _MAX_PAIRS_PER_SENSOR * len(use)
    for pair in np.lexsort((distance_m, ~in_step)):
        one, other = pairs[pair]
        if tree[one] == tree[other] or not use[one] or not use[other] or not trials:
            continue
        lag_s: float | None = 0.0
        if not in_step[pair]:
            trials -= 1
            lag_s = _lag_s(phases(other) * phases(one).conj(), windows.attrs["rate_hz"], distance_m[pair])
        if lag_s is not None:
            joining = tree == tree[other]
            offset_s[joining] += offset_s[one] + lag_s - offset_s[other]
            tree[joining] = tree[one]
    linked = np.flatnonzero(tree == np.bincount(tree[use]).argmax())
    # A chain that passes through a wrong clock and out again keeps the travel times of its two links.
    alike = abs(offset_s[linked] - offset_s[linked, None]) <= _longest_travel_s(distance_m.max())
    right = alike[alike.sum(axis=1).argmax()]
    offset_s -= np.median(offset_s[linked[right]])
    return {int(sensor): Fault("mistimed", float(offset_s[sensor])) for sensor in linked[~right]}


def _longest_travel_s(distance_m: float) -> float:
    return distance_m / slowest_m_s(distance_m)


def _lag_s(cross: np.ndarray, rate_hz: float, distance_m: float) -> float | None:
    """The lag of a pair from its whitened cross-spectra: 0 if waves explain it, and None if there is no clear peak."""
    correlation = abs(np.fft.irfft(cross.sum(axis=0)))
    if correlation.max() <= _MIN_PEAK_RMS * np.sqrt(np.mean(correlation**2)):
        return None
    lags_s = np.fft.fftfreq(len(correlation), rate_hz / len(correlation))
    lag_s, travel_s = float(lags_s[correlation.argmax()]), _longest_travel_s(distance_m)
    if abs(lag_s) <= travel_s:
        return 0.0
    rival = correlation[(abs(lags_s - lag_s) > travel_s) | (abs(lags_s) <= travel_s)].max()
    return lag_s if correlation.max() > _MIN_PEAK_RATIO * rival else None


def _whitened(windows: xr.Dataset, use: np.ndarray, sensor: int) -> np.ndarray:
    """The phases of a vertical in the array's fullest windows, padded to twice their length: shape (window, bin)."""
    good = windows["mask"].to_numpy()[:, 0] == Mask.GOOD
    fullest = np.sort(np.argsort(-good[use].sum(axis=(0, 2)), kind="stable")[:_MAX_WINDOWS])
    # Differences leave no steps at the edges of gaps, which would correlate at the lags between those edges.
    samples = np.diff(windows["samples"].variable[sensor, 0, fullest].to_numpy().astype(float), prepend=0)
    unmasked = np.repeat(good[sensor, fullest], samples.shape[-1] // good.shape[-1], axis=-1)
    spectrum = np.fft.rfft(samples * (unmasked & np.roll(unmasked, 1, axis=-1)), 2 * samples.shape[-1])
    return ratio(spectrum, abs(spectrum) + _WATER_LEVEL * abs(spectrum).mean()).astype(np.complex64)
