import fcntl
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
# The workers fill the cores already.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ[name] = "1"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Whatever reads the field campaigns belongs to the second tier."""
    for item in items:
        if "field" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.slow)


def run_seismake(*arguments, status=0, **options):
    """The command in a process of its own. Its `output` is both streams."""
    command = [sys.executable, "-m", "seismake", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=False, **options)
    done.output = done.stdout + done.stderr
    assert done.returncode == status, done.output
    assert "Traceback" not in done.output
    return done


@pytest.fixture(scope="session")
def seismake():
    return run_seismake


@pytest.fixture(scope="session")
def field():
    """The folder of the field campaigns."""
    if not os.environ.get("SEISMAKE_FIELD_DATA"):
        pytest.skip("needs the field campaigns: set SEISMAKE_FIELD_DATA to their folder")
    return Path(os.environ["SEISMAKE_FIELD_DATA"]).absolute()


@pytest.fixture(scope="session")
def shared_results(tmp_path_factory):
    """A folder for runs that several tests look at. SEISMAKE_TEST_RESULTS keeps it for the next time."""
    base = tmp_path_factory.getbasetemp()
    common = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    return Path(os.environ.get("SEISMAKE_TEST_RESULTS") or common / "results").absolute()


@pytest.fixture(scope="session")
def once(shared_results, testrun_uid):
    """`once(name, make)` calls `make` for the first of the parallel workers that asks; the others wait for it."""

    def call(name, make):
        shared_results.mkdir(parents=True, exist_ok=True)
        with (shared_results / f"{name}.lock").open("a+") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            lock.seek(0)
            if testrun_uid not in lock.read():
                make()
                lock.write(testrun_uid)

    return call


@pytest.fixture(scope="session")
def field_study(field, shared_results, once):
    """Runs a field campaign once, holds it to its targets and a verdict, and gives its study's folder."""
    done = {}

    def study(case, verdict="good", name=None):
        results = shared_results / "field" / case
        if case not in done:
            once(case, lambda: run_seismake("run", field / case / "campaign.yaml", "--results", results))
            command = [sys.executable, field / "score.py", field / case, results]
            done[case] = subprocess.run(command, capture_output=True, text=True, check=False)
        assert done[case].returncode == 0, done[case].stdout + done[case].stderr
        folder = next(results.glob(f"[!.]*/{name or case}"))
        summary = json.loads((folder / "summary.json").read_bytes())
        assert summary["verdict"] == verdict, summary["verdict_reasons"]
        return folder

    return study


@pytest.fixture(scope="session")
def demo(shared_results, once):
    """Runs a section's demo once, and gives its results folder. Its campaign is in `demo-data/SECTION` there."""

    def results(section):
        folder = shared_results / "demo" / section
        once(section, lambda: run_seismake("demo", section, "--results", folder))
        return folder

    return results


@pytest.fixture
def plan():
    """Plans a campaign's first study in this process, as `seismake check` does; raises what it would print."""
    from seismake._archive.index import Index
    from seismake.campaign._load import load_campaign
    from seismake.campaign._planning.studies import plan_studies
    from seismake.cli._analyses import ANALYSES

    def first_study(path):
        studies, refused = plan_studies(load_campaign(Path(path), ANALYSES), [], Index())
        for error in refused.values():
            raise error
        return studies[0]

    return first_study
