"""The readers, mechanisms and series on real bulletins. The right answers are in each case's SOURCE.md."""

import numpy as np
import pandas as pd
import pytest

from seismake._core.time import iso
from seismake.formats._bulletins.hypodd import read_differential_times
from seismake.formats._bulletins.reader import read_bulletin, read_events
from seismake.formats._bulletins.reversals import read_reversals
from seismake.formats._stations.positions import read_stations
from seismake.formats._tables.layers import read_layers
from seismake.seismicity._catalog.settings import MechanismSettings
from seismake.seismicity._mechanisms.fit import mechanisms

pytestmark = pytest.mark.filterwarnings("error::seismake._core.findings.InputWarning")


@pytest.mark.parametrize(
    ("name", "events", "counts", "used", "first"),
    [
        ("testone.arc", 1, (118, 8), (111, 8), "SQK S 2010-01-03T08:33:08.960"),
        ("EQT_Y2000.phs", 50, (145, 143), (144, 143), "B921 S 2019-09-01T00:02:10.510"),
        # Of its 518 P remarks, 15 have a dummy time.
        ("Calaveras.arc", 5, (503, 20), (373, 6), "CCO P 1984-04-24T21:20:25.210"),
        ("2010.01.18-17.03.51.phs", 1, (18, 14), (17, 14), "TRIZ P 2010-01-18T17:04:09.690"),
        ("2010.01.20-08.10.27.phs", 1, (18, 17), (18, 10), "AGE P 2010-01-20T08:10:45.090"),
        ("nlloc.obs", 1, (4, 4), (4, 4), "UH1 P 2010-05-27T16:56:26.130"),
        ("991109.064606.854", 1, (4, 0), (4, 0), "ASO P 1999-11-08T21:46:06.854"),
    ],
)
def test_sample_bulletins(name, events, counts, used, first, field):
    _, picks = read_bulletin(field / "formats/picks" / name)
    assert picks.event_id.nunique() == events
    assert tuple((picks.phase == phase).sum() for phase in "PS") == counts
    assert tuple(picks.weight[picks.phase == phase].sum() for phase in "PS") == used
    assert f"{picks.station[0]} {picks.phase[0]} {iso(picks.time_s[0], 3)}" == first


def test_sample_origins_polarities_and_correlation_times(field):
    folder = field / "formats/picks"
    jma = read_events(folder / "jma_hypocentres.txt")
    assert (len(jma), iso(jma.time_s[0], 2)) == (2, "2019-01-31T15:01:40.45")
    assert jma.iloc[0, 2:].tolist() == pytest.approx([36.3577, 137.0573, 6.99, 0.3], abs=1e-4)
    events, picks = read_bulletin(folder / "north2.phase")
    table = read_events(field / "northridge/events.csv")
    # HASH's two examples differ by 0.01 s in one origin time.
    assert (events.pop("time_s") - table.pop("time_s")).abs().max() < 0.011
    pd.testing.assert_frame_equal(events, table, rtol=0, atol=1e-5)
    assert (picks.polarity.count(), picks.network[0], picks.station[0], picks.polarity[0]) == (1088, "CI", "IR2", -1)
    times = read_differential_times(folder / "dt.cc")
    assert times.phase.value_counts().to_dict() == {"P": 1716, "S": 2550}
    assert times.iloc[0].tolist() == ["16885", "17526", "NCCML", "P", pytest.approx(0.011617 - 0.056999), 0.742]


def test_the_calaveras_originals_give_the_same_as_their_tables(field):
    events, picks = read_bulletin(field / "calaveras/Calaveras.pha")
    table = read_bulletin(field / "calaveras/picks.csv")[1]
    pd.testing.assert_frame_equal(picks, table[picks.columns], rtol=0, atol=1e-6)
    pd.testing.assert_frame_equal(events, read_events(field / "calaveras/events.csv"), rtol=0, atol=1e-6)


@pytest.mark.parametrize("case", ["calaveras", "amatrice"])
def test_original_station_lists(case, field):
    original, table = (
        read_stations([field / case / name]).set_index(["network", "station"]).sort_index()
        for name in ("station.dat", "stations.csv")
    )
    pd.testing.assert_frame_equal(original, table, rtol=0, atol=1e-6)


def test_a_taup_model_passes_through_its_points(field):
    layers, table = read_layers(field / "amatrice/mymodel.nd"), read_layers(field / "amatrice/model.csv")
    below = layers.set_index("top_m").vp_m_s[table.top_m[:4]]
    np.testing.assert_allclose(below, table.vp_m_s[:4], rtol=0.011)


def test_the_northridge_originals_give_the_same_mechanisms_as_their_tables(field):
    folder = field / "northridge"
    settings, reversals = MechanismSettings(max_distance_km=120), read_reversals(folder / "scsn.reverse")
    events, picks = read_bulletin(folder / "north1.phase")
    found, motions = mechanisms(events, picks.assign(onset=""), settings=settings, reversals=reversals)
    assert (len(picks), len(motions), motions.reversed.sum()) == (1084, 1039, 79)
    pd.testing.assert_frame_equal(found, mechanisms(events, read_bulletin(folder / "picks.csv")[1])[0])
