"""A first campaign file for a surveyed folder, and any station table that is still to be filled in."""

import fnmatch
import functools
import glob
import importlib
import itertools
import json
import os
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import IntEnum, auto
from pathlib import PurePosixPath
from typing import NamedTuple

import pandas as pd

from seismake._core.errors import InputError
from seismake.campaign._init.choices import without_copies
from seismake.campaign._init.deployments import Deployment, whole
from seismake.campaign._init.survey import Survey
from seismake.campaign._load import study_model

#: Comments line up here, past the usual key and its value.
_COMMENT_COLUMN = 36
#: Up to so many files are named one by one, in their order; more go by their folder or a pattern.
MAX_NAMED = 4


class Evidence(IntEnum):
    """What in a folder speaks for an analysis, from the weakest to the strongest."""

    CATALOG = auto()
    CURVE = auto()
    RECORDS = auto()
    #: The records' length and the stations' spread.
    LAYOUT = auto()
    #: Sensors that stood at one place after another.
    STAYS = auto()
    DEPTHS = auto()
    ORIGINS = auto()
    PICKS = auto()


class Claim(NamedTuple):
    """An analysis's case for a folder. The reason becomes a comment in the campaign file."""

    evidence: Evidence
    reason: str


@dataclass
class Draft:
    """A campaign file in the making. `blank_tables` are the station tables to write, by file name."""

    survey: Survey
    section: str
    reason: str
    #: What the user is to enter in the blank tables.
    to_fill_in: str = ""
    lines: list[str] = field(default_factory=list)
    blank_tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    #: Tables that are proposed ready for use, likewise.
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    #: The files that a key names.
    used: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        """The campaign file."""
        name = folder_name(self.survey.folder.name) or "study"
        name += "-study" * (name.lower() in study_model(self.section).model_fields)
        head = ["# Paths are relative to this file. `seismake check campaign.yaml` tests it.", ""]
        body = [_line(0, f"{self.section}:", self.reason), f"  {scalar(name)}:", *self.lines]
        return "\n".join([*head, *body, *self._left_over(), ""])

    def _left_over(self) -> list[str]:
        """A comment that names every input which no key does."""
        used, by_kind = {*self.used}, defaultdict[str, list[str]](list)
        for name, kind in self.survey.kinds.items():
            by_kind[kind] += [] if name in used else [name]
        lines = [f"#   {kind}: {', '.join(map(scalar, self._few(names)))}" for kind, names in by_kind.items() if names]
        lines += [f"#   not usable: {scalar(str(problem))}" for problem in self.survey.problems]
        return [
            "",
            "# Also found, but copies or rivals of the files above, or of no use to this study:",
            *lines,
        ] * bool(lines)

    def _few(self, names: list[str]) -> list[str]:
        return [*map(literal, names)] if len(names) <= MAX_NAMED else paths(self.survey, names)

    def set(self, key: str, value: str | list[str], comment: str = "", depth: int = 2) -> None:
        """Add a key whose value is one text or several."""
        values = [value] if isinstance(value, str) else value
        if values:
            shown = scalar(values[0]) if len(values) == 1 else f"[{', '.join(map(scalar, values))}]"
            self.add(f"{key}: {shown}", comment, depth)

    def add(self, text: str, comment: str = "", depth: int = 2) -> None:
        """Add a line as it stands."""
        self.lines.append(_line(depth, text, comment))

    def set_table(self, key: str, kind: str) -> bool:
        """Add a key that takes one file, for the folder's first table of a kind. Returns whether there is one."""
        return self.set_files(key, list(self.survey.tables[kind])[:1])

    def set_files(self, key: str, names: list[str], comment: str = "", depth: int = 2) -> bool:
        """Add a key for these files. Returns whether there are any."""
        self.set(key, self._few(names), comment, depth)
        self.used += names
        return bool(names)

    def set_events(self) -> bool:
        """Add the folder's tables of events, but for copies. Returns whether there are any."""
        tables = self.survey.tables["events"]
        return self.set_files("events", without_copies(tables, lambda events: events["time_s"].round()))

    def set_curves(self, comment: str = "") -> None:
        """Add the folder's dispersion curves, but for copies."""
        tables = self.survey.tables["curve"]
        names = without_copies(tables, lambda curve: curve[["frequency_hz", "velocity_m_s"]].prod(axis=1).round(1))
        self.set_files("dispersion", names, comment)

    def set_waveforms(self, names: Iterable[str] | None = None, depth: int = 2) -> None:
        """Add these records, or all the folder's."""
        files = list(self.survey.record_files if names is None else names)
        self.set("waveforms", paths(self.survey, files, loosely=True), depth=depth)
        self.used += files

    def set_responses(self) -> None:
        """Add the folder's responses, if it has any."""
        self.set("responses", paths(self.survey, self.survey.responses))
        self.used += self.survey.responses

    def set_stations(self, found: Deployment, depth: int = 2, exclude_unplaced: bool = True) -> None:
        """Add where a deployment's coordinates come from, if it has any."""
        self.set_files("stations", found.tables, depth=depth)
        if found.positions and exclude_unplaced:
            self.set("exclude", found.unplaced, "these have no coordinates", depth)
        if found.positions and not found.tables:
            self.add("# stations: stations.csv", "without it, coordinates come from the headers", depth)

    def new_name(self, stem: str) -> str:
        """A name for a CSV file that no file has yet."""
        names = (f"{stem}{f'-{number}' if number > 1 else ''}.csv" for number in itertools.count(1))
        taken = self.blank_tables | self.tables
        return next(name for name in names if name not in taken and not os.path.lexists(self.survey.folder / name))

    def blank_table(self, codes: pd.DataFrame, columns: list[str], to_fill_in: str, stem: str = "stations") -> str:
        """Add a station table with these codes and empty columns. Returns its name, which no file has yet."""
        name = self.new_name(stem)
        codes = codes.loc[:, [column == "station" or (codes[column] != "").any() for column in codes]]
        self.blank_tables[name] = codes.drop_duplicates().sort_values(list(codes)).assign(**dict.fromkeys(columns, ""))
        self.to_fill_in = "; ".join(dict.fromkeys(filter(None, [*self.to_fill_in.split("; "), to_fill_in])))
        return name


