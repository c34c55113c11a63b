"""Snakemake as a child process, and the events that it reports."""

import contextlib
import ctypes
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from seismake._core.layout import LOGS, WORKFLOW
from seismake.pipeline._run.run import Run

Event = dict[str, Any]

SNAKEMAKE_LOG = f"{LOGS}/snakemake.log"
_PROFILES = WORKFLOW / "workflow" / "profiles"
#: From Linux's prctl.h.
_PR_SET_PDEATHSIG = 1
_ALWAYS = (
    "--logger=seismake",
    # The default scheduler takes three times as long over 1,000 jobs.
    "--scheduler=greedy",
    "--keep-going",
    # Settings, code and records reach a rule as files that are rewritten only when they change, so dates tell all.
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
    passed_on: list[str] = field(default_factory=list)

    @property
    def may_submit(self) -> bool:
        """Whether jobs may go to a cluster."""
        executors = [word for word in self.passed_on if word.startswith(("--executor", "--profile", "-e"))]
        return bool(self.profile not in (None, "default") or executors or os.environ.get("SNAKEMAKE_PROFILE"))


def run_snakemake(run: Run, options: Options, handle: Callable[[Event], None], dry: bool = False) -> tuple[int, str]:
    """Returns Snakemake's exit status and its own messages."""
    environment = os.environ | run.environment | _slurm_environment(options)
    if not dry:
        (run.results / LOGS).mkdir(parents=True, exist_ok=True)
    reading, writing = os.pipe()
    with tempfile.TemporaryFile() if dry else (run.results / SNAKEMAKE_LOG).open("w+b") as log:
        process = subprocess.Popen(
            _command(options, dry),
            cwd=run.workdir,
            env=environment | {"SEISMAKE_EVENTS": str(writing)},
            stdin=subprocess.DEVNULL,
            # With arguments of their own, users may want what Snakemake prints: the graph of --dag, say.
            stdout=None if options.passed_on else log,
            stderr=log,
            pass_fds=[writing],
            preexec_fn=_tie_to_parent,
        )
        os.close(writing)
        with _passing_signals(process), process, os.fdopen(reading) as events:
            for line in events:
                if line.endswith("\n"):
                    handle(json.loads(line))
        log.seek(0)
        return process.returncode, log.read().decode(errors="replace")


def _slurm_environment(options: Options) -> dict[str, str]:
    if not options.may_submit:
        # Importing the SLURM plugin asks the controller for its settings, and waits 9 s where there is none.
        return {"SLURM_CONF": os.devnull, "SEISMAKE_LOCAL": "1"}
    if "SLURM_CONF" in os.environ and (srun := shutil.which("srun")):
        path = f"{_PROFILES / 'slurm' / 'bin'}{os.pathsep}{os.environ['PATH']}"
        return {"PATH": path, "SEISMAKE_SRUN": srun, "SEISMAKE_SLURM_CONF": os.environ["SLURM_CONF"]}
    return {}


@contextlib.contextmanager
def _passing_signals(process: subprocess.Popen) -> Iterator[None]:
    """On an interrupt Snakemake winds up by itself: it stops its jobs, and cancels those on a cluster."""
    numbers = (signal.SIGINT, signal.SIGTERM)
    replies = iter([signal.SIGINT])  # A second signal means that the user will not wait.
    before = [
        signal.signal(number, lambda *_: process.send_signal(next(replies, signal.SIGKILL))) for number in numbers
    ]
    try:
        yield
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)


def _command(options: Options, dry: bool) -> list[str]:
    command = [sys.executable, "-P", "-m", "snakemake", "--snakefile", str(WORKFLOW / "Snakefile"), *_ALWAYS]
    if options.profile:
        found = [path for path in (_PROFILES / options.profile, Path(options.profile)) if path.exists()]
        command += ["--profile", str(found[0].absolute()) if found else options.profile]
    if not options.may_submit:
        command += ["--cores", str(options.cores or "all")]
    elif options.cores:
        command += ["--jobs", str(options.cores)]
    slurm = {"slurm_account": options.account, "slurm_partition": options.partition}
    if options.may_submit and (chosen := [f"{name}={value!r}" for name, value in slurm.items() if value]):
        command += ["--default-resources", *chosen]
    return [*command, "--nocolor", *["--dry-run"] * dry, *options.passed_on]


def _tie_to_parent() -> None:
    """The lock goes with this process, so Snakemake must not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # A shell starts background commands with it ignored.
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
