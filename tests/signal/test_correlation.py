import numpy as np
import pytest
from obspy.signal.cross_correlation import correlate_template
from scipy import signal

from seismake.signal._correlation.band import Band, in_band
from seismake.signal._correlation.lags import Windows, measure_lags
from seismake.signal._correlation.scan import Wavelet, scan
from seismake.signal._correlation.significance import judge, mean_frequency
from seismake.signal._records.record import Record

BAND = Band(2, 15)
MARGIN = 25


def wave(time, seed=0):
    """A sum of sines under a bell, known between its samples too."""
    cycles, phase = np.random.default_rng(seed).uniform([[0.05], [0]], [[0.28], [7]], (2, 30))
    return np.sin(2 * np.pi * cycles * time[..., None] + phase).sum(axis=-1) * np.exp(-(((time - 55) / 25) ** 2))


def lags_of(first, others, min_correlation=0.7):
    rows, count = np.vstack([first, others]), len(others) + 1
    windows = Windows(rows, np.zeros(count, int), np.full(count, 9.0), np.arange(count + 1), np.full(count, 60))
    pairs = np.array([np.zeros(count - 1, int), np.arange(1, count)])
    return measure_lags(windows, windows, pairs, MARGIN, min_correlation)


def noise(random, *shape):
    return signal.sosfilt(signal.butter(4, (2, 15), "bandpass", fs=50, output="sos"), random.normal(size=shape))


@pytest.mark.parametrize("rate_hz", [40.0, 100.0, 128.0, 250.0])
@pytest.mark.parametrize("unit", [1e-18, 1e3])
def test_any_rate_clock_and_unit_give_the_butterworth_filter_of_a_sine(rate_hz, unit):
    time_s = 0.0037 + np.arange(round(20 * rate_hz)) / rate_hz
    samples = unit * (np.sin(2 * np.pi * 6 * time_s) + 100 * np.sin(time_s) + 1e4)
    found = in_band(Record("XX.A..HHZ", time_s[0], rate_hz, samples), BAND, np.array([400]), 200)[0] / unit
    corners = (signal.butter(4, 2 * np.pi * hz, kind, analog=True) for hz, kind in ((2, "high"), (15, "low")))
    gain = np.prod([signal.freqs(*corner, [2 * np.pi * 6])[1][0] for corner in corners])
    assert found == pytest.approx((gain * np.exp(2j * np.pi * 6 * np.arange(400, 600) / 50)).imag, abs=0.02)


def test_a_lag_is_good_to_a_fiftieth_of_a_sample():
    time, lag = np.arange(110.0), np.linspace(-15, 15, 41)
    found = lags_of(wave(time), 1e-20 * wave(time - lag[:, None]))
    assert found.lag == pytest.approx(lag, abs=0.02)
    assert found.correlation.min() > 0.995


def test_in_noise_no_cycle_is_skipped_and_a_lower_correlation_gets_a_larger_error():
    time, random = np.arange(110.0), np.random.default_rng(0)
    clear, faint = (lags_of(wave(time), wave(time - 3.3) + level * noise(random, 300, 110)) for level in (1, 3))
    assert np.isfinite(faint.lag).mean() > 0.3
    assert np.nanmax(abs(faint.lag - 3.3)) < 1
    for found in clear, faint:
        assert 0.4 < np.nanstd((found.lag - 3.3) / found.sigma) < 1.3
    assert np.nanmedian(faint.sigma) > 2 * np.nanmedian(clear.sigma)


def test_a_turned_sign_a_hum_a_lag_out_of_reach_and_a_dead_channel_give_no_lag():
    time = np.arange(110.0)
    ringing = np.sin(time) * np.exp(-(((time - 55) / 12) ** 2))
    assert np.isnan(lags_of(ringing, np.array([-ringing, 0 * time]), 0.1).lag).all()
    assert np.isnan(lags_of(np.sin(time), np.sin(time - 2)[None]).lag).all()
    assert np.isnan(lags_of(wave(time), wave(time - 21)[None]).lag).all()


def test_a_template_is_found_where_it_lies_with_obspys_coefficient():
    random, time = np.random.default_rng(1), np.arange(110.0)
    records, samples = noise(random, 3, 30_000).astype(np.float32), np.array([wave(time, seed) for seed in range(3)])
    for place in 3584, 20_000:
        records[:, place : place + 110] += samples
    template = [Wavelet(np.arange(3), 0, samples, np.ones(3))]
    ((_, places, _),) = scan(records, [template], 0, 30_000, 25)
    fits = judge(records, template, places)
    assert places[fits.score > 6].tolist() == [3584, 20_000]
    theirs = np.mean([correlate_template(*both, demean=False) for both in zip(records, samples, strict=True)], axis=0)
    assert fits.correlation[fits.score > 6] == pytest.approx(theirs[[3584, 20_000]], abs=0.01)


def test_noise_rises_through_a_score_no_more_often_than_rice_has_it():
    random = np.random.default_rng(2)
    records = noise(random, 3, 2_000_000).astype(np.float32)
    templates = [[Wavelet(np.arange(3), 0, noise(random, 3, 200), np.ones(3))] for _ in range(4)]
    found = scan(records, templates, 0, 2_000_000, 25)
    scores = np.concatenate([judge(records, templates[number], places).score for number, places, _ in found])
    expected = 2e6 * sum(map(mean_frequency, templates)) * np.exp(-(4.5**2) / 2)
    assert 0.1 * expected < (scores > 4.5).sum() < 1.5 * expected
