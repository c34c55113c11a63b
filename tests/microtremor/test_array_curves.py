"""Curves from simulated noise, against the velocities that went into it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import j0, jv

from seismake import InputError
from seismake._core.findings import collect_findings
from seismake._surface_waves.picks import DispersionPick, picks_frame
from seismake._surface_waves.table import BELOW_BAND, TRIMMED, UNCLEAR, usable_curve
from seismake.earth import phase_velocity
from seismake.microtremor import array_limits
from seismake.microtremor._array.ellipticity import ellipticity_along
from seismake.microtremor._array.geometry import find_rings, pair_distances_m, pair_offsets_m
from seismake.microtremor._curves import dispersion_curves, join_given
from seismake.microtremor._fk.beam import Form, Scanner, capon_form
from seismake.microtremor._spac.bessel import bessel
from seismake.microtremor._step_settings import Band, DispersionSettings, Frequencies
from seismake.microtremor._targets import site_targets
from seismake.signal._records.record import Record
from seismake.signal._spectral.frequency_grid import grid_hz
from seismake.simulate._noise_field import Mode, noise_field, ring_m


def joined(picks, bands=(), frequencies=None):
    with collect_findings() as findings:
        return dispersion_curves(picks, DispersionSettings(), bands, frequencies), findings


def codes(findings):
    return [finding.code for finding in findings]


def accuracy(site, layout, concentration, incoherent, seed=1):
    """The combined curve, once no sensor is called faulty and every method is right within its sigma."""
    motion = site.motion(layout, concentration, incoherent, seed)
    motion *= np.random.default_rng(0).uniform(0.01, 100, (len(motion), 1, 1))
    found, curves, _ = site.measure(layout, site.records(layout, motion))
    assert found.stack.sizes["fault"] == 0
    for method in ("combined", "spac", "spac_extrema", "beam", "capon"):
        assert (site.errors(curves, site.rayleigh, method)["sigmas"] < 3.5).all(), method
    return site.errors(curves, site.rayleigh)


def is_accurate(curve, octaves):
    return len(curve) >= 12 * octaves and curve["error"].median() < 0.025 and curve["error"].max() < 0.13


@pytest.mark.parametrize(
    ("layout", "concentration", "incoherent", "octaves"),
    [("ring", 0, 0.1, 1.5), ("ring", 60, 0.1, 1.0), ("nested", 0, 0.1, 2.5), ("L", 60, 0.1, 1.5), ("L", 2, 0.5, 1.3)],
)
def test_whatever_is_usable_is_right_within_its_sigma(site, layout, concentration, incoherent, octaves):
    assert is_accurate(accuracy(site, layout, concentration, incoherent), octaves)


def test_a_noisy_triangle_is_right_within_its_sigma_and_mostly_accurate(site):
    assert sum(is_accurate(accuracy(site, "triangle", 0, 0.4, seed), 0.8) for seed in range(8)) >= 5


def scaled_curve(site, scale, seed):
    position_m, rate_hz, _ = site.layouts["ring"]
    mode = Mode(lambda f: site.rayleigh(f * scale), concentration=1)
    motion = noise_field(scale * position_m, [mode], rate_hz / scale, 400 * scale**0.6, np.random.default_rng(seed))
    records = [Record(f"XX.S{n}..HHZ", 1.5e9, rate_hz / scale, z) for n, z in enumerate(motion[:, 0])]
    return site.errors(site.measure("ring", records, scale)[1], mode.velocity_m_s)


@pytest.mark.parametrize("scale", [0.1, 50])
def test_an_array_of_any_size_gives_the_same_curve_scaled(site, scale):
    curves = [scaled_curve(site, scale, seed) for seed in range(5)]
    assert sum(len(curve) >= 12 for curve in curves) >= 4
    assert all(curve["error"].median() < 0.03 for curve in curves)


def test_noise_without_waves_gives_nothing_usable(site):
    motion = np.random.default_rng(6).standard_normal(site.motion("circles").shape)
    _, curves, findings = site.measure("circles", site.records("circles", motion, "ZNE"))
    assert not curves["usable"].any()
    assert "curve_missing" in codes(findings)


def test_waves_longer_than_the_array_are_listed_but_not_usable(site):
    curves = site.measure("ring", site.records("ring", site.motion("ring", 0)))[1]
    long = curves[curves["frequency_hz"] < 3]
    assert {"spac", "combined"} <= set(long["method"])
    assert not long["usable"].any()
    assert (long["reason"] == BELOW_BAND).mean() > 0.8


@pytest.fixture(scope="module")
def three(site):
    return site.measure("circles", site.records("circles", site.motion("circles", 2), "ZNE"))


def test_horizontals_add_love_waves_and_ellipticity_and_change_nothing_else(site, three):
    found, curves, findings = three
    love = site.errors(curves, site.love, wave="love")
    assert len(love) >= 16
    assert love["error"].median() < 0.015
    assert love["sigmas"].max() < 2.5
    assert not findings
    ellipticity = ellipticity_along([found.stack], usable_curve(curves))
    assert len(ellipticity) >= 16
    assert ellipticity["ellipticity"].median() == pytest.approx(0.7, rel=0.05)
    vertical = site.measure("circles", site.records("circles", site.motion("circles", 2)))[1]
    assert vertical.equals(curves[curves["wave"] == "rayleigh"].reset_index(drop=True))


def test_the_waves_come_from_where_they_were_sent(three):
    images = three[0].images
    for wave, truth_deg in (("rayleigh", 315), ("love", 70)):
        counts = images["directions"].sel(wave=wave).to_numpy()[(images["frequency_hz"] - 8).to_numpy() ** 2 < 9]
        mean = counts.sum(axis=0) @ np.exp(1j * np.radians(images["back_azimuth_deg"].to_numpy()))
        assert np.degrees(np.angle(mean)) % 360 == pytest.approx(truth_deg, abs=12)


def two_modes(site, amplitude, seed=7):
    position_m, rate_hz, duration_s = site.layouts["circles"]
    modes = [Mode(site.rayleigh, concentration=3), Mode(site.overtone, amplitude, concentration=3)]
    motion = noise_field(position_m, modes, rate_hz, duration_s, np.random.default_rng(seed))
    return site.measure("circles", site.records("circles", motion))


def measures_both_modes(site, seed):
    table = two_modes(site, lambda f: 0.9 * (f > 7), seed)[1]
    curves = [site.errors(table, truth, mode=mode) for mode, truth in enumerate((site.rayleigh, site.overtone))]
    return all(len(curve) >= 6 and curve["error"].max() < 0.1 for curve in curves)


def test_a_higher_mode_beside_the_fundamental_is_often_measured(site):
    # It is clear for half an octave in about half of such surveys.
    assert sum(measures_both_modes(site, seed) for seed in range(8)) >= 3


@pytest.mark.parametrize("band_hz", [(8, 99), (0, 8), (6, 9)])
def test_the_curve_does_not_jump_to_a_mode_that_takes_over(site, band_hz):
    _, curves, findings = two_modes(site, lambda f: 5.0 * (f > band_hz[0]) * (f < band_hz[1]))
    curve = site.errors(curves, site.rayleigh)
    assert len(curve) >= 6
    assert curve["error"].max() < 0.1
    assert not curves.loc[curves["mode"] > 0, "usable"].any()
    assert "mode_unclear" in codes(findings)


def ridge(wave, velocity_m_s):
    """Exact Capon and beam picks from 3 to 24 Hz."""
    steps = np.arange(19, 56)
    return picks_frame(
        DispersionPick(method, wave, step, hz, velocity_m_s(hz), 0.02, 1.0)
        for step, hz in zip(steps, grid_hz(steps), strict=True)
        for method in ("beam", "capon")
    ).assign(array="a")


@pytest.mark.parametrize("wave", ["rayleigh", "love"])
def test_a_smooth_rise_towards_a_higher_mode_is_not_inverted(site, wave):
    truth = getattr(site, wave)
    picks = ridge(wave, lambda hz: truth(hz) * (1 + 0.3 * np.exp(-((np.log(hz / 13) / 0.2) ** 2))))
    curves, findings = joined(picks)
    no_rayleigh = ["curve_missing"] if wave == "love" else []
    curve = site.errors(curves, truth, wave=wave)
    assert len(curve) >= 20 and curve["error"].max() < 0.1
    assert codes(findings) == ["mode_jump", *no_rayleigh]
    assert f"The {wave.title()} curve rises" in findings[0].message
    confirmed, findings = joined(picks, [Band(wave=wave, min_hz=8)])
    assert len(usable_curve(confirmed, wave)) > len(curve) and codes(findings) == no_rayleigh


def test_a_stiff_lid_may_raise_the_rayleigh_curve_but_not_the_love_curve():
    lid = [6, 12, 0], [640, 500, 1500], [320, 150, 400], [1900, 1800, 2100]

    def rayleigh(hz):
        return phase_velocity(*lid, [hz])[0]

    assert max(map(rayleigh, range(6, 20))) > 1.05 * min(map(rayleigh, (3, 4, 5, 6)))
    assert UNCLEAR not in set(joined(ridge("rayleigh", rayleigh))[0]["reason"])
    love = joined(ridge("love", lambda hz: 200 * hz**0.15))[0]
    assert usable_curve(love, "love")["frequency_hz"].max() < 5


def test_a_triangle_does_not_take_a_trough_of_the_signal_for_a_slow_wave(site):
    position_m, rate_hz, duration_s = site.layouts["triangle"]
    random, wave = np.random.default_rng(3), Mode(lambda f: 1.6 * site.rayleigh(f))
    motion = noise_field(position_m, [wave], rate_hz, duration_s, random)[:, :1]
    frequency_hz = np.fft.rfftfreq(motion.shape[-1], 1 / rate_hz)
    trough = 1 - 0.93 * np.exp(-(((frequency_hz - 3.8) / 1.0) ** 4))
    motion = np.fft.irfft(np.fft.rfft(motion) * trough) + 0.1 * motion.std() * random.standard_normal(motion.shape)
    picks = site.measure("triangle", site.records("triangle", motion))[0].picks
    picks = picks.query("method == 'spac' and 3.2 < frequency_hz < 4.4")
    assert (picks["velocity_m_s"] < 0.7 * wave.velocity_m_s(picks["frequency_hz"])).sum() >= 4
    assert not picks["fits"].any()


def noisy_triangle(site, seed):
    random = np.random.default_rng(seed)
    wave = Mode(lambda f: 170 + 200 / (1 + (f / 4) ** 6), back_azimuth_deg=random.uniform(0, 360), concentration=1)
    motion = noise_field(site.layouts["triangle"][0], [wave], 50, 900, random, incoherent=0.5)
    records = [replace(record, rate_hz=50) for record in site.records("triangle", motion)]
    _, curves, findings = site.measure("triangle", records)
    return site.errors(curves, wave.velocity_m_s), findings


def test_a_triangles_aliases_are_not_taken_for_the_curve(site):
    """Of 30 seeds, 25 give a curve within 10 %, one has a point 12 % off, and four give no curve."""
    surveys = [noisy_triangle(site, seed) for seed in range(10)]
    assert sum(len(curve) >= 5 and curve["error"].max() < 0.1 for curve, _ in surveys) >= 6
    for curve, findings in surveys:
        assert (curve["sigmas"] < 3).all()
        assert len(curve) or "curve_missing" in codes(findings)


def test_bands_trim_and_relabel(site):
    found, before, _ = two_modes(site, lambda f: 5.0 * (f > 8))
    assert UNCLEAR in set(before["reason"])
    bands = [Band(max_hz=5, use=False), Band(mode=1, as_mode=2), Band(wave="love", use=False)]
    curves, findings = joined(found.picks, bands)
    assert usable_curve(curves)["frequency_hz"].min() > 5 > usable_curve(before)["frequency_hz"].min()
    assert TRIMMED in set(curves["reason"])
    assert site.errors(curves, site.overtone, mode=2)["error"].median() < 0.03
    assert [(finding.code, finding.message) for finding in findings] == [
        ("band_unmatched", "bands, entry 3, matches no measured point.")
    ]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("other", "trimmed_from_hz"), [(Band(min_hz=5), np.inf), (Band(min_hz=15, use=False), 15)], ids=["confirm", "trim"]
)
def test_a_band_does_not_undo_what_another_states(site, other, trimmed_from_hz, order):
    bands = [Band(min_hz=9, as_mode=1), other][::order]
    curve = joined(ridge("rayleigh", site.rayleigh), bands)[0].query("method == 'combined'")
    assert len(curve) == 37
    assert (curve["mode"] == (curve["frequency_hz"] >= 9)).all()
    assert (curve["usable"] == (curve["frequency_hz"] < trimmed_from_hz)).all()


def test_the_later_of_two_stated_modes_wins(site):
    bands = [Band(min_hz=9, as_mode=1), Band(min_hz=15, as_mode=0)]
    curve = joined(ridge("rayleigh", site.rayleigh), bands)[0].query("method == 'combined'")
    assert (curve["mode"] == curve["frequency_hz"].between(9, 15)).all()


def test_curves_are_given_at_the_frequencies_asked_for(site, three):
    wanted = Frequencies(min_hz=2, max_hz=15, count=17)
    curves = joined(three[0].picks, frequencies=wanted)[0]
    combined = curves.query("method == 'combined' and wave == 'rayleigh'")
    assert combined["frequency_hz"].to_numpy() == pytest.approx(np.geomspace(2, 15, 17))
    assert not combined["usable"].iloc[0]
    assert site.errors(curves, site.rayleigh)["error"].median() < 0.015


def test_methods_and_given_curves_that_disagree_are_named(three):
    picks = three[0].picks.copy()
    picks.loc[(picks["method"] == "spac") & picks["frequency_hz"].between(7, 10), "velocity_m_s"] *= 0.8
    (finding,) = joined(picks)[1]
    assert finding.code == "methods_disagree"
    assert "Rayleigh wave" in finding.message and "spac" in finding.message
    given = usable_curve(three[1])[["frequency_hz", "velocity_m_s", "sigma_m_s", "wave", "mode"]]
    with collect_findings() as findings:
        assert len(usable_curve(join_given(three[1], given))) == 2 * len(given)
        assert not findings
        join_given(three[1], given.assign(velocity_m_s=1.3 * given["velocity_m_s"]))
    assert codes(findings) == ["given_curve_differs"] and "+30%" in findings[0].message


def test_a_plane_wave_is_found_off_the_grid():
    position_m = np.random.default_rng(8).uniform(-30, 30, (7, 2))
    limits = array_limits(position_m)
    scanner = Scanner(position_m, limits.aliasing_rad_m, limits.sharpest_rad_m / 2)
    truth = np.random.default_rng(9).uniform(-0.3, 0.3, (20, 2)) * limits.aliasing_rad_m
    steering = np.exp(-1j * truth @ position_m.T)
    matrix = (steering[:, :, None] * steering[:, None].conj()).astype(np.complex64)
    for form in (Form(matrix, inverse=False), capon_form(matrix, 0.02)):
        wavenumber, value = scanner.peaks(form, 1)
        assert abs(wavenumber[:, 0] - truth).max() < 0.01 * scanner.step_rad_m
        assert form.power(value, 7) == pytest.approx(1, abs=0.02)


def test_the_table_of_bessel_functions_matches_scipy():
    argument = np.random.default_rng(10).uniform(0, 79, 500)
    for order in (0, 1, 2, 12):
        assert bessel(order, argument) == pytest.approx(jv(order, argument), abs=5e-5)


def test_limits_and_rings_follow_from_the_geometry():
    square = np.array([(x, y) for x in range(4) for y in range(4)]) * 10.0
    assert array_limits(square).aliasing_rad_m == pytest.approx(np.pi / 10, rel=0.02)
    assert j0(array_limits(ring_m(30, 9)).resolution_rad_m * 30) ** 2 == pytest.approx(0.5, abs=0.005)
    paper = np.vstack([np.zeros((1, 2)), ring_m(200)])
    radii_m = [pair_distances_m(paper)[ring].mean() for ring in find_rings(pair_offsets_m(paper), 0.06)]
    assert radii_m == pytest.approx([200, 346.4], abs=0.1)
    with pytest.raises(InputError, match="line"):
        array_limits(np.array([(0, 0), (10, 0.1), (30, 0)]))


def limited(site, **limits):
    return ridge("rayleigh", site.rayleigh).assign(**limits)


def test_bands_accept_what_the_limits_rejected_and_say_so(site):
    picks = limited(site, min_rad_m=0.2)
    before = joined(picks)[0].query("method == 'combined'")
    assert set(before["reason"]) == {"", BELOW_BAND} and not before["accepted"].any()
    bands = [Band(min_hz=4, max_hz=12, accept=True), Band(min_hz=5, max_hz=5.5, use=False)]
    curves, (finding,) = joined(picks, bands)
    after = curves.query("method == 'combined'")
    wanted = ~before["usable"] & (before["frequency_hz"] >= 4) & ~before["frequency_hz"].between(5, 5.5)
    assert wanted.sum() > 5
    assert (after["accepted"] == wanted).all() and (after["usable"] == wanted | before["usable"]).all()
    assert (after["sigma_m_s"] == before["sigma_m_s"]).all()
    assert (finding.code, finding.level) == ("points_accepted", "warning")
    assert f"the user accepted {wanted.sum()} points" in finding.message and BELOW_BAND in finding.message
    resampled = joined(picks, bands, Frequencies(min_hz=4.1, max_hz=20, count=5))[0].query("method == 'combined'")
    assert resampled["accepted"].tolist() == [True, True, False, False, False]


@pytest.mark.parametrize(("limits", "level"), [({"error": 0.2}, "warning"), ({"fits": False}, "doubt")])
def test_a_curve_that_was_all_rejected_can_be_accepted_and_is_then_inverted(site, limits, level):
    picks, bands = limited(site, **limits), [Band(min_hz=10, accept=True)]
    assert codes(joined(picks)[1]) == ["curve_missing"]
    curves, findings = joined(picks, bands)
    assert [(finding.code, finding.level) for finding in findings] == [("points_accepted", level)]
    targets = site_targets([], picks, None, None, DispersionSettings(), bands)
    assert targets["frequency_hz"].to_numpy() == pytest.approx(usable_curve(curves)["frequency_hz"].to_numpy())
    assert targets.sizes["point"] == 16
