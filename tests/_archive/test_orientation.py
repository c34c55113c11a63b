"""Known ground motion is projected onto a sensor's axes, saved with its metadata, and must come back as it was."""

import numpy as np
import obspy
import pytest
from obspy.core.inventory import Channel, Inventory, Network, Response, Station
from obspy.signal.rotate import rotate2zne

from seismake import InputError
from seismake._archive.index import Index
from seismake._archive.manifest import Manifest
from seismake._core.findings import collect_findings
from seismake._core.layout import plan_file
from seismake._core.plan_file import PlanFile
from seismake.borehole._study import draft as borehole_draft
from seismake.campaign._init.deployments import whole
from seismake.campaign._init.survey import survey_folder
from seismake.campaign._load import load_campaign
from seismake.campaign._planning.study import Study
from seismake.cli._analyses import ANALYSES
from seismake.microtremor._study import draft as microtremor_draft
from seismake.microtremor._study.layouts import day_sensors, find_layouts
from seismake.microtremor._study.plan import plan
from seismake.signal._records.record import component, sensor

START = obspy.UTCDateTime(2024, 1, 1, 23, 59, 30)
RATE_HZ = 20
#: Up, north and east, for a minute across midnight.
GROUND = 1e4 * np.random.default_rng(0).normal(size=(3, 60 * RATE_HZ))
#: Location and channel code, azimuth and dip.
USUAL = {".HHZ": (0, -90), ".HHN": (0, 0), ".HHE": (90, 0)}
STS_2 = {".HHU": (270, -35.264), ".HHV": (30, -35.264), ".HHW": (150, -35.264)}
TRILLIUM = {".HHU": (90, -35.264), ".HHV": (330, -35.264), ".HHW": (210, -35.264)}
SENSORS = {
    "one is vertical": {".DP1": (0, -90), ".DP2": (100, 0), ".DP3": (190, 0)},
    "three points down": {".DP1": (20, 0), ".DP2": (110, 0), ".DP3": (0, 90)},
    "z points down": USUAL | {".HHZ": (0, 90)},
    "triaxial": STS_2,
    "tilted": {".HH1": (0, -70), ".HH2": (0, 20), ".HH3": (90, 0)},
    "a location each": {"01.HNE": (90, 0), "02.HNN": (0, 0), "03.HNZ": (0, -90)},
    "triaxial with a location each": {f"0{n}{code}": way for n, (code, way) in enumerate(TRILLIUM.items())},
}


class Site:
    def __init__(self, folder):
        self.folder, self.channels, self.keys = folder, [], ""
        (folder / "records").mkdir()

    def record(self, axes, format="MSEED", part=slice(None), gains=(1, 1, 1, 1), stated=None, depth_m=0):
        """`stated` is what the metadata say, if it is not the truth."""
        start = START + (part.start or 0) / RATE_HZ
        for (code, (azimuth, dip)), gain in zip(axes.items(), gains, strict=False):
            a, d = np.radians([azimuth, dip])
            counts = gain * np.array([-np.sin(d), np.cos(d) * np.cos(a), np.cos(d) * np.sin(a)]) @ GROUND[:, part]
            location, channel = code.split(".")
            codes = {"network": "XX", "station": "A", "location": location, "channel": channel}
            trace = obspy.Trace(counts.round().astype("i4"), codes | {"sampling_rate": RATE_HZ, "starttime": start})
            azimuth, dip = (stated or axes)[code]
            trace.stats.sac = {"cmpaz": azimuth, "cmpinc": dip + 90}
            trace.write(str(self.folder / "records" / str(len(self.channels))), format)
            response = Response.from_paz([0j, 0j], [-0.1 + 0.1j, -0.1 - 0.1j], gain * 1e8, output_units="COUNTS")
            epoch = {"start_date": start, "end_date": part.stop and START + part.stop / RATE_HZ}
            self.channels.append(
                Channel(channel, location, 36, 137, 0, depth_m, azimuth, dip, response=response, **epoch)
            )
        return self

    def describe(self, format):
        inventory = Inventory([Network("XX", [Station("A", 36, 137, 0, channels=self.channels)])])
        path = self.folder / "metadata"
        if format == "CSV":
            rows = [f"A,{c.location_code or '--'},{c.code},0,0,{c.azimuth},{c.dip}" for c in self.channels]
            path.write_text("\n".join(["station,location,channel,x_m,y_m,azimuth_deg,dip_deg", *rows]))
        elif format == "RDSEED":
            inventory.write(str(path), "SACPZ")
            text = path.read_text().replace("STATION     :", "STATION    (KSTNM):")
            for dip in {channel.dip for channel in self.channels}:
                text = text.replace(f"DIP (SEED)  : {dip}\n", f"DIP               : {dip + 90}\n")
            path.write_text(text)
        else:
            inventory.write(str(path), format, **{"level": "channel"} if format == "STATIONTXT" else {})
        self.keys = f"{'stations' if format in ('CSV', 'STATIONTXT') else 'responses'}: metadata\n"
        return self

    def study(self):
        (path := self.folder / "campaign.yaml").write_text(f"waveforms: records\n{self.keys}microtremor: {{a: {{}}}}")
        return Study(load_campaign(path, ANALYSES), "microtremor", "a", Index(), [])

    def read(self, wanted="ZNE12"):
        """The records that a job gets, by way of a manifest."""
        study = self.study()
        with collect_findings() as findings:
            records = study.records().where(lambda chunk: component(chunk.id) in wanted)
        self.found = {(finding.code, finding.level) for finding in findings}
        self.records, self.sensors = records, study.sensors(records)
        study.manifest("day", records, [(0, 2e9)], PlanFile())
        for name, content in study.plan.items():
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / name).write_bytes(content)
        return Manifest(self.folder / plan_file("microtremor", "a", "day"), PlanFile).read()

    def ground(self):
        """Up, north and east, from the one sensor's records and the azimuths that the planners see."""
        records = sorted(self.read(), key=lambda record: component(record.id) != "Z")
        assert [component(record.id) == "Z" for record in records] == [True, False, False]
        assert len({sensor(record.id) for record in records}) == 1
        headers = {chunk.id: chunk.header for chunk in self.records.chunks}
        arguments = [records[0].samples, 0, -90]
        for record in records[1:]:
            azimuth_deg = self.sensors.position(record.id, record.start_s + 1, headers[record.id], False).azimuth_deg
            arguments += [
                record.samples,
                90 * (component(record.id) in "E2") if azimuth_deg is None else azimuth_deg,
                0,
            ]
        return np.array(rotate2zne(*arguments))


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)


