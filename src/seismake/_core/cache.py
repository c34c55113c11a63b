"""The folder for what is costly to make and safe to lose: compiled kernels and code hashes."""

import atexit
import os
import shutil
import tempfile
from pathlib import Path


def cache_folder(fallback: Path | None = None) -> Path:
    """`SEISMAKE_CACHE`, else the user's cache folder, else `fallback`: the first that can be written."""
    user = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "seismake")  # noqa: PTH111
    for choice in (os.environ.get("SEISMAKE_CACHE"), user, fallback):
        if choice and _writable(Path(choice)):
            return Path(choice)
    os.environ["SEISMAKE_CACHE"] = tempfile.mkdtemp(prefix="seismake-")
    atexit.register(shutil.rmtree, os.environ["SEISMAKE_CACHE"], ignore_errors=True)
    return Path(os.environ["SEISMAKE_CACHE"])


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return False
    return os.access(folder, os.W_OK)
