"""The sampler's parts, each against a result that is known from elsewhere."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from seismake.earth import LayeredModel, phase_velocity
from seismake.earth._model import typical_density
from seismake.earth._sh import response_peaks
from seismake.inversion import InversionSettings
from seismake.inversion._sampler import state as at
from seismake.inversion._sampler.chain import make_walkers
from seismake.inversion._sampler.convergence import effective_draws, rhat
from seismake.inversion._sampler.curve import points_to_fit
from seismake.inversion._sampler.likelihood import PEAK_STEPS, log_likelihood, strongest_resonance_hz
from seismake.inversion._sampler.noise import KINDS
from seismake.inversion._sampler.prior import SOIL_STEPS, make_prior
from seismake.inversion._sampler.targets import Targets
from seismake.inversion._sampler.tempering import INVERSE_TEMPERATURES

CURVE = pd.DataFrame({"frequency_hz": np.geomspace(2, 30, 12), "velocity_m_s": np.geomspace(600, 180, 12)})


def walkers(curve=CURVE, crust=False, **settings):
    targets = Targets(points_to_fit(curve, crust), crust)
    return make_walkers(targets, make_prior(targets, InversionSettings(**settings)), np.random.default_rng(3))


def test_without_data_the_moves_give_back_the_prior():
    """A wrong Hastings ratio in any move would distort one of these."""
    chain = walkers(vs_m_s=(1e-20, 1e20), layer_count=(1, 5), layers=[])
    chain.states[:, at.LOG_VS] = 0
    states = np.array([chain.walk(np.zeros(1), 200) for _ in range(6000)])
    count = states[:, at.LAYERS].astype(int)
    np.testing.assert_allclose(np.bincount(count)[1:] / len(count), 0.2, atol=0.025)
    two = states[count == 2]
    span = chain.prior.max_log_depth - chain.prior.min_log_depth
    rise, fall = SOIL_STEPS
    for values, law in (
        (two[:, at.LOG_TOP + 1], stats.uniform(chain.prior.min_log_depth, span)),
        (
            two[:, at.LOG_VS + 1] - two[:, at.LOG_VS],
            stats.laplace_asymmetric((fall / rise) ** 0.5, 0, (fall * rise) ** 0.5),
        ),
        (two[:, at.POISSON + 1], stats.uniform()),
    ):
        assert stats.kstest(values, law.cdf).statistic < 0.05


def test_a_bounded_interface_is_uniform_in_depth():
    chain = walkers(layers=[{"bottom_m": (5, 45), "uniform": True}, {"uniform": True}])
    depth_m = np.exp([chain.walk(np.zeros(1), 300)[at.LOG_TOP + 1] for _ in range(2000)])
    assert stats.kstest(depth_m, stats.uniform(5, 40).cdf).statistic < 0.05


@pytest.mark.parametrize("kind", range(len(KINDS)))
def test_likelihood_is_the_gaussian_of_the_full_covariance(kind):
    random = np.random.default_rng(kind)
    error, residual = random.uniform(0.01, 0.06, 12), random.normal(0, 0.03, 12)
    chain = walkers(CURVE.assign(sigma_m_s=error * CURVE["velocity_m_s"]))
    state = np.concatenate([np.zeros(at.NOISE), [np.log(1.7), kind], CURVE["velocity_m_s"] * np.exp(residual)])
    log_hz, (share, length) = np.log(CURVE["frequency_hz"].to_numpy()), KINDS[kind]
    correlation = share * np.exp(-abs(log_hz[:, None] - log_hz) / length) + (1 - share) * np.eye(12)
    covariance = 1.7**2 * np.outer(error, error) * correlation + chain.data.common_error**2
    expected = stats.multivariate_normal(cov=covariance).logpdf(residual) + 6 * np.log(2 * np.pi)
    assert log_likelihood(chain.data, state) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("crust", [False, True])
def test_the_chains_fast_curve_is_that_of_the_public_solver(crust):
    curve = (
        CURVE.assign(frequency_hz=np.geomspace(0.01, 0.05, 12), velocity_m_s=np.linspace(4100, 3500, 12))
        if crust
        else CURVE
    )
    curve = pd.concat([curve.assign(wave="rayleigh"), curve.assign(wave="love")])
    chain = walkers(curve, crust, water_table_m=None if crust else 4)
    chain.draw_prior()
    states = np.array([chain.walk(INVERSE_TEMPERATURES, 40) for _ in range(40)])
    columns = chain.models(states).transpose(1, 0, 2)
    expected = [
        phase_velocity(*columns, curve["frequency_hz"][:12], wave, spherical=crust) for wave in ("rayleigh", "love")
    ]
    found = states[:, -24:]
    np.testing.assert_allclose(np.where(found > 0, found, np.nan), np.hstack(expected), rtol=5e-4)
    np.testing.assert_allclose(columns[3], typical_density(columns[2]))


def test_the_chains_fast_resonance_is_that_of_the_sh_response():
    random = np.random.default_rng(0)
    for _ in range(20):
        model = LayeredModel.from_columns(
            np.cumsum([0, *random.uniform(3, 30, 2)]), vs_m_s=[150, random.uniform(160, 300), 1500]
        )
        peak_hz, gain = response_peaks(model)
        near_hz = peak_hz[0] * random.uniform(0.7, 1.1)
        found = strongest_resonance_hz(np.array(model.columns), 3, near_hz, np.zeros((2, PEAK_STEPS), complex))
        assert found == pytest.approx(peak_hz[np.where(peak_hz < 2 * near_hz, gain, 0).argmax()], rel=0.01)


def test_diagnostics_of_an_autoregression_and_of_a_stuck_chain():
    draws = np.random.default_rng(0).standard_normal((4, 4000, 1))
    for step in range(1, 4000):
        draws[:, step] += 0.8 * draws[:, step - 1]
    assert rhat(draws) < 1.01 and effective_draws(draws) == pytest.approx(16_000 * 0.2 / 1.8, rel=0.2)
    draws[0] += 3
    assert rhat(draws) > 1.15


#: Changes to four chains of standard normal draws, each with the result of `arviz.rhat(method="rank")` in ArviZ 0.23.4.
RHAT_CASES = {
    "alike": (lambda draws: draws, 1.001254),
    "one chain shifted": (lambda draws: draws + np.c_[[1, 0, 0, 0]], 1.103020),
    "one chain twenty times as wide": (lambda draws: draws * np.c_[[20, 1, 1, 1]], 1.455929),
    "one chain twenty times as narrow": (lambda draws: draws / np.c_[[20, 1, 1, 1]], 1.382093),
    "a drift in all": (lambda draws: draws + np.linspace(0, 2, 500), 1.123102),
    "ties": (lambda draws: np.round(draws * np.c_[[3, 1, 1, 1]]), 1.170472),
}


@pytest.mark.parametrize("case", RHAT_CASES)
def test_rhat_equals_arviz(case):
    change, expected = RHAT_CASES[case]
    # The legacy generator's stream is frozen, so the draws stay those that ArviZ was given.
    draws = change(np.random.RandomState(0).standard_normal((4, 500)))
    assert rhat(draws[..., None]) == pytest.approx(expected, abs=1e-6)


def test_a_fixed_quantity_counts_as_converged():
    fixed = np.full((4, 500, 1), 200.0)
    assert rhat(fixed) == 1 and effective_draws(fixed) > 0


def test_repeating_or_resampling_a_curve_adds_no_information():
    once = points_to_fit(CURVE, False)
    pd.testing.assert_frame_equal(points_to_fit(pd.concat([CURVE] * 3)[::-1], False), once)
    fine = points_to_fit(
        pd.DataFrame({"frequency_hz": np.geomspace(2, 30, 2000), "velocity_m_s": 300, "sigma_m_s": 9}), False
    )
    assert len(fine) < 70 and np.allclose(fine["sigma_m_s"], 9)
