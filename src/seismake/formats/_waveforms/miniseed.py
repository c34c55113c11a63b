"""The record headers of a miniSEED file, read without decoding a sample.

Knowing each record's channel and time lets one day of an ever-growing file be hashed and read on its own.
Field positions are those of the SEED manual, version 2.4, chapter 8. A file with records of version 3 goes to libmseed.
"""

import struct
from dataclasses import dataclass

import numpy as np

from seismake.formats._waveforms import miniseed3

#: The fixed section of a data header.
_HEADER_BYTES = 48
#: Every record's length is a multiple of this, so a search for the next record can take steps of it.
_MIN_RECORD_BYTES = 64
#: The blockette that states the record's length.
_LENGTH_BLOCKETTE = 1000
_QUALITY_CODES = b"DRQM"
_FIELDS = [
    ("sequence", "S6"),
    ("quality", "u1"),
    ("reserved", "u1"),
    ("codes", "V12"),
    ("year", "u2"),
    ("day", "u2"),
    ("hour", "u1"),
    ("minute", "u1"),
    ("second", "u1"),
    ("unused", "u1"),
    ("fraction", "u2"),
    ("count", "u2"),
    ("factor", "i2"),
    ("multiplier", "i2"),
    ("activity", "u1"),
    ("flags", "V3"),
    ("correction", "i4"),
    ("offsets", "V4"),
]
#: A header's time and its correction count in 0.1 ms.
_FRACTIONS_PER_S = 10_000
#: The bit of the activity flags that says that the time already includes the correction.
_CORRECTION_APPLIED = 2


@dataclass(frozen=True)
class Headers:
    """One entry per whole data record, in the file's order. Times are good to 0.1 ms."""

    ids: list[str]
    channel: np.ndarray  # index into `ids`
    offset: np.ndarray
    length: np.ndarray
    start_s: np.ndarray
    rate_hz: np.ndarray
    count: np.ndarray
    #: Bytes that belong to no record, a record cut short at the end aside.
    damaged_bytes: int
    has_version_3: bool = False

    def content(self, data: bytes, rows: np.ndarray) -> bytes:
        """The bytes of some records."""
        starts, ends = self.offset[rows], self.offset[rows] + self.length[rows]
        breaks = np.flatnonzero(starts[1:] != ends[:-1]) + 1
        runs = zip(starts[np.r_[0, breaks]].tolist(), ends[np.r_[breaks - 1, -1]].tolist(), strict=True)
        view = memoryview(data)
        return b"".join(view[first:last] for first, last in runs)


def is_miniseed(data: bytes) -> bool:
    """Whether these bytes begin with a data record that states its length."""
    return data.startswith(miniseed3.SIGNATURE) or _record_at(data, 0) is not None


def read_headers(data: bytes) -> Headers:
    """The headers of every whole record that holds samples."""
    if (found := _even_records(data) or _walk(data)) is None:
        return _headers_by_libmseed(data)
    offset, length, little, damaged_bytes = found
    raw = np.frombuffer(data, np.uint8)[offset[:, None] + np.arange(_HEADER_BYTES)]
    head = raw.view(np.dtype(_FIELDS).newbyteorder(">"))[:, 0].astype(_FIELDS)
    head[little] = raw[little].view(np.dtype(_FIELDS).newbyteorder("<"))[:, 0]
    keep = (head["count"] > 0) & (head["factor"] != 0)
    head = head[keep]
    codes, channel = np.unique(head["codes"], return_inverse=True)
    ids = [_channel_id(code.tobytes()) for code in codes]
    count = head["count"].astype(np.int64)
    return Headers(ids, channel, offset[keep], length[keep], _start_s(head), _rate_hz(head), count, damaged_bytes)


def _headers_by_libmseed(data: bytes) -> Headers:
    entries, damaged_bytes = miniseed3.list_records(data)
    ids, channel = np.unique([entry.id for entry in entries], return_inverse=True)
    offset, length, start_s, rate_hz, count = np.array([entry[1:] for entry in entries], float).reshape(-1, 5).T
    offset, length, count = (column.astype(np.int64) for column in (offset, length, count))
    return Headers(ids.tolist(), channel, offset, length, start_s, rate_hz, count, damaged_bytes, has_version_3=True)


