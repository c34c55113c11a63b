"""What a section's planner works with: one study's settings and files, and the plan that it builds from them."""

import hashlib
import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Generic, TypeVar

import pandas as pd

from seismake._archive.files import find_files
from seismake._archive.index import Index
from seismake._archive.manifest import encode_manifest
from seismake._archive.orientation import oriented
from seismake._archive.records import Records, is_excluded, on_utc
from seismake._archive.sensors import Sensors
from seismake._core.code_hash import code_hash, imported_packages
from seismake._core.encoding import encode
from seismake._core.errors import InputError
from seismake._core.findings import Finding, warn
from seismake._core.layout import WORKFLOW, locations_file, plan_file, script_of
from seismake._core.names import some
from seismake._core.plan_file import PlanFile, RuleFile, RuleSettings
from seismake._core.settings import Sources
from seismake._core.time import iso, to_seconds
from seismake._core.usage import Use
from seismake.campaign._load import Campaign, Key
from seismake.campaign._planning.inputs import EXCLUDED, Inputs, Row
from seismake.campaign._planning.software import versions
from seismake.formats._stations.positions import read_stations
from seismake.formats._stations.responses import Responses, read_responses
from seismake.formats._waveforms.chunks import Chunk
from seismake.formats._waveforms.win import channel_tables

StudySettings = TypeVar("StudySettings", bound=Sources)

#: More names than this would bury the other warnings.
_MAX_FILES_NAMED = 20


