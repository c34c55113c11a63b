"""However a table was saved, it gives the clean file's result."""

import csv
import io
import re
from datetime import UTC, datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

from seismake import InputError
from seismake._core.findings import collect_findings
from seismake.formats._stations.positions import read_stations
from seismake.formats._tables.curve import read_curve
from seismake.formats._tables.events import read_event_table
from seismake.formats._tables.layers import read_layers
from seismake.formats._tables.picks import read_pick_table
from seismake.formats._tables.writer import write_table

CLEAN = {
    read_stations: "network,station,latitude,longitude,elevation_m\n"
    "NA,0252,64.5,-17.125,1381\nZ7,1E5,64.75,-16.25,688.5\n",
    read_layers: "top_km,vp_km_s,vs_km_s\n0,5.3,2.75\n1.5,5.655,2.8\n",
    read_curve: "frequency_hz,velocity_m_s,sigma_m_s\n0.8259,1052.9,172.21\n2.5,934.64,15\n",
    read_event_table: "event_id,time,latitude,longitude,depth_km\n007,2016-10-14T00:00:10.5,37.25,-121.5,6.3\n"
    "NA,2016-10-02T13:01:02.25,37.5,-121.75,7\n",
    read_pick_table: "event_id,station,phase,time,uncertainty_s\n007,NA,P,2016-10-14T00:00:10.5,0.05\n"
    "007,0252,S,2016-10-02T13:01:02.25,0.1\n",
}


def utc(*parts):
    return datetime(*parts, tzinfo=UTC).timestamp()


def header(change):
    return lambda text: change(text.partition("\n")[0]) + "\n" + text.partition("\n")[2]


def dates(form):
    return lambda text: re.sub(r"(\d{4})-(\d\d)-(\d\d)T", form, text)


def workbook(text):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Data")
    sheet.append(["Survey of 2016"])
    for row in csv.reader(io.StringIO(text)):
        sheet.append(row)
        for cell in sheet[sheet.max_row]:
            if re.fullmatch(r"0\d+", cell.value):
                cell.value, cell.number_format = int(cell.value), "0" * len(cell.value)
            elif re.fullmatch(r"-?[\d.]+", cell.value):
                cell.value = float(cell.value)
            elif cell.value.startswith("2016"):
                cell.value = datetime.fromisoformat(cell.value)
    book.save(content := io.BytesIO())
    return content.getvalue()


SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 with tabs and no mark": lambda text: text.replace(",", "\t").encode("utf-16-le"),
    "shift-jis": lambda text: f"白山の観測点\n{text}".encode("cp932"),
    "windows-1252": lambda text: f"Estações à 20°\n{text}".encode("cp1252"),
    "windows line ends": lambda text: text.replace("\n", "\r\n"),
    "old mac line ends": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "quoted decimal commas": lambda text: re.sub(r"(-?[\d:T-]+)\.(\d+)", r'"\1,\2"', text),
    "separator line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "spaces": lambda text: text.replace(",", "   "),
    "spaces, also in times": lambda text: re.sub(r"(?<=\d)T", " ", text.replace(",", " ")),
    "aligned with tabs": lambda text: header(lambda line: line.replace("\t", "\t\t"))(text.replace(",", "\t")),
    "bars": lambda text: text.replace(",", "|"),
    "spaces around values": lambda text: text.replace(",", " , "),
    "all quoted": lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text),
    "capitals": header(str.upper),
    "names as words": header(lambda line: re.sub(r"_(k?m)_s", r" (\1/s)", line).replace("_", " ").title()),
    "short names": header(
        lambda line: (
            line.replace("latitude,longitude", "lat,lon").replace("station", "sta").replace("elevation_m", "elev")
        )
    ),
    "commented header": lambda text: "# " + text,
    "title with the same words": lambda text: f"The station, time, frequency and depth of each of them\n\n{text}",
    "comments": lambda text: text.replace("\n", "\n# one, two, three, four, five, six, seven\n"),
    "code fence": lambda text: f"```csv\n{text}```\n",
    "empty rows": lambda text: text.replace("\n", "\n\n,,\n  \n"),
    "empty columns": lambda text: text.replace("\n", ",,,\n"),
    "empty columns below the header only": lambda text: text.replace("\n", ",,,\n").replace(",,,", "", 1),
    "unknown column": lambda text: text.replace("\n", ",remark\n"),
    "reversed columns": lambda text: "\n".join(",".join(line.split(",")[::-1]) for line in text.split("\n")),
    "repeated header": lambda text: text + text.partition("\n")[0],
    "dashes for units": header(lambda line: line + "\n,-,-"),
    "totals": lambda text: text + "Total,,\n",
    "typographic minus": lambda text: text.replace(",-", ",−"),
    "minus after": lambda text: re.sub(r",-([\d.]+)", r",\1-", text),
    "minus as brackets": lambda text: re.sub(r",-([\d.]+)", r",(\1)", text),
    "full-width digits": lambda text: text.replace("5", "５"),
    "thousands commas": lambda text: re.sub(r",1(381|052\.9)", r',"1,\1"', text),
    "thousands spaces": lambda text: re.sub(r",1(381|052\.9)", ",1\u00a0\\1", text),
    "day first": dates(r"\3/\2/\1 "),
    "month first": dates(r"\2/\3/\1 "),
    "points in dates": dates(r"\3.\2.\1 "),
    "slashes in dates": dates(r"\1/\2/\3 "),
    "month's name": dates(r"\3 Oct \1 "),
    "japanese dates": dates(r"\1年\2月\3日 "),
    "date and time apart": lambda text: dates(r"\1-\2-\3,")(text).replace(",time", ",date,time"),
    "a column for each part of the time": lambda text: re.sub(r"(?<=\d)[-T:](?=\d)", ",", text).replace(
        ",time", ",year,month,day,hour,min,sec"
    ),
    "xlsx": workbook,
}


