import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from seismake._core.errors import InputError
from seismake._core.findings import InputWarning, findings_of
from seismake.borehole import Channel, combine_events, measure_continuous, measure_event
from seismake.borehole._events.event import to_dataset, to_events
from seismake.borehole._settings import Selection, SpectrumSettings
from seismake.earth._model import LayeredModel
from seismake.earth._sh import resonance_hz, sh_response
from seismake.signal._records.record import Record
from seismake.signal._records.resample import resample
from seismake.signal._records.response import Response

DEEP = "XX.WELL.01.HH"

pytestmark = pytest.mark.filterwarnings("ignore::seismake._core.findings.InputWarning")


def altered(channels, ids, change):
    return channels | {
        name: replace(
            channels[name], record=replace(channels[name].record, samples=change(channels[name].record.samples))
        )
        for name in ids
    }


def results(*events, **options):
    return combine_events([measure_event(channels.values()) for channels in events], **options)


def subjects(found, code):
    """The subjects of each finding with this code."""
    return [finding.subjects for finding in found.findings if finding.code == code]


def row(combined, component="horizontal"):
    return combined.tables["depths"].query("component == @component").iloc[-1]


@pytest.fixture(scope="module")
def events(quake):
    return [measure_event(quake(seed, (0, 12, 60), turn_deg=37, s_minus_p_s=2.0 + seed).values()) for seed in range(8)]


@pytest.fixture(scope="module")
def combined(events, soil):
    return combine_events(events, log=soil)


def test_one_layer_agrees_with_the_closed_form(quake):
    layer = LayeredModel.from_columns(top_m=[0], vs_m_s=[250])
    found = results(*(quake(seed, (0, 30), layer, damping=0.05) for seed in range(5)), log=layer)
    response = found.tables["response"].query("component == 'horizontal' and 0.5 < frequency_hz < 15")
    exact = 1 / np.cos(2 * np.pi * response["frequency_hz"].to_numpy() * 30 / (250 * np.sqrt(1 + 0.1j)))
    np.testing.assert_allclose(sh_response(layer, response["frequency_hz"], 30, 0.05), exact, rtol=1e-9)
    measured = response["gain"] * np.exp(1j * np.radians(response["phase_deg"]))
    assert np.percentile(abs(measured / exact - 1), 90) < 0.1
    assert row(found)["quarter_wavelength_hz"] == pytest.approx(250 / 120, rel=0.01)
    assert found.summary["damping"] == pytest.approx(0.05, rel=0.15)


def test_one_layer_mostly_gives_its_resonance_within_a_percent(quake):
    layer = LayeredModel.from_columns(top_m=[0], vs_m_s=[250])
    studies = (results(*(quake(5 * seed + k, (0, 30), layer, damping=0.05) for k in range(5))) for seed in range(8))
    errors = np.array([abs(row(found)["f0_hz"] / (250 / 120) - 1) for found in studies])
    # Over 30 seeds, 29 are.
    assert (errors < 0.01).sum() >= 6
    assert (errors < 0.015).all()


def test_delays_and_resonances_of_layers(combined, soil):
    for level in combined.tables["depths"].itertuples():
        wave = "S" if level.component == "horizontal" else "P"
        assert level.delay_s == pytest.approx(soil.delay_s(level.depth_m, wave), abs=0.002)
        assert level.arrival_delay_s == pytest.approx(soil.delay_s(level.depth_m, wave), abs=0.004)
        assert level.f0_hz == pytest.approx(resonance_hz(soil, level.depth_m, 0.02, wave), rel=0.02)
    velocities = combined.tables["velocities"]
    assert len(velocities) == 8
    assert (abs(velocities["velocity_m_s"] - velocities["log_m_s"]) < 2 * velocities["sigma_m_s"]).all()
    assert combined.summary["softening_percent"] is None


def test_the_range_of_damping_mostly_holds_the_truth(quake, soil):
    inside = 0
    for seed in range(6):
        found = results(*(quake(8 * seed + k, turn_deg=37, s_minus_p_s=2.0 + k) for k in range(8)), log=soil)
        inside += found.summary["damping_low"] < 0.02 < found.summary["damping_high"]
        assert found.summary["damping_high"] < 0.04
    # The range is one of 90%.
    assert inside >= 4


def test_noise_orientation_picks_and_prediction(combined):
    assert combined.tables["depths"]["noise_ratio"].tolist() == pytest.approx([0.25] * 4, rel=0.05)
    assert combined.tables["sensors"]["turn_deg"].dropna().tolist() == pytest.approx([37, 37], abs=0.5)
    assert combined.tables["events"]["s_minus_p_s"].tolist() == pytest.approx(2.0 + np.arange(8), abs=0.15)
    assert row(combined)["prediction_variance_reduction"] > 0.85
    assert abs(row(combined)["prediction_plain_correlation"]) < 0.5


