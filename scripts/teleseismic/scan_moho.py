"""The Moho's depth in a fixed model, and its trade-off with that model's velocities."""

from seismake.earth._model import LayeredModel
from seismake.formats._tables.writer import write_table
from seismake.pipeline._job.job import Job
from seismake.teleseismic._crust.moho import scan_moho, scan_table
from seismake.teleseismic._study.plan_files.network import ScanMoho


def main(job: Job) -> None:
    plan = job.plan(ScanMoho)
    scan = scan_moho(job.read_frame("dispersion"), LayeredModel.from_frame(plan.layers), plan.scan)
    job.write("scan", scan)
    write_table(scan_table(scan), job.output("table"), {"misfit": 3, "probability": 5})
