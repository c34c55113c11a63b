"""Which picks and origins a bulletin means, and the files of SeisComP and VELEST."""

import re
from pathlib import Path

import numpy as np
import obspy
import pytest
from obspy.core.event import Arrival, Catalog, Event, Origin, Pick, WaveformStreamID

from seismake import InputError
from seismake._core.findings import collect_findings
from seismake.formats import read_bulletin, read_events, read_layers, read_stations
from seismake.formats._tables.corrections import read_corrections

OBSPY_IO = Path(obspy.__file__).parent / "io"
STATIONS = """\
(a4,f7.4,a1,1x,f8.4,a1,1x,i4,1x,i1,1x,i3,1x,f5.2,2x,f5.2)
AMJ 36.1000N 136.7000E  620 1   1   .00   1.35       lon,z,model,icc,ptcor,stcor
8X01 6.3645S  36.5057W  -70 1   2  -.20    .09

"""
MODEL = """\
 Hakusan, from depth and velocity
 2        vel,depth,vdamp,phase (f5.2,5x,f7.2,2x,f7.3,3x,a1)
 5.10       -3.00    1.000           P-VELOCITY MODEL
 6.00        4.00    1.000
 3
 2.90       -3.00    1.000           S-VELOCITY MODEL
 3.10        2.00    1.000
 3.50        4.00    1.000
"""


def pick(station, time_s, mode, polarity=None, phase="P"):
    codes = WaveformStreamID("XX", station)
    return Pick(
        time=obspy.UTCDateTime(time_s), waveform_id=codes, phase_hint=phase, evaluation_mode=mode, polarity=polarity
    )


def origin(picks):
    arrivals = [Arrival(pick_id=each.resource_id, phase=each.phase_hint, time_weight=1) for each in picks]
    return Origin(time=obspy.UTCDateTime(0), latitude=35, longitude=135, depth=8000, arrivals=arrivals)


@pytest.mark.parametrize(("form", "relocated"), [("QUAKEML", False), ("QUAKEML", True), ("SCML", False)])
def test_only_the_preferred_origins_picks_are_fitted(form, relocated, tmp_path):
    automatic = [pick("A", 1.5, "automatic", "negative", "Pn"), pick("C", 2, "automatic", "negative")]
    manual = [pick("A", 3, "manual", "positive"), pick("B", 4, "manual")]
    motion = pick("D", 5, "manual", "positive")
    event = Event(picks=[*automatic, motion, *manual], origins=[origin([*automatic, motion]), origin(manual)])
    event.origins += [origin([])] * relocated
    event.preferred_origin_id = event.origins[-1].resource_id
    Catalog([event]).write(str(tmp_path / "a.xml"), form)
    with collect_findings() as found:
        events, picks = read_bulletin(tmp_path / "a.xml")
    assert events.depth_km.tolist() == [8]
    assert picks.sort_values("time_s")[["weight", "polarity"]].fillna(0).values.tolist() == [
        *([0, 0], [0, 0]),
        *([1, 1], [1, 0]),
        [0, 1],
    ]
    assert [finding.code for finding in found] == ["picks_superseded"]


def test_seiscomp_origins_without_an_event_and_picks_without_an_origin(samples, saved):
    text = re.sub(r"(?s)<event .*</event>", "", samples["seiscomp"])
    events, picks = read_bulletin(saved(text))
    assert events[["event_id", "latitude", "magnitude"]].values.tolist() == [["o2", 36.15, 1.8]]
    assert picks.loc[0, ["azimuth_deg", "takeoff_deg"]].tolist() == [215, 104]
    text = re.sub(r"(?s)<origin .*</origin>", "", text).replace("</pick>", "<phaseHint>P</phaseHint></pick>")
    events, picks = read_bulletin(saved(text))
    assert (len(events), picks.event_id.tolist(), picks.weight.sum()) == (0, [""] * 3, 3)


def test_seiscomp_events_are_what_obspy_reads():
    path = OBSPY_IO / "seiscomp/tests/data/westaus_events_0.12"
    with collect_findings():
        events, picks = read_bulletin(path)
    theirs = obspy.read_events(str(path))
    for row, event in zip(events.itertuples(), theirs, strict=True):
        own = event.preferred_origin()
        wanted = own.time.timestamp, own.latitude, own.depth / 1000
        assert (row.time_s, row.latitude, row.depth_km) == pytest.approx(wanted, abs=1e-5, rel=0)
        times_s = sorted(each.pick_id.get_referred_object().time.timestamp for each in own.arrivals if each.time_weight)
        used = picks[(picks.event_id == row.event_id) & (picks.weight > 0)]
        np.testing.assert_allclose(sorted(used.time_s), times_s, rtol=0, atol=1e-5)


