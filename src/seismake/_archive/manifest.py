"""A manifest: the records that one job reads, by their content, and the facts that it needs beside them."""

import math
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

from pydantic import TypeAdapter

from seismake._core.encoding import encode
from seismake._core.findings import warn
from seismake._core.layout import locations_file
from seismake._core.plan_file import PlanFile
from seismake.formats._waveforms.chunks import Chunk, read_chunks
from seismake.signal._records.record import Record, merge

Facts = TypeVar("Facts", bound=PlanFile)


class Content(NamedTuple):
    """The fields of a chunk that are the same in any copy of its file."""

    id: str
    start_s: float
    end_s: float
    rate_hz: float
    digest: str
    shift_s: float

    @classmethod
    def of(cls, chunk: Chunk) -> "Content":
        return cls(chunk.id, chunk.start_s, chunk.end_s, chunk.rate_hz, chunk.digest, chunk.shift_s)


class _Place(NamedTuple):
    """The fields of a chunk that say where it lies on disk."""

    path: str
    first_byte: int
    last_byte: int
    #: Those of a derived chunk, whose digest covers them.
    terms: list[tuple[float, Content, tuple[str, int, int]]]

    @classmethod
    def of(cls, chunk: Chunk) -> "_Place":
        terms = [(weight, Content.of(part), cls.of(part)[:3]) for weight, part in chunk.terms]
        return cls(chunk.path, chunk.first_byte, chunk.last_byte, terms)

    def chunk(self, content: Content) -> Chunk:
        terms = tuple((weight, _Place(*place, []).chunk(part)) for weight, part, place in self.terms)
        return Chunk(**content._asdict(), **self._asdict(), header={})._replace(terms=terms)


class _ManifestFile(PlanFile):
    #: For the job's share of memory and time.
    n_samples: int
    spans_s: list[tuple[float, float]]
    records: list[Content]
    #: The fields of the analysis's own model.
    facts: dict[str, Any]


def encode_manifest(
    chunks: Iterable[Chunk], spans_s: list[tuple[float, float]], facts: PlanFile
) -> tuple[bytes, bytes]:
    """The bytes of a manifest, and of its `locations_file`."""
    once = {Content.of(chunk): chunk for chunk in chunks}
    n_samples = sum(chunk.n_samples for chunk in once.values())
    manifest = _ManifestFile(n_samples=n_samples, spans_s=spans_s, records=list(once), facts=dict(facts))
    return encode(manifest), encode([_Place.of(chunk) for chunk in once.values()])


class Manifest(Generic[Facts]):
    """A manifest as a job sees it. `facts` is the model of what the planner put beside the records."""

    def __init__(self, path: Path, facts: type[Facts]) -> None:
        planned = _ManifestFile.from_bytes(path.read_bytes())
        places = TypeAdapter(list[_Place]).validate_json(Path(locations_file(str(path))).read_bytes())
        self.facts = facts.model_validate(planned.facts)
        self.spans_s = planned.spans_s
        self.chunks = [place.chunk(content) for content, place in zip(planned.records, places, strict=True)]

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
            message = f"Damaged miniSEED records were left out as gaps: {len(damaged)}, the first of {min(damaged)}."
            warn("records_damaged", message)
        return records
