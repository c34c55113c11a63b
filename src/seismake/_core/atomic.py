"""Writes that a reader sees whole or not at all."""

import json
import os
import uuid
from pathlib import Path
from typing import Any


def write_atomically(path: Path, content: bytes) -> None:
    """Write under a unique name beside `path`, then rename."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def read_if_present(path: Path) -> bytes | None:
    """A file's content, or None if there is no such file."""
    try:
        return path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        return None


def read_json(path: Path) -> Any:
    """What a file of our own holds; None if there is none, or if a power cut has left it empty."""
    try:
        return json.loads(read_if_present(path) or b"null")
    except ValueError:
        return None


def write_if_changed(path: Path, content: bytes) -> None:
    """Leave a file and its date alone if it has this content already."""
    if read_if_present(path) != content:
        write_atomically(path, content)


def flush_to_disk(path: Path) -> None:
    """Make sure that a power cut after a rename cannot leave an empty file behind."""
    with path.open("rb") as file:
        os.fsync(file.fileno())
