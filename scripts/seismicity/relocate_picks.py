"""The events placed relative to each other by their picks alone."""

from seismake._core.findings import collect_findings
from seismake.pipeline._job.job import Job
from seismake.seismicity._catalog.tables import layers_of, with_layers
from seismake.seismicity._relocation.relocate import relocate
from seismake.seismicity._study.plan_files.correlation import RelocatePicks


def main(job: Job) -> None:
    plan, catalog, arrivals = job.plan(RelocatePicks), job.read_frame("catalog"), job.read_frame("arrivals")
    # This is only for comparison, so its findings are none of the study's.
    with collect_findings():
        relocated = relocate(catalog, arrivals, layers_of(catalog), plan.relocate, plan.locate)
    job.write("relocated", with_layers(relocated, layers_of(catalog)), "event")
