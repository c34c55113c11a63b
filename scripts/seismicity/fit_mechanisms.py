"""Focal mechanisms of a study's events. Those whose first motions and rays are as they were are not solved again."""

import json

from seismake.formats._tables.writer import write_table
from seismake.pipeline._job.job import Job
from seismake.seismicity._mechanisms.fit import Solver
from seismake.seismicity._study.plan_files.catalog import FitMechanisms

#: The solutions by the hash of their first motions and rays, for the next run.
SOLVED = "batches/mechanisms.json"


def main(job: Job) -> None:
    plan = job.plan(FitMechanisms)
    before = json.loads(path.read_bytes()) if (path := job.previous(SOLVED)) else {}
    solver = Solver(plan.mechanisms, plan.layers, before.get(job.recipe, {}))
    found, motions = solver.fit(job.read_frame("catalog"), job.read_frame("arrivals"), plan.reversals)
    if solver.solved:
        job.extra(SOLVED).write_text(json.dumps({job.recipe: solver.solved}, sort_keys=True))
    job.write("mechanisms", found, "event")
    job.write("motions", motions, "reading")
    decimals = {name: 1 if name.endswith("_deg") else 3 for name in found.select_dtypes(float)}
    write_table(found, job.output("table"), decimals)
