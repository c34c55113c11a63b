"""Konno-Ohmachi smoothing of spectra."""

import numpy as np
from scipy import sparse

#: The source, for a report's references.
KONNO_OHMACHI = (
    "Konno, K. and Ohmachi, T. (1998). Ground-motion characteristics estimated from spectral ratio between horizontal "
    "and vertical components of microtremor. Bulletin of the Seismological Society of America 88, 228-241."
)


def konno_ohmachi_weights(frequency_hz: np.ndarray, centre_hz: np.ndarray, bandwidth: float = 40.0) -> sparse.csr_array:
    """The smoothing as a matrix (centre, frequency) whose rows add up to one; build it once to smooth many spectra.

    The window is (sin x / x)^4 with x = bandwidth * log10(f / centre) (Konno and Ohmachi 1998), over its main lobe,
    which holds 99.7% of it. Each frequency counts by the band it stands for, so the grid need only ascend. A window
    is widened where it would fall between two frequencies. A centre outside the grid has an empty row.
    """
    frequency_hz, centre_hz = np.asarray(frequency_hz, float), np.asarray(centre_hz, float)
    shape = (len(centre_hz), len(frequency_hz))
    skipped = int(np.searchsorted(frequency_hz, 0, side="right"))
    if len(frequency_hz) - skipped < 2:
        return sparse.csr_array(shape)
    grid = np.log10(frequency_hz[skipped:])
    inside = (centre_hz >= frequency_hz[skipped] * (1 - 1e-9)) & (centre_hz <= frequency_hz[-1] * (1 + 1e-9))
    centre = np.log10(np.where(inside, centre_hz, 1.0))
    step = np.diff(grid)[(np.searchsorted(grid, centre) - 1).clip(0, len(grid) - 2)]
    half_width = np.maximum(np.pi / bandwidth, step)
    first = np.searchsorted(grid, centre - half_width)
    count = np.where(inside, np.searchsorted(grid, centre + half_width) - first, 0)
    starts = np.concatenate([[0], np.cumsum(count)])
    row = np.repeat(np.arange(len(centre)), count)
    column = np.arange(starts[-1]) - starts[row] + first[row]
    window = np.sinc((grid[column] - centre[row]) / half_width[row]) ** 2
    weight = window * window * np.gradient(frequency_hz)[skipped + column]
    weight /= np.bincount(row, weight, len(centre))[row]
    return sparse.csr_array((weight, skipped + column, starts), shape=shape)


def smooth(spectra: np.ndarray, weights: sparse.csr_array) -> np.ndarray:
    """Real or complex spectra, with frequency along the last axis, smoothed by a matrix; NaN where a row is empty."""
    rows = np.reshape(spectra, (-1, weights.shape[1]))
    smoothed = (weights @ rows.T).T
    smoothed[:, np.diff(weights.indptr) == 0] = np.nan
    return smoothed.reshape(*np.shape(spectra)[:-1], weights.shape[0])


def konno_ohmachi(
    frequency_hz: np.ndarray, spectra: np.ndarray, centre_hz: np.ndarray, bandwidth: float = 40.0
) -> np.ndarray:
    """Spectra (frequency along the last axis) smoothed by a window of constant width in log frequency.

    A smaller `bandwidth` smooths more. The result is NaN at centres outside the spectra's frequencies.

    >>> frequency_hz = np.linspace(0, 50, 5001)
    >>> konno_ohmachi(frequency_hz, np.full(5001, 3.0), np.array([1.0, 10.0, 60.0])).round(6).tolist()
    [3.0, 3.0, nan]
    """
    return smooth(spectra, konno_ohmachi_weights(frequency_hz, centre_hz, bandwidth))
