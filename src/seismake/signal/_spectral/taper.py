"""The cosine taper."""

import numpy as np


def taper(samples: np.ndarray, share: float = 0.05) -> np.ndarray:
    """The samples under a half cosine over `share` of the last axis at each end (a Tukey window)."""
    count = samples.shape[-1]
    from_edge = np.minimum(np.arange(count), np.arange(count)[::-1]) / max(share * (count - 1), 1e-12)
    return samples * (0.5 - 0.5 * np.cos(np.pi * np.minimum(from_edge, 1))) if share else samples * 1.0
