"""The H/V spectral ratio of a day's masked windows, kept as sums that a study adds up."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from scipy import fft

from seismake._stats.runs import true_runs
from seismake.hv._days import AZIMUTHS_DEG, CENTRES, FREQUENCY_HZ, PEAK_SEARCH_STEPS, SPOILING_FAULTS, STEPS_PER_OCTAVE
from seismake.hv._settings import HvCurveSettings
from seismake.hv._tones import Tone, find_tones, subtract_tones
from seismake.signal._quality.masks import Mask
from seismake.signal._records.resample import PASSBAND
from seismake.signal._spectral.detrend import detrend_in_place
from seismake.signal._spectral.smoothing import konno_ohmachi_weights
from seismake.signal._spectral.taper import taper
from seismake.signal._windows.cutting import each_window

#: The curve begins at half the lowest frequency at which SESAME accepts a peak, to show the fall below such a peak.
_MIN_PERIODS = 5
#: At each end of a segment: enough to curb leakage, and nearly all samples keep their weight.
_TAPERED_SHARE = 0.05
#: Below this bin the smoothing window holds so few that, without those in between, the curve would rise in steps.
_FINE_BINS = 256


def clean_starts(good: np.ndarray, per_cell: int, count: int) -> list[int]:
    """The first samples of as many segments of `count` samples as fit, end to end, into the runs of good mask cells.

    >>> clean_starts(np.array([1, 1, 1, 0, 1, 1, 1, 1, 1], bool), per_cell=10, count=25)
    [0, 40, 65]
    """
    runs = per_cell * true_runs(good)
    return [start for first, last in runs.tolist() for start in range(first, last - count + 1, count)]


def _thinned(spectra: np.ndarray) -> np.ndarray:
    """Of spectra padded to twice their length, all the lowest bins and every other one of the rest."""
    return np.concatenate([spectra[..., :_FINE_BINS], spectra[..., _FINE_BINS::2]], axis=-1)


class Ratios:
    """Turns segments of one length and rate into smoothed H/V at `FREQUENCY_HZ[steps]`."""

    def __init__(self, count: int, rate_hz: float, settings: HvCurveSettings) -> None:
        self._geometric = settings.horizontals == "geometric_mean"
        self._length = 2 * fft.next_fast_len(count, real=True)
        first, last = np.searchsorted(FREQUENCY_HZ, [_MIN_PERIODS * rate_hz / count, PASSBAND * rate_hz * 1.0001])
        self.steps = slice(int(first), int(max(first, last)))
        own_hz = _thinned(fft.rfftfreq(self._length, 1 / rate_hz))
        self._rate_hz, self._own_hz = rate_hz, own_hz
        weights = konno_ohmachi_weights(own_hz, FREQUENCY_HZ[self.steps], settings.smoothing)
        # An octave's weights are one small dense block, which multiplies far faster than the sparse whole.
        octaves = (weights[row : row + STEPS_PER_OCTAVE] for row in range(0, weights.shape[0], STEPS_PER_OCTAVE))
        bands = [(octave, slice(octave.indices.min(), octave.indices.max() + 1)) for octave in octaves]
        self._blocks = [(band, octave[:, band].toarray().T.astype(np.float32)) for octave, band in bands]
        self._taper = taper(np.ones(count), _TAPERED_SHARE).astype(np.float32)

    def __call__(self, segments: np.ndarray, tones: Sequence[Tone] = ()) -> np.ndarray:
        """Log H/V as (segment, frequency). It overwrites the single-precision samples, as (segment, ZNE, sample).

        All three components lose the bands of the `tones`, so the ratio there is that of the frequencies around them.
        """
        vertical, north, east = abs(self._spectra(segments, tones))
        return self._log_ratio(self._joined(north, east), vertical)

    def with_azimuths(self, segments: np.ndarray, tones: Sequence[Tone]) -> np.ndarray:
        """The same as (segment, row, frequency), followed by a row for the motion along each of `AZIMUTHS_DEG`."""
        # Powers of small numbers, such as metres, would leave the range of single precision.
        segments *= 1 / max(float(np.ptp(segments[0])), 1e-30)
        spectra = self._spectra(segments, tones)
        vertical, north, east = abs(spectra)
        powers = np.stack([north * north, east * east, (spectra[1] * spectra[2].conj()).real], axis=1)
        cos, sin = np.cos(np.radians(AZIMUTHS_DEG)), np.sin(np.radians(AZIMUTHS_DEG))
        shares = np.vstack([np.zeros(3), np.column_stack([cos * cos, sin * sin, 2 * cos * sin])])
        horizontal = shares.astype(np.float32) @ powers
        np.sqrt(np.abs(horizontal, out=horizontal), out=horizontal)
        horizontal[:, 0] = self._joined(north, east)
        return self._log_ratio(horizontal, vertical[:, None])

    def _spectra(self, segments: np.ndarray, tones: Sequence[Tone]) -> np.ndarray:
        """As (ZNE, segment, bin)."""
        rows = segments.reshape(-1, segments.shape[-1])
        detrend_in_place(rows)
        if tones:
            subtract_tones(rows, tones, self._rate_hz)
            # A strong tone had tilted the first trend.
            detrend_in_place(rows)
        rows *= self._taper
        spectra = _thinned(fft.rfft(rows, self._length))
        for tone in tones:
            spectra[:, (self._own_hz > tone.low_hz) & (self._own_hz < tone.high_hz)] = 0
        return spectra.reshape(len(segments), 3, -1).transpose(1, 0, 2)

    def _joined(self, north: np.ndarray, east: np.ndarray) -> np.ndarray:
        return np.sqrt(north * east if self._geometric else (north * north + east * east) / 2)

    def _log_ratio(self, horizontal: np.ndarray, vertical: np.ndarray) -> np.ndarray:
        above, below = (
            np.hstack([one.reshape(-1, one.shape[-1])[:, band] @ block for band, block in self._blocks]).reshape(
                *one.shape[:-1], -1
            )
            for one in (horizontal, vertical)
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log(above / below)


def hv_day(windows: xr.Dataset, settings: HvCurveSettings, faults: np.ndarray | None = None) -> xr.Dataset:
    """For each sensor, the count, sum and sum of squares of log H/V, and of the log frequency of its peaks.

    Segments are taken where all three components are unmasked. `faults` names each sensor's fault, if any. The
    result is empty for a day without horizontals. Machines' tones are taken out first, and `tone_sum` adds up, over
    the segments, the log of the factor by which they had raised the power.
    """
    if windows.sizes["component"] < 3:
        return xr.Dataset()
    rate_hz, size, n_sensors = windows.attrs["rate_hz"], windows.sizes["sample"], windows.sizes["sensor"]
    count = min(round(settings.window_s * rate_hz), size)
    ratios = Ratios(count, rate_hz, settings)
    usable = np.ones(n_sensors, bool) if faults is None else ~np.isin(faults, SPOILING_FAULTS)
    highest_hz = windows["highest_hz"].to_numpy()
    beyond = highest_hz[:, None] < FREQUENCY_HZ
    curve, peaks = np.zeros((3, n_sensors, len(FREQUENCY_HZ))), np.zeros((3, n_sensors, len(CENTRES)))
    tone_strength = np.zeros((n_sensors, len(FREQUENCY_HZ)))
    for window in each_window(windows) if ratios.steps.stop > ratios.steps.start else ():
        good = (window.mask == Mask.GOOD).all(axis=1)
        starts = [
            clean_starts(row, size // len(row), count) if use else [] for row, use in zip(good, usable, strict=True)
        ]
        owner = np.repeat(np.arange(n_sensors), [len(own) for own in starts])
        logs = np.full((len(owner), len(FREQUENCY_HZ)), np.nan, np.float32)
        for sensor in np.unique(owner):
            segments = np.array(
                [window.samples[sensor, :, start : start + count] for start in starts[sensor]], np.float32
            )
            tones = find_tones(
                window.samples[sensor], good[sensor], rate_hz, min(highest_hz[sensor], PASSBAND * rate_hz)
            )
            logs[owner == sensor, ratios.steps] = ratios(segments, tones)
            for tone in tones:
                step = abs(np.log(FREQUENCY_HZ / tone.frequency_hz)).argmin()
                tone_strength[sensor, step] += len(segments) * np.log1p(tone.strength)
        logs[beyond[owner]] = np.nan
        _add_moments(curve, owner, logs)
        _add_moments(peaks, owner, log_peaks_hz(logs))
    names = ("count", "sum", "squares")
    variables = {name: (("sensor", "frequency_hz"), values) for name, values in zip(names, curve, strict=True)}
    variables |= {f"peak_{name}": (("sensor", "centre_hz"), values) for name, values in zip(names, peaks, strict=True)}
    variables["tone_sum"] = ("sensor", "frequency_hz"), tone_strength
    coords = {"sensor": windows["sensor"].to_numpy(), "frequency_hz": FREQUENCY_HZ, "centre_hz": FREQUENCY_HZ[CENTRES]}
    three = (windows["mask"].to_numpy()[:, 1] != Mask.GAP).any(axis=(1, 2))
    day = xr.Dataset(variables, coords, {"window_s": count / rate_hz})
    return day.assign({name: ("sensor", windows[name].to_numpy()) for name in ("x_m", "y_m")}).isel(
        sensor=three & usable
    )


def _add_moments(totals: np.ndarray, owner: np.ndarray, values: np.ndarray) -> None:
    """Add each row's one, value and square to its sensor's; `owner` ascends, and what is not finite is skipped."""
    if len(owner):
        finite = np.isfinite(values)
        plain = np.where(finite, values, 0).astype(float)
        sensors, firsts = np.unique(owner, return_index=True)
        totals[:, sensors] += np.add.reduceat(np.array([finite, plain, plain * plain]), firsts, axis=1)


def log_peaks_hz(logs: np.ndarray) -> np.ndarray:
    """For each curve and centre, the log frequency of the highest point within reach."""
    padded = np.pad(
        np.where(np.isfinite(logs), logs, -np.inf),
        ((0, 0), (PEAK_SEARCH_STEPS, PEAK_SEARCH_STEPS)),
        constant_values=-np.inf,
    )
    near = padded[:, CENTRES[:, None] + np.arange(2 * PEAK_SEARCH_STEPS + 1)]
    step = CENTRES + near.argmax(axis=2) - PEAK_SEARCH_STEPS
    return np.where(
        np.isfinite(logs[:, CENTRES]), np.log(FREQUENCY_HZ[0]) + step * np.log(2) / STEPS_PER_OCTAVE, np.nan
    )
