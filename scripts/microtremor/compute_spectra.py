"""A day's windows to its cross-spectral matrices, and to the sums that the study adds up."""

from seismake.hv._ratio import hv_day
from seismake.microtremor._array.day import analyse_day
from seismake.microtremor._study.plan_files.days import ComputeSpectra
from seismake.pipeline._job.job import Job


def main(job: Job) -> None:
    plan = job.plan(ComputeSpectra)
    with job.open("windows") as windows:
        spectra, sums = analyse_day(windows, plan.sensors)
        job.write("hv", hv_day(windows, plan.hv, sums["fault"].to_numpy()))
    job.write("sums", sums)
    job.write("spectra", spectra)
