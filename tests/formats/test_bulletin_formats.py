"""Every bulletin format, and the quirks of real files."""

import contextlib
import random
import re
import warnings
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
import pytest

from seismake._core.errors import InputError
from seismake._core.findings import collect_findings
from seismake._core.time import iso
from seismake.formats._bulletins.builder import PICK_COLUMNS
from seismake.formats._bulletins.hypodd import read_differential_times
from seismake.formats._bulletins.reader import read_bulletin, read_bulletins, read_events
from seismake.formats._bulletins.reversals import read_reversals

pytestmark = pytest.mark.filterwarnings("error::seismake._core.findings.InputWarning")
WITH_PICKS = ["hypodd", "hypoinverse", "hypo71", "nordic", "nonlinloc", "win", "quakeml", "seiscomp", "velest"]
WITH_ORIGINS = ["hypodd", "hypoinverse", "nordic", "win", "jma", "quakeml"]


@contextlib.contextmanager
def finds(code, message=""):
    """The block raises this one finding and no other."""
    with collect_findings() as found:
        yield
    assert [finding.code for finding in found] == [code] and re.search(message, found[0].message)


def times(table):
    return [iso(time_s, 2) for time_s in table.time_s]


def header(event_id=1, minute=5, seconds=10.0, magnitude=1.5, depth=3.0):
    return f"# 2020 1 2 3 {minute} {seconds} 36.1 136.7 {depth} {magnitude} 0 0 0 {event_id}\nAMJ 1.0 1 P\n"


@pytest.mark.parametrize("kind", WITH_PICKS)
def test_picks_across_midnight(kind, samples, saved):
    _, picks = read_bulletin(saved(samples[kind]))
    assert tuple(picks) == PICK_COLUMNS
    assert (picks.station + picks.phase).tolist() == ["AMJP", "AMJS", "KMJP"]
    assert times(picks) == ["1986-06-12T00:00:00.20", "1986-06-12T00:00:01.50", "1986-06-12T00:00:03.75"]
    assert picks.uncertainty_s[:2].tolist() == pytest.approx([0.05, 0.1])
    assert picks.weight.tolist() == [1, 1, kind == "win"]
    assert picks.polarity.fillna(0).tolist() == ([0, 0, 0] if kind in ("hypodd", "velest") else [1, 0, -1])


@pytest.mark.parametrize("kind", WITH_ORIGINS)
def test_origins(kind, samples, saved):
    events = read_events(saved(samples[kind]))
    assert times(events) == ["1986-06-11T23:59:58.50"]
    assert events.iloc[0, 2:].tolist() == pytest.approx([36.15, 136.75, 2.5, 1.8])
    own = {"nordic": "19860611235958", "win": "19860611T235958.50", "jma": "J1986061208595850"}
    assert events.event_id.tolist() == [own.get(kind, "4711")]


