"""The catalogue's events placed relative to each other."""

import pandas as pd

from seismake.formats._tables.writer import write_table
from seismake.pipeline._job.job import Job
from seismake.seismicity._catalog.tables import for_users, layers_of, with_grid, with_layers
from seismake.seismicity._correlation.stored import for_relocation
from seismake.seismicity._relocation.relocate import relocate
from seismake.seismicity._study.plan_files.catalog import DifferentialTimes, RelocateEvents


def main(job: Job) -> None:
    plan, times = job.plan(RelocateEvents), job.part("times", DifferentialTimes).times
    catalog, arrivals = job.read_frame("catalog"), job.read_frame("arrivals")
    layers = layers_of(catalog)
    if plan.correlated:
        own = for_relocation(job.read("correlated"), catalog, plan.relocate.correlation_uncertainty_s)
        times = own if times is None else pd.concat([times, own], ignore_index=True)
    relocated = with_grid(relocate(catalog, arrivals, layers, plan.relocate, plan.locate, times), plan.grid)
    job.write("relocated", with_layers(relocated, layers), "event")
    write_table(for_users(relocated), job.output("table"))
