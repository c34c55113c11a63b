"""The one table reader."""

import contextlib
import functools
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seismake._core.errors import InputError
from seismake._core.findings import warn_of_input
from seismake._core.limits import MAX_CELL_CHARACTERS, MAX_SMALL_TABLE_BYTES, MAX_TABLE_ROWS, check_limit
from seismake._core.time import to_seconds
from seismake._core.usage import Use, note_columns
from seismake._core.zones import utc_offset_s
from seismake.formats._tables import notes
from seismake.formats._tables.cells import MissingColumnError, NoHeaderError, read_cells
from seismake.formats._tables.clock import stated_zone
from seismake.formats._tables.columns import ZONES, Column, key, match_heading
from seismake.formats._tables.dates import day_comes_first, parse_time
from seismake.formats._tables.notes import MeaningError, Note
from seismake.formats._tables.numbers import MISSING, decimal_marks, not_a_number, parse_angle, parse_number
from seismake.formats._tables.unused import warn_of_near_names
from seismake.formats._tables.writer import FORMULA, TIME_COLUMNS
from seismake.formats._text import FilePath, plain, quoted, read_text

_ISO_TIME = re.compile(r"[12]\d{3}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d{1,9})?(Z|\+00:00)?", re.A)
#: Headings under which a plain number is a time in seconds since 1970.
_EPOCH_HEADINGS = ("times", "timestamp", "epoch", "starts", "ends")
#: Zones change their offset only on a quarter of an hour.
_ZONE_STEP_S = 900
#: The columns that no reader takes are looked through only in a table this short, such as a curve.
_MAX_REMARK_ROWS = 2_000
#: And only for so many distinct values: a column of labels has few.
_MAX_REMARKS = 20


