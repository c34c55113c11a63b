import numpy as np
import obspy
import pandas as pd
import pytest
import scipy.signal

from seismake._core.findings import collect_findings
from seismake.formats._bulletins.reader import read_bulletin
from seismake.formats._tables.magnitude_corrections import read_magnitude_corrections
from seismake.formats._tables.writer import write_table
from seismake.seismicity._magnitude.events import magnitudes as all_magnitudes
from seismake.seismicity._magnitude.laws import local_magnitude
from seismake.seismicity._magnitude.settings import MagnitudeSettings
from seismake.seismicity._picking.amplitude import coda_duration_s, spectral_character, wood_anderson_mm
from seismake.seismicity._picking.picks import no_response
from seismake.seismicity._picking.settings import PickSettings
from seismake.signal._onsets.motion import motions
from seismake.signal._records.record import Record
from seismake.signal._records.response import Response

TIME_S = np.arange(20_000) / 100
BANDS_HZ = (1, 5), (5, 15)


def sensor(samples, code="HHZ", **others):
    channels = {code: samples} | others
    (motion,) = motions([Record(f"X.A..{name}", 0.0, 100.0, values) for name, values in channels.items()])
    return motion


def vertical(samples, code="HHZ"):
    return sensor(samples, code).vertical


def magnitudes(settings=None, **columns):
    catalog = pd.DataFrame({"event_id": ["a", "none"], "depth_km": [79.0, np.nan], "magnitude": np.nan})
    given = {"event_id": "a", "phase": "S", "distance_km": 60.0, "sensor_depth_km": -1.0}
    found = all_magnitudes(catalog, pd.DataFrame(given | columns), MagnitudeSettings(**settings or {}))
    return found.catalog.drop(columns="depth_km")


@pytest.mark.parametrize(("unit", "derivatives"), [("m/s", 1), ("m/s**2", 2)])
@pytest.mark.parametrize("frequency_hz", [1.25, 8])
def test_wood_anderson_amplitude_of_a_sine(unit, derivatives, frequency_hz):
    omega, ratio = 2 * np.pi * frequency_hz, frequency_hz * 0.8
    counts = 1e9 * 1e-6 * omega**derivatives * np.sin(omega * 1.0001 * TIME_S) + 5000
    expected_mm = 2080e-3 * ratio**2 / np.hypot(1 - ratio**2, 2 * 0.7 * ratio)
    found_mm = wood_anderson_mm(sensor(counts), 50, 60, lambda *_: Response.from_roots(1e9, unit=unit))
    assert found_mm == pytest.approx(expected_mm, rel=0.02)


def test_clipped_cut_short_or_uncalibrated_records_give_no_amplitude():
    counts = np.random.default_rng(0).normal(0, 1e5, len(TIME_S)).round()
    flat = lambda *_: Response.from_roots(1e9, unit="m/s")  # noqa: E731
    assert wood_anderson_mm(sensor(counts), 50, 60, flat) > 0
    assert np.isnan(wood_anderson_mm(sensor(counts.clip(-1e5, 1e5)), 50, 60, flat))
    assert np.isnan(wood_anderson_mm(sensor(counts[:5500]), 50, 60, flat))
    assert np.isnan(wood_anderson_mm(sensor(counts), 50, 60, no_response))


def earthquake(random, snr=300):
    """Three components of noise with a standard deviation of 100 counts, and from 50 s on of S waves and their coda."""
    band = scipy.signal.butter(3, (2, 12), "band", fs=100, output="sos")
    waves = scipy.signal.sosfilt(band, random.normal(size=(3, 6000))) * [[1], [2], [2]]
    envelope = (TIME_S[:6000] > 50) * np.exp(-abs(TIME_S[:6000] - 50) / 2)
    return 100 * (random.normal(size=(3, 6000)) + snr * envelope * waves)


def amplitude(up, north, east, located=True):
    """The Wood-Anderson amplitude, and the channels that are told of by code."""
    motion = sensor(up, **{code: samples for code, samples in (("HHN", north), ("HHE", east)) if samples is not None})
    with collect_findings() as findings:
        found = wood_anderson_mm(motion, 50, 54, lambda *_: Response.from_roots(1e9, unit="m/s"), located=located)
    return found, {(finding.code, finding.subjects[0][-3:]) for finding in findings}


