"""From blows to picks, on waves whose velocity is known in closed form."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

from seismake._core.findings import collect_findings
from seismake._surface_waves.table import usable_curve
from seismake.earth import LayeredModel
from seismake.earth._dispersion.modes import FREQUENCY_SIZE, MODE_SIZE, MODES_WORK_SIZE, PHASE, find_modes
from seismake.earth._dispersion.secular import GROUND_SIZE
from seismake.earth._dispersion.velocities import phase_velocity
from seismake.inversion import profile
from seismake.inversion._results.averages import average_rows
from seismake.inversion._sampler.beam import predict_peak
from seismake.inversion._sampler.targets import Targets
from seismake.inversion._sampler.wavefield import make_wavefield
from seismake.microtremor._curves import dispersion_curves
from seismake.microtremor._profile_in_memory import invert_shots
from seismake.microtremor._settings import MicrotremorStudy
from seismake.microtremor._shots.gather import FAULTS, image_gather
from seismake.microtremor._shots.line import Line
from seismake.microtremor._shots.measure import pick_gathers
from seismake.microtremor._shots.picks import compare_with_noise
from seismake.microtremor._step_settings import Band, DispersionSettings
from seismake.microtremor._targets import site_targets
from seismake.simulate._blows import LEAD_S, blow

RATE_HZ = 250.0
RECEIVER_M = 2.0 * np.arange(24)
LID = LayeredModel([0, 3, 23], [440, 1500, 1500], [230, 115, 400], [1800, 1700, 1900])


def true_m_s(frequency_hz):
    return 150 + 150 / (1 + (frequency_hz / 10) ** 2)


def line(source_m, wave="rayleigh"):
    return Line(wave, source_m, RECEIVER_M.tolist(), abs(RECEIVER_M - source_m).tolist())


def waves(source_m, slowness=1.0, overtone=0.0):
    """`slowness` is a factor on the path to each receiver. The overtone rules from 35 Hz on."""
    hz, offset_m = np.fft.rfftfreq(400, 1 / RATE_HZ)[1:, None], abs(RECEIVER_M - source_m) * slowness
    spectra = special.hankel2(0, 2 * np.pi * hz / true_m_s(hz) * offset_m) / (1 + overtone * (hz / 35) ** 16)
    spectra += overtone * special.hankel2(0, 2 * np.pi * hz / 290 * offset_m) / (1 + (35 / hz) ** 16)
    spectra *= hz**2 * np.exp(-0.5 * (hz / 22) ** 2 - 2j * np.pi * hz * LEAD_S)
    samples = np.fft.irfft(np.pad(spectra.T, ((0, 0), (1, 0))))
    return samples / abs(samples).max()


def gather(blows, source_m, noise=0.005, seed=0, wave="rayleigh"):
    rng = np.random.default_rng(seed)
    blows = [each + noise * rng.standard_normal(each.shape) for each in blows]
    return image_gather(blows, [-LEAD_S] * len(blows), RATE_HZ, line(source_m, wave))


def curves_of(gathers):
    with collect_findings() as findings:
        curves = dispersion_curves(pick_gathers(gathers)[0], DispersionSettings(), measured=False)
    return curves, [finding.code for finding in findings]


def errors(curve):
    return curve["velocity_m_s"] / true_m_s(curve["frequency_hz"]) - 1


@pytest.mark.parametrize("wave", ["rayleigh", "love"])
def test_picks_follow_the_wave_from_the_mean_offset_to_the_spacing(wave):
    curves, codes = curves_of([gather([waves(x_m)], x_m, wave=wave) for x_m in (-4, 56)])
    curve = usable_curve(curves, wave)
    wavelength_m = curve["velocity_m_s"] / curve["frequency_hz"]
    assert (codes, 29 < wavelength_m.max() <= 33, 2.1 <= wavelength_m.min() < 2.4) == ([], True, True)
    assert abs(errors(curve)).max() < 0.015


def test_the_cylindrical_beam_is_right_where_plane_waves_read_slow():
    found = gather([waves(-1)], -1, noise=0).sel(step=30)
    beam, plane = (found[name].idxmax() / true_m_s(found["frequency_hz"]) for name in ("beam", "phase_shift"))
    assert 2 * abs(beam - 1) < 1 - plane


def test_faulty_traces_are_found_and_leave_the_curve_alone():
    rng = np.random.default_rng(1)
    samples = waves(-5) + 0.003 * rng.standard_normal((24, 400))
    samples[0], samples[7], samples[9] = samples[0].clip(-0.3, 0.3), 0, np.nan
    samples[12], samples[[4, 20, 21, 22, 23]] = 0.2 * rng.standard_normal(400), -samples[[4, 20, 21, 22, 23]]
    found = gather([samples], -5, noise=0)
    faults = {trace: FAULTS[fault] for trace, fault in enumerate(found["fault"].to_numpy()) if fault}
    assert faults == {0: "clipped"} | dict.fromkeys([7, 9, 12], "dead") | dict.fromkeys([4, 20, 21, 22, 23], "reversed")
    assert abs(errors(usable_curve(curves_of([found])[0]))).max() < 0.02


def test_blows_are_aligned_in_time_and_polarity_and_a_false_trigger_is_left_out():
    clean = waves(-5)
    with collect_findings() as findings:
        found = gather([clean, -np.roll(clean, 3, axis=1), 0 * clean, np.roll(clean, -2, axis=1)], -5, noise=0.02)
    assert found["blow_used"].to_numpy().tolist() == [True, True, False, True]
    assert [finding.code for finding in findings] == ["blow_unlike"]
    assert float(abs(found["samples"]).max()) == pytest.approx(1, abs=0.06)


def test_a_source_at_the_wrong_end_and_noise_alone_give_no_picks():
    with collect_findings() as findings:
        assert "far receivers first" in gather([waves(51)], -5).attrs["problem"]
    curves, codes = curves_of([gather([0 * waves(-5)], -5)])
    assert (len(curves), findings[0].code, codes) == (0, "shot_unusable", ["shots_without_ridge"])


def test_a_faster_branch_is_neither_the_fundamental_nor_fitted_as_its_ridge():
    gathers = [gather([waves(-5, overtone=1)], -5)]
    curves, codes = curves_of(gathers)
    assert abs(errors(usable_curve(curves))).max() < 0.03
    assert (curves["velocity_m_s"][curves["frequency_hz"] > 45] > 280).any()
    assert "mode_unclear" in codes
    assert abs(errors(pick_gathers(gathers)[1])).max() < 0.03


@pytest.mark.parametrize(("change", "found"), [(0.06, False), (0.4, True)])
def test_ground_that_changes_along_the_line_is_a_finding(change, found):
    """The slowness grows by `change` from end to end, which shots over the whole spread average alike."""
    gathers = [gather([waves(x_m, 1 + change * ((RECEIVER_M + x_m) / 2 - 23) / 46)], x_m) for x_m in (-5, 51)]
    assert ("ground_uneven" in curves_of(gathers)[1]) == found


@pytest.mark.slow
def test_errors_hold_the_truth_in_noise():
    surveys = ([gather([waves(x_m)], x_m, 0.08, seed + x_m) for x_m in (-5, 56)] for seed in range(10, 1000, 100))
    curve = pd.concat(usable_curve(curves_of(gathers)[0]) for gathers in surveys)
    assert len(curve) > 200
    assert np.mean(abs(errors(curve)) < 2 * curve["sigma_m_s"] / curve["velocity_m_s"]) > 0.93


def test_bands_trim_the_peaks_that_are_fitted():
    picks, peaks = pick_gathers([gather([waves(-5)], -5)])
    targets = site_targets([], picks, None, None, DispersionSettings(), [Band(min_hz=30, use=False)], shots=peaks)
    assert (targets.sizes["point"], 25 < targets["shot_frequency_hz"].max() < 30) == (0, True)


def test_shots_are_compared_with_each_array_where_both_measured():
    hz = 2 ** (np.arange(36, 48) / 12)
    rows = [("masw", "shots", hz[4:], 210.0), ("capon", "ring", hz[:8], 200.0), ("spac", "wide", hz[:3], 200.0)]
    parts = [
        pd.DataFrame(dict(zip(["method", "array", "frequency_hz", "velocity_m_s"], row, strict=True))) for row in rows
    ]
    compared = compare_with_noise(pd.concat(parts).assign(wave="rayleigh", mode=0, usable=True, sigma_m_s=5.0))
    assert compared.to_numpy().tolist() == [["ring", "rayleigh", 0, 10.1, 12.0, 5.0, 1.0]]


def modes_around(model, omega, around_m_s):
    layers, modes = np.array(model.columns), np.zeros(len(omega) * FREQUENCY_SIZE)
    ground = np.zeros((layers.shape[1], GROUND_SIZE))
    find_modes(layers, layers.shape[1], False, omega, around_m_s, modes, 1e-4, ground, np.zeros(MODES_WORK_SIZE))
    return modes.reshape(len(omega), -1)


@pytest.mark.slow
def test_under_a_lid_the_modes_around_the_seen_one_are_kept():
    every_m_s = np.array([phase_velocity(*LID.columns, [45.0], mode=mode)[0] for mode in range(14)])
    kept = modes_around(LID, np.array([2 * np.pi * 45]), every_m_s[10:11] + 0.1)[0, PHASE::MODE_SIZE]
    assert kept == pytest.approx(every_m_s[[0, 8, 9, 10, 11, 12]], rel=1e-3)


@pytest.mark.slow
def test_the_predicted_peak_follows_a_ridge_that_is_no_one_mode():
    """Where the ridge steps up through the modes, it is predicted as the beam of their whole sum has it."""
    peaks = pick_gathers([gather([blow(LID, RECEIVER_M + 5, RATE_HZ, 4)], -5, noise=0)])[1].query("frequency_hz < 20")
    field = make_wavefield(Targets(pd.DataFrame(columns=["wave", "mode", "frequency_hz", "velocity_m_s"]), shots=peaks))
    modes = modes_around(LID, field.omega, field.around_m_s[0])
    rows = zip(modes, field.omega, field.shots, strict=True)
    predicted_m_s = field.omega / [predict_peak(own, omega, 0.02, row, np.zeros(12))[0] for own, omega, row in rows]
    assert abs(predicted_m_s / peaks["velocity_m_s"] - 1).max() < 0.03
    assert (peaks["velocity_m_s"] / modes[:, PHASE]).max() > 1.3


def test_the_shots_of_twelve_hard_sites_meet_their_targets(field, tmp_path, monkeypatch):
    """By two short chains, which may be unconverged."""
    monkeypatch.syspath_prepend(field / "hard-sites")
    import sites

    study = MicrotremorStudy.model_validate({"inversion": {"chains": 2, "effort": 0.3}})
    for seed, (name, ground) in enumerate(sites.SITES.items()):
        sites.write_shots(tmp_path, ground, np.random.default_rng(seed))
        blows = {x_m: np.loadtxt(tmp_path / f"shot{number}.txt").T for number, x_m in enumerate(sites.SOURCES_M)}
        with collect_findings() as findings:
            gathers = [image_gather([each], [0], sites.SHOT_RATE_HZ, line(x_m)) for x_m, each in blows.items()]
            ensemble = invert_shots(gathers, study)[0]
        assert {each.code for each in findings if each.level in ("doubt", "failure")} <= {"chains_unconverged"}, name
        (folder := tmp_path / "microtremor" / name).mkdir(parents=True)
        pd.DataFrame(average_rows(ensemble)).to_csv(folder / "vs_averages.csv")
        profile(ensemble).to_csv(folder / "profile.csv")
    assert sites.score("shots", tmp_path) == 0
