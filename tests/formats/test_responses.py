"""Responses against evalresp, on the real station files that come with ObsPy, and against closed forms."""

import json

import numpy as np
import obspy
import pytest
from obspy.core.util import get_example_file

from seismake import InputError
from seismake._archive.sensors import Sensors
from seismake._core.findings import collect_findings
from seismake.formats._stations.responses import read_responses
from seismake.signal._records.response import Response

GEOPHONE = "ZEROS 3\nPOLES 2\n-4.44 4.44\n-4.44 -4.44\nCONSTANT 2.0e8\n"


@pytest.mark.parametrize("name", ["BW_GR_misc.xml", "IU_ANMO_00_BHZ.xml", "RESP.NZ.CRLZ.10.HHZ", "RESP.BW.FURT..EHZ"])
def test_against_evalresp(name):
    path = get_example_file(name)
    sensors = Sensors(None, read_responses(path))
    for network in obspy.read_inventory(path):
        for station in network:
            for channel in station:
                # Higher up, a minimum-phase anti-alias filter is no longer a pure delay.
                frequency_hz = channel.sample_rate * np.geomspace(1e-3, 0.05, 9)
                channel_id = f"{network.code}.{station.code}.{channel.location_code}.{channel.code}"
                with collect_findings():
                    ours = sensors.response(channel_id, channel.start_date.timestamp).at(frequency_hz)
                ratio = ours / channel.response.get_evalresp_response_for_frequencies(frequency_hz, "VEL")
                assert np.abs(ratio) == pytest.approx(1, abs=0.02)
                assert np.angle(ratio, deg=True) == pytest.approx(0, abs=1)


def test_pole_zero_files_agree_with_their_stationxml(tmp_path):
    inventory = obspy.read_inventory().select(station="RJOB", channel="EHZ")
    inventory.write(tmp_path / "all.pz", format="SACPZ")
    inventory.write(tmp_path / "all.xml", format="STATIONXML")
    first, second = (Sensors(None, read_responses(tmp_path / name)) for name in ("all.pz", "all.xml"))
    assert len(first.changes_s("BW.RJOB..EHZ")) > 2
    for station in inventory[0]:
        with collect_findings():
            found = [
                s.response("BW.RJOB..EHZ", station[0].start_date.timestamp + 1).at([1, 10]) for s in (first, second)
            ]
        assert found[0] == pytest.approx(found[1], rel=0.05)


def test_a_reversal_that_no_gain_states_is_suspect():
    assert all("A0" in epoch.doubt for epoch in read_responses(get_example_file("AI.ESPZ._.BH_.dataless")).epochs)


def test_pole_zero_comments_place_a_sensor_last_and_by_their_newest_epoch(tmp_path):
    comments = "* STATION : A\n* START : {}-01-01\n* LATITUDE : {}\n* LONGITUDE : 7\n* ELEVATION : 80\n* DEPTH : 120\n"
    (tmp_path / "a").write_text("".join(comments.format(*epoch) + GEOPHONE for epoch in ((1990, 45), (2000, 46))))
    sensors = Sensors(None, read_responses(tmp_path / "a"))
    assert sensors.position("XX.A..HHZ", 1.7e9)[2:6] == (46, 7, 200, 120)
    assert sensors.position("XX.A..HHZ", 1.7e9, {"latitude": 46.00001, "longitude": 7.0}).latitude == 46.00001


def test_a_response_list_agrees_with_evalresp():
    path = get_example_file("IM_IL31__BHZ.xml")
    (epoch,) = read_responses(path).epochs
    frequency_hz = np.geomspace(0.02, 15, 40)
    wanted = obspy.read_inventory(path)[0][0][0].response.get_evalresp_response_for_frequencies(frequency_hz, "VEL")
    restored = Response(*json.loads(json.dumps(epoch.response)))
    assert restored.at(frequency_hz) == pytest.approx(wanted, rel=0.02)
    assert (restored.polarity, restored._replace(gain=-restored.gain).polarity, epoch.doubt) == (1, -1, "")


