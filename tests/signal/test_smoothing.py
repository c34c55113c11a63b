import numpy as np
import pytest

from seismake.signal._spectral.smoothing import konno_ohmachi, konno_ohmachi_weights


@pytest.mark.parametrize("bandwidth", [20, 40, 80])
def test_agrees_with_the_untruncated_formula(bandwidth):
    frequency = np.linspace(0, 50, 4001)
    spectra = np.random.default_rng(0).rayleigh(size=(2, 3, 4001))
    centre = np.geomspace(1, 40, 30)
    window = np.sinc(bandwidth * np.log10(frequency[1:] / centre[:, None]) / np.pi) ** 4
    expected = spectra[..., 1:] @ window.T / window.sum(axis=1)
    np.testing.assert_allclose(konno_ohmachi(frequency, spectra, centre, bandwidth), expected, rtol=0.005)


def test_the_grid_does_not_matter():
    centre = np.geomspace(1, 20, 15)
    grids = np.linspace(0, 50, 20001), np.geomspace(0.1, 50, 3000)
    even, logarithmic = (konno_ohmachi(f, f**2 * np.exp(1j * f), centre) for f in grids)
    np.testing.assert_allclose(even, logarithmic, rtol=1e-3)


def test_a_centre_between_coarse_frequencies_takes_its_neighbours():
    frequency = np.arange(11.0)
    smoothed = konno_ohmachi(frequency, frequency, np.array([0.5, 1.0, 1.4, 10.0, 11.0]))
    assert np.isnan(smoothed[[0, -1]]).all()
    assert smoothed[1] == pytest.approx(1)
    assert 1.2 < smoothed[2] < 1.6
    np.testing.assert_allclose(konno_ohmachi_weights(frequency, np.geomspace(1, 10, 50)).sum(axis=1), 1)