@pytest.mark.parametrize("kind", [*WITH_PICKS, "jma"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_as_windows_saves_it(kind, encoding, samples, saved):
    plain = read_bulletin(saved(samples[kind]))
    windows = read_bulletin(saved("\r\n" + samples[kind].rstrip().replace("\n", "\r\n"), encoding=encoding))
    for one, other in zip(plain, windows, strict=True):
        pd.testing.assert_frame_equal(one, other)


@pytest.mark.parametrize("kind", ["hypoinverse", "nordic"])
def test_a_located_bulletin_gives_its_rays(kind, samples, saved):
    _, picks = read_bulletin(saved(samples[kind]))
    assert picks.loc[0, ["azimuth_deg", "takeoff_deg", "distance_km"]].tolist() == [215, 104, 9.8]


def test_a_ground_amplitude_becomes_a_wood_anderson_one(samples, saved):
    assert read_bulletin(saved(samples["nordic"]))[1].amplitude.fillna(0).tolist() == pytest.approx([0, 1.04, 0])


@pytest.mark.parametrize(
    ("kind", "zone", "wanted"),
    [("hypodd", "Asia/Tokyo", "11T14:59"), ("jma", "UTC", "12T08:59"), ("quakeml", "+09:00", "11T23:59")],
)
def test_time_zones(kind, zone, wanted, samples, saved):
    assert times(read_events(saved(samples[kind]), zone)) == [f"1986-06-{wanted}:58.50"]


@pytest.mark.parametrize(("seconds", "wanted"), [(-0.5, "03:04:59.50"), (60.0, "03:06:00.00"), (125.25, "03:07:05.25")])
def test_seconds_outside_the_minute(seconds, wanted, saved):
    assert times(read_events(saved(header(seconds=seconds)))) == [f"2020-01-02T{wanted}"]


@pytest.mark.parametrize(("year", "wanted"), [("68", "1968"), ("99", "1999"), ("00", "2000"), (" 7", "2007")])
def test_two_digit_years(year, wanted, saved):
    assert times(read_bulletin(saved(f"AMJ IPU0 {year}0611120010.20\n"))[1]) == [f"{wanted}-06-11T12:00:10.20"]


@pytest.mark.parametrize("magnitude", ["NaN", "-9.0", "9.9", "-999", "0.0", "****"])
def test_magnitudes_that_stand_for_none(magnitude, saved):
    assert read_events(saved(header(magnitude=magnitude))).magnitude.isna().all()


def test_zero_is_a_magnitude_among_negative_ones_and_a_sentinel_is_no_depth(saved):
    events = read_events(saved(header(1, 5, magnitude=0.0, depth=-999) + header(2, 6, magnitude=-0.4, depth=-1.2)))
    assert events.magnitude.tolist() == [0, -0.4]
    assert events.depth_km.fillna(99).tolist() == [99, -1.2]


def test_long_ids_stay_apart_and_zero_is_no_id(saved):
    text = header(20200102030510001, 5) + header(20200102030510002, 6) + header(0, 7) + header(0, 8)
    wanted = ["20200102030510001", "20200102030510002", "20200102T030710.00", "20200102T030810.00"]
    assert [table.event_id.tolist() for table in read_bulletin(saved(text))] == [wanted, wanted]


def test_a_repeated_id_is_another_event_unless_its_time_is_the_same(saved):
    with collect_findings() as found:
        events, picks = read_bulletin(saved(header(7, 5) + header(7, 9) + header(7, 5) + "KMJ 2.0 1 P\n"))
    assert events.event_id.tolist() == ["7", "7-20200102T030910.00"]
    assert picks.station.tolist() == ["AMJ", "KMJ", "AMJ"]
    assert [finding.code for finding in found] == ["event_duplicate", "event_id_reused"]


def test_a_table_that_counts_from_one_again(saved):
    rows = [
        f"1,{station},P,{year}-01-01T00:00:0{second}" for year in (2019, 2020) for second, station in enumerate("ABC")
    ]
    with finds("event_id_reused"):
        _, picks = read_bulletin(saved("\n".join(["event_id,station,phase,time", *rows, "1,D,P,2019-01-01T05:00:03"])))
    assert picks.event_id.tolist() == ["1"] * 3 + ["1-20200101T000000.00"] * 3 + ["1"]


def test_pn_and_pg_keep_their_names_and_reflections_are_left_out(saved):
    with finds("phase_unused", "PmP"):
        _, picks = read_bulletin(saved(header() + "FAR 31.0 1 Pg\nFAR 30.0 1 Pn\nFAR 33.0 1 PmP\n"))
    assert picks[["phase", "phase_name", "weight"]].values.tolist() == [["P", "", 1], ["P", "Pg", 1], ["P", "Pn", 1]]


def test_a_dummy_p_time_is_no_pick(saved):
    _, picks = read_bulletin(saved("AMJ  KZ  EHE  P 4198606112359 9999        2831ES 3\n"))
    assert picks.phase.tolist() == ["S"]


def test_hypo71_clock_corrections_and_events(saved):
    first = "AMJ IPU0 860611120010.20       11.50ES 2".ljust(65) + "-0.20\n"
    _, picks = read_bulletin(saved(f"{first}{'10':>19}\nAMJ IPU0 8606111201 5.00\n"))
    assert [text[14:] for text in times(picks)] == ["00:10.00", "00:11.30", "01:05.00"]
    assert picks.event_id.nunique() == 2


@pytest.mark.parametrize(
    "text",
    [
        f"20 1 2 3 4105033S3000 71 1500 1250 21\nAMJ IPD0{'':50} 258121{'':10} 51\n{'77':>72}\n",
        f"{'2020 1 2 3 410.5033S30.00 71 15.0012.50':<139}2.10{'77':>22}\nAMJ  KZ  EHZ I D\n{'77':>72}\n",
    ],
)
def test_hash_phase_files_south_and_west(text, saved):
    events, picks = read_bulletin(saved(text.replace("1250 21", "125021")))
    assert (times(events), events.event_id[0]) == (["2020-01-02T03:04:10.50"], "77")
    assert events.iloc[0, 2:].tolist() == pytest.approx([-33.5, -71.25, 12.5, 2.1])
    assert picks[["station", "polarity", "onset"]].values.tolist() == [["AMJ", -1, "impulsive"]]
    assert picks.time_s.isna().all()


@pytest.mark.parametrize(("code", "magnitude"), [("-3", -0.3), ("A2", -1.2), ("B0", -2.0), ("  ", 99)])
def test_jma_small_magnitudes_and_fixed_hypocentres(code, magnitude, saved):
    events = read_events(saved(f"J19860612085958       3609       13645       10     {code}\n"))
    assert events.iloc[0, 2:].fillna(99).tolist() == pytest.approx([36.15, 136.75, 10, magnitude])
    assert times(events) == ["1986-06-11T23:59:58.00"]


def test_win_picks_by_channel_alone(samples, saved):
    with finds("station_names_missing"):
        _, picks = read_bulletin(saved(samples["win"].partition("#s")[0]))
    assert (times(picks), picks.station[0], picks.polarity[0]) == (["1986-06-12T00:00:00.20"], "0A01", 1)


@pytest.mark.parametrize(
    "line",
    [
        "19860611  23595850   36.1500   136.7500      2.500   1.8    0.12    0.24   0.04       4711",
        "4711 36.15 136.75 2.5 1.0 2.0 3.0 9.0 9.0 9.0 1986 6 11 23 59 58.500 1.8 0 0 10 4 -9.000 0.020 1",
    ],
)
def test_hypodd_event_lists(line, samples, saved):
    pd.testing.assert_frame_equal(read_events(saved(line)), read_events(saved(samples["hypodd"])))


def test_picks_under_a_broken_event_line_join_no_other_event(saved):
    text = header(1) + header(2, 6).replace("2020 1", "2020 13") + header(3, 7)
    with finds("line_unreadable", "line 3: 2020-13-02 03:06 is not a date.*1 more"):
        _, picks = read_bulletin(saved(text))
    assert picks.event_id.tolist() == ["1", "3"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Dear colleague\nthe picks follow\n", "no format that is known"),
        ("# 1 2 0.0\nAMJ 0.01 0.9 P\n", "differential times"),
        ("<quakeml>\n<event>\n</quakeml>", "line 3: The XML is broken"),
        ("<FDSNStationXML/>", "not QuakeML"),
        (header() + "AMJ x 1 P\n" * 5, "line 3: 'x' is not a number.*hypoDD"),
        ("station,time\nAMJ,2020-01-01T00:00:00\n", "no column phase"),
    ],
)
def test_what_is_refused(text, message, saved):
    with pytest.raises(InputError, match=message):
        read_bulletin(saved(text))


def test_picks_alone_are_no_list_of_origins(samples, saved):
    with pytest.raises(InputError, match="no epicentres"):
        read_events(saved(samples["hypo71"]))


def test_files_of_one_bulletin_are_numbered(samples, saved):
    files = [saved(samples[kind].replace(" ", "\u00a0"), kind) for kind in ("hypo71", "hypodd")]
    with finds("file_unrecognised", "README: .* left out"):
        events, picks = read_bulletins([*files, saved("\n", "quiet-day"), saved("Picks of June\n", "README")])
    assert (events.file.tolist(), picks.file.tolist()) == ([1], [0, 0, 0, 1, 1, 1])


def test_differential_times_lose_their_origin_time_correction(saved):
    with finds("origin_correction_missing"):
        found = read_differential_times(
            saved("# 1 2 0.25\nAMJ 0.75 0.9 P\n#1 3 -999\nAMJ 0.1 1 S\n# 2 3\nKMJ -0.5 1 s\n")
        )
    assert found.values.tolist() == [["1", "2", "AMJ", "P", 0.5, 0.9], ["2", "3", "KMJ", "S", -0.5, 1]]
    with pytest.raises(InputError, match=r"line 2.*dt\.ct"):
        read_differential_times(saved("# 1 2\nAMJ 1.5 1.6 1.0 P\n"))


def test_reversals_include_their_last_day(saved):
    found = read_reversals(saved("AMJ  19700102 19700103\nKMJ  0        19700101\nLONG519700102 0\nFKJ\n"))
    day = 86400
    wanted = [["AMJ", day, 3 * day], ["KMJ", -np.inf, day], ["LONG5", day, np.inf], ["FKJ", -np.inf, np.inf]]
    assert found.values.tolist() == wanted
    with pytest.raises(InputError, match="line 1: '1994' is not a day"):
        read_reversals(saved("AMJ 1994 0\n"))


@pytest.mark.parametrize(
    "name",
    [
        *(f"nordic/tests/data/{name}" for name in ("01-0411-15L.S201309", "03-0345-23L.S202101", "automag.out")),
        *(f"nordic/tests/data/sfile_{name}" for name in ("highaccuracy", "over_day", "seconds_overflow")),
        *(f"nlloc/tests/data/{name}" for name in ("nlloc_v7.hyp", "nlloc.qml")),
        "quakeml/tests/data/iris_events.xml",
    ],
)
def test_agrees_with_obspy_on_its_own_samples(name):
    path = Path(obspy.__file__).parent / "io" / name
    if not path.exists():
        pytest.skip("this ObsPy comes without the sample")
    with warnings.catch_warnings(action="ignore"):
        (events, picks), peer = read_bulletin(path), obspy.read_events(str(path))
    origins = [event.preferred_origin() or event.origins[0] for event in peer]
    wanted = [[each.time.timestamp, each.latitude, each.longitude, each.depth / 1000] for each in origins]
    np.testing.assert_allclose(events.iloc[:, 1:5], wanted, rtol=0, atol=1e-4)
    assert sorted(zip(picks.station, picks.phase, picks.time_s.round(3), strict=True)) == sorted(
        (pick.waveform_id.station_code, pick.phase_hint[0], round(pick.time.timestamp, 3))
        for event in peer
        for pick in event.picks
        if pick.phase_hint in ("P", "S", "Pg", "Sg", "Pn", "Sn")
    )


@pytest.mark.parametrize("kind", [*WITH_PICKS, "jma"])
def test_any_damage_gives_a_result_or_a_clear_error(kind, samples, saved, damaged):
    outcomes = set()
    for text in damaged(samples[kind], random.Random(kind), 150):
        try:
            with collect_findings():
                events, picks = read_bulletin(saved(text))
        except InputError:
            outcomes.add("refused")
            continue
        outcomes.add("read")
        assert events.event_id.is_unique and not (events.latitude.abs() > 90).any()
        assert picks.phase.isin(["P", "S"]).all() and not (picks.uncertainty_s <= 0).any()
        assert all(iso(time_s) for time_s in pd.concat([events.time_s, picks.time_s]).dropna())
    assert outcomes == {"read", "refused"}
