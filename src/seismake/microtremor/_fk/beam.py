"""Beam power over a grid of wavenumbers, and its peaks refined off the grid.

The beam is a^H R a and Capon's estimate is 1 / (a^H R^-1 a), for the steering vector a = exp(-i k.x). Both are
quadratic forms, so one matrix product of the pairs' values with a table of cosines and sines gives every map.
"""

import math
from dataclasses import dataclass

import numpy as np

from seismake.microtremor._array.geometry import pair_offsets_m

#: The fewest points that give a gradient and a Hessian by central differences.
_STENCIL = np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1)])


@dataclass(frozen=True)
class Form:
    """Matrices of shape (block, channel, channel), whose quadratic form is highest where the power is.

    There is one channel a sensor for vertical motion. For horizontal motion the north ones come first and then the
    east ones, and the form takes the motion across the direction of travel.
    """

    matrix: np.ndarray
    inverse: bool

    def power(self, value: np.ndarray, sensors: np.ndarray) -> np.ndarray:
        """Power from the form's values, scaled so that a lone plane wave has about 1."""
        return -1 / np.minimum(value, -1e-12) if self.inverse else value / sensors**2


def capon_form(coherency: np.ndarray, loading: np.ndarray | float) -> Form:
    """The form of Capon (1969). Channels with nothing on the diagonal are absent, and stay so."""
    present = np.diagonal(coherency, axis1=-2, axis2=-1).real > 0
    loaded = coherency + np.reshape(loading, (-1, 1, 1)) * np.eye(coherency.shape[-1])
    inverse = np.linalg.inv(loaded) * (present[..., None] & present[..., None, :])
    return Form((-inverse).astype(np.complex64), inverse=True)


