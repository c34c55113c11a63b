"""CPU time and peak memory, of a call in this process or of a whole command."""

import importlib.util
import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Cost:
    """CPU seconds of a command and all its children, and the peak memory of the largest of them."""

    cpu_s: float
    peak_mb: float


def cpu_s(call: Callable[[], object], repeats: int = 1) -> float:
    """The CPU seconds of the fastest of some calls."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        call()
        times.append(time.process_time() - start)
    return min(times)


def command_cost(*command: object) -> Cost:
    """Run a command, which must succeed."""
    # By way of a small process, since on Linux a child's peak memory starts from its parent's.
    words = [sys.executable, __file__, *map(str, command)]
    return Cost(*map(float, subprocess.run(words, stdout=subprocess.PIPE, check=True).stdout.split()))


def run_cost(campaign: Path, results: Path, *options: object) -> Cost:
    """The cost of `seismake run`."""
    return command_cost(sys.executable, "-m", "seismake", "run", campaign, "--results", results, *options)


def field_case(name: str) -> Path:
    """The folder of a field campaign."""
    if "SEISMAKE_FIELD_DATA" not in os.environ:
        sys.exit("This benchmark needs the field campaigns: set SEISMAKE_FIELD_DATA to their folder.")
    return Path(os.environ["SEISMAKE_FIELD_DATA"], name)


def phasenet_weights() -> Path | None:
    """PhaseNet's published weights, if they lie beside the field campaigns and SeisBench is installed."""
    path = Path(os.environ.get("SEISMAKE_FIELD_DATA", "."), "..", "models", "phasenet", "original")
    return path if path.with_suffix(".pt").exists() and importlib.util.find_spec("seisbench") else None


if __name__ == "__main__":
    subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)
