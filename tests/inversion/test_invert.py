"""Whole inversions of curves whose ground is known."""

from unittest import mock

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from seismake import InputError
from seismake._core.findings import collect_findings, findings_of
from seismake.earth import LayeredModel, phase_velocity
from seismake.earth._model import values_at
from seismake.inversion import InversionSettings, best_model, invert, profile, summary
from seismake.inversion._results.ensemble import join_chains
from seismake.inversion._sampler.chain import run_chain
from seismake.inversion._sampler.curve import points_to_fit
from seismake.inversion._sampler.targets import Targets
from seismake.inversion._study.report import add_checks, add_profile
from seismake.report._page import Page

pytestmark = pytest.mark.filterwarnings("ignore::seismake._core.findings.InputWarning")
#: Vs30 is 30 / (18/220 + 12/900) = 315.3 m/s.
SITE = LayeredModel([0, 18], [700, 1900], [220, 900], [1800, 2150])
CRUST = LayeredModel([0, 2e3, 15e3, 42e3], [4500, 6000, 6700, 8050], [2600, 3500, 3800, 4500], [2450, 2720, 2900, 3330])


def curve_of(model, low_hz, high_hz, wave="rayleigh", mode=0, noise=0.02, count=16, spherical=False):
    frequency_hz = np.geomspace(low_hz, high_hz, count)
    true = phase_velocity(*model.columns, frequency_hz, wave, mode, spherical=spherical)
    measured = true * np.random.default_rng([mode, len(wave)]).normal(1, noise, count)
    return pd.DataFrame(
        {"frequency_hz": frequency_hz, "velocity_m_s": measured, "sigma_m_s": noise * true, "wave": wave, "mode": mode}
    )


def quick(curve, crust=False, hv_f0_hz=None, **settings):
    """Two short chains that do not lengthen themselves."""
    settings = InversionSettings(**{"chains": 2, "effort": 0.5} | settings)
    with mock.patch("seismake.inversion._sampler.chain._MAX_DOUBLINGS", 0):
        return invert(curve, settings, crust=crust, hv_f0_hz=hv_f0_hz)


def add_inversion(page, ensemble):
    found = add_profile(page, ensemble)
    add_checks(page, ensemble)
    return found


def targets(curve):
    return Targets(points_to_fit(curve, False))


def holds(found, name, unit, truth):
    return found[f"{name}_low_{unit}"] <= truth <= found[f"{name}_high_{unit}"]


def codes(ensemble):
    """The subjects of each finding, by its code."""
    findings = findings_of(ensemble)
    assert summary(ensemble)["warnings"] == [finding.message for finding in findings]
    return {finding.code: finding.subjects for finding in findings}


@pytest.fixture(scope="module")
def site():
    return invert(curve_of(SITE, 2, 30, count=24), InversionSettings(chains=2))


def test_a_sites_numbers_hold_the_truth(site):
    found = summary(site)
    assert found["converged"] and not found["warnings"] and 0.6 < found["misfit"] < 1.4
    assert holds(found, "vs30", "m_s", 315.3) and found["vs30_high_m_s"] < 1.15 * found["vs30_low_m_s"]
    assert (found["site_class"], found["site_class_ec8"]) == ("D", "C")
    assert holds(found, "bedrock", "m", 18) and holds(found, "contrast", "m", 18)
    assert found["sh_f0_hz"] == pytest.approx(220 / 4 / 18, rel=0.07)
    assert 30 < found["resolved_depth_m"] <= site.attrs["longest_wavelength_m"] / 2
    assert best_model(site).average_vs_m_s(30) == pytest.approx(315.3, rel=0.05)
    table = profile(site).query("depth_m < 30")
    truth = SITE.vs_m_s[SITE.layer_at(table["depth_m"])]
    assert np.mean((table["vs_low_m_s"] <= truth) & (truth <= table["vs_high_m_s"])) > 0.85


def test_the_page_has_the_answer_and_the_figures(site):
    page = Page("site", "A site")
    found = add_inversion(page, site)
    assert page.headlines[0][:2] == ("Vs30", f"{found['vs30_m_s']:.0f} m/s") and "warnings" not in found
    assert {"figures/fit.png", "figures/profile.png", "figures/site.png"} <= page.files.keys()