@pytest.mark.parametrize("how", SAVED)
def test_every_way_of_saving_gives_the_clean_result(how, save):
    for read, text in CLEAN.items():
        clean = read(save(text))
        with collect_findings() as found:
            pd.testing.assert_frame_equal(read(save(SAVED[how](text))), clean, check_exact=True)
        assert found == []


def test_clean_values(save):
    stations, layers, curve, events, picks = (read(save(text)) for read, text in CLEAN.items())
    assert stations[["network", "station", "longitude"]].values.tolist() == [
        ["NA", "0252", -17.125],
        ["Z7", "1E5", -16.25],
    ]
    assert layers.iloc[1, :3].tolist() == [1500, 5655, 2800]
    assert curve.iloc[0].tolist() == [0.8259, 1052.9, 172.21, "rayleigh", 0]
    assert events.iloc[0, :5].tolist() == ["007", utc(2016, 10, 14, 0, 0, 10, 500000), 37.25, -121.5, 6.3]
    assert picks.station.tolist() == ["NA", "0252"]
    assert picks.time_s[1] == utc(2016, 10, 2, 13, 1, 2, 250000)


@pytest.mark.parametrize(
    "text",
    [
        "sta,lat,lon\nA,0°30.6'S,17°07.5'W",
        "sta,lat,lon\nA,-0 30 36,-17 07 30",
        "sta;lat;lon\nA;S 0 30,6;W 17 7,5",
        "sta,lat,lon\nA,0S30.60,17W07.50",
        "sta,lat,lon\nA,0° 30′ 36″ S,-17:07:30",
        "sta,lat,lon\nA,-0d30m36s,17d07m30sW",
        "sta,lat,lon\nA,南緯0度30分36秒,西経17度7分30秒",
        "sta,lat,lon\nA,-0.51,342.875",
        "sta,lat,lon\nA,0.51 S,-1.7125E+01",
        "sta,Lat (°S),Lon (°W)\nA,0.51,17.125",
        "sta,lat_deg,lat_min,lon_deg,lon_min\nA,-0,30.6,-17,7.5",
        "sta,lat,lat_min,NS,lon,lon_min,EW\nA,0,30.6,S,17,7.5,W",
    ],
)
def test_degrees_and_minutes(text, save):
    assert read_stations(save(text))[["latitude", "longitude"]].values.tolist() == [[-0.51, -17.125]]


