"""The command of every rule: runs its script, then moves the outputs into place.

It is started in the results folder with the job's log, and reads the job's description from standard input.
"""

import json
import os
import resource
import runpy
import shutil
import sys
import uuid
from pathlib import Path

from seismake._core.atomic import flush_to_disk
from seismake._core.errors import InputError
from seismake._core.findings import collect_findings
from seismake._core.garbage import collect_garbage_seldom
from seismake._core.layout import BAD_INPUT, RUN, STAGING, receipt_file
from seismake.pipeline._job.job import Job
from seismake.pipeline._job.receipts import foreign_file, read_receipt, remove, write_receipt


def run_job(log: str, description: dict) -> None:
    staging = Path(STAGING, uuid.uuid4().hex)
    staging.mkdir(parents=True)
    try:
        receipt = Path(receipt_file(log))
        with collect_findings() as findings:
            job = Job(description, staging, read_receipt(receipt), findings)
            runpy.run_path(str(job.script))["main"](job)
        declared = [path for paths in description["output"].values() for path in paths]
        if missing := [path for path in declared if path not in job.staged]:
            raise RuntimeError(f"{job.script.name} did not write {', '.join(missing)}")
        _commit(job.staged, job.kept, declared, receipt)
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _commit(staged: dict[str, Path], kept: set[str], declared: list[str], receipt: Path) -> None:
    if json.loads(Path(RUN).read_bytes())["id"] != os.environ["SEISMAKE_RUN_ID"]:
        raise RuntimeError("this job has outlived its run, and a later run has taken over")
    before = read_receipt(receipt)
    for path in staged.keys() - before - set(declared):
        if Path(path).exists():
            raise foreign_file(Path(path))
    for file in staged.values():
        flush_to_disk(file)
    write_receipt(receipt, before | staged.keys())
    remove(Path(), before - staged.keys() - kept)
    # Snakemake looks only for the declared outputs, so they come last: with them, the rest is there too.
    for path in sorted(staged, key=lambda path: path in declared):
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        shutil.move(staged[path], path)
    write_receipt(receipt, staged.keys() | kept)


def main() -> None:
    collect_garbage_seldom()
    try:
        run_job(sys.argv[1], json.load(sys.stdin))
    except InputError as error:
        print(f"{BAD_INPUT}{' '.join(str(error).splitlines())}", flush=True)
        sys.exit(2)
    usage = resource.getrusage(resource.RUSAGE_SELF)
    peak_mb = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(f"Done in {usage.ru_utime + usage.ru_stime:.2f} CPU s and {peak_mb:.0f} MB.", flush=True)
    # Every file is closed and in place; taking the libraries apart would only cost time.
    sys.stderr.flush()
    os._exit(0)


if __name__ == "__main__":
    main()
