"""StationXML, RESP and dataless SEED, which ObsPy parses."""

import functools
import io
import math
import re
import warnings
from typing import Any

from seismake._core.errors import InputError
from seismake._core.limits import MAX_XML_BYTES
from seismake.formats._text import FilePath, decode, read_bytes

_SIGNS = {
    "STATIONXML": re.compile(r"<(\w+:)?FDSNStationXML"),
    "SCML": re.compile(r"<seiscomp[^>]*>\s*<Inventory"),
    "RESP": re.compile(r"(?m)^B05[02]F\d\d"),
    "SEED": re.compile(r"^000001V 01"),
}


def inventory_format(path: FilePath) -> str | None:
    """ObsPy's name for the file's format, from its first lines; None if it holds no inventory."""
    head = read_bytes(path, 2**62, head=8192).replace(b"\0", b"").decode("latin-1")
    return next((name for name, sign in _SIGNS.items() if sign.search(head)), None)


def read_inventory(path: FilePath) -> Any:
    """ObsPy's inventory of a file. It is shared between callers, who must not change it."""
    return _parse(read_bytes(path, MAX_XML_BYTES), inventory_format(path), str(path))


@functools.lru_cache(maxsize=2)  # the same file often gives both the stations and the responses
def _parse(content: bytes, form: str | None, path: FilePath) -> Any:
    import obspy

    if form == "RESP":
        content = decode(content, path)[0].encode("ascii", "replace")
    elif b"<!ENTITY" in content.replace(b"\0", b""):
        raise InputError("The XML defines entities, which are not read", path, hint="Delete its DOCTYPE")
    try:
        with warnings.catch_warnings(action="ignore"):  # about fields that are not used here
            return obspy.read_inventory(io.BytesIO(content), format=form)
    except Exception as error:  # ObsPy's parsers raise every kind
        cause = f"This {form} file is damaged ({str(error).partition(chr(10))[0][:150]})"
        raise InputError(cause, path, hint="Download or export it again") from error


def epoch_s(item: Any) -> tuple[float, float]:
    """The start and end of a station's or a channel's epoch; infinite where open."""
    return (
        item.start_date.timestamp if item.start_date else -math.inf,
        item.end_date.timestamp if item.end_date else math.inf,
    )
