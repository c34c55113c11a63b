"""Station lists and velocity models in the forms of the location programs."""

import contextlib
import random

import numpy as np
import pytest

from seismake._core.errors import InputError
from seismake._core.findings import collect_findings
from seismake.formats._bulletins.hypodd import read_differential_times
from seismake.formats._bulletins.models import parse_program_layers
from seismake.formats._bulletins.reversals import read_reversals
from seismake.formats._stations.positions import read_stations
from seismake.formats._stations.program_lists import parse_program_stations
from seismake.formats._tables.layers import read_layers

DECK = """\
RESET TEST(02)=500.0

  AMJ 3609.00N13645.00E 620
  SUR 3330.00S 7115.00W -70

  5.500  0.000
  6.100  4.000

   5.  50. 100. 1.75
"""
HASH_ROWS = (("AMJ", "EHZ", 36.15, 136.75, 620), ("SUR", "???", -33.5, -71.25, -70))
STATIONS = {
    "hypodd": "AMJ 36.1500 136.7500 620\nSUR -33.5000 -71.2500 -70\n",
    "hypoinverse": "".join(
        f"AMJ   KZ  EH{axis}  36  9.0000 136 45.0000E 620\nSUR   KZ  EH{axis}  33 30.0000S 71 15.0000  -70\n"
        for axis in "ZNE"
    ),
    "old hypoinverse": "AMJ  36  9.00 136 45.00E 620\nSUR  33 30.00S 71 15.00W -70\n",
    "hypo71": DECK,
    "seisan": "  AMJ 3609000N13645000E 620\n- SUR 3330.00S 7115.00W  70\n",
    "nonlinloc": "GTSRCE AMJ LATLON 36.15 136.75 0 0.62\n# south\nLOCSRCE SUR LATLONDS 33 30 0 S 71 15 0 W 0 -0.07\n",
    "hash": "".join(
        f"{code:<4} {channel} {'A PLACE':<32}{north:9.5f} {east:10.5f} {up:5d} 1976/06/01 3000/01/01 KZ\n"
        for code, channel, north, east, up in HASH_ROWS
    ),
    **{
        f"hash {width}": "".join(
            f"KZ  {code:<5} {channel}{'  -- A place':<{width}}{north:9.5f} {east:10.5f} {up:5d} 1999/11/16 3000/01/01\n"
            for code, channel, north, east, up in HASH_ROWS
        )
        for width in (37, 47)
    },
    "win": "#s 86/06/12 08:59\n#s AMJ U 6.2 0.05 0.0 0.0 0.0 0.0 36.15000 136.75000 620\n"
    "#s SUR . 7.2 0.05 0.0 0.0 0.0 0.0 -33.50000 -71.25000 -70\n",
}
MODELS = {
    "hypoinverse": "Two layers\n 5.50 0.00\n 6.10 4.00\n",
    "hypo71": DECK,
    "hypodd": "* IDAT IPHA\n2 3 150\n* NLAY RATIO\n2 1.75\n* TOP\n0.0 4.0\n5.5 6.1\n* CID\n1\n",
    "hypodd 2": "hypoDD_2\n* IMOD\n1\n0.0 4.0 -9\n5.5 6.1 -9\n1.75 1.75 -9\n* CID\n0\n",
    "nonlinloc": "VGTYPE P\nLAYER 0.0 5.5 0 3.142857 0 2.7 0\nLAYER 4.0 6.1 0 3.485714 0 2.7 0\n",
    "taup": "0 5.5 3.142857 2.7\n4 5.5 3.142857 2.7\nmantle\n4 6.1 3.485714 2.7\n",
    "hash": "0.0 5.5\n4.0 5.5\n4.0 6.1\n",
}


@pytest.mark.parametrize("kind", STATIONS)
def test_station_lists(kind, saved):
    stations = read_stations([saved(STATIONS[kind])])
    assert stations.station.tolist() == ["AMJ", "SUR"]
    wanted = [[36.15, 136.75, 620], [-33.5, -71.25, -70]]
    np.testing.assert_allclose(stations[["latitude", "longitude", "elevation_m"]], wanted)


def test_a_broken_station_line_is_named(saved):
    with pytest.raises(InputError, match=r"line 2.*Hypoinverse"):
        read_stations([saved(STATIONS["hypoinverse"].replace("33 30.0000S", "33 3O.0000S"))])


@pytest.mark.parametrize(
    "text",
    [
        "station,latitude,longitude\nAMJ,36.15,136.75\n",
        "station longitude latitude\nAMJ 13.75 42.15\n",
        "# station lon lat\nAMJ 13.75 42.15\n",
        "A 1 1" + " 11111" * 30 + " and words",
        "A 0.00 0.00 0\nB 8.66 5.00 0\nC -8.66 5.00 0\n",
    ],
)
def test_tables_and_arrays_in_metres_are_not_taken_for_hypodd_lists(text, tmp_path):
    assert parse_program_stations(text, tmp_path) is None


@pytest.mark.parametrize("kind", MODELS)
def test_models(kind, saved):
    layers = read_layers(saved(MODELS[kind]))
    assert layers[["top_m", "vp_m_s"]].values.tolist() == [[0, 5500], [4000, 6100]]
    ratio = np.nan if kind in ("hypoinverse", "hash") else 1.75
    np.testing.assert_allclose(layers.vp_m_s / layers.vs_m_s, ratio, rtol=1e-6)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("0.0 4.0\n10.0 6.0\n", "vz"),
        ("Gradient\n 4.00 0.00\n 6.0010.00\n", "model.crt"),
        ("LAYER 0 4.0 0.2 2.3 0.1 2.7 0\nLAYER 10 6.0 0 3.3 0 2.7 0\n", "control.in"),
        ("35.5 139.5 30.0\n    0  TEST\n4.0 6.0\n10.0\n5.0 100.0 100.0 30.0\n", "struct.tbl"),
    ],
)
def test_a_gradient_keeps_its_vertical_time(text, name, saved):
    layers = read_layers(saved(text, name))
    assert (layers.top_m.iloc[-1], layers.vp_m_s.iloc[-1]) == (10_000, 6000)
    assert (np.diff(layers.top_m) / layers.vp_m_s[:-1]).sum() == pytest.approx(np.log(6 / 4) / 0.2)
    assert layers.vp_m_s.pct_change().max() < 0.025


@pytest.mark.parametrize("text", ["top_km vs_km_s\n0 3.1\n4 3.5\n", "Depth (km)\tVs (km/s)\n0\t3.1\n4\t3.5\n"])
def test_a_table_is_not_taken_for_a_programs_model(text, tmp_path):
    assert parse_program_layers(text, tmp_path) is None


def test_any_damage_gives_a_result_or_a_clear_error(saved, damaged):
    path, read = saved(""), 0
    cases = [(text, lambda text: parse_program_stations(text, path)) for text in STATIONS.values()]
    cases += [(text, lambda text: parse_program_layers(text, path)) for text in MODELS.values()]
    cases += [("# 1 2 0.25\nAMJ 0.75 0.9 P\n", lambda text: read_differential_times(saved(text)))]
    cases += [("AMJ  19700102 19700103\n", lambda text: read_reversals(saved(text)))]
    for sample, parse in cases:
        for text in damaged(sample, random.Random(sample), 80):
            with contextlib.suppress(InputError), collect_findings():
                read += parse(text) is not None
    assert read > 200
