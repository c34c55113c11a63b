"""Text files in whatever encoding they were saved."""

import codecs
import re
import stat
import unicodedata
from os import PathLike
from pathlib import Path

from seismake._core.errors import InputError
from seismake._core.limits import MAX_TEXT_BYTES, check_limit

FilePath = str | PathLike[str]

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
#: Enough of a file's start to tell text from binary, without a pass over all of it.
_SAMPLE_BYTES = 65_536
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
#: Random bytes are a tenth control characters; padded text has a few.
_MAX_CONTROL_SHARE = 0.05
#: Full-width ASCII, the spaces and dashes of word processors, and marks that take no room.
_PLAIN = str.maketrans(
    {chr(code): chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}
    | dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u2010\u2011\u2012\u2013\u2212", "-")
    | dict.fromkeys("\u200b\u200e\u200f\ufeff", "")
)


def read_bytes(path: FilePath, limit: int = MAX_TEXT_BYTES, head: int = -1) -> bytes:
    """A file's content, or its first `head` bytes; what goes wrong is an `InputError`."""
    try:
        status = Path(path).stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError("This is a folder or a device, not a file", path, hint="Name a file")
        check_limit(status.st_size, limit, "bytes", path, "Check that this is the right file, or split it")
        with Path(path).open("rb") as file:
            return file.read(head)
    except FileNotFoundError:
        raise InputError("There is no such file", path, hint="Check its name and folder") from None
    except OSError as error:
        raise InputError(f"The file cannot be read ({error.strerror})", path, hint="Check its permissions") from None


def read_text(path: FilePath, limit: int = MAX_TEXT_BYTES) -> str:
    """A file in UTF-8, UTF-16, UTF-32, Shift-JIS, EUC-JP or Windows-1252, with `\\n` for every line end."""
    return decode(read_bytes(path, limit), path)[0]


def decode(content: bytes, path: FilePath) -> tuple[str, str | None]:
    """The text, and the name of its encoding if that had to be guessed."""
    guess = None
    if wide := _wide_encoding(content):
        try:
            text = content.decode(wide)
        except UnicodeDecodeError:
            raise InputError(f"The {wide.upper()} text is damaged", path, hint="Save it again as UTF-8") from None
    else:
        try:
            text = content.decode()
        except UnicodeDecodeError:
            text, guess = _decode_legacy(content)
    sample = text[:_SAMPLE_BYTES].rstrip("\0")
    if len(_CONTROL.findall(sample)) > max(_MAX_CONTROL_SHARE * len(sample), 2):
        raise InputError("This is not a text file", path, hint="Check that it is the right file, and not compressed")
    for old, new in (("\ufeff", ""), ("\0", ""), ("\x1a", ""), ("\r\r\n", "\n"), ("\r\n", "\n"), ("\r", "\n")):
        text = text.replace(old, new)
    return text, guess


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte of each ASCII character.
    even, odd = content[:200:2], content[1:200:2]
    if odd.count(0) > len(odd) / 2 and not even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 and not odd.count(0) else None


def _decode_legacy(content: bytes) -> tuple[str, str]:
    for encoding, name in (("cp932", "Shift-JIS"), ("euc_jp", "EUC-JP")):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if _is_japanese(text):
            return text, name
    # Byte by byte, since lines pasted from a Windows file into a UTF-8 one are common.
    escaped = content.decode(errors="surrogateescape")
    western = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    return escaped.translate(western), "Windows-1252"


def _is_japanese(text: str) -> bool:
    """Accented Latin letters also decode as Japanese, but into rare characters in the middle of Latin words."""
    for number, run in enumerate(re.finditer(r"[^\x00-\x7f]+", text)):
        # Shift-JIS puts signs, kana and the everyday kanji below 0x9900.
        common = sum(b"\x81" <= letter.encode("cp932", "ignore") < b"\x99" for letter in run.group()[:20])
        neighbours = text[max(run.start() - 1, 0) : run.start()] + text[run.end() : run.end() + 1]
        if common > 1 or (common and not re.search("[a-z]", neighbours)):
            return True
        if number > 1000:
            break
    return False


def plain(text: str) -> str:
    """Text without outer spaces, and with look-alikes of ASCII characters replaced.

    >>> plain(" ＳＴ０１\\u00a0"), plain("−3.5")
    ('ST01', '-3.5')
    """
    return (text if text.isascii() else unicodedata.normalize("NFC", text).translate(_PLAIN)).strip()


def quoted(text: str) -> str:
    """A user's text for a message: short, and with control characters spelt out."""
    return repr(text if len(text) <= 60 else f"{text[:57]}...")
