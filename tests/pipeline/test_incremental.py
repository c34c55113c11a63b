"""What re-runs after a change."""

import hashlib
import json
import os
import random
import shutil

import obspy
import pytest

from seismake.formats import read_product

pytestmark = pytest.mark.slow

DAY_RULES = ("cut_windows", "compute_spectra", "scan_wavenumbers")
STUDY_JOBS = {"fit_spac", "stack_peaks", "join_curves", "report_microtremor"}


def jobs_of(*days, rules=DAY_RULES):
    return {f"{rule} {day:02}" for rule in rules for day in days} | STUDY_JOBS


def test_moving_touching_and_renaming_everything_reruns_nothing(site, finished):
    for number, path in enumerate(site.files(1)):
        path.rename(site.folder / "records" / f"renamed {number}")
    shutil.copy(site.files(3)[0], site.folder / "records" / "a second copy")
    shutil.rmtree(site.results / ".snakemake")
    paths = sorted(site.folder.rglob("*"))
    for number, path in enumerate(random.Random(0).sample(paths, len(paths))):
        os.utime(path, (1e9 + number, 1e9 + number))
    done = site.run(env=os.environ | {"PYTHONPATH": str(site.copy_installation())})
    assert "Nothing to do" in done.stdout
    changed = {name for name, _ in site.digests().items() ^ finished.digests().items()}
    assert changed == {"microtremor/site/provenance.json", "microtremor/site/inputs.csv"}


def test_a_file_of_the_same_size_and_date_reruns_its_day(site):
    site.status()
    before = (path := site.files(1)[0]).stat()
    (trace,) = obspy.read(path)
    trace.data = -trace.data
    site.add([trace])
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert path.stat().st_size == before.st_size
    status = site.status()
    assert status.keys() == jobs_of(1)
    assert status["cut_windows 01"] == "records changed"


def test_one_growing_file_per_station_reruns_only_its_new_day(site):
    for early, late, new in zip(site.files(1), site.files(3), site.add(site.record(6, 9)), strict=True):
        early.write_bytes(early.read_bytes() + late.read_bytes() + new.read_bytes()[:-100])
        late.unlink()
        new.unlink()
    assert site.status().keys() == jobs_of(6)


def test_a_window_across_midnight_belongs_to_the_day_before(site):
    site.add(site.record(7, 0, minutes=15))
    assert site.status().keys() == jobs_of(6, 7)


@pytest.mark.parametrize(
    ("line", "jobs", "rule", "why"),
    [
        ("curves: {max_error: 0.1}", {"join_curves", "report_microtremor"}, "join_curves", "curves.max_error"),
        (
            "fk: {loading: 0.05}",
            jobs_of(1, 3, 4, rules=DAY_RULES[2:]) - {"fit_spac"},
            "scan_wavenumbers 01",
            "fk.loading",
        ),
    ],
)
def test_a_setting_reruns_the_rules_that_use_it_and_asking_changes_nothing(site, line, jobs, rule, why):
    before = site.campaign.read_text()
    shutil.rmtree(site.results / ".snakemake")
    site.set(line)
    status = site.status()
    assert status.keys() == jobs
    assert status[rule] == f"settings changed ({why})"
    site.campaign.write_text(before)
    assert site.status() == {}


def test_library_code_reruns_the_rules_that_use_it(site):
    source = site.copy_installation()
    with (source / "seismake" / "report" / "_style.py").open("a") as file:
        file.write("UNUSED = 1\n")
    with (source / "seismake" / "signal" / "_records" / "record.py").open("a") as file:
        file.write("# A comment is no change.\n")
    assert site.status(env=os.environ | {"PYTHONPATH": str(source)}) == {"report_microtremor": "code changed"}


def test_a_station_table_reruns_what_it_changes(site):
    table = site.folder / "stations.csv"
    table.write_text(table.read_text().replace(",", ";") + "UNUSED;500;500\n")
    assert site.status() == {}
    table.write_text(table.read_text().replace("S0;0.0", "S0;3.0"))
    assert site.status().keys() == jobs_of(1, 3, 4)


def test_results_say_what_made_them(finished):
    study = finished.results / "microtremor" / "site"
    provenance = json.loads((study / "provenance.json").read_bytes())
    inputs = [finished.folder / "stations.csv", *finished.files(1), *finished.files(3)]
    assert provenance["input_sha256"] == {
        str(path.relative_to(finished.folder)): hashlib.sha256(path.read_bytes()).hexdigest() for path in inputs
    }
    assert provenance["settings"]["windows"]["length_s"] == 614.4
    assert provenance["packages"]["obspy"] == obspy.__version__
    for path in study.rglob("*.nc"):
        assert {"rule", "made_from", "code_hash", "packages", "settings", "format_version"} <= read_product(
            path
        ).attrs.keys()


def test_a_deleted_day_leaves_nothing_behind_and_dropped_windows_stay_dropped(site):
    for path in site.files(3):
        path.unlink()
    site.campaign.write_text(f"keep_windows: false\n{site.campaign.read_text()}")
    site.set("windows: {transient_ratio: 5}")
    assert site.run().jobs == jobs_of(1)
    days = site.results / "microtremor" / "site" / "arrays" / "array" / "days"
    assert [path.name for path in days.iterdir()] == ["2021-03-01"]
    assert not list(days.rglob("windows.nc"))
    assert site.status() == {}
    site.set("windows: {transient_ratio: 6}")
    assert site.status().keys() == jobs_of(1)
