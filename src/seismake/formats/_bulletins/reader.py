"""Picks and origins in any of the formats that observatories keep them in, recognised by content."""

import re
from collections.abc import Callable, Iterable
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from seismake._core.errors import InputError
from seismake._core.findings import collect_findings, pass_on, returns_findings, warn_of_input
from seismake._core.zones import JAPAN, utc_offset_s
from seismake.formats._bulletins import hypodd, hypoinverse, japan, nonlinloc, nordic, velest
from seismake.formats._bulletins.builder import (
    EVENT_COLUMNS,
    PICK_COLUMNS,
    TEXT_COLUMNS,
    Bulletin,
    Event,
    split_lines,
    time_id,
)
from seismake.formats._bulletins.quakeml import parse_quakeml
from seismake.formats._tables.cells import MissingColumnError, NoHeaderError
from seismake.formats._tables.events import read_event_table
from seismake.formats._tables.picks import read_pick_table
from seismake.formats._tables.workbook import is_workbook
from seismake.formats._text import FilePath, read_bytes, read_text

Tables = tuple[pd.DataFrame, pd.DataFrame]


class UnknownFormatError(InputError):
    """A file that is no bulletin at all, such as the notes in a folder of them."""


class Format(NamedTuple):
    """A text format: how one of its lines is told, its parser, and the clock that it keeps."""

    name: str
    has_line: Callable[[str], object]
    parse: Callable[[list[str], Bulletin], None]
    zone: str | None = None


def _any_of(*tests: Callable[[str], object]) -> Callable[[str], bool]:
    return lambda line: any(test(line) for test in tests)


_CARDS = (hypoinverse.Y2000_PICK, hypoinverse.OLD_PICK, hypoinverse.POLARITY_CARD, hypoinverse.SHORT_CARD)
FORMATS = (
    Format("a WIN pick file", japan.WIN_LINE.match, japan.parse_win, JAPAN),
    Format("JMA hypocentre records", japan.JMA_LINE.match, japan.parse_jma, JAPAN),
    Format("a VELEST file of earthquakes", velest.HEADER.match, velest.parse_cnv),
    Format("a hypoDD phase file", hypodd.PHASE_HEADER.match, hypodd.parse_phases),
    Format(
        "a NonLinLoc file",
        _any_of(nonlinloc.OBSERVATION.match, nonlinloc.HYPOCENTRE_FILE.match),
        nonlinloc.parse_nonlinloc,
    ),
    Format("a Nordic file", nordic.is_header, nordic.parse_nordic),
    Format("a hypoDD event list", _any_of(hypodd.EVENT_LINE.match, hypodd.RELOCATED_LINE.match), hypodd.parse_events),
    Format(
        "Hypoinverse, HYPO71 or HASH cards",
        _any_of(hypoinverse.is_header, *(card.match for card in _CARDS)),
        hypoinverse.parse_cards,
    ),
)
_KNOWN = (
    "a table with a header row, QuakeML, SeisComP XML, Nordic, hypoDD, Hypoinverse, HYPO71, NonLinLoc, VELEST, HASH, "
    "WIN or JMA"
)
#: The format is told from this many lines, since NonLinLoc's control lines may come first.
_HEAD_LINES = 200
#: They are cut to this length, which holds every field that tells a format and bounds the patterns' work.
_HEAD_WIDTH = 200
#: They are sought in this many characters, so that a large file is not split into lines for it.
_HEAD_SIZE = 1 << 17
#: One id twice within this time is one event listed twice, as in exports that overlap.
MAX_DUPLICATE_OFFSET_S = 2.0
#: No event's first arrivals lie this far apart, so such a gap among the picks of one id parts two events.
MIN_REUSED_ID_GAP_S = 3600.0
#: That holds only with this many picks on each side. Fewer are more likely mistyped times.
MIN_REUSED_ID_PICKS = 3


