"""Hover and drag in a real browser, on a page made for the purpose."""

import io

import numpy as np
import pytest
from matplotlib.image import imread

from seismake.formats._yaml import read_yaml
from seismake.report._page import Page
from seismake.report._review import MODE, NAME, X_MAX, X_MIN, Y_MAX, Y_MIN, Action, Curve, Plot, Points, hv_actions
from seismake.report._style import new_figure

pytestmark = pytest.mark.slow

#: Names that are markup, or that YAML would take for something else.
NAMES = ["P1", "007", "</script><img src=x onerror=alert(1)>", "a: b, #c '\"", "null", "__proto__", "港"]
FREQUENCY_HZ = np.geomspace(0.2, 20, 201)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    page = Page("site", "Test", settings={"bands": [{"max_hz": 2}], "points": {"P9": {"trim_hz": [[1, 2]]}}})
    page.section("Plots")
    figure, (_, axes) = new_figure(1, 2)
    axes.plot([5], [300], "s", color="#ff0000")
    axes.plot([10], [200], "s", color="#00ff00")
    axes.set(xscale="log", yscale="log", xlim=(2, 30), ylim=(100, 900), ylabel="A label that moves the axes")
    points = Points(NAMES[2], [5, 10, np.nan], [300, 200, 1], ["± 7 m/s", "", ""], [1, 1, 0], ["usable"] * 3)
    box = {"min_hz": X_MIN, "max_hz": X_MAX, "min_m_s": Y_MIN, "max_m_s": Y_MAX, "as_mode": MODE}
    plot = Plot(axes, "Waves", ("Hz", "m/s"), [points], [Action(f"As mode {MODE}", ("bands",), box, append=True)])
    page.figure(figure, "waves", "A caption.", "waves.csv", [plot])
    hv = 1 + 4 * np.exp(-8 * np.log(FREQUENCY_HZ / 2) ** 2)
    curves = [Curve(name, hv, hv / 1.2, hv * 1.2, [2], name) for name in NAMES]
    curves.append(Curve("none", *np.full((3, len(hv)), np.nan), [np.nan], "too short"))
    page.curves(FREQUENCY_HZ, curves, "Curves.", "hv.csv", hv_actions("points", NAME, verdicts=True))
    path = tmp_path_factory.mktemp("page") / "report.html"
    path.write_text(page.render(), encoding="utf-8")
    return path


def seen(user, colour):
    """Where a colour is on the screen, from its pixels and not from what the page says of its axes."""
    user.area("Waves")
    pixels = imread(io.BytesIO(user.page.screenshot()))[..., :3]
    rows, columns = np.nonzero(abs(pixels - colour).max(axis=-1) < 0.25)
    return columns.mean() + 0.5, rows.mean() + 0.5


def pasted(user, tmp_path):
    (tmp_path / "campaign.yaml").write_text(f"hv:\n  site:\n    start: 2020-01-01\n{user.lines()}", encoding="utf-8")
    return read_yaml(tmp_path / "campaign.yaml")[0]["hv"]["site"]


@pytest.mark.parametrize("screen", ["desk", "phone"])
def test_a_drag_between_two_marks_of_the_picture_gives_their_values(reader, path, screen, tmp_path):
    user = reader(path, screen)
    user.drag(seen(user, (1, 0, 0)), seen(user, (0, 1, 0)))
    edges = [float(user.page.input_value(f"[name={name}]")) for name in ("x_min", "x_max", "y_min", "y_max")]
    assert edges == pytest.approx([5, 10, 200, 300], rel=0.015)
    user.decide("Waves", [(4, 400), (7, 250)], "As mode 1")
    before, entry = pasted(user, tmp_path)["bands"]
    assert before == {"max_hz": "2"}
    assert [float(value) for value in entry.values()] == pytest.approx([4, 7, 250, 400, 1], rel=0.015)
    user.click("Undo")
    assert user.page.locator("#review").is_hidden()


def test_values_show_on_hover_and_an_empty_box_offers_nothing(reader, path):
    user = reader(path)
    user.page.mouse.move(*seen(user, (1, 0, 0)))
    assert user.page.locator("output:visible").inner_text() == f"{NAMES[2]}\n5 Hz, 300 m/s\n± 7 m/s"
    user.page.mouse.move(*user.places("P1", [(2, 5)])[0])
    assert user.page.locator("output:visible").inner_text() == "P1\n2 Hz, 5\n4.17 to 6"
    user.drag(*user.places("Waves", [(12, 800), (20, 500)]))
    assert user.page.get_by_role("button", name="As mode 0").is_disabled()


def test_the_keyboard_alone_makes_a_decision(reader, path, tmp_path):
    user = reader(path)
    user.page.get_by_role("button", name="Review Waves").press("Enter")
    user.page.fill("[name=x_min]", "8")
    user.page.get_by_role("button", name="As mode 1").press("Enter")
    assert list(pasted(user, tmp_path)["bands"][1].values()) == ["8", "30", "100", "900", "1"]


@pytest.mark.parametrize("screen", ["desk", "phone"])
def test_each_curves_decisions_go_under_its_name_whatever_that_is(reader, path, screen, tmp_path):
    user = reader(path, screen)
    for name in NAMES:
        user.decide(name, [(1, 2), (4, 2)], "Reject the point")
        user.click("Next")
    assert user.page.locator(".note-on-curve").inner_text() == "none: too short"
    user.click("Next")
    user.decide("P1", [(1.5, 2), (3, 2)], "Trim")
    user.decide("P1", [(8, 2), (12, 2)], "Trim")
    user.decide("P1", [(1, 2), (4, 2)], "The peak is here")
    points = pasted(user, tmp_path)["points"]
    own = points.pop("P1")
    assert points == {"P9": {"trim_hz": [["1", "2"]]}} | {name: {"accept": False} for name in NAMES[1:]}
    assert np.array([*own.pop("trim_hz"), [*own.values()]], float) == pytest.approx(
        np.array([[8, 12], [1, 4]]), rel=0.03
    )


def test_without_scripts_and_on_paper_the_page_has_its_figures_and_no_controls(reader, path):
    printed = reader(path)
    printed.decide("Waves", [(4, 400), (7, 250)], "As mode 1")
    printed.page.emulate_media(media="print")
    for page in (printed.page, reader(path, java_script_enabled=False).page):
        assert page.locator("img").is_visible()
        assert page.locator(":is(button, input, select, textarea, .plot):visible").count() == 0
