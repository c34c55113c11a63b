"""Picking with SeisBench. The weights lie beside the field campaigns, or are made here; none are downloaded."""

import importlib.util
import json
import os
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from seismake import InputError
from seismake.seismicity import PickSettings, pick
from seismake.seismicity._picking.network import Network, download
from seismake.seismicity._study.simulation.picks import random_events, random_network
from seismake.seismicity._study.simulation.shaking import SENSOR, seismograms, true_arrivals
from seismake.seismicity._study.try_network import answer
from seismake.simulate._miniseed import write_miniseed

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not importlib.util.find_spec("seisbench"), reason="needs the extra `neural`"),
]
HOUR_S = 1_600_002_000.0


@pytest.fixture(scope="module", autouse=True)
def models(tmp_path_factory):
    """SeisBench's models, with a cache of their own."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SEISBENCH_CACHE_ROOT", str(tmp_path_factory.mktemp("seisbench")))
        yield importlib.import_module("seisbench.models")


@pytest.fixture(scope="module")
def weights(field):
    return field.parent / "models" / "phasenet" / "original"


def earthquakes(rate_hz=100.0, count=12):
    """A station's records of an earthquake a minute, one of which has its P on the hour; and the true arrivals."""
    random = np.random.default_rng(0)
    stations, events = random_network(random, 1, 25), random_events(random, count, 10, (6, 12))
    events = events.assign(magnitude=random.uniform(1.3, 2.3, count), time_s=HOUR_S + 60.0 * (np.arange(count) - 2))
    events["time_s"] -= true_arrivals(events, stations, 6.0).query("phase == 'P'")["time_s"].iloc[2] - HOUR_S
    records = seismograms(random, events, stations, 6.0, (HOUR_S - 150, HOUR_S + 60 * (count - 2)), rate_hz)
    return records, true_arrivals(events, stations, 6.0)


def beside_truth(picks, truth):
    ordered = truth.assign(true_s=truth["time_s"])[["time_s", "true_s", "phase", "radiation"]].sort_values("time_s")
    both = pd.merge_asof(picks, ordered, on="time_s", by="phase", direction="nearest", tolerance=0.15)
    return both.dropna(subset="true_s")


def test_ncedc_is_picked_by_phasenet_and_the_results_say_so(field_study):
    study = field_study("ncedc-neural")
    picks = pd.read_csv(study / "picks.csv")
    assert (picks[["uncertainty_s", "snr", "amplitude_counts"]] > 0).all(axis=None)
    assert picks["probability"].between(0.3, 1).all()
    assert picks["polarity"].notna().sum() > 100
    provenance = json.loads((study / "provenance.json").read_text())
    assert {"seisbench", "torch"} <= provenance["packages"].keys()
    assert "../../models/phasenet/original.pt" in provenance["input_sha256"]
    assert "by PhaseNet (Zhu and Beroza 2019) in SeisBench" in (study / "report.html").read_text()


@pytest.mark.parametrize(("rate_hz", "gain", "count"), [(100.0, 1, 3), (250.0, 1e-14, 3), (40.0, 1, 3), (100.0, 1, 1)])
def test_picks_have_honest_errors_first_motions_and_amplitudes(weights, rate_hz, gain, count):
    records, truth = earthquakes(rate_hz)
    records = [replace(record, samples=gain * record.samples) for record in records[:count]]
    picks = pick(records, PickSettings(network="phasenet", weights=str(weights)), lambda *_: SENSOR)
    both = beside_truth(picks, truth)
    p = both[both["phase"] == "P"]
    assert len(p) == p["true_s"].nunique() == 12
    assert len(both) >= 22
    assert len(picks) <= 26
    assert (abs(both["time_s"] - both["true_s"]) < 2 * both["uncertainty_s"]).mean() >= 0.9
    assert (p["polarity"] == np.sign(p["radiation"])).sum() == p["polarity"].count() >= 10
    assert (both["amplitude"] > 0).all()


def test_gaps_and_a_cut_shorter_than_a_window_cost_no_pick_and_their_ends_give_none(weights):
    records, truth = earthquakes(count=6)
    spans_s = (-150, -80), (-70, 30), (45, 95), (172, 195)
    cuts = [record.cut(HOUR_S + start_s, HOUR_S + end_s) for record in records for start_s, end_s in spans_s]
    picks = pick(cuts, PickSettings(network="PhaseNet", weights=str(weights)))
    assert len(beside_truth(picks, truth)) == 10
    assert abs(picks["time_s"].to_numpy()[:, None] - HOUR_S - np.ravel(spans_s)).min() > 3


def test_a_job_needs_no_cache_of_seisbench_and_new_weights_pick_again(tmp_path, weights, seismake):
    cache = tmp_path / "seisbench" / "models" / "v3" / "phasenet"
    cache.mkdir(parents=True)
    for suffix in (".pt", ".json"):
        shutil.copy(weights.with_suffix(suffix), cache / f"original{suffix}.v2")
    write_miniseed(earthquakes(count=4)[0], tmp_path / "records" / "a.mseed")
    path = tmp_path / "campaign.yaml"
    path.write_text("seismicity:\n  s: {waveforms: records, pick: {network: PhaseNet, weights: original}}\n")
    variables = os.environ | {"SEISBENCH_CACHE_ROOT": str(tmp_path / "seisbench")}
    seismake("run", path, env=variables)
    assert len(pd.read_csv(tmp_path / "results" / "seismicity" / "s" / "picks.csv")) == 8
    # Any import of SeisBench with this cache would have left its settings there.
    assert [child.name for child in (tmp_path / "seisbench").iterdir()] == ["models"]
    description = json.loads((cache / "original.json.v2").read_text()) | {"default_args": {"S_threshold": 0.5}}
    (cache / "original.json.v2").write_text(json.dumps(description))
    assert "network.weights_sha256" in seismake("status", path, env=variables).output


@pytest.mark.parametrize(("name", "threshold"), [("EQTransformer", 0.1), ("GPD", 0.7)])
def test_other_networks_run_with_their_own_thresholds(tmp_path, models, name, threshold):
    getattr(models, name)(**({"phases": "PSN"} if name == "GPD" else {})).save(tmp_path / "untrained")
    result = answer("load", name.lower(), tmp_path / "untrained.pt", tmp_path / "untrained.json")["result"]
    assert result == {"name": name, "thresholds": {"P": threshold, "S": threshold}}


def test_what_is_no_picker_or_does_not_load_is_refused(tmp_path, models, weights):
    tensors, description = (weights.with_suffix(suffix).read_bytes() for suffix in (".pt", ".json"))
    with pytest.raises(InputError, match=r"no network 'FaseNet'\. Did you mean 'PhaseNet'"):
        Network("FaseNet", tensors, description)
    for case in ("EQTransformer", tensors, description), ("PhaseNet", tensors[:999], description):
        with pytest.raises(InputError, match="the weights do not load into"):
            Network(*case)
    models.CRED().save(tmp_path / "detector")
    error = answer("load", "CRED", tmp_path / "detector.pt", tmp_path / "detector.json")["error"]
    assert "does not give the probabilities of P and S" in error["cause"]


def test_weights_that_cannot_be_had_are_refused_with_the_ways_round(models, monkeypatch):
    def offline(name):
        raise ConnectionError("no route to the server")

    monkeypatch.setattr(models.PhaseNet, "from_pretrained", offline)
    with pytest.raises(InputError, match=r"'stead' are not cached and cannot be downloaded: .*reached.*copy the two"):
        download("PhaseNet", "stead")
