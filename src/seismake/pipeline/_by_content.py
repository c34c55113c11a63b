"""Makes Snakemake go by our receipts for our jobs. Other rules of the same workflow keep its usual ways.

Snakemake has no setting for this: it goes by dates, fails a job whose input is dated in the future, and deletes a job's
outputs before it starts and when it fails. So five of its methods are wrapped. Should one be renamed, the Snakefile
fails to load; and whatever Snakemake runs or skips, only the receipts can call a study finished.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

#: For each results folder, by the way to it: whether one of its jobs is current.
_judges: dict[str, Callable[[Any], bool]] = {}


def go_by_content(logs: str, is_current: Callable[[Any], bool]) -> None:
    """From now on, `is_current` decides whether a job runs whose log lies in the folder `logs`."""
    _wrap_snakemake()
    _judges[f"{logs}/"] = is_current


def _judge(job: Any) -> Callable[[Any], bool] | None:
    return next((judge for logs, judge in _judges.items() if job.log and job.log[0].startswith(logs)), None)


@functools.cache
def _wrap_snakemake() -> None:
    from snakemake.dag import DAG
    from snakemake.jobs import Job
    from snakemake.persistence import PersistenceBase

    oldest_output, clear, clean_up = Job.output_mintime.fget, Job.remove_existing_output, Job.cleanup
    check_output, incomplete = DAG.check_and_touch_output, PersistenceBase.incomplete

    async def output_mintime(job: Any) -> float | None:
        """A current job counts as newer than any input, and another as older."""
        judge = _judge(job)
        return await oldest_output(job) if judge is None else math.inf if judge(job) else -math.inf

    async def remove_existing_output(job: Any) -> None:
        """The last results stand until the job replaces them. Its log starts empty."""
        await (job.log[0].remove() if _judge(job) else clear(job))

    async def cleanup(job: Any, *arguments: Any, **options: Any) -> None:
        """A job that fails has changed nothing."""
        if not _judge(job):
            await clean_up(job, *arguments, **options)

    async def check_and_touch_output(dag: Any, job: Any, *arguments: Any, **options: Any) -> None:
        undated = {"no_touch": True, "check_output_mtime": False} if _judge(job) else {}
        await check_output(dag, job, *arguments, **options | undated)

    async def incomplete_outputs(persistence: Any, job: Any) -> list[Any]:
        """Outputs appear whole, even in a run that was killed."""
        return [] if _judge(job) else await incomplete(persistence, job)

    Job.output_mintime = property(output_mintime)
    Job.remove_existing_output, Job.cleanup = remove_existing_output, cleanup
    DAG.check_and_touch_output, PersistenceBase.incomplete = check_and_touch_output, incomplete_outputs
