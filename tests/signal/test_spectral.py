"""Detrending, tapers, filters and spectra against SciPy."""

import numpy as np
import pytest
import scipy.signal

from seismake.signal._spectral.detrend import detrended
from seismake.signal._spectral.filters import band_pass
from seismake.signal._spectral.spectra import cross_matrix, hermitian, segment_spectra
from seismake.signal._spectral.taper import taper


@pytest.mark.parametrize("shape", [(1,), (2,), (1001,), (3, 500)])
@pytest.mark.parametrize("precision", [np.float32, np.float64])
def test_detrending_keeps_its_digits_beside_a_huge_offset(shape, precision):
    counts = np.random.default_rng(0).integers(-50, 50, shape) + np.arange(shape[-1])
    found = detrended(counts + 2_000_000_000, precision)
    assert found.dtype == precision
    assert found == pytest.approx(scipy.signal.detrend(counts.astype(float)), abs=1e-3)


@pytest.mark.parametrize("share", [0, 0.05, 0.5])
def test_the_taper_is_tukeys(share):
    assert taper(np.ones(201), share) == pytest.approx(scipy.signal.windows.tukey(201, 2 * share))


@pytest.mark.parametrize("zero_phase", [False, True])
def test_a_low_pass_keeps_the_offset_and_has_half_power_at_its_corner(zero_phase):
    wave = np.sin(2 * np.pi * 5 * np.arange(2000) / 100)
    inner = band_pass(1e6 + wave, 100.0, None, 5.0, zero_phase=zero_phase)[500:1500] - 1e6
    assert inner.std() / wave.std() == pytest.approx(0.5 if zero_phase else 0.5**0.5, rel=1e-3)
    assert np.allclose(inner, wave[500:1500] / 2, atol=1e-3) == zero_phase


@pytest.mark.parametrize("overlap", [True, False])
def test_spectra_match_scipys_welch(overlap):
    samples = np.random.default_rng(1).standard_normal((2, 4096)).astype(np.float32) + 30
    spectra = segment_spectra(samples, 256, 20.0, 100, overlap)
    ours = cross_matrix(spectra.transpose(2, 0, 1))[:, 0, 1] / spectra.shape[1]
    _, theirs = scipy.signal.csd(
        samples[1].astype(float), samples[0].astype(float), 20.0, nperseg=256, noverlap=128 * overlap
    )
    assert ours[2:] == pytest.approx(theirs[2:100], abs=1e-4)


def test_a_matrix_is_rebuilt_from_its_upper_half():
    matrix = cross_matrix(np.random.default_rng(2).standard_normal((4, 18)).view(complex))
    assert hermitian(np.diag(matrix).real, matrix[np.triu_indices(4, 1)]) == pytest.approx(matrix)