@returns_findings
def read_bulletin(path: FilePath, time_zone: str | None = None) -> Tables:
    r"""Read the events and the picks of a bulletin. Lines that cannot be read are left out with a finding.

    Parameters
    ----------
    path
        A table of picks or events, or a file in one of the formats of QuakeML, SeisComP, Nordic, hypoDD, Hypoinverse,
        HYPO71, NonLinLoc, VELEST, HASH, WIN and JMA. The format is recognised by the content.
    time_zone
        The zone of the file's clock, such as `Europe/Rome` or `+09:00`; by default UTC, or Japan time for WIN and JMA.

    Returns
    -------
    Two frames. Events have `event_id, time_s, latitude, longitude, depth_km, magnitude`; one for which the file gives
    no origin has no row. Picks have `event_id, network, station, location, channel, phase` (P or S), `time_s,
    uncertainty_s, weight` (0 where the bulletin says not to use the time, else 1), `polarity, onset, amplitude`
    (Wood-Anderson, mm), `azimuth_deg, takeoff_deg, distance_km`. What is absent is "" or NaN. Times are seconds since
    1970 UTC.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = pathlib.Path(folder.name, "hypodd.pha")
    >>> _ = path.write_text("# 2020 1 2 3 4 10.0 36.15 136.75 2.5 1.8 0 0 0 4711\nAMJ 1.5 1.0 P\n")
    >>> events, picks = read_bulletin(path)
    >>> print(events.event_id[0], picks.station[0], picks.time_s[0] - events.time_s[0])
    4711 AMJ 1.5
    >>> folder.cleanup()
    """
    if (bulletin := _read_program_file(Path(path), time_zone)) is not None:
        return bulletin
    try:
        # What is found in trying a table of events as one of picks says nothing of it.
        with collect_findings() as findings:
            picks = read_pick_table(path, time_zone)
    except MissingColumnError as error:
        try:
            return read_event_table(path, time_zone), _frame([], PICK_COLUMNS)
        except MissingColumnError:
            raise _explained(error) from None
    pass_on(findings)
    absent = {name: "" if name in TEXT_COLUMNS else np.nan for name in PICK_COLUMNS if name not in picks}
    picks = picks.assign(**absent)
    picks = picks[[*PICK_COLUMNS, *(name for name in picks if name not in PICK_COLUMNS)]]
    return _frame([], EVENT_COLUMNS), _split_reused_ids(picks, path)


@returns_findings
def read_events(path: FilePath, time_zone: str | None = None) -> pd.DataFrame:
    r"""Read the origins of a catalogue or a bulletin. Events without an epicentre are left out with a finding.

    Parameters
    ----------
    path
        A table of events, or a file in any format of `read_bulletin`.
    time_zone
        The zone of the file's clock, such as `Europe/Rome` or `+09:00`; by default UTC, or Japan time for WIN and JMA.

    Returns
    -------
    `event_id, time_s, latitude, longitude, depth_km, magnitude`; the last two may be NaN. Times are seconds since
    1970 UTC.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = pathlib.Path(folder.name, "events.csv")
    >>> _ = path.write_text("event_id,time,lat,lon\nA,1970-01-01 09:01:00,36.15,136.75\n")
    >>> read_events(path, time_zone="+09:00")
      event_id  time_s  latitude  longitude  depth_km  magnitude
    0        A    60.0     36.15     136.75       NaN        NaN
    >>> folder.cleanup()
    """
    with collect_findings() as findings:
        bulletin = _read_program_file(Path(path), time_zone)
    if bulletin is None:
        try:
            return read_event_table(path, time_zone)
        except MissingColumnError as error:
            raise _explained(error) from None
    events, picks = bulletin
    placed = events["latitude"].notna()
    if not placed.any() and (len(picks) or len(events)):
        on_grid = any(finding.code == "epicentre_on_grid" for finding in findings)
        cause = nonlinloc.ON_GRID if on_grid else "This file gives no epicentres"
        raise InputError(cause, path, hint="Give it as `picks`, and its events will be located")
    pass_on(findings)
    if not placed.all():
        warn_of_input("epicentre_missing", f"{(~placed).sum()} events have no epicentre and are left out", path)
    return events[placed].reset_index(drop=True)


