"""NetCDF products: named dimensions, CF's attributes, a format version, and the same bytes for the same values."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from seismake._core.errors import InputError
from seismake.formats._products.cf import FORMAT_VERSION, product_attributes, variable_attributes

#: Longer columns are compressed, and their text is stored as characters: a NetCDF string takes 50 bytes, even if empty.
_LONG_COLUMN = 2000
#: The lowest level, which costs least time and already removes the padding of text.
_PACKED: dict[str, object] = {"zlib": True, "complevel": 1}


def write_product(dataset: xr.Dataset, path: Path, stamp: Mapping[str, str]) -> None:
    """Write a dataset with the attributes in `stamp`. A variable without units gets those that its name ends in."""
    stored = dataset.copy()
    for name, variable in dataset.variables.items():
        stored.variables[name].attrs = variable_attributes(str(name), variable.dtype.kind in "iufc", variable.attrs)
        # HDF5 stores complex numbers as a named type, whose header holds the time of writing.
        if variable.dtype.kind == "c":
            whole = stored[name]
            stored = stored.drop_vars([name]).assign({f"{name}_real": whole.real, f"{name}_imag": whole.imag})
    stored.attrs = dataset.attrs | product_attributes(stamp)
    long = {name: each for name, each in stored.variables.items() if each.ndim == 1 and each.size > _LONG_COLUMN}
    packed = {name: _PACKED | ({"dtype": "S1"} if each.dtype.kind in "OU" else {}) for name, each in long.items()}
    # CF allows no missing value along an axis.
    axes = [name for name in stored.indexes if stored[name].dtype.kind == "f"]
    encoding = packed | {name: packed.get(name, {}) | {"_FillValue": None} for name in axes}
    stored.drop_encoding().to_netcdf(path, engine="netcdf4", encoding=encoding)


def read_product(path: str | PathLike[str]) -> xr.Dataset:
    """A NetCDF product of this or any earlier release, loaded whole.

    Parameters
    ----------
    path
        A `.nc` file in a results folder.

    Returns
    -------
    The dataset. Each numeric variable has its `units`, complex ones are joined from their stored parts, and times stay
    seconds since 1970-01-01 UTC. The attributes say which rule, code and settings made it.

    Raises
    ------
    InputError
        If the file is missing, is no product, or comes from a later release.

    Examples
    --------
    >>> scan = read_product("tests/stored/format-1/teleseismic/kanto/moho_scan.nc")
    >>> scan.attrs["rule"], float(scan.attrs["depth_km"]), scan["moho_km"].attrs["units"]
    ('scan_moho', 40.5, 'km')
    """
    with open_product(path) as stored:
        dataset = stored.load()
    for name in [str(name).removesuffix("_real") for name in dataset.data_vars if str(name).endswith("_real")]:
        if f"{name}_imag" in dataset:
            real, imag = dataset[f"{name}_real"], dataset[f"{name}_imag"]
            dataset = dataset.drop_vars([real.name, imag.name])
            dataset[name] = real.copy(data=real.to_numpy() + 1j * imag.to_numpy())
    return dataset


def open_product(path: str | PathLike[str]) -> xr.Dataset:
    """A product as it is stored, read only where it is indexed; close it after use."""
    try:
        dataset = xr.open_dataset(path, engine="netcdf4", decode_times=False, decode_timedelta=False, cache=False)
    except OSError as error:
        raise InputError("it is missing or is no NetCDF file", path, hint="Make it with `seismake run`") from error
    version = dataset.attrs.get("format_version")
    if version is None or version > FORMAT_VERSION:
        dataset.close()
        if version is None:
            raise InputError("it has no format version, so it is no product of seismake", path)
        raise InputError(f"it has format version {version}, from a later release", path, hint="Upgrade seismake")
    return dataset


def to_dataset(frame: pd.DataFrame, dimension: str) -> xr.Dataset:
    """A table as variables along one dimension."""
    columns = {str(name): (dimension, _plain(column)) for name, column in frame.items()}
    return xr.Dataset(columns, attrs={str(key): value for key, value in frame.attrs.items()})


def to_frame(dataset: xr.Dataset, dimension: str) -> pd.DataFrame:
    """The variables that lie along just this dimension, as a table."""
    along = {name: variable for name, variable in dataset.variables.items() if variable.dims == (dimension,)}
    frame = pd.DataFrame({name: _shared_texts(variable.to_numpy()) for name, variable in along.items()})
    frame.attrs = dict(dataset.attrs)
    return frame


def _plain(column: pd.Series) -> np.ndarray:
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy()
    which, texts = pd.factorize(column)
    return np.array([*map(str, texts), ""], dtype=object if len(column) else str)[which]


def _shared_texts(values: np.ndarray) -> np.ndarray:
    """One string for all cells that are the same, of which a table of picks has millions."""
    if values.dtype.kind not in "OU" or not len(values):
        return values
    which, texts = pd.factorize(values.astype(object), use_na_sentinel=False)
    return texts[which]
