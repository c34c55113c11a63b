import json
import shutil

import numpy as np
import obspy
import pandas as pd
import pytest

from seismake._core.encoding import decode
from seismake._core.errors import InputError
from seismake.teleseismic import Origin
from seismake.teleseismic._study.demo import MOHO_KM, REVERSED, SOURCES, write_records, write_responses, write_tables
from seismake.teleseismic._study.plan_files.events import EventFacts
from seismake.teleseismic._study.simulation import crustal_model, true_velocity_m_s

TOP = "waveforms: records\nstations: stations.csv\nresponses: responses\nteleseismic:\n"


def names(network):
    return [name.split(".")[1] for name in network.ids]


def write_network(folder, network, origins):
    stations = pd.DataFrame({"station": names(network), "latitude": network.latitude, "longitude": network.longitude})
    write_tables(folder, stations, origins)
    write_responses(folder, names(network), network.responses)


def write_event(folder, network, **wave):
    origin, records = network.records(**wave)
    counts = np.array([record.samples for record in records])
    write_records(folder, origin.event_id, names(network), records[0].start_s, 1.0, counts)
    return origin


def campaign(folder, study):
    (folder / "campaign.yaml").write_text(f"{TOP}  study: {study}\n")
    return folder / "campaign.yaml"


def planned(study, name):
    return decode(next(content for path, content in study.plan.items() if path.endswith(f"/{name}.json")))


def facts(study, event):
    return EventFacts(**planned(study, event)["facts"])


def changed(before, after):
    return {name.rpartition("/")[2] for name in before if before[name] != after[name]}


@pytest.fixture
def two_events(tmp_path, simulation):
    network = simulation(4)
    origins = [write_event(tmp_path, network), write_event(tmp_path, network)]
    write_network(tmp_path, network, origins)
    return network, origins


@pytest.mark.slow
def test_the_demo_recovers_the_crust_and_shows_what_great_circles_would_do(demo):
    study = demo("teleseismic") / "teleseismic" / "kanto"
    summary = json.loads((study / "summary.json").read_text())
    for key in ("moho", "moho_scan"):
        assert summary[f"{key}_depth_km"] == pytest.approx(MOHO_KM, abs=3)
        assert summary[f"{key}_low_km"] < MOHO_KM < summary[f"{key}_high_km"]
    assert summary["bad_stations"] == [REVERSED]
    told = [(found["code"], found["subjects"]) for found in summary["findings"]]
    assert told == [("sensor_reversed", [f"XX.{REVERSED}..LHZ"])]
    assert summary["great_circle_error_percent"] > 3
    curve = pd.read_csv(study / "dispersion.csv")
    assert curve["usable"].all()
    true_m_s = true_velocity_m_s(crustal_model(MOHO_KM), curve["period_s"].to_numpy())
    assert (abs(curve["velocity_m_s"] - true_m_s) < 2 * curve["sigma_m_s"]).all()
    deviation_deg = pd.read_csv(study / "directions.csv").groupby("event_id")["deviation_deg"].median()
    assert deviation_deg.tolist() == pytest.approx([source[2] for source in SOURCES], abs=1)
    figures = {path.stem for path in (study / "figures").glob("*.png")}
    assert figures >= {
        "paths",
        "record-section",
        "filtered-traces",
        "directions",
        "dispersion",
        "triangles",
        "moho-scan",
    }


@pytest.mark.slow
def test_continuous_records_are_searched_and_a_study_that_keeps_nothing_says_why(tmp_path, simulation, seismake):
    network, midnight_s = simulation(5), 86_400.0 * 12_000
    counts = np.random.default_rng(0).normal(0, 60, (5, 30_000))
    waves = np.array([record.samples for record in network.records(130, noise=0)[1]])
    # The first waves come before midnight, and the surface waves after it.
    counts[:, 14_000 : 14_000 + waves.shape[1]] += waves
    write_records(tmp_path, "all", names(network), midnight_s - 15_000, 1.0, counts)
    write_network(tmp_path, network, [Origin("=small", midnight_s, 0, 100, 10, 4.0), Origin("late", 2e9, 0, 100)])
    studies = "{periods: {min_s: 15, max_s: 45, step_s: 10}, inversion: false}\n"
    studies += "  none: {events: events.csv, inversion: false}"
    seismake("run", campaign(tmp_path, studies), "--cores", 1)

    study, none = (tmp_path / "results" / "teleseismic" / name for name in ("study", "none"))
    assert pd.read_csv(study / "events.csv")["status"].tolist() == ["used"]
    assert pd.read_csv(study / "directions.csv")["back_azimuth_deg"].to_numpy() == pytest.approx([130] * 4, abs=2)
    assert pd.read_csv(study / "dispersion.csv")["usable"].all()
    statuses = ["smaller than `select.min_magnitude`", "fewer than three stations have records of it"]
    assert pd.read_csv(none / "events.csv")["status"].tolist() == statuses
    summary = json.loads((none / "summary.json").read_text())
    assert summary["moho_scan_depth_km"] is None
    assert [found["code"] for found in summary["findings"]] == ["events_unusable"]
    assert all(status in summary["warnings"][0] for status in statuses)


