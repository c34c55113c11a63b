"""A day's cross-spectra to the f-k peaks of each block, and their counts."""

from seismake.microtremor._fk.image import count_peaks
from seismake.microtremor._fk.peaks import fk_peaks
from seismake.microtremor._study.plan_files.days import ScanWavenumbers
from seismake.pipeline._job.job import Job


def main(job: Job) -> None:
    peaks = fk_peaks(job.read("spectra"), job.read("sums")["fault"].to_numpy(), job.plan(ScanWavenumbers).fk)
    job.write("peaks", peaks)
    job.write("counts", count_peaks(peaks))
