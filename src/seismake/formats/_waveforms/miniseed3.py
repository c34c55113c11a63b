"""miniSEED 3, which ObsPy does not read, through libmseed. The same files may hold records of version 2."""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from seismake.signal._records.record import Record

#: Every record begins with these bytes.
SIGNATURE = b"MS\x03"
#: The code of the encoding that holds a log's text and no samples.
_TEXT = 0


class Entry(NamedTuple):
    """Where a record lies in its file, and what its header says."""

    id: str
    offset: int
    length: int
    start_s: float
    rate_hz: float
    n_samples: int


def list_records(data: bytes) -> tuple[list[Entry], int]:
    """The whole records with samples, and how many bytes are damaged. A record that fails its checksum is damage."""
    from pymseed import MiniSEEDError, MS3Record, clibmseed

    entries, damaged_bytes, at = [], 0, 0
    while at < len(data):
        try:
            for record in MS3Record.from_buffer(memoryview(data)[at:]):
                if record.samplecnt and 0 < record.samprate < np.inf and record.encoding != _TEXT:
                    timing = record.starttime / 1e9, record.samprate, record.samplecnt
                    entries.append(Entry(_channel_id(record.sourceid), at, record.reclen, *timing))
                at += record.reclen
        except (MiniSEEDError, UnicodeError) as error:
            following = data.find(SIGNATURE, at + 1)
            # A recorder may still be writing the last record.
            if following < 0 and getattr(error, "status_code", None) == clibmseed.MS_ENDOFFILE:
                break
            end = following if following > 0 else len(data)
            damaged_bytes += (end - at) * bool(data[at:end].strip(b" \0"))
            at = end
    return entries, damaged_bytes


def decode(content: bytes) -> Iterator[Record]:
    """The samples of each of some whole records. Raises if one does not decode."""
    from pymseed import MS3Record

    for record in MS3Record.from_buffer(content, unpack_data=True):
        yield Record(
            _channel_id(record.sourceid), record.starttime / 1e9, record.samprate, record.np_datasamples.copy()
        )


def _channel_id(source_id: str) -> str:
    """An identifier that is not of the FDSN's form becomes the station code."""
    from pymseed import sourceid2nslc

    codes = "", source_id, "", ""
    with contextlib.suppress(ValueError):
        codes = sourceid2nslc(source_id)
    return ".".join((code or "").replace(".", "_") for code in codes)
