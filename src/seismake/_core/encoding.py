"""JSON that carries settings, arrays and tables from the plan to a job."""

import dataclasses
import json
import math
from datetime import datetime
from typing import Any

_TABLE = "__table__"


def encode(value: Any) -> bytes:
    """The same bytes for the same value. Models, named tuples and data classes become dicts, and arrays lists."""
    return json.dumps(_named(value), default=_plain, separators=(",", ":")).encode()


def decode(content: bytes, tables: bool = True) -> Any:
    """Undo `encode`. With `tables` off a table is just named, which needs no pandas and suits a product's stamp."""
    return json.loads(content, object_hook=_table if tables else _named_table)


def for_people(value: Any) -> bytes:
    """Indented, strict JSON: what is not a finite number is null."""
    plain = json.loads(encode(value), parse_constant=lambda _: None, parse_float=_rounded)
    return (json.dumps(plain, indent=2, ensure_ascii=False) + "\n").encode(errors="replace")


def _rounded(text: str) -> float | None:
    return float(f"{float(text):.14g}") if math.isfinite(float(text)) else None


def _named(value: Any) -> Any:
    """With its named tuples as dicts, since `json` would write them as bare lists."""
    if isinstance(value, dict) or hasattr(value, "_asdict"):
        return {key: _named(inner) for key, inner in (value if isinstance(value, dict) else value._asdict()).items()}
    return [_named(inner) for inner in value] if isinstance(value, list | tuple) else value


def _plain(value: Any) -> Any:
    if hasattr(value, "model_dump"):
        return _named(dict(value))
    if isinstance(value, datetime):
        return value.isoformat().replace("+00:00", "Z")
    if hasattr(value, "columns"):
        return {_TABLE: [[name, str(column.dtype), column.tolist()] for name, column in value.items()]}
    if hasattr(value, "tolist"):
        return value.tolist()
    if dataclasses.is_dataclass(value):
        return {field.name: _named(getattr(value, field.name)) for field in dataclasses.fields(value)}
    raise TypeError(f"a {type(value).__name__} cannot be put in a plan")


def _table(value: dict[str, Any]) -> Any:
    if _TABLE not in value:
        return value
    import pandas as pd

    return pd.DataFrame({name: pd.Series(column, dtype=dtype) for name, dtype, column in value[_TABLE]})


def _named_table(value: dict[str, Any]) -> Any:
    return f"a table of {', '.join(str(column[0]) for column in value[_TABLE])}" if _TABLE in value else value
