"""A gather as text: a column for each receiver and a row for each sample, under any notes."""

import re
from collections import Counter

import numpy as np

from seismake._core.errors import InputError
from seismake.formats._tables.numbers import not_a_number
from seismake.formats._text import FilePath, decode, plain

#: No blow is over in fewer samples.
MIN_SAMPLES = 50
#: The last so many lines show the separator and the number of columns.
_TRIAL_LINES = 40
#: So much shows whether a file is text, which spares decoding a large binary one.
_TRIAL_BYTES = 65_536
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan", re.I | re.A)
#: A column of times rises evenly, but for rounding by this share of a step.
_TIME_TOLERANCE = 0.5


def read_columns(path: FilePath, data: bytes) -> np.ndarray | None:
    """The samples by column, without a leading column of times or counts; None if this is no such text."""
    try:
        decode(data[:_TRIAL_BYTES], path)
        # The mark keeps blank lines at the top, and so the lines' numbers.
        text = plain("|" + decode(data, path)[0])[1:]
    except InputError:
        return None
    text = text.replace('"', " ")
    trial = "\n".join(text.rsplit("\n", _TRIAL_LINES)[1:])
    # A comma is a decimal mark if there are no points and something else parts the numbers.
    decimal_comma = "." not in trial and re.search(r"\d[ \t;]+[-+]?\d", trial)
    lines = text.replace(",", "." if decimal_comma else " ").replace(";", " ").replace("|", " ").split("\n")
    widths = Counter(len(line.split()) for line in lines[-_TRIAL_LINES:] if _is_numbers(line))
    if widths.total() < _TRIAL_LINES // 4:
        return None
    width = widths.most_common(1)[0][0]
    first = next(number for number, line in enumerate(lines) if _is_numbers(line) and len(line.split()) == width)
    last = next(number for number in reversed(range(len(lines))) if _NUMBER.match(lines[number].lstrip()))
    try:
        values = np.loadtxt(lines[first : last + 1], ndmin=2)
    except ValueError:
        raise _fault(path, lines[: last + 1], first, width) from None
    while len(values) > 1 and _rises_evenly(values[0]):  # a row of channel numbers or of positions
        values = values[1:]
    if len(values) < MIN_SAMPLES and width < MIN_SAMPLES:
        return None
    if width > len(values):
        cause = f"It has {width:,} columns of only {len(values):,} numbers"
        raise InputError(cause, path, hint="Give a column for each receiver, and a row for each sample")
    return values.T[1:] if _rises_evenly(values[:, 0]) else values.T


def _is_numbers(line: str) -> bool:
    words = line.split()
    return bool(words) and all(map(_NUMBER.fullmatch, words))


def _rises_evenly(values: np.ndarray) -> bool:
    step = (values[-1] - values[0]) / max(len(values) - 1, 1)
    return bool(len(values) > 3 and step > 0 and abs(np.diff(values) - step).max() <= _TIME_TOLERANCE * step)


def _fault(path: FilePath, lines: list[str], first: int, width: int) -> InputError:
    for number, line in enumerate(lines[first:], first + 1):
        words, place = line.partition("#")[0].split(), f"line {number}"
        if number == len(lines) and (len(words) < width or not _NUMBER.fullmatch(words[-1])):
            return InputError("The last row is not whole, so the file is cut short", path, place, "Export it again")
        if wrong := next((word for word in words if not _NUMBER.fullmatch(word)), None):
            return InputError(not_a_number(wrong).cause, path, place, "Keep only numbers below the notes")
        if words and len(words) != width:
            cause = f"This row has {len(words)} numbers, and the others have {width}"
            return InputError(cause, path, place, "Give every receiver a sample in every row")
    return InputError("Its numbers cannot be read", path, hint="Export it again")
