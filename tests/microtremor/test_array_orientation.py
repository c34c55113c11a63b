"""Horizontals of unknown or wrong azimuth are oriented from the records."""

import functools

import numpy as np
import pytest

from seismake._core.findings import collect_findings
from seismake._stats.angles import wrap_deg
from seismake.microtremor._array.day import analyse_day
from seismake.microtremor._array.findings import fault_table
from seismake.microtremor._array.stack import stack_days
from seismake.microtremor._array.sums import positions_m
from seismake.microtremor._array.turn_history import turn_table
from seismake.microtremor._in_memory import cut_windows
from seismake.microtremor._settings import MicrotremorStudy
from seismake.signal._records.record import Record
from seismake.simulate._noise_field import Mode, noise_field

STUDY = MicrotremorStudy()


def as_recorded(motion, azimuth_deg, mirrored=()):
    """What sensors record whose first horizontals point this way; a mirrored one has its second reversed."""
    seen = (motion[:, 1] + 1j * motion[:, 2]) * np.exp(-1j * np.radians(azimuth_deg))[:, None]
    sense = np.where(np.isin(range(len(motion)), mirrored), -1, 1)[:, None]
    return np.stack([motion[:, 0], seen.real, sense * seen.imag], axis=1)


def records_of(motion, rate_hz, unknown=()):
    return [
        Record(f"XX.S{number:02}..HH{direction}", 1.5e9, rate_hz, samples)
        for number, channels in enumerate(motion)
        for direction, samples in zip("Z12" if number in unknown else "ZNE", channels, strict=True)
    ]


def day_of(motion, position_m, rate_hz, unknown=(), study=STUDY):
    places = {f"S{number:02}": place for number, place in enumerate(position_m)}
    return analyse_day(cut_windows(records_of(motion, rate_hz, unknown), places, study), study.sensors)[1]


def stacked(*days):
    names, steps = days[0]["sensor"].to_numpy().tolist(), days[0]["step"].to_numpy()
    with collect_findings() as findings:
        stack = stack_days(days, len(days), names, positions_m(days[0]), steps, STUDY.sensors)
    return stack, {finding.code: finding.subjects for finding in findings}


@functools.cache
def scattered(width_m, velocity_m_s, rate_hz, concentration, ellipticity=0.7):
    """13 sensors at random, under Rayleigh and Love waves from different sides."""
    rng = np.random.default_rng(3)
    position_m = rng.uniform(0, width_m, (13, 2))
    modes = [
        Mode(lambda f: velocity_m_s + 0 * f, ellipticity=lambda f: ellipticity + 0 * f, concentration=concentration),
        Mode(lambda f: 1.1 * velocity_m_s + 0 * f, love=True, back_azimuth_deg=70, concentration=concentration),
    ]
    return noise_field(position_m, modes, rate_hz, 12_000 / rate_hz, rng, 0.3), position_m, rate_hz


WIDE, SMALL = (20e3, 3400, 4.0, 2.0), (10, 200, 100.0, 0.0)
AZIMUTH_DEG = np.random.default_rng(4).uniform(-180, 180, 13)


@pytest.mark.slow
@pytest.mark.parametrize("array", [WIDE, SMALL])
@pytest.mark.parametrize("stated", [4, 1, 0])
def test_unknown_azimuths_are_found_at_any_scale(array, stated):
    motion, *layout = scattered(*array)
    azimuth_deg = AZIMUTH_DEG * (np.arange(13) >= stated)
    stack, told = stacked(day_of(as_recorded(motion, azimuth_deg, [6, 9]), *layout, range(stated, 13)))
    turns = turn_table(stack)
    assert told == {"azimuth_estimated": tuple(turns["station"])}
    assert abs(wrap_deg(turns["turn_deg"] - azimuth_deg[stated:])).max() < 6
    assert turns.query("mirrored")["station"].tolist() == ["S06", "S09"]
    assert set(turns["north"]) == {"stated" if stated else "rayleigh"}
    sound, told = stacked(day_of(motion, *layout))
    assert not told
    for name in ("planar", "radial"):
        assert abs(stack[name] - sound[name]).mean() < 0.1 * abs(sound[name]).mean()


def test_wrong_azimuths_are_mended_and_give_the_love_curve(site):
    azimuth_deg = np.array([0, 0, 0, 0, 8, -35, 0, 90, 180])
    motion = as_recorded(site.motion("circles"), azimuth_deg, mirrored=[2, 7])
    found, curves, findings = site.measure("circles", site.records("circles", motion, "ZNE"))
    faults = fault_table(found.stack)
    assert dict(zip(faults["station"], faults["fault"], strict=True)) == {
        "S2": "mirrored",
        "S5": "turned",
        "S7": "mirrored",
        "S8": "turned",
    }
    assert faults["mended"].all()
    assert abs(wrap_deg(faults["size"] - azimuth_deg[[2, 5, 7, 8]])).max() < 4
    assert [each.subjects[0] for each in findings if each.code == "sensor_misoriented"] == faults["station"].tolist()
    assert found.stack["radial_segments"].to_numpy().any(axis=0).all()
    love = site.errors(curves, site.love, wave="love")
    assert len(love) >= 10
    assert love["error"].median() < 0.025


@pytest.mark.slow
@pytest.mark.parametrize(("azimuth_deg", "mirrored"), [(50, []), (90, range(13))])
def test_rayleigh_waves_overrule_an_array_that_is_turned_or_mirrored_as_one(azimuth_deg, mirrored):
    motion, *layout = scattered(*SMALL)
    stack, told = stacked(day_of(as_recorded(motion, np.full(13, azimuth_deg), mirrored), *layout))
    assert list(told) == ["array_misoriented"]
    assert turn_table(stack)["turn_deg"].tolist() == pytest.approx([azimuth_deg] * 13, abs=5)


@pytest.mark.slow
def test_without_rayleigh_waves_or_a_stated_azimuth_north_is_not_made_up():
    motion, *layout = scattered(*SMALL, ellipticity=0.0)
    stack, told = stacked(day_of(as_recorded(motion, AZIMUTH_DEG), *layout, range(13)))
    assert list(told) == ["azimuth_unresolved"]
    assert not stack["radial_segments"].any()
    assert stack["sound"].all()
    assert list(stacked(day_of(motion, *layout, range(13)))[1]) == ["azimuth_assumed"]


@pytest.mark.slow
@pytest.mark.parametrize("unknown", [[], [5]])
@pytest.mark.parametrize(("channels", "level"), [([1, 2], 1), ([2], 0.01)])
def test_horizontals_that_record_only_noise_are_left_out(unknown, channels, level):
    motion, *layout = scattered(*SMALL)
    motion = motion.copy()
    motion[5, channels] = level * np.random.default_rng(0).standard_normal((len(channels), motion.shape[-1]))
    stack, told = stacked(day_of(motion, *layout, unknown))
    assert told == {"horizontals_incoherent": ("S05",)}
    assert turn_table(stack).empty


@pytest.mark.slow
def test_days_that_take_opposite_sides_for_north_still_add_up():
    days = [
        day_of(as_recorded(motion, AZIMUTH_DEG), *layout, range(13))
        for motion, *layout in (scattered(*SMALL), scattered(*SMALL, ellipticity=-0.7))
    ]
    assert abs(wrap_deg(days[0]["turn_deg"] - days[1]["turn_deg"])).min() > 170
    turn_deg = stacked(*days)[0]["day_turn_deg"].to_numpy()
    assert abs(wrap_deg(turn_deg - AZIMUTH_DEG)).max() < 6
