"""The geometry of a double couple. Vectors are north, east, down, and angles follow Aki and Richards."""

import functools

import numpy as np
from numpy.typing import ArrayLike

#: A fault is oblique if even its steepest axis plunges less than this (Frohlich 1992 draws the line at 50-60°).
OBLIQUE_BELOW_DEG = 55.0


def fault_vectors(strike_deg: ArrayLike, dip_deg: ArrayLike, rake_deg: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The unit normal, which points into the hanging wall, and the hanging wall's slip; components come last."""
    strike, dip, rake = np.radians(np.broadcast_arrays(strike_deg, dip_deg, rake_deg))
    along = np.stack([np.cos(strike), np.sin(strike), np.zeros_like(strike)], axis=-1)
    normal = np.stack([-np.sin(dip) * np.sin(strike), np.sin(dip) * np.cos(strike), -np.cos(dip)], axis=-1)
    return normal, np.cos(rake)[..., None] * along + np.sin(rake)[..., None] * np.cross(normal, along)


def plane_angles(normal: np.ndarray, slip: np.ndarray) -> tuple[float, float, float]:
    """Strike, dip and rake in degrees. Swapping the two vectors gives the auxiliary plane.

    >>> [round(angle) for angle in plane_angles(*fault_vectors(0, 30, 90)[::-1])]
    [180, 60, 90]
    """
    if normal[2] > 0:
        normal, slip = -normal, -slip
    strike = np.arctan2(-normal[0], normal[1])
    along = np.array([np.cos(strike), np.sin(strike), 0])
    rake = np.arctan2(slip @ np.cross(normal, along), slip @ along)
    return float(np.degrees(strike) % 360), float(np.degrees(np.arccos(min(-normal[2], 1)))), float(np.degrees(rake))


def principal_axes(normal: np.ndarray, slip: np.ndarray) -> np.ndarray:
    """The T, P and null axes, along the last axis but one."""
    return np.stack([(normal + slip) / np.sqrt(2), (normal - slip) / np.sqrt(2), np.cross(slip, normal)], axis=-2)


def trend_plunge(axis: np.ndarray) -> tuple[float, float]:
    """The azimuth of an axis's lower end, and its angle below the horizontal, in degrees."""
    north, east, down = -axis if axis[2] < 0 else axis
    return float(np.degrees(np.arctan2(east, north)) % 360), float(np.degrees(np.arcsin(min(abs(down), 1))))


def fault_type(axes: np.ndarray) -> str:
    """Reverse, normal or strike-slip, by whether T, P or the null axis is the steepest.

    >>> fault_type(principal_axes(*fault_vectors(10, 45, -90))), fault_type(principal_axes(*fault_vectors(10, 60, 50)))
    ('normal', 'reverse')
    """
    steepest = int(np.argmax(np.abs(axes[:, 2])))
    kind = ("reverse", "normal", "strike-slip")[steepest]
    return kind if trend_plunge(axes[steepest])[1] >= OBLIQUE_BELOW_DEG else f"oblique {kind}"


def kagan_deg(axes: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The smallest rotation that turns one double couple into another (Kagan 1991), from their principal axes."""
    symmetries = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
    trace = ((axes * other).sum(axis=-1) @ symmetries.T).max(axis=-1)
    return np.degrees(np.arccos(np.clip((trace - 1) / 2, -1, 1)))


def ray_vectors(azimuth_deg: ArrayLike, takeoff_deg: ArrayLike) -> np.ndarray:
    """Unit vectors along rays whose take-off angles count from straight down."""
    azimuth, takeoff = np.radians(np.broadcast_arrays(azimuth_deg, takeoff_deg))
    return np.stack([np.sin(takeoff) * np.cos(azimuth), np.sin(takeoff) * np.sin(azimuth), np.cos(takeoff)], axis=-1)


def p_radiation(normal: np.ndarray, slip: np.ndarray, rays: np.ndarray) -> np.ndarray:
    """The P amplitude 2(r·n)(r·s), from -1 to 1; positive is a compression, first motion up."""
    return 2 * np.vecdot(rays, normal) * np.vecdot(rays, slip)


@functools.cache
def even_grid(step_deg: float) -> np.ndarray:
    """Every double couple once, evenly spread: rows are the three components of the normal, then those of the slip.

    Null axes lie on a Fibonacci spiral over a hemisphere, and the planes turn through 180° about each.
    """
    count, turns = round(2 * np.pi / np.radians(step_deg) ** 2), round(180 / step_deg)
    index = np.arange(count)[:, None]
    azimuth_deg, takeoff_deg = index * 180 * (3 - np.sqrt(5)), np.degrees(np.arccos((index + 0.5) / count))
    first, second = ray_vectors(azimuth_deg, takeoff_deg + 90), ray_vectors(azimuth_deg + 90, 90)
    # Staggered from one axis to the next, so that no direction is favoured.
    turn = (np.pi * (np.arange(turns) + index * np.sqrt(2) % 1) / turns)[..., None]
    normal, slip = np.cos(turn) * first + np.sin(turn) * second, np.cos(turn) * second - np.sin(turn) * first
    return np.ascontiguousarray(np.concatenate([normal, slip], axis=-1).reshape(-1, 6).T, dtype=np.float32)
