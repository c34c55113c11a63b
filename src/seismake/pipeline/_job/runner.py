"""One job: runs its rule's script, then moves the outputs into place.

As a program it is given the job's log, and reads the job's description from standard input.
"""

import json
import os
import resource
import runpy
import shutil
import signal
import sys
import traceback
import uuid
from pathlib import Path
from typing import Any, NoReturn

from seismake._core.errors import InputError
from seismake._core.findings import collect_findings
from seismake._core.garbage import collect_garbage_seldom
from seismake._core.layout import BAD_INPUT, RUN, STAGING
from seismake.pipeline._job.delivery import deliver, digest_in_place
from seismake.pipeline._job.job import Job
from seismake.pipeline._job.receipts import digest_of, file_digest, read_receipt, state_of
from seismake.pipeline._layout import receipt_file, split_log


def run_and_exit(log: str, description: dict[str, Any]) -> NoReturn:
    """Run a job as the last deed of this process. The last line that it prints says how it went."""
    status = 1
    try:
        root, log = split_log(log)
        run_job(log, _from_results(root, description))
        usage = resource.getrusage(resource.RUSAGE_SELF)
        peak_mb = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        print(f"Done in {usage.ru_utime + usage.ru_stime:.2f} CPU s and {peak_mb:.0f} MB.", flush=True)
        status = 0
    except InputError as error:
        print(f"{BAD_INPUT}{' '.join(str(error).splitlines())}", flush=True)
        status = 2
    except BaseException:
        traceback.print_exc()
    finally:
        # Every file is closed and in place; taking the libraries apart would only cost time.
        os._exit(status)


def _from_results(root: str, description: dict[str, Any]) -> dict[str, Any]:
    """Go to the results folder, and count a job's paths from there."""
    moved = {
        side: {
            name: [os.path.relpath(path, root or ".") for path in paths] for name, paths in description[side].items()
        }
        for side in ("input", "output")
    }
    os.chdir(root or ".")
    return description | moved


def run_job(log: str, description: dict[str, Any]) -> None:
    """In the results folder, run the job that has this log, and deliver its outputs."""
    results, receipt, staging = Path(), receipt_file(log), Path(STAGING, uuid.uuid4().hex)
    staging.mkdir(parents=True)
    try:
        states = {path: state_of(path) for paths in description["input"].values() for path in paths}
        inputs = {path: file_digest(Path(path)) for path in states}
        before = read_receipt(Path(receipt))

        def is_unchanged(path: str) -> bool:
            return before.files.get(path) == [digest_in_place(results, path, before)]

        with collect_findings() as findings:
            job = Job(description, staging, digest_of(" ".join(inputs.values()).encode()), is_unchanged, findings)
            runpy.run_path(str(job.script))["main"](job)
        declared = [path for paths in description["output"].values() for path in paths]
        if missing := [path for path in declared if path not in job.staged]:
            raise RuntimeError(f"{job.script.name} did not write {', '.join(missing)}")
        if json.loads(Path(RUN).read_bytes())["id"] != os.environ["SEISMAKE_RUN_ID"]:
            raise RuntimeError("this job has outlived its run, and a later run has taken over")
        for path, state in states.items():
            if state_of(path) != state and file_digest(Path(path)) != inputs[path]:
                raise RuntimeError(f"{path} was changed while the job read it. Run again")
        # The declared outputs come last: with them, the rest is there too.
        staged = dict(sorted(job.staged.items(), key=lambda item: item[0] in declared))
        deliver(results, receipt, staged, inputs, job.kept - staged.keys())
    finally:
        shutil.rmtree(staging, ignore_errors=True)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    collect_garbage_seldom()
    run_and_exit(sys.argv[1], json.load(sys.stdin))
