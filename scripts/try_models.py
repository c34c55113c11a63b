"""A batch's events located in each of the study's models."""

from seismake.pipeline._job import Job
from seismake.pipeline._pick_batches import placed_picks
from seismake.seismicity._comparison import locate_in_models
from seismake.seismicity._location_settings import LocateSettings


def main(job: Job) -> None:
    (picks,) = placed_picks(job)
    job.write("locations", locate_in_models(picks, job.settings["models"], LocateSettings(**job.settings["locate"])))
