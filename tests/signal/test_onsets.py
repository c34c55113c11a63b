from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from seismake.seismicity._study.simulation.picks import random_events, random_network
from seismake.seismicity._study.simulation.shaking import (
    NOISE_COUNTS,
    noise,
    seismograms,
    true_arrivals,
    with_calibration,
    with_spike,
)
from seismake.signal._onsets.aic import aic_onset
from seismake.signal._onsets.motion import motions
from seismake.signal._onsets.onset import pick_expected, pick_motion, pick_sensor
from seismake.signal._onsets.proposed import Proposal, pick_proposed
from seismake.signal._onsets.trigger import band_energy, coincidences, octave_bands, sta_lta
from seismake.signal._quality.filled_gaps import live_parts
from seismake.signal._quality.spikes import without_spikes
from seismake.signal._records.record import Record
from seismake.signal._spectral.filters import band_pass, butterworth
from seismake.signal._spectral.taper import taper

START_S = 1.6e9 - 30


def earthquake(rate_hz=100.0, magnitude=1.5, seed=0):
    """Z, N and E records, and the true P and S."""
    random = np.random.default_rng(seed)
    stations, events = random_network(random, 1, 25), random_events(random, 1, 3, (8, 12)).assign(magnitude=magnitude)
    p, s = true_arrivals(events, stations, 6.0).itertuples()
    return seismograms(random, events, stations, 6.0, (START_S, START_S + 80), rate_hz), p, s


def quiet(seed=0, rate_hz=100.0):
    random = np.random.default_rng(seed)
    return [Record(f"XX.A..HH{c}", START_S, rate_hz, noise(random, round(90 * rate_hz), rate_hz)) for c in "ZNE"]


def assert_p_and_s(onsets, p, s, within_s=0.06):
    assert [onset.phase for onset in onsets] == ["P", "S"]
    assert [onset.time_s - START_S for onset in onsets] == pytest.approx(
        [p.time_s - START_S, s.time_s - START_S], abs=within_s
    )


@pytest.mark.parametrize(("low_hz", "high_hz"), [(2, 8), (None, 5), (3, None), (3, 70)])
def test_band_pass_is_scipys_filter_started_at_rest(low_hz, high_hz):
    samples = np.random.default_rng(0).normal(500, 1, (2, 400))
    sections = butterworth(100.0, low_hz, high_hz, 3)
    state = signal.sosfilt_zi(sections)[:, None] * samples[:, :1]
    expected, _ = signal.sosfilt(sections, samples, zi=state)
    assert band_pass(samples, 100.0, low_hz, high_hz, 3) == pytest.approx(expected, abs=1e-8)


def test_zero_phase_keeps_a_peak_in_place_and_the_taper_is_tukeys():
    assert band_pass(signal.unit_impulse(801, 400), 100.0, 2, 8, zero_phase=True).argmax() == 400
    assert taper(np.ones(101), 0.1) == pytest.approx(signal.windows.tukey(101, 0.2))


def test_band_energy_of_a_sine_is_half_its_square_in_its_own_band():
    record = Record("X.A..Z", 1000.03, 125.0, 10 * np.sin(2 * np.pi * 5.66 * np.arange(5000) / 125))
    energy = band_energy([[record]], octave_bands(125.0), record.start_s, record.end_s).mean(1010, 1030)
    assert energy[2] == pytest.approx(50, rel=0.01)
    assert np.delete(energy, 2).max() < 3


def test_sta_lta_and_aic_find_a_step_in_variance():
    samples = np.r_[np.tile([1.0, -1], 300), np.tile([3.0, -3], 200)]
    ratio = sta_lta(samples, 100.0, 0.5, 4)
    assert (ratio.argmax(), ratio.max()) == (649, pytest.approx(9))
    assert aic_onset(samples) == 600


def test_one_sensor_firing_twice_is_no_coincidence():
    assert coincidences([[1.0, 1.2, 9.0], [9.5]], 1, 2).tolist() == [9.0]