def recovered_of_a_random_column(quake, seed):
    """The names of what three events recover."""
    rng = np.random.default_rng(seed)
    depth_m = 10 ** rng.uniform(1.2, 2.5)
    vs_m_s = rng.uniform(120, 400) * np.cumprod([1, *rng.uniform(0.7, 2.2, 3)])
    column = LayeredModel.from_columns(top_m=[0, *np.sort(rng.uniform(0, depth_m, 3))], vs_m_s=vs_m_s)
    options = {"damping": rng.uniform(0.01, 0.04), "noise": rng.uniform(1, 20), "turn_deg": rng.uniform(-180, 180)}
    found = results(*(quake(10 * seed + k, (0, depth_m), column, **options) for k in range(3)))
    level = row(found)
    f0_hz = resonance_hz(column, depth_m, options["damping"])
    checks = {
        "delay": abs(level["delay_s"] - column.delay_s(depth_m)) < 3 * level["delay_sigma_s"],
        "small error": level["delay_sigma_s"] < 0.1 * level["delay_s"],
        # These small earthquakes have next to nothing below 0.7 Hz.
        "resonance": level["f0_hz"] == pytest.approx(f0_hz, rel=0.06) or (f0_hz < 0.7 and np.isnan(level["f0_hz"])),
        "orientation": (abs(found.tables["sensors"]["turn_deg"] - options["turn_deg"]) <= 2).any(),
    }
    return [name for name, passed in checks.items() if passed]


def test_random_columns_give_their_delay_resonance_and_orientation(quake):
    recovered = Counter(name for seed in range(30) for name in recovered_of_a_random_column(quake, seed))
    # Over 200 seeds, the counts are 200, 196, 190 and 198.
    assert recovered["delay"] >= 29
    assert recovered["small error"] >= 27
    assert recovered["resonance"] >= 25
    assert recovered["orientation"] >= 28


def test_the_prediction_does_not_know_the_event_that_it_predicts(quake, events):
    other = LayeredModel.from_columns(top_m=[0], vs_m_s=[500])
    odd = measure_event(quake(20, (0, 12, 60), other, turn_deg=37).values())
    scores = combine_events([*events[:2], odd]).tables["event_depths"].query("depth_m == 60 and part == 'shaking'")
    assert scores["prediction_variance_reduction"].iloc[-2] < 0


def test_trimming_rates_and_sample_times_do_not_matter(quake, soil):
    channels = quake(0, rate_hz=200.0)
    for number, (name, channel) in enumerate(channels.items()):
        record = channel.record.cut(1e9 + 1.3 * number, 1e9 + 50 - 2 * number)
        channels[name] = replace(channel, record=resample(record, 100.0, 0.0037) if DEEP in name else record)
    assert row(results(channels))["delay_s"] == pytest.approx(soil.delay_s(60), abs=0.0015)


def test_unlike_instruments_are_made_alike(quake):
    channels = quake(0)
    instruments = {"00": Response.seismometer(1.0, 0.7, 3e8), "01": Response.from_roots(4e5, unit="m/s**2")}
    recorded = {}
    for name, channel in channels.items():
        response = instruments[name.split(".")[2]]
        factor = np.nan_to_num(response.at(np.fft.rfftfreq(10_000, 0.01)))
        counts = np.fft.irfft(np.fft.rfft(channel.record.samples, 10_000) * factor)[:5000]
        recorded[name] = Channel(replace(channel.record, samples=counts), channel.depth_m, response=response)
    plain, found = row(results(channels)), results(recorded)
    assert row(found)[["delay_s", "f0_hz"]].tolist() == pytest.approx(plain[["delay_s", "f0_hz"]].tolist(), rel=0.01)
    assert row(found)["amplitude_ratio"] == pytest.approx(plain["amplitude_ratio"], rel=0.15)
    assert found.curves.attrs["unit"] == "m s-1"


def test_a_clipped_record_gives_only_its_coda(quake, soil):
    channels = quake(1, peak=1e5)
    level = 0.15 * abs(channels["XX.WELL.00.HHN"].record.samples).max()
    last_s = 1e9 + 3600 + np.flatnonzero(abs(channels["XX.WELL.00.HHN"].record.samples) > level)[-1] / 100
    event = measure_event(altered(channels, channels, lambda samples: samples.clip(-level, level)).values())
    (pair,) = (pair for pair in event.pairs if pair.component == "horizontal")
    assert pair.clipped and pair.window_start_s > last_s
    found = row(combine_events([event]))
    assert np.isnan(found["amplitude_ratio"])
    assert found["delay_s"] == pytest.approx(soil.delay_s(60), rel=0.02)


