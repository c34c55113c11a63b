"""A batch's P and S windows, from which templates are chosen."""

from seismake.pipeline._job.job import Job
from seismake.seismicity._study.batch_windows import write_windows
from seismake.seismicity._study.plan_files.correlation import CutTemplates


def main(job: Job) -> None:
    plan = job.plan(CutTemplates)
    write_windows(job, plan.templates, as_templates=True)