@pytest.mark.parametrize("rate_hz", [20.0, 40.0, 62.5, 100.0, 250.0])
def test_p_and_s_at_any_rate(rate_hz):
    records, p, s = earthquake(rate_hz)
    assert_p_and_s(pick_sensor(records), p, s, 0.03 + 1.5 / rate_hz)


@pytest.mark.parametrize("codes", ["HHZ HH1 HH2", "UD NS EW", "U N E", "HNZ HNN HNE", "EHZ", "EHZ EHN"])
def test_channel_names_and_missing_components(codes):
    records, p, s = earthquake()
    onsets = pick_sensor(
        replace(record, id=f"XX.A..{code}") for record, code in zip(records, codes.split(), strict=False)
    )
    assert_p_and_s(onsets, p, s)
    assert onsets[0].polarity == np.sign(p.radiation)


def test_an_accelerometer_gives_the_same_first_motion():
    records, p, s = earthquake(magnitude=2)
    onsets = pick_sensor(
        replace(record, samples=1e-7 * np.diff(record.samples, prepend=record.samples[0])) for record in records
    )
    assert_p_and_s(onsets, p, s)
    assert onsets[0].polarity == np.sign(p.radiation)


def test_horizontals_alone_give_no_first_motion():
    records, _, _ = earthquake(magnitude=2)
    onsets = pick_sensor(records[1:])
    assert [onset.polarity for onset in onsets] == [0, 0]


@settings(max_examples=10)
@given(st.integers(0, 1000), st.sampled_from([1e-9, -1.0, 3.0]), st.sampled_from([">f4", "<f8"]))
def test_overlapping_fragments_in_any_order_unit_and_encoding_give_the_same_picks(seed, gain, kind):
    records, _, _ = earthquake()
    cuts = [
        replace(part := record.cut(START_S + k, START_S + k + 1.5), samples=(gain * part.samples).astype(kind))
        for record in records
        for k in range(80)
    ]
    whole, pieced = pick_sensor(records), pick_sensor(np.random.default_rng(seed).permutation(cuts))
    assert [onset.time_s for onset in pieced] == pytest.approx([onset.time_s for onset in whole], abs=1e-4, rel=0)
    assert pieced[0].polarity == np.sign(gain) * whole[0].polarity != 0


def test_the_stated_uncertainty_covers_the_error_and_shrinks_with_the_noise():
    errors_s, stated_s = [], []
    for seed in range(40):
        records, *truth = earthquake(magnitude=0.6 + seed / 40, seed=seed)
        for onset in pick_sensor(records):
            errors_s.append(min(abs(onset.time_s - arrival.time_s) for arrival in truth))
            stated_s.append(onset.uncertainty_s)
    assert len(errors_s) > 60
    assert np.mean(np.array(errors_s) < 2 * np.array(stated_s)) > 0.9
    assert np.median(stated_s[-20:]) < np.median(stated_s[:20]) < 0.1


@pytest.mark.parametrize("rate_hz", [20.0, 100.0])
@pytest.mark.parametrize("height", [30, 3000])
def test_spikes_steps_and_calibrations_are_no_onsets(rate_hz, height):
    counts = height * NOISE_COUNTS
    faults = [
        lambda record: with_spike(record, START_S + 40, counts),
        lambda record: with_spike(record, START_S + 40, -counts, 3),
        lambda record: with_spike(record, START_S + 40, counts, 10**4),
        lambda record: with_calibration(record, START_S + 40, counts, 1),
        lambda record: with_calibration(record, START_S + 40, counts, 30),
    ]
    assert [pick_sensor(map(fault, quiet(rate_hz=rate_hz))) for fault in faults] == [[]] * len(faults)


@pytest.mark.parametrize("fill", ["gap", "zeros", "last", "line", "nan"])
def test_a_gap_or_its_padding_is_no_onset_even_if_an_earthquake_began_in_it(fill):
    records, p, _ = earthquake(magnitude=2.5)
    first, last = (round((p.time_s + side_s - START_S) * 100) for side_s in (-10, 12))
    broken = []
    for record in records:
        samples = record.samples.astype(float)
        line = np.linspace(samples[first], samples[last], last - first)
        samples[first:last] = {"zeros": 0, "last": samples[first], "line": line}.get(fill, np.nan)
        parts = [record.cut(START_S, p.time_s - 10), record.cut(p.time_s + 12, np.inf)]
        broken += parts if fill == "gap" else [replace(record, samples=samples)]
    assert pick_sensor(broken) == []


