"""What a study's findings add up to: their groups by cause, and the verdict."""

from collections.abc import Iterable
from typing import NamedTuple, get_args

from seismake._core.findings import Finding, Level

#: A third reason would not be read.
_MAX_REASONS = 2
_VERDICTS = {"note": "good", "warning": "good", "doubt": "doubtful", "failure": "failed"}


class Cause(NamedTuple):
    """The findings of one code and level."""

    code: str
    level: Level
    messages: list[str]

    @property
    def summary(self) -> str:
        """The first message, and how many more there are."""
        return self.messages[0] + f" ({len(self.messages) - 1} more of this kind.)" * (len(self.messages) > 1)


class Verdict(NamedTuple):
    """`good`, `doubtful` or `failed`, and the reasons that matter most. A good study needs none."""

    word: str
    reasons: list[str]


#: That of a study which was refused, or whose jobs did not all end well.
UNFINISHED = Verdict("failed", ["The last run did not finish this study. Any report of it is out of date."])


def by_cause(findings: Iterable[Finding]) -> list[Cause]:
    """The gravest first. Within a level they stay in the order of the steps, so a cause stands before its effects."""
    causes: dict[tuple[str, Level], Cause] = {}
    for finding in findings:
        key = finding.code, finding.level
        causes.setdefault(key, Cause(*key, [])).messages.append(finding.message)
    return sorted(causes.values(), key=lambda cause: -get_args(Level).index(cause.level))


def verdict_of(findings: Iterable[Finding]) -> Verdict:
    """The gravest finding decides. No number of notes and warnings adds up to a doubt.

    >>> verdict_of([Finding("sensor_dead", "A is dead."), Finding("curve_unfitted", "No model fits.", level="doubt")])
    Verdict(word='doubtful', reasons=['No model fits.'])
    """
    grave = [cause for cause in by_cause(findings) if _VERDICTS[cause.level] != "good"]
    return Verdict(_VERDICTS[grave[0].level] if grave else "good", [cause.summary for cause in grave[:_MAX_REASONS]])