@pytest.mark.parametrize("snr", [1, 5, 300])
def test_sound_components_all_count(snr):
    random = np.random.default_rng(0)
    for _ in range(10):
        up, north, east = earthquake(random, snr)
        alone = amplitude(up, north, None)[0] * amplitude(up, None, east)[0]
        assert amplitude(up, north, east) == (pytest.approx(np.sqrt(alone)), set())


@pytest.mark.parametrize(
    ("spoiled", "told"),
    [
        (lambda north, hiss: 4 * hiss, {("horizontal_dead", "HHN")}),
        (lambda north, hiss: 4 * hiss + north / 100, {("horizontal_dead", "HHN")}),
        (lambda north, hiss: 100 * north, set()),
        (lambda north, hiss: 1e6 * hiss, set()),
        (lambda north, hiss: clipped_before_filter(north), {("record_clipped", "HHN")}),
    ],
    ids=["dead", "crosstalk", "high gain", "roaring", "clipped"],
)
def test_a_faulty_horizontal_is_left_out_of_the_amplitude(spoiled, told):
    random = np.random.default_rng(1)
    up, north, east = earthquake(random)
    assert amplitude(up, spoiled(north, random.normal(size=6000)), east) == (amplitude(up, None, east)[0], told)


def clipped_before_filter(samples):
    fine = scipy.signal.resample_poly(samples, 5, 1)
    return scipy.signal.resample_poly(fine.clip(-abs(fine).max() / 5, abs(fine).max() / 5), 1, 5)


def test_two_dead_components_give_no_wrong_amplitude_and_a_glitch_is_not_taken_for_them():
    random = np.random.default_rng(2)
    (up, _, east), dead = earthquake(random), 4 * random.normal(size=(2, 6000))
    assert amplitude(dead[0], dead[1], east) == (amplitude(up, None, east)[0], {("horizontal_dead", "HHN")})
    found, told = amplitude(up, *dead)
    assert np.isnan(found) and told == {("horizontal_dead", "HHN"), ("horizontal_dead", "HHE")}
    assert amplitude(up, *dead, located=False)[1] == set()


def test_a_bulletins_dead_component_does_not_lower_its_stations_amplitude(tmp_path):
    waveform = obspy.core.event.WaveformStreamID("X", "A", "", "HHE")
    reading = obspy.core.event.Pick(time=obspy.UTCDateTime(0), phase_hint="S", waveform_id=waveform)
    amplitudes = [
        obspy.core.event.Amplitude(generic_amplitude=mm / 2080e3, type="IAML", unit="m", waveform_id=waveform)
        for mm in (1.08, 0.004)
    ]
    obspy.Catalog([obspy.core.event.Event(picks=[reading], amplitudes=amplitudes)]).write(tmp_path / "a.xml", "QUAKEML")
    with collect_findings() as findings:
        assert read_bulletin(tmp_path / "a.xml")[1]["amplitude"].tolist() == [pytest.approx(1.08)]
    assert [(finding.code, finding.subjects) for finding in findings] == [("amplitudes_unlike", ("A",))]


def test_distance_laws_meet_their_published_anchors():
    # Hutton and Boore anchor their scale at 10 mm at 17 km; every law keeps Richter's 1 mm at 100 km.
    assert local_magnitude(10, 17, "hutton_boore") == pytest.approx(3, abs=0.02)
    assert [local_magnitude(1, 100, law) for law in ("hutton_boore", "bakun_joyner", "di_bona")] == [3, 3, 3]


def test_local_magnitude_is_the_median_at_hypocentral_distance():
    found = magnitudes(station=list("ABC"), amplitude=[1, 10, 1e6], duration_s=30)
    assert found.iloc[0].tolist()[:3] == ["a", 4, "ML"]
    assert found["n_magnitudes"].fillna(0).tolist() == [3, 0]
    assert found["magnitude_type"][1] == ""
    assert np.isnan(found["magnitude"][1])


def test_own_law_and_station_corrections():
    law = {"spreading": 2, "attenuation_per_km": 0.01, "at_100_km": 2.5}
    found = magnitudes({"distance_law": law, "station_corrections": {"A": 0.3}}, station=["A"], amplitude=1)
    assert found["magnitude"][0] == 2.8


