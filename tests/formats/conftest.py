import pytest

#: One small file of each format, all of one made-up earthquake near Hakusan.
SAMPLES = {
    "hypodd": """\
# 1986  6 11 23 59 58.50  36.1500  136.7500    2.50 1.80  0.12  0.24  0.04      4711
AMJ         1.700   1.000   P
AMJ         3.000  -0.500   S
KMJ         5.250   0.000   P
""",
    "hypoinverse": f"""\
{"198606112359585036  900136E4500  250":<136}      4711D180
AMJ  KZ  EHZ IPU0198606112359 6020        6150ES 2{"":24}  98104{"":10}215
KMJ  KZ  EHZ EPD4198606120000  375
{"4711":>72}
""",
    "hypo71": """\
AMJ IPU0 860611235960.20       61.50ES 2
KMJ EPD4 860611240003.75
                 10
""",
    "nordic": f"""\
 1986  611 2359 58.5 L  36.150 136.750  2.5  TES  2 0.1 1.8LTES{"1":>17}
 ACTION:NEW 86- 6-12  9:00 OP:test STATUS:               ID:19860611235958     I
 STAT SP IPHASW D HRMM SECON CODA AMPLIT PERI AZIMU VELO AIN AR TRES W  DIS CAZ7
 AMJ  SZ IP   0 C 24 0  0.20                             104    0.0110  9.8 215
 AMJ  SN ES   2    0 0  1.50
 AMJ  SN  IAML    24 0  1.90       500.0 0.20
 KMJ  SZ EPg  4 D 2359 63.75

""",
    "nonlinloc": """\
PUBLIC_ID smi:local/4711
AMJ    ?    EHZ  i P      U 19860611 2359 60.2000 GAU  5.00e-02 -1.00e+00 -1.00e+00 -1.00e+00 1
AMJ    ?    EHN  e S      ? 19860612 0000  1.5000 GAU  1.00e-01 -1.00e+00 -1.00e+00 -1.00e+00 1
KMJ    ?    EHZ  e Pg     D 19860612 0001 -56.250 GAU  5.00e-02 -1.00e+00 -1.00e+00 -1.00e+00 0
""",
    "velest": """\
860611 2359 58.50 36.1500N 136.7500E   2.50   1.80    120      0.04  EVID: 4711
AMJ P0  1.70AMJ S1  3.00KMJ P4  5.25

9999
""",
    "seiscomp": """\
<seiscomp xmlns="http://geofon.gfz-potsdam.de/ns/seiscomp3-schema/0.12" version="0.12"><EventParameters>
<pick publicID="p1"><time><value>1986-06-12T00:00:00.2Z</value><uncertainty>0.05</uncertainty></time>
<waveformID networkCode="KZ" stationCode="AMJ"/><polarity>positive</polarity></pick>
<pick publicID="p2"><time><value>1986-06-12T00:00:01.5Z</value><uncertainty>0.1</uncertainty></time>
<waveformID networkCode="KZ" stationCode="AMJ"/></pick>
<pick publicID="p3"><time><value>1986-06-12T00:00:03.75Z</value></time>
<waveformID networkCode="KZ" stationCode="KMJ"/><polarity>negative</polarity></pick>
<origin publicID="o1"><time><value>1986-06-11T23:59:50Z</value></time>
<latitude><value>30</value></latitude><longitude><value>130</value></longitude>
<arrival><pickID>p1</pickID><phase>P</phase></arrival></origin>
<origin publicID="o2"><time><value>1986-06-11T23:59:58.5Z</value></time>
<latitude><value>36.15</value></latitude><longitude><value>136.75</value></longitude><depth><value>2.5</value></depth>
<arrival><pickID>p1</pickID><phase>P</phase><azimuth>215</azimuth><takeOffAngle>104</takeOffAngle></arrival>
<arrival><pickID>p2</pickID><phase>S</phase><timeUsed>true</timeUsed><weight>0.8</weight></arrival>
<arrival><pickID>p3</pickID><phase>Pg</phase><timeUsed>false</timeUsed><weight>1</weight></arrival>
<magnitude publicID="m"><magnitude><value>1.8</value></magnitude></magnitude></origin>
<event publicID="4711"><preferredOriginID>o2</preferredOriginID>
<originReference>o1</originReference><originReference>o2</originReference></event>
</EventParameters></seiscomp>
""",
    "win": """\
#p 860612.085950 M1.8 test
#p 86 06 12 08 59 50
#p 0A01 0 10 150 10 250 +1
#s 86/06/12 08:59                   86/06/12 10:00:00
#s AMJ        U  60.200 0.050  61.500 0.100  20.0 1.00e-06   36.10000  136.70000    620
#s KMJ        D  63.750 0.200   0.000 0.000   0.0 0.00e+00   36.36450  136.50570    -70
#s
#f  86  6 12     8 59  58.500   36.15000  136.75000   2.500   1.8
#f    CONV               .000    7.535      3.722    28.435
""",
    "jma": "J1986061208595850 008 360900 024 1364500 020  25014318v   511   4142TEST REGION              12A\n",
    "quakeml": """\
<?xml version="1.0" encoding="ISO-8859-1"?>
<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" xmlns:q="http://quakeml.org/xmlns/quakeml/1.2">
<eventParameters publicID="smi:test/all"><event publicID="smi:test/query?eventid=4711">
<preferredOriginID>smi:test/o2</preferredOriginID>
<origin publicID="smi:test/o1"><time><value>1986-06-11T23:59:50Z</value></time>
<latitude><value>30</value></latitude><longitude><value>130</value></longitude></origin>
<origin publicID="smi:test/o2"><time><value>1986-06-12T08:59:58.5+09:00</value></time>
<latitude><value>36.15</value></latitude><longitude><value>136.75</value></longitude><depth><value>2500</value></depth>
<arrival publicID="smi:test/a"><pickID>smi:test/p3</pickID><phase>Pg</phase><timeWeight>0</timeWeight></arrival>
</origin>
<magnitude publicID="smi:test/m"><mag><value>1.8</value></mag></magnitude>
<pick publicID="smi:test/p1"><time><value>1986-06-11T23:59:60.2Z</value><uncertainty>0.05</uncertainty></time>
<waveformID networkCode="KZ" stationCode="AMJ"/><phaseHint>P</phaseHint><polarity>positive</polarity></pick>
<pick publicID="smi:test/p2"><time><value>1986-06-11T24:00:01.5Z</value>
<lowerUncertainty>0.05</lowerUncertainty><upperUncertainty>0.15</upperUncertainty></time>
<waveformID networkCode="KZ" stationCode="AMJ"/><phaseHint>S</phaseHint></pick>
<pick publicID="smi:test/p3"><time><value>1986-06-12T00:00:03.75</value></time>
<waveformID networkCode="KZ" stationCode="KMJ"/><polarity>negative</polarity></pick>
</event></eventParameters></q:quakeml>
""",
}


@pytest.fixture(scope="session")
def samples():
    return SAMPLES


@pytest.fixture
def saved(tmp_path):
    """Saves text under a name that tells nothing of its format."""

    def save(text, name="bulletin.txt", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return save


@pytest.fixture(scope="session")
def damaged():
    """Yields copies of a text with pieces replaced, dropped, added or repeated."""
    pieces = [
        *"0123456789 -.+#*\n\t,eEPS",
        "",
        "nan",
        "inf",
        "1e308",
        "1e-320",
        "9" * 30,
        "-999",
        "²",
        "٣",
        "é",
        "\n\n",
    ]

    def copies(text, random, count):
        for _ in range(count):
            copy = text
            for _ in range(random.choice([1, 1, 2, 6])):
                start = random.randrange(len(copy) + 1)
                end = start + random.choice([0, 1, 1, 1, 4, 40, len(copy)])
                copy = copy[:start] + random.choice([*pieces, copy[start - 30 : end]]) + copy[end:]
            yield copy

    return copies


@pytest.fixture
def save(tmp_path):
    def save(content):
        (tmp_path / "table.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / "table.csv"

    return save
