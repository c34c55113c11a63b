import numpy as np
import pandas as pd
import pytest

from seismake._core.findings import collect_findings
from seismake.formats._tables.boreholes import read_boreholes
from seismake.hv._bedrock import fit_law, resonating_depth
from seismake.hv._depths import Site, profile_of_log, survey_law
from seismake.hv._map import SurveyMap
from seismake.hv._settings import Bedrock


def table_of(xy_m, f0_hz, status="measured"):
    columns = {"x_m": xy_m[:, 0], "y_m": xy_m[:, 1], "f0_hz": f0_hz, "f0_sigma_hz": 0.03 * f0_hz, "status": status}
    blank = dict.fromkeys(["latitude", "longitude", "elevation_m"], np.nan)
    return pd.DataFrame({"point": [f"P{n}" for n in range(len(xy_m))], "n_windows": 16} | columns | blank)


def grid_m(side=8):
    return 100.0 * np.indices((side, side)).reshape(2, -1).T


def told(make):
    with collect_findings() as findings:
        return make(), [(finding.code, *finding.subjects) for finding in findings]


@pytest.mark.parametrize("n_known", [1, 3, 12])
def test_a_fitted_law_holds_true_depths_at_its_stated_rate(n_known):
    rng, held = np.random.default_rng(n_known), []
    for _ in range(60):
        a_m, b, scatter = rng.uniform(40, 150), rng.uniform(-1.6, -0.9), rng.uniform(0.06, 0.3)
        f0_hz = np.exp(rng.uniform(-0.7, 2.3, n_known + 30))
        depth_m = a_m * f0_hz**b * rng.lognormal(0, scatter, len(f0_hz))
        found = fit_law(f0_hz[:n_known], depth_m[:n_known], np.zeros(n_known)).depths(f0_hz, 0)
        held.append(((found["depth_low_m"] < depth_m) & (depth_m < found["depth_high_m"]))[n_known:])
    assert 0.85 < np.mean(held) < 0.97


@pytest.mark.parametrize("ground", ["hills", "fault", "rough"])
def test_a_map_holds_the_true_peak_at_its_stated_rate(ground):
    held, errors = [], []
    for seed in range(5):
        rng = np.random.default_rng(seed)
        xy_m, waves = rng.uniform(0, 2000, (400, 2)), rng.normal(size=(2, 60)) / 300
        waves = waves * rng.lognormal(0, 1.2, 60) if ground == "rough" else waves
        truth = np.cos(xy_m @ waves + rng.uniform(0, 6.3, 60)).sum(axis=1) / 14
        truth += 0.8 * (xy_m[:, 0] > 900) * (ground == "fault") + rng.normal(0, 0.02, len(xy_m))
        survey, _ = told(lambda xy_m=xy_m, truth=truth: SurveyMap(table_of(xy_m[:150], np.exp(truth[:150]))))
        mean, sigma = survey.log_peak(xy_m[150:])
        known = np.isfinite(mean)
        assert known.mean() > 0.75
        held += (abs(mean - truth[150:]) < 1.645 * sigma)[known].tolist()
        errors += abs(mean - truth[150:])[known].tolist()
    assert 0.85 < np.mean(held) < 0.97 and np.median(errors) < (0.13 if ground == "rough" else 0.06)


def test_a_map_stops_at_holes_edges_and_rock():
    xy_m = grid_m(12)
    xy_m = xy_m[np.hypot(*(xy_m - 800).T) > 250]
    status = np.where(xy_m[:, 0] < 150, "no peak", "measured")
    status[(xy_m == [400, 300]).all(axis=1)] = "no peak"
    survey = SurveyMap(table_of(xy_m, np.exp(xy_m[:, 1] / 1000), status))
    places = {(550, 150): True, (800, 800): False, (1140, 300): True, (1170, 300): False, (410, 310): False}
    mean, _ = survey.log_peak(np.array(list(places), float))
    assert np.isfinite(mean).tolist() == list(places.values()) and mean[0] == pytest.approx(0.15, abs=0.005)


