"""A batch's events located in each of the study's models."""

from seismake.pipeline._job.job import Job
from seismake.seismicity._location.comparison import locate_in_models
from seismake.seismicity._location.settings import LocateSettings
from seismake.seismicity._study.pick_batches import placed_picks


def main(job: Job) -> None:
    (picks,) = placed_picks(job)
    job.write("locations", locate_in_models(picks, job.settings["models"], LocateSettings(**job.settings["locate"])))
