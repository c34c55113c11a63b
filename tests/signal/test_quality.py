"""Clipping, filled gaps and transients."""

import numpy as np
import pytest
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st

from seismake.signal._quality.clipping import clipped_samples
from seismake.signal._quality.clipping_screen import may_be_clipped
from seismake.signal._quality.filled_gaps import filled_runs, live_parts
from seismake.signal._quality.masks import Mask, cell_levels, mask_outliers
from seismake.signal._records.record import Record


def shaking(random, corner, count=6000):
    """Noise with one corner frequency, as a share of the Nyquist frequency, and a standard deviation of one."""
    wave = scipy.signal.sosfilt(scipy.signal.butter(4, corner, output="sos"), random.normal(size=2 * count))[count:]
    return wave / wave.std()


@pytest.mark.parametrize("corner", [0.8, 0.1, 0.01])
@pytest.mark.parametrize("counts", [2, 30, 300, 1e5])
def test_unclipped_records_pass_at_any_rate_and_gain(corner, counts):
    random = np.random.default_rng(0)
    records = [(counts * shaking(random, corner)).round().astype(np.int32) + 70_000 for _ in range(100)]
    assert np.mean([len(clipped_samples(record)) > 0 for record in records]) <= 0.01


@pytest.mark.parametrize("corner", [0.8, 0.1, 0.01])
@pytest.mark.parametrize("share", [0.7, 0.3, 0.01])
def test_a_rail_is_found_at_any_rate_and_overdrive(corner, share):
    random = np.random.default_rng(1)
    for _ in range(20):
        wave = (1e6 * shaking(random, corner)).astype(np.int32)
        rail = int(share * abs(wave).max())
        found = clipped_samples(wave.clip(-rail, rail))
        for cut_off in (np.flatnonzero(wave >= rail), np.flatnonzero(wave <= -rail)):
            # One or two samples at the top are what any record has.
            assert len(cut_off) < 3 or np.isin(cut_off, found).all()
        assert (abs(wave[found]) > 0.95 * rail).all()


def test_a_rail_that_the_recorders_filter_has_rippled_is_found():
    random = np.random.default_rng(2)
    wave = 1e5 * shaking(random, 0.05)
    recorded = wave.clip(-1e5, 1e5) + 300 * random.normal(size=len(wave))
    assert np.isin(np.flatnonzero(abs(wave) > 1e5), clipped_samples(recorded)).mean() > 0.95


def recorded(wave, share, phase):
    """A wave sampled 8 times too fast, cut off at a share of its peak, and decimated as a digitiser does."""
    taps = scipy.signal.firwin(321, 0.9 / 8, window=("kaiser", 9))
    taps = taps if phase == "linear" else scipy.signal.minimum_phase(np.convolve(taps, taps), n_fft=8192)
    rail = share * abs(wave).max()
    return np.convolve(wave.clip(-rail, rail), taps, "same" if phase == "linear" else "full")[::8].round()


# Shorter waves leave too few samples on a crest, above all where a causal filter rings.
@pytest.mark.parametrize(("corner", "phase"), [(0.2, "linear"), (0.05, "linear"), (0.1, "minimum")])
def test_a_rail_before_the_anti_alias_filter_is_found_in_an_earthquake(corner, phase):
    random, found = np.random.default_rng(6), []
    for _ in range(20):
        wave = 1e6 * shaking(random, corner / 8, 8000) * np.exp(-abs(np.arange(8000) - 1000) / 2500)
        found.append([len(clipped_samples(recorded(wave, share, phase))) > 0 for share in (1, 0.3, 0.05)])
    sound, *clipped = np.mean(found, axis=0)
    assert sound == 0 and min(clipped) >= 0.9


@pytest.mark.parametrize("phase", ["linear", "minimum"])
@pytest.mark.parametrize("samples_per_period", [12, 20, 60])
def test_one_swing_that_is_clipped_before_the_filter_is_found(samples_per_period, phase):
    periods = np.arange(-2000, 2000) / (8 * samples_per_period)
    swing = 1e6 * np.sin(2 * np.pi * periods) * np.exp(-((periods / 0.5) ** 2))
    assert [len(clipped_samples(recorded(swing, share, phase))) > 0 for share in (1, 0.3)] == [False, True]