def test_a_line_of_points_gives_a_section_along_it_and_no_map_beside_it():
    xy_m = np.arange(12)[:, None] * np.array([30.0, 40.0])
    survey = SurveyMap(table_of(xy_m, 2 + np.arange(12) / 4).assign(elevation_m=np.arange(12.0)))
    assert np.isnan(survey.log_peak(np.array([[150 + 40, 200 - 30.0]]))[0]).all()
    for lines in (None, {"A": ["P0", (150, 200), "P11"]}):
        line = survey.sections(lines, None)
        np.testing.assert_allclose(line["f0_hz"], 2 + line["distance_m"] / 200, rtol=0.01)
        np.testing.assert_allclose(line["elevation_m"], line["distance_m"] / 50, atol=0.05)
        assert line["point"].unique().tolist() == survey.table["point"].tolist()
    assert told(lambda: survey.sections({"off": [(900, 0), (990, 0)]}, None))[1] == [("section_unsupported", "off")]


def test_slips_in_positions_and_peaks_are_told():
    xy_m, f0_hz = grid_m(), np.full(64, 2.0)
    assert told(lambda: SurveyMap(table_of(xy_m, f0_hz)))[1] == []
    xy_m[0], xy_m[1], xy_m[2], f0_hz[2], f0_hz[35] = np.nan, 9e4, xy_m[3], 4, 7
    survey, findings = told(lambda: SurveyMap(table_of(xy_m, f0_hz)))
    assert findings == [
        ("points_unplaced", "P0"),
        ("point_far", "P1"),
        ("points_disagree", "P2", "P3"),
        ("hv_peak_isolated", "P35"),
    ]
    assert survey.grid(None)["x_m"].max() < 800


def test_boreholes_find_their_peaks_and_a_blunder_is_left_out(tmp_path):
    xy_m = grid_m()
    survey = SurveyMap(table_of(xy_m, np.exp(xy_m[:, 0] / 400)))

    def depth(x_m):
        return 90 * np.exp(-1.3 * x_m / 400)

    rows = [f"B{n};{x_m};250;;{depth(x_m) * (3.28 if n == 3 else 1):.2f}" for n, x_m in enumerate(range(50, 700, 90))]
    rows += [f"named;;;P8;{depth(100):.2f}", "far;5000;0;;30", "dry;300;300;;"]
    (tmp_path / "holes.csv").write_text("\n".join(["Borehole;x (m);y (m);point;Depth to bedrock (m)", *rows]))
    (law, known), findings = told(lambda: survey_law(survey, None, read_boreholes(tmp_path / "holes.csv"), {}))
    assert findings == [("depth_unused", name) for name in ("B3", "far", "dry")]
    assert (law.a_m, law.b) == pytest.approx((90, -1.3), rel=0.01) and known["used"].sum() == 8


def test_a_study_gives_the_step_that_resonates_at_its_peak():
    profile = profile_of_log(pd.DataFrame({"top_m": [0, 5, 60], "vs_m_s": [120, 400, 900]}))
    assert resonating_depth(profile, 6)[0] == pytest.approx(5, rel=0.01)
    assert resonating_depth(profile, 1.5)[0] == pytest.approx(60, rel=0.01)
    assert np.isnan(resonating_depth(profile, 0.3)[0])
    assert np.isnan(resonating_depth(profile.assign(vs_low_m_s=profile["vs_m_s"].clip(upper=420)), 1.5)[0])
    sites = {
        "microtremor/own": Site({"verdict": "good", "hv_f0_hz": 1.5}, profile),
        "borehole/P3": Site({"verdict": "good"}, profile),
        "microtremor/bad": Site({"verdict": "doubtful", "hv_f0_hz": 1.5}, profile),
    }
    (law, known), _ = told(lambda: survey_law(SurveyMap(table_of(grid_m(2), np.full(4, 6.0))), None, None, sites))
    assert known["used"].tolist() == [True, True, False]
    assert known["law_depth_m"][:2].tolist() == pytest.approx([60, 5], rel=0.3) and law.b < -1.4


@pytest.mark.parametrize("given", [{}, {"a_m": 96}, {"a_m": 96, "b": 1.388}, {"vs_m_s": 200, "boreholes": "a.csv"}])
def test_half_a_law_or_two_laws_are_refused(given):
    with pytest.raises(ValueError, match=r"law|less than or equal"):
        Bedrock(**given)
