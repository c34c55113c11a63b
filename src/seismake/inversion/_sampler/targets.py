"""All that one inversion fits: points of curves, arrays' coherencies, shots' peaks, and H/V."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from seismake._surface_waves.coherency import Coherency, coherencies_of
from seismake._surface_waves.shot_peaks import shot_peaks_frame, shot_peaks_of
from seismake.inversion._sampler.curve import MIN_POINTS, Peak, peak_of, points_to_fit

if TYPE_CHECKING:
    import xarray as xr

#: H/V is fitted from this share of its peak's frequency up. Lower, body waves rule it, which no mode stands for.
_MIN_PEAK_SHARE = 0.7
#: H/V is fitted at this many frequencies an octave. They are those of arrays' bands, so they cost no further modes.
_HV_PER_OCTAVE = 4


@dataclass(frozen=True)
class Targets:
    """`points` are those of `points_to_fit`, and `hv` has `frequency_hz` and `hv`.

    The H/V `peak` deepens the models. It is fitted as the SH resonance only if there is no H/V curve.
    """

    points: pd.DataFrame
    crust: bool = False
    peak: Peak | None = None
    coherencies: Sequence[Coherency] = ()
    hv: pd.DataFrame = field(default_factory=lambda: pd.DataFrame({"frequency_hz": [], "hv": []}))
    #: The peaks of shots' images, as from `shot_peaks_frame`, by wave and frequency.
    shots: pd.DataFrame = field(default_factory=shot_peaks_frame)

    @property
    def span(self) -> pd.DataFrame:
        """`frequency_hz` and `velocity_m_s` of every wave that was measured, which set the scale of the models."""
        measured = [(each.frequency_hz, each.apparent_m_s) for each in self.coherencies]
        columns = ["frequency_hz", "velocity_m_s"]
        rows = [*self.points[columns].to_numpy(), *measured, *self.shots[columns].to_numpy()]
        return pd.DataFrame(rows, columns=columns, dtype=float)

    @property
    def enough(self) -> bool:
        """Whether there is enough to invert."""
        return max(len(self.points), self.span["frequency_hz"].nunique()) >= MIN_POINTS

    @property
    def resonance(self) -> Peak | None:
        """The peak, if it is fitted as the SH resonance."""
        return None if len(self.hv) else self.peak

    @property
    def from_records(self) -> bool:
        """Whether what an array or a line recorded is fitted, and not only curves that were read from it."""
        return bool(len(self.coherencies) or len(self.shots))

    @property
    def modal(self) -> bool:
        """Whether anything depends on the modes' shares of the motion."""
        return bool(self.from_records or len(self.hv) or (self.points["mode"] < 0).any())


def targets_of(product: xr.Dataset, crust: bool, use_hv: bool) -> Targets:
    """From a study's `targets.nc`.

    That has a curve's columns along `point`. It may have `coherency_variables`, an H/V curve as `hv` and `hv_hz`, and
    the attributes of a peak.
    """
    curve = pd.DataFrame({name: each.to_numpy() for name, each in product.items() if each.dims == ("point",)})
    peak = peak_of(product.attrs) if use_hv else None
    shots = shot_peaks_of(product).sort_values(["wave", "frequency_hz"], kind="stable", ignore_index=True)
    targets = Targets(points_to_fit(curve, crust), crust, peak, coherencies_of(product), shots=shots)
    if not (use_hv and targets.enough and "hv" in product):
        return targets
    hv = _hv_points(product["hv_hz"].to_numpy(), product["hv"].to_numpy(), targets)
    return replace(targets, hv=hv) if len(hv) >= MIN_POINTS else targets


def _hv_points(frequency_hz: np.ndarray, hv: np.ndarray, targets: Targets) -> pd.DataFrame:
    """The geometric mean of H/V in bands, over the frequencies of the other targets and down to a clear peak."""
    # Shots reach frequencies at which a station's H/V tells of its own footing.
    known_hz = (replace(targets, shots=targets.shots[:0]) if targets.coherencies else targets).span["frequency_hz"]
    least_hz = min(known_hz.min(), _MIN_PEAK_SHARE * targets.peak.frequency_hz if targets.peak else np.inf)
    anchor_hz = next(iter([*(each.frequency_hz for each in targets.coherencies), *targets.shots["frequency_hz"]]), 1.0)
    band = np.round(_HV_PER_OCTAVE * np.log2(frequency_hz / anchor_hz))
    means = np.exp(pd.Series(np.log(hv)).groupby(band).mean().dropna())
    points = pd.DataFrame({"frequency_hz": anchor_hz * 2 ** (means.index / _HV_PER_OCTAVE), "hv": means.to_numpy()})
    return points[points["frequency_hz"].between(0.999 * least_hz, 1.001 * known_hz.max())].reset_index(drop=True)