@pytest.mark.parametrize(
    "format",
    [
        "RDSEED",
        "SAC",
        *(pytest.param(name, marks=pytest.mark.slow) for name in ("STATIONXML", "STATIONTXT", "SACPZ", "CSV")),
    ],
)
@pytest.mark.parametrize("kind", SENSORS)
def test_the_dip_decides_in_every_format(site, kind, format):
    if format == "SAC":
        site.record(SENSORS[kind], "SAC")
    else:
        site.record(SENSORS[kind]).describe(format)
    assert abs(site.ground() - GROUND).max() < 2
    assert site.found
    assert site.found <= {("channel_reoriented", "warning"), ("components_joined", "warning")}


@pytest.mark.parametrize("format", ["STATIONXML", "SACPZ", "RDSEED", "CSV"])
def test_a_usual_sensor_is_left_as_it_is(site, format):
    assert abs(site.record(USUAL, "SAC").describe(format).ground() - GROUND).max() < 1
    assert not site.found
    assert not any(chunk.terms for chunk in site.records.chunks)


def test_a_job_that_wants_only_the_vertical_gets_all_axes_at_one_gain(site):
    (vertical,) = site.record(STS_2, gains=(2, 3, -1)).describe("STATIONXML").read("Z")
    counts_per_m_s = site.sensors.response(vertical.id, vertical.start_s).at(1.0).real
    assert abs(vertical.samples / counts_per_m_s * 1e8 - GROUND[0]).max() < 2 + 1e-3 * abs(GROUND[0]).max()


def test_a_gap_in_one_axis_is_a_gap_in_all_components(site):
    site.record({code: STS_2[code] for code in (".HHU", ".HHV")})
    for part in (slice(0, 300), slice(500, None)):
        site.record({".HHW": STS_2[".HHW"]}, part=part)
    before, after = site.describe("CSV").read("Z")
    assert abs(np.r_[before.samples, after.samples] - np.delete(GROUND[0], slice(300, 500))).max() < 2


@pytest.mark.parametrize("change", [450, 777])
def test_cables_swapped_within_a_file_are_followed_by_epoch(site, change):
    site.record(USUAL, part=slice(0, change))
    site.record({".HHZ": (0, 0), ".HHN": (0, 90), ".HHE": (90, 0)}, part=slice(change, None), gains=(1, 5, 1))
    stream = obspy.read(site.folder / "records" / "*").merge()
    for path in list((site.folder / "records").iterdir()):
        path.unlink()
    stream.write(site.folder / "records" / "all", "MSEED")
    (vertical,) = site.describe("STATIONXML").read("Z")
    first, second = site.sensors.epochs(vertical.id, vertical.start_s, vertical.end_s)
    gains = [site.sensors.response(vertical.id, epoch.middle_s).gain for epoch in (first, second)]
    assert (gains[1] / gains[0], first.end_s) == (pytest.approx(5), START.timestamp + change / RATE_HZ)
    assert abs(vertical.samples / np.where(np.arange(GROUND.shape[1]) < change, 1, 5) - GROUND[0]).max() < 1


@pytest.mark.parametrize("axes", [STS_2, TRILLIUM])
def test_u_v_and_w_without_metadata_give_the_vertical_and_the_horizontal_power(site, axes):
    found = site.record(axes).ground()
    assert abs(found[0] - GROUND[0]).max() < 2
    assert abs(np.hypot(*found[1:]) - np.hypot(*GROUND[1:])).max() < 2
    assert site.found == {("orientation_assumed", "doubt")}


