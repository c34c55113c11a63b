"""What a folder holds, told from the content of its files."""

import contextlib
import os
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from seismake._archive.files import find_files
from seismake._archive.index import Index
from seismake._archive.records import Records, on_utc
from seismake._core.errors import InputError
from seismake._core.findings import collect_findings
from seismake.campaign._init.gathers import is_placed, is_shot, is_text_shot
from seismake.formats._bulletins.hypodd import read_differential_times
from seismake.formats._bulletins.reader import read_bulletin
from seismake.formats._bulletins.reversals import read_reversals
from seismake.formats._stations.inventory import inventory_format
from seismake.formats._stations.polezero import is_pole_zero
from seismake.formats._stations.positions import read_stations
from seismake.formats._tables.boreholes import read_drilled_depths
from seismake.formats._tables.cells import MissingColumnError
from seismake.formats._tables.corrections import read_corrections
from seismake.formats._tables.curve import read_curve
from seismake.formats._tables.events import read_event_table
from seismake.formats._tables.layers import read_layers
from seismake.formats._tables.notes import MeaningError
from seismake.formats._tables.picks import read_pick_table
from seismake.formats._tables.review import read_review
from seismake.formats._tables.shots import read_shots_with_geometry
from seismake.formats._text import read_bytes
from seismake.formats._waveforms.chunks import Chunk
from seismake.formats._waveforms.win import is_channel_table

#: Folders that hold answers and not data; a campaign built on them would go round in a circle.
_OUTPUT_FOLDERS = {
    "results",
    "result",
    "output",
    "outputs",
    "out",
    "reference",
    "published",
    "old",
    "backup",
    "figures",
}
_DOCUMENTS = re.compile(r"\.(md|rst|pdf|html|png|jpe?g|svg|docx|py|sh|ipynb|ya?ml|json|nc|kml)", re.I)
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")
#: Beyond this many bytes of records only a sample is read, so that the answer comes within a minute.
_MAX_READ_BYTES = 3e9
#: And beyond this many files, for the same reason.
_MAX_READ_FILES = 3_000
_TABLE_READERS: dict[str, Callable[[Path], pd.DataFrame]] = {
    "picks": read_pick_table,
    "events": read_event_table,
    "stations": read_stations,
    "boreholes": read_drilled_depths,
    "layers": read_layers,
    "curve": read_curve,
    "corrections": read_corrections,
    "shots": read_shots_with_geometry,
}
#: Formats without a header. Almost any list of words is one of reversed stations, so that must have a date.
_LIST_READERS: dict[str, tuple[re.Pattern[bytes], Callable[[Path], pd.DataFrame]]] = {
    "dt.cc": (re.compile(rb"\A\s*# *\S+ +\S+(?: +\S+)? *\r?\n"), read_differential_times),
    # dinver's rows of frequency, slowness and error would also pass for a list of stations.
    "curve": (re.compile(rb"(?mi)^ *[\d.]+(e\S+)?[ \t]+(0?\.0\d|\d\.\d+e-0?[2-5])"), read_curve),
    "reversals": (re.compile(rb"(?m)^\w{1,5} *(?:(?:19|20)\d{6} +\d+|0 +(?:19|20)\d{6})\s*$"), read_reversals),
}
#: A format shows in this much of a file's start.
_HEAD_BYTES = 4096


@dataclass
class Survey:
    """A folder's files by kind. Paths are relative to the folder, with `/`."""

    folder: Path
    records: Records = field(default_factory=lambda: Records([]))
    record_files: list[str] = field(default_factory=list)
    #: The files of shots, and whether each gives its own geometry.
    shot_files: dict[str, bool] = field(default_factory=dict)
    #: Whether `records` holds only a sample of `record_files`.
    sampled: bool = False
    #: Kind (picks, events, stations, layers, curve, corrections, shots, review, dt.cc, reversals), then path.
    tables: dict[str, dict[str, pd.DataFrame]] = field(default_factory=lambda: defaultdict(dict))
    #: Pick files that also give origins.
    with_origins: set[str] = field(default_factory=set)
    responses: list[str] = field(default_factory=list)
    problems: list[InputError] = field(default_factory=list)
    unknown: list[str] = field(default_factory=list)
    #: Notes, figures and scripts, which are passed over in silence.
    documents: list[str] = field(default_factory=list)
    skipped_folders: set[str] = field(default_factory=set)

    @property
    def kinds(self) -> dict[str, str]:
        """The kind of each file that could be read."""
        kinds = dict.fromkeys(self.record_files, "records") | dict.fromkeys(self.responses, "responses")
        kinds |= dict.fromkeys(self.shot_files, "gathers")
        return kinds | {name: kind for kind, found in self.tables.items() for name in found}

    def relative(self, path: str) -> str:
        """A path as the campaign file would give it."""
        return Path(path).relative_to(self.folder).as_posix()


def survey_folder(folder: Path, reading: Callable[[str], None] = lambda path: None) -> Survey:
    """Look at the files below a folder, writing nothing. `reading` is told of each file of records."""
    if not folder.is_dir():
        raise InputError("There is no such folder", folder, hint="Name the folder that holds the data")
    folder = Path(os.path.normpath(folder.absolute()))
    survey = _survey(folder, _OUTPUT_FOLDERS, Index(None, reading))
    if survey.record_files or survey.shot_files or any(survey.tables[kind] for kind in ("picks", "events", "curve")):
        return survey
    return _survey(folder, set(), Index(None, reading))  # another program's output may be this one's input


