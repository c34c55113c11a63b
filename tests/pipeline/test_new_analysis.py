"""An analysis costs one package, one rule file, one folder of scripts and one word; and it re-runs nothing else."""

import json
import os

FILES = {
    "src/seismake/sample_count/__init__.py": "",
    "src/seismake/sample_count/_settings.py": """
from seismake._core.settings import Sources

class SampleCountStudy(Sources):
    factor: int = 1
""",
    "src/seismake/sample_count/_study/__init__.py": "",
    "src/seismake/sample_count/_study/plan_files.py": """
from seismake._core.plan_file import RuleSettings

class ReportSampleCount(RuleSettings):
    count: int
""",
    "src/seismake/sample_count/_study/plan.py": """
from seismake._core.findings import warn
from seismake._core.plan_file import PlanFile
from seismake.sample_count._study.plan_files import ReportSampleCount

def plan(study):
    warn("planned", "From the planner.", ["factor"])
    records = study.records()
    study.manifest("all", records, records.spans(), PlanFile())
    study.report(ReportSampleCount(count=study.settings.factor * sum(c.n_samples for c in records.chunks)))
""",
    "scripts/sample_count/report_sample_count.py": """
from seismake._core.findings import warn
from seismake._core.usage import Use
from seismake.report._page import Page
from seismake.sample_count._study.plan_files import ReportSampleCount

def main(job):
    warn("counted", "From the <job>.", ["S0"], level="doubt")
    sensors = dict.fromkeys(job.sensors, Use(True))
    job.publish(Page("Samples", "Count"), {"count": job.plan(ReportSampleCount).count}, sensors)
""",
    "workflow/rules/sample_count.smk": """
STUDY = study_folder("sample_count")

rule report_sample_count:
    input: plan=script("scripts/sample_count/report_sample_count.py", settings=["count"])
    output: report=f"{STUDY}/report.html", summary=f"{STUDY}/summary.json"
    log: log_file()
    params: job=describe
    shell: RUN_SCRIPT
""",
}


def test_a_new_analysis_in_a_new_release_runs_alone_and_its_findings_reach_the_user(site):
    source = site.copy_installation()
    for name, text in FILES.items():
        (source.parent / name).parent.mkdir(parents=True, exist_ok=True)
        (source.parent / name).write_text(text)
    for name, old, new in (("cli/_analyses.py", '")', '", "sample_count")'), ("__init__.py", '__ = "', '__ = "9')):
        (source / "seismake" / name).write_text((source / "seismake" / name).read_text().replace(old, new))
    site.campaign.write_text(site.campaign.read_text() + "sample_count: {all: {waveforms: records, factor: 2}}\n")

    done = site.run(env=os.environ | {"PYTHONPATH": str(source)})
    assert done.jobs == {"report_sample_count"}
    study = site.results / "sample_count" / "all"
    summary = json.loads((study / "summary.json").read_bytes())
    assert summary["count"] == 2 * 5 * 50 * 60 * 10
    assert summary["findings"] == [
        {"code": "planned", "message": "From the planner.", "subjects": ["factor"], "level": "warning"},
        {"code": "counted", "message": "From the <job>.", "subjects": ["S0"], "level": "doubt"},
    ]
    assert summary["warnings"] == ["From the planner.", "From the <job>."]
    assert (summary["verdict"], summary["verdict_reasons"]) == ("doubtful", ["From the <job>."])
    assert "Warning: From the planner. [planned]" in done.stdout
    assert done.stdout.splitlines()[-3:-1] == ["Verdict on sample_count/all: doubtful", "  From the <job>."]
    assert "Verdict: doubtful." in (site.results / "index.html").read_text()
    assert "From the &lt;job&gt;." in (study / "report.html").read_text()
    assert "sample_count/all/report.html" in (site.results / "index.html").read_text()
