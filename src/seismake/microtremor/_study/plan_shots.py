"""The plan of a microtremor study's shots: a job for each source position."""

import hashlib
from collections import defaultdict

import numpy as np

from seismake._archive.records import is_excluded
from seismake._core.encoding import encode
from seismake._core.findings import warn
from seismake._core.layout import locations_file, plan_file
from seismake._core.usage import Use
from seismake.campaign._planning.inputs import EXCLUDED
from seismake.microtremor._shots.line import MIN_TRACES, Line, geophone_name
from seismake.microtremor._study.plan_files.shots import Blow, ImageShots, PickShots, SourcePosition
from seismake.microtremor._study.problems import Microtremor
from seismake.microtremor._study.shot_files import FoundBlow, find_blows

#: The measured cost of a source position's job, and of its share of the report.
_POSITION_CPU_S = 1.5
_POSITION_MB = 1.0
#: Soft soil, to turn wavelengths into frequencies before anything is measured.
_EXAMPLE_M_S = 200
#: More sources than this are given by their range.
_MAX_SOURCES_NAMED = 12


def plan_shots(study: Microtremor) -> list[str]:
    """Plan the images and the picks, and return the names of the source positions; none if there are no shots."""
    if not study.settings.shots:
        return []
    found = find_blows(study)
    stacks: dict[bytes, list[tuple[FoundBlow, Blow]]] = defaultdict(list)
    for each in found:
        traces = _traces(study, each.line)
        line = each.line.only(traces)
        stacks[encode([line, each.rate_hz])].append(
            (each._replace(line=line), Blow(each.digest, each.delay_s, traces.tolist()))
        )
    _warn_of_unmatched(study, found)
    positions: dict[str, Line] = {}
    for content, own in stacks.items():
        # In the order of their samples, so that renaming files changes nothing.
        own.sort(key=lambda entry: entry[1].digest)
        line, rate_hz = own[0][0].line, own[0][0].rate_hz
        name = f"{line.wave}{line.source_m:+g}m-{hashlib.sha256(content).hexdigest()[:6]}".replace("+", "_")
        n_samples = len(line.offset_m) * sum(each.length for each, _ in own)
        blows = [blow for _, blow in own]
        study.part(f"shots/{name}", SourcePosition(line=line, rate_hz=rate_hz, blows=blows, n_samples=n_samples))
        places = locations_file(plan_file(study.section, study.name, f"shots/{name}"))
        study.plan[places] = encode([str(each.path) for each, _ in own])
        study.estimate(_POSITION_CPU_S, _POSITION_MB)
        positions[name] = line
    names = sorted(positions, key=lambda name: (positions[name].wave != "rayleigh", positions[name].source_m, name))
    study.rule(ImageShots())
    study.rule(PickShots(positions=names))
    _describe(study, found, [positions[name] for name in names])
    return names


def _names(line: Line, trace: int) -> list[str]:
    """`exclude` knows a geophone by its name or by its channel's number, as in the noise of the same spread."""
    return [f".{code}.." for code in (geophone_name(line.wave, line.receiver_m[trace]), trace + 1)]


def _traces(study: Microtremor, line: Line) -> np.ndarray:
    """Those to use, in their order along the line."""
    kept = []
    for trace in np.argsort(line.receiver_m):
        name = geophone_name(line.wave, line.receiver_m[trace])
        if any(is_excluded(code, study.settings.exclude or []) for code in _names(line, trace)):
            study.inputs.picked.setdefault(name, Use(False, EXCLUDED))
        elif not line.offset_m[trace]:
            study.inputs.picked.setdefault(name, Use(False, "it lies at the source"))
        else:
            study.inputs.picked[name] = Use(True)
            kept.append(trace)
    if len(kept) < MIN_TRACES:
        raise study.error(
            f"{line} keeps {len(kept)} channels, and MASW needs {MIN_TRACES}", "exclude", hint="Exclude fewer"
        )
    return np.array(kept)


def _warn_of_unmatched(study: Microtremor, found: list[FoundBlow]) -> None:
    """With records too, a pattern may be meant for those, and their planner says if it is not."""
    if study.settings.exclude and not (study.settings.waveforms or study.settings.arrays):
        codes = {
            code for each in found for trace in range(len(each.line.offset_m)) for code in _names(each.line, trace)
        }
        for pattern in study.settings.exclude:
            if not any(is_excluded(code, [pattern]) for code in codes):
                warn("exclude_unmatched", f"exclude: '{pattern}' names no channel of the shots.", [pattern])


def _describe(study: Microtremor, found: list[FoundBlow], lines: list[Line]) -> None:
    rates = ", ".join(f"{rate_hz:g}" for rate_hz in sorted({each.rate_hz for each in found}))
    delays = ", ".join(f"{delay_s:g}" for delay_s in sorted({each.delay_s for each in found}))
    study.found(
        f"shots: {len(found)} blows in {len({each.path for each in found})} files at {rates} Hz, with a delay of "
        f"{delays} s, from {len(lines)} source positions"
    )
    spreads: dict[tuple[str, float], list[Line]] = defaultdict(list)
    for line in lines:
        spreads[line.spread].append(line)
    for (wave, spacing_m), own in spreads.items():
        places_m, sources_m = {x for line in own for x in line.receiver_m}, sorted({line.source_m for line in own})
        sources = f"at {', '.join(f'{source_m:g}' for source_m in sources_m)}"
        sources = sources if len(sources_m) <= _MAX_SOURCES_NAMED else f"from {sources_m[0]:g} to {sources_m[-1]:g}"
        shortest_m, longest_m = own[0].wavelengths_m[0], max(line.wavelengths_m[1] for line in own)
        study.found(
            f"spread: {len(places_m)} {'transverse' if wave == 'love' else 'vertical'} geophones {spacing_m:g} m "
            f"apart, from {min(places_m):g} to {max(places_m):g} m; sources {sources} m; usable band: wavelengths of "
            f"{shortest_m:.1f} to {longest_m:.0f} m ({_EXAMPLE_M_S / longest_m:.2g} to {_EXAMPLE_M_S / shortest_m:.0f} "
            f"Hz at {_EXAMPLE_M_S} m/s); depth to about {longest_m / 2:.0f} m"
        )
