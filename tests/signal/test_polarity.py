"""First motions of Brune pulses, made here without the project's simulator."""

import numpy as np
import pytest
from scipy import signal

from seismake.signal._onsets.motion import motions
from seismake.signal._onsets.polarity import first_motion
from seismake.signal._records.record import Record

FINE_HZ, ONSET_S, LENGTH_S = 1000, 8.0, 11


def vertical(random, polarity, corner_hz, height, rate_hz=100, microseism=0.0, code="HHZ"):
    """Velocity of an attenuated Brune pulse and its coda, behind a zero-phase anti-alias filter, in noise of 1."""
    lag_s = np.arange(2 * FINE_HZ) / FINE_HZ
    source, path = lag_s * np.exp(-2 * np.pi * corner_hz * lag_s), lag_s * np.exp(-lag_s / random.uniform(0.003, 0.02))
    pulse = np.diff(signal.fftconvolve(source, path)[: len(lag_s)], prepend=0)
    rays = random.normal(0, 0.03 * corner_hz**0.5, len(lag_s)) * -np.expm1(-corner_hz * lag_s)
    rays[0] = polarity
    wave = np.r_[np.zeros(round(ONSET_S * FINE_HZ)), signal.fftconvolve(rays, pulse / abs(pulse).max())]
    samples = height * signal.resample_poly(wave[: LENGTH_S * FINE_HZ], 1, FINE_HZ // rate_hz)
    ocean = microseism * np.sin(1.2 * np.arange(len(samples)) / rate_hz + random.uniform(0, 7))
    (motion,) = motions([Record(f"XX.A..{code}", 0.0, rate_hz, samples + ocean + random.normal(size=len(samples)))])
    return motion.vertical


def agreement(count, corners_hz, heights, error_s=0.0, **options):
    """For each simulated onset, 1 if it is read rightly, -1 if wrongly, and 0 if it is left blank."""
    random = np.random.default_rng(0)
    signs = random.choice([-1, 1], count)
    draws = np.exp(random.uniform(*np.log([corners_hz, heights]).T, (count, 2)))
    picks_s = ONSET_S + random.uniform(-error_s, error_s, count)
    cases = zip(signs, draws, picks_s, strict=True)
    return signs * [first_motion(vertical(random, sign, *draw, **options), time_s) for sign, draw, time_s in cases]


@pytest.mark.parametrize(
    ("corners_hz", "options"),
    [((5, 20), {}), ((0.5, 2), {}), ((0.5, 3), {"rate_hz": 20}), ((2, 10), {"microseism": 30, "rate_hz": 200})],
)
def test_clear_onsets_are_read_however_slow_and_though_the_pick_is_off(corners_hz, options):
    read = agreement(30, corners_hz, (30, 300), error_s=0.1, **options)
    assert (read >= 0).all()
    assert read.mean() >= 0.9


def test_weak_onsets_are_read_or_left_blank_and_seldom_wrong():
    read = agreement(120, (1, 20), (4, 20))
    assert np.mean(read > 0) > 0.5
    assert np.mean(read < 0) <= 0.02


@pytest.mark.parametrize("rate_hz", [40, 100])
def test_the_ringing_of_the_anti_alias_filter_is_no_first_motion(rate_hz):
    read = agreement(30, (5, 30), (1e3, 1e5), error_s=0.05, rate_hz=rate_hz)
    assert (read >= 0).all()
    assert read.mean() >= 0.8


def test_noise_a_horizontal_and_the_ends_of_a_record_give_none():
    random = np.random.default_rng(0)
    noise = vertical(random, 1, 5, 0)
    assert sum(first_motion(noise, time_s) != 0 for time_s in np.arange(-1, LENGTH_S + 1, 0.1)) <= 2
    assert first_motion(vertical(random, 1, 5, 100, code="HHN"), ONSET_S) == 0
