"""Geopsy's, dinver's and swprepost's files, against swprepost itself."""

import numpy as np
import pandas as pd
import pytest
import swprepost

from seismake import InputError, findings_of
from seismake.earth import LayeredModel
from seismake.formats import read_curve, read_layers
from seismake.formats._tables.geopsy import curve_files, models_text

pytestmark = pytest.mark.filterwarnings("ignore::seismake._core.findings.InputWarning")

NUMBERS = ["frequency_hz", "velocity_m_s", "sigma_m_s"]
POINTS = np.array([[2.5, 812.5, 130.0], [5.0, 431.0, 21.5], [12.25, 190.0, 3.8]])
MODELS = [
    LayeredModel([0, 7.5, 32.5], [500, 1350, 2000], [200, 210.5, 1000], [1700, 1900, 2500]),
    LayeredModel([0, 12], [400, 1800], [150, 700], [1750, 2100]),
]


def saved(tmp_path, content, name="file.txt"):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return tmp_path / name


def ground(model, **more):
    return swprepost.GroundModel([*np.diff(model.top_m), 0], *model.columns[1:], **more)


def labels(curve):
    return set(zip(curve["wave"], curve["mode"], strict=True))


@pytest.mark.parametrize("version", ["2.10.1", "3.4.2"])
def test_a_dinver_target_of_swprepost_is_read(tmp_path, version):
    swprepost.ModalTarget(*POINTS.T).to_txt_dinver(tmp_path / "target.txt", version)
    curve = read_curve(tmp_path / "target.txt")
    assert curve[NUMBERS].to_numpy() == pytest.approx(POINTS)
    assert labels(curve) == {("rayleigh", 0)}


@pytest.mark.parametrize(
    ("description", "label"), [([("love", 1)], ("love", 1)), ([("rayleigh", 0), ("rayleigh", 1)], ("rayleigh", -1))]
)
def test_a_csv_of_swprepost_is_read(tmp_path, description, label):
    swprepost.ModalTarget(*POINTS.T, description).to_csv(tmp_path / "target.csv")
    curve = read_curve(tmp_path / "target.csv")
    assert curve[NUMBERS].to_numpy() == pytest.approx(POINTS)
    assert labels(curve) == {label}


def test_the_modes_of_gpdc_are_read(tmp_path):
    slow, fast = (swprepost.DispersionCurve(POINTS[:, 0], factor * POINTS[:, 1]) for factor in (1, 2))
    swprepost.DispersionSet(3, 0.5, {0: slow, 1: fast}, {0: slow}).write_to_txt(tmp_path / "modes.txt")
    curve = read_curve(tmp_path / "modes.txt").set_index(["wave", "mode"])
    assert set(curve.index) == {("rayleigh", 0), ("rayleigh", 1), ("love", 0)}
    assert curve.loc[("rayleigh", 1), "velocity_m_s"].to_numpy() == pytest.approx(2 * POINTS[:, 1])


def test_swprepost_and_we_read_the_curves_that_we_write(tmp_path):
    one = pd.DataFrame(POINTS, columns=NUMBERS)
    curves = pd.concat([one.assign(wave="rayleigh", mode=0, sigma_m_s=np.nan), one.assign(wave="love", mode=1)])
    paths = {name: saved(tmp_path, content, name) for name, content in curve_files(curves).items()}
    as_csv = swprepost.ModalTarget.from_csv(paths["swprepost_love_1.csv"])
    for target in (as_csv, swprepost.ModalTarget.from_txt_dinver(paths["dinver_love_1.txt"])):
        assert pytest.approx(POINTS) == np.array([target.frequency, target.velocity, target.velstd]).T
    assert as_csv.description == (("love", 1),)
    modes = swprepost.DispersionSet.from_geopsy(paths["geopsy_curves.txt"])
    assert np.array([modes.rayleigh[0].velocity, modes.love[1].velocity]) == pytest.approx(POINTS.T[[1, 1]])
    for form in ("dinver_{}.txt", "swprepost_{}.csv"):
        again = pd.concat(read_curve(paths[form.format(name)]) for name in ("rayleigh_0", "love_1"))
        pd.testing.assert_frame_equal(again, curves, check_dtype=False)
    assert labels(read_curve(paths["geopsy_curves.txt"])) == labels(curves)


