import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import CubicSpline

from seismake.formats._geopsy_hv import geopsy_hv
from seismake.hv._days import AZIMUTHS_DEG, FREQUENCY_HZ
from seismake.hv._point import measure_point
from seismake.hv._points import points_dataset
from seismake.hv._rejection import kept_windows
from seismake.hv._settings import PeakChoice, PointSettings
from seismake.signal._records.record import Record
from seismake.signal._windows.cutting import Channel

RATE_HZ = 50.0


def measure(rows, azimuths_deg=(0, 90), choice=None, rate_hz=RATE_HZ, **settings):
    records = [Record(f"XX.A..HH{way}", 1.7e9 + 0.013, rate_hz, row) for way, row in zip("ZNE", rows, strict=True)]
    channels = [Channel(lambda own=own: [own], way) for own, way in zip(records, (0, *azimuths_deg), strict=True)]
    return measure_point([channels], rate_hz, PointSettings(**settings), choice and PeakChoice(**choice))


def row_of(point):
    dataset = points_dataset({"key": point}).isel(point=0)
    return pd.Series({name: values.item() for name, values in dataset.data_vars.items() if not values.dims})


def tilt(rows, seed):
    """Wind on one horizontal, ten times the ground's noise at 0.3 Hz and rising below."""
    frequency_hz = np.fft.rfftfreq(rows.shape[1], 1 / RATE_HZ)
    white = np.fft.rfft(np.random.default_rng([seed, 1]).normal(size=rows.shape[1]))
    rows[1] += 1000 * np.fft.irfft(white * 25 / (1 + (frequency_hz / 0.25) ** 2), rows.shape[1])
    return rows


@pytest.mark.parametrize("f0_hz", [0.6, 3.0, 12.0])
def test_a_known_peak_is_found_through_tilt_and_footsteps_and_alone(ringing, f0_hz):
    right = 0
    for seed in range(6):
        rows = ringing((f0_hz, 6, 4), seed=seed)
        rows = tilt(rows, seed) if f0_hz > 1 else rows
        rows[:, 7000:60_000:9000] += 3e5
        point = measure(rows)
        right += point.status == "measured" and abs(point.peak.f0_hz / f0_hz - 1) < 0.05 and point.second is None
    assert right >= 5


def test_rock_has_no_usable_peak_with_or_without_tilt(ringing):
    statuses = [
        measure(tilt(ringing(seed=seed), seed) if seed % 2 else ringing(seed=seed)).status for seed in range(12)
    ]
    assert set(statuses) <= {"no peak", "unclear peak"} and statuses.count("no peak") >= 10


def test_two_peaks_and_an_engineers_choice_between_them(ringing):
    rows = ringing((1.1, 4.5, 4), (7, 7, 4))
    point = measure(rows)
    assert (point.peak.f0_hz, point.second.f0_hz) == pytest.approx((1.1, 7), rel=0.05)
    assert point.kept.mean() > 0.7
    for choice in ({"min_hz": 4, "max_hz": 10}, {"trim_hz": [(0.5, 2.5)]}):
        assert measure(rows, choice=choice).peak.f0_hz == pytest.approx(7, rel=0.03)
    rejected = measure(rows, choice={"accept": False})
    assert (rejected.status, rejected.peak) == ("rejected", None) and rejected.curve


def test_a_plateau_is_not_rock_and_a_small_bump_above_it_is_not_the_bedrock(ringing):
    for rows in (ringing(), ringing((11, 2.6, 5))):
        frequency_hz = np.fft.rfftfreq(rows.shape[1], 1 / RATE_HZ)
        rows[1:] = np.fft.irfft(np.fft.rfft(rows[1:]) * np.interp(frequency_hz, [0, 2, 3], [3.5, 3.2, 1]))
        assert measure(rows).status == "unclear peak"
    assert measure(rows, choice={"min_hz": 5}).status == "measured"


