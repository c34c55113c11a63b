"""Dispersion picks as `spac.nc`, `fk.nc` and `masw.nc` store them, where a pick is called a `reading`."""

from collections.abc import Iterable, Sequence

import pandas as pd
import xarray as xr

from seismake._surface_waves.picks import DispersionPick, picks_frame
from seismake.formats._products.netcdf import to_dataset, to_frame

_DIMENSION = "reading"
_RENAMED = {"weight": "support", "min_rad_m": "least_rad_m", "max_rad_m": "most_rad_m"}
_VARIABLES = {column: f"{_DIMENSION}_{_RENAMED.get(column, column)}" for column in (*DispersionPick._fields, "array")}


def with_picks(product: xr.Dataset, picks: pd.DataFrame) -> xr.Dataset:
    """A product with a table of picks added to it."""
    return product.merge(to_dataset(picks.rename(columns=_VARIABLES), _DIMENSION))


def _picks_of(product: xr.Dataset) -> pd.DataFrame:
    """Undo `with_picks`."""
    return to_frame(product, _DIMENSION).rename(columns={stored: column for column, stored in _VARIABLES.items()})


def study_picks(
    arrays: Sequence[str], spac: Iterable[xr.Dataset], fk: Iterable[xr.Dataset], masw: Iterable[xr.Dataset] = ()
) -> pd.DataFrame:
    """The picks in both products of each array and in that of the shots, with their names under `array`."""
    tables = [
        _picks_of(product).assign(array=name)
        for products in (spac, fk)
        for name, product in zip(arrays, products, strict=True)
    ]
    tables += map(_picks_of, masw)
    return pd.concat([table for table in tables if len(table)] or [picks_frame([])], ignore_index=True)
