"""Snakemake as a child process, and the events that it reports."""

import ctypes
import json
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from seismake.pipeline._layout import LOGS, WORKFLOW
from seismake.pipeline._run import Run

Event = dict[str, Any]

SNAKEMAKE_LOG = f"{LOGS}/snakemake.log"
_PROFILES = WORKFLOW / "workflow" / "profiles"
_EVENT_MARK = "\x1e"
_PR_SET_PDEATHSIG = 1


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
    environment = os.environ | run.environment
    if not options.may_submit:
        # Importing the SLURM plugin asks the controller for its settings, and waits 9 s where there is none.
        environment["SLURM_CONF"] = os.devnull
    if not dry:
        (run.results / LOGS).mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryFile() if dry else (run.results / SNAKEMAKE_LOG).open("w+b") as log:
        process = subprocess.Popen(
            _command(options, dry),
            cwd=run.workdir,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=log,
            encoding="utf-8",
            errors="replace",
            preexec_fn=_die_with_parent,
        )
        # Snakemake winds up by itself on these: it stops its jobs and cancels those on a cluster.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: process.send_signal(signal.SIGINT))
        with process:
            for line in process.stdout or ():
                text, mark, event = line.partition(_EVENT_MARK)
                if mark:
                    handle(json.loads(event))
                if options.passed_on:  # Such as the graph that --dag prints.
                    print(text, end="")
        signal.signal(signal.SIGINT, signal.default_int_handler)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        log.seek(0)
        return process.returncode, log.read().decode(errors="replace")


def _command(options: Options, dry: bool) -> list[str]:
    profiles = [_PROFILES / "default"]
    if options.profile:
        found = [path for path in (Path(options.profile), _PROFILES / options.profile) if path.exists()]
        profiles.append(found[0].absolute() if found else Path(options.profile))
    command = [sys.executable, "-P", "-m", "snakemake", "--snakefile", str(WORKFLOW / "Snakefile")]
    command += [word for profile in profiles for word in ("--profile", str(profile))]
    if options.cores:
        command += ["--jobs" if options.may_submit else "--cores", str(options.cores)]
    slurm = {"slurm_account": options.account, "slurm_partition": options.partition}
    if options.may_submit and (chosen := [f"{name}={value!r}" for name, value in slurm.items() if value]):
        command += ["--default-resources", *chosen]
    return [*command, "--logger", "seismake", "--nolock", *["--dry-run"] * dry, *options.passed_on]


def _die_with_parent() -> None:
    """The lock goes with this process, so Snakemake must not outlive it."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
