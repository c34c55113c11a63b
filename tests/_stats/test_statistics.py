"""Robust statistics, jackknives and angles against closed forms and SciPy."""

import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st

from seismake._stats.angles import circular_mean_rad, wrap_deg, wrap_rad
from seismake._stats.jackknife import jackknife_sigma
from seismake._stats.robust import median_and_error, robust_sigma


def test_the_robust_sigma_is_scipys():
    values = np.random.default_rng(0).standard_cauchy(101)
    expected = scipy.stats.median_abs_deviation(values, scale="normal")
    assert robust_sigma(values - np.median(values)) == pytest.approx(expected, rel=1e-5)


def test_a_medians_error_is_its_scatter():
    found = np.array([median_and_error(row, 3) for row in np.random.default_rng(1).normal(size=(2000, 101))])
    assert found[:, 1].mean() == pytest.approx(found[:, 0].std(), rel=0.05)
    assert median_and_error(np.array([1.0, np.nan, 3.0]), 3) == pytest.approx((2.0, np.nan), nan_ok=True)


def test_the_jackknife_of_a_mean_is_its_standard_error_over_the_parts_that_are_present():
    values = np.random.default_rng(2).normal(size=(8, 4))
    values[5:, 1] = values[1:, 2] = values[:, 3] = np.nan
    present = np.isfinite(values)
    with np.errstate(all="ignore"):
        replicates = (np.nansum(values, axis=0) - values) / (present.sum(axis=0) - 1)
    expected = [scipy.stats.sem(values[:, 0]), scipy.stats.sem(values[:5, 1]), np.inf, np.inf]
    assert jackknife_sigma(replicates, present=present) == pytest.approx(expected)
    assert jackknife_sigma(replicates[:, 0], values[:, 0].mean()) == pytest.approx(expected[0])


@given(st.floats(-179, 179), st.integers(-5, 5))
def test_whole_turns_change_no_angle(angle_deg, turns):
    assert wrap_deg(angle_deg + 360 * turns) == pytest.approx(angle_deg, abs=1e-9)
    assert np.degrees(wrap_rad(np.radians(angle_deg + 360 * turns))) == pytest.approx(angle_deg, abs=1e-9)


def test_the_circular_mean_is_scipys():
    angle_rad = wrap_rad(np.random.default_rng(3).normal(3, 0.5, (20, 3)))
    angle_rad[0, 0] = np.nan
    expected = scipy.stats.circmean(angle_rad, np.pi, -np.pi, axis=0, nan_policy="omit")
    assert circular_mean_rad(angle_rad, axis=0) == pytest.approx(expected)
