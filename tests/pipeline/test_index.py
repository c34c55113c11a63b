"""The index of a results folder."""

import json
import re

import pandas as pd
import pytest
from pyproj import Geod

from seismake._core.errors import InputError
from seismake._core.layout import LOGS
from seismake.pipeline._run.summaries import claim_summaries, write_index
from seismake.report._map import Mark, map_layout

VS30 = {"vs30_m_s": 243.5, "vs30_low_m_s": 230.0, "vs30_high_m_s": 260.0, "site_class": "D", "site_class_ec8": "C"}


def add_study(results, label, finished=True, **summary):
    for folder in (results / LOGS / label, results / label):
        folder.mkdir(parents=True)
    told = {"verdict": "good", "verdict_reasons": [], "headlines": [], "warnings": []}
    (results / label / "summary.json").write_text(json.dumps(told | summary))
    if finished:
        (results / label / "provenance.json").write_text("{}")


@pytest.fixture
def results(tmp_path):
    add_study(tmp_path, "microtremor/港 1", latitude=-41.28, longitude=174.78, hv_f0_hz=1.25, **VS30)
    add_study(tmp_path, "microtremor/local", verdict="doubtful", sh_f0_hz=2.0)
    add_study(tmp_path, "microtremor/stale", finished=False, latitude=-41.29, longitude=174.77, **VS30)
    add_study(tmp_path, "hv/town", latitude=-41.27, longitude=174.76, f0_min_hz=3.0, f0_max_hz=3.0, n_points=2)
    features = [
        {"geometry": {"coordinates": [174.75, -41.27]}, "properties": {"point": "<P1>", "f0_hz": 3.0}},
        {"geometry": None, "properties": {"point": "P2", "f0_hz": None}},
    ]
    (tmp_path / "hv/town/points.geojson").write_text(json.dumps({"features": features}))
    write_index(tmp_path, ("microtremor", "hv"))
    return tmp_path


def test_every_study_has_a_row_and_an_unfinished_one_no_numbers(results):
    table = pd.read_csv(results / "sites.csv", index_col="study")
    assert table["verdict"].to_dict() == {"港 1": "good", "local": "doubtful", "stale": "failed", "town": "good"}
    assert table.loc["港 1", ["vs30_m_s", "site_class", "f0_hz", "latitude"]].tolist() == [243.5, "D", 1.25, -41.28]
    assert table.loc["stale"].drop(["section", "verdict"]).isna().all()
    features = json.loads((results / "sites.geojson").read_bytes())["features"]
    places = {each["properties"]["study"]: each["geometry"] and each["geometry"]["coordinates"] for each in features}
    assert places == {"港 1": [174.78, -41.28], "local": None, "stale": None, "town": [174.76, -41.27]}


def test_the_page_maps_the_studies_and_a_surveys_points(results):
    page = (results / "index.html").read_text(encoding="utf-8")
    assert re.findall(r"<a [^>]*><title>(.*?): ", page) == ["&lt;P1&gt;", "microtremor/港 1", "hv/town"]
    assert "2 of 4 have no place on the map" in page


def test_a_table_to_which_a_column_was_added_is_no_longer_ours(results):
    claim_summaries(results, [])
    pd.read_csv(results / "sites.csv").assign(note="mine").to_csv(results / "sites.csv", index=False)
    with pytest.raises(InputError, match=r"sites\.csv"):
        claim_summaries(results, [])


@pytest.mark.parametrize(("latitude", "longitude"), [(0, 0), (64, -21), (-17, 180), (-41, 174.8)])
def test_the_map_has_north_up_and_a_true_scale_bar(latitude, longitude):
    ends = [Geod(ellps="WGS84").fwd(longitude, latitude, azimuth_deg, 3000) for azimuth_deg in (270, 90, 0)]
    layout = map_layout([Mark(end[1], end[0], "name", "", "", "good") for end in ends])
    west, east, north = layout["marks"]
    km = float(layout["bar"][1].removesuffix(" km")) / layout["bar"][0]
    assert (east["x"] - west["x"]) * km == pytest.approx(6, rel=0.01)
    assert (west["y"] - north["y"]) * km / layout["aspect"] == pytest.approx(3, rel=0.01)
    assert layout["parallels"] and layout["meridians"]
