"""An array's daily sums to its mean coherency, its rings' coefficients and its SPAC velocities."""

import numpy as np

from seismake.formats._products.netcdf import to_dataset
from seismake.microtremor._array.stack import stack_days
from seismake.microtremor._spac.fit import spac
from seismake.microtremor._step_settings import SensorSettings, SpacSettings
from seismake.pipeline._job.job import Job


def main(job: Job) -> None:
    array = job.part("array")
    steps = np.arange(array["steps"][0], array["steps"][1] + 1)
    position_m, checks = np.array(array["position_m"], float), SensorSettings(**job.settings["sensors"])
    stack = stack_days(job.read_each("sums"), len(array["days"]), array["sensors"], position_m, steps, checks)
    rings, readings = spac(stack, SpacSettings(**job.settings["spac"]))
    job.write("stack", stack.drop_vars("replicates"))
    job.write("spac", rings.merge(to_dataset(readings.add_prefix("reading_"), "reading")))
