"""Measure a batch of borehole events, keeping those whose records and settings have not changed."""

import shutil

from seismake._archive.manifest import Manifest
from seismake.borehole._study.batch import batch_dataset, cached_pieces, measure_batch
from seismake.borehole._study.plan_files import BatchFacts, MeasureBorehole
from seismake.formats._products.netcdf import read_product
from seismake.pipeline._job.job import Job

#: Snakemake deletes a job's outputs before it runs, so the events are kept under a second name.
CACHE = "cache.nc"


def main(job: Job) -> None:
    # `job.read` would inherit the findings of pieces that have since been replaced.
    cached = cached_pieces(read_product(path), job.recipe) if (path := job.previous(CACHE)) else {}
    pieces = measure_batch(Manifest(job.input("manifest"), BatchFacts), job.plan(MeasureBorehole), job.recipe, cached)
    job.write("events", batch_dataset(pieces, job.recipe))
    try:
        job.extra(CACHE).hardlink_to(job.output("events"))
    except OSError:
        shutil.copyfile(job.output("events"), job.extra(CACHE))
