"""Snakemake as a child process, and the events that it reports."""

import contextlib
import json
import os
import shutil
import signal
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, NamedTuple

from seismake._core.layout import LOGS
from seismake.cli._launch import start_snakemake
from seismake.cli._questions import is_question, with_report_here
from seismake.pipeline._job.environment import job_environment, rule_environment
from seismake.pipeline._layout import PROFILES, SNAKEFILE
from seismake.pipeline._run.run import Run

Event = dict[str, Any]

SNAKEMAKE_LOG = f"{LOGS}/snakemake.log"
_ALWAYS = (
    "--logger=seismake",
    # The default scheduler takes three times as long over 1,000 jobs.
    "--scheduler=greedy",
    "--keep-going",
    # The receipts say what is out of date, so Snakemake need keep no record of its own.
    "--rerun-triggers=mtime",
    "--drop-metadata",
    # Snakemake's own lock would outlive a killed run.
    "--nolock",
    "--rerun-incomplete",
    # The default profile's `cores: all` would hold a cluster to the login node's number of cores.
    "--workflow-profile=none",
)


@dataclass(frozen=True)
class Options:
    """How jobs are run; none of it changes a result."""

    cores: int | None = None
    profile: str | None = None
    account: str | None = None
    partition: str | None = None
    replace: bool = False
    passed_on: list[str] = field(default_factory=list)

    @property
    def may_submit(self) -> bool:
        """Whether jobs may go to a cluster."""
        executors = [word for word in self.passed_on if word.startswith(("--executor", "--profile", "-e"))]
        return bool(self.profile not in (None, "default") or executors or os.environ.get("SNAKEMAKE_PROFILE"))


class Outcome(NamedTuple):
    """How Snakemake ended: its exit status, its own messages, and whether the user stopped it."""

    status: int = 0
    messages: str = ""
    interrupted: bool = False


def run_snakemake(run: Run, described: Path, options: Options, handle: Callable[[Event], None]) -> Outcome:
    """Make what `Run.describe` has described."""
    (run.results / LOGS).mkdir(parents=True, exist_ok=True)
    with (run.results / SNAKEMAKE_LOG).open("w+b") as log:
        return _call(
            _arguments(options, options.passed_on),
            run.results,
            described,
            options,
            handle,
            log,
            serving=not options.may_submit,
        )


def ask_snakemake(run: Run, described: Path, options: Options, handle: Callable[[Event], None]) -> Outcome:
    """A dry run, or the question among the options. Snakemake writes where it works, so it works among links."""
    (folder := run.scratch / "results").mkdir()
    for entry in run.results.iterdir() if run.results.is_dir() else ():
        if entry.name != ".snakemake":
            (folder / entry.name).symlink_to(entry)
    arguments = with_report_here(options.passed_on) if is_question(options.passed_on) else ["-n", *options.passed_on]
    with tempfile.TemporaryFile() as log:
        return _call(_arguments(options, arguments), folder, described, options, handle, log, serving=False)


def _call(
    arguments: list[str],
    folder: Path,
    described: Path,
    options: Options,
    handle: Callable[[Event], None],
    log: IO[bytes],
    serving: bool,
) -> Outcome:
    environment = os.environ | job_environment() | rule_environment() | _slurm_environment(options)
    environment.pop("SEISMAKE_JOB_SERVER", None)
    reading, writing = os.pipe()
    environment |= {"SEISMAKE_RUN": str(described), "SEISMAKE_EVENTS": str(writing)}
    os.set_inheritable(writing, True)
    # With arguments of their own, users may want what Snakemake prints: the graph of --dag, say.
    streams = [2] if options.passed_on else [1, 2]
    process = start_snakemake(arguments, folder, environment, dict.fromkeys(streams, log), serving)
    os.close(writing)
    with _passing_signals(process) as received, os.fdopen(reading) as events:
        for line in events:
            if line.endswith("\n"):
                handle(json.loads(line))
        status = os.waitstatus_to_exitcode(os.waitpid(process, 0)[1])
    log.seek(0)
    return Outcome(status, log.read().decode(errors="replace"), bool(received))


def _slurm_environment(options: Options) -> dict[str, str]:
    if not options.may_submit:
        # Importing the SLURM plugin asks the controller for its settings, and waits 9 s where there is none.
        return {"SLURM_CONF": os.devnull, "SEISMAKE_LOCAL": "1"}
    if "SLURM_CONF" in os.environ and (srun := shutil.which("srun")):
        path = f"{PROFILES / 'slurm' / 'bin'}{os.pathsep}{os.environ['PATH']}"
        return {"PATH": path, "SEISMAKE_SRUN": srun, "SEISMAKE_SLURM_CONF": os.environ["SLURM_CONF"]}
    return {}


@contextlib.contextmanager
def _passing_signals(process: int) -> Iterator[list[int]]:
    """On an interrupt Snakemake winds up by itself: it stops its jobs, and cancels those on a cluster."""
    numbers = (signal.SIGINT, signal.SIGTERM)
    received: list[int] = []

    def pass_on(number: int, _: object) -> None:
        # A second signal means that the user will not wait.
        with contextlib.suppress(ProcessLookupError):
            os.kill(process, signal.SIGKILL if received else signal.SIGINT)
        received.append(number)

    before = [signal.signal(number, pass_on) for number in numbers]
    try:
        yield received
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)


def _arguments(options: Options, last: list[str]) -> list[str]:
    command = ["--snakefile", str(SNAKEFILE), *_ALWAYS]
    if options.profile:
        found = [path for path in (PROFILES / options.profile, Path(options.profile)) if path.exists()]
        command += ["--profile", str(found[0].absolute()) if found else options.profile]
    if not options.may_submit:
        command += ["--cores", str(options.cores or "all")]
    elif options.cores:
        command += ["--jobs", str(options.cores)]
    slurm = {"slurm_account": options.account, "slurm_partition": options.partition}
    if options.may_submit and (chosen := [f"{name}={value!r}" for name, value in slurm.items() if value]):
        command += ["--default-resources", *chosen]
    return [*command, "--nocolor", *last]
