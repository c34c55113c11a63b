import numpy as np
import pytest
from scipy import signal

from seismake.borehole._results.profile import slope_break
from seismake.borehole._transfer.peaks import HISTOGRAM_EDGES_HZ, first_resonance_hz, peak_histograms
from seismake.borehole._transfer.response import _limits
from seismake.borehole._transfer.spectra import FREQUENCY_GRID_HZ, correlogram, multitaper
from seismake.signal._quality.clipping import last_clipped


def test_multitaper_equals_explicit_sine_tapers():
    rows = np.random.default_rng(0).normal(size=(2, 1000))
    tapers = np.sqrt(2 / 1000) * np.sin(np.pi * np.outer(np.arange(1, 8), np.arange(1000)) / 1000)
    transforms = np.fft.rfft(rows[:, None] * tapers)
    expected = 2 * np.einsum("ikf,jkf->ijf", transforms, transforms.conj()) / (7 * 50)
    matrix, count = multitaper(rows, 50.0, np.fft.rfftfreq(1000, 1 / 50), 0.0, 7)
    np.testing.assert_allclose(matrix, expected, atol=1e-10)
    assert (count == 7).all()


@pytest.mark.parametrize("estimate", [lambda *a: multitaper(*a, 2.0, 5), lambda *a: correlogram(*a, 1.0)])
def test_both_methods_recover_a_known_filter(estimate):
    deep = np.random.default_rng(1).normal(size=40_000)
    b, a = signal.butter(2, 20, fs=100)
    frequency_hz = np.linspace(2, 35, 20)
    matrix, _ = estimate(np.array([signal.lfilter(b, a, deep), deep]), 100.0, frequency_hz)
    np.testing.assert_allclose(matrix[0, 1] / matrix[1, 1], signal.freqz(b, a, frequency_hz, fs=100)[1], atol=0.02)
    assert matrix[1, 1].real.mean() == pytest.approx(2 / 100, rel=0.03)


@pytest.mark.parametrize(("averages", "noise"), [(5, 0.3), (8, 1.0), (40, 1.5)])
def test_limits_hold_the_truth_19_times_in_20(averages, noise):
    deep, extra = np.random.default_rng(2).normal(size=(2, 4000, averages, 2)) @ [1, 1j]
    top = 2 * (deep + noise * extra)
    cross, power = (top * deep.conj()).sum(1), (abs(deep) ** 2).sum(1)
    curves = _limits(cross / power, abs(cross) ** 2 / power / (abs(top) ** 2).sum(1), np.full(4000, averages))
    for name, unit, truth in (("gain", "", 2), ("phase", "_deg", 0), ("coherence", "", 1 / (1 + noise**2))):
        assert 0.92 < np.mean((curves[f"{name}_low{unit}"] < truth) & (truth < curves[f"{name}_high{unit}"])) < 0.98


def bump(centre_hz, height):
    return height * np.exp(-(np.log(FREQUENCY_GRID_HZ / centre_hz) ** 2) / 0.02)


def test_the_first_resonance_is_not_the_highest_peak_nor_a_ripple():
    ratio = 1 + bump(0.6, 0.2) + bump(1.37, 2) + bump(8, 9)
    assert first_resonance_hz(ratio) == pytest.approx(1.37, rel=0.003)
    assert np.isnan(first_resonance_hz(1 + bump(0.6, 0.2)))


def test_an_overtone_is_not_given_for_a_resonance_below_the_band():
    assert np.isnan(
        first_resonance_hz(np.where(FREQUENCY_GRID_HZ > 2, 1 + bump(1, 5) + bump(3, 4), np.nan), delay_s=0.25)
    )


def test_histograms_count_the_highest_and_the_three_main_peaks():
    spectrum = bump(6, 2) + bump(14, 3) + bump(30, 5) + bump(60, 1)
    highest, main = peak_histograms(np.array([spectrum, spectrum]))
    bins = np.searchsorted(HISTOGRAM_EDGES_HZ, [6, 14, 30]) - 1
    assert (highest[bins].tolist(), highest.sum(), main[bins].tolist(), main.sum()) == ([0, 0, 2], 2, [2, 2, 2], 6)


def test_a_break_lies_in_its_range_and_a_straight_line_has_none():
    rng, depth_m, sigma = np.random.default_rng(3), np.array([3, 6, 10, 15, 22, 30, 45.0]), np.full(7, 0.05)
    inside = false = 0
    for _ in range(100):
        break_m, scatter = rng.uniform(5, 25), rng.normal(size=7) * sigma
        found = slope_break(depth_m, np.exp(-0.1 * np.minimum(depth_m, break_m) + scatter), sigma)
        inside += found.low_m <= break_m <= found.high_m
        false += slope_break(depth_m, np.exp(-0.03 * depth_m + scatter), sigma) is not None
    assert inside >= 86
    assert false <= 6


@pytest.mark.parametrize("seed", range(12))
def test_clipping_is_found_and_unclipped_records_pass(quake, seed):
    channels = quake(seed, corner_hz=[0.5, 2, 10][seed % 3], peak=[20, 3e3, 1e6][seed // 4])
    for channel in channels.values():
        counts = np.rint(channel.record.samples)
        assert last_clipped(counts) is None
        if seed >= 4:
            level = round(0.35 * abs(counts).max())
            assert last_clipped(counts.clip(-level, level)) >= np.flatnonzero(abs(counts) >= level)[-1]
