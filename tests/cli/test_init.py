import shutil

import numpy as np
import obspy
import pytest

from seismake import InputError
from seismake.campaign._init import survey as _survey
from seismake.campaign._load import load_campaign
from seismake.cli._analyses import ANALYSES
from seismake.cli._init import init

TRIANGLE = "station,x_m,y_m\nA,0,0\nB,20,0\n0252,0,20\n"


def record(folder, station, start_s=0, length_s=600, channel="HHZ", location=""):
    folder.mkdir(parents=True, exist_ok=True)
    samples = np.random.default_rng(0).integers(-99, 99, 50 * length_s, np.int32)
    codes = {"network": "XX", "station": station, "location": location, "channel": channel}
    trace = obspy.Trace(samples, codes | {"sampling_rate": 50, "starttime": 1.6e9 + start_s})
    trace.write(str(folder / f"{trace.id}.{start_s}.mseed"), format="MSEED")


def array(folder, start_s=0):
    for station in ("A", "B", "0252"):
        record(folder, station, start_s)


def study(folder):
    init(folder)
    [((section, _), settings)] = load_campaign(folder, ANALYSES).studies.items()
    return section, settings


def test_an_array_without_coordinates_gets_a_table_to_fill_in(tmp_path, capsys, plan):
    array(tmp_path)
    section, settings = study(tmp_path)
    assert (section, settings.waveforms, settings.stations) == ("microtremor", ["*.mseed"], ["stations.csv"])
    assert "3: XX.0252, XX.A, XX.B" in capsys.readouterr().out
    assert (tmp_path / "stations.csv").read_text().splitlines()[:2] == [
        "network,station,x_m,y_m,latitude,longitude",
        "XX,0252,,,,",
    ]
    with pytest.raises(InputError, match=r"stations\.csv.*Fill in"):
        plan(tmp_path / "campaign.yaml")
    (tmp_path / "stations.csv").write_text(TRIANGLE)
    assert plan(tmp_path / "campaign.yaml").targets


