import numpy as np
import pandas as pd
import pytest

from seismake import InputError
from seismake.earth import LayeredModel, sh_response
from seismake.earth._sh import resonance_hz

SITE = LayeredModel([0, 25], [500, 2000], [200, 1000], [1900, 2500])
FREQUENCY_HZ = np.linspace(0, 20, 41)


def test_a_table_is_completed_and_comes_back():
    model = LayeredModel.from_frame(
        pd.DataFrame({"top_m": [0, 9], "vp_m_s": [np.nan, 1800], "vs_m_s": [300, np.nan]}), 2
    )
    assert model.to_frame().iloc[:, :3].to_numpy().tolist() == [[0, 600, 300], [9, 1800, 900]]
    assert 1800 < model.density_kg_m3[0] < model.density_kg_m3[1] < 2300


def test_depths_and_delays():
    assert SITE.layer_at([-1, 0, 24.9, 25, 1e6]).tolist() == [0, 0, 0, 1, 1]
    assert SITE.delay_s(35) == pytest.approx(0.135) and SITE.delay_s(10, "P") == pytest.approx(0.02)
    assert SITE.split_at([10, 25, 40]).vs_m_s.tolist() == [200, 200, 1000, 1000]


def test_layers_out_of_order_are_refused():
    with pytest.raises(InputError, match="layer 2: the thickness is -5 m"):
        LayeredModel.from_columns([0, 10, 5], vs_m_s=[100, 200, 300])


def test_sh_response_of_one_layer_obeys_the_closed_forms():
    vs = 200 * np.sqrt(1 + 0.1j)
    k, contrast = 2 * np.pi * FREQUENCY_HZ / vs, 1900 * vs / (2500 * 1000)
    outcrop = 1 / (np.cos(25 * k) + 1j * contrast * np.sin(25 * k))
    np.testing.assert_allclose(sh_response(SITE, FREQUENCY_HZ, damping=[0.05, 0]), outcrop)
    np.testing.assert_allclose(sh_response(SITE, FREQUENCY_HZ, 12, 0.05), 1 / np.cos(12 * k))
    np.testing.assert_allclose(
        sh_response(SITE.split_at([3, 40]), FREQUENCY_HZ, 60), sh_response(SITE, FREQUENCY_HZ, 60)
    )


def test_resonance_is_a_quarter_wavelength():
    assert resonance_hz(SITE, damping=0) == pytest.approx(2, rel=1e-3)
    assert resonance_hz(SITE, 10, phase="P") == pytest.approx(12.5, rel=1e-3)
    assert np.isnan(resonance_hz(LayeredModel.from_columns([0, 10], vs_m_s=[300, 320])))


def test_a_thick_damped_column_does_not_overflow():
    assert abs(sh_response(LayeredModel.from_columns([0, 50_000], vs_m_s=[100, 3000]), [100], damping=0.1)) == 0
