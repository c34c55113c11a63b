"""Mechanisms and time series of real catalogues."""

import json

import obspy
import pandas as pd
import pytest


def test_northridge_meets_its_targets(field, field_study):
    study = field_study("northridge")
    found, hash_ = (
        pd.read_csv(path, index_col="event_id").sort_index()
        for path in (study / "mechanisms.csv", field / "northridge/reference/mechanisms.csv")
    )
    assert found.n_polarities.equals(hash_.n_polarities)
    assert found.fault_type.str.endswith("reverse").all()
    assert sum(len(event.focal_mechanisms) for event in obspy.read_events(str(study / "catalog.xml"))) == 24
    assert (study / "figures/beachballs.png").exists()


def test_the_papers_35_events_under_hakusan(field, seismake, tmp_path):
    catalogue = field.parent / "papers/hakusan-catalog.csv"
    if not catalogue.exists():
        pytest.skip("needs the paper's catalogue beside the field campaigns")
    study = {
        "events": str(catalogue),
        "regions": {"summit": {"latitude": 36.1462, "longitude": 136.7723, "radius_km": 5}},
    }
    (tmp_path / "campaign.yaml").write_text(json.dumps({"seismicity": {"hakusan": study}}))
    seismake("run", tmp_path / "campaign.yaml")
    results = tmp_path / "results/seismicity/hakusan"
    counts = pd.read_csv(results / "series.csv").groupby("region")
    assert counts["count"].sum().to_dict() == counts.cumulative_count.last().to_dict() == {"all": 163, "summit": 35}
    assert json.loads((results / "summary.json").read_text())["regions"]["summit"]["median_depth_km"] == 1.1
