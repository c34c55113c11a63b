"""What the Snakefile and the rule files call. Every cluster job imports this, so it imports no science."""

import functools
import json
import math
import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from seismake._core.garbage import collect_garbage_seldom
from seismake._core.layout import LOGS, PLANS, plan_file
from seismake.pipeline._by_content import go_by_content
from seismake.pipeline._job.receipts import read_receipt
from seismake.pipeline._layout import receipt_file

#: The description goes in by a shell built-in, as a year's list of inputs is too long for a program's argument.
RUN_SCRIPT = 'printf %s {params.job:q} | "$SEISMAKE_PYTHON" -I -S "$SEISMAKE_CLIENT" {log:q} >> {log:q} 2>&1'

#: Python, the libraries, and on a cluster the two Snakemake processes round the job.
_BASE_MB = 900
#: Start-up on a slow shared file system, and compiling kernels.
_BASE_MINUTES = 5
#: Counts are decoded to 32 bits.
_BYTES_PER_SAMPLE = 4


class Plan:
    """The plan of the current run, as the rules see it.

    A rule's first input comes from `script`. Its later calls, such as `each` and `log_file`, refer to that one.
    """

    def __init__(self, file: Path, decides: bool) -> None:
        """Only the Snakemake that `decides` runs what is out of date. One in a cluster job runs what it is told."""
        collect_garbage_seldom()
        self.is_local = "SEISMAKE_LOCAL" in os.environ
        self._rule, self._decides = "", decides
        self.load(file)
        go_by_content(f"{self.root}{LOGS}", self._is_current)

    def load(self, file: Path) -> None:
        """Take over what `Run.describe` has written."""
        run = json.loads(file.read_bytes())
        #: From where Snakemake works to the results: empty, or with a slash at its end.
        self.root: str = run["root"]
        self.keep_windows: bool = run["keep_windows"]
        self.sections: list[str] = run["sections"]
        self.targets = [self.root + target for target in run["targets"]]
        self._outdated = set(run["outdated"])
        self._moved: dict[str, str] = run["moved"]

    def study_folder(self, section: str | None = None) -> str:
        """The pattern of a study's folder, in one section or in any. Every rule has its two wildcards."""
        return self.root + (f"{{section,{section}}}/{{study}}" if section else "{section}/{study}")

    def script(self, path: str, settings: Sequence[str] = ()) -> Callable[[Any], str]:
        """As the input `plan`: the file with the hash of this script's code and these settings, and no others."""
        self._rule = rule = Path(path).stem

        def file(wildcards: Any) -> str:
            planned = _load(found := self._file(wildcards, rule))
            if (planned["script"], sorted(planned["settings"])) != (path, sorted(settings)):
                raise ValueError(f"the planner gives {planned['script']} the settings {list(planned['settings'])}")
            return found

        return file

    def planned(self, name: str) -> Callable[[Any], str]:
        """As an input: the manifest or part of this name, in which wildcards are filled in."""
        return lambda wildcards: self._file(wildcards, name.format(**wildcards))

    def setting(self, key: str, part: str | None = None) -> Callable[[Any], Any]:
        """A function of the wildcards that gives one of the rule's settings, or a field of a part that it reads."""
        file = self.planned(part or self._rule)
        return lambda wildcards: (_load(file(wildcards)) if part else _load(file(wildcards))["settings"])[key]

    def each(self, pattern: str, part: str | None = None, **keys: str) -> Callable[[Any], list[str]]:
        """As an input: `each(rules.x.output.y, day="days")` is that output for each value of the setting `days`.

        The list stands in the rule's own plan, so the rule re-runs when it shrinks.
        """
        ((wildcard, key),) = keys.items()
        values = self.setting(key, part)
        return lambda wildcards: [str(pattern).format(**wildcards, **{wildcard: value}) for value in values(wildcards)]

    def only_if(self, key: str, path: str | Callable[[Any], str]) -> Callable[[Any], list[str]]:
        """As an input: this path if the rule's setting `key` is true, else none."""
        wanted = self.setting(key)
        filled = (lambda wildcards: str(path).format(**wildcards)) if isinstance(path, str) else path
        return lambda wildcards: [filled(wildcards)] if wanted(wildcards) else []

    def log_file(self, *wildcards: str) -> str:
        """The log of a rule whose wildcards, beside section and study, are those named."""
        return (
            "/".join([self.root + LOGS, "{section}/{study}", self._rule, *(f"{{{name}}}" for name in wildcards)])
            + ".log"
        )

    def _is_current(self, job: Any) -> bool:
        if not self._decides:
            return True
        receipt = receipt_file(job.log[0])
        if receipt.removeprefix(self.root) in self._outdated:
            return False
        inputs = {os.path.relpath(path, self.root or ".") for path in job.input}
        return (read_receipt(Path(receipt)).inputs or {}).keys() == inputs

    def _file(self, wildcards: Any, name: str) -> str:
        path = plan_file(wildcards.section, wildcards.study, name)
        return self._moved.get(path, self.root + path)


def describe(wildcards: Any, input: Any, output: Any) -> str:
    """As the parameter `job`: what the script needs to know of its job."""

    def named(files: Any) -> dict[str, list[str]]:
        return {name: [value] if isinstance(value, str) else list(value) for name, value in files.items()}

    return json.dumps({"wildcards": dict(wildcards.items()), "input": named(input), "output": named(output)})


def memory_mb(per_input_mb: float = 4, extra_mb: float = 0) -> Callable[..., int]:
    """As a resource: so much memory for each MB of input, doubled with each retry."""
    return lambda wildcards, input, attempt: _scaled(_BASE_MB + extra_mb + per_input_mb * _input_mb(input), attempt)


def minutes(per_input_gb: float = 5, extra: float | Callable[[Any], float] = 0) -> Callable[..., int]:
    """As a resource: so much time for each GB of input, doubled with each retry. `extra` may depend on wildcards."""

    def runtime(wildcards: Any, input: Any, attempt: int) -> int:
        more = extra(wildcards) if callable(extra) else extra
        return _scaled(_BASE_MINUTES + more + per_input_gb * _input_mb(input) / 1000, attempt)

    return runtime


def _scaled(need: float, attempt: int) -> int:
    return math.ceil(need * 2 ** (attempt - 1))


def _input_mb(paths: Iterable[str]) -> float:
    return sum(_bytes(str(path)) for path in paths) / 1e6


def _bytes(path: str) -> int:
    """A manifest counts as its samples, and a product that is not made yet as nothing."""
    if not Path(path).exists():
        return 0
    if PLANS in path and isinstance(planned := _load(path), dict) and "n_samples" in planned:
        return _BYTES_PER_SAMPLE * planned["n_samples"]
    return Path(path).stat().st_size


@functools.lru_cache(maxsize=64)
def _load(path: str) -> Any:
    return json.loads(Path(path).read_bytes())