def draft_campaign(survey: Survey, sections: tuple[str, ...]) -> Draft:
    """Let the analysis with the strongest claim to a folder write its study.

    Each has `_study/draft.py`, with `claim(survey, found)` and `write(draft, found)`.
    """
    found = whole(survey)
    modules = {section: importlib.import_module(f"seismake.{section}._study.draft") for section in sections}
    claims = {section: claim for section, module in modules.items() if (claim := module.claim(survey, found))}
    if not claims:
        hint = "Name the folder that holds them" + (", and mend the files above" if survey.problems else "")
        raise InputError("It holds no records, picks, events or dispersion curve", survey.folder, hint=hint)
    section = max(claims, key=lambda section: claims[section].evidence)
    draft = Draft(survey, section, claims[section].reason)
    modules[section].write(draft, found)
    return draft


def _line(depth: int, text: str, comment: str) -> str:
    text = "  " * depth + text
    return f"{text:<{_COMMENT_COLUMN}}  # {' '.join(comment.split())}" if comment else text


def scalar(text: str) -> str:
    """Text as a YAML value."""
    bare = re.fullmatch(r"\w[\w./*-]*", text) and text.lower() not in ("true", "false", "null")
    return text if bare else json.dumps(text, ensure_ascii=not text.isprintable())


def folder_name(text: str) -> str:
    """Text as the name of a study or an array."""
    return re.sub(r"\W+", "-", text)[:50].strip("-")


def literal(name: str) -> str:
    """A path that is not taken for a home folder."""
    return f"./{name}" if name.startswith("~") else name


def paths(survey: Survey, wanted: Iterable[str], loosely: bool = False) -> list[str]:
    """Few paths for these files: folders, else globs, else the files. Loosely, unknown files may come too."""
    names = set(wanted)
    known = [*survey.kinds, *(str(problem.file) for problem in survey.problems)]
    others = [name for name in known + ([] if loosely else survey.unknown + survey.documents) if name not in names]
    taken = {
        str(parent)
        for name in others + [f"{name}/x" for name in survey.skipped_folders]
        for parent in PurePosixPath(name).parents
    } | {"."}
    fits = functools.cache(lambda pattern: not fnmatch.filter(others, pattern))
    options = []
    for order in (1, -1):
        groups: dict[str, list[str]] = defaultdict(list)
        for name in sorted(names):
            free = [str(parent) for parent in PurePosixPath(name).parents if str(parent) not in taken]
            groups[free[-1] if free else next(filter(fits, _globs(name)[::order]), name)].append(name)
        options.append([files[0] if len(files) == 1 and "*" in path else path for path, files in groups.items()])
    return [literal(path) for path in min(options, key=len)]


def _globs(name: str) -> list[str]:
    """Patterns for the files beside this one that end like it, or begin like it."""
    path = PurePosixPath(name)
    folder, start = glob.escape(name[: -len(path.name)]), re.split(r"(?<=.)[._]|(?<=\d{2})", path.name)[0]
    return [f"{folder}*{glob.escape(path.suffix)}"] * bool(path.suffix) + [f"{folder}{glob.escape(start)}*"]


def codes_of(channel_ids: Iterable[str]) -> pd.DataFrame:
    """The four codes of each channel."""
    return pd.DataFrame(
        [name.split(".") for name in channel_ids], columns=["network", "station", "location", "channel"]
    )