def test_a_cnv_that_obspy_wrote_is_its_quakeml():
    folder = OBSPY_IO / "cnv/tests/data"
    with collect_findings():
        ours, theirs = (read_bulletin(folder / f"obspyck_20141020150701.{suffix}") for suffix in ("cnv", "xml"))
    np.testing.assert_allclose(ours[0].iloc[:, 1:], theirs[0].iloc[:, 1:], rtol=0, atol=0.006)
    assert (ours[1].station + ours[1].phase).tolist() == (theirs[1].station + theirs[1].phase).tolist()
    np.testing.assert_allclose(ours[1].time_s, theirs[1].time_s, rtol=0, atol=0.011)


def test_cnv_fields_that_touch(saved):
    text = " 7 1 8  2 2  4.90  6.3850S  95.1750W 193.00\nAS1 P0123.458X01S2 -0.50LONGERP1  2.00AS1 -0  3.00\n"
    with collect_findings() as found:
        events, picks = read_bulletin(saved(text))
    assert events.iloc[0, 2:5].tolist() == [-6.385, -95.175, 193]
    assert events.time_s[0] == obspy.UTCDateTime(2007, 1, 8, 2, 2, 4.9).timestamp
    assert (picks.station + picks.phase).tolist() == ["AS1P", "8X01S", "LONGERP"]
    assert (picks.time_s - events.time_s[0]).tolist() == pytest.approx([123.45, -0.5, 2])
    assert "S-P" in found[0].message


def test_velest_stations_and_their_corrections(saved):
    stations = read_stations(saved(STATIONS))[["station", "latitude", "longitude", "elevation_m"]]
    assert stations.values.tolist() == [["AMJ", 36.1, 136.7, 620], ["8X01", -6.3645, -36.5057, -70]]
    assert read_corrections(saved(STATIONS)).correction_s.tolist() == [0, -0.2, 1.35, 0.09]
    with pytest.raises(InputError, match="line 3"):
        read_stations(saved(STATIONS.replace("6.3645S", "6,3645S")))


def test_a_velest_model_may_have_other_layers_for_s_or_none(saved):
    assert read_layers(saved(MODEL)).iloc[:, :3].values.tolist() == [
        [-3000, 5100, 2900],
        [2000, 5100, 3100],
        [4000, 6000, 3500],
    ]
    layers = read_layers(saved(MODEL.partition(" 3\n")[0]))
    assert layers.vp_m_s.tolist() == [5100, 6000] and layers.vs_m_s.isna().all()


def test_an_old_archive_has_no_picks_where_it_only_keeps_their_place(saved):
    cards = (
        "AAA IPU0V90 315 412 6150  -1100 6000   0   0     0  13   0 10312601  0    732411\n"
        "BBB  P 4E90 315 412 99995245  0 6492ES 1 -17     0   3   5  2116606  0    6 57 0\n"
    )
    events, picks = read_bulletin(saved(f"9003150412590036 3000121 1000  800 0 21 52 10   2\n{cards}"))
    assert (picks.station + picks.phase).tolist() == ["AAAP", "BBBS"]
    assert (picks.time_s - events.time_s[0]).tolist() == pytest.approx([2.5, 5.92])


def test_a_hypo71_card_needs_no_remark_for_its_s(saved):
    picks = read_bulletin(saved("AMJ IPU0 860611235910.20       11.50\nKMJ IPU0 860611235910.20       60.00\n"))[1]
    assert (picks.station + picks.phase).tolist() == ["AMJP", "AMJS", "KMJP"]


def test_grid_coordinates_are_no_epicentre(saved):
    text = (OBSPY_IO / "nlloc/tests/data/nlloc_custom.hyp").read_text()
    path = saved(text.replace("Lat 5323.28 Long 4473.68", "Lat 7.25 Long 12.5"))
    with pytest.raises(InputError, match="TRANSFORM NONE"):
        read_events(path)
    with collect_findings() as found:
        events, picks = read_bulletin(path)
    assert (events.latitude.count(), len(picks), [finding.code for finding in found]) == (0, 8, ["epicentre_on_grid"])
