"""One run on a results folder: the lock and the plan before Snakemake, the provenance and the index after it."""

import errno
import fcntl
import json
import os
import shutil
import sys
import tempfile
import uuid
from collections.abc import Callable, Collection
from pathlib import Path
from typing import IO, Any, Self

from seismake._archive.index import Index
from seismake._core.atomic import read_if_present, write_atomically, write_if_changed
from seismake._core.cache import cache_folder
from seismake._core.errors import InputError
from seismake._core.layout import INDEX, PLANS, RUN, STAGING, STATE
from seismake.campaign._load import Campaign
from seismake.campaign._planning.studies import plan_studies
from seismake.campaign._planning.study import Study
from seismake.pipeline._job.receipts import remove
from seismake.pipeline._run.changes import describe_change
from seismake.pipeline._run.ledger import Ledger
from seismake.pipeline._run.slurm import refuse_leftover_jobs
from seismake.pipeline._run.summaries import check_summaries, write_index, write_provenance

#: One thread per job: a sum split over threads differs in its last bits, and Snakemake already fills the cores.
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


class Run:
    """Use it as a context. A dry run leaves the plan as it is, and shows Snakemake the changed parts elsewhere."""

    def __init__(self, campaign: Campaign, results: Path, dry: bool) -> None:
        self.campaign, self.results, self.dry = campaign, results.absolute(), dry
        self.studies: list[Study[Any]] = []
        self.refused: dict[str, InputError] = {}
        #: Why the jobs that read a file of the plan, or write a result, must run.
        self.reasons: dict[str, str] = {}
        self._id = uuid.uuid4().hex
        self._lock: IO[bytes] | None = None
        self._scratch = Path(tempfile.mkdtemp(prefix="seismake-")) if dry else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._scratch:
            shutil.rmtree(self._scratch, ignore_errors=True)
        if self._lock:
            self._lock.close()

    @property
    def workdir(self) -> Path:
        """Where Snakemake works."""
        return self._scratch if self._scratch and not (self.results / STATE).is_dir() else self.results

    @property
    def environment(self) -> dict[str, str]:
        """For Snakemake and its jobs. Paths of this machine travel here, so that no rule holds one."""
        cache = cache_folder()
        return dict.fromkeys(_THREAD_LIMITS, "1") | {
            "SEISMAKE_RUN": str((self._scratch or self.results) / RUN),
            "SEISMAKE_RUN_ID": self._id,
            "SEISMAKE_PYTHON": sys.executable,
            "SEISMAKE_CACHE": str(cache),
            "XDG_CACHE_HOME": str(cache),
            "MPLCONFIGDIR": str(cache / "matplotlib"),
            "PYTHONHASHSEED": "0",
            "PYTHONUTF8": "1",
            "TZ": "UTC",
            # Products are never written in place, and HDF5's locks fail on some network file systems.
            "HDF5_USE_FILE_LOCKING": "FALSE",
        }

    def prepare(self, names: list[str], reading: Callable[[str], None] = lambda path: None) -> None:
        """Plan the named studies, or all of them."""
        self.campaign.select(names)
        if not self.dry:
            self._take_folder()
        os.environ["SEISMAKE_CACHE"] = str(cache_folder(fallback=self.workdir / STATE / "cache"))
        index = Index(self.results / INDEX, reading)
        self.studies, self.refused = plan_studies(self.campaign, names, index)
        labels = [study.label for study in self.studies]
        self._ledger = Ledger(self.results, labels)
        self.reasons = self._ledger.reconcile(keep_copies=not self.dry)
        if not self.dry:
            check_summaries(self.results, labels)
            index.compact()
            self._ledger.set_aside()
        moved = {path: place for study in self.studies for path, place in self._write_plan(study).items()}
        run = {
            "id": self._id,
            "workdir": str(self.workdir),
            "keep_windows": self.campaign.settings.keep_windows,
            "targets": {study.label: study.targets for study in self.studies},
            "moved": moved,
        }
        write_atomically((self._scratch or self.results) / RUN, json.dumps(run).encode())

    def finish(self, unfinished: Collection[str]) -> None:
        """Record what the finished studies were made from; the others lose that record, and the index says so."""
        for study in self.studies:
            done = study.label not in unfinished and all((self.results / path).exists() for path in study.targets)
            write_provenance(self.results, study.label, study if done else None)
        for label in self.refused:
            write_provenance(self.results, label, None)
        write_index(self.results, self.campaign.sections)
        self._ledger.record()

    def _take_folder(self) -> None:
        try:
            (self.results / STATE).mkdir(parents=True, exist_ok=True)
            self._lock = (self.results / STATE / "lock").open("ab")
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT):
                raise
            hint = "Choose another folder with --results"
            raise InputError(f"results cannot be written here ({error.strerror})", self.results, hint=hint) from error
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            hint = "Wait for it to end, or choose another folder with --results"
            raise InputError("another run is already at work in this folder", self.results, hint=hint) from None
        except OSError:
            print(f"{self.results} cannot be locked on this file system: start no second run in it.", file=sys.stderr)
        refuse_leftover_jobs(self.results)
        shutil.rmtree(self.results / STAGING, ignore_errors=True)
        # Outputs appear whole, so Snakemake's marks on those of a killed run would only redo finished work.
        shutil.rmtree(self.results / ".snakemake" / "incomplete", ignore_errors=True)

    def _write_plan(self, study: Study[Any]) -> dict[str, str]:
        """Write the files that have changed. In a dry run, say where they went."""
        moved = {}
        for path, content in study.plan.items():
            if not path.endswith(".json"):
                if not self.dry:
                    write_if_changed(self.results / path, content)
            elif (old := read_if_present(self.results / path)) != content:
                write_atomically(place := (self._scratch or self.results) / path, content)
                if self.workdir != (self._scratch or self.results):
                    moved[path] = str(place)
                self.reasons[moved.get(path, path)] = describe_change(old, content)
        if not self.dry:
            files = (os.path.relpath(file, self.results) for file in (self.results / PLANS / study.label).rglob("*"))
            remove(self.results, [file for file in files if file not in study.plan and (self.results / file).is_file()])
        return moved
