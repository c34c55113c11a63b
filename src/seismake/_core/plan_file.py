"""The typed form of the files that a planner writes and a script reads."""

import re
from typing import Any, Self

from pydantic import BaseModel, ConfigDict

from seismake._core.encoding import decode
from seismake._core.findings import Finding
from seismake._core.usage import Use


class PlanFile(BaseModel):
    """The base of each file's model. A field holds numbers, text, settings, frames, named tuples or data classes, or
    lists and dicts of those."""

    model_config = ConfigDict(extra="forbid", frozen=True, arbitrary_types_allowed=True, defer_build=True)

    @classmethod
    def from_bytes(cls, content: bytes) -> Self:
        """Undo `encode`."""
        return cls.model_validate(decode(content))


class RuleSettings(PlanFile):
    """All that one rule's jobs depend on, beside their input files and their code. `FitSpac` is for `fit_spac`."""

    @classmethod
    def rule(cls) -> str:
        """The name of the rule and of its script."""
        return re.sub(r"(?<=.)(?=[A-Z])", "_", cls.__name__).lower()


class RuleFile(PlanFile):
    """The file of the plan that each job of a rule has as its input `plan`."""

    #: From the folder of the Snakefile.
    script: str
    #: The hash of the script and all that it imports.
    code: str
    #: The versions of the packages among those imports.
    packages: dict[str, str]
    #: The fields of the rule's `RuleSettings`.
    settings: dict[str, Any]
    #: For a report, those of the planner.
    findings: list[Finding]
    #: For a report, each sensor that the study was given, and whether a job reads it.
    sensors: dict[str, Use] = {}
