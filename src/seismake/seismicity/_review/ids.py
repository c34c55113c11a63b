"""What an event's id says of it."""

import re
from datetime import UTC, datetime

import numpy as np


def time_of_id(event_id: str) -> float:
    """The origin time that an automatic event is named after; NaN for any other id.

    >>> time_of_id("19700101T000108.9-2"), time_of_id("80-1")
    (68.9, nan)
    """
    found = re.fullmatch(r"(\d{8}T\d{6})(\.\d+)?(-\d+)?", event_id)
    try:
        whole = datetime.strptime(found[1], "%Y%m%dT%H%M%S").replace(tzinfo=UTC) if found else None
    except ValueError:
        return np.nan
    return whole.timestamp() + float(found[2] or 0) if found and whole else np.nan
