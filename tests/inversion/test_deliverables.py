"""What an engineer hands in: averages, amplification, a suite of profiles, and the comparison with a log."""

import io
import json

import numpy as np
import pandas as pd
import pytest
import swprepost
import xarray as xr

from seismake import InputError
from seismake._core.findings import collect_findings
from seismake.earth import LayeredModel, phase_velocity
from seismake.formats import read_curve, read_layers
from seismake.inversion._results.averages import average_rows
from seismake.inversion._results.ensemble import _profile
from seismake.inversion._results.estimates import Estimates
from seismake.inversion._results.log import compare_log
from seismake.inversion._results.site import describe_site
from seismake.inversion._study.site_files import site_files

SITE = LayeredModel([0, 18], [700, 1900], [220, 900], [1800, 2150])


def ensemble_about(scatter=0.03, shortest_m=4.0, longest_m=100.0, deepest_m=200.0):
    """Models whose soil scatters about that of `SITE`, with a third layer beyond any reach."""
    random, ones = np.random.default_rng(0), np.ones((400, 1))
    columns = {
        "top_m": ones * [0, 18, 190],
        "vp_m_s": ones * [700, 1900, 5000],
        "vs_m_s": [220, 900, 2500] * np.exp(random.normal(0, [scatter, 0, 0], (400, 3))),
        "density_kg_m3": ones * [1800, 2150, 2500],
        "prior_top_m": ones * [0, 18, 190],
        "prior_vs_m_s": 400 * np.exp(random.normal(0, 0.5, (400, 3))),
    }
    attrs = {"shortest_wavelength_m": shortest_m, "longest_wavelength_m": longest_m, "reach_m": longest_m / 2}
    attrs |= {"lowest_hz": 2.0, "highest_hz": 30.0, "best_draw": 0}
    ensemble = xr.Dataset({name: (("draw", "layer"), values) for name, values in columns.items()}, attrs=attrs)
    return ensemble.merge(_profile(ensemble, np.arange(0, deepest_m + 0.1, 0.5)), combine_attrs="override")


@pytest.fixture(scope="module")
def tables():
    ensemble, estimates = ensemble_about(), Estimates()
    ensemble.update(describe_site(ensemble, 760, estimates))
    files = site_files(ensemble.assign_attrs(summary=json.dumps(estimates.summary | {"resolved_depth_m": 50})))
    return {name: pd.read_csv(io.BytesIO(content)) for name, content in files.items() if name.endswith(".csv")}


def test_the_averages_are_by_travel_time(tables):
    averages = tables["vs_averages.csv"].set_index("depth_m")
    expected = [220, 220, 220, *(depth_m / (18 / 220 + (depth_m - 18) / 900) for depth_m in (20, 30, 50)), np.nan]
    assert averages["vs_m_s"].tolist() == pytest.approx(expected, rel=0.005, nan_ok=True)
    assert averages.loc[5, ["vs_low_m_s", "vs_high_m_s"]].tolist() == pytest.approx([209.4, 231.1], rel=0.01)


@pytest.mark.parametrize(
    ("survey", "given_m"),
    [
        ({"longest_m": 29.6}, [5, 10, 15]),
        ({"longest_m": 31}, [5, 10, 15, 20, 30]),
        ({"shortest_m": 50, "longest_m": 400}, [20, 30, 50, 100]),
        ({"longest_m": 400, "deepest_m": 60}, [5, 10, 15, 20, 30, 50]),
        ({"scatter": 0.7}, []),
    ],
)
def test_an_average_that_the_data_leave_open_is_blank_with_a_reason(survey, given_m):
    rows = average_rows(ensemble_about(**survey))
    assert [row["depth_m"] for row in rows if row["vs_m_s"]] == given_m
    assert all(bool(row["reason"]) != bool(row["vs_low_m_s"]) for row in rows)


def test_the_amplification_is_that_of_the_suite_by_the_closed_form(tables):
    """One damped layer on a damped half-space: Kramer (1996), section 7.2."""
    suite, table = tables["profile_suite.csv"], tables["amplification.csv"]
    soil, rock = (suite[suite["layer"] == layer] for layer in (1, 2))
    assert len(soil) == len(rock) == len(suite) / 2 == 250
    assert rock["thickness_m"].isna().all()
    assert soil["unit_weight_kn_m3"].to_numpy() == pytest.approx(17.652)
    ratio = soil.eval("vs_m_s * density_kg_m3").to_numpy() / rock.eval("vs_m_s * density_kg_m3").to_numpy()
    phase = np.outer(2 * np.pi * table["frequency_hz"], soil.eval("thickness_m / vs_m_s")) / np.sqrt(1 + 0.04j)
    gains = np.percentile(
        1 / abs(np.cos(phase) + 1j * ratio * np.sin(phase)), [50, 5, 95], axis=1, method="inverted_cdf"
    )
    error = abs(table[["amplification", "amplification_low", "amplification_high"]].to_numpy().T / gains - 1)
    assert error.max() < 0.01


