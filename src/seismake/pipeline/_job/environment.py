"""The environment of the jobs. Paths of this machine travel here, so that no rule holds one."""

import json
import sys
import uuid
from pathlib import Path

from seismake._core.cache import cache_folder

#: Tells the jobs of this process's run from those that an earlier one has left behind.
RUN_ID = uuid.uuid4().hex
#: One thread per job: a sum split over threads differs in its last bits, and Snakemake already fills the cores.
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


def job_environment() -> dict[str, str]:
    """What a job's process must start with."""
    cache = cache_folder()
    return dict.fromkeys(_THREAD_LIMITS, "1") | {
        "SEISMAKE_RUN_ID": RUN_ID,
        "SEISMAKE_CACHE": str(cache),
        "XDG_CACHE_HOME": str(cache),
        "MPLCONFIGDIR": str(cache / "matplotlib"),
        "PYTHONHASHSEED": "0",
        "PYTHONUTF8": "1",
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