def _channel_id(codes: bytes) -> str:
    text = codes.decode("ascii", "replace")
    return ".".join(part.strip(" \0").replace(".", "_") for part in (text[10:12], text[:5], text[5:7], text[7:10]))


def _start_s(head: np.ndarray) -> np.ndarray:
    days = (head["year"].astype(np.int64) - 1970).astype("M8[Y]").astype("M8[D]").astype(np.int64) + head["day"] - 1
    fraction = head["fraction"] + np.where(head["activity"] & _CORRECTION_APPLIED, 0, head["correction"])
    return ((days * 24 + head["hour"]) * 60 + head["minute"]) * 60 + head["second"] + fraction / _FRACTIONS_PER_S


def _rate_hz(head: np.ndarray) -> np.ndarray:
    """A negative factor or multiplier divides, and a multiplier of zero does nothing."""
    parts = np.array([head["factor"], head["multiplier"]], float)
    return np.where(parts > 0, parts, 1).prod(axis=0) / np.where(parts < 0, -parts, 1).prod(axis=0)


def _record_at(data: bytes, at: int) -> tuple[int, bool, int] | None:
    """A record's length, whether it is little-endian, and where in it the length stands; None if none starts here."""
    head = data[at : at + _HEADER_BYTES]
    if len(head) < _HEADER_BYTES or head[6] not in _QUALITY_CODES or head[:6].strip(b"0123456789 \0"):
        return None
    for order in "><":
        year, day, hour, minute, second = struct.unpack_from(f"{order}HHBBB", head, 20)
        if not (1900 <= year <= 2200 and 1 <= day <= 366 and hour < 24 and minute < 60 and second <= 60):
            continue
        (place,) = struct.unpack_from(f"{order}H", head, 46)
        while place >= _HEADER_BYTES and at + place + 8 <= len(data):
            kind, following = struct.unpack_from(f"{order}HH", data, at + place)
            if kind == _LENGTH_BLOCKETTE and 6 <= data[at + place + 6] <= 20:
                return 1 << data[at + place + 6], order == "<", place + 6
            place = following if following > place else 0
    return None


def _even_records(data: bytes) -> tuple[np.ndarray, np.ndarray, np.ndarray, int] | None:
    """The usual case, at array speed: every record is laid out like the first."""
    if (first := _record_at(data, 0)) is None:
        return None
    length, little, place = first
    count = len(data) // length
    if place >= length:
        return None
    rows = np.frombuffer(data, np.uint8, count * length).reshape(count, length)
    year = np.ascontiguousarray(rows[:, 20:22]).view("<u2" if little else ">u2")[:, 0]
    regular = np.isin(rows[:, 6], list(_QUALITY_CODES)) & (rows[:, place] == data[place]) & (abs(year - 2050.0) <= 150)
    if not regular.all() or (_record_at(data, count * length) or first)[0] != length:
        return None
    return np.arange(count) * length, np.full(count, length), np.full(count, little), 0


def _walk(data: bytes) -> tuple[np.ndarray, np.ndarray, np.ndarray, int] | None:
    """Record by record; None on meeting one of version 3."""
    records, damaged_bytes, at = [], 0, 0
    while at + _MIN_RECORD_BYTES <= len(data):
        if (record := _record_at(data, at)) is None:
            if data.startswith(miniseed3.SIGNATURE, at):
                return None
            # Recorders pad with zeros or blanks, which is no damage.
            damaged_bytes += _MIN_RECORD_BYTES * bool(data[at + 8 : at + _MIN_RECORD_BYTES].strip(b" \0"))
            at += _MIN_RECORD_BYTES
            continue
        if at + record[0] <= len(data):
            records.append((at, *record[:2]))
        at += record[0]
    offset, length, little = np.array(records, np.int64).reshape(-1, 3).T
    return offset, length, little.astype(bool), damaged_bytes
