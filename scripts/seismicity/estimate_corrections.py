"""Station corrections from all of a study's picks."""

import pandas as pd

from seismake.formats._tables.writer import write_table
from seismake.pipeline._job.job import Job
from seismake.seismicity._catalog.tables import for_users
from seismake.seismicity._location.corrections import estimate_corrections
from seismake.seismicity._study.pick_batches import placed_picks
from seismake.seismicity._study.plan_files.location import EstimateCorrections


def main(job: Job) -> None:
    plan = job.plan(EstimateCorrections)
    if plan.fitted:
        corrections = job.read_frame("fitted")
    else:
        picks = pd.concat(placed_picks(job, plan.by_day), ignore_index=True)
        corrections = estimate_corrections(picks, plan.layers, plan.locate)
    # Rounded as in the table, so that giving that table to a later run changes nothing.
    corrections = for_users(corrections)
    job.write("corrections", corrections, "correction")
    write_table(corrections, job.output("table"))
