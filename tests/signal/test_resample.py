import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seismake.signal._quality.masks import Mask, cell_levels, clipped_samples, flat_samples, mask_outliers
from seismake.signal._records.record import Record
from seismake.signal._records.resample import resample
from seismake.signal._spectral.spectra import cross_matrix, hermitian, segment_spectra

START_S = 1_500_000_000.0


def tone(frequency_hz, start_s, rate_hz, count):
    time_s = (start_s - START_S) + np.arange(count) / rate_hz
    return np.cos(2 * np.pi * frequency_hz * time_s + 0.7) + 5 + 0.01 * time_s


@given(
    from_hz=st.sampled_from([0.5, 1 / 0.3, 40, 99.997, 100, 800 / 7, 250]),
    to_hz=st.sampled_from([1, 1 / 0.3, 50, 100]),
    shift=st.floats(0, 1),
    share=st.floats(0.01, 0.39),
)
def test_a_tone_keeps_its_amplitude_and_its_time(from_hz, to_hz, shift, share):
    slower_hz, start_s = min(from_hz, to_hz), START_S + shift / from_hz
    count = round(256 * from_hz / slower_hz)
    new = resample(Record("A", start_s, from_hz, tone(share * slower_hz, start_s, from_hz, count)), to_hz, START_S)
    assert (new.start_s - START_S) * to_hz == pytest.approx(round((new.start_s - START_S) * to_hz), abs=1e-3)
    assert len(new.samples) == pytest.approx(count * to_hz / from_hz, abs=1 + to_hz / from_hz)
    inner = slice(len(new.samples) // 5, -len(new.samples) // 5)
    expected = tone(share * slower_hz, new.start_s, to_hz, len(new.samples))
    assert abs(new.samples - expected)[inner].max() < 0.012


def test_what_the_new_rate_cannot_hold_is_removed_and_not_folded():
    new = resample(Record("A", 0.0, 100.0, np.sin(2 * np.pi * 8.3 * np.arange(10_000) / 100)), 10.0)
    assert abs(new.samples[50:-50]).max() < 1e-3


def test_a_transfer_function_acts_on_the_way():
    record = Record("A", 0.0, 50.0, np.sin(2 * np.pi * 2 * np.arange(5001) / 50))
    velocity = resample(record, 25.0, transfer=lambda frequency_hz: 2j * np.pi * frequency_hz).samples
    assert velocity[100:-100] == pytest.approx(
        4 * np.pi * np.cos(2 * np.pi * 2 * np.arange(2501) / 25)[100:-100], abs=0.01
    )


@pytest.mark.parametrize("overlap", [True, False])
def test_spectra_match_scipys_welch(overlap):
    from scipy.signal import csd

    samples = np.random.default_rng(1).standard_normal((2, 4096)).astype(np.float32) + 30
    spectra = segment_spectra(samples, 256, 20.0, 100, overlap)
    ours = cross_matrix(spectra.transpose(2, 0, 1))[:, 0, 1] / spectra.shape[1]
    _, theirs = csd(samples[1].astype(float), samples[0].astype(float), 20.0, nperseg=256, noverlap=128 * overlap)
    assert ours[2:] == pytest.approx(theirs[2:100], abs=1e-4)


def test_a_matrix_is_rebuilt_from_its_upper_half():
    matrix = cross_matrix(np.random.default_rng(2).standard_normal((4, 18)).view(complex))
    assert hermitian(np.diag(matrix).real, matrix[np.triu_indices(4, 1)]) == pytest.approx(matrix)


def test_clipping_and_filled_gaps_are_found_but_not_plain_noise():
    noise = (1000 * np.random.default_rng(3).standard_normal(6400)).astype(np.int32)
    assert len(clipped_samples(noise)) == len(flat_samples(noise, 64)) == 0
    assert len(clipped_samples(noise // 400)) == 0
    assert set(clipped_samples(noise.clip(-9000, 2500))) == set(np.flatnonzero(noise >= 2500))
    noise[1000:1200] = 0
    assert set(flat_samples(noise, 64) // 64) == {15, 16, 17, 18}


def test_a_knock_is_masked_but_a_louder_hour_is_not():
    samples = np.random.default_rng(4).standard_normal((5, 6400)).astype(np.float32)
    samples[1] *= 4.5
    samples[3, 650] += 60
    samples[4, :640] *= 1e-3
    levels = np.array([cell_levels(window, 100) for window in samples])
    mask = mask_outliers(levels, np.zeros((5, 100), np.int8), 4.0)
    assert np.argwhere(mask == Mask.TRANSIENT).tolist() == [[3, 10]]
    assert np.argwhere(mask == Mask.FLAT).tolist() == [[4, tick] for tick in range(10)]


def test_levels_keep_their_digits_beside_a_huge_step():
    noise = 1000 * np.random.default_rng(5).standard_normal(6400)
    stepped = (noise + 5e6 * np.sign(np.arange(6400) - 3199.5)).astype(np.float32)
    assert cell_levels(stepped, 100)[0] == pytest.approx(noise.reshape(100, -1).std(axis=1), rel=0.01)
