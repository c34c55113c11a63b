"""A finding reaches whoever is listening, and stays with the result."""

import dataclasses

import pandas as pd
import pytest
import xarray as xr

from seismake import Finding, InputError, findings_of
from seismake._core.findings import InputWarning, collect_findings, returns_findings, warn, warn_of_input
from seismake.formats import read_product
from seismake.formats._products.netcdf import write_product

DEAD = Finding("sensor_dead", "白山 is dead.", ("白山",))


@dataclasses.dataclass(frozen=True)
class Result:
    findings: list = dataclasses.field(default_factory=list)


@returns_findings
def measure(result, times=2):
    for _ in range(times):
        warn(DEAD.code, DEAD.message, "白山")
    if result is None:
        raise InputError("nothing is left")
    return result


@pytest.mark.parametrize("make", [pd.DataFrame, xr.Dataset, Result, lambda: (pd.DataFrame(), pd.DataFrame())])
def test_a_result_keeps_its_findings_once_and_the_caller_gets_them_too(make):
    with collect_findings() as found:
        result = measure(make())
    assert findings_of(result) == found == [DEAD]
    assert findings_of(measure(result, times=0)) == []


def test_a_notebook_sees_a_warning_even_if_the_call_then_fails():
    with pytest.warns(InputWarning, match="is dead"), pytest.raises(InputError):
        measure(None)


def test_findings_survive_a_product(tmp_path):
    with collect_findings():
        write_product(measure(xr.Dataset()), tmp_path / "a.nc", {})
    assert findings_of(read_product(tmp_path / "a.nc")) == [DEAD]


def test_the_messages_of_an_older_product_are_findings():
    assert findings_of(xr.Dataset(attrs={"job_warnings": '["A gap."]'})) == [Finding("uncoded", "A gap.")]


def test_a_file_goes_by_its_name_alone():
    with collect_findings() as found:
        warn_of_input("row_skipped", "It is empty", "/data/a.csv", "line 2", "Fill it in")
    assert found == [Finding("row_skipped", "a.csv, line 2: It is empty. Fill it in.", ("a.csv",))]


def test_a_hint_may_still_be_called_a_cure():
    error = InputError("it is empty", cure="Fill it in")
    assert (error.hint, error.cure, str(error)) == ("Fill it in", "Fill it in", "it is empty. Fill it in.")
