"""From records to a profile and to named modes, against the ground that made the records."""

import json

import numpy as np
import obspy
import pandas as pd
import pytest

from seismake._core.findings import collect_findings
from seismake._surface_waves.coherency import coherencies_of
from seismake.earth import LayeredModel, phase_velocity
from seismake.inversion import profile, summary
from seismake.inversion._study.report import add_profile
from seismake.microtremor._curves import dispersion_curves
from seismake.microtremor._profile_in_memory import array_targets, invert_array
from seismake.microtremor._settings import MicrotremorStudy
from seismake.microtremor._study.demo import true_curve, write_array
from seismake.report._page import Page
from seismake.signal._records.record import Record
from seismake.simulate._noise_field import Mode, noise_field, ring_m


def inverted(records, position_m, effort=0.25, **settings):
    """By two short chains, which may be unconverged."""
    study = MicrotremorStudy.model_validate({"inversion": {"chains": 2, "effort": effort}} | settings)
    with collect_findings() as findings, pytest.MonkeyPatch.context() as patch:
        patch.setattr("seismake.inversion._sampler.chain._MAX_DOUBLINGS", 0)
        ensemble, curves = invert_array(records, {f"S{n}": place for n, place in enumerate(position_m)}, study)
    doubts = {finding.code for finding in findings if finding.level in ("doubt", "failure")}
    return ensemble, curves, doubts - {"chains_unconverged"}


def verticals(motion, rate_hz):
    return [Record(f"XX.S{n}..HHZ", 1.5e9, rate_hz, channels[0]) for n, channels in enumerate(motion)]


def test_the_main_job_runs_from_records_to_a_profile(tmp_path, seismake):
    ground = LayeredModel([0, 18], [500, 1700], [200, 700], [1800, 2100])
    position_m = np.vstack([np.zeros((1, 2)), ring_m(6), ring_m(24, 5, 10)])
    motion = noise_field(position_m, [Mode(true_curve(ground), concentration=1)], 50, 400, np.random.default_rng(1))
    write_array(tmp_path, "records", [f"S{n}" for n in range(9)], position_m, 1e3 * motion[:, :1], 1.5e9, 50.0)
    study = "{waveforms: records, stations: records.csv, inversion: {chains: 2, effort: 0.3}}"
    (tmp_path / "campaign.yaml").write_text(f"microtremor: {{site: {study}}}\n")
    seismake("run", tmp_path / "campaign.yaml")
    folder = tmp_path / "results" / "microtremor" / "site"
    found, curves = json.loads((folder / "summary.json").read_text()), pd.read_csv(folder / "dispersion.csv")
    assert found["vs30_m_s"] == pytest.approx(ground.average_vs_m_s(30), rel=0.1)
    assert found["headlines"][0]["label"] == "Vs30"
    page = (folder / "report.html").read_text()
    assert page.index("Vs profile</h2>") < page.index("Dispersion</h2>")
    flat = curves.query("method == 'combined' and usable and frequency_hz > 8")
    assert len(flat) >= 10 and (flat["mode"] == 0).all() and (flat["mode_probability"] > 0.9).all()
    assert curves["velocity_m_s"].min() > 100 and (curves["velocity_m_s"] == curves["velocity_m_s"].round(1)).all()


@pytest.mark.parametrize("box", [{}, {"min_m_s": 100, "max_m_s": 2000}], ids=["ridge", "box"])
def test_bands_overrule_the_coherency(site, box):
    records, places = site.records("circles", site.motion("circles")), site.layouts["circles"][0]
    bands = [{"max_hz": 4.5, "use": False} | box, {"min_hz": 10, "as_mode": 1} | box]
    study = MicrotremorStudy.model_validate({"bands": bands})
    with collect_findings():
        targets, _ = array_targets(records, {f"S{n}": place for n, place in enumerate(places)}, study)
    frequency_hz = [band.frequency_hz for band in coherencies_of(targets)]
    assert len(frequency_hz) == 4 and 4.5 < min(frequency_hz) < max(frequency_hz) < 10
    assert targets.sizes["point"] >= 5 and (targets["mode"] == 1).all() and (targets["frequency_hz"] >= 10).all()


