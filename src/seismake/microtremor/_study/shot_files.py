"""The blows that the setting `shots` names, each with its geometry from the headers and from any table."""

import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from seismake._core.errors import InputError
from seismake._core.findings import warn_of_input
from seismake.formats._tables.cells import MissingColumnError
from seismake.formats._tables.shots import read_shots
from seismake.formats._text import quoted
from seismake.formats._waveforms.gathers import MAX_SHOT_S, Gather, NoGatherError, read_gathers
from seismake.microtremor._shots.line import MIN_TRACES, Line
from seismake.microtremor._study.problems import Microtremor

_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".txt")
_NEEDS_TABLE = "Name a table under `shots`, with the columns file,source_m,first_receiver_m,spacing_m"
#: Spacings outside these bounds are in another unit: geophones are wider than the first, and no blow spans a spread
#: with the second.
_SPACINGS_M = (0.04, 50.0)
#: Nor is a blow seen from further away than this many lengths of the spread.
_MAX_OFFSET_SPREADS = 20
#: A table and a header agree within a tape's error.
_SAME_PLACE_M = 0.05


class FoundBlow(NamedTuple):
    """A gather without its samples. `line` has a receiver for each of its first traces."""

    path: Path
    digest: str
    length: int
    rate_hz: float
    delay_s: float
    line: Line


class _Row(NamedTuple):
    """What a table says of a file, and where it does."""

    values: dict[str, Any]
    table: Path | None = None

    def error(self, cause: str, path: Path, hint: str) -> InputError:
        if self.table is None:
            return InputError(f"{cause[0].upper()}{cause[1:]}", path, hint=hint)
        return InputError(f"{path.name}: {cause}", self.table, f"line {self.values['line']}", hint)

    def lacking(self, what: str, path: Path, columns: str) -> InputError:
        if self.table is None:
            return self.error(f"it does not give {what}", path, _NEEDS_TABLE + ",rate_hz" * ("rate" in columns))
        return self.error(f"neither this row nor the file gives {what}", path, f"Fill in {columns}")


def find_blows(study: Microtremor) -> list[FoundBlow]:
    """Those in the files that tables list, and in the other files by their headers. Never none."""
    paths = study.files(study.settings.shots or [], "shots")
    listed: list[tuple[Path, _Row]] = []
    for path in paths:
        listed += _rows(study, path, alone=len(paths) == 1) if path.suffix.lower() in _TABLE_SUFFIXES else []
    blows = [blow for path, row in listed for blow in _blows(path, _read_listed(path, row), row)]
    known = {path for path, _ in listed} | {row.table for _, row in listed}
    skipped: dict[Path, str] = {}
    for path in (path for path in paths if path not in known):
        try:
            gathers = read_gathers(path)
        except NoGatherError as error:
            skipped[path] = error.cause
            continue
        if (length_s := max(each.samples.shape[1] / (each.rate_hz or math.inf) for each in gathers)) > MAX_SHOT_S:
            skipped[path] = f"its {length_s:g} s are taken for noise, which belongs under `waveforms`"
        elif listed and (gathers[0].receiver_m is None or gathers[0].source_m is None):
            skipped[path] = "the shots table does not list it, and it gives no positions itself"
        else:
            blows += _blows(path, gathers, _Row({}))
    if not blows:
        cause = f"none of its {len(paths)} files holds a gather of vertical or transverse geophones"
        cause += "".join(f"; {path.name}: {reason}" for path, reason in list(skipped.items())[:1])
        raise study.error(cause, "shots", hint="Name SEG-2, SEG-Y or SU files, or a table that lists files of text")
    once = {blow.digest: blow for blow in reversed(blows)}
    kept = [blow for blow in blows if once[blow.digest] is blow]
    for blow in blows:
        first = once[blow.digest]
        if blow.line != first.line:
            cause = f"It holds the same samples as {first.path.name}, but with another geometry"
            raise InputError(cause, blow.path, hint="List each blow once")
        if blow.path not in {each.path for each in kept}:
            skipped[blow.path] = f"it holds the same samples as {first.path.name}"
    for path, reason in skipped.items():
        study.inputs.skip(str(path), reason)
    return kept


def _rows(study: Microtremor, table: Path, alone: bool) -> list[tuple[Path, _Row]]:
    """None, if the file is no shots table and may be something else."""
    try:
        shots = read_shots(table)
    except InputError as error:
        not_meant = isinstance(error, MissingColumnError) or table.suffix.lower() == ".txt"
        if _holds_gather(table) or (not_meant and not alone):
            return []
        raise
    rows = []
    for values in shots.to_dict("records"):
        given = {str(key): value for key, value in values.items() if value == value and value != ""}
        try:
            paths = study.files(os.path.relpath(table.parent / given["file"], study.campaign.path.parent), "shots")
        except InputError:
            cause, place = f"There is no file {quoted(given['file'])}", f"line {given['line']}"
            raise InputError(cause, table, place, "Files count from the table's folder") from None
        rows += [(path, _Row(given, table)) for path in paths]
    return rows


