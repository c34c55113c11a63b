import numpy as np
import pytest

from seismake.borehole import Channel
from seismake.borehole._study.simulation import Quake, ground_motion, misoriented
from seismake.earth._model import LayeredModel
from seismake.signal._records.record import Record

#: Soft ground that is nothing like the demo's, or the field sites'.
SOIL = LayeredModel.from_columns(top_m=[0, 12, 40], vp_m_s=[600, 1500, 2200], vs_m_s=[160, 320, 700])


def simulate(seed, depths_m=(0, 60), column=SOIL, damping=0.02, rate_hz=100.0, noise=1.0, turn_deg=0.0, **quake):
    """One earthquake's channels by id. Sensor n has the location code `0n`, and all but the top one are rotated."""
    rng = np.random.default_rng(seed)
    usual = {"p_s": 12.0, "s_minus_p_s": 4.0, "corner_hz": 8.0, "peak": 1000.0, "coda_s": 4.0}
    motion = ground_motion(column, damping, depths_m, Quake(**usual | quake), rate_hz, round(50 * rate_hz), rng)
    channels = {}
    for number, (depth_m, rows) in enumerate(zip(depths_m, motion, strict=True)):
        rows = misoriented(rows, turn_deg if number else 0) + rng.normal(size=rows.shape) * noise * (
            0.25 if number else 1
        )
        for direction, samples in zip("ZNE", rows, strict=True):
            record = Record(f"XX.WELL.0{number}.HH{direction}", 1e9 + 3600.0 * seed, rate_hz, samples)
            channels[record.id] = Channel(record, depth_m)
    return channels


@pytest.fixture(scope="session")
def quake():
    return simulate


@pytest.fixture(scope="session")
def soil():
    return SOIL
