"""Findings: what the user must know about the input or a result, although the work goes on.

Code at any depth calls `warn`. The finding goes to the innermost `collect_findings`, which the planner and every job
have open, and in a notebook it is a Python warning. A result, in memory or on disk, keeps those met while it was made.
"""

import contextlib
import dataclasses
import functools
import json
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from os import PathLike
from pathlib import Path
from typing import Any, Literal, ParamSpec, TypeVar

from seismake._core.errors import InputError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
#: From the least grave to the gravest. docs/findings.md says which to choose.
Level = Literal["note", "warning", "doubt", "failure"]

#: The attribute in which a dataset, a frame or a product keeps its findings, as JSON since NetCDF has no nested values.
ATTRIBUTE = "findings"
#: Where the first products kept their messages, which had no codes.
_UNCODED_ATTRIBUTE = "job_warnings"


@dataclasses.dataclass(frozen=True)
class Finding:
    """One thing that the user must know about the input or a result.

    Parameters
    ----------
    code
        The kind of finding, such as `sensor_reversed`. It stays the same in later releases.
    message
        What was found and what to do about it, in plain sentences.
    subjects
        The stations, channels, files or settings that it concerns.
    level
        What it means for the answer. A `note` says what the data cannot give. A `warning` tells of a fault that was
        mended or left out, and the answer stands. With a `doubt` the answer may be wrong, and with a `failure` there
        is none.

    Examples
    --------
    >>> print(Finding("sensor_dead", "STN15 is dead, so it is left out.", ("STN15",)))
    STN15 is dead, so it is left out.
    """

    code: str
    message: str
    subjects: tuple[str, ...] = ()
    level: Level = "warning"

    def __str__(self) -> str:
        return self.message


class InputWarning(UserWarning):
    """How a finding shows where nothing collects it."""


_collected: ContextVar[list[Finding] | None] = ContextVar("collected", default=None)


def warn(code: str, message: str, subjects: Iterable[object] = (), level: Level = "warning") -> None:
    """Tell the user. The message may end up in a result, so it names no folder."""
    named = [subjects] if isinstance(subjects, str) else subjects
    pass_on([Finding(code, message, tuple(map(str, named)), level)])


def warn_of_input(
    code: str,
    cause: str,
    file: str | PathLike[str] | None = None,
    place: str | None = None,
    hint: str | None = None,
    level: Level = "warning",
) -> None:
    """Tell the user of a place in a file, in the form of an `InputError`."""
    name = Path(file).name if file else None
    warn(code, str(InputError(cause, name, place, hint)), [name] if name else [], level)


def level_of_loss(n_lost: int, n_given: int) -> Level:
    """The level for leaving out some of the input. If most of it goes, the fault may as well lie with the rest.

    >>> level_of_loss(1, 9), level_of_loss(5, 9), level_of_loss(9, 9)
    ('warning', 'doubt', 'failure')
    """
    return "failure" if n_lost >= n_given else "doubt" if 2 * n_lost > n_given else "warning"


def pass_on(findings: Iterable[Finding]) -> None:
    """Tell the user of findings that were collected or stored before."""
    collected = _collected.get()
    for finding in findings:
        if collected is None:
            warnings.warn(finding.message, InputWarning, stacklevel=3)
        elif finding not in collected:
            collected.append(finding)


@contextlib.contextmanager
def collect_findings() -> Iterator[list[Finding]]:
    """Gather the findings of a block in a list, each once. They go no further unless they are passed on."""
    collected: list[Finding] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


def returns_findings(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Make a function's result keep the findings of the call, for `findings_of`. They are passed on as well.

    The result is a dataset, a frame, a data class with a field `findings`, or a tuple that begins with one of those.
    """

    @functools.wraps(function)
    def keeping(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        try:
            with collect_findings() as findings:
                result = function(*arguments, **options)
        finally:
            pass_on(findings)
        holder = _holder(result)
        if not hasattr(holder, "attrs"):
            object.__setattr__(holder, ATTRIBUTE, findings)
        elif findings or ATTRIBUTE in holder.attrs:
            holder.attrs[ATTRIBUTE] = to_text(findings)
        return result

    return keeping


def findings_of(result: Any) -> list[Finding]:
    """The findings that were met while a result was made.

    Parameters
    ----------
    result
        What one of seismake's functions returned, or a product from `read_product`.

    Returns
    -------
    The findings, each once, in the order in which they were met.

    Examples
    --------
    >>> from seismake.formats import read_product
    >>> findings_of(read_product("tests/stored/format-1/microtremor/site/dispersion.nc"))
    []
    """
    holder = _holder(result)
    if not hasattr(holder, "attrs"):
        return list(getattr(holder, ATTRIBUTE, []))
    uncoded = [Finding("uncoded", message) for message in json.loads(holder.attrs.get(_UNCODED_ATTRIBUTE, "[]"))]
    return from_dicts(json.loads(holder.attrs.get(ATTRIBUTE, "[]"))) + uncoded


def to_text(findings: Iterable[Finding]) -> str:
    """Findings as the JSON of `ATTRIBUTE`."""
    return json.dumps([dataclasses.asdict(finding) for finding in findings])


def from_dicts(values: Iterable[dict[str, Any]]) -> list[Finding]:
    """Findings that were stored as JSON, once it is parsed."""
    return [Finding(value["code"], value["message"], tuple(value["subjects"]), value["level"]) for value in values]


def _holder(result: Any) -> Any:
    return result[0] if isinstance(result, tuple) else result
