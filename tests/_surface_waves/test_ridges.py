"""Ridges and mode jumps, from exact picks."""

import numpy as np
import pytest

from seismake._surface_waves.mode_jumps import mode_jump_steps
from seismake._surface_waves.picks import DispersionPick, picks_frame
from seismake._surface_waves.ridges import find_ridges
from seismake.signal._spectral.frequency_grid import grid_hz

STEPS = np.arange(19, 56)


def picks(*curves):
    table = picks_frame(
        DispersionPick("capon", "rayleigh", step, hz, curve(hz), 0.02, 1.0)
        for curve in curves
        for step, hz in zip(STEPS, grid_hz(STEPS), strict=True)
    )
    return table.assign(array="a", on_grid_m_s=table["velocity_m_s"])


def fundamental(hz):
    return 400 * hz**-0.3


def test_the_slower_of_two_ridges_is_the_fundamental():
    slow, fast = find_ridges(picks(lambda hz: 1.6 * fundamental(hz), fundamental))
    assert [(ridge.mode, ridge.clear) for ridge in (slow, fast)] == [(0, True), (1, True)]
    assert np.exp(slow.log_m_s) == pytest.approx(fundamental(grid_hz(STEPS)))
    assert np.exp(fast.log_m_s) == pytest.approx(1.6 * fundamental(grid_hz(STEPS)))


def test_three_picks_are_no_ridge():
    assert find_ridges(picks(fundamental)[:3]) == []


@pytest.mark.parametrize(
    ("wave", "slope", "jumps"),
    [("rayleigh", 0.09, False), ("rayleigh", 0.2, True), ("love", 0.09, True), ("love", 0, False)],
)
def test_only_a_rayleigh_mode_may_rise_and_only_slowly(wave, slope, jumps):
    ridge = picks(lambda hz: 200 * hz**slope)
    assert bool(mode_jump_steps(ridge, wave)) == jumps
