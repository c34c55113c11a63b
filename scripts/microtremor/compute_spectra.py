"""A day's windows to its cross-spectral matrices, and to the sums that the study adds up."""

from seismake.hv._ratio import hv_day
from seismake.hv._settings import HvCurveSettings
from seismake.microtremor._array.spectra import cross_spectra
from seismake.microtremor._array.sums import day_overview, day_sums
from seismake.microtremor._step_settings import SensorSettings
from seismake.pipeline._job.job import Job


def main(job: Job) -> None:
    with job.open("windows") as windows:
        spectra, overview = cross_spectra(windows), day_overview(windows)
        sums = day_sums(spectra, overview, SensorSettings(**job.settings["sensors"]))
        job.write("hv", hv_day(windows, HvCurveSettings(**job.settings["hv"]), sums["fault"].to_numpy()))
    job.write("sums", sums)
    job.write("spectra", spectra)