@pytest.mark.parametrize(
    "text",
    [
        "top,vs\nm,km/s\n0,0.2\n12.5,0.45",
        "top,vs\n0 m,200 m/s\n12.5 m,450 m/s",
        "Thickness [m],Vs [m/s]\n12.5,200\n,450",
        "top_km,vp_m_s,vp/vs\n0,400,2\n0.0125,900,2",
    ],
)
def test_units_and_other_forms_of_layers(text, save):
    assert read_layers(save(text))[["top_m", "vs_m_s"]].values.tolist() == [[0, 200], [12.5, 450]]


@pytest.mark.parametrize(
    ("name", "cell", "zone"),
    [
        ("time", "2016-10-14T00:00:10.5Z", "Asia/Tokyo"),
        ("time", "2016-10-14 09:00:10.5+09:00", None),
        ("time", "2016-10-14 09:00:10.5", "Asia/Tokyo"),
        ("time", "2016-10-14 02:00:10.5", "Europe/Rome"),
        ("time (JST)", "2016-10-14 09:00:10.5", None),
        ("time_utc", "2016-10-14 00:00:10.5", "+09:00"),
        ("time", "Oct 14 2016 12:00:10.5 AM", None),
        ("time", "20161014000010.5", None),
        ("time", "2016-288T00:00:10.5", None),
        ("time", "2016-10-13T23:59:60.5", "-00:00"),
        ("timestamp", "1476403210.5", "Asia/Tokyo"),
    ],
)
def test_times(name, cell, zone, save):
    expected_s = utc(2016, 10, 14, 0, 0, 0 if ":60" in cell else 10, 500000)
    assert read_pick_table(save(f"station,phase,{name}\nA,P,{cell}"), zone).time_s.tolist() == [expected_s]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("白山", "cp932"),
        ("白山", "euc_jp"),
        ("A山", "cp932"),
        ("Bérénice", "cp1252"),
        ("Estação", "cp1252"),
        ("O’Hara", "cp1252"),
    ],
)
def test_names_survive_a_legacy_encoding(name, encoding, save):
    with collect_findings() as found:
        assert read_stations(save(f"station,x_m,y_m\n{name},0,0".encode(encoding))).station[0] == name
    assert [finding.code for finding in found] == ["encoding_guessed"]


@pytest.mark.parametrize(
    "text",
    [
        "trace_id,start_time,end_time,peak_time,peak_value,phase\n"
        "CI.CCC.,2019-07-06T03:19:59Z,2019-07-06T03:20:01Z,2019-07-06T03:20:00.25Z,0.9,P\n"
        "CI.CCC.,2019-07-06T03:20:03Z,2019-07-06T03:20:05Z,2019-07-06T03:20:04Z,0.6,S",
        "station_id,begin_time,phase_index,phase_time,phase_score,phase_type,file_name,phase_amplitude\n"
        "CI.CCC..BH,2019-07-06T03:19:00,6025,2019-07-06T03:20:00.250,0.9,P,a.mseed,1e-6\n"
        "CI.CCC..BH,2019-07-06T03:19:00,6400,2019-07-06T03:20:04.000,0.6,S,a.mseed,2e-6",
        ",id,timestamp,prob,amp,type,event_index\n0,CI.CCC..BH,2019-07-06 03:20:00.25,0.9,1e-6,p,-1\n"
        "1,CI.CCC..BH,2019-07-06 03:20:04,0.6,1e-6,s,-1",
        "file_name,network,station,instrument_type,station_lat,station_lon,station_elv,event_start_time,event_end_time,"
        "detection_probability,detection_uncertainty,p_arrival_time,p_probability,p_uncertainty,p_snr,s_arrival_time,"
        "s_probability,s_uncertainty,s_snr\n"
        "a,CI,CCC ,BH,35.5,-117.4,670,2019-07-06 03:20:00,2019-07-06 03:20:09,1,,"
        "2019-07-06 03:20:00.250000,0.9,0.02,9,,,,\n"
        "a,CI,CCC ,BH,35.5,-117.4,670,2019-07-06 03:20:00,2019-07-06 03:20:09,1,,,,,,2019-07-06 03:20:04,0.6,0.02,7",
    ],
    ids=["SeisBench", "PhaseNet", "GaMMA", "EQTransformer"],
)
def test_neural_pickers(text, save):
    with collect_findings() as found:
        picks = read_pick_table(save(text))
    assert found == []
    start_s = utc(2019, 7, 6, 3, 20)
    assert picks[["event_id", "network", "station", "phase", "time_s", "probability"]].values.tolist() == [
        ["", "CI", "CCC", "P", start_s + 0.25, 0.9],
        ["", "CI", "CCC", "S", start_s + 4, 0.6],
    ]
    assert picks[["amplitude", "uncertainty_s"]].isna().all(axis=None)


