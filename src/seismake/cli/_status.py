"""`seismake status`, and `seismake run` where it only asks. Neither writes to the results."""

from collections import defaultdict
from pathlib import Path
from typing import Any

from seismake.campaign._planning.study import Study
from seismake.cli._console import aside, complain, count, say
from seismake.cli._progress import Step
from seismake.cli._questions import is_question
from seismake.cli._running import open_run, plan, show_refused
from seismake.cli._snakemake import Event, Options, ask_snakemake
from seismake.pipeline._layout import receipt_file
from seismake.pipeline._run.currency import FOLLOWS, NOT_MADE
from seismake.pipeline._run.run import Run

#: So many of a rule's days or batches fit on one line.
_MAX_LISTED = 6
#: Nobody reads the jobs of more studies than this, and Snakemake takes a tenth of a second to list each one's.
_MAX_STUDIES_IN_FULL = 20


def show_status(path: Path, names: list[str], results: Path | None, options: Options) -> int:
    """Say what `run_campaign` would do, or let Snakemake answer a question. Returns the exit status."""
    with open_run(path, results, options) as run:
        asked = is_question(options.passed_on)
        plan(run, names, aside if asked else say)
        in_brief = len(run.unfinished) > _MAX_STUDIES_IN_FULL and not options.passed_on
        studies = run.studies if options.passed_on else [] if in_brief else run.unfinished
        events: list[Event] = []
        if studies:
            outcome = ask_snakemake(run, run.describe(studies), options, events.append)
            if outcome.interrupted:
                raise KeyboardInterrupt
            if asked:
                aside(outcome.messages)
                show_refused(run)
                return 1 if outcome.status else 2 if run.refused else 0
            if outcome.status:
                complain(f"Snakemake could not plan the jobs:\n{outcome.messages.strip()}")
                return 1
        jobs = defaultdict(list)
        for event in (event for event in events if event["event"] == "job_info" and event["log"]):
            jobs[Step.of(event).study].append(event)
        for study in run.studies:
            if in_brief and study in run.unfinished:
                say(f"{study.label}: would run: {_first_reason(run, study)}", "bold")
            else:
                _show_jobs(run, study.label, jobs[study.label])
        if in_brief:
            say(f"To see a study's jobs, name it: seismake run -n {path} {run.unfinished[0].label}")
        show_refused(run)
    return 2 if run.refused else 0


def _first_reason(run: Run, study: Study[Any]) -> str:
    reasons = map(run.currency.why, run.currency.jobs(study.label))
    return next((reason for reason in reasons if reason not in ("", FOLLOWS)), NOT_MADE)


def _show_jobs(run: Run, study: str, jobs: list[Event]) -> None:
    say(f"{study}: {count(len(jobs), 'job') + ' would run' if jobs else 'up to date'}", "bold")
    alike: dict[tuple[str, str], list[str]] = defaultdict(list)
    for job in jobs:
        alike[job["rule_name"], _why(run, job)].append(Step.of(job).part)
    for (rule, why), parts in alike.items():
        listed = sorted(parts)[:_MAX_LISTED] + [f"and {len(parts) - _MAX_LISTED} more"] * (len(parts) > _MAX_LISTED)
        where = f" ({', '.join(listed)})" if any(parts) else ""
        say(f"  {rule}{where}: {why}")


def _why(run: Run, job: Event) -> str:
    """The receipt's reason, or for a job that is current, Snakemake's."""
    reason = job["reason"]
    if why := run.currency.why(receipt_file(job["log"][0])):
        return why
    return (
        "its result is missing"
        if "Missing output" in reason
        else FOLLOWS
        if "another job" in reason
        else reason.lower()
    )