class Scanner:
    """A square grid of east and north wavenumbers, `step_rad_m` apart, searched within `reach_rad_m`."""

    def __init__(self, position_m: np.ndarray, reach_rad_m: float, step_rad_m: float) -> None:
        self.position_m, self.step_rad_m = position_m - position_m.mean(axis=0), step_rad_m
        half = math.ceil(reach_rad_m / step_rad_m - 1e-9)
        self.axis_rad_m = np.arange(-half, half + 1) * step_rad_m
        self.nodes = np.stack(np.meshgrid(self.axis_rad_m, self.axis_rad_m), axis=-1).reshape(-1, 2)
        self._inside = np.hypot(*self.nodes.T) <= reach_rad_m
        # The second half of the nodes mirrors the first, so it needs no table of its own.
        phase = (pair_offsets_m(position_m) @ self.nodes[: len(self.nodes) // 2 + 1].T).astype(np.float32)
        self._cos, self._sin = 2 * np.cos(phase), 2 * np.sin(phase)

    def scan(self, form: Form) -> np.ndarray:
        """The form's values, of shape (block, north, east)."""
        count = len(self.position_m)
        if form.matrix.shape[-1] == count:
            values = self._scan(form.matrix)
        else:
            north, east = slice(count), slice(count, None)
            to_north, to_east = _across(self.nodes).T
            values = self._scan(form.matrix[:, north, north]) * to_north**2
            values += self._scan(form.matrix[:, east, east]) * to_east**2
            values += self._scan(form.matrix[:, north, east] + form.matrix[:, east, north]) * (to_north * to_east)
        return values.reshape(len(values), len(self.axis_rad_m), -1)

    def _scan(self, matrix: np.ndarray) -> np.ndarray:
        first, second = np.triu_indices(matrix.shape[-1], 1)
        pairs = matrix[:, first, second]
        even = np.ascontiguousarray(pairs.real, np.float32) @ self._cos
        odd = np.ascontiguousarray(pairs.imag, np.float32) @ self._sin
        even += np.trace(matrix, axis1=1, axis2=2).real[:, None]
        return np.concatenate([even - odd, (even + odd)[:, -2::-1]], axis=1)

    def peaks(self, form: Form, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The highest local maxima in each block, best first: wavenumbers of shape (block, peak, 2), and the form's
        values there, which are minus infinity where there are fewer."""
        values = self.scan(form)
        side = values.shape[-1]
        flat = values.reshape(len(values), -1)
        inner = values[:, 1:-1, 1:-1]
        crest = (inner > values[:, 1:-1, :-2]) & (inner >= values[:, 1:-1, 2:])
        crest &= (inner > values[:, :-2, 1:-1]) & (inner >= values[:, 2:, 1:-1])
        block, row, column = np.unravel_index(np.flatnonzero(crest), crest.shape)
        node = (row + 1) * side + column + 1
        value = flat[block, node]
        keep = self._inside[node]
        for shift in (-side - 1, -side + 1, side - 1, side + 1):
            keep &= value >= flat[block, node + shift]
        order = np.flatnonzero(keep)[np.lexsort((-value[keep], block[keep]))]
        block, node = block[order], node[order]
        rank = np.arange(len(block)) - np.searchsorted(block, block)
        start, found = np.zeros((len(values), count, 2)), np.zeros((len(values), count), bool)
        top = rank < count
        start[block[top], rank[top]], found[block[top], rank[top]] = self.nodes[node[top]], True
        wavenumber, value = self._refine(form, start)
        value = np.where(found, value, -np.inf)
        best = np.argsort(-value, axis=1, kind="stable")
        return np.take_along_axis(wavenumber, best[..., None], 1), np.take_along_axis(value, best, 1)

    def _refine(self, form: Form, wavenumber: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Two steps of Newton's method, with derivatives from a shrinking stencil."""
        for step in (self.step_rad_m / 2, self.step_rad_m / 5):
            around = self.evaluate(form, (wavenumber[:, :, None] + step * _STENCIL).reshape(len(wavenumber), -1, 2))
            centre, east, west, north, south, up, down = np.moveaxis(around.reshape(*wavenumber.shape[:2], -1), -1, 0)
            dx, dy = (east - west) / 2, (north - south) / 2
            dxx, dyy = east + west - 2 * centre, north + south - 2 * centre
            dxy = (up + down - 2 * centre - dxx - dyy) / 2
            determinant = dxx * dyy - dxy**2
            summit = (determinant > 0) & (dxx < 0)
            move = (
                np.stack([dxy * dy - dyy * dx, dxy * dx - dxx * dy], -1)
                / np.where(summit, determinant, np.inf)[..., None]
            )
            wavenumber = wavenumber + step * move / np.maximum(np.linalg.norm(move, axis=-1, keepdims=True) / 2, 1)
        return wavenumber, self.evaluate(form, wavenumber)

    def steering(self, wavenumber: np.ndarray) -> np.ndarray:
        """exp(-i k.x), of shape (..., sensor)."""
        phase = wavenumber.astype(np.float32) @ -self.position_m.T.astype(np.float32)
        steering = np.empty(phase.shape, np.complex64)
        steering.real, steering.imag = np.cos(phase), np.sin(phase)
        return steering

    def horizontal_steering(self, wavenumber: np.ndarray, radial: bool = False) -> np.ndarray:
        """The steering of the north and then the east channels, for motion across or along the direction of travel."""
        steering, across = self.steering(wavenumber), _across(wavenumber)
        to_north, to_east = (-across[..., 1:], across[..., :1]) if radial else (across[..., :1], across[..., 1:])
        return np.concatenate([steering * to_north, steering * to_east], axis=-1)

    def evaluate(self, form: Form, wavenumber: np.ndarray, radial: bool = False) -> np.ndarray:
        """The form's values at wavenumbers of shape (block, point, 2)."""
        vertical = form.matrix.shape[-1] == len(self.position_m)
        steering = self.steering(wavenumber) if vertical else self.horizontal_steering(wavenumber, radial)
        product = steering @ form.matrix.swapaxes(1, 2)
        return np.einsum("bpi,bpi->bp", steering.view(np.float32), product.view(np.float32)).astype(float)


def _across(wavenumber: np.ndarray) -> np.ndarray:
    """North and east parts of the unit vector at right angles to the direction of travel."""
    azimuth_rad = np.arctan2(wavenumber[..., 0], wavenumber[..., 1]).astype(np.float32)
    return np.stack([np.sin(azimuth_rad), -np.cos(azimuth_rad)], axis=-1)
