"""The campaign file's YAML, with values kept as they were typed."""

import re
import unicodedata
from collections.abc import Iterator
from typing import Any, NamedTuple

import yaml

from seismake._core.errors import InputError
from seismake._core.limits import MAX_YAML_BYTES, MAX_YAML_DEPTH, MAX_YAML_VALUES, check_limit
from seismake.formats._tables.dates import day_comes_first, parse_time
from seismake.formats._text import FilePath, plain, quoted, read_text

KeyPath = tuple[str | int, ...]

_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}
#: Only these hold dates; elsewhere `2016/10/14` is a folder.
_TIME_KEYS = ("start", "end")
_QUOTE = "Put the value in single quotes, as in '*.mseed'"
_HINTS = {
    "'\\t'": "Indent with spaces, not tabs",
    "escape": "Write paths with / or in single quotes, since \\ has a meaning inside double quotes",
    "alias": _QUOTE,
    "cannot start any token": _QUOTE,
    "mapping values": "Check the indentation, and that this line and the one above have a space after the colon",
    "expected ':'": "Put a colon and a space after the key",
    "quoted scalar": "Close the quotes",
    "flow": "Close the bracket, and put quotes around values that hold brackets or commas",
}


class _Node(NamedTuple):
    """A value before aliases are written out: text, a list of nodes, or a mapping from keys to (line, node)."""

    value: Any
    line: int
    size: int = 1
    depth: int = 0


def read_yaml(path: FilePath) -> tuple[Any, dict[KeyPath, int]]:
    """The content of a YAML file, and the line of every key and list item by its path.

    Keys and values are text, but for true, false and null; so `0252`, `NO` and `1E5` stay what they are. The dates
    under `start` and `end` become ISO text. An empty file gives None.
    """
    text = _tidy(read_text(path, MAX_YAML_BYTES))
    try:
        root = _document(yaml.parse(text, yaml.BaseLoader))
        lines: dict[KeyPath, int] = {}
        day_first = day_comes_first(re.findall(r"(?i)\b(?:start|end) *:([^,#\n]*)", text))
        return _expand(root, (), lines, day_first), lines
    except InputError as error:
        raise InputError(error.cause, path, error.place, error.hint) from None
    except yaml.MarkedYAMLError as error:
        problem = f"{error.problem} {error.context or ''}".strip()[:200]
        unclosed = error.context_mark if re.search("quoted|flow|simple key", error.context or "") else None
        mark = unclosed or error.problem_mark
        hint = next((hint for sign, hint in _HINTS.items() if sign in problem), "Check the indentation")
        place = f"line {mark.line + 1}" if mark else None
        raise InputError(f"This is not valid YAML: {problem}", path, place, hint) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError("There is a control character", path, f"line {line}", "Delete it") from None
    except (ValueError, OverflowError):
        raise InputError("An escape in double quotes is not a character", path, hint=_HINTS["escape"]) from None


def _tidy(text: str) -> str:
    """Undo what copying from a web page or typing with a Japanese keyboard adds, keeping the line numbers."""
    text = re.sub(r"(?m)^```.*$", "", text.replace("\u00a0", " ").replace("\u200b", ""))
    text = re.sub(r"(?m)^[ \u3000]+", lambda found: found.group().replace("\u3000", "  "), text)
    text = re.sub(r"(?m)^( *\w+)(?:：[ \u3000]?|:\u3000)", r"\1: ", text)
    # A tab is ambiguous only as indentation.
    lines = [line.rstrip() for line in text.split("\n")]
    return "\n".join(line[: len(line) - len(line.lstrip())] + line.lstrip().replace("\t", " ") for line in lines)


def _document(events: Iterator[Any]) -> _Node:
    documents = [_node(next(events), events, {}, 0) for event in events if isinstance(event, yaml.DocumentStartEvent)]
    filled = [node for node in documents if node.value is not None]
    if len(filled) > 1:
        raise InputError("A second document starts here", place=f"line {filled[1].line}", hint="Remove the '---'")
    return filled[0] if filled else _Node(None, 1)


