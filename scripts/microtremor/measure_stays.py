"""A batch of single points to each one's H/V, for records that are a survey and no array."""

from seismake._archive.manifest import Manifest
from seismake._archive.stay_batches import StayBatch, read_stay
from seismake.hv._point import measure_point
from seismake.hv._points import points_dataset
from seismake.microtremor._study.plan_files.stays import MeasureStays
from seismake.pipeline._job.job import Job


def main(job: Job) -> None:
    manifest, hv = Manifest(job.input("manifest"), StayBatch), job.plan(MeasureStays).hv
    points = {one.key: measure_point(read_stay(manifest, one), one.sensor.rate_hz, hv) for one in manifest.facts.stays}
    job.write("points", points_dataset(points))
