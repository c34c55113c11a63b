"""A study's smaller tables in one dataset, which is what its report draws from."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from seismake.teleseismic._results.curve import NetworkResult

_TABLES = {"event": "events", "measurement": "measurements", "triangle": "triangles", "channel": "stations"}


class Tables(NamedTuple):
    """The tables of `NetworkResult`; an event's `product` is the number of the file that holds it, or -1."""

    events: pd.DataFrame
    measurements: pd.DataFrame
    triangles: pd.DataFrame
    stations: pd.DataFrame
    residual_rad: xr.DataArray
    #: The share of the measured events whose records stayed in counts.
    uncorrected_share: float


def to_network(result: NetworkResult, period_s: np.ndarray, product_of: dict[str, int]) -> xr.Dataset:
    """Each table along its own dimension, whose name begins the names of its columns."""
    numbers = np.array([product_of.get(name, -1) for name in result.events["event_id"]], int)
    result = replace(result, events=result.events.assign(product=numbers))
    variables = {
        f"{dimension}_{name}": (dimension, column.to_numpy(None if pd.api.types.is_numeric_dtype(column) else str))
        for dimension, table in _TABLES.items()
        for name, column in getattr(result, table).items()
    }
    dataset = xr.Dataset(variables | {"residual_rad": (("period_s", "channel"), result.residual_rad)})
    return dataset.assign_coords(period_s=period_s).assign_attrs(uncorrected_share=result.uncorrected_share)


def from_network(dataset: xr.Dataset) -> Tables:
    """The tables that `to_network` stored."""
    tables = {
        table: pd.DataFrame(
            {
                str(name).removeprefix(f"{dimension}_"): values.to_numpy()
                for name, values in dataset.items()
                if values.dims == (dimension,)
            }
        )
        for dimension, table in _TABLES.items()
    }
    return Tables(**tables, residual_rad=dataset["residual_rad"], uncorrected_share=dataset.attrs["uncorrected_share"])