def test_a_new_event_leaves_the_others_jobs_alone(tmp_path, two_events, plan):
    network, origins = two_events
    path = campaign(tmp_path, "{events: events.csv}")
    before = plan(path).plan
    write_network(tmp_path, network, [*origins, write_event(tmp_path, network)])
    after = plan(path).plan
    assert changed(before, after) == {"combine_events.json", "report_teleseismic.json"}
    assert all("e3" in name for name in after.keys() - before.keys())


def test_the_assumed_error_of_an_event_measures_none_again(tmp_path, two_events, plan):
    before = plan(campaign(tmp_path, "{events: events.csv}")).plan
    after = plan(campaign(tmp_path, "{events: events.csv, quality: {event_error_percent: 2}}")).plan
    assert changed(before, after) == {"combine_events.json"}


def test_the_planner_tells_of_stations_without_a_position_and_events_without_records(tmp_path, two_events, plan):
    network, origins = two_events
    stations = pd.read_csv(tmp_path / "stations.csv")[1:]
    write_tables(tmp_path, stations, origins)
    path = campaign(tmp_path, "{events: events.csv}")
    assert [(found.code, found.subjects) for found in plan(path).findings] == [("position_missing", (network.ids[0],))]
    write_tables(tmp_path, stations, [origin._replace(time_s=2e9) for origin in origins])
    assert [found.code for found in plan(path).findings] == ["events_outside_records"]


def test_origins_come_from_sac_headers_and_records_without_one_are_measured_too(tmp_path, two_events, plan):
    origin = two_events[1][0]
    for trace in obspy.read(tmp_path / "records" / "e1.mseed"):
        late_s = trace.stats.starttime.timestamp - origin.time_s
        trace.stats.sac = {"evla": origin.latitude, "evlo": origin.longitude, "o": -late_s, "b": 0}
        trace.write(str(tmp_path / "records" / f"{trace.id}.sac"), format="SAC")
    (tmp_path / "records" / "e1.mseed").unlink()
    study = plan(campaign(tmp_path, "{}"))
    events = planned(study, "combine_events")["settings"]["events"]
    known, unknown = (facts(study, name).origin for name in events)
    assert known[1:4] == pytest.approx(origin[1:4], abs=1e-3)
    assert not unknown.located


def test_of_a_stations_verticals_the_slowest_broadband_one_is_read(tmp_path, two_events, plan):
    stream = obspy.read(tmp_path / "records" / "e1.mseed")
    for code, factor in (("BHZ", 2), ("LNZ", 1), ("LHN", 1)):
        copy = stream.copy()
        for trace in copy:
            trace.data = np.repeat(trace.data, factor)
            trace.stats.channel, trace.stats.sampling_rate = code, factor
        copy.write(str(tmp_path / "records" / f"{code}.mseed"), format="MSEED")
    shutil.rmtree(tmp_path / "responses")
    path = campaign(tmp_path, "{events: events.csv}")
    path.write_text(path.read_text().replace("responses: responses\n", ""))
    assert [channel.id for channel in facts(plan(path), "e1").channels] == two_events[0].ids


@pytest.mark.parametrize(
    ("study", "files", "words"),
    [
        ("{exclude: [S00, S01]}", {}, "three stations"),
        ("{}", {"stations.csv": "station,x_m,y_m\nS00,0,0\nS01,0,9\nS02,9,0\nS03,9,9"}, "latitude and longitude"),
        ("{trigger: false}", {}, "no header gives an origin"),
        ("{periods: {min_s: 40, max_s: 10}}", {}, "max_s is below min_s"),
        ("{phase_velocity: {min_km_s: 3000, max_km_s: 4000}}", {}, "min_km_s"),
        ("{scan: {model: crust.csv}}", {"crust.csv": "top_km,vs_km_s\n0,3\n20,3.6"}, "crust.csv.*no mantle"),
        (
            "{events: [events.csv, more.csv]}",
            {"more.csv": "event_id,time,latitude,longitude\ne1,2020-01-01T00:00:00,1,2"},
            "two different events are called 'e1'",
        ),
    ],
)
def test_bad_input_is_refused(tmp_path, two_events, plan, study, files, words):
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=words):
        plan(campaign(tmp_path, study))
