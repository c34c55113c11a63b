"""Campaigns through the planner, and the demo through the real DAG."""

import json

import numpy as np
import obspy
import pandas as pd
import pytest

from seismake import InputError
from seismake._archive.three_components import _horizontal_azimuths
from seismake.formats import read_product
from seismake.microtremor._study.demo import BASIN, DEAD, LID, MISORIENTED, SITE, true_curve, write_array
from seismake.microtremor._study.plan_files.windows import ArrayDayFacts
from seismake.signal._records.response import Response
from seismake.simulate._noise_field import ring_m

MIDNIGHT_S = 1_700_006_400.0
RING = np.vstack([np.zeros((1, 2)), ring_m(10)])
CODES = ["A", "B", "C", "D"]


def write(folder, position_m=RING, codes=CODES, components=1, start_s=MIDNIGHT_S + 7200, study="{}"):
    counts = 100 * np.random.default_rng(1).standard_normal((len(codes), components, 4000))
    write_array(folder, "records", codes, position_m, counts, start_s, 20.0)
    (folder / "campaign.yaml").write_text(f"waveforms: records\nstations: records.csv\nmicrotremor:\n  site: {study}\n")
    return folder / "campaign.yaml"


def facts_of(study, day):
    manifest = next(part for name, part in study.plan.items() if name.endswith(f"{day}.json"))
    return ArrayDayFacts.model_validate(json.loads(manifest)["facts"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"study": "{frequncies: {min_hz: 2}}"}, "Did you mean 'frequencies'"),
        ({"study": "{waveforms: nothing/*}"}, "no file matches"),
        ({"study": "{frequencies: {min_hz: 9, max_hz: 2}}"}, "min_hz must be below max_hz"),
        ({"study": "{frequencies: {min_hz: 30}}"}, "records reach only 8 Hz"),
        ({"position_m": np.zeros((4, 2))}, "A, B, C, D have the same coordinates"),
        ({"position_m": RING / 1000}, "within 0.02\\d m, so x_m and y_m seem to be degrees or kilometres"),
        ({"position_m": np.vstack([RING[:3], (5000, 0)])}, "D is 4,996 m from the other stations"),
        ({"study": "{exclude: [C, D]}"}, "only A, B have vertical records; C, D: left out by `exclude`"),
        ({"position_m": RING[:2], "codes": CODES[:2]}, "too few stations: only A, B"),
        ({"study": "{stations: null}"}, "XX.A..BHZ has no coordinates"),
    ],
)
def test_bad_input_is_refused_with_its_cause(tmp_path, plan, options, message):
    with pytest.raises(InputError, match=message) as raised:
        plan(write(tmp_path, **options))
    assert "campaign.yaml" in str(raised.value)


def test_stations_that_never_record_together_are_refused(tmp_path, seismake):
    for number, code in enumerate(CODES):
        write(tmp_path, RING[:1], [code], start_s=MIDNIGHT_S + 3600 * number)
    pd.DataFrame({"station": CODES, "x_m": RING[:, 0], "y_m": RING[:, 1]}).to_csv(tmp_path / "records.csv", index=False)
    output = " ".join(seismake("check", tmp_path / "campaign.yaml", status=2).output.split())
    assert "no common time" in output
    assert "D runs from 2023-11-15T03:00" in output


def test_sensors_that_only_run_with_each_other_are_named(tmp_path, plan):
    position_m, codes = np.vstack([RING, ring_m(20)[:2]]), [*CODES, "E", "F"]
    write(tmp_path, position_m[4:], codes[4:], start_s=MIDNIGHT_S + 3600)
    campaign = write(tmp_path)
    table = pd.DataFrame({"station": codes, "x_m": position_m[:, 0], "y_m": position_m[:, 1]})
    table.to_csv(tmp_path / "records.csv", index=False)
    assert [(finding.code, finding.subjects) for finding in plan(campaign).findings] == [
        ("sensor_without_common_time", (f"XX.{code}..BH?",)) for code in "EF"
    ]


def relabel(folder, code, **header):
    for path in (folder / "records").rglob("*"):
        if path.is_file() and (stream := obspy.read(path))[0].stats.station == code:
            stream[0].stats.update(header)
            stream.write(path, "MSEED")


def test_elements_of_one_station_at_one_point_are_refused_for_that(tmp_path, plan):
    campaign = write(tmp_path)
    for number, code in enumerate(CODES):
        relabel(tmp_path, code, station="ARR", location=f"0{number}")
    (tmp_path / "records.csv").write_text("station,latitude,longitude\nARR,46.07,11.12\n")
    with pytest.raises(InputError, match=r"XX\.ARR\.00, .*XX\.ARR\.03 have the same coordinates"):
        plan(campaign)


