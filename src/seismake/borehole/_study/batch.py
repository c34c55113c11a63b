"""A borehole batch, piece by piece: each cut or day is known by a hash of all that its events depend on."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import NamedTuple

import xarray as xr

from seismake._archive.manifest import Content, Manifest
from seismake._core.encoding import encode
from seismake._core.findings import Finding, collect_findings, from_dicts, pass_on
from seismake.borehole._events.event import Event, to_dataset, to_events
from seismake.borehole._events.measure import measure_continuous, measure_event
from seismake.borehole._events.traces import Channel
from seismake.borehole._study.plan_files import BatchFacts, ChannelSetup, MeasureBorehole, Piece
from seismake.signal._records.record import Record


class Measured(NamedTuple):
    """A piece's events, and the findings from reading and measuring it."""

    events: list[Event]
    findings: list[Finding]


def measure_batch(
    manifest: Manifest[BatchFacts], settings: MeasureBorehole, recipe: str, cached: Mapping[str, Measured]
) -> dict[str, Measured]:
    """The pieces of a manifest by their keys. Only those not `cached` are read, but the findings of all are told."""
    facts, pieces = manifest.facts, {}
    for piece, index, (first_s, last_s) in zip(facts.pieces, facts.setup_indices, manifest.spans_s, strict=True):
        setup = facts.setups[index]
        content = sorted(Content.of(c) for c in manifest.chunks if c.end_s > first_s and c.start_s < last_s)
        described = encode([recipe, facts.top_depth_m, piece, first_s, last_s, setup, content])
        key = hashlib.sha256(described).hexdigest()[:20]
        if key in cached:
            pieces[key] = cached[key]
        else:
            with collect_findings() as findings:
                events = _measure(manifest.read(setup, first_s, last_s), piece, setup, facts.top_depth_m, settings)
            pieces[key] = Measured([replace(event, key=key) for event in events], findings)
        pass_on(pieces[key].findings)
    print(f"Measured {len(pieces.keys() - cached.keys())} of {len(pieces)} cuts or days.")
    return pieces


def _measure(
    records: list[Record], piece: Piece, setup: Mapping[str, ChannelSetup], top_m: float, settings: MeasureBorehole
) -> list[Event]:
    channels = [Channel(record, **setup[record.id]._asdict()) for record in records]
    if not channels:
        return []
    if piece.continuous:
        return measure_continuous(channels, settings.events, settings.spectra, top_m, (piece.start_s, piece.end_s))
    return [measure_event(channels, settings.events, settings.spectra, top_m)]


def batch_dataset(pieces: Mapping[str, Measured], recipe: str) -> xr.Dataset:
    """The events of all pieces. The attribute `pieces` has each one's findings by its key, even if it has no event."""
    dataset = to_dataset([event for piece in pieces.values() for event in piece.events])
    findings = {key: [asdict(finding) for finding in piece.findings] for key, piece in pieces.items()}
    return dataset.assign_attrs(pieces=json.dumps(findings), recipe=recipe)


def cached_pieces(dataset: xr.Dataset, recipe: str) -> dict[str, Measured]:
    """Undo `batch_dataset`. Other code or settings give other keys, and may store another form, so theirs is unread."""
    if dataset.attrs.get("recipe") != recipe:
        return {}
    pieces = {key: Measured([], from_dicts(stored)) for key, stored in json.loads(dataset.attrs["pieces"]).items()}
    for event in to_events(dataset):
        pieces[event.key].events.append(event)
    return pieces
