"""Fourier spectra of overlapping segments, and cross-spectral matrices."""

import functools

import numpy as np


def segment_spectra(samples: np.ndarray, size: int, rate_hz: float, bins: int, overlap: bool = True) -> np.ndarray:
    """The first `bins` of the spectra of Hann-tapered segments: shape (..., segment, bin).

    Segments `overlap` by half or not at all. Each segment loses its tapered mean.
    The squared modulus is the one-sided power spectral density (Welch 1967).
    """
    # SciPy transforms many short rows faster than NumPy; jobs that only use the helpers below need not import it.
    import scipy.fft

    segments = np.lib.stride_tricks.sliding_window_view(samples, size, axis=-1)[
        ..., :: size // 2 if overlap else size, :
    ]
    spectra = scipy.fft.rfft(segments * _hann(size, rate_hz), overwrite_x=True)[..., :bins]
    # Under a Hann taper the mean reaches just the first two bins.
    spectra[..., 1] += spectra[..., 0] / 2
    spectra[..., 0] = 0
    return spectra


@functools.cache
def _hann(size: int, rate_hz: float) -> np.ndarray:
    taper = np.sin(np.pi * np.arange(size) / size) ** 2
    return (taper * np.sqrt(2 / (rate_hz * np.sum(taper**2)))).astype(np.float32)


def cross_matrix(spectra: np.ndarray) -> np.ndarray:
    """The sum of X_i conj(X_j) over the last axis, for spectra of shape (..., channel, sample)."""
    return spectra @ spectra.conj().swapaxes(-1, -2)


def hermitian(diagonal: np.ndarray, above: np.ndarray) -> np.ndarray:
    """Matrices from their diagonals and the elements above them, in the order of `np.triu_indices`."""
    size = diagonal.shape[-1]
    first, second = np.triu_indices(size, 1)
    matrix = np.empty((*above.shape[:-1], size, size), above.dtype)
    matrix[..., first, second] = above
    matrix[..., second, first] = above.conj()
    matrix[..., range(size), range(size)] = diagonal
    return matrix


def ratio(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """The quotient, and zero where the denominator is not positive, as for a sensor that was not running."""
    return numerator * np.reciprocal(denominator * 1.0, where=denominator > 0, out=np.zeros_like(denominator * 1.0))