def test_p_and_vertical_amplitudes_serve_only_where_there_is_no_better():
    columns = {"station": list("ABC"), "phase": list("PSS"), "channel": ["HHZ", "HHZ", "HHN"]}
    found = [magnitudes(**columns, amplitude=a)["magnitude"][0] for a in ([0.1, 1, 10], [0.1, 1, 0], [0.1, np.nan, -1])]
    assert found == [4, 3, 2]


def test_duration_magnitude_where_there_are_no_amplitudes():
    assert magnitudes(station=["A"], duration_s=100).iloc[0].tolist()[1:3] == [3.34, "Md"]
    assert magnitudes({"duration_law": "tsumura"}, station=["A"], duration_s=100)["magnitude"][0] == 3.25


def test_coda_ends_at_twice_the_noise_and_is_continued_if_cut_short():
    late_s = np.maximum(TIME_S - 50, 1e-9)
    envelope = np.sqrt(1 + 3 * (TIME_S > 50) * (40 / np.maximum(late_s, 3)) ** 3.6)
    direction = vertical(np.random.default_rng(0).normal(size=len(TIME_S)) * envelope)
    assert coda_duration_s(direction, 50, 53, np.inf) == pytest.approx(40, rel=0.12)
    assert coda_duration_s(direction, 50, 53, 70) == pytest.approx(40, rel=0.12)
    assert np.isnan(coda_duration_s(direction, 50, 53, 58))
    assert np.isnan(coda_duration_s(direction, 20, 23, np.inf))


@pytest.mark.parametrize(("low", "high", "dominant_hz"), [(100, 10, 3), (10, 100, 10)])
def test_spectral_character_of_two_tones(low, high, dominant_hz):
    hum = np.random.default_rng(0).normal(0, 0.01, len(TIME_S))
    burst = np.exp(-(((TIME_S - 55) / 1.5) ** 2))
    velocity = burst * (low * np.sin(2 * np.pi * 3 * TIME_S) + high * np.sin(2 * np.pi * 10 * TIME_S))
    # The bands are 4 and 10 Hz wide, and the index compares their mean amplitudes.
    expected = pytest.approx((dominant_hz, np.log10(high / 10 / (low / 4))), abs=0.1)
    assert spectral_character(vertical(velocity + hum), (50, 60), BANDS_HZ, no_response) == expected
    assert spectral_character(vertical(np.gradient(velocity) + hum, "HNZ"), (50, 60), BANDS_HZ, no_response) == expected
    assert np.isnan(spectral_character(vertical(velocity + hum), (150, 160), BANDS_HZ, no_response)[1])


@pytest.mark.parametrize("given", [{"min_hz": 10, "max_hz": 12}, {"low_band_hz": (5, 1)}, {"high_band_hz": (2, 20)}])
def test_bands_out_of_order_are_refused(given):
    with pytest.raises(ValueError, match="must"):
        PickSettings(**given)


def bulletin(magnitude=2.0):
    """Six events at six stations 100 km away, where 1 mm is ML 3 by Richter's definition."""
    catalog = pd.DataFrame({"event_id": list("abcdef"), "depth_km": 0.0, "magnitude": np.nan})
    arrivals = catalog[["event_id"]].merge(pd.DataFrame({"station": list("ABCDEF")}), how="cross")
    scatter = np.random.default_rng(0).normal(0, 0.1, len(arrivals))
    return catalog, arrivals.assign(phase="S", distance_km=100.0, amplitude=10 ** (magnitude - 3 + scatter))


def checked(catalog, arrivals):
    """The magnitudes that a study would give, and the subjects of its findings by code."""
    with collect_findings() as findings:
        found = all_magnitudes(catalog, arrivals, MagnitudeSettings()).catalog
    return found["magnitude"].to_numpy(), {finding.code: finding.subjects for finding in findings}


@pytest.mark.parametrize("magnitude", [-0.5, 2, 5.5])
def test_sound_amplitudes_raise_no_finding(magnitude):
    assert checked(*bulletin(magnitude)) == (pytest.approx([magnitude] * 6, abs=0.2), {})


@pytest.mark.parametrize("unit", [lambda mm: 1e5 * mm, lambda mm: (4000 * mm).round(), lambda mm: 1.5e-5 * mm])
def test_amplitudes_in_counts_or_in_metres_a_second_give_no_magnitude(unit):
    catalog, arrivals = bulletin()
    found, told = checked(catalog, arrivals.assign(amplitude=unit(arrivals["amplitude"])))
    assert np.isnan(found).all() and list(told) == ["amplitudes_implausible"]


