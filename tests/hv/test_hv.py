import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from seismake._core.findings import InputWarning, findings_of
from seismake.formats._waveforms.traces import to_record
from seismake.hv._days import FREQUENCY_HZ
from seismake.hv._peak import CLARITY, RELIABILITY
from seismake.hv._ratio import clean_starts, hv_day
from seismake.hv._site import peak_table, site_peak, stack_hv
from seismake.microtremor import measure_hv
from seismake.microtremor._in_memory import cut_windows
from seismake.microtremor._settings import MicrotremorStudy
from seismake.signal._records.record import Record, station
from seismake.signal._windows.cutting import each_window
from seismake.simulate._miniseed import write_miniseed

RATE_HZ = 50.0
# The tests read the findings from the results.
pytestmark = pytest.mark.filterwarnings("ignore::seismake._core.findings.InputWarning")


def resonance(frequency_hz, f0_hz, height=5.0):
    with np.errstate(divide="ignore"):
        return 1 + (height - 1) * np.exp(-(np.log(frequency_hz / f0_hz) ** 2) / 0.05)


def noise(code, shape, seed=0, minutes=30, start_s=0.0):
    """Three components whose horizontals are the vertical's kind of noise times `shape(f)`."""
    count = round(minutes * 60 * RATE_HZ)
    rows = np.random.default_rng(seed).normal(size=(3, count))
    rows[1:] = np.fft.irfft(np.fft.rfft(rows[1:]) * shape(np.fft.rfftfreq(count, 1 / RATE_HZ)), count)
    return [Record(f"XX.{code}..HH{way}", start_s, RATE_HZ, 1000 * row) for way, row in zip("ZNE", rows, strict=True)]


def site(*f0s_hz):
    records = [r for n, f0 in enumerate(f0s_hz) for r in noise(f"S{n}", lambda f, f0=f0: resonance(f, f0), n)]
    return measure_hv(records)


def told(hv):
    return [(finding.code, *finding.subjects) for finding in findings_of(hv)]


def windows_of(records):
    return cut_windows(records, {station(record.id): (np.nan, np.nan) for record in records}, MicrotremorStudy())


def known_ratio(f0_hz, seed):
    """Whether a curve and its peak are those of the resonance."""
    hv = measure_hv(noise("A", lambda f: resonance(f, f0_hz), seed, minutes=120)).sel(frequency_hz=slice(0.3, 19))
    assert hv["reliable"].item() and hv["clear"].item()
    assert ((hv["hv_low"] < hv["hv"]) & (hv["hv"] < hv["hv_high"])).all()
    # The quadratic mean of two Rayleigh amplitudes is, on average, 3 / (2 root 2) times one of them.
    expected = resonance(hv["frequency_hz"], f0_hz) * 3 / 8**0.5
    miss = abs(np.log(hv["hv"][0] / expected)).quantile(0.9).item()
    return miss < 0.05 and hv["f0_hz"].item() == pytest.approx(f0_hz, rel=0.03)


@pytest.mark.parametrize("f0_hz", [0.45, 2.0, 11.0])
def test_a_known_ratio_and_its_peak(f0_hz):
    assert sum(known_ratio(f0_hz, seed) for seed in range(10)) >= 6


@pytest.mark.parametrize("shape", [np.ones_like, lambda f: 1 + (0.4 / np.maximum(f, 0.02)) ** 2], ids=["rock", "tilt"])
@pytest.mark.parametrize("seed", range(4))
def test_rock_and_tilt_have_no_peak(shape, seed):
    hv = measure_hv(noise("A", shape, seed))
    assert site_peak(peak_table(hv))["hv_f0_hz"] is None
    assert told(hv) == [("hv_peak_missing",)]


