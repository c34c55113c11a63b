"""A layered model as a vector of unknowns, and what is known of them before the picks are seen.

The vector has each layer's ln Vp, then each one's ln Vs, then a number for each interface that may move.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.linalg import block_diag

from seismake.earth._model import Floats, thickness_above
from seismake.earth._traveltime import MIN_MANTLE_VP_KM_S, RayModel, rays_through

#: The standard error of a given ln Vp (second row) against Vp in m/s: sediments vary widely, and the mantle hardly.
_VP_PRIOR = np.array([[3000, 5500, 7000, 7800], [0.25, 0.16, 0.10, 0.03]])
#: The shares of that variance which all layers have in common, which neighbours share, and which is a layer's own.
_SHARES = 0.4, 0.5, 0.1
#: ln Vp/Vs is better known than ln Vp by this factor: 1.73 ± 0.11 in the upper crust.
_VP_VS_PRIOR_RATIO = 0.4
#: The top layer's further error, as it holds whatever is weathered or loose.
_TOP_PRIOR = 0.2
#: An interface moves by less than this share of the thinner layer beside it, so that no two cross.
_MAX_INTERFACE_SHIFT = 0.45
#: No rock has a smaller Vp/Vs.
_MIN_VP_VS = 1.3
#: The depths that hold earthquakes are cut into about this many layers, to see what thick ones hide.
_FINE_LAYERS = 10


@dataclass(frozen=True, eq=False)
class Layering:
    """The given layers."""

    top_m: Floats
    #: Vp and Vs, a row each.
    velocity_m_s: Floats
    #: The depth of the highest sensor, and the distance in depth over which the layers' errors are alike.
    surface_m: float
    correlation_m: float
    interfaces_move: bool = False

    @cached_property
    def given(self) -> Floats:
        """The vector of the model as it was given."""
        return self.vector(self.velocity_m_s)

    def vector(self, velocity_m_s: Floats) -> Floats:
        """The vector of some velocities between the given interfaces."""
        return np.r_[np.log(velocity_m_s).ravel(), np.zeros((len(self.top_m) - 1) * self.interfaces_move)]

    def velocities_m_s(self, vector: Floats) -> Floats:
        """Vp and Vs, a row each."""
        return np.exp(vector[: self.velocity_m_s.size]).reshape(2, -1)

    def tops_m(self, vector: Floats) -> Floats:
        """The layers' tops, after any move."""
        if not self.interfaces_move:
            return self.top_m
        thickness_m = np.diff(self.top_m, append=np.inf)
        room_m = _MAX_INTERFACE_SHIFT * np.minimum(thickness_m[:-1], thickness_m[1:])
        return self.top_m + np.r_[0, room_m * np.tanh(vector[self.velocity_m_s.size :])]

    def rays(self, vector: Floats) -> RayModel:
        """The tables for tracing."""
        vp_m_s, vs_m_s = self.velocities_m_s(vector)
        return rays_through(self.tops_m(vector), vp_m_s, vs_m_s)

    def solid(self, vector: Floats) -> Floats:
        """The vector with no Vs too near its Vp. Anything that follows the model in it is kept."""
        count, vector = len(self.top_m), vector.copy()
        vector[count : 2 * count] = np.minimum(vector[count : 2 * count], vector[:count] - np.log(_MIN_VP_VS))
        return vector

    @cached_property
    def middle_m(self) -> Floats:
        """The depth that each layer's velocity stands for."""
        return self.top_m + np.diff(self.top_m, append=self.top_m[-1] + self.correlation_m) / 2

    @cached_property
    def vp_sigma(self) -> Floats:
        """The standard error of each given ln Vp."""
        return np.interp(self.velocity_m_s[0], _VP_PRIOR[0], _VP_PRIOR[1])

    @cached_property
    def covariance(self) -> Floats:
        """That of the given vector. A crust that is too slow says nothing of the mantle."""
        count, mantle = len(self.top_m), self.velocity_m_s[0] >= MIN_MANTLE_VP_KM_S
        near = np.exp(-abs(self.middle_m - self.middle_m[:, None]) / self.correlation_m)
        shares = (_SHARES[0] + _SHARES[1] * near + _SHARES[2] * np.eye(count)) * (mantle == mantle[:, None])
        vp = shares * np.outer(self.vp_sigma, self.vp_sigma)
        vp += np.diag(_TOP_PRIOR**2 * (np.arange(count) <= self.layer_at(self.surface_m)))
        velocities = np.kron([[1, 1], [1, 1 + _VP_VS_PRIOR_RATIO**2]], vp)
        return block_diag(velocities, np.eye(len(self.given) - 2 * count))

    def layer_at(self, depth_m: Floats | float) -> np.ndarray:
        """The given layer that holds each depth."""
        return np.maximum(np.searchsorted(self.top_m, depth_m, side="right") - 1, 0)

    def starts(self, count: int) -> list[Floats]:
        """The given model, and others a standard error away: faster, steeper, slower, flatter, and those between."""
        slope = np.linspace(-1, 1, len(self.top_m)) if len(self.top_m) > 1 else np.array([0.5])
        angles = np.linspace(0, 2 * np.pi, count - 1, endpoint=False)
        sigma = np.sqrt(np.diag(self.covariance))[: len(self.top_m)]
        changes = [sigma * (np.cos(angle) + np.sin(angle) * slope) for angle in angles]
        return [self.given, *(self.vector(self.velocity_m_s * np.exp(change)) for change in changes)]

    def edges_m(self, floor_m: float) -> Floats:
        """The layers' tops, from the surface, and a bottom for the half-space: `floor_m`, if that lies well in it."""
        first_m = self.surface_m if self.layer_at(self.surface_m) == 0 else self.top_m[0]
        tops_m = np.r_[first_m, self.top_m[1:]]
        return np.r_[tops_m, max(floor_m, tops_m[-1] + (floor_m - self.surface_m) / _FINE_LAYERS)]

    def freed(self, floor_m: float) -> "Layering":
        """The same model with its thick layers cut up, down to a depth, and with interfaces that may move."""
        edges_m, span_m = self.edges_m(floor_m), floor_m - self.surface_m
        # Velocity changes fastest near the surface, so the cuts are even in the square root of depth.
        steps = _FINE_LAYERS * np.sqrt(np.maximum(edges_m - self.surface_m, 0) / span_m)
        cuts = np.concatenate([np.linspace(a, b, max(round(b - a), 1) + 1)[1:-1] for a, b in pairwise(steps)])
        top_m = np.union1d(edges_m[:-1], self.surface_m + span_m * (cuts[cuts < _FINE_LAYERS + 2] / _FINE_LAYERS) ** 2)
        return Layering(top_m, self.velocity_m_s[:, self.layer_at(top_m)], self.surface_m, self.correlation_m, True)

    def averaged_m_s(self, vector: Floats, edges_m: Floats) -> Floats:
        """Vp and Vs between some depths, averaged by travel time."""
        tops_m = np.r_[min(self.top_m[0], edges_m[0]), self.tops_m(vector)[1:]]
        delay_s = (1 / self.velocities_m_s(vector)) @ thickness_above(tops_m, edges_m).T
        return np.diff(edges_m) / np.diff(delay_s)
