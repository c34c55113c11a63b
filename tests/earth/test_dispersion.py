import os
import subprocess
import sys

import disba
import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import spherical_jn

from seismake import InputError
from seismake.earth import group_velocity, phase_velocity, vs_sensitivity
from seismake.earth._dispersion.sphere import EARTH_RADIUS_M

FREQUENCY_HZ = np.geomspace(2, 100, 9)


def model(thickness_m, vs_m_s, vp_vs=2.0):
    vs = np.array(vs_m_s, dtype=float)
    return np.array([thickness_m, vp_vs * vs, vs, 1700 + 0.3 * vs])


HARD = {
    "mild low-velocity layer": model([5, 8, 10, 0], [250, 200, 400, 700]),
    "strong low-velocity layer": model([6, 10, 15, 0], [500, 120, 600, 900]),
    "two wave guides": model([4, 5, 9, 5, 0], [400, 150, 700, 155, 900]),
    "stiff crust": model([1.5, 12, 0], [900, 130, 1000]),
    "thin soft layer": model([2, 0], [150, 450]),
    "saturated": model([4, 12, 0], [150, 220, 600], np.array([10, 8, 3.5])),
    "low Poisson's ratio": model([10, 0], [200, 500], 1.42),
    "100 layers": model(np.full(100, 0.6), np.linspace(150, 800, 100) + 40 * (np.arange(100) % 2)),
}


def fine_disba(layers, frequency_hz, wave="rayleigh", mode=0, step_m_s=0.02):
    """One frequency at a time, so that each search starts from below."""
    solver = disba.PhaseDispersion(*layers / 1000, dc=step_m_s / 1000)
    roots = [solver(np.array([1 / hz]), mode, wave).velocity for hz in frequency_hz]
    return np.array([1000 * root[0] if root.size else np.nan for root in roots])


def rayleigh_speed(vp, vs):
    def equation(x):
        return (2 - x * x) ** 2 - 4 * np.sqrt(1 - x * x) * np.sqrt(1 - (x * vs / vp) ** 2)

    return vs * brentq(equation, 0.5, 0.999, xtol=1e-14)


@pytest.mark.parametrize("wave", ["rayleigh", "love"])
@pytest.mark.parametrize("name", HARD)
def test_fundamental_equals_disba_at_a_fine_step(name, wave):
    expected = fine_disba(HARD[name], FREQUENCY_HZ, wave)
    np.testing.assert_allclose(phase_velocity(*HARD[name], FREQUENCY_HZ, wave), expected, rtol=1e-5)


@pytest.mark.parametrize("wave", ["rayleigh", "love"])
@pytest.mark.parametrize("mode", [1, 2, 5])
@pytest.mark.parametrize("name", ["mild low-velocity layer", "saturated"])
def test_higher_modes_equal_disba_and_end_where_its_do(name, mode, wave):
    expected = fine_disba(HARD[name], FREQUENCY_HZ, wave, mode, step_m_s=0.1)
    assert np.isnan(expected[0]) and np.isfinite(expected[-1])
    np.testing.assert_allclose(phase_velocity(*HARD[name], FREQUENCY_HZ, wave, mode), expected, rtol=1e-5)


def test_shuffled_layers_never_lose_the_lowest_root():
    random = np.random.default_rng(4)
    for _ in range(25):
        vs = np.sort(random.uniform(100, 1200, 6))
        layers = model(random.uniform(1, 15, 6), [*random.permutation(vs[:5]), vs[5]], random.uniform(1.5, 4, 6))
        frequency_hz = random.uniform(2, 40, 4)
        expected = fine_disba(layers, frequency_hz, step_m_s=0.05)
        np.testing.assert_allclose(phase_velocity(*layers, frequency_hz), expected, rtol=1e-5)


def test_a_mode_that_folds_back_gives_its_slowest_root():
    layers, frequency_hz = model([3, 8, 0], [1200, 100, 2500]), np.linspace(3, 5.5, 51)
    expected = fine_disba(layers, frequency_hz, step_m_s=0.5)
    assert (expected[:-1] / expected[1:]).max() > 2  # the tip of the fold
    np.testing.assert_allclose(phase_velocity(*layers, frequency_hz), expected, rtol=1e-5)
    np.testing.assert_allclose([phase_velocity(*layers, hz) for hz in frequency_hz], expected, rtol=1e-5)


@pytest.mark.parametrize("vp_vs", [1.2, np.sqrt(3), 10])
def test_half_space_has_rayleighs_speed_and_no_other_mode(vp_vs):
    layers = model([np.nan], [300], vp_vs)
    np.testing.assert_allclose(phase_velocity(*layers, [1e-3, 1, 1e4]), rayleigh_speed(300 * vp_vs, 300), rtol=1e-7)
    assert np.isnan(phase_velocity(*layers, 5, "love")) and np.isnan(phase_velocity(*layers, 5, mode=1))


def test_kilometres_of_rock_at_high_frequency_are_a_half_space():
    layers = model([3000, 20_000, 0], [400, 2500, 4000])
    np.testing.assert_allclose(phase_velocity(*layers, [20, 100, 1000]), rayleigh_speed(800, 400), rtol=1e-7)


@pytest.mark.parametrize(("thickness_m", "mode"), [(20, 0), (20, 3), (3000, 0), (3000, 250)])
def test_love_waves_obey_the_closed_form(thickness_m, mode):
    def equation(c):
        inside, below = np.sqrt(c**2 / 200**2 - 1), np.sqrt(1 - c**2 / 600**2)
        phase = np.arctan2(2200 * 600**2 * below, 1800 * 200**2 * inside) + mode * np.pi
        return 2 * np.pi * 30 / c * thickness_m * inside - phase

    found = phase_velocity([thickness_m, 0], [400, 1200], [200, 600], [1800, 2200], 30, "love", mode)
    assert found == pytest.approx(brentq(equation, 200, 600, xtol=1e-12), rel=1e-7)


