"""From an instrument's counts to ground motion, or to what another instrument would have written."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from seismake._core.time import in_force
from seismake.signal._records.record import Record
from seismake.signal._records.resample import Transfer
from seismake.signal._records.response import Quantity, Response
from seismake.signal._spectral.detrend import detrended
from seismake.signal._spectral.taper import band_taper, taper

Corners = tuple[float, float, float, float]

#: The inverse of a response rings. A record is padded to at least this many lengths, so that it does not wrap round.
_MIN_PADDED_LENGTHS = 1.5
#: Records up to this long are cuts of events, which come again and again; a longer filter is not worth its memory.
_MAX_CACHED_SAMPLES = 2**14


def convert(
    record: Record,
    response: Response | None,
    target: Quantity | Response,
    taper_s: float,
    corners_hz: Corners | None = None,
) -> Record:
    """The record as a quantity of ground motion in SI units, or in the counts of the instrument `target`.

    It loses its trend, is tapered over `taper_s` at each end, and passes the `band_taper` with these corners. Without a
    `response` nothing more is done, so that records in counts can be filtered just as corrected ones are.

    >>> wave = Record("XX.A..HHZ", 0.0, 100.0, 500 * np.sin(2 * np.pi * 5 * np.arange(2000) / 100))
    >>> ground = convert(wave, Response.from_roots(1e9, unit="m/s"), "displacement", 1.0, (1, 2, 40, 50))
    >>> round(float(ground.samples[500:1500].max()) * 2 * np.pi * 5 * 1e9)
    500
    """
    count = len(record.samples)
    padded = 1 << math.ceil(math.log2(_MIN_PADDED_LENGTHS * count))
    factor = _factor if padded <= _MAX_CACHED_SAMPLES else _factor.__wrapped__
    spectrum = np.fft.rfft(tapered(record, taper_s), padded)
    spectrum *= factor(_hashable(response), _hashable(target), corners_hz, padded, record.rate_hz)
    return replace(record, samples=np.fft.irfft(spectrum, padded)[:count])


def tapered(record: Record, taper_s: float) -> np.ndarray:
    """A record's samples, ready for a Fourier transform: without their trend, and tapered at each end."""
    return taper(detrended(record.samples), min(taper_s * record.rate_hz / len(record.samples), 0.5))


def inverse_of_epochs(epochs: Sequence[tuple[float, Response]]) -> Callable[[float], Transfer | None]:
    """For a time, the `transfer` with which `resample` gives ground velocity, in one transform for both.

    `epochs` has the start and the response of each of a channel's epochs; there may be none.
    """

    @functools.lru_cache(maxsize=2)
    def inverse(response: Response, count: int, step_hz: float) -> np.ndarray:
        return response.inverse(np.arange(count) * step_hz).astype(np.complex64)

    def at(time_s: float) -> Transfer | None:
        if not epochs:
            return None
        response = _hashable(in_force(epochs, time_s))
        return lambda frequency_hz: inverse(response, len(frequency_hz), frequency_hz[1])

    return at


@functools.lru_cache(maxsize=256)
def _factor(
    response: Response | None, target: Quantity | Response, corners_hz: Corners | None, count: int, rate_hz: float
) -> np.ndarray:
    frequency_hz = np.fft.rfftfreq(count, 1 / rate_hz)
    passed = band_taper(frequency_hz, corners_hz) if corners_hz else np.ones(len(frequency_hz))
    if response is None:
        return passed
    if isinstance(target, str):
        return passed * response.inverse(frequency_hz, target)
    return passed * response.inverse(frequency_hz, "displacement") * target.at(frequency_hz, "displacement")


def _hashable(response: Any) -> Any:
    """Roots that came through JSON, or from a user, may be lists."""
    if isinstance(response, Response):
        zeros, poles, listed = (tuple(map(tuple, rows)) for rows in (response.zeros, response.poles, response.listed))
        return response._replace(zeros=zeros, poles=poles, listed=listed)
    return response
