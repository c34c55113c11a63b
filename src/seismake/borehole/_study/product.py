"""A borehole study's curves, tables and summary as one product, which is all that its report reads."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING

import pandas as pd
import xarray as xr

from seismake.formats._products.netcdf import to_dataset, to_frame

if TYPE_CHECKING:
    from seismake.borehole._results.combine import BoreholeResults
    from seismake.earth._model import LayeredModel

_TABLES = ("depths", "velocities", "event_depths", "sensors", "faults", "peaks", "log")


def with_tables(results: BoreholeResults, log: LayeredModel | None) -> xr.Dataset:
    """The curves, with each table's columns as `<table>.<column>` along the dimension `<table>`."""
    tables = results.tables | {"log": log.to_frame() if log else pd.DataFrame({"top_m": []})}
    # `warnings` is a part of the stored format. The report takes its findings from the product's stamp.
    dataset = results.curves.assign_attrs(summary=json.dumps(results.summary), warnings=json.dumps(results.warnings))
    for name in _TABLES:
        dataset = dataset.assign(to_dataset(tables[name].add_prefix(f"{name}."), name))
    for name in ("peak_top", "peak_deep", "noise_top", "noise_deep"):
        dataset[f"event_depths.{name}"].attrs["units"] = dataset.attrs["unit"] or "counts"
    return dataset


def tables_of(dataset: xr.Dataset) -> dict[str, pd.DataFrame]:
    """The tables that `with_tables` stored."""
    return {name: to_frame(dataset, name).rename(columns=lambda column: column.partition(".")[2]) for name in _TABLES}
