"""The workflow under plain `snakemake`, and as a module of another."""

import json
import os
import re
import subprocess
import sys

import pytest

from seismake.pipeline._layout import SNAKEFILE

pytestmark = pytest.mark.slow

PLAIN = ("--snakefile", SNAKEFILE, "--configfile", "campaign.yaml")
MINE = """
rule mine:
    input: "{results}/microtremor/site/summary.json"
    output: "mine.json"
    shell: "cp {{input}} {{output}}"
"""


def snakemake(folder, *arguments, status=0):
    command = [sys.executable, "-m", "snakemake", "--cores", "1", *arguments]
    environment = os.environ | {"SLURM_CONF": os.devnull}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == status, done.stderr
    return done.stdout + done.stderr


def test_it_runs_the_same_dag_and_a_bad_study_stops_only_itself(site, finished):
    (site.results / "microtremor" / "site" / "report.html").unlink()
    site.campaign.write_text(site.campaign.read_text() + "  lost: {waveforms: nowhere}\n")
    assert "no file matches 'nowhere'" in snakemake(site.folder, *PLAIN, status=2)
    assert site.digests() == finished.digests()


def test_without_a_campaign_it_plans_the_demo(demo):
    assert "Nothing to be done" in snakemake(
        SNAKEFILE.parent, "--dry-run", "--config", f"results={demo('microtremor')}"
    )


def test_questions_are_answered_and_change_nothing(site):
    site.set("curves: {max_error: 0.1}")
    before = site.states(site.results)
    assert "join_curves" in snakemake(site.folder, *PLAIN, "--list-rules")
    assert "digraph" in snakemake(site.folder, *PLAIN, "--dag")
    summary = snakemake(site.folder, *PLAIN, "--summary")
    pending = re.findall(r"^\S*?([\w.]+)\t.*update pending$", summary, re.M)
    assert {"dispersion.csv", "report.html"} <= set(pending)
    assert "spac.nc" not in pending
    lints = set(re.findall(r"^ +\* (.*?)[.:]*$", snakemake(site.folder, *PLAIN, "--lint", status=1), re.M))
    explained = {
        "Specify a conda environment or container for each rule",
        "Mixed rules and functions in same snakefile",
    }
    assert lints == explained, "docs/snakemake.md explains the lints"
    site.run("--", "--report", "dag.html", cwd=site.folder)
    assert (site.folder / "dag.html").stat().st_size
    assert site.states(site.results) == before


@pytest.mark.parametrize(
    "module",
    [
        'configfile: "campaign.yaml"\nmodule seis:\n    snakefile: SNAKEFILE\n    config: config',
        'module seis:\n    snakefile: SNAKEFILE\n    config: {"campaign": "campaign.yaml"}\n    prefix: "elsewhere"',
    ],
    ids=["configfile", "prefix"],
)
def test_another_workflow_imports_it_and_builds_on_its_results(site, finished, module):
    results = "elsewhere/results" if "prefix" in module else "results"
    folder = site.folder.rename(site.folder.with_name("plain"))
    (folder / results).parent.mkdir(exist_ok=True)
    (folder / "results").rename(folder / results)
    (folder / results / "microtremor" / "site" / "dispersion.csv").unlink()
    rules = f"\nuse rule * from seis as seis_*\n{MINE.format(results=results)}"
    (folder / "Snakefile").write_text(module.replace("SNAKEFILE", repr(str(SNAKEFILE))) + rules)
    assert re.findall(r"^localrule (\w+)", snakemake(folder, "mine"), re.M) == [
        "seis_join_curves",
        "seis_report_microtremor",
        "mine",
    ]
    assert "verdict" in json.loads((folder / "mine.json").read_bytes())
    assert site.digests(folder / results) == finished.digests()
