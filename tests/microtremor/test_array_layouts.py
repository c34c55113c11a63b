"""Lines, miniature arrays and pairs recorded in turn, against the velocities that went into their records."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from scipy.special import j0

from seismake import InputError, findings_of
from seismake._surface_waves.coherency import coherencies_of
from seismake._surface_waves.picks import MAX_DIRECTION_ERROR, DispersionPick, picks_frame
from seismake.inversion._sampler import state as at
from seismake.inversion._sampler.likelihood import log_likelihood
from seismake.inversion._sampler.noise import make_data
from seismake.inversion._sampler.targets import targets_of
from seismake.microtremor import measure_dispersion
from seismake.microtremor._array.geometry import layout_limits, pair_offsets_m
from seismake.microtremor._in_memory import measure_array
from seismake.microtremor._profile_in_memory import array_targets
from seismake.microtremor._settings import MicrotremorStudy
from seismake.microtremor._spac.bands import coherency_bands
from seismake.microtremor._spac.bessel import bessel
from seismake.microtremor._spac.fit import spac
from seismake.microtremor._spac.line import fit_line
from seismake.microtremor._targets import site_targets
from seismake.signal._records.record import Record
from seismake.signal._spectral.frequency_grid import grid_hz
from seismake.simulate._noise_field import Mode, noise_field, ring_m

pytestmark = pytest.mark.filterwarnings("ignore::seismake._core.findings.InputWarning")

RATE_HZ = 60.0
START_S = 1_700_000_000.0
CENTRED = np.vstack([[0, 0], ring_m(1)])


def line_m(count, spacing_m=3.0, azimuth_deg=90.0):
    return np.outer(spacing_m * np.arange(count), [np.sin(np.radians(azimuth_deg)), np.cos(np.radians(azimuth_deg))])


def motion(site, position_m, duration_s=400, incoherent=0.1, seed=1, **directions):
    waves, random = [Mode(site.rayleigh, **directions)], np.random.default_rng(seed)
    return noise_field(position_m, waves, RATE_HZ, duration_s, random, incoherent)[:, 0]


def survey(position_m, samples):
    records = [Record(f"XX.S{number}..HHZ", START_S, RATE_HZ, each) for number, each in enumerate(samples)]
    return records, {f"S{number}": tuple(place) for number, place in enumerate(position_m)}


def levels(curves, code):
    return [finding.level for finding in findings_of(curves) if finding.code == code]


def exact_line(azimuths_deg, position_m):
    """The fit's misses and errors for plane waves of 200 m/s from these directions."""
    frequency_hz, offset_m = 16 * 2 ** (np.arange(5) / 12), pair_offsets_m(position_m)
    rad_m, azimuth_rad = 2 * np.pi * frequency_hz / 200, np.radians(azimuths_deg)
    coherency = np.exp(1j * rad_m[:, None, None] * (offset_m @ [np.sin(azimuth_rad), np.cos(azimuth_rad)])).mean(
        axis=-1
    )
    fit = fit_line(0.95 * coherency, np.full(coherency.shape, 500), frequency_hz, offset_m, layout_limits(position_m))
    return np.log(fit.rad_m / rad_m), fit.error


@pytest.mark.slow
def test_a_line_knows_the_velocity_from_all_sides_and_not_from_one():
    position_m = line_m(8, azimuth_deg=30)
    miss, error = exact_line(np.arange(360), position_m)
    assert abs(miss).max() < 0.03 and error.max() < 0.07
    miss, error = exact_line(np.arange(75, 95), position_m)
    assert error.min() > MAX_DIRECTION_ERROR and (abs(miss) < 2 * error).all()


def test_j0_keeps_the_digits_that_a_miniature_array_needs():
    argument = np.geomspace(0.02, 1, 50)
    assert 1 - bessel(0, argument) == pytest.approx(1 - j0(argument), rel=3e-3)


@pytest.mark.slow
def test_a_lines_errors_hold_for_noise_from_any_angle(site):
    position_m, points = line_m(12), []
    fields = [(0, 0), (20, 2), (0, 40), (45, 40), (60, 6), (90, 15)]
    for seed, (angle_deg, concentration) in enumerate(fields):
        samples = motion(site, position_m, 200, seed=seed, back_azimuth_deg=90 + angle_deg, concentration=concentration)
        curves = measure_dispersion(*survey(position_m, samples))
        points.append(site.errors(curves, site.rayleigh))
        assert not [each.code for each in findings_of(curves) if each.code.startswith(("sensor", "clock", "position"))]
        if concentration > 10:
            assert levels(curves, "noise_direction_unknown") == ["doubt" if len(points[-1]) else "warning"]
    assert len(points[0]) >= 18 and points[0]["error"].median() < 0.03
    assert (pd.concat(points)["sigmas"] < 2).mean() > 0.9 and pd.concat(points)["sigmas"].max() < 3


