"""A small array that has run on three days, the last stretch across midnight, and its finished results."""

import hashlib
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from seismake.simulate import _deployment as deployment

ROOT = Path(__file__).parents[2]
POSITION_M = deployment.spiral_m(5)


class Site:
    """A campaign with its results beside it."""

    def __init__(self, folder, seismake):
        self.folder, self.results, self.campaign = folder, folder / "results", folder / "campaign.yaml"
        self._seismake = seismake

    def record(self, day, hour, seed=0, minutes=20):
        """Records from an hour of a day of March 2021."""
        start_s = deployment.START_S + (day - 1) * 86400 + hour * 3600
        return deployment.simulate(POSITION_M, start_s, minutes * 60, 10, seed + 100 * day)

    def add(self, traces):
        return deployment.write_archive(self.folder, traces)

    def files(self, day):
        return sorted(self.folder.glob(f"records/**/*.2021.{59 + day:03}"))

    def set(self, line):
        """Add a line to the study's settings, in place of any with the same key."""
        key = line.split(":")[0]
        kept = [old for old in self.campaign.read_text().splitlines() if not old.startswith(f"    {key}:")]
        self.campaign.write_text("\n".join([*kept, f"    {line}", ""]))

    def run(self, *options, **how):
        """Returns what was printed, with the `jobs` that ran as `rule` or `rule day`."""
        done = self._seismake("run", self.campaign, *options, **how)
        done.jobs = {_job(*found) for found in re.findall(r"^\[\d+/\d+\] [^:]+: (\w+)([^(\n]*)", done.stdout, re.M)}
        return done

    def start(self, **how):
        """A run in a session of its own, for a test to stop."""
        command = [sys.executable, "-m", "seismake", "run", self.campaign, "--cores", "2"]
        return subprocess.Popen(command, **{"stdout": subprocess.PIPE, "text": True, "start_new_session": True} | how)

    def states(self, folder=None):
        """When each file and folder was last written or touched."""
        return {path: path.lstat().st_ctime_ns for path in (folder or self.folder).rglob("*")}

    def status(self, **how):
        """Why each job would run, by the same names."""
        printed = self._seismake("status", self.campaign, **how).stdout
        lines = re.findall(r"^  (\w+)(?: \((.*?)\))?: (.*)", printed, re.M)
        return {_job(rule, part): why for rule, parts, why in lines for part in parts.split(", ")}

    def copy_installation(self):
        """A copy of the source to edit or move, and the environment's PYTHONPATH for it."""
        for name in ("src", "scripts", "workflow"):
            shutil.copytree(ROOT / name, self.folder / "install {x}" / name, copy_function=shutil.copy)
        shutil.copy(ROOT / "Snakefile", self.folder / "install {x}")
        return self.folder / "install {x}" / "src"

    def digests(self, results=None):
        """Every file and folder that users see in the results."""
        results = results or self.results
        paths = [path.relative_to(results) for path in results.rglob("*")]
        return {
            str(path): (results / path).is_file() and hashlib.sha256((results / path).read_bytes()).hexdigest()
            for path in paths
            if not path.parts[0].startswith(".")
        }


def _job(rule, part):
    return " ".join([rule, *re.findall(r"2021-03-(\d\d)", part)])


@pytest.fixture(scope="session")
def finished(shared_results, once, seismake):
    site = Site(shared_results / "deployment", seismake)

    def make():
        shutil.rmtree(site.folder, ignore_errors=True)
        deployment.write_campaign(site.folder, POSITION_M)
        site.add(site.record(1, 12))
        site.add(site.record(3, 23.8, minutes=30))
        site.run("--cores", 2)

    once("deployment", make)
    return site


@pytest.fixture
def site(finished, tmp_path, seismake):
    """A copy of it for a test to change: every file has a new place, inode and date."""
    shutil.copytree(finished.folder, tmp_path / "a {b} $(c)", copy_function=shutil.copy)
    return Site(tmp_path / "a {b} $(c)", seismake)
