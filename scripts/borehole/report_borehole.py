"""The page and the summary of a borehole study."""

import json

from seismake.borehole._study.plan_files import ReportBorehole
from seismake.borehole._study.product import tables_of
from seismake.borehole._study.report import borehole_page, sensor_uses
from seismake.pipeline._job.job import Job


def main(job: Job) -> None:
    curves = job.read("curves")
    summary = json.loads(curves.attrs["summary"])
    plan, tables = job.plan(ReportBorehole), tables_of(curves)
    page = borehole_page(job.wildcards["study"], curves, tables, summary, plan)
    job.publish(page, summary | plan.place, sensor_uses(tables, plan.top_sensors))
