"""The batches of picks that a seismicity job reads: planned from bulletins, or made from records a day at a time."""

from collections.abc import Iterator

import pandas as pd

from seismake.pipeline._job.job import Job
from seismake.seismicity._location.sensors import SENSOR_COLUMNS, place_picks
from seismake.seismicity._study.plan_files.location import Batch


def placed_picks(job: Job, by_day: bool) -> Iterator[pd.DataFrame]:
    """Each batch of the input `picks`, with its sensors' positions."""
    for path in job.inputs("picks"):
        if by_day:
            yield job.read_frame(path)
            continue
        batch = job.part(path, Batch)
        assert batch.picks is not None
        if batch.stations is None:
            yield batch.picks.assign(**dict.fromkeys(SENSOR_COLUMNS, float("nan")))
        else:
            yield place_picks(batch.picks, batch.stations)