@pytest.mark.parametrize(("channel", "level"), [("EHZ", "doubt"), ("BNZ", "doubt"), ("HHZ", "warning")])
def test_unlike_channel_codes_without_responses_are_a_finding(tmp_path, plan, channel, level):
    campaign = write(tmp_path)
    relabel(tmp_path, "C", channel=channel)
    found = [(finding.code, finding.subjects, finding.level) for finding in plan(campaign).findings]
    assert found == [("instruments_differ", ("C",), level)]


def in_degrees(folder, latitude, longitude):
    table = {"station": CODES, "latitude": latitude + RING[:, 1] / 1e5, "longitude": longitude + RING[:, 0] / 1e5}
    pd.DataFrame(table).to_csv(folder / "records.csv", index=False)


def test_a_geographic_array_is_placed_on_earth(tmp_path, plan):
    campaign = write(tmp_path)
    in_degrees(tmp_path, 46.07, 11.12)
    assert "array lies at 46.0700°N 11.1200°E (Northern Italy)" in plan(campaign).description
    in_degrees(tmp_path, 11.12, 46.07)
    assert "Gulf Of Aden" in " ".join(plan(campaign).description)
    in_degrees(tmp_path, np.array([46.07, 46.07, -46.07, 46.07]), 11.12)
    with pytest.raises(InputError, match=r"C is [\d,]+ m from the other stations"):
        plan(campaign)


def test_a_station_with_two_positions_is_refused(tmp_path, plan):
    campaign = write(tmp_path)
    with (tmp_path / "records.csv").open("a") as table:
        table.write("B,5,5\n")
    with pytest.raises(InputError, match="two positions"):
        plan(campaign)


def test_what_cannot_be_used_is_named_and_the_rest_is_planned(tmp_path, plan):
    campaign = write(tmp_path)
    (tmp_path / "records" / "notes.txt").write_text("windy after nine")
    table = pd.read_csv(tmp_path / "records.csv")
    table[1:].to_csv(tmp_path / "records.csv", index=False)
    study = plan(campaign)
    assert [(finding.code, finding.subjects) for finding in study.findings] == [
        ("file_skipped", ("notes.txt",)),
        ("position_missing", ("A",)),
    ]
    assert list(facts_of(study, "2023-11-15").sensors) == ["XX.B..BH?", "XX.C..BH?", "XX.D..BH?"]


def test_a_record_that_starts_at_midnight_begins_in_the_day_before(tmp_path, plan):
    facts = facts_of(plan(write(tmp_path, start_s=MIDNIGHT_S + 86_400)), "2023-11-15")
    assert facts.windows == [(MIDNIGHT_S + 86_400) // 614.4]


def test_sensors_that_were_moved_form_arrays_of_their_own(tmp_path, plan):
    campaign = write(tmp_path)
    write_array(tmp_path, "later", CODES, RING, np.ones((4, 1, 4000)), MIDNIGHT_S + 4 * 3600, 20.0)
    campaign.write_text(campaign.read_text().replace("waveforms: records", "waveforms: [records, later]"))
    table = pd.read_csv(tmp_path / "records.csv")
    moved = table.assign(x_m=3 * table["x_m"], y_m=3 * table["y_m"], start="2023-11-15T03:00")
    pd.concat([table.assign(end="2023-11-15T03:00"), moved]).to_csv(tmp_path / "records.csv", index=False)
    found = " ".join(plan(campaign).description)
    assert "array: 4 sensors, 10.0 to 17.3 m" in found
    assert "array-2: 4 sensors, 30.0 to 52.0 m" in found


def test_a_survey_is_planned_from_coordinates_alone(tmp_path, seismake):
    campaign = write(tmp_path, ring_m(25, 7), [f"S{number}" for number in range(7)])
    campaign.write_text("stations: records.csv\nmicrotremor: {site: {}}\n")
    output = " ".join(seismake("check", campaign).output.split())
    # J0 squared is a half at kr = 1.126, so the longest wave is 2 pi 25 / 1.126 m.
    assert "to 139 m" in output
    assert "depth to about 70 m" in output


def test_a_lone_station_needs_no_coordinates(tmp_path, plan):
    study = plan(write(tmp_path, RING[:1], ["A"], components=3, study="{stations: null}"))
    assert "microtremor/site/report.html" in study.targets
    assert not study.findings


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ((None, None), (0, 90, False)),
        ((30, None), (30, 120, True)),
        ((None, 30), (-60, 30, True)),
        ((30, 300), (30, 300, True)),
        ((0, 0), (0, 90, False)),
    ],
)
def test_a_horizontal_without_an_azimuth_is_at_right_angles_to_the_other(given, expected):
    assert _horizontal_azimuths(*given) == expected


