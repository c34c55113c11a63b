import pytest

from seismake._archive.records import Records
from seismake._archive.sensors import Sensors
from seismake._archive.stays import find_stays, is_survey, stay_names
from seismake._core.findings import collect_findings
from seismake.campaign._planning.stays import warn_of_stays
from seismake.formats._stations.positions import read_stations, station_frame
from seismake.formats._waveforms.chunks import Chunk

HOUR_S = 3600.0


def file(station, start_s, length_s=1200, path=None, code="XX.{}..HH", ways="ZNE", **header):
    path = path or f"/records/{station}-{start_s}"
    return [Chunk(code.format(station) + w, start_s, start_s + length_s, 100.0, path + w, header, path) for w in ways]


def stays_of(*files, table=()):
    sensors = Sensors(station_frame(list(table)) if table else None)
    return find_stays(Records(chunk for chunks in files for chunk in chunks), sensors)


def spans(*files, table=()):
    return [(stay.start_s, stay.end_s) for stay in stays_of(*files, table=table)[0]]


def row(station, x_m, **more):
    return {"station": station, "x_m": x_m, "y_m": 0.0} | more


def test_a_gap_ends_a_stay_and_a_dropout_does_not():
    assert spans(file("A", 0), file("A", 1230), file("A", 2550)) == [(0, 2430), (2550, 3750)]


def test_a_known_position_bridges_a_longer_gap_and_a_row_with_both_times_any():
    files = file("A", 0), file("A", 1400), file("A", 2 * HOUR_S)
    assert spans(*files, table=[row("A", 0)]) == [(0, 2600), (7200, 8400)]
    assert spans(*files, table=[row("A", 0, start_s=0, end_s=9000)]) == [(0, 8400)]


def test_the_table_cuts_a_record_that_runs_on_and_loses_no_stay_that_it_lacks():
    table = [row("A", 0, start_s=0, end_s=1000), row("A", 5, start_s=1200, end_s=3000)]
    stays, carried = stays_of(file("A", 0, 3000), file("A", 5000), table=table)
    assert [(stay.start_s, stay.end_s, stay.place.x_m) for stay in stays] == [
        (0, 1000, 0),
        (1200, 3000, 5),
        (5000, 6200, None),
    ]
    assert [(stay.start_s, stay.end_s) for stay in carried] == [(1000, 1200)]


def test_a_fix_that_wanders_is_one_place_and_one_that_jumps_is_another():
    files = (file("A", 1200 * n, latitude=45 + north, longitude=7.0) for n, north in enumerate([0, 5e-5, 1e-3]))
    assert spans(*files) == [(0, 2400), (2400, 3600)]


def test_files_of_a_clock_that_was_never_set_are_points_named_after_them():
    whole = [file("A", 0, path=f"/records/{name}.saf") for name in ("farm", "school")]
    single = [file("B", 0, path=f"/records/{name}.{way}.sac", ways=way) for name in ("p1", "p2") for way in "ZNE"]
    stays, _ = stays_of(*whole, *single)
    assert [len(stay.chunks) for stay in stays] == [3] * 4
    assert stay_names(stays)[:2] == ["farm", "school"] and len(set(stay_names(stays))) == 4


def test_the_table_may_list_the_files_in_place_of_the_recorder():
    files = [file("BOX", n * HOUR_S, path=f"/records/P{n}.saf") for n in range(2)]
    stays, _ = stays_of(*files, table=[row("P0", 10), row("P1", 20)])
    assert [(name, stay.place.x_m) for name, stay in zip(stay_names(stays), stays, strict=True)] == [
        ("P0", 10),
        ("P1", 20),
    ]


def test_a_second_copy_of_one_component_is_no_point():
    single = [file("B", 0, path=f"/records/b.{way}.sac", ways=way) for way in "ZNE"]
    stays, _ = stays_of(*single, file("B", 0, path="/backup/b.Z.mseed", ways="Z"))
    assert [stay.has_three_components for stay in stays] == [True]


@pytest.mark.parametrize("text", ["Point,x_m,y_m\nA,0,0", "point,station,x_m,y_m\nA,BOX,0,0"])
def test_a_table_names_its_points(tmp_path, text):
    (tmp_path / "stations.csv").write_text(text)
    records = Records(file("BOX", 0, path="/records/A.saf"))
    stays, _ = find_stays(records, Sensors(read_stations(tmp_path / "stations.csv")))
    assert stay_names(stays) == ["A"] and stays[0].place.located


@pytest.mark.parametrize(("shift_s", "codes"), [(0, []), (HOUR_S, ["table_times_differ"])])
def test_a_table_in_local_time_is_doubted_and_a_row_without_records_alone_is_not(shift_s, codes):
    table = [row("A", n, start_s=n * HOUR_S + shift_s, end_s=n * HOUR_S + shift_s + 1500) for n in range(5)]
    stays, carried = stays_of(*(file("A", n * HOUR_S) for n in range(4)), table=table)
    with collect_findings() as findings:
        warn_of_stays(dict(zip(stay_names(stays), stays, strict=True)), carried, Sensors(station_frame(table)))
    assert [finding.code for finding in findings] == codes


def test_one_stations_best_sensor_is_its_point_and_a_lone_vertical_is_still_a_stay():
    stays, _ = stays_of(
        file("A", 0), file("A", 0, code="XX.{}..HN"), file("A", 0, code="XX.{}..EH", ways="Z"), file("B", 0, ways="Z")
    )
    assert [(stay.sensor, stay.has_three_components) for stay in stays] == [("XX.A..HH?", True), ("XX.B..HH?", False)]


def test_names_are_files_that_differ_in_more_than_case():
    stays, _ = stays_of(file("a/b", 0), file("A", 0), file("A", HOUR_S), file("p", 0), file("P", HOUR_S))
    assert sorted(stay_names(stays)) == [
        "A_19700101T0000",
        "A_19700101T0100",
        "P_19700101T0100",
        "a_b",
        "p_19700101T0000",
    ]


@pytest.mark.parametrize(
    ("places", "expected"),
    [
        ([(f"S{n}", n, 500 * n) for n in range(4)], True),
        ([(f"S{n}", n, 10 * n) for n in range(20)], True),
        ([(f"S{n}", n // 3, 900 * n) for n in range(30)], True),
        ([("A", n, None) for n in range(3)], True),
        ([(f"S{n}", 0, 20 * n) for n in range(6)], False),
        ([(f"S{n}", 0, 900 * n) for n in range(6)], False),
        ([(f"S{n}", n, 20 * n) for n in range(4)], False),
        ([(name, n, 15 * n * (name != "BASE")) for n in range(1, 12) for name in ("BASE", f"S{n}")], False),
        ([("A", n, 0) for n in range(5)], False),
        ([("A", 24 * n, None) for n in range(5)], False),
    ],
    ids="points dense-line crews carried array wide-array wrong-clocks pairs one-place daily".split(),  # noqa: SIM905
)
def test_a_survey_is_told_from_an_array_and_from_one_station(places, expected):
    table = list({name: row(name, x_m) for name, _, x_m in places if x_m is not None}.values())
    assert is_survey(stays_of(*(file(name, hour * HOUR_S) for name, hour, _ in places), table=table)[0]) is expected