def test_the_seed_and_the_chains_number_decide_the_draws():
    def draws(seed, chain):
        return run_chain(targets(curve_of(SITE, 8, 30, count=5)), InversionSettings(seed=seed, effort=0.03), chain)

    xr.testing.assert_identical(draws(1, 0), draws(1, 0))
    assert not draws(1, 0).equals(draws(1, 1)) and not draws(1, 1).equals(draws(2, 0))


def test_chains_that_disagree_are_reported():
    curve, settings = curve_of(SITE, 8, 30, count=5), InversionSettings(effort=0.2)
    slower = curve.assign(velocity_m_s=0.7 * curve["velocity_m_s"])
    with collect_findings() as findings:
        chains = [run_chain(targets(each), settings, 0) for each in (curve, slower)]
        found = summary(join_chains(chains, targets(curve), settings))
    assert not found["converged"] and findings[0].code == "chains_unconverged"


@pytest.mark.parametrize("stated", [0.2, np.nan])
def test_errors_that_are_too_small_or_missing_are_found_from_the_scatter(stated):
    curve = curve_of(SITE, 3, 30, noise=0.05, count=24)
    ensemble = quick(curve.assign(sigma_m_s=stated * curve["sigma_m_s"]))
    error = ensemble["error_scale"].median() * (ensemble["sigma_m_s"] / ensemble["velocity_m_s"]).median()
    found = summary(ensemble)
    assert 0.035 < error < 0.075 and holds(found, "vs30", "m_s", 315.3)
    assert found["fitted"] and ("curve_errors_understated" in codes(ensemble)) == (stated == 0.2)


@pytest.mark.slow
def test_a_reversal_is_found():
    model = LayeredModel.from_columns([0, 5, 14], vs_m_s=[330, 170, 500], vp_vs=2)
    table = profile(invert(curve_of(model, 3, 40, noise=0.01, count=24), InversionSettings(chains=2))).set_index(
        "depth_m"
    )
    assert table.loc[2, "vs_low_m_s"] > table.loc[9, "vs_high_m_s"]


def test_long_waves_give_no_vs30_and_short_ones_no_bedrock():
    basin = LayeredModel.from_columns([0, 300, 1500], vs_m_s=[500, 1100, 2800], vp_vs=2)
    found = summary(ensemble := quick(curve_of(basin, 0.25, 1.25)))
    assert found["vs30_m_s"] is found["vs30_low_m_s"] is found["site_class"] is None
    assert "shortest wavelength" in found["unconstrained"]["vs30_m_s"] and "vs30_unconstrained" in codes(ensemble)
    assert 1000 < found["resolved_depth_m"] < 5000
    found = summary(quick(curve_of(SITE, 15, 40, count=8)))
    assert found["vs30_m_s"] is found["bedrock_depth_m"] is found["sh_f0_hz"] is None
    assert found["resolved_depth_m"] < 8


def test_what_the_user_knows_holds_in_every_model():
    known = [{"bottom_m": 18, "vs_m_s": (150, 260), "poisson_ratio": 0.25, "density_kg_m3": 1750}, {"uniform": True}]
    settings = {"layer_count": (3, 4), "water_table_m": 7, "reversals": False, "max_depth_m": 40}
    ensemble = quick(curve_of(SITE, 3, 30), layers=known, **settings, effort=0.2)
    top_m = ensemble["top_m"].to_numpy()
    vp, vs, density = (
        values_at(top_m, ensemble[name].to_numpy(), np.array([6.9, 7, 17.9, 18, 99])).T
        for name in ("vp_m_s", "vs_m_s", "density_kg_m3")
    )
    assert (top_m == 18).any(axis=1).all() and set(ensemble["layer_count"].to_numpy()) <= {3, 4}
    assert vs[:3].min() >= 150 and vs[:3].max() <= 260 and (vs[3] == vs[4]).all() and (density[:3] == 1750).all()
    assert np.allclose(vp[0] / vs[0], np.sqrt(3)) and vp[1:].min() >= 1500
    assert (ensemble["vs_m_s"].diff("layer") >= 0).all() and profile(ensemble)["depth_m"].max() == 40


