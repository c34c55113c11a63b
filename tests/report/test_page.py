"""A study's page."""

import pandas as pd

from seismake import Finding
from seismake.report._page import Page
from seismake.report._style import new_figure


def test_users_text_stays_text_on_a_page():
    name = '<script>"$x^$ {{x}}'
    page = Page(name, "Test")
    page.headline(name, name, name)
    page.section(name, name)
    figure, axes = new_figure()
    axes.set(title=name, xscale="log", xlim=(1, 50))
    page.figure(figure, "a", name, name)
    page.table(pd.DataFrame({name: [name]}), name)
    page.methods(name, [name])
    assert "<script" not in page.render([Finding(name, name, (name,))])
    assert {"1", "2", "5", "10", "20"} <= {label.get_text() for label in axes.get_xticklabels()}
