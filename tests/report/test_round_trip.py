"""The lines that a real report gives for a drag do what was dragged."""

import json

import numpy as np
import pandas as pd
import pytest

from seismake._core.time import day_start_s
from seismake.microtremor._study.demo import SITE, true_curve, write_array
from seismake.simulate._noise_field import Mode, noise_field, ring_m

pytestmark = pytest.mark.slow

CAMPAIGN = """\
microtremor:
  site:
    waveforms: site
    stations: site.csv
    inversion: false
"""
#: What the campaign says before the review, and must still say after it.
EARLIER = """\
    bands: [{wave: love, max_hz: 5, use: false}]
    hv: {window_s: 30}
"""


def two_peaks(frequency_hz):
    return 0.7 + sum(5 * np.exp(-30 * np.log((frequency_hz + 1e-9) / peak_hz) ** 2) for peak_hz in (1.5, 6))


def points_in(table, wave, corners):
    (low_hz, low_m_s), (high_hz, high_m_s) = np.sort(corners, axis=0)
    own = table[(table["method"] == "combined") & (table["wave"] == wave)]
    return own[own["frequency_hz"].between(low_hz, high_hz) & own["velocity_m_s"].between(low_m_s, high_m_s)]


def test_trimming_relabelling_and_accepting_by_mouse_and_by_finger(reader, seismake, tmp_path):
    position_m = np.vstack([[0, 0], ring_m(7), ring_m(28, 5, 30)])
    waves = [Mode(true_curve(SITE), ellipticity=two_peaks), Mode(true_curve(SITE, "love"), love=True)]
    motion = noise_field(position_m, waves, 50, 600, np.random.default_rng(0))
    codes = [f"S{number}" for number in range(len(position_m))]
    write_array(tmp_path, "site", codes, position_m, 2000 * motion / motion.std(), day_start_s("2024-05-20"), 50)
    study = tmp_path / "results" / "microtremor" / "site"

    def run(lines):
        (tmp_path / "campaign.yaml").write_text(CAMPAIGN + lines)
        output = seismake("run", tmp_path / "campaign.yaml", "--cores", 1).output
        return pd.read_csv(study / "dispersion.csv"), json.loads((study / "summary.json").read_bytes()), output

    before, summary, _ = run(EARLIER)
    assert summary["hv_f0_hz"] == pytest.approx(1.5, rel=0.05)
    trimmed, relabelled = [(6.2, 280), (8.2, 170)], [(9.8, 230), (13.1, 150)]
    lowest = before.query("method == 'combined' and wave == 'rayleigh' and usable").iloc[0]
    accepted = [(lowest["frequency_hz"] / 1.23, 1.75 * lowest["velocity_m_s"]), (lowest["frequency_hz"] / 1.03, 200)]

    mouse = reader(study / "report.html")
    mouse.decide("Rayleigh waves", trimmed, "Trim", number=1)
    mouse.decide("Rayleigh waves", accepted, "Accept as mode 0", number=0)
    mouse.decide("H/V", [(1, 2), (2.3, 2)], "Trim")
    assert run(mouse.lines())[1]["hv_f0_hz"] == pytest.approx(6, rel=0.05)

    finger = reader(study / "report.html", "phone")
    finger.decide("Rayleigh waves", relabelled, "Relabel as mode 1", mode=1, number=1)
    finger.decide("H/V", [(1.2, 2), (2, 2)], "The peak is here")
    after, summary, output = run(finger.lines())
    assert summary["hv_f0_hz"] == pytest.approx(1.5, rel=0.05)
    assert "compute_spectra" not in output

    expected = points_in(before, "rayleigh", [(0, 0), (99, 9999)]).copy()
    changes = [(trimmed, "usable", False), (relabelled, "mode", 1), (accepted, "usable", True)]
    for corners, column, value in changes:
        rows = points_in(before, "rayleigh", corners).index
        assert (expected.loc[rows, column] != value).sum() >= 2
        expected.loc[rows, column] = value
    columns = ["frequency_hz", "mode", "velocity_m_s", "usable"]
    got = points_in(after, "rayleigh", [(0, 0), (99, 9999)])
    assert sorted(got[columns].to_numpy().tolist()) == sorted(expected[columns].to_numpy().tolist())
    love = [table.query("wave == 'love'").reset_index(drop=True) for table in (before, after)]
    pd.testing.assert_frame_equal(*love)


def test_choosing_trimming_and_rejecting_on_a_surveys_page(reader, seismake, tmp_path):
    waves = [Mode(true_curve(SITE), ellipticity=two_peaks)]
    codes = ["007", "A", "B", "C"]
    motion = noise_field(ring_m(300, len(codes)), waves, 50, 900, np.random.default_rng(0))
    write_array(tmp_path, "town", codes, ring_m(300, len(codes)), 2000 * motion / motion.std(), 1.7e9, 50)
    study = tmp_path / "results" / "hv" / "town"

    def run(lines):
        (tmp_path / "campaign.yaml").write_text(f"hv:\n  town:\n    waveforms: town\n{lines}")
        seismake("run", tmp_path / "campaign.yaml", "--cores", 1)
        return pd.read_csv(study / "points.csv", dtype={"point": str}).set_index("point").loc[codes]

    assert run("    points: {C: {min_hz: 3}}\n")["f0_hz"].tolist() == pytest.approx([1.5, 1.5, 1.5, 6], rel=0.06)
    finger = reader(study / "report.html", "phone")
    for name, stretch_hz, label in (("007", (4, 9), "The peak is here"), ("A", (1, 2.3), "Trim")):
        finger.page.select_option("select", name)
        finger.decide(name, [(each_hz, 2) for each_hz in stretch_hz], label)
    finger.page.select_option("select", "B")
    finger.click("Review B")
    finger.click("Reject the point")
    after = run(finger.lines())
    assert after["f0_hz"].tolist() == pytest.approx([6, 6, np.nan, 6], rel=0.06, nan_ok=True)
