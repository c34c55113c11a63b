"""SEG-2 files, which ObsPy reads but does not write (Pullan 1990)."""

import struct
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

#: The length of the fixed part of the file's and of each trace's descriptor.
_BLOCK_BYTES = 32
#: The format code of 32-bit floating point.
_FLOAT = 4


def write_seg2(
    path: Path, samples: np.ndarray, common: Mapping[str, object], own: Sequence[Mapping[str, object]]
) -> None:
    """`samples` is by trace. `common` holds the file's keywords, and `own` each trace's."""
    traces = []
    for values, keywords in zip(samples.astype("<f4"), own, strict=True):
        text = _strings(keywords)
        block = struct.pack("<HHIIB", 0x4422, _BLOCK_BYTES + len(text), values.nbytes, len(values), _FLOAT)
        traces.append(block.ljust(_BLOCK_BYTES, b"\0") + text + values.tobytes())
    text, count = _strings(common), len(traces)
    pointers = _BLOCK_BYTES + 4 * count + len(text) + np.cumsum([0, *map(len, traces[:-1])])
    block = struct.pack("<4HB2sB2s", 0x3A55, 1, 4 * count, count, 1, b"", 1, b"\n").ljust(_BLOCK_BYTES, b"\0")
    path.write_bytes(b"".join([block, pointers.astype("<u4").tobytes(), text, *traces]))


def _strings(keywords: Mapping[str, object]) -> bytes:
    texts = [f"{key} {value}\0".encode() for key, value in keywords.items()]
    joined = b"".join(struct.pack("<H", len(text) + 2) + text for text in texts)
    return joined + bytes(4 + -len(joined) % 4)