@pytest.mark.parametrize("name", [f"{DEEP}E", f"{DEEP}Z", "XX.WELL.00.HHN"])
@pytest.mark.parametrize(
    "fault",
    [
        lambda samples: samples * 0 + 7,
        lambda samples: samples * 100,
        lambda samples: samples / 100,
        lambda samples: samples + 100 * np.random.default_rng(0).normal(size=len(samples)),
        lambda samples: np.resize(samples[:1000], len(samples)),
    ],
    ids=["dead", "loud", "faint", "noisy", "deaf"],
)
def test_a_faulty_channel_is_named_and_left_out(quake, soil, name, fault):
    found = results(altered(quake(2, turn_deg=25), [name], fault))
    assert found.summary["faulty_channels"] == [name]
    assert subjects(found, "channel_faulty") == [(name,)]
    assert row(found)["delay_s"] == pytest.approx(soil.delay_s(60), rel=0.02)
    assert found.tables["sensors"]["turn_deg"].iloc[0] == pytest.approx(25, abs=6)


def test_a_noisy_surface_is_no_fault(quake):
    channels = quake(3, noise=0.01)
    rng = np.random.default_rng(0)
    noisy = altered(
        channels, [name for name in channels if DEEP not in name], lambda x: x + 5 * rng.normal(size=len(x))
    )
    assert results(noisy).summary["faulty_channels"] == []


@pytest.mark.parametrize("direction", "ZE")
def test_a_reversed_channel_is_corrected_and_told(quake, direction):
    channels = quake(4, turn_deg=60)
    intact, found = results(channels), results(altered(channels, [DEEP + direction], np.negative))
    np.testing.assert_allclose(found.tables["depths"]["delay_s"], intact.tables["depths"]["delay_s"], rtol=1e-3)
    assert subjects(found, "sensor_reversed") == [(f"{DEEP}?",)]


def test_verticals_alone_as_in_the_paper(quake, soil):
    verticals = [[c for name, c in quake(seed).items() if name.endswith("Z")] for seed in range(4)]
    settings = SpectrumSettings(method="correlogram", spacing_hz=0.5)
    found = combine_events([measure_event(channels, spectra=settings) for channels in verticals], log=soil)
    assert found.summary["delay_s"] == pytest.approx(soil.delay_s(60, "P"), rel=0.03)
    response = found.tables["response"].query("1 < frequency_hz < 3.5")
    np.testing.assert_allclose(
        response["gain"], abs(sh_response(soil, response["frequency_hz"], 60, phase="P")), rtol=0.06
    )
    assert subjects(found, "damping_unresolved") == [("log",)]


def test_selection_by_s_minus_p(events):
    table = combine_events(events, Selection(min_s_minus_p_s=3.5, max_s_minus_p_s=6.5)).tables["events"]
    assert table["status"].eq("used").tolist() == [False, False, True, True, True, False, False, False]
    with pytest.raises(InputError, match="8: S-P outside the selection"):
        combine_events(events, Selection(max_s_minus_p_s=1))


def test_softening_is_seen(quake, soil, events):
    soft = replace(soil, vs_m_s=soil.vs_m_s * 0.85)
    found = combine_events([*events, measure_event(quake(30, (0, 12, 60), soft, turn_deg=37, peak=3e4).values())])
    assert found.summary["softening_percent"] == pytest.approx(100 / 0.85 - 100, abs=1.5)
    assert subjects(found, "soil_softened")
    strong = found.tables["event_depths"].query("component == 'horizontal' and part == 'shaking'").iloc[-1]
    assert strong["f0_hz"] == pytest.approx(resonance_hz(soft, 60), rel=0.04)


@pytest.mark.parametrize(("first_s", "last_s"), [(12.2, 30), (15.8, 22)], ids=["no noise", "S alone"])
def test_tight_cuts_are_enough(quake, soil, first_s, last_s):
    cuts = [
        {
            name: replace(c, record=c.record.cut(c.record.start_s + first_s, c.record.start_s + last_s))
            for name, c in quake(seed).items()
        }
        for seed in range(3)
    ]
    assert row(results(*cuts))["delay_s"] == pytest.approx(soil.delay_s(60), rel=0.02)


@pytest.mark.parametrize("sample", [400, 2500])
def test_a_spike_changes_nothing(quake, sample):
    channels = quake(0)
    spiked = altered(channels, ["XX.WELL.00.HHN"], lambda x: x + 1e5 * (np.arange(len(x)) == sample))
    names = ["amplitude_ratio", "noise_ratio", "delay_s", "f0_hz"]
    assert row(results(spiked))[names].tolist() == pytest.approx(row(results(channels))[names].tolist(), rel=0.02)