def test_a_weak_peak_counts_once_it_is_accepted(ringing):
    rows = ringing((5, 1.6, 3))
    assert measure(rows).status == "no peak"
    point = measure(rows, choice={"min_hz": 3, "max_hz": 8, "accept": True})
    assert point.status == "accepted" and point.peak.f0_hz == pytest.approx(5, rel=0.15)


def test_windows_that_peak_elsewhere_are_rejected(ringing):
    rows, other = ringing((2, 5, 4)), ringing((2, 5, 4), (2.9, 9, 12), seed=1)
    for window in (4, 15):
        rows[:, 3000 * window :][:, :3000] = other[:, 3000 * window :][:, :3000]
    point, plain = measure(rows), measure(rows, reject_sigmas=False)
    assert not point.kept[[4, 15]].any() and plain.kept.all()
    assert point.peak.sigma_hz < 0.7 * plain.peak.sigma_hz


def test_a_transient_costs_its_window_only_if_it_changes_the_ratio_near_the_peak(ringing):
    rows, rng = ringing((1.5, 6, 4)), np.random.default_rng(1)
    rows[:, 4000:4100] += 3000 * np.diff(rng.normal(size=(3, 104)), 4) * np.hanning(100)
    assert len(measure(rows).logs) == 20
    rows[:, 10_000:10_100] += 3e4 * rng.normal(size=(3, 100))
    assert len(measure(rows).logs) == 19


def test_the_direction_of_a_peak_counts_from_north_however_the_sensor_stood(ringing):
    z, along, _ = ringing((2, 8, 4))
    across, peak_rad = ringing((2, 3, 4), seed=1)[1], np.radians(125)
    turned = [along * np.cos(way - peak_rad) + across * np.sin(way - peak_rad) for way in np.radians([30, 120])]
    row = row_of(measure([z, *turned], (30, 120)))
    assert row["peak_azimuth_deg"] == pytest.approx(125, abs=5) and row["directivity"] == pytest.approx(8 / 3, rel=0.2)
    assert np.isnan(row_of(measure(ringing((4, 6, 4))))["peak_azimuth_deg"])


def test_the_window_suits_the_record_and_the_peak(ringing):
    short = measure(ringing((5, 6, 4), minutes=1.6))
    assert short.curve.window_s == 30 and short.peak.f0_hz == pytest.approx(5, rel=0.06)
    deep = measure(ringing((0.13, 7, 2), minutes=90, rate_hz=5), rate_hz=5)
    assert deep.curve.window_s == 120 and deep.peak.f0_hz == pytest.approx(0.13, rel=0.1)
    assert measure(ringing(minutes=0.3)).status.startswith("too short")


def test_the_overtone_of_a_deep_basin_is_not_taken_for_its_resonance(ringing):
    points = [measure(ringing((0.14, 9, 4), (0.42, 5, 6), seed=seed, rate_hz=5), rate_hz=5) for seed in range(10)]
    assert sum(point.peak.f0_hz == pytest.approx(0.14, rel=0.15) for point in points) >= 8


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda rows: rows * [[0], [1], [1]], "flat records on the vertical"),
        (lambda rows: rows * [[0.01], [1], [1]], "vertical is dead"),
        (lambda rows: rows * [[1], [1], [0.01]], "one horizontal is dead"),
        (lambda rows: rows[[0, 1, 1]], "repeats the other"),
    ],
)
def test_a_faulty_component_gives_its_reason_and_no_peak(ringing, spoil, words):
    point = measure(spoil(ringing((2, 5, 4), minutes=8)))
    assert words in point.status and point.peak is None


def test_units_do_not_matter(ringing):
    rows = ringing((2, 5, 4), minutes=8)
    np.testing.assert_allclose(measure(rows * 1e-15).curve.mean, measure(rows).curve.mean, atol=1e-3)


def test_a_sensor_that_was_carried_while_it_ran_is_not_averaged(ringing):
    rows = np.hstack([ringing((1.5, 5, 4), minutes=8), 60 * ringing(minutes=1), ringing((4, 5, 4), minutes=25, seed=1)])
    assert "as if the sensor was moved" in measure(rows).status


