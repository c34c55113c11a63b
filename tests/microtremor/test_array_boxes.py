"""What a drag over a plot sets: entries of `bands` that select by velocity, and `hv.trim_hz`."""

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from seismake._core.findings import collect_findings
from seismake._surface_waves.picks import DispersionPick, picks_frame
from seismake.microtremor import measure_hv
from seismake.microtremor._curves import dispersion_curves, ridge_curves
from seismake.microtremor._step_settings import Band, DispersionSettings
from seismake.microtremor._targets import site_targets
from seismake.signal._records.record import Record
from seismake.signal._spectral.frequency_grid import grid_hz

STEPS = np.arange(24, 49)
#: Around the ridge from 8 to 11.3 Hz. The second method's picks lie above it.
BOX = {"min_hz": 7.9, "max_hz": 11.4, "min_m_s": 190, "max_m_s": 204}


def picks():
    """A ridge at 200 m/s from 4 to 16 Hz that is too long below 5.2 Hz, and three picks at 400 m/s that form none."""
    limit = 2 * np.pi * 5.2 / 200
    found = [
        DispersionPick(method, "rayleigh", step, float(grid_hz(step)), velocity_m_s, 0.02, 1.0, limit)
        for step in STEPS
        for method, velocity_m_s in (("capon", 195.0), ("beam", 205.0))
    ]
    found += [
        DispersionPick("capon", "rayleigh", step, float(grid_hz(step)), 400.0, 0.02, 0.2) for step in (43, 44, 45)
    ]
    return picks_frame(found).assign(array="array")


def combined(*bands):
    with collect_findings() as findings:
        table = dispersion_curves(picks(), DispersionSettings(), [Band(**band) for band in bands])
    table = table[table["method"] == "combined"]
    return table.set_index(np.round(12 * np.log2(table["frequency_hz"])).astype(int)), [each.code for each in findings]


def test_a_box_takes_whole_points_and_a_later_one_brings_them_back():
    table, _ = combined(BOX | {"use": False}, BOX | {"min_hz": 10, "as_mode": 1})
    assert table.query("reason == 'trimmed'").index.tolist() == [36, 37, 38, 39]
    assert table.query("usable and mode == 1").index.tolist() == [40, 41, 42]
    assert table.query("usable and mode == 0").index.tolist() == [*range(29, 36), *range(43, 49)]
    assert table["velocity_m_s"].to_numpy() == pytest.approx(200, abs=0.1)


@pytest.mark.parametrize(("accept", "accepted"), [(False, []), (True, [24, 25, 26, 27, 28])])
def test_only_accept_overrules_the_limits(accept, accepted):
    table, codes = combined(BOX | {"min_hz": 3, "as_mode": 0, "accept": accept})
    assert table.query("accepted").index.tolist() == accepted
    assert table["usable"].sum() == 20 + len(accepted)
    assert ("points_accepted" in codes) == accept


def test_a_box_gives_the_inversion_picks_that_lie_on_no_ridge_and_leaves_the_slowest_alone():
    box = Band(min_hz=10, min_m_s=300, as_mode=1)
    curves = ridge_curves(picks(), DispersionSettings(), [box])
    stated = curves.loc[curves["stated"], ["step", "mode", "velocity_m_s", "reason"]].round()
    assert stated.to_numpy().tolist() == [[step, 1, 400, ""] for step in (43, 44, 45)]
    assert not curves["boxed"].any()
    trimmed = ridge_curves(picks(), DispersionSettings(), [Band(**BOX, use=False)])
    assert trimmed.loc[trimmed["boxed"], "step"].tolist() == list(range(36, 43))


def test_an_empty_box_changes_nothing_and_says_so():
    table, codes = combined(BOX | {"min_m_s": 900, "max_m_s": 999, "use": False})
    pd.testing.assert_frame_equal(table, combined()[0])
    assert "band_unmatched" in codes


def test_a_box_names_no_ridge():
    with pytest.raises(ValidationError, match="use as_mode"):
        Band(**BOX, mode=1)


def test_a_trimmed_stretch_of_hv_is_not_inverted():
    rows = np.random.default_rng(0).normal(size=(3, 12_000))
    records = [Record(f"XX.A..HH{way}", 0.0, 50.0, row) for way, row in zip("ZNE", rows, strict=True)]
    with collect_findings():
        hv = measure_hv(records, trim_hz=[(2, 4)])
    fitted_hz = site_targets([], picks(), None, hv, DispersionSettings())["hv_hz"].to_numpy()
    assert [fitted_hz[fitted_hz < 3].max(), fitted_hz[fitted_hz > 3].min()] == pytest.approx([2, 4], rel=0.03)
