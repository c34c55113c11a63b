"""The QuakeML that is written, as the schemas and ObsPy see it."""

import warnings
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
import pytest
from lxml import etree

from seismake.formats._bulletins import quakeml_writer as _quakeml
from seismake.formats._bulletins.reader import read_bulletin
from seismake.seismicity._location.locate import locate
from seismake.seismicity._mechanisms.fit import mechanisms

IDS = ["4711", '白山 <a&b> "1"/~2', "lost\x01"]


def assert_valid(path):
    schemas, document = Path(obspy.__file__).parent / "io/quakeml/data", etree.parse(path)
    etree.RelaxNG(etree.parse(schemas / "QuakeML-1.2.rng")).assertValid(document)
    etree.XMLSchema(etree.parse(schemas / "QuakeML-1.2.xsd")).assertValid(document)


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    random = np.random.default_rng(0)
    north, east = random.uniform(-0.15, 0.15, (2, 30))
    names = ["A_VERY_LONG&CODE", *(f"S{number}" for number in range(29))]
    stations = pd.DataFrame({"network": "KZ", "station": names, "latitude": north, "longitude": east})
    travel_s = np.hypot(111 * np.hypot(north, east), 6) / 6 + random.normal(0, 0.02, 30)
    one = stations[["network", "station"]].assign(phase="P", polarity=np.sign(north * east), uncertainty_s=0.03)
    one = one.assign(channel="HHZ", onset="impulsive", amplitude=0.25, weight=[0.0] + [1.0] * 29, source="a&b")
    parts = [one.assign(event_id=name, time_s=-1e8 + 100 * k + travel_s) for k, name in enumerate([*IDS, ""])]
    picks = pd.concat([*parts[:2], parts[2].head(2), parts[3]], ignore_index=True)
    catalog, arrivals = locate(
        picks, stations, 6.0, events=pd.DataFrame({"event_id": IDS, "magnitude": [1.5, np.nan, 2]})
    )
    found, path = mechanisms(catalog, arrivals, 6.0)[0], tmp_path_factory.mktemp("quakeml") / "catalog.xml"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_quakeml, "_EVENTS_AT_ONCE", 2)
        _quakeml.write_quakeml(path, catalog, arrivals, catalog.assign(depth_km=7.0).head(1), found)
    return path, catalog, arrivals[arrivals.event_id != ""], found


def test_it_is_valid_by_both_schemas(written):
    assert_valid(written[0])


def test_obspy_reads_it_back_whole(written):
    path, catalog, arrivals, found = written
    with warnings.catch_warnings(action="error"):
        first, second, lost = events = obspy.read_events(str(path))
    assert [len(event.picks) for event in events] == [30, 30, 2]
    assert [len(event.origins) for event in events] == [2, 1, 0]
    assert second.event_descriptions[0].text == IDS[1] and "too few picks" in lost.comments[0].text
    origin, row = first.preferred_origin(), catalog.iloc[0]
    assert (origin.time.timestamp, origin.latitude, origin.depth / 1000, first.origins[1].depth) == pytest.approx(
        (row.time_s, row.latitude, row.depth_km, 7000), abs=1e-4, rel=0
    )
    ellipsoid = origin.origin_uncertainty.confidence_ellipsoid
    assert ellipsoid.semi_major_axis_length == pytest.approx(1000 * row.ellipsoid_major_km, abs=0.1)
    assert (first.preferred_magnitude().mag, second.magnitudes, lost.magnitudes[0].mag) == (1.5, [], 2)
    assert [each.time_residual for each in origin.arrivals] == pytest.approx(
        arrivals.residual_s[:30].tolist(), abs=1e-4
    )
    assert [each.pick_id.get_referred_object() for each in origin.arrivals] == first.picks
    mechanism = first.preferred_focal_mechanism()
    assert mechanism.nodal_planes.nodal_plane_2.rake == pytest.approx(found.auxiliary_rake_deg[0], abs=0.05)
    assert mechanism.principal_axes.n_axis.plunge == pytest.approx(found.null_plunge_deg[0], abs=0.05)


def test_it_serves_as_input_again(written):
    path, _, arrivals, _ = written
    events, picks = read_bulletin(path)
    assert events.event_id.tolist() == IDS[:2]
    same = ["event_id", "network", "station", "channel", "phase", "polarity", "onset", "uncertainty_s", "weight"]
    assert picks[same].values.tolist() == arrivals[same].values.tolist()
    np.testing.assert_allclose(picks[["time_s", "amplitude"]], arrivals[["time_s", "amplitude"]], rtol=0, atol=2e-6)


@pytest.mark.parametrize("count", [0, 1])
def test_bare_origins_and_picks_without_times(count, tmp_path):
    catalog = pd.DataFrame({"event_id": ["a"], "time_s": 0.0, "latitude": 1.0, "longitude": 2.0}).head(count)
    _quakeml.write_quakeml(tmp_path / "a.xml", catalog, pd.DataFrame({"event_id": ["a"], "time_s": np.nan}))
    assert_valid(tmp_path / "a.xml")
    assert len(obspy.read_events(str(tmp_path / "a.xml"))) == count
