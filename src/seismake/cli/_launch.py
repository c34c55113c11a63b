"""Snakemake's process. For local jobs it has a job server, and both keep the imports of the command if they can."""

import contextlib
import importlib
import os
import signal
import sys
import time
import traceback
from collections.abc import Mapping
from pathlib import Path
from typing import IO

from seismake._core.garbage import collect_garbage_seldom
from seismake.pipeline._job.environment import can_fork_jobs
from seismake.pipeline._job.server import die_with, job_server


def start_snakemake(
    arguments: list[str], folder: Path, environment: dict[str, str], streams: Mapping[int, IO[bytes]], serving: bool
) -> int:
    """Returns the id of a process that ends with this one, as the lock on the results does."""
    parent, status = os.getpid(), 1
    sys.stdout.flush()
    if child := os.fork():
        return child
    try:
        die_with(parent)
        os.chdir(folder)
        for number, file in {0: Path(os.devnull).open("rb"), **streams}.items():  # noqa: SIM115
            os.dup2(file.fileno(), number)
        if not (serving and can_fork_jobs()):
            program = __name__ if serving else "snakemake"
            os.execve(sys.executable, [sys.executable, "-P", "-m", program, *arguments], environment)
        os.environ.clear()
        os.environ.update(environment)
        time.tzset()
        sys.argv = ["snakemake", *arguments]
        _serve_and_run()
    except SystemExit as end:
        status = end.code if isinstance(end.code, int) else 1
    except BaseException:
        traceback.print_exc()
    finally:
        with contextlib.suppress(OSError):
            sys.stdout.flush()
        os._exit(status)


def _serve_and_run() -> None:
    signal.signal(signal.SIGINT, signal.default_int_handler)
    collect_garbage_seldom()
    with job_server({}, fresh=False):
        importlib.import_module("snakemake.cli").main(sys.argv[1:])


if __name__ == "__main__":
    # Snakemake's plugins import it, and so does every job.
    importlib.import_module("pandas")
    _serve_and_run()
