"""Sensors that are wrong together, and a signal that reaches them all at once."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from seismake.microtremor._array.common_signal import common_share
from seismake.microtremor._array.findings import fault_table
from seismake.microtremor._array.geometry import pair_offsets_m
from seismake.microtremor._array.groups import group_faults
from seismake.microtremor._array.kernel import trial_kernels
from seismake.microtremor._array.swaps import swapped_pair
from seismake.microtremor._step_settings import SensorSettings
from seismake.signal._records.response import Response
from seismake.signal._spectral.frequency_grid import grid_hz
from seismake.signal._spectral.spectra import hermitian

#: Of the layout `circles`: its inner ring, and four of its outer five.
INNER, OUTER = [1, 2, 3], [4, 5, 6, 7]
FREQUENCY_HZ = grid_hz(np.arange(-6, 52))


def spoiled(site, group, spoil):
    records = site.records("circles", site.motion("circles"))
    return site.measure("circles", [spoil(record) if n in group else record for n, record in enumerate(records)])


def geophone(corner_hz):
    def spoil(record):
        frequency_hz = np.fft.rfftfreq(len(record.samples), 1 / record.rate_hz)
        response = Response.seismometer(1 / corner_hz, 0.7, 1.0).at(frequency_hz, "velocity")
        samples = np.fft.irfft(np.fft.rfft(record.samples) * response, len(record.samples))
        noise = np.random.default_rng(list(record.id.encode())).standard_normal(len(samples))
        return replace(record, samples=samples + 0.05 * samples.std() * noise)

    return spoil


def late(delay_s):
    return lambda record: replace(record, start_s=record.start_s + delay_s)


def test_a_reversed_group_is_put_right(site):
    found, curves, findings = spoiled(site, OUTER, lambda record: replace(record, samples=-record.samples))
    assert [(finding.code, *finding.subjects) for finding in findings] == [("sensor_reversed", f"S{n}") for n in OUTER]
    assert fault_table(found.stack)["mended"].all()
    pd.testing.assert_frame_equal(curves, spoiled(site, [], None)[1], rtol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("group", [INNER, OUTER])
@pytest.mark.parametrize(
    ("spoil", "kind", "size"),
    [
        (late(0.1), "mistimed", 0.1),
        (late(-18), "mistimed", -18),
        (geophone(2), "out of phase", None),
        # Far below its corner a geophone looks reversed, but a change of sign would not mend it.
        (geophone(10), "out of phase", None),
    ],
)
def test_a_group_on_another_clock_or_of_another_response_is_left_out(site, group, spoil, kind, size):
    found, curves, _ = spoiled(site, group, spoil)
    faults = fault_table(found.stack)
    assert faults[["station", "fault", "mended"]].to_numpy().tolist() == [[f"S{n}", kind, False] for n in group]
    assert size is None or faults["size"].tolist() == pytest.approx([size] * len(group), abs=0.06)
    assert (site.errors(curves, site.rayleigh)["sigmas"] < 3).all()


@pytest.mark.slow
def test_two_sensors_listed_at_each_others_positions_are_left_out(site):
    motion = site.motion("circles")[[0, 6, 2, 3, 4, 5, 1, 7, 8]]
    _, curves, findings = site.measure("circles", site.records("circles", motion))
    assert [(each.code, *each.subjects) for each in findings] == [("positions_swapped", f"S{n}") for n in (1, 6)]
    assert site.errors(curves, site.rayleigh)["error"].median() < 0.015


def random_array(rng, site):
    """Five to twelve sensors, perhaps in two clusters, and the exact coherency of a few plane waves across them."""
    position_m = rng.uniform(0, 40, (rng.integers(5, 13), 2))
    position_m[::2] += rng.choice([0, 0, 200])
    heading_rad = rng.uniform(0, 2 * np.pi, rng.choice([1, 3, 20]))
    along_m = pair_offsets_m(position_m) @ np.array([np.sin(heading_rad), np.cos(heading_rad)])
    wavenumber = 2 * np.pi * FREQUENCY_HZ / site.rayleigh(FREQUENCY_HZ)
    coherency = 0.95 * np.exp(-1j * wavenumber[:, None, None] * along_m).mean(axis=-1)
    return position_m, coherency + 0.02 * rng.standard_normal(coherency.shape)


@pytest.mark.slow
def test_sound_arrays_raise_few_alarms_and_reversed_groups_are_found(site):
    rng, alarms, found = np.random.default_rng(0), 0, []
    for _ in range(40):
        position_m, coherency = random_array(rng, site)
        count = len(position_m)
        matrix, group = hermitian(np.ones(count), coherency), rng.permutation(count)[: (count - 1) // 2]
        sign = np.where(np.isin(range(count), group), -1, 1)
        sound, wrong = (
            group_faults(each, FREQUENCY_HZ, position_m, np.ones(count, bool), SensorSettings())
            for each in (matrix, matrix * np.outer(sign, sign))
        )
        share = common_share(coherency, np.full(coherency.shape, 1000), FREQUENCY_HZ, position_m)
        alarms += bool(sound or swapped_pair(matrix, FREQUENCY_HZ, position_m)) or share.any()
        # No wave here is long against the gap between two clusters, so nothing ties their polarities together.
        if np.ptp(position_m) < 40:
            found.append({index: fault.kind for index, fault in wrong.items()} == dict.fromkeys(group, "reversed"))
    assert alarms <= 2
    assert np.mean(found) >= 0.85


@pytest.mark.slow
@pytest.mark.parametrize("channels", [1, 3])
def test_a_signal_on_all_sensors_at_once_is_taken_out(site, channels):
    motion = site.motion("circles")
    motion[:, :channels] += 0.6 * np.random.default_rng(2).standard_normal(motion.shape[-1])
    found, curves, findings = site.measure("circles", site.records("circles", motion, "ZNE"))
    assert [finding.code for finding in findings] == ["common_signal"]
    share = found.stack["day_common_share"].to_numpy()
    assert np.nanmedian(share) == pytest.approx(0.6**2 / (1 + 0.6**2), abs=0.03)
    assert found.stack["day_common_in_horizontals"].item() == (channels == 3)
    assert (len(site.errors(curves, site.love, wave="love")) > 0) == (channels == 1)
    curve = site.errors(curves, site.rayleigh)
    assert len(curve) >= 20
    assert curve["error"].median() < 0.015
    assert curve["sigmas"].max() < 2.5


def test_the_trial_fields_of_a_dense_array_are_all_possible():
    kernels = trial_kernels(np.random.default_rng(0).uniform(0, 150, (60, 2)))
    assert np.linalg.eigvalsh(kernels.matrix).min() > 0.01