@pytest.mark.parametrize(
    "name",
    [
        "IU_ANMO_00_BHZ.xml",
        "dataless.seed.II_COCO",
        "RESP.HRV.IU.00.BHZ_cropped",
        "G.SPB.dataless",
        "RESP.NZ.CRLZ.10.HHZ",
        "RESP.BW.FURT..EHZ",
        "AI.ESPZ._.BH_.dataless",
    ],
)
def test_polarity_is_the_sign_of_the_first_swing_through_real_responses(name):
    time_s = np.arange(2**13) / 500 - 1
    for response in {epoch.response for epoch in read_responses(get_example_file(name)).epochs}:
        # Ground velocity that sets in upwards. The damping keeps the slow tail from wrapping round.
        s = 2j * np.pi * np.fft.rfftfreq(len(time_s), 1 / 500) + 1
        value = response.gain / s * np.prod([s - complex(*zero) for zero in response.zeros], axis=0)
        value /= np.prod([s - complex(*pole) for pole in response.poles], axis=0)
        velocity = np.sin(2 * np.pi * 2 * time_s.clip(0)) ** 3 * np.exp(-2 * time_s.clip(0))
        counts = np.fft.irfft(np.fft.rfft(velocity) * value)
        first_swing = np.sign(counts[np.argmax(abs(counts) > 0.1 * abs(counts).max())])
        assert response.polarity == first_swing == (-1 if "ESPZ" in name else 1)


@pytest.mark.parametrize(
    ("name", "comments", "per_metre"),
    [
        ("SAC_PZs_XX_ST01_HHZ_00_2002.323", "", 1),
        ("XX.ST01.00.HHZ.pz", "", 1),
        ("ST01.HHZ.sacpz", "", 1),
        ("XXST01_HHZ00.SAC.pz", "", 1),
        ("a", "* CHANNEL(NSCL)XXST01 HHZ00\n* STATION  ST01\n* COMPONENT  HHZ\n* INPUT UNIT   NM\n", 1e9),
        ("a", "* STATION    (KSTNM): ST01\n* CHANNEL   (KCMPNM): HHZ\n* START : 1960-01-01T00:00:00\n* END : N/A\n", 1),
    ],
)
def test_pole_zero_channels_and_units(name, comments, per_metre, tmp_path):
    (tmp_path / name).write_text(comments + GEOPHONE)
    sensors = Sensors(None, read_responses(tmp_path / name))
    assert abs(sensors.response("XX.ST01.00.HHZ", 0).at(100.0)) == pytest.approx(2e8 * per_metre, rel=1e-4)
    assert sensors.response("XX.ST01.00.HHN", 0) is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GEOPHONE.replace("POLES 2", "POLES 3"), "announces 3 but 2"),
        (GEOPHONE.replace("CONSTANT 2.0e8", ""), "CONSTANT is missing"),
        (GEOPHONE.replace("-4.44 4.44", "-4.44 x"), "line 3"),
        (GEOPHONE.replace("ZEROS 3", "ZEROS 3000000000"), "more than the limit"),
        ("<FDSNStationXML><Net", "damaged"),
        ("notes", "not a StationXML, RESP or SAC"),
    ],
)
def test_what_is_wrong_is_named(text, message, tmp_path):
    (tmp_path / "A.pz").write_text(text)
    with pytest.raises(InputError, match=rf"A\.pz.*{message}"):
        read_responses(tmp_path / "A.pz")


def test_two_responses_for_one_channel_are_refused(tmp_path):
    (tmp_path / "A.pz").write_text(GEOPHONE)
    (tmp_path / "A.sacpz").write_text(GEOPHONE.replace("2.0e8", "4.0e8"))
    with pytest.raises(InputError, match="different response"):
        Sensors(None, read_responses(sorted(tmp_path.iterdir()))).response("XX.A..HHZ", 0)


@pytest.mark.parametrize("quantity", ["displacement", "velocity", "acceleration"])
def test_removal_recovers_the_motion_that_drove_a_pendulum(quantity):
    from scipy import signal

    time_s = np.arange(8000) / 200
    pulse = np.exp(-(((time_s - 20) / 2) ** 2)) * np.sin(2 * np.pi * time_s) * 1e-6
    motion = {"displacement": pulse, "velocity": np.gradient(pulse, time_s)}
    motion["acceleration"] = np.gradient(motion["velocity"], time_s)
    natural = 2 * np.pi * 2.0
    _, counts, _ = signal.lsim(([3e8, 0, 0], [1, 2 * 0.6 * natural, natural**2]), motion["velocity"], time_s)
    response = Response(*json.loads(json.dumps(Response.seismometer(0.5, 0.6, 3e8))))
    frequency_hz = np.fft.rfftfreq(2 * len(counts), 1 / 200)
    band = np.sin(np.pi / 2 * np.interp(frequency_hz, [0.1, 0.2, 20, 40], [0, 1, 1, 0])) ** 2
    spectrum = np.fft.rfft(counts, 2 * len(counts)) * response.inverse(frequency_hz, quantity) * band
    found = np.fft.irfft(spectrum)[: len(counts)]
    assert np.abs(found - motion[quantity]).max() < 2e-3 * np.abs(motion[quantity]).max()