def test_the_lower_of_two_clear_peaks_is_taken_unless_the_range_says_otherwise():
    records = noise("A", lambda f: resonance(f, 1.2, 4) * resonance(f, 8, 7))
    assert measure_hv(records)["f0_hz"].item() == pytest.approx(1.2, rel=0.04)
    assert measure_hv(records, min_hz=3)["f0_hz"].item() == pytest.approx(8, rel=0.03)


def test_a_peak_that_changes_across_the_array_is_told_and_not_inverted():
    flat, sloping = site(2, 2, 2.05, 1.95), site(2, 2.2, 2.5, 2.9)
    assert site_peak(peak_table(flat))["hv_clear"] and not told(flat)
    assert not site_peak(peak_table(sloping))["hv_clear"]
    assert told(sloping) == [("hv_peak_varies", "S0", "S3")]


def test_stations_agree_on_which_of_two_peaks_they_give():
    heights = (4, 4, 1.8)
    records = [
        r
        for n, h in enumerate(heights)
        for r in noise(f"S{n}", lambda f, h=h: resonance(f, 1.2, h) * resonance(f, 8, 7), n)
    ]
    hv = measure_hv(records)
    assert hv["f0_hz"].values.tolist() == pytest.approx([1.2] * 3, rel=0.1)
    assert not told(hv)


def test_rotating_the_sensor_changes_nothing_and_a_transient_little():
    z, n, e = noise("A", lambda f: resonance(f, 3))
    e = Record(e.id, e.start_s, e.rate_hz, e.samples / 3)
    plain = measure_hv([z, n, e])
    cos, sin = np.cos(0.6), np.sin(0.6)
    rotated = [Record(r.id, 0.0, RATE_HZ, a * n.samples + b * e.samples) for r, a, b in ((n, cos, sin), (e, -sin, cos))]
    np.testing.assert_allclose(measure_hv([z, *rotated])["hv"], plain["hv"], rtol=1e-3)
    n.samples[20_000:20_050] += 1e6
    disturbed = measure_hv([z, n, e])
    assert plain["n_windows"].item() - disturbed["n_windows"].item() in (0, 1)
    assert abs(np.log(disturbed["hv"] / plain["hv"])).sel(frequency_hz=slice(1, 19)).max() < 0.08


def test_days_add_up_to_the_whole():
    windows, settings = windows_of(noise("A", lambda f: resonance(f, 3))), MicrotremorStudy().hv
    days = [("a", hv_day(windows.isel(window=part), settings)) for part in (slice(1), slice(1, None))]
    xr.testing.assert_allclose(stack_hv(days, settings), stack_hv([("a", hv_day(windows, settings))], settings))


def test_too_short_a_record_is_a_warning():
    with pytest.warns(InputWarning, match="A: no H/V"):
        hv = measure_hv(noise("A", np.ones_like, minutes=2.5))
    assert told(hv) == [("hv_segments_too_few", "A")] and site_peak(peak_table(hv))["hv_f0_hz"] is None


@pytest.mark.slow
def test_a_lone_station_without_coordinates_is_a_study(seismake, tmp_path):
    """Its horizontals are named 1 and 2, and each component starts at a time of its own."""
    records = noise("LONE", lambda f: resonance(f, 1.5), start_s=1e9)
    named = [
        Record(r.id[:-1] + way, r.start_s, RATE_HZ, r.samples.astype(np.int32))
        for r, way in zip(records, "Z12", strict=True)
    ]
    write_miniseed([r.cut(1e9 + 41.3 * n, 2e9) for n, r in enumerate(named)], tmp_path / "lone.mseed")
    (tmp_path / "campaign.yaml").write_text("waveforms: lone.mseed\nmicrotremor: {lone: {}}\n")
    seismake("run", tmp_path / "campaign.yaml", "--cores", 1)
    folder = tmp_path / "results" / "microtremor" / "lone"
    assert json.loads((folder / "summary.json").read_text())["hv_f0_hz"] == pytest.approx(1.5, rel=0.04)
    assert list(pd.read_csv(folder / "hv.csv"))[:5] == ["station", "frequency_hz", "hv", "hv_low", "hv_high"]


