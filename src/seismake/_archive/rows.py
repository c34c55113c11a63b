"""The rows of metadata that name a channel, by its codes and a time."""

import collections
import fnmatch
import functools
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from seismake.signal._records.record import NO_LOCATION, location_code


class Rows:
    """Rows with codes, wildcards and a time span, searched by channel."""

    def __init__(self, rows: Iterable[Any]) -> None:
        self.by_station: dict[str, list[Any]] = defaultdict(list)
        self._wild: list[Any] = []
        self._found: dict[str, list[tuple[tuple[int, ...], Any]]] = {}
        for row in rows:
            (self._wild if re.search(r"[*?]", row.station) else self.by_station[row.station.upper()]).append(row)

    def matching(self, channel_id: str) -> list[tuple[tuple[int, ...], Any]]:
        """A channel's rows at any time, each after a rank that grows with how exactly it names the channel."""
        if channel_id not in self._found:
            network, station, location, channel = [*channel_id.upper().split("."), "", "", ""][:4]
            if not network and station not in self.by_station and re.fullmatch(r"\w\w?_.+", station):
                network, station = station.split("_", 1)
            names = (station, f"{network}_{station}", f"{network}.{station}")
            rows = [row for name in names for row in self.by_station.get(name, ())]
            rows += [row for row in self._wild if matches(row.station, station)]
            self._found[channel_id] = [
                (_rank(row), row)
                for row in rows
                if (not network or matches(row.network, network))
                and matches(location_code(row.location), location_code(location or NO_LOCATION))
                and matches(row.channel, channel)
            ]
        return self._found[channel_id]

    def at(self, channel_id: str, time_s: float | None) -> list[Any]:
        """The rows that name a channel most exactly among those in force at a time."""
        # Written so that an open end, which is NaN, passes.
        ranked = [
            (rank, row)
            for rank, row in self.matching(channel_id)
            if time_s is None or not (time_s < row.start_s or time_s >= row.end_s)
        ]
        best = max((rank for rank, _ in ranked), default=None)
        return [row for rank, row in ranked if rank == best]


def matches(pattern: str, code: str) -> bool:
    """Whether a row's code, which may be empty or hold wildcards, stands for a code in capitals."""
    return not pattern or pattern.upper() == code or fnmatch.fnmatchcase(code, pattern.upper())


def _rank(row: Any) -> tuple[int, ...]:
    station, location, channel, network = (
        len(re.sub(r"[*?]", "", code)) for code in (row.station, row.location, row.channel, row.network)
    )
    exact = not re.search(r"[*?]", row.station)
    return exact, 0 if exact else station, location + channel, bool(network)


def rows_of(frame: pd.DataFrame) -> Iterator[Any]:
    """Like `itertuples`, which would make a class and a series of each column anew for every small table."""
    return map(_row_type(tuple(frame.columns))._make, frame.to_numpy(object).tolist())


@functools.cache
def _row_type(columns: tuple[str, ...]) -> Any:
    return collections.namedtuple("Row", columns)
