"""A real browser, and a reader's hand on a page."""

import json
import math
import shutil

import pytest
from playwright.sync_api import sync_playwright

OFFLINE = ["--disable-background-networking", "--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND"]
SCREENS = {
    "desk": {"viewport": {"width": 1200, "height": 900}},
    "phone": {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True},
}


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("needs Chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=OFFLINE)


class Reader:
    """Works a page with a mouse, or on a phone with a finger."""

    def __init__(self, browser, path, screen, **options):
        self.page, self.touch = browser.new_page(**SCREENS[screen], **options), screen == "phone"
        self.errors = []
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.goto(path.as_uri())

    def click(self, label):
        self.page.get_by_role("button", name=label, exact=True).first.click()

    def area(self, name, number=0):
        """A plot's place on the screen. On a phone it is enlarged first."""
        plot = self.page.locator(f".plot[data-name={json.dumps(name, ensure_ascii=False)}]").nth(number)
        if self.touch and "held" not in plot.get_attribute("class"):
            self.page.get_by_role("button", name=f"Review {name}", exact=True).nth(number).click()
        plot.evaluate("plot => plot.scrollIntoView({block: 'center'})")
        return plot.bounding_box()

    def places(self, name, points, number=0):
        """Where some values of a plot with logarithmic axes lie on the screen."""
        area = self.area(name, number)
        script = "([name, number]) => plots.filter(plot => plot.name === name).map(({x, y}) => [x, y])[number]"
        limits = [axis["limits"] for axis in self.page.evaluate(script, [name, number])]
        shares = [
            [math.log(value / low) / math.log(high / low) for value, (low, high) in zip(point, limits, strict=True)]
            for point in points
        ]
        return [(area["x"] + across * area["width"], area["y"] + (1 - up) * area["height"]) for across, up in shares]

    def drag(self, start, end):
        if self.touch:
            session = self.page.context.new_cdp_session(self.page)
            middle = [(one + other) / 2 for one, other in zip(start, end, strict=True)]
            for kind, places in (("Start", [start]), ("Move", [middle]), ("Move", [end]), ("End", [])):
                touches = [{"x": x, "y": y} for x, y in places]
                session.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": touches})
        else:
            self.page.mouse.move(*start)
            self.page.mouse.down()
            self.page.mouse.move(*end, steps=2)
            self.page.mouse.up()

    def decide(self, name, corners, label, mode=None, number=0):
        self.drag(*self.places(name, corners, number))
        if mode is not None:
            self.page.fill("[name=mode]", str(mode))
        self.click(label)

    def lines(self):
        assert self.errors == []
        assert self.page.evaluate("document.documentElement.scrollWidth") <= self.page.viewport_size["width"]
        return self.page.input_value("[name=lines]")


@pytest.fixture
def reader(browser):
    """`reader(path, screen)` opens a page."""
    yield lambda path, screen="desk", **options: Reader(browser, path, screen, **options)
    for context in browser.contexts:
        context.close()
