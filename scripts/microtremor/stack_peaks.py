"""An array's daily counts of f-k peaks to its frequency-velocity images and its f-k velocities."""

from seismake.microtremor._array.sums import usable_sensors
from seismake.microtremor._fk.image import fk_picks, stack_images
from seismake.microtremor._study.stored_picks import with_picks
from seismake.pipeline._job.job import Job


def main(job: Job) -> None:
    stack = job.read("stack")
    faulty = stack["sensor"].to_numpy()[~usable_sensors(stack)]
    images = stack_images(job.read_each("counts"), stack["step"].to_numpy(), faulty)
    job.write("fk", with_picks(images, fk_picks(images)))
