"""The study's models ranked by their residuals, with how tightly each clusters the events."""

import pandas as pd

from seismake.formats._tables.writer import write_table
from seismake.pipeline._job.job import Job
from seismake.seismicity._catalog.tables import for_users
from seismake.seismicity._location.comparison import compare_models


def main(job: Job) -> None:
    locations = pd.concat(map(job.read_frame, job.inputs("locations")), ignore_index=True)
    job.write("locations", locations)
    job.write("models", models := compare_models(locations), "model_rank")
    write_table(for_users(models), job.output("table"), {"share_at_depth_limit": 3})
