"""A batch of stays to each one's curve, peaks and azimuths."""

from seismake._archive.manifest import Manifest
from seismake._archive.stay_batches import StayBatch, read_stay
from seismake.hv._point import measure_point
from seismake.hv._points import points_dataset
from seismake.hv._settings import PeakChoice
from seismake.hv._study.plan_files import MeasurePoints
from seismake.pipeline._job.job import Job


def main(job: Job) -> None:
    manifest, settings = Manifest(job.input("manifest"), StayBatch), job.plan(MeasurePoints).hv
    points = {
        stay.key: measure_point(read_stay(manifest, stay), stay.sensor.rate_hz, settings, PeakChoice(**stay.own))
        for stay in manifest.facts.stays
    }
    job.write("points", points_dataset(points))
