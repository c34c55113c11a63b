import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seismake.signal._records.record import Record
from seismake.signal._records.resample import resample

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
