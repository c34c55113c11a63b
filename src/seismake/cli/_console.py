"""The terminal. Nothing printed is read as markup, since most lines hold a user's text."""

import contextlib
import re
import time
from collections.abc import Callable, Iterable, Iterator

from rich.console import Console

from seismake._core.findings import Finding
from seismake._core.verdict import Verdict, by_cause

#: Without a terminal each update is a line of a log, so they come seldom.
_PLAIN_EVERY_S = 10
#: The report has the rest.
_MAX_MESSAGES_OF_A_CAUSE = 5
_STYLES = {"good": "green", "doubtful": "yellow", "failed": "red", "doubt": "yellow", "failure": "red", "note": "dim"}
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f]")

out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
_err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)


def say(text: str = "", style: str | None = None) -> None:
    out.print(_CONTROL.sub("?", text), style=style)


def say_findings(findings: Iterable[Finding], whole: bool = False) -> None:
    """Each cause once, the gravest first, with its first few messages or, if `whole`, with all."""
    for code, level, messages in by_cause(findings):
        shown = messages if whole else messages[:_MAX_MESSAGES_OF_A_CAUSE]
        say(f"  {level.title()}: {shown[0]} [{code}]", _STYLES.get(level))
        for message in shown[1:]:
            say(f"    {message}", _STYLES.get(level))
        if more := len(messages) - len(shown):
            say(f"    The report has {more} more of this kind.", _STYLES.get(level))


def say_verdict(label: str, verdict: Verdict) -> None:
    say(f"Verdict on {label}: {verdict.word}", f"bold {_STYLES[verdict.word]}")
    for reason in verdict.reasons:
        say(f"  {reason}")


def aside(text: str, style: str | None = None) -> None:
    """Say something on the error stream, where the output may be piped to another program."""
    _err.print(_CONTROL.sub("?", text), style=style)


def complain(text: str) -> None:
    aside(f"Error: {text}", "red")


def count(number: int, noun: str) -> str:
    """
    >>> count(1, "job"), count(1200, "job")
    ('1 job', '1,200 jobs')
    """
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def duration(time_s: float) -> str:
    """
    >>> duration(42.3), duration(400), duration(9000)
    ('42 s', '7 min', '2.5 h')
    """
    return (
        f"{time_s:.0f} s" if time_s < 120 else f"{time_s / 60:.0f} min" if time_s < 7200 else f"{time_s / 3600:.1f} h"
    )


@contextlib.contextmanager
def reading_files() -> Iterator[Callable[[str], None]]:
    """Shows that files are being indexed, which for a new archive takes as long as reading it."""
    n_files, shown_at = 0, time.monotonic()

    def reading(path: str) -> None:
        nonlocal n_files, shown_at
        n_files += 1
        text = f"Indexing records: {count(n_files, 'file')}"
        if spinner:
            spinner.update(text)
        elif time.monotonic() - shown_at > _PLAIN_EVERY_S:
            say(text)
            shown_at = time.monotonic()

    with out.status("Reading the campaign") if out.is_terminal else contextlib.nullcontext() as spinner:
        yield reading
