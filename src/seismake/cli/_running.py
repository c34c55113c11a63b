"""`seismake run`."""

import os
import re
from collections.abc import Callable
from pathlib import Path

from seismake._core.atomic import read_if_present
from seismake._core.findings import from_dicts
from seismake._core.layout import BAD_INPUT
from seismake._core.names import some
from seismake._core.verdict import Verdict
from seismake.campaign._load import load_campaign
from seismake.cli._analyses import ANALYSES
from seismake.cli._console import complain, count, reading_files, say, say_findings, say_verdict
from seismake.cli._progress import Tracker
from seismake.cli._snakemake import SNAKEMAKE_LOG, Options, Outcome, run_snakemake
from seismake.pipeline._job.environment import job_environment
from seismake.pipeline._run.run import Run
from seismake.pipeline._run.slurm import mark_submitting
from seismake.pipeline._run.summaries import is_complete, read_summary, read_verdict


def run_campaign(path: Path, names: list[str], results: Path | None, options: Options) -> int:
    """Bring results up to date, and say how it went. Returns the exit status."""
    with open_run(path, results, options) as run:
        run.lock()
        # Before the planners import a library that reads it, since jobs may be forked from this process.
        os.environ.update(job_environment())
        plan(run, names)
        for notice in run.begin():
            say(notice, "yellow")
        # With arguments of their own, users may ask for jobs that are current.
        studies = run.studies if options.passed_on else run.unfinished
        described, outcome, tracker = run.describe(studies), Outcome(), Tracker()
        if studies:
            mark_submitting(run.results, options.may_submit)
            with tracker:
                outcome = run_snakemake(run, described, options, tracker)
            mark_submitting(run.results, options.may_submit and outcome.status < 0)
            run.look()
        if outcome.interrupted and outcome.status:
            run.finish()
            raise KeyboardInterrupt
        faults = _faults(run, tracker, outcome.messages) if outcome.status else []
        if run.unfinished and not faults and not options.passed_on:
            changed = some(study.label for study in run.unfinished)
            faults = [(f"Files of {changed} were changed while the run was at work. Run again.", False)]
        try:
            run.finish()
            _show_results(run, tracker.n_done)
        finally:
            for fault, _ in faults:
                complain(fault)
            show_refused(run)
    return 1 if not all(bad_input for _, bad_input in faults) else 2 if faults or run.refused else 0


def open_run(path: Path, results: Path | None, options: Options) -> Run:
    campaign = load_campaign(path, ANALYSES)
    return Run(campaign, results or campaign.path.parent / "results", options.replace)


def plan(run: Run, names: list[str], tell: Callable[[str, str], None] = say) -> None:
    """Plan, and tell at once what a run would drop."""
    with reading_files() as reading:
        run.plan(names, reading)
    for notice in run.notices:
        tell(notice, "yellow")


def show_refused(run: Run) -> None:
    for error in dict.fromkeys(map(str, run.refused.values())):
        complain(error)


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
    faults += [(cause, True) for cause in re.findall("^(?:\\S+: error: |Error: (?=profile))(.*)", messages, re.M)]
    if not faults:
        cause = "\n".join(tracker.errors or messages.strip().splitlines()[-1:])
        faults.append((f"The run stopped early: {cause}\n  Log: {run.results / SNAKEMAKE_LOG}", False))
    return faults
