"""Numbers and angles as people write them."""

import math
import re
from collections.abc import Iterable

from seismake._core.errors import InputError
from seismake.formats._text import quoted

MISSING = frozenset({"", "-", "--", "—", "?", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none"})
_NUMBER = re.compile(r"([-+]?) ?([.,]?\d(?:[\d.,]|[ '](?=\d{3}(?!\d)))*)(?:[ed]([-+]?\d{1,3}))?(-?) ?(.*)", re.I | re.A)
#: 1,234 and 1.234 are a little over one in some countries and over a thousand in others.
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[1-9]\d{0,2}([., '])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?")
_PART = r"(\d{1,3}(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"(?P<sign>[-+]?) ?{_PART}(?:(?: ?(?:deg|[°º˚d度:-]) ?| +)(?:{_PART}(?:(?: ?['′’m分:-] ?| +)"
    rf"(?:{_PART} ?(?:''|′′|’’|[\"″”秒])?)?)?)?)?",
    re.A,
)
_HEMISPHERES = {"北緯": "N", "南緯": "S", "東経": "E", "西経": "W"}


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks that these numbers prove to be in use."""
    marks: set[str] = set()
    for text in texts:
        if (found := _NUMBER.match(text.lstrip("("))) and not _EITHER_WAY.fullmatch(found[2]):
            grouped = _GROUPED.fullmatch(found[2])
            marks.update(grouped[2] or "" if grouped else re.findall("[.,]", found[2]))
    return marks


def parse_number(text: str, marks: set[str]) -> tuple[float, str]:
    """A number and whatever follows it. `marks` are the decimal marks that its table uses.

    >>> parse_number("1 234,5 m", {","}), parse_number("(1,234)", {"."}), parse_number("1,234", {","})
    ((1234.5, 'm'), (-1234.0, ''), (1.234, ''))
    """
    bracketed = text.startswith("(") and text.endswith(")")
    found = _NUMBER.fullmatch(text[1:-1] if bracketed else text)
    if not found:
        raise not_a_number(text)
    sign, digits, exponent, minus_after, rest = found.groups()
    if _EITHER_WAY.fullmatch(digits) and not exponent:
        mark = digits[-4]
        if marks == {"."} and mark == ",":
            digits = digits.replace(",", "")
        elif mark not in (marks or {"."}) or (mark == "," and len(marks) > 1):
            cause = f"{quoted(text)} is ambiguous: '{mark}' could mark decimals or thousands"
            raise InputError(cause, hint="Write numbers without a thousands separator, and with one decimal mark")
    elif not exponent and (grouped := _GROUPED.fullmatch(digits)):
        digits = digits.replace(grouped[1], "")
    try:
        value = float(f"{digits.replace(',', '.')}e{exponent or 0}")
    except ValueError:
        raise not_a_number(text) from None
    if not math.isfinite(value):
        raise not_a_number(text)
    return -value if sign == "-" or minus_after or bracketed else value, rest


def not_a_number(text: str) -> InputError:
    """The error for a cell that should hold a number."""
    return InputError(f"{quoted(text)} is not a number", hint="Give one number, or leave the cell empty")


def parse_angle(text: str, hemispheres: str) -> float | None:
    """Degrees from degrees, minutes and seconds, with a sign or one of two letters (`NS` or `EW`); else None.

    >>> parse_angle("17°07.5'W", "EW"), parse_angle("-0 30 36", "NS"), parse_angle("36N15.0", "NS")
    (-17.125, -0.51, 36.25)
    """
    for word, letter in _HEMISPHERES.items():
        text = text.replace(word, letter)
    bare = re.sub(r"(?<=\d)s(?= ?[NSEW]?$)", '"', text) if "m" in text else text
    letters = re.findall(r"[NSEW]|(?<![a-z])[nsew]$", bare)
    if (
        len(letters) > 1 or bare.endswith("-") or re.search(r"\dE[-+]\d|[.,]\d*E\d", bare)
    ):  # a plain number's sign or exponent
        return None
    found = _ANGLE.fullmatch(" ".join(bare.replace(letters[0], " ").split()) if letters else bare)
    if not found:
        return None
    letter = letters[0].upper() if letters else hemispheres[0]
    if letter not in hemispheres:
        cause = f"{quoted(text)} is marked {letter}, so latitude and longitude seem to be swapped"
        raise InputError(cause, hint="Swap the names of the two columns")
    parts = [float(part.replace(",", ".")) for part in found.groups()[1:] if part]
    if any(part > 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        raise InputError(f"{quoted(text)} is not degrees, minutes and seconds", hint="Give decimal degrees")
    if found["sign"] == "-" and letters and letter == hemispheres[0]:
        raise InputError(f"{quoted(text)} has both a minus sign and {letter}", hint="Keep the one that is right")
    degrees = round(sum(part / 60**order for order, part in enumerate(parts)), 10)
    return -degrees if found["sign"] == "-" or letter == hemispheres[1] else degrees
