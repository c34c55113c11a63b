"""A run that plain `snakemake` has started."""

import os
from pathlib import Path
from typing import Any

from seismake._core.errors import InputError
from seismake.cli._analyses import ANALYSES
from seismake.pipeline._rules import stop


def start_plain_run(workflow: Any) -> None:
    """Do what `seismake run` does before Snakemake, if that is not what started it."""
    if "SEISMAKE_RUN" in os.environ:
        return
    import atexit

    from seismake.campaign._load import load_campaign
    from seismake.cli._demo_data import write_demo
    from seismake.pipeline._run.run import Run

    results = Path(workflow.config_settings.config.get("results", "results"))
    try:
        files = workflow.config_settings.configfiles
        campaign = load_campaign(Path(files[0]) if files else write_demo(ANALYSES[0], results), ANALYSES)
        run = Run(campaign, results, dry=workflow.output_settings.dryrun)
        atexit.register(run.__exit__)
        run.prepare([])
    except InputError as error:
        stop(error)
    if run.refused:
        stop(*run.refused.values())
    os.environ.update(run.environment)
    if not run.dry:
        # Snakemake calls no hook when it finds nothing to do.
        atexit.register(
            lambda: run.finish(_unfinished(workflow) if workflow.dag else [study.label for study in run.studies])
        )


def _unfinished(workflow: Any) -> set[str]:
    jobs = workflow.dag.needrun_jobs()
    return {f"{job.wildcards.section}/{job.wildcards.study}" for job in jobs if job.log}