def read_bulletins(paths: Iterable[FilePath], time_zone: str | None = None) -> Tables:
    """The files of one bulletin together. The column `file` numbers them, so that `merge` can join their events."""
    files, tables = list(paths), []
    if len(files) == 1:
        return read_bulletin(files[0], time_zone)
    for path in files:
        try:
            # A day without earthquakes often leaves an empty file.
            if read_bytes(path, head=_HEAD_SIZE).strip():
                tables.append(read_bulletin(path, time_zone))
        except UnknownFormatError:
            warn_of_input(
                "file_unrecognised", "The file is in no format of picks that is known here, and is left out", path
            )
    joined = []
    for part, columns in enumerate((EVENT_COLUMNS, PICK_COLUMNS)):
        frames = {file: pair[part] for file, pair in enumerate(tables) if len(pair[part])} or {0: _frame([], columns)}
        joined.append(pd.concat(frames, names=["file", None]).reset_index("file").reset_index(drop=True))
    return joined[0], joined[1]


def _explained(error: MissingColumnError) -> InputError:
    if isinstance(error, NoHeaderError):
        return UnknownFormatError("The file is in no format that is known here", error.file, hint=f"Give {_KNOWN}")
    return error


def _read_program_file(path: Path, time_zone: str | None) -> Tables | None:
    """The content of a file that is not a table."""
    if is_workbook(read_bytes(path, head=8), path):
        return None
    text = read_text(path)
    if re.match(r"\s*<[?!\w]", text):
        bulletin = Bulletin(path, "QuakeML")
        parse_quakeml(text, bulletin)
        return _tables(bulletin, None)
    head = [line[:_HEAD_WIDTH] for line in split_lines(text[:_HEAD_SIZE].lstrip("\n"))[:_HEAD_LINES]]
    votes = [sum(bool(each.has_line(line)) for line in head) for each in FORMATS]
    if not any(votes):
        if sum(bool(hypodd.PAIR_HEADER.match(line)) for line in head) and head[0].lstrip().startswith("#"):
            hint = "Give it to `relocate` as its differential times, and the phase file as `picks`"
            raise InputError("This file has differential times, not picks or origins", path, hint=hint)
        return None
    found = FORMATS[next(index for index, count in enumerate(votes) if count)]
    bulletin = Bulletin(path, found.name)
    found.parse(split_lines(text), bulletin)
    return _tables(bulletin, time_zone or found.zone)


def _tables(bulletin: Bulletin, zone: str | None) -> Tables:
    every = [*bulletin.events, bulletin.unassociated]
    bulletin.report_faults(sum(len(event.picks) + (event.time_s == event.time_s) for event in every))
    if others := [phase for event in every for phase in event.other_phases]:
        names = ", ".join(sorted({phase[:8] for phase in others})[:5])
        warn_of_input(
            "phase_unused",
            f"{len(others)} picks of phases other than the first P and S ({names}) are left out",
            bulletin.path,
        )
    events: list[tuple[Any, ...]] = []
    picks: list[tuple[Any, ...]] = []
    ids: list[str] = []
    offsets_s: list[float] = []
    for event, offset_s in [*_named(bulletin, zone), (bulletin.unassociated, 0.0)]:
        if event.time_s == event.time_s:
            events.append((event.event_id, event.time_s - offset_s, *event.origin, event.magnitude))
        picks += event.rows()
        ids += [event.event_id] * len(event.picks)
        offsets_s += [offset_s] * len(event.picks)
    event_frame, pick_frame = _frame(events, EVENT_COLUMNS), _frame(picks, PICK_COLUMNS[1:])
    pick_frame.insert(0, "event_id", pd.Series(ids, dtype="str"))
    # Whole microseconds, so that a time is the same number whichever format it came in.
    event_frame["time_s"] = np.round(event_frame["time_s"] * 1e6) / 1e6
    pick_frame["time_s"] = np.round((pick_frame["time_s"] - np.array(offsets_s)) * 1e6) / 1e6
    return event_frame, pick_frame


