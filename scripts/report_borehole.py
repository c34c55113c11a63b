"""The page and the summary of a borehole study."""

import json

from seismake.pipeline._borehole_findings import tables_of
from seismake.pipeline._job import Job
from seismake.report._borehole import borehole_page


def main(job: Job) -> None:
    curves = job.read("curves")
    summary = json.loads(curves.attrs["summary"])
    page = borehole_page(job.wildcards["study"], curves, tables_of(curves), summary, job.settings)
    page.warnings += json.loads(curves.attrs["warnings"])
    job.publish(page, summary)
