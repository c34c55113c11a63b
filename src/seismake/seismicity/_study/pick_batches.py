"""The batches of picks that a seismicity job reads: planned from bulletins, or made from records a day at a time."""

from collections.abc import Iterator

import pandas as pd

from seismake._core.encoding import decode
from seismake.pipeline._job.job import Job
from seismake.seismicity._location.sensors import SENSOR_COLUMNS, place_picks


def placed_picks(job: Job) -> Iterator[pd.DataFrame]:
    """Each batch of the input `picks`, with its sensors' positions."""
    for path in job.inputs("picks"):
        if job.settings["by_day"]:
            yield job.read_frame(path)
        elif (part := decode(path.read_bytes()))["stations"] is None:
            yield part["picks"].assign(**dict.fromkeys(SENSOR_COLUMNS, float("nan")))
        else:
            yield place_picks(part["picks"], part["stations"])
