"""From a text file or a workbook to a header and the text cells below it."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from seismake._core.errors import InputError
from seismake._core.limits import MAX_TABLE_CELLS, MAX_TABLE_COLUMNS, MAX_TABLE_ROWS, check_limit
from seismake.formats._tables.notes import MAX_NOTE_CHARACTERS, Note
from seismake.formats._tables.workbook import MAX_PREAMBLE_ROWS, MAX_SHEET_ROWS, is_workbook, read_sheets
from seismake.formats._text import FilePath, decode, read_bytes

#: The rows below a header on which a separator is tried: enough that one odd row does not decide.
_TRIAL_ROWS = 20
#: Room for 40 characters in each of the most columns allowed. Cutting the rest bounds the patterns' work.
_MAX_HEADER_CHARACTERS = 20_000
#: More comments than this are rows that were switched off, and say nothing of the others.
_MAX_NOTES = 2_000
_SEPARATORS = (",", ";", "\t", "|", " ")
_COMMENT = re.compile(r"(?m)^ *(?:#(?![A-Z/0]{3,5}[!?,;\t])|```|\|[-:| ]+$|[-=][-= ]{4,}$).*")
#: Between spaces, a date stays with its time of day and a name with its unit in brackets.
_WORD = re.compile(
    r'"[^"]*"|\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4} +\d\d?:\S+(?: [AP]M\b)?(?: UTC\b)?|\S+(?: [(\[][^\s()\[\]]+[)\]])?'
)

#: Counts how many of a row's cells are names of wanted columns.
Recognise = Callable[[Sequence[str]], int]


class MissingColumnError(InputError):
    """A needed column is absent, so this may be another kind of table."""


class NoHeaderError(MissingColumnError):
    """No row names any of the wanted columns, so the file may be in another format."""


class Cells(NamedTuple):
    """A table as text: `columns[i]` lies under `header[i]`, and `lines` holds each row's line number."""

    header: list[str]
    columns: list[np.ndarray]
    lines: np.ndarray
    header_line: int
    notes: list[Note]
    separator: str = ""
    guessed_encoding: str | None = None


def read_cells(path: FilePath, recognise: Recognise, limit_bytes: int, limit_rows: int = MAX_TABLE_ROWS) -> Cells:
    """Find the header and the separator, and split the rows."""
    if is_workbook(read_bytes(path, limit_bytes, head=8), path):
        return _best_sheet(read_sheets(read_bytes(path), path, limit_rows), recognise, path)
    _check_length(path, limit_rows)
    text, guess = decode(read_bytes(path), path)
    if not text or text.isspace():
        raise InputError("The file is empty", path, hint="Save or export it again")
    head = [
        line[:_MAX_HEADER_CHARACTERS] for line in text[:1_000_000].split("\n", MAX_PREAMBLE_ROWS + _TRIAL_ROWS)[:-1]
    ]
    if len(head) < MAX_PREAMBLE_ROWS + _TRIAL_ROWS and len(text) <= 1_000_000:
        head.append(text.rpartition("\n")[2][:_MAX_HEADER_CHARACTERS])
    index, separator = _find_header(head, recognise, path)
    header = _split(head[index].lstrip("#% "), separator)
    check_limit(len(header), MAX_TABLE_COLUMNS, "columns", path, "Delete those that are not needed")
    body = "".join(text.split("\n", index + 1)[index + 1 :])
    del text
    n_cells = body.count("\n") * len(header)
    check_limit(n_cells, min(MAX_TABLE_CELLS, limit_bytes), "cells", path, "Delete columns, or split the table")
    notes = [Note(line, title[:MAX_NOTE_CHARACTERS]) for line, title in enumerate(head[:index], 1) if title.strip()]
    if any(sign in body for sign in ("#", "```", "---", "===")):
        notes += itertools.islice(_comments(body, index + 2), _MAX_NOTES)
        body = _COMMENT.sub("", body)
    if separator == " ":
        if any(word.lower() == "date" for word in header):
            body = re.sub(r"(?<=\d) +(?=\d\d?:\d)", "\t", body)
        columns, lines = _split_at_spaces(body, len(header), index + 2, path)
    else:
        columns, lines = _split_delimited(body, separator, len(header), index + 2, path)
    return Cells(header, columns, lines, index + 1, notes, separator, guess)


def _comments(body: str, line: int) -> Iterator[Note]:
    position = 0
    for found in _COMMENT.finditer(body):
        line, position = line + body.count("\n", position, found.start()), found.start()
        yield Note(line, found[0][:MAX_NOTE_CHARACTERS])


def _check_length(path: FilePath, limit_rows: int) -> None:
    """Refuse a file of far too many lines without loading it. An export may have a whole sheet of empty ones."""
    ends = np.zeros(2, int)
    with Path(path).open("rb") as file:
        while block := file.read(2**24):
            ends += block.count(b"\n"), block.count(b"\r")
    if ends.max() > max(limit_rows, MAX_SHEET_ROWS) + MAX_PREAMBLE_ROWS:
        check_limit(ends.max(), limit_rows, "rows", path, "Keep only those that the study needs")


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [word.strip('"') for word in _WORD.findall(line)]
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