def test_bounds_that_keep_the_curve_from_fitting_are_reported():
    ensemble = quick(curve_of(SITE, 3, 30, count=8), vs_m_s=(350, 1500), effort=0.1)
    found = add_inversion(Page("site", "A site"), ensemble)
    assert "curve_unfitted" in codes(ensemble) and found["vs30_m_s"] is found["site_class"] is None


def test_love_waves_a_higher_mode_and_the_peak_narrow_the_interface():
    vertical = curve_of(SITE, 7, 25, count=10)
    others = [curve_of(SITE, 3.5, 12, "love", count=10), curve_of(SITE, 10, 20, mode=1, count=5)]
    alone, joint = quick(vertical), quick(pd.concat([vertical, *others]), hv_f0_hz=3.1)
    found = summary(joint)
    assert found["fitted"] and list(found["fit"]) == ["Rayleigh", "Rayleigh mode 1", "Love"]
    assert found["contrast_depth_m"] == pytest.approx(18, rel=0.1)
    assert joint["vs30_m_s"].std() < 0.6 * alone["vs30_m_s"].std()


def test_data_that_contradict_each_other_are_reported():
    rayleigh, love = curve_of(SITE, 4, 25, count=10), curve_of(SITE, 6, 20, "love", count=6)
    ensemble = quick(pd.concat([rayleigh, love.assign(velocity_m_s=1.25 * love["velocity_m_s"])]), effort=0.2)
    assert not summary(ensemble)["fitted"] and codes(ensemble)["branches_inconsistent"] == ("Rayleigh", "Love")
    ensemble = quick(rayleigh, hv_f0_hz=6, effort=0.3)
    assert codes(ensemble)["branches_inconsistent"] == ("Rayleigh", "the H/V peak")
    assert any("the H/V peak is at 6 Hz" in message for message in summary(ensemble)["warnings"])


def test_the_mohos_band_holds_the_truth_and_trades_off_against_vs():
    curve = curve_of(CRUST, 1 / 80, 1 / 10, noise=0.004, spherical=True)
    ensemble = quick(curve, crust=True)
    found = summary(ensemble)
    assert holds(found, "moho", "km", 42) and found["moho_high_km"] - found["moho_low_km"] < 20
    assert found["moho_km_per_100_m_s"] > 1 and "vs30_m_s" not in found
    add_inversion(page := Page("crust", "A crust"), ensemble)
    assert "figures/moho-trade-off.png" in page.files
    found = summary(ensemble := quick(curve[:3].assign(sigma_m_s=300), crust=True, effort=0.3))
    assert found["moho_depth_km"] is None and "moho_unconstrained" in codes(ensemble)
    assert "hardly narrower than the prior's" in found["unconstrained"]["moho_depth_km"]


def test_too_few_usable_points_give_nulls_and_the_reason():
    ensemble = invert(curve_of(SITE, 3, 30).assign(usable=np.arange(16) < 2))
    found = add_inversion(Page("site", "A site"), ensemble)
    assert found["vs30_m_s"] is found["misfit"] is None and "2 usable points" in summary(ensemble)["warnings"][0]
    assert list(codes(ensemble)) == ["curve_too_short"] and profile(ensemble).empty


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"layers": [{"bottom_m": 20}, {"bottom_m": 10}]}, "layer 2 ends above its top"),
        ({"layers": [{}, {"bottom_m": 10}]}, "layer 1 has no bottom_m"),
        ({"layers": [{"bottom_m": 50}], "max_depth_m": 40}, "below max_depth_m"),
        ({"vs_m_s": [500, 100]}, "smaller number first"),
        ({"layers": [{"bottom_m": 5}, {"bottom_m": 9}], "layer_count": 2}, "the strata alone make 3"),
        ({"layers": [{"uniform": True}], "layer_count": 3}, "leave no room"),
        ({"layers": [{"bottom_m": 5, "vs_m_s": 400}, {"vs_m_s": 200}], "reversals": False}, "force a reversal"),
    ],
)
def test_settings_that_allow_no_model_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        quick(curve_of(SITE, 3, 30), **settings)


def test_an_impossible_curve_is_refused():
    with pytest.raises(InputError, match="velocity_m_s of -1"):
        invert(pd.DataFrame({"period_s": [1, 2, 3], "velocity_m_s": [100, -1, 300]}))
