"""Follows Snakemake's events: a bar on a terminal, plain lines elsewhere, and a list of what failed."""

import statistics
import time
from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Self

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

from seismake.cli._console import duration, out, say
from seismake.cli._snakemake import Event


@dataclass(frozen=True)
class Step:
    """One job."""

    rule: str
    study: str
    #: Its array, day or batch.
    part: str
    log: str

    @classmethod
    def of(cls, event: Event) -> Self:
        wildcards = dict(event["wildcards"])
        study = f"{wildcards.pop('section')}/{wildcards.pop('study')}"
        return cls(event["rule_name"], study, " ".join(wildcards.values()), event["log"][0])

    def __str__(self) -> str:
        return f"{self.study}: {self.rule} {self.part}".rstrip()


class Tracker:
    """Use it as a context, and call it with each event."""

    def __init__(self) -> None:
        self.failed: dict[int, Step] = {}
        self.errors: list[str] = []
        self.n_done = 0
        self._running: dict[int, tuple[Step, float]] = {}
        self._waiting: Counter[str] = Counter()
        self._times_s: dict[str, list[float]] = defaultdict(list)
        self._total, self._began = 0, time.monotonic()
        texts = [TextColumn(f"{{task.{name}}}", markup=False) for name in ("fields[left]", "description")]
        self._bar = Progress(BarColumn(24), MofNCompleteColumn(), *texts, console=out, transient=True)
        self._task = self._bar.add_task("Planning the jobs", total=None, left="")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if out.is_terminal:
            self._bar.stop()

    def __call__(self, event: Event) -> None:
        # Not before the first event: the bar has a thread, and Snakemake is forked.
        if out.is_terminal and not self._bar.live.is_started:
            self._bar.start()
        match event["event"]:
            case "run_info" if not self._total:
                self._waiting = Counter({rule: n for rule, n in event["stats"].items() if rule not in ("all", "total")})
                self._total, self._began = self._waiting.total(), time.monotonic()
                self._bar.update(self._task, total=self._total)
            case "job_info" if event["log"]:
                self._running[event["jobid"]] = step, _ = Step.of(event), time.monotonic()
                self._bar.update(self._task, description=str(step))
            case "job_finished" if event["job_id"] in self._running:
                self._finish(event["job_id"])
            case "job_error" | "group_error":
                for job in event.get("job_error_info", [event]):
                    if job["jobid"] in self._running:
                        self.failed[job["jobid"]] = self._running.pop(job["jobid"])[0]
            case "error":
                self.errors.append(event["message"])

    def _finish(self, job: int) -> None:
        step, began = self._running.pop(job)
        self.failed.pop(job, None)  # It has passed on a retry.
        self._times_s[step.rule].append(time.monotonic() - began)
        self._waiting[step.rule] -= 1
        self.n_done += 1
        left = f"about {duration(self._left_s())} left" if self.n_done < self._total else ""
        self._bar.update(self._task, completed=self.n_done, left=left)
        if not out.is_terminal:
            say(f"[{self.n_done}/{self._total}] {step}" + (f" ({left})" if left else ""))

    def _left_s(self) -> float:
        """Each waiting job takes as long as its rule has so far, and jobs overlap as much as they have so far."""
        means_s = {rule: statistics.fmean(times_s) for rule, times_s in self._times_s.items()}
        usual_s = statistics.fmean(means_s.values())
        work_s = sum(n * means_s.get(rule, usual_s) for rule, n in self._waiting.items())
        return work_s * (time.monotonic() - self._began) / sum(map(sum, self._times_s.values()))
