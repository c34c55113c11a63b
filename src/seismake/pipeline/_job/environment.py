"""The environment of the jobs. Paths of this machine travel here, so that no rule holds one."""

import json
import os
import resource
import sys
import uuid
from pathlib import Path

from seismake._core.cache import cache_folder

#: Tells the jobs of this process's run from those that an earlier one has left behind.
RUN_ID = uuid.uuid4().hex
#: One thread per job: a sum split over threads differs in its last bits, and Snakemake already fills the cores.
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")
#: The libraries take 100 MB. A planner that needs much more has so long a run before it that imports do not matter.
_MAX_FORKED_MB = 150
#: What a process must be started with; the rest can be set later.
_AT_START = {
    "PYTHONHASHSEED": "0",
    "PYTHONUTF8": "1",
    # glibc would hand each freed array back to the kernel, and a tenth of a run would go on page faults.
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "MALLOC_TRIM_THRESHOLD_": str(2**26),
}


def restart_as_job() -> None:
    """Start this program again as a job's process is started, so that jobs can be forked from it with its imports."""
    if sys.platform == "linux" and not os.environ.items() >= _AT_START.items() and Path(sys.argv[0]).is_file():
        terminal = {"PYTHONIOENCODING": sys.stdout.encoding}
        os.execve(sys.executable, [sys.executable, *sys.orig_argv[1:]], terminal | os.environ | _AT_START)


def can_fork_jobs() -> bool:
    """Whether this process was started as a job's is, and is small enough not to count in every job's memory."""
    is_alike = sys.platform == "linux" and sys.flags.utf8_mode and not sys.flags.hash_randomization
    return bool(is_alike) and resource.getrusage(resource.RUSAGE_SELF).ru_maxrss < _MAX_FORKED_MB * 2**10


def job_environment() -> dict[str, str]:
    """What a job's process must start with."""
    cache = cache_folder()
    return dict.fromkeys(_THREAD_LIMITS, "1") | {
        "SEISMAKE_RUN_ID": RUN_ID,
        "SEISMAKE_CACHE": str(cache),
        "XDG_CACHE_HOME": str(cache),
        "MPLCONFIGDIR": str(cache / "matplotlib"),
        **_AT_START,
        "TZ": "UTC",
        # Products are never written in place, and HDF5's locks fail on some network file systems.
        "HDF5_USE_FILE_LOCKING": "FALSE",
    }


def rule_environment() -> dict[str, str]:
    """What a rule's command needs. It changes nothing for the other rules of a workflow that imports ours."""
    return {
        "SEISMAKE_PYTHON": sys.executable,
        "SEISMAKE_CLIENT": str(Path(__file__).with_name("client.py")),
        "SEISMAKE_JOB_ENVIRONMENT": json.dumps(job_environment()),
    }
