"""The largest inputs that are accepted. They lie well above real use, and keep a slip from exhausting memory."""

from os import PathLike

from seismake._core.errors import InputError

#: Rows of a station table: more than any network has epochs of channels.
MAX_STATIONS = 100_000
#: Of one array, whose pairs grow as the square.
MAX_ARRAY_STATIONS = 150
#: Enough for a well log at every metre.
MAX_LAYERS = 1_000
#: Points of a curve, each of which is solved for in every trial model.
MAX_FREQUENCIES = 2_000
#: Years of automatic picks.
MAX_TABLE_ROWS = 20_000_000
#: A wider table has been split at the wrong character.
MAX_TABLE_COLUMNS = 500
#: Rows times columns, since short rows are padded.
MAX_TABLE_CELLS = 250_000_000
#: In a column that is used; no code, time or number is longer.
MAX_CELL_CHARACTERS = 200
#: Pick tables, event tables and bulletins, which are read whole.
MAX_TEXT_BYTES = 2_000_000_000
#: Stations, layers, curves, pole-zero files and channel tables.
MAX_SMALL_TABLE_BYTES = 50_000_000
#: StationXML, RESP, and a workbook once unpacked, which take many times their size once parsed.
MAX_XML_BYTES = 500_000_000
#: And as many zeros; real instruments have a few dozen at most.
MAX_POLES = 200
#: A campaign file of thousands of studies.
MAX_YAML_BYTES = 1_000_000
#: Settings nest only a few levels deep.
MAX_YAML_DEPTH = 20
#: With every alias written out, since aliases can multiply a small file without bound.
MAX_YAML_VALUES = 100_000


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
