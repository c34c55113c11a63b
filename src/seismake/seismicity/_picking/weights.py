"""Where a network's weights are, found without importing SeisBench, which takes five seconds."""

import importlib.util
import os
import re
from pathlib import Path
from typing import NamedTuple

from seismake._core.errors import InputError

#: The packages of the extra `neural`.
NEURAL_PACKAGES = ("seisbench", "torch")
#: SeisBench keeps weights as `NAME.pt` and `NAME.json`, in its cache with a version such as `.v2` after each.
_FILE_NAME = re.compile(r"(?P<name>.+)\.(pt|json)(?P<version>\.v\d+(?:\.\d+)*\w*)?")
_SAVE_HINT = "Give the NAME of the two files NAME.pt and NAME.json that SeisBench's `model.save` writes"


class WeightFiles(NamedTuple):
    """The tensors, and the description of the network that they fill."""

    tensors: Path
    description: Path


def require_extra() -> None:
    """Raise unless SeisBench and PyTorch are installed."""
    if missing := [name for name in NEURAL_PACKAGES if not importlib.util.find_spec(name)]:
        raise InputError(
            f"a neural picker needs the extra `neural`, and {' and '.join(missing)} cannot be found",
            hint="Run `pip install '.[neural]'` in seismake's folder, or leave `network` out for the classical picker",
        )


def find_weights(network: str, weights: str, folder: Path) -> WeightFiles | None:
    """Weights by a path from `folder`, or else by name in SeisBench's cache; None for a name that is not there yet.

    A path may be that of either file, the two files' common stem, or a folder that holds just these weights.
    """
    path = folder / Path(weights).expanduser()
    if files := _at(path):
        return files
    if re.fullmatch(r"\w[\w.+-]*", weights) and not _FILE_NAME.fullmatch(weights):
        return _newest(cache_of(network), weights)
    raise InputError(f"there are no weights at '{weights}'", hint=f"{_SAVE_HINT}. Paths count from {folder}")


def cache_of(network: str) -> Path:
    """The folder into which SeisBench downloads a network's weights."""
    root = os.environ.get("SEISBENCH_CACHE_ROOT") or Path.home() / ".seisbench"
    return Path(root, "models", "v3", network.lower())


def _at(path: Path) -> WeightFiles | None:
    if path.is_file() and (named := _FILE_NAME.fullmatch(path.name)):
        return _whole(_files(path.parent, named["name"], named["version"] or ""))
    if files := _newest(path.parent, path.name):
        return files
    if (half := _files(path.parent, path.name, "")).tensors.is_file():
        return _whole(half)
    names = sorted({name for name, _ in _listed(path)})
    if len(names) > 1:
        raise InputError(f"{path.name} holds several weights: {', '.join(names)}", hint=_SAVE_HINT)
    return _newest(path, names[0]) if names else None


def _files(folder: Path, name: str, version: str) -> WeightFiles:
    return WeightFiles(folder / f"{name}.pt{version}", folder / f"{name}.json{version}")


def _whole(files: WeightFiles) -> WeightFiles:
    for there, other in (files, files[::-1]):
        if not other.is_file():
            raise InputError(f"{there.name} has no {other.name} beside it", hint=_SAVE_HINT)
    return files


def _listed(folder: Path) -> set[tuple[str, str]]:
    """The name and version of all weights in a folder that have both of their files."""
    matches = filter(None, (_FILE_NAME.fullmatch(path.name) for path in folder.glob("*.pt*")))
    named = {(match["name"], match["version"] or "") for match in matches}
    return {each for each in named if all(path.is_file() for path in _files(folder, *each))}


def _newest(folder: Path, name: str) -> WeightFiles | None:
    versions = sorted(version for own, version in _listed(folder) if own == name)
    if not versions:
        return None
    return _files(folder, name, max(versions, key=lambda version: [int(part) for part in re.findall(r"\d+", version)]))
