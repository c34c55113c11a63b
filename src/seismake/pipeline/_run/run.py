"""One run on a results folder: the lock and the plan before Snakemake, the provenance and the index after it."""

import errno
import fcntl
import json
import os
import shutil
import sys
import tempfile
from collections.abc import Callable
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
from seismake.pipeline._job.delivery import keep_edit, remove, withdraw
from seismake.pipeline._job.environment import RUN_ID
from seismake.pipeline._run.currency import Currency
from seismake.pipeline._run.origin import Origin
from seismake.pipeline._run.slurm import refuse_leftover_jobs
from seismake.pipeline._run.summaries import claim_summaries, mark_report, write_index, write_provenance


class Run:
    """Use it as a context. `plan` only reads; a run that is to write calls `lock`, `plan`, `begin` and `finish`.

    With `replace`, results give way even if another campaign made them, or if their records are out of reach.
    """

    def __init__(self, campaign: Campaign, results: Path, replace: bool = False) -> None:
        self.campaign, self.results, self._replace = campaign, results.absolute(), replace
        self.studies: list[Study[Any]] = []
        self.refused: dict[str, InputError] = {}
        #: What the user should know before any job runs.
        self.notices: list[str] = []
        self._origins: dict[str, Origin] = {}
        self._lock: IO[bytes] | None = None
        self._scratch: Path | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._scratch:
            shutil.rmtree(self._scratch, ignore_errors=True)
        if self._lock:
            self._lock.close()

    @property
    def scratch(self) -> Path:
        """A folder for what a run that only looks must show to Snakemake."""
        self._scratch = self._scratch or Path(tempfile.mkdtemp(prefix="seismake-"))
        return self._scratch

    def lock(self) -> None:
        """Take the folder, or refuse."""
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
        # The lock must go with this process, however soon the next run starts.
        os.register_at_fork(after_in_child=self._lock.close)
        refuse_leftover_jobs(self.results)
        os.environ["SEISMAKE_CACHE"] = str(cache_folder(fallback=self.results / STATE / "cache"))
        shutil.rmtree(self.results / STAGING, ignore_errors=True)

    def plan(self, names: list[str], reading: Callable[[str], None] = lambda path: None) -> None:
        """Plan the named studies, or all of them, and compare that with the folder."""
        self._index = Index(self.results / INDEX, reading, saving=bool(self._lock))
        self.studies, self.refused = plan_studies(self.campaign, names, self._index, self._check_origin)
        self.notices = [loss for study in self.studies if (loss := self._origin(study.label).loss(study))]
        # What belongs to another campaign, or rests on files that are out of reach, is not known to be out of date.
        origins = {label: self._origin(label) for label in self.refused}
        self._outdated_refused = [
            label for label, one in origins.items() if not one.other_campaign() and one.is_in_view()
        ]
        self.look()

    def look(self) -> None:
        """See which jobs and studies are current."""
        self.currency = Currency(self.results, {study.label: study.plan for study in self.studies})
        self.unfinished = [study for study in self.studies if not self.currency.is_current(study.targets)]

    def begin(self) -> list[str]:
        """Put the plan in place and mark what is out of date. Returns a notice for each edited result."""
        claim_summaries(self.results, [*(study.label for study in self.studies), *self._outdated_refused])
        self._index.save()
        self.currency.save()
        notices = [
            f"{path} was edited; the edited file is kept as {keep_edit(self.results, path, digest).name}."
            for path, digest in self.currency.edited.items()
        ]
        for study in self.unfinished:
            self._mark(study.label, finished=None)
        for label in self._outdated_refused:
            write_provenance(self.results, label, None)
            mark_report(self.results, label, out_of_date=True)
        if self.unfinished:
            write_index(self.results, self.campaign.sections)
        for study in self.studies:
            self._origin(study.label).claim(study)
            self._write_plan(study)
        return notices

    def describe(self, studies: list[Study[Any]], root: str = "") -> Path:
        """The file that the Snakefile needs to make some studies; `root` leads from Snakemake's folder to ours.

        The plan is put in place only by `begin`, so for a run that only looks, its changed files go elsewhere.
        """
        moved = {}
        for path, content in (item for study in self.studies if not self._lock for item in study.plan.items()):
            if path.endswith(".json") and read_if_present(self.results / path) != content:
                write_atomically(self.scratch / "changed" / path, content)
                moved[path] = str(self.scratch / "changed" / path)
        description = {
            # A job that an earlier run has left behind sees this change, and delivers nothing.
            "id": RUN_ID,
            "root": root,
            "keep_windows": self.campaign.settings.keep_windows,
            "sections": sorted({study.section for study in self.studies}),
            "targets": [target for study in studies for target in study.targets],
            "outdated": self.currency.outdated,
            "moved": moved,
        }
        write_atomically(file := (self.results if self._lock else self.scratch) / RUN, json.dumps(description).encode())
        return file

    def finish(self) -> None:
        """Record what the finished studies were made from, and only then delete what they no longer need."""
        for study in self.studies:
            finished = study not in self.unfinished
            if finished:
                self._drop_obsolete(study)
                self._origin(study.label).record(study)
            self._mark(study.label, study if finished else None)
        write_index(self.results, self.campaign.sections)
        self.currency.save()
        shutil.rmtree(self.results / STAGING, ignore_errors=True)

    def _origin(self, label: str) -> Origin:
        if label not in self._origins:
            self._origins[label] = Origin(self.campaign, self.results, label)
        return self._origins[label]

    def _check_origin(self, study: Study[Any]) -> None:
        if not self._replace:
            self._origin(study.label).check(study)

    def _mark(self, label: str, finished: Study[Any] | None) -> None:
        if not finished:
            write_provenance(self.results, label, None)
        mark_report(self.results, label, out_of_date=not self.currency.is_current([f"{label}/report.html"]))
        if finished:
            write_provenance(self.results, label, finished)

    def _drop_obsolete(self, study: Study[Any]) -> None:
        """Go by the receipts behind the study's targets: they show the whole DAG, even if Snakemake saw a part."""
        jobs, needed = self.currency.jobs(study.label), self.currency.behind(study.targets)
        if obsolete := sorted(jobs.keys() - needed):
            spared = {path for job in jobs.keys() & needed for path in jobs[job].files}
            for job in obsolete:
                remove(self.results, [Path(job).with_suffix(".log")])
                withdraw(self.results, job, spared)

    def _write_plan(self, study: Study[Any]) -> None:
        for path, content in study.plan.items():
            write_if_changed(self.results / path, content)
        top = f"{self.results}/"
        files = [f"{folder}/{name}" for folder, _, names in os.walk(f"{top}{PLANS}/{study.label}") for name in names]
        remove(self.results, {file.removeprefix(top) for file in files} - study.plan.keys())