def test_noise_and_lone_records_are_no_events(quake):
    assert measure_event(quake(0, peak=0.0).values()).status == "no earthquake in the records"
    lone = [channel for name, channel in quake(0).items() if DEEP in name]
    assert measure_event(lone, top_depth_m=0).status == "no partner for the top sensor"


def test_unrelated_earthquakes_give_no_delay(quake):
    mixed = []
    for seed in range(4):
        top, deep = quake(seed), quake(seed + 50, p_s=9.0 - seed, s_minus_p_s=4.0)
        mixed.append(
            top
            | {
                name: replace(top[name], record=replace(deep[name].record, start_s=top[name].record.start_s))
                for name in top
                if DEEP in name
            }
        )
    found = results(*mixed)
    assert found.tables["depths"][["delay_s", "f0_hz"]].isna().all(axis=None)
    assert found.tables["velocities"].empty


def test_a_clock_error_is_told(quake, soil):
    late = [
        {
            name: replace(c, record=replace(c.record, start_s=c.record.start_s + 0.05 * (DEEP in name)))
            for name, c in quake(seed).items()
        }
        for seed in range(4)
    ]
    errors = [finding for finding in results(*late).findings if finding.code == "clock_error"]
    assert {finding.subjects for finding in errors} == {(f"{DEEP}?",)}
    assert all("s late" in finding.message for finding in errors)


def test_a_clock_error_that_hides_the_resonance_is_told_too(quake):
    def late(channel):
        return replace(channel, record=replace(channel.record, start_s=channel.record.start_s + 0.6))

    found = results(*({name: late(c) if DEEP in name else c for name, c in quake(seed).items()} for seed in range(3)))
    assert any(finding.level == "doubt" for finding in found.findings)


@pytest.mark.parametrize("gain", [0.5, 1.0, 1.4])
def test_a_wrong_gain_is_measured_below_the_resonance(quake, gain):
    deep = [DEEP + direction for direction in "ZNE"]
    found = results(*(altered(quake(seed), deep, lambda samples: gain * samples) for seed in range(3)))
    told = [float(re.search(r"is (\S+) times", one.message)[1]) for one in found.findings if one.code == "gains_differ"]
    assert told == pytest.approx([gain] * 2 * (gain != 1), rel=0.08)


def test_a_clock_that_wanders_between_earthquakes_is_told(quake):
    def shifted(seed, by_s):
        return {
            name: replace(c, record=replace(c.record, start_s=c.record.start_s + by_s * (DEEP in name)))
            for name, c in quake(seed).items()
        }

    found = results(*map(shifted, range(5), [0.0, 0.04, -0.04, 0.03, -0.03]))
    assert any(one.code == "clock_error" and "differs between earthquakes" in one.message for one in found.findings)


def test_swapped_depths_are_told(quake):
    swapped = ({name: replace(c, depth_m=60 - c.depth_m) for name, c in quake(seed).items()} for seed in range(3))
    assert subjects(results(*swapped), "sensors_upside_down") == [("XX.WELL.00.HH?",)]


def test_a_copy_of_the_top_records_is_told(quake):
    channels = quake(0)
    top, deep = ([name for name in channels if (DEEP in name) == is_deep] for is_deep in (False, True))
    for above, below in zip(top, deep, strict=True):
        channels = altered(channels, [below], lambda _, samples=channels[above].record.samples: samples)
    assert subjects(results(channels), "records_identical") == [(f"{DEEP}?",)] * 2


def test_findings_reach_a_notebook_as_warnings_and_stay_with_the_results(events):
    with pytest.warns(InputWarning) as told:
        found = combine_events(events[:1])
    assert [finding.code for finding in findings_of(found)][-2:] == ["events_few", "prediction_unscored"]
    assert found.warnings == [str(warning.message) for warning in told]


def test_continuous_records_give_each_earthquake_once(quake):
    parts = [quake(seed, peak=peak) for seed, peak in enumerate([300, 0.0, 5000, 1000])]
    start_s = 3600 * 300_000 - 114.0  # The hour turns between the P and the S of the second.
    channels = [
        Channel(
            Record(name, start_s, 100.0, np.concatenate([part[name].record.samples for part in parts])), one.depth_m
        )
        for name, one in parts[0].items()
    ]
    found = measure_continuous(channels)
    assert [event.time_s - start_s for event in found] == pytest.approx([12, 112, 162], abs=0.15)
    assert {event.status for event in found} == {"measured"}


@pytest.mark.parametrize("count", [0, 2])
def test_events_survive_as_a_dataset(events, count):
    dataset = to_dataset(events[:count])
    xr.testing.assert_identical(to_dataset(to_events(dataset)), dataset)
    assert dataset.sizes["event"] == count
