"""Butterworth filters."""

import functools

import numpy as np

#: Recorders' anti-alias filters begin at about this share of the sampling rate.
USABLE_SHARE_OF_RATE = 0.45


@functools.cache
def butterworth(rate_hz: float, low_hz: float | None, high_hz: float | None, order: int = 2) -> np.ndarray:
    """Second-order sections of a band-pass. A corner that is None, or beyond the usable band, is left open."""
    from scipy.signal import butter

    if high_hz is not None and high_hz >= USABLE_SHARE_OF_RATE * rate_hz:
        high_hz = None
    if low_hz and high_hz:
        return butter(order, (low_hz, high_hz), "bandpass", fs=rate_hz, output="sos")
    if low_hz or high_hz:
        return butter(order, low_hz or high_hz, "highpass" if low_hz else "lowpass", fs=rate_hz, output="sos")
    return np.array([[1.0, 0, 0, 1, 0, 0]])


def band_pass(
    samples: np.ndarray,
    rate_hz: float,
    low_hz: float | None,
    high_hz: float | None,
    order: int = 2,
    zero_phase: bool = False,
) -> np.ndarray:
    """Butterworth filter along the last axis; either corner may be None.

    The filter starts at rest on the first sample, so an offset does not ring. It is causal, and so keeps onsets,
    unless `zero_phase` runs it both ways, which keeps the times of peaks and squares the gain.

    >>> float(abs(band_pass(np.full(500, 1e6), 100.0, 1, 10)).max())
    0.0
    """
    from scipy.signal import sosfilt

    filtered = np.asarray(samples, np.float64)
    if not filtered.size:
        return filtered.copy()
    for _ in range(2 if zero_phase else 1):
        offset = filtered[..., :1]
        filtered = sosfilt(butterworth(rate_hz, low_hz, high_hz, order), filtered - offset)
        if not low_hz:
            filtered += offset
        if zero_phase:
            filtered = filtered[..., ::-1]
    return filtered
