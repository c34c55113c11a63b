"""The page and the summary of a microtremor study."""

from seismake.hv._study.report import add_hv
from seismake.microtremor._study.plan_files.curves import ReportMicrotremor
from seismake.microtremor._study.report import EMPTY_SUMMARY, ArrayProducts, add_arrays, sensor_uses
from seismake.pipeline._job.job import Job
from seismake.report._page import Page


def main(job: Job) -> None:
    plan, page = job.plan(ReportMicrotremor), Page(job.wildcards["study"], "Microtremor study")
    measured = dict(zip(plan.measured, zip(job.read_each("spac"), job.read_each("fk"), strict=True), strict=True))
    arrays = {
        name: ArrayProducts(stack, *measured.get(name, ()))
        for name, stack in zip(plan.arrays, job.read_each("stack"), strict=True)
    }
    summary = EMPTY_SUMMARY | add_arrays(page, arrays, job.read("dispersion"), plan)
    if plan.hv:
        summary |= add_hv(page, job.read("hv"), plan.hv)
    if job.has("ensemble"):
        from seismake.inversion._study.report import add_inversion

        # The profile is the answer, so its numbers stand before the curves'.
        curves, page.headlines = page.headlines, []
        summary |= add_inversion(page, job.read("ensemble"))
        page.headlines += curves
    job.publish(page, summary, sensor_uses(array.stack for array in arrays.values()))
