"""Every demo page in a real browser."""

from pathlib import Path
from urllib.parse import unquote, urlparse

import pytest

from seismake.cli._analyses import ANALYSES

pytestmark = pytest.mark.slow

PHONE = {"width": 360, "height": 740}


@pytest.mark.parametrize("section", ANALYSES)
def test_pages_are_whole_offline_and_fit_a_phone(browser, demo, section):
    results = demo(section)
    reports = sorted(results.glob(f"{section}/*/report.html"))
    assert reports
    for path in [results / "index.html", *reports]:
        page = browser.new_page(viewport=PHONE)
        errors, requests = [], []
        page.on("console", lambda message, errors=errors: errors.append(message.text))
        page.on("pageerror", lambda error, errors=errors: errors.append(str(error)))
        page.on("request", lambda request, requests=requests: requests.append(request.url))
        page.goto(path.as_uri())
        assert errors == []
        assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
        assert page.evaluate("[...document.images].filter(image => !image.naturalWidth).length") == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
        links = {Path(unquote(urlparse(url).path)) for url in page.evaluate("[...document.links].map(a => a.href)")}
        assert [link for link in links if not link.is_file()] == []
        if path in reports:
            for figure in page.query_selector_all("figure:has(img)"):
                kinds = {Path(link.inner_text()).suffix for link in figure.query_selector_all("a")}
                assert ".pdf" in kinds
                assert kinds & {".csv", ".nc"}
            assert page.query_selector("section:last-of-type#methods li")
        else:
            assert set(reports) <= links
        page.close()


@pytest.mark.parametrize("section", ANALYSES)
def test_products_have_units_named_dimensions_and_a_version(demo, section):
    import netCDF4

    products = sorted((demo(section) / section).rglob("*.nc"))
    assert products
    for path in products:
        with netCDF4.Dataset(path) as product:
            assert product.format_version >= 1, path
            assert not [name for name in product.dimensions if name.startswith("dim_")], path
            numbers = [v for v in product.variables.values() if v.dtype is not str and "dtype" not in v.ncattrs()]
            assert [v.name for v in numbers if v.dtype.kind in "iuf" and "units" not in v.ncattrs()] == [], path
