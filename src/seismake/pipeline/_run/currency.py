"""Which jobs are current: those whose receipts hold today's plan, current inputs, and the files that are there.

No date and no DAG has a say, so no kill, copy, `touch`, clock or option of Snakemake can make a stale result current.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path

from seismake._core.atomic import read_if_present
from seismake._core.layout import PLANS
from seismake.pipeline._job.receipts import Receipt, digest_of, file_digest, study_receipts, write_receipt
from seismake.pipeline._layout import study_of
from seismake.pipeline._run.changes import describe_change
from seismake.pipeline._run.ledger import Ledger

FOLLOWS = "follows from the steps before it"
NOT_MADE = "not made yet"


class Currency:
    """One look at a results folder. A job goes by the path of its receipt. Only `save` writes.

    `plans` has today's plan files of each study that was planned. Any other study is held to the plan in the folder.
    """

    def __init__(self, results: Path, plans: Mapping[str, Mapping[str, bytes]]) -> None:
        self._results, self._plans = results, plans
        self._receipts: dict[str, dict[str, Receipt]] = {}
        self._ledgers: dict[str, Ledger] = {}
        self._makers: dict[str, list[str]] = defaultdict(list)
        self._migrated: dict[str, Receipt] = {}
        self._reasons: dict[str, str] = {}
        self._plan_changes: dict[tuple[str, str], str] = {}
        #: The hash of each result that is not as its job left it.
        self.edited: dict[str, str] = {}
        for study in plans:
            for job in self.jobs(study):
                self.why(job)

    def jobs(self, study: str) -> dict[str, Receipt]:
        """The receipts of a study."""
        if study not in self._receipts:
            ledger = self._ledgers[study] = Ledger(self._results, study)
            receipts = self._receipts[study] = study_receipts(self._results, study)
            for job, receipt in receipts.items():
                if not all(receipt.files.values()):
                    receipts[job] = self._migrated[job] = ledger.with_hashes(receipt)
                for path in receipt.files:
                    self._makers[path].append(job)
        return self._receipts[study]

    @property
    def outdated(self) -> list[str]:
        """The jobs that have run and must run again."""
        return sorted(job for job, reason in self._reasons.items() if reason)

    def why(self, job: str) -> str:
        """Why a job must run; empty if it is current."""
        if (receipt := self.jobs(study_of(job)).get(job)) is None:
            return NOT_MADE
        if job not in self._reasons:
            self._reasons[job] = FOLLOWS  # Old receipts may lead in a circle, where rules have changed places.
            reasons = [self._input_change(*each) for each in (receipt.inputs or {}).items()]
            reasons += ["it was cut short, or ran in an earlier release"] * (receipt.inputs is None)
            reasons += self._output_changes(job, receipt)
            own = "; ".join(dict.fromkeys(reason for reason in reasons if reason not in ("", FOLLOWS)))
            self._reasons[job] = own or FOLLOWS * (FOLLOWS in reasons)
        return self._reasons[job]

    def maker(self, path: str) -> str | None:
        """The job that wrote a file: a current one, if several have."""
        self.jobs(study_of(path))
        return min(self._makers.get(path, []), key=self.why, default=None)

    def is_current(self, paths: Iterable[str]) -> bool:
        """Whether these files are there and current, with all that they were made from."""
        return all(
            (job := self.maker(path)) and not self.why(job) and (self._results / path).exists() for path in paths
        )

    def behind(self, paths: Iterable[str]) -> set[str]:
        """The jobs that these files were made by, directly or not."""
        jobs, waiting = set(), list(paths)
        while waiting:
            if (job := self.maker(waiting.pop())) and job not in jobs:
                jobs.add(job)
                waiting += [path for path in self.jobs(study_of(job))[job].inputs or () if not path.startswith(PLANS)]
        return jobs

    def save(self) -> None:
        """Keep the hashes that were worked out."""
        for job, receipt in self._migrated.items():
            write_receipt(self._results / job, receipt)
        for study in self._plans:
            self._ledgers[study].save()

    def _input_change(self, path: str, digest: str) -> str:
        if path.startswith(PLANS):
            if (path, digest) not in self._plan_changes:
                self._plan_changes[path, digest] = self._plan_change(path, digest)
            return self._plan_changes[path, digest]
        if job := self.maker(path):
            return FOLLOWS if self.why(job) or self.jobs(study_of(job))[job].files[path] != [digest] else ""
        file = self._results / path
        return "" if file.is_file() and file_digest(file) == digest else FOLLOWS

    def _plan_change(self, path: str, digest: str) -> str:
        plan = self._plans.get(study_of(path))
        today = read_if_present(self._results / path) if plan is None else plan.get(path)
        if today is not None and digest_of(today) == digest:
            return ""
        then = read_if_present(self._results / path)
        if today is not None and then is not None and digest_of(then) == digest:
            return describe_change(then, today)
        return "its plan has changed since it ran"

    def _output_changes(self, job: str, receipt: Receipt) -> list[str]:
        study = study_of(job)
        digests = {path: self._ledgers[study].digest(path, receipt) for path in receipt.files}
        # Products that are all gone, as windows may be, are made again only if a job needs them.
        if not any(digests.values()):
            return []
        changes = []
        for path, digest in digests.items():
            if digest is None:
                changes.append(f"{path} was deleted")
            elif not receipt.owns(path, digest):
                edited = not any(self._receipts[study][other].owns(path, digest) for other in self._makers[path])
                self.edited |= {path: digest} if edited else {}
                changes.append(f"{path} was {'edited' if edited else 'made by another rule'}")
        return changes[:1]
