"""The modes' excitation, against closed forms and against a program that searches no modes."""

import numpy as np
import pytest

from seismake.earth import LayeredModel, group_velocity, phase_velocity
from seismake.earth._dispersion.modes import HORIZONTAL, MODES, PHASE, SLOWNESS, VERTICAL, surface_modes
from seismake.earth._dispersion.powers import Sources, excited_modes


def modes_of(model, frequency_hz, love=False):
    return surface_modes(np.array([model.columns]), np.array(frequency_hz, float), love)[0]


def random_model(random):
    vs_m_s = np.append(random.uniform(120, 500, 4), 800)
    return LayeredModel.from_columns(np.append(0, np.cumsum(random.uniform(2, 15, 4))), vs_m_s=vs_m_s, vp_vs=2)


def test_a_poisson_solid_has_lambs_amplitudes():
    """Lamb (1904) gives H = 0.1250 and K = 0.1835 for the horizontal and vertical motion under a vertical load."""
    (mode, absent, *_), rigidity = modes_of(LayeredModel([0], [300 * 3**0.5], [300], [2000]), [5])[0], 2000 * 300**2
    assert rigidity * mode[VERTICAL] == pytest.approx(0.1835, rel=2e-3)
    assert rigidity * np.sqrt(mode[VERTICAL] * mode[HORIZONTAL]) == pytest.approx(0.1250, rel=2e-3)
    assert not absent.any()


def test_love_modes_of_one_layer_have_the_residues_of_their_energy_integrals():
    model, omega = LayeredModel([0, 20], [400, 1600], [200, 800], [1800, 2200]), 2 * np.pi * 14
    modes = modes_of(model, [14], love=True)[0][:3]
    k = omega / modes[:, PHASE]
    down, decay = np.sqrt((omega / 200) ** 2 - k**2), np.sqrt(k**2 - (omega / 800) ** 2)
    in_layer, below = 10 + np.sin(40 * down) / (4 * down), np.cos(20 * down) ** 2 / (2 * decay)
    integral = 1800 * 200**2 * in_layer + 2200 * 800**2 * below
    assert modes[:, HORIZONTAL] * 2 * k * integral == pytest.approx(1, rel=5e-3)


@pytest.mark.parametrize("wave", ["rayleigh", "love"])
def test_all_modes_at_once_are_those_found_one_by_one(wave):
    random, frequency_hz, same = np.random.default_rng(0), np.geomspace(2, 30, 20), []
    for _ in range(20):
        model = random_model(random)
        modes = modes_of(model, frequency_hz, wave == "love")
        for mode in range(MODES):
            phase, group = (each(*model.columns, frequency_hz, wave, mode) for each in (phase_velocity, group_velocity))
            exists = np.isfinite(phase)
            assert (exists == (modes[:, mode, PHASE] > 0)).all()
            own = modes[exists, mode]
            same += list(
                (abs(own[:, PHASE] / phase[exists] - 1) < 1e-4) & (abs(own[:, SLOWNESS] * group[exists] - 1) < 0.05)
            )
    # The slope is rough just at a cut-off, and where a mode folds.
    assert np.mean(same) > 0.99


def test_dominance_moves_power_between_a_waves_modes_and_not_between_the_waves():
    layers = np.array(random_model(np.random.default_rng(1)).columns)
    plain, sharp = (excited_modes(layers, np.array([12.0]), Sources(3.0, 0.5, each))[1][0] for each in (1.0, 2.0))
    assert sharp.sum(axis=1) == pytest.approx(plain.sum(axis=1), rel=1e-9, abs=0)
    assert sharp[0, 1, 0] / sharp[0, 0, 0] == pytest.approx((plain[0, 1, 0] / plain[0, 0, 0]) ** 2)


def test_residues_are_those_of_the_full_wavefield(field, monkeypatch):
    monkeypatch.syspath_prepend(field / "hard-sites")
    from wavefield import compliance

    random, omega, step = np.random.default_rng(2), 2 * np.pi * 15, 1e-5
    for model in (random_model(random) for _ in range(10)):
        modes = modes_of(model, [15])[0]
        modes = modes[modes[:, VERTICAL] > 0.01 * modes[:, VERTICAL].max()]
        k, layers = omega / modes[:, PHASE], np.column_stack([*model.columns, 0 * model.top_m])
        above, below = (compliance(layers, omega, k * (1 + sign * step))[0] for sign in (1, -1))
        residues = abs(np.diagonal(above - below)) * k[:, None] * step / 2
        assert residues / modes[:, [HORIZONTAL, VERTICAL]] == pytest.approx(1, rel=0.02)