def test_a_broken_horizontal_or_a_spike_just_before_p_costs_no_pick():
    (z, n, e), p, s = earthquake()
    shreds = [n.cut(START_S + k, START_S + k + 1.5) for k in range(0, 80, 2)]
    assert_p_and_s(pick_sensor([with_spike(z, p.time_s - 0.7, 1e6), e, *shreds]), p, s, 0.1)


def test_cleaning_leaves_an_earthquake_untouched():
    (record, *_), _, _ = earthquake(rate_hz=40.0, magnitude=4)
    (live,) = live_parts(record, 50)
    assert np.array_equal(without_spikes(live).samples, record.samples)


@pytest.mark.parametrize("samples", [[], [1], [0] * 5000, [3, 7] * 10, np.arange(5000)])
def test_records_with_nothing_in_them(samples):
    assert pick_sensor([Record("X.A..Z", START_S, 100.0, np.array(samples, np.int16))]) == []


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from([0.3, 1, 4]))
def test_any_jumble_of_fragments_rates_and_bursts_gives_finite_onsets_inside_the_records(seed, low_hz):
    random, records = np.random.default_rng(seed), []
    for _ in range(12):
        rate_hz = random.choice([1, 10, 20, 100, 100, 100.003, 250])
        count = round(rate_hz * 10 ** random.uniform(-1, 1.6))
        samples = random.normal(size=count) * 10 ** random.uniform(-0.5, 3, 6).repeat(count // 6 + 1)[:count]
        start_s = START_S + random.uniform(0, 40)
        records.append(
            Record(f"X.A..HH{random.choice(list('ZNE'))}", start_s, rate_hz, samples.round().astype(np.int32))
        )
    for motion in motions(records, low_hz):
        expected = [
            pick_expected(motion, phase, (START_S + k, START_S + k + 1), 0) for k in (-5, 20, 99) for phase in "PS"
        ]
        for onset in filter(None, pick_motion(motion, 22, 20) + expected):
            assert 0 < onset.uncertainty_s < np.inf
            assert 0 < onset.snr < np.inf
            assert any(own.id == onset.channel and own.start_s < onset.time_s < own.end_s for own in records)


@pytest.mark.parametrize("late_s", [-0.15, 0.0, 0.2])
@pytest.mark.parametrize("rate_hz", [40.0, 100.0])
def test_a_networks_proposals_are_moved_to_their_onsets(rate_hz, late_s):
    records, p, s = earthquake(rate_hz, magnitude=2)
    proposals = [Proposal(s.time_s + late_s, "S", 0.6), Proposal(p.time_s + late_s, "P", 0.9)]
    onsets = pick_proposed(next(motions(records)), [*proposals, Proposal(p.time_s + late_s + 0.05, "S", 0.4)])
    assert_p_and_s(onsets, p, s, 0.04)
    assert [(onset.polarity, onset.probability) for onset in onsets] == [(np.sign(p.radiation), 0.9), (0, 0.6)]
    assert abs(onsets[0].time_s - p.time_s) < 2 * onsets[0].uncertainty_s < 0.1


def test_a_proposal_at_a_glitch_a_gap_or_an_end_is_no_onset():
    stepped = [with_spike(record, START_S + 40, 300 * NOISE_COUNTS, 10**4) for record in quiet()]
    (motion,) = motions(record.cut(START_S + a, START_S + b) for record in stepped for a, b in ((0, 50), (60, 90)))
    assert pick_proposed(motion, [Proposal(START_S + k, "P", 0.9) for k in (0, 40, 55, 60, 95)]) == []


def test_an_expected_arrival_is_seldom_found_in_noise():
    (motion,) = motions(quiet())
    found = [
        pick_expected(motion, phase, (START_S + k, START_S + k + 1), -np.inf) for k in range(5, 85) for phase in "PS"
    ]
    assert sum(onset is not None for onset in found) <= 3
