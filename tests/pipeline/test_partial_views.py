"""Nothing is deleted or replaced on the word of a pruned DAG, a missing disk or another campaign."""

import hashlib
import json
import os
import shutil

import pytest

from seismake._archive.files import find_files
from seismake._core.errors import InputError
from seismake.campaign._load import load_campaign
from seismake.cli._analyses import ANALYSES
from seismake.pipeline._run.run import Run

STUDY = "microtremor/site"
slow = pytest.mark.slow


def run_here(campaign, results, replace=False):
    """A run with no job to do, in this process."""
    with Run(load_campaign(campaign, ANALYSES), results, replace) as run:
        run.lock()
        run.plan([])
        run.begin()
        run.finish()
    return run


@pytest.fixture
def two_disks(site):
    """The first day's records lie in `archive`, behind a link."""
    (site.folder / "disk").mkdir()
    for path in site.files(1):
        shutil.move(path, site.folder / "disk")
    (site.folder / "records" / "archive").symlink_to("../disk")
    assert not run_here(site.campaign, site.results).unfinished
    return site


@slow
@pytest.mark.parametrize(("leaves", "cause"), [(None, "leads nowhere"), ("disk", "leads to an empty folder")])
def test_an_unmounted_disk_stops_the_study_and_changes_nothing(two_disks, leaves, cause):
    site, before = two_disks, two_disks.digests()
    (site.folder / "disk").rename(site.folder / "away")
    if leaves:
        (site.folder / leaves).mkdir()
    assert cause in str(run_here(site.campaign, site.results).refused[STUDY])
    assert site.digests() == before
    run = run_here(site.campaign, site.results, replace=True)
    assert not run.refused
    assert "would drop 40% of its records, of 2021-03-01" in run.notices[0]


@slow
def test_an_empty_mount_point_is_no_deletion(site, monkeypatch):
    (mount := site.folder / "records" / "usb").mkdir()
    for path in site.files(1):
        shutil.move(path, mount)
    with monkeypatch.context() as patch:
        patch.setattr(os.path, "ismount", lambda path: path == mount)
        run_here(site.campaign, site.results)
    shutil.rmtree(mount)
    assert "no disk is mounted at records/usb" in str(run_here(site.campaign, site.results).refused[STUDY])


@slow
def test_a_link_that_the_user_removes_is_a_deletion_and_is_announced(two_disks):
    (two_disks.folder / "records" / "archive").unlink()
    run = run_here(two_disks.campaign, two_disks.results)
    assert (len(run.notices), run.refused) == (1, {})
    assert (two_disks.results / STUDY / "arrays/array/days/2021-03-01/sums.nc").exists(), "not yet finished"


@slow
def test_another_campaign_is_refused_but_a_renamed_one_is_not(site, finished):
    run_here(site.campaign, site.results)
    other = site.folder / "other.yaml"
    for settings in ("exclude: [S4]", "waveforms: nowhere"):
        other.write_text(f"{site.campaign.read_text()}    {settings}\n")
        assert STUDY in run_here(other, site.results).refused
        assert site.digests() == finished.digests()
    other.write_text(f"{site.campaign.read_text()}    exclude: [S4]\n")
    assert f"the study of this name from {site.campaign}" in str(run_here(other, site.results).refused[STUDY])
    site.campaign.unlink()
    assert not run_here(other, site.results).refused


@slow
def test_a_refused_study_has_its_report_marked_until_it_is_mended(site, finished):
    site.set("stations: nowhere.csv")
    run_here(site.campaign, site.results)
    assert "out_of_date" in json.loads((site.results / STUDY / "summary.json").read_bytes())
    site.campaign.write_text(finished.campaign.read_text())
    run_here(site.campaign, site.results)
    assert site.digests() == finished.digests()


@slow
def test_provenance_has_the_hash_of_the_table_that_was_read(site):
    table = site.folder / "stations.csv"
    read = hashlib.sha256(table.read_bytes()).hexdigest()
    with Run(load_campaign(site.campaign, ANALYSES), site.results) as run:
        run.lock()
        run.plan([])
        run.begin()
        table.write_text("edited meanwhile")
        with pytest.raises(InputError, match="changed while it was read"):
            run.studies[0].seal()
        run.finish()
    assert json.loads((site.results / STUDY / "provenance.json").read_bytes())["input_sha256"]["stations.csv"] == read


@slow
def test_a_pruned_dag_deletes_nothing_and_finishes_nothing(site, finished):
    assert site.run("--", "--allowed-rules", "all", "join_curves", "--forcerun", "join_curves").jobs == {"join_curves"}
    assert site.digests() == finished.digests()
    site.set("fk: {loading: 0.05}")
    assert "stack_peaks" in site.run("--", "--until", "stack_peaks").jobs
    assert finished.digests().keys() - site.digests().keys() == {
        f"{STUDY}/provenance.json",
        f"{STUDY}/inputs.csv",
    }
    assert site.status().keys() == {"join_curves", "report_microtremor"}


@slow
def test_status_and_check_write_nothing(site, seismake):
    site.add(site.record(6, 9))
    before = site.states()
    assert "cut_windows 06" in site.status()
    seismake("check", site.campaign)
    assert site.states() == before


@pytest.mark.parametrize("text", ["*", ".", "**", "**/*.*", "*/*/*/*"])
@pytest.mark.parametrize("results", ["results", "."])
def test_no_glob_finds_results(tmp_path, results, text):
    records = ["a.mseed", "microtremor/raw/day/b.mseed"]
    made = [".seismake/plan/microtremor/site/x.json", "index.html", "microtremor/site/report.html"]
    for name in [*records, *(f"{results}/{name}" for name in [*made, "microtremor/site/days/windows.nc"])]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    assert find_files(tmp_path, text) == [str(tmp_path / name) for name in records[text.count("/") > 1 :]]
    assert find_files(tmp_path, f"{results}/{made[-1]}") == [str(tmp_path / results / made[-1])]
