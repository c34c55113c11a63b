"""A manifest's records by station, with the responses that the planner put beside them."""

import math
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from seismake._archive.manifest import Manifest
from seismake._core.time import in_force
from seismake.seismicity._study.plan_files.picking import RecordFacts
from seismake.signal._records.record import Record
from seismake.signal._records.response import Response


class StationRecords:
    """Reads one station at a time, so that a day of a large network fits in memory."""

    def __init__(self, path: Path) -> None:
        manifest = Manifest(path, RecordFacts)
        self.days = manifest.facts.days
        self._manifest = manifest
        self._ids: dict[tuple[str, str], set[str]] = defaultdict(set)
        for channel_id in manifest.ids:
            network, station, *_ = channel_id.split(".")
            self._ids[network, station].add(channel_id)

    def by_site(self) -> Iterator[list[Record]]:
        """The records of each station in turn; in parts, if its sensors lie too far apart to share an arrival."""
        site_of = self._manifest.facts.sites
        for _, ids in sorted(self._ids.items()):
            for site in sorted({site_of.get(name, 0) for name in ids}):
                yield self._manifest.read({name for name in ids if site_of.get(name, 0) == site})

    def read(self, network: str, station: str, start_s: float = -math.inf, end_s: float = math.inf) -> list[Record]:
        """A station's records. A table of picks may leave the network out."""
        codes = next((key for key in ((network, station), ("", station)) if key in self._ids), None)
        codes = codes or next((key for key in sorted(self._ids) if not network and key[1] == station), None)
        return self._manifest.read(self._ids[codes], start_s, end_s) if codes else []

    def response(self, channel_id: str, time_s: float) -> Response | None:
        """A channel's response at a time."""
        return in_force(self._manifest.facts.responses[channel_id], time_s)