def test_a_wave_faster_than_the_half_space_does_not_exist():
    found = phase_velocity(*model([10, 0], [600, 200]), [0.1, 50])
    assert 186 < found[0] < 200 and np.isnan(found[1])


def test_order_batch_and_empty_layers_change_nothing():
    random = np.random.default_rng(1)
    vs = np.sort(random.uniform(100, 900, (7, 10, 4)))
    layers, frequency_hz = (random.uniform(1, 9, 4), 2 * vs, vs, 1900), np.geomspace(1, 80, 70)
    whole, order = phase_velocity(*layers, frequency_hz), random.integers(0, 70, 500)
    assert whole.shape == (7, 10, 70)
    np.testing.assert_allclose(phase_velocity(*layers, frequency_hz[order]), whole[..., order], rtol=1e-6)
    np.testing.assert_array_equal(phase_velocity(layers[0], 2 * vs[6, 9], vs[6, 9], 1900, frequency_hz), whole[6, 9])
    assert phase_velocity(*layers, []).shape == (7, 10, 0)
    for wave in ("rayleigh", "love"):
        plain = phase_velocity(*model([8, 0], [200, 500]), frequency_hz, wave)
        padded = phase_velocity(*model([0, 3, 0, 5, 0, 0], [900, 200, 50, 200, 500, 500]), frequency_hz, wave)
        np.testing.assert_allclose(padded, plain, rtol=1e-6)


@pytest.mark.parametrize("wave", ["rayleigh", "love"])
def test_group_velocity_equals_disba(wave):
    layers, frequency_hz = HARD["mild low-velocity layer"], np.geomspace(30, 3, 8)
    expected = disba.GroupDispersion(*layers / 1000, dc=1e-4, dt=0.004)(1 / frequency_hz, 0, wave).velocity
    np.testing.assert_allclose(group_velocity(*layers, frequency_hz, wave), 1000 * expected, rtol=3e-3)


def test_sensitivity_equals_disba_and_obeys_the_scaling_law():
    layers = HARD["mild low-velocity layer"]
    expected = disba.PhaseSensitivity(*layers / 1000, dc=1e-4, dp=0.002)(1 / 8, parameter="velocity_s").kernel
    np.testing.assert_allclose(vs_sensitivity(*layers, 8), expected, atol=0.01)
    # Scaling every Vs scales a Love curve in velocity and frequency alike, so the sum of Vs·∂c/∂Vs is c²/U.
    phase, group = phase_velocity(*layers, FREQUENCY_HZ, "love"), group_velocity(*layers, FREQUENCY_HZ, "love")
    np.testing.assert_allclose(vs_sensitivity(*layers, FREQUENCY_HZ, "love") @ layers[2], phase**2 / group, rtol=1e-5)


@pytest.mark.parametrize("degree", [60, 100, 300])
def test_curvature_gives_the_free_oscillations_of_a_uniform_sphere(degree):
    """Lamb's (1882) frequency equations, in x = ωa/Vs."""
    vp, vs, n = 7800.0, 4500.0, degree

    def ratio(x):
        return x * spherical_jn(n + 1, x) / spherical_jn(n, x)

    def spheroidal(x):
        p, s = ratio(x * vs / vp), ratio(x)
        return (n * (n - 1) - x * x / 2 + 2 * p) * (n * n - 1 - x * x / 2 + s) - n * (n + 1) * (n - 1 - s) * (n - 1 - p)

    for wave, x in (
        ("rayleigh", brentq(spheroidal, 0.85 * n, n)),
        (
            "love",
            brentq(lambda x: (n - 1) * spherical_jn(n, x) - x * spherical_jn(n + 1, x), n, n + 1.5 * n ** (1 / 3)),
        ),
    ):
        frequency_hz = x * vs / EARTH_RADIUS_M / (2 * np.pi)
        found = phase_velocity([0], [vp], [vs], [3300], frequency_hz, wave, spherical=True)
        assert found == pytest.approx(x * vs / (n + 0.5), rel=2e-3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"vs_m_s": [200, 1300]}, "layer 2: Vp is 0.923 times Vs"),
        ({"thickness_m": [-1, 0]}, "layer 1: the thickness is -1 m"),
        ({"vp_m_s": [[400, 1200], [np.nan, 1200]]}, r"layer 1 of the model at index \[1\]: Vp is nan"),
        ({"vs_m_s": [0, 600]}, "fluid layers"),
        ({"density_kg_m3": [1, 2, 3]}, "shapes"),
        ({"frequency_hz": [5, 0]}, "a frequency is 0 Hz"),
        ({"wave": "raleigh"}, "Did you mean 'rayleigh'"),
        ({"mode": -1}, "no mode -1"),
    ],
)
def test_impossible_input_is_named(change, message):
    valid = {
        "thickness_m": [9, 0],
        "vp_m_s": [400, 1200],
        "vs_m_s": [200, 600],
        "density_kg_m3": 1900,
        "frequency_hz": 5,
    }
    with pytest.raises(InputError, match=message):
        phase_velocity(**valid | change)


@pytest.mark.slow
def test_a_cpu_without_wide_vectors_gives_the_same_curve():
    layers = HARD["saturated"]
    code = f"from seismake.earth import *; print(*phase_velocity(*{layers.tolist()}, {FREQUENCY_HZ.tolist()}))"
    plain = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    printed = subprocess.run([sys.executable, "-c", code], env=plain, capture_output=True, check=True).stdout
    np.testing.assert_allclose(np.array(printed.split(), float), phase_velocity(*layers, FREQUENCY_HZ), rtol=1e-7)
