"""Zero-phase narrow-band filters, and the filtered wave in a window at any time.

To window a record, filter it and read the result at the window's centre is to apply one filter: the coefficients
times the window. So one spectrum per record serves every window.
"""

from dataclasses import dataclass

import numpy as np

from seismake.teleseismic._events.settings import Filter

#: The boxcar filter reaches this many periods to either side (Ogawa 1983, eq. 5).
_BOXCAR_HALF_PERIODS = 6
#: Standard deviation of a cosine arch, as a share of its half-length.
_ARCH_SIGMA = 0.435
#: The default window's length. A longer one lets in less noise but more scattered waves.
_NEAR_WINDOW_PERIODS = 4.0
#: Beyond this distance the window grows with the root of the distance, as dispersion lengthens the wave train.
_NEAR_KM = 4000.0
#: Without an origin, the window is that for a middling teleseismic distance.
_UNKNOWN_DISTANCE_KM = 6000.0
#: Filters are cut off this many standard deviations from their centre, where their gain is 0.0003.
_BAND_SIGMAS = 4.0


def boxcar_coefficients(period_s: float, rate_hz: float, bandwidth_hz: float = 0.001) -> np.ndarray:
    """The filter of Ogawa (1983, eq. 5): sin(2πht)/(πt) cos(2πt/T) cos(πn/2N), t = nΔt, |n| ≤ N = 6T/Δt.

    >>> boxcar_coefficients(20, rate_hz=4).shape
    (961,)
    """
    half = round(_BOXCAR_HALF_PERIODS * period_s * rate_hz)
    n = np.arange(-half, half + 1)
    time_s = n / rate_hz
    carrier = np.cos(2 * np.pi * time_s / period_s)
    return bandwidth_hz * np.sinc(bandwidth_hz * time_s) * carrier * np.cos(np.pi * n / (2 * half))


@dataclass(frozen=True, eq=False)
class Band:
    """The spectra of some records after a narrow-band filter. Times count from their first sample."""

    period_s: float
    #: Standard deviation in time of the window and the filter's envelope together.
    width_s: float
    frequency_hz: np.ndarray
    spectra: np.ndarray
    duration_s: float

    def envelopes(self) -> tuple[np.ndarray, np.ndarray]:
        """Times, and each record's envelope at them; sampled just finely enough for the band."""
        count = 1 << int(np.ceil(np.log2(2 * len(self.frequency_hz))))
        return np.arange(count) * self.duration_s / count, abs(np.fft.ifft(self.spectra, count, norm="forward"))

    def coefficients(self, time_s: float, advance_rad: np.ndarray) -> np.ndarray:
        """Each record's complex amplitude at the centre period, in the filter's window around a time.

        `advance_rad[record, frequency]` is added to the phase first. It is zero at the centre period, and its slope
        moves each record's window onto that record's group arrival.
        """
        offset_hz = self.frequency_hz - 1 / self.period_s
        return (self.spectra * np.exp(1j * (advance_rad + 2 * np.pi * offset_hz * time_s))).sum(axis=1)

    def traces(self, time_s: np.ndarray) -> np.ndarray:
        """The filtered records."""
        return (self.spectra @ np.exp(2j * np.pi * np.outer(self.frequency_hz, time_s))).real


class FilterBank:
    """Filters records [record, sample] at periods up to `longest_s`; `distance_km` sets the default window."""

    def __init__(
        self, samples: np.ndarray, rate_hz: float, settings: Filter, distance_km: float, longest_s: float
    ) -> None:
        self._rate_hz, self._settings = rate_hz, settings
        distance_km = distance_km if np.isfinite(distance_km) else _UNKNOWN_DISTANCE_KM
        self._window_periods = settings.window_periods or _NEAR_WINDOW_PERIODS * max(1, distance_km / _NEAR_KM) ** 0.5
        # The padding keeps a record's end from ringing into its start.
        padded = samples.shape[1] + _BAND_SIGMAS * self._filter_periods() * longest_s * rate_hz
        self._count = 256 * int(np.ceil(padded / 256))
        self._spectra = np.fft.rfft(samples, self._count) * (2 / self._count)
        self._frequency_hz = np.fft.rfftfreq(self._count, 1 / rate_hz)

    def band(self, period_s: float, windowed: bool = True) -> Band:
        """The records filtered around a period, with a gain of one there."""
        window_s = self._window_periods / 4 * period_s if windowed else np.inf
        width_s = ((self._filter_periods() * period_s) ** -2 + window_s**-2) ** -0.5
        offset = (self._frequency_hz - 1 / period_s) * 2 * np.pi * width_s
        if self._settings.kind == "gaussian":
            inside = (abs(offset) < _BAND_SIGMAS) & (self._frequency_hz > 0)
            gain = np.exp(-0.5 * offset[inside] ** 2)
        else:
            # Its side lobes die away slowly.
            inside = abs(self._frequency_hz * period_s - 1) < 0.9
            gain = self._boxcar_gain(period_s, window_s, self._frequency_hz[inside])
        spectra = self._spectra[:, inside] * gain
        return Band(period_s, width_s, self._frequency_hz[inside], spectra, self._count / self._rate_hz)

    def _filter_periods(self) -> float:
        """The standard deviation of the filter's envelope."""
        if self._settings.kind == "boxcar":
            return _ARCH_SIGMA * _BOXCAR_HALF_PERIODS
        return float(np.sqrt(2 * self._settings.alpha) / (2 * np.pi))

    def _boxcar_gain(self, period_s: float, window_s: float, frequency_hz: np.ndarray) -> np.ndarray:
        coefficients = boxcar_coefficients(period_s, self._rate_hz, self._settings.bandwidth_hz)
        time_s = (np.arange(len(coefficients)) - len(coefficients) // 2) / self._rate_hz
        coefficients = coefficients * np.exp(-0.5 * (time_s / window_s) ** 2)
        gain = np.cos(2 * np.pi * np.outer(np.append(frequency_hz, 1 / period_s), time_s)) @ coefficients
        return gain[:-1] / gain[-1]
