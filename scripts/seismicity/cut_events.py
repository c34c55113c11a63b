"""A batch's P and S windows, to be correlated."""

from seismake.pipeline._job.job import Job
from seismake.seismicity._study.batch_windows import write_windows
from seismake.seismicity._study.plan_files.correlation import CutEvents


def main(job: Job) -> None:
    plan = job.plan(CutEvents)
    write_windows(job, plan.correlate, as_templates=False)