@pytest.mark.slow
def test_responses_and_azimuths_are_applied(tmp_path, site, seismake):
    motion = 1e-6 * site.motion("circles", 2)
    rotated = (motion[4, 1] + 1j * motion[4, 2]) * np.exp(-1j * np.radians(110))
    motion[4, 1:] = rotated.real, rotated.imag
    codes, frequency_hz = [f"S{number}" for number in range(9)], np.fft.rfftfreq(motion.shape[-1], 1 / 40)
    (tmp_path / "responses").mkdir()
    for number, code in enumerate(codes):
        response = Response.seismometer(0.2 if number % 2 else 5.0, 0.7, 1e9 * (1 + number))
        motion[number] = np.fft.irfft(np.fft.rfft(motion[number]) * response.at(frequency_hz, "velocity"))
        poles = "".join(f"{real} {imaginary}\n" for real, imaginary in response.poles)
        for direction in "ZNE":
            text = f"ZEROS 3\nPOLES 2\n{poles}CONSTANT {response.gain}\n"
            (tmp_path / "responses" / f"SAC_PZs_XX_{code}_BH{direction}_--").write_text(text)
    # Across the start of the first window after midnight, so that two days are added up.
    start_s = (MIDNIGHT_S // 614.4 + 1) * 614.4 - 200
    write_array(tmp_path, "records", codes, site.layouts["circles"][0], motion, start_s, 40.0)
    table = pd.read_csv(tmp_path / "records.csv").assign(azimuth_deg=110 * (np.arange(9) == 4))
    table.to_csv(tmp_path / "records.csv", index=False)
    sources = "waveforms: records\nstations: records.csv\nresponses: responses\nkeep_windows: false\n"
    (tmp_path / "campaign.yaml").write_text(sources + "microtremor: {site: {inversion: false}}\n")
    seismake("run", tmp_path / "campaign.yaml")

    study = tmp_path / "results" / "microtremor" / "site"
    assert json.loads((study / "summary.json").read_text())["arrays"]["array"]["faults"] == []
    assert len(list(study.rglob("sums.nc"))) == 2
    assert not list(study.rglob("windows.nc"))
    assert " s that overlap by half, without gaps" in (study / "report.html").read_text()
    curves = pd.read_csv(study / "dispersion.csv")
    assert site.errors(curves, site.rayleigh)["error"].median() < 0.015
    assert site.errors(curves, site.love, wave="love")["error"].median() < 0.02
    # White noise of 1e-6 m/s at 40 Hz has a density of 1e-12 / 20 per Hz.
    power_db = read_product(study / "arrays" / "array" / "coherency.nc")["power_db"].to_numpy()[-20:]
    assert np.median(power_db, axis=0) == pytest.approx(10 * np.log10(1e-12 / 20), abs=1)


def told_of(summary, code):
    return [finding["subjects"] for finding in summary["findings"] if finding["code"] == code]


@pytest.mark.slow
def test_the_demo_finds_the_truth(demo, site):
    basin, soil = (demo("microtremor") / "microtremor" / name for name in ("basin", "site"))
    for folder, model, wave in ((basin, BASIN, "rayleigh"), (soil, SITE, "rayleigh"), (soil, SITE, "love")):
        curve = site.errors(pd.read_csv(folder / "dispersion.csv"), true_curve(model, wave), wave=wave)
        assert len(curve) >= 18
        assert curve["error"].median() < 0.015
        assert curve["sigmas"].max() < 2.5
    summary = json.loads((basin / "summary.json").read_text())
    assert summary["arrays"]["ring-200"]["ring_radii_m"] == pytest.approx([200, 346.4], abs=0.1)
    assert [(fault["station"], fault["fault"]) for fault in summary["arrays"]["wide"]["faults"]] == [(DEAD, "dead")]
    assert summary["vs30_m_s"] is None
    assert told_of(summary, "sensor_dead") == [[DEAD]]
    assert any(warning.startswith(f"{DEAD} in wide is dead") for warning in summary["warnings"])
    summary = json.loads((soil / "summary.json").read_text())
    assert summary["vs30_m_s"] == pytest.approx(SITE.average_vs_m_s(30), rel=0.05)
    assert told_of(summary, "sensor_misoriented") == [[MISORIENTED]]
    lid = demo("microtremor") / "microtremor" / "stiff-lid"
    summary = json.loads((lid / "summary.json").read_text())
    assert summary["vs30_m_s"] == pytest.approx(LID.average_vs_m_s(30), rel=0.04) and summary["verdict"] == "good"
    for mode in (0, 1):
        curve = site.errors(pd.read_csv(lid / "dispersion.csv"), true_curve(LID, mode=mode), mode=mode)
        assert len(curve) >= 4 and curve["error"].median() < 0.02
