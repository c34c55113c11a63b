import json

import pandas as pd


def test_ncedc_stops_after_the_picks_and_says_why(field_study):
    study = field_study("ncedc")
    picks = pd.read_csv(study / "picks.csv")
    assert (picks[["uncertainty_s", "snr", "amplitude_counts"]] > 0).all(axis=None)
    assert picks["polarity"].notna().sum() > 100
    findings = json.loads((study / "summary.json").read_text())["findings"]
    assert [finding["code"] for finding in findings] == ["stations_too_few"]


def test_iceland_has_each_earthquake_once_with_a_duration_magnitude(field_study):
    study = field_study("iceland")
    picks, catalog = pd.read_csv(study / "picks.csv"), pd.read_csv(study / "catalog.csv")
    assert not picks.duplicated(["station", "phase", "time"]).any()
    assert set(catalog["magnitude_type"].dropna()) == {"Md"}
    assert catalog["frequency_index"].notna().mean() > 0.8


def test_italy_keeps_every_pick_and_agrees_with_reals_magnitudes(field_study, field):
    study = field_study("italy")
    assert len(pd.read_csv(study / "picks.csv")) == 4153
    ours, theirs = (
        pd.read_csv(path)
        .assign(time=lambda table: pd.to_datetime(table["time"], utc=True).dt.as_unit("ms"))
        .sort_values("time")
        for path in (study / "catalog.csv", field / "italy" / "reference" / "catalog.csv")
    )
    both = pd.merge_asof(ours, theirs, on="time", direction="nearest", tolerance=pd.Timedelta("2s"))
    assert set(ours["magnitude_type"].dropna()) == {"ML"}
    assert (both["magnitude_x"] - both["magnitude_y"]).abs().median() < 0.2


def test_grsn_is_located_with_mantle_and_crustal_phases(field_study):
    study = field_study("grsn", verdict="doubtful")  # four of its five earthquakes lie outside the network
    picks = pd.read_csv(study / "picks.csv").query("fit_weight > 0")
    assert {"Pn", "Pg", "Sn", "Sg"} <= set(picks["phase_name"])


def test_kumamoto_counts_no_doubtful_event(field_study):
    study = field_study("kumamoto")
    catalog = pd.read_csv(study / "catalog.csv")
    assert catalog["quality"].eq("D").equals(catalog["status"] != "located")
    assert pd.read_csv(study / "series.csv")["cumulative_count"].max() == catalog["quality"].ne("D").sum()
