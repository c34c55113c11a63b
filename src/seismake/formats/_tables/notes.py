"""What a table's titles, comments and columns of units say about its other columns."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from seismake._core.errors import InputError
from seismake.formats._tables import columns as known
from seismake.formats._tables.columns import Column, key
from seismake.formats._text import FilePath, plain, quoted


class Note(NamedTuple):
    """A title or a comment on line `line`; or, with `column`, a value of a column that no reader takes."""

    line: int
    text: str
    column: str = ""

    @property
    def place(self) -> str:
        """Where it stands, for a message."""
        return f"line {self.line}" + (f", column {self.column}" if self.column else "")

    @property
    def shown(self) -> str:
        """Its text, for a message."""
        return quoted(self.text.strip("#%*,;\t "))


class Statement(NamedTuple):
    """What a note says of some columns, as `x, y in km` says `in km` of x and y. Without columns it is about all."""

    note: Note
    columns: list[str]
    words: list[str]


class MeaningError(InputError):
    """A table says something of its data that cannot be followed, so it must not be tried as another format."""


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


#: The headings of columns that say how other columns are meant.
QUALIFYING = re.compile(r"units?$|zone$|^tz$|^utcoffset|datum$|reference$|positive$|sense$")
#: A comment is cut here, which bounds the patterns' work.
MAX_NOTE_CHARACTERS = 300
UP = _words("up upward upwards above asl amsl elevation elevations height heights altitude")
DOWN = _words("down downward downwards below beneath bsl bgl bgs depth depths")
SEA = _words("sea msl asl amsl bsl masl geoid ellipsoid")
GROUND = _words("ground surface topography wellhead seafloor bgl bgs")
COMPASS = {word: word[0] for side in ("north", "east", "south", "west") for word in (side, f"{side}ing", f"{side}ward")}
_COPULAS = _words("is are was were = :")
_FILLERS = _COPULAS | _words(
    "all and as at axis both counted each expressed for from given here in increases increasing layer level "
    "local mean measured negative of phase points positive relative respect sensor sensors station stations the to "
    "towards unit units value values with datum reference sense event events"
)
_LENGTHS = ("x_m", "y_m", "elevation_m", "depth_m", "depth_km", "top_m", "thickness_m", "wavelength_m")
_GROUPS = {
    "coordinate": ("x_m", "y_m"),
    "position": ("x_m", "y_m"),
    "distance": ("x_m", "y_m"),
    "length": _LENGTHS,
    "velocity": ("vp_m_s", "vs_m_s", "velocity_m_s"),
    "speed": ("vp_m_s", "vs_m_s", "velocity_m_s"),
}
#: Units that a note may name. Some suit no column, and are here so that they are refused.
_UNITS = _words(
    "count counts sample samples nm um μm nms umps cms mms mss ms2 gal percent mhz pcf yd yards miles"
).union(known.METRES, known.SPEED, known.DENSITY, known.SECONDS, known.ANGLE, known.SLOWNESS, known.FREQUENCY)
_PREDICATES = UP | DOWN | SEA | GROUND | COMPASS.keys()
#: A sentence with one of these tells what the data were, or are not.
_HISTORY = re.compile(r"\b(converted|originally|formerly|previously|instead|not)\b")
#: A unit that is no part of a quantity such as `3 km`, and that the data were not converted from.
_MENTION = re.compile(r"(?:^\W*|\b(?:in|to|units?)\W+|[(\[])([a-z]{2,}(?:/s)?)\b")


def sentences(note: Note) -> list[str]:
    """The parts of a note that tell how the data are now."""
    text = f"{note.column.replace('_', ' ')}: {note.text}" if note.column else note.text
    parts = re.split(r"[;.](?:\s|$)|, (?=not\b)|\((?=not\b|conv|orig)|(?=\bconverted\b)", plain(text))
    return [part.strip("#%*,;\t ") for part in parts if not _HISTORY.search(part.lower())]


def statements(notes: Iterable[Note], columns: Mapping[Column, str]) -> list[Statement]:
    """What the notes say of these columns, each given with its heading. A word that is not understood ends a statement.

    >>> depth = Column("depth_m", "depth", units=known.METRES)
    >>> [each[1:] for each in statements([Note(1, "# Depths in ft; depth errors in m")], {depth: "depth"})]
    [(['depth_m'], ['in', 'ft'])]
    """
    measured = {column: heading for column, heading in columns.items() if column.kind == "number" and column.units}
    names = [column.name for column in measured]
    subjects = {word: [name for name in group if name in names] for word, group in _GROUPS.items()}
    for column, heading in measured.items():
        own = [word for word in column.names.split() if len(word) > 2]
        if column.vertical:
            is_elevation = set(known.words(heading)) & set(known.ELEVATION_NAMES.split())
            own = ["elevation", "height", "altitude"] if is_elevation else ["depth"]
        for word in {*own, *known.words(heading)[:1]} - _FILLERS - COMPASS.keys() - _UNITS:
            subjects[word] = list(dict.fromkeys([*subjects.get(word, []), column.name]))
    # A note may speak of columns that this table lacks, and those go by the note's word.
    subjects = {word: subjects.get(word) or [word] for word in [*subjects, "depth", "elevation", "height", "altitude"]}
    subjects |= {re.sub("(?<=..)y$", "ie", word) + "s": group for word, group in subjects.items()}
    return [each for note in notes for text in sentences(note) for each in _parse(note, text, subjects) if each.words]


def _parse(note: Note, sentence: str, subjects: dict[str, list[str]]) -> Iterator[Statement]:
    text = unicodedata.normalize("NFKC", sentence).lower().replace("%", " percent")
    text = re.sub(r"(?<=\w)\(s\)|(?<=\b[a-z])\.", "", text).replace("+ve", "positive").replace("_", " ")
    current: Statement | None = Statement(note, [], [])
    for word in re.findall(r"\w+(?:/\w+\^?\d?)?|[=:]", text):
        said = current.words if current else []
        # In `z is depth`, the name of one column is said of another.
        is_predicate = bool(current and current.columns and _COPULAS.intersection(said[-1:])) and word in _PREDICATES
        if word in subjects and not is_predicate:
            if current is None or not set(said) <= _FILLERS:
                yield from [current] if current else []
                current = Statement(note, [], [])
            current.columns.extend(name for name in subjects[word] if name not in current.columns)
        elif word in _FILLERS or word in _PREDICATES or key(word) in _UNITS:
            said.append(word)
        else:
            yield from [current] if current else []
            current = None
    yield from [current] if current else []


def stated_units(said: Iterable[Statement], units: Mapping[Column, str], path: FilePath) -> dict[str, str]:
    """The unit of each column, from those that it has in `units` and those that the notes state."""
    columns, found = {column.name: column for column in units}, {column.name: unit for column, unit in units.items()}
    for note, names, words in said:
        given = [word for word in words if key(word) in _UNITS]
        if not names:
            pairs = _shared_units(note, given, units) if {"unit", "units", "in"} & set(words) else []
        elif len(given) == len(names):
            pairs = list(zip(names, given, strict=True))
        else:
            pairs = [(name, unit) for name in names for unit in given[:1] if len(given) == 1]
        for name, unit in (pair for pair in pairs if pair[0] in columns):
            sizes = columns[name].units
            if not _suits(columns[name], unit):
                cause = f"{note.shown} gives {name} in '{unit}', which cannot be converted"
                raise MeaningError(cause, path, note.place, "Convert the values, or delete their column")
            if sizes[found[name] or key(unit)] != sizes[key(unit)]:
                cause = f"{note.shown} gives {name} in '{unit}', but it is read in '{found[name]}'"
                raise MeaningError(cause, path, note.place, "Give the unit once, in the column's name")
            found[name] = key(unit)
    return found


def _suits(column: Column, unit: str) -> bool:
    """Without its punctuation, m/s looks like milliseconds."""
    return column.kind == "number" and key(unit) in column.units and not ("/" in unit and "s" in column.units)


def _shared_units(note: Note, given: list[str], units: Mapping[Column, str]) -> list[tuple[str, str]]:
    """A unit that names no column is that of the columns without one; failing those, of one that has one."""
    pairs = []
    for unit in given:
        suited = [column for column in units if _suits(column, unit)]
        bare = [column for column in suited if not units[column]]
        agreed = any(column.units[units[column] or key(unit)] == column.units[key(unit)] for column in suited)
        pairs += [(column.name, unit) for column in (bare if agreed else suited[:1])]
        if not suited and note.column:
            # Only amplitudes come in units that suit no column, such as counts.
            pairs += [(column.name, unit) for column in units if column.name == "amplitude"]
    return pairs


def refuse_mentioned_unit(notes: Iterable[Note], column: Column, heading: str, path: FilePath) -> None:
    """Refuse to assume a column's usual unit where a note names another, in words that were not understood."""
    for note in notes:
        for unit in _MENTION.findall(plain(note.text).lower()):
            if not note.column and _suits(column, unit) and column.units[key(unit)] != 1:
                cause = f"The column {quoted(heading)} has no unit, and {note.shown} speaks of '{unit}'"
                raise MeaningError(cause, path, note.place, "Put the unit in the column's name")


def refuse_other_units(text: str, units: Mapping[Column, str], path: FilePath) -> None:
    """Refuse a program's file whose comments give other units than its format's."""
    lines = enumerate(text.split("\n"), 1)
    notes = [Note(line, each[:MAX_NOTE_CHARACTERS]) for line, each in lines if each.lstrip().startswith(("#", "%"))]
    try:
        stated_units(statements(notes, {column: column.name for column in units}), units, path)
    except MeaningError as error:
        hint = "Put a line of column names with their units above the values"
        raise MeaningError(error.cause, path, error.place, hint) from None
