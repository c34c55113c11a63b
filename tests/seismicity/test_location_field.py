"""The Calaveras and Amatrice campaigns, against NonLinLoc, hypoDD and Hypoinverse."""

import json

import numpy as np
import pandas as pd

from seismake.formats._bulletins.reader import read_bulletin, read_events
from seismake.formats._stations.positions import read_stations
from seismake.formats._tables.layers import read_layers
from seismake.seismicity._location.hypocentres import keep_origins
from seismake.seismicity._relocation.relocate import relocate
from seismake.seismicity._study.simulation.picks import mislocations_km


def test_calaveras_meets_its_targets_and_names_the_stations_it_lacks(field_study):
    summary = json.loads((field_study("calaveras") / "summary.json").read_text())
    assert summary["n_located"] == summary["n_relocated"] == 308
    (finding,) = summary["findings"]
    assert finding["code"] == "position_missing" and "NCJLP" in finding["subjects"]
    assert finding["message"].startswith("30 picks locate nothing")


def test_the_original_hypodd_files_give_the_same_catalogue(field, field_study, seismake, tmp_path):
    folder = field / "calaveras"
    study = {"picks": str(folder / "Calaveras.pha"), "model": str(folder / "model.csv")}
    study |= {"stations": str(folder / "station.dat"), "locate": {"misfit": "l2", "max_distance_km": 100}}
    (tmp_path / "campaign.yaml").write_text(json.dumps({"seismicity": {"original": study}}))
    seismake("run", tmp_path / "campaign.yaml")
    restated = pd.read_csv(field_study("calaveras") / "catalog.csv").drop(columns="magnitude")
    original = pd.read_csv(tmp_path / "results/seismicity/original/catalog.csv")
    pd.testing.assert_frame_equal(original[restated.columns], restated)
    assert original["magnitude"].notna().all()


def test_from_the_networks_origins_the_relocation_beats_a_plain_double_difference(field):
    folder = field / "calaveras"
    (events, picks), layers = read_bulletin(folder / "Calaveras.pha"), read_layers(folder / "model.csv")
    relocated = relocate(*keep_origins(picks, read_stations([folder / "station.dat"]), layers, events), layers)
    mislocation_km = mislocations_km(relocated, read_events(folder / "reference/hypodd.csv"))
    east, north, down = (mislocation_km - np.median(mislocation_km, axis=0)).T
    assert np.median(np.hypot(east, north)) < 0.050
    assert np.median(np.abs(down)) < 0.192


def test_amatrice_meets_its_targets_and_rejects_the_blunders_that_hypoinverse_does(field, field_study):
    ours = pd.read_csv(field_study("amatrice") / "picks.csv")
    theirs = pd.read_csv(field / "amatrice/reference/picks.csv").query("abs(residual_s) > 1.5")
    blunders = ours.merge(theirs[["event_id", "station", "phase"]])
    assert len(blunders) == len(theirs) > 10
    assert (blunders["fit_weight"] == 0).mean() > 0.9
    assert blunders["fit_weight"].max() < 0.5
    assert (ours["fit_weight"] == 0).mean() < 0.06