@pytest.mark.slow
def test_the_inversion_takes_a_lines_error_as_shared_between_frequencies(site):
    position_m = line_m(10)
    records, positions = survey(position_m, motion(site, position_m, 200, back_azimuth_deg=80, concentration=2))
    product = array_targets(records, positions, MicrotremorStudy())[0]
    points = targets_of(product, False, False).points
    assert len(points) >= 12 and (points["mode"] < 0).all() and points["direction_error"].min() > 0.03
    # The sigma of a shift of all points, by the likelihood, is nearly that of one, where it would fall by their root.
    data = make_data(points, False, None)
    state = np.zeros(at.NOISE + 2 + len(points))
    costs = []
    for shift in (0, 0.05):
        state[at.NOISE + 2 :] = points["velocity_m_s"] * np.exp(shift)
        costs.append(-2 * log_likelihood(data, state))
    assert 0.05 / np.sqrt(costs[1] - costs[0]) > 0.8 * points["direction_error"].min()


def test_a_line_is_inverted_beside_an_arrays_coherency(site):
    study = MicrotremorStudy()
    found = measure_array(*survey(8 * CENTRED, motion(site, 8 * CENTRED, 150)), study)
    bands, steps = coherency_bands(found.stack, "array", study.spac), np.arange(40, 60)
    line = picks_frame(
        DispersionPick("spac", "rayleigh", step, hz, site.rayleigh(hz), 0.15, 1.0, direction_error=0.14)
        for step, hz in zip(steps, grid_hz(steps), strict=True)
    )
    picks = pd.concat([found.picks, line.assign(array="line")], ignore_index=True)
    product = site_targets(bands, picks, None, None, study.curves)
    assert product["direction_error"].to_numpy().tolist() == [0.14] * 20 and product.sizes["band"] == len(bands) > 3
    older = product.drop_vars(["coherency_direction_error", "coherency_loss_scale"])
    assert {band.loss_scale for band in coherencies_of(older)} == {1}


@pytest.mark.slow
def test_a_miniature_array_reaches_as_far_as_its_noise_allows(site):
    longest_m = []
    for seed, incoherent in enumerate([0.003, 0.03, 0.1]):
        records, positions = survey(CENTRED, motion(site, CENTRED, incoherent=incoherent, seed=seed))
        curve = site.errors(measure_dispersion(records, positions), site.rayleigh)
        assert curve["error"].median() < 0.03 and curve["sigmas"].max() < 2
        longest_m.append((curve["velocity_m_s"] / curve["frequency_hz"]).max())
    # The aperture alone gives 6 m.
    assert longest_m[0] > 80 > longest_m[1] > 30 > longest_m[2] > 10


