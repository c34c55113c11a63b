"""A campaign's jobs in one process. Snakemake only lists them, so that the imports are paid once."""

import contextlib
import json
import os
import shlex
import traceback
from pathlib import Path
from unittest import mock

from seismake._core.errors import InputError
from seismake.campaign._load import load_campaign
from seismake.cli._analyses import ANALYSES
from seismake.cli._snakemake import Event, Options, ask_snakemake
from seismake.pipeline._job.environment import job_environment
from seismake.pipeline._job.runner import run_job
from seismake.pipeline._run.run import Run


def run_in_this_process(campaign: Path) -> dict[str, str]:
    """Fill `results` beside the campaign file. Returns why each study that has no results has none."""
    with Run(load_campaign(campaign, ANALYSES), campaign.parent / "results") as run:
        run.lock()
        run.plan([])
        run.begin()
        events: list[Event] = []
        if run.studies and (listed := ask_snakemake(run, run.describe(run.studies), Options(), events.append)).status:
            raise RuntimeError(listed.messages)
        stopped = {label: str(error) for label, error in run.refused.items()}
        undrawn = mock.patch("seismake.report._page.figure_files", return_value={"png": b""})
        with contextlib.chdir(run.results), mock.patch.dict(os.environ, job_environment()), undrawn:
            for job in (event for event in events if event["event"] == "job_info" and event["log"]):
                label = "{section}/{study}".format(**job["wildcards"])
                if label not in stopped and (cause := _run(job)):
                    stopped[label] = cause
        run.look()
        run.finish()
    return stopped


def _run(job: Event) -> str:
    """Why the job failed, if it did."""
    description = next(word for word in shlex.split(job["shellcmd"]) if word.startswith("{"))
    try:
        with contextlib.redirect_stdout(None):
            run_job(job["log"][0], json.loads(description))
    except InputError as error:
        return str(error)
    except Exception:
        return f"Crash: {traceback.format_exc(-2)}"
    return ""
