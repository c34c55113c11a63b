"""Faulty sensors and untidy records."""

from dataclasses import replace

import numpy as np
import pytest

from seismake._core.findings import InputWarning, findings_of
from seismake.microtremor import measure_dispersion
from seismake.microtremor._array.findings import fault_table
from seismake.signal._quality.masks import Mask
from seismake.signal._records.resample import resample
from seismake.signal._records.response import Response
from seismake.simulate._noise_field import Mode, noise_field


def faults(found):
    return {fault.station: (fault.fault, fault.size) for fault in fault_table(found.stack).itertuples()}


def through_geophone(samples):
    response = Response.seismometer(1 / 10, 0.7, 1.0).at(np.fft.rfftfreq(len(samples), 1 / 40), "velocity")
    return np.fft.irfft(np.fft.rfft(samples) * response, len(samples))


NOISE = np.random.default_rng(0).standard_normal(36_000)
DAMAGE = {
    "no signal": lambda record: replace(record, samples=0 * record.samples + 7),
    "dead": lambda record: replace(record, samples=1e-3 * NOISE[: len(record.samples)]),
    "incoherent": lambda record: replace(record, samples=NOISE[: len(record.samples)]),
    "reversed": lambda record: replace(record, samples=-record.samples),
    "mistimed": lambda record: replace(record, start_s=record.start_s + 0.12),
}
CODES = {
    "no signal": "sensor_without_signal",
    "dead": "sensor_dead",
    "incoherent": "sensor_incoherent",
    "reversed": "sensor_reversed",
    "mistimed": "clock_error",
}


@pytest.mark.parametrize(("layout", "index"), [("circles", 0), ("L", 3), ("ring", 1)])
@pytest.mark.parametrize("kind", DAMAGE)
def test_a_faulty_sensor_is_named_and_mended_or_left_out(site, layout, index, kind):
    records = site.records(layout, site.motion(layout))
    records[index] = DAMAGE[kind](records[index])
    found, curves, findings = site.measure(layout, records)
    assert faults(found) == {f"S{index}": (kind, pytest.approx(0.12 * (kind == "mistimed"), abs=0.02))}
    assert found.stack["sound"][index] == (kind == "reversed")
    assert (findings[0].code, findings[0].subjects) == (CODES[kind], (f"S{index}",))
    curve = site.errors(curves, site.rayleigh)
    assert (curve["sigmas"] < 3).all()
    assert len(curve) >= 15 or layout == "ring"


def test_a_notebook_is_told_of_a_faulty_sensor(site):
    records = site.records("circles", site.motion("circles"))
    records[1] = DAMAGE["reversed"](records[1])
    with pytest.warns(InputWarning, match="S1 has reversed polarity"):
        curves = measure_dispersion(records, {f"S{n}": place for n, place in enumerate(site.layouts["circles"][0])})
    assert [(finding.code, finding.subjects) for finding in findings_of(curves)] == [("sensor_reversed", ("S1",))]


def test_several_faults_at_once(site):
    records = site.records("circles", site.motion("circles"))
    records[1] = DAMAGE["reversed"](records[1])
    records[6] = replace(records[6], start_s=records[6].start_s - 1.0)
    assert faults(site.measure("circles", records)[0]) == {
        "S1": ("reversed", 0),
        "S6": ("mistimed", pytest.approx(-1, abs=0.03)),
    }
    assert set(faults(site.measure("circles", records, sensors={"keep": ["S6"]})[0])) == {"S1"}


def test_another_kind_of_sensor_is_left_out(site):
    records = site.records("circles", site.motion("circles"))
    records[2] = replace(records[2], samples=through_geophone(records[2].samples))
    assert set(faults(site.measure("circles", records)[0])) == {"S2"}


def test_untidy_records_give_the_tidy_ones_curve(site):
    tidy = site.records("circles", 1000 * site.motion("circles"))
    start_s, records = tidy[0].start_s, list(tidy)
    records[0] = resample(tidy[0], 40, start_s + 0.011)
    records[1] = resample(tidy[1], 100, start_s)
    records[2] = resample(tidy[2], 20, start_s)
    records[3] = tidy[3].cut(start_s + 150, np.inf)
    records[4] = tidy[4].cut(0, start_s + 100)
    records += [tidy[4].cut(start_s + 130, np.inf), tidy[5].cut(0, start_s + 200), tidy[5]]
    records[6] = replace(tidy[6], samples=tidy[6].samples + 5e6 + 300 * np.arange(16_000))
    disturbed = tidy[7].samples.copy()
    disturbed[3000:3010] += 2e5
    disturbed[9000:9200] = (100 * disturbed[9000:9200]).clip(-3e4, 3e5)
    records[7] = replace(tidy[7], samples=disturbed)
    records[8] = replace(tidy[8], samples=tidy[8].samples * (np.arange(16_000) < 8000))
    found, curves, _ = site.measure("circles", records)

    assert not faults(found)
    masked_s = found.stack["masked_s"].to_numpy()
    assert masked_s[4, Mask.GAP] - masked_s[5, Mask.GAP] == pytest.approx(30, abs=2)
    assert masked_s[7, Mask.CLIPPED] == pytest.approx(5, abs=1.5)
    assert 0 < masked_s[7, Mask.TRANSIENT] < 3
    assert masked_s[8, Mask.FLAT] == pytest.approx(200, abs=2)
    assert masked_s[[0, 1, 2, 5, 6], Mask.GOOD] == pytest.approx(400, abs=2)
    assert found.stack["samples"].to_numpy().any(axis=0).all()
    curve = site.errors(curves, site.rayleigh)
    assert len(curve) >= 20
    assert curve["error"].median() < 0.012
    assert curve["sigmas"].max() < 2.5


@pytest.mark.parametrize("layout", ["ring", "nested"])
@pytest.mark.parametrize("back_azimuth_deg", [0, 25, 60])
def test_short_waves_from_one_side_are_not_taken_for_a_clock_error(site, layout, back_azimuth_deg):
    wave = Mode(site.rayleigh, back_azimuth_deg=back_azimuth_deg, concentration=100)
    motion = noise_field(2.5 * site.layouts[layout][0], [wave], *site.layouts[layout][1:], np.random.default_rng(0))
    assert not faults(site.measure(layout, site.records(layout, motion), scale=2.5)[0])
