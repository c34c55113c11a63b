"""All that a study was given, and what its plan does with it: the planner's part of `inputs.csv`."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from seismake._core.findings import Finding
from seismake._core.time import DAY_S, day_of, iso
from seismake._core.usage import Columns, Use
from seismake.formats._waveforms.chunks import Chunk
from seismake.signal._records.record import component, sensor

#: A row of `inputs.csv`: kind, name, used, reason.
Row = tuple[str, str, bool, str]

EXCLUDED = "left out by `exclude`"
_NOT_PLANNED = "no step of the study reads it"


class Inputs:
    """A chunk counts as used only once it is in a manifest, so a planner cannot drop one unseen."""

    def __init__(self) -> None:
        #: The setting that names each file other than those of records, by its path.
        self.files: dict[str, str] = {}
        #: Why a file among the records was skipped or read in part, by its path.
        self.problems: dict[str, str] = {}
        self.columns: Columns = {}
        #: Sensors that are known from their picks or their shots and not from records, as `STA` or `NET.STA`.
        self.picked: dict[str, Use] = {}
        #: The network and station codes in the station tables.
        self.listed: set[tuple[str, str]] = set()
        self._chunks: dict[str, list[Chunk]] = {}
        #: The channel as which a job reads a chunk, by the chunk's file and content.
        self._planned: dict[tuple[str, str], str] = {}
        self._reasons: dict[str, str] = {}

    def add_records(self, path: str, chunks: list[Chunk]) -> None:
        self._chunks[path] = chunks

    def skip(self, path: str, reason: str) -> None:
        """Say why a file that a setting names is not read."""
        self.files.pop(path, None)
        self.problems[path], self._chunks[path] = reason, []

    def add_planned(self, chunks: Iterable[Chunk]) -> None:
        """Note the chunks that a job reads."""
        self._planned |= {
            (part.path, part.digest + str(part.start_s)): chunk.id for chunk in chunks for part in chunk.recorded
        }

    @property
    def recorded_s(self) -> dict[str, int]:
        """By the day, the time that the jobs read, summed over the channels."""
        read = {(c.id, c.start_s, c.end_s) for chunks in self._chunks.values() for c in chunks if self._read_as(c)}
        days: dict[float, float] = defaultdict(float)
        for _, start_s, end_s in sorted(read):
            days[(start_s + end_s) / 2 // DAY_S] += end_s - start_s
        return {day_of(day * DAY_S): round(time_s) for day, time_s in sorted(days.items())}

    def leave_out(self, channel_ids: Iterable[str], reason: str) -> None:
        """Say why no job reads some channels, should that be so. The first reason for a channel stands."""
        for channel_id in channel_ids:
            self._reasons.setdefault(channel_id, reason)

    def sensors(self) -> dict[str, Use]:
        """Each sensor that has records or picks, and whether a job reads any of them."""
        read: dict[str, set[str]] = defaultdict(set)
        for chunk in (chunk for chunks in self._chunks.values() for chunk in chunks):
            read[self._sensor(chunk)].add(self._read_as(chunk) or chunk.id)
        planned, uses = set(self._planned.values()), {}
        for name, ids in read.items():
            if not ids & planned:
                uses[name] = Use(False, self._reason(min(ids, key=lambda one: (component(one) != "Z", one))))
            else:
                rest = sorted(ids - planned)
                codes = ", ".join(one.rpartition(".")[2] for one in rest)
                uses[name] = Use(True, f"without {codes}: {self._reason(rest[0]) or _NOT_PLANNED}" if rest else "")
        recorded = {name.split(".")[1] for name in uses}
        uses |= {name: use for name, use in self.picked.items() if name.rpartition(".")[2] not in recorded}
        return dict(sorted(uses.items()))

    def rows(self, sensors: Mapping[str, Use], findings: Sequence[Finding], shown: Callable[[str], str]) -> list[Row]:
        """The whole table, given what became of the `sensors` in the end. `shown` gives a file's name in it."""
        unread = {one.subjects[0]: one.message for one in findings if one.code == "file_unrecognised"}
        files = dict(self._record_files(sensors))
        for path, setting in self.files.items():
            message = unread.get(Path(path).name)
            files[path] = Use(not message, message or f"read for `{setting}`")
        columns = [
            (f"{shown(path)}: {heading}", use) for path, own in self.columns.items() for heading, use in own.items()
        ]
        parts = {
            "file": sorted((shown(path), use) for path, use in files.items()),
            "sensor": sorted([*sensors.items(), *self._only_listed(sensors)]),
            "column": sorted(columns, key=lambda column: column[0].partition(": ")[0]),
        }
        return [(kind, name, use.used, use.reason) for kind, part in parts.items() for name, use in part]

    def _read_as(self, chunk: Chunk) -> str | None:
        return self._planned.get((chunk.path, chunk.digest + str(chunk.start_s)))

    def _sensor(self, chunk: Chunk) -> str:
        return sensor(self._read_as(chunk) or chunk.id)

    def _reason(self, channel_id: str) -> str:
        return self._reasons.get(channel_id, "" if component(channel_id) else "not ground motion")

    def _record_files(self, sensors: Mapping[str, Use]) -> Iterator[tuple[str, Use]]:
        contents = {content for _, content in self._planned}
        planned_ids = set(self._planned.values())
        for path, chunks in self._chunks.items():
            problem = self.problems.get(path, "")
            read = [self._sensor(chunk) for chunk in chunks if self._read_as(chunk)]
            if any(sensors[name].used for name in read):
                yield path, Use(True, problem and f"read in part: {problem}")
            elif not chunks:
                yield path, Use(False, problem or "it holds no samples")
            elif not sensors[name := self._sensor(chunks[0])].used:
                yield path, Use(False, f"{name} is not used: {sensors[name].reason}")
            elif chunks[0].id not in planned_ids:
                yield path, Use(False, self._reason(chunks[0].id) or _NOT_PLANNED)
            elif any(chunk.digest + str(chunk.start_s) in contents for chunk in chunks):
                yield path, Use(False, "another file holds the same records")
            else:
                span = f"{iso(min(chunk.start_s for chunk in chunks))} to {iso(max(chunk.end_s for chunk in chunks))}"
                yield path, Use(False, f"the study reads nothing of this channel from {span} UTC")

    def _only_listed(self, sensors: Iterable[str]) -> Iterator[tuple[str, Use]]:
        """The stations of the station tables that have neither records nor picks."""
        codes = {code for name in sensors for code in name.split(".")[:2]}
        for network, station in self.listed:
            if not codes & {station, network + station}:
                yield f"{network}.{station}".lstrip("."), Use(False, "in `stations`, but without records or picks")
