"""Focal mechanisms of a study's events. Those whose first motions and rays are as they were are not solved again."""

import json

from seismake.formats._tables.writer import write_table
from seismake.pipeline._job.job import Job
from seismake.seismicity._catalog.tables import layers_of
from seismake.seismicity._mechanisms.fit import Solver
from seismake.seismicity._study.plan_files.catalog import FitMechanisms

#: The solutions by the hash of their first motions and rays, for the next run.
SOLVED = "batches/mechanisms.json"


def main(job: Job) -> None:
    plan = job.plan(FitMechanisms)
    before = json.loads(path.read_bytes()) if (path := job.previous(SOLVED)) else {}
    catalog = job.read_frame("catalog")
    # A fitted model changes with the picks, and the rays' errors with it.
    recipe = job.recipe + catalog.attrs.get("layers", "")
    solver = Solver(plan.mechanisms, layers_of(catalog), before.get(recipe, {}))
    found, motions = solver.fit(catalog, job.read_frame("arrivals"), plan.reversals)
    if solver.solved:
        job.extra(SOLVED).write_text(json.dumps({recipe: solver.solved}, sort_keys=True))
    job.write("mechanisms", found, "event")
    job.write("motions", motions, "reading")
    decimals = {name: 1 if name.endswith("_deg") else 3 for name in found.select_dtypes(float)}
    write_table(found, job.output("table"), decimals)
