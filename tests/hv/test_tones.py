"""A machine's tone is no peak of the ground, and a sharp resonance is no tone."""

import numpy as np
import pytest

from seismake._core.findings import collect_findings
from seismake.microtremor import measure_hv
from seismake.signal._records.record import Record

RATE_HZ = 25.0
TIME_S = np.arange(30_000) / RATE_HZ


def ground(damping):
    """Noise whose horizontals pass through an oscillator of 2.5 Hz."""
    motion = np.random.default_rng(1).standard_normal((3, len(TIME_S)))
    tuning = np.fft.rfftfreq(len(TIME_S), 1 / RATE_HZ) / 2.5
    motion[1:] = np.fft.irfft(np.fft.rfft(motion[1:]) / (1 - tuning**2 + 2j * damping * tuning))
    return motion


def measured(motion):
    with collect_findings() as findings:
        hv = measure_hv([Record(f"XX.A..HH{way}", 0.0, RATE_HZ, x) for way, x in zip("ZNE", motion, strict=True)])
    return hv, [finding.code for finding in findings]


@pytest.mark.parametrize(
    ("frequency_hz", "amplitudes", "wander"),
    [(1.25, (0.1, 2, 1), 0), (0.8, (0, 20, 0), 0), (1.5, (0, 2, 2), 0.005), (2.4, (0, 9, 9), 0), (5.0, (3, 0, 0), 0)],
)
def test_a_tone_leaves_the_curve_as_it_is_without(frequency_hz, amplitudes, wander):
    phase = 2 * np.pi * np.cumsum(frequency_hz * (1 + wander * np.sin(TIME_S / 30))) / RATE_HZ
    quiet, _ = measured(ground(0.08))
    hv, codes = measured(ground(0.08) + np.outer(amplitudes, np.sin(phase)))
    assert codes == ["machine_tone"]
    assert hv["f0_hz"].item() == pytest.approx(2.5, rel=0.03)
    assert abs(np.log(hv["hv"] / quiet["hv"])).max() < 0.12


def test_a_resonance_damped_by_two_percent_is_kept():
    hv, codes = measured(ground(0.02))
    assert not codes
    assert hv["f0_hz"].item() == pytest.approx(2.5, rel=0.02)
    assert hv["height"].item() > 10
