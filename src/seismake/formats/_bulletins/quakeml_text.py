"""The small parts of QuakeML, as text."""

import math
import re
from typing import Any
from xml.sax.saxutils import escape

from seismake.formats._bulletins.quakeml import ID_PREFIX

Row = dict[str, Any]
#: The confidence, in percent, of the catalogue's error columns.
CONFIDENCE = 90
_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
#: The schema's limit on a network, station, location or channel code.
_MAX_CODE_LENGTH = 8


def stream_xml(network: str, station: str, location: str, channel: str) -> str:
    codes = {"network": network, "station": station, "location": location.strip("-"), "channel": channel}
    wanted = {name: code for name, code in codes.items() if code or name in ("network", "station")}
    attributes = " ".join(f'{name}Code="{xml_text(code[:_MAX_CODE_LENGTH])}"' for name, code in wanted.items())
    # The schema allows eight characters; a longer code survives in the stream's resource id.
    whole = f"{ID_PREFIX}station/{resource_name(station)}" if len(station) > _MAX_CODE_LENGTH else ""
    return f"<waveformID {attributes}>{whole}</waveformID>"


def xml_text(text: Any) -> str:
    return escape(_NOT_XML.sub("\ufffd", str(text)), {'"': "&quot;"})


def resource_name(text: Any) -> str:
    """Text in the few characters that a resource id allows; the others are spelt as ~hex~."""
    return re.sub(r"[^A-Za-z0-9_.-]", lambda letter: f"~{ord(letter[0]):x}~", str(text))


def number_xml(tag: str, value: float | None, digits: int = 4) -> str:
    return f"<{tag}>{round(float(value), digits)}</{tag}>" if value is not None and math.isfinite(value) else ""


def quantity_xml(tag: str, value: float | None, digits: int = 4, error: float | None = None) -> str:
    if not (inner := number_xml("value", value, digits)):
        return ""
    return f"<{tag}>{inner}{limit_xml(error, digits)}</{tag}>"


def limit_xml(error: float | None, digits: int) -> str:
    limit = number_xml("uncertainty", error, digits)
    return limit and f"{limit}<confidenceLevel>{CONFIDENCE}</confidenceLevel>"


def comment_xml(text: str) -> str:
    return f"<comment><text>{xml_text(text)}</text></comment>"
