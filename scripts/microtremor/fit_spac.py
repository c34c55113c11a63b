"""An array's daily sums to its mean coherency, its rings' coefficients and its SPAC velocities."""

import numpy as np

from seismake._surface_waves.coherency import coherency_variables
from seismake.microtremor._array.stack import stack_days
from seismake.microtremor._spac.bands import coherency_bands
from seismake.microtremor._spac.fit import spac
from seismake.microtremor._study.plan_files.curves import FitSpac, WholeArray
from seismake.microtremor._study.stored_picks import with_picks
from seismake.pipeline._job.job import Job


def main(job: Job) -> None:
    plan, array = job.plan(FitSpac), job.part("array", WholeArray)
    steps, position_m = np.arange(array.lowest_step, array.highest_step + 1), np.array(array.position_m)
    name = job.wildcards["array"] if plan.several_arrays else None
    stack = stack_days(job.read_each("sums"), len(array.days), array.sensors, position_m, steps, plan.sensors, name)
    rings, picks = spac(stack, plan.spac)
    bands = coherency_bands(stack, job.wildcards["array"], plan.spac)
    job.write("stack", stack.drop_vars("replicates").assign_attrs(array.site._asdict() if array.site else {}))
    job.write("spac", with_picks(rings.assign(coherency_variables(bands)), picks))