def _named(bulletin: Bulletin, zone: str | None) -> Iterable[tuple[Event, float]]:
    """The events, each with an id of its own, and by how much its clock is ahead of UTC."""
    named: dict[str, tuple[Event, float]] = {}
    renamed: list[str] = []
    duplicates: list[str] = []
    for place, event in enumerate(bulletin.events, 1):
        local_s = event.reference_s
        if local_s != local_s and not event.picks:
            continue
        offset_s = 0.0 if not zone or local_s != local_s else utc_offset_s(zone, local_s)
        given = event.event_id if event.event_id.strip("0") else ""
        if not given or (given in named and not abs(named[given][0].reference_s - local_s) <= MAX_DUPLICATE_OFFSET_S):
            own = time_id(local_s - offset_s) if local_s == local_s else f"event-{place}"
            event.event_id = f"{given}-{own}" if given else own
            renamed += [event.event_id] if given else []
        first = named.setdefault(event.event_id, (event, offset_s))[0]
        if first is not event:
            known = {(pick[1], pick[4]) for pick in first.picks}
            first.picks += [pick for pick in event.rows() if (pick[1], pick[4]) not in known]
            duplicates.append(first.event_id)
    if duplicates:
        warn_of_input(
            "event_duplicate",
            f"{len(duplicates)} events are listed again ({duplicates[0]}); only their further picks count",
            bulletin.path,
        )
    _warn_of_renaming(renamed, bulletin.path)
    return named.values()


def _split_reused_ids(picks: pd.DataFrame, path: FilePath) -> pd.DataFrame:
    """Tables pasted together from several years often count their events from 1 again."""
    times = picks.loc[picks["event_id"] != "", ["event_id", "time_s"]].dropna()
    by_id = times.groupby("event_id", sort=False)["time_s"]
    times = times[by_id.transform("max") - by_id.transform("min") > MIN_REUSED_ID_GAP_S]
    if times.empty:
        return picks
    times = times.sort_values(["event_id", "time_s"], kind="stable")
    part = (~(times.groupby("event_id")["time_s"].diff() <= MIN_REUSED_ID_GAP_S)).cumsum()
    times["first_s"] = times.groupby(part)["time_s"].transform("min")
    times = times[part.groupby(part).transform("size") >= MIN_REUSED_ID_PICKS]
    later = times[times["first_s"] > times.groupby("event_id")["first_s"].transform("min")]
    ids = [f"{event_id}-{time_id(first_s)}" for event_id, first_s in later[["event_id", "first_s"]].to_numpy()]
    picks.loc[later.index, "event_id"] = ids
    _warn_of_renaming(list(dict.fromkeys(ids)), path)
    return picks


def _warn_of_renaming(ids: list[str], path: FilePath) -> None:
    if ids:
        warn_of_input(
            "event_id_reused",
            f"{len(ids)} events repeat the id of an earlier one, so their times are added to it ({ids[0]})",
            path,
        )


def _frame(rows: list[tuple[Any, ...]], columns: tuple[str, ...]) -> pd.DataFrame:
    """Built a column at a time and never copied, as a large bulletin has millions of rows."""
    built: dict[str, Any] = {}
    for index, name in enumerate(columns):
        cells = np.fromiter(map(itemgetter(index), rows), object if name in TEXT_COLUMNS else float, len(rows))
        built[name] = pd.array(cells, dtype="str", copy=False) if name in TEXT_COLUMNS else cells
    return pd.DataFrame(built, copy=False)
