"""All days' H/V sums to each station's curve, peak and SESAME criteria."""

from seismake.formats._tables.writer import write_table
from seismake.hv._days import SPOILING_FAULTS
from seismake.hv._points import join_points, point_curves, point_table, warn_of_points
from seismake.hv._site import curve_table, peak_table, stack_hv
from seismake.microtremor._study.plan_files.curves import StackHv
from seismake.pipeline._job.job import Job


def main(job: Job) -> None:
    plan = job.plan(StackHv)
    if plan.stays is not None:
        points = join_points(plan.stays, job.read_each("batches"))
        warn_of_points(table := point_table(points))
        job.write("hv", points)
        write_table(point_curves(points), job.output("curves"))
        write_table(table.drop(columns="oriented"), job.output("peaks"))
        return
    # A day leaves out its own faulty sensors; these are faulty over the whole study.
    faulty = [
        (array, str(stack["sensor"].values[index]))
        for array, stack in zip(plan.arrays, job.read_each("stack"), strict=True)
        for index, kind, days in zip(
            *(stack[f"fault_{name}"].values for name in ("sensor", "kind", "days")), strict=True
        )
        if kind in SPOILING_FAULTS and days >= stack.attrs["days"]
    ]
    days = zip((day.array for day in plan.days), job.read_each("days"), strict=True)
    stack = stack_hv(days, plan.hv, faulty)
    job.write("hv", stack)
    write_table(curve_table(stack), job.output("curves"))
    write_table(peak_table(stack), job.output("peaks"))
