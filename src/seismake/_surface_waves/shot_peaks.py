"""The main ridge of a line's images, as an inversion takes it: where the peaks lie, and what the line could resolve."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import pandas as pd

if TYPE_CHECKING:
    import xarray as xr

#: Body waves shift a cylindrical beam's peak by about this share times the square of wavelength over mean offset.
NEAR_FIELD_ERROR = 0.04
#: `error` is a share of the velocity. The receivers lay at `offset_m` from the source, give or take `half_length_m`.
_COLUMNS = {"array": str, "wave": str} | dict.fromkeys(
    ["frequency_hz", "velocity_m_s", "error", "offset_m", "half_length_m"], float
)


def shot_peaks_frame(rows: Iterable[tuple[Any, ...]] = ()) -> pd.DataFrame:
    """A table with the right column types even if it is empty."""
    return pd.DataFrame(list(rows), columns=list(_COLUMNS)).astype(_COLUMNS)


def shot_peak_variables(peaks: pd.DataFrame) -> dict[str, Any]:
    """A product's `shot_…` along the dimension `shot_peak`; nothing if there are no peaks."""
    columns = _COLUMNS.items() if len(peaks) else ()
    return {f"shot_{name}": ("shot_peak", peaks[name].to_numpy().astype(kind)) for name, kind in columns}


def shot_peaks_of(dataset: xr.Dataset) -> pd.DataFrame:
    """Undo `shot_peak_variables`."""
    if "shot_error" not in dataset:
        return shot_peaks_frame()
    return pd.DataFrame({name: dataset[f"shot_{name}"].to_numpy() for name in _COLUMNS}).astype(_COLUMNS)