def test_nothing_is_overwritten(tmp_path, capsys):
    array(tmp_path)
    (tmp_path / "stations.csv").write_text("station,lat,lon\nA,136,36\n")
    assert study(tmp_path)[1].stations == ["stations-2.csv"]
    assert "swapped" in capsys.readouterr().out
    (tmp_path / "campaign.yaml").write_text("mine")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    init(tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_deployments_in_folders_find_their_own_tables(tmp_path):
    for name, start_s in (("small", 0), ("large one", 3600)):
        array(tmp_path / "data" / name, start_s)
        (tmp_path / f"{name}.csv").write_text(TRIANGLE)
    arrays = study(tmp_path)[1].arrays
    assert [(own.waveforms, own.stations) for own in arrays.values()] == [
        (["data/small"], ["small.csv"]),
        (["data/large one"], ["large one.csv"]),
    ]


def test_deployments_in_one_folder_are_told_apart_by_time(tmp_path):
    array(tmp_path / "records")
    array(tmp_path / "records", 3600)
    assert [own.start.timestamp() - 1.6e9 for own in study(tmp_path)[1].arrays.values()] == [0, 3600]


def test_one_layout_on_two_nights_is_one_array_and_strays_are_excluded(tmp_path):
    for start_s in (0, 86_400):
        array(tmp_path / "records", start_s)
    record(tmp_path / "records", "NO")
    (tmp_path / "xy.txt").write_text(TRIANGLE.replace(",", "\t"))
    _, settings = study(tmp_path)
    assert (settings.waveforms, settings.stations, settings.exclude) == (["records"], ["xy.txt"], ["NO"])
    assert not settings.arrays


def test_sensors_of_one_station_ask_for_depths(tmp_path):
    for location in ("00", "10"):
        record(tmp_path, "WELL", length_s=60, location=location)
    assert study(tmp_path)[0] == "borehole"
    assert (tmp_path / "stations.csv").read_text().splitlines()[1:] == ["XX,WELL,00,HH*,0,0,", "XX,WELL,10,HH*,0,0,"]


def test_a_large_archive_is_sampled(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(_survey, "_MAX_READ_FILES", 6)
    for station in ("A", "B", "0252"):
        for day in range(6):
            record(tmp_path / "archive" / station, station, day * 86_400)
    (tmp_path / "stations.csv").write_text(TRIANGLE)
    section, settings = study(tmp_path)
    assert (section, settings.waveforms) == ("microtremor", ["archive"])
    assert "18 files, of which a sample was read" in capsys.readouterr().out


@pytest.mark.parametrize("name", ["<script>", "=1+1", "a b", "$(x)", "{x}", "白山", "a: #b", "[x]", "stations", "~"])
def test_odd_names_stay_text(name, tmp_path):
    folder = tmp_path / name
    (folder / name).mkdir(parents=True)
    (folder / name / f"{name}.csv").write_text("frequency_hz,velocity_m_s\n1,300\n2,200\n")
    assert (folder / study(folder)[1].dispersion[0]).is_file()


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)


def bulletin(stations, minute=5):
    picks = "".join(f"{name} {1 + 0.13 * ord(name) % 3:.2f} 1 P\n" for name in stations)
    return f"# 2020 1 2 3 {minute} 10.0 36.1 136.7 5 1 0 0 0 {minute}\n{picks}"


@pytest.mark.slow
def test_every_input_beside_the_picks_is_kept_or_named(tmp_path, plan):
    record(tmp_path / "records", "A", length_s=10)
    stations = {f"sites/{name}.csv": f"station,lat,lon\n{name},36.{n},136.{9 - n}\n" for n, name in enumerate("ABCDE")}
    write(tmp_path, stations | {"sites/rival.csv": "station,lat,lon\nA,35,135\n", "second/README.md": "Notes"})
    write(
        tmp_path,
        {
            "a.pha": bulletin("ABCD") + bulletin("ABCD", 6),
            "copy.txt": bulletin("ABCD"),
            "second/b.pha": bulletin("BCDE", 7),
            "dt.cc.w1.cc70": "# 5 6 0.0\nA 0.01 0.9 P\n",
            "delays.csv": "station,phase,correction_s\nA,P,0.1\n",
            "fast.csv": "top_km,vp_km_s\n0,6.2\n",
            "slow.csv": "top_km,vp_km_s\n0,5.8\n",
            "curve.csv": "frequency_hz,velocity_m_s\n1,300\n",
            "group.csv": "frequency_hz,group_velocity_m_s\n1,300\n",
            "reverse.txt": "A    20200101 0\n",
            "XX.A..HHZ.pz": "ZEROS 3\nPOLES 1\n-4.4 4.4\nCONSTANT 2e8\n",
        },
    )
    _, settings = study(tmp_path)
    assert (settings.picks, settings.stations) == (["a.pha", "second/b.pha"], list(stations))
    assert (settings.waveforms, settings.responses) == (["records"], ["XX.A..HHZ.pz"])
    assert (settings.model, settings.locate.corrections) == (["fast.csv", "slow.csv"], "delays.csv")
    assert settings.relocate.differential_times == ["dt.cc.w1.cc70"]
    comment = (tmp_path / "campaign.yaml").read_text().partition("# Also found")[2]
    assert all(name in comment for name in ("copy.txt", "sites/rival.csv", "curve.csv", "group.csv", "reverse.txt"))
    assert plan(tmp_path / "campaign.yaml").targets


@pytest.mark.parametrize(("step_deg", "model"), [(0.1, "6.0"), (1.5, "crust.csv")])
def test_a_wide_network_gets_a_crust_and_a_mantle(tmp_path, plan, step_deg, model):
    rows = [f"{name},{36 + step_deg * number},136.7\n" for number, name in enumerate("ABC")]
    write(tmp_path, {"stations.csv": "station,lat,lon\n" + "".join(rows)})
    for name in "ABC":
        record(tmp_path / "records", name, length_s=60)
    assert study(tmp_path)[1].model == model
    assert plan(tmp_path / "campaign.yaml").targets


def test_records_keep_their_events_and_a_station_file_each(tmp_path):
    for number, name in enumerate("ABC"):
        record(tmp_path / "records", name, length_s=60)
        write(tmp_path, {f"{name}.csv": f"station,lat,lon\n{name},36.{number},136.7\n"})
    write(tmp_path, {"events.csv": "id,time,lat,lon\n1,2020-09-13T12:26:50,36.1,136.8\n"})
    section, settings = study(tmp_path)
    assert (section, settings.events, settings.stations) == ("seismicity", ["events.csv"], ["A.csv", "B.csv", "C.csv"])


def test_a_carried_sensor_is_a_survey_and_its_boreholes_give_the_law(tmp_path):
    rows = "".join(f"{n} {n % 7} {n % 5}\n" for n in range(600))
    head = "SESAME ASCII data format (saf) v. 1\nSAMP_FREQ = 2\nSTA_CODE = BOX\nSTART_TIME = 2021 11 {} 9 0 0\n####-\n"
    write(tmp_path, {f"P{day}.saf": head.format(day) + rows for day in (1, 2)})
    write(tmp_path, {"points.csv": "point,x_m,y_m\nP1,0,0\nP2,90,0\n", "drilled.csv": "point,bedrock_m\nP1,31\n"})
    section, settings = study(tmp_path)
    assert (section, settings.stations, settings.bedrock.boreholes) == ("hv", ["points.csv"], ["drilled.csv"])


def test_an_empty_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="holds no records"):
        init(tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "case",
    "amatrice calaveras delaney-park hv-chicago iceland italy kiknet-fksh11 mirandola ncedc northridge sesame-m21 "  # noqa: SIM905
    "tele-southeast-us wghs".split(),
)
def test_field_folders_get_the_analysis_that_their_owners_chose(case, field, tmp_path, plan):
    shutil.copytree(field / case, tmp_path / case, ignore=shutil.ignore_patterns("*.yaml"))
    [(section, _)] = load_campaign(field / case, ANALYSES).studies
    assert study(tmp_path / case)[0] == section
    assert plan(tmp_path / case / "campaign.yaml").targets


def test_a_dinver_target_is_a_curve_and_only_layers_named_as_a_log_are_one(tmp_path):
    (tmp_path / "target.txt").write_text("2 0.002 1.05\n4 0.003 1.05\n8 0.004 1.05\n")
    for name in ("best.csv", "ps_log.csv"):
        (tmp_path / name).write_text("top_m,vs_m_s\n0,200\n20,600\n")
    section, settings = study(tmp_path)
    assert (section, settings.dispersion, settings.log) == ("microtremor", ["target.txt"], "ps_log.csv")
