"""Hashes of the code that a script or a kernel uses, blind to comments, docstrings, layout and the version number."""

import ast
import contextlib
import functools
import hashlib
import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from seismake._core.atomic import read_json, write_atomically
from seismake._core.cache import cache_folder

PACKAGE = Path(__file__).parents[1]
#: A module that has this constant uses the files of the folder that it names, beside it, as it would code.
_ASSETS_CONSTANT = "ASSETS"


class _Import(NamedTuple):
    """`from <level dots><module> import <name> as <alias>`. A plain `import module` has no name."""

    level: int
    module: str
    name: str
    alias: str


class _Source(NamedTuple):
    """What is known of a file from its text alone."""

    digest: str
    imports: list[_Import]
    #: The names that it defines at its top, apart from those that it imports.
    defined: list[str]
    assets: str


class _Closure(NamedTuple):
    """The hashes of some code by module name, and the other packages that it imports."""

    digests: dict[str, str]
    packages: set[str]


@functools.cache
def code_hash(source: Path, package: Path = PACKAGE) -> str:
    """One hash over a source file and all the code of `package` that its imports run, directly or not.

    Raises ImportError for an import of the package that resolves to no file, whose changes would go unseen.
    """
    return _digest(json.dumps(_closure(source.resolve(), package.resolve()).digests, sort_keys=True).encode())


@functools.cache
def imported_packages(source: Path, package: Path = PACKAGE) -> set[str]:
    """The other top-level packages that the same code imports."""
    return _closure(source.resolve(), package.resolve()).packages


@functools.cache
def _closure(source: Path, package: Path) -> _Closure:
    closure = _Closure({}, set())
    waiting, seen = [source], {source}
    while waiting:
        files, own = _dependencies(waiting.pop(), package)
        waiting += files - seen
        seen |= files
        closure.digests.update(own.digests)
        closure.packages.update(own.packages)
    return closure


@functools.cache
def _dependencies(path: Path, package: Path) -> tuple[set[Path], _Closure]:
    """The files that a file's imports run; and its own hash, what each lazy name stands for, and the other packages."""
    # A script's own name and place are no part of its code.
    key = str(path).removeprefix(f"{package}/") if str(path).startswith(f"{package}/") else ""
    files: set[Path] = set()
    own = _Closure({key: _read(path).digest + _assets_digest(path)}, set())
    for imported in _read(path).imports:
        top, *parts = _absolute(imported, path, package)
        if top == package.name:
            files.update(_files(package, parts, imported.name, path, own.digests))
        else:
            own.packages.add(top)
    return files, own


def _absolute(imported: _Import, importer: Path, package: Path) -> list[str]:
    parts = imported.module.split(".") if imported.module else []
    if not imported.level:
        return parts
    folder = importer.parents[imported.level - 1]
    if not folder.is_relative_to(package):
        raise ImportError(f"{importer} has a relative import that leads out of {package.name}")
    return [*folder.relative_to(package.parent).parts, *parts]


def _files(package: Path, parts: list[str], name: str, importer: Path, exports: dict[str, str]) -> Iterator[Path]:
    """The files behind `from package.<parts> import name`: each `__init__.py` on the way, and the module's own."""
    way = [file for count in range(len(parts) + 1) if (file := _module_file(package, *parts[:count]))]
    if len(way) <= len(parts):
        raise ImportError(f"{importer} imports {'.'.join([package.name, *parts])}, which is no file")
    yield from way
    if (module := way[-1]).name != "__init__.py":
        return
    stub, source = module.with_suffix(".pyi"), _read(module)
    if name in ("", "*"):
        yield from [stub] * stub.is_file()
    elif name in source.defined or any(name == imported.alias for imported in source.imports):
        return
    elif stub.is_file() and (lazy := next((each for each in _read(stub).imports if each.alias == name), None)):
        # A lazy package loads only the module behind the name that is asked for.
        exports[".".join([package.name, *parts, name])] = f"{lazy.module}.{lazy.name}"
        yield from _files(package, _absolute(lazy, stub, package)[1:], lazy.name, stub, exports)
    else:
        yield from _files(package, [*parts, name], "", importer, exports)


@functools.cache
def _module_file(package: Path, *parts: str) -> Path | None:
    stem = package.joinpath(*parts)
    return next((path for path in (stem / "__init__.py", stem.with_suffix(".py")) if path.is_file()), None)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:20]


def _assets_digest(path: Path) -> str:
    files = sorted(path.with_name(folder).iterdir()) if (folder := _read(path).assets) else []
    return "".join(_digest(file.name.encode() + file.read_bytes()) for file in files)


@functools.cache
def _parser() -> bytes:
    return sys.version.encode() + _digest(Path(__file__).read_bytes()).encode()


@functools.cache
def _saved_folder() -> Path:
    return cache_folder() / "hashes"


@functools.cache
def _read(path: Path) -> _Source:
    text = path.read_bytes()
    # Parsing the whole package takes a second, which every run would pay.
    saved = _saved_folder() / _digest(_parser() + text)
    if known := read_json(saved):
        digest, imports, defined, assets = known
        return _Source(digest, [_Import(*imported) for imported in imports], defined, assets)
    source = _parse(text)
    with contextlib.suppress(OSError):
        write_atomically(saved, json.dumps(source).encode())
    return source


def _parse(text: bytes) -> _Source:
    tree = ast.parse(text)
    defined = [name for node in tree.body for name in _names(node)]
    assets = next((node.value for node in tree.body if isinstance(node, ast.Assign) and _is_assets(node)), None)
    # A release alone changes no result.
    tree.body = [node for node in tree.body if _names(node) != ["__version__"]]
    for block in tree.body:
        if isinstance(block, ast.If) and ast.unparse(block.test) == "TYPE_CHECKING":
            block.body = []  # What only a type checker imports does not run.
    imports: set[_Import] = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imports |= {_Import(0, alias.name, "", alias.asname or "") for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            module = node.module or ""
            imports |= {_Import(node.level, module, alias.name, alias.asname or alias.name) for alias in node.names}
        elif isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(node) is not None:
            del node.body[0]
    return _Source(_digest(ast.dump(tree).encode()), sorted(imports), defined, ast.literal_eval(assets or "''"))


def _is_assets(node: ast.stmt) -> bool:
    return _names(node) == [_ASSETS_CONSTANT]


def _names(node: ast.stmt) -> list[str]:
    """The names that a statement defines."""
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return [node.name]
    targets = node.targets if isinstance(node, ast.Assign) else [node.target] if isinstance(node, ast.AnnAssign) else []
    return [name.id for target in targets for name in ast.walk(target) if isinstance(name, ast.Name)]
