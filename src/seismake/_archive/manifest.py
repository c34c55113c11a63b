"""A manifest as a job sees it: the records that it may read."""

import math
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

from seismake._core.encoding import decode
from seismake._core.layout import locations_file
from seismake.formats._waveforms.chunks import Chunk, read_chunks
from seismake.signal._records.record import Record, merge


class Manifest:
    """The chunks that the planner listed for one job, and the `facts` that it put beside them."""

    def __init__(self, path: Path, warn: Callable[[str], None]) -> None:
        planned = decode(path.read_bytes())
        places = decode(Path(locations_file(str(path))).read_bytes())
        self.facts: dict[str, Any] = planned["facts"]
        self.spans_s: list[tuple[float, float]] = [tuple(span) for span in planned["spans_s"]]
        self.chunks = [
            Chunk._make([*row[:5], {}, *place, row[5]]) for row, place in zip(planned["records"], places, strict=True)
        ]
        self._warn = warn

    @property
    def ids(self) -> list[str]:
        """The channels, as NET.STA.LOC.CHA."""
        return sorted({chunk.id for chunk in self.chunks})

    def read(
        self, ids: Collection[str] | None = None, start_s: float = -math.inf, end_s: float = math.inf
    ) -> list[Record]:
        """Merged records of some or all channels, in their files' own number type. Read a long day by channel."""
        start_s = max(start_s, min((span[0] for span in self.spans_s), default=start_s))
        end_s = min(end_s, max((span[1] for span in self.spans_s), default=end_s))
        wanted = [
            chunk
            for chunk in self.chunks
            if (ids is None or chunk.id in ids) and chunk.end_s > start_s and chunk.start_s < end_s
        ]
        damaged: list[str] = []
        records = merge(record.cut(start_s, end_s) for record in read_chunks(wanted, damaged))
        if damaged:
            self._warn(f"Damaged miniSEED records were left out as gaps: {len(damaged)}, the first of {min(damaged)}.")
        return records
