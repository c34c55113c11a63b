"""Time series, regions and the frequency-magnitude law."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

from seismake._core.errors import InputError
from seismake._core.findings import findings_of
from seismake._core.time import day_start_s, iso
from seismake.report._page import Page
from seismake.seismicity._catalog.series import best_positions, intervals, series
from seismake.seismicity._catalog.settings import Region, SeriesSettings
from seismake.seismicity._magnitude.gutenberg_richter import gutenberg_richter
from seismake.seismicity._study.pages.series import add_series

FIJI = {"west": Region(latitude=-17, longitude=179.99, radius_km=5, max_depth_km=20)}


def catalog(**columns):
    days = ["1969-12-30", "1970-01-01", "1970-01-31", "1970-03-01"]
    events = pd.DataFrame({"event_id": list("abcd"), "time_s": map(day_start_s, days), "latitude": -17.0})
    events = events.assign(longitude=[180, -179.97, -179.95, 180], depth_km=[5, 6, 7, 30], magnitude=[2, 4, np.nan, 0])
    return events.assign(**{"status": "located", **columns})


def detected(random, count, b_value, blur):
    """Magnitudes that follow the law, of which half are missed at M 1."""
    magnitudes = random.exponential(1 / (b_value * np.log(10)), 60 * count)
    return magnitudes[random.random(len(magnitudes)) < ndtr((magnitudes - 1) / blur)][:count]


def test_counts_and_moment_by_month_in_a_region_across_180_degrees():
    counts, regions = series(catalog(), FIJI, SeriesSettings(interval="month"))
    everything, west = (counts[counts.region == name] for name in ("all", "west"))
    assert [iso(time_s)[:10] for time_s in west.time_s] == ["1969-12-01", "1970-01-01", "1970-02-01", "1970-03-01"]
    assert (everything["count"].tolist(), west.cumulative_count.tolist()) == ([1, 2, 0, 1], [1, 2, 2, 2])
    assert west.cumulative_moment_n_m.iloc[-1] == pytest.approx(10**12.1 + 10**15.1)
    assert regions[["n_events", "max_magnitude", "median_depth_km"]].values.tolist() == [[4, 4, 6.5], [2, 4, 5.5]]


def test_only_located_events_count_and_at_their_relocated_places():
    moved = catalog(longitude=180.0, status=["located", "located", "located", "no neighbours"], depth_km=1.0)
    events = best_positions(catalog(status=["too few picks", "located", "located", "located"]), moved)
    assert events[["event_id", "depth_km"]].values.tolist() == [["b", 1], ["c", 1], ["d", 30]]


@pytest.mark.parametrize(
    ("span_s", "interval"), [(0, "minute"), (1e5, "hour"), (1e7, "day"), (1e8, "week"), (1e9, "month"), (3e9, "year")]
)
def test_the_interval_follows_the_span(span_s, interval):
    name, starts_s = intervals(np.array([1e9, 1e9 + span_s]), "auto")
    assert name == interval and len(starts_s) <= 401 and starts_s[0] <= 1e9
    assert interval != "week" or pd.Timestamp(starts_s[0], unit="s").day_name() == "Monday"


def test_too_many_intervals_are_refused():
    with pytest.raises(InputError, match="Choose a longer"):
        intervals(np.array([0, 1e9]), "minute")


@pytest.mark.parametrize(
    ("b_value", "count", "blur", "step"), [(1, 300, 0.2, 0.1), (0.7, 3000, 0.3, 0.01), (1.4, 3000, 0.1, 0.1)]
)
def test_b_values_are_unbiased_and_their_errors_honest(b_value, count, blur, step):
    random = np.random.default_rng(count)
    laws = pd.DataFrame(
        gutenberg_richter((detected(random, count, b_value, blur) / step).round() * step) for _ in range(100)
    )
    laws = laws.dropna()
    assert len(laws) > 90
    assert laws.b_value.mean() == pytest.approx(b_value, rel=0.04)
    assert 0.8 <= ((laws.b_value - b_value).abs() <= 1.645 * laws.b_sigma).mean() <= 0.99
    assert 1 + blur <= laws.completeness.median() <= 1.2 + 2 * blur


@pytest.mark.parametrize("step", [0.1, 0.5])
def test_an_exact_law_above_a_given_completeness(step):
    centres = np.arange(2, 8, step)
    magnitudes = np.repeat(centres, np.round(1e5 * 10 ** (-1.2 * (centres - 2))).astype(int))
    law = gutenberg_richter(magnitudes, completeness=2.5)
    assert (law.completeness, law.completeness_sigma, law.n_complete) == (2.5, 0, (magnitudes > 2.49).sum())
    assert law.b_value == pytest.approx(1.2, abs=0.003)
    assert law.b_sigma == pytest.approx(1.2 / np.sqrt(law.n_complete), rel=0.2)


@pytest.mark.parametrize(
    ("magnitudes", "note"),
    [
        (np.linspace(1, 3, 49), "too few magnitudes: 49 of 50"),
        (np.full(500, 2.0), "span less"),
        (np.random.default_rng(0).uniform(1, 1.9, 5000), "span less"),
        (np.random.default_rng(0).normal(2, 0.5, 60), "too few events above completeness"),
    ],
)
def test_no_b_value_without_grounds(magnitudes, note):
    law = gutenberg_richter(magnitudes)
    assert np.isnan(law.b_value) and note in law.note


@pytest.mark.parametrize(
    ("events", "figures"),
    [
        (catalog(), 2),
        (catalog(magnitude=np.nan, depth_km=np.nan).head(1), 1),
        (catalog(status="no"), 0),
        (catalog()[:0], 0),
    ],
)
def test_the_report(events, figures):
    page = Page("swarm", "Seismicity")
    tables = series(events, FIJI)
    summary = add_series(page, events, None, *tables, FIJI)
    assert len(page.files) == 2 * figures
    assert summary["regions"]["all"]["n_events"] == (events.status == "located").sum()
    told = [(finding.code, finding.subjects) for finding in findings_of(tables)]
    assert told == [("region_empty", ("west",))] * (figures == 1)