def _find_header(head: list[str], recognise: Recognise, path: FilePath) -> tuple[int, str]:
    """The line and separator that give the most known names and, among equals, the most regular rows below."""
    scores = {}
    for (index, line), separator in itertools.product(enumerate(head[:MAX_PREAMBLE_ROWS]), _SEPARATORS):
        cells = _split(line.lstrip("#% "), separator)
        if not (known := recognise(cells)):
            continue
        below = [row for row in head[index + 1 : index + 1 + _TRIAL_ROWS] if row.strip() and not _COMMENT.match(row)]
        regular = sum(len(_split(row, separator)) == len(cells) for row in below) / max(len(below), 1)
        # A title may use the same words, among many others.
        if regular > 0.5 or known > len(cells) / 2 or (separator != " " and known > 1):
            scores[index, separator] = (
                known > 1,
                regular > 0.5,
                known,
                round(regular, 1),
                -len(cells),
                line[0] not in "#%",
            )
    if not scores:
        raise NoHeaderError("No row names the columns", path)
    return max(scores, key=scores.__getitem__)


def _split_at_spaces(body: str, width: int, first_line: int, path: FilePath) -> tuple[list[np.ndarray], np.ndarray]:
    rows, lines = [], []
    for number, line in enumerate(body.split("\n"), first_line):
        words = line.split()
        if len(words) != width or '"' in line:
            words = _split(line.partition(" #")[0][:_MAX_HEADER_CHARACTERS], " ")
        if words and len(words) != width:
            hint = "Separate the columns with commas, so that a value may be empty or hold a space"
            raise InputError(f"There are {len(words)} values under {width} column names", path, f"line {number}", hint)
        if words:
            rows.append(words)
            lines.append(number)
    return list(np.array(rows, object).reshape(-1, width).T), np.array(lines, int)


def _split_delimited(
    body: str, separator: str, width: int, first_line: int, path: FilePath
) -> tuple[list[np.ndarray], np.ndarray]:
    if re.search(f"{re.escape(separator)} *$", body[:10_000], re.M):
        body = re.sub(f"(?m)(?<![{separator} ])[{separator} ]++$", "", body)
    # The first row sets the width: one more than the header's, so that a row with too many values shows.
    content = io.BytesIO(f"{separator * width}\n".encode() + body.encode())
    try:
        frame = pd.read_csv(
            content, sep=separator, header=None, dtype=object, na_filter=False, skip_blank_lines=False,
            skipinitialspace=True, names=range(width + 1),
        )  # fmt: skip
    except pd.errors.ParserError as error:
        found = re.search(r"(line|row) (\d+)", str(error))
        place = f"line {first_line + int(found[2]) - 1 - (found[1] == 'line')}" if found else None
        if "EOF inside string" in str(error):
            raise InputError("A quotation mark is never closed", path, place, "Close or delete it") from None
        raise _too_many_values(width, separator, path, place) from None
    columns = [frame[position].to_numpy()[1:] for position in frame]
    lines = np.arange(len(frame) - 1) + first_line
    if '"' in body and body.count("\n", 0, -1) >= len(lines):
        breaks = sum(np.array([cell.count("\n") for cell in column], int) for column in columns)
        lines += np.cumsum(breaks) - breaks
    for row in np.flatnonzero(columns[-1] != ""):
        if columns[-1][row].strip():
            raise _too_many_values(width, separator, path, f"line {lines[row]}")
    return columns[:-1], lines


def _too_many_values(width: int, separator: str, path: FilePath, place: str | None) -> InputError:
    hint = "Use decimal points, and put quotes around text with a comma" if separator == "," else "Name every column"
    return InputError(f"There are more values than the {width} column names", path, place, hint)


def _best_sheet(sheets: dict[str, list[list[str]]], recognise: Recognise, path: FilePath) -> Cells:
    found = [
        (recognise(row), -index, name)
        for name, rows in sheets.items()
        for index, row in enumerate(rows[:MAX_PREAMBLE_ROWS])
    ]
    known, above, name = max(found, default=(0, 0, ""))
    if not known:
        raise MissingColumnError("No row of any sheet names the columns", path, hint="Add a row of column names")
    if len(rivals := sorted({sheet for count, _, sheet in found if count == known})) > 1:
        cause = f"The sheets {' and '.join(map(repr, rivals))} could each be the table"
        raise InputError(cause, path, hint="Save the one that is meant as a file of its own")
    header, *rows = sheets[name][-above:]
    notes = [
        Note(line, " ".join(row)[:MAX_NOTE_CHARACTERS])
        for line, row in enumerate(sheets[name], 1)
        if row and line != 1 - above and (line <= -above or _COMMENT.match(f"{row[0]},"))
    ]
    rows = [[] if row and _COMMENT.match(f"{row[0]},") else row for row in rows]
    columns = [np.array([row[i] if i < len(row) else "" for row in rows], object) for i in range(len(header))]
    return Cells(header, columns, np.arange(len(rows)) - above + 2, 1 - above, notes[:_MAX_NOTES])
