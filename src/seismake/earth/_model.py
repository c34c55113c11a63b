"""The one layered model."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from seismake._core.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

Floats = NDArray[np.float64]

#: Vp/Vs of a Poisson solid, which stands in where a table gives only one of the two velocities.
POISSON_SOLID = float(np.sqrt(3))
#: Typical densities (second row, kg/m³) against Vs (first row, m/s), from soft clay to the upper mantle.
TYPICAL_DENSITY = np.array(
    [
        [100.0, 300.0, 800.0, 2000.0, 3000.0, 3500.0, 3900.0, 4500.0, 5000.0],
        [1650.0, 1850.0, 2100.0, 2350.0, 2550.0, 2720.0, 2930.0, 3330.0, 3500.0],
    ]
)


def typical_density(vs_m_s: ArrayLike) -> Floats:
    """The density (kg/m³) usual in ground of this Vs."""
    return np.interp(np.asarray(vs_m_s, dtype=float), TYPICAL_DENSITY[0], TYPICAL_DENSITY[1])


@dataclass(frozen=True, eq=False)
class LayeredModel:
    """Flat, uniform layers from the top down; the last is the half-space. An impossible one raises `InputError`.

    Parameters
    ----------
    top_m
        The depth of each layer's top in m.
    vp_m_s
        Each layer's P velocity in m/s.
    vs_m_s
        Each layer's S velocity in m/s.
    density_kg_m3
        Each layer's density in kg/m³.

    Examples
    --------
    >>> model = LayeredModel(top_m=[0, 25], vp_m_s=[500, 2000], vs_m_s=[200, 1000], density_kg_m3=[1900, 2500])
    >>> len(model), round(model.average_vs_m_s(30), 1)
    (2, 230.8)
    """

    top_m: Floats
    vp_m_s: Floats
    vs_m_s: Floats
    density_kg_m3: Floats

    def __post_init__(self) -> None:
        for name in ("top_m", "vp_m_s", "vs_m_s", "density_kg_m3"):
            values = np.array(getattr(self, name), dtype=float, ndmin=1)
            object.__setattr__(self, name, values)
            if values.ndim != 1 or not values.size or values.shape != self.top_m.shape:
                raise InputError(f"{name} does not have one value for each layer", hint="Give lists of one length")
        if not np.isfinite(self.top_m[0]):
            raise InputError("top_m is not a number", place="layer 1", hint="Give the depth of each layer's top")
        check_layers(self.thickness_m, self.vp_m_s, self.vs_m_s, self.density_kg_m3)

    @classmethod
    def from_columns(
        cls,
        top_m: ArrayLike,
        vp_m_s: ArrayLike = np.nan,
        vs_m_s: ArrayLike = np.nan,
        density_kg_m3: ArrayLike = np.nan,
        vp_vs: float = POISSON_SOLID,
    ) -> "LayeredModel":
        """A model from columns that may have gaps (NaN). One number stands for all layers.

        Parameters
        ----------
        top_m
            The depth of each layer's top in m.
        vp_m_s
            P velocities in m/s.
        vs_m_s
            S velocities in m/s. Each layer needs this or its P velocity.
        density_kg_m3
            Densities in kg/m³. A missing one is that usual in ground of the layer's Vs.
        vp_vs
            The ratio Vp/Vs that gives a missing velocity; by default √3.

        Returns
        -------
        The complete model.

        Examples
        --------
        >>> LayeredModel.from_columns(top_m=[0, 25], vs_m_s=[200, 1000], vp_vs=2).vp_m_s
        array([ 400., 2000.])
        """
        columns = (np.array(column, dtype=float, ndmin=1) for column in (top_m, vp_m_s, vs_m_s, density_kg_m3))
        top, vp, vs, density = np.broadcast_arrays(*columns)
        vp, vs = np.where(np.isnan(vp), vs * vp_vs, vp), np.where(np.isnan(vs), vp / vp_vs, vs)
        return cls(top, vp, vs, np.where(np.isnan(density), typical_density(vs), density))

    @classmethod
    def from_frame(cls, layers: "pd.DataFrame", vp_vs: float = POISSON_SOLID) -> "LayeredModel":
        """The model of a layers table, completed as in `from_columns`.

        Parameters
        ----------
        layers
            A table with `top_m`, one or both of `vp_m_s` and `vs_m_s`, and perhaps `density_kg_m3`.
        vp_vs
            The ratio Vp/Vs that gives a missing velocity; by default √3.

        Returns
        -------
        The complete model.

        Examples
        --------
        >>> import pandas as pd
        >>> LayeredModel.from_frame(pd.DataFrame({"top_m": [0, 25], "vp_m_s": [400, 2000]}), vp_vs=2).vs_m_s
        array([ 200., 1000.])
        """
        given = {name: layers[name] for name in ("vp_m_s", "vs_m_s", "density_kg_m3") if name in layers}
        return cls.from_columns(layers["top_m"], **given, vp_vs=vp_vs)

    def to_frame(self) -> "pd.DataFrame":
        """The model as a layers table.

        Returns
        -------
        A row for each layer, with `top_m`, `vp_m_s`, `vs_m_s` and `density_kg_m3`.

        Examples
        --------
        >>> LayeredModel([0], [2000], [1000], [2200]).to_frame()
           top_m  vp_m_s  vs_m_s  density_kg_m3
        0    0.0  2000.0  1000.0         2200.0
        """
        import pandas as pd

        return pd.DataFrame(vars(self))

    def __len__(self) -> int:
        return len(self.top_m)

    @property
    def thickness_m(self) -> Floats:
        """Each layer's thickness, with 0 for the half-space."""
        return np.diff(self.top_m, append=self.top_m[-1])

    @property
    def columns(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Thickness, Vp, Vs and density: the first four arguments of `phase_velocity`."""
        return self.thickness_m, self.vp_m_s, self.vs_m_s, self.density_kg_m3

    def layer_at(self, depth_m: ArrayLike) -> NDArray[np.intp]:
        """The layer at each depth. An interface belongs to the layer below it.

        Parameters
        ----------
        depth_m
            Depths in m.

        Returns
        -------
        Indices of layers, from 0.

        Examples
        --------
        >>> model = LayeredModel.from_columns(top_m=[0, 25], vs_m_s=[200, 1000])
        >>> model.layer_at([10, 25, 100]).tolist()
        [0, 1, 1]
        """
        return np.maximum(np.searchsorted(self.top_m, np.asarray(depth_m), side="right") - 1, 0)

    def thickness_above(self, depth_m: float) -> Floats:
        """How much of each layer lies above a depth.

        Parameters
        ----------
        depth_m
            The depth in m.

        Returns
        -------
        A thickness in m for each layer.

        Examples
        --------
        >>> model = LayeredModel.from_columns(top_m=[0, 25], vs_m_s=[200, 1000])
        >>> model.thickness_above(30)
        array([25.,  5.])
        """
        return thickness_above(self.top_m, depth_m)

    def delay_s(self, depth_m: float, phase: str = "S") -> float:
        """The vertical travel time from a depth to the model's top: Σ h/v over the layers above that depth.

        Parameters
        ----------
        depth_m
            The depth in m.
        phase
            `P` or `S`.

        Returns
        -------
        The time in s.

        Examples
        --------
        >>> model = LayeredModel.from_columns(top_m=[0, 25], vs_m_s=[200, 1000])
        >>> model.delay_s(25)
        0.125
        """
        return float(np.sum(self.thickness_above(depth_m) / {"P": self.vp_m_s, "S": self.vs_m_s}[phase]))

    def average_vs_m_s(self, depth_m: float) -> float:
        """Vs averaged by travel time down to a depth: Σ h / Σ (h/Vs), which at 30 m is Vs30.

        Parameters
        ----------
        depth_m
            The depth in m.

        Returns
        -------
        The velocity in m/s.

        Examples
        --------
        >>> model = LayeredModel.from_columns(top_m=[0, 25], vs_m_s=[200, 1000])
        >>> round(model.average_vs_m_s(30), 1)
        230.8
        """
        return float(average_vs_m_s(self.top_m, self.vs_m_s, depth_m))

    def split_at(self, depth_m: ArrayLike) -> "LayeredModel":
        """The same ground with further interfaces.

        Parameters
        ----------
        depth_m
            The depths of the new interfaces in m.

        Returns
        -------
        A model with more layers.

        Examples
        --------
        >>> model = LayeredModel.from_columns(top_m=[0, 25], vs_m_s=[200, 1000])
        >>> model.split_at([10, 40]).vs_m_s
        array([ 200.,  200., 1000., 1000.])
        """
        top_m = np.union1d(self.top_m, np.maximum(depth_m, self.top_m[0]))
        layer = self.layer_at(top_m)
        return LayeredModel(top_m, self.vp_m_s[layer], self.vs_m_s[layer], self.density_kg_m3[layer])


def thickness_above(top_m: Floats, depth_m: ArrayLike) -> Floats:
    """How much of each layer (last axis) lies above a depth, for one model or a batch."""
    depth = np.asarray(depth_m, dtype=float)[..., None]
    clipped = np.minimum(top_m, depth)
    return np.diff(clipped, append=np.broadcast_to(depth, (*clipped.shape[:-1], 1)))


def average_vs_m_s(top_m: Floats, vs_m_s: Floats, depth_m: Floats | float) -> Floats:
    """Vs averaged by travel time from the top down to a depth, for one model or a batch."""
    return (depth_m - top_m[..., 0]) / np.sum(thickness_above(top_m, depth_m) / vs_m_s, axis=-1)


def values_at(top_m: Floats, values: Floats, depth_m: Floats) -> Floats:
    """A property of a batch of models (model, layer) at some depths, as (model, depth)."""
    layer = np.zeros((len(top_m), len(depth_m)), dtype=np.intp)
    for interface_m in top_m.T[1:]:
        layer += interface_m[:, None] <= depth_m
    return np.take_along_axis(values, layer, axis=1)


def check_layers(thickness_m: Floats, vp_m_s: Floats, vs_m_s: Floats, density_kg_m3: Floats) -> None:
    """Raise an InputError that names the first impossible layer (last axis) of a model or a batch."""
    above_half_space = thickness_m[..., :-1]
    _require(
        np.isfinite(above_half_space) & (above_half_space >= 0),
        above_half_space,
        "the thickness is {:g} m",
        "List the layers from the top down, each with a finite thickness that is not negative",
    )
    for name, values in (("Vp", vp_m_s), ("Vs", vs_m_s), ("the density", density_kg_m3)):
        hint = "Give a finite value above zero (fluid layers are not supported)"
        _require(np.isfinite(values) & (values > 0), values, name + " is {:g}", hint)
    _require(
        3 * vp_m_s**2 > 4 * vs_m_s**2,
        vp_m_s / vs_m_s,
        "Vp is {:.3g} times Vs, but in any solid it is more than 1.155 times Vs",
        "Check that Vp and Vs are not swapped, and are in the same unit",
    )


def _require(holds: NDArray[np.bool_], values: Floats, cause: str, hint: str) -> None:
    if not holds.all():
        *model, layer = index = tuple(np.argwhere(~holds)[0].tolist())
        place = f"layer {layer + 1}" + (f" of the model at index {model}" if model else "")
        raise InputError(cause.format(values[index]), place=place, hint=hint)