def by_hvsrpy(windows, horizontals, frequency_hz):
    """hvsrpy's result from the segments that are unmasked in one station's windows."""
    import hvsrpy

    rate_hz, recordings = windows.attrs["rate_hz"], []
    count = round(60 * rate_hz)
    for window in each_window(windows):
        good = (window.mask[0] == 0).all(axis=0)
        for start in clean_starts(good, window.samples.shape[-1] // len(good), count):
            z, n, e = (hvsrpy.TimeSeries(row[start : start + count], 1 / rate_hz) for row in window.samples[0])
            recordings.append(hvsrpy.SeismicRecording3C(n, e, z))
            recordings[-1].detrend("linear")
    settings = hvsrpy.HvsrTraditionalProcessingSettings(
        smoothing={"operator": "konno_and_ohmachi", "bandwidth": 40, "center_frequencies_in_hz": frequency_hz},
        method_to_combine_horizontals={"quadratic_mean": "squared_average"}.get(horizontals, horizontals),
    )
    return hvsrpy.process(recordings, settings)


@pytest.mark.parametrize(("height", "minutes"), [(6, 30), (1.9, 30), (3, 4)])
def test_the_sesame_criteria_agree_with_hvsrpy(height, minutes):
    from hvsrpy import sesame

    records = noise("A", lambda f: resonance(f, 0.8, height), minutes=minutes)
    ours = measure_hv(records, min_hz=0.5, max_hz=1.3).isel(curve=0).sel(frequency_hz=slice(0.17, 19))
    curve = ours["frequency_hz"].values, ours["hv"].values, np.log(ours["hv_high"] / ours["hv"]).values
    assert [ours[name].item() for name in RELIABILITY] == sesame.reliability(
        60, ours["n_windows"].item(), *curve, verbose=0
    ).tolist()
    assert [ours[name].item() for name in CLARITY] == sesame.clarity(
        *curve, ours["f0_sigma_hz"].item(), verbose=0
    ).tolist()


@pytest.mark.parametrize(("array", "horizontals"), [("c50", "quadratic_mean"), ("bigx", "geometric_mean")])
def test_wghs_curves_are_within_5_percent_of_hvsrpy(field, array, horizontals):
    import obspy

    frequency_hz = FREQUENCY_HZ[(FREQUENCY_HZ >= 0.2) & (FREQUENCY_HZ <= 19.9)]
    paths = sorted((field / "wghs" / array).iterdir())
    assert len(paths) == 9
    for path in paths:
        records = [to_record(trace) for trace in obspy.read(path)]
        ours = measure_hv(records, horizontals=horizontals).isel(curve=0).sel(frequency_hz=frequency_hz)
        theirs = by_hvsrpy(windows_of(records), horizontals, frequency_hz)
        assert theirs.n_curves == ours["n_windows"].item()
        np.testing.assert_allclose(ours["hv"], theirs.mean_curve(), rtol=0.05)
        np.testing.assert_allclose(np.log(ours["hv_high"] / ours["hv"]), theirs.std_curve(), atol=0.03)


def test_sesame_has_one_clear_peak(field_study):
    folder = field_study("sesame-m21")
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["hv_clear"] and summary["hv_f0_hz"] == pytest.approx(2.1, abs=0.05)
    assert pd.read_csv(folder / "hv.csv")["station"].nunique() == 14


def test_the_coupling_of_sensors_at_wghs_is_no_peak_of_the_ground(field_study):
    """Some stations ring at 30 to 40 Hz, and the ground itself gives a plateau from 0.4 to 2 Hz."""
    folder = field_study("wghs")
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["hv_f0_hz"] is None
    assert not any(finding["code"] == "hv_peak_varies" for finding in summary["findings"])
    assert pd.read_csv(folder / "hv_peaks.csv")["f0_hz"].between(0.4, 2).all()
