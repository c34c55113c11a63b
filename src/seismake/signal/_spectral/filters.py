"""Butterworth filters."""

import functools

import numpy as np

from seismake._core.jit import kernel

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
    sections = butterworth(rate_hz, low_hz, high_hz, order)
    filtered = np.array(samples, dtype=np.float64, order="C")
    if not filtered.size:
        return filtered
    rows = filtered.reshape(-1, filtered.shape[-1])
    _filter_rows(rows, sections, not low_hz)
    if zero_phase:
        rows = np.ascontiguousarray(rows[:, ::-1])
        _filter_rows(rows, sections, not low_hz)
        return rows[:, ::-1].reshape(filtered.shape)
    return filtered


@kernel
def _filter_rows(rows: np.ndarray, sections: np.ndarray, passes_offset: bool) -> None:
    for row in range(rows.shape[0]):
        offset = rows[row, 0]
        for s in range(len(sections)):
            b0, b1, b2, a1, a2 = sections[s, 0], sections[s, 1], sections[s, 2], sections[s, 4], sections[s, 5]
            taken = offset if s == 0 else 0.0
            restored = offset if passes_offset and s == len(sections) - 1 else 0.0
            first = second = 0.0
            for i in range(rows.shape[1]):
                x = rows[row, i] - taken
                y = b0 * x + first
                first = b1 * x - a1 * y + second
                second = b2 * x - a2 * y
                rows[row, i] = y + restored
