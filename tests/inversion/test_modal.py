"""The likelihood of coherencies, and curves whose modes are left to the models."""

import numpy as np
import pandas as pd
import pytest

from seismake._surface_waves.coherency import Coherency
from seismake.earth import LayeredModel, phase_velocity
from seismake.earth._dispersion.powers import Sources, excited_modes
from seismake.inversion import InversionSettings, invert, summary
from seismake.inversion._sampler import state as at
from seismake.inversion._sampler.modal import _absorb
from seismake.inversion._sampler.whitening import whiten

pytestmark = pytest.mark.filterwarnings("ignore::seismake._core.findings.InputWarning")


def band_of(random, component, love, sources=25):
    """The coherency of a few plane waves at 250 m/s and 6 Hz, on an irregular array."""
    places = np.random.default_rng(0).uniform(-25, 25, (8, 2))
    offset = (places[:, None] - places)[np.triu_indices(8, 1)]
    distance_m, azimuth_rad = np.hypot(*offset.T), np.arctan2(*offset.T)
    angle_rad = random.uniform(0, 2 * np.pi, (sources, 1)) - azimuth_rad
    waves = np.cos(2 * np.pi * 6 / 250 * distance_m * np.cos(angle_rad))
    radial = np.sin(angle_rad) ** 2 if love else np.cos(angle_rad) ** 2
    value, difference = waves.mean(axis=0), (waves * (2 * radial - 1)).mean(axis=0)
    measured = [each + random.normal(0, 0.02, len(value)) for each in (value, difference)]
    # Each harmonic of so many waves of one strength has this size.
    scalars = 6.0, 6.0, 250.0, 0.0, 0.0, 1.0, 0.1, (2 * sources) ** -0.5
    return Coherency("a", component, *scalars, distance_m, azimuth_rad, *measured, np.full(len(value), 0.02))


@pytest.mark.parametrize(("component", "love"), [("vertical", 0), ("horizontal", 0), ("horizontal", 1)])
def test_the_true_wave_leaves_errors_of_the_stated_size_and_others_do_not(component, love):
    random, squares = np.random.default_rng(1), []
    for _ in range(12):
        white = whiten(band_of(random, component, love))
        true = round((np.log(250) - white.min_log_m_s) / at.NODE_STEP)
        rows = white.table[[love, love, 1 - love], [true, true + 14, true]]
        squares.append(((white.observed - rows) ** 2).sum(axis=1) / white.rank)
    right, too_fast, other_wave = np.mean(squares, axis=0)
    assert 0.4 < right < 1.5 and too_fast > 4 * right
    assert other_wave > 4 * right if component == "horizontal" else other_wave == right


def test_absorbing_departures_is_the_gaussian_of_the_full_covariance():
    vectors = np.random.default_rng(2).normal(size=(7, at.RANK + 8))
    (residual, slope), departures = vectors[:2, : at.RANK].copy(), vectors[2:, : at.RANK].copy()
    covariance = np.eye(at.RANK) + departures.T @ departures
    assert _absorb(vectors, 7) == pytest.approx(np.linalg.slogdet(covariance)[1])
    assert vectors[0, : at.RANK] @ vectors[1, : at.RANK] == pytest.approx(residual @ np.linalg.solve(covariance, slope))


@pytest.mark.slow
def test_a_curve_that_steps_up_under_a_lid_is_fitted_if_its_modes_are_left_open():
    lid, frequency_hz = LayeredModel.from_columns([0, 4, 18], vs_m_s=[330, 150, 450], vp_vs=2), np.geomspace(3, 25, 30)
    ruling = excited_modes(np.array(lid.columns), frequency_hz, Sources(2.0, 0.5))[1][:, 0, :, 0].argmax(axis=1)
    assert ruling.max() >= 2
    velocity_m_s = [
        phase_velocity(*lid.columns, [hz], mode=int(n))[0] for hz, n in zip(frequency_hz, ruling, strict=True)
    ]
    curve = pd.DataFrame({"frequency_hz": frequency_hz, "velocity_m_s": velocity_m_s, "mode": np.nan})
    ensemble = invert(curve.assign(sigma_m_s=0.015 * curve["velocity_m_s"]), InversionSettings(chains=2, effort=0.4))
    found = summary(ensemble)
    assert found["fitted"] and found["vs30_low_m_s"] < lid.average_vs_m_s(30) < found["vs30_high_m_s"]
    assert ensemble["profile_vs_low_m_s"].sel(depth_m=2) > ensemble["profile_vs_high_m_s"].sel(depth_m=10)
