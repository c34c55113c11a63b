"""The batches of picks that a seismicity job reads: planned from bulletins, or made from records a day at a time."""

from collections.abc import Iterator

import pandas as pd

from seismake.pipeline._job.job import Job
from seismake.seismicity._location.sensors import SENSOR_COLUMNS, place_picks
from seismake.seismicity._review.apply import apply_review
from seismake.seismicity._study.plan_files.location import Batch


def given_batches(job: Job, by_day: bool) -> Iterator[tuple[Batch, pd.DataFrame]]:
    """Each batch of the input `listed`, and its picks from the input `picks`, with their sensors' positions."""
    for listed, path in zip(job.inputs("listed"), job.inputs("picks"), strict=True):
        batch = job.part(listed, Batch)
        if by_day or batch.picks is None:
            yield batch, job.read_frame(path)
        elif batch.stations is None:
            yield batch, batch.picks.assign(**dict.fromkeys(SENSOR_COLUMNS, float("nan")))
        else:
            yield batch, place_picks(batch.picks, batch.stations)


def placed_picks(job: Job, by_day: bool) -> Iterator[pd.DataFrame]:
    """Each batch's placed picks, as reviewed. A day's known events are not yet tied to its picks, and have no say."""
    for batch, picks in given_batches(job, by_day):
        yield apply_review(batch.events[: 0 if by_day else None], picks, batch.review).picks
