"""A borehole batch, piece by piece: each cut or day is known by a hash of all that its events depend on."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from seismake._archive.manifest import Manifest
from seismake.borehole._events.event import Event
from seismake.borehole._events.measure import measure_continuous, measure_event
from seismake.borehole._events.traces import Channel
from seismake.borehole._settings import EventSettings, SpectrumSettings
from seismake.signal._records.response import Response

#: A piece's events, and the warnings from reading it.
Measured = tuple[list[Event], list[str]]


def measure_batch(
    path: Path, recipe: str, known: Mapping[str, Measured], events: EventSettings, spectra: SpectrumSettings
) -> dict[str, Measured]:
    """The pieces of a manifest by their keys. Only those that are not `known` are read and measured."""
    warnings: list[str] = []
    manifest, pieces = Manifest(path, None), {}  # type: ignore
    top_m = manifest.facts["top_depth_m"]
    for (continuous, *span_s, index), (first_s, last_s) in zip(manifest.facts["pieces"], manifest.spans_s, strict=True):
        setup = manifest.facts["setups"][index]
        content = [
            [*chunk[:5], chunk.shift_s] for chunk in manifest.chunks if chunk.end_s > first_s and chunk.start_s < last_s
        ]
        described = [recipe, top_m, continuous, span_s, first_s, last_s, setup, sorted(content)]
        key = hashlib.sha256(json.dumps(described).encode()).hexdigest()[:20]
        if key in known:
            pieces[key] = known[key]
            continue
        warnings.clear()
        channels = [
            Channel(record, depth_m, azimuth_deg, Response(*response) if response else None)
            for record in manifest.read(setup, first_s, last_s)
            for depth_m, azimuth_deg, response in [setup[record.id]]
        ]
        if not channels:
            found = []
        elif continuous:
            found = measure_continuous(channels, events, spectra, top_m, (span_s[0], span_s[1]))
        else:
            found = [measure_event(channels, events, spectra, top_m)]
        pieces[key] = [replace(event, key=key) for event in found], list(warnings)
    print(f"Measured {len(pieces.keys() - known.keys())} of {len(pieces)} cuts or days.")
    return pieces
