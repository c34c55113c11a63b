"""The field campaigns. `field_study` holds each to its targets; these add what the targets leave out."""

import json

import numpy as np
import pandas as pd

from seismake.formats import read_product


def summary_of(study):
    return json.loads((study / "summary.json").read_text())


def test_wghs(field_study):
    study = field_study("wghs")
    assert [array["faults"] for array in summary_of(study)["arrays"].values()] == [[], []]
    # STN14 jumps by millions of counts in its first minutes. That costs it the jumps, and leaves its spectrum clean.
    stack = read_product(study / "arrays" / "c50" / "coherency.nc")
    masked_s = stack["masked_s"].sel(sensor="UT.STN14..BH?")
    assert masked_s.sel(reason="transient") > 10
    assert masked_s.sel(reason="good") > 1700
    excess_db = stack["power_db"].sel(sensor="UT.STN14..BH?") - stack["power_db"].median("sensor")
    assert abs(excess_db[stack["frequency_hz"] < 5]).max() < 2
    # BigX aliases above about 8 Hz.
    usable = pd.read_csv(study / "dispersion.csv").query("usable and array == 'bigx' and method == 'capon'")
    assert 7 < usable["frequency_hz"].max() < 10


def test_sesame(field, field_study):
    curves = pd.read_csv(field_study("sesame-m21") / "dispersion.csv").query("usable and method == 'combined'")
    truth = pd.read_csv(field / "sesame-m21" / "reference" / "dispersion.csv")
    curve = curves.query("wave == 'rayleigh' and mode == 0 and frequency_hz > 4.6")
    miss_m_s = curve["velocity_m_s"] - np.interp(curve["frequency_hz"], truth["frequency_hz"], truth["velocity_m_s"])
    assert (abs(miss_m_s) < 2 * curve["sigma_m_s"]).all()
    # The simulation has no energy above 15 Hz.
    assert curves["frequency_hz"].max() < 16.5


def test_mirandola(field, field_study):
    curves = pd.read_csv(field_study("mirandola") / "dispersion.csv")
    assert curves["usable"].sum() == len(pd.read_csv(field / "mirandola" / "curve.csv"))


def test_osk002(field_study):
    # The 1 m array checks the 10 m one down to waves of 40 times its radius.
    curves = pd.read_csv(field_study("osk002") / "dispersion.csv").query("usable and method == 'spac' and mode == 0")
    both = curves.pivot_table(index="frequency_hz", columns="array", values="velocity_m_s").dropna()
    assert (both["r1"] / both.index).max() > 35
    assert abs(both["r1"] / both["r10"] - 1).median() < 0.04


def test_remi_line(field_study):
    # Nine tenths of its noise come from one end.
    summary = summary_of(field_study("remi-line", "doubtful"))
    assert [each["code"] for each in summary["findings"] if each["level"] == "doubt"] == ["noise_direction_unknown"]
