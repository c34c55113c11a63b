"""A batch's events located in each of the study's models."""

from seismake.pipeline._job.job import Job
from seismake.seismicity._location.comparison import locate_in_models
from seismake.seismicity._study.pick_batches import placed_picks
from seismake.seismicity._study.plan_files.location import TryModels


def main(job: Job) -> None:
    plan = job.plan(TryModels)
    (picks,) = placed_picks(job, plan.by_day)
    job.write("locations", locate_in_models(picks, plan.models, plan.locate))
