"""Values between scattered points, with their errors, and where the points support them."""

import itertools
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import ConvexHull, KDTree

#: Two rings of points about a place; those behind them get next to no weight.
_NEIGHBOURS = 16
#: The variograms that are tried rise as these powers of distance, from a rough surface to a smooth one.
_EXPONENTS = (1.0, 1.5, 1.9)
#: And begin at these shares of their value at the points' spacing, which is the error of a single point.
_NUGGETS = (0.003, 0.03, 0.3, 3.0)
#: The whole survey's roughness counts as much as so many neighbours' in the error at a place.
_SURVEY_WEIGHT = 4
#: The distance to this nearest other point is the points' spacing: that of a grid, and twice that of a line.
_SPACING_RANK = 3
#: So many places' equations are solved at once, in about 10 MB.
_PLACES_AT_ONCE = 2000


@dataclass(frozen=True)
class Surface:
    """Ordinary kriging from the nearest points, with a power-law variogram."""

    tree: KDTree
    values: np.ndarray
    spacing_m: float
    exponent: float
    nugget: float
    #: For each point, the square of its error when it is left out, over the variance that the variogram gives that.
    surprises: np.ndarray

    def at(self, xy_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The value at each place, and the standard deviation of what a new point there would measure."""
        near = self.tree.query(xy_m, min(_NEIGHBOURS, len(self.values)))[1]
        mean, variance = self.from_points(xy_m, near)
        # A basin's edge is rougher than its floor.
        own = self.surprises[near[:, : _NEIGHBOURS // 2]]
        scale = (own.sum(axis=1) + _SURVEY_WEIGHT * self.surprises.mean()) / (own.shape[1] + _SURVEY_WEIGHT - 2)
        return mean, np.sqrt(variance * scale)

    def from_points(self, xy_m: np.ndarray, near: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The value and its unscaled variance at each place, from the points that a row of `near` lists."""
        mean, variance, count = np.empty(len(near)), np.empty(len(near)), near.shape[1]
        places, points = (np.asarray(each) @ [1, 1j] / self.spacing_m for each in (xy_m, self.tree.data))
        for first in range(0, len(near), _PLACES_AT_ONCE):
            rows = slice(first, first + _PLACES_AT_ONCE)
            own = points[near[rows]]
            system, wanted = np.ones((len(own), count + 1, count + 1)), np.ones((len(own), count + 1))
            system[:, :count, :count] = abs(own[:, :, None] - own[:, None]) ** self.exponent + self.nugget
            system[:, range(count + 1), range(count + 1)] = 0
            wanted[:, :count] = abs(own - places[rows, None]) ** self.exponent + self.nugget
            weights = np.linalg.solve(system, wanted[..., None])[..., 0]
            mean[rows] = np.sum(weights[:, :count] * self.values[near[rows]], axis=1)
            variance[rows] = np.sum(weights * wanted, axis=1)
        return mean, variance


def fit_surface(xy_m: np.ndarray, values: np.ndarray) -> Surface:
    """The surface whose variogram best predicts each point from the others. It takes two places or more."""
    tree, near = KDTree(xy_m), other_points(xy_m, _NEIGHBOURS)
    fits = []
    for exponent, nugget in itertools.product(_EXPONENTS, _NUGGETS):
        surface = Surface(tree, values, spacing_m(xy_m), exponent, nugget, np.empty(0))
        mean, variance = surface.from_points(xy_m, near)
        surprises = (mean - values) ** 2 / variance + 1e-12
        fits.append((np.log(surprises.mean()) + np.log(variance).mean(), replace(surface, surprises=surprises)))
    return min(fits, key=lambda fit: fit[0])[1]


def other_points(xy_m: np.ndarray, count: int) -> np.ndarray:
    """For each point, up to `count` of the nearest others."""
    near = KDTree(xy_m).query(xy_m, min(count + 1, len(xy_m)))[1]
    # A point at another's place need not come first in its own row.
    order = np.argsort(near == np.arange(len(xy_m))[:, None], axis=1, kind="stable")
    return np.take_along_axis(near, order, axis=1)[:, :-1]


def spacing_m(xy_m: np.ndarray, rank: int = _SPACING_RANK) -> float:
    """The usual distance to a near other place.

    >>> spacing_m(50.0 * np.indices((6, 6)).reshape(2, -1).T)
    50.0
    """
    places = np.unique(xy_m, axis=0)
    return float(np.median(KDTree(places).query(places, [min(rank + 1, len(places))])[0]))


def supported(xy_m: np.ndarray, points_m: np.ndarray, barren_m: np.ndarray, reach_m: float) -> np.ndarray:
    """Which places lie among the points and within reach of one, and no nearer to one that has no value to give.

    Beyond the outermost points a place counts only up to half the distance between neighbours.
    """
    turns = np.linspace(0, 2 * np.pi, 8, endpoint=False)
    rim_m = min(spacing_m(points_m, 1) / 2, reach_m) * np.column_stack([np.cos(turns), np.sin(turns)])
    sides = ConvexHull((points_m[:, None] + rim_m).reshape(-1, 2)).equations
    inside = (xy_m @ sides[:, :2].T + sides[:, 2] <= 0).all(axis=1)
    distance_m = KDTree(points_m).query(xy_m)[0]
    return inside & (distance_m <= reach_m) & (distance_m <= KDTree(barren_m).query(xy_m)[0])
