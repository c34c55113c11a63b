"""The study's templates."""

from seismake.pipeline._job.job import Job
from seismake.seismicity._correlation.windows import EventWindows
from seismake.seismicity._study.plan_files.correlation import ChooseTemplates
from seismake.seismicity._templates.choose import clear_windows


def main(job: Job) -> None:
    windows = EventWindows.joined(job.read_each("windows"))
    job.write("templates", clear_windows(job.read_frame("catalog"), windows, job.plan(ChooseTemplates).templates))
