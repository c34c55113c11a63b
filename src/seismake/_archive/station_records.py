"""A manifest's records by station, with the responses that the planner put beside them."""

import math
from collections import defaultdict

from seismake._archive.manifest import Manifest
from seismake.signal._records.record import Record
from seismake.signal._records.response import Response


class StationRecords:
    """Reads one station at a time, so that a day of a large network fits in memory."""

    def __init__(self, manifest: Manifest) -> None:
        self.days: list[str] = manifest.facts["days"]
        self._manifest = manifest
        self._ids: dict[tuple[str, str], set[str]] = defaultdict(set)
        for channel_id in manifest.ids:
            network, station, *_ = channel_id.split(".")
            self._ids[network, station].add(channel_id)
        self._responses = {
            channel_id: [(start_s, value and _hashable(*value)) for start_s, value in history]
            for channel_id, history in manifest.facts["responses"].items()
        }

    @property
    def stations(self) -> list[tuple[str, str]]:
        """Network and station codes."""
        return sorted(self._ids)

    def read(self, network: str, station: str, start_s: float = -math.inf, end_s: float = math.inf) -> list[Record]:
        """A station's records. A table of picks may leave the network out."""
        codes = next((key for key in ((network, station), ("", station)) if key in self._ids), None)
        codes = codes or next((key for key in self.stations if not network and key[1] == station), None)
        return self._manifest.read(self._ids[codes], start_s, end_s) if codes else []

    def response(self, channel_id: str, time_s: float) -> Response | None:
        """A channel's response at a time."""
        history = self._responses[channel_id]
        return next((value for start_s, value in reversed(history) if start_s <= time_s), history[0][1])


def _hashable(gain: float, zeros: list[list[float]], poles: list[list[float]], delay_s: float) -> Response:
    return Response(gain, tuple(map(tuple, zeros)), tuple(map(tuple, poles)), delay_s)
