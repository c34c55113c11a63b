"""What `seismake run` starts for local jobs: Snakemake, beside a job server that shares its first imports."""

import importlib
import sys

from seismake._core.garbage import collect_garbage_seldom
from seismake.pipeline._job.server import job_server

#: Snakemake and its plugins import these as well.
_SHARED = ("pandas", "pydantic.main", "pydantic.fields")


def main() -> None:
    collect_garbage_seldom()
    for name in _SHARED:
        importlib.import_module(name)
    with job_server({}, fresh=False):
        importlib.import_module("snakemake.cli").main(sys.argv[1:])


if __name__ == "__main__":
    main()