def test_data_centre_tables(save):
    stations = read_stations(
        save(
            "#Network | Station | Location | Channel | Latitude | Longitude | Elevation | Depth | Azimuth | Dip"
            " | StartTime | EndTime\n"
            "IU|ANMO|00|BH1|34.9459|-106.4572|1700|150|326|0|2012-03-12T20:28:00|2599-12-31T23:59:59\n"
        )
    )
    assert stations.iloc[0][["location", "depth_m", "azimuth_deg"]].tolist() == ["00", 150, 326]
    text = (
        'time,latitude,longitude,depth,mag,magType,id,place\n2019-07-06T03:19:53.040Z,35.77,-117.6,8,7.1,mw,ci1,"a, b"'
    )
    assert read_event_table(save(text)).iloc[0][["event_id", "depth_km", "magnitude"]].tolist() == ["ci1", 8, 7.1]


def test_exports_that_add_or_guard_digits(save):
    picks = read_pick_table(save('event_id,network,station,phase,polarity\n12.0,iv,="0252",P,U\n13.0,IV.,A,p,-1.0'))
    assert picks[["event_id", "network", "station", "polarity"]].values.tolist() == [
        ["12", "IV", "0252", 1],
        ["13", "IV", "A", -1],
    ]


def test_a_curve_from_an_earlier_run_keeps_its_usable_combined_points(save):
    text = "method,period_s,velocity_m_s,usable\nspac,1,200,true\ncombined,0.5,210,true\n"
    text += "combined,4,900,false\ncombined,8,,false"
    assert read_curve(save(text)).iloc[:, :2].values.tolist() == [[2, 210]]


def test_written_text_is_no_formula_and_reads_back(tmp_path):
    names = ["=1+1", "+A", "-A", "@A", "'=A", "<script>", "a b", "$(x)", "{x}", "../x", "白山", 'a,"b"', "0252", "#1"]
    write_table(pd.DataFrame({"station": names, "x_m": -1.5, "y_m": 0.0}), tmp_path / "out.csv")
    rows = list(csv.reader(io.StringIO((tmp_path / "out.csv").read_text(encoding="utf-8"))))
    assert not any(row[0].startswith(tuple("=+-@")) for row in rows)
    assert read_stations(tmp_path / "out.csv").station.tolist() == names


def test_written_times_numbers_and_booleans(tmp_path):
    frame = pd.DataFrame(
        {"time_s": [86399.9996, np.nan], "a": [-0.0001, np.nan], "b": np.float32([0.1, 2]), "usable": [True, False]},
        index=[5, 5],
    )
    write_table(frame, tmp_path / "out.csv", decimals={"a": 2})
    assert (tmp_path / "out.csv").read_text() == "time,a,b,usable\n1970-01-02T00:00:00.000,0,0.1,true\n,,2,false\n"
    write_table(frame[:0], tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text() == "time,a,b,usable\n"


def test_lists_without_a_header(save):
    stations = read_stations(save("A 37.25 -121.5\nB 37.5 -121.75\nC 0 0"))
    assert stations.latitude[:2].tolist() == [37.25, 37.5]
    with pytest.raises(InputError, match="No row names"):
        read_stations(save("A 19940101 19950101\nB 19940101 0"))


def test_the_end_settles_the_order_of_the_start(save):
    assert read_stations(save("station,x_m,y_m,start,end\nA,0,0,01/02/2020,13/02/2020")).start_s[0] == utc(2020, 2, 1)


def test_a_blank_mode_is_left_open_and_a_missing_column_is_the_fundamental(tmp_path):
    (path := tmp_path / "curve.csv").write_text("frequency_hz,velocity_m_s,mode\n5,300,0\n10,200,\n20,250,1\n")
    assert read_curve(path).set_index("frequency_hz")["mode"].to_dict() == {5: 0, 10: -1, 20: 1}
    path.write_text("frequency_hz,velocity_m_s\n5,300\n")
    assert read_curve(path)["mode"].tolist() == [0]