@pytest.mark.parametrize(
    ("top_m", "vs_m_s", "depth_m", "share", "agrees"),
    [
        ([0, 18], [220, 900], 27, 1, True),
        # Thin layers of the same travel time, and a log that ends above the rock.
        ([0, 2, 4, 6, 8, 10], [180, 283, 180, 283, 180, 283], 15, 0, True),
        ([0, 18], [160, 900], 27, 1 / 3, False),
        ([0, 18, 60], [722, 2953, 2953], 50, 0, False),
    ],
)
def test_a_log_is_judged_by_its_travel_times_as_deep_as_both_reach(top_m, vs_m_s, depth_m, share, agrees):
    ensemble, log = ensemble_about(), LayeredModel.from_columns(top_m, vs_m_s=vs_m_s)
    with collect_findings() as findings:
        told = compare_log(ensemble, {"resolved_depth_m": 50, "vs_averages": average_rows(ensemble)}, log).summary
    assert (told["compared_depth_m"], told["agrees"]) == (depth_m, agrees)
    assert told["share_in_band"] == pytest.approx(share, abs=0.02)
    assert [(finding.code, finding.level) for finding in findings] == [("log_disagrees", "doubt")] * (not agrees)


@pytest.mark.parametrize(
    ("log", "message"), [("top_m,vp_m_s\n0,500\n", "has no Vs from 0 m"), ("top_m,vs_m_s\n2,200\n", "begins at 2 m")]
)
def test_a_log_that_cannot_be_compared_is_refused(plan, tmp_path, log, message):
    (tmp_path / "log.csv").write_text(log)
    (tmp_path / "curve.txt").write_text("2 0.002\n4 0.003\n8 0.004\n")
    (tmp_path / "campaign.yaml").write_text("microtremor: {site: {dispersion: curve.txt, log: log.csv}}")
    with pytest.raises(InputError, match=message):
        plan(tmp_path / "campaign.yaml")


@pytest.mark.slow
def test_from_a_dinver_target_and_a_log_to_what_is_handed_in(seismake, tmp_path):
    frequency_hz = np.geomspace(3, 30, 16)
    velocity_m_s = phase_velocity(*SITE.columns, frequency_hz)
    swprepost.ModalTarget(frequency_hz, velocity_m_s, 0.02 * velocity_m_s).to_txt_dinver(tmp_path / "target.txt")
    SITE.to_frame().to_csv(tmp_path / "log.csv", index=False)
    (tmp_path / "campaign.yaml").write_text(
        "microtremor: {site: {dispersion: target.txt, log: log.csv, inversion: {chains: 2},\n"
        "  position: {latitude: 35.5, longitude: 139.5}}}"
    )
    seismake("run", tmp_path / "campaign.yaml", "--cores", 1)
    study = tmp_path / "results" / "microtremor" / "site"
    found = json.loads((study / "summary.json").read_bytes())
    assert found["log"]["agrees"]
    assert found["log"]["vs30_m_s"] == 315.3
    averages = pd.read_csv(study / "vs_averages.csv", index_col="depth_m")
    assert averages.loc[30, "vs_m_s"] == found["vs30_m_s"]
    assert averages.loc[10, "vs_low_m_s"] < 220 < averages.loc[10, "vs_high_m_s"]
    suite = swprepost.GroundModelSuite.from_geopsy(study / "exchange" / "geopsy_suite.txt")
    assert np.median(suite.vs30()) == pytest.approx(found["vs30_m_s"], rel=0.02)
    best = read_layers(study / "exchange" / "geopsy_model.txt")
    pd.testing.assert_frame_equal(best, read_layers(study / "model.csv"), rtol=1e-4)
    assert read_curve(study / "exchange" / "dinver_rayleigh_0.txt")["velocity_m_s"].tolist() == pytest.approx(
        velocity_m_s
    )
    (site,) = pd.read_csv(tmp_path / "results" / "sites.csv").to_dict("records")
    assert (site["latitude"], site["longitude"], site["vs30_m_s"]) == (35.5, 139.5, found["vs30_m_s"])
    (tmp_path / "log.csv").write_text("top_m,vs_m_s\n0,150\n18,900\n")
    assert "Ran 1 job" in seismake("run", tmp_path / "campaign.yaml", "--cores", 1).output
    assert json.loads((study / "summary.json").read_bytes())["verdict"] == "doubtful"
