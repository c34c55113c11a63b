"""Dispersion picks as `spac.nc` and `fk.nc` store them, where a pick is called a `reading`."""

import pandas as pd
import xarray as xr

from seismake._surface_waves.picks import DispersionPick
from seismake.formats._products.netcdf import to_dataset, to_frame

_DIMENSION = "reading"
_RENAMED = {"weight": "support", "min_rad_m": "least_rad_m", "max_rad_m": "most_rad_m"}
_VARIABLES = {column: f"{_DIMENSION}_{_RENAMED.get(column, column)}" for column in DispersionPick._fields}


def with_picks(product: xr.Dataset, picks: pd.DataFrame) -> xr.Dataset:
    """A product with a table of picks added to it."""
    return product.merge(to_dataset(picks.rename(columns=_VARIABLES), _DIMENSION))


def picks_of(product: xr.Dataset) -> pd.DataFrame:
    """Undo `with_picks`."""
    return to_frame(product, _DIMENSION).rename(columns={stored: column for column, stored in _VARIABLES.items()})