def test_two_of_three_leaning_axes_are_no_verticals(site):
    site.record({code: STS_2[code] for code in (".HHU", ".HHV")}).record({"10.HHZ": (0, -90)}).read()
    assert site.records.ids == ["XX.A.10.HHZ"]
    assert site.found == {("channel_unused", "warning")}


@pytest.mark.parametrize(
    ("stated", "format", "level"),
    [
        (dict.fromkeys(USUAL, (0, 0)) | {".HHE": (90, 0)}, "STATIONXML", "warning"),
        (dict.fromkeys(USUAL, (0, -90)) | {".HHE": (90, -90)}, "SAC", "warning"),
        ({".HHZ": (117, 0), ".HHN": (27, 0), ".HHE": (0, -90)}, "SAC", "warning"),
        ({".HHZ": (90, 0), ".HHN": (0, 0), ".HHE": (0, -90)}, "SAC", "doubt"),
    ],
)
def test_dips_that_cannot_be_true_yield_to_the_codes(site, stated, format, level):
    site.record(USUAL, "SAC" if format == "SAC" else "MSEED", stated=stated)
    assert abs((site if format == "SAC" else site.describe(format)).ground() - GROUND).max() < 1
    assert site.found == {("orientation_conflict", level)}


def test_sac_files_without_component_names(site):
    for way in USUAL.values():
        site.record({".": way}, "SAC")
    assert abs(site.ground() - GROUND).max() < 1
    for path in (site.folder / "records").iterdir():
        stream = obspy.read(path)
        del stream[0].stats.sac
        stream.write(str(path), "SAC")
    with pytest.raises(InputError, match=r"XX\.A\.\. .*KCMPNM"):
        site.read()


def test_components_at_different_depths_are_not_joined(site):
    site.record({"00.HHZ": (0, -90)}).record({"10.HHN": (0, 0), "10.HHE": (90, 0)}, depth_m=100)
    with collect_findings(), pytest.raises(InputError, match=r"two horizontals.*XX\.A\.00\.HHZ, XX\.A\.10\.HHE"):
        plan(site.describe("STATIONXML").study())


@pytest.mark.parametrize(
    ("other", "depth_m"),
    [({".EHZ": (0, -90)}, 0), ({f"00.EH{code[-1]}": way for code, way in USUAL.items()}, 100), ({".ENU": (0, -90)}, 0)],
)
def test_hv_takes_the_whole_sensor_at_the_surface(site, other, depth_m):
    site.record({f".EN{code[-1]}": way for code, way in USUAL.items()}).record(other, depth_m=depth_m)
    site.describe("STATIONXML").read()
    (layout,) = find_layouts(site.records.where(lambda chunk: component(chunk.id) == "Z"), site.sensors)
    (chosen,) = day_sensors(site.records.chunks, layout, site.sensors).values()
    assert [channel.id for channel in chosen.channels] == ["XX.A..ENZ", "XX.A..ENN", "XX.A..ENE"]


def test_hv_needs_no_coordinates_although_its_responses_have_dates(site):
    (site.record(USUAL).folder / "A.pz").write_text("* START : 2020-01-01T00:00:00\nZEROS 1\nPOLES 0\nCONSTANT 1e9\n")
    site.keys = "responses: A.pz\n"
    site.read()
    (layout,) = find_layouts(site.records.where(lambda chunk: component(chunk.id) == "Z"), site.sensors)
    assert list(layout.places) == ["XX.A..HH?"]


def test_a_row_for_a_whole_sensor_gives_its_verticals_dip_and_the_azimuth_of_x_if_that_is_north(site):
    axes = {".Z": (0, 90), ".X": (30, 0), ".Y": (120, 0)}
    site.record(axes, "SAC", stated={".Z": (0, -90), ".X": (0, 0), ".Y": (90, 0)})
    (site.folder / "metadata").write_text("station,x_m,y_m,azimuth_deg,dip_deg\nA,0,0,30,90")
    site.keys = "stations: metadata\n"
    assert abs(site.ground() - GROUND).max() < 2


@pytest.mark.parametrize("kind", ["triaxial", "a location each"])
def test_init_takes_such_a_sensor_for_an_hv_station(tmp_path, kind):
    header = {"network": "XX", "station": "A", "sampling_rate": 2, "starttime": START}
    traces = [
        obspy.Trace(row.astype("i4"), header | dict(zip(("location", "channel"), code.split("."), strict=True)))
        for row, code in zip(GROUND, SENSORS[kind], strict=True)
    ]
    obspy.Stream(traces).write(tmp_path / "a", "MSEED")
    survey = survey_folder(tmp_path)
    assert "H/V" in microtremor_draft.claim(survey, whole(survey)).reason
    assert borehole_draft.claim(survey, whole(survey)) is None