def _node(event: Any, events: Iterator[Any], anchors: dict[str, _Node], depth: int) -> _Node:
    line = event.start_mark.line + 1
    if isinstance(event, yaml.AliasEvent):
        if event.anchor not in anchors:
            raise InputError(f"{quoted(f'*{event.anchor}')} refers to no anchor above it", None, f"line {line}", _QUOTE)
        _check_depth(depth + anchors[event.anchor].depth, line)
        return anchors[event.anchor]
    if event.tag and not event.tag.endswith(":str"):
        raise InputError(f"Tags such as {quoted(event.tag)} are not read", place=f"line {line}", hint=_QUOTE)
    if isinstance(event, yaml.ScalarEvent):
        text = _scalar(event)
        node = _Node(text if event.style or event.tag else _WORDS.get(text.lower(), text), line)
    else:
        _check_depth(depth + 1, line)
        value: Any
        if isinstance(event, yaml.SequenceStartEvent):
            value = children = [_node(item, events, anchors, depth + 1) for item in _until_end(events)]
        else:
            value = _mapping(events, anchors, depth + 1)
            children = [child for _, child in value.values()]
        size = 1 + sum(child.size for child in children)
        check_limit(size, MAX_YAML_VALUES, "values, with aliases written out,", hint="Use globs in place of lists")
        node = _Node(value, line, size, 1 + max((child.depth for child in children), default=0))
    if event.anchor:
        anchors[event.anchor] = node
    return node


def _scalar(event: Any) -> str:
    if re.search("[\0\ud800-\udfff]", event.value):
        raise InputError("An escape is not a character", None, f"line {event.start_mark.line + 1}", _HINTS["escape"])
    return event.value if event.style or not re.fullmatch(r"[-+.\d]+", plain(event.value)) else plain(event.value)


def _check_depth(depth: int, line: int) -> None:
    if depth > MAX_YAML_DEPTH:
        cause = f"The nesting is deeper than the limit of {MAX_YAML_DEPTH} levels"
        raise InputError(cause, place=f"line {line}", hint="Check the brackets and the indentation")


def _until_end(events: Iterator[Any]) -> Iterator[Any]:
    while not isinstance(event := next(events), yaml.CollectionEndEvent):
        yield event


def _mapping(events: Iterator[Any], anchors: dict[str, _Node], depth: int) -> dict[str, tuple[int, _Node]]:
    entries: dict[str, tuple[int, _Node]] = {}
    for event in _until_end(events):
        line = event.start_mark.line + 1
        if not isinstance(event, yaml.ScalarEvent):
            hint = "Put quotes around a name that has brackets or starts with *"
            raise InputError("A key must be plain text", place=f"line {line}", hint=hint)
        key = unicodedata.normalize("NFC", _scalar(event))
        if key in entries:
            cause = f"{quoted(key)} is given twice, here and on line {entries[key][0]}"
            raise InputError(cause, place=f"line {line}", hint="Keep one, or join the two")
        entries[key] = line, _node(next(events), events, anchors, depth)
    if "<<" in entries:
        line, merged = entries.pop("<<")
        for source in merged.value if isinstance(merged.value, list) else [merged]:
            if not isinstance(source.value, dict):
                raise InputError("'<<' takes a group of settings", place=f"line {line}", hint="Write <<: *name")
            entries |= {key: entry for key, entry in source.value.items() if key not in entries}
    return entries


def _expand(node: _Node, path: KeyPath, lines: dict[KeyPath, int], day_first: bool | None) -> Any:
    if isinstance(node.value, list):
        lines.update({(*path, index): item.line for index, item in enumerate(node.value)})
        return [_expand(item, (*path, index), lines, day_first) for index, item in enumerate(node.value)]
    if isinstance(node.value, dict):
        lines.update({(*path, key): line for key, (line, _) in node.value.items()})
        return {key: _expand(item, (*path, key), lines, day_first) for key, (_, item) in node.value.items()}
    if isinstance(node.value, str) and path and str(path[-1]).lower() in _TIME_KEYS:
        try:
            return parse_time(node.value, day_first).isoformat()
        except InputError as error:
            raise InputError(error.cause, place=f"line {node.line}", hint=error.hint) from None
    return node.value
