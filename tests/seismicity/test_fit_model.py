"""A velocity model from the picks: against rays of the tests' own, and from a campaign file."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

from seismake._core.errors import InputError
from seismake._core.findings import collect_findings
from seismake.formats._tables.writer import write_table
from seismake.seismicity._velocity.layering import Layering

from .layered_rays import UNEVENNESS, case, first_arrival_s
from .model_trials import against_truth, fitted, held
from .straight_rays import SPEEDS_KM_S, earthquakes, misses_km, network, picks_of

QUICK = {"starts": 2, "samples": 10}


def fitted_with_findings(bulletin, **settings):
    with collect_findings() as findings:
        fit, catalog = fitted(bulletin, **settings)
    return fit, catalog, {finding.code: finding for finding in findings}


@pytest.fixture
def campaign(tmp_path):
    """`campaign(**keys)` writes a study of a small simulated network."""
    bulletin = case(np.random.default_rng(0), n_stations=10, n_events=24)
    for name in "picks", "stations", "events", "start":
        write_table(getattr(bulletin, name), tmp_path / f"{name}.csv")

    def write(**keys):
        study = {"picks": "picks.csv", "stations": "stations.csv", "model": "start.csv", "fit_model": QUICK} | keys
        (tmp_path / "campaign.yaml").write_text(json.dumps({"seismicity": {"swarm": study}}))
        return tmp_path / "campaign.yaml"

    return write


def test_the_simulators_rays_are_the_closed_forms():
    ends = np.array([3.0, 80.0]), np.array([4.0, 4.0]), np.zeros(2)
    expected_s = [5 / 4, 80 / 5 + 16 * np.sqrt(1 / 16 - 1 / 25)]
    assert first_arrival_s(np.array([0, 10.0]), np.array([4.0, 5.0]), *ends) == pytest.approx(expected_s)


def test_freed_layers_are_the_same_ground_and_never_cross():
    given = Layering(np.array([0, 2e3, 30e3]), np.array([[4e3, 6e3, 8e3], [2e3, 3.5e3, 4.5e3]]), -800, 5e3)
    free = given.freed(12e3)
    assert len(free.top_m) > 6
    assert free.averaged_m_s(free.given, given.edges_m(12e3)) == pytest.approx(given.velocity_m_s)
    for vector in np.random.default_rng(0).normal(0, 10, (50, len(free.given))):
        assert (np.diff(free.tops_m(vector)) > 0).all()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"locate": False, "events": "events.csv"}, "keeps them"),
        ({"picks": None, "events": "events.csv"}, "needs picks"),
        ({"locate": {"corrections": "delays.csv"}}, "solves for the station corrections"),
    ],
)
def test_a_fit_that_contradicts_the_study_is_refused(campaign, plan, keys, message):
    with pytest.raises(InputError, match=message):
        plan(campaign(**keys))


def test_too_few_events_keep_the_given_model():
    bulletin = case(np.random.default_rng(0), n_events=3)
    fit, catalog, findings = fitted_with_findings(bulletin)
    assert findings["model_not_fitted"].level == "doubt"
    assert 1000 * fit.layers["vp_km_s"].to_numpy() == pytest.approx(bulletin.start["vp_m_s"], abs=0.1)
    assert fit.layers["vp_sigma_km_s"].isna().all() and (catalog["status"] == "located").all()


@pytest.mark.slow
@pytest.mark.parametrize("ground", ["layers", "gradient", "uneven"])
def test_errors_hold_on_spoiled_networks(ground):
    tables = []
    for seed in range(4):
        bulletin = case(np.random.default_rng(seed), ground, n_events=40)
        fit, catalog, findings = fitted_with_findings(bulletin, starts=3, samples=12)
        assert all(finding.level != "doubt" for finding in findings.values())
        assert not fit.layers.iloc[-1][["vp_resolved", "vs_resolved", "vp_rays"]].any()
        tables.append(against_truth(bulletin, fit, catalog))
    velocities, _, depths = (pd.concat(each) for each in zip(*tables, strict=True))
    # A network's misses go together, so four of them give the rate of 90% only roughly.
    assert held(velocities) > 0.75 and held(depths) > 0.75
    assert velocities.query("resolved")["miss"].abs().median() < 0.025 + UNEVENNESS * (ground == "uneven")
    assert depths["miss"].abs().median() < depths["before"].abs().median() / 2
    assert depths["error"].median() < 2


@pytest.mark.slow
@pytest.mark.parametrize("radius_km", [0.3, 15])
def test_a_half_space_is_found_at_any_scale(radius_km):
    random = np.random.default_rng(0)
    stations, events = network(random, 10, radius_km), earthquakes(random, 30, radius_km / 3, radius_km / 2)
    picks = picks_of(random, events, stations, radius_km / 1000).assign(uncertainty_s=radius_km / 1000)
    bulletin = case(random, n_events=1)._replace(picks=picks, stations=stations, start=5.0)
    fit, catalog, findings = fitted_with_findings(bulletin, **QUICK)
    assert fit.layers.loc[0, ["vp_km_s", "vs_km_s"]].tolist() == pytest.approx(list(SPEEDS_KM_S.values()), rel=0.015)
    assert np.median(abs(misses_km(catalog, events)[:, 2])) < radius_km / 50
    assert not findings


@pytest.mark.slow
def test_without_s_picks_no_vs_is_resolved():
    fit, _, findings = fitted_with_findings(case(np.random.default_rng(0), phases="P"), **QUICK)
    assert not fit.layers[["vs_resolved", "vs_rays"]].any(axis=None)
    assert "Vs at any depth" in findings["layers_unresolved"].message
    assert set(fit.corrections["phase"]) == {"P"}


@pytest.mark.slow
def test_wrong_clocks_do_not_bend_the_model():
    bulletin = case(np.random.default_rng(0))
    late_s = bulletin.picks["station"].map({"S2": 1.0, "S7": 30.0}).fillna(0)
    picks = bulletin.picks.assign(time_s=bulletin.picks["time_s"] + late_s)
    fit, catalog, _ = fitted_with_findings(bulletin._replace(picks=picks), **QUICK)
    velocities, _, depths = against_truth(bulletin, fit, catalog)
    assert velocities.query("resolved")["miss"].abs().median() < 0.02 and depths["miss"].abs().median() < 0.5
    own = fit.corrections.query("station == 'S2'")["correction_s"].to_numpy()
    assert own == pytest.approx(1 + bulletin.delays_s[2], abs=0.2)


@pytest.mark.slow
def test_a_half_space_over_a_steep_gradient_is_too_coarse():
    bulletin = case(np.random.default_rng(0), "gradient", n_stations=20, radius_km=35)
    assert "layers_too_coarse" in fitted_with_findings(bulletin._replace(start=5.8), **QUICK)[2]


@pytest.mark.slow
def test_the_written_model_and_corrections_give_the_catalogue_again(campaign, seismake, tmp_path):
    folder = tmp_path / "results/seismicity/swarm"
    seismake("run", campaign(), "--cores", "1")
    first = pd.read_csv(folder / "catalog.csv")
    assert {"velocity_model", "model_before_after", "wadati"} <= {path.stem for path in folder.glob("figures/*")}
    for name in "model.csv", "corrections.csv":
        shutil.copy(folder / name, tmp_path)
    seismake("run", campaign(fit_model=False, model="model.csv", locate={"corrections": "corrections.csv"}))
    again, place = pd.read_csv(folder / "catalog.csv"), ["latitude", "longitude", "depth_km"]
    pd.testing.assert_frame_equal(again[place], first[place], atol=1e-3)
    assert (first["error_depth_km"] > again["error_depth_km"]).all()
    assert not (folder / "model.csv").exists()
    assert json.loads((folder / "summary.json").read_bytes())["verdict"] == "good"


@pytest.mark.slow
def test_amatrice_from_two_poor_starts_gives_depths_that_agree_within_their_errors(field_study):
    slow, fast = (pd.read_csv(field_study("amatrice-model", name=name) / "catalog.csv") for name in ("slow", "fast"))
    allowed_km = np.hypot(slow["error_depth_model_km"], fast["error_depth_model_km"])
    assert (abs(slow["depth_km"] - fast["depth_km"]) < allowed_km).mean() > 0.9
