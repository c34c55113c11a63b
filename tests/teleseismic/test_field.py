import json

import pandas as pd
import pytest

CASE = "tele-southeast-us"
MISWIRED = {"BIRD", "HODGE", "PAULI"}


def test_the_miswired_stations_are_found_unaided(field_study):
    study = field_study(CASE)
    summary = json.loads((study / "summary.json").read_text())
    assert set(summary["bad_stations"]) >= MISWIRED
    assert len(set(summary["bad_stations"]) - MISWIRED) <= 2
    left_out = [found["subjects"][0] for found in summary["findings"] if found["code"] == "station_left_out"]
    assert {channel.split(".")[1] for channel in left_out} >= MISWIRED
    pairs = pd.read_csv(study / "pairs.csv")
    assert not (pairs["first"].str.contains("GOGA") & pairs["second"].str.contains("GOGA")).any()


def test_directions_and_errors_agree_with_the_references(field, field_study):
    study, reference = field_study(CASE), field / CASE / "reference"
    both = pd.read_csv(study / "directions.csv").merge(pd.read_csv(reference / "directions.csv"), on="period_s")
    assert len(both) == 5
    for angle in ("back_azimuth_deg", "great_circle_deg"):
        assert both[f"{angle}_x"].to_numpy() == pytest.approx(both[f"{angle}_y"], abs=1)
    both = pd.read_csv(study / "dispersion.csv").merge(pd.read_csv(reference / "dispersion.csv"), on="period_s")
    assert (abs(both["velocity_m_s_x"] - both["velocity_m_s_y"]) < both["sigma_m_s"]).all()