class Table:
    """A table in CSV, other delimited text or .xlsx, from which columns are taken by their standard names.

    An absent column or an empty cell gives "" or NaN. `example` is a header to show to someone whose file has none.
    `notes` are its titles, comments and columns of units, and `remarks` the values of other columns that are not taken.
    """

    def __init__(
        self,
        path: FilePath,
        columns: tuple[Column, ...],
        example: str,
        limit_rows: int = MAX_TABLE_ROWS,
        limit_bytes: int = MAX_SMALL_TABLE_BYTES,
        may_be_empty: bool = False,
    ) -> None:
        self.path, self._example = path, example
        self._columns = {column.name: column for column in columns}
        self._match = functools.cache(functools.partial(match_heading, columns))
        try:
            self._cells = read_cells(path, self._count_known, limit_bytes, limit_rows)
        except NoHeaderError as error:
            raise NoHeaderError(error.cause, path, hint=f"Start the table with a line such as {example}") from None
        self.header = [plain(name) for name in self._cells.header]
        self._positions, self._units = self._match_header()
        self._text = {name: self._cells.columns[position] for name, position in self._positions.items()}
        self.lines, self.header_line = self._cells.lines, self._cells.header_line
        pairs = zip(self.header, self._cells.columns, strict=True)
        others = {heading: cells for heading, cells in pairs if not self._match(heading)}
        self._cells = self._cells._replace(columns=[])
        kept = self._drop_other_rows()
        if not len(self) and not may_be_empty:
            raise InputError("The table has no rows", path, hint="Add them below the column names")
        check_limit(len(self), limit_rows, "rows", path, "Keep only those that the study needs")
        self._read_notes(others, kept)
        warn_of_near_names(others, (column for column in columns if column.name not in self), path)
        note_columns(path, self._column_uses())

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return name in self._positions

    def heading(self, name: str) -> str:
        """What the file calls a column."""
        return self.header[self._positions[name]]

    def has_unit(self, name: str) -> bool:
        """Whether the file states a column's unit."""
        return bool(self._units[name])

    def unit_size(self, name: str) -> float:
        """The size of a column's stated unit in that of its standard name; 1 if none is stated."""
        return self._columns[name].units.get(self._units[name], 1)

    @property
    def n_vertical(self) -> int:
        """How many of its columns are depths or elevations."""
        return sum(self._columns[name].vertical for name in self._positions)

    def require(self, *choices: str) -> None:
        """Refuse a table that has none of these columns."""
        if not any(name in self for name in choices):
            note_columns(self.path, {})
            wanted = " or ".join(TIME_COLUMNS.get(name, name) for name in choices)
            cause = f"There is no column {wanted} among {quoted(', '.join(filter(None, self.header)))}"
            raise MissingColumnError(
                cause, self.path, f"line {self._cells.header_line}", f"Name them as in {self._example}"
            )

    def refuse(self, wrong: np.ndarray, name: str, cause: str, hint: str) -> None:
        """Raise an error at the first wrong row, if any; `{}` in the cause stands for its cell in column `name`."""
        if wrong.any():
            row = int(wrong.argmax())
            cell = quoted(self._text[name][row].strip()) if name in self else "''"
            raise InputError(cause.replace("{}", cell), self.path, self._place(row, name), hint)

    def refuse_note(self, name: str, pattern: str, why: str, hint: str) -> None:
        """Refuse a table with column `name` and a note that has this pattern, in lower case."""
        for note in self.notes if name in self else []:
            if any(re.search(pattern, text.lower()) for text in notes.sentences(note)):
                raise MeaningError(f"{note.shown} {why}", self.path, note.place, hint)

    def leave_out(self, rows: np.ndarray, why: str, hint: str, code: str = "row_incomplete") -> None:
        """Tell of rows that will not be used, or refuse the table if that is all of them."""
        if rows.all():
            raise InputError(f"Every row {why}", self.path, hint=hint)
        if rows.any():
            more = f", like {rows.sum() - 1} more," if rows.sum() > 1 else ""
            warn_of_input(
                code, f"This row{more} {why} and is left out", self.path, f"line {self.lines[rows.argmax()]}", hint
            )

    def keep(self, rows: np.ndarray) -> None:
        """Forget the other rows, so that nothing in them is a fault."""
        self.lines, self._text = self.lines[rows], {name: cells[rows] for name, cells in self._text.items()}

    def texts(self, name: str, convert: Callable[[str], Any] = str) -> np.ndarray:
        """A column of codes, which stay text; `convert` is called once for each distinct one."""
        if name not in self:
            return np.full(len(self), convert(""), object)
        return self._each(name, self._text[name], lambda cell: convert(self._code(cell)), object)

    def prose(self, name: str) -> np.ndarray:
        """A column of free text, each cell on one line."""
        cells = self._text.get(name, [""] * len(self))
        return np.array([self._code(plain(re.sub(r"[\x00-\x20\x7f]+", " ", cell))) for cell in cells], object)

    def numbers(self, name: str, unit_is_known: bool = False) -> np.ndarray:
        """A column of numbers in the unit of its standard name."""
        if name not in self:
            return np.full(len(self), np.nan)
        column, unit = self._columns[name], self._units[name]
        values = self._plain_numbers(name)
        if values is None:
            values = self._each(name, self._text[name], lambda cell: self._number(cell, column), float)
            unit = self._units[name]
        if not unit and column.bare != "refuse" and not np.isnan(values).all():
            notes.refuse_mentioned_unit(self.notes, column, self.heading(name), self.path)
        if not unit and not unit_is_known and column.bare != "accept" and not np.isnan(values).all():
            self._missing_unit(column)
        if (size := column.units.get(unit, 1)) != 1:
            values = np.round(np.clip(values, -1e30, 1e30) * size, 9)  # so that 1.8266 km/s equals 1826.6 m/s
        low, high = column.bounds
        cause = f"{{}} is outside the range from {low / size:g} to {high / size:g}"
        self.refuse((values < low) | (values > high), name, cause, "Check the value, and the unit in the column's name")
        return values

    def times_s(self, name: str, time_zone: str | None = None, needs_seconds: bool = False) -> np.ndarray:
        """A column of times as seconds since 1970 UTC; `time_zone` is for those that name no zone."""
        if name not in self:
            return np.full(len(self), np.nan)
        if key(self.heading(name)) in _EPOCH_HEADINGS and (seconds := self._plain_numbers(name)) is not None:
            cause = "{} is not a time in seconds since 1970"
            self.refuse((seconds < 1e7) | (seconds > 1e10), name, cause, "Write times as 2024-01-31T14:05:09.25")
            return seconds
        return self.parse_times_s(name, self._text[name], time_zone, needs_seconds)

    def parse_times_s(self, name: str, cells: np.ndarray, time_zone: str | None, needs_seconds: bool) -> np.ndarray:
        """As `times_s`, for text that was put together from column `name` and others."""
        seconds, local = _iso_times_s(cells)
        rest = np.flatnonzero(np.isnan(seconds) & (cells != ""))
        others = [self._text[other] for other in ("start_s", "end_s") if other in self]
        day_first = day_comes_first(pd.unique(np.concatenate([cells[rest], *others])))
        for row in rest.tolist():
            with self._placed(row, name):
                if (cell := _bounded(cells[row])).lower() not in MISSING:
                    moment = parse_time(cell, day_first, needs_seconds)
                    seconds[row], local[row] = to_seconds(moment), moment.tzinfo is None
        local &= ~np.isnan(seconds)
        if unit := self._units[name] or self._units.get("date"):
            seconds[local] -= 3600 * ZONES[unit]
        elif local.any() and (time_zone := stated_zone(self.notes, time_zone, self.path)):
            steps, which = np.unique(seconds[local] // _ZONE_STEP_S, return_inverse=True)
            seconds[local] -= np.array([utc_offset_s(time_zone, step * _ZONE_STEP_S) for step in steps])[which]
        return seconds

    def _count_known(self, cells: Sequence[str]) -> int:
        return len({found[0].name for found in map(self._match, cells) if found})

    def _match_header(self) -> tuple[dict[str, int], dict[str, str]]:
        positions: dict[str, int] = {}
        units, ranks = {}, {}
        found = [(*match, position) for position, match in enumerate(map(self._match, self.header)) if match]
        for column, rank, unit, position in sorted(found, key=lambda match: match[1]):
            name = column.name
            if name not in positions:
                positions[name], units[name], ranks[name] = position, unit, rank
            elif (rank, unit) == (ranks[name], units[name]) and not np.array_equal(
                self._cells.columns[position], self._cells.columns[positions[name]]
            ):
                both = dict.fromkeys(quoted(self.header[each]) for each in (positions[name], position))
                cause = f"Two columns are called {' and '.join(both)}, and either could be {name}"
                raise InputError(cause, self.path, f"line {self._cells.header_line}", "Rename or delete one")
        return positions, units

    def _read_notes(self, others: dict[str, np.ndarray], kept: np.ndarray) -> None:
        """Take in what the titles, the comments and the columns that no reader takes say of the other columns."""
        self.notes, self.remarks = list(self._cells.notes), list[Note]()
        for heading, cells in others.items():
            if (qualifies := notes.QUALIFYING.search(key(heading))) or len(self) <= _MAX_REMARK_ROWS:
                rows = np.flatnonzero(~pd.Series(cells[kept]).duplicated())[:_MAX_REMARKS]
                texts = [plain(cell[: notes.MAX_NOTE_CHARACTERS]) for cell in cells[kept[rows]]]
                found = [
                    Note(int(line), text, heading[:MAX_CELL_CHARACTERS])
                    for line, text in zip(self.lines[rows], texts, strict=True)
                ]
                (self.notes if qualifies else self.remarks).extend(note for note in found if note.text)
        taken = [self._columns[name] for name in self._positions]
        self.statements = notes.statements(self.notes, {column: self.heading(column.name) for column in taken})
        self._units = notes.stated_units(self.statements, {each: self._units[each.name] for each in taken}, self.path)

    def _column_uses(self) -> dict[str, Use]:
        read = {position: TIME_COLUMNS.get(name, name) for name, position in self._positions.items()}
        noted, uses = {heading for _, _, heading in self.notes}, {}
        for position, heading in enumerate(self.header):
            shown = heading if heading and heading not in uses else f"{heading} (column {position + 1})".strip()
            if position in read:
                uses[shown] = Use(True, f"read as {read[position]}")
            elif match := self._match(heading):
                uses[shown] = Use(False, f"{self.heading(match[0].name)} is read in its place")
            elif heading and heading in noted:
                uses[shown] = Use(True, "read for what it says of the other columns")
            else:
                uses[shown] = Use(False, "no such column is known in this kind of table")
        return uses

    def _drop_other_rows(self) -> np.ndarray:
        """Leave out empty rows, the header where files were joined, a row of units and one of totals; give the rest."""
        empty, repeated = np.arange(len(self)), np.arange(len(self))
        for name, cells in self._text.items():
            empty = empty[~np.fromiter(map(bool, map(str.strip, cells[empty])), bool, len(empty))]
            repeated = repeated[cells[repeated] == self._cells.header[self._positions[name]]]
        rows = np.delete(np.arange(len(self)), np.concatenate([empty, repeated]))
        if len(rows) and self._take_units(rows[0]):
            rows = rows[1:]
        if len(rows) and any(key(cells[rows[-1]]) in ("total", "totals", "合計") for cells in self._text.values()):
            rows = rows[:-1]
        if len(rows) < len(self):
            self.keep(rows)
        return rows

    def _take_units(self, row: int) -> bool:
        """Whether this is a row of units, which then count as part of the names."""
        cells = {name: key(self._text[name][row]) for name in self._text if self._columns[name].kind != "text"}
        units = {name: cell for name, cell in cells.items() if cell in self._columns[name].units}
        dashes = not any(key(column[row]) for column in self._text.values())  # for "no unit"
        if not (units or dashes) or any(re.search(r"\d", cell) for name, cell in cells.items() if name not in units):
            return False
        for name, unit in units.items():
            with self._placed(row, name):
                self._set_unit(self._columns[name], unit)
        for name, cell in cells.items():
            measured = self._columns[name].kind == "number" and self._columns[name].units
            if measured and name not in units and not key(self.heading(name)).endswith(cell):
                cause = f"The unit {quoted(self._text[name][row].strip())} cannot be converted"
                raise MeaningError(cause, self.path, self._place(row, name), f"Give the values as {name}")
        return True

    def _set_unit(self, column: Column, unit: str) -> None:
        before = self._units[column.name] or unit
        if column.units[before] != column.units[unit]:
            raise InputError(f"The unit is '{unit}' here and '{before}' above", hint="Use one unit in a column")
        self._units[column.name] = unit

    def _missing_unit(self, column: Column) -> None:
        heading, place = self.heading(column.name), f"line {self._cells.header_line}"
        suffixes = {"m": "_m", "km": "_km", "mps": "_m_s", "kmps": "_km_s", "kgm3": "_kg_m3", "gcm3": "_g_cm3"}
        hint = "Call it " + " or ".join(heading + suffix for unit, suffix in suffixes.items() if unit in column.units)
        if column.bare == "refuse":
            raise InputError(f"The column {quoted(heading)} has no unit", self.path, place, hint)
        warn_of_input(
            "unit_assumed",
            f"The column {quoted(heading)} has no unit, and is read as {column.name}",
            self.path,
            place,
            hint,
        )

    def _plain_numbers(self, name: str) -> np.ndarray | None:
        """The quick way, for a column with nothing but decimal points in a table without decimal commas."""
        cells = self._text[name]
        try:
            values = np.where(cells == "", "nan", cells).astype(float)
        except ValueError:
            return None
        usual = self._cells.separator == "," or "," not in self._marks
        return values if usual and not np.isinf(values).any() and "_" not in "".join(cells) else None

    @functools.cached_property
    def _marks(self) -> set[str]:
        numeric = [cells for name, cells in self._text.items() if self._columns[name].kind not in ("text", "time")]
        if not any("," in "".join(cells) for cells in numeric):
            return {"."}
        marks = decimal_marks(plain(cell[:MAX_CELL_CHARACTERS]) for cells in numeric for cell in pd.unique(cells))
        return marks or ({","} if self._cells.separator == ";" else set())

    def _number(self, cell: str, column: Column) -> float:
        if cell.lower() in MISSING:
            return np.nan
        if column.kind != "number":
            degrees = parse_angle(cell, "NS" if column.kind == "latitude" else "EW")
            if degrees is not None:
                return degrees
        value, unit = parse_number(cell, self._marks)
        if unit:
            if key(unit) not in column.units:
                raise not_a_number(cell)
            self._set_unit(column, key(unit))
        return value

    def _code(self, cell: str) -> str:
        if re.search(r"[\x00-\x1f\x7f]", cell):
            raise InputError(f"{quoted(cell)} holds a tab, a line break or a control character", hint="Delete it")
        if self._cells.guessed_encoding and not cell.isascii():
            cause = f"The file is not UTF-8, so its names are read as {self._cells.guessed_encoding}"
            warn_of_input("encoding_guessed", cause, self.path, hint="If they look wrong, save it as UTF-8")
        if cell.startswith('="') and cell.endswith('"'):  # how exports keep a spreadsheet from dropping zeros
            return cell[2:-1]
        return cell[1:] if cell.startswith("'") and FORMULA.match(cell) else cell

    def _each(self, name: str, cells: np.ndarray, convert: Callable[[str], Any], dtype: type) -> np.ndarray:
        which, distinct = pd.factorize(cells)
        values: np.ndarray = np.empty(len(distinct), dtype)
        try:
            for index, cell in enumerate(distinct):
                values[index] = convert(_bounded(cell))
        except InputError as error:
            raise error.within(self.path, self._place(int((which == index).argmax()), name)) from None
        return values[which]

    def _place(self, row: int, name: str) -> str:
        return f"line {self.lines[row]}" + (f", column {self.heading(name)}" if name in self else "")

    @contextlib.contextmanager
    def _placed(self, row: int, name: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise error.within(self.path, self._place(row, name)) from None


def table_or_else(
    path: FilePath, as_table: Callable[[], pd.DataFrame], parse: Callable[[str, Path], pd.DataFrame | None]
) -> pd.DataFrame:
    """Read a file as a table; failing that, by `parse`, which gives None for text that is not in its formats."""
    try:
        return as_table()
    except MeaningError:
        raise
    except InputError as error:
        try:
            text = read_text(path, MAX_SMALL_TABLE_BYTES)
        except InputError:
            raise error from None
        note_columns(path, {})
        if (frame := parse(text, Path(path))) is None:
            raise
        return frame


def _bounded(cell: str) -> str:
    check_limit(len(cell), MAX_CELL_CHARACTERS, "characters in one cell", hint="Look for a stray quotation mark")
    return plain(cell)


def _iso_times_s(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The quick way: seconds for the cells in ISO form (else NaN), and which of them name no zone."""
    form = np.fromiter((1 + bool(found[1]) if found else 0 for found in map(_ISO_TIME.fullmatch, cells)), np.int8)
    seconds = np.full(len(cells), np.nan)
    for rows in (form == 1, form == 2):
        moments = pd.to_datetime(cells[rows], format="ISO8601", utc=True, errors="coerce")
        seconds[rows] = np.where(moments.isna(), np.nan, moments.as_unit("us").asi8 / 1e6)
    return seconds, form == 1
