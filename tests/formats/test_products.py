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
    assert read.attrs.items() >= {"rule": "r", "format_version": 1, "Conventions": "CF-1.11"}.items()
    assert (read.delay_s.units, read.frequency_hz.units) == ("s", "Hz")


@pytest.mark.parametrize(
    ("name", "units"),
    [
        ("cumulative_moment_n_m", "N m"),
        ("amplitude", "mm"),
        ("amplitude_counts", "count"),
        ("depths.amplitude_ratio", "1"),
        ("column_time_s", "seconds since 1970-01-01"),
        ("first_pick_s", "seconds since 1970-01-01"),
        ("travel_time_s", "s"),
        ("error_time_s", "s"),
        ("bend_per_km", "km-1"),
        ("slowness_s_km", "s km-1"),
        ("station_latitude", "degrees_north"),
    ],
)
def test_a_name_gives_the_units(name, units, tmp_path):
    write_product(xr.Dataset({name: ("row", [1.0])}), tmp_path / "a.nc", {})
    assert read_product(tmp_path / "a.nc")[name].units == units


def test_a_cf_reader_finds_times_places_and_whole_axes(tmp_path):
    variables = {"given_time_s": ("depth_m", [86_400.5]), "latitude": ("depth_m", [np.nan])}
    write_product(xr.Dataset(variables, {"depth_m": [2.0]}), tmp_path / "a.nc", {})
    with xr.open_dataset(tmp_path / "a.nc") as read:
        assert read.given_time_s[0] == np.datetime64("1970-01-02T00:00:00.5")
        assert (read.latitude.standard_name, read.depth_m.positive) == ("latitude", "down")
        assert "_FillValue" not in read.depth_m.encoding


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
