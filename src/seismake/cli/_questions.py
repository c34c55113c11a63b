"""The options with which Snakemake answers a question about the DAG, and runs nothing."""

import re
from collections.abc import Iterable
from pathlib import Path

_QUESTION = re.compile(
    r"(--(d3dag|dag|filegraph|rulegraph|lint|summary|detailed-summary|report|list|list-[a-z-]+|help|version)|-[lSDh])(=.*)?"
)


def is_question(arguments: Iterable[str]) -> bool:
    """
    >>> is_question(["--dag"]), is_question(["--forceall"]), is_question(["--report", "a.html", "--report-after-run"])
    (True, False, False)
    """
    words = list(arguments)
    return any(map(_QUESTION.fullmatch, words)) and "--report-after-run" not in words


def with_report_here(arguments: list[str]) -> list[str]:
    """The same, with the file of `--report` counted from the present folder and not from Snakemake's."""
    words = [part for word in arguments for part in (word.split("=", 1) if word.startswith("--report=") else [word])]
    if "--report" in words:
        place = words.index("--report") + 1
        is_named = place < len(words) and not words[place].startswith("-")
        words[place : place + is_named] = [str(Path(words[place] if is_named else "report.html").absolute())]
    return words
