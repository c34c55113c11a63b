"""Crashes, a full disk, a second run, failing studies, and files that are not ours."""

import contextlib
import json
import os
import pty
import resource
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from seismake.pipeline._run.index import INDEX_FILES

pytestmark = pytest.mark.slow


def test_after_kills_and_a_full_disk_a_plain_run_gives_the_clean_bytes(site, finished):
    shutil.rmtree(site.results)
    # No file may grow past this size, so writes fail part of the way, as on a full disk.
    full = site.run(status=1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000)))
    assert "cut_windows" in full.stderr
    assert Path(full.stderr.split("Log: ")[1].splitlines()[0]).is_file()
    clean = finished.digests()
    # First the command alone, which leaves its jobs running; then all its processes.
    for kill, delay_s in ((os.kill, 0.3), (os.killpg, 0.0), (os.killpg, 0.8)):
        with site.start() as process:
            assert process.stdout.readline().startswith("[1/")
            time.sleep(delay_s)
            kill(process.pid, signal.SIGKILL)
        assert all(digest == clean[name] for name, digest in site.digests().items() if name not in INDEX_FILES)
    site.run()
    assert site.digests() == clean


def test_a_second_run_is_refused_and_an_interrupt_leaves_the_last_report_marked(site, finished):
    site.set("windows: {transient_ratio: 5}")
    with site.start(stderr=subprocess.PIPE) as first:
        first.stdout.readline()
        os.killpg(first.pid, signal.SIGSTOP)
        try:
            assert "another run is already at work" in site.run(status=2).stderr
        finally:
            os.killpg(first.pid, signal.SIGCONT)
        os.killpg(first.pid, signal.SIGINT)
        said = first.communicate(timeout=120)[1]
    assert said.strip().startswith("Interrupted.")
    assert first.returncode == 1
    assert "did not finish" in (site.results / "index.html").read_text()
    study = site.results / "microtremor" / "site"
    assert "Out of date." in (study / "report.html").read_text()
    assert "out_of_date" in json.loads((study / "summary.json").read_bytes())
    assert not (study / "provenance.json").exists()
    site.campaign.write_text(finished.campaign.read_text())
    site.run()
    assert site.digests() == finished.digests()


def test_a_failing_day_and_a_bad_study_do_not_stop_the_rest(site):
    source = site.copy_installation()
    script = source.parent / "scripts" / "microtremor" / "scan_wavenumbers.py"
    fault = "\nreal = main\ndef main(job):\n    assert job.wildcards['day'] != '2021-03-01', 'boom'\n    real(job)\n"
    script.write_text(script.read_text() + fault)
    site.campaign.write_text(site.campaign.read_text() + "  lost: {waveforms: nowhere}\n")
    done = site.run(status=1, env=os.environ | {"PYTHONPATH": str(source)})
    assert done.jobs == {"scan_wavenumbers 03", "scan_wavenumbers 04"}
    assert "scan_wavenumbers array 2021-03-01 failed: AssertionError: boom" in done.stderr
    assert "no file matches 'nowhere'" in done.stderr
    assert not (site.results / "microtremor" / "site" / "provenance.json").exists()


@pytest.mark.parametrize(
    "name", ["index.html", "sites.csv", "microtremor/site/arrays/array/days/2021-03-06/windows.nc"]
)
def test_a_file_of_someone_else_is_never_replaced(site, name):
    site.add(site.record(6, 9))
    (site.results / name).parent.mkdir(exist_ok=True)
    (site.results / name).write_text("mine")
    assert f"{name}: a result belongs here, but seismake did not write" in site.run(status=2).stderr
    assert (site.results / name).read_text() == "mine"


def test_an_edited_result_is_kept_and_made_again_under_a_progress_bar(site, finished):
    study = site.results / "microtremor" / "site"
    (study / "dispersion.csv").write_text("mine")
    (study / "figures" / "notes.txt").write_text("mine")
    next(study.glob("figures/*.png")).unlink()
    assert site.status().keys() == {"join_curves", "report_microtremor"}
    terminal, child = pty.openpty()
    with site.start(stdout=child, env=os.environ | {"TERM": "xterm", "COLUMNS": "120"}) as process:
        os.close(child)
        shown = b""
        try:
            while part := os.read(terminal, 4096):
                shown += part
        except OSError:  # How Linux says that the other end has closed.
            pass
    os.close(terminal)
    assert process.returncode == 0
    assert "━" in shown.decode()
    assert b" left" in shown
    extra = site.digests().keys() - finished.digests().keys()
    assert [(site.results / name).read_text() for name in extra] == ["mine", "mine"]
    assert finished.digests().items() <= site.digests().items()


def test_without_a_home_to_write_in_the_cache_goes_under_the_results(site):
    homeless = {name: value for name, value in os.environ.items() if name != "SEISMAKE_CACHE"}
    assert "Nothing to do" in site.run(env=homeless | {"HOME": os.devnull, "XDG_CACHE_HOME": ""}).stdout
    assert list((site.results / ".seismake" / "cache").iterdir())


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux ties a process to its parent")
def test_no_process_outlives_a_killed_command(site):
    site.set("windows: {transient_ratio: 5}")
    with site.start() as process:
        process.stdout.readline()
        assert len(session_of(process.pid)) >= 3, "the command, Snakemake and the job server"
        process.kill()
    # Only a bound on waiting: the kernel ends them at once.
    for _ in range(600):
        if not session_of(process.pid):
            break
        time.sleep(0.1)
    assert session_of(process.pid) == []


def session_of(leader):
    """The living processes of a session."""
    members = []
    for path in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):
            state, _, _, session = path.read_text().rpartition(")")[2].split()[:4]
            members += [path.parent.name] * (int(session) == leader and state != "Z")
    return members