def _holds_gather(path: Path) -> bool:
    try:
        return bool(read_gathers(path))
    except NoGatherError:
        return False


def _read_listed(path: Path, row: _Row) -> list[Gather]:
    try:
        gathers = read_gathers(path)
    except NoGatherError as error:
        raise row.error(error.cause, path, "Check that it is the right file, and whole") from None
    if "source_m" in row.values and len({gather.source_m for gather in gathers}) > 1:
        raise row.error("it holds shots from several sources", path, "Leave source_m empty, or split the file")
    return gathers


def _blows(path: Path, gathers: list[Gather], row: _Row) -> Iterator[FoundBlow]:
    """Of several components, the verticals; or the cross-line ones if the blow was transverse."""
    waves = {gather.wave for gather in gathers}
    wave = row.values.get("wave") or ("love" if "love" in waves and not waves & {"", "rayleigh"} else "rayleigh")
    own = [gather for gather in gathers if gather.wave in (wave, "") or (len(waves) == 1 and "wave" in row.values)]
    if len(own) < len(gathers):
        cause = f"Only its {'cross-line' if wave == 'love' else 'vertical'} traces can be used for {wave.title()} waves"
        warn_of_input("shot_components_unused", cause, path, hint="A table's column wave says which", level="note")
    for gather in own:
        rate_hz, delay_s = gather.rate_hz or row.values.get("rate_hz"), row.values.get("delay_s", gather.delay_s or 0.0)
        if rate_hz is None:
            raise row.lacking("the sampling rate", path, "rate_hz")
        if not math.isclose(rate_hz, row.values.get("rate_hz", rate_hz), rel_tol=1e-3):
            cause = f"it is sampled at {rate_hz:g} Hz, not {row.values['rate_hz']:g}"
            raise row.error(cause, path, "Leave rate_hz empty: it is for files of text")
        if (length_s := gather.samples.shape[1] / rate_hz) + delay_s <= 0.1 * length_s:
            cause = f"with a delay of {delay_s:g} s, its {length_s:g} s hold hardly anything after the blow"
            raise row.error(cause, path, "Give delay_s in seconds, negative if the record begins before the blow")
        yield FoundBlow(path, gather.digest, gather.samples.shape[1], rate_hz, delay_s, _line(path, gather, wave, row))


def _line(path: Path, gather: Gather, wave: str, row: _Row) -> Line:
    given, held = row.values, len(gather.samples)
    count = int(given.get("channels", held))
    # Text may have further columns, such as the trigger's.
    if count > held or (count < held and gather.rate_hz):
        raise row.error(f"it has {held} channels, and the table says {count}", path, "Correct channels, or the file")
    if count < MIN_TRACES:
        raise row.error(f"it has {count} channels, and MASW needs {MIN_TRACES}", path, "Give a file for each blow")
    receiver_m = gather.receiver_m
    if receiver_m is None and not given.keys() >= {"first_receiver_m", "spacing_m"}:
        raise row.lacking("the receivers' positions", path, "first_receiver_m and spacing_m")
    relative_m = given["spacing_m"] * np.arange(count) if receiver_m is None or "spacing_m" in given else receiver_m
    receiver_m = relative_m - relative_m[0] + given.get("first_receiver_m", 0 if receiver_m is None else receiver_m[0])
    if (source_m := given.get("source_m", gather.source_m)) is None:
        raise row.lacking("the source's position", path, "source_m")
    offset_m = abs(receiver_m - source_m)
    if gather.offset_m is not None and not given.keys() & {"source_m", "first_receiver_m", "spacing_m"}:
        offset_m = gather.offset_m
    elif gather.offset_m is not None and (miss_m := abs(offset_m - gather.offset_m).max()) > _SAME_PLACE_M:
        cause = f"The table overrides its header, whose offsets differ by up to {miss_m:.3g} m"
        warn_of_input("shot_geometry_overridden", cause, path, level="note")
    line = Line(wave, round(source_m, 3) + 0.0, (receiver_m.round(3) + 0.0).tolist(), offset_m.round(3).tolist())
    _check_line(line, path, row)
    return line


def _check_line(line: Line, path: Path, row: _Row) -> None:
    hint = "Correct the positions, which are in metres along the line" if row.table else _NEEDS_TABLE
    places_m, counts = np.unique(line.receiver_m, return_counts=True)
    if counts.max() > 1:
        raise row.error(f"{counts.max()} of its receivers lie at {places_m[counts.argmax()]:g} m", path, hint)
    if not _SPACINGS_M[0] <= line.spacing_m <= _SPACINGS_M[1]:
        raise row.error(f"its receivers are {line.spacing_m:g} m apart, which cannot be", path, hint)
    if min(line.offset_m) > _MAX_OFFSET_SPREADS * np.ptp(places_m):
        cause = f"its source is {min(line.offset_m):,.0f} m from a spread of {np.ptp(places_m):g} m, which cannot be"
        raise row.error(cause, path, hint)
