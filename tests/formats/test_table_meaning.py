"""A heading, a comment or a column that changes what the data mean is followed, or the table is refused."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from seismake import InputError
from seismake._core.findings import collect_findings
from seismake.formats import read_bulletin, read_curve, read_events, read_layers, read_stations
from seismake.formats._tables.layers import read_layers_below

CURVE = "frequency_hz,velocity_m_s\n2,400\n10,200\n"
PICK = "station,phase,time\nA,P,1970-01-01T09:00:10\n"
EVENT = "id,time,lat,lon,{}\n1,2020-01-01T00:00:00,1,2,{}\n"
PICKS = "station,phase,time,{}\nA,P,2020-01-01T00:00:00,{}\nB,P,2020-01-01T00:00:01,{}\n"
STATIONS = "station,x_m,y_m,{}\nA,0,0,{}\nB,30,40,{}\n"
NAN = np.nan


def read_picks(path):
    return read_bulletin(path)[1]


@pytest.mark.parametrize(
    ("read", "text", "wanted"),
    [
        (
            read_curve,
            "#swprepost v2.0.0,,\n#1 potential descriptions:,,\n#love 1,,\n"
            "#Frequency (Hz),Velocity (m/s),Velocity Standard Deviation (m/s)\n2,400,20\n",
            {"wave": ["love"], "mode": [1], "sigma_m_s": [20]},
        ),
        (read_curve, f"Love-wave dispersion, first higher mode\n{CURVE}", {"wave": ["love"] * 2, "mode": [1, 1]}),
        (read_curve, f"# Love waves were measured\n{CURVE}", {"wave": ["love"] * 2}),
        (read_curve, f"# Mode R1\n{CURVE}", {"mode": [1, 1]}),
        (read_picks, f"# Picks of the swarm (times in UTC+9)\n{PICK}", {"time_s": [10]}),
        (read_curve, f"# wave: Love\n{CURVE}", {"wave": ["love"] * 2}),
        (read_curve, f"# Love waves, not Rayleigh waves\n{CURVE}", {"wave": ["love"] * 2}),
        (
            read_curve,
            "f_hz,c_m_s\n# Rayleigh\n# Mode 0\n2,400\n# Mode 1\n9,500\n# Love mode 0\n3,300\n",
            {"wave": ["love", "rayleigh", "rayleigh"], "mode": [0, 0, 1], "velocity_m_s": [300, 400, 500]},
        ),
        (read_curve, "f_hz,Love phase velocity (km/s)\n2,0.4", {"wave": ["love"], "velocity_m_s": [400]}),
        (read_curve, "f_hz,VL (m/s)\n2,400", {"wave": ["love"]}),
        (read_curve, "f_hz,velocity_mode2_m_s\n2,400", {"mode": [2]}),
        (read_curve, "f_hz,c_m_s,polarization,type\n2,400,L,phase", {"wave": ["love"]}),
        (read_curve, "f_hz,c_m_s,type,usable\n2,400,C,true\n2,300,U,false", {"velocity_m_s": [400]}),
        (read_curve, "f_hz,group_velocity_m_s,phase_velocity_m_s\n2,300,400", {"velocity_m_s": [400]}),
        (read_curve, "wavelength_m,velocity_m_s\n200,400\n20,200", {"frequency_hz": [2, 10]}),
        (read_curve, "period_s,slowness_s_km\n0.5,2.5", {"frequency_hz": [2], "velocity_m_s": [400]}),
        (read_curve, "f_hz,c_m_s,error (%)\n2,400,5", {"sigma_m_s": [20]}),
        (read_curve, "f_hz,c_m_s,cov\n2,400,0.05", {"sigma_m_s": [20]}),
        (read_curve, "# units: m/s\nperiod,velocity\n0.5,400", {"frequency_hz": [2], "velocity_m_s": [400]}),
        (read_curve, "# period in ms, velocity in ft/s\nperiod,velocity\n500,1000", {"velocity_m_s": [304.8]}),
        (read_stations, "# coordinates in km\nstation,x,y\nA,1,2", {"x_m": [1000], "y_m": [2000]}),
        (read_stations, "station,x,y,units\nA,10,20,ft", {"x_m": [3.048]}),
        (read_stations, "station,lat,lon,elev,elev_unit\nA,1,2,1000,feet", {"elevation_m": [304.8]}),
        (read_stations, "Elevations are in feet a.s.l.\nstation,lat,lon,elev\nA,1,2,1000", {"elevation_m": [304.8]}),
        (read_stations, "# X: north, Y: east\nstation,x_m,y_m\nA,1,2", {"x_m": [2], "y_m": [1]}),
        (read_stations, "# x, y = north, west\nstation,x_m,y_m\nA,1,2", {"x_m": [-2], "y_m": [1]}),
        (read_stations, "station,X (north) m,Y (east) m\nA,1,2", {"x_m": [2], "y_m": [1]}),
        (read_stations, "station,x_m,y_m,azimuth_rad\nA,0,0,1.5707963268", {"azimuth_deg": [90]}),
        (read_stations, "# z positive down\n" + STATIONS.format("z_m", 0, 50), {"depth_m": [0, 50]}),
        (read_stations, "# z is depth\n" + STATIONS.format("z_m", 0, 50), {"elevation_m": [NAN, NAN]}),
        (read_stations, "# x east, y north, z up\n" + STATIONS.format("z_m", 0, 50), {"elevation_m": [0, 50]}),
        (read_stations, STATIONS.format("z_down_m", 0, 50), {"depth_m": [0, 50]}),
        (read_stations, "# depth: negative down\n" + STATIONS.format("depth_m", 0, -50), {"depth_m": [0, 50]}),
        (read_stations, STATIONS.format("Depth below ground (m)", 0, 50), {"depth_m": [0, 50]}),
        (read_stations, STATIONS.format("height_above_ground_m", 0, 50), {"depth_m": [0, -50]}),
        (read_stations, STATIONS.format("water_depth_m", 900, 2000), {"elevation_m": [-900, -2000]}),
        (
            read_stations,
            STATIONS.format("elevation_m,depth_below_sea_level_m", "100,-100", "100,50"),
            {"elevation_m": [100, 100], "depth_m": [0, 150]},
        ),
        (
            read_stations,
            STATIONS.format("sensor_elevation_m,depth_m", "100,0", "-50,150"),
            {"elevation_m": [100, 100], "depth_m": [0, 150]},
        ),
        (read_events, EVENT.format("elevation_m", -2500), {"depth_km": [2.5]}),
        (read_events, EVENT.format("z_km", -25), {"depth_km": [25]}),
        (read_events, EVENT.format("z_km", 25), {"depth_km": [25]}),
        (read_events, "# z positive up\n" + EVENT.format("z_km", -2.5), {"depth_km": [2.5]}),
        (read_events, "# depth in m, negative above sea level\n" + EVENT.format("depth", -500), {"depth_km": [-0.5]}),
        (read_events, EVENT.format("depth,depth_unit", "2500,m"), {"depth_km": [2.5]}),
        (read_layers, "top_elevation_km,vp_km_s\n1,4\n-2,6", {"top_m": [-1000, 2000]}),
        (read_layers, "# depths in ft; velocities in ft/s\ntop,vs\n0,1000\n10,2000", {"top_m": [0, 3.048]}),
        (read_layers, "top_m,vs_m_s,vp_vs\n0,200,3", {"vp_m_s": [600]}),
        (read_layers, "top_m,vs_m_s,poisson\n0,200,0.25", {"vp_m_s": [200 * 3**0.5]}),
        (read_picks, f"# All times are JST\n{PICK}", {"time_s": [10]}),
        (read_picks, f"# Times in local time (UTC+9)\n{PICK}", {"time_s": [10]}),
        (read_picks, f"# time zone: Asia/Tokyo\n{PICK}", {"time_s": [10]}),
        (read_picks, "station,phase,time,time_zone\nA,P,1970-01-01T09:00:10,+09:00", {"time_s": [10]}),
        (read_picks, "station,phase,date_jst,time\nA,P,1970-01-01,09:00:10", {"time_s": [10]}),
        (read_picks, "# uncertainties in ms\n" + PICKS.format("uncertainty", 20, 50), {"uncertainty_s": [0.02, 0.05]}),
        (read_picks, "# take-off from up\n" + PICKS.format("takeoff_deg", 30, 100), {"takeoff_deg": [150, 80]}),
        (read_picks, PICKS.format("amplitude,unit", "0.002,m", "0.5,m"), {"amplitude": [2, 500]}),
        (read_picks, PICKS.format("weight", 0.5, 0), {"weight": [1, 0]}),
        (read_picks, PICKS.format("weight", 0.5, 1), {"uncertainty_s": [0.1, 0.05]}),
        (read_picks, PICKS.format("weight_code", 0, 4), {"weight": [1, 0]}),
        (read_picks, PICKS.format("weight,residual_s", "0,3.1", "1,0.1"), {"weight": [0, 1]}),
        (read_picks, PICKS.format("status", "rejected", "reviewed"), {"weight": [0, 1]}),
    ],
)
def test_what_a_table_says_of_its_data_is_followed(read, text, wanted, save):
    with collect_findings() as found:
        table = read(save(text))
    assert found == []
    for name, values in wanted.items():
        assert table[name].tolist() == pytest.approx(values, nan_ok=True)


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_curve, "f_hz,c_m_s,type\n2,400,phase\n2,300,group", "line 3.*group velocity.*only phase"),
        (read_curve, "period_s,Group velocity (km/s)\n20,3", "group velocity.*only phase"),
        (read_curve, f"# Rayleigh group velocities\n{CURVE}", "group velocity.*only phase"),
        (read_curve, "f_hz,c_m_s,type\n2,400,love", "not a kind of velocity.*column wave"),
        (read_curve, "f_hz,c_m_s,branch\n2,400,Rayleigh\n2,300,Love", "line 3, column branch.*wave love"),
        (read_curve, "f_hz,c_m_s,measured\n2,400,group", "column measured.*type group"),
        (read_curve, f"# Rayleigh and Love waves\n{CURVE}", "line 1.*wave of the points open"),
        (read_curve, f"Love Field airport\n{CURVE}", "wave of the points open"),
        (read_curve, f"#rayleigh 0\n#rayleigh 1\n{CURVE}", "line 2.*mode of the points open"),
        (read_curve, f"# a higher mode\n{CURVE}", "mode of the points open"),
        (read_curve, f"{CURVE}# Love waves\n", "line 4.*wave of the points open"),
        (read_curve, "# mode 1 is the fundamental\nf_hz,c_m_s,mode\n2,400,1", "count the modes from 1"),
        (read_curve, "# Love waves\nf_hz,c_m_s,wave\n2,400,rayleigh", "contradicts the column"),
        (read_curve, f"# Dispersion (group) of the site\n{CURVE}", "group velocity"),
        (read_curve, "period_s,U_km_s\n20,3", "group velocity"),
        (read_curve, "f_hz,c_m_s,component\n2,400,T", "wave love"),
        (read_curve, "# errors are 2 sigma\nf_hz,c_m_s,sigma_m_s\n2,400,9", "one standard deviation"),
        (read_stations, "# levelled by us in feet\n" + STATIONS.format("elevation", 10, 20), "speaks of 'feet'"),
        (read_stations, "# azimuth from east\n" + STATIONS.format("azimuth_deg", 10, 20), "clockwise from north"),
        (read_picks, f"# Swarm of 2020, JST\n{PICK}", "offset from UTC"),
        (read_curve, "f_hz,vr_m_s,vl_m_s\n2,400,380", "two curves"),
        (read_curve, f"# velocities in ft/s\n{CURVE}", "line 1.*'ft/s', but"),
        (read_stations, "# units: feet\nstation,x_m,y_m\nA,1,2", "'feet', but"),
        (read_stations, "station,x,y,unit\nA,1,2,m\nB,1,2,km", "line 3, column unit"),
        (read_stations, "station,x,y,elev\n,m,m,yd\nA,1,2,3", "'yd' cannot be converted"),
        (read_stations, "# Site B, coordinates in km\nA 0 0\nB 1.5 2", "'km', but.*line of column names"),
        (read_stations, "# longitude is positive west\nstation,lat,lon\nA,37,121", "longitude_deg_w"),
        (read_stations, "# z up\n" + STATIONS.format("z_down_m", 0, 50), "contradicts"),
        (read_events, EVENT.format("z_km", 2.5), "up or down"),
        (read_events, EVENT.format("depth_km", -25), "above the highest mountain.*positive downward"),
        (read_events, "# depths below the surface\n" + EVENT.format("depth_km", 2), "must count from sea level"),
        (read_layers, "z_m,vs_m_s\n-30,600\n-10,400\n0,200", "up or down"),
        (read_layers, "# depth vs\n0 0.2\n5 0.4", "S velocities"),
        (read_layers, "# depths in m\n0 1.5\n20 2.4", "'m', but"),
        (lambda path: read_layers_below(path, "sea level"), "top_m_bgl,vp_m_s\n0,900", "must count from sea level"),
        (lambda path: read_layers_below(path, "the ground"), "top_m_bsl,vp_m_s\n0,900", "must count from the ground"),
        (read_picks, f"# Local time\n{PICK}", "offset from UTC.*time_zone"),
        (read_picks, f"# times in CST\n{PICK}", "offset from UTC"),
        (read_picks, PICKS.format("tz", "+01:00", "+02:00"), "line 3.*time zone"),
        (read_picks, "# amplitudes in counts\n" + PICKS.format("amplitude", 1, 2), "'counts'"),
        (read_picks, PICKS.format("amplitude,unit", "1,m/s", "2,m/s"), "'m/s'"),
        (read_picks, PICKS.format("amplitude,amplitude_type", "1,IAML", "2,IAML"), "Wood-Anderson"),
        (read_picks, "# amplitudes are peak-to-peak\n" + PICKS.format("amplitude", 1, 2), "zero to peak"),
        (read_picks, PICKS.format("weight", 0, 2), "weight_code.*relative_weight"),
    ],
)
def test_what_cannot_be_followed_is_refused(read, text, message, save):
    with pytest.raises(InputError, match=rf"table\.csv.*{message}"):
        read(save(text))


@pytest.mark.parametrize(
    ("read", "text", "code"),
    [
        (read_stations, STATIONS.format("z_m", 0, 50), "vertical_assumed"),
        (read_stations, STATIONS.format("depth_m", 0, -50), "depths_negative"),
        (read_stations, STATIONS.format("borehole_depth_m", 0, 50), "column_unused"),
        (read_stations, STATIONS.format("elevation_m,z_m", "9,0", "9,50"), "column_unused"),
        (read_events, EVENT.format("depth_km", -3), "depths_negative"),
        (read_picks, PICKS.format("amplitude_nm", 1, 2), "column_unused"),
        (read_curve, "f_hz,slowness_s_m,slowness_std_s_m\n2,0.002,0.0001", "column_unused"),
        (read_curve, "wavelength [m]\tc_mean [m/s]\tc_low [m/s]\tc_up [m/s]\n2\t110\t108\t112", "sigma_assumed"),
    ],
)
def test_what_may_be_meant_otherwise_is_told(read, text, code, save):
    with collect_findings() as found:
        read(save(text))
    assert [finding.code for finding in found] == [code]


@pytest.mark.parametrize(
    "note",
    [
        "Surveyed by the Geophysics Group in March, 3 km north of the town",
        "North array, down by the river",
        "Downloaded 2024-01-31 10:00 JST",
        "Time of export: 10:00:00 CET",
        "Converted from feet and from local time",
        "Sensors are 2 m below the ground; depth errors in ft",
        "Depth(s) and elevation(s) from the GPS survey",
        "Times are UTC. Elevations in m above sea level. West longitudes are negative, x east and y north",
        "The fundamental frequency is 2 Hz",
        "Phase velocities of Rayleigh waves, not group velocities",
        "Pick times from EQT, FAST list",
        "Rayleigh 12 March",
        "S wave profile, in situ",
    ],
)
def test_other_comments_change_nothing(note, save):
    for read, text in {
        read_curve: CURVE,
        read_picks: PICK,
        read_events: EVENT.format("depth_km", 3),
        read_stations: STATIONS.format("elevation_m,depth_m,unit", "5,0,B12", "7,2,A7"),
        read_layers: "top_m,vs_m_s,unit\n0,200,clay\n5,400,sand\n",
    }.items():
        with collect_findings() as found:
            pd.testing.assert_frame_equal(read(save(f"# {note}\n{text}")), read(save(text)))
        assert found == []


def test_a_workbook_has_notes_too(save):
    book = openpyxl.Workbook()
    for row in (["Love waves"], ["velocities in km/s"], ["frequency_hz", "velocity"], [2, 0.4]):
        book.active.append(row)
    book.save(content := io.BytesIO())
    assert read_curve(save(content.getvalue()))[["wave", "velocity_m_s"]].values.tolist() == [["love", 400]]


def test_a_name_that_says_love_needs_a_column_that_does(saved):
    with pytest.raises(InputError, match="name suggests the wave love"):
        read_curve(saved(CURVE, "site_love.csv"))
    assert set(read_curve(saved(f"# Love\n{CURVE}", "site_love.csv")).wave) == {"love"}


def test_the_campaign_names_the_zone_of_local_time(save):
    assert read_bulletin(save(f"# local time\n{PICK}"), "Asia/Tokyo")[1].time_s.tolist() == [10]


def test_locating_refuses_a_z_of_unknown_sense(tmp_path, plan):
    (tmp_path / "stations.csv").write_text(STATIONS.format("z_m", 0, 50))
    (tmp_path / "picks.csv").write_text(PICK)
    (tmp_path / "campaign.yaml").write_text("seismicity: {a: {picks: picks.csv, stations: stations.csv, model: 6}}")
    with pytest.raises(InputError, match=r"z of stations\.csv could count up or down"):
        plan(tmp_path / "campaign.yaml")


def test_a_curve_against_wavelength_is_its_authors(field):
    with collect_findings():
        curve = read_curve(field / "formats/curves/Oysand_dc.txt")
    reference = read_curve(field / "oysand/reference/dispersion.csv")
    found = np.interp(reference.frequency_hz, curve.frequency_hz, curve.velocity_m_s)
    np.testing.assert_allclose(found, reference.velocity_m_s, rtol=1e-3)