@pytest.mark.slow
@pytest.mark.parametrize("box", [{}, {"max_m_s": 2000}], ids=["ridge", "box"])
def test_bands_overrule_the_models(site, box):
    records, places = site.records("circles", site.motion("circles")), site.layouts["circles"][0]
    _, curves, _ = inverted(records, places, bands=[{"min_hz": 12, "use": False} | box])
    usable = curves[curves["usable"]]
    assert 11 < usable["frequency_hz"].max() < 12 and usable["mode_share"].notna().all()
    assert set(curves.query("frequency_hz > 12.5 and method == 'combined' and mode == 0")["reason"]) == {"trimmed"}


@pytest.mark.slow
def test_a_wide_array_on_hard_rock_keeps_its_gently_rising_ridge():
    def velocity_m_s(frequency_hz):
        return np.interp(np.log(frequency_hz), np.log([0.1, 0.3, 1.3]), [3350, 3200, 3700])

    random = np.random.default_rng(3)
    position_m = np.vstack([np.zeros((1, 2)), ring_m(1500), ring_m(4500, 4, 30), ring_m(11_000, 5, 10)])
    records = verticals(noise_field(position_m, [Mode(velocity_m_s, concentration=1)], 4, 7200, random), 4.0)
    ensemble, curves, doubts = inverted(records, position_m, effort=0.5)
    with collect_findings():
        picks = array_targets(records, {f"S{n}": xy for n, xy in enumerate(position_m)}, MicrotremorStudy())[1]
        plain = dispersion_curves(picks, MicrotremorStudy().curves)
    # A rise takes a fast lid, under which the models differ on the number of the mode that the shortest waves are.
    for table, to_hz in ((curves, 0.6), (plain, 1.3)):
        curve = table.query("method == 'combined' and usable")
        assert curve["frequency_hz"].min() < 0.15 and curve["frequency_hz"].max() > to_hz
        assert (curve["velocity_m_s"] / velocity_m_s(curve["frequency_hz"]) - 1).abs().median() < 0.02
    assert ensemble.attrs["highest_hz"] > 1.3
    vs_m_s = profile(ensemble).query("1000 < depth_m < 8000")["vs_m_s"]
    assert not doubts and vs_m_s.between(3100, 4300).all()
    add_profile(page := Page("rock", "A site"), ensemble)
    assert [headline.label for headline in page.headlines] == ["Resolved to"]


@pytest.mark.slow
def test_records_that_no_flat_ground_gives_are_doubted(site):
    position_m = site.layouts["circles"][0]
    # The outer ring is listed at half its true size.
    true_m = np.vstack([position_m[:4], 2 * position_m[4:]])
    motion = noise_field(true_m, [Mode(site.rayleigh)], 40, 400, np.random.default_rng(4))
    assert inverted(verticals(motion, 40.0), position_m)[2] >= {"curve_unfitted"}


def test_twelve_hard_sites_meet_their_targets(field, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(field / "hard-sites")
    import sites

    near, modes_under_lid = [], set()
    for seed, (name, ground) in enumerate(sites.SITES.items()):
        sites.write_array(tmp_path, ground, np.random.default_rng(seed))
        traces = obspy.read(tmp_path / "records" / "*.mseed")
        records = [Record(each.id, each.stats.starttime.timestamp, sites.RATE_HZ, each.data) for each in traces]
        ensemble, curves, doubts = inverted(records, ground.sensors_m)
        assert not doubts, name
        (study := tmp_path / "microtremor" / name).mkdir(parents=True)
        (study / "summary.json").write_text(json.dumps(summary(ensemble)))
        profile(ensemble).to_csv(study / "profile.csv")
        for (wave, mode), curve in curves.query("method == 'combined' and usable").groupby(["wave", "mode"]):
            true_m_s = phase_velocity(*ground.model()[:, :4].T, curve["frequency_hz"], wave, mode)
            near += list(abs(curve["velocity_m_s"] - true_m_s) < 3 * curve["sigma_m_s"])
            modes_under_lid |= {mode} if (name, wave) == ("stiff-lid", "rayleigh") else set()
    assert sites.score("arrays", tmp_path) == 0
    assert np.mean(near) > 0.9 and {0, 1} <= modes_under_lid
