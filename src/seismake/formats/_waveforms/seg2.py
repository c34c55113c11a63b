"""SEG-2 by ObsPy's reader, with only the keywords that are used.

ObsPy cleans every keyword letter by letter and copies them all for each trace, so that a shot of 24 channels takes
8 ms, against 3 here.
"""

import io
import re
from typing import Any

from obspy.io.seg2.seg2 import SEG2

_KEYWORD = re.compile(
    rb"(SAMPLE_INTERVAL|DELAY|DESCALING_FACTOR|ACQUISITION_(?:DATE|TIME)|UNITS|CHANNEL_NUMBER|REGISTRATION_DIRECTION"
    rb"|(?:RECEIVER|SOURCE)_LOCATION|STATION_(?:CODE|NAME))[ \t]+([ -~]*)"
)
#: ObsPy takes these for numbers, which a recorder under a European Windows writes with a comma.
_NUMBERS = (b"SAMPLE_INTERVAL", b"DELAY", b"DESCALING_FACTOR")


class _Reader(SEG2):
    def parse_free_form(self, free_form_str: bytes, attrib_dict: Any) -> None:
        """Each string follows its length in two bytes, which counts them too."""
        at, order = 0, "little" if self.endian == b"<" else "big"
        while (length := int.from_bytes(free_form_str[at : at + 2], order)) > 2:  # type: ignore[arg-type]
            text = free_form_str[at + 2 : at + length].partition(self.string_terminator)[0]
            if (found := _KEYWORD.match(text.strip())) and found[2]:
                value = found[2].replace(b",", b".") if found[1] in _NUMBERS else found[2]
                attrib_dict[found[1].decode()] = value.decode()
            at += length


def read_seg2(data: bytes) -> Any:
    """An ObsPy stream."""
    stream = _Reader().read_file(io.BytesIO(data))
    for trace in stream:
        trace.stats._format = "SEG2"
    return stream
