"""WIN and WIN32 records, with the channel table that names their channels.

A file is a run of one-second blocks. Each has its time in binary-coded decimal and, for each channel, a number, a
rate, a first sample and the differences from there on (Urabe and Tsukada 1992).
"""

import functools
import math
import os
import re
import struct
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from seismake._core.errors import InputError
from seismake._core.limits import MAX_SMALL_TABLE_BYTES
from seismake._core.time import to_seconds
from seismake.formats._text import quoted, read_text
from seismake.signal._records.record import Record
from seismake.signal._records.response import Response, ground_unit

Header = dict[str, Any]
#: A second of one channel: its time, its rate, the code for the size of a difference, and where its samples start.
_Second = tuple[float, int, int, int]

_TABLE_NAME = re.compile(r".*\.(ch|tbl)(\.euc|\.sjis)?|channels?\..*", re.I)
_TABLE_ROW = re.compile(r"[0-9A-Fa-f]{1,4}\s+[01]\s+\S+\s+\S+\s+\S+")
#: Archives keep one table above their year, month and day folders.
_MAX_LEVELS_UP = 3
#: Two-digit years from here on are in the 1900s; no digital record is older.
_FIRST_YEAR = 70
#: A WIN32 file begins with four zero bytes, where a WIN file has the length of its first block.
_WIN32_START = bytes(4)
#: The size code of differences of four bits. Codes 1 to 4 count bytes.
_HALF_BYTES = 0
#: The size code of samples that are stored whole, and not as differences.
_WHOLE_SAMPLES = 5
#: The horizontals X and Y as NIED's win2sac takes them, which is the reverse of a map's axes.
_AZIMUTHS_DEG = {"X": 0.0, "Y": 90.0}


def is_win(data: bytes) -> bool:
    """Whether a file starts with a whole, well-formed second of WIN or WIN32."""
    try:
        return bool(next(_blocks(data), None))
    except ValueError:
        return False


def is_channel_table(path: Path) -> bool:
    """Whether a file is named as a channel table is."""
    return bool(_TABLE_NAME.fullmatch(path.name))


def channel_tables(path: Path) -> list[Path]:
    """The tables that a WIN file goes with: its own `.ch`, else those of its folder or the nearest above."""
    for own in (path.with_name(f"{path.name}.ch"), path.with_suffix(".ch")):
        if own.is_file():
            return [own]
    for folder in path.absolute().parents[: _MAX_LEVELS_UP + 1]:
        if tables := _tables_in(folder, folder.stat().st_mtime_ns):
            # Hi-net gives a table a day, named like that day's records.
            shared = [len(os.path.commonprefix([table.name, path.name])) for table in tables]  # noqa: RUF071
            return [table for table, count in zip(tables, shared, strict=True) if count == max(shared)]
    return []


@functools.lru_cache(maxsize=64)
def _tables_in(folder: Path, _changed_ns: int) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if is_channel_table(path) and _looks_like_table(path))
    except OSError:
        return []