def _survey(folder: Path, skipped: set[str], index: Index) -> Survey:
    survey = Survey(folder)
    names = sorted(map(survey.relative, find_files(survey.folder, ".")), key=_preference)
    others = []
    with collect_findings():  # `check` tells of those that matter to the files that are used
        for name in names:
            path = survey.folder / name
            parts = name.split("/")[:-1]
            if outputs := [depth for depth, part in enumerate(parts) if part.lower() in skipped]:
                survey.skipped_folders.add("/".join(parts[: outputs[0] + 1]))
            elif _DOCUMENTS.fullmatch(path.suffix):
                survey.documents.append(name)
            elif is_channel_table(path) or not path.is_file():
                continue
            elif path.suffix.lower() in _TABLE_SUFFIXES:
                _add_other(survey, name)
            else:
                others.append(name)
        _add_records(survey, others, index)
    for kind, found in survey.tables.items():
        survey.tables[kind] = {name: found[name] for name in sorted(found, key=_preference)}
    return survey


def _preference(name: str) -> tuple[int, bool, str]:
    """Files near the top, and tables made for this program, come first."""
    return name.count("/"), not name.lower().endswith(_TABLE_SUFFIXES), name


def _add_records(survey: Survey, names: list[str], index: Index) -> None:
    sizes = {name: (survey.folder / name).stat().st_size for name in names}
    large = sorted(name for name in names if not _is_text(survey.folder / name))
    share = min(1.0, _MAX_READ_BYTES / max(sum(sizes.values()), 1), _MAX_READ_FILES / max(len(large), 1))
    unread = set(large) - _sample(large, share)
    survey.sampled = bool(unread)
    chunks: list[Chunk] = []
    for name in names:
        path = survey.folder / name
        found = [] if name in unread or _is_response(path) else index.contents(str(path)).chunks
        if is_shot(found):
            survey.shot_files[name] = is_placed(found)
            continue
        chunks += found
        if found or name in unread:
            survey.record_files.append(name)
        else:
            _add_other(survey, name)
    survey.records = Records(on_utc(chunk, None) for chunk in chunks)


def _sample(names: list[str], share: float) -> set[str]:
    """The ends of each folder, and runs of neighbouring files in between, which are likely to overlap in time."""
    if share >= 1:
        return set(names)
    folders: dict[str, list[str]] = defaultdict(list)
    for name in names:
        folders[name.rpartition("/")[0]].append(name)
    chosen: set[str] = set()
    step = max(1, round(len(folders) / (share * len(names))))
    for files in list(folders.values())[::step]:
        count = max(1, round(share * step * len(files) / 2))
        chosen.update(files[:count], files[-count:])
    return chosen


def _is_text(path: Path) -> bool:
    with contextlib.suppress(OSError), path.open("rb") as file:
        head = file.read(512)
        return b"\0" not in head or head.startswith((b"\xff\xfe", b"\xfe\xff"))
    return True


def _is_response(path: Path) -> bool:
    with contextlib.suppress(InputError):
        return inventory_format(path) not in (None, "SEED") or is_pole_zero(path)
    return False


def _add_other(survey: Survey, name: str) -> None:
    try:
        if not _recognise(survey, name):
            survey.unknown.append(name)
    except InputError as error:
        survey.problems.append(InputError(error.cause, name, error.place, error.hint))


def _recognise(survey: Survey, name: str) -> bool:
    path = survey.folder / name
    if (form := inventory_format(path)) or is_pole_zero(path):
        survey.responses.append(name)
        if form and form != "RESP":
            survey.tables["stations"][name] = read_stations(path)
        return True
    is_table = path.suffix.lower() in _TABLE_SUFFIXES
    if not is_table:
        if not _is_text(path):
            return False
        for kind, (sign, read) in _LIST_READERS.items():
            with contextlib.suppress(InputError):
                if sign.search(read_bytes(path, head=_HEAD_BYTES)):
                    survey.tables[kind][name] = read(path)
                    return True
        with contextlib.suppress(InputError):
            events, picks = read_bulletin(path)
            if len(picks) or len(events):
                survey.tables["picks" if len(picks) else "events"][name] = picks if len(picks) else events
                survey.with_origins.update([name] if len(events) else [])
                return True
    if _is_text(path) and is_text_shot(path):
        survey.shot_files[name] = False
        return True
    # A review table has the columns of one of picks, and one more.
    is_review = is_table and ("review" in path.name.lower() or b"action" in read_bytes(path, head=_HEAD_BYTES).lower())
    for kind, read in ({"review": read_review} | _TABLE_READERS if is_review else _TABLE_READERS).items():
        # Any text may happen to hold a column's name, so only the faults of what is meant as a table are told.
        try:
            survey.tables[kind][name] = read(path)
            return True
        except InputError as error:
            if isinstance(error, MeaningError) or (is_table and not isinstance(error, MissingColumnError)):
                raise
    return False
