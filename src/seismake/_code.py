"""Hashes of the code that a script or a kernel uses, blind to comments, docstrings and layout."""

import ast
import contextlib
import functools
import hashlib
import json
import sys
from pathlib import Path

from seismake._atomic import read_if_present, write_atomically
from seismake._cache import cache_folder

PACKAGE = Path(__file__).parent
#: Modules that use the files of a folder as they would code.
_ASSETS = {PACKAGE / "report" / "_html.py": PACKAGE / "report" / "templates"}


def code_hash(source: Path) -> str:
    """One hash over a source file and every module of this package that it imports, directly or not."""
    return _digest("".join(sorted(_summary(path)[0] for path in _closure(source))).encode())


def imported_packages(source: Path) -> set[str]:
    """The top-level packages that the same code imports."""
    return {name.partition(".")[0] for path in _closure(source) for name in _summary(path)[1]}


@functools.cache
def _closure(source: Path) -> set[Path]:
    found: set[Path] = set()
    waiting = [source]
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            waiting += [file for name in _summary(path)[1] for file in _module_files(name)]
    return found


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:20]


@functools.cache
def _module_files(name: str) -> list[Path]:
    if not name.startswith("seismake."):
        return []
    stem = PACKAGE.joinpath(*name.split(".")[1:])
    return [path for path in (stem.with_suffix(".py"), stem / "__init__.pyi") if path.is_file()]


@functools.cache
def _summary(path: Path) -> tuple[str, list[str]]:
    """The hash of a file's syntax tree, and the names that it imports."""
    text = path.read_bytes()
    # Parsing the whole package takes a second, which every run would pay.
    saved = cache_folder() / "hashes" / _digest(sys.version.encode() + path.parent.name.encode() + text)
    if content := read_if_present(saved):
        digest, imports = json.loads(content)
    else:
        digest, imports = _parse(text, f"seismake.{path.parent.name}")
        with contextlib.suppress(OSError):
            write_atomically(saved, json.dumps([digest, imports]).encode())
    if path in _ASSETS:
        digest += "".join(_digest(file.read_bytes()) for file in sorted(_ASSETS[path].iterdir()))
    return digest, imports


def _parse(text: bytes, package: str) -> tuple[str, list[str]]:
    tree = ast.parse(text)
    # What only a type checker imports does not run.
    tree.body = [node for node in tree.body if not _is_for_types(node)]
    imports: list[str] = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imports += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = ".".join(part for part in (package if node.level else None, node.module) if part)
            imports += [module, *(f"{module}.{alias.name}" for alias in node.names)]
        elif isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(node) is not None:
            del node.body[0]
    return _digest(ast.dump(tree).encode()), sorted(set(imports))


def _is_for_types(node: ast.stmt) -> bool:
    return isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
