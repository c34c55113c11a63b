"""Angles, which come round again."""

from typing import Any, TypeVar

import numpy as np

#: A number, an array or a column.
Angle = TypeVar("Angle", bound=Any)


def wrap_deg(angle_deg: Angle) -> Angle:
    """The same angle from -180 up to 180 degrees.

    >>> wrap_deg(350), wrap_deg(180)
    (-10, -180)
    """
    return (angle_deg + 180) % 360 - 180


def wrap_rad(angle_rad: Angle) -> Angle:
    """The same angle from -π up to π."""
    return (angle_rad + np.pi) % (2 * np.pi) - np.pi


def circular_mean_rad(angle_rad: np.ndarray, axis: int | None = None) -> Any:
    """The direction of the sum of unit vectors, from -π to π; NaNs are passed over.

    `scipy.stats.circmean` does the same, but importing `scipy.stats` is a job's whole start-up again.
    """
    return np.angle(np.nansum(np.exp(1j * angle_rad), axis=axis))
