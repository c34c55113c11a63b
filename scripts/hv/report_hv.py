"""The page and the summary of a survey."""

from seismake.hv._points import point_sensors
from seismake.hv._study.plan_files import ReportHv
from seismake.hv._study.report import survey_page
from seismake.pipeline._job.job import Job


def main(job: Job) -> None:
    points, grid = job.read("hv"), job.read("grid")
    sections, known = job.read_frame("lines"), job.read_frame("known")
    page, summary = survey_page(job.wildcards["study"], points, grid, sections, known, job.plan(ReportHv))
    job.publish(page, summary, point_sensors(points))