def test_the_incoherent_noise_is_measured_and_long_waves_reach_the_inversion(site):
    study = MicrotremorStudy()
    stack = measure_array(*survey(CENTRED, motion(site, CENTRED, 150, incoherent=0.05)), study).stack
    bands = coherency_bands(stack, "array", study.spac)
    assert len(bands) >= 5 and bands[0].apparent_m_s / bands[0].frequency_hz > 25
    assert [band.apparent_m_s for band in bands] == pytest.approx([site.rayleigh(b.centre_hz) for b in bands], rel=0.2)
    share = spac(stack, study.spac)[0]["incoherent_share"]
    assert share[share["frequency_hz"] < 8].median() == pytest.approx(0.05**2, rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("position_m", [CENTRED, ring_m(1), np.array([(0, 0), (1.4, 0.2), (0.3, 1.1), (-0.5, 0.4)])])
def test_a_noisy_sensor_or_a_wrong_phase_gives_a_miniature_array_no_wrong_curve(site, position_m):
    points = []
    for seed in range(4):
        random = np.random.default_rng(seed)
        samples = motion(site, position_m, 200, 0.01, seed, back_azimuth_deg=80.0 * seed, concentration=3.0 * seed)
        if seed % 2:
            samples[seed % len(samples)] += 0.1 * samples.std() * random.standard_normal(samples.shape[1])
        else:
            turn = np.exp(1j * random.normal(0, 0.01, (len(samples), 1)))
            samples = np.fft.irfft(np.fft.rfft(samples) * turn)
        points.append(site.errors(measure_dispersion(*survey(position_m, samples)), site.rayleigh))
    assert len(pd.concat(points)) > 25
    assert (pd.concat(points)["sigmas"] < 2).mean() > 0.9 and pd.concat(points)["sigmas"].max() < 3


def write(folder, pieces, stations):
    """Each piece is a station code, its start and its samples."""
    import obspy

    (folder / "records").mkdir()
    for number, (code, start_s, samples) in enumerate(pieces):
        header = {"network": "XX", "station": code, "channel": "HHZ", "sampling_rate": RATE_HZ}
        trace = obspy.Trace(
            (1e4 * samples).astype(np.int32), header | {"starttime": obspy.UTCDateTime(START_S + start_s)}
        )
        trace.write(folder / "records" / f"{number}.mseed", "MSEED")
    pd.DataFrame(stations).to_csv(folder / "stations.csv", index=False)
    text = "waveforms: records\nstations: stations.csv\nmicrotremor:\n  site: {inversion: false}\n"
    (folder / "campaign.yaml").write_text(text)
    return folder / "campaign.yaml"


def write_line(folder, site, records, length_s):
    position_m = line_m(8)
    samples = motion(site, position_m, records * length_s).reshape(8, records, -1)
    pieces = [(f"G{n}", 100.0 * record, samples[n, record]) for n in range(8) for record in range(records)]
    return write(folder, pieces, {"station": [f"G{n}" for n in range(8)], "x_m": position_m[:, 0], "y_m": 0})


def write_pairs(folder, site, codes, duration_s):
    """A fixed sensor A, and another at each corner of a triangle in turn."""
    position_m, pieces = np.vstack([[0, 0], ring_m(8)]), []
    for number, code in enumerate(codes):
        fixed, moved = motion(site, position_m[[0, number + 1]], duration_s, seed=number)
        pieces += [("A", 1000.0 * number, fixed), (code, 1000.0 * number, moved)]
    stations = {
        "station": ["A", *codes],
        "x_m": position_m[: len(codes) + 1, 0],
        "y_m": position_m[: len(codes) + 1, 1],
    }
    if len(set(codes)) == 1:
        edges = pd.to_datetime(START_S - 10 + 1000 * np.arange(len(codes) + 1), unit="s")
        stations |= {"start": [edges[0], *edges[:-1]], "end": [edges[-1], *edges[1:]]}
    return write(folder, pieces, stations)


@pytest.mark.slow
def test_short_records_of_a_line_are_recognised_and_cut_to_fit(tmp_path, site, seismake, plan):
    campaign = write_line(tmp_path, site, 8, 16)
    assert "8 sensors on a line, 3.0 to 21.0 m apart" in "".join(plan(campaign).description)
    manifest = next(part for name, part in plan(campaign).plan.items() if "/days/" in name)
    sampling = json.loads(manifest)["facts"]["sampling"]
    assert sampling["window_s"] / sampling["segments"] == 2.4
    campaign.unlink()
    seismake("init", tmp_path)
    assert re.search(r"^microtremor:.*a line", campaign.read_text(), re.M)


def test_too_little_noise_is_refused_for_that(tmp_path, site, plan):
    with pytest.raises(InputError, match="the records last only 30 s in all"):
        plan(write_line(tmp_path, site, 1, 30))


@pytest.mark.parametrize("codes", ["BCD", "BBB"])
def test_pairs_in_turn_are_one_array(tmp_path, site, plan, codes):
    assert "3 pairs with A, one after another, 6 minutes" in "".join(
        plan(write_pairs(tmp_path, site, codes, 120)).description
    )


def test_two_pairs_are_too_few(tmp_path, site, plan):
    with pytest.raises(InputError) as raised:
        plan(write_pairs(tmp_path, site, "BC", 120))
    assert "one fixed sensor with 3 or more others" in raised.value.hint


@pytest.mark.slow
@pytest.mark.parametrize("layout", ["line", "pairs"])
def test_short_records_and_a_moved_sensor_give_the_curve(tmp_path, site, seismake, layout):
    campaign = write_line(tmp_path, site, 15, 30) if layout == "line" else write_pairs(tmp_path, site, "BBB", 600)
    seismake("run", campaign, "--cores", 1)
    study = tmp_path / "results" / "microtremor" / "site"
    curve = site.errors(pd.read_csv(study / "dispersion.csv"), site.rayleigh)
    assert len(curve) >= 10 and curve["error"].median() < 0.03 and curve["sigmas"].max() < 2
    assert json.loads((study / "summary.json").read_text())["arrays"]["array"]["layout"] == layout
    assert pd.read_csv(study / "inputs.csv")["used"].all()
    said = {"line": "lay on a line", "pairs": "one after another round a fixed sensor"}[layout]
    assert said in (page := (study / "report.html").read_text()) and "beamforming" not in page