def test_swprepost_reads_the_models_that_we_write(tmp_path):
    suite = swprepost.GroundModelSuite.from_geopsy(saved(tmp_path, models_text(MODELS)))
    for theirs, ours in zip(suite.gms, MODELS, strict=True):
        assert np.array([theirs.tk, theirs.vp, theirs.vs, theirs.rh]) == pytest.approx(
            np.array([[*np.diff(ours.top_m), 0], *ours.columns[1:]])
        )
        assert theirs.vs30 == pytest.approx(ours.average_vs_m_s(30))


def test_of_swpreposts_models_the_best_is_read(tmp_path):
    suite = [
        ground(model, identifier=n, misfit=misfit)
        for n, (model, misfit) in enumerate(zip(MODELS, (0.9, 0.4), strict=True))
    ]
    swprepost.GroundModelSuite.from_list(suite, sort=False).write_to_txt(tmp_path / "suite.txt")
    layers = read_layers(tmp_path / "suite.txt")
    pd.testing.assert_frame_equal(layers, MODELS[1].to_frame())
    assert [finding.code for finding in findings_of(layers)] == ["model_chosen"]


def test_a_model_with_comments_and_quality_factors(tmp_path):
    text = "# Layers\n3\n# Thickness(m), Vp (m/s), Vs (m/s) and density (kg/m3)\n7.5  500  200 1700 50 25\n"
    text += "25 1350 210.5 1900 50 25\n# The half-space\n0 2000 1000 2500 100 50\n"
    pd.testing.assert_frame_equal(read_layers(saved(tmp_path, text)), MODELS[0].to_frame())


def test_a_files_name_gives_the_labels_that_its_comments_do_not(tmp_path):
    curve = read_curve(saved(tmp_path, "2 0.002 1.05 1\n3 0.003 1.05 0\n4 0.004 1.05 1\n", "site_love_1.txt"))
    assert labels(curve) == {("love", 1)}
    assert curve["velocity_m_s"].tolist() == [500, 250]
    assert {finding.code for finding in findings_of(curve)} == {"label_assumed", "row_incomplete"}


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_curve, "2 500\n4 250\n", "No row names the columns"),
        (read_curve, "nan 0.001 1.05\n2 0.002 1.05\n4 0.004 1.05\n", "No row names the columns"),
        (read_curve, "2 0.5\n4 0.25\n", "No row names the columns"),
        (read_curve, "# period slowness\n2 0.002\n4 0.004\n", "no unit"),
        (read_curve, "# group slowness\n2 0.002\n4 0.004\n", "group"),
        (read_curve, "# higher mode\n2 0.002\n4 0.004\n", "leaves the mode"),
        (read_curve, "2 0.002\n4 0.004\n6 0.005\n\n4 0.002\n6 0.003\n", "line 5.*start again"),
        (read_curve, "2 0.002 25\n4 0.004 12\n", "line 1.*neither a factor"),
        (read_curve, "2 0.002 0.05\n4 0.004 0.05\n", "line 1.*neither a factor"),
        (read_curve, "2 0.002 1.05\n4 0.004 1.05\n6 0.00", "line 3.*2 values"),
        (read_curve, "# Layered model 1: value=1\n2 0.002\n# Layered model 2: value=1\n3 0.003\n", "several models"),
        (read_layers, "3\n5 500 200 1700\n0 2000 1000 2500\n", "line 1.*should have 3 layers"),
        (read_layers, "2\n5 200 500 1700\n0 1000 2000 2500\n", "line 2.*no possible layer"),
    ],
)
def test_what_could_be_misread_is_refused(tmp_path, read, text, message):
    with pytest.raises(InputError, match=message):
        read(saved(tmp_path, text))


@pytest.mark.parametrize(
    ("given", "reference"),
    [
        ("wghs/published/nz_wghs_rayleigh_0.txt", "wghs/reference/site_curve.csv"),
        ("formats/curves/Oysand_dc.txt", "oysand/reference/dispersion.csv"),
    ],
)
def test_published_curves(field, given, reference):
    expected = pd.read_csv(field / reference)[NUMBERS].to_numpy()
    assert read_curve(field / given)[NUMBERS].to_numpy() == pytest.approx(expected, rel=2e-3)