def _looks_like_table(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return any(_TABLE_ROW.match(line.strip()) for line in file.read(65_536).decode("latin-1").splitlines())


def read_win(path: Path, data: bytes) -> tuple[list[tuple[Record, Header]], str]:
    """Every segment of samples in a file whose content is `data`, and what is wrong with the file, if anything.

    Times are those of the file's own clock, which as a rule keeps Japan time. A channel that no table names is a
    station of its own, called by its number, with no direction.
    """
    seconds: dict[int, dict[float, _Second]] = defaultdict(dict)
    problems = []
    try:
        for block in _blocks(data):
            for number, second in block:
                seconds[number].setdefault(second[0], second)
    except ValueError as error:
        problems.append(f"it is damaged or cut short from byte {error}")
    channels = _channels(channel_tables(path))
    if unnamed := [f"{number:04X}" for number in sorted(seconds) if number not in channels]:
        problems.append(f"no channel table (*.ch or channels.tbl) beside it names channel {', '.join(unnamed[:5])}")
    traces = []
    for number, found in sorted(seconds.items()):
        channel_id, header = channels.get(number, (f".{number:04X}..?", {}))
        for run in _runs(sorted(found.values())):
            traces.append((Record(channel_id, run[0][0], float(run[0][1]), _decode(data, run)), dict(header)))
    return traces, "; ".join(problems)


def _blocks(data: bytes) -> Iterator[list[tuple[int, _Second]]]:
    """The channels of each second. At the first flaw, raises a ValueError that holds its offset."""
    wide = data.startswith(_WIN32_START)
    at = len(_WIN32_START) * wide
    while at < len(data):
        try:
            if wide:
                stamp, first = data[at : at + 7].hex(), at + 16
                end = first + struct.unpack_from(">I", data, at + 12)[0]
            else:
                stamp, first = data[at + 4 : at + 10].hex(), at + 10
                end = at + struct.unpack_from(">I", data, at)[0]
                stamp = ("19" if int(stamp[:2]) >= _FIRST_YEAR else "20") + stamp
            year, month, day, hour, minute, second = int(stamp[:4]), *(int(stamp[i : i + 2]) for i in range(4, 14, 2))
            if not (first <= end <= len(data) and second <= 60 and 1900 < year < 2200):
                raise ValueError
            time_s = to_seconds(datetime(year, month, day, hour, minute)) + second
            block = _channel_seconds(data, first, end, time_s, skip=2 * wide)
        except (ValueError, struct.error):
            if data.count(0, at) == len(data) - at:  # padding
                return
            raise ValueError(at) from None
        yield block
        at = end


def _channel_seconds(data: bytes, at: int, end: int, time_s: float, skip: int) -> list[tuple[int, _Second]]:
    found = []
    while at < end:
        number, word = struct.unpack_from(">HH", data, at + skip)
        size, rate = word >> 12, word & 0xFFF
        if size > _WHOLE_SAMPLES or not rate:
            raise ValueError
        found.append((number, (time_s, rate, size, at + skip + 4)))
        at += skip + 4 + _n_bytes(rate, size)
    if at != end:
        raise ValueError
    return found


def _n_bytes(rate: int, size: int) -> int:
    return 4 + (rate // 2 if size == _HALF_BYTES else (rate - 1) * min(size, 4))


def _runs(seconds: list[_Second]) -> list[list[_Second]]:
    """Split where a second is missing or the rate changes."""
    runs: list[list[_Second]] = []
    for second in seconds:
        if not runs or (second[0] - 1, second[1]) != runs[-1][-1][:2]:
            runs.append([])
        runs[-1].append(second)
    return runs


def _decode(data: bytes, run: list[_Second]) -> np.ndarray:
    rate = run[0][1]
    samples = np.empty((len(run), rate), np.int32)
    for size in {second[2] for second in run}:
        rows = [row for row, second in enumerate(run) if second[2] == size]
        length = _n_bytes(rate, size)
        packed = np.frombuffer(b"".join(data[run[row][3] : run[row][3] + length] for row in rows), np.uint8)
        packed = packed.reshape(len(rows), length)
        values = np.hstack([_integers(packed[:, :4], 4), _integers(packed[:, 4:], min(size, 4))[:, : rate - 1]])
        samples[rows] = values if size == _WHOLE_SAMPLES else np.cumsum(values, axis=1, dtype=np.int32)
    return samples.ravel()


def _integers(packed: np.ndarray, size: int) -> np.ndarray:
    """Rows of big-endian signed integers of `size` bytes, or of half a byte."""
    signed = packed.view(np.int8)
    if size == _HALF_BYTES:
        return np.stack([signed >> 4, (signed << 4) >> 4], axis=2).reshape(len(packed), -1).astype(np.int32)
    values = signed[:, ::size].astype(np.int32)
    for byte in range(1, size):
        values = values << 8 | packed[:, byte::size]
    return values


def _channels(tables: list[Path]) -> dict[int, tuple[str, Header]]:
    channels: dict[int, tuple[str, Header]] = {}
    for table in tables:
        for number, channel in _parse_table(read_text(table, MAX_SMALL_TABLE_BYTES), table).items():
            if channels.setdefault(number, channel) != channel:
                cause = f"the channel tables near it disagree on channel {number:04X}"
                raise InputError(cause, table, hint="Keep one table in the folder")
    return channels


@functools.lru_cache(maxsize=4)
def _parse_table(text: str, path: Path) -> dict[int, tuple[str, Header]]:
    """Each channel's id and header. A station's coordinates may stand on its first row only."""
    rows: dict[int, list[str]] = {}
    places: dict[str, Header] = {}
    for line_number, line in enumerate(text.split("\n"), 1):
        words = line.split()
        if not words or words[0].startswith("#"):
            continue
        if not _TABLE_ROW.match(line.strip()):
            cause = f"line {line_number} of its channel table {path.name}, {quoted(line.strip())}, cannot be read"
            raise InputError(cause, path, hint="Give the number in hexadecimal, flag, delay, station and component")
        rows.setdefault(int(words[0], 16), words)
        if place := _place(words):
            places.setdefault(words[3], place)
    channels = {}
    for number, words in rows.items():
        network, _, station = words[3].rpartition(".")  # Hi-net's N.AGWH
        channel_id = ".".join(code.replace(".", "_") for code in (network, station, "", words[4]))
        header = (_place(words) or places.get(words[3], {})) | _response(words)
        if (letter := words[4][-1].upper()) in _AZIMUTHS_DEG:
            header["azimuth_deg"] = _AZIMUTHS_DEG[letter]
        channels[number] = channel_id, header
    return channels


def _numbers(words: list[str], *columns: int) -> list[float] | None:
    """None unless all these columns hold numbers; a table has `*` for what is unknown."""
    try:
        values = [float(words[column]) for column in columns]
    except (ValueError, IndexError):
        return None
    return (
        values if all(math.isfinite(value) and (not value or 1e-30 < abs(value) < 1e30) for value in values) else None
    )


def _place(words: list[str]) -> Header:
    values = _numbers(words, 13, 14, 15) or _numbers(words, 13, 14)
    return dict(zip(("latitude", "longitude", "elevation_m"), values, strict=False)) if values and any(values) else {}


def _response(words: list[str]) -> Header:
    """From volts per unit, the unit, natural period, damping, gain in decibels and volts per count."""
    values = _numbers(words, 7, 11, 12)
    if not values or not (unit := ground_unit(words[8])) or not values[0] * values[2] or abs(values[1]) > 400:
        return {}
    sensitivity = values[0] * 10 ** (values[1] / 20) / values[2]
    pendulum = _numbers(words, 9, 10)
    if unit[1] == 2 or not pendulum or min(pendulum) <= 0:
        return {"scale": 1 / sensitivity, "unit": words[8]}
    return {"response": Response.seismometer(pendulum[0], pendulum[1], sensitivity, words[8])}
