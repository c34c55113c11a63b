"""What a job must know of a batch of stays, and how it reads each."""

import copy
import functools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from seismake._archive.manifest import Manifest
from seismake._archive.setups import DaySensor
from seismake._core.plan_file import PlanFile
from seismake.signal._records.conversion import inverse_of_epochs
from seismake.signal._records.record import Record
from seismake.signal._windows.cutting import Channel


class PlannedStay(NamedTuple):
    """A stay's records in a manifest. It holds no name or position, so that correcting those measures nothing again."""

    #: Tells it from the study's other stays.
    key: str
    sensor: DaySensor
    spans_s: list[tuple[float, float]]
    #: Of its chunks, since a recorder without a clock gives the same times to several stays.
    digests: list[str]
    #: The settings that hold for it alone.
    own: dict[str, Any]


class StayBatch(PlanFile):
    """The facts of a batch's manifest."""

    stays: list[PlannedStay]


def read_stay(manifest: Manifest[StayBatch], stay: PlannedStay) -> Iterator[list[Channel]]:
    """The vertical and the two horizontals in each of a stay's spans."""
    own, digests = copy.copy(manifest), set(stay.digests)
    own.chunks = [chunk for chunk in manifest.chunks if chunk.digest in digests]
    for span_s in stay.spans_s:
        read = functools.cache(functools.partial(own.read, None, *span_s))
        yield [
            Channel(functools.partial(_of_channel, read, one.id), one.azimuth_deg, inverse_of_epochs(one.responses))
            for one in stay.sensor.channels
        ]


def _of_channel(read: Callable[[], list[Record]], channel_id: str) -> list[Record]:
    return [record for record in read() if record.id == channel_id]
