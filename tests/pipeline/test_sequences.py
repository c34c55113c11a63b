"""After changes and accidents in any order, an update gives the bytes of a run from scratch, and keeps every edit."""

import contextlib
import os
import random
import shutil
import signal
import subprocess

import pytest

pytestmark = pytest.mark.slow

POLES = "* NETWORK : XX\n* STATION : {}\n* CHANNEL : BHZ\nZEROS 3\nPOLES 2\n-0.2 0.2\n-0.2 -0.2\nCONSTANT {}\n"


def add_day(site, rng):
    site.add(site.record(rng.choice([2, 5, 6]), rng.choice([0, 7, 23.9]), rng.randrange(99)))


def delete_day(site, rng):
    for path in rng.choice([files for day in range(1, 7) if (files := site.files(day))][1:] or [[]]):
        path.unlink()


def cut_file_short(site, rng):
    path = rng.choice(sorted(site.folder.glob("records/**/XX.*")))
    path.write_bytes(path.read_bytes()[: rng.randrange(2000, 15000)])


def add_late_file(site, rng):
    rng.choice(site.record(1, 12.3, minutes=10)).write(str(path := site.folder / "records" / "late"), "SAC")
    os.utime(path, (1e8, 1e8))


def change_setting(site, rng):
    site.set(
        rng.choice(["fk: {loading: 0.04}", "windows: {transient_ratio: 3}", "exclude: [S4]", "spac: {anisotropy: 0.2}"])
    )


def move_station(site, rng):
    table = site.folder / "stations.csv"
    table.write_text(table.read_text().replace("S0,0.0", f"S0,{rng.choice([1.0, 2.0])}"))


def change_responses(site, rng):
    (site.folder / "responses").mkdir(exist_ok=True)
    for number in range(5):
        (site.folder / "responses" / f"{number}.pz").write_text(POLES.format(f"S{number}", rng.choice([1e8, 2e8])))
    site.set("responses: responses")


def kill_run(site, rng):
    """At any moment: while it plans, or some time after a job has ended."""
    with site.start(stderr=subprocess.DEVNULL) as process:
        for _ in range(rng.choice([0, 0, 1, 2, 5])):
            process.stdout.readline()
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(rng.uniform(0, 1.5))
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, rng.choice([signal.SIGKILL, signal.SIGKILL, signal.SIGINT]))
        process.communicate()


def copy_all(site, rng):
    old = site.folder.rename(site.folder.with_name("old"))
    shutil.copytree(old, site.folder, symlinks=True, copy_function=shutil.copy)
    shutil.rmtree(old)


def skew_dates(site, rng):
    for path in sorted(site.folder.rglob("*")):
        os.utime(path, (date := rng.choice([0, 1e9, 4e9]) + rng.random(), date))


def edit_result(site, rng):
    name = rng.choice(["dispersion.csv", "report.html", "summary.json", "arrays/array/spac.nc"])
    with (site.results / "microtremor" / "site" / name).open("ab") as file:
        file.write(edit := b"edit %d" % rng.randrange(10**9))
    site.edits.append(edit)


def lose_mount(site, rng):
    (site.folder / "disk").rename(site.folder / "unmounted")
    before = site.digests(site.results / "microtremor")
    assert "leads nowhere" in site.run(status=2).stderr
    assert site.digests(site.results / "microtremor") == before
    (site.folder / "unmounted").rename(site.folder / "disk")


CHANGES = [add_day, delete_day, cut_file_short, add_late_file, change_setting, move_station, change_responses]
ACCIDENTS = [kill_run, kill_run, kill_run, copy_all, skew_dates, skew_dates, edit_result, edit_result, lose_mount]


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEISMAKE_TEST_SEQUENCES", "1"))))
def test_an_update_after_random_changes_and_accidents_is_what_a_fresh_run_gives(site, seed):
    rng, site.edits = random.Random(seed), []
    (site.folder / "disk").mkdir()
    site.record(9, 3).write(str(site.folder / "disk" / "all.mseed"), "MSEED")
    (site.folder / "records" / "archive").symlink_to("../disk")
    site.run()
    steps = [*CHANGES, change_responses, *ACCIDENTS]
    rng.shuffle(steps)
    while steps:
        for step in steps[:6]:
            step(site, rng)
        del steps[:6]
        assert site.status().keys() == site.run("--cores", 2).jobs
    elsewhere = os.environ | {"TZ": "Asia/Kathmandu", "LC_ALL": "C", "PYTHONHASHSEED": "7", "OMP_NUM_THREADS": "2"}
    site.run("--results", site.folder / "fresh", "--cores", 1, env=elsewhere)
    copies = {name for name in site.digests() if ".edited-" in name}
    assert dict(item for item in site.digests().items() if item[0] not in copies) == site.digests(site.folder / "fresh")
    kept = b"".join((site.results / name).read_bytes() for name in copies)
    assert [edit for edit in site.edits if edit not in kept] == []
    assert len(copies) <= len(site.edits)