def test_one_given_magnitude_confirms_strong_motion_and_exposes_nanometres():
    catalog, arrivals = bulletin(6.5)
    catalog.loc[0, "magnitude"] = 6.3
    assert checked(catalog, arrivals) == (pytest.approx([6.3] + [6.5] * 5, abs=0.2), {})
    catalog, arrivals = bulletin(2 + np.log10(1e6 / 2080))
    catalog.loc[0, "magnitude"] = 2.1
    found, told = checked(catalog, arrivals)
    assert found[0] == 2.1 and np.isnan(found[1:]).all() and list(told) == ["amplitudes_implausible"]


def test_of_two_bulletins_only_the_one_in_counts_is_left_out():
    catalog, arrivals = bulletin()
    counts = arrivals["station"] < "E"
    arrivals = arrivals.assign(source=np.where(counts, "raw", "sound"), amplitude=arrivals["amplitude"] * 1e5**counts)
    assert checked(catalog, arrivals) == (pytest.approx([2] * 6, abs=0.2), {"amplitudes_implausible": ("raw",)})


def test_a_station_with_a_wrong_gain_is_left_out_even_of_an_event_that_has_only_one_other():
    catalog, arrivals = bulletin()
    arrivals.loc[arrivals["station"] == "B", "amplitude"] /= 400
    assert checked(catalog, arrivals[:-4]) == (pytest.approx([2] * 6, abs=0.2), {"station_magnitudes_off": ("B",)})


def with_sites(count=40):
    """Events of many sizes, each at four of six stations whose sites add known amounts."""
    random, sites = np.random.default_rng(0), pd.Series([0.4, -0.3, 0.1, 0, -0.35, 0.15], list("ABCDEF"))
    catalog = pd.DataFrame({"event_id": [f"e{n}" for n in range(count)], "depth_km": 0.0, "magnitude": np.nan})
    truth = pd.Series(random.uniform(1, 3, count), catalog["event_id"])
    arrivals = pd.DataFrame([(name, code) for name in truth.index for code in random.permutation(sites.index)[:4]])
    value = truth[arrivals[0]].to_numpy() + sites[arrivals[1]].to_numpy() + random.normal(0, 0.05, len(arrivals))
    value[::25] += 1
    columns = {"event_id": arrivals[0], "station": arrivals[1], "phase": "S", "distance_km": 100.0}
    return catalog, pd.DataFrame(columns).assign(amplitude=10 ** (value - 3)), sites, truth.to_numpy()


def test_station_corrections_are_estimated_despite_wrong_readings_and_applied_when_asked(tmp_path):
    catalog, arrivals, sites, truth = with_sites()
    plain, applied = (
        all_magnitudes(catalog, arrivals, MagnitudeSettings(station_corrections=given)) for given in ({}, "estimate")
    )
    assert plain.corrections["correction"].to_numpy() == pytest.approx(-sites.to_numpy(), abs=0.04)
    assert (plain.stations["correction"] == 0).all()
    assert (applied.catalog["magnitude"] - truth).std() < 0.05 < (plain.catalog["magnitude"] - truth).std()
    write_table(plain.corrections, path := tmp_path / "magnitude_corrections.csv")
    again = all_magnitudes(catalog, arrivals, MagnitudeSettings(), corrections=read_magnitude_corrections(path))
    assert again.catalog.equals(applied.catalog) and again.corrections.equals(plain.corrections)


def test_every_magnitude_is_the_median_of_its_used_rows_and_a_given_one_stands_unless_it_is_not_kept():
    catalog, arrivals, _, _ = with_sites(6)
    catalog.loc[0, "magnitude"] = 2.22
    dropped = arrivals[["event_id", "station"]][5:6]
    found = all_magnitudes(catalog, arrivals, MagnitudeSettings(), dropped=dropped)
    medians = found.stations.query("used").groupby("event_id")["magnitude"].median().round(2).tolist()
    assert found.catalog["ml"].tolist() == medians and found.catalog["magnitude"].tolist() == [2.22, *medians[1:]]
    assert found.stations.query("not used")[["event_id", "reason"]].to_numpy().tolist() == [["e1", "dropped in review"]]
    assert all_magnitudes(catalog, arrivals, MagnitudeSettings(keep_given=False)).catalog["magnitude"][0] == medians[0]
