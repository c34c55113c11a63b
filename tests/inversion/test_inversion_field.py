import json

import pandas as pd
import pytest

from seismake.formats._products.netcdf import read_product, to_frame
from seismake.inversion import invert, summary


def summary_of(study):
    return json.loads((study / "summary.json").read_text())


def test_mirandola_from_its_curve(field_study):
    study = field_study("mirandola")
    found, layers = summary_of(study), pd.read_csv(study / "model.csv")
    assert found["converged"] and found["misfit"] < 1 and found["site_class_ec8"] == "C"
    assert found["bedrock_low_m"] < 118 < found["bedrock_high_m"]
    assert list(layers) == ["top_m", "vp_m_s", "vs_m_s", "density_kg_m3"]


def test_three_components_fix_sesames_interface_better_than_the_vertical(field_study):
    study = field_study("sesame-m21")
    joint, curve = summary_of(study), to_frame(read_product(study / "dispersion.nc"), "point")
    assert joint["fitted"] and {"horizontal coherency", "H/V curve"} <= joint["fit"].keys()
    assert joint["contrast_depth_m"] == pytest.approx(25, rel=0.15)
    alone = summary(invert(curve.query("wave == 'rayleigh' and mode == 0")))
    assert joint["contrast_high_m"] - joint["contrast_low_m"] < alone["contrast_high_m"] - alone["contrast_low_m"]
