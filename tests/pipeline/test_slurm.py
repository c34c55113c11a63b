"""The same campaign on the one-node cluster that `.ci/slurm` starts."""

import os
import re
import shutil
import subprocess

import pytest

pytestmark = pytest.mark.skipif(
    not os.environ.get("SEISMAKE_TEST_SLURM"), reason="needs the test cluster of .ci/slurm: set SEISMAKE_TEST_SLURM"
)
QUICKLY = ["--", "--slurm-init-seconds-before-status-checks", "1", "--seconds-between-status-checks", "1"]


def slurm(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()


@pytest.mark.slow
def test_a_cluster_gives_the_local_bytes(site, finished):
    shutil.rmtree(site.results)
    done = site.run("--profile", "slurm", "--partition", "other", *QUICKLY, "--slurm-no-account", timeout=600)
    assert site.digests() == finished.digests()
    log = (site.results / ".seismake" / "logs" / "snakemake.log").read_text()
    submitted = re.findall(r"SLURM jobid (\d+)", log)
    assert 3 <= len(submitted) <= len(done.jobs) / 2, "short jobs are grouped"
    job = slurm("scontrol", "show", "job", submitted[-1])
    assert "Partition=other" in job
    assert re.search(r"TimeLimit=00:\d\d:00", job)
    assert re.search(r"MinMemoryNode=\d{3,4}M", job)


@pytest.mark.slow
def test_jobs_left_by_a_killed_run_are_not_submitted_twice(site):
    (site.results / ".seismake" / "submitted").touch()
    job = slurm("sbatch", "--parsable", "--hold", "--chdir", site.results, "--wrap", "true")
    try:
        assert f"scancel {job}" in site.run("--profile", "slurm", status=2).stderr
    finally:
        slurm("scancel", job)
    assert "Nothing to do" in site.run("--profile", "slurm").stdout
