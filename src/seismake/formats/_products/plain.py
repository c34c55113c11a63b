"""NetCDF products written without xarray, for jobs so short that importing it would be a third of their time.

A `measure_event` job of the teleseismic demo takes 0.89 CPU s and 85 MB this way, and 1.28 CPU s and 128 MB with
`write_product` (means of its ten jobs, on an AMD EPYC). A study has one such job for each earthquake.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from seismake.formats._products.cf import product_attributes, variable_attributes

#: Dimensions, values and attributes by name, as `xarray.Dataset` takes them.
Variables = dict[str, tuple[tuple[str, ...], np.ndarray, dict[str, Any]]]


def write_variables(variables: Variables, path: Path, stamp: Mapping[str, str]) -> None:
    """Write arrays of text or of real numbers, as `write_product` would."""
    with netCDF4.Dataset(path, "w") as stored:
        stored.setncatts(product_attributes(stamp))
        for name, (dimensions, values, attributes) in variables.items():
            for dimension, size in zip(dimensions, values.shape, strict=True):
                if dimension not in stored.dimensions:
                    stored.createDimension(dimension, size)
            text = values.dtype.kind in "UO"
            variable = stored.createVariable(name, str if text else values.dtype, dimensions)
            variable.setncatts(variable_attributes(name, not text, attributes))
            if values.size:
                variable[:] = values.astype(object) if text else values
