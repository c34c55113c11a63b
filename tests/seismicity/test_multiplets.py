"""Correlation and templates on a simulated swarm, against its truth."""

import numpy as np
import pandas as pd
import pytest

from seismake._core.findings import collect_findings
from seismake.formats._bulletins.hypodd import differential_lines, hypodd_ids, read_differential_times
from seismake.seismicity import locate, relocate
from seismake.seismicity._correlation.correlate import correlate
from seismake.seismicity._correlation.settings import CorrelateSettings, TemplateSettings
from seismake.seismicity._correlation.stored import for_relocation, times_table
from seismake.seismicity._study.simulation.multiplet_study import START_S, MultipletStudy, errors_km
from seismake.seismicity._study.simulation.multiplets import fault_swarm, with_truth
from seismake.seismicity._templates.threshold import threshold_of

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]
SETTINGS = CorrelateSettings()


@pytest.fixture(scope="module")
def study():
    random = np.random.default_rng(11)
    time_s = START_S + 30 + 12 * np.arange(150) + random.uniform(0, 6, 150)
    magnitude = np.where(np.arange(150) % 3, random.uniform(-0.5, 0.2, 150), random.uniform(0.3, 1.8, 150))
    return MultipletStudy(11, fault_swarm(random, time_s, magnitude, 8), 1900, 0.3, 5.8)


@pytest.fixture(scope="module")
def located(study):
    catalog, arrivals = locate(study.picks, study.swarm.stations, study.model)
    return catalog.assign(
        magnitude=catalog["event_id"].map(study.swarm.events.set_index("event_id")["magnitude"])
    ), arrivals


@pytest.fixture(scope="module")
def windows(study, located):
    return study.windows(*located, SETTINGS)


@pytest.fixture(scope="module")
def found(located, windows):
    return correlate(located[0], windows, SETTINGS)


def test_differential_times_are_the_earlier_events_less_the_later_ones(study, located, found):
    times = times_table(found.times)
    wrong_s = abs(study.time_errors_s(times, located[0]))
    assert (times["event_id_1"].astype(int) < times["event_id_2"].astype(int)).all()
    assert np.median(wrong_s) < 0.005
    assert np.mean(wrong_s > 0.03) < 0.02


def test_positions_are_five_times_nearer_than_by_picks_and_their_errors_hold(study, located, found):
    times = for_relocation(found.times, located[0], 0.005)
    before, after = (
        errors_km(relocate(*located, study.model, None, None, own), study.swarm.events) for own in (None, times)
    )
    assert before["miss_km"].median() > 5 * after["miss_km"].median()
    assert after[["across_held", "depth_held"]].mean(axis=None) > 0.75


def test_later_events_cost_their_own_pairs_and_change_no_result(located, windows, found):
    early = correlate(located[0][:40], windows, SETTINGS)
    again = correlate(located[0], windows, SETTINGS, early.correlated)
    assert again.correlated.n_new == 10 * SETTINGS.neighbours
    assert again.times.identical(found.times)
    assert again.correlated.to_dataset().identical(found.correlated.to_dataset())


def test_an_event_without_records_costs_that_event(located, windows):
    with collect_findings() as findings:
        found = correlate(located[0], windows.take(np.flatnonzero(windows.table["event_id"] != "4")), SETTINGS)
    assert [(each.code, each.subjects, each.level) for each in findings] == [
        ("event_records_missing", ("4",), "warning")
    ]
    assert found.sites.attrs["n_events"] == 49


def test_two_sources_of_unlike_waves_are_two_families(study, located, windows):
    other = MultipletStudy(12, study.swarm, 1900, 0.3, 5.8).windows(*located, SETTINGS)
    parts = (
        each.take(np.flatnonzero((each.table["event_id"].astype(int) % 2) == k))
        for k, each in enumerate((windows, other))
    )
    mixed = type(windows).joined(part.to_dataset() for part in parts)
    families = correlate(located[0], mixed, CorrelateSettings(family_correlation=0.7)).families
    assert len(families) > 25
    assert ((families["event_id"].astype(int) % 2).groupby(families["family"]).nunique() == 1).all()


def test_dt_cc_reads_back(tmp_path, located, found):
    times = times_table(found.times)
    (tmp_path / "dt.cc").write_text("".join(differential_lines(times, hypodd_ids(located[0]["event_id"]))))
    back = read_differential_times(tmp_path / "dt.cc")
    keys = ["event_id_1", "event_id_2", "station", "phase"]
    assert back[keys].to_numpy().tolist() == times[keys].to_numpy().tolist()
    assert back["dt_s"].to_numpy() == pytest.approx(times["dt_s"], abs=1e-5)


@pytest.mark.parametrize(("n_stations", "share"), [(8, 0.9), (1, 0.5)])
def test_each_small_event_is_found_once_with_its_magnitude(study, located, n_stations, share):
    own = study if n_stations == 8 else MultipletStudy(11, study.swarm.at_stations(1), 1900, 0.3, 5.8, spoil=False)
    table = with_truth(own.detections(*located, None, TemplateSettings())[0], study.swarm)
    new, old = table[table["new"]], table[~table["new"]]
    assert table["true_id"].notna().all()
    assert table["true_id"].is_unique
    assert (old["event_id"] == old["true_id"]).all()
    assert len(new) >= share * 100
    assert (new["magnitude"] - new["true_magnitude"]).abs().median() < 0.1
    assert (new["placed_by"] == "correlation").any() == (n_stations == 8)


def test_spoiled_noise_gives_no_detection(study, located):
    settings = TemplateSettings(max_templates=10)
    assert study.later(7200).search(study.templates(*located, settings), settings).found.fits.empty


def test_a_templates_fits_do_not_depend_on_the_others(study, located):
    templates = study.templates(*located, TemplateSettings(max_templates=3))
    together, alone = study.fits(templates), study.fits(templates[1:2])
    together = together.take(np.flatnonzero(together.fits["digest"] == templates[1].digest))
    pd.testing.assert_frame_equal(together.fits, alone.fits, check_exact=True)


def test_reversed_templates_raise_the_threshold_where_noise_is_not_gaussian_and_seldom_elsewhere():
    random = np.random.default_rng(0)
    # The peaks of a Gaussian series are a Poisson process in Rice's count.
    days = np.sqrt(2 * np.log(700 * 86400 / random.exponential(size=(1000, 30)).cumsum(axis=1)))
    plain, heavy = (np.array([threshold_of(700, 86400, 0.01, k * day) for day in days]) for k in (1, 1.3))
    assert np.mean(plain[:, 1] > plain[:, 0]) < 0.005
    assert np.mean(heavy[:, 1] > 1.29 * heavy[:, 0]) > 0.9
