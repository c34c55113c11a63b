"""The layers' velocities and the station corrections from all of a study's picks, with other models that fit them."""

import pandas as pd

from seismake.formats._tables.writer import write_table
from seismake.pipeline._job.job import Job
from seismake.seismicity._study.pick_batches import placed_picks
from seismake.seismicity._study.plan_files.location import FitLayers
from seismake.seismicity._velocity.fit import fit_model


def main(job: Job) -> None:
    plan = job.plan(FitLayers)
    picks = pd.concat(placed_picks(job, plan.by_day), ignore_index=True)
    fit = fit_model(picks, plan.layers, plan.locate, plan.fit_model)
    for name, table in fit._asdict().items():
        job.write(name, table)
    # The inversion's rule, which serves every section, has an output of this name.
    write_table(fit.layers, job.extra("model.csv"))
