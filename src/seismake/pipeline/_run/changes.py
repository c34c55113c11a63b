"""In a few words, how a file of the plan differs from the one that the last run had."""

import json
from collections.abc import Iterator
from typing import Any

#: So many changed keys fit on one line.
_MAX_KEYS = 4


def describe_change(old: bytes | None, new: bytes) -> str:
    """
    >>> describe_change(b'{"code": "a", "settings": {"fk": {"n": 1}}}', b'{"code": "b", "settings": {"fk": {"n": 2}}}')
    'code changed; settings changed (fk.n)'
    """
    if old is None:
        return "new"
    before, after = json.loads(old), json.loads(new)
    if not (isinstance(before, dict) and isinstance(after, dict) and after.keys() & {"code", "records"}):
        return "its input tables changed"
    changes = []
    for name in ("code", "packages", "settings", "records", "spans_s", "facts", "findings", "sensors"):
        if keys := list(_differences(before.get(name), after.get(name), ())):
            label = {"spans_s": "start or end", "facts": "station data"}.get(name, name)
            named = ", ".join(keys[:_MAX_KEYS]) + (", …" if len(keys) > _MAX_KEYS else "")
            changes.append(f"{label} changed" + (f" ({named})" if named else ""))
    return "; ".join(changes) or "its plan changed"


def _differences(before: Any, after: Any, key: tuple[str, ...]) -> Iterator[str]:
    if isinstance(before, dict) and isinstance(after, dict) and "__table__" not in after:
        for name in sorted(before.keys() | after.keys()):
            yield from _differences(before.get(name), after.get(name), (*key, name))
    elif json.dumps(before) != json.dumps(after):  # As text, since NaN differs from itself.
        yield ".".join(key)
