import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from seismake._archive.manifest import Manifest
from seismake._core.errors import InputError
from seismake._core.findings import collect_findings
from seismake.borehole import EventSettings, SpectrumSettings
from seismake.borehole._study.batch import batch_dataset, cached_pieces, measure_batch
from seismake.borehole._study.demo import DAMPING, NIGHTS
from seismake.borehole._study.plan_files import BatchFacts, MeasureBorehole
from seismake.formats._products.netcdf import read_product
from seismake.simulate._miniseed import write_miniseed

STATIONS = "station,location,x_m,y_m,depth_m\nWELL,00,0,0,0\nWELL,01,0,0,60\n"


def add_event(folder, channels, name, shift_deep_s=0.0):
    (folder / "records").mkdir(exist_ok=True)
    records = [
        replace(
            one.record,
            start_s=one.record.start_s + shift_deep_s * (one.depth_m > 0),
            samples=np.rint(10 * one.record.samples).astype(np.int32),
        )
        for one in channels.values()
    ]
    write_miniseed(records, folder / "records" / f"{name}.mseed")


def campaign(folder, stations=STATIONS):
    (folder / "stations.csv").write_text(stations)
    (folder / "campaign.yaml").write_text("waveforms: records\nstations: stations.csv\nborehole: {well: {}}\n")
    return folder / "campaign.yaml"


@pytest.mark.slow
def test_the_demo_recovers_ebino(demo):
    folder = demo("borehole") / "borehole" / "demo"
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["n_events"] == 120
    codes = [finding["code"] for finding in summary["findings"]]
    assert codes == [*["sensor_misoriented"] * 4, "delay_unresolved", "resonance_unresolved"]
    assert summary["break_low_m"] < 9 < summary["break_high_m"] < 15
    assert summary["break_depth_m"] == pytest.approx(9, abs=1.5)
    assert summary["damping"] == pytest.approx(DAMPING, rel=0.2)
    depths = pd.read_csv(folder / "depths.csv").set_index(["component", "depth_m"])
    assert depths["f0_hz"]["horizontal", 8.8] == pytest.approx(30, rel=0.03)
    assert depths["f0_hz"]["vertical", 35].round() == 21
    assert depths["n_clipped"]["horizontal"].tolist() == [0, 0, 1, 0, 0]
    assert (depths["snr_gain"] > 1).all()
    velocities = pd.read_csv(folder / "velocities.csv").query("method == 'deconvolution'")
    assert set(velocities["wave"]) == {"P", "S"}
    np.testing.assert_allclose(velocities["velocity_m_s"], velocities["log_m_s"], rtol=0.03)
    angles_deg = pd.read_csv(folder / "sensors.csv")["turn_deg"].dropna()
    assert angles_deg.tolist() == pytest.approx([angle_deg for _, angle_deg in NIGHTS], abs=0.5)
    assert pd.read_csv(folder / "events.csv")["s_minus_p_s"].between(0.25, 1.55).mean() > 0.95
    assert read_product(folder / "event_responses.nc").sizes["pair"] == 240


@pytest.mark.slow
def test_a_new_event_costs_one_event(seismake, quake, tmp_path):
    for seed in (0, 2):
        add_event(tmp_path, quake(seed), seed)
    path, options = campaign(tmp_path), ["--cores", 1, "--", "--until", "combine_borehole"]
    seismake("run", path, *options)
    add_event(tmp_path, quake(1), 1)
    seismake("run", path, *options)
    (log,) = tmp_path.glob("results/.seismake/logs/borehole/well/measure_borehole/*.log")
    assert "Measured 1 of 3" in log.read_text()
    seismake("run", path, "--results", tmp_path / "fresh", *options)
    for name in ("depths.csv", "response.nc"):
        updated, fresh = (
            (tmp_path / results / "borehole" / "well" / name).read_bytes() for results in ("results", "fresh")
        )
        assert updated == fresh


def test_a_new_event_changes_one_batch(plan, quake, tmp_path, monkeypatch):
    def batches():
        return {name: content for name, content in plan(campaign(tmp_path)).plan.items() if b"n_samples" in content}

    monkeypatch.setattr("seismake.borehole._study.plan._MAX_PIECES", 3)
    for seed in range(1, 12):
        add_event(tmp_path, quake(seed), seed)
    before = batches()
    add_event(tmp_path, quake(0), 0)
    assert len(before) >= 4
    assert len(before.items() - batches().items()) <= 1


@pytest.mark.parametrize(
    ("stations", "shift_s", "words"),
    [
        (STATIONS, 500, ["XX.WELL.01.HH?", "XX.WELL.00.HH?", "no event in common"]),
        ("station,x_m,y_m\nWELL,0,0\n", 0, ["no depth is known for XX.WELL.00.HH?, XX.WELL.01.HH?", "depth_m"]),
        (STATIONS.replace("60", "0"), 0, ["no deeper sensor", "XX.WELL.01.HH?"]),
        (STATIONS.replace("60", "-60"), 0, ["negative", "XX.WELL.01.HH?"]),
        (STATIONS.replace("01,0,0", "01,9000,0"), 0, ["9,000 m apart"]),
    ],
)
def test_sensors_that_make_no_borehole_are_named(plan, quake, tmp_path, stations, shift_s, words):
    add_event(tmp_path, quake(0), 0, shift_s)
    with pytest.raises(InputError) as error:
        plan(campaign(tmp_path, stations))
    assert [word for word in words if word not in str(error.value)] == []


def test_records_without_a_partner_are_a_warning(plan, quake, tmp_path):
    add_event(tmp_path, quake(0), 0)
    add_event(tmp_path, quake(1), 1, 500)
    (finding,) = plan(campaign(tmp_path)).findings
    assert (finding.code, finding.subjects) == ("records_unpaired", ("XX.WELL.00.HH?", "XX.WELL.01.HH?"))
    assert finding.message.endswith("left out: 2, the first at 2001-09-09T02:46:40.")


def planned_batch(study, folder):
    """The manifest of a study's one batch, as its job would open it."""
    for name, content in study.plan.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    (name,) = (name for name, content in study.plan.items() if b"n_samples" in content)
    return Manifest(folder / name, BatchFacts)


def test_a_cached_piece_keeps_its_findings_until_its_records_change(plan, quake, tmp_path, capsys):
    def measured(cached):
        manifest = planned_batch(plan(campaign(tmp_path)), tmp_path / "results")
        with collect_findings() as findings:
            pieces = measure_batch(manifest, settings, "recipe", cached)
        return cached_pieces(batch_dataset(pieces, "recipe"), "recipe"), [finding.code for finding in findings]

    settings = MeasureBorehole(events=EventSettings(), spectra=SpectrumSettings())
    for seed in range(2):
        add_event(tmp_path, quake(seed), seed)
    path = tmp_path / "records" / "0.mseed"
    whole = path.read_bytes()
    path.write_bytes(whole[:200] + b"\xff" * 100 + whole[300:])
    cached, codes = measured({})
    assert codes == ["records_damaged"]
    assert [len(piece.findings) for piece in cached.values()] == [1, 0]
    assert measured(cached)[1] == ["records_damaged"]
    path.write_bytes(whole)
    assert measured(cached)[1] == []
    assert re.findall(r"Measured (\d) of 2", capsys.readouterr().out) == ["2", "0", "1"]


def test_a_cache_from_other_code_is_not_read():
    assert cached_pieces(xr.Dataset(attrs={"pieces": json.dumps({"key": ["A bare message."]})}), "recipe") == {}
