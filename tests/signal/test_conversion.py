"""Removing a response, against ObsPy and closed forms."""

import numpy as np
import obspy
import pytest

from seismake.signal._records.conversion import convert, inverse_of_epochs
from seismake.signal._records.record import Record
from seismake.signal._records.response import Response

GEOPHONE = Response.seismometer(period_s=1.0, damping=0.7, sensitivity=1e8)
WOOD_ANDERSON = Response.seismometer(period_s=0.8, damping=0.7, sensitivity=2080, unit="m")
CORNERS_HZ = 0.25, 0.5, 40, 45


def poles_and_zeros(response):
    roots = {name: [complex(*root) for root in getattr(response, name)] for name in ("poles", "zeros")}
    return roots | {"gain": 1.0, "sensitivity": response.gain}


@pytest.mark.parametrize("target", ["displacement", WOOD_ANDERSON])
def test_a_real_earthquake_is_converted_as_obspy_does(target):
    trace = obspy.read()[0]
    ours = convert(Record(trace.id, 0.0, 100.0, trace.data + 1e6), GEOPHONE, target, 1.5, CORNERS_HZ).samples
    simulated = None if isinstance(target, str) else poles_and_zeros(target)
    trace.detrend("linear").simulate(
        poles_and_zeros(GEOPHONE), simulated, pre_filt=CORNERS_HZ, pitsasim=False, taper_fraction=0.1
    )
    assert abs(ours - trace.data)[300:-300].max() < 0.02 * abs(trace.data).max()


def test_a_pulse_at_the_end_does_not_come_round_to_the_start():
    samples = np.zeros(850)
    samples[-60:-58] = 1, -1
    ground = convert(Record("A", 0.0, 100.0, samples), GEOPHONE, WOOD_ANDERSON, 0.5, CORNERS_HZ).samples
    assert abs(ground[:100]).max() < 3e-3 * abs(ground).max()


def test_each_time_gets_the_response_of_its_epoch():
    inverse_at = inverse_of_epochs([(0.0, GEOPHONE), (100.0, GEOPHONE._replace(gain=2 * GEOPHONE.gain))])
    gains = [abs(inverse_at(time_s)(np.arange(51.0))[-1]) for time_s in (-5, 99, 100)]
    assert gains == pytest.approx([1e-8, 1e-8, 0.5e-8], rel=1e-3)
    assert inverse_of_epochs([])(0.0) is None
