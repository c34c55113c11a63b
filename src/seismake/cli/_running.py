"""`seismake run` and `seismake status`."""

import re
from collections import defaultdict
from pathlib import Path

from seismake._core.atomic import read_if_present
from seismake._core.findings import from_dicts
from seismake._core.layout import BAD_INPUT, PLANS
from seismake._core.verdict import Verdict
from seismake.campaign._load import load_campaign
from seismake.cli._analyses import ANALYSES
from seismake.cli._console import complain, count, reading_files, say, say_findings, say_verdict
from seismake.cli._progress import Step, Tracker
from seismake.cli._snakemake import SNAKEMAKE_LOG, Event, Options, run_snakemake
from seismake.pipeline._run.run import Run
from seismake.pipeline._run.slurm import mark_submitting
from seismake.pipeline._run.summaries import is_complete, read_summary, read_verdict

#: So many of a rule's days or batches fit on one line.
_MAX_LISTED = 6


def run_campaign(path: Path, names: list[str], results: Path | None, options: Options) -> int:
    """Bring results up to date, and say how it went. Returns the exit status."""
    with _open_run(path, results, dry=False) as run:
        _prepare(run, names)
        for note in dict.fromkeys(note for note in run.reasons.values() if "is kept as" in note):
            say(f"{note}.", "yellow")
        status, messages, tracker = 0, "", Tracker()
        if run.studies:
            mark_submitting(run.results, options.may_submit)
            with tracker:
                status, messages = run_snakemake(run, options, tracker)
            mark_submitting(run.results, options.may_submit and status < 0)
        faults = _faults(run, tracker, messages) if status else []
        try:
            run.finish(_unfinished(run) if status or options.passed_on else ())
            _show_results(run, tracker.n_done)
        finally:
            for fault, _ in faults:
                complain(fault)
            _show_refused(run)
    return 1 if not all(bad_input for _, bad_input in faults) else 2 if faults or run.refused else 0


def show_status(path: Path, names: list[str], results: Path | None, options: Options) -> int:
    """Say what `run_campaign` would do, from Snakemake's own dry run. Returns the exit status."""
    with _open_run(path, results, dry=True) as run:
        _prepare(run, names)
        events: list[Event] = []
        status, messages = run_snakemake(run, options, events.append, dry=True) if run.studies else (0, "")
        if status:
            complain(f"Snakemake could not plan the jobs:\n{messages.strip()}")
            return 1
        jobs = _jobs(events)
        for study in run.studies:
            _show_jobs(study.label, [job for job in jobs if Step.of(job).study == study.label], run.reasons)
        _show_refused(run)
    return 2 if run.refused else 0


def _open_run(path: Path, results: Path | None, dry: bool) -> Run:
    campaign = load_campaign(path, ANALYSES)
    return Run(campaign, results or campaign.path.parent / "results", dry)


def _prepare(run: Run, names: list[str]) -> None:
    with reading_files() as reading:
        run.prepare(names, reading)


def _unfinished(run: Run) -> set[str]:
    """The studies that still have work to do, by a dry run; all of them if even that fails."""
    events: list[Event] = []
    status, _ = run_snakemake(run, Options(), events.append, dry=True)
    return {study.label for study in run.studies} if status else {Step.of(job).study for job in _jobs(events)}


def _jobs(events: list[Event]) -> list[Event]:
    return [event for event in events if event["event"] == "job_info" and event["log"]]


def _show_refused(run: Run) -> None:
    for error in dict.fromkeys(map(str, run.refused.values())):
        complain(error)


def _show_jobs(study: str, jobs: list[Event], reasons: dict[str, str]) -> None:
    say(f"{study}: {count(len(jobs), 'job') + ' would run' if jobs else 'up to date'}", "bold")
    alike: dict[tuple[str, str], list[str]] = defaultdict(list)
    for job in jobs:
        alike[job["rule_name"], _why(job, reasons)].append(Step.of(job).part)
    for (rule, why), parts in alike.items():
        listed = sorted(parts)[:_MAX_LISTED] + [f"and {len(parts) - _MAX_LISTED} more"] * (len(parts) > _MAX_LISTED)
        where = f" ({', '.join(listed)})" if any(parts) else ""
        say(f"  {rule}{where}: {why}")


def _why(job: Event, reasons: dict[str, str]) -> str:
    known = dict.fromkeys(reasons[path] for path in (*job["input"], *job["output"]) if path in reasons)
    if "new" in known:
        return "not made yet"
    reason = job["reason"]
    if known:
        return "; ".join(known)
    if "updated by another job" in reason:
        return "follows from the steps before it"
    if "Updated input files" in reason:
        return "its plan has changed since it ran" if PLANS in reason else "its input is newer than its result"
    return "its result is missing" if "Missing output" in reason else reason.lower()


def _show_results(run: Run, n_jobs: int) -> None:
    current = [study.label for study in run.studies if is_complete(run.results, study.label)]
    for label in current:
        summary = read_summary(run.results, label)
        say(label, "bold")
        for headline in summary.get("headlines", []):
            say("  {label}: {value}".format(**headline) + (f" ({headline['note']})" if headline["note"] else ""))
        say_findings(from_dicts(summary.get("findings", [])))
    for study in run.studies:
        if verdict := read_verdict(run.results, study.label):
            say_verdict(study.label, verdict)
    for label in run.refused:
        say_verdict(label, Verdict("failed", ["Its input was refused; the error below says why."]))
    if current:
        say(f"{'Ran ' + count(n_jobs, 'job') if n_jobs else 'Nothing to do'}. Open {run.results / 'index.html'}")


def _faults(run: Run, tracker: Tracker, messages: str) -> list[tuple[str, bool]]:
    """What went wrong, and for each whether it was the input."""
    faults = [(cause, True) for cause in re.findall(f"^{BAD_INPUT}(.*)", messages, re.M)]
    for step in tracker.failed.values():
        log = run.results / step.log
        last = ((read_if_present(log) or b"").decode(errors="replace").strip().splitlines() or [""])[-1]
        if last.startswith(BAD_INPUT):
            faults.append((f"{run.campaign.path}, {step}: {last.removeprefix(BAD_INPUT)} Log: {log}", True))
        elif not last.startswith("Done in"):
            cause = last or "it was stopped, or never began"
            # HDF5 does not pass on why a write has failed.
            cause += ". Is the disk full, or a quota reached?" * last.endswith("HDF error")
            faults.append((f"{step} failed: {cause}\n  Log: {log if last else run.results / SNAKEMAKE_LOG}", False))
    # Snakemake's words for an option or a profile that it does not know.
    faults += [
        (cause, True) for cause in re.findall("^(?:__main__.py: error: |Error: (?=profile))(.*)", messages, re.M)
    ]
    if not faults:
        cause = "\n".join(tracker.errors or messages.strip().splitlines()[-1:])
        faults.append((f"The run stopped early: {cause}\n  Log: {run.results / SNAKEMAKE_LOG}", False))
    return faults
