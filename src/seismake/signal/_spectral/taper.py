"""Cosine tapers, in time and in frequency."""

import functools

import numpy as np


def taper(samples: np.ndarray, share: float = 0.05) -> np.ndarray:
    """The samples under a half cosine over `share` of the last axis at each end (a Tukey window).

    `scipy.signal.windows.tukey` is the same, but costs a job the import of `scipy.signal`.
    """
    return samples * _tukey(samples.shape[-1], share)


def band_taper(frequency_hz: np.ndarray, corners_hz: tuple[float, float, float, float]) -> np.ndarray:
    """A gain that rises as a half cosine between the first two corners, and falls between the last two.

    >>> band_taper(np.array([1.0, 1.5, 5, 30]), (1, 2, 10, 20)).round(3).tolist()
    [0.0, 0.5, 1.0, 0.0]
    """
    return np.sin(np.pi / 2 * np.interp(frequency_hz, corners_hz, [0, 1, 1, 0])) ** 2


@functools.lru_cache(maxsize=8)
def _tukey(count: int, share: float) -> np.ndarray:
    if not share:
        return np.ones(count)
    from_edge = np.minimum(np.arange(count), np.arange(count)[::-1]) / max(share * (count - 1), 1e-12)
    return 0.5 - 0.5 * np.cos(np.pi * np.minimum(from_edge, 1))