class Study(Generic[StudySettings]):
    """One study while it is planned. A `key` is the path to a setting below the study, for messages."""

    def __init__(self, campaign: Campaign, section: str, name: str, index: Index, findings: list[Finding]) -> None:
        self.campaign, self.section, self.name = campaign, section, name
        self.settings: StudySettings = campaign.studies[section, name]
        #: The files of the plan, by their path in the results folder.
        self.plan: dict[str, bytes] = {}
        self.targets: list[str] = []
        #: For each file of another study that its rules read, by its path in the results: the key that asks for it.
        self.needs: dict[str, tuple[str, ...]] = {}
        #: What `check` prints of the inputs.
        self.description: list[str] = []
        self.cpu_s = self.disk_mb = 0.0
        self.inputs = Inputs()
        #: The versions of the optional packages that it uses, for its provenance.
        self.packages: dict[str, str] = {}
        #: The files that each path, folder or glob of the settings stands for.
        self.matches: dict[str, list[str]] = {}
        self._findings = findings
        self._index = index
        self._folder = campaign.path.absolute().parent
        self._record_hashes: dict[str, str] = {}
        self._file_hashes: dict[str, str] = {}
        self._responses: dict[tuple[Path, ...], Responses] = {}
        self._stations: dict[tuple[tuple[Path, ...], str | None], pd.DataFrame] = {}

    @property
    def label(self) -> str:
        """The study's folder in the results, and its name in messages."""
        return f"{self.section}/{self.name}"

    def error(self, cause: str, *key: str, hint: str | None = None) -> InputError:
        """An error at one of the study's settings, to be raised."""
        return self.campaign.error(cause, self._key(key), hint)

    def found(self, text: str) -> None:
        """Add a line to what `check` prints."""
        self.description.append(text)

    def estimate(self, cpu_s: float, disk_mb: float = 0.0) -> None:
        """Add to what `check` expects a run from scratch to cost."""
        self.cpu_s += cpu_s
        self.disk_mb += disk_mb

    def shown(self, path: str | Path) -> str:
        """A file's path from the campaign file, so the same wherever the campaign is moved."""
        text = str(path).removeprefix(f"{self._folder}/")
        return os.path.relpath(text, self._folder) if text.startswith("/") else text

    def files(self, texts: str | Iterable[str], *key: str) -> list[Path]:
        """The input files that a setting names. They are listed, with their hashes, in the study's provenance."""
        paths = self._find(texts, key)
        self.inputs.files |= dict.fromkeys(paths, ".".join(key))
        self._file_hashes = {path: _sha256(path) for path in paths if path not in self._file_hashes} | self._file_hashes
        return [Path(path) for path in paths]

    def file(self, text: str, *key: str) -> Path:
        """The one input file that a setting names."""
        paths = self.files(text, *key)
        if len(paths) > 1:
            raise self.error(f"'{text}' matches {len(paths)} files", *key, hint="Name one file")
        return paths[0]

    def span_s(self, sources: Sources | None = None, *key: str) -> tuple[float, float]:
        """`start` and `end`, infinite where they are not set."""
        sources = sources or self.settings
        start_s = to_seconds(sources.start) if sources.start else -math.inf
        end_s = to_seconds(sources.end) if sources.end else math.inf
        if start_s >= end_s:
            raise self.error(f"end is not after start, {iso(start_s)}", *key, "end", hint="Correct one of the two")
        return start_s, end_s

    def records(self, sources: Sources | None = None, *key: str) -> Records:
        """The study's or an array's records, within `start` and `end` and without `exclude`; oriented, never empty."""
        sources = sources or self.settings
        if not sources.waveforms:
            raise self.error("no records are named", *key, hint="Add `waveforms: FOLDER`")
        paths = self._find(sources.waveforms, (*key, "waveforms"))
        chunks = [chunk for path in paths for chunk in self._chunks(path, sources.time_zone)]
        if not chunks:
            first = f"{self.shown(paths[0])}: {self.inputs.problems[paths[0]]}"
            cause = f"none of its {len(paths)} files holds records; {first}"
            raise self.error(cause, *key, "waveforms", hint="Name files that ObsPy reads, such as miniSEED or SAC")
        left_out = self._excluded({chunk.id for chunk in chunks}, sources.exclude or [], key)
        records = Records((chunk for chunk in chunks if chunk.id not in left_out), *self.span_s(sources, *key))
        if not records.chunks:
            first_s, last_s = min(chunk.start_s for chunk in chunks), max(chunk.end_s for chunk in chunks)
            cause = f"no record lies between start and end: they run from {iso(first_s)} to {iso(last_s)} UTC"
            raise self.error(cause, *key, "start" if sources.start else "end", hint="Give start and end in UTC")
        self.inputs.leave_out(left_out, EXCLUDED)
        self.inputs.leave_out({chunk.id for chunk in chunks} - set(records.ids), "it lies outside `start` and `end`")
        self.found(f"{key[-1] + ': ' if key else ''}{_describe(records, len(paths))}")
        chunks = oriented(records.chunks, self.sensors(records, sources, *key))
        kept = {part.id for chunk in chunks for part in chunk.recorded}
        self.inputs.leave_out(set(records.ids) - kept, "it leans, or repeats a direction of its sensor")
        if not chunks:
            cause = f"no channel is vertical or horizontal, and {some(records.ids)} cannot be rotated"
            raise self.error(cause, *key, "waveforms", hint="Give all three axes, with their dips and azimuths")
        return Records(chunks, records.start_s, records.end_s)

    def responses(self, sources: Sources | None = None, *key: str) -> Responses | None:
        """The study's or an array's responses, if it names any."""
        sources = sources or self.settings
        if not sources.responses:
            return None
        paths = tuple(self.files(sources.responses, *key, "responses"))
        if paths not in self._responses:
            self._responses[paths] = read_responses(paths)
        return self._responses[paths]

    def stations(self, sources: Sources | None = None, *key: str) -> pd.DataFrame | None:
        """The study's or an array's station table, if it names one."""
        sources = sources or self.settings
        if not sources.stations:
            return None
        given = tuple(self.files(sources.stations, *key, "stations")), sources.time_zone
        if given not in self._stations:
            table = self._stations[given] = read_stations(*given)
            self.inputs.listed.update(zip(table["network"], table["station"], strict=True))
        return self._stations[given].copy()

    def sensors(self, records: Records, sources: Sources | None = None, *key: str) -> Sensors:
        """The positions and responses that go with some records, from tables, response files and headers."""
        return Sensors(self.stations(sources, *key), self.responses(sources, *key), records.chunks)

    def rule(self, settings: RuleSettings) -> None:
        """Give a rule its own settings. Its jobs re-run when these or the code that its script uses change."""
        self._rule(settings, [], {})

    def part(self, name: str, value: PlanFile) -> None:
        """Plan a file that some jobs read."""
        self.plan[plan_file(self.section, self.name, name)] = encode(value)

    def manifest(self, name: str, records: Records, spans_s: Iterable[tuple[float, float]], facts: PlanFile) -> None:
        """Plan what one job reads: the records in some spans of time, by content, and facts such as positions."""
        spans = [(max(start_s, records.start_s), min(end_s, records.end_s)) for start_s, end_s in spans_s]
        chunks = [chunk for span in spans for chunk in records.between(*span)]
        self.inputs.add_planned(chunks)
        content, places = encode_manifest(chunks, spans, facts)
        path = plan_file(self.section, self.name, name)
        self.plan |= {path: content, locations_file(path): places}

    def want(self, *names: str) -> None:
        """Ask for files in the study's folder."""
        self.targets += [f"{self.label}/{name}" for name in names]

    def need(self, label: str, name: str, *key: str) -> None:
        """Read a file that another study wants. That one is then planned too, and without it this one is refused."""
        self.needs[f"{label}/{name}"] = key

    def report(self, settings: RuleSettings) -> None:
        """The planner's last call: this rule makes the report and the summary, and gets the findings and sensors."""
        self._rule(settings, self.findings, self.inputs.sensors())
        self.want("report.html", "summary.json")

    @property
    def findings(self) -> list[Finding]:
        """Those of the planner, after those on files of records."""
        own = {os.path.normpath(self.campaign.path.absolute()), *self.inputs.files}
        files = sorted((self._file_finding(path) for path in self.inputs.problems if path not in own), key=str)
        if (more := len(files) - _MAX_FILES_NAMED) > 0:
            message = f"{more} more files among the records were skipped or read in part."
            files[_MAX_FILES_NAMED:] = [Finding("file_skipped", message)]
        return list(dict.fromkeys(files + self._findings))

    def input_hashes(self) -> dict[str, str]:
        """The SHA-256 of every file that the study reads, as it was when it was planned."""
        hashes = self._record_hashes | self._file_hashes
        return dict(sorted((self.shown(path), sha256) for path, sha256 in hashes.items() if sha256))

    def seal(self) -> None:
        """After the planner: make sure that each file's hash is that of what was read."""
        for path in self.inputs.files:
            if self._file_hashes.setdefault(path, now := _sha256(path)) != now:
                raise InputError("it changed while it was read", path, hint="Run again once it is saved")

    def input_rows(self, sensors: Mapping[str, Use]) -> list[Row]:
        """The rows of `inputs.csv`, given what became of the sensors in the end."""
        rows = self.inputs.rows(sensors, self._findings, self.shown)
        return [row for row in rows if row[:2] != ("file", self.campaign.path.name)]

    def _rule(self, settings: RuleSettings, findings: list[Finding], sensors: dict[str, Use]) -> None:
        rule = settings.rule()
        script = script_of(rule)
        planned = RuleFile(
            script=script.relative_to(WORKFLOW).as_posix(),
            code=code_hash(script),
            packages=versions(imported_packages(script)),
            settings=dict(settings),
            findings=findings,
            sensors=sensors,
        )
        self.part(rule, planned)

    def _file_finding(self, path: str) -> Finding:
        name, problem = Path(path).name, self.inputs.problems[path]
        if path in self._record_hashes:
            return Finding("file_read_in_part", f"{name} was read in part: {problem}.", (name,))
        return Finding("file_skipped", f"{name} was skipped: {problem}.", (name,))

    def _key(self, key: tuple[str, ...]) -> Key:
        """Where a setting stands: an inherited one may be in the study or at the top."""
        full: Key = (self.section, self.name, *key)
        inherited = [(*full[:2], key[-1]), key[-1:]] if key and key[-1] in Sources.model_fields else []
        return next((place for place in (full, *inherited) if self.campaign.has(place)), full)

    def _find(self, texts: str | Iterable[str], key: tuple[str, ...]) -> list[str]:
        paths: set[str] = set()
        for text in [texts] if isinstance(texts, str) else texts:
            try:
                matches = find_files(self._folder, text)
            except (OSError, ValueError) as error:
                raise self.error(f"'{text}' cannot be read: {error}", *key, hint="Check the path") from error
            if not matches:
                raise self.error(f"no file matches '{text}'", *key, hint=f"Paths count from {self._folder}")
            paths.update(matches)
            self.matches[text] = matches
        if not paths:
            raise self.error("the list is empty", *key, hint="Name a file")
        return sorted(paths)

    def _chunks(self, path: str, time_zone: str | None) -> list[Chunk]:
        contents = self._index.contents(path)
        if contents.problem:
            self.inputs.problems[path] = contents.problem
        if contents.has_table:
            self.inputs.files |= dict.fromkeys(map(str, channel_tables(Path(path))), "waveforms")
        if contents.chunks:
            self._record_hashes[path] = contents.sha256
        chunks = [on_utc(chunk, time_zone) for chunk in contents.chunks]
        self.inputs.add_records(path, chunks)
        return chunks

    def _excluded(self, ids: set[str], patterns: list[str], key: tuple[str, ...]) -> set[str]:
        named = {pattern: {name for name in ids if is_excluded(name, [pattern])} for pattern in patterns}
        for pattern in (pattern for pattern in patterns if not named[pattern]):
            message = f"exclude: '{pattern}' names no channel in the records{f' of {key[-1]}' if key else ''}."
            warn("exclude_unmatched", message, [pattern])
        if (left_out := set().union(*named.values())) == ids:
            raise self.error("every channel is excluded", *key, "exclude", hint="Exclude fewer")
        return left_out


def _describe(records: Records, n_files: int) -> str:
    ids, spans = records.ids, records.spans()
    n_stations = len({tuple(name.split(".")[:2]) for name in ids})
    rates = ", ".join(f"{rate_hz:g}" for rate_hz in sorted({round(chunk.rate_hz, 3) for chunk in records.chunks}))
    return (
        f"{n_files} files, {n_stations} stations, {len(ids)} channels at {rates} Hz, "
        f"{iso(spans[0][0])} to {iso(spans[-1][1])} UTC"
    )


def _sha256(path: str) -> str:
    """Empty for a file that cannot be read: its reader says why."""
    try:
        with Path(path).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""
