"""The cells of an Excel workbook, as the text that it shows."""

import io
import re
import warnings
import zipfile
from datetime import date, time
from typing import Any

from seismake._core.errors import InputError
from seismake._core.limits import MAX_TABLE_COLUMNS, MAX_XML_BYTES, check_limit
from seismake.formats._text import FilePath

#: Excel's own limit.
MAX_SHEET_ROWS = 2**20
#: Room for titles and notes above a header. Each of these rows is tried as the header, with every separator.
MAX_PREAMBLE_ROWS = 200


def is_workbook(content: bytes, path: FilePath) -> bool:
    """Whether this is the start of an .xlsx file, whatever it is called."""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("This is an old or password-protected Excel file", path, hint="Save it as .xlsx or CSV")
    return content.startswith(b"PK\x03\x04")


def read_sheets(content: bytes, path: FilePath, limit_rows: int) -> dict[str, list[list[str]]]:
    """The rows of each visible sheet."""
    import openpyxl

    try:
        unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist())
        check_limit(unpacked, MAX_XML_BYTES, "bytes once unpacked", path, "Save the table as CSV")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            return {sheet.title: _rows(sheet, path, limit_rows) for sheet in visible}
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever the zip and XML libraries raise
        raise InputError("This is not an .xlsx workbook, or it is damaged", path, hint="Save it as CSV") from error


def _rows(sheet: Any, path: FilePath, limit_rows: int) -> list[list[str]]:
    sheet.reset_dimensions()  # some programs write wrong ones
    rows: list[list[str]] = []
    n_filled = 0
    for number, cells in enumerate(sheet.iter_rows(), 1):
        check_limit(number, MAX_SHEET_ROWS, "rows", path, "Save the table as CSV")
        row = [_shown(cell) for cell in cells[:MAX_TABLE_COLUMNS]]
        while row and not row[-1]:
            row.pop()
        rows.append(row)
        n_filled += bool(row)  # formatting alone can fill a sheet to its last row
        if n_filled > limit_rows + MAX_PREAMBLE_ROWS:
            check_limit(n_filled, limit_rows, f"rows in the sheet '{sheet.title}'", path, "Save the table by itself")
    while rows and not rows[-1]:
        rows.pop()
    return rows


def _shown(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, int | float) and not isinstance(value, bool):
        if value == int(value) and abs(value) < 1e15:
            # A code such as 0252 is kept as a number with the format 0000.
            digits = len(cell.number_format) if re.fullmatch("0+", cell.number_format or "") else 0
            return f"{int(value):0{digits}d}"
        return repr(value)
    return str(value)