def by_hvsrpy(rows, frequency_hz, settings_type="HvsrTraditionalProcessingSettings", **more):
    import hvsrpy

    z, n, e = (hvsrpy.TimeSeries(row, 1 / RATE_HZ) for row in rows)
    cutting = hvsrpy.HvsrPreProcessingSettings(window_length_in_seconds=60, detrend="linear")
    smoothing = {"operator": "konno_and_ohmachi", "bandwidth": 40, "center_frequencies_in_hz": frequency_hz}
    windows = hvsrpy.preprocess([hvsrpy.SeismicRecording3C(n, e, z)], cutting)
    return hvsrpy.process(windows, getattr(hvsrpy, settings_type)(smoothing=smoothing, **more))


@pytest.mark.slow
def test_azimuths_agree_with_hvsrpy(ringing):
    rows, inside = ringing((2, 5, 4), minutes=10.01), (FREQUENCY_HZ > 0.5) & (FREQUENCY_HZ < 19)
    rows[2] = 0.4 * rows[2] + 0.5 * rows[1]
    theirs = by_hvsrpy(rows, FREQUENCY_HZ[inside], "HvsrAzimuthalProcessingSettings", azimuths_in_degrees=AZIMUTHS_DEG)
    ours = np.exp(measure(rows, reject_sigmas=False).by_azimuth[:, inside])
    np.testing.assert_allclose(ours, theirs.mean_curve_by_azimuth(), rtol=0.03)


@pytest.mark.slow
def test_the_same_windows_are_rejected_as_by_hvsrpy(ringing):
    import hvsrpy

    band, same = slice(*np.searchsorted(FREQUENCY_HZ, [0.5, 8]).tolist()), []
    for seed in range(8):
        logs = measure(ringing((2, 3, 2), seed=seed, minutes=40), reject_sigmas=False).logs
        # hvsrpy takes the highest sample for the peak, so it gets the curves finely interpolated.
        fine_hz = np.geomspace(FREQUENCY_HZ[band][0], FREQUENCY_HZ[band][-1], 2000)
        curves = CubicSpline(np.log(FREQUENCY_HZ[band]), logs[:, band], axis=1)(np.log(fine_hz))
        theirs = hvsrpy.HvsrTraditional(fine_hz, np.exp(curves))
        hvsrpy.frequency_domain_window_rejection(theirs, n=2)
        same.append((kept_windows(logs, band, 2) == theirs.valid_window_boolean_mask).all())
    assert sum(same) >= 6


@pytest.mark.slow
def test_hvsrpy_reads_the_file_for_geopsy(ringing, tmp_path):
    from hvsrpy.hvsr_geopsy import HvsrGeopsy

    point = measure(ringing((2, 5, 4)))
    curves = np.exp([point.curve.mean + sign * point.curve.sigma for sign in (0, -1, 1)])
    row = row_of(point).to_dict() | {"x_m": 10.5, "y_m": 20.0, "elevation_m": np.nan}
    (tmp_path / "a.hv").write_bytes(geopsy_hv(FREQUENCY_HZ, curves, row))
    theirs, known = HvsrGeopsy.from_file(tmp_path / "a.hv"), np.isfinite(point.curve.mean)
    np.testing.assert_allclose(theirs.frequency, FREQUENCY_HZ[known], atol=1e-6)
    np.testing.assert_allclose(theirs.mean_curve(), curves[0, known], atol=1e-6)
    np.testing.assert_allclose(theirs.std_curve(), point.curve.sigma[known], atol=1e-5)
    assert theirs.mean_curve_peak() == pytest.approx((point.peak.f0_hz, point.peak.height), rel=0.012)
    lines = (tmp_path / "a.hv").read_text().splitlines()
    assert lines[6] == "# Position\t10.5 20 0" and float(lines[2].split("\t")[1]) == pytest.approx(point.peak.f0_hz)
