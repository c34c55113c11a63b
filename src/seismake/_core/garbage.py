"""The garbage collector, in the processes that seismake starts."""

import gc


def collect_garbage_seldom() -> None:
    """By default it spends a tenth of a short job, or of a year's planning, on objects that are all still in use."""
    gc.set_threshold(100_000)
