"""An array's daily counts of f-k peaks to its frequency-velocity images and its f-k velocities."""

from seismake.formats._products.netcdf import to_dataset
from seismake.microtremor._fk.image import fk_readings, stack_images
from seismake.pipeline._job.job import Job


def main(job: Job) -> None:
    stack = job.read("stack")
    faulty = stack["sensor"].to_numpy()[~stack["sound"].to_numpy()]
    images = stack_images(job.read_each("counts"), stack["step"].to_numpy(), faulty)
    job.write("fk", images.merge(to_dataset(fk_readings(images).add_prefix("reading_"), "reading")))
