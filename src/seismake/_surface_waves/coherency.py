"""An array's measured coherency in one band of frequency, as an inversion takes it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    import xarray as xr

#: What the coherency of each component is called in a sentence or a legend.
COMPONENTS = ("vertical", "horizontal")


class Coherency(NamedTuple):
    """The real coherency of some pairs of sensors, on the vertical or on the horizontal components."""

    array: str
    component: str
    #: The frequency at which modes are computed, and the one at which the band's power is centred.
    frequency_hz: float
    centre_hz: float
    #: That of the single mode that would fit best. It need be no mode's, and only says what errors to expect.
    apparent_m_s: float
    #: The share by which that velocity may be off for the wave's being long against the array.
    long_wave_error: float
    #: The relative standard deviation of the wavenumber within the band.
    spread: float
    #: The share of the motion that is expected to be coherent, and its standard deviation.
    coherent: float
    coherent_sigma: float
    #: The expected size of the azimuthal harmonics of the noise.
    anisotropy: float
    #: Down to `sigma`, a value for each pair: its length and direction.
    distance_m: np.ndarray
    azimuth_rad: np.ndarray
    #: The coherency. That of horizontals is the radial plus the transverse one, over the whole horizontal power.
    value: np.ndarray
    #: For horizontals, the radial less the transverse one, which tells Love from Rayleigh waves; else zero.
    difference: np.ndarray
    #: The scatter of each of the two, apart from what the pairs share.
    sigma: np.ndarray
    #: Single values again. The share by which all velocities may be off for the noise's turning between pairs.
    direction_error: float = 0.0
    #: The share of the usual losses of coherence that the measured incoherent noise leaves room for.
    loss_scale: float = 1.0


_PAIR_FIELDS = Coherency._fields[Coherency._fields.index("distance_m") : Coherency._fields.index("sigma") + 1]


def coherency_variables(coherencies: Sequence[Coherency]) -> dict[str, Any]:
    """A product's `coherency_…` along the dimensions `band` and `pair`. Bands with fewer pairs are padded with NaN."""
    pairs = max((len(each.value) for each in coherencies), default=0)
    variables = {}
    for name in Coherency._fields if coherencies else ():
        values = [getattr(each, name) for each in coherencies]
        if name in _PAIR_FIELDS:
            values = [np.pad(np.asarray(row, float), (0, pairs - len(row)), constant_values=np.nan) for row in values]
        variables[f"coherency_{name}"] = ("band", "pair")[: 1 + (name in _PAIR_FIELDS)], np.array(values)
    return variables


def coherencies_of(dataset: xr.Dataset) -> list[Coherency]:
    """Undo `coherency_variables`."""
    if "coherency_value" not in dataset:
        return []
    columns = [dataset[f"coherency_{name}"].to_numpy() for name in Coherency._fields if f"coherency_{name}" in dataset]
    fields = [[row[np.isfinite(row)] for row in each] if each.ndim > 1 else each.tolist() for each in columns]
    return [Coherency(*values) for values in zip(*fields, strict=True)]
