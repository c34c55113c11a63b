"""Geopsy's `.hv`, the text in which H/V curves go from one program to the next."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np


def geopsy_hv(frequency_hz: np.ndarray, curves: np.ndarray, point: Mapping[Any, Any]) -> bytes:
    """A point's mean, lower and upper curve, under the nine lines that Geopsy writes, as readers count on them.

    `point` is its row of `points.csv`. Every number has a decimal point and no exponent, as hvsrpy's reader needs.
    """
    f0_hz, sigma_hz, height, *place = (
        0.0 if math.isnan(value := point[name]) else value
        for name in ("f0_hz", "f0_sigma_hz", "height", "x_m", "y_m", "elevation_m")
    )
    head = (
        "# GEOPSY output version 1.1\n"
        f"# Number of windows = {point['n_windows']}\n"
        f"# f0 from average\t{f0_hz:.6f}\n"
        f"# Number of windows for f0 = {point['n_windows'] if f0_hz else 0}\n"
        f"# f0 from windows\t{f0_hz:.6f}\t{f0_hz - sigma_hz:.6f}\t{f0_hz + sigma_hz:.6f}\n"
        f"# Peak amplitude\t{height:.6f}\n"
        f"# Position\t{' '.join(f'{value:.10g}' for value in place)}\n"
        "# Category\tDefault\n"
        "# Frequency\tAverage\tMin\tMax\n"
    )
    rows = np.vstack([frequency_hz, curves]).T[np.isfinite(curves).all(axis=0)]
    return (head + "%.6f\t%.6f\t%.6f\t%.6f\n" * len(rows) % tuple(rows.ravel().tolist())).encode()
