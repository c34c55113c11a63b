"""The largest inputs that are accepted. They lie well above real use, and keep a slip from exhausting memory."""

from os import PathLike

from seismake._core.errors import InputError

MAX_STATIONS = 100_000  # rows of a station table
MAX_ARRAY_STATIONS = 150  # of one array, whose pairs grow as the square
MAX_LAYERS = 1_000
MAX_FREQUENCIES = 2_000  # points of a curve
MAX_TABLE_ROWS = 20_000_000
MAX_TABLE_COLUMNS = 500
MAX_TABLE_CELLS = 250_000_000  # rows times columns, since short rows are padded
MAX_CELL_CHARACTERS = 200  # in a column that is used
MAX_TEXT_BYTES = 2_000_000_000  # pick tables, event tables and bulletins
MAX_SMALL_TABLE_BYTES = 50_000_000  # stations, layers, curves, pole-zero files and channel tables
MAX_XML_BYTES = 500_000_000  # StationXML, RESP, and a workbook once unpacked
MAX_POLES = 200  # and as many zeros
MAX_YAML_BYTES = 1_000_000
MAX_YAML_DEPTH = 20
MAX_YAML_VALUES = 100_000  # with every alias written out


def check_limit(
    count: float, limit: int, what: str, file: str | PathLike[str] | None = None, hint: str | None = None
) -> None:
    """Refuse a count above its limit, before anything of that size is made.

    >>> check_limit(1200, MAX_LAYERS, "layers", "model.csv", "Merge thin layers")
    Traceback (most recent call last):
    seismake._core.errors.InputError: model.csv: 1,200 layers are more than the limit of 1,000. Merge thin layers.
    """
    if count > limit:
        raise InputError(f"{count:,.0f} {what} are more than the limit of {limit:,}", file, hint=hint)
