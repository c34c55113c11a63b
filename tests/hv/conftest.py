import numpy as np
import pytest
from scipy.signal import iirpeak, lfilter

RATE_HZ = 50.0


def ringing_noise(*peaks, seed=0, minutes=20, rate_hz=RATE_HZ):
    """Rows of Z, N and E. The horizontals ring at each (frequency, height, quality), by a recursive filter."""
    rows = 1000 * np.random.default_rng(seed).normal(size=(3, round(minutes * 60 * rate_hz)))
    plain = rows[1:].copy()
    for f0_hz, height, quality in peaks:
        rows[1:] += (height - 1) * lfilter(*iirpeak(f0_hz, quality, fs=rate_hz), plain)
    return rows


@pytest.fixture(scope="session")
def ringing():
    return ringing_noise
