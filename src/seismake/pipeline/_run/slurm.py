"""SLURM jobs outlive a run that is killed, and the next run must not submit them again."""

import getpass
import shutil
import subprocess
from pathlib import Path

from seismake._core.errors import InputError
from seismake._core.layout import STATE

#: There from the start of a run with a profile until it ends by itself.
_SUBMITTED = f"{STATE}/submitted"
#: A busy controller answers within this, and one that is down never does.
_QUERY_TIMEOUT_S = 60


def mark_submitting(results: Path, submitting: bool) -> None:
    """Only a folder with this mark is worth a question to the scheduler."""
    if submitting:
        (results / _SUBMITTED).touch()
    else:
        (results / _SUBMITTED).unlink(missing_ok=True)


def refuse_leftover_jobs(results: Path) -> None:
    """Raise if jobs of an earlier run are still queued or running in this folder."""
    if not (results / _SUBMITTED).exists() or not shutil.which("squeue"):
        return
    command = ["squeue", "--noheader", "--user", getpass.getuser(), "--format", "%i %Z"]
    try:
        queue = subprocess.run(command, capture_output=True, text=True, check=True, timeout=_QUERY_TIMEOUT_S).stdout
    except subprocess.SubprocessError as error:
        cause = "an earlier run may have left SLURM jobs, and squeue does not answer"
        raise InputError(cause, results, hint=f"Try again, or delete {_SUBMITTED} there if none is left") from error
    rows = [line.split(" ", 1) for line in queue.splitlines()]
    if jobs := " ".join(job for job, folder in rows if Path(folder).resolve() == results.resolve()):
        cause = "SLURM jobs of an earlier run are still at work in this folder"
        raise InputError(cause, results, hint=f"Wait for them, or stop them with `scancel {jobs}`")
    mark_submitting(results, False)
