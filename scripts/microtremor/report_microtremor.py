"""The page and the summary of a microtremor study."""

from seismake.hv._points import point_sensors
from seismake.microtremor._study.hv_report import add_hv, add_points
from seismake.microtremor._study.plan_files.curves import ReportMicrotremor
from seismake.microtremor._study.report import EMPTY_SUMMARY, ArrayProducts, add_measurements, sensor_uses
from seismake.pipeline._job.job import Job
from seismake.report._page import Page


def main(job: Job) -> None:
    plan, page = job.plan(ReportMicrotremor), Page(job.wildcards["study"], "Microtremor study")
    measured = dict(zip(plan.measured, zip(job.read_each("spac"), job.read_each("fk"), strict=True), strict=True))
    arrays = {
        name: ArrayProducts(stack, *measured.get(name, ()))
        for name, stack in zip(plan.arrays, job.read_each("stack"), strict=True)
    }
    summary, ensemble = dict(EMPTY_SUMMARY), job.read("ensemble") if plan.inverted else None
    if ensemble is not None:
        # Without an inversion, the job is spared the import of its kernels.
        from seismake.inversion._study.report import add_checks, add_profile

        summary |= add_profile(page, ensemble, plan.log)
    gathers = dict(zip(plan.positions, job.read_each("gathers"), strict=True))
    summary |= add_measurements(page, arrays, gathers, job.read("dispersion"), ensemble, plan)
    uses = sensor_uses(array.stack for array in arrays.values())
    if gathers:
        from seismake.microtremor._study.shot_report import geophone_uses

        uses |= geophone_uses(list(gathers.values()))
    if plan.hv and "point" in (hv := job.read("hv")).dims:
        summary, uses = summary | add_points(page, hv), uses | point_sensors(hv)
    elif plan.hv:
        summary |= add_hv(page, hv, plan.hv)
    if ensemble is not None:
        add_checks(page, ensemble)
    job.publish(page, summary, uses)