def test_a_slow_swing_that_overtones_have_made_blunt_is_not_clipped():
    phase = np.linspace(-3 * np.pi, 3 * np.pi, 6000)
    swing = (np.sin(phase) + 0.3 * np.sin(3 * phase)) * np.exp(-((phase / 4) ** 4))
    assert len(clipped_samples(swing)) == 0


def test_a_machines_tone_with_overtones_is_not_clipped():
    random, found = np.random.default_rng(7), []
    for _ in range(100):
        phase = 2 * np.pi * random.uniform(0.005, 0.15) * np.arange(2000)
        overtones = sum(random.uniform(0, 0.5 / k) * np.cos((k + 1) * phase + random.uniform(0, 7)) for k in (1, 2))
        found.append(len(clipped_samples(np.cos(phase) + overtones + random.normal(0, 0.03, 2000))) > 0)
    assert np.mean(found) <= 0.05


@given(
    first=st.integers(0, 9000),
    length=st.integers(3, 1000),
    shortest=st.integers(20, 500),
    slope=st.sampled_from([0, 3]),
    kind=st.sampled_from([np.int32, np.float32, np.float64]),
)
def test_a_fill_is_found_to_the_sample_if_it_is_long_enough(first, length, shortest, slope, kind):
    samples = np.random.default_rng(3).integers(10**4, 10**5, 10_000).astype(kind)
    samples[first : first + length] = slope * np.arange(length)
    assert filled_runs(samples, shortest).tolist() == [[first, first + length]] * (length >= shortest)


def test_a_long_wave_and_a_quiet_digitiser_are_no_fill():
    wave = np.sin(2 * np.pi * np.arange(100_000) / 10_000)
    assert len(filled_runs(wave, 1000)) == 0
    coarse = np.r_[np.zeros(500), 1, (2000 * wave[:20_000:10]).round()]
    assert [len(part.samples) for part in live_parts(Record("A", 0.0, 1.0, coarse), 100, min_jump=1e-3)] == [2501]
    assert [part.start_s for part in live_parts(Record("A", 0.0, 1.0, coarse), 100)] == [500]


def test_a_transient_is_masked_but_a_louder_hour_is_not():
    samples = np.random.default_rng(4).standard_normal((5, 6400)).astype(np.float32)
    samples[1] *= 4.5
    samples[3, 650] += 60
    samples[4, :640] *= 1e-3
    levels = np.array([cell_levels(window, 100) for window in samples])
    mask = mask_outliers(levels, np.zeros((5, 100), np.int8), 4.0)
    assert np.argwhere(mask == Mask.TRANSIENT).tolist() == [[3, 10]]
    assert np.argwhere(mask == Mask.FLAT).tolist() == [[4, cell] for cell in range(10)]


def test_levels_keep_their_digits_beside_a_huge_step():
    noise = 1000 * np.random.default_rng(5).standard_normal(6400)
    stepped = (noise + 5e6 * np.sign(np.arange(6400) - 3199.5)).astype(np.float32)
    assert cell_levels(stepped, 100)[0] == pytest.approx(noise.reshape(100, -1).std(axis=1), rel=0.01)


def test_the_screen_passes_every_clipped_cut_and_few_others():
    random, found, passed = np.random.default_rng(0), [], []
    for share in random.choice([1, 1, 0.5, 0.2], 200):
        fine = 1e4 * shaking(random, random.uniform(0.03, 0.2), 1200)
        fine *= np.exp(-np.arange(1200) / 600)
        cut = fine.clip(share * fine.min(), share * fine.max())
        samples = (
            (scipy.signal.resample_poly(cut, 1, 4) if random.random() < 0.7 else cut[::4]).round().astype(np.int32)
        )
        found.append(len(clipped_samples(samples)) > 0)
        passed.append((may_be_clipped(samples), share == 1))
    screened, sound = np.array(passed).T
    assert sum(found) > 30
    assert screened[found].all()
    assert screened[sound].mean() < 0.4
