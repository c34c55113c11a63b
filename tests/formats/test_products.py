"""NetCDF products."""

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from seismake import InputError
from seismake._core.encoding import decode, encode
from seismake.formats import read_product
from seismake.formats._products.netcdf import to_dataset, to_frame, write_product

FRAME = pd.DataFrame({"id": ["0252", "NA", "", "白山"], "time_s": [0.1, np.nan, 1e9, 2], "n": range(4), "ok": True})


def test_a_product_comes_back_whole_with_units_and_its_version(tmp_path):
    dataset = xr.Dataset({"cross": ("frequency_hz", [1 + 2j, 3j]), "delay_s": 0.5}, {"frequency_hz": [1.0, 2.0]})
    write_product(dataset, tmp_path / "a.nc", {"rule": "r"})
    read = read_product(tmp_path / "a.nc")
    xr.testing.assert_equal(read, dataset)
    assert read.attrs == {"rule": "r", "format_version": 1}
    assert (read.delay_s.units, read.frequency_hz.units) == ("s", "Hz")


@pytest.mark.parametrize("frame", [FRAME, FRAME[:0], pd.concat([FRAME] * 600, ignore_index=True)])
def test_a_table_survives_a_product_and_a_plan(tmp_path, frame):
    write_product(to_dataset(frame, "row"), tmp_path / "a.nc", {})
    pd.testing.assert_frame_equal(to_frame(read_product(tmp_path / "a.nc"), "row"), frame)
    pd.testing.assert_frame_equal(decode(encode({"picks": frame}))["picks"], frame)


def test_a_product_of_a_later_release_is_refused(tmp_path):
    write_product(xr.Dataset(), tmp_path / "a.nc", {})
    with netCDF4.Dataset(tmp_path / "a.nc", "a") as file:
        file.format_version = 99
    with pytest.raises(InputError, match="Upgrade"):
        read_product(tmp_path / "a.nc")
